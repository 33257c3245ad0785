"""Terminal reserves per 1,000, computed from mortality and interest."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from treatybook.rules.pricing.joint import last_survivor_rates
from treatybook.terms.plan import Plan, ReserveBasis, chosen_table
from treatybook.terms.table import RateTable, Tables

# Far finer than a cent of any face amount, and decimal, so the same on every machine.
_PLACES = Decimal("1e-24")
_OLDEST = 150


class PaidUp(NamedTuple):
    """A policy with no more premiums to come. Extended term has its `term`, in years from issue."""

    term: Fraction | None = None


def terminal_reserve(
    plan: Plan,
    basis: ReserveBasis,
    tables: Tables,
    lives: Sequence[tuple[str, str, int]],
    year: int,
    paid_up: PaidUp | None = None,
) -> Decimal | None:
    """Computed for the end of a policy year, and at least 0. None where a cell that it needs is missing.

    It is on one life or the last survivor of two, each given as its sex, class and age.
    """
    names = [chosen_table(basis.mortality, sex, risk_class) for sex, risk_class, _ in lives]
    if None in names:
        return None
    each = [_death_rates(tables[str(name)], *life) for name, life in zip(names, lives, strict=True)]
    deaths = _last_survivor(*each) if each[1:] else each[0]
    reserves = _reserves(plan, basis, deaths, min(age for _, _, age in lives), paid_up)
    return max(reserves[year], Decimal(0)) if year < len(reserves) else None


def computed_reserves(
    plan: Plan, basis: ReserveBasis, mortality: RateTable, sex: str, risk_class: str, age: int
) -> tuple[Decimal, ...]:
    """Reserves for years 0, 1, 2...; empty if the table lacks a year of the cover.

    Claims are paid at the end of the year of death. Whole life is valued as paying its face on reaching
    `to_age`, or the table's last age if that comes first.
    """
    return _reserves(plan, basis, _death_rates(mortality, sex, risk_class, age), age)


@lru_cache(maxsize=4096)
def _last_survivor(first: tuple[Decimal, ...], second: tuple[Decimal, ...]) -> tuple[Decimal, ...]:
    """A life that has outrun its table is taken to be dead."""
    years = max(len(first), len(second)) if first and second else 0
    lives = ([*(Fraction(chance) * 1000 for chance in life), *[Fraction(1000)] * years] for life in (first, second))
    chances = [rate / 1000 for rate in last_survivor_rates(*(life[:years] for life in lives))]
    with localcontext(prec=50):
        return tuple(Decimal(chance.numerator) / chance.denominator for chance in chances)


def _reserves(
    plan: Plan, basis: ReserveBasis, deaths: tuple[Decimal, ...], age: int, paid_up: PaidUp | None = None
) -> tuple[Decimal, ...]:
    years = plan.cover_years(age)
    runs_out = plan.kind == "whole_life" and (years is None or deaths[-1:] == (Decimal(1),))
    if years is None or (runs_out and years > len(deaths)):
        years = len(deaths)
    if not 0 < years <= len(deaths):
        return ()
    if paid_up and paid_up.term:
        return _net_level(_within(deaths[:years], paid_up.term), 0, False, basis.interest_pct, Decimal(0))
    paying = 0 if paid_up else min(plan.premium_years or years, years)
    return _net_level(deaths[:years], paying, plan.kind != "term", basis.interest_pct, basis.zillmer_per_1000)


def _within(deaths: tuple[Decimal, ...], term: Fraction) -> tuple[Decimal, ...]:
    """A part of a year has that part of its deaths. The years after the term have none."""
    last = ceil(term) - 1
    with localcontext(prec=50):
        part = Decimal((term - last).numerator) / (term - last).denominator
        return tuple(chance * (1 if year < last else part * (year == last)) for year, chance in enumerate(deaths))


@lru_cache(maxsize=4096)
def _death_rates(mortality: RateTable, sex: str, risk_class: str, age: int) -> tuple[Decimal, ...]:
    rates = []
    for year in range(1, _OLDEST - age):
        rate = mortality.rate(sex, risk_class, age, year)
        if rate is None:
            break
        rates.append(min(rate / 1000, Decimal(1)))
    return tuple(rates)


@lru_cache(maxsize=4096)
def _net_level(
    deaths: tuple[Decimal, ...], paying: int, endows: bool, interest_pct: Decimal, zillmer: Decimal
) -> tuple[Decimal, ...]:
    with localcontext(prec=50):
        discount = 1 / (1 + interest_pct / 100)
        benefits, annuities = [Decimal(1000 if endows else 0)], [Decimal(0)]
        for year in reversed(range(len(deaths))):
            survive = discount * (1 - deaths[year])
            benefits.append(discount * deaths[year] * 1000 + survive * benefits[-1])
            annuities.append(1 + survive * annuities[-1] if year < paying else Decimal(0))
        premium = (benefits[-1] + zillmer) / annuities[-1] if paying else 0
        pairs = zip(reversed(benefits), reversed(annuities), strict=True)
        return tuple((benefit - premium * annuity).quantize(_PLACES) for benefit, annuity in pairs)
