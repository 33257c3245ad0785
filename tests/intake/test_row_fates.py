"""Every row has one fate, and every count or total that a file states is checked."""

from collections import namedtuple
from random import Random

import pytest

from tests.intake.workbooks import write_workbook
from treatybook.core.problems import Refused
from treatybook.intake import reading
from treatybook.intake.files import delimited
from treatybook.intake.reading import Reading
from treatybook.intake.records.formats import POLICIES
from treatybook.terms.layout import FileLayout

HEADER = "POL_NO|PLAN_CODE|ISSUE_DT|FACE_AMT|SEX|BIRTH_DT\n"
P1, P2 = "P1|T20|20200115|500000.00|M|19700520\n", "P2|T20|20210220|300000.00|F|19800725\n"
BOTH = HEADER + P1 + P2
SPANS = [(2, 4), (5, 7), (8, 15), (16, 25), (26, 26), (27, 34)]
POSITIONS = dict(zip(("policy_id", "plan", "issue_date", "face_amount", "sex", "birth_date"), SPANS, strict=True))
FIXED = {"positions": POSITIONS, "implied_decimals": {"face_amount": 2}}
D1, D2 = "DP1 T20202001150050000000M19700520\n", "DP2 T20202102200030000000F19800725\n"
Read = namedtuple("Read", "rows problems warnings fates")


@pytest.fixture
def read(tmp_path):
    def read(content, fields=POLICIES, **layout):
        path = content
        if isinstance(content, str):
            (path := tmp_path / "policies.txt").write_text(content, "utf-8")
        try:
            done = Reading(path, fields, FileLayout(**layout), {"company": "A"})
            rows = done.rows()
        except Refused as refused:
            return Read([], refused.problems, [], {})
        return Read(list(rows.take(rows["sound"]).rows()), done.problems, done.warnings, done.fates())

    return read


def said(problems):
    return "\n".join(map(str, problems))


COUNTS = [
    "Total policies: {n}",
    "TOTAL RECORDS|{n}",
    "TOTAL RECORDS|{n}||||",
    "({n} rows affected)",
    "({n} row(s) affected)",
    "({n} rows)",
    "{n} rows selected.",
    "{n} records",
    "{n}|records",
    "Record count: {n}",
    "Record count|{n}",
    "RECORD_COUNT={n}",
    "# rows: {n}",
    "Count|{n}||||",
    "Number of policies: {n}",
    "No. of records = {n}",
    "Policies: {n}",
    "Anzahl: {n}",
    "Anzahl Datensätze|{n}",
    "Nombre de lignes : {n}",
    "*** END OF FILE - {n} RECORDS ***",
    "Total|{n}",
    "Total|{n}||800000.00||",
    "Total ({n} policies)|||800000.00||",
    "TOTAL|{n}|800000.00",
    "TRL|{n}|800000.00",
    "TRL|20240331|00000{n}|80000000",
    "T|{n}",
    "EOF|{n}",
    "TRL0000{n}",
    "{n} rows in set (0.00 sec)",
    "Records: {n}, total face amount: 800,000.00",
    "Records|{n}|Total|800000",
]
SUMS = [
    "Total|||{x}||",
    "|||{x}||",
    "Total policies|||{x}||",
    "Total face amount: {x}",
    "Control total: {x}",
    "Total|{x}",
    "Summe|{x}",
    "TRL|2|{x}",
    "2 policies, total {x}",
]


@pytest.mark.parametrize("form", COUNTS + SUMS)
def test_a_count_or_total_under_the_records_is_checked(read, form):
    right, wrong = (read(BOTH + form.format(n=n, x=x), strict=True) for n, x in ((2, "800000.00"), (3, "800000.01")))
    assert (len(right.rows), right.problems) == (2, [])
    assert {problem.kind for problem in wrong.problems} == {"total"}


