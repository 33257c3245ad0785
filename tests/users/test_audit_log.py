"""The audit log: its own events, merged with loads, undos and closes."""

import shutil
from datetime import date

import pytest

from tests.contents import sql
from tests.store.freeze import RELEASES
from tests.support import run, write_files
from treatybook.books.audit_log import Filter, read_log
from treatybook.core.problems import Refused
from treatybook.core.users import Scope
from treatybook.store.audit import audit
from treatybook.store.database import Database
from treatybook.store.stamps import acting_as

PAYMENT = "payment_id,company,treaty,reinsurer,date,amount\nP1,BIRCH,BIRCH-YRT,HARBOR,2024-05-01,10.00\n"


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def db(request, tmp_path_factory):
    """Load 1 is of both companies, and the rest are BIRCH's. Only read it."""
    db = request.getfixturevalue(f"on_{request.param}").example("2024Q1")
    with acting_as("Cy"):
        run("load", write_files(tmp_path_factory.mktemp("paid"), {"payments.csv": PAYMENT}), "--db", db)
        for load in (2, 3):
            run("undo", load, "--db", db)
    with Database(db).writing() as connection, acting_as("Zoë"):
        audit(connection, "signed in", at="2001-03-01T00:00:00+00:00")
        for number in range(120):
            at = f"2001-03-{2 + number // 60:02}T23:59:{number % 60:02}+00:00"
            audit(connection, "downloaded", ("ALDER", "BIRCH")[number % 2], f"={number}", at)
    return db


def told(db, scope=Scope(), **wanted):  # noqa: B008
    entries = read_log(Database(db), Filter(**wanted), scope).entries
    return [(one.action, one.company, one.detail.partition(",")[0]) for one in reversed(entries)]


def test_loads_undos_and_closes_are_in_it(db):
    assert told(db, user="cy") == [
        ("loaded", "BIRCH", "load 2: 1 added"),
        ("undid a load", "BIRCH", "load 3 took back load 2"),
        ("undid a load", "BIRCH", "load 4 took back load 3"),
    ]
    assert told(db, action="close") == [("closed", "ALDER", "2024Q1"), ("closed", "BIRCH", "2024Q1")]
    assert told(db, action="Loaded")[0][1] == "ALDER, BIRCH"


def test_a_confined_user_is_told_nothing_of_another_company(db):
    alder = Scope(frozenset({"ALDER"}))
    assert told(db, alder, since=date(2002, 1, 1)) == [("loaded", "ALDER", "load 1"), ("closed", "ALDER", "2024Q1")]
    assert {company for _, company, _ in told(db, alder)} == {"ALDER"}
    assert told(db, alder, user="cy") == told(db, Scope(reinsurer="NORTH")) == []
    with pytest.raises(Refused, match=r"is not a company in these books\. Use one of: ALDER\.$"):
        told(db, alder, company="BIRCH")


def test_both_days_count_to_their_ends(db):
    day = date(2001, 3, 2)
    assert [one[2] for one in told(db, since=day, until=day, company="birch")] == [f"={n}" for n in range(1, 60, 2)]
    assert len(told(db, until=day, user="ZOE\u0308")) == 61


@pytest.mark.slow
def test_the_pages_make_up_the_whole(db):
    def rows(*words):
        return run("audit", *words, "--format", "csv", "--db", db).rows

    whole = rows()
    assert len(whole) == 121 + 4 + 2 and whole == rows("--page", 2) + rows("--page", 1)
    assert [row["time"] for row in whole] == sorted(row["time"] for row in whole)
    assert whole[1]["detail"] == "'=0"
    assert "Swap the two" in run("audit", "--since", "2025-02-01", "--until", "2025-01-01", "--db", db).err
    assert "add --page 2" in run("audit", "--db", db).err
    assert "Its actions are: closed, downloaded" in run("audit", "--action", "aproved", "--db", db).err


@pytest.mark.slow
def test_an_upgrade_finds_whose_the_earlier_loads_were(tmp_path):
    shutil.unpack_archive(max(RELEASES.glob("*.zip")), tmp_path)
    run("db", "upgrade", "--no-backup", "--db", tmp_path / "books.db")
    assert sql(tmp_path / "books.db", "SELECT * FROM load_company") == [(1, 1), (1, 2), (2, 1)]
