"""The pages of treaties, statements and worksheets, for a reinsurer's user."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from treatybook.books.explain.account import explain_accounts
from treatybook.books.explain.own import own_account, own_period
from treatybook.books.explain.own_terms import own_terms
from treatybook.books.query.closed import closed_period
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.own_shares import HELD
from treatybook.books.query.settlement import stated_for
from treatybook.books.query.worksheets import StatedPeriod
from treatybook.core.periods import as_date
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.text import decimal
from treatybook.reports.own_statement import write_own_statement
from treatybook.reports.worksheet_share import SharedWorksheet
from treatybook.web import lists, parameters, statements
from treatybook.web.page import Link, Page, Paging, Row, Table, linked, plain, url
from treatybook.web.treaties import accounts_by_period, balances, profit
from treatybook.web.visit import Visit

_LATEST = 12


def treaties(visit: Visit, asked: parameters.Parameters) -> Page:
    """With those that are void or have passed to a successor, since they have statements."""
    page = lists.treaties(visit, asked)
    (table,) = page.blocks
    assert isinstance(table, Table)
    listed = {(row["company"], plain(row["treaty"])): row for row in table.rows}
    blank = dict.fromkeys(table.rows[0] if table.rows else ())
    rows = [
        listed.get((code, share.treaty)) or blank | linked({"company": code, **share._asdict()})
        for code in visit.companies
        for share in sorted(visit.share_keys(code))
    ]
    return replace(page, blocks=[replace(table, rows=rows)])


def treaty(visit: Visit, asked: parameters.Treaty) -> Page:
    visit.shares(asked.company, asked.treaty, None)
    own, closes, whose = visit.own(asked.company), visit.closes(asked.company), asked.model_dump()
    terms, company = own.programme.loaded[asked.treaty], own.programme.company
    name, last = own.discreet(terms.header.name), max(closes, default=None)
    sheets = _sheets(visit, asked, visit.closed(asked.company, last.name)) if last and terms.worksheets else {}
    return Page(
        f"Treaty {terms.code}{name and f': {name}'}",
        f"Ceded by {company.name}. Amounts are in {company.header.currency}.",
        blocks=[
            Table("terms", [{"topic": topic, "terms": told} for topic, told in own_terms(own, terms.code).items()]),
            balances(visit, asked),
            Table(
                "worksheets",
                [
                    row
                    for name, sheet in sheets.items()
                    for row in _parts(sheet, sheet.periods[::-1][:_LATEST], whose | {"worksheet": name})
                ],
                note="These are the latest periods. A positive amount is owed to the reinsurer.",
            ),
            *(profit(visit, asked, last.name) if last and terms.profit_commission else []),
            accounts_by_period(visit, asked),
        ],
        actions=[Link("Its cessions", url("/cessions", **whose)), Link("Its claims", url("/claims", **whose))]
        * terms.is_proportional,
        notices=[HELD] * bool(last and visit.holds(asked.company, asked.treaty, last)),
    )


def _sheets(visit: Visit, asked: parameters.Treaty, closed: ClosedPeriod) -> dict[str, SharedWorksheet]:
    own = visit.own(asked.company)
    ours = (one for one in closed.stated_worksheets if one.treaty.code == asked.treaty)
    return {own.discreet(one.worksheet.name): SharedWorksheet(one, own.reinsurer) for one in ours}


def _in_full(visit: Visit, asked: parameters.Treaty, closed: ClosedPeriod) -> bool:
    """A restatement shows a period as earlier terms had it, so those count too."""
    closes = (one for period, one in visit.closes(asked.company).items() if period.ends_by(closed.period))
    known = {visit.site.programmes.of_close(visit.connection, one) for one in closes}
    return visit.own(asked.company).sees_worksheets(asked.treaty, known)


def _parts(sheet: SharedWorksheet, periods: list[StatedPeriod], address: Row) -> Iterator[Row]:
    for one in periods:
        yield {
            "worksheet": address["worksheet"],
            "period": Link(one.name, url("/worksheet", **address, period=one.name)),
            "first_date": as_date(one.first_day),
            "last_date": as_date(one.last_day),
            "posting_date": as_date(one.due_day),
            "status": one.status,
            "share_pct": sheet.share_pct(one),
            "amount": decimal(sum(part.owed_cents for part in sheet.parts(one))),
        }


def worksheet(visit: Visit, asked: parameters.Worksheet) -> Page:
    visit.shares(asked.company, asked.treaty, None)
    if not (closes := visit.closes(asked.company)):
        raise Refused(
            Problem(f"{asked.company} has no closed period, so no worksheet has been worked out", kind="absent")
        )
    own, closed = visit.own(asked.company), visit.closed(asked.company, asked.quarter or max(closes).name)
    sheets = _sheets(visit, asked, closed)
    if (sheet := sheets.get(asked.worksheet)) is None:
        message = f"is not a worksheet of {asked.treaty} at the close of {closed.period}"
        raise Refused(Problem(message, suggestion(asked.worksheet, sheets), value=asked.worksheet, kind="absent"))
    periods = {one.name: one for one in sheet.periods}
    if asked.period is not None and asked.period not in periods:
        message = f"is not a period of that worksheet at the close of {closed.period}"
        raise Refused(Problem(message, suggestion(asked.period, periods), value=asked.period, kind="absent"))
    paging, address = Paging(asked.page, len(periods)), asked.model_dump(exclude={"period", "page"})
    rows = list(_parts(sheet, sheet.periods[::-1][paging.cut], address))
    page = Page(
        asked.worksheet,
        f"As it stood at the close of {closed.period}. Amounts are in {closed.programme.company.header.currency}.",
        linked({"company": asked.company, "treaty": asked.treaty}),
        [Table("periods", rows, "There is none with this share.", paging=paging, hidden=("worksheet",))],
        notices=[HELD] * bool(visit.holds(asked.company, asked.treaty, closed.period)),
    )
    if periods:
        final = [one.name for one in sheet.periods if one.status == "final"]
        name = asked.period or (final or list(periods))[-1]
        when = closed.period, str(as_date(periods[name].last_day))
        whose = asked.treaty, asked.company, own.reinsurer
        (account,) = explain_accounts(visit.connection, *whose, *when, visit.site.programmes, name_policies=False)
        period = next(one for one in account.worksheets if one.name == sheet.name).periods[0]
        page.worksheet = {own.reinsurer: own_period(own, period, _in_full(visit, asked, closed))}
        page.title = f"{asked.worksheet} for {name}"
    return page


def statement(visit: Visit, asked: parameters.Statement) -> Page:
    page, closed = statements.statement(visit, asked), visit.closed(asked.company, asked.quarter)
    in_pool = {one.name: {period.name for period in one.periods} for one in _sheets(visit, asked, closed).values()}
    account = own_account(visit.own(asked.company), page.accounts[0], _in_full(visit, asked, closed), in_pool)
    return replace(page, accounts=[account], notices=account.holds)


def statement_file(visit: Visit, asked: parameters.Statement, path: Path) -> Path:
    closed, key, _ = statements.account_of(visit, asked)
    if not (stated := stated_for(closed, key)).ends_by(closed.period):
        raise Refused(
            f"{asked.treaty} has a statement for each quarter, and none for {closed.period}", f"Name {stated}."
        )
    try:
        closed = closed_period(visit.connection, stated, asked.company)
        return write_own_statement(closed, visit.own(asked.company), key, _in_full(visit, asked, closed), path)
    except Refused:
        # All the company's accounts are tied out together, and the fault may be in another.
        raise Refused("This statement cannot be written just now", "Tell the ceding company.") from None
