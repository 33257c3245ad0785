"""Users, their tokens, and what the audit log needs to be read by company."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only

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
    filters = ("done_by", "action", "company")
    for name in filters:
        others = (other for other in filters if other != name)
        op.create_index(f"ix_audit_event_{name}", "audit_event", [name, "happened_at", "key", *others])
    op.create_table(
        "load_company",
        *_columns(sa.Integer, "load_key company_key"),
        sa.PrimaryKeyConstraint("load_key", "company_key"),
        sa.ForeignKeyConstraint(["load_key"], ["load.key"]),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
    )
    owned = ("company_version", "policy_version", "adjustment", "payment", "reported_figure")
    on_policies = ("claim", "facultative", "offer", "policy_transaction")
    sources = " UNION ".join(
        [
            *(f"SELECT source_key, company_key FROM {name}" for name in owned),
            *(
                f"SELECT source_key, company_key FROM {name} JOIN policy p ON p.key = policy_key"
                for name in on_policies
            ),
            "SELECT source_key, company_key FROM treaty_version JOIN treaty t ON t.key = treaty_key",
        ]
    )
    op.execute(f"""
        INSERT INTO load_company
        SELECT f.load_key, s.company_key FROM ({sources}) s JOIN source_file f ON f.key = s.source_key
        WHERE f.load_key NOT IN (SELECT load_key FROM undo)
        UNION SELECT f.load_key, c.key
        FROM suspended_row r JOIN suspended_file f ON f.key = r.file_key JOIN company c ON c.code = r.company""")
    append_only("load_company")
