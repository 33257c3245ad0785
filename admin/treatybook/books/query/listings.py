"""A closed period of one company, as listings. Whatever is loaded later, they stay the same."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.query.cessions import cession_rows, each_portfolio, in_policy_order
from treatybook.books.query.parties import certificates, parties, period_columns, share_keys_of
from treatybook.books.query.rows import EMPTY, named
from treatybook.core.codes import Cause, Movement, Reason
from treatybook.core.columns import BLANK, Columns, match, picked, texts
from treatybook.core.periods import Period
from treatybook.rules.accounts.profit import FIGURES
from treatybook.rules.ceding.portfolio import CESSION, Portfolio
from treatybook.rules.pricing.unearned import unearned_premiums
from treatybook.store.exceptions import read_exceptions
from treatybook.store.ledger import period_lines, read_closed
from treatybook.store.records import batches, policy_numbers
from treatybook.store.register import period_entries
from treatybook.terms.catalogue import numbers_due
from treatybook.terms.clause import Due
from treatybook.terms.programme import Programme


class ClosedPeriod:
    """Every listing has `quarter`, `company`, `treaty`, `reinsurer` and `month`. Long ones come in pieces."""

    def __init__(self, connection: Connection, closed: CompanyPeriod) -> None:
        self.connection, self.company_period = connection, closed
        self.programme, self.period = closed.context.programme, closed.context.period
        self.parts: list[ClosedPeriod] = [self]  # one for each close that the period is made of

    def stored(self, name: str, period: Period | None = None, since: Period | None = None) -> Columns:
        """The rows of one of the closes' smaller tables, as they are stored."""
        return read_closed(self.connection, name, self.company_period.company_key, period or self.period, since)

    def headed(self, rows: Columns) -> Columns:
        """The first columns of a listing for stored rows, with `policy_id` if they have a policy."""
        head = parties(self.programme, rows.share_key, self.period)
        if "policy_key" not in rows:
            return head
        return head.plus(policy_id=policy_numbers(self.connection, rows.policy_key, self.company_period.context.now))

    def lines(self) -> Iterator[Columns]:
        """The ledger's lines on cessions, as they are stored."""
        return period_lines(self.connection, self.company_period.company_key, self.period)

    def ledger(self) -> Iterator[Columns]:
        yield from map(self.cession_lines, self.lines())
        yield self.treaty_lines(self.stored("ledger_treaty_line"))

    def cession_lines(self, lines: Columns) -> Columns:
        items = self.programme.items
        # What is charged by the year is not charged on an amount at risk.
        yearly = np.isin(lines.item, numbers_due(items, Due.year))
        priced = lines.plus(
            item=items.names_of(lines.item),
            at_risk_cents=np.where(yearly, EMPTY, lines.at_risk_cents),
            rate_micros=np.where(lines.rate_micros == 0, EMPTY, lines.rate_micros),
            note="",
        )
        return self._lines(priced)

    def treaty_lines(self, lines: Columns) -> Columns:
        return self._lines(
            lines.plus(policy_key=BLANK, age=EMPTY, policy_year=EMPTY, at_risk_cents=EMPTY, rate_micros=EMPTY)
        )

    def _lines(self, lines: Columns) -> Columns:
        return self.headed(lines).plus(
            item=lines.item,
            effective_day=lines.effective_day,
            amount_cents=lines.amount_cents,
            currency=self.programme.company.header.currency,
            certificate=certificates(self.programme, lines.share_key, lines.policy_key),
            reason=named(Reason, lines.reason),
            age=lines.age,
            policy_year=lines.policy_year,
            amount_at_risk_cents=lines.at_risk_cents,
            rate_micros=lines.rate_micros,
            note=lines.note,
            policy_key=lines.policy_key,
        )

    def inforce(self) -> Iterator[Columns]:
        context, parts = self.company_period.context, batches(self.connection, self.company_period.company_key)
        listing = partial(_in_force_rows, day=context.last_day, held=self.stored("held_cession"))
        for rows in in_policy_order(each_portfolio(self.connection, self.programme, context.now, parts, listing)):
            yield Columns(period_columns(self.period), **rows.without("status", "end_day").arrays())

    def movements(self) -> Iterator[Columns]:
        """The certificates and endorsements behind the exhibit. A new certificate is endorsement 0."""
        for entries in period_entries(self.connection, list(self.programme.shares), self.period):
            yield self.headed(entries).plus(
                certificate=certificates(self.programme, entries.share_key, entries.policy_key),
                endorsement=entries.serial,
                movement=named(Movement, entries.movement),
                cause=named(Cause, entries.cause),
                effective_day=entries.effective_day,
                count=entries.count_change,
                amount_cents=entries.change_cents,
                currency=self.programme.company.header.currency,
                policy_key=entries.policy_key,
            )

    def accounts(self) -> Columns:
        return account_rows(
            self.programme, self.period, self.stored("statement_line"), self.stored("ledger_treaty_line")
        )

    def profit_commission(self) -> Columns:
        rows = self.stored("profit_statement")
        figures = rows.only("period", "status", *(f"{name}_cents" for name in FIGURES))
        return _by_party(self.headed(rows).plus(**figures.arrays()))

    def deficits(self) -> Columns:
        rows = self.stored("deficit")
        return _by_party(self.headed(rows).plus(**rows.without("company_key", "month", "share_key").arrays()))

    def exhibit(self) -> Columns:
        """Every movement of every account that can have cessions, zeros included."""
        stored = self.stored("exhibit_line")
        proportional = [
            key for treaty in self.programme.proportional for key in share_keys_of(self.programme, treaty.code)
        ]
        keys = np.union1d(stored.share_key, np.array(proportional, np.int64))
        rows = Columns(share_key=np.repeat(keys, len(Movement)), movement=np.tile(np.arange(len(Movement)), len(keys)))
        found = match(rows, stored, "share_key", "movement")
        return _by_party(
            self.headed(rows).plus(
                movement=named(Movement, rows.movement),
                count=picked(stored.count_change, found, 0),
                amount_cents=picked(stored.change_cents, found, 0),
            )
        )

    def claims(self) -> Columns:
        rows = self.stored("claim_position")
        return self.headed(rows).plus(
            claim_id=rows.claim_id,
            status=rows.status,
            date_of_death_day=rows.death_day,
            recoverable_cents=rows.recovered_cents + rows.outstanding_cents,
            amount_at_risk_cents=rows.at_risk_cents,
            outstanding_cents=rows.outstanding_cents,
            posted_this_quarter_cents=rows.posted_cents,
            certificate=certificates(self.programme, rows.share_key, rows.policy_key),
            policy_key=rows.policy_key,
        )

    def exceptions(self) -> Columns:
        rows = read_exceptions(self.connection, self.company_period.company_key, self.period)
        return self.headed(rows).plus(code=rows.code, message=rows.message, policy_key=rows.policy_key)


