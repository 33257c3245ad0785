"""What is due between a company and each of its reinsurers, once cash is set against the statements."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.query import queries
from treatybook.books.query.answers import ClaimRows
from treatybook.books.query.cessions import Listed
from treatybook.books.query.coverages import OfCoverage
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.parties import InPeriod, Parties, PeriodParties, parties, period_columns, share_keys_of
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, match, picked, run_starts, sort_key, summed
from treatybook.core.periods import EARLIEST, NEVER, Period
from treatybook.rules.accounts.records import Payments
from treatybook.rules.accounts.settlement import (
    RunningAccount,
    owes_benefit,
    running_account,
    settlement_of,
    statement_calendar,
    statement_nets,
)
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.closed import AccountAmounts, ClaimPositions, StatementLines, TreatyLines
from treatybook.rules.history.records import KnownAt
from treatybook.store.closes import closes_of
from treatybook.store.ledger import read_closed
from treatybook.store.settlement import read_payments
from treatybook.terms.base import cents
from treatybook.terms.clauses.settlement import Settlement
from treatybook.terms.programme import Programme

_POOLS_CLAIM, _SHARES_CLAIM = ("treaty", "claim_id"), ("share_key", "claim_id")


class _Aged(ColumnSet):
    """A balance, and its parts by the days that they are overdue."""

    balance_cents: Cents
    not_due_cents: Cents
    overdue_1_30_cents: Cents
    overdue_31_60_cents: Cents
    overdue_61_90_cents: Cents
    overdue_over_90_cents: Cents
    on_account_cents: Cents  # cash that no statement has taken up


class _OfPeriod(PeriodParties):
    brought_forward_cents: Cents  # with what a predecessor has passed on, and less what has passed to a successor
    net_cents: Cents  # of the statements that end in the period
    cash_cents: Cents  # what the period booked, corrections of earlier payments included


class SettlementRows(_OfPeriod, _Aged):
    """An account at the end of a closed period: brought forward + net - cash = balance."""

    due_day: Days  # of the period's last statement
    currency: Texts


class _ToDate(Parties):
    statements_cents: Cents
    cash_cents: Cents


class BalanceRows(_ToDate, _Aged):
    """An account on a day: statements - cash = balance."""

    oldest_due_day: Days
    currency: Texts


class OpenStatements(Parties):
    """A statement that is not yet wholly paid or set off."""

    statement: Texts  # its period
    net_cents: Cents
    unpaid_cents: Cents
    due_day: Days
    days_overdue: Integers
    currency: Texts


class PaymentRows(Parties):
    """Cash: positive from the ceding company, and negative from the reinsurer."""

    payment_id: Texts
    payment_day: Days
    amount_cents: Cents
    currency: Texts
    statement: Texts  # the period that it pays for, if it names one
    claim_id: Texts
    note: Texts


class PeriodPayments(InPeriod, PaymentRows):
    """As a closed period booked it."""


@dataclass(frozen=True)
class _Standing:
    """A company's closed statements and its cash, up to the end of a day."""

    programme: Programme
    day: int
    closed_to: Period
    posted: AccountAmounts  # each on the account that it was posted to
    payments: Payments

    @cached_property
    def lines(self) -> AccountAmounts:
        return self.programme.inherited(self.posted)

    def share_keys(self, moved: Iterable[int] = ()) -> list[int]:
        """With any reinsurer that a corrected treaty no longer lists, but that has had lines or cash.

        An account that has ended is left out once it holds nothing, unless it is among those that have just `moved`.
        """
        keys = {*share_keys_of(self.programme), *self.lines.share_key.tolist(), *self.payments.share_key.tolist()}
        ended = set(self.programme.ended_keys)
        empty = {key for key in keys & ended if not (self.balance(key) or _cash(self.payments, key))}
        return sorted(keys - empty | ended.intersection(moved), key=self.programme.shares.__getitem__)

    def balance(self, key: int) -> int:
        return sum(self.nets(key).values()) - _cash(self.payments, key)

    def terms(self, key: int, day: int) -> Settlement:
        return settlement_of(self.programme, key, day)

    def nets(self, key: int) -> dict[Period, int]:
        return statement_nets(self.lines, key, statement_calendar(self.programme, key).through(self.closed_to))

    def account(self, key: int) -> RunningAccount:
        cash, calendar = self.payments.take(self.payments.share_key == key), statement_calendar(self.programme, key)
        return running_account(partial(self.terms, key), calendar, self.nets(key), cash, self.day)

    def listing(self, kind: type[Listed], rows: list[dict[str, Any]], **labels: str) -> Listed:
        company = self.programme.company
        shared = {**labels, "company": company.code, "currency": company.header.currency}
        return kind.from_rows({**shared, **self.programme.shares[row["share_key"]]._asdict(), **row} for row in rows)


