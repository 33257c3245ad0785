"""What formulas mean, and what their writer is told when one is wrong."""

from datetime import date
from fractions import Fraction

import numpy as np
import pytest

from treatybook.core import exact
from treatybook.formulas.check import Vocabulary
from treatybook.formulas.evaluate import Missing, Result
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import FormulaError, Kind

KINDS = {"face": Kind.number, "nil": Kind.number, "plan": Kind.text, "is_joint": Kind.test, "issue_date": Kind.date}
VALUES = {
    "face": Fraction(250_000),
    "nil": Fraction(0),
    "plan": "WL",
    "is_joint": False,
    "issue_date": Fraction((date(2020, 3, 1) - date(1970, 1, 1)).days),
}


def result(text):
    return Formula(text, Vocabulary(KINDS)).evaluate(lambda name: Result(VALUES[name]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1_000_000 + 2.5 + .5 + 50%", Fraction(2_000_007, 2)),
        ("0.1 + 0.2 = 0.3", True),
        ("1 / 3 * 3", 1),
        ("2 + 3 * 4 - 10 / 5 - 1", 11),
        ("-2 ^ 2", -4),
        ("(-2) ^ 3", -8),
        ("2 ^ -2", Fraction(1, 4)),
        ("2 * -3 - -1", -5),
        ("= FACE / 1_000", 250),
        ("TRUE OR TRUE AND FALSE", True),
        ("NOT face > 1 OR TRUE", True),
        ('not is_joint and plan = "WL"', True),
        ("AND(face > 1, OR(is_joint, TRUE), NOT(is_joint))", True),
        ('plan = "wl"', False),
        ('plan & "-" & face / 100_000 + 1', "WL-3.5"),
        ('LEFT(plan) & MID("abcde", 2, 3) & RIGHT("xyz", 0) & RIGHT("xyz", 5) & TRIM(" a  b ")', "Wbcdxyza b"),
        ('plan & 1 IN ("WL1")', True),
        ('plan IN ("T20", "WL")', True),
        ('plan NOT IN ("T20", "WL")', False),
        ("face + 1 IN (1, 250_001)", True),
        ('IF(face >= 250_000, "big ""one""", "small")', 'big "one"'),
        ("MIN(3, 1, 2) + max(3, 1, 2) + ABS(-4)", 8),
        ("ROUND(2.345, 2)", Fraction(235, 100)),
        ("ROUND(-2.345, 2)", Fraction(-235, 100)),
        ("ROUND(1_250, -2)", 1300),
        ("FLOOR(10 / 2.5) + FLOOR(-0.5)", 3),
        ("BAND(face, 62%, 250_000, 55%, 1_000_000, 51%)", Fraction(55, 100)),
        ("BAND(face - 0.01, 62%, 250_000, 55%)", Fraction(62, 100)),
        ("BAND(issue_date, 1, DATE(2020, 3, 1), 2, DATE(2021, 01, 01), 3)", 2),
        ("issue_date - DATE(2020, 2, 1)", 29),
        ("MAX(issue_date, DATE(2020, 2, 1) + 30) = DATE(2020, 3, 2)", True),
        ("IF(nil = 0, 7, face / nil)", 7),
        ("EDATE(issue_date - 1, 12) = DATE(2021, 2, 28) AND EDATE(issue_date + 30, -1) = DATE(2020, 2, 29)", True),
        ("YEAR(issue_date - 61) * 100 + MONTH(issue_date - 61)", 201912),
        ("nil > 0 AND face / nil > 1", False),
        ("BAND(1, 5, 2, face / nil)", 5),
        ("(" * 50 + "1" + ")" * 50, 1),
        ("+".join(["nil", *["1"] * 1990]), 1990),
    ],
)
def test_a_formula_gives(text, expected):
    assert result(text) == (expected, None)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("face / (nil * 2)", "divides by zero, as nil * 2 is 0"),
        ("nil ^ -1", "divides by zero"),
        ("2 ^ (1 / 2)", "not a whole number"),
        ("9 ^ (9 ^ 9)", "20,000 digits"),
        ("10 ^ 20_000", "20,000 digits"),
        ("((face ^ 99) ^ 99) ^ 99", "20,000 digits"),
        ("10 ^ 15_000 * 10 ^ 15_000", "20,000 digits"),
    ],
)
def test_a_formula_has_no_value(text, reason):
    assert reason in result(text).missing


def test_a_value_may_come_up_to_the_limit():
    assert result("(10 ^ 19_999 + 10 ^ 19_999) / 10 ^ 19_999") == (2, None)


