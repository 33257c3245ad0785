"""What a company's close of a period has to go on, read from the database."""

import hashlib
import json
from dataclasses import dataclass

from sqlalchemy import Connection

from treatybook.books.close.seal import SEAL_VERSION
from treatybook.core.corrections import Correction, made_after
from treatybook.core.periods import Period
from treatybook.core.problems import Refused
from treatybook.rules import version
from treatybook.rules.closed import (
    ClaimPositions,
    HeldCessions,
)
from treatybook.rules.history.context import CloseContext
from treatybook.rules.history.records import KnownAt
from treatybook.store.closes import Close, close_before, closes_of
from treatybook.store.ledger import read_closed
from treatybook.store.terms import company_keys, last_source_key, read_company, read_programme, table_keys
from treatybook.terms.programme import Programme


@dataclass(frozen=True)
class CompanyPeriod:
    """A close context, with the closes on either side of it."""

    company_key: int
    context: CloseContext
    terms_digest: str
    previous: Close | None
    close: Close | None  # the period's own, once it is closed

    @property
    def corrections(self) -> frozenset[Correction]:
        """Those that this close is the first to make."""
        if self.previous is None:
            return frozenset()
        return made_after(self.previous.rules_version) - self.context.uncorrected


def company_period(
    connection: Connection, company_key: int, period: Period, restate: bool = False, last_source: int | None = None
) -> CompanyPeriod:
    """A closed period as its close saw it; an open one on all that is loaded (up to a source), under today's rules."""
    closes = closes_of(connection, company_key)
    close, previous = closes.get(period), close_before(closes, period)
    last_source = close.last_source if close else last_source or last_source_key(connection)
    programme = read_programme(connection, company_key, last_source, close.rules_version if close else None)
    programme = programme.on(period.last_day)
    refuse_newer(programme.company.code, close, previous)
    digest = _terms_digest(programme, table_keys(connection, last_source))
    basis = digest, programme.rules_version
    changed = previous is not None and (previous.terms_digest, previous.rules_version) != basis
    before = programme.company.calendar.before(period)
    claims = read_closed(connection, ClaimPositions, company_key, before)
    context = CloseContext(
        programme,
        KnownAt(period, last_source),
        last_source_before=previous.last_source if previous else last_source,
        restate=restate or changed,
        has_new_rules=previous is not None and previous.rules_version != programme.rules_version,
        held_before=read_closed(connection, HeldCessions, company_key, before),
        pending_before=claims.take(claims.status == "pending"),
    )
    return CompanyPeriod(company_key, context, digest, previous, close)


def refuse_newer(company: str, *closes: Close | None) -> None:
    for close in filter(None, closes):
        if close.rules_version > version.CURRENT or close.seal_version > SEAL_VERSION:
            message = f"{company} {close.period} was closed under the rules of a newer release of Treatybook"
            raise Refused(message, "Install that release or a later one.")


def awaiting_restatement(connection: Connection) -> list[str]:
    """The companies whose last close used an earlier version of the rules."""
    lasts = {code: list(closes_of(connection, key).values())[-1:] for code, key in company_keys(connection).items()}
    return [code for code, last in lasts.items() if last and last[0].rules_version < version.CURRENT]


def _terms_digest(programme: Programme, versions: dict[str, int]) -> str:
    """Changes whenever anything that billing reads does. A change that was needless costs only time."""
    company = programme.company
    billed = company.model_dump(mode="json", include={"header", "retention", "plans", "fields"}, exclude_defaults=True)
    for changes_no_amount in ("monthly_from", "approval"):
        billed["header"].pop(changes_no_amount, None)
    names = company.billing_table_names().union(*(treaty.table_names() for treaty in programme.treaties))
    parts = [billed, [treaty.document() for treaty in programme.treaties], {name: versions.get(name) for name in names}]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def first_open_period(connection: Connection, company_key: int) -> Period:
    closes = closes_of(connection, company_key)
    calendar = read_company(connection, company_key, last_source_key(connection)).calendar
    return calendar.after(max(closes)) if closes else calendar.first
