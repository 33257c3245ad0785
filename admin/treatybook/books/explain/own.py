"""Explanations for one reinsurer. Each is put together anew from the parts that are its own."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from treatybook.books.explain.account import AccountExplanation, AccountLine
from treatybook.books.explain.figures import Adjusted, Billed, Line, PolicyExplanation, Posted, Record, Step
from treatybook.books.explain.inquiry import Inquiry
from treatybook.books.explain.origins import CessionSteps
from treatybook.books.explain.own_steps import OwnSteps
from treatybook.books.explain.policy import adjustments_on, posted_lines, require_closed
from treatybook.books.explain.position import Key, PolicyPosition
from treatybook.books.explain.profit import ProfitPeriod, Restatement
from treatybook.books.explain.sources import Sources
from treatybook.books.explain.subject import Subject, one_row
from treatybook.books.explain.worksheets import RestatedLines, WorkedLine, WorksheetExplanation, WorksheetPeriod
from treatybook.books.query.own_shares import HELD, OwnShares
from treatybook.books.query.programmes import Programmes
from treatybook.core.periods import LATEST, Period, as_date
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.records import KnownAt
from treatybook.rules.pricing.charges import Billing

_OTHER_NEWS = Record("", "other", "a change elsewhere in the ceding company's records or terms", "", "counts", "", None)


class _OwnSources(Sources):
    def record(self, kind: str, row: dict[str, Any], whose: dict[str, Any], standing: str, booked_in: Period) -> Record:
        """A policy's row has the company's own fields, and a claim's may name other reinsurers."""
        record = super().record(kind, row, whose, standing, booked_in)
        if kind == "claims":
            return replace(record, says=f"{row['claim_id']} {row['status']} on {as_date(row['status_day'])}")
        if kind == "transactions":
            return record
        return replace(record, says=f"it was {'withdrawn' if row['void'] else 'entered or corrected'}")


class _OwnPosition(PolicyPosition):
    own: OwnShares

    def _told(self, subject: Subject, billing: Billing, row: int) -> CessionSteps:
        return OwnSteps(subject, billing, row, self.own)


class _OwnInquiry(Inquiry):
    def __init__(
        self, connection: Connection, company_key: int, policy_key: int, programmes: Programmes, own: OwnShares
    ) -> None:
        super().__init__(connection, company_key, policy_key, programmes, _OwnSources)
        self.own = own

    def _worked(self, book: Portfolio, last_source: int) -> PolicyPosition:
        position = _OwnPosition(book, self.policy_key, self._days, self.sources, last_source)
        position.own = self.own
        return position

    def causes(self, period: Period, key: Key) -> list[Record]:
        """News of another policy on the life, of a placement or of another treaty is not told."""
        programme, named = self.own.programme, self.names[self.policy_key]
        treaty = programme.loaded[programme.shares[key[0]].treaty]
        terms = {f"treaty {treaty.code}", *(f"table {name}" for name in treaty.table_names())}

        def is_own(cause: Record) -> bool:
            if cause.kind in ("policy", "transaction", "claim"):
                return (cause.policy_id, cause.coverage_id) == (named["policy_id"], named["coverage_id"])
            return cause.kind in ("rules", "close") or cause.says.removeprefix("new terms for ") in terms

        every = super().causes(period, key)
        return list(dict.fromkeys(filter(is_own, every))) or [_OTHER_NEWS] * bool(every)


def explain_own_policy(
    connection: Connection,
    own: OwnShares,
    company_key: int,
    keys: list[int],
    period: Period | None,
    programmes: Programmes,
) -> PolicyExplanation:
    """Of some coverages that have been ceded to it: its lines, and what it will owe on a pending claim."""
    first, *others = (_coverage(_OwnInquiry(connection, company_key, key, programmes, own), period) for key in keys)
    return replace(first, riders=others)


def _coverage(inquiry: _OwnInquiry, period: Period | None) -> PolicyExplanation:
    own, named = inquiry.own, inquiry.names[inquiry.policy_key]
    header, shares = own.programme.company.header, {key: share for share, key in own.share_keys.items()}
    close = require_closed(inquiry.closes, period, header.code) if period else None
    known_at = inquiry.at_close(close.period) if close else KnownAt(LATEST, inquiry.last_source)
    position = inquiry.as_closed(close.period) if close else inquiry.latest()
    versions = inquiry.records.policies
    versions = versions.take(versions.policy_key == inquiry.policy_key).sorted_by("version")
    policy = position.subject.policy if position.subject else one_row(versions, -1)
    return PolicyExplanation(
        company=header.code,
        policy_id=named["policy_id"],
        life_ids=[policy["life_id"]],
        name=policy["name"],
        currency=header.currency,
        quarter=None if period is None else period.name,
        cover=f"Plan {policy['plan']}, issued on {as_date(policy['issue_day'])}.",
        records=[],
        retention=[],
        splits=[],
        outstanding=_steps(own, position.outstanding(own.keys)),
        lines=[_line(own, line) for line in posted_lines(inquiry, period, shares)],
        coverage_id=named["coverage_id"],
        benefit=named["benefit"],
        adjustments=[
            Adjusted(**_posted(own, one), note=own.discreet(one.note))
            for one in adjustments_on(inquiry, period, known_at, shares)
        ],
    )


