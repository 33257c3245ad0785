"""Triggers with which the database itself refuses to change or delete a row."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, text

_REFUSAL = "is append-only: load an amendment or post a correction instead"


def append_only(*tables: str) -> None:
    from alembic import op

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


@contextmanager
def lifted(connection: Connection, tables: Iterable[str]) -> Iterator[None]:
    """Lets this one transaction update rows of the tables. It must be undone if the block fails.

    Both databases change triggers inside a transaction. So nobody else sees them gone, and a crash leaves them there.
    """
    on_postgresql, restoring = connection.dialect.name == "postgresql", []
    for table in sorted(tables):
        if on_postgresql:
            name = f"{table}_append_only"
            guard = text("SELECT 1 FROM pg_trigger WHERE tgrelid = to_regclass(:table) AND tgname = :name")
            if connection.scalar(guard, {"table": f'"{table}"', "name": name}):
                connection.exec_driver_sql(f'ALTER TABLE "{table}" DISABLE TRIGGER {name}')
                restoring.append(f'ALTER TABLE "{table}" ENABLE TRIGGER {name}')
        else:
            name = f"{table}_no_update"
            guard = text("SELECT sql FROM sqlite_master WHERE type = 'trigger' AND name = :name")
            if creating := connection.scalar(guard, {"name": name}):
                connection.exec_driver_sql(f"DROP TRIGGER {name}")
                restoring.append(creating)
    yield
    for statement in restoring:
        connection.exec_driver_sql(statement)
