"""The YRT rate per 1,000 for a life in a policy year."""

from decimal import Decimal
from fractions import Fraction
from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np

from treatybook.core.columns import BLANK, Array, Columns
from treatybook.core.dates import age_at_issue
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.history.joint import frasier
from treatybook.rules.pricing.lookup import Found, MissingRate, look_up, missing_cell
from treatybook.terms.clauses import Premium
from treatybook.terms.plan import chosen_table
from treatybook.terms.table import Cell, Tables

_ALL = Fraction(1000)
_NOTHING, _ONE = Fraction(0), Fraction(1)
_TWO_PERCENTAGES = Decimal("0.0001")


class Rate(NamedTuple):
    """`standard` and `extra` are what is billed; the rest is how they arose."""

    standard: Fraction
    extra: Fraction  # the rated rate less the standard one
    table: str = ""
    cell: Cell | None = None
    rating_factor: Fraction = _ONE
    lives: tuple["Rate", ...] = ()  # on a joint policy, each life's own rate in the year


def single_rate(
    terms: Premium, tables: Tables, sex: str, risk_class: str, age: int, rating: int, year: int
) -> Rate | MissingRate:
    name = chosen_table(terms.rates or {}, sex, risk_class)
    if name is None:
        return MissingRate(f'[premium] rates names no table for "{sex}/{risk_class}" or "{sex}"')
    age = max(age - next((years for whose, years in terms.setback_years.items() if whose == sex), 0), 0)
    cell = tables[name].find(sex, risk_class, age, year)
    if cell is None:
        return missing_cell(name, sex, risk_class, age, year)
    if terms.class_pct is not None and risk_class not in terms.class_pct:
        return MissingRate(f'[premium] class_pct has no entry for class "{risk_class}"')
    factor = _rating_factor(terms, rating, year)
    if isinstance(factor, MissingRate):
        return factor
    class_pct = 100 if terms.class_pct is None else terms.class_pct[risk_class].at(year)
    rate = _product(tables[name].cells[cell], class_pct, terms.year_pct.at(year), _TWO_PERCENTAGES)
    standard = min(rate, _ALL)
    return Rate(standard, _NOTHING if factor is _ONE else min(rate * factor, _ALL) - standard, name, cell, factor)


def _product(*factors: Decimal | int) -> Fraction:
    """Reduced once, which is several times quicker than multiplying fractions."""
    numerators, denominators = zip(*(factor.as_integer_ratio() for factor in factors), strict=True)
    return Fraction(prod(numerators), prod(denominators))


def _rating_factor(terms: Premium, rating: int, year: int) -> Fraction | MissingRate:
    if not rating or (terms.rating_years and year > terms.rating_years):
        return _ONE
    if terms.table_factors_pct is None:
        return 1 + rating * Fraction(terms.per_table_pct) / 100
    if rating > len(terms.table_factors_pct):
        return MissingRate(f"[premium] table_factors_pct has no factor for table {rating}")
    return Fraction(terms.table_factors_pct[rating - 1]) / 100


def joint_rate(
    terms: Premium, tables: Tables, lives: list[tuple[str, str, int, int] | None], year: int
) -> Rate | MissingRate:
    """Each life is its sex, class, age and rating, or None if it is uninsurable and so counts as already dead."""
    chances, latest = [], []
    for life in lives:
        rates = [
            Rate(_ALL, _NOTHING) if life is None else single_rate(terms, tables, *life, t) for t in range(1, year + 1)
        ]
        found = [rate for rate in rates if not isinstance(rate, MissingRate)]
        if len(found) < year:
            return next(rate for rate in rates if isinstance(rate, MissingRate))
        chances.append([(rate.standard + rate.extra) / 1000 for rate in found])
        latest.append(found[-1])
    rate = max(frasier(*chances)[-1] * 1000, Fraction(terms.joint_floor_per_1000))
    return Rate(rate, _NOTHING, lives=tuple(latest))


def _rate(terms: Premium, tables: Tables, year: int, *lives: Any) -> Rate | MissingRate:
    first, second, uninsurable = lives[:4], lives[4:8], lives[8:]
    if not second or not second[0]:
        sex, risk_class, age, rating = first
        return single_rate(terms, tables, sex, risk_class, age, rating, year)
    pair = [None if uninsurable == (n,) else life for n, life in enumerate((first, second), 1)]
    return joint_rate(terms, tables, pair, year)


def rate_ages(portfolio: Portfolio, block: CessionBlock, rows: Array, life: str = "") -> Array:
    """The age at the original issue on the treaty's basis; `life` is "_2" for a joint policy's second."""
    policies = portfolio.policies
    basis, origin = block.treaty.premium.age_basis or portfolio.insured.company.header.age_basis, policies.origin[rows]
    return age_at_issue(
        policies[f"birth_day{life}"][origin], policies[f"issue_age{life}"][origin], policies.issue_day[origin], basis
    )


def yrt_rates(portfolio: Portfolio, block: CessionBlock, charges: Columns) -> Found[Rate]:
    """Charges have `row`, `stage`, `policy_year`, `age` and `table_rating`."""
    policies, rows, programme = portfolio.policies, charges.row, portfolio.programme
    case = [policies.sex[rows], portfolio.stages.risk_class[charges.stage], charges.age, charges.table_rating]
    joint = policies.life_2[rows] != BLANK
    if joint.any():
        age_2 = np.where(joint, rate_ages(portfolio, block, rows, "_2"), 0)
        second = policies.only("sex_2", "risk_class_2", "table_rating_2", "uninsurable").take(rows)
        case += [second.sex_2, second.risk_class_2, age_2, second.table_rating_2, second.uninsurable]
    memo = programme.memo.setdefault(("rate", block.treaty.code, block.edition), {})
    return look_up(memo, partial(_rate, block.treaty.premium, programme.tables), charges.policy_year, *case)
