"""SQL that migrations use in views, to show stored integers as dates, quarters and amounts."""

from alembic import op


def _on_postgresql() -> bool:
    return op.get_bind().dialect.name == "postgresql"


def date_of(day: str) -> str:
    return f"(DATE '1970-01-01' + {day})" if _on_postgresql() else f"date({day} * 86400, 'unixepoch')"


def quarter_of(quarter: str) -> str:
    return f"CAST({quarter} / 4 AS TEXT) || 'Q' || CAST({quarter} - {quarter} / 4 * 4 + 1 AS TEXT)"


def money_of(cents: str) -> str:
    """SQLite has no exact decimals, so every view gives the cents as well, for sums."""
    return f"round({cents} / 100.0, 2)"
