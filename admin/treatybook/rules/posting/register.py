"""The register as a ledger of amounts ceded: what it should hold, less what it holds, is what gets endorsed."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from treatybook.core.codes import Cause, Movement
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Months, Stored
from treatybook.core.columns import BLANK, Array, marked, match, picked, run_starts, sort_key
from treatybook.core.corrections import Correction
from treatybook.core.periods import DAWN, Period
from treatybook.rules.ceding.portfolio import CESSION, Portfolio
from treatybook.rules.closed import (
    ExhibitLines,
)
from treatybook.rules.posting.succession import as_held
from treatybook.rules.version import corrected
from treatybook.terms.programme import Programme

_MOVEMENTS = {
    Cause.expiry: Movement.expiries_and_maturities,
    Cause.base_ended: Movement.expiries_and_maturities,
    Cause.not_taken: Movement.not_taken,
    Cause.rescinded: Movement.not_taken,
    Cause.died_before_issue: Movement.not_taken,
    Cause.surrender: Movement.surrenders,
    Cause.lapse: Movement.lapses,
    Cause.death: Movement.deaths,
    Cause.conversion: Movement.conversions,
    Cause.issue: Movement.new_business,
    Cause.recapture: Movement.recaptures,
}
_MOVEMENT_OF_CAUSE = np.full(max(Cause) + 1, BLANK)
_MOVEMENT_OF_CAUSE[list(_MOVEMENTS)] = list(_MOVEMENTS.values())


class Changes(ColumnSet):
    """A rise or fall in a cession's amount."""

    policy_key: Integers
    share_key: Integers
    effective_day: Days
    cause: Integers  # a Cause
    change_cents: Cents
    count_change: Integers  # 1 as the cession starts, and -1 as it stops


class Entries(Changes, Stored):
    """A change as the register holds it."""

    stored_in = "certificate_endorsement"
    serial: Integers  # 0 for the certificate, and from 1 for its endorsements
    month: Months  # in which it was entered
    movement: Integers  # a Movement


class Netted(Changes):
    held_cents: Cents  # what the register had for the same day and cause


class Known(NamedTuple):
    """What decides whether an entry is ordinary business or a correction. Both are sorted policy keys."""

    booked_before: Array
    reinstated: Array


def reinstated(portfolio: Portfolio) -> Array:
    insured = portfolio.insured
    marks = insured.with_riders(marked(len(insured.policies), insured.of_type("reinstatement").row))
    keys: Array = insured.policies.policy_key[marks]
    return keys


def history(portfolio: Portfolio, until: int) -> Changes:
    """Every certificate's rises and falls up to a day. A key may appear twice: the span that stops, and the next."""
    policies, stages, parts = portfolio.policies, portfolio.stages, []
    for block in portfolio.blocks:
        spans = portfolio.programme.inside(block.spans)
        cause, end_day = stages.cause[spans.stage], policies.end_day[spans.row]
        # A policy that ends on its issue date was still ceded, and then cancelled.
        began = (spans.from_day <= until) & ((spans.from_day < end_day) | (cause == Cause.issue))
        rises = Changes(
            policy_key=policies.policy_key[spans.row],
            share_key=spans.share_key,
            effective_day=spans.from_day,
            cause=cause,
            change_cents=spans.ceded_cents,
            count_change=1,
        )
        stop = np.minimum(spans.to_day, end_day)
        gone = np.flatnonzero(began & (stop <= until))
        next_cause = picked(stages.cause, spans.stage[gone] + 1, BLANK)
        falls = Changes(
            policy_key=rises.policy_key[gone],
            share_key=spans.share_key[gone],
            effective_day=stop[gone],
            cause=np.where(stop[gone] == end_day[gone], policies.end_cause[spans.row[gone]], next_cause),
            change_cents=-spans.ceded_cents[gone],
            count_change=-1,
        )
        parts += [rises.take(began), falls]
    return as_held(portfolio.programme, Changes.stacked(parts), until)


