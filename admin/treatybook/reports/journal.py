"""A closed period as double entries, in the books of the ceding company or of each reinsurer."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from treatybook.core.columns import Columns, texts
from treatybook.core.items import Family, Item, JournalAccount
from treatybook.core.periods import as_date
from treatybook.core.text import as_label
from treatybook.reports.account import Account
from treatybook.reports.tied import TiedPeriod
from treatybook.terms.clauses.profit_commission import PROFIT_COMMISSION
from treatybook.terms.journal import ACCRUALS, PLACEHOLDER, Accounts, Journal, Side

_OF_FAMILIES = {
    Family.premiums: JournalAccount("Expenses", "Income", "Premiums"),
    Family.allowances: JournalAccount("Income", "Expenses", "Allowances"),
    Family.benefits: JournalAccount("Income", "Expenses", "Benefits"),
    Family.other: JournalAccount("Expenses", "Income", "Other"),
}
# For what the journal posts besides items.
_OF_THE_REST = {
    "balance": JournalAccount("Liabilities", "Assets", "Current-account:{other}"),
    "cash": JournalAccount("Assets", "Assets", "Cash"),
    "unearned_premium": JournalAccount("Assets", "Liabilities", "Unearned-premium"),
    "unearned_premium_change": JournalAccount("Expenses", "Income", "Premiums:Change-in-unearned"),
    "outstanding_claims": JournalAccount("Assets", "Liabilities", "Outstanding-claims"),
    "outstanding_claims_change": JournalAccount("Income", "Expenses", "Benefits:Change-in-outstanding"),
    "provisional_profit_commission": JournalAccount("Assets", "Liabilities", "Provisional-profit-commission"),
    "provisional_profit_commission_change": JournalAccount(
        "Income", "Expenses", "Profit-commission:Change-in-provisional"
    ),
}


class Posted(NamedTuple):
    """One side of an entry. `cents` is a debit if positive, and `root` is the kind of its default account."""

    account: str
    root: str
    key: str
    year: str
    cents: int
    share_key: int


class Entry(NamedTuple):
    """`kind` is "account", "payment", "succession", "accrual" or "reversal"."""

    number: str
    account: Account
    kind: str
    day: int
    description: str
    sides: list[Posted]


def journal_entries(accounts: Sequence[Account], side: Side, chart: Journal | None = None) -> list[Entry]:
    """One company's entries in order of date. `chart` takes the place of the company's own chart of accounts."""
    found: list[Entry] = []
    for account in accounts:
        mapped = getattr(chart or account.closed.programme.company.journal or Journal(), side)
        found += _successions(account, mapped, side)
        for kind, day, description, amounts in _entries(account):
            if sides := _sides(account, mapped, side, amounts):
                found.append(Entry("", account, kind, day, description, sides))
    found.sort(key=lambda entry: entry.day)
    return [entry._replace(number=_number(entry.account, serial)) for serial, entry in enumerate(found, 1)]


def _sides(account: Account, mapped: Accounts, side: Side, amounts: dict[tuple[str, str], int]) -> list[Posted]:
    return [
        Posted(
            *_named(account, mapped, side, key, year),
            key,
            year,
            cents if side == "ceding" else -cents,
            account.share_key,
        )
        for (key, year), cents in amounts.items()
        if cents
    ]


def _successions(account: Account, mapped: Accounts, side: Side) -> Iterator[Entry]:
    """From the predecessor's accounts to the successor's. The balance is known only where cash is recorded here."""
    for passed in (one for one in account.closed.passed if one.taker == account.share_key):
        giver = Account(account.tied, passed.giver)
        taken = {(name, ""): cents for name, cents in passed.deposits.items()}
        taken["balance", ""] = -passed.balance_cents * account.tied.records_cash
        given = {key: -cents for key, cents in taken.items()}
        if sides := [*_sides(account, mapped, side, taken), *_sides(giver, mapped, side, given)]:
            what = f"Passed from {giver.share.reinsurer} to {account.share.reinsurer}"
            yield Entry("", account, "succession", account.closed.period.first_day, what, sides)


def _number(account: Account, serial: int) -> str:
    return f"{account.closed.period.name}-{account.closed.programme.company.code}-{serial:04}"


def _entries(account: Account) -> Iterator[tuple[str, int, str, dict[tuple[str, str], int]]]:
    """As the ceding company has them. Each accrual is reversed on the next day, so no period needs another's."""
    period, day = account.closed.period, account.closed.period.last_day
    items = Counter[tuple[str, str]]()
    for posting in account.postings:
        items[posting.item.name, posting.year] += posting.cents
    yield "account", day, f"Reinsurance account for {period}", {**items, ("balance", ""): -account.net}
    for paid in account.listings.payments.rows():
        # One that is booked late goes in on the period's first day, since earlier journals have been posted.
        when, cents = max(paid["payment_day"], account.closed.period.first_day), paid["amount_cents"]
        what = f"Payment {paid['payment_id']} of {as_date(paid['payment_day'])}"
        yield "payment", when, what, {("balance", ""): cents, ("cash", ""): -cents}
    for name in ACCRUALS:
        cents, what = account.accruals[name], f"{as_label(name)} at the end of {period}"
        if name == "unearned_premium" and account.without_unearned:
            what += f", without {account.without_unearned:,} held or unpriced"
        yield "accrual", day, what, {(name, ""): cents, (f"{name}_change", ""): -cents}
        yield "reversal", day + 1, f"{what}: reversal", {(f"{name}_change", ""): cents, (name, ""): -cents}


