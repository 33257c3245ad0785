"""How approvals stand. Nothing here works a period out, so all of it is quick."""

from collections import Counter
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from treatybook.books.close.fingerprint import short
from treatybook.books.close.period import open_periods
from treatybook.books.query.parties import InPeriod, period_columns
from treatybook.core.column_sets import Cents, Texts
from treatybook.core.periods import Period
from treatybook.store.approvals import AccountTotals, Approval, approvals_of
from treatybook.store.changes import Change, changes_since
from treatybook.store.terms import company_keys, last_source_key, read_company


@dataclass(frozen=True)
class Standing:
    """Of a company's period, which may be a quarter of months."""

    required: bool  # whether the company closes only on an approval
    approvals: tuple[Approval, ...]  # of the period or its months: those that stand, or that a close rested on
    awaited: tuple[Period, ...]  # the open periods up to its end that have none
    since: tuple[Change, ...]  # made after an open period's approval. Only working it out tells if a figure moved

    @property
    def is_approved(self) -> bool:
        return bool(self.approvals) and not self.awaited

    @property
    def accounts(self) -> list[AccountTotals]:
        """The totals that were approved, with a quarter's months added up."""
        summed: dict[tuple[str, str], AccountTotals] = {}
        for one in (one for approval in self.approvals for one in approval.accounts):
            items, cash = Counter[str](), one.cash_cents
            if before := summed.get((one.treaty, one.reinsurer)):
                items.update(before.items)
                cash += before.cash_cents
            items.update(one.items)
            summed[one.treaty, one.reinsurer] = replace(one, items=dict(items), cash_cents=cash)
        return list(summed.values())


def standing(connection: Connection, company: str, period: Period) -> Standing:
    key = company_keys(connection, company)[company]
    due = open_periods(connection, key, period)
    found = approvals_of(connection, key, min(one.first_month for one in (period, *due)))
    stand = {one.period: one for one in found if one.status == "standing" and one.period in due}
    own = [one for one in (*(one for one in found if one.status == "closed"), *stand.values()) if one.period in period]
    return Standing(
        required=read_company(connection, key, last_source_key(connection)).header.approval,
        approvals=tuple(sorted(own, key=lambda one: one.period)),
        awaited=tuple(one for one in due if one not in stand),
        since=tuple(changes_since(connection, key, min(one.seen for one in stand.values())) if stand else ()),
    )


class ApprovalRows(InPeriod):
    company: Texts
    code: Texts
    status: Texts  # standing, replaced, withdrawn, closed or unused
    approved_by: Texts
    approved_at: Texts
    net_cents: Cents  # over all its accounts
    currency: Texts
    withdrawn_by: Texts
    withdrawn_at: Texts


def approvals(connection: Connection, company: str | None = None, period: Period | None = None) -> ApprovalRows:
    """By company, and oldest first."""
    return ApprovalRows.from_rows(
        {
            **period_columns(one.period),
            **{name: getattr(one, name) for name in ApprovalRows.declared if hasattr(one, name)},
            "company": code,
            "code": short(one.fingerprint),
            "net_cents": sum(account.net_cents for account in one.accounts),
            "currency": next((account.currency for account in one.accounts), ""),
        }
        for code, key in company_keys(connection, company, undone_too=True).items()
        for one in approvals_of(connection, key)
        if period is None or one.period in period
    )
