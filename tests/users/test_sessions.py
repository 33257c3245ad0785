"""Signing in with a browser, and the pages for users."""

import re
import time

import pytest
from fastapi.testclient import TestClient

from tests.support import run
from tests.web.office.working import PASSWORD, Person, office
from treatybook.books.audit_log import Filter, read_log
from treatybook.books.users import by_token, change_user, find_user, sign_in
from treatybook.core.problems import Refused
from treatybook.core.users import Role, Scope, User
from treatybook.web.guard import Guard
from treatybook.web.office import gate

NEW = "another invented one"


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def server(request):
    with office(request.getfixturevalue(f"on_{request.param}").example()) as server:
        yield server


@pytest.fixture(scope="module")
def admin(server):
    return server.person("admin")


def is_in(person):
    return person.client.get("/api/account").status_code == 200


def twice(password):
    return {"new_password": password, "new_password_again": password}


def test_signing_in_leads_on_only_to_a_page_of_ours(server):
    server.person("ann", "viewer")
    person = Person(server.app)
    wrong = person.open("/audit", action="closed").press("Sign in", username="Ann", password="not the password")
    assert (wrong.status, wrong.forms["sign_in"]["values"]["username"]) == (400, "Ann")
    assert "not the password" not in wrong.response.text
    assert wrong.press("Sign in", password=PASSWORD).url.raw_path == b"/audit?action=closed"
    values = wrong.forms["sign_in"]["values"] | {"password": PASSWORD}
    for address in (
        "//elsewhere.invalid",
        "/\\elsewhere.invalid",
        "javascript:1",
        "/audit?\r\nA: b",
        "/sign-in",
        "/users",
    ):
        sent = person.client.post("/sign-in/password", params={"next": address}, data=values, follow_redirects=False)
        assert sent.headers["location"] == "/"


@pytest.mark.slow
def test_a_sign_in_from_another_browsers_form_does_nothing(server):
    values = Person(server.app).open("/sign-in").forms["sign_in"]["values"] | {
        "username": "admin",
        "password": PASSWORD,
    }
    for token in (values["_csrf"], ""):
        person = Person(server.app)
        assert person.client.post("/sign-in/password", data=values | {"_csrf": token}).status_code == 400
        assert not is_in(person)


@pytest.mark.slow
def test_the_cookie_is_kept_from_scripts_and_from_plain_http(server):
    person = Person(server.app)
    person.client = TestClient(server.app, base_url="https://127.0.0.1:8443")
    page = person.open("/account").press("Sign in", username="admin", password=PASSWORD)
    flags = r"__Host-treatybook-session-8443=[\w-]{43}; HttpOnly; Path=/; SameSite=lax; Secure"
    assert re.fullmatch(flags, page.response.history[0].headers["set-cookie"])


@pytest.mark.slow
def test_signing_out_ends_the_session_and_not_just_the_cookie(server):
    person, copy = server.person("admin", by_password=True), Person(server.app)
    copy.client.cookies.update(person.client.cookies)
    page = person.open("/account")
    assert page.press("Sign out", _csrf="").status == 403 and is_in(copy)
    assert page.press("Sign out").url.path == "/sign-in" and not is_in(copy)
    assert page.press("Sign out").url.path == "/sign-in"


@pytest.mark.parametrize(
    "minutes", [[29, 59], pytest.param([*range(25, 720, 25), 720], marks=pytest.mark.slow)], ids=["idle", "old"]
)
def test_a_session_expires(server, monkeypatch, minutes):
    start = time.time()
    monkeypatch.setattr(gate, "time", lambda: start)
    person, seen = server.person("admin", by_password=True), []
    for minute in minutes:
        monkeypatch.setattr(gate, "time", lambda minute=minute: start + 60 * minute + 0.01 * minute)
        seen.append(is_in(person))
    assert seen == [True] * (len(minutes) - 1) + [False]
    assert "Your session has expired" in person.open("/account").text


def test_any_change_to_a_user_ends_their_sessions(server):
    for change in ({"role": "clerk"}, {"companies": ["ALDER"]}, {"password": PASSWORD}, {"disabled": True}):
        person = server.person("bo", "viewer", by_password=True)
        assert is_in(person)
        change_user(server.database, "bo", **change)
        change_user(server.database, "bo", disabled=False)
        assert not is_in(person)


@pytest.mark.slow
def test_too_many_attempts_are_refused_even_with_the_right_password(server):
    server.person("cy", "viewer")
    page = Person(server.app).open("/sign-in")
    tried = [page.press("Sign in", username="cy", password=one).status for one in (*[NEW] * 5, PASSWORD)]
    assert tried == [400] * 5 + [429]


