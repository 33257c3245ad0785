"""The schema: its migrations, upgrades and backups."""

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import CheckConstraint, inspect

from tests.contents import contents, sql
from tests.support import EXAMPLE, run
from treatybook.store import migrate
from treatybook.store.database import Database
from treatybook.store.schema import metadata


def test_models_and_migrations_agree(loaded):
    with Database(loaded).reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "treatybook_version"})
        assert compare_metadata(context, metadata) == []
        # Alembic compares neither primary keys nor checks.
        found = inspect(connection)
        for name, table in metadata.tables.items():
            assert found.get_pk_constraint(name)["constrained_columns"] == table.primary_key.columns.keys(), name
            checks = {one.name for one in table.constraints if isinstance(one, CheckConstraint)}
            assert {one["name"] for one in found.get_check_constraints(name)} == checks, name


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
