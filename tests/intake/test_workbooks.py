"""What a person sees in a workbook's cell is what is read, or that one cell is refused."""

import shutil
import struct
import subprocess
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter

from tests.intake.workbooks import NOT_AVAILABLE, SUFFIXES, UNWORKED, Formatted, prefixed, rewritten, write_workbook
from treatybook.core.periods import day_number
from treatybook.core.problems import Refused
from treatybook.intake import limits
from treatybook.intake.marks import mark_of, seen
from treatybook.intake.reading import Reading
from treatybook.intake.records.formats import POLICIES
from treatybook.intake.spreadsheets import packages, workbooks
from treatybook.intake.spreadsheets.showing import format_of
from treatybook.terms.layout import FileLayout

HEADER = [
    "company",
    "policy_id",
    "life_id",
    "plan",
    "sex",
    "issue_age",
    "issue_date",
    "face_amount",
    "table_rating",
    "ZIP",
]
ISSUED = date(2020, 1, 15)
every_format = pytest.mark.parametrize("suffix", [*SUFFIXES, ".prefixed.xlsx"])


def policy(number, **cells):
    usual = dict(zip(HEADER, ["ASH", f"P{number}", f"L{number}", "T20", "M", 40, ISSUED, 500_000, "", ""], strict=True))
    return list((usual | cells).values())


class Read:
    def __init__(self, path, **layout):
        reading = Reading(path, POLICIES, FileLayout(**layout))
        self.rows, self.problems = reading.rows(), reading.problems
        self.warnings = "\n".join(map(str, reading.warnings))
        self.faults = [(one.row, one.column, one.message) for one in reading.problems]

    def __getitem__(self, column):
        return self.rows[column].tolist()


@pytest.fixture
def write(tmp_path):
    def write(suffix, *rows, others=(), **extras):
        path = write_workbook(tmp_path / f"policies{suffix}", {"Data": [HEADER, *rows], **dict(others)}, **extras)
        return rewritten(path, prefixed) if "prefixed" in suffix else path

    workbooks._tabs.cache_clear()
    return write


@pytest.mark.parametrize(
    ("number", "code", "shown", "held", "currency"),
    [
        (12, "000", "012", "12", ""),
        (12, '"P"0000', "P0012", "12", ""),
        (12, r"\P\-0000", "P-0012", "12", ""),
        (12345678, "000-00-0000", "012-34-5678", "12345678", ""),
        (1234.1, "0.00", "1234.10", "1234.1", ""),
        (10, '0 "years"', "10 years", "10", ""),
        (500000, "[$¥-411]#,##0", "¥500,000", "500000", "¥"),
        (1234.5, "#,##0.00 [$EUR]", "1,234.50 EUR", "1234.5", "EUR"),
        (-1234.5, '"$"#,##0.00_);("$"#,##0.00)', "($1,234.50)", "-1234.5", "$"),
        (100, 'General" kr"', "100 kr", "100", "kr"),
        (1500000, '0.0,,"M"', "1.5M", "1500000", ""),
        (500, '0"K"', "500K", "", ""),
        (500, '0",000"', "500,000", "", ""),
        (12345678, r"[>=10000000]##\,##\,##\,##0;##,##0", "1,23,45,678", "12345678", ""),
    ],
)
def test_a_format_gives_what_is_seen_beside_what_is_held(number, code, shown, held, currency):
    mark = mark_of(format_of(code).number(number))
    assert (mark.seen, mark.held, mark.currency, mark.doubt, mark.fault) == (shown, held, currency, "", "")


@pytest.mark.parametrize(
    ("number", "code", "shown"),
    [
        (1234, '_(* #,##0_);_(* (#,##0);_(* "-"_);_(@_)', "1234"),
        (0.1 + 0.2, "General", "0.3"),
        (2, "0%", "200%"),
        (43845.75, "m/d/yy h:mm", "2020-01-15"),
        (43845, r"[$-F800]dddd\,\ mmmm\ dd\,\ yyyy", "2020-01-15"),
        (59, "d-mmm-yy", "1900-02-28"),
        (61, "d-mmm-yy", "1900-03-01"),
        (0, "yyyy-mm-dd;;", ""),
    ],
)
def test_plain_numbers_percentages_and_dates(number, code, shown):
    text = format_of(code).number(number)
    assert (mark_of(text), seen(text)) == (None, shown)


