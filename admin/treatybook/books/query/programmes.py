"""A company's terms as known at any load, read once for all the loads between which they did not change."""

from typing import NamedTuple

from sqlalchemy import Connection, literal, select

from treatybook.store.schema import table
from treatybook.store.terms import read_programme
from treatybook.terms.programme import Programme


class TermVersion(NamedTuple):
    kind: str  # company, treaty or table
    name: str
    key: int
    source_key: int


def term_versions(connection: Connection, company_key: int) -> list[TermVersion]:
    """Every version of the company, of its treaties and of any table, oldest first."""
    company, treaty, rates = table("company"), table("treaty"), table("rate_table").c
    queries = [
        select(literal(owner.name), owner.c.code, owner.c.key, version.c.source_key)
        .join_from(owner, version)
        .where(ours == company_key)
        for owner, version, ours in (
            (company, table("company_version"), company.c.key),
            (treaty, table("treaty_version"), treaty.c.company_key),
        )
    ]
    queries.append(select(literal("table"), rates.name, rates.key, rates.source_key))
    found = (TermVersion(*row) for query in queries for row in connection.execute(query))
    return sorted(found, key=lambda one: (one.source_key, one.key))


class Programmes:
    """For one database. What was known at a load never changes, so nothing here goes stale."""

    def __init__(self) -> None:
        self._by_source: dict[tuple[int, int], Programme] = {}
        self._by_terms: dict[tuple[int, int], Programme] = {}

    def at(self, connection: Connection, company_key: int, last_source: int) -> Programme:
        if (company_key, last_source) not in self._by_source:
            changed = max(
                one.source_key for one in term_versions(connection, company_key) if one.source_key <= last_source
            )
            if (company_key, changed) not in self._by_terms:
                self._by_terms[company_key, changed] = read_programme(connection, company_key, last_source)
            self._by_source[company_key, last_source] = self._by_terms[company_key, changed]
        return self._by_source[company_key, last_source]
