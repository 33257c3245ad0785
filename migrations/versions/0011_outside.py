"""The outside ledger: what closes work out for the shares that are administered outside."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only

revision = "0011"
down_revision = "0010"


def _columns(kind: type[sa.Integer] | type[sa.Text], names: str) -> list[sa.Column[int | str]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def _link(column: str, table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{table}.key"])


def upgrade() -> None:
    op.create_table(
        "outside_line",
        *_columns(sa.Integer, "company_key month policy_key share_key effective_day item reason policy_year age"),
        *_columns(sa.BigInteger, "amount_cents at_risk_cents rate_micros"),
        sa.PrimaryKeyConstraint("company_key", "month", "policy_key", "share_key", "effective_day", "item"),
        _link("policy_key", "policy"),
        _link("share_key", "treaty_share"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "outside_treaty_line",
        *_columns(sa.Integer, "company_key month share_key effective_day reason"),
        *_columns(sa.Text, "item reference note"),
        *_columns(sa.BigInteger, "amount_cents"),
        sa.PrimaryKeyConstraint("company_key", "month", "share_key", "effective_day", "item", "reference"),
        _link("company_key", "company"),
        _link("share_key", "treaty_share"),
    )
    op.create_table(
        "outside_total",
        *_columns(sa.Integer, "company_key month share_key item effective_month first_year lines"),
        *_columns(sa.BigInteger, "amount_cents"),
        sa.PrimaryKeyConstraint("company_key", "month", "share_key", "item", "effective_month", "first_year"),
        _link("company_key", "company"),
        _link("share_key", "treaty_share"),
    )
    op.create_table(
        "outside_claim",
        *_columns(sa.Integer, "company_key month policy_key share_key death_day"),
        *_columns(sa.Text, "claim_id"),
        *_columns(sa.BigInteger, "outstanding_cents"),
        sa.PrimaryKeyConstraint("company_key", "month", "policy_key", "share_key"),
        _link("company_key", "company"),
        _link("policy_key", "policy"),
        _link("share_key", "treaty_share"),
    )
    append_only("outside_line", "outside_treaty_line", "outside_total", "outside_claim")
