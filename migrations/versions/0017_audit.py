"""The audit log."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.create_table(
        "audit_event",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        *(
            sa.Column(name, sa.Text, nullable=False)
            for name in ("happened_at", "done_by", "action", "company", "detail")
        ),
        sa.PrimaryKeyConstraint("key"),
    )
    append_only("audit_event")
