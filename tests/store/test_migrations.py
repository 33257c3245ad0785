"""The schema: its migrations, upgrades and backups."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import CheckConstraint, MetaData, inspect

from tests.contents import CHANGING, contents, sql
from tests.store.freeze import RELEASES
from tests.support import EXAMPLE, run
from treatybook.core.problems import Refused
from treatybook.store import migrate
from treatybook.store.database import Database
from treatybook.store.schema import metadata


def assert_schema_is_the_models(db):
    with Database(db).reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "treatybook_version"})
        assert compare_metadata(context, metadata) == []
        # Alembic compares neither primary keys nor checks.
        found = inspect(connection)
        for name, table in metadata.tables.items():
            assert found.get_pk_constraint(name)["constrained_columns"] == table.primary_key.columns.keys(), name
            checks = {one.name for one in table.constraints if isinstance(one, CheckConstraint)}
            assert {one["name"] for one in found.get_check_constraints(name)} == checks, name


def test_models_and_migrations_agree(loaded):
    assert_schema_is_the_models(loaded)


@pytest.fixture
def released(db, tmp_path):
    """The rows of the first release's database, under its schema, on either kind of database."""
    shutil.unpack_archive(RELEASES / "0.1.0.zip", tmp_path)
    if Database(db).path:
        return str(tmp_path / "books.db")
    migrate.upgrade(Database(db), "0007")
    with Database(tmp_path / "books.db").reading() as source, Database(db).writing() as target:
        tables = MetaData()
        tables.reflect(target)
        for table in tables.sorted_tables:
            rows = source.exec_driver_sql(f'SELECT * FROM "{table.name}"').mappings().all()
            if rows and table.name not in ("vocabulary", "treatybook_version"):
                target.execute(table.insert(), [dict(row) for row in rows])
    return db


def views_of(db):
    with Database(db).reading() as connection:
        results = {
            name: connection.exec_driver_sql(f"SELECT * FROM {name}") for name in inspect(connection).get_view_names()
        }
        return {name: (list(rows.keys()), sorted(map(tuple, rows), key=repr)) for name, rows in results.items()}


def test_the_released_database_comes_through_whole_and_guarded(released):
    # Paid on 2026-01-20 for 2025Q4, and reported on 2026-02-10.
    paid = "1, 1, 1, 8104, 8104, 0, 20494, 1, 'P', 'ALDER-YRT', 'NORTH', 20473, 5, 8103, '', ''"
    sql(released, f"INSERT INTO payment VALUES ({paid})")
    # The nightly job has entered an issue on 10 January, a lapse on 6 February, and its reinstatement on 5 March.
    for kind, day, reported in (("not_taken", 20463, 20494), ("reinstatement", 20517, 20517)):
        sql(
            released,
            f"INSERT INTO policy_transaction VALUES (1, 1, 1, 8104, 8104, 0, {reported}, 1, '{kind}', {day}, NULL, '')",
        )
    for entry in ("7, 8104, 20463, 10, 1", "8, 8104, 20490, 6, 7", "9, 8104, 20490, 6, 2"):
        cession = f"SELECT 1, min(share_key), {entry}, 0, 0 FROM cession WHERE policy_key = 1"
        sql(released, f"INSERT INTO certificate_endorsement {cession}")
    before = views_of(released)
    run("db", "upgrade", "--no-backup", "--db", released)
    assert_schema_is_the_models(released)

    after = views_of(released)
    for name, (old_columns, old_rows) in before.items():
        columns, rows = after[name]
        added = columns[len(old_columns) :]
        assert columns[: len(old_columns)] == old_columns, name
        assert ("month" in added, "benefit" in added) == ("quarter" in columns, "policy_id" in columns), name
        for row, old in zip(rows, old_rows, strict=True):
            is_of_policy = "policy_id" in columns and row[columns.index("policy_id")]
            coverage = {"coverage_id": "", "benefit": "life"} if is_of_policy else {}
            assert row == (*old, *map(coverage.get, added)), name
    february = 2026 * 12 + 1
    assert sql(released, "SELECT known_month, booked_month, for_period FROM payment") == [
        (february, february, "2025Q4")
    ]
    entered = sql(released, "SELECT month FROM certificate_endorsement WHERE serial >= 7 ORDER BY serial")
    assert entered == [(february - 1,), (february,), (february + 1,)]
    assert sql(released, "SELECT DISTINCT months, rules_version, seal_version FROM closed_period") == [(3, 1, 1)]
    assert sql(released, "SELECT DISTINCT coverage_id, base_key FROM policy") == [("", None)]
    run("verify", "--quarter", "2025Q1", "--db", released)

    sql(released, "INSERT INTO company_item VALUES (1000, 1, 'levy', 'Levy', 'other')")
    sql(released, f"INSERT INTO ledger_line VALUES (1, {february + 1}, 1, 1, 20490, 1000, 500, 1, 1, 40, 0, 0)")
    assert sql(released, "SELECT item FROM v_ledger WHERE quarter = '2026Q1'") == [("levy",)]
    guarded = set(metadata.tables) - CHANGING
    if Database(released).path:
        # SQLite's guards fire for each row, so an empty table's can only be looked up.
        triggers = {name for (name,) in sql(released, "SELECT name FROM sqlite_master WHERE type = 'trigger'")}
        assert triggers == {f"{name}_no_{action}" for name in guarded for action in ("update", "delete")}
        guarded = set(contents(released))
    for name in guarded:
        column = metadata.tables[name].c[0].name
        for statement in (f'UPDATE "{name}" SET "{column}" = "{column}"', f'DELETE FROM "{name}"'):
            with pytest.raises(Refused, match="append-only"):
                sql(released, statement)


