"""Reported figures as a close knew them: the rows behind a value, and how they differ from an earlier close's."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby

from sqlalchemy import select

from treatybook.books.explain.figures import Step, place
from treatybook.books.explain.sources import Sources
from treatybook.core.periods import as_date
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas import printing
from treatybook.rules.accounts.records import FigureVersions
from treatybook.rules.accounts.reported import FigureRow, ReportedFigures
from treatybook.rules.history.records import KnownAt
from treatybook.store.closes import Close
from treatybook.store.schema import table
from treatybook.store.settlement import read_figures
from treatybook.terms.treaty import Treaty


def _written(row: FigureRow, value: Fraction | None = None) -> str:
    value = row.value if value is None else value
    return printing.percent(value) if row.is_percent else printing.number(value, 2 * (value.denominator > 1))


class Reports:
    def __init__(self, sources: Sources, close: Close, treaty: Treaty) -> None:
        self.sources, self.close, self.treaty = sources, close, treaty
        known = sources.connection, close.company_key, KnownAt(close.period, close.last_source)
        self.figures = ReportedFigures(treaty, read_figures(*known) if treaty.figures else FigureVersions.none())

    def rows(self, name: str, period: TreatyPeriod) -> list[FigureRow]:
        return (
            self.figures.rows_for(name, period.until(self.close.period.last_day)) if name in self.treaty.figures else []
        )

    def step(self, key: str, value: str, name: str, period: TreatyPeriod) -> Step:
        """`key` is how a formula reads the figure, and `value` what it got."""
        rows, kind = self.rows(name, period), self.treaty.figures[name]
        if not rows:
            return Step(key, value, "nothing is reported for the time before the first period")
        if len(rows) == 1:
            return Step(key, value, f"the {kind} reported for {as_date(rows[0].day)}", source=self._places(rows))
        terms = (f"{'−' if one.value < 0 else '+'} {_written(one, abs(one.value))}" for one in rows[1:])
        rule = f"the flows reported from {as_date(rows[0].day)} to {as_date(rows[-1].day)}"
        return Step(key, value, rule, " ".join([_written(rows[0]), *terms]), self._places(rows))

    def row_step(self, name: str, row: FigureRow) -> Step:
        rule = f"the {self.treaty.figures[name]} reported for {as_date(row.day)}"
        return Step(f"Reported {name}", _written(row), rule, source=self._places([row]))

    def _places(self, rows: list[FigureRow]) -> str:
        places = []
        for key, theirs in groupby(sorted(rows, key=lambda row: row[3:]), lambda row: row.source_key):
            numbers = [str(row.source_row) for row in theirs]
            places.append(f"{self.sources.path(key)} row{'s' * (len(numbers) > 1)} {', '.join(numbers)}")
        return "; ".join(places)

    def changes(self, name: str, was: list[FigureRow], now: list[FigureRow]) -> Iterator[str]:
        """As causes of a restatement. `now` are this close's rows."""
        old, new = ({row.day: row for row in rows} for rows in (was, now))
        for day in sorted(old.keys() | new.keys()):
            figure = f"the figure {name} of {as_date(day)}"
            if day not in new:
                # A rate that a later one has merely overtaken is still there.
                if not self.figures.between(name, day, day):
                    yield f"{figure}, {_written(old[day])}, was withdrawn{self._withdrawal(name, day)}"
            elif day not in old:
                yield f"{figure}, {_written(new[day])}, now counts, from {self._places([new[day]])}"
            elif old[day].value != new[day].value:
                change = f"from {_written(old[day])} to {_written(new[day])}"
                yield f"{figure} was corrected {change} by {self._places([new[day]])}"

    def _withdrawal(self, name: str, day: int) -> str:
        row, close = table(FigureVersions.stored_in).c, self.close
        query = select(row.source_key, row.source_row).filter_by(
            company_key=close.company_key, name=name, figure_day=day
        )
        query = query.where(row.treaty.in_(["", self.treaty.code]), row.source_key <= close.last_source)
        found = self.sources.connection.execute(query.order_by(row.source_key.desc()).limit(1)).one()
        return f" by {place(self.sources.path(found.source_key), found.source_row)}"
