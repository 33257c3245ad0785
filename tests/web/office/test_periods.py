"""A period's pages, on a book in which one policy is billed 880.00 less 88.00 in 2024Q1."""

import io
from zipfile import ZipFile

import pytest
from pypdf import PdfReader

from tests import small_book
from tests.small_book import HEADER, policy
from tests.support import run, write_files
from tests.web.office.working import office
from treatybook.web.office import apart

Q1 = {"company": "OAK", "period": "2024Q1"}
APPROVAL = {"companies/OAK.toml": small_book.COMPANY.replace("[company]", "[company]\napproval = true")}
slow = pytest.mark.slow


def load(server, tmp_path, rows, *flags):
    run("load", write_files(tmp_path / "more", {"policies.csv": HEADER + rows}), *flags, "--db", server.db)


def steps(person):
    rows = person.client.get("/api/to_do").json()["tables"]["company-OAK"]["rows"]
    return {row["label"]: row["state"] for row in rows}


def words_of(person, address):
    return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(person.client.get(address).content)).pages)


@pytest.fixture
def approving(tmp_path):
    with office(small_book.book(tmp_path, [policy("A")], files=APPROVAL)) as server:
        yield server


@pytest.fixture
def plain(tmp_path):
    with office(small_book.book(tmp_path, [policy("A")])) as server:
        yield server


def test_from_the_draft_to_the_sent_statement(approving):
    clerk, approver = approving.person("clerk", "clerk"), approving.person("approver", "approver")
    assert steps(clerk).items() >= {"Draft 2024Q1": "to_do", "Close 2024Q1": "waiting"}.items()
    drafted = clerk.open("/period", **Q1).press("Make the draft")
    assert "792.00" in drafted.text and not {"approve", "close"} & set(drafted.forms)
    assert "DRAFT" in words_of(clerk, "/period/file?company=OAK&period=2024Q1&name=OAK/YRT-RE.pdf")
    assert clerk.client.post("/api/period/close", params=Q1, data={"sure": "yes"}).status_code == 400

    approver.open("/period", **Q1).press("Approve these figures")
    assert steps(clerk).items() >= {"Approve 2024Q1": "done", "Close 2024Q1": "to_do"}.items()
    unsure = clerk.open("/period", **Q1).press("Close 2024Q1")
    assert unsure.problems == {"sure": ["Tick this to close."]}
    closed = unsure.press("Close 2024Q1", sure="yes")
    assert "approver approved it" in closed.text and "clerk closed it" in closed.text
    final = words_of(clerk, closed.links["PDF"])
    assert "792.00" in final and "DRAFT" not in final

    packed = clerk.client.get(closed.press("Prepare all the files").links["All of them, with the listings, as a zip"])
    assert {"OAK/YRT-RE.xlsx", "ledger.csv"} <= set(ZipFile(io.BytesIO(packed.content)).namelist())
    assert steps(clerk).items() >= {"Send the 2024Q1 statements": "to_do", "Money to pay": "late"}.items()
    closed.press("Mark the statements as sent")
    assert steps(clerk)["Send the 2024Q1 statements"] == "done"
    (row,) = clerk.client.get("/api/trends").json()["tables"]["periods"]["rows"]
    assert (row["premiums"], row["net"], row["ceded_in_force"]) == ("880.00", "792.00", "200000.00")


@slow
def test_figures_that_changed_after_they_were_read_are_not_approved(approving, tmp_path):
    approver = approving.person("approver", "approver")
    read = approver.open("/period", **Q1).press("Make the draft")
    load(approving, tmp_path, policy("B"))
    refused = read.press("Approve these figures")
    assert refused.status == 409 and "The draft is from before load 2" in refused.text
    assert "approve" not in refused.forms and "1,584.00" in refused.press("Make the draft").text


@slow
def test_a_close_posts_only_what_was_on_the_page(plain, tmp_path):
    admin, clerk = plain.person("admin"), plain.person("clerk", "clerk")
    read = admin.open("/period", **Q1).press("Make the draft")
    assert "close" not in clerk.open("/period", **Q1).forms
    values = read.forms["close"]["values"] | {"sure": "yes"}
    assert clerk.client.post("/api/period/close", params=Q1, data=values).status_code == 403
    load(plain, tmp_path, policy("B"))
    refused = read.press("Close 2024Q1", sure="yes")
    assert refused.status == 409 and "Open." in refused.text
    first, second = refused.press("Make the draft"), admin.open("/period", **Q1)
    assert "1,584.00" in first.press("Close 2024Q1", sure="yes").text
    assert "admin has closed 2024Q1 already" in second.press("Close 2024Q1", sure="yes").text


@slow
def test_rows_in_suspense_are_passed_over_only_knowingly(plain, tmp_path):
    load(plain, tmp_path, policy("B", plan="NEW"), "--suspend")
    page = plain.person("admin").open("/period", **Q1).press("Make the draft").press("Close 2024Q1", sure="yes")
    assert list(page.problems) == ["open_items"]
    assert "2024Q1 is closed" in page.press("Close 2024Q1", open_items="yes").text


@slow
def test_an_erasure_takes_the_prepared_files_with_it(plain):
    admin = plain.person("admin")
    address = admin.open("/period", **Q1).press("Make the draft").links["All of them, with the listings, as a zip"]
    run("erase", "--company", "OAK", "--life", "A", "--reason", "Asked for", "--db", plain.db)
    assert admin.client.get(address).status_code == 404
    assert not list(plain.office.folder.rglob("*.zip"))


@slow
def test_an_approver_consents_to_turning_approval_off(approving):
    page = approving.person("approver", "approver").open("/period/approval", company="OAK")
    consented = page.press("Consent to turning approval off")
    assert "approver consented on" in consented.text
    assert "allow" in consented.press("Withdraw the consent").forms


@slow
def test_whoever_sent_an_upload_cannot_approve_it_although_another_accepted_it(approving):
    approver = approving.person("approver", "approver")
    sent = approver.open("/upload", company="OAK").press(
        "Read the files", files={"files": ("policies.csv", HEADER + policy("B"))}
    )
    approving.person("admin").open(str(sent.url)).press("Accept")
    page = approver.open("/period", **Q1).press("Make the draft")
    assert "approve" not in page.forms and "having changed what it rests on: load 2" in page.text


@slow
def test_on_a_large_book_the_long_work_is_done_in_a_process_of_its_own(approving, tmp_path, monkeypatch):
    monkeypatch.setattr(apart, "is_large", lambda _: True)
    approver = approving.person("approver", "approver")
    approved = approver.open("/period", **Q1).press("Make the draft").press("Approve these figures")
    assert "792.00" in approved.text
    load(approving, tmp_path, policy("B"))
    assert "net from 792.00 to 1,584.00" in approved.press("Close 2024Q1", sure="yes").text
    run("undo", 2, "--db", approving.db)
    closed = approved.press("Close 2024Q1", sure="yes")
    assert "approver closed it" in closed.text and "files are ready" in closed.press("Prepare all the files").text
