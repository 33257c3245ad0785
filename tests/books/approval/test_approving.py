"""A period closes only on a second person's approval of exactly its figures."""

import re

import pytest

from tests.books.approval.office import NEWS, REQUIRING, Office
from tests.contents import closed, sql
from tests.small_book import COMPANY, HEADER, TREATY, policy, rates
from treatybook import Books
from treatybook.books.approval import may_approve, standing
from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused
from treatybook.core.users import Role, User
from treatybook.store.database import Database
from treatybook.store.stamps import acting_as

slow = pytest.mark.slow
LATER = {"transactions.csv": NEWS + "OAK,A,lapse,2024-06-01\n"}
BAD_ROW = {"transactions.csv": NEWS + "OAK,Z,lapse,2024-02-01\n"}


def looked_at(office, period="2024Q1"):
    with Database(office.db).reading() as connection:
        return standing(connection, "OAK", parse_period(period))


def why_not(office, period="2024Q1", name="ann"):
    with Database(office.db).reading() as connection:
        return " ".join(map(str, may_approve(connection, "OAK", parse_period(period), User(name, Role.approver))))


def code_of(office, period="2024Q1"):
    return re.findall(r"figures is (\w{12})", office.close(period, "--dry-run").err)[-1]


def test_a_close_rests_on_an_approval_of_exactly_its_figures(databases, tmp_path):
    office = Office.opened(tmp_path, databases.new())
    assert "OAK 2024Q1 was not closed, since it awaits approval" in office.run("close", "2024Q1", status=1).err
    assert closed(office.db) == ["ELM 2024Q1"]
    assert "792.00" in office.approve().out
    office.load({"tables/rates.csv": rates(2)}, "--amend", by="bob")
    refusal = office.close(status=1).err
    assert "YRT RE: net from 792.00 to 1,584.00; premium from 880.00 to 1,760.00; allowance from -88.00 to" in refusal
    assert "Since the approval: load 2 by bob" in refusal
    assert closed(office.db) == ["ELM 2024Q1"]
    office.approve()
    office.load(LATER, by="cy")
    assert "It rests on the approval of ann" in office.close().err
    assert office.statuses() == [("2024Q1", "ann", "replaced"), ("2024Q1", "ann", "closed")]
    assert "no differences" in office.run("verify").err


def test_the_api_is_held_to_it(office):
    with pytest.raises(Refused, match="awaits approval"):
        Books(Database(office.db)).close("2024Q1", "OAK")


@pytest.mark.parametrize(
    ("period", "by", "said"),
    [
        ("2024Q1", None, "must sign in"),
        ("2024Q1", "cy", "cy is a clerk, not an approver"),
        ("2024Q1", "di", "di is confined to ELM"),
        ("2024-01", "ann", "has no accounts of its own"),
        ("2023Q4", "ann", "before the accounts of OAK start"),
        ("2199Q4", "ann", "cannot be approved yet"),
    ],
)
def test_what_cannot_be_approved(office, period, by, said):
    assert said in office.approve(period, by=by, status=1).err


@pytest.mark.parametrize(
    ("files", "options", "bars"),
    [
        (LATER, (), True),
        pytest.param({"tables/rates.csv": rates(2)}, ("--amend",), True, marks=slow),
        pytest.param({"tables/unused.csv": rates(2)}, (), False, marks=slow),
        ({"policies.csv": HEADER + policy("E").replace("OAK", "ELM")}, (), False),
        pytest.param({"policies.csv": HEADER + policy("B")}, (), True, marks=slow),
        pytest.param({"treaties/YRT.toml": TREATY.replace("= 10\n", "= 11\n")}, ("--amend",), True, marks=slow),
        pytest.param({"treaties/E.toml": TREATY.replace("OAK", "ELM")}, (), False, marks=slow),
        pytest.param(BAD_ROW, ("--suspend",), True, marks=slow),
    ],
)
def test_whoever_changed_the_period_cannot_approve_it(office, files, options, bars):
    with acting_as("ANN"):
        office.load(files, *options)
    assert ("having changed what it rests on: load 2" in why_not(office)) == bars
    assert not why_not(office, name="bob")


@slow
def test_an_undo_and_a_dismissal_are_changes_until_the_next_close(office):
    office.load(LATER, by="cy")
    office.load(BAD_ROW, "--suspend", by="cy")
    office.run("suspense", "--dismiss", 1, "--reason", "Not ours", by="ann")
    assert "the dismissal of row 1 from suspense" in office.approve(status=1).err
    office.approve(by="bob")
    office.close()
    assert not why_not(office, "2024Q2")
    office.run("undo", 2, by="ann")
    assert "the undo of load 2" in why_not(office, "2024Q2")


@slow
def test_a_record_that_was_loaded_ahead_bars_only_its_own_period(office):
    office.load({"transactions.csv": NEWS + "OAK,A,lapse,2024-08-01\n"}, by="ann")
    office.approve(by="bob")
    office.close()
    assert not why_not(office, "2024Q2")
    assert "load 2" in why_not(office, "2024Q3")


@slow
def test_the_code_of_a_draft_holds_the_approver_to_what_was_read(office):
    code = code_of(office)
    office.load({"policies.csv": HEADER + policy("B")})
    refusal = office.approve("2024Q1", "--draft", code, status=1).err
    assert f"its figures are not those of the draft {code}" in refusal
    assert "is not the code of a draft" in office.approve("2024Q1", "--draft", "", status=1).err
    assert "was not closed, since its figures are not those" in office.close("2024Q1", "--draft", code, status=1).err
    office.run("undo", 2)
    assert f"approved by ann, code {code}" in office.approve("2024Q1", "--draft", code.upper()).err
    assert "OAK 2024Q1 closed" in office.close("2024Q1", "--draft", code).err