@pytest.mark.parametrize(
    "form",
    ["In force, 31 March 2024 ({n} policies)", "Record count|{n}", "Total face: {x}", "Total|||{x}||", "Rows: {n}"],
)
@pytest.mark.parametrize("layout", [{}, {"skip_rows": 1}])
def test_and_so_is_one_in_a_title(read, form, layout):
    right, wrong = (read(f"{form.format(n=n, x=x)}\n{BOTH}", **layout) for n, x in ((2, 800000), (3, 900000)))
    assert (right.problems, right.warnings) == ([], [])
    assert [(problem.kind, problem.row) for problem in wrong.problems] == [("total", 1)]


@pytest.mark.parametrize(
    "line",
    [
        "March 2024 policies",
        "Q1 2024 transactions",
        "Claims 2024",
        "Total Life Company 2024",
        "Page 1 of 3",
        "Run on 31/03/2024 at 10:15 by user 7",
        "Rejected records: 0",
        "Sum assured over 100,000",
        "Policy 123 was withdrawn",
        "Lines 1 to 50",
        "Certificate: 5",
        "Transactions: 202403",
        "HDR|ASH|20240331|INFORCE",
    ],
)
def test_other_figures_are_no_counts(read, line):
    assert read(f"{line}\n{BOTH}", strict=True)[1:3] == ([], [])


@pytest.mark.parametrize("label", ["Subtotal 1", "Total for 20 year term", "Total 10 year policies", "Total plan 20"])
def test_a_number_in_a_totals_label_is_no_figure(read, label):
    assert read(f"{BOTH}{label}|||800000||", strict=True)[1:3] == ([], [])


def test_a_figure_that_may_be_of_something_else_is_only_doubtful(read):
    text = BOTH + "Note that 5 policies were reinstated\n"
    assert not read(text).problems and "may be the count" in said(read(text).warnings)
    assert [problem.kind for problem in read(text, strict=True).problems] == ["doubt"]


def test_policies_are_counted_without_their_riders(read):
    text = HEADER.replace("\n", "|coverage_id\n") + P1.replace("\n", "|\n") + P1.replace("\n", "|R\n")
    assert not read(text + "Total policies: 1").problems
    assert read(text + "Total records: 1").problems


def test_subtotals_and_what_follows_the_last_total(read):
    parts = f"{HEADER}{P1}Subtotal|||500000||\n{P2}Subtotal|||300000||\n"
    assert not read(parts + "Total|||800000||", strict=True).problems
    assert "add up to 800000.00" in said(read(parts + "Total|||300000||").problems)
    assert "has 1 record after it" in said(read(f"{HEADER}{P1}Total|||500000||\n{P2}", strict=True).problems)
    assert not read(f"Records: 1\n{HEADER}{P1}Records: 1\n{HEADER}{P2}", strict=True).problems


@pytest.mark.parametrize("amount", ["3OOOOO", "", "300|000"])
def test_an_unreadable_amount_leaves_the_sum_unchecked_but_not_the_count(read, amount):
    text = BOTH.replace("300000.00", amount)
    found = read(text + "Total|2||800000||")
    assert [problem.row for problem in found.problems] == [3] and "not checked" in said(found.warnings)
    assert "total" in [problem.kind for problem in read(text + "Total|3||800000||").problems]


def test_another_bad_cell_leaves_the_sum_checked(read):
    found = read(BOTH.replace("|F|", "|?|") + "Total|||700000||")
    assert [problem.kind for problem in found.problems] == ["value", "total"]


@pytest.mark.parametrize(
    ("text", "layout", "row"),
    [
        (P1 + HEADER + P2, {}, 1),
        (P1 + HEADER + P2, {"skip_rows": 1}, 1),
        (HEADER + P1 + "Policy P2 T20 2021-02-20 300000 F 1980-07-25\n", {}, 3),
        (HEADER + P1 + "AB 12345|||||\n", {}, 3),
    ],
)
def test_a_row_that_may_be_a_record_is_doubtful(read, text, layout, row):
    assert [(one.kind, one.row) for one in read(text, **layout).warnings] == [("doubt", row)]
    assert "may be a record" in said(read(text, strict=True, **layout).problems)


