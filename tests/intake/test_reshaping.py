"""A layout's keep, derive and repeated_for."""

from datetime import date

import pytest
from pydantic import ValidationError

from tests.intake.test_row_fates import read, said  # noqa: F401
from tests.intake.workbooks import write_workbook
from treatybook.core.periods import day_number
from treatybook.intake.files import delimited
from treatybook.intake.records.formats import FACULTATIVE
from treatybook.terms.layout import Layout

# ruff: noqa: F811
HEADER = "Policy No;Plan;Issued;Face;Sex;Class;Smoker;Units (n);Prem 1;Prem 2;Key\n"
ONE = "P1;T20;04/03/2020;500000;M;Standard;N;1,5;10,10;0,20;AB-0012\n"
TWO = "P2;WL;20/03/2021;300000;F;Standard;Y;2;;;CD-0345\n"
TEXT = HEADER + ONE + TWO


@pytest.mark.parametrize(
    ("name", "formula", "column", "expected"),
    [
        ("risk_class", 'LEFT(Class) & IF(smoker = "Y", "SM", "NS")', "risk_class", ["SNS", "SSM"]),
        ("policy_id", "Policy_No & RIGHT(Key, 4)", "policy_id", ["P10012", "P20345"]),
        ("life_id", '"L" & VALUE(MID(Key, 4, 4))', "life_id", ["L12", "L345"]),
        ("life_id", '"L" & Prem2', "life_id", ["L0,20", ""]),
        ("face_amount", 'COLUMN("Units (n)") * 1_000', "face_cents", [150_000, 200_000]),
        ("face_amount", "COLUMN(8) * face_amount", "face_cents", [75_000_000, 60_000_000]),
        ("annual_premium", "Prem1 + Prem2", "annual_premium_cents", [1030, -1]),
        ("annual_premium", 'IF(Plan = "T20", Prem1, Face / 100)', "annual_premium_cents", [1010, 300_000]),
        ("table_rating", 'IF(Face > 400_000, 2, "")', "table_rating", [2, 0]),
        ("issue_age", "YEAR(Issued) - 1980", "issue_age", [40, 41]),
        ("issue_age", "Issued - DATE(2020, 3, 1) > 100", "issue_age", None),
        ("birth_date", "Issued - 4", "birth_day", [day_number(date(2020, 2, 29)), day_number(date(2021, 3, 16))]),
        ("issue_date", "LEFT(Issued, 10)", "issue_day", [day_number(date(2020, 3, 4)), day_number(date(2021, 3, 20))]),
    ],
)
def test_a_column_is_derived(read, name, formula, column, expected):
    found = read(TEXT, derive={name: formula})
    assert [row[column] for row in found.rows] == (expected or [])
    assert bool(found.problems) == (expected is None)


def test_the_smoker_has_his_own_class_by_codes_of_what_is_derived(read):
    codes = {"risk_class": {"StandardN": "SNS", "StandardY": "SSM"}}
    found = read(TEXT, derive={"risk_class": "Class & Smoker"}, codes=codes)
    assert [row["risk_class"] for row in found.rows] == ["SNS", "SSM"]


@pytest.mark.parametrize(
    ("keep", "kept"),
    [
        ('Smoker = "N"', ["P1"]),
        ("Face < 400_000", ["P2"]),
        ("Issued >= DATE(2020, 4, 1)", ["P2"]),
        ('Prem1 <> "" AND Prem1 > 10', ["P1"]),
        ("RIGHT(Key, 3) IN (12, 13)", ["P1"]),
        ('plan = "UL"', []),
    ],
)
def test_rows_are_kept_and_totals_are_of_all(read, keep, kept):
    found = read(TEXT + "Total;2;;800000;;;;;10,10;;", keep=keep)
    assert ([row["policy_id"] for row in found.rows], found.problems) == (kept, [])


def test_other_types_of_record_may_have_other_sizes(read):
    text = "Type,Policy No,Plan,Issued,Face,Sex\nD,P1,T20,2020-01-15,1000,M\nA,P1,1 High St\nD,P2,T20\n"
    found = read(text, keep='Type = "D"')
    assert (len(found.rows), [(one.row, one.kind) for one in found.problems]) == (1, [(4, "row")])
    assert [one.row for one in read(text, keep='plan = "T20"').problems] == [3, 4]


@pytest.mark.parametrize(
    ("layout", "told"),
    [
        ({"keep": "Prem1 > 5"}, "row 3, Prem 1: is empty, so the layout's keep cannot be worked out"),
        ({"derive": {"face_amount": "Face / (2 - COLUMN(8))"}}, "row 3, face_amount: the layout's derive.face_amount"),
        ({"derive": {"face_amount": 'IF(Sex = "F", Key * 1, 5)'}}, 'row 3, Key: "CD-0345" is not a number'),
        ({"derive": {"face_amount": "Face / IF(Face = 300_000, 7, 1)"}}, "has more than 2 decimals"),
    ],
)
def test_a_row_that_cannot_be_worked_out_is_that_rows_problem(read, layout, told):
    found = read(TEXT, **layout)
    assert len(found.rows) == len(found.problems) == 1 and told in said(found.problems)
    assert found.problems[0].kind in ("formula", "value")


