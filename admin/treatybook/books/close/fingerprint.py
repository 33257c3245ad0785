"""A digest of the figures that a period posts and states, which is the same in its preview and in its close.

It leaves out what can change while no figure does: names and notes, exceptions, how far back the close looked, where
its batches were cut, and which certificates the nightly job had already issued.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.close.working import Worked
from treatybook.core.columns import Columns
from treatybook.rules.accounts.settlement import settlement_of
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.store.settlement import read_payments
from treatybook.store.suspense import Entry

SHORT = 12
_OF_A_PAYMENT = ("share_key", "payment_id", "payment_day", "amount_cents", "for_period", "claim_id")


def digests(
    connection: Connection, due: CompanyPeriod, worked: Worked, seal: str, open_items: Iterable[Entry]
) -> dict[str, str]:
    """One for each part of the statements, under the words that a refusal uses for it."""
    context, programme = due.context, due.context.programme
    cash = read_payments(connection, due.company_key, programme, context.now)
    posted_to = {*worked.statement_lines.share_key.tolist(), *worked.treaty_lines.share_key.tolist()}
    terms = {key: settlement_of(programme, key, context.last_day) for key in posted_to}
    accounts = [(key, one.days_to_pay(1), one.days_to_pay(-1)) for key, one in sorted(terms.items())]
    in_force = worked.plan_totals.only("share_key", "plan", "age_band", "cessions", "ceded_cents", "at_risk_cents")
    parts: dict[str, list[Any]] = {
        "the ledger's lines": [seal],
        "the cessions in force": [worked.movements_digest, _rows(worked.exhibit_lines), _rows(in_force)],
        "the claims": [_rows(worked.claim_positions), _rows(worked.outside_claims)],
        "the profit commission": [_rows(worked.profit_statements), _rows(worked.deficits)],
        "the worksheets": [_rows(worked.worksheet_periods)],
        "what is held": [_rows(worked.held_cessions.only(*CESSION)), _rows(worked.held_terms)],
        "the payments": [_rows(cash.only(*_OF_A_PAYMENT))],
        "the terms of payment": [programme.company.header.currency, accounts],
        "the rows in suspense": [[item["key"] for item in open_items]],
    }
    return {name: _digest(part) for name, part in parts.items()}


def fingerprint_of(parts: Mapping[str, str]) -> str:
    return _digest(list(parts.values()))


def short(fingerprint: str) -> str:
    """The code that a draft prints, and a person types."""
    return fingerprint[:SHORT]


def _rows(rows: Columns) -> list[tuple[Any, ...]]:
    return sorted(zip(*(rows[name].tolist() for name in sorted(rows.names)), strict=True))


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
