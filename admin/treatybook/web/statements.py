"""The pages of a statement, and of the lines and movements behind its totals."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from treatybook.books.explain.account import explain_accounts
from treatybook.books.explain.worksheets import WorksheetExplanation, WorksheetPeriod
from treatybook.books.query import settlement
from treatybook.books.query.coverages import BENEFITS
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.lookups import PARTS, StatementParts, Total, ledger_page, moved, with_parts
from treatybook.books.query.parties import period_columns, refuse_outside
from treatybook.books.query.rows import heading, worded_for
from treatybook.core.codes import Movement
from treatybook.core.columns import Array, Columns
from treatybook.core.items import Family
from treatybook.core.periods import Period, parse_period
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.text import decimal, words
from treatybook.rules.closed import StatementLines
from treatybook.store.closes import last_close_of
from treatybook.terms.catalogue import BUILT_IN_ITEMS
from treatybook.terms.clauses.waiver import WAIVER_CLAIM
from treatybook.terms.programme import Share
from treatybook.web import parameters
from treatybook.web.home import SIGNS
from treatybook.web.page import Link, Page, Paging, Row, Table, line_id, linked, plain, rows_of, url
from treatybook.web.visit import Visit

_WHOSE = ("quarter", "month", "company", "treaty", "reinsurer", "currency")
_MOVES = [one.name for one in Movement if one not in (Movement.opening, Movement.closing)]


def _total(rows: StatementParts) -> int:
    return int(rows.amount_cents.sum())


def account_of(visit: Visit, asked: parameters.Statement) -> tuple[ClosedPeriod, int, StatementParts]:
    """The close, the account's share key, and its totals."""
    (key,) = visit.shares(asked.company, asked.treaty, asked.reinsurer)
    closed = visit.closed(asked.company, asked.quarter)
    totals = closed.stored(StatementLines)
    if key not in closed.accounts().share_key:
        refuse_outside(closed.programme, Share(asked.treaty, asked.reinsurer))
        message = f"{asked.treaty} had no account with {asked.reinsurer} in {asked.quarter}"
        raise Refused(Problem(message, "Choose a period on the treaty's page.", kind="absent"))
    return closed, key, with_parts(totals.take(totals.share_key == key), closed.period)


def statement(visit: Visit, asked: parameters.Statement) -> Page:
    """One account's statement for a closed period, with its exhibit, claims, worksheets and profit commission."""
    (closed, key, totals), whose = account_of(visit, asked), asked.model_dump()
    explained = explain_accounts(
        visit.connection,
        asked.treaty,
        asked.company,
        asked.reinsurer,
        closed.period,
        None,
        visit.site.programmes,
        False,
        brief=True,
        sources=visit.sources,
    )[0]
    own = [line for line in explained.lines if parse_period(line.quarter) in closed.period]

    def cells(rows: StatementParts, item: str | None) -> Row:
        parts = {**{part: rows.take(rows.part == part) for part in PARTS}, "total": rows}
        return {
            part: Link(decimal(_total(ours)), url("/lines", **whose, item=item, part=part * (part in PARTS)))
            if len(ours)
            else None
            for part, ours in parts.items()
        }

    rows = [
        {"item": name, **cells(totals.take(totals.item == number), name)}
        for number in sorted(set(totals.item.tolist()))
        for name in [visit.discreet(asked.company, closed.programme.items.numbered(number).name)]
    ]
    rows += [{"item": "all_on_cessions", **cells(totals, None)}] * (len(rows) > 1)
    for item in dict.fromkeys(line.item for line in own):
        amount = Link(sum(line.amount for line in own if line.item == item), "#account-lines")
        rows.append({"item": item, **dict.fromkeys(PARTS), "total": amount})
    net = decimal(_total(totals)) + sum(line.amount for line in own)
    payer, payee = (asked.company, asked.reinsurer)[:: 1 if net > 0 else -1]
    owes = f"{payer} owes {payee} {explained.currency} {abs(net):,}" if net else "Nothing is owed either way"
    claims = closed.claims(key)
    # The JSON keeps each field's one name, so a month's page hides the column that is named for a quarter.
    worded = worded_for(closed.period, claims)
    misnamed = [heading(name) for name in claims.names if name not in worded]
    listed = claims.plus(**worded.arrays())
    close, first = closed.company_period.close, Paging(1, len(claims))
    assert close is not None
    noun, stated = closed.period.noun, settlement.stated_for(closed, key)
    lead = f"{owes} for the {noun}."
    if stated != closed.period:
        lead += f" That is settled with the treaty's statement for {stated}."
    files = {"Download PDF": "pdf", "Download workbook": "xlsx"} if stated.ends_by(closed.period) else {}
    more = f"These are the first {len(first.rows)} of {len(claims):,}. The workbook has them all." * (first.pages > 1)
    return Page(
        f"Statement for {asked.quarter}: {asked.treaty} with {asked.reinsurer}",
        lead,
        linked(whose | {name: text for name, text in period_columns(closed.period).items() if text})
        | {"currency": explained.currency, "closed_at": close.closed_at, "closed_by": close.closed_by},
        [
            Table(
                "account", rows, f"Nothing was posted in this {noun}.", note=SIGNS, total={"item": "net", "total": net}
            ),
            *_benefits(closed, key),
            *_settlement(closed, key),
            _exhibit(closed, key, whose),
            Table("claims", rows_of(listed.take(first.cut)), note=more, hidden=(*_WHOSE, "certificate", *misnamed)),
            *_waiver_claims(closed, key, whose),
        ],
        actions=[
            *_neighbours(visit, asked, closed.period),
            *(Link(label, url(f"/statement.{suffix}", **whose)) for label, suffix in files.items()),
        ],
        accounts=[
            replace(
                explained, lines=own, worksheets=[_of_statement(one, closed.period) for one in explained.worksheets]
            )
        ],
        notices=explained.holds,
    )


