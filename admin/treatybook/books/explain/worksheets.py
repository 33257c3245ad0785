"""Explaining a treaty's worksheets: what each period read, each line's working, and what restated it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import pairwise

from treatybook.books.explain.closes import TreatyCloses
from treatybook.books.explain.figures import Step, share_of
from treatybook.books.explain.inputs import Origin, Origins, causes
from treatybook.books.explain.spans import Span
from treatybook.books.query.worksheets import StatedPeriod, StatedWorksheet, stated_worksheets
from treatybook.core.periods import Period, as_date
from treatybook.rules.accounts.worksheet_values import shown

_LATEST = 3


@dataclass(frozen=True)
class WorkedLine:
    """For the whole pool. `working` is the formula with its values. A provisional line may have no `value`."""

    name: str
    label: str
    clause: str
    formula: str
    working: str
    value: str
    paid_by: str | None


@dataclass(frozen=True)
class RestatedLines:
    """How a close changed a period that was already final. Each line has its earlier and its new value."""

    quarter: str
    lines: dict[str, tuple[str, str]]
    causes: list[str]


@dataclass(frozen=True)
class WorksheetPeriod:
    """`parts` are one reinsurer's, of the lines that are posted, signed as in the ledger."""

    period: str
    status: str
    first_date: date
    last_date: date
    posting_date: date
    settled_in: str  # the close that made it final, or empty
    inputs: list[Step]
    lines: list[WorkedLine]
    parts: list[Step]
    restatements: list[RestatedLines]


@dataclass(frozen=True)
class WorksheetExplanation:
    """`left_out` names the periods that a brief explanation passes over."""

    name: str
    periods: list[WorksheetPeriod]
    left_out: list[str]


class Worksheets:
    """A treaty's, at a close. All but the parts is worked out once for the whole pool."""

    def __init__(self, closes: TreatyCloses) -> None:
        self.closes, self._origins = closes, cache(lambda month: Origins(closes, month))
        self._told: dict[tuple[str, int], WorksheetPeriod] = {}
        self.stated: list[StatedWorksheet] = []
        if closes.terms and closes.terms.worksheets:
            every = stated_worksheets(closes.connection, closes.last.company_key, closes.programme, closes.last.period)
            self.stated = [one for one in every if one.treaty.code == closes.code]

    def explained(self, share_key: int, span: Span, brief_for: Period | None) -> Iterator[WorksheetExplanation]:
        for sheet in self.stated:
            asked = [one for one in sheet.periods if span.picks(one.first_day, one.last_day)]
            days = _in_brief(sheet, brief_for) if brief_for else {one.first_day for one in asked}
            periods = [self._period(sheet, one, share_key) for one in asked if one.first_day in days]
            left_out = [one.name for one in asked if one.first_day not in days]
            yield WorksheetExplanation(sheet.worksheet.name, periods, left_out)

    def _as_worked(self, stated: StatedPeriod, until: int) -> StatedPeriod:
        """With the month and the terms of the last close that worked it out."""
        month = self.closes.worked_in(stated.month, until)
        return replace(stated, month=month, treaty=self.closes.terms_at(month))

    def _inputs(self, stated: StatedPeriod) -> dict[str, Origin]:
        return self._origins(stated.month).of(stated)

    def _period(self, sheet: StatedWorksheet, stated: StatedPeriod, share_key: int) -> WorksheetPeriod:
        stated, key = self._as_worked(stated, self.closes.month), (sheet.worksheet.name, stated.first_day)
        if key not in self._told:
            self._told[key] = WorksheetPeriod(
                stated.name,
                stated.status,
                first_date=as_date(stated.first_day),
                last_date=as_date(stated.last_day),
                posting_date=as_date(stated.due_day),
                settled_in=self._settled_in(sheet, stated),
                inputs=[one.step for one in self._inputs(stated).values()],
                lines=[
                    WorkedLine(
                        one.line.name, one.line.title, one.line.clause, *one.working(), one.shown, one.line.paid_by
                    )
                    for one in stated.lines
                ],
                parts=[],
                restatements=list(self._restatements(sheet, stated.first_day)),
            )
        return replace(self._told[key], parts=list(self._parts(stated, share_key)))

    def _settled_in(self, sheet: StatedWorksheet, stated: StatedPeriod) -> str:
        final = (one.month for one in sheet.history if one.first_day == stated.first_day and one.status == "final")
        return self.closes.closes[next(final)].period.name if stated.status == "final" else ""

    def _parts(self, stated: StatedPeriod, share_key: int) -> Iterator[Step]:
        account = self._origins(stated.month).account
        pool = account.shares_on(stated.last_day)
        for one in stated.lines if share_key in pool else ():
            if one.line.paid_by and one.value is not None:
                whole = int(one.value * 100) * one.line.sign
                part = account.divided(whole, stated.last_day)[share_key]
                owed = f"owed {'to' if part > 0 else 'by'} it" * bool(part)
                yield share_of(one.line.title, whole, part, pool[share_key], owed)

    def _restatements(self, sheet: StatedWorksheet, first_day: int) -> Iterator[RestatedLines]:
        versions = [one for one in sheet.history if one.first_day == first_day]
        # A version stands until the next is stored.
        until = {one.month: later.month - 1 for one, later in pairwise(versions)}
        for was, now in pairwise(one for one in versions if one.status == "final"):
            if was.values == now.values:
                continue
            was = self._as_worked(was, until[was.month])
            lines = {
                name: (_shown(was, name), _shown(now, name))
                for name in now.values | was.values
                if was.values.get(name) != now.values.get(name)
            }
            why = causes(self.closes, now.month, self._inputs(was), self._inputs(now))
            told = dict.fromkeys([*why, *self.closes.changed_terms(was.month, now.month)])
            yield RestatedLines(self.closes.closes[now.month].period.name, lines, list(told))


def _shown(stated: StatedPeriod, name: str) -> str:
    return shown(stated.values[name]) if name in stated.values else "absent"


def _in_brief(sheet: StatedWorksheet, closed: Period) -> set[int]:
    """The first days of the latest final periods, of the next one, and of the first that a period's closes restated."""
    final, provisional = ([one for one in sheet.periods if (one.status == "final") == is_final] for is_final in (1, 0))
    restated = [now for _, now in sheet.restated(closed)]
    return {one.first_day for one in (*restated[:1], *final[-_LATEST:], *provisional[:1])}
