"""Notes on exceptions."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only

revision = "0021"
down_revision = "0020"


def upgrade() -> None:
    texts = ("treaty", "reinsurer", "code", "exception_id", "action", "noted_at", "noted_by", "text")
    op.create_table(
        "exception_note",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("company_key", sa.Integer, sa.ForeignKey("company.key"), nullable=False),
        sa.Column("policy_key", sa.Integer, sa.ForeignKey("policy.key"), nullable=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in texts),
        sa.PrimaryKeyConstraint("key"),
    )
    append_only("exception_note")
