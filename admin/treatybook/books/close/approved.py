"""Holding a close to the figures that were approved."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.query.listings import account_rows
from treatybook.core.codes import Movement
from treatybook.core.columns import Array
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import money, words
from treatybook.store.approvals import AccountTotals, Approval, latest_approval
from treatybook.store.changes import Change, changes_since
from treatybook.store.settlement import read_payments

if TYPE_CHECKING:
    from treatybook.books.close.period import Closed

_CHANGES_NAMED = 5


class NotApproved(Refused):
    """The period awaits an approval, or a new one."""


def account_totals(connection: Connection, closed: "Closed") -> tuple[AccountTotals, ...]:
    due, worked = closed.company_period, closed.worked
    context, programme = due.context, due.context.programme
    items: dict[int, dict[str, int]] = {}
    for row in account_rows(programme, context.period, worked.statement_lines, worked.treaty_lines).rows():
        own = items.setdefault(row["share_key"], {})
        if row["item"] != "net":
            own[row["item"]] = own.get(row["item"], 0) + row["amount_cents"]
    closing, claims = (
        worked.exhibit_lines.take(worked.exhibit_lines.movement == Movement.closing),
        worked.claim_positions,
    )
    paid, before = (read_payments(connection, due.company_key, programme, at) for at in (context.now, context.before))
    cash = _by_share(paid.share_key, paid.amount_cents)
    cash.subtract(_by_share(before.share_key, before.amount_cents))
    counts = (
        _by_share(closing.share_key, closing.count_change),
        _by_share(closing.share_key, closing.change_cents),
        _by_share(claims.share_key, claims.outstanding_cents),
        cash,
        Counter(worked.held_cessions.share_key.tolist()),
    )
    currency = programme.company.header.currency
    return tuple(
        AccountTotals(*programme.shares[key], currency, own, *(one[key] for one in counts))
        for key, own in items.items()
    )


def _by_share(share_keys: Array, values: Array) -> Counter[int]:
    sums = Counter[int]()
    for key, value in zip(share_keys.tolist(), values.tolist(), strict=True):
        sums[key] += value
    return sums


def approval_for(connection: Connection, due: CompanyPeriod) -> Approval | None:
    """The one that stands. This is quick, so that a period that has none is refused before it is worked out."""
    company, period = due.context.programme.company, due.context.period
    latest = latest_approval(connection, due.company_key, period)
    if latest and latest.status == "standing":
        return latest
    if not company.header.approval:
        return None
    why = (
        f"{latest.withdrawn_by} withdrew its approval on {latest.withdrawn_at[:10]}" if latest else "it awaits approval"
    )
    raise NotApproved(Problem(f"{company.code} {period} was not closed, since {why}", _remedy(due), kind="approval"))


def held_to(connection: Connection, closed: "Closed", approval: Approval | None) -> Approval | None:
    """The approval, if it is of just these figures. If not, a company that requires one is refused."""
    due = closed.company_period
    if approval is None or approval.fingerprint == closed.fingerprint:
        return approval
    if not due.context.programme.company.header.approval:
        return None
    message = (
        f"{due.context.programme.company.code} {due.context.period} was not closed, since its figures are no longer "
        f"those that {approval.approved_by} approved on {approval.approved_at[:10]}"
    )
    told = (Problem(one, kind="approval") for one in changed_from(connection, approval, closed))
    raise NotApproved([Problem(message, _remedy(due), kind="approval"), *told])


def _remedy(due: CompanyPeriod) -> str:
    command = f"treatybook approve {due.context.period} --company {due.context.programme.company.code}"
    return f"Ask an approver to read its draft and approve it, in the office's pages or with `{command}`."


def changed_from(connection: Connection, approval: Approval, closed: "Closed") -> list[str]:
    """How a period's figures differ from those that were approved: by account, by part, and through whom."""
    told = list(_by_account(approval.accounts, account_totals(connection, closed)))
    parts = [name for name, digest in closed.digests.items() if approval.digests.get(name) != digest]
    told.append(f"{'There are' if told else 'No total has moved, but there are'} changes in {_listed(parts)}")
    if since := changes_since(connection, closed.company_period.company_key, approval.seen):
        told.append(f"Since the approval: {in_words(since)}")
    return told


def in_words(changes: list[Change], with_names: bool = True) -> str:
    """The latest few."""
    told = [f"{one.what}{f' by {one.by}' * with_names} on {one.at[:10]}" for one in changes[-_CHANGES_NAMED:]]
    return _listed(told + [f"{len(changes) - len(told):,} before"] * (len(changes) > len(told)))


def _listed(things: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(things[:-1]), *things[-1:]]))


def _by_account(approved: Iterable[AccountTotals], worked: Iterable[AccountTotals]) -> Iterator[str]:
    before, after = ({(one.treaty, one.reinsurer): _figures(one) for one in side} for side in (approved, worked))
    for account in sorted(before.keys() | after.keys()):
        was, now = before.get(account, {}), after.get(account, {})
        moved = [
            f"{name} from {was.get(name, 'nil')} to {now.get(name, 'nil')}"
            for name in was | now
            if was.get(name) != now.get(name)
        ]
        if moved:
            yield f"{' '.join(account)}: {'; '.join(moved)}"


def _figures(totals: AccountTotals) -> dict[str, str]:
    """Those that are not nil."""
    amounts = {"net": totals.net_cents, **{words(name): cents for name, cents in totals.items.items()}}
    amounts |= {
        "amount ceded": totals.ceded_cents,
        "claims pending": totals.outstanding_cents,
        "cash": totals.cash_cents,
    }
    counts = {"cessions in force": totals.cessions, "cessions held": totals.held}
    told = {name: money(cents) for name, cents in amounts.items() if cents}
    return told | {name: f"{count:,}" for name, count in counts.items() if count}
