"""A database made by any release opens, verifies and exports unchanged. `freeze.py` makes them."""

import shutil
from importlib.metadata import version

import pytest

from tests.store.freeze import QUARTERS, RELEASES
from tests.support import read_csv, run


def test_this_release_is_frozen():
    assert (RELEASES / f"{version('treatybook')}.zip").exists(), "Run `python -m tests.store.freeze`."


@pytest.mark.parametrize("release", sorted(RELEASES.glob("*.zip")), ids=lambda path: path.stem)
def test_a_released_database_opens_verifies_and_exports_unchanged(release, tmp_path):
    shutil.unpack_archive(release, tmp_path)
    db = ("--db", tmp_path / "books.db")
    run("db", "upgrade", *db)
    assert "16 closed quarters: no differences" in run("verify", *db).err
    for quarter in QUARTERS:
        run("export", quarter, "--format", "csv", "--out", tmp_path / "now", *db)
        frozen = sorted((tmp_path / quarter).glob("*.csv"))
        assert frozen
        for path in frozen:
            then, now = read_csv(path), read_csv(tmp_path / "now" / path.name)
            # A later release may add files and columns.
            assert [{name: row[name] for name in (then[0] if then else row)} for row in now] == then, path
    run("close", "2026Q1", *db)
    run("verify", "--quarter", "2026Q1", *db)
