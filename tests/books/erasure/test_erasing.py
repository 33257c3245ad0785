import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests import small_book
from tests.books.erasure.erasure_book import BOOK, CLAIM, HEADER, POLICIES, book, erase, load, names, traces
from tests.contents import contents, seals, sql
from tests.small_book import COMPANY
from tests.store.freeze import RELEASES
from tests.support import run, write_files
from treatybook.books.erasure import run as erasing
from treatybook.books.erasure.quoting import Quotes, in_file_name
from treatybook.core.problems import Refused
from treatybook.store import purging
from treatybook.store.database import Database
from treatybook.store.erasures import last_erasure

OTHERS = {("P1SP", "Ann Other"), ("P3", "Bob Plain"), ("P5", "Wilma Vortex"), ("P6", "Wilma Vortex")}


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def books(request, tmp_path_factory):
    """Gives fresh copies of the book, from before or after L1 was erased."""
    databases, folder = request.getfixturevalue(f"on_{request.param}"), tmp_path_factory.mktemp("erasure") / "book"
    before = book(databases.new(), folder)
    told = erase(after := databases.new(before), reason="Letter from Mr QUUX of 3 May").out

    def copy(erased=True):
        return databases.new(after if erased else before)

    copy.folder, copy.told = folder, told
    return copy


def test_the_name_and_free_text_go_and_the_rest_stays(books):
    before, db = books(erased=False), books()
    assert {"policy_version", "claim", "payment", "ledger_treaty_line", "source_file"} <= dict(traces(before)).keys()
    assert traces(db) == set()
    assert names(db) == OTHERS
    fields = dict(
        sql(db, "SELECT policy_id || coverage_id, own_fields FROM policy_version, policy WHERE key = policy_key")
    )
    assert fields["P1"] == fields["P1R"] == '{"residence":"CA"}'
    assert fields["P3"] == '{"address":"3 Elm Street","residence":"US"}'
    assert sql(db, "SELECT note FROM payment ORDER BY payment_id") == [("",), ("On account",)]
    assert sql(db, "SELECT note FROM ledger_treaty_line WHERE item = 'adjustment' ORDER BY reference") == [
        ("Adjustment A1 on policy P1: erased.",),
        ("Adjustment A2: Agreed rounding.",),
    ]
    assert seals(db) == seals(before)
    assert sql(db, "SELECT action, company, detail FROM audit_event WHERE action = 'erased'") == [
        ("erased", "OAK", "life L1: Letter from Mr erased of 3 May")
    ]
    with Database(db).reading() as connection:
        assert last_erasure(connection) == 1
    run("verify", "--db", db)
    assert f"the loaded file {books.folder / 'policies.csv'}" in books.told
    assert "or that are not free text: residence" in books.told
    with pytest.raises(Refused, match="append-only"):
        sql(db, "UPDATE policy_version SET name = 'x'")