def _of_statement(sheet: WorksheetExplanation, closed: Period) -> WorksheetExplanation:
    """Without the periods that earlier statements settled and this one leaves alone."""

    def is_touched(period: WorksheetPeriod) -> bool:
        restated = any(parse_period(one.quarter) in closed for one in period.restatements)
        return restated or not period.settled_in or parse_period(period.settled_in) in closed

    passed = [one.period for one in sheet.periods if not is_touched(one)]
    return replace(sheet, periods=list(filter(is_touched, sheet.periods)), left_out=[*sheet.left_out, *passed])


def _neighbours(visit: Visit, asked: parameters.Statement, period: Period) -> Iterator[Link]:
    closes, calendar = visit.closes(asked.company), visit.programme(asked.company).company.calendar
    before, after = (
        (calendar.before(period), calendar.after(period)) if period in closes else (period.previous, period.next)
    )
    around = {
        f"Previous {before.noun}": before,
        f"Next {after.noun}": after,
        "The whole quarter": period.within("quarter"),
    }
    for label, other in around.items():
        if other != period and last_close_of(closes, other):
            yield Link(label, url("/statement", **asked.model_dump() | {"quarter": other.name}))


def lines(visit: Visit, asked: parameters.Lines) -> Page:
    """The ledger lines that make one total of a statement. Each amount leads to its explanation."""
    closed, key, totals = account_of(visit, asked)
    items = closed.programme.items
    numbers = {one.name: one.number for one in items if one.number is not None}
    if visit.scope.reinsurer is not None:
        # The rest are charges of the company's other treaties.
        ours = (name for name, number in numbers.items() if name in BUILT_IN_ITEMS or number in totals.item)
        numbers = {visit.discreet(asked.company, name): numbers[name] for name in ours}
    if asked.item is not None and asked.item not in numbers:
        raise Refused(Problem("is not an item on cessions", suggestion(asked.item, numbers), value=asked.item))
    item = None if asked.item is None else numbers[asked.item]
    totals = totals if item is None else totals.take(totals.item == item)
    totals = totals if asked.part is None else totals.take(totals.part == asked.part)
    paging = Paging(asked.page, int(totals.lines.sum()))
    listed, passed = [], 0
    for part in closed.parts:
        count = int(totals.lines[totals.month == part.period.last_month].sum())
        behind = Total(closed.company_period.company_key, closed.period, part.period, key, item, asked.part, count)
        wanted = range(max(paging.rows.start - passed, 0), min(paging.rows.stop - passed, count))
        if wanted:
            listed.append(part.cession_lines(ledger_page(visit.connection, items, behind, wanted)).without("note"))
        passed += count
    rows = rows_of(Columns.stack(listed)) if listed else []
    for row in rows:
        what = (visit.discreet(asked.company, row["item"]), row["effective_date"], plain(row["coverage_id"]))
        line = line_id(row.get("month") or row["quarter"], asked.treaty, asked.reinsurer, *what)
        page = url("/policy", company=asked.company, policy=plain(row["policy_id"]), quarter=asked.quarter, line=line)
        row["amount"] = Link(row.pop("amount"), f"{page}#{line}")
    title = ", ".join(words(name) for name in (asked.item, asked.part) if name) or "all on cessions"
    total = {"policy_id": "Total", "amount": decimal(_total(totals))}
    note = "Follow an amount to its formula and its source rows."
    table = Table("lines", rows, "No such line was posted.", "", note, total, paging, _WHOSE)
    return _behind(asked, closed, f"Lines: {title}", table)


