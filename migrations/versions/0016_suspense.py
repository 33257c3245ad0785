"""Rows in suspense."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only
from treatybook.store.views import month_name_of, quarter_of_month

revision = "0016"
down_revision = "0015"

_SHOWN = """f.kind, r.record, e.reason, e.waits_for_key AS waits_for, f.path AS file, r.source_row AS "row",
    f.load_key AS load, r.policy_id"""
_EVENTS = "suspense_event e JOIN suspended_row r ON r.key = e.row_key JOIN suspended_file f ON f.key = r.file_key"


def _columns(kind: type[sa.Integer] | type[sa.Text], names: str) -> list[sa.Column[int | str]]:
    return [sa.Column(name, kind, nullable=False, autoincrement=False) for name in names.split()]


def _link(column: str, table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{table}.key"])


def upgrade() -> None:
    op.create_table(
        "suspended_file",
        *_columns(sa.Integer, "key load_key"),
        *_columns(sa.Text, "path kind sha256 reading"),
        sa.PrimaryKeyConstraint("key"),
        _link("load_key", "load"),
    )
    op.create_table(
        "suspended_row",
        *_columns(sa.Integer, "key file_key source_row"),
        *_columns(sa.Text, "company policy_id life_id record cells repeats"),
        *_columns(sa.Integer, "readable"),
        *_columns(sa.Text, "facts fingerprint"),
        sa.PrimaryKeyConstraint("key"),
        _link("file_key", "suspended_file"),
    )
    op.create_table(
        "suspense_event",
        *_columns(sa.Integer, "key row_key"),
        sa.Column("load_key", sa.Integer),
        *_columns(sa.Text, "status"),
        sa.Column("waits_for_key", sa.Integer),
        *_columns(sa.Text, "problems reason changed_at changed_by"),
        sa.PrimaryKeyConstraint("key"),
        _link("row_key", "suspended_row"),
        _link("load_key", "load"),
        _link("waits_for_key", "suspended_row"),
    )
    op.create_index("ix_suspense_event_row_key", "suspense_event", ["row_key"])
    op.create_table(
        "closed_open_item",
        *_columns(sa.Integer, "company_key month event_key"),
        sa.PrimaryKeyConstraint("company_key", "month", "event_key"),
        _link("company_key", "company"),
        _link("event_key", "suspense_event"),
    )
    append_only("suspended_file", "suspended_row", "suspense_event", "closed_open_item")
    op.execute(f"""
        CREATE VIEW v_suspense AS
        SELECT r.key AS id, r.company, {_SHOWN}, e.status, e.changed_at, e.changed_by
        FROM {_EVENTS}
        WHERE e.key = (SELECT max(key) FROM suspense_event WHERE row_key = r.key)""")
    op.execute(f"""
        CREATE VIEW v_open_item AS
        SELECT c.code AS company, {quarter_of_month("x.month")} AS quarter, r.key AS id, {_SHOWN},
            CASE WHEN p.months = 1 THEN {month_name_of("x.month")} END AS month
        FROM {_EVENTS} JOIN closed_open_item x ON x.event_key = e.key JOIN company c ON c.key = x.company_key
        JOIN closed_period p ON p.company_key = x.company_key AND p.month = x.month""")
