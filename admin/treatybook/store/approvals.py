"""Reading and writing approvals, and consents to doing without them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, func, select

from treatybook.core.periods import Period
from treatybook.store.bulk import next_key
from treatybook.store.closes import closes_of
from treatybook.store.schema import table
from treatybook.store.stamps import timestamp, user_name
from treatybook.store.terms import last_source_key

_APPROVAL, _WITHDRAWAL, _BASIS, _CONSENT = (
    table(name) for name in ("approval", "approval_withdrawal", "close_basis", "approval_consent")
)

# An approval is "unused" if its period was closed on other figures, as it can be where none is required.
Status = Literal["standing", "replaced", "withdrawn", "closed", "unused"]


class Mark(NamedTuple):
    """A moment in the books: all that can change a figure comes as a source or as an event in suspense."""

    last_source: int
    last_event: int


def mark_now(connection: Connection) -> Mark:
    return Mark(last_source_key(connection), next_key(connection, "suspense_event") - 1)


@dataclass(frozen=True)
class AccountTotals:
    """An account's period in brief. Amounts are signed as in the ledger."""

    treaty: str
    reinsurer: str
    currency: str
    items: dict[str, int]  # cents, by each item's name
    cessions: int  # in force at the end
    ceded_cents: int
    outstanding_cents: int  # on claims that are pending
    cash_cents: int
    held: int  # cessions that could not be priced

    @property
    def net_cents(self) -> int:
        return sum(self.items.values())


@dataclass(frozen=True)
class Approval:
    serial: int
    period: Period
    seen: Mark
    fingerprint: str
    digests: dict[str, str]
    accounts: tuple[AccountTotals, ...]
    approved_at: str
    approved_by: str
    status: Status
    withdrawn_at: str
    withdrawn_by: str


def approvals_of(connection: Connection, company_key: int, since_month: int = 0) -> list[Approval]:
    """Oldest first, of the periods that end in a month or later."""
    own = _APPROVAL.c.company_key == company_key, _APPROVAL.c.last_month >= since_month
    query = select(_APPROVAL, _WITHDRAWAL.c.withdrawn_at, _WITHDRAWAL.c.withdrawn_by).outerjoin(_WITHDRAWAL)
    rows = connection.execute(query.where(*own).order_by(_APPROVAL.c.serial)).all()
    if not rows:
        return []
    used = set(connection.scalars(select(_BASIS.c.serial).where(_BASIS.c.company_key == company_key)))
    latest = {(row.last_month, row.months): row.serial for row in rows}
    closed_to = max((one.last_month for one in closes_of(connection, company_key)), default=0)

    def status(row: Any) -> Status:
        if row.withdrawn_at or row.serial in used:
            return "withdrawn" if row.withdrawn_at else "closed"
        if row.serial != latest[row.last_month, row.months]:
            return "replaced"
        return "unused" if row.last_month - row.months < closed_to else "standing"

    return [
        Approval(
            row.serial,
            Period(row.last_month, row.months),
            Mark(row.last_source, row.last_event),
            row.fingerprint,
            json.loads(row.digests),
            tuple(AccountTotals(**one) for one in json.loads(row.accounts)),
            row.approved_at,
            row.approved_by,
            status(row),
            row.withdrawn_at or "",
            row.withdrawn_by or "",
        )
        for row in rows
    ]


def latest_approval(connection: Connection, company_key: int, period: Period) -> Approval | None:
    """It may have been withdrawn."""
    found = approvals_of(connection, company_key, period.last_month)
    return next((one for one in reversed(found) if one.period == period), None)


def _add(connection: Connection, name: str, company_key: int, **values: int | str) -> None:
    rows = table(name)
    last = connection.scalar(select(func.max(rows.c.serial)).where(rows.c.company_key == company_key))
    connection.execute(rows.insert().values(company_key=company_key, serial=(last or 0) + 1, **values))


def write_approval(
    connection: Connection,
    company_key: int,
    period: Period,
    seen: Mark,
    fingerprint: str,
    digests: Mapping[str, str],
    accounts: Iterable[AccountTotals],
) -> None:
    figures = {"digests": json.dumps(digests), "accounts": json.dumps([asdict(one) for one in accounts])}
    stamp = {"approved_at": timestamp(), "approved_by": user_name()}
    _add(
        connection,
        "approval",
        company_key,
        fingerprint=fingerprint,
        **asdict(period),
        **seen._asdict(),
        **figures,
        **stamp,
    )


def write_withdrawal(connection: Connection, company_key: int, approval: Approval) -> None:
    stamp = {"withdrawn_at": timestamp(), "withdrawn_by": user_name()}
    connection.execute(_WITHDRAWAL.insert().values(company_key=company_key, serial=approval.serial, **stamp))


def write_basis(connection: Connection, company_key: int, period: Period, approval: Approval | None) -> None:
    basis = {"last_event": mark_now(connection).last_event, "serial": approval.serial if approval else None}
    connection.execute(_BASIS.insert().values(company_key=company_key, last_month=period.last_month, **basis))


def mark_of_last_close(connection: Connection, company_key: int) -> Mark:
    """A close by an earlier release noted no event, so there its time decides."""
    closes = closes_of(connection, company_key)
    if not closes:
        return Mark(0, 0)
    close, event = closes[max(closes)], table("suspense_event").c
    own = _BASIS.c.company_key == company_key, _BASIS.c.last_month == close.period.last_month
    last = connection.scalar(select(_BASIS.c.last_event).where(*own))
    if last is None:
        last = connection.scalar(select(func.max(event.key)).where(event.changed_at < close.closed_at))
    return Mark(close.last_source, last or 0)


class Consent(NamedTuple):
    given_by: str
    given_at: str


def standing_consent(connection: Connection, company_key: int, last_source: int | None = None) -> Consent | None:
    """It lasts until the company's own terms are next changed. Sources after `last_source` are not looked at."""
    latest = select(_CONSENT).where(_CONSENT.c.company_key == company_key).order_by(_CONSENT.c.serial.desc())
    row, version = connection.execute(latest.limit(1)).first(), table("company_version").c
    if row is None or not row.given:
        return None
    since = version.source_key.between(row.last_source + 1, last_source or last_source_key(connection))
    changed = select(version.source_key).where(version.company_key == company_key, since)
    return None if connection.scalar(changed.limit(1)) else Consent(row.decided_by, row.decided_at)


def write_consent(connection: Connection, company_key: int, given: bool) -> None:
    stamp = {"decided_at": timestamp(), "decided_by": user_name()}
    _add(
        connection, "approval_consent", company_key, last_source=last_source_key(connection), given=int(given), **stamp
    )