def movements(visit: Visit, asked: parameters.Movements) -> Page:
    """The certificates and endorsements that make one line of a statement's policy exhibit."""
    closed, key, _ = account_of(visit, asked)
    if asked.movement not in _MOVES:
        raise Refused(Problem("is not a movement", suggestion(asked.movement, _MOVES), value=asked.movement))
    entries = moved(visit.connection, key, closed.period, Movement[asked.movement])
    paging = Paging(asked.page, len(entries))
    listing = closed.movement_rows(entries.take(paging.cut)).without("movement", "currency")
    total = {
        "policy_id": "Total",
        "count": int(entries.count_change.sum()),
        "amount": decimal(entries.change_cents.sum()),
    }
    table = Table("movements", rows_of(listing), "There was none.", "", total=total, paging=paging, hidden=_WHOSE)
    return _behind(asked, closed, f"Movements: {words(asked.movement)}", table)


def _behind(asked: parameters.Statement, closed: ClosedPeriod, title: str, table: Table) -> Page:
    currency = closed.programme.company.header.currency
    lead = f"Entered in {asked.quarter} under {asked.treaty} with {asked.reinsurer}, in {currency}."
    back = Link("The statement", url("/statement", **asked.model_dump(include=set(_WHOSE))))
    return Page(title, lead, blocks=[table], actions=[back])


def _benefits(closed: ClosedPeriod, key: int) -> Iterator[Table]:
    totals = closed.by_benefit.take(closed.by_benefit.share_key == key)
    if (totals.benefit == "life").all():
        return
    parts, rows = with_parts(totals, closed.period).part, []

    def cells(own: Array) -> Row:
        chosen = {**{part: own & (parts == part) for part in PARTS}, "total": own}
        return {part: decimal(totals.amount_cents[ours].sum()) if ours.any() else None for part, ours in chosen.items()}

    for family, benefit in product(Family, BENEFITS):
        own = np.isin(totals.item, closed.programme.items.numbers(family)) & (totals.benefit == benefit)
        rows += [{"family": family.label, **cells(own), "benefit": benefit}] * bool(own.any())
    yield Table("benefits", rows, title="By benefit", total={"family": "All on cessions", **cells(parts != "")})


def _waiver_claims(closed: ClosedPeriod, key: int, whose: Row) -> Iterator[Table]:
    claims = closed.waiver_claims.take(closed.waiver_claims.share_key == key)
    if not len(claims):
        return
    first = Paging(1, len(claims))
    note = "The amount waived a year is the whole policy's. A row with no date takes back an earlier claim."
    note += f" These are the first {len(first.rows)} of {len(claims):,}. The total leads to all." * (first.pages > 1)
    amount = Link(decimal(claims.amount_cents.sum()), url("/lines", **whose, item=WAIVER_CLAIM.name))
    total = {"policy_id": "Total", "amount": amount}
    yield Table("waiver_claims", rows_of(claims.take(first.cut)), note=note, total=total, hidden=_WHOSE)


def _exhibit(closed: ClosedPeriod, key: int, whose: Row) -> Table:
    """Where there is accidental death cover, each line also has its two parts."""
    exhibit, accidents = (rows.take(rows.share_key == key) for rows in (closed.exhibit(), closed.accident_exhibit))
    listed: Columns = exhibit
    if accidents.count.any() or accidents.amount_cents.any():
        for name, part in (("life", exhibit.less(accidents)), ("accidental_death", accidents)):
            listed = listed.plus(**{f"{name}_count": part.count, f"{name}_amount_cents": part.amount_cents})
    rows = [row for row in rows_of(listed) if row["count"] or row["amount"] or row["movement"] not in _MOVES]
    for row in (row for row in rows if row["movement"] in _MOVES):
        row["amount"] = Link(row["amount"], url("/movements", **whose, movement=row["movement"]))
    return Table("exhibit", rows, title="Policy exhibit", hidden=_WHOSE)


def _settlement(closed: ClosedPeriod, key: int) -> Iterator[Table]:
    standing, cash = settlement.settlement_section(closed), settlement.cash_booked(closed)
    yield Table("settlement", rows_of(standing.take(standing.share_key == key)), hidden=_WHOSE)
    yield Table("payments", rows_of(cash.take(cash.share_key == key)), hidden=_WHOSE)
