"""Records that change nothing, and those that count though they are dated after the death.

Routine records are not listed, whether or not they move an amount: an account value, a death benefit or a dividend on
cover in force, a lapse that was later reinstated, a step of an offer, and a record that only confirms another.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, highest, locate, lowest, marked, match, picked, texts
from treatybook.core.dates import add_months
from treatybook.core.periods import DAWN, NEVER, as_date
from treatybook.core.text import money, words
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, how_it_ended, listed, with_policy
from treatybook.rules.history import disability
from treatybook.rules.history.booked import PolicyDays, Transactions
from treatybook.rules.history.contests import named_in
from treatybook.rules.history.cover import last_days_to_reinstate, life_death_days, plan_expiry_days
from treatybook.rules.history.policy_changes import PolicyState, days_in, extended_to, state_on
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.pricing.events import paid_after_lapse

_Row = dict[str, Any]
# Which records are idle for one reason, and its words. Those may name a day as `{day}`, which is then the third.
_Reason = tuple[Array, str | Callable[[_Row], str], Array | int]
_Reasons = Iterator[_Reason]
_VOID_IT = "If the reinstatement's payment failed, void the reinstatement"
_BUT_DECLINED = ", except for a reinsurer that declined the contest"
_IN_GRACE = "the life died on {day}, within the days of grace"


def of_idle_records(portfolio: Portfolio) -> Iterator[Findings]:
    insured = portfolio.insured
    others = np.ones(len(insured.transactions), bool)
    for kind, reasons in _REASONS.items():
        own = (insured.transactions.type == kind) & others
        others &= ~own
        yield from _idle(portfolio, insured.transactions.take(own), reasons)
    yield from _idle(portfolio, insured.transactions.take(others), _after_the_end)
    yield listed(portfolio.waived.idle, "no_effect", _changes_nothing)
    yield from _placements(portfolio)
    yield from _offers(portfolio)


def _changes_nothing(row: _Row) -> str:
    return f"The {words(row['type'])} of {as_date(row['effective_day'])} changes nothing: {row['why']}."


def _in_grace(row: _Row) -> str:
    return (
        f"The lapse of {as_date(row['effective_day'])} does not end the cover: {row['why']}. The premiums since the "
        "lapse fall due. The record needs no change."
    )


def _idle(
    portfolio: Portfolio, records: Transactions, reasons: Callable[[Portfolio, Transactions], _Reasons]
) -> Iterator[Findings]:
    """Each is listed once, for the first of its reasons."""
    unlisted = np.ones(len(records), bool)
    for idle, why, day in reasons(portfolio, records) if len(records) else ():
        if (idle := idle & unlisted).any():
            rows = with_policy(portfolio, records.plus(day=day).take(idle))
            told = texts(
                why.format(day=as_date(row["day"])) if isinstance(why, str) else why(row) for row in rows.rows()
            )
            told[_bears_on_a_contest(portfolio, records.take(idle))] += _BUT_DECLINED
            code, message = ("death_in_grace", _in_grace) if why == _IN_GRACE else ("no_effect", _changes_nothing)
            yield listed(rows.plus(why=told), code, message)
            unlisted &= ~idle
    yield from _counting_late(portfolio, records.take(unlisted & _is_late(portfolio, records)))


def _bears_on_a_contest(portfolio: Portfolio, records: Transactions) -> Array:
    """Such a reinsurer has a rescinded policy as it would have stood at the death."""
    policies, rows = portfolio.policies, records.row
    bears: Array = (policies.end_cause[rows] == Cause.rescinded) & (records.effective_day <= policies.death_day[rows])
    if bears.any():
        bears &= np.isin(rows, [row for row, _ in named_in(portfolio.insured, "declined_contest")])
    return bears


def _is_late(portfolio: Portfolio, records: Transactions) -> Array:
    policies, day = portfolio.policies, records.effective_day
    late: Array = day > np.minimum(policies.death_day, policies.end_day)[records.row]
    late[late] = (day > policies.death_day[records.row])[late] | (records.type[late] == "reinstatement")
    late[late] = ~np.isin(records.type[late], disability.TYPES)
    return late


def _counting_late(portfolio: Portfolio, records: Transactions) -> Iterator[Findings]:
    def message(row: _Row) -> str:
        died = row["effective_day"] > row["death_day"]
        what = f"the life died on {as_date(row['death_day'])}" if died else how_it_ended(row)
        said = f"The {words(row['type'])} of {as_date(row['effective_day'])} counts, though {what}."
        if died or row["lapsed"] == DAWN:
            return f"{said} Check its date."
        said += (
            f" It undoes the lapse of {as_date(row['lapsed'])}, so premiums are billed up to "
            f"{as_date(row['end_day'])}, and it brings back no cover after that. If the lapse stands, void the "
            "reinstatement."
        )
        if row["end_cause"] == Cause.surrender:
            said += " If the policy is in force again, void the surrender."
        return said

    policies, own = portfolio.policies, records.row
    lapsed = _latest(portfolio.insured.of_type("lapse"), own, policies.end_day[own] - 1)
    rows = records.plus(death_day=policies.death_day[own], lapsed=lapsed)
    yield listed(with_policy(portfolio, rows), "dated_after_end", message)


def _last_days(portfolio: Portfolio) -> Array:
    """On which each policy is read. A rescinded claim's expenses are shared as it would have stood at the death."""
    policies, claims = portfolio.policies, portfolio.insured.claims
    is_rescinded = marked(len(policies), claims.row[claims.status == "rescinded"])
    return np.where(is_rescinded, np.maximum(policies.death_day, policies.end_day), policies.end_day)