@pytest.mark.parametrize(
    ("number", "code"), [(5, ";;;"), (-5, "0;0"), (5, "(0);0"), (5000, "#,##0,"), (5, '"nil"'), (5, '0" CR"')]
)
def test_a_format_that_belies_its_number_is_doubted(number, code):
    assert mark_of(format_of(code).number(number)).doubt


@every_format
def test_padding_is_judged_for_each_cell(write, suffix):
    numbers = [Formatted(7, "000", "007"), Formatted(100, '"P"0000', "P0100"), 123456]
    rows = [policy(at, policy_id=one, ZIP=Formatted(2134, "00000", "02134")) for at, one in enumerate(numbers)]
    rows[0][HEADER.index("issue_age")] = Formatted(40, '000" years"', "040 years")
    read = Read(write(suffix, *rows), strict=True)
    assert (read["policy_id"], read["issue_age"], read.faults) == (["007", "P0100", "123456"], [40] * 3, [])


@every_format
def test_a_rating_is_read_as_it_is_seen(write, suffix):
    ratings = [Formatted(1, "+0%", "+100%"), Formatted(1.5, '"+"0%', "+150%"), Formatted(1.5, "0%", "150%")]
    rows = [policy(at, table_rating=one) for at, one in enumerate([*ratings, Formatted(2, '"Table "0', "Table 2")])]
    read = Read(write(suffix, *rows), strict=True, ratings="multiple")
    assert (read["table_rating"], read.faults) == ([4, 6, 2, 2], [])


def test_words_that_a_format_adds_to_a_rating_are_doubted(write):
    assert "100% extra" in Read(write(".xlsx", policy(1, table_rating=Formatted(1, '0% "extra"')))).warnings


def test_true_in_an_ods_is_no_number(write):
    read = Read(write(".ods", policy(1, table_rating=Formatted(1, "General", "TRUE"))))
    assert read.faults == [(2, "table_rating", "is not a table rating")]


@pytest.mark.parametrize(
    ("code", "currency"),
    [("[$$-en-AU]0", "AUD"), ("[$$-1009]0", "CAD"), ("0[$$-0C0C]", "CAD"), ("[$$-409]0", ""), ("[$$-411]0", "")],
)
def test_a_dollar_with_a_country(code, currency):
    mark = mark_of(format_of(code).number(5))
    assert (mark.currency, mark.suggested) == ("$", currency)


def test_remarks_beside_a_sheet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("Policies")
        sheet.write(1, 2, 5, book.add_format({"num_format": "[$$-1009]#,##0"}))
        sheet.set_header('&LR&&D&C&"Arial,Bold"&12In &BEUR&B thousands&R&P')
        book.add_worksheet("Notes").write(3, 1, "In millions")
        book.add_worksheet("Pivot").write(0, 0, "In yen")
    remarks = workbooks.workbook_sheets(tmp_path / "a.xlsx", "Pivot".__eq__)[0].remarks
    assert remarks == ["The format of cell C2 shows amounts in CAD", "R&D", "In EUR thousands", "In millions"]


@every_format
def test_only_the_cell_that_is_read_is_refused(write, suffix):
    rows = [policy(1, ZIP=NOT_AVAILABLE), policy(2, table_rating=NOT_AVAILABLE), policy(3, table_rating=UNWORKED)]
    rows += [policy(4, life_id=NOT_AVAILABLE), policy(5, face_amount=Formatted(5000, "0%")), policy(6, ZIP=UNWORKED)]
    read = Read(write(suffix, *rows, others={"Scratch": [[NOT_AVAILABLE, UNWORKED]]}))
    assert [fault[:2] for fault in read.faults] == [
        (3, "table_rating"),
        (4, "table_rating"),
        (5, "life_id"),
        (6, "face_amount"),
    ]
    assert '"#N/A" is a spreadsheet\'s error' in str(read.problems[0]) and "formula" in read.faults[1][2]
    assert read["sound"] == [True, False, False, False, False, True]


