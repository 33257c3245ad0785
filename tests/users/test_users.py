"""Users, tokens and signing in, at the command line."""

import io
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import pytest

from tests.contents import sql
from tests.support import run
from treatybook.books.audit_log import Filter, read_log
from treatybook.books.users import (
    add_user,
    attempts,
    by_token,
    change_own_password,
    change_user,
    find_user,
    issue_token,
    passwords,
    sign_in,
)
from treatybook.books.users.passwords import hasher as real_hasher
from treatybook.cli.signing_in import signed_in
from treatybook.core.problems import Refused
from treatybook.core.users import Role, Scope, User
from treatybook.store.database import Database

PASSWORD, OTHER = "plum tree ladder", "quince by the gate"


@pytest.fixture
def books(loaded):
    add_user(database := Database(loaded), "Zoë", "admin", PASSWORD)
    return database


@pytest.fixture
def piped(monkeypatch):
    def pipe(data):
        data = data.encode() if isinstance(data, str) else data
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))

    return pipe


def refusal(operation, *args, **kwargs):
    with pytest.raises(Refused) as caught:
        operation(*args, **kwargs)
    return str(caught.value)


def logged(database, action):
    return [(one.user, one.detail) for one in reversed(read_log(database, Filter(action=action)).entries)]


@pytest.mark.slow
def test_the_first_user_makes_the_books_and_a_refused_one_does_not(db, piped, monkeypatch):
    monkeypatch.setattr(passwords, "hasher", real_hasher)
    for typed, more, said in (
        ("short\n", (), "at least 12"),
        ("", (), "No password was given"),
        (PASSWORD, ("--company", "ALDER"), "There is no company yet"),
    ):
        piped(typed)
        assert said in run("users", "add", "ann", "--role", "admin", *more, "--db", db, status=1).err
        assert "There are no books" in run("users", "list", "--db", db, status=1).err
    piped(f"{PASSWORD}\n")
    assert "Made empty books" in run("users", "add", "ann", "--role", "admin", "--db", db).err
    ((stored,),) = sql(db, "SELECT password_hash FROM office_user")
    assert stored.startswith("$argon2id$v=19$m=65536,")


@pytest.mark.slow
def test_a_password_is_the_same_however_it_is_piped(books, piped):
    password = " crème brûlée twice "
    change_user(books, "zoë", password=password)
    lines = f"{password}\r\nmore\r\n"
    for data in (password, lines, lines.encode("utf-8-sig"), lines.encode("utf-16"), password.replace("è", "e\u0300")):
        piped(data)
        assert signed_in(books, "zoë").name == "Zoë"
    piped(lines.encode("latin-1"))
    assert "not UTF-8" in refusal(signed_in, books, "zoë")


def test_names_that_look_alike_are_one_name(books):
    for name in ("ZOË", "Zoe\u0308", " zoë ", "Ｚoë"):
        assert "already a user called Zoë" in refusal(add_user, books, name, "viewer", None)
        assert sign_in(books, name, PASSWORD) == User("Zoë", Role.admin)
    for name in ("", " ", "=cmd()", "Zo\u200bë", "a\0b", "(unknown)", "x" * 81, "a\udc80"):
        assert refusal(add_user, books, name, "viewer", None).startswith("name: ")
        assert "is wrong" in refusal(sign_in, books, name, PASSWORD)


@pytest.mark.slow
def test_confinement_is_to_what_the_books_have(books, loaded):
    def users(*words, status=0):
        return run("users", *words, "--db", loaded, status=status)

    add = ("add", "ray", "--no-password", "--role")
    assert 'Did you mean "ALDER"?' in users(*add, "clerk", "--company", "ALDR", status=1).err
    assert 'Did you mean "NORTH"?' in users(*add, "viewer", "--reinsurer", "NRTH", status=1).err
    assert "only be a viewer" in users(*add, "clerk", "--reinsurer", "NORTH", status=1).err
    for option in ("--company", "--reinsurer"):
        for blank in ("", " "):
            users(*add, "viewer", option, blank, status=1)
    users(*add, "viewer", "--company", "alder", "--company", "BIRCH", "--reinsurer", "north")
    with books.reading() as connection:
        assert find_user(connection, "RAY").scope == Scope(frozenset({"ALDER", "BIRCH"}), "NORTH")
    assert "only be a viewer" in users("change", "ray", "--role", "clerk", status=1).err
    users("change", "ray", status=2)
    users("change", "ray", "--role", "clerk", "--all-reinsurers", "--company", "BIRCH")
    assert list(users("list", "--format", "csv").rows[0].values()) == [
        "ray",
        "clerk",
        "BIRCH",
        "",
        "none",
        "",
        "active",
    ]
    assert [detail for _, detail in logged(books, "changed a user")] == [
        "ray: role from viewer to clerk",
        "ray: confinement from the share of NORTH in ALDER, BIRCH to BIRCH",
    ]


def test_the_last_admin_stays(books):
    add_user(books, "confined", "admin", PASSWORD, ["ALDER"])
    add_user(books, "program", "admin", None)
    for change in ({"disabled": True}, {"role": "approver"}, {"companies": ["ALDER"]}):
        assert "last admin" in refusal(change_user, books, "zoë", **change)
    add_user(books, "bo", "admin", PASSWORD)

    def disabled(name):
        try:
            return bool(change_user(books, name, disabled=True))
        except Refused:
            return False

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(disabled, ["zoë", "bo"])) == [False, True]


