"""Triggers with which the database itself refuses to change or delete a row."""

from alembic import op

_REFUSAL = "is append-only: load an amendment or post a correction instead"


def append_only(*tables: str) -> None:
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            f"RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' {_REFUSAL}'; END $$"
        )
        for table in tables:
            op.execute(
                f'CREATE TRIGGER {table}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON "{table}" '
                "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
            )
        return
    for table in tables:
        for action in ("update", "delete"):
            op.execute(
                f'CREATE TRIGGER {table}_no_{action} BEFORE {action} ON "{table}" '
                f"BEGIN SELECT RAISE(ABORT, '{table} {_REFUSAL}'); END"
            )