def test_a_second_header_in_another_order_is_refused(read):
    swapped = "pol_no|PLAN_CODE|BIRTH_DT|FACE_AMT|SEX|ISSUE_DT\n"
    assert [(one.kind, one.row) for one in read(HEADER + P1 + swapped + P2).problems] == [("header", 3)]


def test_the_fates_are_counted(read):
    text = f"In force\n\n{BOTH}{HEADER}P3|T20|?|1|M|\nP4|X|?|1|M|\nTotal|||800002||\nEnd of report\n"
    assert read(text, keep='plan <> "X"').fates == {
        "title": 1,
        "header": 1,
        "repeated header": 1,
        "records": 2,
        "left out by keep": 1,
        "refused": 1,
        "total": 1,
        "note": 1,
        "empty": 1,
    }


def test_a_workbook_has_the_same_fates(read, tmp_path):
    rows = [["Policies:", 2], [], *(line.split("|") for line in BOTH.split()), [], ["Total", "", "", 800000]]
    found = read(write_workbook(tmp_path / "p.xlsx", {"Data": rows}))
    assert (found.problems, found.fates) == ([], {"title": 1, "header": 1, "records": 2, "total": 1, "empty": 2})
    rows[0][1] = 3
    assert "there are 2 rows" in said(read(write_workbook(tmp_path / "q.xlsx", {"Data": rows})).problems)


TRAILER = {"starts": "TRL", "count": 2, "sums": {"face_amount": 3}}
WRAPPED = {"header_record": {"starts": "HDR"}, "trailer_record": TRAILER}
BATCHES = {
    "batch_header": {"starts": "BH"},
    "batch_trailer": {"starts": "BT", "count": 2},
    "trailer_record": {"starts": "TRL", "count": 2, "count_includes": ["batch_header", "batch_trailer", "header"]},
}
FIXED_WRAPPED = FIXED | {
    "header_record": {"starts": "H"},
    "trailer_record": {"starts": "T", "count": [2, 10], "sums": {"face_amount": [11, 25]}},
}


@pytest.mark.parametrize(
    ("text", "layout", "told"),
    [
        (f"HDR|A\n{BOTH}TRL|2|800000.00", WRAPPED, ""),
        (f"{HEADER}HDR|A\n{P1}{P2}TRL|2|800000.00|||", WRAPPED, ""),
        (f"HDR|A\n{HEADER}{P1}TRL|1|500000\nHDR|A\n{HEADER}{P2}TRL|1|300000", WRAPPED, ""),
        (f"HDR|A\n{HEADER}TRL|0|0", WRAPPED, ""),
        (f"HDR|A\n{BOTH}TRL|3|800000.00", WRAPPED, "there are 2 rows"),
        (f"HDR|A\n{BOTH}TRL|2|80000000", WRAPPED, "add up to 800000.00"),
        (f"HDR|A\n{BOTH}TRL|2", WRAPPED, "is not a number"),
        (f"HDR|A\n{BOTH}", WRAPPED, "has no trailer record at its end"),
        (f"HDR|A\n{HEADER}{P1}TRL|1|500000\n{P2}", WRAPPED, "has no trailer record at its end"),
        (f"HDR|A\n{HEADER}{P1}HDR|A\n{P2}TRL|1|300000", WRAPPED, "has no trailer record before row 4"),
        (f"{BOTH}TRL|2|800000.00", WRAPPED, "has no header record"),
        (f"{BOTH}TRL|2|80000000", {"trailer_record": TRAILER | {"implied_decimals": 2}}, ""),
        (f"{BOTH}TRL|4|800000", {"trailer_record": TRAILER | {"count_includes": ["header", "trailer_record"]}}, ""),
        (f"HDR|3\n{BOTH}", {"header_record": {"starts": "HDR", "count": 2}}, "there are 2 rows"),
        (f"{BOTH}TRL|2|1", {"trailer_record": TRAILER | {"sums": {"Fase_amt": 3}}}, 'Did you mean "FACE_AMT"'),
        (f"{HEADER}BH\n{P1}BT|1\nBH\n{P2}BT|1\nTRL|7", BATCHES, ""),
        (f"{HEADER}BH\n{P1}{P2}BT|1\nBH\nBT|1\nTRL|7", BATCHES, "there are 0 rows"),
        (f"{HEADER}BH\n{P1}BT|1\n{P2}BT|1\nTRL|6", BATCHES, "has no batch header after row 4"),
        (f"HASH LIFE 20240331\n{D1}{D2}T000000002000000080000000", FIXED_WRAPPED, ""),
        (f"HASH LIFE 20240331\n{D1}T000000002000000080000000", FIXED_WRAPPED, "add up to 500000.00"),
        (f"{D1}{D2}T000000002000000080000000", FIXED, ""),
        (f"{D1}T000000002000000080000000", FIXED, "trailer_record"),
        (f"{D1}{D2}TOTAL RECORDS: 2", FIXED, ""),
        (f"{D1}{D2}TOTAL RECORDS: 3", FIXED, "there are 2 rows"),
    ],
)
def test_header_and_trailer_records(read, text, layout, told):
    problems = read(text, **layout).problems
    assert told in said(problems) and bool(problems) == bool(told)
    assert {problem.kind for problem in problems} <= {"total", "layout"}


