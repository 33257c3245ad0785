"""Loads, companies, treaties and rate tables."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "load",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("loaded_at", sa.Text, nullable=False),
        sa.Column("loaded_by", sa.Text, nullable=False),
        sa.Column("options", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_table(
        "source_file",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("load_key", sa.Integer, nullable=False),
        sa.Column("path", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("added", sa.Integer, nullable=False),
        sa.Column("amended", sa.Integer, nullable=False),
        sa.Column("skipped", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sa.ForeignKeyConstraint(["load_key"], ["load.key"]),
    )
    op.create_table(
        "company",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sa.UniqueConstraint("code"),
    )
    op.create_table(
        "company_version",
        sa.Column("company_key", sa.Integer, nullable=False),
        sa.Column("source_key", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("company_key", "source_key"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
        sa.ForeignKeyConstraint(["source_key"], ["source_file.key"]),
    )
    op.create_table(
        "reinsurer",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sa.UniqueConstraint("code"),
    )
    op.create_table(
        "treaty",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("company_key", sa.Integer, nullable=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
        sa.UniqueConstraint("company_key", "code"),
    )
    op.create_table(
        "treaty_version",
        sa.Column("treaty_key", sa.Integer, nullable=False),
        sa.Column("source_key", sa.Integer, nullable=False),
        sa.Column("basis", sa.Text, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("treaty_key", "source_key"),
        sa.ForeignKeyConstraint(["source_key"], ["source_file.key"]),
        sa.ForeignKeyConstraint(["treaty_key"], ["treaty.key"]),
    )
    op.create_table(
        "treaty_share",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("treaty_key", sa.Integer, nullable=False),
        sa.Column("reinsurer_key", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sa.ForeignKeyConstraint(["reinsurer_key"], ["reinsurer.key"]),
        sa.ForeignKeyConstraint(["treaty_key"], ["treaty.key"]),
        sa.UniqueConstraint("treaty_key", "reinsurer_key"),
    )
    op.create_table(
        "treaty_share_version",
        sa.Column("share_key", sa.Integer, nullable=False),
        sa.Column("source_key", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("share_pct", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("share_key", "source_key"),
        sa.ForeignKeyConstraint(["share_key"], ["treaty_share.key"]),
        sa.ForeignKeyConstraint(["source_key"], ["source_file.key"]),
    )
    op.create_table(
        "rate_table",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("source_key", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sa.ForeignKeyConstraint(["source_key"], ["source_file.key"]),
    )
    op.create_index("ix_rate_table_name", "rate_table", ["name"])
    op.create_table(
        "rate_cell",
        sa.Column("table_key", sa.Integer, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("sex", sa.Text, nullable=False),
        sa.Column("risk_class", sa.Text, nullable=False),
        sa.Column("issue_age", sa.Integer),
        sa.Column("duration", sa.Integer),
        sa.Column("attained_age", sa.Integer),
        sa.Column("rate_per_1000", sa.Text, nullable=False),
        sa.Column("source_row", sa.Integer),
        sa.PrimaryKeyConstraint("table_key", "position"),
        sa.ForeignKeyConstraint(["table_key"], ["rate_table.key"]),
        sqlite_with_rowid=False,
    )
    append_only(
        "load",
        "source_file",
        "company",
        "company_version",
        "reinsurer",
        "treaty",
        "treaty_version",
        "treaty_share",
        "treaty_share_version",
        "rate_table",
        "rate_cell",
    )
