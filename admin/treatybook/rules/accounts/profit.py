"""Profit commission: a statement for each period, with deficits carried from one to the next."""

import json
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from treatybook.core.text import money, words
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas import figures
from treatybook.formulas.figures import Calculation, Figure, Given, Step, Unit
from treatybook.rules.accounts.moved_reserves import Moved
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

TAKEN_ON, GIVEN_UP = "taken_on", "given_up"

_RESERVE_IN = Calculation(
    Figure("brought", "Reserve brought forward", Unit.money, optional=True),
    Figure(TAKEN_ON, "Reserves taken on", Unit.money),
    Figure("reserve_in", "Reserve in", Unit.money, "brought + taken_on"),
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
    days_gone: Container[int] = ()  # at whose end the reinsurer had left the treaty
    moved: Callable[[TreatyPeriod], Moved] = field(default_factory=lambda: lambda _: Moved(0, 0, 0))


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
        # The reserve that a last period carries out is the one that the termination gives up.
        moved = experience.moved(replace(one.so_far, is_last=False))
        statement = _statement(one, experience, reserve, moved, carried)
        reserve = statement.figures["reserve_out"] - moved.given_up
        carried = {line.origin: line.carried for line in statement.deficits}
        yield statement


def _statement(
    stated: ProfitPeriod, experience: Experience, brought: int, moved: Moved, carried: dict[TreatyPeriod, int]
) -> Statement:
    terms, period = stated.terms, stated.so_far
    opening = _RESERVE_IN.work({"brought": figures.money(brought), TAKEN_ON: figures.money(moved.taken_on)})
    given = {"reserve_in": opening.value("reserve_in"), GIVEN_UP: figures.money(moved.given_up)}
    working = CLAUSE.work(terms, _given(terms, period, experience) | given)
    steps = [*working.workings("margin"), *working.workings("reserve_out")]
    if moved.given_up:
        steps.insert(1, working.step(GIVEN_UP)._replace(rule="with business that went to others, as it stood then"))
    if moved.taken_on:
        taken_on = opening.step(TAKEN_ON)._replace(rule="with business that came from others, as it stood then")
        steps[:0] = [taken_on, opening.step("reserve_in")]
    steps += [step for step in working.workings("result") if step not in steps]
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


def _given(terms: ProfitCommission, period: TreatyPeriod, experience: Experience) -> dict[str, Any]:
    """`period` is the part that has been closed."""
    latest = period.last_day
    pool = experience.pool_ceded_cents.get(latest, 0)
    cuts = [band.reduction_pct for band in terms.margin_bands if pool > cents(band.above)]
    amounts = {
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
        "is_last": period.is_last or latest in experience.days_gone,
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
