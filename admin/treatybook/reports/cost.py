"""A company's cost to reinsure at a close: what it has been, and what the treaties' terms lead one to expect."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.mix import Mix
from treatybook.books.query.parties import InPeriod, period_columns
from treatybook.books.query.rows import EMPTY
from treatybook.core.column_sets import Cents, Integers, Texts
from treatybook.core.items import Family, Item
from treatybook.core.money import round_cents
from treatybook.core.periods import Period, as_date
from treatybook.rules.closed import PlanTotals, StatementLines, TreatyLines
from treatybook.studies.expected_cost import ExpectedCost, age_band, expected_cost

ALL = "all"
_MONEY = ("premiums_cents", "allowances_cents", "recoveries_cents", "profit_commission_cents", "other_cents")
_NUMBERS = (
    *_MONEY,
    "net_cost_cents",
    "in_force_cents",
    "cost_per_1000_micros",
    "cost_per_1000_before_profit_commission_micros",
)
_COLUMN_AND_SIGN = {
    Family.premiums: ("premiums_cents", 1),
    Family.allowances: ("allowances_cents", -1),
    Family.benefits: ("recoveries_cents", -1),
    Family.other: ("other_cents", 1),
}


class CostRows(InPeriod):
    """A cost of a treaty, a plan and a band of ages, any of which may be ALL. What does not apply is empty."""

    company: Texts
    treaty: Texts
    reinsurer: Texts
    part: Texts  # actual, expected or note
    period: Texts  # one of `spans_of`, or annual for an expected cost
    plan: Texts
    age_band: Texts
    view: Texts  # of an expected cost
    premiums_cents: Cents
    allowances_cents: Cents
    recoveries_cents: Cents
    profit_commission_cents: Cents
    other_cents: Cents
    net_cost_cents: Cents
    in_force_cents: Cents
    cost_per_1000_micros: Integers
    cost_per_1000_before_profit_commission_micros: Integers
    currency: Texts
    note: Texts


@dataclass(frozen=True)
class CostReport:
    """`rows` is the listing. `expected` has more for charts, by treaty."""

    rows: CostRows
    expected: dict[str, ExpectedCost]


def cost_report(closed: ClosedPeriod, mix: Mix) -> CostReport:
    programme, as_of = closed.programme, as_date(closed.company_period.context.last_day)
    company = programme.company
    expected = {
        treaty.code: expected_cost(company, treaty, programme.tables, mix.under(treaty.code), as_of)
        for treaty in sorted(programme.proportional, key=lambda treaty: treaty.code)
    }
    lines = [*_actual(closed), *(line for code, cost in expected.items() for line in _expected(code, cost))]
    shared = {"company": company.code, "reinsurer": ALL, "currency": company.header.currency}
    empty = {name: "" if kind is Texts else EMPTY for name, kind in CostRows.declared.items()}
    rows = CostRows.from_rows({**empty, **period_columns(closed.period), **shared, **line} for line in lines)
    return CostReport(rows, expected)


def spans_of(period: Period) -> dict[str, Period | None]:
    """What the report adds up, by the name that its rows have. None is all time."""
    month = {"month": period} if period.length == "month" else {}
    return {**month, "quarter": period.within("quarter"), "year": period.within("year"), "all_time": None}


def _actual(closed: ClosedPeriod) -> Iterator[dict[str, Any]]:
    """By the period of posting. Per 1,000 is on the mean amount ceded at the quarter ends and at this close."""
    closes = closed.programme.company.calendar.through(closed.period)
    for period, span in spans_of(closed.period).items():
        within = [one for one in closes if span is None or one in span]
        ends = [one.last_month for one in within if one.within("quarter").ends_by(one) or one == within[-1]]
        for (treaty, plan, band), sums in sorted(
            _sums(closed, within[0], ends).items(), key=lambda item: _totals_last(*item[0])
        ):
            net = sums["premiums_cents"] + sums["other_cents"] - sum(sums[name] for name in _MONEY[1:4])
            in_force = Fraction(sums["ceded_cents"], len(ends))
            costs = (net, net + sums["profit_commission_cents"])
            per_1000 = [round_cents(cost * 10**9 / in_force) if in_force else EMPTY for cost in costs]
            figures = (*(sums[name] for name in _MONEY), net, round_cents(in_force), *per_1000)
            yield {
                "treaty": treaty,
                "part": "actual",
                "period": period,
                "plan": plan,
                "age_band": band,
                **dict(zip(_NUMBERS, figures, strict=True)),
            }


def _totals_last(treaty: str, plan: str, band: str) -> tuple[Any, ...]:
    return treaty == ALL, treaty, plan == ALL, plan, band == ALL, len(band), band


def _sums(closed: ClosedPeriod, since: Period, ends: list[int]) -> dict[tuple[str, str, str], Counter[str]]:
    """What belongs to an account as a whole, such as profit commission, shows in the treaty's total only."""
    shares, sums = closed.programme.shares, defaultdict[tuple[str, str, str], Counter[str]](Counter)
    sums[ALL, ALL, ALL] = Counter()
    for row in closed.stored(PlanTotals, since=since).rows():
        treaty, plan, band = shares[row["share_key"]].treaty, row["plan"], age_band(row["age_band"])
        amounts = {
            "premiums_cents": row["premiums_cents"],
            "allowances_cents": -row["allowances_cents"],
            "recoveries_cents": -row["benefits_cents"],
            "ceded_cents": row["ceded_cents"] if row["month"] in ends else 0,
        }
        for key in {
            (treaty, plan, band),
            (treaty, plan, ALL),
            (treaty, ALL, band),
            (treaty, ALL, ALL),
            (ALL, ALL, ALL),
        }:
            sums[key].update(amounts)
    for item, share_key, cents in _not_by_plan(closed, since):
        if not item.is_deposit:
            name, sign = ("profit_commission_cents", -1) if item.shares_profit else _COLUMN_AND_SIGN[item.family]
            for treaty in {shares[share_key].treaty, ALL}:
                sums[treaty, ALL, ALL][name] += sign * cents
    reversed_wholly = {
        code for code in closed.programme.void_codes if not any(sums[code, ALL, ALL][one] for one in _MONEY)
    }
    return {key: amounts for key, amounts in sums.items() if key[0] not in reversed_wholly}


