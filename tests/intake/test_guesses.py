"""A guess from a title, a header or a column's cells is a doubt, and the layout can settle each."""

import tomllib
from datetime import date
from functools import partial

import pytest
import xlsxwriter

from tests.intake.outcomes import Outcome, policies
from treatybook.intake.columns.titles import names_in
from treatybook.intake.columns.unused import could_hold
from treatybook.intake.sheets import Sheet

FULL, THOUSANDS = {"face_amount": 1}, {"face_amount": 1000}


@pytest.fixture
def read(tmp_path):
    return partial(Outcome, tmp_path)


def column(header, cells):
    return policies(*({header: cell} for cell in cells.split("|")))


def kinds(outcome):
    return [one.kind for one in outcome.problems]


@pytest.mark.parametrize(
    "title",
    [
        "Amounts in whole dollars (not thousands)",
        "Amounts are not shown in thousands or millions",
        "In dollars rather than $000s",
        "Amounts in USD, not CAD",
        "Whole Life policies paid in full",
        "Premium per unit of $1,000",
    ],
)
def test_a_denied_scale_or_currency_is_none(read, title):
    assert read(policies(title=title), strict=True)["face_cents"] == [50_000]


@pytest.mark.parametrize(
    "title",
    [
        "Retention limit in thousands: 100",
        "Retention ($000s)",
        "Number of policies in thousands",
        "Reserves in thousands",
        "Thousands separator: comma",
        "Amounts in dollars (previously in thousands)",
    ],
)
@pytest.mark.slow
def test_a_scale_of_something_else_is_a_doubt(read, title):
    text = policies(title=title)
    loaded = read(text)
    assert loaded["face_cents"] == [50_000] and "scale = { face_amount = 1 }" in loaded.warning
    assert kinds(read(text, strict=True)) == ["doubt"]
    assert read(text, strict=True, scale=FULL)["face_cents"] == [50_000]


@pytest.mark.parametrize(
    ("title", "scale"),
    [
        ("Face amounts in units of $1,000", 1000),
        ("Amounts in units of 100", 100),
        ("Amounts in whole $000s", 1000),
        ("Amounts in thousands (not whole dollars)", 1000),
        ("Ash Life policy listing as at 31 December 2025 (in thousands)", 1000),
        ("Face and premium in thousands", 1000),
        ("Amounts in USD (thousands)", 1000),
        ("Amounts in thousands: 2025", 1000),
    ],
)
@pytest.mark.slow
def test_a_scale_of_the_amounts_is_refused_until_the_layout_speaks(read, title, scale):
    text = policies(title=title)
    assert set(kinds(read(text))) == {"header"}
    assert read(text, strict=True, scale={"face_amount": scale})["face_cents"] == [50_000 * scale]
    assert read(text, scale=FULL)["face_cents"] == [50_000]


@pytest.mark.parametrize("title", ["Amounts in whole dollars", "Amounts in units", "Figures in full", "In actual $"])
def test_amounts_in_full_are_not_scaled(read, title):
    text = policies(title=title)
    assert read(text, strict=True)["face_cents"] == [50_000]
    (problem,) = read(text, scale=THOUSANDS).problems
    setting = tomllib.loads(problem.remedy.rpartition("[layout]: ")[2].removesuffix("."))
    assert read(text, strict=True, scale=THOUSANDS, **setting)["face_cents"] == [50_000_000]


def test_a_scale_that_a_title_denies_or_a_header_rules_out(read):
    assert kinds(read(policies(title="Amounts not in thousands"), strict=True, scale=THOUSANDS)) == ["doubt"]
    text = policies({"Face (whole dollars)": "500"}, without=["face_amount"])
    assert read(text)["face_cents"] == [50_000] and kinds(read(text, scale=THOUSANDS)) == ["header"]


@pytest.mark.parametrize("remark", ["All amounts in thousands", "Amounts in EUR"])
def test_a_remark_from_elsewhere_is_only_a_doubt(read, monkeypatch, remark):
    monkeypatch.setattr(Sheet, "remarks", [remark])
    assert kinds(read(policies(), strict=True)) == ["doubt"] and remark in read(policies()).warning
    assert read(policies(), strict=True, ignore_titles=[remark.upper()])["face_cents"] == [50_000]


@pytest.mark.parametrize("words", ["Cdn $", "Cdn. $", "$ CDN", "Can $", "Canadian $", "Cdn dollars", "Canadian funds"])
@pytest.mark.slow
def test_whose_dollars(read, words):
    text = policies(title=f"Amounts in {words}")
    assert kinds(read(text)) == ["header"] and not read(text, currency="CAD", strict=True).problems