def _standing(connection: Connection, company_key: int, programme: Programme, known: KnownAt, day: int) -> _Standing:
    closed = [one for one in closes_of(connection, company_key) if one.ends_by(known.period) and one.last_day <= day]
    last = max(closed, default=EARLIEST)
    lines = AccountAmounts.stacked(
        read_closed(connection, kind, company_key, last, EARLIEST) for kind in (StatementLines, TreatyLines)
    )
    cash = read_payments(connection, company_key, programme, known, last)
    return _Standing(programme, day, last, lines, cash.take(cash.payment_day <= day))


def _asked(asked: queries.Asked) -> _Standing:
    return _standing(asked.connection, asked.company_key, asked.programme, asked.known_at, asked.question.day)


def _cash(payments: Payments, key: int) -> int:
    return int(payments.amount_cents[payments.share_key == key].sum())


def _aged(account: RunningAccount) -> dict[str, int]:
    ages = account.aged()
    return {"balance_cents": sum(ages.values()), **{f"{name}_cents": amount for name, amount in ages.items()}}


def settlement_section(period: ClosedPeriod) -> SettlementRows:
    """Later loads change none of it."""
    connection, closed, context = period.connection, period.company_period, period.company_period.context
    standing = _standing(connection, closed.company_key, context.programme, context.now, context.last_day)
    booked, rows = cash_booked(period), []
    for key in standing.share_keys([*period.accounts().share_key.tolist(), *booked.share_key.tolist()]):
        own = [one for one in standing.nets(key) if one.within("month") in context.period]
        net = sum(statement_nets(standing.posted, key, own).values())
        cash = int(booked.amount_cents[booked.share_key == key].sum())
        days = standing.terms(key, context.last_day).days_to_pay(standing.nets(key)[own[-1]] if own else 0)
        rows.append(
            {
                "share_key": key,
                "brought_forward_cents": standing.balance(key) - net + cash,
                "net_cents": net,
                "cash_cents": cash,
                **_aged(standing.account(key)),
                "due_day": context.last_day + days if own else NEVER,
            }
        )
    return standing.listing(SettlementRows, rows, **period_columns(context.period))


def stated_for(closed: ClosedPeriod, share_key: int) -> Period:
    """The period of the statement that holds an account's figures: the one asked for, or its quarter."""
    return max(closed.period, statement_calendar(closed.programme, share_key).period_of(closed.period.last_month))


def records_cash(connection: Connection, closed: CompanyPeriod) -> bool:
    """Whether the company settles through these books: it has settlement terms, or has recorded a payment."""
    context = closed.context
    if any(
        edition.settlement != Settlement(statements=edition.settlement.statements)
        for treaty in context.programme.loaded.values()
        for edition in treaty.editions()
    ):
        return True
    return bool(len(read_payments(connection, closed.company_key, context.programme, context.now)))


def _cash_before(connection: Connection, closed: CompanyPeriod) -> Payments:
    """The payments as the previous close had them."""
    context = closed.context
    return read_payments(connection, closed.company_key, context.programme, context.before)


def cash_booked(period: ClosedPeriod) -> PeriodPayments:
    """The payments that make up a closed period's `cash`. A corrected one is taken back and entered again."""
    return PeriodPayments.stacked(_cash_of_close(period.connection, part.company_period) for part in period.parts)


