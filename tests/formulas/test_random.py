"""Seeded random formulas against plain Fractions, and damaged ones against the parser and the evaluator."""

import re
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from tests.formulas.random_formulas import NUMBERS, ROUNDS, plainly, random_number, random_row, random_test, random_text
from treatybook.core import exact
from treatybook.formulas.check import Vocabulary
from treatybook.formulas.evaluate import Missing, Result
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import FormulaError, Kind

KINDS = {**dict.fromkeys((*NUMBERS, "gone"), Kind.number), "plan": Kind.text, "is_joint": Kind.test}
PIECES = [
    *"()+-*/^<>=&,%\"'._ \n\x00é\ud800٣",
    "IF(",
    "MAX",
    "LEFT(",
    " AND ",
    " NOT ",
    " IN ",
    "9" * 30,
    "^99",
    "^-9_999",
    "DATE(",
    "TRUE",
    "1e9",
]

pytestmark = pytest.mark.filterwarnings("error")


def in_columns(formula, rows):
    """Each row's value, or None."""
    lacking = np.array([Missing("it is gone") if row["gone"] is None else None for row in rows], object)
    columns = {name: Result(exact.fractions([Fraction(row[name]) for row in rows])) for name in NUMBERS}
    columns["gone"] = Result(exact.fractions([row["gone"] or Fraction(0) for row in rows]), lacking)
    columns["plan"] = Result(np.array([row["plan"] for row in rows], object))
    columns["is_joint"] = Result(np.array([row["is_joint"] for row in rows]))
    value, missing = formula.evaluate(columns.get, len(rows))
    if isinstance(value, bool | str | np.ndarray):
        values = value.tolist() if isinstance(value, np.ndarray) else [value] * len(rows)
    else:
        values = exact.at_rows(value, np.arange(len(rows)))
    reasons = missing if isinstance(missing, np.ndarray) else [missing] * len(rows)
    return [None if reason else one for one, reason in zip(values, reasons, strict=True)]


def alone(formula, row):
    def read(name):
        if row[name] is None:
            return Result(Fraction(0), Missing("it is gone"))
        return Result(Fraction(row[name]) if name in NUMBERS else row[name])

    value, missing = formula.evaluate(read)
    return None if missing else value


@pytest.mark.parametrize("seed", range(4 * ROUNDS))
def test_columns_and_single_rows_agree_with_plain_fractions(seed):
    draw, valued = Random(seed), 0
    for _ in range(100):
        made = draw.choice([random_number, random_number, random_test])(draw, draw.randrange(1, 5))
        rows = [{**row, "long": Fraction(row["long"])} for row in (random_row(draw) for _ in range(12))]
        formula, expected = Formula(made.text, Vocabulary(KINDS)), [plainly(made, row) for row in rows]
        assert in_columns(formula, rows) == expected, made.text
        assert [alone(formula, row) for row in rows[:3]] == expected[:3], made.text
        valued += sum(value is not None for value in expected)
    assert valued > 600


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_text_is_cut_and_joined_as_it_is_character_by_character(seed):
    draw, valued = Random(seed), 0
    for _ in range(100):
        made, rows = random_text(draw, draw.randrange(1, 4)), [random_row(draw) for _ in range(8)]
        formula, expected = Formula(made.text, Vocabulary(KINDS), Kind.text), [plainly(made, row) for row in rows]
        assert in_columns(formula, rows) == expected, made.text
        printed = Formula(formula.written().replace("×", "*"), Vocabulary(KINDS))
        assert [alone(printed, row) for row in rows[:3]] == expected[:3], made.text
        valued += sum(value is not None for value in expected)
    assert valued > 300


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_a_printed_formula_reads_back_as_the_same_formula(seed):
    draw = Random(seed)
    for _ in range(150):
        formula = Formula(random_number(draw, draw.randrange(1, 5)).text, Vocabulary(KINDS))
        typed = re.sub(r"(?<=\d),(?=\d)", "_", formula.written()).replace("×", "*").replace("−", "-")
        row = random_row(draw)
        assert alone(Formula(typed, Vocabulary(KINDS)), row) == alone(formula, row), formula.text


@pytest.mark.parametrize("seed", range(2 * ROUNDS))
def test_damaged_text_is_refused_at_a_place_or_else_is_worked(seed):
    draw, outcomes = Random(seed), set()
    for _ in range(500):
        text = draw.choice([random_number, random_test, random_text])(draw, draw.randrange(3)).text
        for _ in range(draw.randrange(1, 4)):
            at = draw.randrange(len(text) + 1)
            text = text[:at] + draw.choice([*PIECES, "", text[:at]]) + text[at + draw.choice([0, 0, 1, 4]) :]
        try:
            formula = Formula(text, Vocabulary(KINDS))
        except FormulaError as error:
            assert 0 <= error.start <= len(text) and error.start < error.end, text
            assert error.remedy and "^" in str(error).splitlines()[-1], text
            outcomes.add("refused")
        else:
            rows = [random_row(draw) for _ in range(3)]
            assert in_columns(formula, rows) == [alone(formula, row) for row in rows], text
            assert formula.written()
            outcomes.add("worked")
    assert outcomes == {"refused", "worked"}


def test_the_deepest_and_longest_formulas_allowed_do_not_exhaust_the_stack():
    rows = [{**random_row(Random(seed)), "long": Fraction(1, 3) + Fraction(1, 10**24)} for seed in range(3)]
    for text in (
        "IF(is_joint AND 1 + 1 * " * 36 + "long" + " > 0, 1, 2)" * 36,
        "FLOOR(" + "+".join(["long"] * 790) + ")",
    ):
        formula = Formula(text, Vocabulary(KINDS))
        assert in_columns(formula, rows) == [alone(formula, row) for row in rows]
        assert formula.written()
