"""Working out one company's quarter. The caller posts the result, shows it or checks it."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import Connection, Integer

from treatybook.books.batching import InKeyOrder, overlapped
from treatybook.books.occasions import Sitting
from treatybook.books.unpriced import held_exceptions
from treatybook.codes import Movement
from treatybook.columns import Array, Columns
from treatybook.progress import tracked
from treatybook.quarters import DAWN, quarter_name
from treatybook.rules import summaries
from treatybook.rules.account_terms import AccountLine, AccountPosition, Totals
from treatybook.rules.accounts import account_position, true_up_accounts
from treatybook.rules.dates import quarters_of
from treatybook.rules.occasion import scope
from treatybook.rules.reckoning import Reckoning, reckon
from treatybook.rules.register import CESSION
from treatybook.store.ledger import posted_since, read_closed
from treatybook.store.records import NO_LIVES, POLICIES_A_BATCH, Batch, batches, read_records
from treatybook.store.register import read_register
from treatybook.store.schema import table
from treatybook.store.settlement import read_adjustments, read_payments

# Given each batch's ledger lines and register entries in key order, and the key below which all have now been given.
Sink = Callable[[Columns, Columns, int], None]


def work_out(connection: Connection, sitting: Sitting, sink: Sink) -> dict[str, Columns]:
    """The rows of the close's smaller tables, by table name; and the "unpriced" cessions and "new_policies"."""
    occasion, totals = sitting.occasion, defaultdict(list)
    first = occasion.programme.company.first_quarter
    # A restatement holds every quarter's lines of a batch at once.
    size = max(POLICIES_A_BATCH // (occasion.quarter - first + 1), 2000) if occasion.restate else POLICIES_A_BATCH
    parts = batches(connection, sitting.company_key, size) or [NO_LIVES]
    lines, entries = InKeyOrder(), InKeyOrder()
    label = f"{occasion.programme.company.code} {quarter_name(occasion.quarter)}"
    reckonings = tracked(label, overlapped(_tasks(connection, sitting, parts)), len(parts))
    for reckoning, batch in zip(reckonings, parts, strict=True):
        sink(
            lines.ready(reckoning.lines, batch.next_key),
            entries.ready(reckoning.entries, batch.next_key),
            batch.next_key,
        )
        for name, rows in reckoning.totals.items():
            totals[name].append(rows)
    return _tables(connection, sitting, {name: Columns.stack(rows) for name, rows in totals.items()})


def _tasks(connection: Connection, sitting: Sitting, parts: list[Batch]) -> Iterator[Callable[[], Reckoning]]:
    occasion = sitting.occasion
    earlier = range(occasion.programme.company.first_quarter, occasion.quarter)
    for batch in parts:
        within = scope(occasion, read_records(connection, batch.keys, occasion.now.mark), batch.keys, batch.groups)
        posted = posted_since(connection, sitting.company_key, earlier, batch.keys, within.since)
        yield partial(reckon, occasion, within, posted, read_register(connection, batch.keys))


def _tables(connection: Connection, sitting: Sitting, totals: dict[str, Columns]) -> dict[str, Columns]:
    occasion, unpriced = sitting.occasion, totals["unpriced"]
    earlier = range(occasion.programme.company.first_quarter, occasion.quarter)
    statement = totals["statement_line"].totals(summaries.STATEMENT_KEY, summaries.STATEMENT_SUMS)
    posted = read_closed(connection, "statement_line", sitting.company_key, earlier).without("company_key")
    claims = totals["claim_position"].sorted_by(*CESSION)
    before = read_closed(connection, "ledger_treaty_line", sitting.company_key, earlier)
    known = (connection, sitting.company_key, occasion.programme, occasion.now)
    everything = Totals(
        posted=Columns.stack([posted, statement.plus(quarter=occasion.quarter)]),
        posted_on=partial(_posted_on, connection, sitting.company_key, earlier),
        outstanding=claims.plus(day=claims.death_day),
        opening_outstanding=totals["opening_outstanding"],
        treaty_lines=before,
        payments=read_payments(*known, closed_to=occasion.quarter - 1),
        adjustments=read_adjustments(*known),
        measures=totals,
    )
    accounts = account_position(occasion.programme, everything, occasion.quarter)
    settled = (AccountLine(**row) for row in before.only(*AccountLine._fields).rows())
    lines = true_up_accounts(accounts.lines, settled, occasion.quarter)
    return {
        "statement_line": statement,
        "ledger_treaty_line": _rows_for("ledger_treaty_line", [line._asdict() for line in lines]),
        "plan_total": totals["plan_total"].totals(summaries.PLAN_KEY, summaries.PLAN_SUMS),
        "exhibit_line": _exhibit(totals["exhibit_line"]),
        "claim_position": claims,
        **_profit_tables(accounts),
        "exception": Columns.stack([totals["exception"], held_exceptions(unpriced)]),
        "held_cession": unpriced.last_of(*CESSION),
        "unpriced": unpriced,
        "new_policies": totals["new_policies"],
    }


def _posted_on(connection: Connection, company_key: int, quarters: range, keys: Array) -> Columns:
    lines = posted_since(connection, company_key, quarters, keys, np.full(len(keys), DAWN))
    rows = lines.only("share_key", "quarter", "item", "amount_cents")
    rows = rows.plus(effective_quarter=quarters_of(lines.effective_day))
    return rows.totals(("share_key", "quarter", "item", "effective_quarter"), ["amount_cents"])


def _exhibit(movements: Columns) -> Columns:
    both = Columns.stack([movements, movements.plus(movement=int(Movement.closing))])
    return both.totals(("share_key", "movement"), ("count_change", "change_cents"))


def _profit_tables(accounts: AccountPosition) -> dict[str, Columns]:
    statements, deficits = [], []
    for share_key, statement in accounts.statements:
        key = {"share_key": share_key, "period": statement.period.name}
        figures = {f"{name}_cents": cents for name, cents in statement.figures.items()}
        status = "final" if statement.final else "provisional"
        statements.append({**key, **figures, "status": status, "workings": json.dumps(statement.workings)})
        for line in statement.deficits:
            steps = ("brought", "forgiven", "interest", "repaid", "arising", "carried")
            deficits.append(
                {**key, "origin": line.origin.name, **{f"{step}_cents": getattr(line, step) for step in steps}}
            )
    return {"profit_statement": _rows_for("profit_statement", statements), "deficit": _rows_for("deficit", deficits)}


def _rows_for(name: str, rows: list[dict[str, Any]]) -> Columns:
    columns = [column for column in table(name).c if column.name not in ("company_key", "quarter")]
    kinds = {column.name: np.int64 if isinstance(column.type, Integer) else object for column in columns}
    return Columns({column: np.array([row[column] for row in rows], kind) for column, kind in kinds.items()})
