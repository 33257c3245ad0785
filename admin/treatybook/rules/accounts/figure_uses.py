"""What reads each of a treaty's reported figures, and so on which days a row of it can count."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from treatybook.core.periods import Calendar, Length, as_date
from treatybook.core.treaty_periods import TreatyPeriod, treaty_periods
from treatybook.terms.clauses.settlement import Settlement
from treatybook.terms.reported import FigureKind, ReportedRate
from treatybook.terms.timing import Timing
from treatybook.terms.treaty import Treaty, on_account
from treatybook.terms.worksheet_reads import readings


@dataclass
class FigureUse:
    treaty: str
    kind: FigureKind
    calendar: Calendar
    first_day: int  # of the earliest period that reads it
    end_day: int  # of the treaty's termination
    period_ends: set[int] = field(default_factory=set)  # and the eve of the first period
    is_read: bool = False
    is_interest: bool = False

    def note(self, periods: list[TreatyPeriod]) -> None:
        self.is_read = True
        self.period_ends.update(day for period in periods for day in (period.first_day - 1, period.last_day))

    def why_idle(self, day: int) -> str:
        """Empty if a row of that day can count. A rate always can, since it stands until the next."""
        if self.kind == "rate" or (self.kind == "balance" and day in self.period_ends):
            return ""
        if day < self.first_day:
            eve = f", and its opening balance is that of {as_date(self.first_day - 1)}" * (self.kind == "balance")
            return f"{self.treaty} reads it from {as_date(self.first_day)}{eve}"
        # The last period takes in the flows of the termination day, and has the balances of its eve.
        if day > self.end_day - (self.kind == "balance"):
            eve = f", and its last balance is that of {as_date(self.end_day - 1)}" * (self.kind == "balance")
            return f"{self.treaty} is terminated on {as_date(self.end_day)}{eve}"
        if self.kind == "flow" or self.calendar.period_on(as_date(day)).last_day == day:
            return ""
        nearest = min(sorted(self.period_ends), key=lambda end: abs(end - day), default=None)
        hint = f" (the nearest is {as_date(nearest)})" if nearest else ""
        return f"it is a balance, and no period of {self.treaty} that reads it ends on that day{hint}"


def uses_of(treaty: Treaty, calendar: Calendar, until: int) -> dict[str, FigureUse]:
    """Under any edition of its terms, for days up to `until`."""
    start = treaty.start_day(calendar)
    uses = {
        name: FigureUse(treaty.code, kind, calendar, start, treaty.end_day) for name, kind in treaty.figures.items()
    }
    for sheet in treaty.worksheet_editions() if uses else ():
        periods = treaty.periods(sheet, calendar, max(until, start))
        for key, is_previous in {(one.operand.key, one.is_previous) for one in readings(sheet)}:
            if use := uses.get(key):
                use.note(periods)
                if is_previous and periods and use.kind == "flow":
                    use.first_day = min(use.first_day, periods[0].before(sheet.period).first_day)
    for rate, periods in reported_rates(treaty, calendar, max(until, start)) if uses else ():
        if use := uses.get(rate.figure):
            use.note(periods)
            use.is_interest = True
    return uses


def reported_rates(treaty: Treaty, calendar: Calendar, until: int) -> Iterator[tuple[ReportedRate, list[TreatyPeriod]]]:
    for terms in (terms for edition in treaty.editions() for _, terms in on_account(edition)):
        for rate in (value for _, value in terms if isinstance(value, ReportedRate)):
            if isinstance(terms, Timing):
                yield rate, treaty.periods(terms, calendar, until)
            elif isinstance(terms, Settlement):
                # Statements go on after a termination.
                stated = treaty.statement_calendar(calendar)
                statements = stated.through(stated.period_on(as_date(until)))
                yield rate, [TreatyPeriod(one.first_day, one.last_day, one.name, one.last_day) for one in statements]
            else:
                length: Length = getattr(terms, "period", "quarter")
                yield rate, list(treaty_periods(length, calendar.first_day, until, end=treaty.end_day))
