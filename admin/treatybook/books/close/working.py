"""Working out one company's period. The caller posts the result, shows it or checks it."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.batching import InKeyOrder
from treatybook.books.close.context import CompanyPeriod
from treatybook.books.close.unpriced import account_exceptions, held_exceptions
from treatybook.books.query.adjustments import on_reversed_policies
from treatybook.core.columns import Array
from treatybook.core.dates import months_of
from treatybook.core.periods import DAWN, EARLIEST, Period
from treatybook.core.progress import tracked
from treatybook.core.threads import overlapped
from treatybook.rules.accounts import dated
from treatybook.rules.accounts.account import Hold, Outstanding, Totals
from treatybook.rules.accounts.position import account_position
from treatybook.rules.accounts.records import FigureVersions
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.closed import (
    AccountAmounts,
    ClaimPositions,
    DatedTotals,
    Deficits,
    ExhibitLines,
    FromClose,
    HeldCessions,
    HeldTerms,
    ItemTotals,
    OutsideClaims,
    OutsideTotals,
    OutsideTreatyLines,
    PlanTotals,
    ProfitStatements,
    StatementLines,
    TreatyLines,
    WorksheetPeriods,
)
from treatybook.rules.exceptions.findings import Exceptions
from treatybook.rules.exceptions.void import of_void_accounts
from treatybook.rules.history.context import CloseContext, Scope, scope
from treatybook.rules.posting import summaries
from treatybook.rules.posting.account_tables import profit_tables, treaty_lines, worksheet_changes
from treatybook.rules.posting.batch import BatchResult, Summary, UnpricedCessions, work_batch
from treatybook.rules.posting.outside import needed_holds
from treatybook.rules.posting.register import Changes, Entries, with_closing
from treatybook.rules.pricing.lines import Lines, OutsideLines, PostedLines, added_up
from treatybook.store.bulk import Rows, insert
from treatybook.store.ledger import corrected_lines, posted_since, read_closed
from treatybook.store.records import NO_LIVES, POLICIES_A_BATCH, Batch, batches, read_records
from treatybook.store.register import read_register
from treatybook.store.settlement import read_adjustments, read_figures, read_payments

# Given each batch's lines for the two ledgers and its register entries, in key order, and the key below which all have
# now been given.
Sink = Callable[[Lines, OutsideLines, Entries, int], None]


@dataclass(frozen=True)
class Worked:
    """What a close comes to, apart from the lines and entries that went to its sink."""

    statement_lines: StatementLines
    treaty_lines: TreatyLines
    plan_totals: PlanTotals
    exhibit_lines: ExhibitLines
    claim_positions: ClaimPositions
    profit_statements: ProfitStatements
    deficits: Deficits
    dated_totals: DatedTotals
    worksheet_periods: WorksheetPeriods
    held_cessions: HeldCessions
    held_terms: HeldTerms
    outside_totals: OutsideTotals
    outside_treaty_lines: OutsideTreatyLines
    outside_claims: OutsideClaims
    holds: list[Hold]
    exceptions: Exceptions
    unpriced: UnpricedCessions
    new_policies: Array  # the keys of those that are new or amended
    movements_digest: str  # of what the period changes in each cession, whoever enters it in the register

    def figures(self) -> tuple[FromClose, ...]:
        """The tables that are the same however far back the close looked."""
        return (
            self.treaty_lines,
            self.statement_lines,
            self.plan_totals,
            self.exhibit_lines,
            self.claim_positions,
            self.profit_statements,
            self.deficits,
            self.dated_totals,
            self.worksheet_periods,
            self.held_terms,
            self.outside_totals,
            self.outside_treaty_lines,
            self.outside_claims,
        )

    def write_tables(self, connection: Connection, company_key: int) -> None:
        """All that a later close reads, which leaves out the exceptions."""
        for rows in (*self.figures(), self.held_cessions):
            insert(connection, rows.stored_in, rows, company_key=company_key)


def work_out(
    connection: Connection, company_period: CompanyPeriod, sink: Sink, figures: FigureVersions | None = None
) -> Worked:
    """A replay under other terms gives its own `figures`."""
    context, kept = company_period.context, []
    # A restatement holds all the lines of a batch at once, so its batches shrink as the books grow longer.
    quarters_kept = len(context.calendar.worked_by("quarter", context.period))
    size = max(POLICIES_A_BATCH // quarters_kept, 2000) if context.restate else POLICIES_A_BATCH
    parts = batches(connection, company_period.company_key, size) or [NO_LIVES]
    lines, outside, entries = InKeyOrder[Lines](), InKeyOrder[OutsideLines](), InKeyOrder[Entries]()
    movements, digest = InKeyOrder[Changes](), hashlib.sha256()
    label = f"{context.programme.company.code} {context.period.name}"
    results = tracked(label, overlapped(_tasks(connection, company_period, parts)), len(parts))
    for (result, moved), batch in zip(results, parts, strict=True):
        sink(
            lines.ready(result.lines, batch.next_key),
            outside.ready(result.outside_lines, batch.next_key),
            entries.ready(result.entries, batch.next_key),
            batch.next_key,
        )
        moved = movements.ready(moved, batch.next_key)
        digest.update(np.column_stack([moved[name] for name in Changes.declared]).astype("<i8", copy=False).tobytes())
        kept.append(result.summary)
    figures = read_figures(connection, company_period.company_key, context.now) if figures is None else figures
    return _finished(connection, company_period, Summary.of_all(kept), figures, digest.hexdigest())


def _tasks(
    connection: Connection, company_period: CompanyPeriod, parts: list[Batch]
) -> Iterator[Callable[[], tuple[BatchResult, Changes]]]:
    context = company_period.context
    earlier = context.calendar.through(context.before.period)
    for batch in parts:
        within = scope(context, read_records(connection, batch.keys, context.now.last_source), batch.keys, batch.groups)
        posted = partial(posted_since, connection, company_period.company_key, earlier, batch.keys, within.since)
        outside = posted(OutsideLines) if context.programme.has_outside_ledger else None
        yield partial(_work, context, within, posted(), read_register(connection, batch.keys), outside)


def _work(
    context: CloseContext, within: Scope, posted: Lines, registered: Entries, outside: Lines | None
) -> tuple[BatchResult, Changes]:
    """With the period's net changes to the register, which in the first period include the opening position."""
    result = work_batch(context, within, posted, registered, outside)
    is_since = (registered.month >= context.period.first_month) | context.is_first
    entries = Entries.stacked([registered.take(is_since), result.entries])
    changes = Changes.of(entries).take(entries.month <= context.period.last_month)
    changes = changes.totals((*CESSION, "effective_day", "cause"), ("change_cents", "count_change"))
    return result, changes.take((changes.change_cents != 0) | (changes.count_change != 0))


