"""Which periods are closed."""

from dataclasses import dataclass, fields

from sqlalchemy import Connection, select

from treatybook.core.periods import Period
from treatybook.store.schema import table


@dataclass(frozen=True)
class Close:
    company_key: int
    period: Period
    last_source: int
    terms_digest: str
    closed_at: str
    closed_by: str
    lines: int
    seal: str
    rules_version: int
    seal_version: int


_COLUMNS = [field.name for field in fields(Close) if field.name != "period"]


def closes_of(connection: Connection, company_key: int) -> dict[Period, Close]:
    """A company's closes, oldest first."""
    closed = table("closed_period")
    rows = connection.execute(select(closed).where(closed.c.company_key == company_key).order_by(closed.c.month))
    closes = (
        Close(period=Period(row["month"], row["months"]), **{name: row[name] for name in _COLUMNS})
        for row in rows.mappings()
    )
    return {close.period: close for close in closes}


def last_close_of(closes: dict[Period, Close], period: Period) -> Close | None:
    """The close that ends a period: its own, or for a quarter of monthly books that of its last month."""
    return closes.get(period) or closes.get(period.within("month"))


def close_before(closes: dict[Period, Close], period: Period) -> Close | None:
    return next((close for one, close in closes.items() if one.last_month == period.first_month - 1), None)


def write_close(connection: Connection, close: Close) -> None:
    row = {name: getattr(close, name) for name in _COLUMNS}
    when = {"month": close.period.last_month, "months": close.period.months}
    connection.execute(table("closed_period").insert().values(**row, **when))