@pytest.mark.slow
def test_the_money_is_as_it_would_have_been(books, tmp_path):
    before, db = books(erased=False), books()
    assert "a catastrophe cover excludes it" in erase(db, "L5").out
    assert sql(db, "SELECT cause FROM claim ORDER BY claim_id") == [("",), ("war",)]
    for one in (before, db):
        run("close", "2024Q2", "--db", one)
    assert seals(db) == seals(before)
    run("verify", "--db", db)
    run("export", "2024Q1", "--format", "csv", "--out", tmp_path, "--db", db)
    exported = "".join(path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.csv"))
    assert "Bob Plain" in exported
    assert "Quux" not in exported


def test_old_files_change_nothing(books):
    db = books()
    before = contents(db)
    for options in ((), ("--amend",)):
        told = run("load", books.folder, *options, "--db", db).err
        assert "policies.csv row 2: has the name or free text of a person who was erased" in told
        assert "policies.csv row 4: has the name" not in told
    assert contents(db) == before


@pytest.mark.slow
def test_an_amendment_a_new_policy_a_listing_and_an_undo_leave_the_name_out(books, tmp_path):
    db = books()
    more = (
        POLICIES.replace("300000,M,1980", "310000,M,1980")
        + "P7,,L1,Zébedee Quux,T,2024-02-01,9000,M,1980-01-15,9 Xylophone Row,,,,,\n"
    )
    load(db, tmp_path, {"policies.csv": more}, "--amend")
    listed = load(db, tmp_path, {"policies-listed.csv": more}, "--snapshot", "2024-02-28", "--dry-run")
    assert "has name" not in listed.err
    assert "who was erased" in listed.err
    assert (31000000,) in sql(db, "SELECT face_cents FROM policy_version")
    run("undo", 4, "--db", db)
    run("undo", 3, "--db", db)
    assert traces(db) == set()


def test_a_dry_run_shows_who_it_is_and_changes_nothing(books):
    db = books(erased=False)
    before = contents(db)
    told = erase(db, "L1", "--dry-run").out
    assert "would erase life L1 of OAK: Ann Other and Z. Quux; Zébedee Quuux; Zébedee Quux." in told
    assert "Policies: P1, P1 coverage R, P2, P4." in told
    assert "It is a policy, on life L1." in erase(db, "P1", status=1).err
    assert "is not a life of OAK" in erase(db, "L99", status=1).err
    assert "reason: is empty" in erase(db, reason=" ", status=1).err
    with pytest.raises(Refused, match="have changed"):
        erasing.erase(Database(db), "OAK", "L1", "Asked", code="0")
    assert contents(db) == before


@pytest.mark.slow
def test_namesakes_are_told_of_and_once_erased_are_not_alike(books):
    db = books()
    assert "life L6, which may be the same person" in erase(db, "L5").out
    assert ("P6", "Wilma Vortex") in names(db)
    erase(db, "L6")
    assert traces(db, ["vortex", "yak lane"]) == set()
    assert "one person" not in run("exceptions", "--format", "csv", "--db", db).out
    assert "Nothing more to remove" in erase(db, "L6", reason="Wilma Vortex asked again").out
    assert traces(db, ["vortex"]) == set()


@pytest.mark.slow
def test_a_policy_that_was_once_under_the_life(books, tmp_path):
    db = books(erased=False)
    moved = POLICIES.replace("P4,,L1,Zébedee Quuux", "P4,,L4,Cy Right").replace("P5,,L5", "P5,,L6")
    load(db, tmp_path, {"policies.csv": moved}, "--amend")
    erase(db, "L1")
    erase(db, "L5")
    assert {one for one in names(db) if one[0] in ("P4", "P5")} == {("P4", "Cy Right")}
    before = contents(db)
    load(db, tmp_path, {"policies.csv": moved})
    assert contents(db) == before


WAITING = {
    "policies-new.csv": "Policies of Ulric Jabberwock\n"
    + HEADER.replace("\n", ",phone\n")
    + "P8,,L8,Ulric Jabberwock,NEW,2024-04-01,300000,M,1960-01-15,8 Zither Way,,,,,,555 0199\n"
    + "P9,,L8,Jabberwock, Ulric,T,2024-04-01,300000,M,1960-01-15,8 Zither Way,,,,,,555 0199\n"
    + "P13,,L8,Ulric,Jabberwock,T,2024-04-01,300000,M,1960-01-15,8 Zither Way,,,,,,\n"
    + "P10,,L10,Di Stays,NEW,2024-04-01,300000,F,1961-01-15,1 Elm Street,Ulric Jabberwock,,,,,\n",
    "claims-new.csv": CLAIM + "C8,P8,2024-05-01,pending,2024-05-05,Kazoo accident,\n",
}
IN_SUSPENSE = ("ulric", "jabberwock", "zither", "555 0199", "kazoo")
SUSPEND = ("--suspend", "--max-suspended", "100")


def test_somebody_who_is_only_in_suspense(books, tmp_path):
    db = books()
    load(db, tmp_path, WAITING, *SUSPEND)
    assert "5 rows in suspense" in erase(db, "L8").out
    assert traces(db, IN_SUSPENSE) == set()
    assert "who was erased" in load(db, tmp_path, WAITING, *SUSPEND).err
    assert traces(db, IN_SUSPENSE) == set()
    assert sql(db, "SELECT count(*) FROM suspended_row") == [(5,)]
    company = BOOK["companies/OAK.toml"] + '[plans.NEW]\nkind = "term"\nyears = 10\n'
    run("load", write_files(tmp_path, {"companies/OAK.toml": company}) / "companies/OAK.toml", "--amend", "--db", db)
    assert [row["policy_id"] for row in run("suspense", "--format", "csv", "--db", db).rows] == ["P9", "P13"]
    assert names(db) == OTHERS | {("P10", "Di Stays")}
    load(
        db,
        tmp_path,
        {name: re.sub("Jabberwock, Ulric|Ulric,Jabberwock", "U J", text) for name, text in WAITING.items()},
    )
    assert run("suspense", "--format", "csv", "--db", db).rows == []
    assert traces(db, IN_SUSPENSE) == set()


@pytest.mark.slow
def test_rows_that_are_suspended_or_dismissed_before_or_after(books, tmp_path):
    db = books(erased=False)
    differing = {"policies.csv": POLICIES.replace("Zébedee Quux,T,2020", "Zeb Quux,T,2019")}
    load(db, tmp_path, differing, *SUSPEND)
    run("suspense", "--dismiss", 1, "--reason", "His xylophone teacher says so", "--db", db)
    problem = "policy_id P1 differs: address was 9 Xylophone Row\nZ\u00e9bedee Quux is late"
    sql(db, "INSERT INTO job_run VALUES (1, 'nightly', 0, '', '', '', '', 'failed', '{}', :problem)", problem=problem)
    erase(db)
    assert traces(db) == set()
    assert "dismissed" in load(db, tmp_path, differing, *SUSPEND).err
    wrong = HEADER + "P11,,L1,Zébedee Quux,T,never,9000,M,1980-01-15,9 Xylophone Row,,,,,\n"
    load(
        db,
        tmp_path,
        {"policies-more.csv": wrong + "P12,,L1,Quux, Zébedee,T,2024-04-01,9000,M,1980-01-15,x,,,,,\n"},
        *SUSPEND,
    )
    assert {"P11", "P12"} <= {row["policy_id"] for row in run("suspense", "--format", "csv", "--db", db).rows}
    assert traces(db) == set()


def test_a_reader_of_the_old_books_leaves_it_unfinished(books, monkeypatch):
    db = books(erased=False)
    monkeypatch.setattr(purging, "WAIT_SECONDS", 0)
    with Database(db).connected() as server:
        with Database(db).reading() as reader:
            assert last_erasure(reader) == 0
            assert "Then run this command again" in erase(db, status=1).err
        assert names(db) == OTHERS
        last_erasure(server)
        server.rollback()
        monkeypatch.undo()
        assert "Nothing more to remove" in erase(db).out
        assert traces(db) == set()


@pytest.mark.slow
def test_a_crash_midway_leaves_the_guards_and_the_books(books):
    db = books(erased=False)
    before = contents(db)
    dying = (
        "import os, sys; from sqlalchemy import Engine, event; from treatybook.cli import main\n"
        "event.listen(Engine, 'after_cursor_execute', lambda *a: a[2].startswith('UPDATE claim') and os._exit(9))\n"
        "main(['erase', '--company', 'OAK', '--life', 'L1', '--reason', 'Asked', '--db', sys.argv[1]])"
    )
    assert subprocess.run([sys.executable, "-c", dying, db]).returncode == 9
    assert contents(db) == before
    for statement in ("UPDATE policy_version SET name = 'x'", "UPDATE claim SET cause = 'x'"):
        with pytest.raises(Refused, match="append-only"):
            sql(db, statement)


@pytest.mark.slow
def test_the_first_releases_books_still_verify(tmp_path):
    shutil.unpack_archive(min(RELEASES.glob("*.zip")), tmp_path)
    db = tmp_path / "books.db"
    run("db", "upgrade", "--db", db)
    with closing(sqlite3.connect(db)) as connection:
        company, life, name = connection.execute(
            "SELECT code, life_id, name FROM claim JOIN policy_version USING (policy_key), life, company "
            "WHERE life.key = life_key AND company.key = life.company_key AND name <> '' ORDER BY claim_id"
        ).fetchone()
    told = run("erase", "--company", company, "--life", life, "--reason", "Asked", "--db", db).out
    assert "Warning" in told or traces(db, [name.lower()]) == set()
    assert "no differences" in run("verify", "--db", db).err


@pytest.mark.slow
def test_a_life_with_no_id_in_a_file_that_a_layout_reshapes(db, tmp_path):
    layout = '[layout]\nrepeated_for = ["Re"]\n[layout.derive]\nname = \'First & " " & Last\'\n'
    header = "policy_id,life_id,First,Last,plan,issue_date,face_amount,sex,birth_date,Re\n"
    rows = [("P1,,Ulric,Jabberwock,T", "A"), ("P2,P1,Di,Stays,T", "A"), *(("P3,,Zeb,Quux,NEW", one) for one in "AB")]
    policies = header + "".join(f"{start},2020-02-01,300000,M,1980-01-15,{end}\n" for start, end in rows)
    terms = {name: text for name, text in BOOK.items() if name.startswith("tables")}
    files = {"companies/OAK.toml": COMPANY + layout, "policies.csv": policies}
    run("load", write_files(tmp_path, terms | files), *SUSPEND, "--db", db)
    assert 'give the life as "policy P1"' in erase(db, "P1", "--dry-run").out
    assert "Erased the life of policy P1" in erase(db, "policy P1").out
    assert sql(db, "SELECT count(*) FROM suspended_row WHERE repeats LIKE '%Quux%'") == [(1,)]
    erase(db, "P3", reason="Zeb Quux asked")
    load(db, tmp_path, {"policies.csv": policies}, *SUSPEND)
    assert traces(db, ["ulric", "jabberwock", "zeb", "quux"]) == set()
    assert names(db) == {("P2", "Di Stays")}
    assert sql(db, "SELECT readable FROM suspended_row") == [(1,)]


@pytest.mark.slow
def test_a_name_without_accents_and_a_surname_in_a_files_name_go_too(on_sqlite, tmp_path):
    db, header = (
        small_book.book(
            tmp_path, [], files={"companies/OAK.toml": COMPANY + '[fields.address]\ntype = "text"\ndefault = "-"\n'}
        ),
        "policy_id,life_id,name,plan,issue_date,face_amount,sex,birth_date,address\n",
    )

    def row(number, life="LX", name="Zoë Drăgulescu", plan="T", address=""):
        return f"{number},{life},{name},{plan},2020-02-01,300000,F,1980-01-15,{address}\n"

    others = row("X2", "LY", "Bob Plain", address="Care of Zoe Dragulescu")
    files = {"policies-dragulescu.csv": header + row("X1") + row("X3", plan="NEW"), "policies-2.csv": header + others}
    load(db, tmp_path, files, "--suspend")
    erase(db, "LX")
    assert traces(db, ["gulescu"]) == set()
    load(db, tmp_path, {"policies_Zoe_Dragulescu.csv": header + row("X4") + row("X5", plan="NEW")}, "--suspend")
    assert traces(db, ["gulescu"]) == set()


def test_other_spellings_of_a_name():
    assert Quotes(["Søren O'Brién-Weiß"]).removed("O'BRIEN-WEISS, SOREN rang") == "erased rang"
    assert Quotes(["Jörg Müller"]).removed("Joerg Mueller and Jorg Muller") == "erased and erased"
    assert in_file_name(["Renée Quaxberg"], "in/policies-ReneeQuaxberg2026.csv") == "in/policies-erased2026.csv"