def _finished(
    connection: Connection, company_period: CompanyPeriod, summary: Summary, figures: FigureVersions, movements: str
) -> Worked:
    context, company_key = company_period.context, company_period.company_key
    previous, month = context.before.period, context.period.last_month
    statement, claims = added_up(summary.statement_lines), summary.claim_positions.sorted_by(*CESSION)
    known = (connection, company_key, context.programme, context.now)
    inherited = context.programme.inherited
    dated_before = inherited(read_closed(connection, DatedTotals, company_key, previous, EARLIEST))
    taken_back = [dated.negated(dated_before)] if context.restate else []
    dated_totals = dated.added_up([summary.dated_totals, *taken_back]).replace(month=month)
    has_outside = context.programme.has_outside_ledger

    def earlier(kind: type[Rows], is_kept: bool = True) -> Rows:
        return inherited(read_closed(connection, kind, company_key, previous, EARLIEST)) if is_kept else kind.none()

    outside_totals = OutsideTotals.of(added_up(summary.outside_totals))
    outside_claims = summary.outside_claims.sorted_by(*CESSION)
    on_outside_cessions = ItemTotals.stacked([earlier(OutsideTotals, has_outside), outside_totals])
    settled, kept_outside = earlier(TreatyLines), earlier(OutsideTreatyLines, has_outside)
    ledgers = (Lines, OutsideLines) if has_outside else (Lines,)
    posted_on = partial(_posted_on, connection, company_key, context.calendar.through(previous), ledgers)
    totals = Totals(
        posted=ItemTotals.stacked([earlier(StatementLines), statement, on_outside_cessions]),
        posted_on=lambda keys: inherited(posted_on(keys)),
        outstanding=Outstanding.stacked(Outstanding.of(one, day=one["death_day"]) for one in (claims, outside_claims)),
        opening_outstanding=summary.opening_outstanding,
        treaty_lines=TreatyLines.stacked([settled, kept_outside]),
        payments=read_payments(*known, closed_to=previous),
        adjustments=read_adjustments(*known),
        measures=summary.measures,
        figures=figures,
        dated=DatedTotals.stacked([dated_before, dated_totals]),
        unstated=AccountAmounts.stacked([on_outside_cessions, kept_outside]),
        corrected_lines=partial(corrected_lines, connection, company_key, context.calendar.through(previous)),
    )
    accounts = account_position(context, totals)
    accounts.holds = needed_holds(context.programme, accounts.holds)
    lines, outside_lines = treaty_lines(context, accounts, settled, kept_outside)
    stated = partial(read_closed, connection, company_key=company_key, period=previous)
    statements, deficits = profit_tables(context, accounts, stated(ProfitStatements), stated(Deficits))
    unworked = account_exceptions(context.programme, accounts)
    paid_in_error = of_void_accounts(context.programme, totals.payments)
    held = held_exceptions(context.programme, summary.unpriced, "Not", f"in this {context.period.noun}")
    outlived = on_reversed_policies(*known, totals.adjustments)
    return Worked(
        statement_lines=statement,
        treaty_lines=lines,
        plan_totals=summary.plan_totals.totals(summaries.PLAN_KEY, summaries.PLAN_SUMS),
        exhibit_lines=with_closing(summary.exhibit_lines),
        claim_positions=claims,
        profit_statements=statements,
        deficits=deficits,
        dated_totals=dated_totals,
        worksheet_periods=worksheet_changes(accounts, stated(WorksheetPeriods, since=EARLIEST).latest(), month),
        held_terms=HeldTerms.from_rows({**hold._asdict(), "month": month} for hold in accounts.holds),
        outside_totals=outside_totals,
        outside_treaty_lines=outside_lines,
        outside_claims=outside_claims,
        holds=accounts.holds,
        held_cessions=HeldCessions.of(summary.unpriced.last_of(*CESSION), month=month),
        exceptions=Exceptions.stacked([summary.exceptions, held, unworked, paid_in_error, *outlived]),
        unpriced=summary.unpriced,
        new_policies=summary.new_policies,
        movements_digest=movements,
    )


def _posted_on(
    connection: Connection, company_key: int, periods: list[Period], ledgers: Iterable[type[Lines]], keys: Array
) -> ItemTotals:
    since = np.full(len(keys), DAWN)
    lines = PostedLines.stacked(posted_since(connection, company_key, periods, keys, since, kind) for kind in ledgers)
    rows = ItemTotals.of(lines, effective_month=months_of(lines.effective_day))
    return rows.totals(("share_key", "month", "item", "effective_month"), ["amount_cents"])