def test_users_own_views_and_grants_come_through(released):
    sql(released, "CREATE VIEW mine AS SELECT quarter, sum(amount_cents) AS cents FROM v_ledger GROUP BY quarter")
    before, on_postgresql = sql(released, "SELECT * FROM mine ORDER BY quarter"), not Database(released).path
    if on_postgresql:
        sql(released, "GRANT SELECT ON v_ledger TO PUBLIC")
    migrate.upgrade(Database(released))
    assert sql(released, "SELECT * FROM mine ORDER BY quarter") == before != []
    if on_postgresql:
        assert sql(released, "SELECT has_table_privilege('public', 'v_ledger', 'SELECT')") == [(True,)]


def test_an_upgrade_that_would_leave_a_broken_reference_is_undone(tmp_path):
    shutil.unpack_archive(RELEASES / "0.1.0.zip", tmp_path)
    with closing(sqlite3.connect(db := tmp_path / "books.db")) as connection, connection:
        connection.execute("INSERT INTO namesake VALUES (1, 99999)")
    before = contents(db)
    assert (
        "a row of namesake refers to a row of policy" in run("db", "upgrade", "--no-backup", "--db", db, status=1).err
    )
    assert migrate.revision_at(Database(db)) == "0007" and contents(db) == before


@pytest.fixture
def old(db):
    """Books at the schema before the views, with a row in them."""
    database = Database(db)
    if database.path:
        database.path.touch()
    migrate.upgrade(database, "0003")
    sql(db, "INSERT INTO reinsurer VALUES (1, 'NORTH')")
    return db


def test_an_upgrade_backs_up_first(old, databases, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Run `treatybook db upgrade`" in run("load", EXAMPLE, "--db", old, status=1).err
    backup = run("db", "upgrade", "--db", old).err.splitlines()[0].removeprefix("Backed up to ").rstrip(".")
    assert "up to date" in run("db", "upgrade", "--db", old).err
    restored = databases.new()
    run("db", "restore", backup, "--db", restored)
    assert sql(restored, "SELECT * FROM treatybook_version") == [("0003",)]
    assert contents(restored) == contents(old) == {"reinsurer": [(1, "NORTH")]}
    run("load", EXAMPLE, "--db", old)


def test_a_failed_upgrade_is_undone_and_can_be_retried(old, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sql(old, "CREATE TABLE job_export (in_the_way INTEGER)")
    assert "still at schema 0003" in run("db", "upgrade", "--db", old, status=1).err
    with Database(old).reading() as connection:
        assert not inspect(connection).get_view_names() and not inspect(connection).has_table("job_run")
    sql(old, "DROP TABLE job_export")
    assert "Upgraded" in run("db", "upgrade", "--db", old).err


def test_there_is_no_upgrade_without_its_backup(old, tmp_path):
    (tmp_path / "taken").write_text("an earlier backup")
    assert "already exists" in run("db", "upgrade", "--backup", tmp_path / "taken", "--db", old, status=1).err
    assert (tmp_path / "taken").read_text() == "an earlier backup"
    assert migrate.revision_at(Database(old)) == "0003"


def test_a_newer_database_is_refused(loaded):
    sql(loaded, "UPDATE treatybook_version SET version_num = '9999'")
    before = contents(loaded)
    for command in (("load", EXAMPLE), ("close", "2024Q1"), ("db", "upgrade"), ("jobs", "run", "quarterly")):
        assert "from a newer release" in run(*command, "--db", loaded, status=1).err
    assert contents(loaded) == before


def test_another_programs_database_is_left_alone(db):
    if path := Database(db).path:
        path.touch()
    sql(db, "CREATE TABLE recipes (name TEXT)")
    for command in (("load", EXAMPLE), ("db", "upgrade")):
        assert "not Treatybook's" in run(*command, "--db", db, status=1).err


def test_a_restore_overwrites_nothing(loaded, databases, tmp_path):
    run("db", "backup", tmp_path / "copy", "--db", loaded)
    run("close", "2024Q1", "--db", loaded)
    before = contents(loaded)
    run("db", "restore", tmp_path / "copy", "--db", loaded, status=1)
    assert contents(loaded) == before
    assert "is not a backup" in run("db", "restore", EXAMPLE / "policies.csv", "--db", databases.new(), status=1).err


def test_a_backup_cut_short_is_not_restored(loaded, databases, tmp_path):
    run("db", "backup", tmp_path / "copy", "--db", loaded)
    whole = (tmp_path / "copy").read_bytes()
    (tmp_path / "copy").write_bytes(whole[: len(whole) // 2])
    target = databases.new()
    run("db", "restore", tmp_path / "copy", "--db", target, status=1)
    assert contents(target) == {}
