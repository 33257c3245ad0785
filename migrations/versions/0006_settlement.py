"""Payments and manual adjustments."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only
from treatybook.store.views import date_of, money_of, quarter_of

revision = "0006"
down_revision = "0005"


def _create(name: str, day: str, *own: sa.Column[int] | sa.Column[str], shown: str) -> None:
    bookkeeping = ("version", "source_key", "source_row", "known_quarter", "booked_quarter", "void")
    op.create_table(
        name,
        *(sa.Column(column, sa.Integer, nullable=False) for column in bookkeeping),
        sa.Column("reported_day", sa.Integer),
        sa.Column("company_key", sa.Integer, nullable=False),
        *(sa.Column(column, sa.Text, nullable=False) for column in (f"{name}_id", "treaty", "reinsurer")),
        sa.Column(f"{day}_day", sa.Integer, nullable=False),
        sa.Column("amount_cents", sa.BigInteger, nullable=False),
        *own,
        sa.PrimaryKeyConstraint("company_key", f"{name}_id", "version"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
        sa.ForeignKeyConstraint(["source_key"], ["source_file.key"]),
    )
    append_only(name)
    op.execute(f"""
        CREATE VIEW v_{name} AS SELECT c.code AS company, x.treaty, x.reinsurer, x.{name}_id,
            {date_of(f"x.{day}_day")} AS {day}_date, {money_of("x.amount_cents")} AS amount, x.amount_cents, {shown},
            {quarter_of("x.booked_quarter")} AS booked_quarter
        FROM {name} x JOIN company c ON c.key = x.company_key
        WHERE x.void = 0 AND x.version = (
            SELECT max(version) FROM {name} WHERE company_key = x.company_key AND {name}_id = x.{name}_id
        )""")


def upgrade() -> None:
    _create(
        "payment",
        "payment",
        sa.Column("for_quarter", sa.Integer),
        sa.Column("claim_id", sa.Text, nullable=False),
        sa.Column("note", sa.Text, nullable=False),
        shown=f"{quarter_of('x.for_quarter')} AS quarter, x.claim_id, x.note",
    )
    _create(
        "adjustment",
        "effective",
        sa.Column("reverses", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        shown="x.reverses, x.reason",
    )
