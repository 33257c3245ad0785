"""The figures that a company has reported under one treaty, and the value that each has for a period."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from treatybook.core.periods import Period, as_date
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Calculation, Figure, Given, Unit
from treatybook.rules.accounts.records import FigureVersions
from treatybook.terms.base import fraction_of
from treatybook.terms.reported import ReportedRate
from treatybook.terms.treaty import Treaty


class Unreported(Missing):
    """It is mended by loading a figure, where any other missing value needs other terms or tables."""

    __slots__ = ()


class FigureRow(NamedTuple):
    day: int
    value: Fraction
    is_percent: bool
    source_key: int
    source_row: int


def value_of(stored: str) -> Fraction:
    """A figure is stored as a plain decimal, with its percent sign if it has one."""
    return fraction_of(Decimal(stored[:-1])) if stored.endswith("%") else Fraction(*Decimal(stored).as_integer_ratio())


class ReportedFigures:
    """`rows` are the company's that count. The treaty's own row takes the place of a shared one of the same day."""

    def __init__(self, treaty: Treaty, rows: FigureVersions) -> None:
        self.kinds = treaty.figures
        by_day: dict[str, dict[int, FigureRow]] = defaultdict(dict)
        for owner in ("", treaty.code) if self.kinds else ():
            theirs = rows.take(rows.treaty == owner).only("name", "figure_day", "value", "source_key", "source_row")
            for name, day, value, *source in (row.values() for row in theirs.rows()):
                by_day[name][day] = FigureRow(day, value_of(value), value.endswith("%"), *source)
        self._days = {name: sorted(by_day[name]) for name in self.kinds}
        self._rows = {name: [by_day[name][day] for day in days] for name, days in self._days.items()}

    def between(self, name: str, first_day: int, last_day: int) -> list[FigureRow]:
        days = self._days[name]
        return self._rows[name][bisect_left(days, first_day) : bisect_right(days, last_day)]

    def rows_for(self, name: str, period: TreatyPeriod) -> list[FigureRow]:
        """Those that make up its value."""
        if self.kinds[name] == "flow":
            return self.between(name, period.first_day, period.takes_to)
        if self.kinds[name] == "balance":
            return self.between(name, period.last_day, period.last_day)
        place = bisect_right(self._days[name], period.first_day)
        return self._rows[name][max(place - 1, 0) : place]

    def value(self, name: str, period: TreatyPeriod, is_interest: bool = False) -> tuple[Fraction | Missing, Unit]:
        rows, kind = self.rows_for(name, period), self.kinds[name]
        if not rows:
            return self._lacking(name, period), Unit.number
        for row in rows:
            # Loading checks this too, but a figure's kind can be changed after its rows are stored.
            if row.value and (row.is_percent if kind == "flow" else (is_interest or kind == "rate") > row.is_percent):
                fault = "is a percentage, and a flow is an amount" if row.is_percent else "lacks its percent sign"
                return Unreported(f"the figure {name} of {as_date(row.day)} {fault}"), Unit.number
        value = sum((row.value for row in rows[1:]), rows[0].value)
        is_percent = kind == "rate" or (kind == "balance" and rows[0].is_percent)
        return value, Unit.percent if is_percent else Unit.number if value.denominator == 1 else Unit.amount

    @property
    def flows(self) -> set[str]:
        return {name for name, kind in self.kinds.items() if kind == "flow"}

    def months_skipped(self, name: str, period: TreatyPeriod, before: TreatyPeriod | None) -> list[Period]:
        """One row is enough for a flow, so a month that was left out of a longer period would pass unseen.

        A flow comes by month if each month of the period before had a row; in the first period, if most have one.
        """

        def reported(one: TreatyPeriod) -> tuple[list[Period], set[Period]]:
            months = (Period.holding(month, "month") for month in one.month_numbers)
            whole = [month for month in months if one.first_day <= month.first_day and month.last_day <= one.last_day]
            return whole, {Period.on(as_date(row.day), "month") for row in self.rows_for(name, one)}

        (months, with_rows), (earlier, had_rows) = reported(period), reported(before or period)
        was_monthly = len(had_rows) > 1 and (before is None or had_rows.issuperset(earlier))
        is_monthly = was_monthly and (before is not None or 2 * len(with_rows) > len(months))
        return [month for month in months if is_monthly and month not in with_rows]

    def _lacking(self, name: str, period: TreatyPeriod) -> Missing:
        first, last, days = as_date(period.first_day), as_date(period.last_day), self._days[name]
        when = {"flow": f"from {first} to {last}", "balance": str(last), "rate": f"on or before {first}"}
        hint = ", though it be 0" if self.kinds[name] == "flow" else ""
        near = [day for day in days if abs(day - period.last_day) <= 10] if self.kinds[name] == "balance" else []
        hint += f" (there is one dated {as_date(near[-1])})" if near else ""
        return Unreported(f"the figure {name} needs a row dated {when[self.kinds[name]]}{hint}")

    def is_fixed(self, rate: Decimal | ReportedRate) -> bool:
        """Whether what a period owes bears one rate, however long it is owed. A balance is the period's own."""
        return isinstance(rate, Decimal) or self.kinds[rate.figure] == "balance"

    def interest(self, rate: Decimal | ReportedRate, *periods: TreatyPeriod) -> Given:
        """A yearly rate of interest for a period, or its mean over several."""
        if isinstance(rate, Decimal):
            return Given(fraction_of(rate))
        values = [self.value(rate.figure, period, is_interest=True)[0] for period in periods]
        known = [value for value in values if isinstance(value, Fraction)]
        if len(known) < len(values):
            return Given(Fraction(0), next(value for value in values if isinstance(value, Missing)))
        given: dict[str, Any] = {"reported": sum(known) / len(known), "plus": fraction_of(rate.plus_pct)}
        working = _following(rate.figure, len(set(known)) > 1).work(given)
        return Given(working.value("yearly_rate"), None, lambda _: working.steps("yearly_rate"))


@cache
def _following(name: str, is_mean: bool) -> Calculation:
    return Calculation(
        Figure("reported", f"The {'mean of the ' * is_mean}reported {name}", Unit.percent, inline=True),
        Figure("plus", "The addition", Unit.percent, inline=True, optional=True),
        Figure("yearly_rate", "The yearly rate", Unit.percent, "reported + plus"),
    )
