"""A company's or a treaty's terms as they stand in the books."""

from sqlalchemy import Connection

from treatybook.books.drafting.text import text_of
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.store import terms as stored
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty


def current_company(connection: Connection, company: str) -> Company:
    key = stored.company_keys(connection, company)[company]
    return stored.read_company(connection, key, stored.last_source_key(connection))


def current_treaties(connection: Connection, company: str) -> dict[str, Treaty]:
    key = stored.company_keys(connection, company)[company]
    treaties = stored.read_treaties(connection, key, stored.last_source_key(connection))
    return {one.code: one for one in sorted(treaties, key=lambda one: one.order)}


def current_treaty(connection: Connection, company: str, treaty: str) -> Treaty:
    if treaty not in (treaties := current_treaties(connection, company)):
        remedy = suggestion(treaty, treaties)
        raise Refused(Problem(f"is not a treaty of {company}", remedy, value=treaty, kind="absent"))
    return treaties[treaty]


def current_text(connection: Connection, company: str, treaty: str | None = None) -> str:
    """The company's file, or that of one of its treaties."""
    return text_of(current_treaty(connection, company, treaty) if treaty else current_company(connection, company))
