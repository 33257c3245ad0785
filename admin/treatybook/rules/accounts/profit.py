"""Profit commission: a statement for each period, with deficits carried from one to the next."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from treatybook.core.periods import Period
from treatybook.core.text import money, words
from treatybook.formulas import figures
from treatybook.formulas.figures import Step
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
    # These are measured only where the terms use them. All but `new` are as at the month's end.
    policy_reserves: Mapping[int, int] = field(default_factory=dict)
    new: Mapping[int, int] = field(default_factory=dict)
    cessions: Mapping[int, int] = field(default_factory=dict)
    ceded_cents: Mapping[int, int] = field(default_factory=dict)
    pool_ceded_cents: Mapping[int, int] = field(default_factory=dict)


@dataclass
class DeficitLine:
    origin: Period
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
    period: Period
    final: bool
    figures: dict[str, int]
    deficits: list[DeficitLine]
    workings: list[Step]
    refund_told: str


def stored_workings(workings: list[Step]) -> str:
    return json.dumps([[step.figure, step.formula, step.rule, step.label, step.value] for step in workings])


def read_workings(stored: str) -> list[Step]:
    """Release 0.1.0 stored only each figure's name and its working."""
    steps = []
    for figure, formula, *rest in json.loads(stored):
        rule, label, value = rest or ("", words(figure).capitalize(), "")
        steps.append(Step(figure, label, value, rule, formula))
    return steps


def statements(
    terms_of: Mapping[Period, ProfitCommission], experience: Experience, closing: Period
) -> Iterator[Statement]:
    first = next(iter(terms_of), None)
    if first is None:
        return
    reserve = experience.opening_reserve
    carried = {first.previous: experience.opening_deficit}
    for period, terms in terms_of.items():
        statement = _statement(terms, period, experience, closing, reserve, carried)
        reserve = statement.figures["reserve_out"]
        carried = {line.origin: line.carried for line in statement.deficits}
        yield statement


def _statement(
    terms: ProfitCommission,
    period: Period,
    experience: Experience,
    closing: Period,
    reserve_in: int,
    carried: dict[Period, int],
) -> Statement:
    latest = min(period, closing).last_month
    working = CLAUSE.work(terms, _given(terms, period, experience, latest, reserve_in))
    steps = working.workings("margin", "reserve_out", "result")
    deficits, profit = _carry(terms, period, carried, working.amount("result"), steps)
    if too_small := _too_small(terms, period, experience, latest):
        refund, refunding, told = 0, [Step("refund", "Refund", money(0), too_small)], f"Refund: {too_small}."
    else:
        refunded = _refund(terms, profit, working.amount("premiums"))
        refund, refunding, told = refunded.amount("refund"), refunded.workings("refund"), refunded.sentences("refund")
    totals = [sum(getattr(line, name) for line in deficits) for name in ("brought", "forgiven", "interest", "carried")]
    values = (*map(working.amount, FIGURES[:7]), *totals, refund)
    return Statement(
        period, period.ends_by(closing), dict(zip(FIGURES, values, strict=True)), deficits, steps + refunding, told
    )


def _given(
    terms: ProfitCommission, period: Period, experience: Experience, latest: int, reserve_in: int
) -> dict[str, Any]:
    """What is in force, and the reserves, are those of the latest month of the period that has been closed."""
    pool = experience.pool_ceded_cents.get(latest, 0)
    cuts = [band.reduction_pct for band in terms.margin_bands if pool > cents(band.above)]
    amounts = {
        "reserve_in": reserve_in,
        "premiums": period.total(experience.premiums),
        "claims": period.total(experience.claims),
        "allowances": period.total(experience.allowances),
        "ceded": experience.ceded_cents.get(latest, 0),
        "year_of_premiums": sum(experience.premiums.get(latest - back, 0) for back in range(12)),
        "policy_reserves": experience.policy_reserves.get(latest, 0),
    }
    return {
        **{name: figures.money(amount) for name, amount in amounts.items()},
        "months": latest - period.first_month + 1,
        "cessions": experience.cessions.get(latest, 0),
        "margin_cut": fraction_of(cuts[-1]) if cuts else 0,
    }


def _too_small(terms: ProfitCommission, period: Period, experience: Experience, latest: int) -> str:
    """Why the account earns no refund in the period, if it does not."""
    in_force, new = experience.cessions.get(latest, 0), period.total(experience.new)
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
    terms: ProfitCommission, period: Period, carried: dict[Period, int], result: int, steps: list[Step]
) -> tuple[list[DeficitLine], int]:
    """The deficits after a period, and what is left of its profit. The workings of their interest go to `steps`."""
    lines, profit = [DeficitLine(origin, owed) for origin, owed in carried.items() if owed], max(result, 0)
    for line in lines:
        if terms.carry_years is not None and period.last_month - line.origin.last_month > 12 * terms.carry_years:
            line.forgiven = line.brought
            continue
        if terms.interest_pct:
            growth = CLAUSE.work(terms, {"deficit": figures.money(line.brought), "months": period.months})
            line.interest = growth.amount("deficit_interest")
            steps.append(growth.step("deficit_interest")._replace(label=f"Interest on the deficit of {line.origin}"))
        line.repaid = min(line.carried, profit)
        profit -= line.repaid
    return lines + ([DeficitLine(period, arising=-result)] if result < 0 else []), profit
