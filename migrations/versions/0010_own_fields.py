"""A company's own fields on each version of a policy, coverages with no face, and an index of riders."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        op.execute("""
            ALTER TABLE policy_version ADD own_fields text NOT NULL DEFAULT '',
            DROP CONSTRAINT ck_policy_version_face, ADD CONSTRAINT ck_policy_version_face CHECK (face_cents >= 0)""")
        op.execute("ALTER TABLE policy_version ALTER own_fields DROP DEFAULT")
    else:
        _copy_versions()
    riders = sa.text("base_key IS NOT NULL")
    op.create_index(
        "ix_policy_company_key_base_key",
        "policy",
        ["company_key", "base_key"],
        sqlite_where=riders,
        postgresql_where=riders,
    )


def _copy_versions() -> None:
    """SQLite changes a check only by copying the table. Its indexes and triggers are then made again as they were."""
    run = op.get_bind().exec_driver_sql
    stored = (
        "SELECT sql FROM sqlite_master WHERE tbl_name = 'policy_version' AND sql IS NOT NULL ORDER BY type <> 'table'"
    )
    definition, *attached = run(stored).scalars()
    definition = definition.replace("face_cents > 0", "face_cents >= 0")
    definition = definition.replace(
        "converted_from_key INTEGER", "converted_from_key INTEGER, own_fields TEXT NOT NULL"
    )
    columns = ", ".join(f'"{name}"' for name in list(run("SELECT * FROM policy_version LIMIT 0").keys()))
    run(f"CREATE TABLE replacement ({definition.partition('(')[2]}")
    run(f"INSERT INTO replacement ({columns}, own_fields) SELECT {columns}, '' FROM policy_version")
    run("DROP TABLE policy_version")
    # Otherwise the renaming checks every view, and those on this table have none for the moment.
    run("PRAGMA legacy_alter_table = ON")
    try:
        run("ALTER TABLE replacement RENAME TO policy_version")
    finally:
        run("PRAGMA legacy_alter_table = OFF")
    for statement in attached:
        run(statement)
