"""The YRT rate per 1,000 for a life in a policy year."""

from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from treatybook.core.column_sets import ColumnSet, Integers, Texts
from treatybook.core.columns import Array, distinct
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Calculation, Figure, Given, Unit, Working
from treatybook.rules.pricing.lookup import Found, TableCell, look_up, missing_cell
from treatybook.terms.base import fraction_of
from treatybook.terms.clause import key_value
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.plan import chosen_table
from treatybook.terms.table import Tables

_ALL = Fraction(1)

RATES = Calculation(
    Figure("issue_age", "Age at issue", Unit.number),
    Figure("setback", "Setback", Unit.number, optional=True, inline=True),
    Figure("rate_age", "Rate age", Unit.number, "MAX(issue_age - setback, 0)", "rule 6", optional=True),
    Figure("risk_class", "Class", Unit.text),
    Figure("table_rate", "Table rate", Unit.number, found_by=("rate_age", "risk_class")),
    Figure("class_pct", "The class's percentage", Unit.percent, optional=True, inline=True),
    Figure("year_pct", "The year's percentage", Unit.percent, optional=True, inline=True),
    Figure("has_formula", "The rate is a formula", Unit.test, read=lambda _: False),
    Figure("by_formula", "Rate by formula", Unit.number),
    Figure(
        "standard_rate",
        "Standard rate",
        Unit.number,
        "MIN(IF(has_formula, by_formula, table_rate * class_pct * year_pct), 1_000)",
        "rule 6",
        optional=True,
    ),
    Figure("table_rating", "Table rating", Unit.number),
    Figure("is_rated", "Rated in this year", Unit.test),
    Figure("lists_factors", "The treaty lists its factors", Unit.test),
    Figure("listed_factor", "The treaty's factor for the table", Unit.percent, inline=True, found_by=("table_rating",)),
    Figure("per_table_pct", "The addition for each table", Unit.percent, inline=True),
    Figure(
        "rating_factor",
        "Rating factor",
        Unit.number,
        "IF(lists_factors, listed_factor, 1 + table_rating * per_table_pct)",
        "rule 6",
    ),
    Figure("has_rated_formula", "The rated rate is a formula", Unit.test),
    Figure("rated_by_formula", "Rated rate by formula", Unit.number),
    Figure(
        "rated_rate",
        "Rated rate",
        Unit.number,
        """IF(is_rated,
              MIN(IF(has_rated_formula, rated_by_formula, standard_rate * rating_factor), 1_000),
              standard_rate)""",
        "rule 6",
        optional=True,
    ),
    Figure("extra_rate", "Extra rate", Unit.number, "IF(is_rated, rated_rate - standard_rate, 0)", "rule 6"),
)


class RatedLives(ColumnSet):
    """A life in a policy year."""

    sex: Texts
    risk_class: Texts
    age: Integers  # at issue, on the treaty's basis and before any setback
    table_rating: Integers
    policy_year: Integers


class _Priced(NamedTuple):
    cell: TableCell
    table_rate: Fraction
    class_pct: Fraction


class RateBasis:
    """One set of `[premium]` terms on its tables, with all that has been looked up under it.

    `key` is what messages call the key that names the tables.
    """

    def __init__(self, terms: Premium, tables: Tables, key: str = "[premium] rates") -> None:
        self.terms, self.tables, self.key = terms, tables, key
        self._cells: dict[Any, Any] = {}

    def work(self, lives: RatedLives) -> tuple[Working, Array]:
        """RATES on the distinct lives, and which of those each row is."""
        rows, which = distinct(lives.sex, lives.risk_class, lives.age, lives.table_rating, lives.policy_year)
        return RATES.work(self.operands(lives.take(rows)), len(rows)), which

    def priced(self, sex: str, risk_class: str, rate_age: int, year: int) -> _Priced | Missing:
        terms, name = self.terms, chosen_table(self.terms.rates or {}, sex, risk_class)
        if name is None:
            return Missing(f'{self.key} names no table for "{sex}/{risk_class}" or "{sex}"')
        cell = self.tables[name].find(sex, risk_class, rate_age, year)
        if cell is None:
            return missing_cell(name, sex, risk_class, rate_age, year)
        if terms.class_pct is not None and risk_class not in terms.class_pct:
            return Missing(f'[premium] class_pct has no entry for class "{risk_class}"')
        class_pct = _ALL if terms.class_pct is None else fraction_of(terms.class_pct[risk_class].at(year))
        return _Priced(TableCell(name, cell), Fraction(self.tables[name].cells[cell]), class_pct)

    def operands(self, lives: RatedLives) -> dict[str, Any]:
        """All that RATES reads, but what a treaty's own formulas give."""
        terms, years = self.terms, lives.policy_year
        given = {
            **_ages(terms, lives),
            "risk_class": lives.risk_class,
            "has_formula": terms.rate is not None,
            "has_rated_formula": terms.rated is not None,
            "year_pct": key_value(terms.year_pct, Unit.percent, lambda: years),
            "table_rating": lives.table_rating,
            "is_rated": ((lives.table_rating > 0) | (terms.rated is not None))
            & (years <= (terms.rating_years or years)),
            "lists_factors": terms.table_factors_pct is not None,
            "listed_factor": terms.table_factors_pct and _listed_factors(terms.table_factors_pct, lives.table_rating),
            "per_table_pct": key_value(terms.per_table_pct, Unit.percent),
        }
        if terms.rate is not None:
            return given
        cells = look_up(self._cells, self.priced, lives.sex, lives.risk_class, rate_ages(terms, lives), years)
        return given | {
            "table_rate": cells.given(lambda one: one.table_rate, lambda one: one.cell.origin),
            "class_pct": 1 if terms.class_pct is None else cells.given(lambda one: one.class_pct),
        }


def setbacks(terms: Premium, sex: Array) -> Array:
    years = np.zeros(len(sex), np.int64)
    for whose, setback in terms.setback_years.items():
        years[sex == whose] = setback
    return years


def _ages(terms: Premium, lives: RatedLives) -> dict[str, Any]:
    return {"issue_age": lives.age, "setback": setbacks(terms, lives.sex) if terms.setback_years else 0}


def rate_ages(terms: Premium, lives: RatedLives) -> Array:
    return RATES.work(_ages(terms, lives), len(lives)).integers("rate_age")


def _listed_factors(listed: tuple[Decimal, ...], ratings: Array) -> Given:
    factors: list[Fraction | Missing] = [Fraction(1), *(Fraction(factor) / 100 for factor in listed)]
    factors += [
        Missing(f"[premium] table_factors_pct has no factor for table {rating}")
        for rating in range(len(factors), int(ratings.max(initial=0)) + 1)
    ]
    return Found(factors, ratings).given(lambda factor: factor)