def _in_force_rows(book: Portfolio, day: int, held: Columns) -> Columns:
    """A held cession was not billed, so it has no unearned premium to show."""
    rows, unearned = cession_rows(book, day), unearned_premiums(book, day)
    if len(held):
        unearned = unearned.take(match(unearned, held, *CESSION) == BLANK)
    return rows.plus(unearned_premium_cents=picked(unearned.unearned_cents, match(rows, unearned, *CESSION), EMPTY))


def _by_party(rows: Columns) -> Columns:
    return rows.sorted_by("treaty", "reinsurer")


def account_rows(programme: Programme, period: Period, statement: Columns, treaty_lines: Columns) -> Columns:
    """Each account's total for each item, and then its `net`."""
    names = programme.items.names_of(statement.item)
    items = Columns.stack(
        [
            statement.only("share_key", "amount_cents").plus(item=names, place=statement.item),
            treaty_lines.plus(place=statement.item.max(initial=0) + 1),
        ]
    ).totals(("share_key", "place", "item"), ["amount_cents"])
    accounts = Columns(share_key=np.array(share_keys_of(programme), np.int64), amount_cents=0)
    nets = Columns.stack([accounts, items]).totals(["share_key"], ["amount_cents"]).plus(item="net")
    rows = Columns.stack([items.without("place"), nets])
    head = parties(programme, rows.share_key, period)
    currency = programme.company.header.currency
    return _by_party(head.plus(item=texts(rows.item), amount_cents=rows.amount_cents, currency=currency))
