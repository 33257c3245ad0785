"""Accounts that come to an end, because their treaty is void or their reinsurer is succeeded."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.query.parties import share_keys_of
from treatybook.core.periods import DAWN, EARLIEST, Period
from treatybook.rules.accounts.settlement import statement_calendar
from treatybook.rules.closed import AccountAmounts, StatementLines, TreatyLines
from treatybook.store.closes import closes_of
from treatybook.store.ledger import read_closed
from treatybook.store.settlement import read_payments
from treatybook.store.terms import read_programme
from treatybook.terms.programme import Programme


class Passed(NamedTuple):
    """What one account held as a close began, and another has from that close on. Signed as in the ledger."""

    giver: int
    taker: int
    balance_cents: int
    deposits: Counter[str]  # what the ledger has of each item that is held for the other party, such as funds withheld


def programme_before(connection: Connection, closed: CompanyPeriod, period: Period) -> Programme:
    """As it stood when a period began. Before the first close, that is as the first knew it."""
    closes = closes_of(connection, closed.company_key)
    earlier = [close for one, close in closes.items() if one.last_month < period.first_month]
    known = earlier[-1] if earlier else next(iter(closes.values()), None)
    programme = read_programme(connection, closed.company_key, (known or closed.context.now).last_source)
    return programme.on(period.first_day - 1)


def accounts_ending(connection: Connection, closed: CompanyPeriod) -> list[int]:
    """Those whose last statement holds the period. Where statements are quarterly, a month's may be yet to come."""
    programme, period, ending = closed.context.programme, closed.context.period, []
    for key in programme.ended_keys:
        stated = max(period, statement_calendar(programme, key).period_of(period.last_month))
        lines = (
            read_closed(connection, kind, closed.company_key, period, stated) for kind in (StatementLines, TreatyLines)
        )
        was_open = key in share_keys_of(programme_before(connection, closed, stated))
        if was_open or any(key in rows.share_key for rows in lines):
            ending.append(key)
    return ending


def passed_at(connection: Connection, closed: CompanyPeriod) -> Iterator[Passed]:
    context, company_key = closed.context, closed.company_key
    now, previous = context.programme, context.before.period
    if not closed.previous or (closed.previous.terms_digest == closed.terms_digest and not now.handovers):
        return
    before = programme_before(connection, closed, context.period)
    moves = {key: (before.holder(key), now.holder(key)) for key in now.shares if key not in now.outside_keys}
    if not (moves := {key: pair for key, pair in moves.items() if pair[0] != pair[1]}):
        return
    on_cessions = read_closed(connection, StatementLines, company_key, previous, EARLIEST)
    on_accounts = read_closed(connection, TreatyLines, company_key, previous, EARLIEST)
    cash = read_payments(connection, company_key, now.on(DAWN), context.before)
    amounts = AccountAmounts.stacked(
        [on_cessions, on_accounts, AccountAmounts.of(cash, month=0, amount_cents=-cash.amount_cents)]
    )
    for giver, taker in dict.fromkeys(moves.values()):
        keys, deposits = [key for key, pair in moves.items() if pair == (giver, taker)], Counter[str]()
        items = now.items_of(now.shares[taker].treaty)
        for row in on_accounts.take(np.isin(on_accounts.share_key, keys)).rows():
            if items.named(row["item"]).is_deposit:
                deposits[row["item"]] += row["amount_cents"]
        yield Passed(giver, taker, int(amounts.amount_cents[np.isin(amounts.share_key, keys)].sum()), deposits)
