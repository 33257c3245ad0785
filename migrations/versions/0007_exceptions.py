"""Where a standing exception stops being listed, and the policies that may be on a duplicate life."""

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
    op.create_table(
        "namesake",
        sa.Column("company_key", sa.Integer, nullable=False),
        sa.Column("policy_key", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("company_key", "policy_key"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
        sa.ForeignKeyConstraint(["policy_key"], ["policy.key"]),
        sqlite_with_rowid=False,
    )
    append_only("exception_end", "namesake")
