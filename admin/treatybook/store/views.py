"""SQL that migrations use in views, to show stored integers as dates, periods and amounts."""

from alembic import op


def _on_postgresql() -> bool:
    return op.get_bind().dialect.name == "postgresql"


def date_of(day: str) -> str:
    return f"(DATE '1970-01-01' + {day})" if _on_postgresql() else f"date({day} * 86400, 'unixepoch')"


def quarter_of(quarter: str) -> str:
    """For the schemas that counted quarters, four to a year."""
    return f"CAST({quarter} / 4 AS TEXT) || 'Q' || CAST({quarter} - {quarter} / 4 * 4 + 1 AS TEXT)"


def quarter_of_month(month: str) -> str:
    return quarter_of(f"({month} / 3)")


def month_name_of(month: str) -> str:
    return f"CAST({month} / 12 AS TEXT) || '-' || substr(CAST({month} - {month} / 12 * 12 + 101 AS TEXT), 2)"


def month_of_day(day: str) -> str:
    if _on_postgresql():
        year, month = (f"extract({part} FROM {date_of(day)})" for part in ("year", "month"))
    else:
        year, month = (f"strftime('{part}', {day} * 86400, 'unixepoch')" for part in ("%Y", "%m"))
    return f"(CAST({year} AS INTEGER) * 12 + CAST({month} AS INTEGER) - 1)"


def money_of(cents: str) -> str:
    """SQLite has no exact decimals, so every view gives the cents as well, for sums."""
    return f"round({cents} / 100.0, 2)"
