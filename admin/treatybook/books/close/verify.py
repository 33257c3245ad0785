"""Checking closed periods: against their seals, and against the records that they came from."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from treatybook.books.close.context import CompanyPeriod, company_period
from treatybook.books.close.seal import SEAL_VERSION, Seal
from treatybook.books.close.working import work_out
from treatybook.books.query.coverages import Names, names_of
from treatybook.books.query.parties import period_columns
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers
from treatybook.core.columns import Columns
from treatybook.core.periods import EARLIEST, Period, as_date
from treatybook.core.problems import Refused
from treatybook.core.text import money
from treatybook.rules.closed import (
    FromClose,
    OutsideTreatyLines,
    TreatyLines,
)
from treatybook.rules.posting.register import Entries
from treatybook.rules.pricing.lines import KEY, Lines, OutsideLines
from treatybook.store.bulk import Rows
from treatybook.store.closes import closes_of
from treatybook.store.database import Database
from treatybook.store.ledger import lines_between, read_closed
from treatybook.store.schema import table
from treatybook.store.terms import company_keys, last_source_key, read_company

_SHOWN = 50
# Words may be bettered by a later release; figures may not.
_WORDS = {"company_key", "month", "note", "workings", "contestable"}


class _Compared(ColumnSet):
    policy_key: Integers
    share_key: Integers
    effective_day: Days
    item: Integers
    owed: Cents
    posted: Cents


class Difference(NamedTuple):
    company: str
    quarter: str
    check: str
    treaty: str = ""
    reinsurer: str = ""
    policy_id: str = ""
    detail: str = ""
    month: str = ""
    coverage_id: str = ""
    benefit: str = ""


def verify_companies(
    database: Database, company: str | None = None, only: Period | None = None
) -> tuple[list[Period], list[Difference]]:
    with database.reading() as connection:
        results = [verify(connection, key, only) for key in company_keys(connection, company, undone_too=True).values()]
    checked = [period for periods, _ in results for period in periods]
    if only is not None and not checked:
        raise Refused(f"{only} is not a closed {only.noun}, so there is nothing to verify", "Name one that is.")
    return checked, [difference for _, differences in results for difference in differences]


def verify(
    connection: Connection, company_key: int, only: Period | None = None, since: Period = EARLIEST
) -> tuple[list[Period], list[Difference]]:
    """The periods that were checked, and what differs.

    Each is worked out again as its close did. Unless `only` narrows them, the last is also worked out from
    accounts_from for every life, which checks that no close overlooked any news.
    """
    closes = closes_of(connection, company_key)
    periods = [period for period in closes if (only is None or period in only) and period >= since]
    differences = list(_orphans(connection, company_key, list(closes)))
    for period in periods:
        checked = company_period(connection, company_key, period, restate=only is None and period == periods[-1])
        differences += _Check(connection, checked).run()
    return periods, differences


def _orphans(connection: Connection, company_key: int, closed: list[Period]) -> Iterator[Difference]:
    company = read_company(connection, company_key, last_source_key(connection))

    def broken(period: Period, detail: str) -> Difference:
        return Difference(company.code, check="seal", detail=detail, **period_columns(period))

    for period in company.calendar.through(closed[-1], since=closed[0]) if closed else ():
        if period not in closed:
            yield broken(period, f"The record of this {period.noun}'s close is gone.")
    ends = [-(2**31), *(period.last_month for period in closed), 2**31 - 1]
    for name in ("ledger_line", "ledger_treaty_line", "outside_line", "outside_treaty_line"):
        column = table(name).c
        for before, after in pairwise(ends):
            between = (column.company_key == company_key, column.month > before, column.month < after)
            stray = connection.scalar(select(column.month).where(*between).limit(1))
            if stray is not None:
                yield broken(company.calendar.period_of(stray), f"{name} has lines that no close posted.")


class _Check:
    def __init__(self, connection: Connection, checked: CompanyPeriod) -> None:
        self.connection, self.company_period, self.context = connection, checked, checked.context
        previous = checked.previous.seal if checked.previous else ""
        self.seal = Seal(previous, self.context, checked.close.seal_version if checked.close else SEAL_VERSION)
        self.found: list[Difference] = []
        self.unshown, self.low = 0, 0

    def run(self) -> list[Difference]:
        worked, close = work_out(self.connection, self.company_period, self._compare), self.company_period.close
        for rows in worked.figures():
            self._compare_table(rows)
        if self.unshown:
            self._note("ledger", f"{self.unshown:,} more differences are not shown.")
        seal = self.seal.finish(self._stored(TreatyLines), self._stored(OutsideTreatyLines))
        if close and (seal, self.seal.lines) != (close.seal, close.lines):
            what = f"The {close.period.noun}'s lines, or the seal before it,"
            self._note("seal", f"{what} have been altered since the close.")
        return self.found

    def _stored(self, kind: type[Rows]) -> Rows:
        return read_closed(self.connection, kind, self.company_period.company_key, self.context.period)

    def _compare_table(self, rows: FromClose) -> None:
        names = [column.name for column in table(rows.stored_in).c if column.name not in _WORDS]
        held, worked = (
            {tuple(row.values()) for row in side.only(*names).rows()} for side in (self._stored(type(rows)), rows)
        )
        for side, extra in (("Stored, but not what the records give", held - worked), ("Missing", worked - held)):
            for values in sorted(extra)[:_SHOWN]:
                row = dict(zip(names, values, strict=True))
                figures = ", ".join(f"{column} {value}" for column, value in row.items() if column != "share_key")
                self._note(rows.stored_in, f"{side}: {figures}.", row.get("share_key", 0))

    def _compare(self, lines: Lines, outside: OutsideLines, entries: Entries, next_key: int) -> None:
        within = (self.context.period, self.low, None if next_key >= 2**31 else next_key)
        stored, kept_outside = (
            lines_between(self.connection, self.company_period.company_key, *within, kind)
            for kind in (Lines, OutsideLines)
        )
        self.low = next_key
        self.seal.add(stored, kept_outside)
        self._compare_lines("ledger", lines, stored)
        if len(outside) or len(kept_outside):
            self._compare_lines("outside ledger", outside, kept_outside)
        for row in self._shown(entries).rows():
            detail = f"The register lacks a change of {money(row['change_cents'])} on {as_date(row['effective_day'])}."
            self._note("register", detail, row["share_key"], row)

    def _compare_lines(self, ledger: str, lines: Lines, stored: Lines) -> None:
        both = _Compared.stacked(
            [
                _Compared.of(lines, owed=lines.amount_cents, posted=0),
                _Compared.of(stored, owed=0, posted=stored.amount_cents),
            ]
        ).totals(KEY, ("owed", "posted"))
        for row in self._shown(both.take(both.owed != both.posted)).rows():
            what = f"{self.context.programme.items.numbered(row['item']).name} of {as_date(row['effective_day'])}"
            detail = f"{what}: the {ledger} has {money(row['posted'])} and the records give {money(row['owed'])}."
            self._note("ledger", detail, row["share_key"], row)

    def _shown(self, rows: Columns) -> Columns:
        shown = rows.take(slice(max(_SHOWN - len(self.found), 0)))
        self.unshown += len(rows) - len(shown)
        company, now = self.context.programme.company, self.context.now
        names = names_of(self.connection, company, shown["policy_key"], now) if len(shown) else Names.none()
        return shown.plus(**names.arrays())

    def _note(self, check: str, detail: str, share_key: int = 0, row: dict[str, Any] | None = None) -> None:
        programme = self.context.programme
        treaty, reinsurer = programme.shares.get(share_key, ("", ""))
        when = period_columns(self.context.period)
        named = {name: row[name] for name in ("policy_id", "coverage_id", "benefit") if row}
        what = {"check": check, "treaty": treaty, "reinsurer": reinsurer, "detail": detail}
        self.found.append(Difference(programme.company.code, **when, **what, **named))
