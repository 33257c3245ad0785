"""The YRT rate per 1,000 for a life in a policy year."""

from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from treatybook.core.column_sets import ColumnSet, Integers, Texts
from treatybook.core.columns import Array, distinct
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Calculation, Figure, Given, Unit, Working
from treatybook.rules.pricing.lookup import Found, TableCell, look_up_each, missing_cell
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
    Figure(
        "standard_rate",
        "Standard rate",
        Unit.number,
        "MIN(table_rate * class_pct * year_pct, 1_000)",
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
    Figure(
        "rated_rate",
        "Rated rate",
        Unit.number,
        "IF(is_rated, MIN(standard_rate * rating_factor, 1_000), standard_rate)",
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
        return _worked(self, lives.take(rows)), which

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

    def cells(self, lives: RatedLives, rate_ages: Array) -> Found[_Priced]:
        found = look_up_each(self._cells, self.priced, lives.sex, lives.risk_class, rate_ages, lives.policy_year)
        return Found(found, np.arange(len(lives)))


def setbacks(terms: Premium, sex: Array) -> Array:
    years = np.zeros(len(sex), np.int64)
    for whose, setback in terms.setback_years.items():
        years[sex == whose] = setback
    return years


def _worked(basis: RateBasis, lives: RatedLives) -> Working:
    terms = basis.terms
    ages = {"issue_age": lives.age, "setback": setbacks(terms, lives.sex) if terms.setback_years else 0}
    cells = basis.cells(lives, RATES.work(ages, len(lives)).integers("rate_age"))
    given = {
        **ages,
        "risk_class": lives.risk_class,
        "table_rate": cells.given(lambda one: one.table_rate, lambda one: one.cell.origin),
        "class_pct": 1 if terms.class_pct is None else cells.given(lambda one: one.class_pct),
        "year_pct": key_value(terms.year_pct, Unit.percent, lambda: lives.policy_year),
        "table_rating": lives.table_rating,
        "is_rated": (lives.table_rating > 0) & (lives.policy_year <= (terms.rating_years or lives.policy_year)),
        "lists_factors": terms.table_factors_pct is not None,
        "listed_factor": terms.table_factors_pct and _listed_factors(terms.table_factors_pct, lives.table_rating),
        "per_table_pct": key_value(terms.per_table_pct, Unit.percent),
    }
    return RATES.work(given, len(lives))


def _listed_factors(listed: tuple[Decimal, ...], ratings: Array) -> Given:
    factors: list[Fraction | Missing] = [Fraction(1), *(Fraction(factor) / 100 for factor in listed)]
    factors += [
        Missing(f"[premium] table_factors_pct has no factor for table {rating}")
        for rating in range(len(factors), int(ratings.max(initial=0)) + 1)
    ]
    return Found(factors, ratings).given(lambda factor: factor)