def endorse(programme: Programme, wanted: Changes, registered: Entries, period: Period, known: Known | None) -> Entries:
    """The entries that bring the register to `wanted` in a period; `serial` 0 is a new certificate.

    Without `known` they all belong to the opening position.
    """
    held = registered.take(registered.month <= period.last_month)
    less_held = Netted.of(
        held, change_cents=-held.change_cents, count_change=-held.count_change, held_cents=held.change_cents
    )
    both = Netted.stacked([Netted.of(wanted, held_cents=0), less_held])
    both = both.totals((*CESSION, "effective_day", "cause"), ("change_cents", "count_change", "held_cents"))
    new = both.take((both.change_cents != 0) | (both.count_change != 0))
    falls = new.count_change <= 0
    new = new.take(np.argsort(sort_key(new.policy_key, new.share_key, new.effective_day, falls), kind="stable"))
    theirs = registered.take(np.isin(registered.policy_key, new.policy_key))
    new = in_safe_order(programme, new, both.take((both.held_cents != 0) & np.isin(both.policy_key, new.policy_key)))
    movement = int(Movement.opening) if known is None else _movements(new, known)
    entries = Entries.of(new, serial=0, month=period.last_month, movement=movement)
    if len(withdrawn := overtaken(programme, new, theirs, period.last_month)):
        entries = Entries.stacked([withdrawn, entries]).sorted_by(*CESSION)
    place = np.arange(len(entries))
    nth = place - _first_of_cession(entries)
    latest = theirs.sorted_by("serial").last_of(*CESSION)
    return entries.replace(serial=picked(latest.serial, match(entries, latest, *CESSION), BLANK) + 1 + nth)


def _first_of_cession(changes: Changes) -> Array:
    """For changes in order of cession, the place of each one's first."""
    starts = run_starts(sort_key(changes.policy_key, changes.share_key))
    return np.maximum.accumulate(np.where(starts, np.arange(len(changes)), 0))


def running_amounts(changes: Changes) -> Array:
    """What is ceded after each, for changes in order of cession."""
    running = np.cumsum(changes.change_cents)
    amounts: Array = running - (running - changes.change_cents)[_first_of_cession(changes)]
    return amounts


def in_turn(entries: Entries, months: Array) -> Array:
    """The months, with none before that of an earlier entry of its cession, on which the entry may rest."""
    floors = _first_of_cession(entries) * (months.max(initial=0) + 1)
    latest: Array = np.maximum.accumulate(floors + months) - floors
    return latest


def _latest_days(changes: Changes, among: Changes) -> Array:
    latest = among.sorted_by("effective_day").last_of(*CESSION)
    return picked(latest.effective_day, match(changes, latest, *CESSION), DAWN)


def _of_cessions(changes: Changes, among: Changes) -> Array:
    found: Array = match(changes, among.last_of(*CESSION), *CESSION) != BLANK
    return found


def due_by(entries: Entries, registered: Entries, day: int) -> Entries:
    """Leaves off each cession's last new entries, as far as they are dated after the day and after all that it has."""
    theirs = registered.take(np.isin(registered.policy_key, entries.policy_key[entries.effective_day > day]))
    return entries.take(entries.effective_day <= np.maximum(_latest_days(entries, theirs), day))


@corrected(Correction.certificate_amounts)
def in_safe_order(programme: Programme, new: Netted, held: Netted) -> Netted:
    """From the order of cession and date, to one in which no entry leaves less than 0 ceded on any day.

    Only entries that are dated among those `held` can do that, and only if others make up for them.
    """
    backdated = new.effective_day <= _latest_days(new, held)
    rises, falls = (new.take(backdated & way) for way in (new.change_cents > 0, new.change_cents < 0))
    doubtful = rises.take(_of_cessions(rises, falls))
    if not len(doubtful):
        return new
    places, order, cession = (
        np.flatnonzero(backdated & _of_cessions(new, doubtful)),
        np.arange(len(new)),
        itemgetter(*CESSION),
    )
    groups = (
        groupby(rows.rows(), cession)
        for rows in (new.take(places).plus(place=places), held.take(_of_cessions(held, doubtful)))
    )
    order[places] = [
        place for (_, own), (_, before) in zip(*groups, strict=True) for place in _unwound(list(own), before)
    ]
    return new.take(order)


