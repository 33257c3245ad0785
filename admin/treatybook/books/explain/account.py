"""Explaining what is posted on a reinsurer's account as a whole: profit commission, worksheets and the other lines."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import numpy as np
from sqlalchemy import Connection

from treatybook.books.explain.closes import TreatyCloses
from treatybook.books.explain.figures import Step
from treatybook.books.explain.policy import chosen_shares, require_closed
from treatybook.books.explain.profit import ProfitAccount, ProfitPeriod
from treatybook.books.explain.sources import Sources
from treatybook.books.explain.spans import EVERY_DAY, Span, span_named
from treatybook.books.explain.worksheets import WorksheetExplanation, Worksheets
from treatybook.books.query.programmes import Programmes
from treatybook.core.codes import Reason
from treatybook.core.periods import DAWN, Period, as_date
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import decimal
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.rules.accounts.figure_uses import uses_of
from treatybook.store.closes import closes_of
from treatybook.store.terms import company_keys, share_keys
from treatybook.terms.clauses.profit_commission import PROFIT_COMMISSION
from treatybook.terms.clauses.settlement import WORKSHEET_INTEREST
from treatybook.terms.clauses.sliding_scale import SLIDING_ALLOWANCE

_PERIODS_LISTED, _RATES_IN_BRIEF = 12, 12

# The period and any worksheet that a line is for, by its item and its reference, or its date if it has no reference.
_Settled = dict[tuple[str, int | str], tuple[TreatyPeriod, str]]


@dataclass(frozen=True)
class AccountLine:
    """`billed` is what earlier periods posted for the same item and day.

    A line of profit commission, a sliding scale or a `worksheet` names the `period` that it is for.
    """

    quarter: str
    item: str
    reference: str
    effective_date: date
    amount: Decimal
    reason: str
    owed: Decimal
    billed: Decimal
    note: str
    period: str = ""
    worksheet: str = ""


@dataclass(frozen=True)
class AccountExplanation:
    """As it stood at the close of `quarter`, which in monthly books is a month.

    `periods` are those of profit commission, `rates` the reported rates that its interest or any other follows, and
    `holds` what that close could not work out.
    """

    company: str
    treaty: str
    reinsurer: str
    currency: str
    quarter: str
    periods: list[ProfitPeriod]
    lines: list[AccountLine]
    worksheets: list[WorksheetExplanation] = field(default_factory=list)
    rates: list[Step] = field(default_factory=list)
    holds: list[str] = field(default_factory=list)
    outside: bool = False  # the share is administered outside


def explain_accounts(
    connection: Connection,
    treaty: str,
    company: str | None = None,
    reinsurer: str | None = None,
    closed: Period | None = None,
    period: str | None = None,
    programmes: Programmes | None = None,
    name_policies: bool = True,
    brief: bool = False,
    sources: type[Sources] = Sources,
) -> list[AccountExplanation]:
    """One for each reinsurer. Naming the policies behind a restatement reads through that period's ledger.

    With no `period`, a `brief` one has only the latest of each worksheet's periods, and of the rates.
    """
    companies = company_keys(connection, company)
    keys = {code: share_keys(connection, key) for code, key in companies.items()}
    chosen = chosen_shares(
        (share for one in keys.values() for share in one), company or "these books", treaty, reinsurer
    )
    span, brief = EVERY_DAY if period is None else span_named(period), brief and period is None
    found, programmes, names = [], programmes or Programmes(), list[str]()
    for code in (code for code in companies if keys[code].keys() & chosen):
        every = closes_of(connection, companies[code])
        if closed is None and not every:
            raise Refused(f"{code} has no closed period, so nothing is posted under {treaty}", "Close one first.")
        close = require_closed(every, closed or max(every), code)
        closes = TreatyCloses(connection, programmes, list(every.values()), close, treaty, name_policies, sources)
        sheets, rates, settled = Worksheets(closes), list(_rates(closes, span, brief)), _periods_settled(closes)
        names += [one.name for sheet in sheets.stated for one in sheet.periods]
        for share, key in ((share, key) for share, key in keys[code].items() if share in chosen):
            profit = ProfitAccount(closes, key)
            names += profit.current.period.tolist()
            found.append(
                AccountExplanation(
                    code,
                    *share,
                    currency=closes.programme.company.header.currency,
                    quarter=close.period.name,
                    periods=list(profit.periods(span)),
                    lines=list(_lines(closes, key, span, settled)),
                    worksheets=list(sheets.explained(key, span, (closed or close.period) if brief else None)),
                    rates=rates,
                    holds=closes.holds(key),
                    outside=key in closes.programme.outside_keys,
                )
            )
    is_empty = not any(one.periods or one.lines or any(sheet.periods for sheet in one.worksheets) for one in found)
    if period is not None and names and is_empty:
        raise Refused(Problem(f"ends no period of {treaty}", _some_of(names), value=period, kind="absent"))
    return found


def _some_of(names: list[str]) -> str:
    names = sorted(set(names), key=lambda name: span_named(name)[::-1])
    if len(names) > _PERIODS_LISTED:
        return f"Name one from {names[0]} to {names[-1]}."
    return f"Use one of: {', '.join(names)}."


def _periods_settled(closes: TreatyCloses) -> _Settled:
    treaty, found = closes.terms, _Settled()
    if treaty is None:
        return found
    terms = [(treaty.profit_commission, [PROFIT_COMMISSION], ""), (treaty.sliding_scale, [SLIDING_ALLOWANCE], "")]
    sheets = [(sheet, treaty.worksheet_items(number), sheet.name) for number, sheet in enumerate(treaty.worksheets)]
    for timing, items, sheet in (*terms, *sheets):
        for period in treaty.periods(timing, closes.calendar, closes.last.period.last_day) if timing else ():
            # Of two periods that are posted on one day, the later has its name as its lines' reference.
            for item in items:
                found.setdefault((item.name, period.due_day), (period, sheet))
                found[item.name, period.name] = period, sheet
            found[WORKSHEET_INTEREST.name, f"{sheet}, {period}"] = period, sheet
    return found


def _lines(closes: TreatyCloses, share_key: int, span: Span, settled: _Settled) -> Iterator[AccountLine]:
    so_far: dict[tuple[int, str, str], int] = {}
    for row in closes.posted.take(np.isin(closes.posted.share_key, closes.programme.held_by(share_key))).rows():
        day, item, amount = row["effective_day"], row["item"], row["amount_cents"]
        billed = so_far.get(key := (day, item, row["reference"]), 0)
        so_far[key] = billed + amount
        period, sheet = settled.get((item, row["reference"] or day), (None, ""))
        is_asked = span.picks(period.first_day, period.last_day) if period else span.holds(day)
        if is_asked and row["share_key"] == share_key:
            what = closes.calendar.period_of(row["month"]).name, item, row["reference"], as_date(day), decimal(amount)
            how = Reason(row["reason"]).name, decimal(so_far[key]), decimal(billed), row["note"]
            yield AccountLine(*what, *how, period.name if period else "", sheet)


def _rates(closes: TreatyCloses, span: Span, brief: bool) -> Iterator[Step]:
    """The rows dated in the span, and for a rate the one that was in force when it began."""
    uses = uses_of(closes.terms, closes.calendar, closes.last.period.last_day) if closes.terms else {}
    for name in (name for name, use in uses.items() if use.is_interest):
        reports = closes.reports(closes.month)
        rows = reports.figures.between(name, DAWN, span.last_day)
        begun = sum(row.day <= span.first_day for row in rows)
        if reports.figures.kinds[name] == "rate":
            rows = rows[max(begun - 1, 0) :]
        else:
            rows = [row for row in rows if span.holds(row.day)]
        yield from (reports.row_step(name, row) for row in (rows[-_RATES_IN_BRIEF:] if brief else rows))
