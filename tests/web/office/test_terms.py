"""The pages under /setup. A face of 500,000 over a retention of 100,000, at 2 per 1,000, costs 800 a year."""

import tomllib
from html import unescape

import pytest
from sqlalchemy import text

from tests.support import run, write_files
from tests.web.office.working import office
from treatybook.books.approval.turning_off import consent_to_turn_off
from treatybook.books.drafting.usual import STARTS
from treatybook.books.users import add_user
from treatybook.store.database import Database
from treatybook.store.migrate import create_books

CHECK = "Check the terms"
COMPANY = {
    "company.code": "OAK",
    "company.name": "Oak Life (invented)",
    "company.currency": "USD",
    "company.accounts_from": "2025Q1",
    "retention[1].amount": "100,000",
    "plans[1].code": "T10",
    "plans[1].kind": "term",
    "plans[1].years": "10",
}
RATES = b"attained_age,rate_per_1000\n" + b"".join(b"%d,2.00\n" % age for age in range(30, 60))
TREATY = {"treaty.code": "OAK-YRT", "reinsurers[1].code": "NORTH", "premium.rates": "rates"}
POLICY = "policy_id,plan,issue_date,issue_age,sex,face_amount,annual_premium\nP1,T10,2025-02-01,40,M,500000,1500\n"
WHOSE = {"company": "OAK", "treaty": "OAK-YRT"}


def send_table(ann, content=RATES, file="rates.csv", **typed):
    return ann.open("/setup/table").press("Read the table", files={"file": (file, content)}, **typed)


def set_up(ann):
    page = ann.open("/setup").click("Set up a company").press(CHECK, **COMPANY).press("Save the company")
    assert "Company OAK is saved" in page.text
    page = send_table(ann)
    assert "It has 30 rates; attained age 30 to 59." in page.text
    page = page.press("Save the table").click("Write a treaty").click("YRT, excess of retention")
    return page.press(CHECK, **TREATY).press("Save the treaty")


def stored(ann, **whose):
    return tomllib.loads(ann.client.get("/setup/terms.toml", params=whose).text)


@pytest.fixture(scope="module")
def closed(on_sqlite, tmp_path_factory):
    db, folder = on_sqlite.new(), tmp_path_factory.mktemp("policies")
    create_books(Database(db))
    with office(db) as server:
        set_up(server.person("admin"))
        write_files(folder, {"policies.csv": POLICY})
        run("load", folder / "policies.csv", "--db", db)
        run("close", "2025Q1", "--db", db)
        yield server


@pytest.fixture(scope="module")
def ann(closed):
    return closed.person("admin")


def test_the_forms_take_empty_books_to_a_bill_under_the_users_name(closed, ann):
    with closed.database.reading() as connection:
        query = "SELECT path, loaded_by FROM source_file JOIN load ON load.key = load_key ORDER BY load_key LIMIT 3"
        paths = ["company OAK (set-up pages)", "rates.csv", "treaty OAK-YRT (set-up pages)"]
        assert connection.execute(text(query)).all() == [(path, "admin") for path in paths]
    assert stored(ann, company="OAK")["layout"] == {"strict": True}
    assert "800.00" in ann.open("/treaty", **WHOSE).text


def test_a_change_shows_what_it_restates_and_is_tried_before_it_is_stored(ann):
    page = ann.open("/treaty", **WHOSE).click("Change the terms").press(CHECK, **{"premium.year_pct": "1: 75, 2: 100"})
    assert "Part of the rate paid, %, from year 1 100 75" in page.text
    assert "OAK-YRT NORTH USD -200.00 0.00 -200.00" in page.text
    assert "1 2025-02-01 OAK-YRT 400,000.00 400,000.00 600.00" in page.press("Try it on this policy", policy="P1").text
    assert "year_pct" not in stored(ann, **WHOSE)["premium"]


