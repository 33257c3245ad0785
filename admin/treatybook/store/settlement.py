"""Reading payments and manual adjustments."""

import numpy as np
from sqlalchemy import Connection

from treatybook.core.columns import Columns, match, picked
from treatybook.core.periods import EARLIEST, Period
from treatybook.rules.accounts.settlement import first_recoveries
from treatybook.rules.history.records import KnownAt
from treatybook.store.bulk import among, fetch
from treatybook.store.schema import table
from treatybook.terms.programme import Programme, Share


def versions(connection: Connection, name: str, company_key: int) -> Columns:
    """Every version of the company's rows in the table `payment` or `adjustment`."""
    return fetch(connection, name, None, table(name).c.company_key == company_key)


def booked(connection: Connection, name: str, company_key: int, known_at: KnownAt) -> Columns:
    """Each record's latest known version, if that is booked and not void; in order of id."""
    rows = versions(connection, name, company_key)
    rows = rows.take((rows.source_key <= known_at.last_source) & (rows.known_month <= known_at.month))
    rows = rows.sorted_by("version").last_of(f"{name}_id")
    return rows.take((rows.void == 0) & (rows.booked_month <= known_at.month))


def _with_share_keys(rows: Columns, programme: Programme) -> Columns:
    keys = [programme.share_keys[Share(*names)] for names in zip(rows.treaty, rows.reinsurer, strict=True)]
    return rows.plus(share_key=np.array(keys, np.int64))


def read_adjustments(connection: Connection, company_key: int, programme: Programme, known_at: KnownAt) -> Columns:
    return _with_share_keys(booked(connection, "adjustment", company_key, known_at), programme)


def read_payments(
    connection: Connection, company_key: int, programme: Programme, known_at: KnownAt, closed_to: Period = EARLIEST
) -> Columns:
    """Cash for a claim is `for_period` whose statement first recovered it, if one up to `closed_to` has."""
    rows = _with_share_keys(booked(connection, "payment", company_key, known_at), programme)
    for_claim, listed = rows.claim_id != "", table("claim_position").c
    if not for_claim.any():
        return rows
    closed = (listed.company_key == company_key, listed.month <= closed_to.last_month)
    named = among(connection, listed.claim_id, set(rows.claim_id[for_claim]))
    policies = fetch(connection, "claim_position", ["policy_key"], *closed, named).policy_key
    positions = fetch(connection, "claim_position", None, *closed, among(connection, listed.policy_key, policies))
    first = first_recoveries(programme, positions, closed_to)
    statements = picked(first.statement, match(rows, first, "share_key", "claim_id"), "")
    return rows.plus(for_period=np.where(for_claim, statements, rows.for_period))
