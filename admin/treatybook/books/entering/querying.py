"""What is allowed, but is more often a slip of the hand. A person is asked about it before it is stored."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from treatybook.books.entering.records import Records, Texts
from treatybook.books.load.kinds import PAYMENTS, TRANSACTIONS
from treatybook.books.query import queries, settlement
from treatybook.core.columns import Columns
from treatybook.core.periods import LATEST, parse_period
from treatybook.core.text import money, words
from treatybook.intake.values.fields import Day
from treatybook.rules.history.records import KnownAt
from treatybook.store.terms import last_source_key, read_programme

# These may be settled in advance, by up to a year. Any other date is that of something that has happened.
_DATES_AHEAD = ("effective_date", "issue_date", "date")
_TYPES_AHEAD = ("face_change", "paid_up", "rating_change", "class_change", "flat_extra_change", "renumber")
_YEAR = timedelta(366)
# Interest or rounding may well put a payment a little over what is unpaid.
_FAR_MORE = Decimal("1.1")


def queried(records: Records, before: Texts, after: Texts) -> list[str]:
    """Of a record that has just been loaded. `before` is empty for a new one, and what it had is not asked again."""
    changed = {name for name, text in after.items() if text != before.get(name, "")}
    found = list(_of_dates(records, after, changed))
    if records.kind is PAYMENTS and changed & {"amount", "treaty", "reinsurer", "quarter", "claim_id"}:
        found += _of_cash(records, after, before)
    return found


def _of_dates(records: Records, values: Texts, changed: set[str]) -> Iterator[str]:
    today, is_past = date.today(), records.kind is TRANSACTIONS and values["type"] not in _TYPES_AHEAD
    for one in records.fields:
        if isinstance(one.type, Day) and one.name in changed and not one.is_own:
            ahead, day = one.name in _DATES_AHEAD and not is_past, values[one.name]
            if day > str(today + _YEAR * ahead):
                yield f"The {words(one.name)}, {day}, is {'over a year ahead' if ahead else 'in the future'}."


def _of_cash(records: Records, values: Texts, before: Texts) -> list[str]:
    cents = _cents(values)
    payer, other = ("we", "the reinsurer") if cents > 0 else ("the reinsurer", "we")
    if values["claim_id"]:
        return ["It says that we paid, but cash for a claim comes from the reinsurer."] * (cents > 0)
    unpaid = _unpaid(records, values, before)
    where = f"the {values['quarter']} statement" if values["quarter"] and not before else "this account"
    due = abs(sum(one for one in unpaid if one * cents > 0))
    if not unpaid:
        return [f"Nothing is unpaid on {where}, so all {money(abs(cents))} would be left over."]
    if not due:
        return [f"It says that {payer} paid, but it is {other} who should pay {money(abs(sum(unpaid)))} on {where}."]
    return [f"{money(abs(cents))} is far more than the {money(due)} that is unpaid on {where}."] * (
        abs(cents) > due * _FAR_MORE
    )


def _unpaid(records: Records, values: Texts, before: Texts) -> list[int]:
    """What was left of each statement that the payment could be for, without it."""
    connection, key, last = records.connection, records.company_key, last_source_key(records.connection)
    question = queries.Question(treaty=values["treaty"], reinsurer=values["reinsurer"])
    programme = read_programme(connection, key, last).on(question.day)
    asked = queries.Asked(connection, question, key, programme, KnownAt(LATEST, last), None)
    if before:
        # Its earlier version has been met against some statement, so only the account as a whole can be judged.
        balance = int(Columns.stack(settlement.balances(asked))["balance_cents"].sum())
        balance += _cents(values) * (values["payment_date"] <= str(question.as_of))
        return [balance] * bool(balance)
    stored = records.find(values)
    earlier = replace(asked, known_at=KnownAt(LATEST, stored.source_key - 1 if stored else last))
    named = values["quarter"] and parse_period(values["quarter"])
    rows = Columns.stack(settlement.open_statements(earlier)).rows()
    return [
        int(row["unpaid_cents"])
        for row in rows
        if not named or named in (stated := parse_period(row["statement"])) or stated in named
    ]


def _cents(values: Texts) -> int:
    return int(Decimal(values["amount"]) * 100)
