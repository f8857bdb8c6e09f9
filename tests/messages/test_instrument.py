from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from coulisse.errors import InvalidMessage
from coulisse.messages.instrument import parse_instrument
from support.mutation import garbled

CODES = st.text("abzABZ019_", min_size=1, max_size=24)
MONTHS = st.builds("{}{:02}".format, st.integers(1990, 2099), st.integers(1, 12))
STRIKES = st.decimals(Decimal("0.000001"), 999_999_999, places=6)


@given(CODES, MONTHS, st.sampled_from("CPcp"), STRIKES, st.integers(0, 999))
def test_an_id_gives_its_parts_whatever_its_case_and_trailing_zeros(code, month, right, strike, version):
    found = parse_instrument(f"{code}-{month}-{right}-{strike:f}" + (f"-v{version}" if version else ""))
    assert (found.code, found.month, found.right) == (code.upper(), month, right.upper())
    assert (found.strike, found.version) == (strike, version)
    assert parse_instrument(str(found)) == found


@given(st.randoms(), st.sampled_from([b"FCE-202606", b"DY1-201706-C-50.220-V1", b"a-199001-p-0.01"]))
def test_a_garbled_id_is_refused_or_has_one_spelling_that_reads_back(random, sound):
    try:
        found = parse_instrument(garbled(random, sound).decode("latin-1"))
    except InvalidMessage as error:
        assert "is not an instrument" in str(error)
    else:
        assert str(found).isascii() and parse_instrument(str(found)) == found
