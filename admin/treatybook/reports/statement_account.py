"""The statement of account: what the period posted, and who owes whom."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from treatybook.books.query.coverages import BENEFITS
from treatybook.books.query.rows import EMPTY
from treatybook.core.codes import Reason
from treatybook.core.columns import BLANK
from treatybook.core.items import Family
from treatybook.core.periods import Period, as_date
from treatybook.core.text import as_label, money, words
from treatybook.reports.account import Account, Posting
from treatybook.reports.layout import Cell, Element, Facts, Note, Section, Table, Verdict, amount, basis_name, long_date
from treatybook.rules.closed import TreatyLines
from treatybook.rules.exceptions.findings import RULE_CORRECTED
from treatybook.terms.clauses.settlement import WORKSHEET_INTEREST

_COLUMNS = {"first_year": "First year", "renewal": "Renewal", "": "Whole account", "earlier": "Earlier {}s"}
_PERIODS_SHOWN, _LATEST_SHOWN = 8, 3


def who_owes(account: Account, cents: int) -> str:
    """The start of a sentence, for an amount signed as in the ledger."""
    if not cents:
        return "Neither party owes the other anything"
    debtor, creditor = (account.company_name, account.reinsurer_name)[:: 1 if cents > 0 else -1]
    return f"{debtor} owes {creditor} {account.currency} {money(abs(cents))}"


def account_section(account: Account) -> Section:
    return Section("Account", list(_blocks(account)))


def _blocks(account: Account) -> Iterator[Element]:
    period = account.closed.period
    yield Facts(list(_parties(account)))
    totals = _by_family(account.postings)
    names = _family_names(account, account.postings)
    bills = not account.treaty or (account.treaty.bills_premiums and account.treaty.basis != "account")
    figures = [
        (names[one], amount(cents)) for one, cents in totals.items() if cents or (bills and one is Family.premiums)
    ]
    due = "Balance" if not account.net else "Due to reinsurer" if account.net > 0 else "Due to company"
    yield Facts([*figures, (due, amount(abs(account.net)))], key=True)
    yield Verdict(f"{who_owes(account, account.net)} for {period.name}.")
    if account.treaty and account.treaty.is_void:
        yield Verdict("The treaty was set up by mistake, and is void. All that was posted under it is reversed.")
    if any(one.predecessor == account.share_key for one in account.successions):
        yield Verdict("This is the last statement. All that is owed under the treaty has passed to the successor.")
    if account.sums_statements:
        yield Verdict("This is the sum of the monthly statements, and not a further amount to pay.")
    if account.holds:
        yield Verdict("This account is not complete. A term could not be worked out, and stands as it was last posted.")
        yield Table("Terms held", ["Reason"], [[account.discreet(message)] for message in account.holds])
        yield Note("The first account that can work it out will post whatever is then owed for these periods.")
    yield _items(account)
    yield Note("A positive amount is owed by the ceding company, and a negative one by the reinsurer.")
    if account.accidents or any(posting.benefit not in ("", "life") for posting in account.postings):
        yield _benefits(account)
        yield Note("These are the lines on cessions in the account above, by what each coverage insures.")
    if earlier := [posting for posting in account.postings if posting.effective_month < period.first_month]:
        yield _earlier(account, earlier)
        yield Note(
            f"These are dated before this {period.noun}: news that came late, corrected records, and claims now "
            "settled on earlier deaths. They are in the balance above. No earlier statement is changed."
        )
        if account.termination_day == period.first_day:
            yield Note(
                "The last period before the termination is here too, since it waited for the refunds on cessions."
            )
    yield from _corrected_rules(account)
    if len(lines := account.stored(TreatyLines)):
        rows = list(_whole_account(account, lines))
        yield Table("Items on the account as a whole", ["Item", "Dated", "Reason", "Amount"], rows)
    if accruals := [(as_label(name), amount(cents)) for name, cents in account.accruals.items() if cents]:
        yield Table("For information: not in the balance", [f"At the {period.noun}'s end", "Amount"], accruals)
    if account.without_unearned:
        yield Note(f"Cessions held or without a rate, left out of the unearned premium: {account.without_unearned:,}.")


def _corrected_rules(account: Account) -> Iterator[Element]:
    listed = account.listings.exceptions
    if len(told := listed.take((listed.code == RULE_CORRECTED) & (listed.policy_key == BLANK))):
        yield Table("Corrected rules", ["Reason"], [[message] for message in told.message])
        yield Note("These amounts are in the balance above. Each line's note in the workbook names its rule.")


def _whole_account(account: Account, lines: TreatyLines) -> Iterator[list[Cell]]:
    """Where a worksheet posts to many periods at once, each item's older lines share a row."""
    folded = np.zeros(len(lines), bool)
    for name in dict.fromkeys(lines.item):
        days = np.sort(lines.effective_day[lines.item == name])
        is_of_worksheet = name == WORKSHEET_INTEREST.name or name not in account.closed.programme.items
        if is_of_worksheet and len(days) > _PERIODS_SHOWN:
            older = (lines.item == name) & (lines.effective_day <= days[-_LATEST_SHOWN - 1])
            what = f"{older.sum():,} lines dated from {as_date(days[0])}, each listed in the workbook"
            label, total = account.label(account.items.named(name)), amount(lines.amount_cents[older].sum())
            yield [f"{label}: {what}", as_date(days[-_LATEST_SHOWN - 1]), "Earlier periods", total]
            folded |= older
    for line in lines.take(~folded).rows():
        yield [
            _details(account.label(account.items.named(line["item"])), account.discreet(line["note"])),
            as_date(line["effective_day"]),
            as_label(Reason(line["reason"]).name),
            amount(line["amount_cents"]),
        ]


