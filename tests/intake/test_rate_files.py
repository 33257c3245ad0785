"""Every sheet, row, column and cell of a rate table's file is read or named."""

from decimal import Decimal

import pytest

from tests.intake.workbooks import NOT_AVAILABLE, SUFFIXES, Formatted, write_workbook
from treatybook.core.problems import Refused
from treatybook.intake.rates.tables import read_table, read_table_file
from treatybook.terms.table import Cell

GRID = ",1,2,3\n40,1.00,1.10,1.20\n41,1.30,1.40,1.50\n42,1.60,1.70,1.80\n"


@pytest.fixture
def table(tmp_path):
    def table(text):
        (tmp_path / "rates.csv").write_text(text, encoding="utf-8")
        return read_table_file(tmp_path / "rates.csv")

    return table


def test_a_grid_is_by_the_age_that_its_header_names(table):
    attained, issue = table("Attained age" + GRID), table("Issue age" + GRID)
    assert [attained.table.rate("M", "", 40, year) for year in (1, 2, 3)] == list(
        map(Decimal, ("1.00", "1.40", "1.80"))
    )
    assert issue.table.rate("M", "", 40, 3) == Decimal("1.20")
    assert attained.warnings == issue.warnings == []


@pytest.mark.parametrize(
    ("text", "kind", "told"),
    [
        ("Age" + GRID, "doubt", "which age"),
        ("attained_age,rate\n40,2\n41,n/a\n42,\n", "missing rate", '"n/a" in row 3 under "rate", row 4'),
        ("attained_age,rate\n40,2\nsee over for 41\n", "note", "see over"),
        ("attained_age,rate\n40,2\nTotal,2\n", "note", "Total 2"),
        ("attained_age,rate,guaranteed\n40,2,3\n", "doubt", '"guaranteed"'),
        ("attained_age,rate,source\n40,2,ours\n", "note", '"source"'),
        ("attained_age,rate,\n40,2,3\n", "doubt", "no header over column 3"),
        ("39,1.9\nattained_age,rate\n40,2\n", "doubt", "above its header"),
        ("Rates per $100 at risk\nattained_age,rate\n40,2\n", "doubt", "per $100"),
    ],
)
def test_what_is_not_read_as_a_rate_is_named(table, text, kind, told):
    (warning,) = table(text).warnings
    assert warning.kind == kind and told in str(warning)


def test_a_header_in_another_unit_is_refused(table):
    assert table('"Rates per $1,000, 1975/80"\nattained_age,Rate (per 1000)\n40,2\n').warnings == []
    with pytest.raises(Refused, match="per 1,000"):
        table("Age,Male per 100,Female per 100\n40,2,1\n")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_workbook_of_rates(tmp_path, suffix):
    def read(*rates, **extras):
        rows = [["sex", "attained_age", "rate"], *(["" if at else "M", 40 + at, one] for at, one in enumerate(rates))]
        sheets = {"Rates": rows, "Old": [["attained_age", "rate"], [40, 1], [41, 1]]}
        extras |= {"merged": [(1, 0, 2, 0)], "hidden_sheets": ["Old"]}
        return read_table_file(write_workbook(tmp_path / f"r{suffix}", sheets, **extras))

    found = read(2, Formatted(2.5, '"$"0.00', "$2.50"), far=[(5000, 9, "x")])
    assert found.table.cells == {Cell("M", attained_age=40): 2, Cell("M", attained_age=41): Decimal("2.5")}
    assert (
        "[Old]" in str(found.warnings[0]) and "hidden" in str(found.warnings[0]) and "J5001" in str(found.warnings[1])
    )
    assert "85% in row 3 is 0.85" in "".join(map(str, read(2, Formatted(0.85, "0%")).warnings))
    with pytest.raises(Refused, match=r"(?s)row 2.*error.*row 3.*percentage.*write 0\.79"):
        read(NOT_AVAILABLE, Formatted(0.00079, "0.000%"))


@pytest.mark.parametrize(("extended", "basic"), [(3601, 363), (3602, 361)])
def test_ultimate_rates_that_stand_beside_issue_ages_are_moved_to_their_attained_ages(extended, basic):
    """The extension's ultimate rates are those of the 1975-80 Basic tables, give or take their transcription."""
    ours, theirs = (read_table(f"soa:{number}").cells for number in (extended, basic))
    for cell in (Cell(attained_age=age) for age in range(15, 101)):
        assert abs(ours[cell] - theirs[cell]) <= theirs[cell] / 100, cell


def test_zeros_that_fill_out_a_table_are_missing_rates():
    found = read_table_file("soa:366")
    assert (found.table.rate("M", "", 60, 51), found.table.rate("M", "", 60, 52)) == (1000, None)
    assert "ages 111 to 124" in str(found.warnings[0])
    # This small population had years of childhood without a death.
    assert {cell.attained_age < 60 for cell, rate in read_table("soa:2623").cells.items() if not rate} == {True}
