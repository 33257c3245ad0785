"""When each policy's premiums are waived, and under which of its waivers."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Texts
from treatybook.core.columns import BLANK, Array, lowest
from treatybook.core.dates import add_months
from treatybook.core.periods import NEVER, as_date
from treatybook.rules.history.booked import Policies, Transactions
from treatybook.rules.history.policies import Insured

TYPES = ("disability", "recovery")
_Row = dict[str, Any]


class Stretches(ColumnSet):
    """Some days of a waiver."""

    row: Integers
    base: Integers  # its base's row
    from_day: Days
    to_day: Days  # not included


class Disabilities(Stretches):
    """While one yearly amount is waived. `row` is the waiver that bears the claim. Those of a policy never overlap."""

    began_day: Days  # of the disability itself, which is before `from_day` if the amount has been changed
    amount_cents: Cents  # as the transaction gives it, or BLANK
    source_key: Integers  # of that transaction
    source_row: Integers


class IdleTransactions(Transactions):
    why: Texts


class Waived(NamedTuple):
    disabilities: Disabilities  # in order of base, and then of day
    idle: IdleTransactions  # the disabilities and recoveries that change nothing


def premiums_end(insured: Insured, rows: Array) -> Array:
    """The first day for which each coverage pays no premium, though its cover may go on."""
    years, paid_up = (
        insured.by_plan([plan.premium_years or 0 for plan in insured.plans])[rows],
        insured.of_type("paid_up"),
    )
    by_plan = np.where(years > 0, add_months(insured.policies.issue_day[rows], years * 12), NEVER)
    ends: Array = np.minimum(by_plan, lowest(len(insured.policies), paid_up.row, paid_up.effective_day, NEVER)[rows])
    return ends


def yearly_amounts(policies: Policies, found: Disabilities) -> Array:
    """What each waives, or BLANK if neither it nor its base says."""
    return np.where(found.amount_cents != BLANK, found.amount_cents, policies.annual_premium_cents[found.base])


def waived(insured: Insured, end_day: Array) -> Waived:
    """Each record depends on those before it, and they are few, so they are taken one at a time."""
    policies, records = insured.policies, insured.of_type(*TYPES)
    if not len(records):
        return Waived(Disabilities.none(), IdleTransactions.none())
    base = policies.base[records.row]
    in_order = records.plus(
        base=base,
        coverage_id=policies.coverage_id[records.row],
        premiums_end=premiums_end(insured, base),
        cover_end=end_day[base],
    ).sorted_by("base", "effective_day", "type", "coverage_id")
    waivers = policies.only("base", "issue_day", "coverage_id").plus(row=np.arange(len(policies)), end_day=end_day)
    waivers = waivers.take(insured.waivers[np.isin(policies.base[insured.waivers], base)])
    by_base = groupby(waivers.sorted_by("base", "issue_day", "coverage_id").rows(), itemgetter("base"))
    of_base = {one: list(rows) for one, rows in by_base}
    found: list[_Row] = []
    idle = [
        one
        for policy, own in groupby(in_order.rows(), itemgetter("base"))
        for one in _follow(own, of_base.get(policy, []), found)
    ]
    disabilities = Disabilities.from_rows(one for one in found if one["from_day"] < one["to_day"])
    return Waived(disabilities, IdleTransactions.from_rows(idle))


def _follow(records: Iterator[_Row], waivers: list[_Row], found: list[_Row]) -> Iterator[_Row]:
    """Adds one policy's disabilities to `found`, and yields its records that change nothing."""
    running: _Row | None = None
    for record in records:
        day, last = record["effective_day"], min(record["premiums_end"], record["cover_end"])
        named = [one for one in waivers if record["row"] in (one["row"], one["base"])]
        in_force = [one["row"] for one in named if one["issue_day"] <= day < one["end_day"]]
        if why := _why_idle(record, bool(named), bool(in_force), running):
            yield record | {"why": why}
            continue
        if running:
            running["to_day"] = day
        if record["type"] == "recovery":
            running = None
        else:
            row, began = (running["row"], running["began_day"]) if running else (in_force[0], day)
            running = record | {"row": row, "began_day": began, "from_day": day, "to_day": last}
            found.append(running)


def _why_idle(record: _Row, has_waiver: bool, is_in_force: bool, running: _Row | None) -> str:
    day = record["effective_day"]
    if not has_waiver:
        return "that coverage is not a waiver" if record["coverage_id"] else "the policy has no waiver"
    for name, what in (("cover_end", "the policy"), ("premiums_end", "the policy's premiums")):
        if record[name] <= day:
            return f"{what} ended on {as_date(record[name])}"
    if record["type"] == "recovery":
        return "" if running else "no disability is running"
    if running:
        return "" if record["amount_cents"] != BLANK else "a disability is already running, and it gives no new amount"
    return "" if is_in_force else "no waiver is in force on that day"
