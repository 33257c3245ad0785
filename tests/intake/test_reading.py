"""A file as people save it gives the same rows as a clean one, or a message that names the cause."""

from datetime import date

import pytest

from tests.intake.workbooks import write_workbook
from treatybook.core.periods import day_number
from treatybook.core.problems import Refused
from treatybook.intake import reading
from treatybook.intake.files import delimited
from treatybook.intake.reading import Reading
from treatybook.intake.records.formats import POLICIES
from treatybook.terms.layout import FileLayout

HEADER = "company,policy_id,name,plan,issue_date,face_amount,sex,birth_date\n"
FIRST = "A,007,José Müller,T20,2020-03-04,1250000.50,M,1979-09-20\n"
SECOND = "A,NA,Ann Lee,WL,2018-07-01,750000,F,1978-05-02\n"
CLEAN = HEADER + FIRST + SECOND
ROWS = [
    ("007", "José Müller", day_number(date(2020, 3, 4)), 125_000_050, "M", day_number(date(1979, 9, 20))),
    ("NA", "Ann Lee", day_number(date(2018, 7, 1)), 75_000_000, "F", day_number(date(1978, 5, 2))),
]
CELLS = [
    ["Company", "Policy No.", "Insured", "Plan", "Issue Date", "Sum Assured", "Gender", "D.O.B."],
    ["A", "007", "José Müller", "T20", date(2020, 3, 4), 1250000.5, "male", date(1979, 9, 20)],
    ["A", "NA", "Ann Lee", "WL", date(2018, 7, 1), 750000, "f", date(1978, 5, 2)],
]


@pytest.fixture
def read(tmp_path):
    """The rows of some content or a file, and all that was said against it."""

    def read(content, **layout):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "policies.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            read.last = Reading(path, POLICIES, FileLayout(**layout))
            rows = read.last.rows().only("policy_id", "name", "issue_day", "face_cents", "sex", "birth_day")
        except Refused as refusal:
            return [], str(refusal)
        return [tuple(row.values()) for row in rows.rows()], "\n".join(map(str, read.last.problems))

    return read


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{f"delimiter {one!r}": CLEAN.replace(",", one) for one in ";\t|"},
    **{f"line end {one!r}": CLEAN.replace("\n", one) for one in ("\r\n", "\r")},
    "no last line end": CLEAN.rstrip(),
    "title and empty rows": f"In force, March 2025\n\n{HEADER}\n{FIRST},,,,,,,\n{SECOND}\n\n",
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing delimiter": HEADER + (FIRST + SECOND).replace("\n", ",\n"),
    "repeated header": HEADER + FIRST + HEADER + SECOND,
    "padding": CLEAN.replace(",", " , "),
    "total": CLEAN + 'Total,,,,,"2,000,000.50",,\n',
    "total with no label": CLEAN + ",,,,,2000000.50,,\n",
    "subtotals": f"{HEADER}{FIRST}Subtotal,,,,,1250000.50,,\n{SECOND}Subtotal,,,,,750000,,\nTotal,,,,,2000000.5\n",
    "footer": CLEAN + "End of report\n",
    "line break in a name": CLEAN.replace("Ann Lee", '"Ann\r\nLee"'),
    "guarded id": CLEAN.replace("007", '="007"'),
    "continental": "COMPANY;Policy #;Name;Plan;Issue Date;Face Amount (EUR);Sex;DOB\n"
    "A;007;José Müller;T20;04.03.2020;1.250.000,50 €;Male;20.09.1979\nA;NA;Ann Lee;WL;01.07.2018;750.000;F;2.5.1978\n",
    "american": HEADER + 'A,007,José Müller,T20,3/4/2020,"$1,250,000.50",m,9/20/1979\n'
    'A,NA,Ann Lee,WL,"July 1st, 2018","$750,000",female,5/2/1978\n',
}


@pytest.mark.parametrize("name", SAME)
def test_untidy_text_gives_the_clean_rows(read, name):
    assert read(SAME[name]) == (ROWS, "")


@pytest.mark.parametrize("name", SAME)
def test_and_does_so_when_it_is_read_in_many_blocks(read, name, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 7)
    monkeypatch.setattr(reading, "_BLOCKS_KEPT", 1)
    assert read(SAME[name]) == (ROWS, "")


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_workbooks_give_the_clean_rows(read, tmp_path, suffix):
    rows = [[], ["", "In force"], *(["", *row] for row in CELLS), ["", "Total", "", "", "", "", 2000000.5]]
    assert read(write_workbook(tmp_path / f"p{suffix}", {"Notes": [["See next sheet"]], "Data": rows})) == (ROWS, "")
    rows[4][7] = "?"
    assert 'row 5, sex: "?" is not a sex' in read(write_workbook(tmp_path / f"q{suffix}", {"Data": rows}))[1]