def _cash_of_close(connection: Connection, closed: CompanyPeriod) -> PeriodPayments:
    context = closed.context
    now = read_payments(connection, closed.company_key, context.programme, context.now)
    before = _cash_before(connection, closed)
    both = Payments.stacked([now, before.replace(amount_cents=-before.amount_cents)])
    rows = both.totals(("share_key", "payment_day", "payment_id"), ["amount_cents"])
    listed = _payment_rows(context.programme, rows.take(rows.amount_cents != 0))
    return PeriodPayments.of(listed, **period_columns(context.period))


def _payment_rows(programme: Programme, rows: Payments) -> PaymentRows:
    currency = programme.company.header.currency
    return PaymentRows.of(parties(programme, rows.share_key), rows, currency=currency, statement=rows.for_period)


def balances(asked: queries.Asked) -> Iterator[BalanceRows]:
    """Each account's balance on the day, by age. Only closed periods have statements."""
    standing, rows = _asked(asked), []
    for key in standing.share_keys():
        account = standing.account(key)
        totals = {"statements_cents": sum(standing.nets(key).values()), "cash_cents": _cash(standing.payments, key)}
        oldest = min((item.due_day for item in account.items), default=NEVER)
        rows.append({"share_key": key, **totals, **_aged(account), "oldest_due_day": oldest})
    yield asked.filtered(standing.listing(BalanceRows, rows))


def open_statements(asked: queries.Asked) -> Iterator[OpenStatements]:
    standing, rows = _asked(asked), []
    for key in standing.share_keys():
        nets = standing.nets(key)
        rows += [
            {
                "share_key": key,
                "statement": item.statement.name,
                "net_cents": nets[item.statement],
                "unpaid_cents": item.amount_cents,
                "due_day": item.due_day,
                "days_overdue": max(standing.day - item.due_day, 0),
            }
            for item in standing.account(key).items
            if item.statement is not None
        ]
    yield asked.filtered(standing.listing(OpenStatements, rows))


def payments(asked: queries.Asked) -> Iterator[PaymentRows]:
    yield asked.filtered(_payment_rows(asked.programme, _asked(asked).payments.sorted_by("payment_day")))


class _Calls(ClaimRows):
    stated_cents: Cents  # what statements already hold of it, or the opening position did
    further_cents: Cents  # and the rest


def cash_claims(asked: queries.Asked) -> Iterator[Columns]:
    """Paid claims on which enough to be called for in cash is not yet on a closed statement."""
    standing = _asked(asked)
    floors = {key: standing.terms(key, standing.day).cash_claims_above for key in asked.programme.shares}
    above = {key: cents(floor) for key, floor in floors.items() if floor is not None}
    # The threshold is on the whole pool's part, so one reinsurer's rows are picked out only at the end.
    of_pools = replace(asked, question=replace(asked.question, reinsurer=None))
    claims = _paid_claims(of_pools)
    claims = claims.take(np.isin(claims.share_key, list(above)))
    pools = claims.totals(_POOLS_CLAIM, ["recoverable_cents"])
    claims = asked.programme.inside(claims)
    stated = np.minimum(_stated(of_pools, standing, claims), claims.recoverable_cents)
    calls = _Calls.of(claims, stated_cents=stated, further_cents=claims.recoverable_cents - stated)
    # Shares that are administered outside have no statements, and are taken to be as far on as the others.
    ours = calls.totals(_POOLS_CLAIM, ["recoverable_cents", "further_cents"])
    pooled = pools.recoverable_cents[match(ours, pools, *_POOLS_CLAIM)].tolist()
    are_large = [
        whole * row["further_cents"] > above[row["share_key"]] * row["recoverable_cents"]
        for whole, row in zip(pooled, ours.rows(), strict=True)
    ]
    calls = calls.take(np.array(are_large, bool)[match(calls, ours, *_POOLS_CLAIM)])
    calls, received = calls.take(calls.further_cents > 0), _received(calls, standing.payments)
    shown = ("company", "treaty", "reinsurer", "claim_id", "policy_id", "date_of_death_day", "status_day")
    yield asked.filtered(
        calls.only(*shown, "recoverable_cents", *OfCoverage.declared).plus(
            received_cents=received,
            to_call_cents=calls.further_cents - received,
            currency=calls.currency,
            stated_cents=calls.stated_cents,
        )
    )


