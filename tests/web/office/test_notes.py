"""Noting, clearing and reopening exceptions."""

import pytest
from fastapi.testclient import TestClient

import treatybook
from tests.contents import sql
from tests.support import run, write_files
from tests.web.office.test_entries import listed
from tests.web.office.working import office
from treatybook.web.app import create_app

KEPT = ("--company", "ALDER", "--code", "above_retention")


@pytest.mark.slow
def test_an_exception_is_cleared_and_reopened_on_its_page(on_sqlite):
    with office(on_sqlite.example()) as server:
        clerk = server.person("carol", "clerk", companies=["ALDER"])

        def count():
            return int(clerk.open("/api/home").response.json()["tables"]["companies"]["rows"][0]["open_exceptions"])

        before, page = count(), clerk.open("/exceptions").click("Note or clear")
        assert "text" in page.press("Clear it", text=" ").problems
        assert "carol Noted Asked <b>" in page.press("Only add the note", text="Asked <b>").text
        assert count() == before
        after = page.press("Clear it", text="Agreed by letter")
        assert (count(), "Agreed by letter" in after.text) == (before - 1, False)
        assert page.press("Clear it", text="Again").status == 409
        after.click("1 cleared").click("Note or reopen").press("Reopen it", text="Not so")
        assert count() == before
        assert server.person("bob", "clerk", companies=["BIRCH"]).open(str(page.url)).status == 404
        assert (
            len(sql(server.db, "SELECT 1 FROM audit_event WHERE done_by = 'carol' AND action LIKE '%exception'")) == 3
        )


@pytest.mark.slow
def test_it_stays_cleared_until_its_facts_change(databases, tmp_path):
    db = databases.example("2025Q1")
    every, [one, *_] = listed(db, "exceptions"), listed(db, "exceptions", *KEPT)
    chosen = (*KEPT, "--policy", one["policy_id"], "--db", db)
    exported = treatybook.open_books(db).export("2025Q1", tmp_path / "before", formats=["csv"])
    assert "exceptions match" in run("exceptions", "--clear", "All", "--db", db, status=1).err
    run("exceptions", *chosen, "--clear", "Accepted by the board")
    assert "No open exception" in run("exceptions", *chosen, "--clear", "Twice", status=1).err
    assert listed(db, "exceptions") == [other for other in every if other != one]
    assert len(treatybook.open_books(db).exceptions()) == len(every) - 1
    assert one not in listed(db, "exceptions", "--as-of", "2027-06-30")
    [cleared] = (row for row in listed(db, "exceptions", "--show-cleared") if row["status"] == "cleared")
    assert cleared.items() >= (one | {"note": "Accepted by the board"}).items()
    again = treatybook.open_books(db).export("2025Q1", tmp_path / "after", formats=["csv"])
    assert [path.read_bytes() for path in again] == [path.read_bytes() for path in exported]
    reading = TestClient(create_app(db), base_url="http://127.0.0.1").get("/exceptions?status=all").text
    assert ("Accepted by the board" in reading, "/exception?" in reading) == (True, False)
    run("close", "2025Q2", "--db", db)
    assert one not in listed(db, "exceptions")
    news = f"company,policy_id,type,effective_date,amount\nALDER,{one['policy_id']},face_change,2025-08-01,25000000\n"
    run("load", write_files(tmp_path, {"transactions.csv": news}) / "transactions.csv", "--db", db)
    assert listed(db, "exceptions", *chosen[:-2])
    run("exceptions", "--clear", "All seen", "--each", "--db", db)
    assert listed(db, "exceptions") == []


def test_an_erasure_empties_the_note_and_leaves_it_cleared(loaded):
    [one, *_] = listed(loaded, "exceptions", *KEPT)
    [life] = listed(loaded, "lives", "--company", "ALDER", "--policy", one["policy_id"])
    run("exceptions", *KEPT, "--policy", one["policy_id"], "--clear", "He is a pilot", "--db", loaded)
    treatybook.open_books(loaded).erase("ALDER", life["life_id"], "Asked")
    assert sql(loaded, "SELECT text FROM exception_note") == [("erased",)]
    assert one not in listed(loaded, "exceptions")
