"""Approvals of a period's figures."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only

revision = "0019"
down_revision = "0018"


def _columns(kind: type[sa.Integer] | type[sa.Text], names: str) -> list[sa.Column[int | str]]:
    return [sa.Column(name, kind, nullable=False, autoincrement=False) for name in names.split()]


def _of_a_company() -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(["company_key"], ["company.key"])


def _of_an_approval() -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(["serial", "company_key"], ["approval.serial", "approval.company_key"])


def upgrade() -> None:
    op.create_table(
        "approval",
        *_columns(sa.Integer, "serial company_key last_month months last_source last_event"),
        *_columns(sa.Text, "fingerprint digests accounts approved_at approved_by"),
        sa.PrimaryKeyConstraint("serial", "company_key"),
        _of_a_company(),
    )
    op.create_table(
        "approval_withdrawal",
        *_columns(sa.Integer, "serial company_key"),
        *_columns(sa.Text, "withdrawn_at withdrawn_by"),
        sa.PrimaryKeyConstraint("serial", "company_key"),
        _of_an_approval(),
    )
    op.create_table(
        "close_basis",
        *_columns(sa.Integer, "company_key last_month last_event"),
        sa.Column("serial", sa.Integer),
        sa.PrimaryKeyConstraint("company_key", "last_month"),
        _of_a_company(),
        _of_an_approval(),
    )
    op.create_table(
        "approval_consent",
        *_columns(sa.Integer, "serial company_key last_source given"),
        *_columns(sa.Text, "decided_at decided_by"),
        sa.PrimaryKeyConstraint("serial", "company_key"),
        _of_a_company(),
    )
    op.create_table(
        "load_sender",
        *_columns(sa.Integer, "load_key"),
        *_columns(sa.Text, "sent_by"),
        sa.PrimaryKeyConstraint("load_key"),
        sa.ForeignKeyConstraint(["load_key"], ["load.key"]),
    )
    append_only("approval", "approval_withdrawal", "close_basis", "approval_consent", "load_sender")
