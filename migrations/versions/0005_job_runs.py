"""The jobs' runs, and the quarters that they have exported."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "job_run",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("job", sa.Text, nullable=False),
        sa.Column("as_of_day", sa.Integer, nullable=False),
        sa.Column("started_by", sa.Text, nullable=False),
        sa.Column("host", sa.Text, nullable=False),
        sa.Column("started_at", sa.Text, nullable=False),
        sa.Column("finished_at", sa.Text, nullable=False),
        sa.Column("outcome", sa.Text, nullable=False),
        sa.Column("counts", sa.Text, nullable=False),
        sa.Column("problems", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_table(
        "job_export",
        sa.Column("company_key", sa.Integer, nullable=False),
        sa.Column("quarter", sa.Integer, nullable=False),
        sa.Column("run_key", sa.Integer, nullable=False),
        sa.Column("folder", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("company_key", "quarter"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
        sa.ForeignKeyConstraint(["run_key"], ["job_run.key"]),
    )
    append_only("job_export")