def test_attempts_are_limited_alike_for_users_and_strangers(books, monkeypatch):
    add_user(books, "gone", "clerk", PASSWORD)
    change_user(books, "gone", disabled=True)
    start = attempts.now()
    monkeypatch.setattr(attempts, "now", lambda: start)
    said = [
        [refusal(sign_in, books, name, password) for _ in range(6)]
        for name, password in (("zoë", OTHER), (PASSWORD, OTHER), ("gone", PASSWORD))
    ]
    assert said[0] == said[1] == said[2]
    assert ["too many attempts" in one for one in said[0]] == [False] * 5 + [True]
    assert "Try again in 15 minutes" in refusal(sign_in, books, "ZOË", PASSWORD)
    assert set(logged(books, "failed to sign in")) == {
        ("Zoë", "wrong password"),
        ("(unknown)", "no such user"),
        ("gone", "the user is disabled"),
    }
    for path in books.path.parent.iterdir() if books.path else ():
        assert PASSWORD.encode() not in path.read_bytes() and OTHER.encode() not in path.read_bytes()
    monkeypatch.setattr(attempts, "now", lambda: start + timedelta(minutes=15))
    assert sign_in(books, "zoë", PASSWORD)


@pytest.mark.slow
def test_guesses_sent_together_are_limited_until_there_is_a_new_password(books):
    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(lambda _: sign_in(books, "zoë", PASSWORD), range(8)))
        said = list(pool.map(lambda _: refusal(sign_in, books, "zoë", "a wrong guess"), range(8)))
    assert sum("is wrong" in one for one in said) == 5
    assert "too many" in refusal(change_own_password, books, "zoë", PASSWORD, OTHER)
    change_user(books, "zoë", password=OTHER)
    assert sign_in(books, "zoë", OTHER)


@pytest.mark.slow
def test_one_address_cannot_try_every_name(books, monkeypatch):
    monkeypatch.setattr("treatybook.books.users.signing_in.FOR_AN_ADDRESS", 3)
    for name in "abc":
        sign_in(books, "zoë", PASSWORD, "192.0.2.1")
        assert "is wrong" in refusal(sign_in, books, name, PASSWORD, "192.0.2.1")
    assert "too many" in refusal(sign_in, books, "d", PASSWORD, "192.0.2.1")
    assert sign_in(books, "zoë", PASSWORD, "192.0.2.2")


def test_signing_in_does_not_wait_for_a_writer_and_is_logged_once(books):
    expected = [("Zoë", "with a password"), ("Zoë", "wrong password")]
    with books.writing():
        sign_in(books, "zoë", PASSWORD)
        refusal(sign_in, books, "zoë", OTHER)
        assert logged(books, "sign") == expected
    assert logged(books, "sign") == logged(books, "sign") == expected
    with books.reading() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM audit_event").scalar() == 3


@pytest.mark.slow
def test_a_token_works_until_it_expires_or_is_revoked(books, loaded, monkeypatch):
    def token(*words, status=0):
        return run("users", "token", *words, "--db", loaded, status=status)

    add_user(books, "feed", "clerk", None, ["ALDER"])
    brief, first, second = (
        token("issue", "FEED", "--label", "x", *more).out.strip() for more in (["--days", 1], [], [])
    )
    assert by_token(books, brief) == User("feed", Role.clerk, Scope(frozenset({"ALDER"})))
    assert first not in str(sql(loaded, "SELECT * FROM user_token") + sql(loaded, "SELECT * FROM audit_event"))
    later = (attempts.now() + timedelta(days=1, seconds=1)).isoformat(timespec="seconds")
    monkeypatch.setattr(sys.modules["treatybook.books.users.tokens"], "timestamp", lambda: later)
    token("revoke", 2)
    token("revoke", 10**30, status=1)
    assert [row["status"] for row in token("list", "feed", "--format", "csv").rows] == ["expired", "revoked", "live"]
    assert len({refusal(by_token, books, one) for one in (brief, first, "", second[:-1])}) == 1
    assert by_token(books, second)
    run("users", "disable", "feed", "--db", loaded)
    run("users", "enable", "feed", "--db", loaded)
    refusal(by_token, books, second)
    assert "is wrong" in refusal(sign_in, books, "feed", "")


@pytest.mark.slow
def test_a_command_is_signed_in_by_a_token_or_a_password(books, tmp_path, piped, monkeypatch):
    add_user(books, "bo", "approver", OTHER)
    assert "You must sign in" in refusal(signed_in, books)
    monkeypatch.setenv("TREATYBOOK_TOKEN", issue_token(books, "zoë", "desk"))
    (file := Path(tmp_path, "token")).write_text(issue_token(books, "bo", "desk") + "\r\n", "utf-16")
    piped(OTHER)
    given = ((None, None), ("zoë", None), ("bo", None), (None, file), ("BO", file))
    assert [signed_in(books, *one).name for one in given] == ["Zoë", "Zoë", "bo", "bo", "bo"]
    assert "not that user's" in refusal(signed_in, books, "zoë", file)
    assert logged(books, "signed in")[1:4] == [
        ("Zoë", "with token 1"),
        ("bo", "with a password"),
        ("bo", "with token 2"),
    ]


@pytest.mark.slow
def test_a_backup_carries_users_and_tokens(books, loaded, databases, tmp_path):
    token, restored = issue_token(books, "zoë", "desk"), databases.new()
    run("db", "backup", tmp_path / "copy", "--db", loaded)
    run("db", "restore", tmp_path / "copy", "--db", restored)
    assert by_token(Database(restored), token) == sign_in(Database(restored), "zoë", PASSWORD)
