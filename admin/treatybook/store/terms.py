"""Storing terms, and reading them back as they stood at any load."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, func, literal, select

from treatybook.core.columns import BLANK, Columns, texts
from treatybook.core.items import Family, Item
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.rules import version as rule_versions
from treatybook.store.bulk import fetch, insert, next_key
from treatybook.store.ledger_tables import FIRST_COMPANY_ITEM
from treatybook.store.schema import table
from treatybook.store.undo import taking_out
from treatybook.terms.company import Company
from treatybook.terms.programme import Programme, Share, shares_listed
from treatybook.terms.succession import parties_to
from treatybook.terms.table import Cell, RateTable
from treatybook.terms.treaty import Treaty

_AGES = ("issue_age", "duration", "attained_age")


def last_source_key(connection: Connection) -> int:
    """The key of the newest source file: everything loaded so far is known at it."""
    return next_key(connection, "source_file") - 1


def undone_companies(connection: Connection) -> dict[int, int]:
    """The key of each company whose load was undone, with the source that took it out."""
    version = table("company_version").c
    latest = select(version.company_key, func.max(version.source_key)).group_by(version.company_key)
    rows = connection.execute(latest.having(func.max(version.source_key).in_(taking_out())))
    return {key: source_key for key, source_key in rows}  # noqa: C416


def _last_known(connection: Connection, company_key: int) -> int | None:
    """The last source that a close of the company knew; 0 if it has only certificates, and None if it has neither."""
    closed, policy = table("closed_period").c, table("policy").c
    last: int | None = connection.scalar(select(func.max(closed.last_source)).where(closed.company_key == company_key))
    certified = select(literal(0)).where(table("cession").c.policy_key == policy.key, policy.company_key == company_key)
    return connection.scalar(certified.limit(1)) if last is None else last


def company_keys(connection: Connection, only: str | None = None, undone_too: bool = False) -> dict[str, int]:
    """By code, in order. Asking for one that is not there is refused.

    A company whose load was undone is among them until a close has taken back what it was billed. After that it can
    still be asked for by name, for its closed periods.
    """
    company = table("company").c
    keys: dict[str, int] = dict(sorted((row.code, row.key) for row in connection.execute(select(*company))))
    for key, taken_out_by in undone_companies(connection).items() if only is not None or not undone_too else ():
        known = _last_known(connection, key)
        if known is None or (known >= taken_out_by and only is None):
            keys = {code: one for code, one in keys.items() if one != key}
    if only is not None and only not in keys:
        raise Refused(Problem("is not a company in these books", suggestion(only, keys), value=only))
    return keys if only is None else {only: keys[only]}


def read_company(connection: Connection, company_key: int, last_source: int) -> Company:
    version = table("company_version").c
    query = select(version.document).where(version.company_key == company_key, version.source_key <= last_source)
    return Company.model_validate_json(connection.scalars(query.order_by(version.source_key.desc()).limit(1)).one())


def _treaty_documents(connection: Connection, company_key: int, last_source: int) -> dict[str, list[str]]:
    """Each treaty's versions, oldest first, by its code."""
    treaty, version = table("treaty"), table("treaty_version")
    query = select(treaty.c.code, version.c.document).join_from(treaty, version).order_by(version.c.source_key)
    documents = defaultdict(list)
    for row in connection.execute(
        query.where(treaty.c.company_key == company_key, version.c.source_key <= last_source)
    ):
        documents[row.code].append(row.document)
    return documents


def read_treaties(connection: Connection, company_key: int, last_source: int) -> list[Treaty]:
    """Without those whose load was undone. A programme has them as void, so that what they posted is reversed."""
    treaty, version = table("treaty"), table("treaty_version")
    query = select(treaty.c.code, version.c.document, version.c.source_key.in_(taking_out())).join_from(treaty, version)
    query = query.where(treaty.c.company_key == company_key, version.c.source_key <= last_source)
    latest = {code: (text, is_out) for code, text, is_out in connection.execute(query.order_by(version.c.source_key))}
    return [Treaty.model_validate_json(document) for document, is_out in latest.values() if not is_out]


class Edition(NamedTuple):
    """One stored version of a company, a treaty or a table."""

    kind: str
    company: str  # empty for a table
    name: str
    source_key: int
    document: str  # for a table, its key

    def terms(self, connection: Connection) -> Company | Treaty | RateTable:
        if self.kind == "table":
            return _read_table(connection, self.name, int(self.document))
        return (Company if self.kind == "company" else Treaty).model_validate_json(self.document)


