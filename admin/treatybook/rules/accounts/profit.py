"""Profit commission: a statement for each period, with deficits carried from one to the next."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from treatybook.core.text import money, words
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas import figures
from treatybook.formulas.figures import Given, Step
from treatybook.terms.base import cents, fraction_of
from treatybook.terms.clauses.profit_commission import CLAUSE, ProfitCommission, refund_figures

FIGURES = (
    "reserve_in",
    "premiums",
    "claims",
    "allowances",
    "margin",
    "reserve_out",
    "result",
    "deficit_in",
    "forgiven",
    "interest",
    "deficit_out",
    "refund",
)


@dataclass(frozen=True)
class Experience:
    """One reinsurer's cents by the month they belong to, all positive as income or outgo."""

    premiums: Mapping[int, int]
    allowances: Mapping[int, int]
    claims: Mapping[int, int]
    opening_reserve: int
    opening_deficit: int
    # These are measured only where the terms use them. All but `new` are by the day at whose end they stood.
    policy_reserves: Mapping[int, int] = field(default_factory=dict)
    new: Mapping[int, int] = field(default_factory=dict)
    cessions: Mapping[int, int] = field(default_factory=dict)
    ceded_cents: Mapping[int, int] = field(default_factory=dict)
    pool_ceded_cents: Mapping[int, int] = field(default_factory=dict)


class ProfitPeriod(NamedTuple):
    period: TreatyPeriod
    terms: ProfitCommission
    so_far: TreatyPeriod  # the part of it that has been closed
    final: bool
    interest: Given  # the yearly rate on deficits


@dataclass
class DeficitLine:
    origin: TreatyPeriod
    brought: int = 0
    forgiven: int = 0
    interest: int = 0
    repaid: int = 0
    arising: int = 0

    @property
    def carried(self) -> int:
        return self.brought - self.forgiven + self.interest - self.repaid + self.arising


@dataclass(frozen=True)
class Statement:
    period: TreatyPeriod
    final: bool
    figures: dict[str, int]
    deficits: list[DeficitLine]
    workings: list[Step]
    refund_told: str
    missing: Any  # the rate of interest, if it was needed and has not been reported


def stored_workings(workings: list[Step]) -> str:
    return json.dumps([[step.figure, step.formula, step.rule, step.label, step.value] for step in workings])


def read_workings(stored: str) -> list[Step]:
    """Release 0.1.0 stored only each figure's name and its working."""
    steps = []
    for figure, formula, *rest in json.loads(stored):
        rule, label, value = rest or ("", words(figure).capitalize(), "")
        steps.append(Step(figure, label, value, rule, formula))
    return steps


def statements(periods: Iterable[ProfitPeriod], experience: Experience) -> Iterator[Statement]:
    reserve, carried = experience.opening_reserve, None
    for one in periods:
        if carried is None:
            carried = {one.period.before(one.terms.period): experience.opening_deficit}
        statement = _statement(one, experience, reserve, carried)
        reserve = statement.figures["reserve_out"]
        carried = {line.origin: line.carried for line in statement.deficits}
        yield statement


def _statement(
    stated: ProfitPeriod, experience: Experience, reserve_in: int, carried: dict[TreatyPeriod, int]
) -> Statement:
    terms, period = stated.terms, stated.so_far
    working = CLAUSE.work(terms, _given(terms, period, experience, reserve_in))
    steps = working.workings("margin", "reserve_out", "result")
    deficits, profit = _carry(stated, carried, working.amount("result"), steps)
    if too_small := _too_small(terms, period, experience):
        refund, refunding, told = 0, [Step("refund", "Refund", money(0), too_small)], f"Refund: {too_small}."
    else:
        refunded = _refund(terms, profit, working.amount("premiums"))
        refund, refunding, told = refunded.amount("refund"), refunded.workings("refund"), refunded.sentences("refund")
    totals = [sum(getattr(line, name) for line in deficits) for name in ("brought", "forgiven", "interest", "carried")]
    values = (*map(working.amount, FIGURES[:7]), *totals, refund)
    missing = stated.interest.missing if totals[0] > totals[1] else None
    by_name = dict(zip(FIGURES, values, strict=True))
    return Statement(stated.period, stated.final, by_name, deficits, steps + refunding, told, missing)


def _given(terms: ProfitCommission, period: TreatyPeriod, experience: Experience, reserve_in: int) -> dict[str, Any]:
    """`period` is the part that has been closed."""
    latest = period.last_day
    pool = experience.pool_ceded_cents.get(latest, 0)
    cuts = [band.reduction_pct for band in terms.margin_bands if pool > cents(band.above)]
    amounts = {
        "reserve_in": reserve_in,
        "premiums": period.total(experience.premiums),
        "claims": period.total(experience.claims),
        "allowances": period.total(experience.allowances),
        "ceded": experience.ceded_cents.get(latest, 0),
        "year_of_premiums": sum(experience.premiums.get(period.last_month - back, 0) for back in range(12)),
        "policy_reserves": experience.policy_reserves.get(latest, 0),
    }
    return {
        **{name: figures.money(amount) for name, amount in amounts.items()},
        "months": period.months,
        "is_last": period.is_last,
        "cessions": experience.cessions.get(latest, 0),
        "margin_cut": fraction_of(cuts[-1]) if cuts else 0,
    }


def _too_small(terms: ProfitCommission, period: TreatyPeriod, experience: Experience) -> str:
    """Why the account earns no refund in the period, if it does not."""
    in_force, new = experience.cessions.get(period.last_day, 0), period.total(experience.new)
    if in_force < terms.minimum_in_force:
        return f"none, with {in_force:,} of the {terms.minimum_in_force:,} cessions in force that are needed"
    if new < terms.minimum_new:
        return f"none, with {new:,} of the {terms.minimum_new:,} new cessions that are needed"
    return ""


def _refund(terms: ProfitCommission, profit: int, premiums: int) -> figures.Working:
    given = {
        "profit": figures.money(profit),
        "premiums": figures.money(premiums),
        "rate_0": fraction_of(terms.refund_pct),
    }
    for number, tier in enumerate(terms.refund_tiers, 1):
        given |= {f"above_{number}": fraction_of(tier.above_pct), f"rate_{number}": fraction_of(tier.refund_pct)}
    return refund_figures(len(terms.refund_tiers)).work(given)


def _carry(
    stated: ProfitPeriod, carried: dict[TreatyPeriod, int], result: int, steps: list[Step]
) -> tuple[list[DeficitLine], int]:
    """The deficits after a period, and what is left of its profit. The workings of their interest go to `steps`."""
    terms, period = stated.terms, stated.period
    lines, profit = [DeficitLine(origin, owed) for origin, owed in carried.items() if owed], max(result, 0)
    for line in lines:
        if terms.carry_years is not None and period.months_since(line.origin) > 12 * terms.carry_years:
            line.forgiven = line.brought
            continue
        if terms.interest_pct:
            given = {"deficit": figures.money(line.brought), "months": period.months, "interest_pct": stated.interest}
            growth = CLAUSE.work(terms, given)
            line.interest = growth.amount("deficit_interest")
            *rate, step = growth.workings("deficit_interest")
            steps += [one for one in rate if one not in steps]
            steps.append(step._replace(label=f"Interest on the deficit of {line.origin}"))
        line.repaid = min(line.carried, profit)
        profit -= line.repaid
    return lines + ([DeficitLine(period, arising=-result)] if result < 0 else []), profit