def test_a_record_that_starts_as_a_trailer_does_is_a_record(read):
    layout = {"trailer_record": {"starts": "TRL", "count": 2}}
    assert len(read(HEADER + P1.replace("P1", "TRL") + P2.replace("P2", "TRL7") + "TRL|2", **layout).rows) == 2


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_no_row_can_be_added_moved_repeated_or_cut_unnoticed(read, seed, monkeypatch):
    """A file that is accepted has given each record that it holds, and they are those that were sent."""
    draw, accepted = Random(seed), 0
    monkeypatch.setattr(reading, "_BLOCKS_KEPT", 2)
    for _ in range(30):
        monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", draw.choice([90, 10_000]))
        faces = draw.sample(range(1000, 900_000), draw.randrange(2, 6))
        records = {f"P{at}|T20|20200115|{face}|M|19700520": face for at, face in enumerate(faces)}
        closing = draw.choice(["TRL|{n}|{x}", "Total|||{x}||", "({n} rows)", "Record count|{n}", ""])
        title = "In force ({n} records)" if not closing else draw.choice(["In force", ""])
        lines = [line.format(n=len(faces), x=sum(faces)) for line in (title, HEADER.strip(), *records, closing)]
        layout = {"trailer_record": TRAILER} if "TRL" in closing and draw.random() < 0.5 else {}
        line, other = draw.choice(list(records)), draw.choice(["", HEADER.strip(), "End of page", "-----"])
        change = draw.choice(["add", "move", "repeat", "cut", "shorten", "clutter"])
        if change in ("move", "cut", "shorten"):
            lines.remove(line)
        added = {"add": "P9|T20|20200115|77|F|19700520", "cut": "", "shorten": line[: draw.randrange(1, 22)]}
        lines.insert(draw.randrange(len(lines) + 1), other if change == "clutter" else added.get(change, line))
        found = read("\n".join(lines) + "\n", strict=True, **layout)
        assert sum(found.fates.values()) == len(lines), lines
        assert not (change == "clutter" and found.problems), lines
        if not found.problems:
            assert sorted(row["face_cents"] for row in found.rows) == sorted(100 * face for face in faces), lines
            assert sum((one.startswith("P") and "|M|" in one) or "|F|" in one for one in lines) == len(faces), lines
            accepted += 1
    assert accepted > 3
