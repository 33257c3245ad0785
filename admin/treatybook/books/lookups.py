"""Small reads for people who browse the books: a page of ledger lines, the loads, a claim or life by its id."""

import numpy as np
from sqlalchemy import ColumnElement, Connection, func, select

from treatybook.columns import Array, Columns, texts
from treatybook.quarters import first_day
from treatybook.rules.lines import KEY, LINE
from treatybook.store.bulk import fetch, fetch_keyed
from treatybook.store.schema import table

PARTS = ("first_year", "renewal", "corrections")


def with_parts(totals: Columns, quarter: int) -> Columns:
    """Adds to a quarter's `statement_line` rows the part of the statement that each belongs to."""
    return totals.plus(part=texts(PARTS)[np.where(totals.effective_quarter < quarter, 2, 1 - totals.first_year)])


def ledger_page(
    connection: Connection,
    company_key: int,
    quarter: int,
    share_key: int,
    item: int | None,
    part: str | None,
    rows: range,
) -> Columns:
    """Some of the lines behind a statement's total. `rows` must not run past their count, or the rest is read too."""
    line = table("ledger_line").c
    wanted: list[ColumnElement[bool]] = [] if item is None else [line.item == item]
    if part == "corrections":
        wanted.append(line.effective_day < first_day(quarter))
    elif part is not None:
        year = line.policy_year <= 1 if part == "first_year" else line.policy_year > 1
        wanted += [year, line.effective_day >= first_day(quarter)]
    query = select(*(line[name] for name in LINE)).filter_by(
        company_key=company_key, quarter=quarter, share_key=share_key
    )
    query = query.where(*wanted).order_by(*(line[name] for name in KEY)).offset(rows.start).limit(len(rows))
    found = np.array([tuple(row) for row in connection.execute(query)] if rows else [], np.int64).reshape(-1, len(LINE))
    return Columns(dict(zip(LINE, found.T.copy(), strict=True)))


def moved(connection: Connection, share_key: int, quarter: int, movement: int) -> Columns:
    """The register's entries behind one line of a policy exhibit, in key order. A new certificate has `serial` 0."""
    wanted = {"share_key": share_key, "quarter": quarter, "movement": int(movement)}
    certificates, endorsements = (
        fetch(connection, name, None, *(table(name).c[column] == value for column, value in wanted.items()))
        for name in ("cession", "certificate_endorsement")
    )
    certificates = certificates.plus(change_cents=certificates.ceded_cents, count_change=1, serial=0)
    return Columns.stack([endorsements, certificates]).sorted_by("policy_key", "serial")


def loaded_files(connection: Connection, rows: range) -> list[dict[str, object]]:
    """Some of the files that loads took something from, newest first."""
    load, source = table("load"), table("source_file")
    shown = [source.c[name] for name in ("path", "kind", "added", "amended", "skipped", "sha256")]
    query = select(load.c.key.label("load"), load.c.loaded_at, load.c.loaded_by, load.c.options, *shown)
    query = query.join_from(source, load).order_by(load.c.key.desc(), source.c.key).offset(rows.start).limit(len(rows))
    return [dict(row) for row in connection.execute(query).mappings()]


def row_count(connection: Connection, name: str) -> int:
    return connection.scalars(select(func.count()).select_from(table(name))).one()


def has_life(connection: Connection, company_key: int, life_id: str) -> bool:
    return (
        connection.scalar(select(table("life").c.key).filter_by(company_key=company_key, life_id=life_id)) is not None
    )


def policies_on_life(connection: Connection, company_key: int, life_id: str) -> Array:
    """The sorted keys of the policies whose latest version has the life, as its first or its second."""
    lives = select(table("life").c.key).filter_by(company_key=company_key, life_id=life_id)
    life_keys, policy = list(connection.scalars(lives)), table("policy_version").c
    on_it = (
        select(policy.policy_key).where(policy.company_key == company_key, column.in_(life_keys))
        for column in (policy.life_key, policy.life_key_2)
    )
    keys = np.array(sorted({key for query in on_it for key in connection.scalars(query)}), np.int64)
    latest = fetch_keyed(connection, "policy_version", None, keys).sorted_by("version").last_of("policy_key")
    found: Array = latest.policy_key[np.isin(latest.life_key, life_keys) | np.isin(latest.life_key_2, life_keys)]
    return found


def closed_rows(connection: Connection, name: str, company_key: int, share_keys: list[int]) -> Columns:
    """What all closes wrote for some accounts to one of their smaller tables, in the order of its key."""
    column = table(name).c
    rows = fetch(connection, name, None, column.company_key == company_key, column.share_key.in_(share_keys))
    return rows.sorted_by(*(key.name for key in table(name).primary_key))
