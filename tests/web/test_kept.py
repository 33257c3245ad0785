"""Answers that are worked out in the background."""

import threading

import pytest

from treatybook.core.problems import Refused
from treatybook.store.database import Database
from treatybook.web.kept import Kept, NotReady


def test_an_earlier_answer_serves_until_the_new_one_is_ready(db):
    kept, gate = Kept(Database(db, read_only=True)), threading.Semaphore(0)

    def once_let(answer):
        return lambda connection: gate.acquire(timeout=60) and answer

    with pytest.raises(NotReady):
        kept.get("name", 1, once_let("old"), 0)
    gate.release()
    assert kept.get("name", 1, once_let("unused"), 60) == ("old", True)
    assert kept.get("name", 2, once_let("new"), 0) == ("old", False)
    gate.release()
    assert kept.get("name", 2, once_let("unused"), 60) == ("new", True)


def test_a_failure_is_told_and_then_tried_again(db):
    def fail(connection):
        raise Refused("no")

    kept = Kept(Database(db, read_only=True))
    with pytest.raises(Refused):
        kept.get("name", 1, fail, 60)
    assert kept.get("name", 1, lambda connection: "well", 60) == ("well", True)


def test_while_the_register_is_first_read_other_pages_answer(client, monkeypatch):
    def not_ready(*arguments):
        raise NotReady

    monkeypatch.setattr(Kept, "get", not_ready)
    waiting = client.get("/cessions")
    assert (waiting.status_code, waiting.headers["refresh"]) == (503, "2")
    assert "still being read" in client.get("/").text and not client.get("/api/home").json()["up_to_date"]
    assert client.get("/policy?policy=008").status_code == client.get("/cessions.csv").status_code == 200
