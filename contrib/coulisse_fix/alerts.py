"""The input by which the venue raises an alert, so that the alert is journalled like any other."""

from collections.abc import Iterable
from typing import Annotated, Literal

from msgspec import Meta, Struct

from coulisse.api import Extension, View, events, inputs
from coulisse_fix.fields import MAX_TEXT, readable

Code = Literal["fix_session", "fix_report", "fix_status"]


class RaiseAlert(inputs.Input, tag="fix.alert", kw_only=True):
    """The FIX venue has met something that an operator must see."""

    code: Code
    key: Annotated[str, Meta(min_length=1, max_length=MAX_TEXT)]
    text: Annotated[str, Meta(max_length=MAX_TEXT)]


def alert(code: Code, subject: object, text: str) -> RaiseAlert:
    """An alert that stays open under `CODE:SUBJECT`."""
    return RaiseAlert(code=code, key=readable(f"{code}:{subject}"), text=readable(text))


class NoState(Struct):
    """The engine keeps the open alerts."""


class Alerts(Extension):
    inputs = (RaiseAlert,)

    def __init__(self) -> None:
        self.state = NoState()

    def decide(self, message: RaiseAlert, view: View) -> Iterable[events.Event]:
        return [events.Alert(code=message.code, severity="critical", text=message.text, key=message.key)]
