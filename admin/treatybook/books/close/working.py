"""Working out one company's period. The caller posts the result, shows it or checks it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import Connection, Integer

from treatybook.books.close.batching import InKeyOrder, overlapped
from treatybook.books.close.context import CompanyPeriod
from treatybook.books.close.unpriced import held_exceptions
from treatybook.core.codes import Movement
from treatybook.core.columns import Array, Columns
from treatybook.core.dates import months_of
from treatybook.core.periods import DAWN, EARLIEST, Period
from treatybook.core.progress import tracked
from treatybook.rules.accounts.account import AccountLine, AccountPosition, Totals
from treatybook.rules.accounts.position import account_position, true_up_accounts
from treatybook.rules.accounts.profit import stored_workings
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.closed import (
    StatementLines,
)
from treatybook.rules.history.context import scope
from treatybook.rules.posting import summaries
from treatybook.rules.posting.batch import BatchResult, work_batch
from treatybook.rules.pricing.lines import STATEMENT_KEY, STATEMENT_SUMS
from treatybook.store.ledger import posted_since, read_closed
from treatybook.store.records import NO_LIVES, POLICIES_A_BATCH, Batch, batches, read_records
from treatybook.store.register import read_register
from treatybook.store.schema import table
from treatybook.store.settlement import read_adjustments, read_payments

# Given each batch's ledger lines and register entries in key order, and the key below which all have now been given.
Sink = Callable[[Columns, Columns, int], None]


def work_out(connection: Connection, company_period: CompanyPeriod, sink: Sink) -> dict[str, Columns]:
    """The rows of the close's smaller tables, by table name; and the "unpriced" cessions and "new_policies"."""
    context, totals = company_period.context, defaultdict(list)
    # A restatement holds all the lines of a batch at once, so its batches shrink as the books grow longer.
    quarters_kept = len(context.calendar.worked_by("quarter", context.period))
    size = max(POLICIES_A_BATCH // quarters_kept, 2000) if context.restate else POLICIES_A_BATCH
    parts = batches(connection, company_period.company_key, size) or [NO_LIVES]
    lines, entries = InKeyOrder(), InKeyOrder()
    label = f"{context.programme.company.code} {context.period.name}"
    results = tracked(label, overlapped(_tasks(connection, company_period, parts)), len(parts))
    for result, batch in zip(results, parts, strict=True):
        sink(
            lines.ready(result.lines, batch.next_key),
            entries.ready(result.entries, batch.next_key),
            batch.next_key,
        )
        for name, rows in result.totals.items():
            totals[name].append(rows)
    return _tables(connection, company_period, {name: Columns.stack(rows) for name, rows in totals.items()})


def _tasks(
    connection: Connection, company_period: CompanyPeriod, parts: list[Batch]
) -> Iterator[Callable[[], BatchResult]]:
    context = company_period.context
    earlier = context.calendar.through(context.before.period)
    for batch in parts:
        within = scope(context, read_records(connection, batch.keys, context.now.last_source), batch.keys, batch.groups)
        posted = posted_since(connection, company_period.company_key, earlier, batch.keys, within.since)
        yield partial(work_batch, context, within, posted, read_register(connection, batch.keys))


def _tables(connection: Connection, company_period: CompanyPeriod, totals: dict[str, Columns]) -> dict[str, Columns]:
    context, unpriced = company_period.context, totals["unpriced"]
    previous = context.before.period
    statement = totals["statement_line"].totals(STATEMENT_KEY, STATEMENT_SUMS)
    posted = read_closed(connection, StatementLines, company_period.company_key, previous, EARLIEST)
    claims = totals["claim_position"].sorted_by(*CESSION)
    before = read_closed(connection, "ledger_treaty_line", company_period.company_key, previous, EARLIEST)
    known = (connection, company_period.company_key, context.programme, context.now)
    everything = Totals(
        posted=Columns.stack([posted, statement.plus(month=context.period.last_month)]),
        posted_on=partial(_posted_on, connection, company_period.company_key, context.calendar.through(previous)),
        outstanding=claims.plus(day=claims.death_day),
        opening_outstanding=totals["opening_outstanding"],
        treaty_lines=before,
        payments=read_payments(*known, closed_to=previous),
        adjustments=read_adjustments(*known),
        measures=totals,
    )
    accounts = account_position(context, everything)
    settled = (AccountLine(**row) for row in before.only(*AccountLine._fields).rows())
    lines = true_up_accounts(accounts.lines, settled, context.period)
    return {
        "statement_line": statement,
        "ledger_treaty_line": _rows_for("ledger_treaty_line", [line._asdict() for line in lines]),
        "plan_total": totals["plan_total"].totals(summaries.PLAN_KEY, summaries.PLAN_SUMS),
        "exhibit_line": _exhibit(totals["exhibit_line"]),
        "claim_position": claims,
        **_profit_tables(accounts),
        "exception": Columns.stack(
            [totals["exception"], held_exceptions(unpriced, "Not", f"in this {context.period.noun}")]
        ),
        "held_cession": unpriced.last_of(*CESSION),
        "unpriced": unpriced,
        "new_policies": totals["new_policies"],
    }


def _posted_on(connection: Connection, company_key: int, periods: list[Period], keys: Array) -> Columns:
    lines = posted_since(connection, company_key, periods, keys, np.full(len(keys), DAWN))
    rows = lines.only("share_key", "month", "item", "amount_cents")
    rows = rows.plus(effective_month=months_of(lines.effective_day))
    return rows.totals(("share_key", "month", "item", "effective_month"), ["amount_cents"])


def _exhibit(movements: Columns) -> Columns:
    both = Columns.stack([movements, movements.plus(movement=int(Movement.closing))])
    return both.totals(("share_key", "movement"), ("count_change", "change_cents"))


def _profit_tables(accounts: AccountPosition) -> dict[str, Columns]:
    statements, deficits = [], []
    for share_key, statement in accounts.statements:
        key = {"share_key": share_key, "period": statement.period.name}
        figures = {f"{name}_cents": cents for name, cents in statement.figures.items()}
        status = "final" if statement.final else "provisional"
        statements.append({**key, **figures, "status": status, "workings": stored_workings(statement.workings)})
        for line in statement.deficits:
            steps = ("brought", "forgiven", "interest", "repaid", "arising", "carried")
            deficits.append(
                {**key, "origin": line.origin.name, **{f"{step}_cents": getattr(line, step) for step in steps}}
            )
    return {"profit_statement": _rows_for("profit_statement", statements), "deficit": _rows_for("deficit", deficits)}


def _rows_for(name: str, rows: list[dict[str, Any]]) -> Columns:
    columns = [column for column in table(name).c if column.name not in ("company_key", "month")]
    kinds = {column.name: np.int64 if isinstance(column.type, Integer) else object for column in columns}
    return Columns({column: np.array([row[column] for row in rows], kind) for column, kind in kinds.items()})
