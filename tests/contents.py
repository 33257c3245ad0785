"""Looking into a database with plain SQL, and into a folder of exports."""

from sqlalchemy import inspect, text

from treatybook.core.periods import Period
from treatybook.store.database import Database

# When, where and by whom differ between two runs that are otherwise the same.
_CIRCUMSTANCES = {"loaded_at", "loaded_by", "closed_at", "closed_by", "path", "place"}


def sql(db, statement, **values):
    database = Database(db)
    with database.reading() if statement.startswith("SELECT") else database.writing() as connection:
        result = connection.execute(text(statement), values)
        return [tuple(row) for row in result] if result.returns_rows else None


def tamper(db, table, statement):
    """Run a statement as the database's owner can, by first removing the table's guard."""
    if Database(db).path:
        for action in ("update", "delete"):
            sql(db, f"DROP TRIGGER IF EXISTS {table}_no_{action}")
    else:
        sql(db, f"DROP TRIGGER IF EXISTS {table}_append_only ON {table}")
    sql(db, statement)


def contents(db):
    """Every row of every table that has any, but for the jobs' records and the schema's own."""
    database, found = Database(db), {}
    if database.path and not database.path.exists():
        return found
    with database.reading() as connection:
        for name in set(inspect(connection).get_table_names()) - {"treatybook_version", "vocabulary"}:
            rows = connection.exec_driver_sql(f'SELECT * FROM "{name}"').mappings().all()
            if rows and not name.startswith("job_"):
                kept = [column for column in rows[0] if column not in _CIRCUMSTANCES]
                found[name] = sorted((tuple(row[column] for column in kept) for row in rows), key=repr)
    return found


def closed(db):
    """Such as ["ALDER 2024Q1", ...]."""
    rows = sql(db, "SELECT code, month, months FROM closed_period JOIN company ON company.key = company_key")
    return sorted(f"{code} {Period(month, months)}" for code, month, months in rows)


def seals(db):
    return sorted(sql(db, "SELECT company_key, month, lines, seal FROM closed_period"))


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


CHANGING = {"job_run", "office_user", "user_token", "sign_in_attempt"}  # every other table is append-only
