"""Whose a load was, and so who may see it and take it back."""

from collections import defaultdict
from dataclasses import dataclass, field

from sqlalchemy import Connection, select

from treatybook.core.users import Scope
from treatybook.store.load_companies import load_companies
from treatybook.store.schema import table


@dataclass
class Whose:
    """`companies` has the empty code if the load changed what is not one company's: a table, or a row of nobody's."""

    companies: set[str] = field(default_factory=set)
    has_terms: bool = False

    def is_within(self, scope: Scope) -> bool:
        return scope.is_whole or (bool(self.companies) and self.companies <= scope.companies)


def whose_loads(connection: Connection) -> dict[int, Whose]:
    found: dict[int, Whose] = defaultdict(Whose)
    source, event, row = table("source_file").c, table("suspense_event"), table("suspended_row")
    moved = select(event.c.load_key, row.c.company).join(row, row.c.key == event.c.row_key).distinct()
    for query in (select(load_companies()), moved.where(event.c.load_key.is_not(None))):
        for load_key, code in connection.execute(query):
            found[load_key].companies.add(code)
    terms = select(source.load_key, source.kind).where(source.kind.in_(("company", "treaty", "table"))).distinct()
    for load_key, kind in connection.execute(terms):
        found[load_key].has_terms = True
        found[load_key].companies |= {""} if kind == "table" else set()
    return found
