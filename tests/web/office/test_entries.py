"""Entering, correcting and withdrawing a record on the pages."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from decimal import Decimal

import pytest

from tests import small_book, worksheet_book
from tests.contents import sql
from tests.support import EXAMPLE, run, write_files
from tests.web.office.working import Seen, office
from treatybook.books.entering import entries
from treatybook.books.entering.records import ENTERED, Records
from treatybook.core.problems import Refused
from treatybook.store.database import Database
from treatybook.store.terms import company_keys, last_source_key, read_company

ACCOUNT = {"treaty": "ALDER-YRT", "reinsurer": "NORTH"}
PAYMENT = ACCOUNT | {"payment_id": "R-009", "payment_date": "2025-05-01", "amount": "10"}


def listed(db, *command):
    return list(csv.DictReader(io.StringIO(run(*command, "--format", "csv", "--db", db).out)))


def loads(db):
    return sql(db, "SELECT count(*) FROM load")[0][0]


def form_for(person, kind, **given):
    return person.open("/enter", company="ALDER", kind=kind, **given)


def corrected(page, **typed):
    return page.press("Review the correction", **typed).press("Store the correction")


def stored(page, **typed):
    """As a program would, with no review."""
    form = page.forms["correct"]
    values = form["values"] | typed | {"_form": ""}
    return Seen(page.client, page.client.post(form["action"].replace("/review", "/confirm"), data=values))


@pytest.fixture(scope="module")
def server(on_sqlite):
    with office(on_sqlite.example("2025Q1")) as server:
        yield server


@pytest.fixture(scope="module")
def clerk(server):
    return server.person("carol", "clerk", companies=["ALDER"])


def test_a_statement_is_paid_from_the_balances(server, clerk):
    before = listed(server.db, "balances", "--company", "ALDER")[0]
    form, other = (clerk.open("/balances", company="ALDER").click("Record the payment") for _ in range(2))
    assert form.forms["entry"]["values"]["amount"] == before["balance"].lstrip("-") != "0.00"
    done, twice = form.press("Record the payment"), other.press("Record the payment")
    assert "The payment is recorded" in done.text
    assert "entered by carol" in done.text
    assert listed(server.db, "balances", "--company", "ALDER")[0]["balance"] == "0.00"
    assert (twice.status, "P2 is free" in twice.problems["payment_id"][0]) == (409, True)
    assert "P1 has been taken by one of" in twice.text
    assert "payment P1, entered by carol" in done.text
    again = twice.press("Check it first", payment_id="P2")
    assert "Nothing is unpaid on this account" in again.problems["confirmed"][0]
    assert "P1 is for the same amount" in again.press("Check it first", confirmed="yes").text
    assert sql(server.db, "SELECT loaded_by FROM load ORDER BY key DESC")[0] == ("carol",)
    assert done.click(f"Undo load {loads(server.db)}").status == 200


def test_the_direction_of_a_payment_is_in_words(server, clerk):
    form = form_for(clerk, "payments", **PAYMENT | {"amount": ""})
    assert form.press("Record the payment", amount="-5").problems.keys() == {"amount", "direction"}
    assert (
        "is not in USD" in form.press("Check it first", amount="€5", direction="from_reinsurer").problems["amount"][0]
    )
    page = form.press("Record the payment", amount="1,200.01", direction="from_reinsurer")
    page = page.press("Record the payment", confirmed="yes")
    assert "The reinsurer paid us" in page.text
    assert sql(server.db, "SELECT amount_cents FROM payment WHERE payment_id = 'R-009'") == [(-120001,)]
    assert form_for(clerk, "payments").forms["entry"]["values"]["payment_id"] == "R-010"


@pytest.mark.slow
def test_each_problem_is_beside_its_field_and_nothing_is_stored(server, clerk):
    form, before = form_for(clerk, "transactions"), loads(server.db)
    page = form.press("Record the transaction", policy_id="999", type="face_change", effective_date="2025-05-01")
    assert page.problems.keys() == {"policy_id", "amount"}
    page = page.press("Record the transaction", policy_id="001", amount="5", effective_date="soon")
    assert page.problems.keys() == {"effective_date"}
    [early] = page.press("Record the transaction", effective_date="2001-01-01").problems["effective_date"]
    assert "in policies.csv row 2" in early
    assert form.press("Record the transaction").problems.keys() == {"policy_id", "type", "effective_date"}
    assert "passes the checks" in page.press("Check it first", effective_date="2025-05-01").text
    assert loads(server.db) == before


def test_a_confined_clerk_reaches_no_other_company(server, clerk):
    theirs, life = "B7", {"sex": "F", "issue_age": "40", "risk_class": "STD", "issue_date": "2025-05-01"}
    [(plan,), *_] = sql(server.db, "SELECT plan FROM policy_version WHERE company_key = 2")
    policy = life | {"policy_id": theirs, "plan": plan, "face_amount": "1000", "annual_premium": "9"}
    entries.enter(server.database, "BIRCH", "policies", policy)
    for path in ("/enter", "/entry", "/entries", "/balances"):
        assert clerk.open(path, company="BIRCH").status == 404
    assert clerk.open("/entry", kind="policies", policy_id=theirs).status == 404
    assert "No record matches" in clerk.open("/entries", q=theirs).text
    row = {"company": "BIRCH", "policy_id": theirs, "type": "lapse", "effective_date": "2025-05-01"}
    answer = clerk.client.post("/api/enter/record", params={"kind": "transactions"}, data=row)
    assert "is not a policy of ALDER" in answer.json()["problems"][0]


@pytest.mark.slow
def test_a_record_is_never_replaced_or_skipped_by_entering_it_again(server, clerk):
    lapse, before = {"policy_id": "006", "type": "lapse", "effective_date": "20 Sep 2024"}, loads(server.db)
    for reported in ("2025-02-11", ""):
        page = form_for(clerk, "transactions").press("Record the transaction", **lapse, reported_date=reported)
        assert (page.status, list(page.problems)) == (409, ["effective_date"])
    claim = {"claim_id": "C3", "policy_id": "018", "date_of_death": "2025-07-08", "status_date": "2025-09-01"}
    assert "claim_id" in form_for(clerk, "claims").press("Record the claim", **claim, status="denied").problems
    assert loads(server.db) == before


@pytest.mark.slow
def test_a_correction_shows_what_it_restates_and_loses_to_an_earlier_one(databases):
    with office(databases.example("2025Q1")) as server:
        db, clerk = server.db, server.person("carol", "clerk")
        page, before = clerk.open("/entries", q="006", kind="transactions").click("Open it"), loads(db)
        review = page.press("Review the correction", effective_date="2024-08-20")
        assert "Undo load 1" not in page.links
        assert "Effective date 2024-09-20 2024-08-20" in review.text
        assert ("would be restated" in review.text, loads(db)) == (True, before)
        other = stored(page, reported_date="2025-02-12")
        late = review.press("Store the correction")
        assert (late.status, "changed since you opened it, last by carol" in late.text) == (409, True)
        assert late.forms["correct"]["values"]["effective_date"] == "2024-08-20"
        assert "from 2025-02-11 to 2025-02-12" in late.problems["reported_date"][0]
        assert "Nothing differs" in other.press("Review the correction").text
        # Going back to what a file first said is not skipped as an old row.
        moved = stored(stored(other, reported_date="2025-02-11"), effective_date="2024-08-20")
        assert "The transaction is corrected" in moved.text
        assert (
            "Such a record" in moved.press("Review the correction", policy_id="007", effective_date="2024-06-30").text
        )
        gone = moved.press("Review the withdrawal").press("Withdraw it")
        assert "It is withdrawn" in gone.text
        assert listed(db, "cessions", "--policy", "006", "--as-of", "2025-01-01")
        assert "is now back" in gone.click("Enter it again").press("Record the transaction").text
        [ended, *_] = listed(db, "cessions", "--policy", "006", "--status", "ended")
        assert ended["end_date"] == "2024-08-20"
        assert "entered by carol" in run("explain", "006", "--company", "ALDER", "--db", db).out


@pytest.mark.slow
def test_a_claim_goes_from_status_to_status(databases):
    with office(databases.example()) as server:
        db, clerk = server.db, server.person("carol", "clerk")

        def claim():
            rows = listed(db, "claims", "--company", "ALDER", "--policy", "001")
            return {(one["claim_id"], one["status"], one["date_of_death"]) for one in rows}

        form = clerk.open("/policy", company="ALDER", policy="001").click("Enter a claim")
        page = form.press("Record the claim", date_of_death="2025-05-01", status="pending", status_date="2025-05-09")
        assert claim() == {("C5", "pending", "2025-05-01")}
        assert "The oldest is C5, pending since 2025-05-09" in clerk.open("/").text
        following = clerk.open("/claims").click("C5").click("Next status")
        paid = following.press("Record the status", status="paid", status_date="2025-05-09")
        assert following.press("Record the status", status="denied", status_date="2025-06-01").status == 409
        assert page.press("Review the correction", cause="stroke").status == 409
        paid = corrected(paid, date_of_death="2025-05-02", claim_id="C9")
        assert claim() == {("C9", "paid", "2025-05-02")}
        assert "claim_id" in paid.press("Review the correction", claim_id="C1").problems
        assert paid.press("Review the correction", status="pending").status == 409
        paid.press("Review the withdrawal").press("Withdraw it")
        assert claim() == {("C9", "pending", "2025-05-02")}
        page = clerk.open("/entries", q="C9").click("Open it")
        for status in ("denied", "pending"):
            page = stored(page, status=status)
            assert claim() == {("C9", status, "2025-05-02")}


@pytest.mark.slow
def test_of_two_who_take_one_id_at_once_one_is_told(loaded):
    def enter(amount):
        try:
            typed = PAYMENT | {"amount": amount}
            return entries.enter(Database(loaded), "ALDER", "payments", typed, confirmed=True).after["amount"]
        except Refused as refused:
            return refused.problems[0].kind

    with ThreadPoolExecutor(2) as pool:
        stored, told = sorted(pool.map(enter, ["1", "2"]))
    assert told == "conflict"
    assert sql(loaded, "SELECT amount_cents FROM payment") == [(100 * int(stored[0]),)]


@pytest.mark.slow
def test_a_renumbering_is_corrected_under_the_number_that_it_gave(server, clerk):
    form = form_for(clerk, "transactions", policy_id="002", type="renumber", effective_date="2026-01-01")
    page = form.press("Record the transaction", value="Z/1 &x")
    stored(page, value="Z2")
    assert "Policy: Z2" in clerk.open("/entry", kind="policies", policy_id="002").text


@pytest.mark.slow
def test_every_stored_record_reads_back_as_it_was_loaded(on_sqlite, rider_db):
    for db in (on_sqlite.example(), on_sqlite.new(like=rider_db)):
        database, found = Database(db), []
        with database.reading() as connection:
            for code, key in company_keys(connection).items():
                company = read_company(connection, key, last_source_key(connection))
                words = [one for (one,) in sql(db, f"SELECT DISTINCT policy_id FROM policy WHERE company_key = {key}")]
                for kind in ENTERED.values():
                    records = Records(connection, key, company, kind)
                    for word in words[-4:] if kind.name in ("policies", "transactions") else [""]:
                        some = (records.find(one.values) for one in records.listed(word, slice(3))[0])
                        found += [(code, kind.name, one) for one in some if not one.void]
        assert len(found) > 5
        for code, kind, one in found:
            with pytest.raises(Refused, match="Nothing differs"):
                entries.correct(database, code, kind, one.values, one.values, one.seen, keep=False)


@pytest.mark.slow
def test_a_policy_and_an_adjustment_are_entered(server, clerk):
    life = {"sex": "F", "birth_date": "1980-01-01", "risk_class": "STD", "plan": "T20", "issue_date": "2025-02-01"}
    assert (
        form_for(clerk, "policies").press("Record the policy", policy_id="001", face_amount="1", **life).status == 409
    )
    page = form_for(clerk, "policies").press("Record the policy", policy_id="N1", face_amount="900,000", **life)
    stored(page, face_amount="950000")
    assert {one["face_amount"] for one in listed(server.db, "cessions", "--policy", "N1")} == {"950000.00"}
    form, dated = form_for(clerk, "adjustments", **ACCOUNT), {"effective_date": "2025-02-01", "reason": "Fees"}
    form.press("Record the adjustment", amount="150", direction="from_reinsurer", **dated)
    page = form.press("Record the adjustment", adjustment_id="A2", reverses="A1", **dated)
    assert "is recorded" in page.text
    assert sql(server.db, "SELECT amount_cents FROM adjustment ORDER BY adjustment_id") == [(-15000,), (0,)]


@pytest.mark.slow
def test_the_figures_that_a_close_lacks_are_on_the_to_do_list(tmp_path):
    files = {"treaties/YRT.toml": worksheet_book.YRT}
    with office(small_book.book(tmp_path, map(small_book.policy, "123"), files=files)) as server:
        clerk, entered = server.person("carol", "clerk"), []
        while links := [to for one, to in clerk.open("/").links.items() if one.startswith("Enter the figure")]:
            form = clerk.open(links[0])
            values = form.forms["entry"]["values"]
            if values["name"] == "prime":
                assert "percent sign" in form.press("Record the reported figure", value="4").problems["value"][0]
            assert (
                form.press("Record the reported figure", value="4%" if values["name"] == "prime" else "9").status == 200
            )
            entered.append((values["name"], values["date"]))
        assert {("reserve_held", "2023-12-31"), ("reserve_held", "2024-03-31"), ("expenses", "2024-03-31")} <= set(
            entered
        )
        assert len(entered) == len(set(entered)) <= 4
        run("close", "2024Q1", "--db", server.db)
        page = corrected(clerk.open("/entries", q="expenses").click("Open it"), value="1,009.50")
        assert "the close of 2024Q2 posts any difference" in page.text
        assert "is not in USD" in page.press("Review the correction", value="€9").problems["value"][0]
        assert "Write 1.1250 or 1125" in page.press("Review the correction", value="1.125").problems["value"][0]
        assert [one["value"] for one in listed(server.db, "figures", "--name", "expenses")] == ["1009.5"]


@pytest.mark.slow
def test_a_cash_call_is_met(on_sqlite, tmp_path):
    db, name = on_sqlite.example(), "treaties/ALDER-YRT.toml"
    terms = (EXAMPLE / name).read_text() + "\n[settlement]\ncash_claims_above = 1000\n"
    run("load", write_files(tmp_path, {name: terms}) / name, "--amend", "--db", db)
    with office(db) as server:
        clerk, [first, *_] = server.person("carol", "clerk"), listed(db, "balances", "--show", "cash_claims")
        clerk.open("/").click("Cash calls").click("Record the payment").press("Record the payment")
        [paid] = listed(db, "balances", "--show", "payments")
        assert (paid["amount"], paid["claim_id"]) == (f"-{first['to_call']}", first["claim_id"])


@pytest.mark.slow
def test_an_amount_in_another_currency_or_with_two_readings_is_refused(server):
    life = {"sex": "F", "issue_age": "40", "risk_class": "STD", "plan": "T20", "issue_date": "2025-02-01"}
    day, policy = "2025-05-01", {"policy_id": "001"}
    for kind, name, typed in (
        ("payments", "amount", PAYMENT | {"payment_id": "X"}),
        ("adjustments", "amount", ACCOUNT | {"adjustment_id": "X", "effective_date": day, "reason": "Fees"}),
        ("transactions", "amount", policy | {"type": "face_change", "effective_date": day}),
        ("claims", "interest", policy | {"claim_id": "X", "status": "paid", "date_of_death": day, "status_date": day}),
        ("policies", "face_amount", life | {"policy_id": "X"}),
        ("facultative", "amount", policy | {"treaty": "ALDER-FAC"}),
        ("offers", "amount", policy | {"treaty": "ALDER-FAC", "status": "offered", "status_date": day}),
    ):
        for amount, said in (("EUR 5,000", "is not in USD"), ("500.000", "could be 500 or 500000")):
            with pytest.raises(Refused) as refused:
                entries.enter(server.database, "ALDER", kind, typed | {name: amount})
            assert any(said in one.message and one.column == name for one in refused.value.problems), kind


@pytest.mark.slow
def test_a_likely_slip_is_queried_and_an_edit_after_the_review_is_reviewed(on_sqlite):
    with office(on_sqlite.example("2025Q1")) as server:
        clerk, record = server.person("carol", "clerk"), "Record the payment"
        form, before = clerk.open("/balances", company="ALDER").click(record), loads(server.db)
        values = form.forms["entry"]["values"]
        due, [wrong] = Decimal(values["amount"]), {"to_reinsurer", "from_reinsurer"} - {values["direction"]}
        assert f"who should pay {due:,}" in form.press(record, direction=wrong).problems["confirmed"][0]
        page = form.press(record, payment_date="2152-01-01")
        assert "2152-01-01, is in the future" in page.problems["confirmed"][0]
        # The tick is for what was queried, and not for whatever is typed next.
        page = page.press(record, payment_date="2025-05-01", amount=str(due + 900_000), confirmed="yes")
        assert (f"far more than the {due:,}" in page.problems["confirmed"][0], loads(server.db)) == (True, before)
        page = page.press(record)
        who = "We" if values["direction"] == "to_reinsurer" else "Reinsurers"
        assert f"{who} have paid USD 900,000.00 that no statement has taken up" in clerk.open("/").text
        assert "is not in USD" in page.press("Review the correction", amount="£300").problems["amount"][0]
        review = page.press("Review the correction", amount=str(due + 800_000))
        assert (f"far more than the {due:,}" in review.text, "No amount" in review.text) == (True, False)
        assert f"would move by 100,000.00 in {'their' if who == 'We' else 'our'} favour" in review.text
        again = review.press("Store the correction", amount=str(due))
        assert ("had not been reviewed" in again.text, loads(server.db)) == (True, before + 1)
        assert "payment P1, corrected by carol" in again.press("Store the correction").text
        assert listed(server.db, "balances", "--company", "ALDER")[0]["balance"] == "0.00"
        soon = str(date.today() + timedelta(30))
        form = form_for(clerk, "transactions", policy_id="001", effective_date=soon)
        assert "in the future" in form.press("Check it first", type="lapse").problems["confirmed"][0]
        assert "passes the checks" in form.press("Check it first", type="rating_change", value="2").text


@pytest.mark.slow
def test_facultative_cover_and_an_offer_are_entered_from_the_policy(server, clerk):
    policy = clerk.open("/policy", company="ALDER", policy="001")
    page = policy.click("Enter an offer").press(
        "Record the facultative offer", treaty="ALDER-FAC", status="quoted", status_date="2025-01-02"
    )
    assert "is corrected" in stored(page, status="declined").text
    page = policy.click("Enter facultative cover").press(
        "Record the facultative cession", treaty="ALDER-FAC", amount="1,000", table_rating="B"
    )
    page = stored(page, amount="2000")
    rows = listed(server.db, "cessions", "--policy", "001", "--treaty", "ALDER-FAC")
    assert sum(Decimal(one["ceded_amount"]) for one in rows) == 2000
    assert "It is withdrawn" in page.press("Review the withdrawal").press("Withdraw it").text
    needing = clerk.open("/exceptions", code="above_retention").click("Note or clear")
    assert needing.click("Enter facultative cover").forms["entry"]["values"]["policy_id"] == "012"
    assert "010" in clerk.open("/entries", kind="facultative").text
    assert "Give a policy's number" in clerk.open("/entries", kind="transactions").text
    assert "under [figures]" in form_for(clerk, "figures").text
    claim = {"policy_id": "018", "date_of_death": "2025-07-08", "status": "paid", "status_date": "2025-09-01"}
    assert "choose “Enter its next status”" in form_for(clerk, "claims", **claim).press("Record the claim").text
