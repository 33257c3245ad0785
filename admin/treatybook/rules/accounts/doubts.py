"""Exceptions that only all of a treaty's cessions together can show. Each is listed once, and posts nothing."""

import numpy as np

from treatybook.core.column_sets import ColumnSet, Days, Integers
from treatybook.core.columns import BLANK, highest, marked
from treatybook.core.periods import DAWN, Period, as_date, day_number
from treatybook.core.text import counted
from treatybook.rules.accounts.account import NOTHING_RECAPTURED, RESERVES_STALE, Account, AccountPosition, Term
from treatybook.rules.accounts.measures import BatchCessions, in_force_on, spans_of
from treatybook.rules.accounts.policy_reserves import reads_reserves, settles_reserves
from treatybook.rules.pricing.cessions import is_reported
from treatybook.terms.treaty import Treaty

_YEAR = 366


class StaleReserves(ColumnSet):
    day: Days  # of their latest valuation
    policies: Integers


class PartsTaken(ColumnSet):
    number: Integers
    policies: Integers


def _fresh_from(treaty: Treaty, day: int) -> int:
    """A term of the account needs a valuation in the last quarter that has ended, and all else one a year."""
    return Period.on(as_date(day + 1), "quarter").previous.first_day if settles_reserves(treaty) else day + 1 - _YEAR


def stale_reserves(batch: BatchCessions, treaty: Treaty) -> StaleReserves:
    """A policy that has never been valued is left to whatever needs its reserve, which says so."""
    seen, day = batch.now, batch.context.last_day
    if not is_reported(seen).any() or not reads_reserves(treaty):
        return StaleReserves.none()
    reports, size = seen.insured.of_type("reserve"), len(seen.policies)
    reports = reports.take(reports.effective_day <= day)
    latest = highest(size, reports.row, reports.effective_day, DAWN)
    is_read = marked(size, in_force_on(seen, spans_of(seen, treaty), day).row) & is_reported(seen)
    days, counts = np.unique(
        latest[is_read & (latest > DAWN) & (latest < _fresh_from(treaty, day))], return_counts=True
    )
    return StaleReserves(day=days, policies=counts)


def _add_stale(position: AccountPosition, account: Account) -> None:
    if len(stale := account.measured(stale_reserves)):
        since = as_date(_fresh_from(account.treaty, account.context.last_day))
        message = (
            f"No reserve dated {since} or later has been reported for "
            f"{counted(int(stale.policies.sum()), 'policy', 'policies')} in force. The oldest still in use is of "
            f"{as_date(int(stale.day.min()))}. Load the latest valuation as reserve transactions."
        )
        position.doubts.append((account.treaty.code, RESERVES_STALE, message))


def parts_taken(batch: BatchCessions, treaty: Treaty) -> PartsTaken:
    allocation = batch.now.allocation
    return PartsTaken.from_rows(
        {"number": part.number, "policies": int((part.reads != BLANK).sum())}
        for part in allocation.parts
        if allocation.treaties[part.column].code == treaty.code
    )


def _add_idle_parts(position: AccountPosition, account: Account) -> None:
    taken, context, terms = account.measured(parts_taken), account.context, account.treaty.recapture
    assert terms
    for number, part in enumerate(terms.parts, 1):
        is_due = context.accounts_from <= day_number(part.effective) <= context.last_day
        if is_due and not taken.policies[taken.number == number].any():
            message = (
                f"Row {number} of [[recapture.parts]], of {part.effective}, fits no policy that the treaty had, so "
                f"nothing is recaptured. Correct its {'when' if part.when else 'date'}, or remove it."
            )
            position.doubts.append((account.treaty.code, NOTHING_RECAPTURED, message))


TERMS = (
    Term("is_proportional", _add_stale, lambda _: [stale_reserves]),
    Term("recapture", _add_idle_parts, lambda _: [parts_taken]),
)
