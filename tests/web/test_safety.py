"""Who gets in, what a bad request gets, and that users' text stays text."""

import csv
import shutil
import socket
import sqlite3
from contextlib import closing

import pytest

from tests.support import EXAMPLE, run
from tests.web.reading import STATEMENT, client_of, links, rows
from treatybook.core.problems import Refused
from treatybook.store.database import Database
from treatybook.web.app import VIEWS
from treatybook.web.guard import Guard

PASSWORD = "an invented pass phrase"
OF_STATEMENT = "&".join(map("=".join, STATEMENT.items()))


@pytest.mark.parametrize(
    ("address", "status", "told"),
    [
        ("/cessions?as_of=31/12/2025", 400, "Write a date as 2025-12-31"),
        ("/cessions?as_of=2025-02-30", 400, "will not do for as_of"),
        ("/cessions?as_of=0001-01-01", 400, "1900-01-01"),
        ("/cessions?least=1,5", 400, "Write an amount as"),
        ("/cessions?least=99999999999999999999999", 400, "will not do for least"),
        ("/cessions?least=9&most=1", 400, "Swap them"),
        ("/cessions?page=0", 400, "will not do for page"),
        ("/cessions?sort=1;drop", 400, "Sort by one of"),
        ("/cessions?compnay=ALDER", 400, "is not a parameter of this page"),
        ("/cessions?plan=T2O", 400, "T20"),
        ("/cessions?company=ALDRE", 404, "Did you mean"),
        ("/cessions.csv?treaty=' OR 1=1 --", 404, "is not a treaty"),
        ("/policy?policy=001", 400, "ALDER and of BIRCH"),
        ("/policy?policy=%00", 404, "is not a policy"),
        ("/policy", 400, "needs the parameter policy"),
        ("/life?company=ALDER&life=B01", 404, "is not a life in ALDER"),
        ("/treaty?company=ALDER&treaty=BIRCH-CO", 404, "is not a treaty in ALDER"),
        (f"/statement?{OF_STATEMENT}5", 400, "such as 2025Q4"),
        (f"/statement?{OF_STATEMENT.replace('2025', '2031')}", 404, "is not closed"),
        (f"/statement.exe?{OF_STATEMENT}", 400, "pdf"),
        (f"/lines?{OF_STATEMENT}&item=premum", 400, "premium"),
        (f"/movements?{OF_STATEMENT}&movement=closing", 400, "is not a movement"),
        ("/api/claims?status=lost", 400, "pending"),
        ("/docs", 404, "There is no such page"),
    ],
)
def test_a_bad_request_is_told_what_is_wrong(client, address, status, told):
    response = client.get(address)
    assert (response.status_code, told in response.text) == (status, True), response.text
    assert "default-src 'none'" in response.headers["content-security-policy"]


def test_nothing_can_be_written(client, db):
    assert client.post("/cessions").status_code == 405
    with pytest.raises(Refused, match="readonly"), Database(db, read_only=True).writing() as connection:
        connection.exec_driver_sql("CREATE TABLE scratch (one INTEGER)")


def test_pages_answer_while_another_command_holds_the_write_lock(client, db):
    with closing(sqlite3.connect(db, isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        assert client.get("/statement", params=STATEMENT).status_code == 200


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:8000", 200), ("[::1]:8000", 200), ("books.example", 400), ("127.0.0.1.example", 400), ("[", 400)],
)
def test_the_host_header_is_checked(client, host, status):
    assert client.get("/jobs", headers={"Host": host}).status_code == status


def test_another_site_may_link_but_not_read(client):
    statuses = [
        client.get("/jobs", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": use}).status_code
        for use in ("document", "script")
    ]
    assert statuses == [200, 403]


def test_a_password_guards_everything(db):
    client = client_of(db, Guard(password=PASSWORD, names=("books.example",)))
    for address in ("/", "/api/home", "/cessions.csv", "/openapi.json", "/static/pages.css"):
        assert client.get(address).status_code == 401
    assert client.get("/jobs", auth=("anyone", PASSWORD + "!")).status_code == 401
    assert client.get("/jobs", headers={"Authorization": "Basic ???"}).status_code == 401
    assert client.get("/jobs", auth=("anyone", PASSWORD), headers={"Host": "books.example"}).status_code == 200
    assert client.get("/jobs", headers={"Authorization": f"Bearer {PASSWORD}"}).status_code == 200


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"host": "0.0.0.0"}, "need a password"),
        ({"names": ("books.example",)}, "need a password"),
        ({"password": "x"}, "too short"),
    ],
)
def test_reaching_further_than_this_machine_needs_a_real_password(settings, told):
    with pytest.raises(Refused, match=told):
        Guard(**settings)


def test_serve_refuses_what_it_cannot_use(db, tmp_path, monkeypatch):
    monkeypatch.delenv("TREATYBOOK_PASSWORD", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        arguments = ("serve", "--port", taken.getsockname()[1], "--db")
        assert "another --port" in run(*arguments, db, status=1).err
        assert "TREATYBOOK_PASSWORD" in run(*arguments, db, "--allow-host", "books.example", status=1).err
        assert "PEM file" in run(*arguments, db, "--certificate", EXAMPLE / "claims.csv", status=1).err
        assert "absent.db" in run(*arguments, tmp_path / "absent.db", status=1).err


def test_markup_in_users_text_stays_text_and_every_link_works(tmp_path):
    book, db, marked = shutil.copytree(EXAMPLE, tmp_path / "<b>book"), tmp_path / "books.db", '<b>"&/?#é Ω'
    with (book / "policies.csv").open("a", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(
            ["ALDER", marked, marked, f"={marked}", "1980-01-01", "M", "STD", "T20", "2024-01-05", 9_000_000, *[""] * 6]
        )
    for path in (book / "companies" / "ALDER.toml", book / "treaties" / "ALDER-YRT.toml"):
        path.write_text(path.read_text().replace('name = "', 'name = "<b>'))
    run("load", book, "--db", db)
    run("close", "2024Q1", "--db", db)
    with client_of(db) as client:
        assert [row["policy_id"] for row in rows(client, "search", "policies", q="E ω")] == [marked]
        assert "'=<b>" in client.get("/cessions.csv").text
        waiting, seen = ["/", "/search?q=%3Cb%3E"], set()
        while waiting:
            address = waiting.pop()
            path = address.partition("?")[0]
            kind = (path, "%3Cb" in address)
            if kind not in seen and not path.endswith((".pdf", ".xlsx")):
                seen.add(kind)
                response = client.get(address)
                assert response.status_code == 200, address
                if "html" in response.headers["content-type"]:
                    assert "<b>" not in response.text, address
                    assert all(href[0] in "/#" for href in links(response.text)), address
                    waiting += [href for href in sorted(links(response.text)) if href[0] == "/"]
    # These books have no worksheet. test_worksheet_pages.py does the same for that page.
    assert {f"/api/{view.__name__}" for view in VIEWS} - {"/api/worksheet"} <= {path for path, _ in seen}


def test_openapi_describes_every_page_and_its_parameters(client):
    paths = client.get("/openapi.json").json()["paths"]
    assert all(paths[f"/api/{view.__name__}"]["get"]["description"] for view in VIEWS)
    assert {"as_of", "sort", "least"} <= {one["name"] for one in paths["/api/cessions"]["get"]["parameters"]}
