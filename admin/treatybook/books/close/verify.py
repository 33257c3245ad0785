"""Checking closed quarters: against their seals, and against the records that they came from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from treatybook.books.close.context import CompanyPeriod, company_period
from treatybook.books.close.seal import Seal
from treatybook.books.close.working import work_out
from treatybook.core.codes import Item
from treatybook.core.columns import Columns
from treatybook.core.periods import as_date, quarter_name
from treatybook.core.problems import Refused
from treatybook.core.text import money
from treatybook.rules.pricing.lines import KEY
from treatybook.store.closes import closes_of
from treatybook.store.database import Database
from treatybook.store.ledger import lines_between, read_closed
from treatybook.store.records import policy_numbers
from treatybook.store.schema import table
from treatybook.store.terms import company_keys

_SHOWN = 50
_ITEMS = {item.value: item.name for item in Item}
# Words may be bettered by a later release; figures may not.
_WORDS = {"company_key", "quarter", "note", "workings"}
_CHECKED = (
    "ledger_treaty_line",
    "statement_line",
    "plan_total",
    "exhibit_line",
    "claim_position",
    "profit_statement",
    "deficit",
)


class Difference(NamedTuple):
    company: str
    quarter: str
    check: str
    treaty: str = ""
    reinsurer: str = ""
    policy_id: str = ""
    detail: str = ""


def verify_companies(
    database: Database, company: str | None = None, only: int | None = None
) -> tuple[int, list[Difference]]:
    with database.reading() as connection:
        results = [verify(connection, key, only) for key in company_keys(connection, company).values()]
    checked = sum(count for count, _ in results)
    if only is not None and not checked:
        raise Refused(f"{quarter_name(only)} is not closed, so there is nothing to verify", "Name a closed quarter.")
    return checked, [difference for _, differences in results for difference in differences]


def verify(
    connection: Connection, company_key: int, only: int | None = None, since: int = 0
) -> tuple[int, list[Difference]]:
    """How many quarters were checked, and what differs.

    Each quarter is worked out again as its close did. Unless just one is asked for, the last is also worked out from
    accounts_from for every life, which checks that no close overlooked any news.
    """
    closes = closes_of(connection, company_key)
    quarters = [quarter for quarter in closes if only in (None, quarter) and quarter >= since]
    differences = list(_orphans(connection, company_key, list(closes)))
    for quarter in quarters:
        checked = company_period(connection, company_key, quarter, restate=only is None and quarter == quarters[-1])
        differences += _Check(connection, checked).run()
    return len(quarters), differences


def _orphans(connection: Connection, company_key: int, closed: list[int]) -> Iterator[Difference]:
    code = next(code for code, key in company_keys(connection).items() if key == company_key)
    for quarter in sorted(set(range(min(closed), max(closed))) - set(closed)) if closed else ():
        yield Difference(code, quarter_name(quarter), "seal", detail="The record of this quarter's close is gone.")
    for name in ("ledger_line", "ledger_treaty_line"):
        column = table(name).c
        for outside in (column.quarter < min(closed, default=0), column.quarter > max(closed, default=0)):
            stray = connection.scalar(select(column.quarter).where(column.company_key == company_key, outside).limit(1))
            if stray is not None:
                yield Difference(code, quarter_name(stray), "seal", detail=f"{name} has lines that no close posted.")


class _Check:
    def __init__(self, connection: Connection, checked: CompanyPeriod) -> None:
        self.connection, self.company_period, self.context = connection, checked, checked.context
        previous = checked.previous.seal if checked.previous else ""
        self.seal = Seal(previous, self.context.programme.company.code, self.context.quarter)
        self.found: list[Difference] = []
        self.unshown, self.low = 0, 0

    def run(self) -> list[Difference]:
        tables, close = work_out(self.connection, self.company_period, self._compare), self.company_period.close
        stored = {
            name: read_closed(self.connection, name, self.company_period.company_key, self.context.quarter)
            for name in _CHECKED
        }
        for name, rows in stored.items():
            names = [column for column in rows.names if column not in _WORDS]
            held, worked = ({tuple(row.values()) for row in side.only(*names).rows()} for side in (rows, tables[name]))
            for side, extra in (("Stored, but not what the records give", held - worked), ("Missing", worked - held)):
                for values in sorted(extra)[:_SHOWN]:
                    row = dict(zip(names, values, strict=True))
                    figures = ", ".join(f"{column} {value}" for column, value in row.items() if column != "share_key")
                    self._note(name, f"{side}: {figures}.", row["share_key"])
        if self.unshown:
            self._note("ledger", f"{self.unshown:,} more differences are not shown.")
        if close and (self.seal.finish(stored["ledger_treaty_line"]), self.seal.lines) != (close.seal, close.lines):
            self._note("seal", "The quarter's lines, or the seal before it, have been altered since the close.")
        return self.found

    def _compare(self, lines: Columns, entries: Columns, next_key: int) -> None:
        high = None if next_key >= 2**31 else next_key
        stored = lines_between(self.connection, self.company_period.company_key, self.context.quarter, self.low, high)
        self.low = next_key
        self.seal.add(stored)
        both = Columns.stack(
            [lines.only(*KEY).plus(owed=lines.amount_cents, posted=0), stored.plus(owed=0, posted=stored.amount_cents)]
        ).totals(KEY, ("owed", "posted"))
        for row in self._shown(both.take(both.owed != both.posted)).rows():
            what = f"{_ITEMS.get(row['item'], row['item'])} of {as_date(row['effective_day'])}"
            detail = f"{what}: the ledger has {money(row['posted'])} and the records give {money(row['owed'])}."
            self._note("ledger", detail, row["share_key"], row["policy_id"])
        for row in self._shown(entries).rows():
            detail = f"The register lacks a change of {money(row['change_cents'])} on {as_date(row['effective_day'])}."
            self._note("register", detail, row["share_key"], row["policy_id"])

    def _shown(self, rows: Columns) -> Columns:
        shown = rows.take(slice(max(_SHOWN - len(self.found), 0)))
        self.unshown += len(rows) - len(shown)
        numbers = (
            policy_numbers(self.connection, shown.policy_key, self.context.now) if len(shown) else np.zeros(0, object)
        )
        return shown.plus(policy_id=numbers)

    def _note(self, check: str, detail: str, share_key: int = 0, policy_id: str = "") -> None:
        programme = self.context.programme
        treaty, reinsurer = programme.shares.get(share_key, ("", ""))
        quarter = quarter_name(self.context.quarter)
        self.found.append(Difference(programme.company.code, quarter, check, treaty, reinsurer, policy_id, detail))
