"""A load can be taken back."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.create_table(
        "undo",
        sa.Column("load_key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("undone_key", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("load_key"),
        sa.ForeignKeyConstraint(["load_key"], ["load.key"]),
        sa.ForeignKeyConstraint(["undone_key"], ["load.key"]),
    )
    op.create_table(
        "undo_source",
        sa.Column("source_key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("origin_key", sa.Integer),
        sa.PrimaryKeyConstraint("source_key"),
        sa.ForeignKeyConstraint(["source_key"], ["source_file.key"]),
        sa.ForeignKeyConstraint(["origin_key"], ["source_file.key"]),
    )
    op.create_table(
        "source_place",
        sa.Column("source_key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("place", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("source_key"),
        sa.ForeignKeyConstraint(["source_key"], ["source_file.key"]),
    )
    append_only("undo", "undo_source", "source_place")
    # PostgreSQL replaces a view in place, so that the views on it, and users' grants, stay.
    in_place = op.get_bind().dialect.name == "postgresql"
    if not in_place:
        op.execute("DROP VIEW v_share")
    # The other views name their rows by this one, so a treaty that was undone stays if anything may be under it.
    op.execute(f"""
        CREATE {"OR REPLACE " * in_place}VIEW v_share AS
        SELECT s.key AS share_key, c.code AS company, t.code AS treaty, r.code AS reinsurer
        FROM treaty_share s JOIN treaty t ON t.key = s.treaty_key JOIN company c ON c.key = t.company_key
        JOIN reinsurer r ON r.key = s.reinsurer_key
        WHERE t.key NOT IN (
            SELECT v.treaty_key FROM undo_source u JOIN treaty_version v ON v.source_key = u.source_key
            JOIN treaty w ON w.key = v.treaty_key
            WHERE u.origin_key IS NULL
                AND v.source_key = (SELECT max(source_key) FROM treaty_version WHERE treaty_key = v.treaty_key)
                AND NOT EXISTS (
                    SELECT 1 FROM closed_period p JOIN treaty_version e ON e.source_key <= p.last_source
                    WHERE p.company_key = w.company_key AND e.treaty_key = w.key AND p.last_source < v.source_key
                )
                AND NOT EXISTS (
                    SELECT 1 FROM treaty_share h JOIN cession x ON x.share_key = h.key WHERE h.treaty_key = w.key
                )
        )""")
