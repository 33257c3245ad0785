"""Small reads for people who browse the books: a page of ledger lines, the loads, a claim or life by its id."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, func, select

from treatybook.core.codes import Movement
from treatybook.core.column_sets import Texts
from treatybook.core.columns import Array, texts
from treatybook.core.items import Items
from treatybook.core.periods import Period
from treatybook.rules.closed import StatementLines
from treatybook.rules.history.records import PolicyFacts
from treatybook.rules.posting.register import Entries
from treatybook.rules.pricing.lines import KEY, Lines
from treatybook.store.bulk import Rows, read, read_keyed
from treatybook.store.register import Certificates
from treatybook.store.schema import table
from treatybook.store.undo import Origins, undone_loads
from treatybook.terms.catalogue import numbers_due
from treatybook.terms.clause import Due

PARTS = ("first_year", "renewal", "corrections")


class StatementParts(StatementLines):
    """With the column of the statement that each total belongs to."""

    part: Texts  # one of PARTS


def with_parts(totals: StatementLines, period: Period) -> StatementParts:
    places = np.where(totals.effective_month < period.first_month, 2, 1 - totals.first_year)
    return StatementParts.of(totals, part=texts(PARTS)[places])


class Total(NamedTuple):
    """One total of a statement, of one item and one of PARTS or of all, and how many lines make it."""

    company_key: int
    period: Period  # of the statement
    close: Period  # the one of its closes that posted the lines
    share_key: int
    item: int | None
    part: str | None
    lines: int


def ledger_page(connection: Connection, items: Items, total: Total, rows: range) -> Lines:
    """Some of the lines behind a total, in key order.

    The ledger has no index but its key, so the read starts from the nearer end and stops at the last line wanted.
    """
    line = table("ledger_line").c
    whose = {"company_key": total.company_key, "month": total.close.last_month, "share_key": total.share_key}
    query = select(*(line[name] for name in Lines.declared)).filter_by(**whose)
    if total.item is not None:
        query = query.where(line.item == total.item)
    if total.item in numbers_due(items, Due.death):
        query = query.where(line.policy_key.in_(select(table("claim_position").c.policy_key).filter_by(**whose)))
    if total.part == "corrections":
        query = query.where(line.effective_day < total.period.first_day)
    elif total.part is not None:
        year = line.policy_year <= 1 if total.part == "first_year" else line.policy_year > 1
        query = query.where(year, line.effective_day >= total.period.first_day)
    backwards = total.lines - rows.stop < rows.start
    query = query.order_by(*(line[name].desc() if backwards else line[name] for name in KEY))
    query = query.offset(total.lines - rows.stop if backwards else rows.start).limit(len(rows))
    found = np.array([tuple(row) for row in connection.execute(query)] if rows else [], np.int64)
    columns = found.reshape(-1, len(Lines.declared)).T.copy()
    return Lines(**dict(zip(Lines.declared, columns, strict=True))).sorted_by(*KEY)


def moved(connection: Connection, share_key: int, period: Period, movement: int) -> Entries:
    """The register's entries behind one line of a policy exhibit, in key order. A new certificate has `serial` 0."""

    def entered(kind: type[Rows]) -> Rows:
        entry = table(kind.stored_in).c
        within = entry.month.between(period.first_month, period.last_month)
        return read(connection, kind, entry.share_key == share_key, within, entry.movement == int(movement))

    endorsements = entered(Entries)
    if Movement.deaths <= movement <= Movement.conversions:
        # An end of cover never issues a certificate, and that table is much the longer.
        return endorsements.sorted_by("policy_key", "serial")
    certificates = entered(Certificates)
    firsts = Entries.of(certificates, change_cents=certificates.ceded_cents, count_change=1, serial=0)
    return Entries.stacked([endorsements, firsts]).sorted_by("policy_key", "serial")


def loaded_files(connection: Connection, rows: range) -> list[dict[str, object]]:
    """Some of the files that loads took something from, newest first."""
    load, source = table("load"), table("source_file")
    shown = [source.c[name] for name in ("path", "kind", "added", "amended", "skipped", "sha256")]
    query = select(load.c.key.label("load"), load.c.loaded_at, load.c.loaded_by, load.c.options, *shown)
    query = query.join_from(source, load).order_by(load.c.key.desc(), source.c.key).offset(rows.start).limit(len(rows))
    undone = undone_loads(connection)
    return [{**row, "undone_by": undone.get(row["load"])} for row in connection.execute(query).mappings()]


def row_count(connection: Connection, name: str) -> int:
    return connection.scalars(select(func.count()).select_from(table(name))).one()


def has_life(connection: Connection, company_key: int, life_id: str) -> bool:
    """Whether a load that is not undone has put a policy on it."""
    lives, policy = (
        select(table("life").c.key).filter_by(company_key=company_key, life_id=life_id),
        table("policy_version").c,
    )
    ours = select(policy.policy_key).where(
        policy.company_key == company_key, *Origins(connection).standing_in("policy_version")
    )
    return any(connection.scalar(ours.where(one.in_(lives)).limit(1)) for one in (policy.life_key, policy.life_key_2))


def policies_on_life(connection: Connection, company_key: int, life_id: str) -> Array:
    """The sorted keys of the policies whose latest version has the life, as its first or its second."""
    lives = select(table("life").c.key).filter_by(company_key=company_key, life_id=life_id)
    life_keys, policy = list(connection.scalars(lives)), table("policy_version").c
    on_it = (
        select(policy.policy_key).where(policy.company_key == company_key, column.in_(life_keys))
        for column in (policy.life_key, policy.life_key_2)
    )
    keys = np.array(sorted({key for query in on_it for key in connection.scalars(query)}), np.int64)
    latest = read_keyed(connection, PolicyFacts, keys).sorted_by("version").last_of("policy_key")
    latest = latest.take(Origins(connection).stand(latest.source_key))
    found: Array = latest.policy_key[np.isin(latest.life_key, life_keys) | np.isin(latest.life_key_2, life_keys)]
    return found
