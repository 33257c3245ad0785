"""A database made by any release opens, verifies and exports unchanged. `freeze.py` makes them."""

import shutil
from importlib.metadata import version

import pytest

from tests.store.freeze import QUARTERS, RELEASES
from tests.support import read_csv, run


def assert_exports_unchanged(folder, quarters):
    for quarter in quarters:
        run("export", quarter, "--format", "csv", "--out", folder / "now", "--db", folder / "books.db")
        frozen = sorted((folder / quarter).glob("*.csv"))
        assert frozen
        for path in frozen:
            then, now = read_csv(path), read_csv(folder / "now" / path.name)
            # A later release may add files and columns.
            assert [{name: row[name] for name in (then[0] if then else row)} for row in now] == then, path


def test_this_release_is_frozen():
    assert (RELEASES / f"{version('treatybook')}.zip").exists(), "Run `python -m tests.store.freeze`."


@pytest.mark.parametrize("release", sorted(RELEASES.glob("*.zip")), ids=lambda path: path.stem)
def test_a_released_database_opens_verifies_and_exports_unchanged(release, tmp_path):
    shutil.unpack_archive(release, tmp_path)
    db = ("--db", tmp_path / "books.db")
    run("db", "upgrade", *db)
    assert "16 closed quarters: no differences" in run("verify", *db).err
    assert_exports_unchanged(tmp_path, QUARTERS)
    run("close", "2026Q1", *db)
    run("verify", "--quarter", "2026Q1", *db)
