"""A person's name can be erased."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only

revision = "0020"
down_revision = "0019"


def upgrade() -> None:
    op.create_table(
        "erasure",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("company_key", sa.Integer, sa.ForeignKey("company.key"), nullable=False),
        sa.Column("life_id", sa.Text, nullable=False),
        sa.Column("implied", sa.Integer, nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("erased_at", "erased_by", "reason")),
        sa.PrimaryKeyConstraint("key"),
    )
    marked = ("kind", "record", "coverage_id", "detail")
    op.create_table(
        "erasure_mark",
        sa.Column("erasure_key", sa.Integer, sa.ForeignKey("erasure.key"), nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in marked),
        sa.PrimaryKeyConstraint("erasure_key", *marked),
    )
    append_only("erasure", "erasure_mark")
