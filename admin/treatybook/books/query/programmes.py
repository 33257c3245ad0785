"""A company's terms as known at any load, read once for all the loads between which they did not change."""

from typing import NamedTuple

from sqlalchemy import Connection, literal, select

from treatybook.books.close.context import refuse_newer
from treatybook.rules import version
from treatybook.store.closes import Close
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
        select(literal(owner.name), owner.c.code, owner.c.key, loaded.c.source_key)
        .join_from(owner, loaded)
        .where(ours == company_key)
        for owner, loaded, ours in (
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
        self._last_change: dict[tuple[int, int], int] = {}
        self._programmes: dict[tuple[int, int, int], Programme] = {}

    def at(
        self, connection: Connection, company_key: int, last_source: int, rules_version: int | None = None
    ) -> Programme:
        """Under today's rules, unless a version is given."""
        if (company_key, last_source) not in self._last_change:
            loads = (one.source_key for one in term_versions(connection, company_key))
            self._last_change[company_key, last_source] = max(load for load in loads if load <= last_source)
        rules_version = rules_version or version.CURRENT
        same = company_key, self._last_change[company_key, last_source], rules_version
        if same not in self._programmes:
            self._programmes[same] = read_programme(connection, company_key, last_source, rules_version)
        return self._programmes[same]

    def of_close(self, connection: Connection, close: Close) -> Programme:
        """The terms that a close knew, under the rules that it used."""
        programme = self.at(connection, close.company_key, close.last_source, close.rules_version)
        refuse_newer(programme.company.code, close)
        return programme.on(close.period.last_day)
