"""A declared figure is worked over columns, and explained row by row, from the one declaration."""

from fractions import Fraction

import numpy as np
import pytest

from treatybook.core import exact
from treatybook.formulas.figures import Calculation, Figure, Given, Origin, Unit, money
from treatybook.formulas.printing import number
from treatybook.formulas.syntax import FormulaError

PREMIUM = Calculation(
    Figure("at_risk", "At risk", Unit.money),
    Figure("table_rate", "Table rate", Unit.number),
    Figure("class_pct", "The class's percentage", Unit.percent, optional=True, inline=True),
    Figure("rate", "Rate", Unit.number, "MIN(table_rate * class_pct, 1_000)", optional=True),
    Figure("premium", "Premium", Unit.money, "IF(at_risk > 0, at_risk * rate / 1_000, 0)", "rule 6"),
    Figure("allowance", "Allowance", Unit.money, "-premium * 50%"),
)


@pytest.fixture
def working():
    rates = exact.fractions([Fraction("2.725"), Fraction("4.1"), Fraction(900)])
    given = {
        "at_risk": money(np.array([100_000, 30_000_000, 100_000])),
        "table_rate": Given(rates, None, lambda row: Origin(f"row {row}", "rates.csv")),
        "class_pct": exact.whole(np.array([100, 45, 200]), 100),
    }
    return PREMIUM.work(given, 3)


def test_money_is_rounded_as_it_is_worked_out_and_later_figures_read_the_rounded_amount(working):
    # 2.725 rounds to 2.73, and half of that is 1.365, where half of 2.725 would give 1.36.
    assert working.cents("premium").tolist() == [273, 55_350, 100_000]
    assert working.cents("allowance").tolist() == [-137, -27_675, -50_000]


def test_each_row_is_told_with_what_made_a_difference_to_it(working):
    def told(row):
        return [(step.label, step.value, step.rule, step.formula) for step in working.row(row).steps("premium")[1:]]

    assert told(0) == [
        ("Table rate", "2.725", "row 0", ""),
        ("Premium", "2.73", "at risk × table rate / 1,000", "1,000.00 × 2.725 / 1,000"),
    ]
    assert told(1)[1:] == [
        ("Rate", "1.845", "table rate × the class's percentage", "4.1 × 45%"),
        ("Premium", "553.50", "at risk × rate / 1,000", "300,000.00 × 1.845 / 1,000"),
    ]
    assert told(2)[1][1:] == ("1,000", "min(table rate × the class's percentage, 1,000)", "min(900 × 200%, 1,000)")


def test_a_figure_is_told_in_sentences(working):
    assert working.row(0).sentences("allowance") == (
        "Premium 2.73 = 1,000.00 × 2.725 / 1,000 (at risk × table rate / 1,000). "
        "Allowance -1.37 = −2.73 × 50% (−premium × 50%)."
    )


def test_an_estimate_takes_floats_and_rounds_nothing():
    given = {"at_risk": exact.from_floats(np.array([1000.0])), "table_rate": Fraction("2.725"), "class_pct": 1}
    assert PREMIUM.work(given, rounding=False).floats("allowance").tolist() == pytest.approx([-1.3625], abs=1e-12)


def test_a_formula_reads_only_the_figures_above_it():
    calculation = Calculation(Figure("net", "Net", Unit.money, "gross - 1"), Figure("gross", "Gross", Unit.money))
    with pytest.raises(FormulaError, match="move it above net"):
        calculation.check()


@pytest.mark.parametrize(
    ("value", "places", "text"),
    [
        (Fraction(-1234567, 100), 2, "-12,345.67"),
        (Fraction(5), 2, "5.00"),
        (Fraction(2, 3), 0, "0.6666666666667…"),
        (Fraction(1, 3 * 10**9), 0, "0.00000000033333333333…"),
    ],
)
def test_a_number_is_written_in_full_or_marked_as_cut(value, places, text):
    assert number(value, places) == text
