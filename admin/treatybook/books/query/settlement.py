"""What is due between a company and each of its reinsurers, once cash is set against the statements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.query import queries
from treatybook.books.query.parties import parties, share_keys_of
from treatybook.core.columns import BLANK, Columns, match, picked, texts
from treatybook.core.periods import LATEST, NEVER, first_day, last_day, quarter_name
from treatybook.rules.accounts.settlement import AGES, RunningAccount, running_account, statement_nets
from treatybook.rules.history.records import KnownAt
from treatybook.store.closes import closes_of
from treatybook.store.ledger import read_closed
from treatybook.store.settlement import read_payments
from treatybook.terms.base import cents
from treatybook.terms.programme import Programme
from treatybook.terms.settlement import Settlement

_AGED_COLUMNS = [f"{name}_cents" for name in ("balance", *AGES, "on_account")]


@dataclass(frozen=True)
class _Standing:
    """A company's closed statements and its cash, up to the end of a day."""

    programme: Programme
    day: int
    quarters: range
    lines: Columns
    payments: Columns

    def share_keys(self) -> list[int]:
        """With any reinsurer that a corrected treaty no longer lists, but that has had lines or cash."""
        keys = {*share_keys_of(self.programme), *self.lines.share_key.tolist(), *self.payments.share_key.tolist()}
        return sorted(keys, key=self.programme.shares.__getitem__)

    def terms(self, key: int) -> Settlement:
        treaty = self.programme.treaty(self.programme.shares[key].treaty)
        return treaty.settlement if treaty else Settlement()

    def nets(self, key: int) -> dict[int, int]:
        return statement_nets(self.lines, key, self.quarters)

    def account(self, key: int) -> RunningAccount:
        return running_account(
            self.terms(key), self.nets(key), self.payments.take(self.payments.share_key == key), self.day
        )

    def listing(self, rows: list[dict[str, Any]], names: list[str], quarter: int | None = None) -> Columns:
        numbers = Columns({name: np.array([row[name] for row in rows], np.int64) for name in ("share_key", *names)})
        head = parties(self.programme, numbers.share_key, quarter)
        return head.plus(**numbers.arrays(), currency=self.programme.company.header.currency)


def _standing(connection: Connection, company_key: int, programme: Programme, known: KnownAt, day: int) -> _Standing:
    first = programme.company.first_quarter
    closed = [one for one in closes_of(connection, company_key) if one <= known.quarter and last_day(one) <= day]
    quarters = range(first, max(closed, default=first - 1) + 1)
    lines = Columns.stack(
        read_closed(connection, name, company_key, quarters).only("share_key", "quarter", "amount_cents")
        for name in ("statement_line", "ledger_treaty_line")
    )
    cash = read_payments(connection, company_key, programme, known, quarters.stop - 1)
    return _Standing(programme, day, quarters, lines, cash.take(cash.payment_day <= day))


def _asked(asked: queries.Asked) -> _Standing:
    return _standing(asked.connection, asked.company_key, asked.programme, asked.known_at, asked.question.day)


def _cash(payments: Columns, key: int) -> int:
    return int(payments.amount_cents[payments.share_key == key].sum())


def _aged(account: RunningAccount) -> dict[str, int]:
    ages = account.aged()
    return {"balance_cents": sum(ages.values()), **{f"{name}_cents": amount for name, amount in ages.items()}}


def settlement_section(connection: Connection, closed: CompanyPeriod) -> Columns:
    """For each account of a closed quarter: brought forward + net - cash = balance, then the balance by age.

    `cash` is what the quarter booked, corrections of earlier payments included. Later loads change none of it.
    """
    context = closed.context
    standing = _standing(connection, closed.company_key, context.programme, context.now, context.last_day)
    before, rows = _cash_before(connection, closed), []
    for key in standing.share_keys():
        nets = standing.nets(key)
        net, earlier = nets.pop(context.quarter), _cash(before, key)
        rows.append(
            {
                "share_key": key,
                "brought_forward_cents": sum(nets.values()) - earlier,
                "net_cents": net,
                "cash_cents": _cash(standing.payments, key) - earlier,
                **_aged(standing.account(key)),
                "due_day": context.last_day + standing.terms(key).due_days,
            }
        )
    names = ["brought_forward_cents", "net_cents", "cash_cents", *_AGED_COLUMNS, "due_day"]
    return standing.listing(rows, names, context.quarter)


def records_cash(connection: Connection, closed: CompanyPeriod) -> bool:
    """Whether the company settles through these books: it has settlement terms, or has recorded a payment."""
    context = closed.context
    if any(treaty.settlement != Settlement() for treaty in context.programme.treaties):
        return True
    return bool(len(read_payments(connection, closed.company_key, context.programme, context.now, BLANK)))