@pytest.mark.parametrize(
    ("keep", "told"),
    [('Smokr = "Y"', 'Did you mean "Smoker"?'), ("Smoker = Y", "double quotes"), ('COLUMN(12) = ""', "has 11 columns")],
)
def test_a_formula_is_checked_against_the_header(read, keep, told):
    (problem,) = read(TEXT, keep=keep).problems
    assert problem.kind == "layout" and told in str(problem)


@pytest.mark.parametrize(
    ("layout", "told"),
    [
        ({"keep": "Face"}, "TRUE or FALSE is needed"),
        ({"keep": "ToDt > FromDt"}, "DATEVALUE"),
        ({"keep": '[Policy No] = "1"'}, "Policy_No"),
        ({"keep": 'Policy No = "1"'}, "Policy_No"),
        ({"derive": {"plan": "LEFTT(Plan, 2)"}}, "LEFT"),
        ({"derive": {"plan": "MID(Plan, 0, 2)"}}, "from 1"),
        ({"derive": {"plan": "COLUMN(Plan)"}}, "neither a header nor a position"),
        ({"trailer_record": {"starts": "T", "count": [9, 2]}}, "first and last"),
        ({"policies": {"add_up": ["face_amount"]}}, "needs repeated_for"),
        ({"header_record": {"starts": "T"}, "claims": {"trailer_record": {"starts": "T"}}}, "start alike"),
        ({"trailer_record": {"starts": "T", "count": 2}, "policies": {"positions": {"plan": [1, 2]}}}, "no cells"),
        ({"columns": {"plan": "Tarif"}, "derive": {"plan": "Product"}}, "keep one"),
    ],
)
def test_a_layout_is_checked_by_itself(layout, told):
    with pytest.raises(ValidationError, match=told):
        Layout(**layout)


def test_the_header_is_known_by_the_columns_that_formulas_read(read):
    derive = {"policy_id": "A", "plan": "B", "issue_date": "C", "face_amount": "D", "sex": "E"}
    found = read("Extract,of,policies,at,March\nA,B,C,D,E\nP1,T20,2020-01-15,1000,M\nTotal,,,1000,", derive=derive)
    assert (len(found.rows), found.problems) == (1, [])


def test_implied_decimals_count_once(read):
    text = "Policy No,Plan,Issued,Face,Sex,Prem\nP1,T20,2020-01-15,100050,M,250\n"
    derive = {"face_amount": "Face * 2", "annual_premium": "Prem * 12"}
    implied = {"face_amount": 2, "annual_premium": 2}
    (row,) = read(text, derive=derive, implied_decimals=implied, keep="Face < 2_000").rows
    assert (row["face_cents"], row["annual_premium_cents"]) == (200_100, 3_000)


def test_a_workbooks_numbers_and_dates(read, tmp_path):
    rows = [["Pol", "Cov", "Plan", "Issued", "Face", "Sex"], [7, 1, "T20", date(2020, 1, 15), 0.1, "M"]]
    derive = {"policy_id": 'Pol & "-" & Cov', "face_amount": "Face * 3"}
    path = write_workbook(tmp_path / "p.xlsx", {"Data": rows})
    (row,) = read(path, derive=derive, keep='Cov = "1" AND Cov = 1 AND MONTH(Issued) = 1').rows
    assert (row["policy_id"], row["face_cents"]) == ("7-1", 30)


SHARES = "policy_id,treaty,Re,amount,rating\nP1,F,N,60,2\nP2,F,N,5,\nP1,F,H,40.5,2\n"


def test_repeats_are_merged_however_far_apart(read, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 20)
    found = read(SHARES + "Total,,,105.5,", FACULTATIVE, repeated_for=["Re"], add_up=["amount"])
    assert [(row["source_row"], row["amount_cents"], row["table_rating"]) for row in found.rows] == [
        (2, 10_050, 2),
        (3, 500, -1),
    ]
    assert (found.problems, found.fates["merged repeat"]) == ([], 1)


@pytest.mark.parametrize(
    ("old", "new", "added", "told"),
    [
        ("", "", [], '"40.50" differs from "60.00" in row 2'),
        ("40.5,2", "40.5,4", ["amount"], 'table_rating: "4" differs from "2"'),
        ("F,H", "F,N", ["amount"], "for the same Re"),
        ("40.5", "?", ["amount"], "is not a number"),
    ],
)
def test_a_record_with_a_bad_repeat_is_held_back_whole(read, old, new, added, told):
    found = read(SHARES.replace(old, new), FACULTATIVE, repeated_for=["Re"], add_up=added)
    assert [row["policy_id"] for row in found.rows] == ["P2"]
    assert sorted(problem.row for problem in found.problems) == [2, 4] and told in said(found.problems)


def test_nothing_is_added_up_while_a_row_may_be_part_of_any_record(read):
    found = read(SHARES.replace("P1,F,H", ",F,H"), FACULTATIVE, repeated_for=["Re"], add_up=["amount"])
    assert "layout" in [problem.kind for problem in found.problems]
