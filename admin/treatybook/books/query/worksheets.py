"""A company's worksheets as a close left them, for statements, files, pages and explanations to show."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import Connection

from treatybook.core.periods import EARLIEST, Period, as_date
from treatybook.rules.accounts.worksheet_values import read_stored, shown, working
from treatybook.rules.closed import WorksheetPeriods
from treatybook.store.ledger import read_closed
from treatybook.terms.programme import Programme
from treatybook.terms.treaty import Treaty
from treatybook.terms.worksheet import Line, Worksheet


class StatedLine(NamedTuple):
    """`stored` is None where a provisional period lacks what the line needs."""

    line: Line
    stored: str | None
    read: dict[str, str]  # by key: the period's inputs, and the lines above this one

    @property
    def value(self) -> Decimal | None:
        """For the whole pool. A percentage is a part of 1."""
        value = None if self.stored is None else read_stored(self.stored)
        assert value is None or isinstance(value, Decimal)
        return value

    @property
    def shown(self) -> str:
        return "" if self.stored is None else shown(self.stored)

    def working(self) -> tuple[str, str]:
        """The formula with its names, and with their values."""
        return working(self.line.formula, self.read)


@dataclass(frozen=True)
class StatedPeriod:
    treaty: Treaty
    worksheet: Worksheet  # as first written; `lines` has any amendments
    month: int  # of the close that last changed it
    name: str
    first_day: int
    last_day: int
    due_day: int
    status: str  # final or provisional
    values: dict[str, str]  # of the lines by name, as stored
    inputs: dict[str, str]

    @cached_property
    def terms(self) -> Worksheet:
        """With the amendments that apply to the period."""
        sheets = self.treaty.on(as_date(self.first_day)).worksheets
        return next(sheet for sheet in sheets if sheet.name == self.worksheet.name)

    @cached_property
    def lines(self) -> list[StatedLine]:
        read, lines = self.inputs, []
        for line in self.terms.lines:
            lines.append(StatedLine(line, self.values.get(line.name), read))
            read = {key: value for key, value in read.items() if key != line.name}
            read |= {line.name: self.values[line.name]} if line.name in self.values else {}
        return lines


@dataclass(frozen=True)
class StatedWorksheet:
    treaty: Treaty
    worksheet: Worksheet
    periods: list[StatedPeriod]  # oldest first
    history: list[StatedPeriod]  # every version of them that a close has stored, in order of close

    def before(self, month: int) -> dict[int, StatedPeriod]:
        """By first day, the periods as they stood before the close of a month."""
        earlier = {one.first_day: one for one in self.history if one.month < month}
        return {day: one for day, one in earlier.items() if one.status != "withdrawn"}

    def restated(self, closed: Period) -> Iterator[tuple[StatedPeriod, StatedPeriod]]:
        """Each period that was final before some closes, and whose lines they changed: as it was, and as it is."""
        earlier = self.before(closed.first_month)
        for now in self.periods:
            if (was := earlier.get(now.first_day)) and was.status == "final" and was.values != now.values:
                yield was, now


def stated_worksheets(
    connection: Connection, company_key: int, programme: Programme, closed: Period
) -> list[StatedWorksheet]:
    """In the order in which they are worked. `programme` is that of the period's close."""
    if not any(treaty.worksheets for treaty in programme.treaties):
        return []
    rows = read_closed(connection, WorksheetPeriods, company_key, closed, since=EARLIEST)
    return [_stated(treaty, sheet, rows) for treaty in programme.treaties for sheet in treaty.worksheets]


def _stated(treaty: Treaty, sheet: Worksheet, rows: WorksheetPeriods) -> StatedWorksheet:
    def period(row: dict[str, Any]) -> StatedPeriod:
        when = {name: row[name] for name in ("month", "first_day", "last_day", "due_day", "status")}
        values, inputs = json.loads(row["lines"]), json.loads(row["inputs"])
        return StatedPeriod(treaty, sheet, name=row["period"], values=values, inputs=inputs, **when)

    own = rows.take((rows.treaty == treaty.code) & (rows.worksheet == sheet.name)).sorted_by("month", "first_day")
    history = [period(row) for row in own.rows()]
    latest = sorted({one.first_day: one for one in history}.items())
    return StatedWorksheet(treaty, sheet, [one for _, one in latest if one.status != "withdrawn"], history)