def _steps(own: OwnShares, steps: Iterable[Step]) -> list[Step]:
    """Without their sources, which are the company's files."""
    return [Step(*map(own.discreet, (one.name, one.value, one.rule, one.formula))) for one in steps]


def _posted(own: OwnShares, line: Posted) -> dict[str, Any]:
    names = ("quarter", "treaty", "reinsurer", "effective_date", "amount", "reason")
    return {name: getattr(line, name) for name in names} | {"item": own.discreet(line.item)}


def _line(own: OwnShares, line: Line) -> Line:
    def cause(one: Record) -> Record:
        told = (one.kind, own.discreet(one.told), one.booked_in, one.standing)
        return Record(one.policy_id, *told, "", None, one.coverage_id, one.benefit)

    return Line(
        **_posted(own, line),
        owed=line.owed,
        steps=_steps(own, line.steps),
        billed=[Billed(one.quarter, one.amount, _steps(own, one.steps)) for one in line.billed],
        causes=list(map(cause, line.causes)),
    )


def own_account(
    own: OwnShares, whole: AccountExplanation, sees_worksheets: bool, in_pool: Mapping[str, Container[str]]
) -> AccountExplanation:
    """From the explanation of one of its accounts. `in_pool` has each worksheet's periods in which it has a share.

    The causes of restatements name files and policies, and are left out.
    """
    assert whole.reinsurer == own.reinsurer

    def line(one: AccountLine) -> AccountLine:
        note = own.note(whole.treaty, one.item, one.note, sees_worksheets)
        what = own.discreet(one.item), own.discreet(one.reference), one.effective_date, one.amount, one.reason
        return AccountLine(one.quarter, *what, one.owed, one.billed, note, one.period, own.discreet(one.worksheet))

    def profit(one: ProfitPeriod) -> ProfitPeriod:
        restated = [Restatement(each.quarter, each.figures, []) for each in one.restatements]
        return ProfitPeriod(one.period, one.status, _steps(own, one.steps), one.deficits, restated)

    def sheets() -> Iterator[WorksheetExplanation]:
        for sheet in whole.worksheets:
            names = in_pool.get(sheet.name, ())
            periods = [own_period(own, one, sees_worksheets) for one in sheet.periods if one.period in names]
            yield WorksheetExplanation(own.discreet(sheet.name), periods, [])

    return AccountExplanation(
        company=whole.company,
        treaty=whole.treaty,
        reinsurer=whole.reinsurer,
        currency=whole.currency,
        quarter=whole.quarter,
        periods=list(map(profit, whole.periods)),
        lines=list(map(line, whole.lines)),
        worksheets=list(sheets()),
        rates=_steps(own, whole.rates),
        holds=[HELD] * bool(whole.holds),
        outside=whole.outside,
    )


def own_period(own: OwnShares, period: WorksheetPeriod, in_full: bool) -> WorksheetPeriod:
    """Unless it is `in_full`, a worksheet's period has only the reinsurer's parts of the lines that are posted."""
    dates = period.first_date, period.last_date, period.posting_date, period.settled_in
    if not in_full:
        parts = [Step(one.name, one.value, one.rule) for one in period.parts]
        return WorksheetPeriod(period.period, period.status, *dates, [], [], _steps(own, parts), [])

    def line(one: WorkedLine) -> WorkedLine:
        told = map(own.discreet, (one.name, one.label, one.clause, one.formula, one.working))
        name, label, clause, formula, working = told
        return WorkedLine(name, label, clause, formula, working, one.value, one.paid_by)

    restated = [
        RestatedLines(one.quarter, {own.discreet(name): pair for name, pair in one.lines.items()}, [])
        for one in period.restatements
    ]
    inputs, lines, parts = _steps(own, period.inputs), list(map(line, period.lines)), _steps(own, period.parts)
    return WorksheetPeriod(period.period, period.status, *dates, inputs, lines, parts, restated)
