"""The part of the position that belongs to a reinsurer's account as a whole, not to one cession."""

from collections import Counter
from collections.abc import Iterable, Iterator

from treatybook.core.codes import Reason
from treatybook.core.text import money
from treatybook.rules.accounts import (
    adjustments,
    catastrophe,
    doubts,
    late_payment,
    periodic,
    profit_commission,
    sliding_scale,
    stop_loss,
    worksheets,
)
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term, Totals
from treatybook.rules.accounts.measures import BatchCessions, Measured
from treatybook.rules.accounts.overlaps import overlaps
from treatybook.rules.history.context import CloseContext
from treatybook.terms.pool import OUTSIDE
from treatybook.terms.programme import Programme
from treatybook.terms.treaty import Treaty

# In order: a worksheet may read what any term above it posts.
TERMS = (
    *periodic.terms(),
    stop_loss.TERM,
    catastrophe.TERM,
    sliding_scale.TERM,
    adjustments.TERM,
    late_payment.BEFORE_WORKSHEETS,
    worksheets.BEFORE_PROFIT,
    profit_commission.TERM,
    worksheets.AFTER_PROFIT,
    late_payment.LAST,
    *doubts.TERMS,
)


def _terms_in(programme: Programme) -> Iterator[tuple[Treaty, Term]]:
    return ((treaty, term) for treaty in programme.treaties for term in TERMS if getattr(treaty, term.section))


def measured(batch: BatchCessions) -> Measured:
    """What the programme's terms need to know of a batch, each worked out once."""
    wanted = {
        (measure, treaty.code): treaty
        for treaty, term in _terms_in(batch.context.programme)
        for measure in term.measures(treaty)
    }
    return {(measure, code): measure(batch, treaty) for (measure, code), treaty in wanted.items()}


def account_position(context: CloseContext, totals: Totals) -> AccountPosition:
    position = AccountPosition()
    for treaty, term in _terms_in(context.programme):
        term.add_to(position, Account(context, treaty, totals))
    position.doubts += overlaps(context, totals)
    return position


def _no_longer_owed(programme: Programme, share_key: int) -> str:
    if share_key in programme.void_keys:
        return "No longer owed: the treaty is void."
    return f"No longer owed{f': the share is {OUTSIDE}' * (share_key in programme.outside_keys)}."


def true_up_accounts(
    owed: Iterable[AccountLine], posted: Iterable[AccountLine], context: CloseContext
) -> list[AccountLine]:
    """For each key, what is owed less what was posted before, in key order and leaving out zeros."""
    lines, before = {}, Counter[tuple[int, int, str, str]]()
    for line in posted:
        before[line[:4]] += line.amount_cents
        lines[line[:4]] = line._replace(amount_cents=0, note=_no_longer_owed(context.programme, line.share_key))
    lines |= {line[:4]: line for line in owed}
    differences, first_day = [], context.first_day
    # A treaty with cessions that ends as this period starts has waited for it to settle its last day.
    waited = {treaty.code for treaty in context.programme.proportional if treaty.end_day == first_day}
    for key, line in sorted(lines.items()):
        if line.amount_cents == before[key]:
            continue
        note = line.told()
        if before[key]:
            reason = Reason.correction if line.amount_cents else Reason.reversal
            note += f" Now {money(line.amount_cents)}, less {money(before[key])} posted before."
        else:
            since = first_day - (context.programme.shares[line.share_key].treaty in waited)
            reason = Reason.late if line.effective_day < since else Reason.due
        differences.append(line._replace(amount_cents=line.amount_cents - before[key], reason=int(reason), note=note))
    return differences