def editions(connection: Connection) -> dict[tuple[str, str, str], list[Edition]]:
    """By kind, company and name, each with its oldest first. Tables come first, then companies, then treaties."""
    company, treaty, rates = table("company"), table("treaty"), table("rate_table").c
    of_company, of_treaty = table("company_version"), table("treaty_version")
    queries = {
        "table": select(literal(""), rates.name, rates.source_key, rates.key),
        "company": select(company.c.code, company.c.code, of_company.c.source_key, of_company.c.document).select_from(
            company.join(of_company)
        ),
        "treaty": select(company.c.code, treaty.c.code, of_treaty.c.source_key, of_treaty.c.document).select_from(
            company.join(treaty).join(of_treaty)
        ),
    }
    found = defaultdict(list)
    for kind, query in queries.items():
        for code, name, source_key, document in connection.execute(query.order_by("source_key")):
            found[kind, code, name].append(Edition(kind, code, name, source_key, str(document)))
    return dict(found)


@lru_cache(maxsize=256)
def _treaty(document: str) -> Treaty:
    """Each period that is closed or listed reads the terms again, and most find them as they were."""
    return Treaty.model_validate_json(document)


@lru_cache(maxsize=256)
def _own_items(document: str) -> list[Item]:
    if '"worksheets"' not in document and '"charges"' not in document:
        return []
    return [*_treaty(document).worksheet_items(), *(charge.item for charge in _treaty(document).own_charges())]


def _once_outside(documents: list[str]) -> dict[Share, bool]:
    """From a treaty's earlier versions, oldest first."""
    having = [_treaty(one) for one in documents if '"outside"' in one]
    latest = shares_listed(map(_treaty, documents)) if having else {}
    return {share: latest[share] for one in having for share, outside in shares_listed([one]).items() if outside}


def table_keys(connection: Connection, last_source: int, undone_too: bool = False) -> dict[str, int]:
    """The current version of each table, by name."""
    stored = table("rate_table").c
    query = select(stored.name, func.max(stored.key)).where(stored.source_key <= last_source).group_by(stored.name)
    if undone_too:
        query = query.where(stored.source_key.not_in(taking_out()))
    else:
        query = query.having(func.max(stored.source_key).not_in(taking_out()))
    return {name: key for name, key in connection.execute(query)}  # noqa: C416


def read_tables(
    connection: Connection, names: Iterable[str], last_source: int, undone_too: bool = False
) -> dict[str, RateTable]:
    """Those of the named tables that are stored."""
    keys = table_keys(connection, last_source, undone_too)
    return {name: _read_table(connection, name, keys[name]) for name in sorted(keys.keys() & set(names))}


def _read_table(connection: Connection, name: str, key: int) -> RateTable:
    rows = fetch(connection, "rate_cell", None, table("rate_cell").c.table_key == key)
    whose = (tuple(rows[column]) for column in ("sex", "risk_class", "rate_per_1000"))
    return _rate_table(name, *whose, *(rows[column].tobytes() for column in _AGES))


@lru_cache(maxsize=64)
def _rate_table(
    name: str, sex: tuple[str, ...], risk_class: tuple[str, ...], rates: tuple[str, ...], *ages: bytes
) -> RateTable:
    """The same cells give the same object, so the reserves computed from it serve every period of a run."""
    keys = ([None if age == BLANK else age for age in np.frombuffer(column, np.int64).tolist()] for column in ages)
    return RateTable(name, dict(zip(map(Cell, sex, risk_class, *keys), map(Decimal, rates), strict=True)))


def share_keys(connection: Connection, company_key: int) -> dict[Share, int]:
    treaty, reinsurer, share = table("treaty"), table("reinsurer"), table("treaty_share")
    query = select(treaty.c.code, reinsurer.c.code, share.c.key).select_from(share.join(treaty).join(reinsurer))
    rows = connection.execute(query.where(treaty.c.company_key == company_key))
    return dict(sorted((Share(treaty_code, reinsurer_code), key) for treaty_code, reinsurer_code, key in rows))


def company_items(connection: Connection, company_key: int) -> tuple[Item, ...]:
    stored = table("company_item")
    rows = connection.execute(select(stored).where(stored.c.company_key == company_key).order_by(stored.c.key))
    return tuple(Item(row.name, row.label, Family(row.family), row.key) for row in rows)


def _number_items(connection: Connection, company_key: int, items: Iterable[Item]) -> None:
    known = {(item.name, item.family) for item in company_items(connection, company_key)}
    for item in items:
        if item.number is None and (item.name, item.family) not in known:
            key = max(next_key(connection, "company_item"), FIRST_COMPANY_ITEM)
            named = {"name": item.name, "label": item.label, "family": item.family.name}
            connection.execute(table("company_item").insert().values(key=key, company_key=company_key, **named))