def _cash_before(connection: Connection, closed: CompanyPeriod) -> Columns:
    """The payments as the previous close had them."""
    context = closed.context
    return read_payments(connection, closed.company_key, context.programme, context.before, BLANK)


def cash_booked(connection: Connection, closed: CompanyPeriod) -> Columns:
    """The payments that make up a closed quarter's `cash`. A corrected one is taken back and entered again."""
    context = closed.context
    now = read_payments(connection, closed.company_key, context.programme, context.now, BLANK)
    before = _cash_before(connection, closed)
    both = Columns.stack([now, before.plus(amount_cents=-before.amount_cents)])
    rows = both.totals(("share_key", "payment_day", "payment_id"), ["amount_cents"])
    return _payment_rows(context.programme, rows.take(rows.amount_cents != 0), context.quarter)


def _payment_rows(programme: Programme, rows: Columns, quarter: int | None = None) -> Columns:
    named = (quarter_name(one) if BLANK < one < LATEST else "" for one in rows.for_quarter.tolist())
    return parties(programme, rows.share_key, quarter).plus(
        **rows.only("payment_id", "payment_day", "amount_cents").arrays(),
        currency=programme.company.header.currency,
        statement=texts(named),
        claim_id=rows.claim_id,
        note=rows.note,
    )


def balances(asked: queries.Asked) -> Iterator[Columns]:
    """Each account's balance on the day, by age. Only closed quarters have statements."""
    standing, rows = _asked(asked), []
    for key in standing.share_keys():
        account = standing.account(key)
        totals = {"statements_cents": sum(standing.nets(key).values()), "cash_cents": _cash(standing.payments, key)}
        oldest = min((item.due_day for item in account.items), default=NEVER)
        rows.append({"share_key": key, **totals, **_aged(account), "oldest_due_day": oldest})
    yield asked.filtered(standing.listing(rows, ["statements_cents", "cash_cents", *_AGED_COLUMNS, "oldest_due_day"]))


def open_statements(asked: queries.Asked) -> Iterator[Columns]:
    """The statements that are not yet wholly paid or set off."""
    standing, rows = _asked(asked), []
    for key in standing.share_keys():
        nets = standing.nets(key)
        rows += [
            {
                "share_key": key,
                "statement": item.quarter,
                "net_cents": nets[item.quarter],
                "unpaid_cents": item.amount_cents,
                "due_day": item.due_day,
                "days_overdue": max(standing.day - item.due_day, 0),
            }
            for item in standing.account(key).items
            if item.quarter is not None
        ]
    listing = standing.listing(rows, ["statement", "net_cents", "unpaid_cents", "due_day", "days_overdue"])
    yield asked.filtered(listing.plus(statement=texts(map(quarter_name, listing.statement.tolist()))))


def payments(asked: queries.Asked) -> Iterator[Columns]:
    yield asked.filtered(_payment_rows(asked.programme, _asked(asked).payments.sorted_by("payment_day")))


def cash_claims(asked: queries.Asked) -> Iterator[Columns]:
    """Paid claims large enough to be called for in cash, which no closed statement holds yet."""
    standing, names = _asked(asked), ("share_key", "claim_id")
    floors = {key: standing.terms(key).cash_claims_above for key in asked.programme.shares}
    above = {key: cents(floor) for key, floor in floors.items() if floor is not None}
    # The threshold is on the whole pool's part, so one reinsurer's rows are picked out only at the end.
    claims = Columns.stack(queries.claims(replace(asked, question=replace(asked.question, reinsurer=None))))
    claims = claims.take((claims.status == "paid") & np.isin(claims.share_key, list(above)))
    claims = claims.take((claims.recoverable_cents > 0) & (claims.status_day >= first_day(standing.quarters.start)))
    pools = claims.totals(("treaty", "claim_id"), ["recoverable_cents"])
    pooled = pools.recoverable_cents[match(claims, pools, "treaty", "claim_id")]
    claims = claims.take(pooled > np.array([above[key] for key in claims.share_key.tolist()], np.int64))
    listed = read_closed(asked.connection, "claim_position", asked.company_key, standing.quarters)
    in_account = listed.take((listed.status == "paid") & (listed.recovered_cents > 0)).last_of(*names)
    claims = claims.take(match(claims, in_account, *names) == BLANK)
    cash = standing.payments.totals(names, ["amount_cents"])
    received = -picked(cash.amount_cents, match(claims, cash, *names), 0)
    shown = ("company", "treaty", "reinsurer", "claim_id", "policy_id", "date_of_death_day", "status_day")
    yield asked.filtered(
        claims.only(*shown, "recoverable_cents").plus(
            received_cents=received, to_call_cents=claims.recoverable_cents - received, currency=claims.currency
        )
    )


QUERIES: dict[str, queries.Query] = {
    "balances": balances,
    "statements": open_statements,
    "payments": payments,
    "cash_claims": cash_claims,
}