@pytest.mark.parametrize(
    ("text", "marked", "told"),
    [
        ("", "", "it is empty"),
        ("face *", "", "ends too soon"),
        ("fase * 2", "fase", 'Did you mean "face"?'),
        ("plan = WL", "WL", "between double quotes"),
        ("plan = 'WL'", "'", "double quotes"),
        ('plan = "WL', '"WL', "never closed"),
        ("MINN(1, 2)", "MINN", 'Did you mean "MIN"?'),
        ("2 * (face + 1", "(", "never closed"),
        ("face + 1)", ")", "closes nothing"),
        ("face + * 2", "*", "a value is needed"),
        ("face == 2", "=", "Write = to compare"),
        ("face != 2", "!", "Write <>"),
        ("2 face", "face", "operator"),
        ("MIN(face, 250,000)", "250,000", "1_000_000"),
        ("MIN(face, 1,500)", "1,500", "1_000_000"),
        ("face * 2,5", ",", "with a point"),
        ("MIN(face; 2)", ";", "commas"),
        ("face%", "%", "straight after a number"),
        ("1 < face < 5", "<", "Join them with AND"),
        ("2 ^ 3 ^ 2", "^", "brackets"),
        ("2 ^ 0.5", "0.5", "whole number"),
        ("face + plan", "plan", "this is text, where a number is needed"),
        ("face * is_joint", "is_joint", "IF(test, 1, 0)"),
        ("IF(face, 1, 2)", "face", "Compare it"),
        ('IF(is_joint, 1, "A")', '"A"', "a number is needed"),
        ("IF(is_joint, 1)", "IF(is_joint, 1)", "IF(test, then, else)"),
        ('plan < "X"', "plan", "a number or a date"),
        ("plan IN (1, 2)", "1", "text is needed"),
        ('plan IN "WL"', '"WL"', "brackets"),
        ('issue_date > "2020-01-01"', '"2020-01-01"', "DATE(2020, 1, 31)"),
        ("issue_date > 2020-01-01", "2020-01-01", "DATE(2020, 1, 31)"),
        ("DATE(2021, 2, 29)", "DATE(2021, 2, 29)", "not a date"),
        ("ROUND(face, face)", "face", "places"),
        ("BAND(face, 1, 10, 2, 5, 3)", "5", "must rise"),
        ("BAND(face, 1, 10, 2, 50)", "BAND(face, 1, 10, 2, 50)", "cannot take 5 arguments"),
        ('__import__("os").system("x")', ".", "no meaning"),
        ("(" * 51 + "1" + ")" * 51, "(", "50 levels"),
        ("-" * 60 + "1", "-", "50 levels"),
        ("1" + " " * 3999 + "+1", "+1", "4,000 characters"),
    ],
)
def test_bad_text_is_refused_at_its_place(text, marked, told):
    with pytest.raises(FormulaError) as refusal:
        Formula(text, Vocabulary(KINDS))
    error = refusal.value
    assert text[error.start : error.end] == marked
    assert told in str(error)


def test_the_message_shows_the_place_under_the_text():
    with pytest.raises(FormulaError) as refusal:
        Formula("50% * fase", Vocabulary(KINDS))
    assert str(refusal.value).splitlines() == [
        'At character 7 of the formula: nothing is named fase. Did you mean "face"?',
        "    50% * fase",
        "          ^^^^",
    ]


def test_a_formula_of_the_wrong_kind_is_refused():
    with pytest.raises(FormulaError, match="this is a number, where TRUE or FALSE is needed"):
        Formula("face", Vocabulary(KINDS), Kind.test)


def test_a_row_fails_only_by_what_it_needs():
    lacking = np.array([None, Missing("no rate"), Missing("no rate"), None], object)
    columns = {
        "face": Result(exact.whole(np.array([6, 6, 6, 6])), lacking),
        "nil": Result(exact.whole(np.array([2, 9, 1, 0]))),
    }
    value, missing = Formula("IF(nil > 5, 1, face / nil)", Vocabulary(KINDS)).evaluate(columns.get, 4)
    assert exact.at_rows(value, np.array([0, 1])) == [3, 1]
    assert missing.tolist() == [None, None, "no rate", "the formula divides by zero, as nil is 0"]


def test_only_the_rows_that_would_be_too_long_are_refused():
    value, missing = Formula("face ^ 9_000", Vocabulary(KINDS)).evaluate(
        {"face": Result(exact.whole(np.array([2, 1000])))}.get, 2
    )
    assert exact.at_rows(value, np.array([0])) == [2**9000]
    assert missing[0] is None and "20,000 digits" in missing[1]


def test_a_formula_prints_itself_with_its_values():
    formula = Formula("=((max(FACE-nil,0))*50%)/(2*(3))", Vocabulary(KINDS))
    assert formula.written() == "max(face − nil, 0) × 50% / (2 × 3)"
    assert formula.written({"face": "250,000.00", "nil": "-5.00"}.get) == "max(250,000.00 + 5.00, 0) × 50% / (2 × 3)"
