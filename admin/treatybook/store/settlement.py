"""Reading payments, manual adjustments and reported figures."""

from typing import TypeVar

import numpy as np
from sqlalchemy import Connection, func, select

from treatybook.core.columns import BLANK, Array, Columns, match, picked, texts
from treatybook.core.periods import EARLIEST, Period
from treatybook.core.text import coverage_name
from treatybook.rules.accounts.records import (
    Adjustments,
    AdjustmentVersions,
    FigureVersions,
    OfAccounts,
    Payments,
    PaymentVersions,
)
from treatybook.rules.accounts.settlement import first_recoveries
from treatybook.rules.closed import (
    ClaimPositions,
)
from treatybook.rules.history.records import KnownAt, Reported
from treatybook.store.bulk import among, fetch, read
from treatybook.store.record_lookups import key_of
from treatybook.store.records import coverage_ids, policy_numbers
from treatybook.store.schema import table
from treatybook.terms.programme import Programme, Share

Kind = TypeVar("Kind", bound=Reported)


def versions(connection: Connection, name: str, company_key: int) -> Columns:
    """Every version of the company's rows in the table of one of those kinds."""
    return fetch(connection, name, None, table(name).c.company_key == company_key)


def _latest(connection: Connection, kind: type[Kind], company_key: int, known_at: KnownAt) -> Kind:
    """Each record's latest known version, in order of key."""
    rows = read(connection, kind, table(kind.stored_in).c.company_key == company_key)
    rows = rows.take((rows.source_key <= known_at.last_source) & (rows.known_month <= known_at.month))
    return rows.sorted_by("version").last_of(*(name for name in key_of(kind.stored_in) if name != "company_key"))


def _known(connection: Connection, kind: type[Kind], company_key: int, known_at: KnownAt) -> Kind:
    rows = _latest(connection, kind, company_key, known_at)
    return rows.take(rows.void == 0)


def booked(connection: Connection, kind: type[Kind], company_key: int, known_at: KnownAt) -> Kind:
    rows = _known(connection, kind, company_key, known_at)
    return rows.take(rows.booked_month <= known_at.month)


def _share_keys(rows: OfAccounts, programme: Programme) -> Array:
    """A record may name a reinsurer or any of those that it has succeeded."""
    keys = (programme.share_keys[Share(*names)] for names in zip(rows.treaty, rows.reinsurer, strict=True))
    return np.array([*map(programme.holder, keys)], np.int64)


def adjusted_policies(connection: Connection, company_key: int, known_at: KnownAt) -> AdjustmentVersions:
    """Each adjustment, even if it is withdrawn. A reversal has the `policy_key` of the one that it reverses."""
    rows = _latest(connection, AdjustmentVersions, company_key, known_at)
    original = match(Columns(adjustment_id=rows.reverses), rows, "adjustment_id")
    return rows.replace(policy_key=np.where(original == BLANK, rows.policy_key, rows.policy_key[original]))


def read_adjustments(connection: Connection, company_key: int, programme: Programme, known_at: KnownAt) -> Adjustments:
    rows = adjusted_policies(connection, company_key, known_at)
    rows = rows.take((rows.void == 0) & (rows.booked_month <= known_at.month))
    keys, names = rows.policy_key, texts([""] * len(rows))
    if (keys != BLANK).any():
        names = texts(map(coverage_name, policy_numbers(connection, keys, known_at), coverage_ids(connection, keys)))
    return Adjustments.of(rows, share_key=_share_keys(rows, programme), policy=names)


def end_of_load(connection: Connection, source_key: int) -> int:
    """The key of the last file that was loaded together with one."""
    source = table("source_file").c
    load = select(source.load_key).where(source.key == source_key).scalar_subquery()
    last: int = connection.scalars(select(func.max(source.key)).where(source.load_key == load)).one()
    return last


def read_figures(connection: Connection, company_key: int, known_at: KnownAt) -> FigureVersions:
    """With those of the next day, which a last period takes in if the treaty is terminated on it."""
    rows = _known(connection, FigureVersions, company_key, known_at)
    return rows.take(rows.figure_day <= known_at.period.last_day + 1)


def read_payments(
    connection: Connection, company_key: int, programme: Programme, known_at: KnownAt, closed_to: Period = EARLIEST
) -> Payments:
    """Cash for a claim is `for_period` whose statement first recovered it, if one up to `closed_to` has."""
    counted = booked(connection, PaymentVersions, company_key, known_at)
    rows = Payments.of(counted, share_key=_share_keys(counted, programme))
    for_claim, listed = rows.claim_id != "", table("claim_position").c
    if not for_claim.any():
        return rows
    closed = (listed.company_key == company_key, listed.month <= closed_to.last_month)
    named = among(connection, listed.claim_id, set(rows.claim_id[for_claim]))
    policies = fetch(connection, "claim_position", ["policy_key"], *closed, named)["policy_key"]
    positions = read(connection, ClaimPositions, *closed, among(connection, listed.policy_key, policies))
    first = first_recoveries(programme, programme.inherited(positions), closed_to)
    statements = picked(first.statement, match(rows, first, "share_key", "claim_id"), "")
    return rows.replace(for_period=np.where(for_claim, statements, rows.for_period))
