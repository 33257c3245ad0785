"""A real server, held in the middle of a close and then killed."""

import re
import time

import httpx2
import pytest

from tests.contents import closed, contents
from tests.crashes.processes import KILLED, Process
from treatybook.books.users import add_user, issue_token
from treatybook.store.database import Database

Q1 = {"company": "ALDER", "period": "2024Q1"}


def finished(client, response):
    while response.status_code == 202:
        time.sleep(0.1)
        response = client.get(response.json()["task"])
    assert response.status_code == 200, response.text


def closing(server, token):
    """Draft the period, and start its close."""
    address = re.search(r"http://127\.0\.0\.1:\d+", server.wait_to_say("The pages are at").said())[0]
    headers = {"Authorization": f"Bearer {token}"}
    client = httpx2.Client(base_url=address, headers=headers, timeout=90, trust_env=False)
    finished(client, client.post("/api/period/draft", params=Q1))
    values = client.get("/api/period", params=Q1).json()["forms"]["close"]["values"]
    return client, client.post("/api/period/close", params=Q1, data=values | {"sure": "yes"})


@pytest.mark.slow
def test_a_server_killed_in_mid_close_leaves_the_period_open(loaded):
    add_user(Database(loaded), "admin", "admin", None)
    token, before = issue_token(Database(loaded), "admin", "tests"), contents(loaded)
    command = ("serve", "--office", "--port", 0, "--db", loaded)
    server = Process(*command, act="pause", at="close_basis")
    try:
        client, started = closing(server, token)
        server.paused()
        assert started.status_code == 202 and "Closing ALDER" in client.get("/").text
    finally:
        server.kill().ended(KILLED)
    assert contents(loaded) | {"audit_event": []} == before | {"audit_event": []}
    server = Process(*command)
    try:
        client, again = closing(server, token)
        finished(client, again)
        assert "That work is no longer known" in client.get(started.json()["task"]).text
    finally:
        server.kill().ended(KILLED)
    assert closed(loaded) == ["ALDER 2024Q1"]
