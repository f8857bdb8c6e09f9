"""Checks of a rule's values as a plugin builds them.

A struct does not check its own fields. Caught here, a slip is the plugin's error and affects its class alone;
further on, it would fail inside the engine.
"""


def check_type(name: str, kind: type, *values: object, optional: bool = False) -> None:
    for value in values:
        if not (isinstance(value, kind) or (optional and value is None)):
            raise TypeError(f"`{name}` needs a {kind.__name__}, not {value!r:.60}")