def read_programme(
    connection: Connection, company_key: int, last_source: int, rules_version: int | None = None
) -> Programme:
    """Under today's rules, unless the version that a close used is given."""
    company = read_company(connection, company_key, last_source)
    versions = _treaty_documents(connection, company_key, last_source)
    treaties = [_treaty(documents[-1]) for documents in versions.values()]
    former = {code: tuple(item for one in some[:-1] for item in _own_items(one)) for code, some in versions.items()}
    names = company.table_names().union(*(treaty.table_names() for treaty in treaties))
    # Terms that were undone with their tables are still read, to reverse what they posted.
    tables = read_tables(connection, names, last_source, undone_too=True)
    return Programme(
        company,
        tuple(treaties),
        tables,
        share_keys(connection, company_key),
        company_items(connection, company_key),
        former,
        once_outside=dict(pair for some in versions.values() for pair in _once_outside(some[:-1]).items()),
        rules_version=rules_version or rule_versions.CURRENT,
    )


def _key_for(connection: Connection, name: str, **identity: int | str) -> int:
    """The key of the row with these values, which is added if it is new."""
    target = table(name)
    key = connection.scalar(select(target.c.key).filter_by(**identity))
    if key is None:
        key = next_key(connection, name)
        connection.execute(target.insert().values(key=key, **identity))
    return int(key)


def write_company(connection: Connection, company: Company, source_key: int) -> int:
    """Store a version of the company, and give its key."""
    key = _key_for(connection, "company", code=company.code)
    version = {"name": company.name, "currency": company.header.currency, "document": company.document()}
    row = {"company_key": key, "source_key": source_key, "monthly_from": company.calendar.monthly_from, **version}
    connection.execute(table("company_version").insert().values(row))
    return key


def write_treaty(connection: Connection, treaty: Treaty, source_key: int) -> None:
    company_key = company_keys(connection, undone_too=True)[treaty.header.company]
    key = _key_for(connection, "treaty", company_key=company_key, code=treaty.code)
    version = {"basis": treaty.basis, "document": treaty.document()}
    connection.execute(table("treaty_version").insert().values(treaty_key=key, source_key=source_key, **version))
    _number_items(connection, company_key, treaty.cession_items())
    shares = {
        code: _key_for(
            connection, "treaty_share", treaty_key=key, reinsurer_key=_key_for(connection, "reinsurer", code=code)
        )
        for code in parties_to(treaty)
    }
    for reinsurer in treaty.reinsurers:
        part = {"share_key": shares[reinsurer.code], "name": reinsurer.name, "share_pct": f"{reinsurer.share_pct:f}"}
        connection.execute(table("treaty_share_version").insert().values(source_key=source_key, **part))


def write_table(
    connection: Connection, rates: RateTable, source_key: int, source_rows: Mapping[Cell, int] | None = None
) -> None:
    key = next_key(connection, "rate_table")
    connection.execute(table("rate_table").insert().values(key=key, name=rates.name, source_key=source_key))
    cells = list(rates.cells)
    ages = {
        column: np.array([BLANK if (age := getattr(cell, column)) is None else age for cell in cells], np.int64)
        for column in _AGES
    }
    rows = Columns(
        ages,
        position=np.arange(len(cells)),
        sex=texts(cell.sex for cell in cells),
        risk_class=texts(cell.risk_class for cell in cells),
        rate_per_1000=texts(f"{rate:f}" for rate in rates.cells.values()),
        source_row=np.array([(source_rows or {}).get(cell, BLANK) for cell in cells], np.int64),
    )
    insert(connection, "rate_cell", rows, table_key=key)


def write_again(connection: Connection, edition: Edition, source_key: int, takes_out: bool) -> None:
    """Store a copy of an earlier version. One that takes a treaty out is void, and one for a table has no cells."""
    if edition.kind == "table":
        key = next_key(connection, "rate_table")
        connection.execute(table("rate_table").insert().values(key=key, name=edition.name, source_key=source_key))
        if not takes_out:
            cells = fetch(connection, "rate_cell", None, table("rate_cell").c.table_key == int(edition.document))
            insert(connection, "rate_cell", cells, table_key=key)
    elif edition.kind == "company":
        write_company(connection, Company.model_validate_json(edition.document), source_key)
    else:
        document = json.loads(edition.document)
        document["treaty"] |= {"void": True} if takes_out else {}
        write_treaty(connection, Treaty.model_validate_json(json.dumps(document)), source_key)