DOUBTFUL_DATES = HEADER + "A,1,,T20,04/03/2020,1000,M,09/10/1979\n"
REFUSED = [
    (DOUBTFUL_DATES, '"04/03/2020" could be 4 March 2020 or 3 April 2020', 'date_order = "dmy"'),
    (HEADER + "A,1,,T20,13/03/2020,1000,M,09/20/1979\n", "more than one order", '"09/20/1979" in row 2'),
    (HEADER + "A,1,,T20,20122012,1000,M,19790920\n", "year first", "20122012"),
    (HEADER + "A,1,,T20,2020-03-04,250.000,M,1979-09-20\n", "could be 250 or 250000", 'decimal = ","'),
    (CLEAN.replace("750000", '"750000,25"'), "both decimal points", '"750000,25" in row 3'),
    (CLEAN.replace("750000", "750,000"), "row 3: has 9 cells", "quotes"),
    (CLEAN.replace("750000", "(750000)"), "row 3, face_amount", "is negative"),
    (CLEAN.replace("750000", "7500.005"), "row 3, face_amount", "more than 2 decimals"),
    (CLEAN.replace("007", "1.23E+11"), '"1.23E+11" is an identifier', "as text"),
    (CLEAN.replace("007", '"0\n07"'), "row 2, policy_id", "line break"),
    (CLEAN[:-13], "row 3: has 7 cells", "header has 8"),
    (CLEAN.replace("José", '"José'), "row 2", "quotation mark"),
    (CLEAN + "Total,,,,,2000001.50,,\n", "row 4, face_amount", "add up to 2000000.50"),
    (CLEAN + "Total: 3 policies\n", "row 4", "there are 2 rows"),
    (CLEAN.replace("name", "table_ratng"), "table_ratng", "misspelling of table_rating"),
    (CLEAN.replace("name", "Sex"), "two columns for sex", "Remove"),
    (CLEAN.replace("face_amount", "Face (000s)"), "gives a scale", "scale = { face_amount = 1000 }"),
    (FIRST + SECOND, "has no header", "face_amount"),
    ("", "is empty", "header"),
    (CLEAN.replace("José Müller", "Иван Петров").encode("cp1251"), "code page", "encoding ="),
    (CLEAN.encode() + b"A,9,Jos\xe9,T20,2020-03-04,1,M,1979-09-20\n", "partly UTF-8", "encoding"),
    (CLEAN.replace("Ann", "A" * 20_000), "row 3", "over 10,000 characters"),
    ("x," * 2000 + CLEAN, "over 1,000 columns", "Remove"),
    ("x" * 3_000_000, "has a line of over", "right file"),
    (b"PK\x03\x04 not really", "not a workbook", "save it again"),
]


@pytest.mark.parametrize(("content", "cause", "detail"), REFUSED, ids=[case[1] for case in REFUSED])
def test_what_cannot_be_read_truly_is_refused_with_its_cause(read, content, cause, detail):
    said = read(content)[1]
    assert cause in said and detail in said


def test_one_late_date_settles_the_order_for_every_block(read, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 50)
    rows, said = read(DOUBTFUL_DATES + "A,2,,T20,04/03/2020,1000,M,09/10/1979\n" * 50 + "A,3,,T20,04/30/2020,1,M,\n")
    assert (rows[0][2], said) == (day_number(date(2020, 4, 3)), "")


def test_the_layout_settles_what_the_file_does_not(read):
    assert read(DOUBTFUL_DATES, date_order="dmy")[0][0][2] == day_number(date(2020, 3, 4))
    assert read(CLEAN.replace("José Müller", "Иван").encode("cp1251"), encoding="cp1251")[0][0][1] == "Иван"
    theirs = CLEAN.replace("face_amount", "VS").replace(",M,", ",1,")
    assert read(theirs, columns={"face_amount": "vs"}, codes={"sex": {"1": "M"}}) == (ROWS, "")


def test_a_guessed_code_page_is_told(read):
    read(CLEAN.encode("cp1252"))
    assert 'Windows-1252, which gives "José"' in str(read.last.warnings[0])


def test_fixed_width(read):
    text = "EXTRACT\nA007José MüllerT20202003040125000050M19790920\nANA Ann Lee    WL 201807010075000000F19780502\n"
    spans = [(1, 1), (2, 4), (5, 15), (16, 18), (19, 26), (27, 36), (37, 37), (38, 45)]
    positions = dict(zip(HEADER.strip().split(","), spans, strict=True))
    assert read(text, positions=positions, skip_rows=1, implied_decimals={"face_amount": 2}) == (ROWS, "")


def test_two_sheets_of_records_need_the_layout_to_choose(read, tmp_path):
    path = write_workbook(tmp_path / "p.xlsx", {"March": CELLS[:2], "April": CELLS})
    assert "more than one sheet" in read(path)[1]
    assert read(path, sheet="april") == (ROWS, "")


def test_a_number_too_long_for_a_workbook_is_refused(read, tmp_path):
    rows = [CELLS[0], ["A", 12345678901234567, *CELLS[1][2:]]]
    assert "too long for a spreadsheet" in read(write_workbook(tmp_path / "p.xlsx", {"Data": rows}))[1]


def test_a_large_file_is_read_on_two_threads_as_on_one(tmp_path, monkeypatch):
    path = tmp_path / "policies.csv"
    rows = (f"ASH,P{n},T20,2020-01-{n % 40 + 1:02},{n + 1}000,{'MF'[n % 2]},40\n" for n in range(300))
    path.write_text("company,policy_id,plan,issue_date,face_amount,sex,issue_age\n" + "".join(rows))

    def outcome():
        found = reading.Reading(path, POLICIES)
        return list(found.rows().rows()), found.problems

    alone = outcome()
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 2000)
    monkeypatch.setattr("treatybook.intake.columns.converting._MANY_ROWS", 1)
    assert outcome() == alone and (len(alone[0]), len(alone[1])) == (300, 7 * 9)