def _after_the_end(portfolio: Portfolio, records: Transactions) -> _Reasons:
    yield records.effective_day > _last_days(portfolio)[records.row], how_it_ended, 0


def _listed_elsewhere(portfolio: Portfolio, records: Transactions) -> _Reasons:
    yield from ()


def _latest(records: Transactions, rows: Array, days: Array) -> Array:
    """The day of each policy row's last record on or before its day; DAWN if there is none."""
    return Timeline(records.row, records.effective_day, records.effective_day).on(rows, days, np.full(len(rows), DAWN))


def _ended_it(portfolio: Portfolio, records: Transactions, cause: Cause) -> Array:
    policies = portfolio.policies
    ended: Array = (records.effective_day == policies.end_day[records.row]) & (policies.end_cause[records.row] == cause)
    return ended


def _lapses(portfolio: Portfolio, lapses: Transactions) -> _Reasons:
    insured, policies, rows, day = portfolio.insured, portfolio.policies, lapses.row, lapses.effective_day
    reinstatements, base = insured.of_type("reinstatement"), policies.base[rows]
    last_day, death_day = last_days_to_reinstate(insured, policies.death_day)[rows], policies.death_day[rows]
    whose = np.where(_latest(lapses, base, day) == day, base, rows)
    undone_to = np.maximum(_latest(reinstatements, rows, last_day), _latest(reinstatements, whose, last_day))
    reinstated, before = _latest(reinstatements, rows, day), _latest(lapses, rows, day - 1)
    is_same_day = (reinstated == day) | (_latest(reinstatements, whose, day) == day)
    yield is_same_day & (day <= last_day), f"the reinstatement of that day undoes it. {_VOID_IT}", 0
    yield day > policies.end_day[rows], how_it_ended, 0
    is_second = before > np.maximum(reinstated, _latest(reinstatements, base, day))
    yield is_second & (day <= undone_to), "the policy had lapsed already, on {day}", before
    idle = (day > undone_to) & ~_ended_it(portfolio, lapses, Cause.lapse)
    in_grace = (day <= death_day) & (death_day - day <= insured.company.header.grace_days)
    yield idle & in_grace, _IN_GRACE, death_day
    yield idle, how_it_ended, 0


def _reinstatements(portfolio: Portfolio, records: Transactions) -> _Reasons:
    insured, policies, rows, day = portfolio.insured, portfolio.policies, records.row, records.effective_day
    last_day, base = last_days_to_reinstate(insured, policies.death_day)[rows], policies.base[rows]
    yield day > last_day, "the life died on {day}, before it", last_day
    lapses, earlier = insured.of_type("lapse"), _latest(records, rows, day - 1)
    lapsed, end_day = _latest(lapses, rows, np.minimum(day, policies.end_day[rows])), policies.end_day[rows]
    undoes = (lapsed > earlier) & ((lapsed < end_day) | (day == end_day))
    idle = ~undoes & ((base == rows) | (_latest(records, base, day) < day))
    yield idle & (day > end_day), how_it_ended, 0
    yield idle & (lapsed == DAWN), "there is no lapse on or before it", 0
    yield idle, "there has been no lapse since the reinstatement of {day}", earlier


def _surrenders(portfolio: Portfolio, records: Transactions) -> _Reasons:
    is_shared = match(records, paid_after_lapse(portfolio), "row", "effective_day") != BLANK
    yield ~_ended_it(portfolio, records, Cause.surrender) & ~is_shared, how_it_ended, 0


