import pytest

from support import surface
from support.message_page import PAGE, bundled_messages, message_page


@pytest.mark.parametrize("name", surface.PARTS)
def test_the_public_surface_is_unbroken_and_recorded(name):
    recorded, current = surface.recorded(name), surface.current(name)
    assert surface.breaks(recorded, current) == []
    assert surface.breaks(current, recorded) == [], "run `make surface`"


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ({"flags": ["--a", "--b", "--c"], "at": 0, "required": [], "description": "other", "more": 1}, False),
        ({"flags": ["--a"], "at": 0, "required": ["x"]}, True),
        ({"flags": ["--a", "--b"], "at": 1, "required": ["x"]}, True),
        ({"flags": ["--a", "--b"], "required": ["x"]}, True),
        ({"flags": ["--a", "--b"], "at": 0, "required": ["x", "y"]}, True),
    ],
)
def test_a_removal_a_change_or_a_new_requirement_is_a_break_and_an_addition_is_not(new, broken):
    old = {"flags": ["--a", "--b"], "at": 0, "required": ["x"], "description": "words"}
    assert bool(surface.breaks(old, new)) is broken


def test_the_page_of_messages_is_current():
    assert PAGE.read_text() == message_page(), "run `make surface`"


def test_every_message_says_what_it_means():
    kinds = (kind for group in bundled_messages().values() for kind in group)
    assert [kind for kind in kinds if not kind.__doc__ and not kind.__name__.startswith("Answer")] == []
