"""The values of a figures file, however they are written."""

from datetime import date

import pytest

from tests.intake.workbooks import Formatted, write_workbook
from treatybook.core.problems import Refused
from treatybook.intake.reading import Reading
from treatybook.intake.records.figure_formats import FIGURES
from treatybook.intake.spreadsheets import workbooks
from treatybook.terms.layout import FileLayout

DAY = date(2024, 3, 31)


def read(path, **layout):
    reading = Reading(path, FIGURES, FileLayout(**layout), {"company": "ELM"}, "figures")
    return reading.rows()["value"].tolist(), [str(problem) for problem in reading.problems]


def text_file(folder, values, delimiter=";", last=""):
    rows = "".join(delimiter.join(["cash", "2024-03-31", f'"{value}"\n']) for value in values)
    (path := folder / "figures.csv").write_text(delimiter.join(["Figure", "As of", "Amount\n"]) + rows + last, "utf-8")
    return path


@pytest.mark.parametrize(
    ("written", "stored"),
    [
        (["1,200.50", "(1,200.50)", "$ 1,234", "1.234", "12-"], ["1200.5", "-1200.5", "1234", "1.234", "-12"]),
        (["1.200,50 €", "1.234", "1,234", "1 000"], ["1200.5", "1234", "1.234", "1000"]),
        (["5,5%", "5,125 %", "1.234"], ["5.5%", "5.125%", "1234"]),
        (["5.50 %", "(0.5%)", "(0.5)%", "5\u00a0％", "+.5%"], ["5.5%", "-0.5%", "-0.5%", "5%", "0.5%"]),
        (["-0.00", "0.0%", "007", "1e+06", "2.5e-7", "100"], ["0", "0%", "7", "1000000", "0.00000025", "100"]),
        (["999999999999999.12345678901234567891"], ["999999999999999.12345678901234567891"]),
    ],
)
def test_each_value_has_one_spelling(tmp_path, written, stored):
    assert read(text_file(tmp_path, written)) == (stored, [])


@pytest.mark.parametrize(
    ("written", "delimiter", "told"),
    [
        ("1,234", ",", "could be 1234 or 1.234"),
        ("1.234", ",", "could be 1.234 or 1234"),
        ("5,125%", ";", "could be 5125 or 5.125"),
        ("1000000000000000", ",", "is out of range"),
        ("1e-21", ",", "has more than 20 decimals"),
        ("1.23E+06", ",", "a spreadsheet has shortened"),
        ("5%%", ",", "is not a number"),
        ("%", ",", "is not a number"),
        ("n/a", ",", "is empty"),
    ],
)
def test_a_doubtful_value_is_refused(tmp_path, written, delimiter, told):
    (problem,) = read(text_file(tmp_path, [written], delimiter))[1]
    assert "row 2, value" in problem and told in problem


def test_what_settles_a_doubt(tmp_path):
    assert read(text_file(tmp_path, ["5.125%"], ",")) == (["5.125%"], [])
    assert read(text_file(tmp_path, ["1,234"]), decimal=",") == (["1.234"], [])
    assert read(text_file(tmp_path, ["-0012050", "4%"]), implied_decimals={"value": 2}) == (["-120.5", "4%"], [])
    with pytest.raises(Refused, match="both decimal points"):
        read(text_file(tmp_path, ["5,5%", "1200.50"]))


@pytest.mark.parametrize(
    ("last", "told"),
    [
        ("Total;;1,150.25", None),
        (";;1150.30", None),  # as a spreadsheet adds, with the 5%
        ("Total;;1,250.25", "the rows add up to 1150.25"),
        ("Total rate;;4%", "the rows add up to 5.00%"),
        ("Total reserve;2024-03-31;", "is empty"),
    ],
)
def test_a_total_must_agree(tmp_path, last, told):
    values, problems = read(text_file(tmp_path, ["1,200.50", "(50.25)", "5%"], last=last))
    assert values == ["1200.5", "-50.25", "5%"]
    assert [told in problem for problem in problems] == [True] * bool(told)


@pytest.mark.parametrize("suffix", ["xlsx", "xlsb", "xls", "ods"])
def test_a_cell_in_percent_format_is_a_percentage(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(workbooks, "_ROWS_A_BLOCK", 3)
    cells = {
        "5.5%": Formatted(0.055, "0.00%"),
        "7%": Formatted(0.07, "0%"),  # 0.07 x 100 is not 7 in binary
        "0.055": 0.055,
        "-0.1234%": Formatted(-0.001234, "0.0%;[Red](0.0%)"),
        "4.5%": Formatted(4.5, '0.0"%"'),
        "1.234": Formatted(1.234, "#,##0.00_%"),
        "3%": "3 %",
    }
    rows = [[], ["", "", "Invented figures"], ["", "", "name", "date", "value", "share"]]
    rows += [["", "", "cash", DAY, cell, Formatted(0.5, "0%")] for cell in cells.values()]
    other = [[Formatted(0.5, "0%")] * 6] * 10
    assert read(write_workbook(tmp_path / f"book.{suffix}", {"Notes": other, "Figures": rows})) == (list(cells), [])
