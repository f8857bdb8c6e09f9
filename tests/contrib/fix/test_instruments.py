import pytest

from coulisse_fix.fields import Incoming, Unreadable, Unsendable
from coulisse_fix.instruments import BODY, LEG, Instruments
from support.fix_text import incoming, settings

MAPPED = Instruments(
    settings(
        **{"class": {"DY1": {"symbol": "SU1", "exchange": "XMON"}}},
        security_ids={"fce-202603": "1001", "DY1-201706-C-50.220-V12": "1002"},
    )
)


def test_an_option_is_described_in_full():
    assert MAPPED.write("DY1-201706-P-52.5-V1") == [
        (55, "SU1"), (461, "OPXXXX"), (167, "OPT"), (200, "201706"), (201, "0"), (202, "52.5"), (206, "1"),
        (207, "XMON"),
    ]  # fmt: skip


def test_a_security_id_is_sent_with_its_source_and_is_enough_in_a_report():
    assert MAPPED.write("FCE-202603")[:3] == [(55, "FCE"), (48, "1001"), (22, "8")]
    assert MAPPED.read(incoming("55=[N/A]|48=1002")) == "DY1-201706-C-50.22-V12"


@pytest.mark.parametrize("block", [BODY, LEG])
@pytest.mark.parametrize(
    "name", ["FCE-202606", "PXA-202606-C-7800", "DY1-201706-P-50.22-V1", "DY1-201706-V2"]
)
def test_what_is_written_is_read_back(name, block):
    assert MAPPED.read(Incoming(MAPPED.write(name, block)), block) == name


def test_a_reports_strike_may_have_trailing_zeros_and_a_futures_may_be_zero():
    assert MAPPED.read(incoming("55=SU1|200=201706|201=1|202=52.500|206=0")) == "DY1-201706-C-52.5"
    assert MAPPED.read(incoming("55=FCE|200=202606|202=0.00")) == "FCE-202606"


@pytest.mark.parametrize(
    "text",
    [
        "55=PXA|200=202606|202=7800",
        "55=PXA|200=202606|167=OPT",
        "55=PXA|200=202606|201=1",
        "55=EBM|200=20260515",
        "55=FCE",
        "55=[N/A]|48=9|200=202606",
    ],
)
def test_an_instrument_is_never_guessed(text):
    with pytest.raises(Unreadable):
        MAPPED.read(incoming(text))


def test_a_class_cannot_go_out_under_another_classs_symbol():
    with pytest.raises(Unsendable, match="SU1 needs a `symbol`"):
        MAPPED.write("SU1-201706-C-50")


def test_a_version_that_does_not_fit_its_field_needs_a_security_id():
    assert (48, "1002") in MAPPED.write("DY1-201706-C-50.22-V12")
    with pytest.raises(Unsendable, match="security_ids"):
        MAPPED.write("DY1-201706-C-50.22-V11")
