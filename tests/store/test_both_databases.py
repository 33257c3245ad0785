"""PostgreSQL gives the same bytes as SQLite, and keeps its password to itself."""

import shutil

import pytest

from tests.contents import contents, files_in
from tests.support import EXAMPLE, run, write_files

# Text that COPY, a collation or a careless quote would each get wrong.
AWKWARD = """company,policy_id,life_id,name,birth_date,sex,risk_class,plan,issue_date,face_amount
ALDER,b-1,\\N,"O'Neil, ""Zoë"" 100% \\.",1980-02-29,F,STD,T20,2024-02-29,9000000
ALDER,B_2,NULL,李 :name %s,1975-01-01,M,STD,T20,2024-08-31,700000.01
ALDER,\\.,,,1975-01-02,M,STD,T20,2024-08-31,30000000
ALDER,a3,NULL,李 :name %s,1975-01-01,M,STD,T20,2024-08-31,800000
ALDER,n1,,Zoë Éclair,1970-01-01,F,STD,T20,2024-08-31,1000
ALDER,n2,,zoë Éclair,1970-01-01,F,STD,T20,2024-08-31,1000
ALDER,n3,,ZOË ÉCLAIR,1970-01-01,F,STD,T20,2024-08-31,1000
"""
QUERIES = [
    ("cessions", "--status", "all"),
    ("cessions", "--policy", "B_2"),
    ("cessions", "--life", "NULL", "--treaty", "ALDER-YRT"),
    ("cessions", "--booked-by", "2024Q2"),
    ("certificates",),
    ("claims",),
    ("treaties",),
    ("lives",),
    ("exceptions",),
]


@pytest.fixture(scope="module")
def both(on_sqlite, on_postgresql, tmp_path_factory):
    news = write_files(tmp_path_factory.mktemp("news"), {"policies.csv": AWKWARD})
    mended = write_files(tmp_path_factory.mktemp("mended"), {"policies.csv": AWKWARD.replace("800000", "850000")})
    pair = on_sqlite.example("2024Q2"), on_postgresql.example("2024Q2")
    for db in pair:
        run("load", news, "--db", db)
        run("close", "2024Q4", "--db", db)
        run("load", mended, "--amend", "--db", db)
        run("close", "2025Q4", "--db", db)
    return pair


@pytest.mark.slow
def test_every_stored_row_is_the_same(both):
    assert contents(both[0]) == contents(both[1])
    assert "16 closed quarters: no differences" in run("verify", "--db", both[1]).err


@pytest.mark.slow
@pytest.mark.parametrize("quarter", ["2024Q3", "2025Q4"])
def test_exports_are_the_same_bytes(both, quarter, tmp_path):
    for db, name in zip(both, "ab", strict=True):
        run("export", quarter, "--format", "csv", "--out", tmp_path / name, "--db", db)
    assert files_in(tmp_path / "a") == files_in(tmp_path / "b")
    assert 'O\'Neil, ""Zoë"" 100% \\.' in (tmp_path / "b" / "inforce.csv").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("query", QUERIES, ids=" ".join)
def test_queries_give_the_same_bytes(both, query):
    ours, theirs = (run(*query, "--as-of", "2025-08-01", "--format", "csv", "--db", db) for db in both)
    assert ours.rows and ours.out == theirs.out


@pytest.mark.slow
def test_previews_are_the_same_and_keep_nothing(both):
    before = contents(both[1])
    ours, theirs = (run("close", "2026Q2", "--dry-run", "--lines", "--format", "csv", "--db", db) for db in both)
    assert ours.rows and ours.out == theirs.out
    assert contents(both[1]) == before


def test_loading_again_or_being_refused_changes_nothing(loaded, tmp_path):
    before = contents(loaded)
    assert "0 added, 0 amended" in run("load", EXAMPLE, "--db", loaded).err
    book = shutil.copytree(EXAMPLE, tmp_path / "book")
    write_files(book, {"policies-new.csv": AWKWARD, "policies-bad.csv": AWKWARD.replace("T20", "T2O")})
    run("load", book, "--db", loaded, status=1)
    after = contents(loaded)
    assert after.pop("load")[0] == before.pop("load")[0]
    assert after == before


def test_passwords_never_reach_messages_or_logs(postgresql, tmp_path):
    secret = postgresql.password.split()[1]
    url = postgresql.new_database()
    outcomes = [run("load", EXAMPLE, "--db", url), run("db", "backup", tmp_path / "copy", "--db", url)]
    outcomes.append(run("jobs", "run", "quarterly", "--as-of", "2024-01-01", "--db", url))
    for mistaken in (
        url.replace(secret, f"{secret}x"),
        postgresql.url("absent"),
        f"postgresql://clerk@/absent?host={postgresql.folder}&password={secret}",
        url.replace("%40", "@"),
        url.replace("://", ":/"),
        url.replace("postgresql", "mysql"),
        f"host={postgresql.folder} password={secret}",
    ):
        for command in (("verify",), ("jobs", "run", "quarterly"), ("db", "backup", tmp_path / "other")):
            outcomes.append(run(*command, "--db", mistaken, status=1))
    for line in (f'db = "{url}', f'db = ["{url}"]'):
        write_files(tmp_path, {"jobs.toml": line})
        outcomes.append(run("jobs", "history", "--config", tmp_path / "jobs.toml", status=1))
    assert not [outcome for outcome in outcomes if secret in outcome.out + outcome.err]
    assert "password authentication failed" in outcomes[3].err
