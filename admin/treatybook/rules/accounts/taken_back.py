"""The parts of statements that later statements take back, which were never owed and so bear no interest."""

from collections.abc import Collection, Iterable

import numpy as np

from treatybook.core.codes import Reason
from treatybook.core.column_sets import Cents, ColumnSet, Integers, Months
from treatybook.core.columns import Array, run_starts, sort_key
from treatybook.core.corrections import Correction
from treatybook.core.dates import months_of
from treatybook.core.periods import Calendar
from treatybook.rules.accounts.account import Account, AccountLine
from treatybook.rules.accounts.measures import BatchCessions
from treatybook.rules.accounts.settlement import TakenBack
from treatybook.rules.pricing.lines import PostedLines
from treatybook.rules.version import corrected
from treatybook.terms.clauses.settlement import ADJUSTMENT
from treatybook.terms.treaty import Treaty


class _Postings(ColumnSet):
    subject: Integers  # the same for all that is posted for one thing
    month: Months  # of the close
    amount_cents: Cents
    corrects: Integers  # 0 for what had not been posted before


class _Parts(ColumnSet):
    stated_in: Months
    taken_in: Months
    amount_cents: Cents


def dated_earlier(batch: BatchCessions, treaty: Treaty) -> PostedLines:
    """This close's lines for earlier periods."""
    keys = [key for share, key in batch.context.programme.share_keys.items() if share.treaty == treaty.code]
    lines = batch.lines.take((batch.lines.reason >= Reason.late) & np.isin(batch.lines.share_key, keys))
    return PostedLines.of(lines, month=batch.context.period.last_month)


@corrected(Correction.interest_taken_back)
def taken_back_on_cessions(account: Account, share_key: int) -> TakenBack:
    """A line that only moves to another day of the same period is not taken back."""
    calendar, found = account.treaty.statement_calendar(account.calendar), TakenBack()
    now = account.measured(dated_earlier)
    now = now.take(now.share_key == share_key)
    for earlier in account.totals.corrected_lines(
        account.programme.held_by(share_key), now.policy_key[now.reason > Reason.late]
    ):
        lines = PostedLines.stacked([earlier, now.take(np.isin(now.policy_key, earlier.policy_key))])
        subject = sort_key(lines.policy_key, lines.item, _last_months(calendar, months_of(lines.effective_day)))
        found.update(
            _taken_back(calendar, _Postings.of(lines, subject=subject, corrects=(lines.reason > Reason.late) * 1))
        )
    return found


@corrected(Correction.interest_taken_back)
def taken_back_on_account(
    account: Account, share_key: int, owed: Iterable[AccountLine], unworked: Collection[str]
) -> TakenBack:
    """`owed` is this close's position, but for the items that are still `unworked`, which stay as they were posted."""
    posted, subjects = account.totals.treaty_lines, dict[tuple[int, str, str], int]()
    adjustments = {row["adjustment_id"]: row for row in account.totals.adjustments.rows()}
    postings: list[dict[str, int]] = []

    def add(month: int, line: AccountLine, sign: int = 1) -> None:
        key = line[1:4]
        if line.item == ADJUSTMENT.name:
            key = 0, line.item, adjustments.get(line.reference, {}).get("reverses") or line.reference
        subject = subjects.setdefault(key, len(subjects))
        postings.append({"subject": subject, "month": month, "amount_cents": sign * line.amount_cents, "corrects": 1})

    for row in posted.take(posted.share_key == share_key).rows():
        add(row.pop("month"), line := AccountLine(**row))
        if line.item not in unworked:
            add(account.period.last_month, line, -1)
    for line in owed:
        if line.share_key == share_key:
            add(account.period.last_month, line)
    return _taken_back(account.treaty.statement_calendar(account.calendar), _Postings.from_rows(postings))


def _last_months(calendar: Calendar, months: Array) -> Array:
    distinct, which = np.unique(months, return_inverse=True)
    ends: Array = np.array([calendar.period_of(month).last_month for month in distinct.tolist()], np.int64)[which]
    return ends


def _taken_back(calendar: Calendar, postings: _Postings) -> TakenBack:
    """A correction takes back what was stated last for its subject, and then what was stated before that."""
    rows = postings.replace(month=_last_months(calendar, postings.month))
    rows = rows.totals(("subject", "month"), ("amount_cents", "corrects"))
    places, left, found = np.arange(len(rows)), rows.amount_cents.copy(), TakenBack()
    turn = places - np.maximum.accumulate(np.where(run_starts(rows.subject), places, 0))
    for number in range(1, int(turn.max(initial=0)) + 1):
        later = np.flatnonzero((turn == number) & (rows.corrects > 0))
        for back in range(1, number + 1):
            later = later[left[later] != 0]
            stated = left[later - back]
            part = np.clip(-left[later], np.minimum(stated, 0), np.maximum(stated, 0))
            left[later - back] -= part
            left[later] += part
            parts = _Parts(stated_in=rows.month[later - back], taken_in=rows.month[later], amount_cents=part)
            for row in parts.take(part != 0).totals(("stated_in", "taken_in"), ["amount_cents"]).rows():
                found[calendar.period_of(row["stated_in"]), calendar.period_of(row["taken_in"])] += row["amount_cents"]
    return found