@every_format
def test_merged_cells_count_for_each_row_unless_they_could_mean_two_things(write, suffix):
    rows = [policy(1, table_rating=4), policy(2, life_id=""), policy(3), policy(4, face_amount="")]
    rows += [policy(5, life_id=""), policy(6), [], ["Checked by the valuation team"]]
    two_rows_tall = [(6, at, 7, at) for at in range(8)]
    merged = [(1, 2, 2, 2), (1, 8, 2, 8), (3, 7, 4, 7), (5, 1, 5, 2), *two_rows_tall, (8, 0, 8, 8)]
    read = Read(write(suffix, *rows, merged=merged))
    assert read["policy_id"] == ["P1", "P2", "P3", "P4", "P5", "P6"]
    assert (read["life_id"][:2], read["table_rating"][:3]) == (["L1", "L1"], [4, 4, 0])
    assert [fault[:2] for fault in read.faults] == [(4, "face_amount"), (5, "face_amount"), (6, "life_id")]
    assert "H4:H5" in read.faults[0][2] and "Checked by" in read.warnings


@every_format
def test_the_1904_system_and_dates_out_of_range(write, suffix):
    assert Read(write(suffix, policy(1), from_1904=True))["issue_day"] == [day_number(ISSUED)]
    rows = [policy(at, issue_date=Formatted(days, "yyyy-mm-dd")) for at, days in enumerate((-1e18, 1e300, 60))]
    assert [fault[:2] for fault in Read(write(suffix, *rows)).faults] == [(row, "issue_date") for row in (2, 3, 4)]


@every_format
def test_hidden_rows_and_columns_are_read_and_named(write, suffix):
    extras = {"hidden_rows": (2, 30), "hidden_columns": (7, 9), "hidden_sheets": ("Old",)}
    path = write(suffix, policy(1), policy(2), others={"Old": [HEADER, policy(3)]}, **extras)
    read = Read(path)
    assert (read["policy_id"], read.faults) == (["P1", "P2"], [])
    assert "1 hidden row (3)" in read.warnings and "hidden column, H, which is read as face_amount" in read.warnings
    assert [(one.row, one.kind) for one in Read(path, strict=True).problems if "hidden" in one.message][:2] == [
        (None, "doubt")
    ] * 2


@pytest.mark.parametrize("suffix", SUFFIXES[:3])
def test_a_number_shown_in_thousands_is_doubted_and_never_scaled_twice(write, suffix):
    path = write(suffix, policy(1, face_amount=Formatted(500_000, "#,##0,")))
    assert Read(path)["face_cents"] == [50_000_000] and "500000 in cell H2" in Read(path).warnings
    assert "in thousands" in Read(path, strict=True).faults[0][2]


@every_format
def test_stray_cells_are_named_and_the_records_load(write, suffix):
    # XlsxWriter visits every row up to the last, so its far cell is moved afterwards.
    last = {".xls": (65535, 255), ".xlsb": (1048575, 16383), ".ods": (1048575, 16383)}.get(suffix, (7776, 16383))
    path = write(suffix, policy(1), far=[(*last, "x"), (4998, 200, 1), (6500, 1, "y")])
    if suffix.endswith(".xlsx"):
        rewritten(path, lambda _, part: part.replace(b'7777"', b'1048576"'))
    read = Read(path, strict=True)
    assert (read["policy_id"], read.faults) == (["P1"], [])
    assert f'GS4999 "1", B6501 "y", {"IV65536" if suffix == ".xls" else "XFD1048576"} "x"' in read.warnings


def test_a_layouts_formulas_read_cells_as_fields_do(write):
    rows = [policy(1, ZIP=Formatted(7, '"Z"000')), policy(2, ZIP=NOT_AVAILABLE), policy(3, ZIP=UNWORKED)]
    read = Read(write(".xlsx", *rows, hidden_columns=(9, 10)), derive={"life_id": 'ZIP & "-1"'})
    assert (read["life_id"][0], [fault[0] for fault in read.faults]) == ("Z007-1", [3, 4])
    assert "hidden column, J" in read.warnings and "hidden column, K" not in read.warnings
    assert [fault[0] for fault in Read(write(".xlsx", *rows), keep='ZIP <> "X"').faults] == [3, 4]
    rows = [policy(1, ZIP=Formatted(250.5, '"$"0.00')), policy(2, ZIP=100), policy(3)]
    read = Read(write(".xlsx", *rows, merged=[(2, 9, 3, 9)]), derive={"face_amount": "ZIP * 1000"})
    assert (read["face_cents"][0], [fault[0] for fault in read.faults]) == (25_050_000, [3, 4])


