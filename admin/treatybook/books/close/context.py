"""What a company's close of a quarter has to go on, read from the database."""

import hashlib
import json
from dataclasses import dataclass

from sqlalchemy import Connection

from treatybook.rules.history.context import CloseContext
from treatybook.rules.history.records import KnownAt
from treatybook.store.closes import Close, closes_of
from treatybook.store.ledger import read_closed
from treatybook.store.terms import last_source_key, read_company, read_programme, table_keys
from treatybook.terms.programme import Programme


@dataclass(frozen=True)
class CompanyPeriod:
    """A close context, with the closes on either side of it."""

    company_key: int
    context: CloseContext
    terms_digest: str
    previous: Close | None
    close: Close | None  # the quarter's own, once it is closed


def company_period(connection: Connection, company_key: int, quarter: int, restate: bool = False) -> CompanyPeriod:
    """A closed quarter as its close saw it; an open one on all that is loaded now."""
    closes = closes_of(connection, company_key)
    close, previous = closes.get(quarter), closes.get(quarter - 1)
    last_source = close.source_mark if close else last_source_key(connection)
    programme = read_programme(connection, company_key, last_source)
    digest = _terms_digest(programme, table_keys(connection, last_source))
    claims = read_closed(connection, "claim_position", company_key, quarter - 1)
    context = CloseContext(
        programme,
        KnownAt(quarter, last_source),
        last_source_before=previous.source_mark if previous else last_source,
        restate=restate or (previous is not None and previous.terms_digest != digest),
        held_before=read_closed(connection, "held_cession", company_key, quarter - 1),
        pending_before=claims.take(claims.status == "pending"),
    )
    return CompanyPeriod(company_key, context, digest, previous, close)


def _terms_digest(programme: Programme, versions: dict[str, int]) -> str:
    """Changes whenever anything that billing reads does. A change that was needless costs only time."""
    company = programme.company
    billed = company.model_dump(mode="json", include={"header", "retention", "plans"}, exclude_defaults=True)
    names = company.billing_table_names().union(*(treaty.table_names() for treaty in programme.treaties))
    parts = [billed, [treaty.document() for treaty in programme.treaties], {name: versions.get(name) for name in names}]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def first_open_quarter(connection: Connection, company_key: int) -> int:
    closes = closes_of(connection, company_key)
    return (
        max(closes) + 1 if closes else read_company(connection, company_key, last_source_key(connection)).first_quarter
    )