def test_signing_in_and_downloading_do_not_wait_for_a_writer(server):
    server.person("di", "viewer", companies=["ALDER"])
    with server.database.writing():
        person = server.person("di", by_password=True)
        assert person.client.get("/cessions.csv", params={"treaty": "ALDER-YRT"}).status_code == 200
        shown = person.client.get("/api/audit", params={"user": "DI"}).json()["tables"]["entries"]["rows"]
    assert [list(row.values())[1:] for row in shown] == [["di", "downloaded", "ALDER", "cessions.csv ALDER-YRT"]]
    assert [one.action for one in read_log(server.database, Filter("di")).entries] == ["downloaded", "signed in"]


@pytest.mark.slow
def test_changing_ones_own_password(server):
    page = server.person("ed", "viewer", by_password=True, reinsurer="NORTH").open("/account")
    for typed, beside in (
        ({"password": NEW, **twice(NEW)}, "password"),
        ({"password": PASSWORD, **twice("short")}, "new_password"),
        ({"password": PASSWORD, "new_password": NEW}, "new_password_again"),
    ):
        assert list(page.press("Change my password", **typed).problems) == [beside]
    page = page.press("Change my password", password=PASSWORD, **twice(NEW))
    assert "Sign in with the new one" in page.text
    assert page.press("Sign in", username="ed", password=NEW).url.path == "/account"


@pytest.mark.slow
def test_an_admin_adds_a_user(server, admin):
    typed = {"name": "ADMIN", "role": "clerk", "reinsurer": "NORTH", "company-ALDER": "yes"}
    page = admin.open("/users").press("Add the user", **typed, **twice("short"))
    assert set(page.problems) == {"name", "role", "new_password"}
    assert "Fay is added as clerk" in page.press("Add the user", name="Fay", reinsurer="", **twice(NEW)).text
    assert sign_in(server.database, "fay", NEW) == User("Fay", Role.clerk, Scope(frozenset({"ALDER"})))
    assert read_log(server.database, Filter(action="added")).entries[0].user == "admin"
    misspelt = admin.client.post("/api/users/add", data={"name": "Gil", "role": "clerk", "company": "ALDER"})
    assert misspelt.status_code == 400


def test_two_admins_changing_one_user_get_a_conflict(server, admin):
    server.person("hal", "viewer")
    first, second = (admin.open("/user", name="hal") for _ in range(2))
    first.press("Save the changes", **{"company-BIRCH": "yes"})
    assert second.press("Disable this user").status == 409
    told = second.press("Save the changes", role="clerk")
    assert told.status == 409 and "Sees BIRCH" in told.text
    with server.database.reading() as connection:
        assert find_user(connection, "hal") == User("hal", Role.viewer, Scope(frozenset({"BIRCH"})))
    assert "last admin" in admin.open("/user", name="admin").press("Disable this user").text


@pytest.mark.slow
def test_a_token_is_shown_once_and_can_be_revoked(server, admin):
    page = admin.open("/users").press("Add the user", name="feed")
    assert set(page.press("Issue the token", label="x", days="²").problems) == {"days"}
    page = page.press("Issue the token", label="The feed", days="30")
    token = re.search(r"tb_[\w-]{43}", page.text)[0]
    assert by_token(server.database, token).name == "feed" and token not in admin.client.get(page.url).text
    program = Person(server.app, token)
    assert is_in(program) and is_in(program)
    page.press("Revoke the token", token=re.search(r"(\d+): The feed", page.text)[1])
    assert [program.client.get("/audit").status_code for _ in range(7)] == [401] * 7
    logged = [one.action for one in read_log(server.database, Filter("feed")).entries]
    assert logged == ["failed to sign in"] * 5 + ["signed in"]


@pytest.mark.slow
def test_the_office_needs_a_user_and_no_shared_password(tmp_path):
    db = ("--port", 0, "--db", tmp_path / "books.db")
    for _ in ("with no books", "with empty ones"):
        assert "`treatybook users add NAME --role admin`" in run("serve", "--office", *db, status=1).err
        run("db", "upgrade", *db[2:])
    assert "need --office" in run("serve", "--upload-limit", 5, *db, status=2).err
    assert Guard(names=["books.example.com"], have_users=True).knows("books.example.com")
    with pytest.raises(Refused, match="need a password"):
        Guard(names=["books.example.com"])
