"""Titles, footers and picked rows that may mean more than they seem to, and the ways to pass them."""

import re
import tomllib

import pytest

from tests.intake.outcomes import Outcome
from tests.intake.workbooks import write_workbook
from treatybook.intake.records.formats import POLICIES
from treatybook.intake.records.listings import OF_A_LISTING

HEADER = "policy_id,plan,issue_date,sex,birth_date,face_amount"
ROWS = [
    "P1,T10,2024-01-15,M,1980-04-22,500000",
    "P2,WL,2024-02-20,F,1975-09-30,250000",
    "P3,T10,2024-03-25,F,1968-01-23,300000",
]


@pytest.fixture
def read(tmp_path):
    return lambda *lines, **layout: Outcome(tmp_path, "\n".join(lines) + "\n", **layout)


def with_column(name, *cells):
    return [f"{HEADER},{name}", *(f"{row},{cell}" for row, cell in zip(ROWS, cells, strict=True))]


def assert_a_doubt(read, lines, words, **layout):
    """It is a warning, and under strict a refusal, which the key that ends its remedy lifts."""
    lax, strict = read(*lines, **layout), read(*lines, strict=True, **layout)
    assert words in lax.warning and not lax.problems
    assert words in strict.refusal and {one.kind for one in strict.problems} == {"doubt"}
    key = re.findall(r"\w+ = (?:\[.*?\]|true)", strict.problems[0].remedy)[-1]
    assert not read(*lines, strict=True, **layout, **tomllib.loads(key)).problems


@pytest.mark.parametrize("cells", [("Active", "Lapsed", "Pending"), ("Lapsed", "Lapsed", "Pending"), "ALA"])
def test_a_column_that_only_picks_rows_is_still_doubtful(read, cells):
    assert_a_doubt(read, with_column("Status", *cells), "could be a status", keep='Status <> "Pending"')


def test_unless_the_kept_rows_have_one_value(read):
    done = read(*with_column("Status", "Active", "Pending", "Active"), keep='Status <> "Pending"', strict=True)
    assert done["policy_id"] == ["P1", "P3"]


def test_a_keep_that_picks_nothing_is_doubtful(read):
    assert_a_doubt(read, with_column("Rec", *"111"), "keep picks none", keep='Rec = "01"')
    assert not read(f"{HEADER},Rec", keep='Rec = "01"', strict=True).problems


@pytest.mark.parametrize(
    "line", ["New this month: 1 policy", "Reinstated (2 policies)", "New business: total face 9000"]
)
def test_a_figure_among_other_words_is_at_most_doubtful(read, line):
    assert_a_doubt(read, [line, HEADER, *ROWS], "may be")
    assert_a_doubt(read, [HEADER, *ROWS, line], "may be")


@pytest.mark.parametrize(
    "footer",
    [
        "Total T10,,,,,800000\nTotal WL,,,,,250000\nGrand total,,,,,1050000",
        "Total M,,,,,500000\nTotal F,,,,,550000\nwl total,,,,,250000",
        "Total,T10,,,,800000\nTotal T10 F,,,,,300000",
        "Total plan T10 (2 policies),,,,,800000",
        "Average,,,,,350000\nMin,,,,,250000\nMaximum face,,,,,500000\nMean,T10,,,,400000",
        "Total (3),,,,,1050000",
        "Total face 1.05m",
        "Total face amount: $1.1 million",
        "Total 1050K",
    ],
)
def test_a_correct_footer_passes(read, footer):
    assert read(HEADER, *ROWS, footer, strict=True)["policy_id"] == ["P1", "P2", "P3"]


def test_a_wrong_total_of_a_group_is_refused(read):
    assert "the rows add up to 800000.00" in read(HEADER, *ROWS, "Total T10,,,,,900000").refusal


@pytest.mark.parametrize("footer", ["Total Male,,,,,500000", "Total (4),,,,,1050000", "Total face 1.15m"])
def test_a_footer_that_may_be_wrong_is_doubtful(read, footer):
    assert_a_doubt(read, [HEADER, *ROWS, footer], "may be")


def test_a_total_beside_the_header_is_checked(tmp_path):
    for total, is_refused in ((1050000, False), (1150000, True)):
        rows = [[*HEADER.split(","), None, "Total face", total], *(row.split(",") for row in ROWS)]
        write_workbook(path := tmp_path / f"{total}.xlsx", {"Sheet1": rows})
        assert bool(Outcome(tmp_path, path, strict=True).problems) == is_refused


def test_a_record_is_not_taken_for_an_average_or_left_out_by_its_label(read):
    assert "plan: is empty" in read(HEADER, "MAX,,2024-01-15,M,1980-04-22,500000").refusal
    assert read(HEADER, *ROWS, ignore_labels=["P1"])["policy_id"] == ["P1", "P2", "P3"]


@pytest.mark.parametrize("heading", ["Lapsed policies", "Policies lapsed during March 2024", "Open quotes"])
def test_policies_under_a_heading_of_endings_are_doubtful(read, heading):
    assert_a_doubt(read, [heading, HEADER, *ROWS], "not in force")
    assert_a_doubt(read, [HEADER, *ROWS[:2], heading, ROWS[2]], "not in force")
    assert not read(HEADER, *ROWS, heading, strict=True).problems
    statuses = with_column("status", *["in_force"] * 3)
    assert not read(heading, *statuses, fields=[*POLICIES, *OF_A_LISTING], strict=True).problems


def test_a_title_may_say_what_is_left_out(read):
    assert not read("In force excluding lapsed policies", HEADER, *ROWS, strict=True).problems


def repeats(*parts):
    return [f"{HEADER},Re", *(f"P1,T10,2024-01-15,M,1980-04-22,{face},{name}" for name, face in parts)]


def test_a_total_among_the_repeats_is_checked_and_not_added(read):
    layout = {"repeated_for": ["Re"], "add_up": ["face_amount"]}
    for parts in ([("A", 300), ("B", 200), ("Total", 500)], [("TOTAL", 500), ("A", 500)], [("Total", 500)]):
        assert read(*repeats(*parts), **layout)["face_cents"] == [50000]
    assert "other rows add up to 300.00" in read(*repeats(("A", 300), ("Total", 500)), **layout).refusal
    assert_a_doubt(read, repeats(("A", 300), ("B", 200), ("ALL", 500)), "may be the total", **layout)
    assert read(*repeats(("A", 300), ("ALL", 200)), strict=True, **layout)["face_cents"] == [50000]


def test_a_short_note_keeps_its_problem(read):
    assert "EUR" in read(HEADER, *ROWS[:2], "All amounts in EUR", ROWS[2], strict=True).refusal
