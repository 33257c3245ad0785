"""What every form gets from the framework, tried on a page that is made for the purpose."""

import threading

import pytest

from tests.web.office.working import Seen, office
from treatybook.core.problems import Problem, Refused
from treatybook.core.progress import tracked
from treatybook.store.stamps import user_name
from treatybook.web.forms import Button, Form, Input, Prose
from treatybook.web.office import app
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import CLERK, VIEWER
from treatybook.web.office.sent import Done, Shown
from treatybook.web.page import Page
from treatybook.web.parameters import Parameters

pages, kept, begun, go_on = Pages(), [], threading.Event(), threading.Event()


@pages.page("/jar", VIEWER)
def jar(desk, asked: Parameters):
    inputs = [Input("amount", "Amount", "number"), Input("why", "Why", "lines"), Input("paper", "Paper", "file")]
    buttons = [Button("add", "Add"), Button("check", "Check"), Button("slowly", "Slowly")]
    return Page("Jar", blocks=[Form("jar", buttons, inputs, hidden={"seen": str(len(kept))})])


@pages.action("/jar", "add", CLERK, "Adding", files=True)
def add(desk, asked: Parameters, sent):
    if not sent["amount"].isdigit():
        raise Refused(Problem("is not an amount", "Write digits.", column="amount", value=sent["amount"]))
    if sent["seen"] != str(len(kept)):
        raise Refused(Problem("Somebody has added to it", kind="conflict"))
    kept.append(
        (user_name(), 100 // int(sent["amount"]), [one.path.read_bytes() for one in sent.files.get("paper", [])])
    )
    return Done("It was added.")


@pages.action("/jar", "check", CLERK, "Checking")
def check(desk, asked: Parameters, sent):
    return Shown([Prose("checked", [f"It would add {sent['amount']}."])])


@pages.action("/jar", "slowly", CLERK, "Counting slowly", long=True)
def slowly(desk, asked: Parameters, sent):
    for number in tracked("Counting", range(4), 4):
        if number == 3:
            begun.set()
            go_on.wait(60)
    return Done("It was counted.")


@pytest.fixture(scope="module")
def server(on_sqlite):
    declared = app._declared()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(app, "_declared", lambda: [*declared, pages])
        with office(on_sqlite.new(), upload_limit_mb=1) as server:
            yield server


@pytest.fixture(scope="module")
def clerk(server):
    return server.person("clerk", "clerk", by_password=True)


def test_a_refusal_stands_beside_its_input_and_what_was_typed_stays(clerk):
    page = clerk.open("/jar").press("Add", amount="<ten>", why="\nA line\nand </textarea> another")
    assert (page.status, page.problems) == (400, {"amount": ['"<ten>" is not an amount. Write digits.']})
    assert page.forms["jar"]["values"]["why"] == "\nA line\nand </textarea> another"
    assert "It was added." in page.press("Add", amount="10", files={"paper": ("../a.txt", b"A")}).text
    assert kept[-1] == ("clerk", 10, [b"A"])


def test_a_refusal_for_another_reason_does_not_hide_a_conflict(clerk):
    first, second = clerk.open("/jar"), clerk.open("/jar")
    first.press("Add", amount="1")
    told = second.press("Add", amount="two").press("Check").press("Add", amount="2")
    assert (told.status, told.problems, kept[-1][1]) == (409, {None: ["Somebody has added to it."]}, 100)
    assert (told.press("Add").status, kept[-1][1]) == (200, 50)


def test_a_form_sent_twice_acts_once(clerk):
    page, before = clerk.open("/jar"), len(kept)
    assert ["It was added." in page.press("Add", amount="4").text for _ in range(2)] == [True, True]
    assert len(kept) == before + 1


def test_a_form_from_elsewhere_does_nothing(clerk):
    page, before = clerk.open("/jar"), len(kept)
    assert [page.press("Add", amount="4", _csrf=token).status for token in ("", "é")] == [403, 403]
    values = page.forms["jar"]["values"] | {"amount": "4"}
    assert clerk.client.post("/jar/add", data=values, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert len(kept) == before


def test_too_large_a_file_is_refused_and_none_is_left(server, clerk):
    page = clerk.open("/jar").press("Add", amount="4", files={"paper": ("a.txt", b"A" * 1_100_000)})
    assert page.status == 400 and "more than the 1 MB allowed" in page.text
    assert [path for path in server.office.folder.rglob("*") if path.is_file()] == []


def test_a_fault_of_ours_keeps_the_form_too(clerk, capsys):
    page = clerk.open("/jar").press("Add", amount="0")
    assert "Something went wrong" in page.text and page.forms["jar"]["values"]["amount"] == "0"
    assert "ZeroDivisionError" in capsys.readouterr().err


def test_a_viewer_is_shown_no_form(server):
    assert "jar" not in server.person("viewer", "viewer").open("/jar").forms


def test_long_work_shows_its_progress_to_its_owner_alone(server, clerk, monkeypatch):
    monkeypatch.setattr(server.office, "settings", type(server.office.settings)(patience=0))
    waiting = clerk.client.post("/jar/slowly", data=clerk.open("/jar").forms["jar"]["values"])
    assert begun.wait(60)
    shown = clerk.client.get(waiting.url)
    assert shown.headers["Refresh"] == "1" and '<progress value="3" max="4"' in shown.text
    assert server.person("admin").client.get(waiting.url).status_code == 404
    running = server.office.tasks.running()
    go_on.set()
    assert running[0].ended.wait(60)
    assert "It was counted." in Seen(clerk.client, clerk.client.get(waiting.url)).text


def test_a_program_reads_the_form_and_sends_it(server):
    program = server.person("admin").client
    form = program.get("/api/jar").json()["forms"]["jar"]
    assert form["actions"] == ["add", "check", "slowly"]
    assert program.post("/api/jar/add", data=form["values"] | {"amount": "5"}).json()["done"] == "It was added."
    assert program.post("/api/jar/add", data=form["values"] | {"amount": "5"}).status_code == 409
    assert program.post("/api/jar/add", json={"amount": "5"}).status_code == 400