def _not_taken(portfolio: Portfolio, records: Transactions) -> _Reasons:
    earlier = _latest(records, records.row, records.effective_day - 1)
    yield earlier > DAWN, "that was recorded already, on {day}", earlier


def _first_deaths(portfolio: Portfolio, records: Transactions) -> _Reasons:
    policies = portfolio.policies
    lives = np.where(records.value == "2", policies.life_2[records.row], policies.life[records.row])
    died = life_death_days(portfolio.insured)[lives]
    yield died < records.effective_day, "another record on the life gives the death as {day}", died


def _account_values(portfolio: Portfolio, records: Transactions) -> _Reasons:
    insured = portfolio.insured
    has_account = insured.by_plan([plan.kind == "universal_life" for plan in insured.plans])
    yield ~has_account[records.row], "the plan is not universal life", 0
    yield from _after_the_end(portfolio, records)


def _is_over(portfolio: Portfolio, records: Transactions, is_of_face: Array | bool = False) -> Array:
    """A change on the day that cover ends matters only to a benefit that is shared by that day's face."""
    insured, policies, end_day = portfolio.insured, portfolio.policies, _last_days(portfolio)[records.row]
    matures = insured.by_plan([plan.kind == "endowment" for plan in insured.plans]) & (
        policies.end_cause == Cause.expiry
    )
    dividends, cash_values = insured.of_type("dividend"), paid_after_lapse(portfolio)
    paid = np.append(dividends.row[dividends.effective_day == policies.end_day[dividends.row]], cash_values.row)
    pays = matures | np.isin(policies.end_cause, (Cause.death, Cause.rescinded, Cause.surrender))
    pays |= marked(len(policies), paid)
    pays = pays[records.row] & is_of_face
    over: Array = records.effective_day >= end_day + pays
    return over


def _keeps_the_face(portfolio: Portfolio, records: Transactions) -> Array:
    """Any new face, even the same, also withdraws a death benefit that was reported before it."""
    insured, rows, eve = portfolio.insured, records.row, records.effective_day - 1
    changes = insured.face_changes
    stated = _latest(insured.of_type("death_benefit"), rows, eve)
    withdraws = (stated > DAWN) & (stated >= picked(changes.days, changes.find(rows, eve), DAWN))
    keeps: Array = (records.amount_cents == insured.face_on(rows, eve)) & ~withdraws
    return keeps


def _face_changes(portfolio: Portfolio, records: Transactions) -> _Reasons:
    policies, paid_up = portfolio.policies, portfolio.insured.of_type("paid_up")
    heirs = policies.take((policies.parent != BLANK) & (policies.end_cause != Cause.not_taken))
    converted = PolicyDays(row=heirs.parent, effective_day=heirs.issue_day)
    is_plain = match(records, converted.last_of("row", "effective_day"), "row", "effective_day") == BLANK
    is_over = _is_over(portfolio, records, True)
    yield is_over & (is_plain | (records.effective_day > policies.end_day[records.row])), how_it_ended, 0
    overridden = match(records, paid_up.take(paid_up.amount_cents != BLANK), "row", "effective_day") != BLANK
    yield is_plain & overridden, "the paid up of that day gives the face", 0
    yield (
        is_plain & _keeps_the_face(portfolio, records),
        lambda row: f"the face was {money(row['amount_cents'])} already",
        0,
    )


def _states(portfolio: Portfolio, records: Transactions) -> tuple[PolicyState, ...]:
    """On the day before each record, and on its own."""
    insured = portfolio.insured
    return tuple(
        state_on(insured.policies, insured.transactions, insured.premiums_ended, records.row, records.effective_day - n)
        for n in (1, 0)
    )


def _paid_up(portfolio: Portfolio, records: Transactions) -> _Reasons:
    insured, rows, has_face = portfolio.insured, records.row, records.amount_cents != BLANK
    yield _is_over(portfolio, records, has_face), how_it_ended, 0
    expiry = np.full(len(records), NEVER)
    expiry[records.value != ""] = days_in(records.value[records.value != ""])
    soonest = (expiry == extended_to(len(insured.policies), records)[rows]) & (expiry < plan_expiry_days(insured)[rows])
    first = lowest(len(insured.policies), rows[soonest], records.effective_day[soonest], NEVER)[rows]
    idle = (records.effective_day != first) & (~has_face | _keeps_the_face(portfolio, records))
    yield idle & _states(portfolio, records)[0].paid_up, "the policy was paid up already", 0