def _paid_claims(asked: queries.Asked) -> ClaimRows:
    claims = ClaimRows.stacked(queries.claims(asked))
    recovered = claims.recoverable_cents - claims.outstanding_cents
    is_owed = owes_benefit(claims.status, claims.amount_at_risk_cents, recovered, claims.outstanding_cents)
    return claims.replace(recoverable_cents=recovered).take(is_owed & (recovered > 0))


def _stated(asked: queries.Asked, standing: _Standing, claims: ClaimRows) -> Array:
    """What the last statement to list each claim had recovered in all, or else the opening position."""
    calendar = asked.programme.company.calendar
    listed = read_closed(asked.connection, ClaimPositions, asked.company_key, standing.closed_to, EARLIEST)
    listed = asked.programme.inherited(listed)
    # A month's close is on no statement yet if that is drawn up by the quarter.
    stated_to = {key: max(standing.nets(key), default=EARLIEST).last_month for key in asked.programme.shares}
    listed = listed.take(listed.month <= np.array([stated_to[key] for key in listed.share_key.tolist()], np.int64))
    listed = listed.sorted_by("month").last_of(*CESSION)
    found = match(claims, listed, *CESSION)
    stated = picked(listed.recovered_cents, found, 0)
    if (older := (found == BLANK) & (claims.date_of_death_day < calendar.first_day)).any():
        eve = asked.known_at._replace(period=calendar.opening)
        opening = _paid_claims(replace(asked, known_at=eve, keys=np.unique(claims.policy_key[older])))
        stated[older] = picked(opening.recoverable_cents, match(claims.take(older), opening, *CESSION), 0)
    return stated


def _received(calls: _Calls, payments: Payments) -> Array:
    """For each row with a further sum, the cash that has come for it.

    Cash from before the claim was last paid meets what was stated first, and later cash meets the further sum first.
    """
    called = calls.take(calls.further_cents > 0)
    since = called.sorted_by("status_day").totals(_SHARES_CLAIM, ["further_cents"])
    stated = calls.totals(_SHARES_CLAIM, ["stated_cents"])
    cash = payments.take(match(payments, since, *_SHARES_CLAIM) != BLANK)
    claim = match(cash, since, *_SHARES_CLAIM)
    is_later = cash.payment_day >= since.status_day[claim]
    later, in_all = (summed(len(since), claim, -cents) for cents in (cash.amount_cents * is_later, cash.amount_cents))
    surplus = in_all - stated.stated_cents[match(since, stated, *_SHARES_CLAIM)]
    received = np.maximum(surplus, np.minimum(np.minimum(later, in_all), since.further_cents))
    return _shared_out(called, received[match(called, since, *_SHARES_CLAIM)])


def _shared_out(calls: _Calls, received: Array) -> Array:
    """A claim's cash meets its coverages in turn. The last takes any surplus."""
    order = np.argsort(sort_key(calls.share_key, calls.claim_id, calls.policy_key))
    starts, owed = run_starts(sort_key(calls.share_key, calls.claim_id)[order]), calls.further_cents[order]
    before = np.cumsum(owed) - owed
    left = received[order] - (before - np.maximum.accumulate(np.where(starts, before, 0)))
    left = np.where(starts, left, np.maximum(left, 0))
    shared = np.empty_like(received)
    shared[order] = np.where(np.roll(starts, -1), left, np.minimum(left, owed))
    return shared


QUERIES: dict[str, queries.Query] = {
    "balances": balances,
    "statements": open_statements,
    "payments": payments,
    "cash_claims": cash_claims,
}