def _unwound(entries: list[dict[str, Any]], held: Iterator[dict[str, Any]]) -> Iterator[int]:
    """What is undone goes first, latest first, and then the rest by date. A fall waits until there is room."""
    by_day = defaultdict[int, int](int)
    for one in held:
        by_day[one["effective_day"]] += one["held_cents"]

    def is_safe(entry: dict[str, Any]) -> bool:
        after = by_day | {entry["effective_day"]: by_day[entry["effective_day"]] + entry["change_cents"]}
        return bool(entry["change_cents"] >= 0 or min(accumulate(after[day] for day in sorted(after))) >= 0)

    undoing = [one for one in entries if one["held_cents"] and one["change_cents"] == -one["held_cents"]]
    waiting = [*reversed(undoing), *(one for one in entries if one not in undoing)]
    while waiting:
        entry = next(filter(is_safe, waiting), waiting[0])
        waiting.remove(entry)
        by_day[entry["effective_day"]] += entry["change_cents"]
        yield entry["place"]


@corrected(Correction.certificate_amounts)
def overtaken(programme: Programme, new: Netted, registered: Entries, month: int) -> Entries:
    """Withdraws the falls that the nightly job entered under later months, where new entries leave too little for them.

    Each goes back under its own month and movement, so that month's exhibit is as if it had never been entered.
    """
    later = registered.take(registered.month > month)
    if not len(later):
        return later
    later = later.totals((*CESSION, "month", "effective_day", "cause", "movement"), ("change_cents", "count_change"))
    later = later.take(later.change_cents < 0)
    # The new entries may come in any order, and the later months may be read without their rises.
    worst = Changes.stacked([registered.take(registered.month <= month), later, new.take(new.change_cents < 0)])
    worst = worst.totals((*CESSION, "effective_day"), ["change_cents"])
    later = later.take(_of_cessions(later, worst.take(running_amounts(worst) < 0)))
    later = later.take(_of_cessions(later, new.take(new.change_cents < 0))).take(slice(None, None, -1))
    return later.replace(change_cents=-later.change_cents, count_change=-later.count_change)


def _movements(new: Netted, known: Known) -> Array:
    rises, transfer = new.change_cents > 0, np.isin(new.cause, (Cause.amendment, Cause.takeover, Cause.termination))
    restated = (new.held_cents != 0) | ((new.cause == Cause.issue) & np.isin(new.policy_key, known.booked_before))
    lapse_undone = (new.cause == Cause.lapse) & (new.count_change > 0) & np.isin(new.policy_key, known.reinstated)
    choices: list[tuple[Array, Array | int]] = [
        (lapse_undone, Movement.reinstatements),
        (restated, Movement.corrections),
        (_MOVEMENT_OF_CAUSE[new.cause] != BLANK, _MOVEMENT_OF_CAUSE[new.cause]),
        (transfer & rises, Movement.transfers_in),
        (transfer, Movement.transfers_out),
        (rises, Movement.increases),
    ]
    return np.select([when for when, _ in choices], [then for _, then in choices], int(Movement.decreases))


def entered_in(registered: Entries, period: Period) -> Array:
    within: Array = (registered.month >= period.first_month) & (registered.month <= period.last_month)
    return within


def exhibit(registered: Entries, period: Period) -> ExhibitLines:
    """Everything from before the period is its opening."""
    entries = registered.take(registered.month <= period.last_month)
    movement = np.where(entries.month < period.first_month, int(Movement.opening), entries.movement)
    return _by_movement(ExhibitLines.of(entries, month=period.last_month, movement=movement))


def with_closing(movements: ExhibitLines) -> ExhibitLines:
    """The whole exhibit, from the parts that the batches gave."""
    return _by_movement(ExhibitLines.stacked([movements, movements.replace(movement=int(Movement.closing))]))


def _by_movement(lines: ExhibitLines) -> ExhibitLines:
    return lines.totals(("share_key", "movement"), ("count_change", "change_cents"))