def test_totals_are_checked_whatever_their_format(write):
    def total(amount):
        rows = [policy(1, face_amount=Formatted(1000.5, '"$"#,##0.00')), ["Total", *[""] * 6, amount]]
        return Read(write(".xlsx", *rows, merged=[(2, 0, 2, 6)]))

    assert total(Formatted(1000.5, '"$"#,##0.00')).faults == []
    assert "add up to" in total(Formatted(2000.5, '"$"#,##0.00')).faults[0][2]
    for unread in map(total, (UNWORKED, NOT_AVAILABLE)):
        assert "row 3" in unread.warnings or [fault[0] for fault in unread.faults] == [3]


def test_a_header_that_cannot_be_read_is_doubted(write):
    assert "header in cell J1" in Read(write(".xls", policy(1, ZIP=4), far=[(0, 9, NOT_AVAILABLE)])).warnings


def test_a_formats_words_count_as_they_would_in_text(write):
    cells = {"face_amount": Formatted(500, '0"K"'), "sex": Formatted(2, '[=1]"M";"F"')}
    read = Read(write(".xlsx", policy(1, **cells)), strict=True)
    assert (read["face_cents"], read["sex"], read.faults) == ([50_000_000], ["F"], [])


def test_a_false_dimension_and_a_stray_cell_in_the_header_row_change_nothing(write):
    path = write(".xlsx", policy(1), far=[(0, 16383, "x")])
    read = Read(rewritten(path, lambda _, part: part.replace(b'ref="A1:XFD2"', b'ref="A1:XFD1048576"')))
    assert read["policy_id"] == ["P1"] and "XFD1" in read.warnings


@pytest.mark.parametrize(
    "cell",
    [
        b'<c r="I2"><f t="shared" ref="I2:I2" si="0">2+2</f><v></v></c>',
        b'<c r="I2"><f t="shared" si="0"/></c>',
        b'<c r="I2" t="str"><f>A1</f></c>',
        b'<c r="I2" t="str"><f>A1</f><v></v></c>',
        b"<c t='e'/>",
    ],
)
def test_other_forms_of_a_formula_with_no_result(write, cell):
    path = rewritten(
        write(".xlsx", policy(1, table_rating=77)), lambda _, part: part.replace(b'<c r="I2"><v>77</v></c>', cell)
    )
    assert [fault[:2] for fault in Read(path).faults] == [(2, "table_rating")]


def test_a_result_that_was_worked_out_is_read_even_if_it_is_zero(write):
    path = rewritten(
        write(".xlsx", policy(1, table_rating=UNWORKED)), lambda _, part: part.replace(b' fullCalcOnLoad="1"', b"")
    )
    assert (Read(path)["table_rating"], Read(path).faults) == ([0], [])


@pytest.mark.parametrize("calculation", ["auto", "manual"])
def test_every_cell_of_an_array_formula_that_was_never_worked_out_is_refused(tmp_path, calculation):
    with xlsxwriter.Workbook(tmp_path / "p.xlsx") as book:
        book.set_calc_mode(calculation)
        sheet = book.add_worksheet()
        for at, row in enumerate([HEADER, policy(1, issue_date="2020-01-15"), policy(2, issue_date="2020-01-15")]):
            sheet.write_row(at, 0, row)
        sheet.write_array_formula("I2:I3", "{=F2:F3/10}")
    assert [fault[:2] for fault in Read(tmp_path / "p.xlsx").faults] == [(2, "table_rating"), (3, "table_rating")]


@pytest.mark.parametrize("writer", ["shared", "inline", "prefixed", "openpyxl"])
def test_rows_taken_together_are_read_as_the_xml_parser_reads_them(tmp_path, monkeypatch, writer):
    cells = ["a & <b>", " é😀 ", "_x0041_", 12, 0, -1.5, 1e-7, True, "=1+1", ISSUED, 10**16, None]
    rows = [[*cells[at % 12 :], *cells[: at % 12], f"P{at}"] for at in range(60)]
    path = tmp_path / "a.xlsx"
    if writer == "openpyxl":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.active.row_dimensions[41].hidden = True
        book.save(path)
    else:
        with xlsxwriter.Workbook(
            path, {"constant_memory": writer == "inline", "default_date_format": "d/m/yy"}
        ) as book:
            sheet = book.add_worksheet()
            sheet.set_row(40, options={"hidden": True})
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    if writer == "prefixed":
        rewritten(path, prefixed)

    def read():
        workbooks._tabs.cache_clear()
        (sheet,) = workbooks.workbook_sheets(path)
        return [one.to_pylist() for block in sheet.blocks(0, 13) for one in block.columns], sheet._arrangement

    whole = read()
    assert whole[0][0][:2] == ["a & <b>", " é😀 "] and whole[1].hidden_rows == [(40, 40)]
    monkeypatch.setattr(packages, "_FIRST_READ", 300)
    monkeypatch.setattr(packages, "_LATER_READS", 900)
    assert read() == whole


