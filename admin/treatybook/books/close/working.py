"""Working out one company's period. The caller posts the result, shows it or checks it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.batching import InKeyOrder, overlapped
from treatybook.books.close.context import CompanyPeriod
from treatybook.books.close.unpriced import account_exceptions, held_exceptions
from treatybook.core.columns import Array
from treatybook.core.dates import months_of
from treatybook.core.periods import DAWN, EARLIEST, Period
from treatybook.core.progress import tracked
from treatybook.rules.accounts import dated
from treatybook.rules.accounts.account import AccountLine, Hold, Outstanding, Totals
from treatybook.rules.accounts.position import account_position, true_up_accounts
from treatybook.rules.accounts.records import FigureVersions
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.closed import (
    ClaimPositions,
    DatedTotals,
    Deficits,
    ExhibitLines,
    FromClose,
    HeldCessions,
    HeldTerms,
    ItemTotals,
    PlanTotals,
    ProfitStatements,
    StatementLines,
    TreatyLines,
    WorksheetPeriods,
)
from treatybook.rules.history.context import scope
from treatybook.rules.posting import summaries
from treatybook.rules.posting.account_tables import profit_tables, worksheet_changes
from treatybook.rules.posting.batch import BatchResult, Summary, UnpricedCessions, work_batch
from treatybook.rules.posting.exceptions import Exceptions
from treatybook.rules.posting.register import Entries, with_closing
from treatybook.rules.pricing.lines import Lines, added_up
from treatybook.store.bulk import insert
from treatybook.store.ledger import posted_since, read_closed
from treatybook.store.records import NO_LIVES, POLICIES_A_BATCH, Batch, batches, read_records
from treatybook.store.register import read_register
from treatybook.store.settlement import read_adjustments, read_figures, read_payments

# Given each batch's ledger lines and register entries in key order, and the key below which all have now been given.
Sink = Callable[[Lines, Entries, int], None]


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
    holds: list[Hold]
    exceptions: Exceptions
    unpriced: UnpricedCessions
    new_policies: Array  # the keys of those that are new or amended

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
    lines, entries = InKeyOrder[Lines](), InKeyOrder[Entries]()
    label = f"{context.programme.company.code} {context.period.name}"
    results = tracked(label, overlapped(_tasks(connection, company_period, parts)), len(parts))
    for result, batch in zip(results, parts, strict=True):
        sink(
            lines.ready(result.lines, batch.next_key),
            entries.ready(result.entries, batch.next_key),
            batch.next_key,
        )
        kept.append(result.summary)
    figures = read_figures(connection, company_period.company_key, context.now) if figures is None else figures
    return _finished(connection, company_period, Summary.of_all(kept), figures)


def _tasks(
    connection: Connection, company_period: CompanyPeriod, parts: list[Batch]
) -> Iterator[Callable[[], BatchResult]]:
    context = company_period.context
    earlier = context.calendar.through(context.before.period)
    for batch in parts:
        within = scope(context, read_records(connection, batch.keys, context.now.last_source), batch.keys, batch.groups)
        posted = posted_since(connection, company_period.company_key, earlier, batch.keys, within.since)
        yield partial(work_batch, context, within, posted, read_register(connection, batch.keys))


def _finished(
    connection: Connection, company_period: CompanyPeriod, summary: Summary, figures: FigureVersions
) -> Worked:
    context, company_key = company_period.context, company_period.company_key
    previous, month = context.before.period, context.period.last_month
    statement, claims = added_up(summary.statement_lines), summary.claim_positions.sorted_by(*CESSION)
    known = (connection, company_key, context.programme, context.now)
    dated_before = read_closed(connection, DatedTotals, company_key, previous, EARLIEST)
    taken_back = [dated.negated(dated_before)] if context.restate else []
    dated_totals = dated.added_up([summary.dated_totals, *taken_back]).replace(month=month)
    totals = Totals(
        posted=ItemTotals.stacked(
            [read_closed(connection, StatementLines, company_key, previous, EARLIEST), statement]
        ),
        posted_on=partial(_posted_on, connection, company_key, context.calendar.through(previous)),
        outstanding=Outstanding.of(claims, day=claims.death_day),
        opening_outstanding=summary.opening_outstanding,
        treaty_lines=read_closed(connection, TreatyLines, company_key, previous, EARLIEST),
        payments=read_payments(*known, closed_to=previous),
        adjustments=read_adjustments(*known),
        measures=summary.measures,
        figures=figures,
        dated=DatedTotals.stacked([dated_before, dated_totals]),
    )
    accounts = account_position(context, totals)
    settled = (AccountLine(**row) for row in totals.treaty_lines.without("month").rows())
    lines = true_up_accounts(accounts.lines, settled, context)
    stated = partial(read_closed, connection, company_key=company_key, period=previous)
    statements, deficits = profit_tables(context, accounts, stated(ProfitStatements), stated(Deficits))
    sheets = read_closed(connection, WorksheetPeriods, company_key, previous, EARLIEST)
    unworked = account_exceptions(context.programme, accounts)
    held = held_exceptions(summary.unpriced, "Not", f"in this {context.period.noun}")
    return Worked(
        statement_lines=statement,
        treaty_lines=TreatyLines.from_rows({**line._asdict(), "month": month} for line in lines),
        plan_totals=summary.plan_totals.totals(summaries.PLAN_KEY, summaries.PLAN_SUMS),
        exhibit_lines=with_closing(summary.exhibit_lines),
        claim_positions=claims,
        profit_statements=statements,
        deficits=deficits,
        dated_totals=dated_totals,
        worksheet_periods=worksheet_changes(accounts, sheets.latest(), month),
        held_terms=HeldTerms.from_rows({**hold._asdict(), "month": month} for hold in accounts.holds),
        holds=accounts.holds,
        held_cessions=HeldCessions.of(summary.unpriced.last_of(*CESSION), month=month),
        exceptions=Exceptions.stacked([summary.exceptions, held, unworked]),
        unpriced=summary.unpriced,
        new_policies=summary.new_policies,
    )


def _posted_on(connection: Connection, company_key: int, periods: list[Period], keys: Array) -> ItemTotals:
    lines = posted_since(connection, company_key, periods, keys, np.full(len(keys), DAWN))
    rows = ItemTotals.of(lines, effective_month=months_of(lines.effective_day))
    return rows.totals(("share_key", "month", "item", "effective_month"), ["amount_cents"])