def _not_by_plan(closed: ClosedPeriod, since: Period) -> Iterator[tuple[Item, int, int]]:
    """The lines on accounts as a whole, and those on cessions whose family the totals by plan leave out."""
    programme, items = closed.programme, closed.programme.items
    for row in closed.stored(TreatyLines, since=since).rows():
        own = programme.items_of(programme.shares[row["share_key"]].treaty)
        yield own.named(row["item"]), row["share_key"], row["amount_cents"]
    if others := items.numbers(Family.other):
        totals = closed.stored(StatementLines, since=since)
        for row in totals.take(np.isin(totals.item, others)).rows():
            yield items.numbered(row["item"]), row["share_key"], row["amount_cents"]


def _expected(treaty: str, expected: ExpectedCost) -> Iterator[dict[str, Any]]:
    for row in expected.cost.to_dict("records"):
        yield {
            "treaty": treaty,
            "part": "expected",
            "period": "annual",
            **{name: row[name] for name in ("plan", "age_band", "view")},
            "in_force_cents": int(row["ceded_cents"]),
            # Estimates in floats: four decimals keep the last bits of one machine's arithmetic out of the file.
            "cost_per_1000_micros": round(row["annual_cost_after"] * 10**4) * 100,
            "cost_per_1000_before_profit_commission_micros": round(row["annual_cost"] * 10**4) * 100,
        }
    for note in expected.notes:
        yield {"treaty": treaty, "part": "note", "note": note}