def test_a_currency_of_something_else_or_in_an_archives_name_is_a_doubt(read):
    assert kinds(read(policies(title="Retention limit in EUR: 100"), strict=True)) == ["doubt"]
    assert names_in("USD/policies_EUR.zip/2025/jan.csv") == ["policies_EUR", "2025", "jan"]


@pytest.mark.parametrize("cell", ["Local", "1", "LCY", "M", "000"])
@pytest.mark.slow
def test_an_unknown_currency_is_a_doubt(read, cell):
    text = column("Currency", f"{cell}|{cell}")
    assert read(text)["face_cents"] == [50_000] * 2 and kinds(read(text, strict=True)) == ["doubt"]
    assert not read(text, strict=True, codes={"currency": {cell: "USD"}}).problems


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Substandard", "N|N|N"), ("Substandard", "F||F"), ("Substd Code", "n|Y"), ("Table Code", "CSO80|CSO80|0")],
)
def test_a_header_that_only_suggests_a_rating_needs_cells_that_fit(read, header, cells):
    loaded = read(column(header, cells))
    assert set(loaded["table_rating"]) == {0} and "could be a rating" in loaded.warning


def test_a_rating_that_could_be_a_flag(read):
    for cells in ("N|N", "F|", "N|B"):
        assert kinds(read(column("Rating", cells), strict=True, ratings="table")) == ["doubt"]
    assert read(column("Rating", "N|F|0"), strict=True)["table_rating"] == [14, 6, 0]
    for header in ("Rating", "Substandard"):
        for table in (0, 14):
            codes = {"table_rating": {"N": str(table)}}
            assert read(column(header, "N"), strict=True, codes=codes)["table_rating"] == [table]
    assert [one.row for one in read(column("Substandard", "2|ZZ|B")).problems] == [3]


@pytest.mark.parametrize("header", ["policy_id", "life_id", "risk_class"])
def test_an_error_saved_as_text_is_refused(read, header):
    errors = "#REF!|#N/A|#VALUE!|#DIV/0!|#NAME?|#NUM!|#NULL!|#####|#NV|#BEZUG!|#WERT!|#ZAHL!|#VALEUR!|#NOM?|#NOMBRE!"
    errors += "|Err:502"
    assert [one.value for one in read(column(header, f"#12|#A|{errors}")).problems] == errors.split("|")
    assert read(column(header, "#N/A"), codes={header: {"#N/A": "X"}})[header] == ["X"]


@pytest.mark.slow
def test_date_cells_that_a_spreadsheet_may_have_swapped(tmp_path):
    def read(*days, **layout):
        with xlsxwriter.Workbook(path := tmp_path / "policies.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
            page = book.add_worksheet()
            page.write_row(0, 0, ["policy_id", "plan", "issue_date", "sex", "face_amount"])
            for row, day in enumerate(days, 1):
                page.write_row(row, 0, [f"P{row}", "T20", day, "M", 500])
        return kinds(Outcome(tmp_path, path, strict=True, **layout))

    early = date(2024, 3, 1)
    assert read(early, "20/02/2024", date_order="dmy") == read(early, "2/20/2024") == ["doubt"]
    assert read(early, "20/02/2024", trust_date_cells=True) == []
    assert read(early, date(2024, 3, 13), "20/02/2024") == read(early, "20/02/2024", "01/02/2024") == []
    assert "doubt" not in read(early, "31/02/2024", date_order="dmy")
    assert read(early) == read(date(2024, 3, 3), "20/02/2024") == []


def test_which_unused_columns_are_doubtful(read):
    assert all(map(could_hold, ("EMR %", "DB", "Spouse DOB", "Source Currency")))
    assert not any(map(could_hold, ("Business Unit", "Source Table", "DB Key")))
    for header, cells in (("Action", "ADD|DELETE"), ("Action Code", "A|D")):
        assert f'void = "{header}"' in read(column(header, cells)).warning
    for header, cells in (("Action", "ADD"), ("Grade", "D"), ("Agent Status", "Active|Terminated")):
        assert not read(column(header, cells), strict=True).problems


def test_extra_mortality_is_not_taken_for_the_whole(read):
    layout = {"columns": {"table_rating": "EMR %"}}
    assert all("extra_percent" in read(column("EMR %", cells), **layout).refusal for cells in ("0|100", "0%|100%"))
    assert read(column("EMR %", "0|100"), ratings="extra_percent", **layout)["table_rating"] == [0, 4]


def test_an_empty_cell_does_not_make_n_a_table(read):
    assert 'could mean "no"' in read(column("Rating", "N|N|B|"), strict=True).refusal
    assert read(column("Rating", "N|L|B|"), strict=True)["table_rating"] == [14, 12, 2, 0]
