"""Users, and their tokens."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"


def _columns(kind: type[sa.Integer] | type[sa.Text], names: str) -> list[sa.Column[int | str]]:
    return [sa.Column(name, kind, nullable=False, autoincrement=False) for name in names.split()]


def upgrade() -> None:
    op.create_table(
        "office_user",
        *_columns(sa.Integer, "key"),
        *_columns(sa.Text, "name folded_name role companies reinsurer password_hash identity"),
        *_columns(sa.Integer, "disabled version"),
        sa.PrimaryKeyConstraint("key"),
        sa.UniqueConstraint("folded_name"),
    )
    op.create_table(
        "user_token",
        *_columns(sa.Integer, "key user_key"),
        *_columns(sa.Text, "label sha256 issued_at issued_by expires_at revoked_at"),
        sa.PrimaryKeyConstraint("key"),
        sa.ForeignKeyConstraint(["user_key"], ["office_user.key"]),
        sa.UniqueConstraint("sha256"),
    )
    op.create_table(
        "sign_in_attempt",
        *_columns(sa.Integer, "key"),
        *_columns(sa.Text, "subject tried_at"),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_index("ix_audit_event_happened_at", "audit_event", ["happened_at", "key"])
    for name in ("done_by", "action", "company"):
        op.create_index(f"ix_audit_event_{name}", "audit_event", [name, "happened_at", "key"])
