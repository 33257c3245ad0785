from decimal import Decimal

import pytest

from tests.intake.workbooks import write_workbook
from treatybook.core.problems import Refused
from treatybook.intake.rates.tables import read_table, read_table_file
from treatybook.intake.rates.xtbml import soa_path
from treatybook.terms.table import Cell

GRID = {
    Cell(issue_age=40, duration=1): Decimal("0.81"),
    Cell(issue_age=40, duration=2): Decimal("1.05"),
    Cell(attained_age=42): Decimal("1.90"),
    Cell(issue_age=41, duration=1): Decimal("0.88"),
    Cell(attained_age=43): Decimal("2.10"),
}


@pytest.fixture
def table(tmp_path):
    def table(text, name="rates.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_table_file(tmp_path / name)

    return table


@pytest.mark.parametrize(
    "text",
    [
        "issue_age,duration,attained_age,rate\n40,1,,0.81\n40,2,,1.05\n,,42,1.9\n41,1,,0.88\n41,2,,\n,,43,2.1\n",
        "Issue Age,1,2,Ultimate\n40,0.81,1.05,1.90\n41,0.88,,2.10\n",
        "Select rates\n\nAge;Year 1;Year 2;Ult.;Attained age\n40;0,81;1,05;1,90;42\n41;0,88;-;2,10;43\n",
        ",Duration,,\nIssue age,1,2,3+\n40,0.81,1.05,1.90\n41,0.88,,2.10\n",
        "Issue age,Duration,,\n,1,2,Ult\n40,0.81,1.05,1.90\n41,0.88,,2.10\n",
    ],
)
def test_rows_and_grids_give_the_same_cells_and_an_empty_one_is_missing(table, text):
    assert table(text).table.cells == GRID


def test_sexes_or_classes_across(table):
    rates = table("Age,Male NS,Female NS\n60,7.5,4.25\n").table
    assert (rates.rate("M", "NS", 60, 1), rates.rate("F", "NS", 59, 2)) == (Decimal("7.5"), Decimal("4.25"))
    assert table("Age,PREF,STD\n60,5,7.5\n").table.rate("F", "STD", 60, 1) == Decimal("7.5")


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_a_sheet_for_each_sex_and_class(tmp_path, suffix):
    def grid(first):
        return [["Issue age", 1, 2, "Ultimate"], [40, first, 1.105, 1.9]]

    sheets = {"Notes": [["Invented rates"]], "Male": grid(0.81), "F PREF": grid(0.52)}
    rates = read_table(write_workbook(tmp_path / f"rates{suffix}", sheets))
    assert rates.rate("M", "STD", 40, 1) == Decimal("0.81")
    assert rates.rate("F", "PREF", 40, 1) == Decimal("0.52")
    assert rates.rate("F", "PREF", 40, 2) == Decimal("1.105")
    assert rates.rate("F", "STD", 40, 1) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("attained_age,rate\n40,1\n40,2\n", "second rate for attained_age 40"),
        ("attained_age,rate\n40,x\n", 'row 2, rate: "x" is not a number'),
        ("age,duration,rate\n40,1,1\n", "either age"),
        ("attained_age,smoker,rate\n40,Y,1\n", "looks like a key"),
        ("issue_age,0,1\n40,1,2\n", "do not run 1, 2, 3"),
        ("attained_age;rate\n40;1.234\n", "could be 1.234 or 1234"),
        ("issue_age,duration,attained_age,rate\n40,1,45,1\n", "do not agree"),
        ("attained_age,rate\n", "no rates"),
    ],
)
def test_a_doubtful_table_is_refused(table, text, cause):
    with pytest.raises(Refused) as refusal:
        table(text)
    assert cause in str(refusal.value)


def test_rates_per_1_are_warned_of(table):
    assert "per 1, not per 1,000" in str(table("attained_age,rate\n40,0.0012\n90,0.18\n").warnings[0])
    assert not table("attained_age,rate\n20,0.4\n25,0.6\n").warnings


def test_soa_tables_are_per_1000_with_policy_years_from_1():
    # The first rates printed in the 1975-80 Basic table and the 1997-04 CIA table, whose durations start at 0.
    assert read_table("soa:363").rate("M", "", 0, 2) == Decimal("0.74")
    assert read_table("soa:1454").rate("M", "", 16, 1) == Decimal("0.3")


@pytest.mark.parametrize(
    ("number", "reason"),
    [
        (352, "steps of 5 years"),
        (812, "2 sub-tables"),
        (1158, "not a mortality table"),
        (2855, "not a mortality table"),
        (1501, "by age and year"),
        (2718, "outside 0 to 1"),
        (99999999, "not among the SOA tables"),
    ],
)
def test_an_soa_table_that_would_be_misread_is_refused(number, reason):
    with pytest.raises(Refused) as refusal:
        read_table(f"soa:{number}")
    assert reason in str(refusal.value)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_a_spread_of_soa_tables_agrees_with_pymorts_own_reader():
    from pymort import MortXML

    compared = 0
    for path in sorted(soa_path("soa:1").parent.glob("*.xml"))[::40]:
        try:
            ours = read_table(path).cells
        except Refused:
            continue
        theirs = [value for one in MortXML(path.read_text("utf-8-sig")).Tables for value in one.Values["vals"].dropna()]
        assert [float(rate) / 1000 for rate in ours.values()] == pytest.approx(theirs), path.name
        compared += 1
    assert compared > 30


def test_xtbml_leaves_empty_cells_out_and_expands_no_entities(table):
    text = soa_path("soa:363").read_text("utf-8-sig")
    assert table(text.replace('<Y t="1">0.00123</Y>', '<Y t="1"/>', 1), "t.xml").table.rate("M", "", 0, 1) is None
    with pytest.raises(Refused, match="entities"):
        table(text.replace("<XTbML>", '<!DOCTYPE XTbML [<!ENTITY a "b">]><XTbML>'), "t.xml")