def _rating_changes(portfolio: Portfolio, records: Transactions) -> _Reasons:
    before, after = _states(portfolio, records)
    yield _is_over(portfolio, records), how_it_ended, 0
    yield before.table_rating == after.table_rating, "the policy had that rating already", 0


def _class_changes(portfolio: Portfolio, records: Transactions) -> _Reasons:
    policies, (before, after) = portfolio.policies, _states(portfolio, records)
    heirs = policies.take(policies.parent != BLANK)
    is_handed_down = records.effective_day <= highest(len(policies), heirs.parent, heirs.issue_day, DAWN)[records.row]
    yield _is_over(portfolio, records) & ~is_handed_down, how_it_ended, 0
    yield before.risk_class == after.risk_class, "the policy was in that class already", 0


def _flat_extra_changes(portfolio: Portfolio, records: Transactions) -> _Reasons:
    years, (before, after) = portfolio.policies.flat_extra_years[records.row], _states(portfolio, records)
    yield _is_over(portfolio, records), how_it_ended, 0
    yield before.flat_extra_micros == after.flat_extra_micros, "the policy had that flat extra already", 0
    ran_out = add_months(portfolio.insured.underwritten.issue_day[records.row], np.maximum(years, 0) * 12)
    yield (years != BLANK) & (records.effective_day >= ran_out), "its flat_extra_years ran out on {day}", ran_out


# Any other type is idle once cover has ended.
_REASONS: dict[str, Callable[[Portfolio, Transactions], _Reasons]] = {
    "account_value": _account_values,
    "lapse": _lapses,
    "reinstatement": _reinstatements,
    "surrender": _surrenders,
    "not_taken": _not_taken,
    "face_change": _face_changes,
    "paid_up": _paid_up,
    "rating_change": _rating_changes,
    "class_change": _class_changes,
    "flat_extra_change": _flat_extra_changes,
    "first_death": _first_deaths,
    # The load refuses a number that is not new, and `waived` follows the other two.
    **dict.fromkeys(("renumber", *disability.TYPES), _listed_elsewhere),
}


def _placements(portfolio: Portfolio) -> Iterator[Findings]:
    """One that its treaty cannot take at all is listed as over the limit."""
    stages, policies, facultative = portfolio.stages, portfolio.policies, portfolio.insured.facultative
    facultative = facultative.take(~facultative.inherited & ~np.isin(facultative.row, portfolio.faults.row))
    for column, treaty in enumerate(portfolio.allocation.treaties) if len(facultative) else ():
        placed = facultative.take(facultative.treaty == treaty.code)
        lasts = (stages.from_day < policies.end_day[stages.row]) | (stages.cause == Cause.issue)
        ceded = marked(len(policies), stages.row[lasts & (portfolio.amounts[:, column] > 0)])[placed.row]
        yield listed(
            with_policy(portfolio, placed.take(~ceded & (portfolio.allocation.facultative[placed.row, column] > 0))),
            "no_effect",
            lambda row: (
                f"The facultative cession of {money(row['amount_cents'])} cedes nothing: "
                f"{row['treaty']} has no part of the policy on any day of its cover."
            ),
        )


def _offers(portfolio: Portfolio) -> Iterator[Findings]:
    offers, policies, facultative = portfolio.insured.offers, portfolio.policies, portfolio.insured.facultative
    if not len(offers):
        return
    rows = locate(offers.policy_key, policies.policy_key)
    told = offers.plus(row=rows, death_day=policies.death_day[rows])
    yield listed(
        told.take(offers.status_day > policies.death_day[rows]),
        "dated_after_end",
        lambda row: (
            f"The offer to {row['treaty']} was {row['status']} on {as_date(row['status_day'])}, which counts, "
            f"though the life died on {as_date(row['death_day'])}. Check its date."
        ),
    )
    accepted = told.sorted_by("status_day").last_of("row", "treaty")
    accepted = accepted.take(accepted["status"] == "accepted")
    placed = facultative.take(match(accepted, facultative, "row", "treaty"))
    differs = [accepted[name] != placed[name] for name in ("amount_cents", "table_rating", "flat_extra_micros")]
    yield listed(
        accepted.take(np.logical_or.reduce(differs)),
        "no_effect",
        lambda row: (
            f"The offer that {row['treaty']} accepted on {as_date(row['status_day'])} changes nothing: "
            "a facultative row with other figures overrides it."
        ),
    )
