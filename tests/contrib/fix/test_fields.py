from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coulisse_fix.fields import Incoming, Tag, Unreadable, escape
from support.fix_text import incoming


@given(st.text())
def test_escaped_text_is_printable_ascii_without_delimiters_and_loses_nothing(text):
    escaped = escape(text)
    assert all(" " <= char <= "~" and char not in "=|" for char in escaped)
    assert unquote(escaped) == text


def test_ordinary_text_is_not_changed():
    assert escape("Client 42/B-7_x.y@z") == "Client 42/B-7_x.y@z"


def test_a_data_field_cannot_pass_for_other_fields():
    message = Incoming.parse(b"35=8\x01354=8\x01355=x\x0132=999\x0132=4\x01", {355})
    assert message.fields == [(35, "8"), (354, "8"), (355, "x\x0132=999"), (32, "4")]


@pytest.mark.parametrize("value", ["1.5", "-1", "1e3", "NaN", "", "9" * 11, "1_0"])
def test_lots_must_be_a_whole_number_in_range(value):
    with pytest.raises(Unreadable, match="LastQty"):
        incoming(f"32={value}").lots(Tag.LastQty)


def test_lots_may_have_a_zero_fraction():
    assert incoming("32=004.00").lots(Tag.LastQty) == 4


@pytest.mark.parametrize("data", ["refusé".encode(), "refusé".encode("latin-1")])
def test_the_venues_words_are_read_in_either_encoding_without_control_characters(data):
    assert Incoming.parse(b"58=" + data + b"\x1b[2J\x01").words() == "refusé [2J"
