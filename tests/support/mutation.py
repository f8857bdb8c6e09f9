"""Spoiling a sound document in a few places, so that a parser is tried in depth."""

import copy
import math
from datetime import UTC, date, datetime, time

AWKWARD = (
    *(0, -1, 1, 2, 31, 60, 200, 65_535, 10**6, 10**9, 2**63, 10**40, True, False),
    *(0.5, -0.5, 1e-12, 1e-300, 1e300, math.inf, math.nan),
    *("", " ", "\x00", "\n", "é", "ß", "٣", "²", "{x}", "*", "a.b", "x" * 300, "~nobody-here/x"),
    *("0", "-0", "NaN", "sNaN", "Infinity", "1e999999999", "1e-999999999", "0.000000000001", "9" * 5000),
    *("24:00", "09:00:00Z", "00:00-23:59", "999M", "0M", "99Y", "199001", "209912"),
    *("FCE", "EBM", "TO1", "FCE-202603"),
    *(date.min, date.max, datetime.min, datetime.max.replace(tzinfo=UTC), time(9)),
    *([], [[]], [0], [""], [1, 1], {}, {"": {}}, [{}]),
)


def places(document):
    """Each table or list in the document, with each of its keys."""
    if isinstance(document, dict | list):
        for key in document if isinstance(document, dict) else range(len(document)):
            yield document, key
            yield from places(document[key])


def mutated(random, document, others=()):
    """A copy with values replaced or removed, keys renamed, or parts of `others` grafted in."""
    document = copy.deepcopy(document)
    for _ in range(random.choice((1, 1, 1, 2, 3))):
        if not (found := list(places(document))):
            break
        parent, key = random.choice(found)
        donor, name = random.choice([*places(random.choice(others or [document]))] or found)
        match random.randrange(8):
            case 0:
                del parent[key]
            case 1:
                parent[key] = copy.deepcopy(donor[name])
            case 2 if isinstance(parent, dict):
                parent[str(name)] = copy.deepcopy(donor[name])
            case 3 if isinstance(parent, dict):
                parent[str(random.choice((name, random.choice(AWKWARD))))] = parent.pop(key)
            case _:
                parent[key] = copy.deepcopy(random.choice(AWKWARD))
    return document


def garbled(random, data):
    """The bytes, with a short run replaced by noise or by another part of them."""
    start, source = random.randint(0, len(data)), random.randint(0, len(data))
    patch = random.choice((b"", random.randbytes(1), data[source : source + 8]))
    return data[:start] + patch + data[start + random.randrange(4) :]