@pytest.mark.slow
def test_a_trial_says_what_it_lacks_beside_the_field(ann):
    page = ann.open("/setup/treaty", **WHOSE).press(CHECK)
    assert "nothing to save" in page.text
    assert list(page.press("Try it", face_amount="300,000").problems) == ["issue_age"]
    assert list(page.press("Try it on this policy", policy="P9").problems) == ["policy"]


@pytest.mark.parametrize(
    ("typed", "name", "said"),
    [
        pytest.param({"treaty.code": "oak-yrt"}, "treaty.code", "is a treaty already", marks=pytest.mark.slow),
        pytest.param({"premium.rates": ""}, "premium.rates", "needs a rate table", marks=pytest.mark.slow),
        pytest.param({"premium.rates": "rats"}, "premium.rates", 'Did you mean "rates"?', marks=pytest.mark.slow),
        pytest.param(
            {"reinsurers[1].share_pct": "60"}, "reinsurers[1].share_pct", "add up to 60", marks=pytest.mark.slow
        ),
        ({"reinsurers[1].code": "", "reinsurers[2].name": "X"}, "reinsurers[2].code", "This is needed"),
        pytest.param({"reinsurers[1].code": ""}, "reinsurers[1].code", "This is needed", marks=pytest.mark.slow),
        ({"cover.method": "quota_share"}, "cover.quota_pct", "needs “Quota ceded”"),
        ({"cover.when": "issue_age < 60 AND plann = 1"}, "cover.when", "plann = 1\n" + " " * 23 + "^^^^^"),
        pytest.param({"cover.plans": "T20"}, "cover.plans", "is not a plan of OAK", marks=pytest.mark.slow),
        pytest.param({"premium.year_pct": "50, 100"}, "premium.year_pct", "1: 50, 2: 100", marks=pytest.mark.slow),
    ],
)
def test_a_problem_stands_beside_its_field_and_what_was_typed_is_kept(ann, typed, name, said):
    typed = TREATY | {"treaty.code": "NEW"} | typed
    page = ann.open("/setup/treaty", company="OAK").press(CHECK, **typed)
    assert (page.status, list(page.problems)) == (400, [name]), page.problems
    assert said in unescape(page.problems[name][0])
    assert typed.items() <= page.forms["terms"]["values"].items()


@pytest.mark.slow
def test_a_confined_viewer_reads_only_their_own_terms_and_tables(closed, ann):
    ann.open("/setup/company").press(CHECK, **COMPANY | {"company.code": "ELM", "company.name": ""}).press(
        "Save the company"
    )
    viewer = closed.person("vic", "viewer", companies=["ELM"])
    page = viewer.open("/setup")
    assert list(page.links)[-1] == "ELM"
    assert "OAK" not in page.text
    for path, asked in (("/setup/rates", {"name": "rates"}), ("/setup/terms.toml", WHOSE), ("/setup/terms", WHOSE)):
        assert viewer.open(path, **asked).status == 404


@pytest.fixture
def server(databases):
    db = databases.new()
    create_books(Database(db))
    with office(db) as server:
        set_up(server.person("admin"))
        yield server


@pytest.mark.slow
def test_two_people_get_a_conflict_and_neither_change_is_lost(server):
    ann, bob = server.person("admin"), server.person("bob")
    form = ann.open("/setup/treaty", **WHOSE)
    checked = form.press(CHECK, **{"cover.jumbo_limit": "9,000,000"})
    editor = bob.open("/setup/text", **WHOSE)
    more = editor.forms["terms"]["values"]["text"] + "[recapture]\nafter_years = 10\n"
    editor.press(CHECK, text=more).press("Save the treaty")
    assert checked.press("Save the treaty").status == 409
    page = form.press(CHECK, **{"cover.jumbo_limit": "9,000,000"})
    assert "bob has changed treaty OAK-YRT" in page.text
    page.press("Make my change to the terms as they are now").press("Save the treaty")
    page = ann.open("/setup/treaty", **WHOSE)
    assert "are kept as they are: recapture." in page.text
    page.press(CHECK, **{"treaty.name": "Renamed"}).press("Save the treaty")
    terms = stored(ann, **WHOSE)
    assert (terms["recapture"], terms["cover"]["jumbo_limit"]) == ({"after_years": 10}, 9_000_000)