def _named(account: Account, mapped: Accounts, side: Side, key: str, year: str) -> tuple[str, str]:
    """An item's own account comes before its family's. What belongs on the balance sheet has no family."""
    if key in _OF_THE_REST:
        default, keys = _OF_THE_REST[key], [key]
    else:
        item = account.items.named(key)
        default = item.account or _under_family(item, year)
        keys = [key, *[PROFIT_COMMISSION.name] * item.shares_profit, *[item.family.name] * (not item.is_deposit)]
    root = default.ceding if side == "ceding" else default.reinsurer
    ours, other = ("{company}:Ceded", "{reinsurer}") if side == "ceding" else ("{reinsurer}:Assumed", "{company}")
    choices = [
        chart[one]
        for one in keys
        for chart in ((mapped.first_year, mapped.accounts) if year == "first_year" else (mapped.accounts,))
        if one in chart
    ]
    pattern = choices[0] if choices else f"{root}:{ours}:{default.name.replace('{other}', other)}"
    codes = {"company": account.closed.programme.company.code, **account.share._asdict()}
    return PLACEHOLDER.sub(lambda found: codes[found[1]], pattern), root


def _under_family(item: Item, year: str) -> JournalAccount:
    parts = [as_label(part).replace(" ", "-") for part in (item.name, year) if part]
    if item.is_deposit:
        return JournalAccount("Liabilities", "Assets", ":".join([*parts, "{other}"]))
    family = _OF_FAMILIES[item.family]
    return family._replace(name=":".join([family.name, *parts]))


def journal_rows(tied: TiedPeriod, entries: Sequence[Entry], side: Side) -> Columns:
    lines = [(entry, posted) for entry in entries for posted in entry.sides]
    cents = np.array([posted.cents for _, posted in lines], np.int64)
    share_keys = np.array([posted.share_key for _, posted in lines], np.int64)
    return tied.closed.parties(share_keys).plus(
        entry=texts(entry.number for entry, _ in lines),
        date_day=np.array([entry.day for entry, _ in lines], np.int64),
        account=texts(posted.account for _, posted in lines),
        debit_cents=np.maximum(cents, 0),
        credit_cents=np.maximum(-cents, 0),
        currency=tied.closed.programme.company.header.currency,
        side=side,
        kind=texts(entry.kind for entry, _ in lines),
        item=texts(posted.key for _, posted in lines),
        year=texts(posted.year for _, posted in lines),
        description=texts(_described(entry, posted) for entry, posted in lines),
    )


def _described(entry: Entry, posted: Posted) -> str:
    if entry.kind != "account":
        return entry.description
    return f"{entry.description}: {entry.account.items.named(posted.key).label.lower()}"
