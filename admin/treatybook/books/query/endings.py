"""Accounts that come to an end, because their treaty is void."""

from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.query.parties import share_keys_of
from treatybook.core.periods import Period
from treatybook.rules.accounts.settlement import statement_calendar
from treatybook.rules.closed import StatementLines, TreatyLines
from treatybook.store.closes import closes_of
from treatybook.store.ledger import read_closed
from treatybook.store.terms import read_programme
from treatybook.terms.programme import Programme


def programme_before(connection: Connection, closed: CompanyPeriod, period: Period) -> Programme:
    """As it stood when a period began. Before the first close, that is as the first knew it."""
    closes = closes_of(connection, closed.company_key)
    earlier = [close for one, close in closes.items() if one.last_month < period.first_month]
    known = earlier[-1] if earlier else next(iter(closes.values()), None)
    return read_programme(connection, closed.company_key, (known or closed.context.now).last_source)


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
