import pytest
from hypothesis import given
from hypothesis import strategies as st

from coulisse_fix.identifiers import Identifiers, Reference, ShortIdentifiers

tokens = st.text(st.characters(exclude_characters=".", exclude_categories=["Cs"]), min_size=1, max_size=64)
references = st.builds(Reference, tokens, tokens) | st.builds(
    Reference, tokens, tokens, st.sampled_from("acw"), tokens
)
LONG = Reference("ACCOUNT", "3f2a9c0e5b7d4e618a90c1d2e3f40516", "c", "0123456789abcdef")


@given(references)
def test_an_id_is_read_back_with_no_memory_of_having_written_it(reference):
    assert Identifiers().read(Identifiers().write(reference)) == reference


@pytest.mark.parametrize(
    "text", [None, "", "12345", "A.", ".o1", "A.o1.a", "A.o1.z.r", "A.%6F1", "A.%FF", "A.é"]
)
def test_an_id_that_we_would_not_have_written_is_not_ours(text):
    assert Identifiers().read(text) is None


def test_a_shortened_id_is_on_disk_before_it_is_used(tmp_path):
    writer = ShortIdentifiers(20, tmp_path / "ids")
    short = writer.write(LONG)
    after_a_crash = ShortIdentifiers(20, tmp_path / "ids")
    assert len(short) == 20
    assert after_a_crash.read(short) == LONG
    assert after_a_crash.write(LONG) == short
    assert after_a_crash.write(LONG.origin) != short
    assert after_a_crash.read("X" * 20) is None
    writer.close()
    after_a_crash.close()


def test_an_id_within_the_limit_stays_readable(tmp_path):
    identifiers = ShortIdentifiers(16, tmp_path / "ids")
    assert identifiers.write(Reference("A", "o1", "a", "123456789")) == "A.o1.a.123456789"
    assert identifiers.read("A.o1") == Reference("A", "o1")
    identifiers.close()
