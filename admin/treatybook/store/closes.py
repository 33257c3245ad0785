"""Which quarters are closed."""

from dataclasses import dataclass

from sqlalchemy import Connection, select

from treatybook.store.schema import table


@dataclass(frozen=True)
class Close:
    company_key: int
    quarter: int
    source_mark: int
    terms_digest: str
    closed_at: str
    closed_by: str
    lines: int
    seal: str


def closes_of(connection: Connection, company_key: int) -> dict[int, Close]:
    """A company's closes by quarter, oldest first."""
    closed = table("closed_quarter")
    rows = connection.execute(select(closed).where(closed.c.company_key == company_key).order_by(closed.c.quarter))
    return {row.quarter: Close(**row._mapping) for row in rows}
