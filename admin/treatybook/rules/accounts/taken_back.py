"""What statements posted for earlier ones, which shows what each of those should have asked for."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from treatybook.core.codes import Reason
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Months
from treatybook.core.columns import Array, run_starts, sort_key
from treatybook.core.corrections import Correction
from treatybook.core.dates import months_of
from treatybook.core.items import Family
from treatybook.core.periods import Calendar, as_date
from treatybook.rules.accounts.account import Account, AccountLine
from treatybook.rules.accounts.measures import BatchCessions
from treatybook.rules.accounts.settlement import TakenBack
from treatybook.rules.closed import AccountAmounts
from treatybook.rules.pricing.lines import PostedLines
from treatybook.rules.version import corrected
from treatybook.terms.clauses.settlement import ADJUSTMENT
from treatybook.terms.treaty import Treaty


class _Postings(ColumnSet):
    subject: Integers  # the same for all that is posted for one thing
    kind: Integers  # the same for things of which one may be loaded in place of another
    effective_day: Days
    month: Months  # of the close
    amount_cents: Cents


class _Traced(_Postings):
    first_month: Months  # in which its subject was first posted
    reversals: Integers  # above 0 if all that its subject had for the day is reversed


def dated_earlier(batch: BatchCessions, treaty: Treaty) -> PostedLines:
    """This close's lines for earlier periods."""
    keys = [key for share, key in batch.context.programme.share_keys.items() if share.treaty == treaty.code]
    lines = batch.lines.take((batch.lines.reason >= Reason.late) & np.isin(batch.lines.share_key, keys))
    return PostedLines.of(lines, month=batch.context.period.last_month)


@corrected(Correction.interest_taken_back)
def stated_under(account: Account, share_key: int) -> list[int]:
    """An account's own key, and for a successor those that may have been its code, wrongly typed.

    What was stated to those and is not billed again to the successor counts as taken back.
    """
    programme, totals = account.programme, account.totals
    held = programme.held_by(share_key)
    if not (days := [one.day for one in programme.handovers if one.successor in held]):
        return [share_key]
    stated = AccountAmounts.stacked([totals.posted, totals.treaty_lines])
    others = {account.key_of(one.code) for edition in account.treaty.editions() for one in edition.reinsurers}
    others |= {*totals.payments.share_key.tolist()}
    others |= {*stated.share_key[stated.month < account.calendar.period_on(as_date(min(days))).first_month].tolist()}
    return [share_key, *(key for key in account.share_keys if key not in others and key not in held)]


@corrected(Correction.interest_taken_back)
def taken_back_on_cessions(account: Account, share_keys: list[int]) -> TakenBack:
    """A policy's premiums, allowances and charges are one subject, and each of its benefits is another."""
    benefits, traced = account.programme.items.numbers(Family.benefits), [_Traced.none()]
    for lines in _restated_policies(account, share_keys):
        is_benefit = np.isin(lines.item, benefits) * 1
        subject = sort_key(lines.policy_key, lines.item * is_benefit)
        traced.append(_traced(_Postings.of(lines, subject=subject, kind=is_benefit)))
    return _taken_back(account, _Traced.stacked(traced))


def _restated_policies(account: Account, share_keys: list[int]) -> Iterator[PostedLines]:
    """In pieces, the lines of each policy on which any close has posted for an earlier period."""
    now = account.measured(dated_earlier)
    now = now.take(np.isin(now.share_key, share_keys))
    held = [one for key in share_keys for one in account.programme.held_by(key)]
    for earlier in account.totals.corrected_lines(held, now.policy_key):
        is_among = np.isin(now.policy_key, earlier.policy_key)
        yield PostedLines.stacked([earlier, now.take(is_among)])
        now = now.take(~is_among)
    yield now


@corrected(Correction.interest_taken_back)
def taken_back_on_account(
    account: Account, share_keys: list[int], owed: Iterable[AccountLine], unworked: Collection[str]
) -> TakenBack:
    """`owed` is this close's position, but for the items that are still `unworked`, which stay as they were posted."""
    posted, postings = account.totals.treaty_lines, list[dict[str, int]]()
    subjects, kinds, days = dict[tuple[str, str], int](), dict[str, int](), dict[str, int]()
    adjustments = {row["adjustment_id"]: row for row in account.totals.adjustments.rows()}

    def add(month: int, line: AccountLine, sign: int = 1) -> None:
        reference, day = line.reference, line.effective_day
        if line.item == ADJUSTMENT.name:
            reference = adjustments.get(reference, {}).get("reverses") or reference
            day = days.setdefault(reference, day)
        subject = subjects.setdefault((line.item, reference), len(subjects))
        amount = {"effective_day": day, "month": month, "amount_cents": sign * line.amount_cents}
        postings.append({"subject": subject, "kind": kinds.setdefault(line.item, len(kinds)), **amount})

    for row in posted.take(np.isin(posted.share_key, share_keys)).sorted_by("month").rows():
        add(row.pop("month"), line := AccountLine(**row))
        if line.item not in unworked:
            add(account.period.last_month, line, -1)
    for line in owed:
        if line.share_key in share_keys:
            add(account.period.last_month, line)
    return _taken_back(account, _traced(_Postings.from_rows(postings)))


def _traced(postings: _Postings) -> _Traced:
    """Added up over subjects, so that a large book's are few."""
    rows = postings.sorted_by("subject", "month")
    first = np.maximum.accumulate(np.where(run_starts(rows.subject), np.arange(len(rows)), 0))
    left = rows.totals(("subject", "effective_day"), ["amount_cents"])
    both = [
        _Traced.of(rows, first_month=rows.month[first], reversals=0),
        _Traced.of(left.take(left.amount_cents == 0), first_month=0, reversals=1),
    ]
    return _Traced.stacked(both).totals(
        ("kind", "effective_day", "month", "first_month"), ("amount_cents", "reversals")
    )


def _taken_back(account: Account, rows: _Traced) -> TakenBack:
    """A line belongs on the statement for its date, but on none before the first that had its subject.

    So a policy or a claim that is reported late leaves earlier statements as they were. One that has the kind and the
    date of something reversed is taken to replace that, and both go by their date.
    """
    calendar, found = account.treaty.statement_calendar(account.calendar), TakenBack()
    place = sort_key(rows.kind, rows.effective_day)
    earliest = np.where(np.isin(place, place[rows.reversals > 0]), account.calendar.first_month, rows.first_month)
    belongs = np.maximum(months_of(rows.effective_day), earliest)
    rows = rows.replace(first_month=_last_months(calendar, belongs), month=_last_months(calendar, rows.month))
    for row in rows.take(rows.first_month < rows.month).totals(("first_month", "month"), ["amount_cents"]).rows():
        found[calendar.period_of(row["first_month"]), calendar.period_of(row["month"])] = -row["amount_cents"]
    return found


def _last_months(calendar: Calendar, months: Array) -> Array:
    distinct, which = np.unique(months, return_inverse=True)
    ends: Array = np.array([calendar.period_of(month).last_month for month in distinct.tolist()], np.int64)[which]
    return ends
