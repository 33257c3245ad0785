"""The register as a ledger of amounts ceded: what it should hold, less what it holds, is what gets endorsed."""

from typing import NamedTuple

import numpy as np

from treatybook.core.codes import Cause, Movement
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Months, Stored
from treatybook.core.columns import BLANK, Array, marked, match, picked, run_starts, sort_key
from treatybook.core.periods import Period
from treatybook.rules.ceding.portfolio import CESSION, Portfolio
from treatybook.rules.closed import (
    ExhibitLines,
)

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


class _Netted(Changes):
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
    return Changes.stacked(parts)


def endorse(wanted: Changes, registered: Entries, period: Period, known: Known | None) -> Entries:
    """The entries that bring the register to `wanted` in a period; `serial` 0 is a new certificate.

    Without `known` they all belong to the opening position.
    """
    held = registered.take(registered.month <= period.last_month)
    less_held = _Netted.of(
        held, change_cents=-held.change_cents, count_change=-held.count_change, held_cents=held.change_cents
    )
    both = _Netted.stacked([_Netted.of(wanted, held_cents=0), less_held])
    both = both.totals((*CESSION, "effective_day", "cause"), ("change_cents", "count_change", "held_cents"))
    new = both.take((both.change_cents != 0) | (both.count_change != 0))
    falls = new.count_change <= 0
    new = new.take(np.argsort(sort_key(new.policy_key, new.share_key, new.effective_day, falls), kind="stable"))
    place = np.arange(len(new))
    nth = place - np.maximum.accumulate(np.where(run_starts(sort_key(new.policy_key, new.share_key)), place, 0))
    theirs = registered.take(np.isin(registered.policy_key, new.policy_key))
    latest = theirs.sorted_by("serial").last_of(*CESSION)
    serial = picked(latest.serial, match(new, latest, *CESSION), BLANK) + 1 + nth
    movement = int(Movement.opening) if known is None else _movements(new, known)
    return Entries.of(new, serial=serial, month=period.last_month, movement=movement)


def _movements(new: _Netted, known: Known) -> Array:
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
