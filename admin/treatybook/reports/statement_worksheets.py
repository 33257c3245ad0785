"""A treaty's worksheets in a statement: their workings, who pays what, their restatements and what they carry."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice

from treatybook.books.query.worksheets import StatedLine, StatedPeriod
from treatybook.core.periods import as_date
from treatybook.core.text import as_label, counted, money
from treatybook.formulas.own import formula_of
from treatybook.reports.account import Account
from treatybook.reports.layout import (
    Cell,
    Element,
    Note,
    Section,
    Table,
    Verdict,
    WorkedLine,
    Workings,
    amount,
    long_date,
)
from treatybook.reports.statement_account import who_owes
from treatybook.reports.worksheet_inputs import described, previous_key
from treatybook.reports.worksheet_share import SharedWorksheet
from treatybook.rules.accounts.worksheet_values import read_stored, shown
from treatybook.rules.closed import TreatyLines
from treatybook.studies.findings import Chart
from treatybook.terms.worksheet import Line

# A quarter's statement settles three months, or four periods if a termination cuts the last one short.
_PERIODS_WORKED, _RESTATED_IN_FULL, _PERIODS_CHARTED = 4, 3, 60

# A period as it was last stated, and as it now is. A correction of the terms can do away with it.
Restated = tuple[StatedPeriod, StatedPeriod | None]


def worksheets_section(account: Account) -> Section | None:
    blocks = [block for sheet in account.worksheets for block in _Printed(account, sheet).blocks()]
    return Section("Worksheets", blocks, new_page=True) if blocks else None


class _Printed:
    def __init__(self, account: Account, sheet: SharedWorksheet) -> None:
        self._account, self._sheet, self._discreet = account, sheet, account.discreet
        self._name, self._period = account.discreet(sheet.name), account.closed.period
        self._is_held = account.closed.is_held(sheet.stated)
        before = sheet.stated.before(self._period.first_month)
        self._was_final = {day: one for day, one in before.items() if one.status == "final" and sheet.share_pct(one)}

    def blocks(self) -> Iterator[Element]:
        periods = self._sheet.periods
        settled = [one for one in periods if one.status == "final" and one.first_day not in self._was_final]
        waiting = [one for one in periods if one.status != "final"]
        # With nothing new to show, the last period says where the worksheet stands.
        worked = [*settled[-_PERIODS_WORKED:], *waiting[-1:]] or periods[-1:]
        for period in worked:
            yield from self._worked(period, is_settled=period.first_day not in self._was_final)
        if others := [one for one in (*settled[:-_PERIODS_WORKED], *waiting[:-1]) if any(self._sheet.parts(one))]:
            yield self._in_brief(others)
            yield Note("The workbook has the workings of every period.")
        yield from self._restatements()
        charts = self._charts()
        while pair := tuple(islice(charts, 2)):
            yield pair

    def _heading(self, period: StatedPeriod) -> str:
        if period.status == "final":
            return period.name
        return f"{period.name} to date" if period.last_day > self._period.last_day else f"{period.name}, provisional"

    def _worked(self, period: StatedPeriod, is_settled: bool) -> Iterator[Element]:
        before = self._sheet.before(period)
        compared = [period, *([before] if before else [])]
        headings = [self._heading(one) for one in compared]
        lines = [self._line(line, compared) for line in period.lines]
        days = f"{long_date(period.first_day)} to {long_date(period.last_day)}, for the whole treaty."
        held = " Held: this is as it was last worked out, for the reason given with the account." * self._is_held
        yield Workings(f"{self._name} for {period.name}", days + held, ["Line", *headings], lines)
        if len(period.values) < len(lines):
            yield Note("A line is empty until all that it needs is known.")
        if inputs := list(self._inputs(compared)):
            yield Table("", ["What it read", "Source", *headings], inputs)
        if any(self._sheet.parts(period)):
            yield self._parts(period)
        if any(line.paid_by for line in period.terms.lines):
            yield Verdict(self._outcome(period, is_settled))

    def _line(self, stated: StatedLine, periods: Sequence[StatedPeriod]) -> WorkedLine:
        line, (rule, values) = stated.line, stated.working()
        steps = [f"{line.name} = {rule}"]
        if stated.stored is not None and values not in (rule, stated.shown):
            steps.append(f"= {values}")
        cells = [_cell(period.values.get(line.name)) for period in periods]
        label, clause, *steps = map(self._discreet, (line.title, line.clause, *steps))
        return WorkedLine(label, clause, steps, cells, is_posted=bool(line.paid_by))

    def _inputs(self, periods: Sequence[StatedPeriod]) -> Iterator[list[Cell]]:
        """With any that the period lacks, so that it is plain what a provisional line waits for."""
        lines, treaty = [line.name for line in periods[0].terms.lines], self._sheet.stated.treaty
        keys = (
            key
            for place, line in enumerate(periods[0].terms.lines)
            for key in formula_of(line.formula).operands
            if key not in lines[:place]
        )
        for key in dict.fromkeys(keys):
            inner = previous_key(key)
            source = "The line" if inner in lines else described(inner or key, treaty)[1]
            values = (_cell(period.inputs.get(key)) for period in periods)
            yield [self._discreet(key), source + ", a period earlier" * bool(inner), *values]

    def _parts(self, period: StatedPeriod) -> Table:
        rows: list[list[Cell]] = [
            [
                self._discreet(part.line.title),
                _payer(part.whole_cents * part.line.sign),
                as_date(period.due_day),
                amount(abs(part.whole_cents)),
                self._share(period),
                amount(part.owed_cents),
            ]
            for part in self._sheet.parts(period)
        ]
        columns = ["Who pays what", "Paid by", "Dated", "Whole treaty", "Share", "This reinsurer's part"]
        if len(rows) == 1:
            return Table("", columns, rows)
        return Table("", columns, [*rows, ["Total", *[None] * 4, amount(self._owed(period))]], totals=[-1])

    def _in_brief(self, periods: Sequence[StatedPeriod]) -> Table:
        rows: list[list[Cell]] = [
            [self._heading(one), _payer(owed := self._owed(one)), as_date(one.due_day), self._share(one), amount(owed)]
            for one in periods
        ]
        columns = ["Period", "Paid by", "Dated", "Share", "This reinsurer's part"]
        return Table(f"{self._name}: other periods that are settled now or later", columns, rows)

    def _share(self, period: StatedPeriod) -> str:
        return f"{self._sheet.share_pct(period).normalize():f}%"

    def _owed(self, period: StatedPeriod) -> int:
        return sum(part.owed_cents for part in self._sheet.parts(period))

    def _outcome(self, period: StatedPeriod, is_settled: bool) -> str:
        owed = who_owes(self._account, self._owed(period))
        if self._is_held:
            return "This worksheet is held, so nothing more is posted from it until it can be worked out."
        if period.status != "final":
            waits = period.last_day + 1 == period.treaty.end_day and period.treaty.is_proportional
            day = long_date(max(period.due_day, period.last_day + waits))
            return f"Provisional: nothing is due for {period.name} until the account that holds {day}."
        if is_settled:
            return f"{owed} under this worksheet for {period.name}."
        return f"This reinsurer's last period was {period.name}, which an earlier account settled."

    def _restatements(self) -> Iterator[Element]:
        now = {one.first_day: one for one in self._sheet.periods if one.status == "final"}
        pairs = [(was, now.get(day)) for day, was in sorted(self._was_final.items())]
        changed = [(was, one) for was, one in pairs if one is None or one.values != was.values]
        if not changed:
            return
        is_long = len(changed) > _RESTATED_IN_FULL
        for was, one in changed[:1] if is_long else changed:
            title = f"{self._name}: restatement of {was.name}"
            yield Table(title, ["Line", "Before", "Now", "Change"], list(self._changes(was, one)))
        if is_long:
            yield from self._chain(changed[1:])
        posted = self._posted([period for pair in changed for period in pair if period])
        effect = "This changes nothing in the account."
        if posted:
            way = "charged" if posted > 0 else "credited"
            where = f"in this {self._period.noun}'s account"
            effect = f"{self._account.currency} {money(abs(posted))} is {way} to the ceding company for this {where}."
            if any(was.terms.restatement_interest_pct for was, _ in changed):
                effect += " Any interest on it is a separate item there."
        yield Note(
            f"Later news restates the period that it belongs to, and those after it, for the whole treaty. {effect}"
        )

    def _changes(self, was: StatedPeriod, now: StatedPeriod | None) -> Iterator[list[Cell]]:
        """The inputs that changed, which are the cause, and then the lines."""
        titles = {line.name: line.title for line in (now or was).terms.lines}
        if now:
            for key, stored in now.inputs.items():
                if was.inputs.get(key, stored) != stored:
                    yield [self._discreet(f"Read: {key}"), *_change(was.inputs[key], stored)]
        values = now.values if now else {}
        for name in values | was.values:
            if was.values.get(name) != values.get(name):
                title = self._discreet(titles.get(name) or as_label(name))
                yield [title, *_change(was.values.get(name), values.get(name))]

    def _chain(self, changed: Sequence[Restated]) -> Iterator[Element]:
        """A row for each period, with what its posted lines come to; or where none is posted, its last line."""
        lines = (changed[-1][1] or changed[-1][0]).terms.lines
        posted = [line for line in lines if line.paid_by]
        signs = {line.name: line.sign for line in posted} if len(posted) > 1 else {}
        single = (posted or lines)[-1]

        def figure(period: StatedPeriod | None) -> str | None:
            if not period or not signs:
                return period.values.get(single.name) if period else None
            return str(
                sum((Decimal(period.values.get(name, 0)) * sign for name, sign in signs.items()), Decimal("0.00"))
            )

        rows: list[list[Cell]] = [
            [was.name, *_change(figure(was), figure(now))] for was, now in changed if figure(was) != figure(now)
        ]
        what = "the posted lines, positive if the company owes them" if signs else self._discreet(single.title)
        title = f"{self._name}: {counted(len(changed), 'later period')} restated"
        yield Table(title, ["Period", "Before", "Now", "Change"], rows, empty="None of them changes what is posted.")
        if rows:
            yield Note(f"These are the periods in which there is a change in {what}. The workbook has every line.")

    def _posted(self, periods: Sequence[StatedPeriod]) -> int:
        """What the ledger really has for them, which a corrected pool would not let one work out."""
        days, own = {period.due_day for period in periods}, {name for period in periods for name in period.values}
        others = (sheet.stated for sheet in self._account.worksheets if sheet is not self._sheet)
        own -= {line.name for sheet in others for line in sheet.worksheet.lines if line.paid_by}
        own -= {item.name for item in self._account.closed.programme.items}
        lines = self._account.stored(TreatyLines).rows()
        return sum(line["amount_cents"] for line in lines if line["item"] in own and line["effective_day"] in days)

    def _charts(self) -> Iterator[Chart]:
        periods = self._sheet.periods[-_PERIODS_CHARTED:]
        formulas = {line.formula for period in periods for line in period.terms.lines}
        carried = {previous_key(key) for text in formulas for key in formula_of(text).operands}
        for line in periods[-1].terms.lines if len(periods) > 1 else ():
            if line.name in carried:
                yield self._chart(line, periods)

    def _chart(self, line: Line, periods: Sequence[StatedPeriod]) -> Chart:
        title, unit = self._discreet(line.title), {"money": self._account.currency, "percent": "%"}.get(line.unit, "")
        figures = [float(period.values.get(line.name, "nan").rstrip("%")) for period in periods]
        return Chart("bar", title, [period.name for period in periods], {title: figures}, y_label=unit)


def _payer(owed_cents: int) -> str:
    return "Company" if owed_cents > 0 else "Reinsurer" if owed_cents else "Neither"


def _cell(stored: str | None) -> Cell:
    """A number where it is short enough to be shown whole, and otherwise as the workings print it."""
    if stored is None:
        return None
    value, text = read_stored(stored), shown(stored)
    if isinstance(value, Decimal):
        return text if text.endswith(("%", "…")) else value
    return text if isinstance(value, bool) else value


def _change(before: str | None, now: str | None) -> list[Cell]:
    values = [read_stored(stored or "0") for stored in (before, now)]
    if not isinstance(values[0], Decimal) or not isinstance(values[1], Decimal):
        return [_cell(before), _cell(now), None]
    is_percent = (now or before or "").endswith("%")
    change = (values[1] - values[0]).scaleb(2 * is_percent)
    return [_cell(before), _cell(now), _cell(f"{change:f}" + "%" * is_percent)]