@slow
def test_a_withdrawn_approval_does_not_close(office):
    office.approve()
    assert "was already approved" in office.approve().err
    office.approve("2024Q1", "--withdraw", by="cy", status=1)
    office.run("approve", "2024Q1", "--withdraw", by="bob")
    assert "bob withdrew its approval" in office.close(status=1).err
    assert not looked_at(office).is_approved
    office.run("approve", "2024Q1", by="ann")
    office.close()
    assert "is closed, so its approval cannot be withdrawn" in office.approve("2024Q1", "--withdraw", status=1).err
    assert office.statuses() == [("2024Q1", "ann", "withdrawn"), ("2024Q1", "ann", "closed")]


@slow
def test_a_quarter_of_months_closes_as_far_as_its_approvals_hold(tmp_path):
    office = Office.opened(tmp_path, files={"companies/OAK.toml": REQUIRING.replace("2024Q1", "2024-01")})
    assert "is of an earlier period" in office.approve("2024Q1", "--draft", code_of(office, "2024-01"), status=1).err
    office.approve("2024Q1", "--draft", code_of(office))
    office.load({"policies.csv": HEADER + policy("E").replace("OAK", "ELM")})
    seen = looked_at(office)
    assert (seen.is_approved, seen.since, [one.net_cents for one in seen.accounts]) == (True, (), [79200])
    office.load({"policies.csv": HEADER + policy("B", issued="2024-03-05")}, by="cy")
    assert [(one.what, one.by) for one in looked_at(office).since] == [("load 3", "cy")]
    assert "OAK 2024-03 was not closed" in office.close(status=1).err
    assert closed(office.db) == ["OAK 2024-01", "OAK 2024-02"]
    office.approve()
    office.close()
    assert [status for *_, status in office.statuses()] == ["closed", "closed", "replaced", "closed"]


@slow
def test_a_new_row_in_suspense_spoils_an_approval(office):
    office.approve()
    office.load(BAD_ROW, "--suspend")
    assert "No total has moved, but there are changes in the rows in suspense" in (
        office.close("2024Q1", "--allow-open-items", status=1).err
    )
    assert "Open item 1" in office.approve().err
    office.close("2024Q1", "--allow-open-items")


@slow
def test_turning_it_off_takes_two_people(office):
    off = {"companies/OAK.toml": COMPANY}
    assert "needs an approver's consent" in office.load(off, "--amend", by="bob", status=1).err
    office.run("approve", "--turn-off", by="cy", status=1)
    office.run("approve", "--turn-off", by="bob")
    assert "only bob has consented" in office.load(off, "--amend", by="bob", status=1).err
    office.load(off, "--amend")
    assert not looked_at(office).required
    office.run("undo", 2)
    assert "needs an approver's consent" in office.run("undo", 3, status=1).err


@slow
def test_every_way_of_turning_it_off_needs_a_consent_that_stands(office):
    on, off = ({"companies/ELM.toml": one.replace("OAK", "ELM")} for one in (REQUIRING, COMPANY))
    office.load(on, "--amend")
    ways = [
        ("undo", 2),
        ("load", office.home / "book", "--revert"),
        ("load", office.home / "book", "--amend", "--revert"),
    ]
    for way in ways:
        assert "turn approval off for ELM" in office.run(*way, status=1).err
    office.run("approve", "--turn-off", by="di")
    office.run("approve", "--turn-off", "--withdraw", "--company", "ELM", by="ann")
    office.load(off, "--amend", status=1)
    office.run("approve", "--turn-off", by="di")
    office.run("undo", 2, "--dry-run")
    office.run("undo", 2)
    assert "turn approval off for OAK" in office.run("undo", 1, status=1).err


@slow
def test_the_key_changes_neither_other_books_nor_what_billing_reads(office):
    office.run("close", "2024Q1", "--company", "ELM")
    office.load({"companies/ELM.toml": REQUIRING.replace("OAK", "ELM")}, "--amend")
    office.run("approve", "2024Q2", by="di")
    office.run("close", "2024Q2", "--company", "ELM")
    assert len(set(sql(office.db, "SELECT terms_digest FROM closed_period"))) == 1
    documents = sql(office.db, "SELECT document FROM company_version WHERE company_key = 1 ORDER BY source_key")
    assert ["approval" in one for (one,) in documents] == [False, True]


@slow
def test_a_confined_user_signs_only_for_their_own_company(office):
    office.load(LATER, by="di", status=1)
    assert (
        "cannot load terms or tables" in office.load({"tables/rates.csv": rates(2)}, "--amend", by="di", status=1).err
    )
    office.load({"policies.csv": HEADER + policy("E").replace("OAK", "ELM")}, by="di")
    assert "di is confined to ELM" in office.run("undo", 2, by="di", status=1).err
    office.run("close", "2024Q1", by="di")
    assert sql(office.db, "SELECT company_key, closed_by FROM closed_period") == [(1, "di")]


@slow
def test_only_an_admin_signs_a_change_of_terms(office):
    dearer = {"tables/rates.csv": rates(2)}
    assert "would change terms or a table" in office.load(dearer, "--amend", by="cy", status=1).err
    office.load(dearer, "--amend")
    assert "which cy may not change" in office.run("undo", 2, by="cy", status=1).err
    office.load(dearer | LATER, by="cy")
