"""A worksheet's page, and its part of its treaty's page."""

from collections.abc import Iterator
from decimal import Decimal

from treatybook.books.explain.account import explain_accounts
from treatybook.books.query.worksheets import StatedPeriod, StatedWorksheet
from treatybook.core.periods import as_date
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.formulas.own import formula_of
from treatybook.rules.accounts.worksheet_values import read_stored, shown
from treatybook.terms.worksheet import Line
from treatybook.terms.worksheet_reads import previous_of
from treatybook.web import parameters
from treatybook.web.page import Link, Page, Paging, Picture, Row, Table, linked, url
from treatybook.web.pictures import by_period
from treatybook.web.visit import Visit

_LATEST = 12


def _lines(sheet: StatedWorksheet) -> tuple[list[Line], list[Line]]:
    """Those that are posted, and those that are carried from period to period, under any amendment."""
    editions = [one for one in sheet.treaty.worksheet_editions() if one.name == sheet.worksheet.name]
    every = [line for edition in editions for line in edition.lines]
    operands = (previous_of(one) for line in every for one in formula_of(line.formula).operands.values())
    posted, carried = {line.name for line in every if line.paid_by}, {one.key for one in operands if one}
    lines = editions[-1].lines
    return [line for line in lines if line.name in posted], [line for line in lines if line.name in carried]


def _value(period: StatedPeriod, line: Line) -> Decimal | None:
    value = read_stored(period.values[line.name]) if line.name in period.values else None
    return value if isinstance(value, Decimal) else None


def _table(
    name: str,
    sheet: StatedWorksheet,
    periods: list[StatedPeriod],
    address: Row,
    note: str,
    paging: Paging | None = None,
) -> Table:
    """Each period with its posted and carried lines, or with the last line if it has neither."""
    posted, carried = _lines(sheet)
    lines = {f"line_{line.name}": line for line in [*carried, *posted] or sheet.worksheet.lines[-1:]}

    def cell(period: StatedPeriod, line: Line) -> Decimal | str | None:
        value = _value(period, line)
        return value if value is None or line.unit == "money" else shown(period.values[line.name])

    rows = [
        {
            "worksheet": sheet.worksheet.name,
            "period": Link(one.name, url("/worksheet", **address, period=one.name)),
            "first_date": as_date(one.first_day),
            "last_date": as_date(one.last_day),
            "posting_date": as_date(one.due_day),
            "status": one.status,
            **{column: cell(one, line) for column, line in lines.items()},
        }
        for one in periods
    ]
    hidden = ("worksheet", *["posting_date"] * (not sheet.worksheet.delay_months))
    figures = {column: line.title for column, line in lines.items()}
    title, empty = f"Periods of {sheet.worksheet.name}", "No period has been worked out yet."
    return Table(name, rows, empty, title, note, paging=paging, hidden=hidden, figures=figures)


def charts(sheet: StatedWorksheet) -> Iterator[Picture]:
    for line in _lines(sheet)[1]:
        known = {one.name + "*" * (one.status != "final"): _value(one, line) for one in sheet.periods}
        is_percent = line.unit == "percent"
        values = {name: one.scaleb(2 * is_percent) for name, one in known.items() if one is not None}
        if values:
            title = f"{line.title}, as carried out of each period{', in per cent' * is_percent}"
            title += " (* provisional)" * list(values)[-1].endswith("*")
            yield by_period(title, list(values), {line.title: list(values.values())})


def treaty_blocks(visit: Visit, asked: parameters.Treaty, quarter: str) -> Iterator[Table | Picture]:
    sheets = (one for one in visit.closed(asked.company, quarter).stated_worksheets if one.treaty.code == asked.treaty)
    for number, sheet in enumerate(sheets, 1):
        address, count = asked.model_dump() | {"worksheet": sheet.worksheet.name}, len(sheet.periods)
        note = f"For the whole pool, as it stood at the close of {quarter}. Follow a period to its workings"
        note += f", and to the list of all {count:,}." if count > _LATEST else "."
        yield _table(f"worksheet_{number}", sheet, sheet.periods[::-1][:_LATEST], address, note)
        yield from charts(sheet)


def worksheet(visit: Visit, asked: parameters.Worksheet) -> Page:
    """One period of a worksheet, with its inputs, workings and restatements, and the list of all its periods."""
    visit.shares(asked.company, asked.treaty, None)
    if not (closes := visit.closes(asked.company)):
        message = f"{asked.company} has no closed period, so no worksheet has been worked out"
        raise Refused(Problem(message, "Close one first.", kind="absent"))
    closed = visit.closed(asked.company, asked.quarter or max(closes).name)
    sheets = {one.worksheet.name: one for one in closed.stated_worksheets if one.treaty.code == asked.treaty}
    if (sheet := sheets.get(asked.worksheet)) is None:
        message = f"is not a worksheet of {asked.treaty} at the close of {closed.period}"
        raise Refused(Problem(message, suggestion(asked.worksheet, sheets), value=asked.worksheet, kind="absent"))
    periods, whose = {one.name: one for one in sheet.periods}, {"company": asked.company, "treaty": asked.treaty}
    if asked.period is not None and asked.period not in periods:
        message = f"is not a period of that worksheet at the close of {closed.period}"
        raise Refused(Problem(message, suggestion(asked.period, periods), value=asked.period, kind="absent"))
    address, paging = asked.model_dump(exclude={"period", "page"}), Paging(asked.page, len(periods))
    currency = closed.programme.company.header.currency
    page = Page(
        asked.worksheet,
        f"As it stood at the close of {closed.period}. Amounts are in {currency}.",
        linked(dict(whose)),
        [*charts(sheet), _table("periods", sheet, sheet.periods[::-1][paging.cut], address, "", paging)],
        notices=visit.holds(asked.company, asked.treaty, closed.period),
    )
    if periods:
        names, final = list(periods), [one.name for one in sheet.periods if one.status == "final"]
        name = asked.period or (final or names)[-1]
        accounts = explain_accounts(
            visit.connection,
            asked.treaty,
            asked.company,
            closed=closed.period,
            period=str(as_date(periods[name].last_day)),
            programmes=visit.site.programmes,
            name_policies=not visit.is_large,
            sources=visit.sources,
        )
        page.worksheet = {
            account.reinsurer: next(one for one in account.worksheets if one.name == asked.worksheet).periods[0]
            for account in accounts
        }
        page.title = f"{asked.worksheet} for {name}"
        for label, place in (("Previous period", names.index(name) - 1), ("Next period", names.index(name) + 1)):
            if 0 <= place < len(names):
                page.actions.append(Link(label, url("/worksheet", **address, period=names[place])))
    return page
