"""The reported figures that the close of a period will read, and that have no row."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from treatybook.core.periods import LATEST, Calendar, Period, as_date
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.rules.accounts.figure_uses import reported_rates
from treatybook.rules.accounts.reported import ReportedFigures
from treatybook.rules.history.records import KnownAt
from treatybook.store.settlement import read_figures
from treatybook.store.terms import last_source_key
from treatybook.terms.clauses.settlement import Settlement
from treatybook.terms.programme import Programme
from treatybook.terms.treaty import Treaty, on_account
from treatybook.terms.worksheet_reads import readings


class Lacking(NamedTuple):
    treaty: str
    day: int  # that its row should have
    name: str
    kind: str


def lacking_figures(connection: Connection, company_key: int, programme: Programme, period: Period) -> list[Lacking]:
    """It works out no formula, so it also names a figure that only a branch which is not taken would read."""
    treaties, found = [one for one in programme.treaties if one.figures], set()
    if not treaties:
        return []
    rows = read_figures(connection, company_key, KnownAt(LATEST, last_source_key(connection)))
    for treaty in treaties:
        reported = ReportedFigures(treaty, rows)
        for name, wanted in _read(treaty, programme.company.calendar, period.last_day):
            if (kind := treaty.figures.get(name)) and not reported.rows_for(name, wanted):
                found.add(Lacking(treaty.code, wanted.first_day if kind == "rate" else wanted.last_day, name, kind))
    # A rate stands until the next, so only its first day needs a row.
    firsts = {(one.treaty, one.name): one for one in sorted(found, reverse=True)}
    return sorted(one for one in found if one.kind != "rate" or firsts[one.treaty, one.name] == one)


def _read(treaty: Treaty, calendar: Calendar, until: int) -> Iterator[tuple[str, TreatyPeriod]]:
    for number, first in enumerate(treaty.worksheets):
        periods, reads = treaty.periods(first, calendar, until), dict[int, set[tuple[str, bool]]]()
        for at, period in enumerate(periods):
            if treaty.is_due(period, until):
                sheet = treaty.on(as_date(period.first_day)).worksheets[number]
                if id(sheet) not in reads:
                    reads[id(sheet)] = {(one.operand.key, one.is_previous) for one in readings(sheet)}
                earlier = periods[at - 1] if at else period.before(sheet.period)
                for name, is_previous in reads[id(sheet)]:
                    # Before the first period, a flow that has no row is 0.
                    if at or not is_previous or treaty.figures.get(name) != "flow":
                        yield name, earlier if is_previous else period
    for rate, periods in reported_rates(treaty, calendar, until):
        for period in [one for one in periods if treaty.is_due(one, until)][-1:]:
            if period.last_day >= treaty.start_day(calendar) and rate in _always_read(
                treaty.on(as_date(period.first_day))
            ):
                yield rate.figure, period


def _always_read(treaty: Treaty) -> list[object]:
    """Interest on late payment or on a restatement needs its rate only if there is any."""
    sections = (terms for _, terms in on_account(treaty) if not isinstance(terms, Settlement))
    return [value for terms in sections for key, value in terms if not key.startswith("restatement")]
