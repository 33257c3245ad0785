"""Where a standing exception stops being listed."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "exception_end",
        sa.Column("company_key", sa.Integer, nullable=False),
        sa.Column("quarter", sa.Integer, nullable=False),
        sa.Column("first_quarter", sa.Integer, nullable=False),
        sa.Column("serial", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("company_key", "quarter", "first_quarter", "serial"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
    )
    append_only("exception_end")