def _details(item: str, note: str) -> str:
    return note if note.casefold().startswith(item.casefold()) else f"{item}: {note}" if note else item


def _parties(account: Account) -> Iterator[tuple[str, Cell]]:
    treaty, period, share = account.treaty, account.closed.period, account.share
    yield "Ceding company", account.company_name
    yield "Reinsurer", account.reinsurer_name
    for one in account.successions:
        if one.successor == account.share_key:
            yield "Successor to", f"{account.name_of(one.predecessor)}, from {long_date(one.day)}"
        elif one.predecessor == account.share_key:
            yield "Succeeded by", f"{account.name_of(one.successor)}, from {long_date(one.day)}"
    yield "Treaty", f"{treaty.header.name} ({share.treaty})" if treaty and treaty.header.name else share.treaty
    if treaty:
        yield "Basis", basis_name(treaty.basis)
        if account.share_pct:
            of_new = (
                any(one.applies_to or not one.succeeded_by for one in treaty.amendments) and treaty.basis != "account"
            )
            yield f"Reinsurer's share{' of new business' * of_new}", account.share_pct
    began = max(period.first_day, account.closed.programme.company.calendar.first_day)
    yield "Period", f"{long_date(began)} to {long_date(period.last_day)}"
    if account.termination_day:
        yield "Terminated from", long_date(account.termination_day)
    yield "Currency", account.currency


def _by_family(postings: Sequence[Posting]) -> dict[Family, int]:
    return {family: sum(one.cents for one in postings if one.item.family is family) for family in Family}


def _family_names(account: Account, postings: Sequence[Posting]) -> dict[Family, str]:
    """A single other item goes by its own name."""
    names = {family: family.label for family in Family}
    others = {posting.item for posting in postings if posting.item.family is Family.other}
    return names | {Family.other: account.label(others.pop())} if len(others) == 1 else names


def _items(account: Account) -> Table:
    named = [(account.label(posting.item), posting) for posting in account.postings]
    return _by_year(account, "Account", "Item", named, f"Balance for the {account.closed.period.noun}")


def _benefits(account: Account) -> Table:
    def place(posting: Posting) -> tuple[int, int]:
        return list(Family).index(posting.item.family), BENEFITS.index(posting.benefit)

    postings = sorted((posting for posting in account.postings if posting.benefit), key=place)
    named = [(f"{one.item.family.label}: {words(one.benefit)}", one) for one in postings]
    return _by_year(account, "By benefit", "Benefit", named, "Total on cessions")


def _by_year(account: Account, title: str, heading: str, named: list[tuple[str, Posting]], total: str) -> Table:
    """The postings are in order of family, each with the name of its row."""
    period = account.closed.period

    def column_of(posting: Posting) -> str:
        return "earlier" if posting.effective_month < period.first_month else posting.year

    used = {column_of(posting) for _, posting in named}
    used |= {"first_year", "renewal", "earlier"} if account.has_cessions else {"", "earlier"}
    columns = [name for name in _COLUMNS if name in used]

    def row(name: str, members: Iterable[tuple[str, Posting]]) -> list[Cell]:
        sums = Counter[str]()
        for _, posting in members:
            sums[column_of(posting)] += posting.cents
        return [name, *(amount(sums.get(column, EMPTY)) for column in columns), amount(sum(sums.values()))]

    rows, subtotals = [], []
    for family, members in groupby(named, lambda one: one[1].item.family):
        postings = list(members)
        items = [row(name, own) for name, own in groupby(postings, itemgetter(0))]
        rows += items
        if len(items) > 1:
            subtotals.append(len(rows))
            rows.append(row(f"Total {family.label.lower()}", postings))
    headings = [heading, *(_COLUMNS[name].format(period.noun) for name in columns), "Total"]
    return Table(title, headings, [*rows, row(total, named)], [-1], subtotals)


def _earlier(account: Account, postings: list[Posting]) -> Table:
    """By the period that they belong to. A long restatement has its oldest periods on one line."""
    stated = account.closed.period
    periods = sorted({Period.holding(posting.effective_month, stated.length) for posting in postings})
    oldest = periods[-_PERIODS_SHOWN:][0]
    families = [family for family in Family if any(posting.item.family is family for posting in postings)]

    def row(name: str, members: list[Posting]) -> list[Cell]:
        sums = _by_family(members)
        return [name, *(amount(sums[one]) for one in families), amount(sum(sums.values()))]

    def key(posting: Posting) -> tuple[Period, str]:
        return max(Period.holding(posting.effective_month, stated.length), oldest), posting.year

    rows = []
    for (period, year), members in groupby(sorted(postings, key=key), key):
        when = period.name + (" and before" if period == oldest > periods[0] else "")
        rows.append(row(f"{when}, {_COLUMNS[year].lower()}", list(members)))
    columns = ["Belonging to", *(_family_names(account, postings)[family] for family in families), "Total"]
    return Table(f"Corrections to earlier {stated.noun}s", columns, [*rows, row("Total", postings)], [-1])