def test_long_texts_run_across_the_records_of_an_old_workbook(write):
    names = [f"{at}{'ą' if at % 3 else 'a'}" * 900 for at in range(12)]
    (sheet,) = workbooks.workbook_sheets(write(".xls", *([name] for name in names)))
    assert [row[0] for row in sheet.head[1:]] == names


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_workbook_cut_short_is_refused(write, suffix):
    path = write(suffix, *map(policy, range(40)))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(Refused, match=r"cut short|damaged"):
        Read(path)


def test_sectors_that_run_in_a_circle_are_refused(write):
    content = bytearray((path := write(".xls", policy(1))).read_bytes())
    table = 512 * (struct.unpack_from("<I", content, 76)[0] + 1)
    content[table + 4 : table + 8] = bytes(4)
    path.write_bytes(content)
    with pytest.raises(Refused, match="circle"):
        Read(path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_too_many_cells_are_refused(write, suffix, monkeypatch):
    monkeypatch.setattr(limits, "SHEET_CELLS", 30)
    with pytest.raises(Refused, match="over 30 cells"):
        Read(write(suffix, *map(policy, range(3))))


def test_repeats_are_counted_before_they_are_laid_out(write):
    cell = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="999"/>'
    more = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row></table:table>'.encode()
    with pytest.raises(Refused, match="over 50,000,000 cells"):
        Read(rewritten(write(".ods", policy(1)), lambda _, part: part.replace(b"</table:table>", more)))


def test_repeated_cells_and_rows_of_an_open_document_keep_their_places(tmp_path):
    spaces = " ".join(
        f'xmlns:{one[0]}="urn:oasis:names:tc:opendocument:xmlns:{one}:1.0"' for one in ("office", "table")
    )
    cell, row = '<t:table-cell t:number-columns-repeated="2"', '<t:table-row t:number-rows-repeated="2"'
    rows = f'{row}/>{row}>{cell}/>{cell} o:value-type="percentage" o:value="0.5"/></t:table-row>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", f'<t:table {spaces} t:name="S">{rows}</t:table>')
    (sheet,) = workbooks.workbook_sheets(tmp_path / "a.ods")
    assert [list(map(seen, row)) for row in sheet.head] == [[""] * 4] * 2 + [["", "", "50%", "50%"]] * 2


def test_the_other_limits(write, monkeypatch):
    with pytest.raises(Refused, match="over 1,000 columns"):
        Read(write(".xlsx", [*policy(1), *[1] * 1000]))
    entity = b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'
    with pytest.raises(Refused, match="entities"):
        Read(rewritten(write(".xlsx", policy(1)), lambda _, part: part.replace(b"<worksheet", entity)))
    for limit, told in (
        ("BINARY_SHEET_BYTES", "binary sheet"),
        ("UNPACKED_BYTES", "MB, and the limit is"),
        ("WORKBOOK_BYTES", "such a file"),
    ):
        monkeypatch.setattr(limits, limit, 100)
        with pytest.raises(Refused, match=told):
            Read(write(".xlsb", policy(1, life_id=limit)))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("kind", ["ods", "xls"])
def test_libreoffice_saves_what_is_read_alike(write, tmp_path, kind):
    codes = ["000", '"P"0000', "000-00-0000", "0.0%", '0.0"%"', "#,##0,", "[$¥-411]#,##0", ";;;", "0;[Red]0", "0;0"]
    rows = [[Formatted(number, code) for code in codes] for number in (12345, -7, 0.25)]
    path = write(
        ".xlsx", policy(1), *rows, merged=[(6, 0, 7, 1)], hidden_rows=(2,), hidden_columns=(3,), from_1904=True
    )
    command = [
        "soffice",
        f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}",
        "--headless",
        "--convert-to",
        kind,
    ]
    subprocess.run([*command, "--outdir", tmp_path, path], check=True, capture_output=True)
    (ours,), (theirs,) = map(workbooks.workbook_sheets, (path, path.with_suffix(f".{kind}")))
    assert theirs.head == ours.head
    assert theirs.block_count() == ours.block_count() and theirs._arrangement == ours._arrangement
