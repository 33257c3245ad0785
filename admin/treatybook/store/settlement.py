"""Reading payments and manual adjustments."""

import numpy as np
from sqlalchemy import Connection

from treatybook.core.columns import Columns, match, picked
from treatybook.core.periods import LATEST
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
    rows = rows.take((rows.source_key <= known_at.last_source) & (rows.known_quarter <= known_at.quarter))
    rows = rows.sorted_by("version").last_of(f"{name}_id")
    return rows.take((rows.void == 0) & (rows.booked_quarter <= known_at.quarter))


def _with_share_keys(rows: Columns, programme: Programme) -> Columns:
    keys = [programme.share_keys[Share(*names)] for names in zip(rows.treaty, rows.reinsurer, strict=True)]
    return rows.plus(share_key=np.array(keys, np.int64))


def read_adjustments(connection: Connection, company_key: int, programme: Programme, known_at: KnownAt) -> Columns:
    return _with_share_keys(booked(connection, "adjustment", company_key, known_at), programme)


def read_payments(
    connection: Connection, company_key: int, programme: Programme, known_at: KnownAt, closed_to: int
) -> Columns:
    """Cash for a claim is `for_quarter` that first recovered it, or for LATEST if none up to `closed_to` has."""
    rows = _with_share_keys(booked(connection, "payment", company_key, known_at), programme)
    for_claim, listed = rows.claim_id != "", table("claim_position").c
    if not for_claim.any():
        return rows
    recovered = fetch(
        connection,
        "claim_position",
        ("share_key", "claim_id", "quarter"),
        listed.company_key == company_key,
        listed.quarter <= closed_to,
        listed.status == "paid",
        listed.posted_cents > 0,
        among(connection, listed.claim_id, set(rows.claim_id[for_claim])),
    )
    first = recovered.sorted_by("quarter").totals(("share_key", "claim_id"), ())
    quarters = picked(first.quarter, match(rows, first, "share_key", "claim_id"), LATEST)
    return rows.plus(for_quarter=np.where(for_claim, quarters, rows.for_quarter))