@pytest.mark.slow
def test_an_amendment_holds_only_what_changes(ann):
    typed = {"effective": "2026-01-01", "applies_to": "all", "premium.per_table_pct": "25", "premium.mode": "annual"}
    form = ann.open("/setup/amendment", **WHOSE)
    assert "Now rates." in form.text
    page = form.press("Continue as text", **{f"amendments[1].{key}": value for key, value in typed.items()})
    [amendment] = tomllib.loads(page.forms["terms"]["values"]["text"])["amendments"]
    assert amendment["premium"] == {"per_table_pct": 25, "mode": "annual"}
    assert "Amended on 2026-01-01" in page.press(CHECK).text


@pytest.mark.slow
@pytest.mark.parametrize("template", STARTS)
def test_each_template_needs_only_what_is_marked(ann, template):
    page = ann.open("/setup/treaty", company="OAK", template=template)
    figures = {"cover.quota_pct": "50", "cover.keep_pct": "20", "profit_commission.refund_pct": "50"}
    figures |= {"modco.interest_pct": "4", **TREATY, "treaty.code": "NEW", "treaty.priority": "0"}
    marked = {name: value for name, value in figures.items() if f'name="{name}" aria-required' in page.response.text}
    page = page.press(CHECK, **marked, **{"treaty.priority": "0"})
    assert not page.problems
    placed = {"placed": "250,000"} if template == "facultative" else {}
    page = page.press("Try it", face_amount="500000", issue_age="40", annual_premium="1000", **placed)
    ceded = {"yrt-excess": "400,000.00", "pool": "400,000.00"}.get(template, "250,000.00")
    assert f"NEW {ceded}" in page.text


@pytest.mark.slow
def test_a_new_version_of_a_table_shows_its_cost_and_a_bad_one_its_place(ann):
    page = send_table(ann, RATES.replace(b"40,2.00", b"40,2.50"), "new.csv", name="rates")
    assert "OAK-YRT NORTH USD 200.00" in page.text
    assert "The rate for attained age 40 2 2.5" in page.text
    assert "discarded" in page.press("Discard it").text
    assert "rates.csv row 12" in send_table(ann, RATES.replace(b"40,2.00", b"40,x")).problems["file"][0]
    assert list(send_table(ann, name="Rates").problems) == ["name"]


@pytest.mark.slow
def test_terms_that_the_books_once_had_are_tried_and_stored_like_any_others(server, tmp_path):
    ann = server.person("admin")
    first = ann.client.get("/setup/terms.toml", params=WHOSE).text
    write_files(tmp_path, {"t.toml": first + "year_pct = 50\n"})
    run("load", tmp_path / "t.toml", "--amend", "--db", server.db)
    page = ann.open("/setup/text", **WHOSE).press(CHECK, text=first)
    assert "400,000.00 800.00" in page.press("Try it", face_amount="500000", issue_age="40").text
    page.press("Save the treaty")
    assert stored(ann, **WHOSE) == tomllib.loads(first)


@pytest.mark.slow
def test_approval_is_not_turned_off_by_one_person(closed, ann):
    on = COMPANY | {"company.code": "ASH", "company.approval": "yes"}
    ann.open("/setup/company").press(CHECK, **on).press("Save the company")
    page = ann.open("/setup/company", company="ASH").press(CHECK, **{"company.approval": "no"})
    assert "needs an approver's consent. Leave it on" in page.problems["company.approval"][0]
    consent_to_turn_off(closed.database, "ASH", add_user(closed.database, "amy", "approver", None))
    page.press(CHECK).press("Save the company")
    assert "approval" not in stored(ann, company="ASH")["company"]
