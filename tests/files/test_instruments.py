import pytest

ON = "2026-03-02"


def held(header, cells):
    return f"account;{header};position\nA;{cells};1\n"


@pytest.mark.parametrize(
    ("header", "cells", "instrument"),
    [
        *[("instrument", text, "FCE-202606") for text in (
            "fce-202606", "FCE JUN26", "FCE Juin 2026", "FCE 06/2026", "FCEM26", "FCEM6", "FCE_M2026",
            "FCE FUT JUN 26", "FCE 19JUN26", "FCE-2026-06",
        )],
        *[("instrument", text, "TO1-202606-C-36") for text in (
            "TO1 C36.00 19JUN26", "TO1 C36,00 19JUN26", "TO1 JUN26 36 C", "TO1 Call 36 juni 2026",
            "TO1 JUN 26 36C", "to1-202606-c-36.0", "TO1 2026-06-19 C 36",
        )],
        ("instrument", "TO1 C 20 JUN26", "TO1-202606-C-20"),
        ("instrument", "DY1 JUN26 P 50.22 V1", "DY1-202606-P-50.22-V1"),
        ("instrument", "TOTAL_FR JUN26", "TOTAL_FR-202606"),
        ("Class;Expiry;Strike;C/P", "TO1;Jun-26;36,5;Put", "TO1-202606-P-36.5"),
        ("Produit;Échéance;Prix d'exercice;Type", "TO1;août 2026;36;Call", "TO1-202608-C-36"),
        ("Klasse;Maand;Jaar;Uitoefenprijs;Soort", "TO1;mrt;2027;36;P", "TO1-202703-P-36"),
        ("Symbol;Expiry;Strike;Right", "FCE;2026-06-01;0;F", "FCE-202606"),
        ("Contract;Strike;Right", "TO1 JUN26;36;C", "TO1-202606-C-36"),
    ],
)  # fmt: skip
def test_every_spelling_gives_the_id(read, header, cells, instrument):
    assert read(held(header, cells), on=ON).column("instrument") == [instrument]


@pytest.mark.parametrize(
    ("text", "instrument"), [("OBM C200 17AUG26", "OBM-202609-C-200"), ("ECO 31JUL26", "ECO-202608")]
)
def test_a_last_trading_day_gives_the_contract_month_and_not_its_own(read, text, instrument):
    assert read(held("instrument", text), on=ON).column("instrument") == [instrument]


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("instrument", "TO1 C36 12JUN26", "not a last trading day of TO1; the nearest is 2026-06-19"),
        ("instrument", "PXA JUN26 C 7,800", "may be 7800 or 7.8"),
        ("instrument", "some call", "is not an instrument such as"),
        ("instrument", "FCE", "has no contract month"),
        ("instrument;strike", "TO1-202606-C-36;38", "'38' contradicts TO1-202606-C-36"),
        ("class;month;strike", "TO1;202606;36", "needs a column for `right`"),
        ("class;month;right;strike", "TO1;202606;C;", "needs a strike"),
        ("class;month", "FCE;June", "not a month with its year"),
        ("isin", "XX0000000011", "list of series"),
    ],
)
def test_a_doubtful_instrument_is_refused_with_the_cause(read, header, cells, cause):
    found = read(held(header, cells), on=ON)
    assert not found.messages
    assert cause in found.problems[0]


def test_the_list_of_series_gives_its_isins_to_files_before_and_after_it(read, samples):
    found = read(
        held("ISIN", "XX0000000029"), samples / "series.csv", held("instrument", "xx0000000037"), on=ON
    )
    assert found.column("instrument")[3:] == ["TO1-202606-P-37.5", "FCE-202603"]
