"""From an empty database to a sent statement and its payment, in Chromium, with no command but the first two.

The retention is 100,000 and the rate 2.00 per 1,000, so faces of 750,000, 500,000 and 400,000 are billed
1,300.00 + 800.00 + 600.00 = 2,700.00.
"""

import re
import subprocess
import sys
import time

import pytest
from pypdf import PdfReader

from tests.web.office.working import PASSWORD
from tests.web.serving import Visitor, chromium, need_chromium, serving
from treatybook.books.users import add_user
from treatybook.store.database import Database

pytestmark = pytest.mark.slow

RATES = "attained_age,rate_per_1000\n" + "".join(f"{age},2.00\n" for age in range(30, 60))
# A title, another language, thousands, a column that no list of headers knows, and a letter O for a zero.
EXTRACT = """Bestand Januar (erfunden)
Vertrag;Tarif;Beginn;Summe (000);Geschlecht;Geburtsdatum;Kl;Vermittler
U1;T20;13.01.2025;750;M;04.05.1980;STD;A7
U2;T20;16.01.2025;500;F;27.08.1975;STD;A7
U3;T2O;19.01.2025;400;F;01.02.1985;STD;B1
"""


class Worker(Visitor):
    def fill(self, values):
        """Each input goes by its label, or else by its name."""
        from selenium.webdriver.support.select import Select

        for which, value in values.items():
            labelled = f'//*[@id = //label[normalize-space(text()) = "{which}"]/@for] | //main//*[@name = "{which}"]'
            field = self.browser.find_element("xpath", labelled)
            if field.tag_name == "select":
                Select(field).select_by_value(value)
            elif value is True:
                field.click()
            else:
                if field.get_attribute("type") != "file":
                    field.clear()
                field.send_keys(str(value))

    def push(self, *buttons):
        for words in buttons:
            self.then(self.browser.find_element("xpath", f'//button[. = "{words}"]').click)
            assert not self.cut_off(), self.browser.current_url

    def sign_in(self, name):
        self.fill({"Name": name, "Password": PASSWORD})
        self.push("Sign in")

    def one_of_each_page(self):
        """Go to the first page that is linked to under each path, and give the path."""
        found, seen = {"/": "/"}, set()
        while path := next((one for one in found if one not in seen), None):
            seen.add(path)
            self.go(found[path])
            yield path
            for link in self.browser.execute_script("return [...document.links].map(a => [a.pathname, a.search])"):
                if not re.search(r"^/api/|\.\w+$|/file$", link[0]):
                    found.setdefault(link[0], "".join(link))

    @property
    def text(self):
        return self.find("main").text


def test_the_whole_month(databases, tmp_path):
    need_chromium()
    db, downloads = databases.new(), tmp_path / "downloads"
    first_user = [sys.executable, "-m", "treatybook", "users", "add", "admin", "--role", "admin", "--db", str(db)]
    subprocess.run(first_user, input=PASSWORD, text=True, check=True, capture_output=True)
    (tmp_path / "rates.csv").write_text(RATES)
    (tmp_path / "Bestand Januar.csv").write_text(EXTRACT)
    with serving(db, "--office") as (address, _), chromium(tmp_path / "profile") as browser:
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)})
        worker = Worker(browser, address)
        worker.go("/")
        worker.sign_in("admin")
        set_up(worker, tmp_path)
        upload(worker, tmp_path)

        worker.follow("To do")
        worker.follow("Draft 2025Q1")
        worker.push("Make the draft")
        assert "2,700.00" in worker.text and "admin cannot approve OAK 2025Q1" in worker.text
        worker.push("Sign out")
        worker.sign_in("approver")
        worker.follow("Approve 2025Q1")
        worker.push("Approve these figures", "Sign out")

        worker.sign_in("admin")
        worker.follow("Close 2025Q1")
        worker.fill({"I understand that 2025Q1 cannot be opened again": True})
        worker.push("Close 2025Q1")
        browser.find_element("link text", "PDF").click()
        statement = " ".join(page.extract_text() for page in PdfReader(arrived(downloads)).pages)
        assert "2,700.00" in statement and "DRAFT" not in statement
        worker.push("Mark the statements as sent")

        worker.follow("To do")
        worker.follow("Money to pay")
        worker.follow("Record the payment")
        worker.fill({"payment_date": "2025-04-20"})
        worker.push("Record the payment")
        worker.follow("To do")
        assert "Every statement is paid." in worker.text
        worker.follow("Audit log")
        assert "approver approved OAK 2025Q1" in " ".join(worker.text.split())
        assert browser.get_log("browser") == []


def test_no_table_is_cut_off_at_1280_pixels(on_sqlite, tmp_path):
    need_chromium()
    add_user(Database(db := on_sqlite.example("2025Q4")), "admin", "admin", PASSWORD)
    with serving(db, "--office") as (address, _), chromium(tmp_path / "profile") as browser:
        worker = Worker(browser, address)
        worker.go("/")
        worker.sign_in("admin")
        cut = {path: worker.cut_off() for path in worker.one_of_each_page()}
    assert {"/statement", "/policy", "/treaty", "/balances", "/period", "/audit"} <= set(cut)
    assert {path: tables for path, tables in cut.items() if tables} == {}


def set_up(worker, folder):
    for _ in range(2):
        worker.follow("Set up a company")
    company = {"code": "OAK", "name": "Oak Life (invented)", "currency": "USD", "accounts_from": "2025Q1"}
    worker.fill({f"company.{key}": value for key, value in company.items()} | {"company.approval": "yes"})
    worker.fill(
        {"retention[1].amount": "100,000", "plans[1].code": "T20", "plans[1].kind": "term", "plans[1].years": 20}
    )
    worker.push("Check the terms", "Save the company")
    worker.follow("Add a rate table")
    worker.fill({"file": folder / "rates.csv"})
    worker.push("Read the table", "Save the table")
    worker.follow("Write a treaty")
    worker.follow("YRT, excess of retention")
    worker.fill({"treaty.code": "OAK-YRT", "reinsurers[1].code": "NORTH", "premium.rates": "rates"})
    worker.push("Check the terms", "Save the treaty")
    worker.follow("Users")
    worker.fill({"Name": "approver", "Role": "approver", "New password": PASSWORD, "The same again": PASSWORD})
    worker.push("Add the user")


def upload(worker, folder):
    worker.follow("Upload")
    worker.fill({"files": folder / "Bestand Januar.csv"})
    worker.push("Read the files")
    worker.fill({"Kl": "risk_class"})
    worker.push("Read again", "Accept")
    assert "2 records added, 1 row put in suspense" in worker.text
    worker.follow("Mend the rows in suspense")
    worker.follow("Mend")
    worker.fill({"Tarif": "T20"})
    worker.push("Load the row")


def arrived(downloads):
    for _ in range(600):
        if found := next(downloads.glob("*.pdf"), None):
            return found
        time.sleep(0.1)
    raise AssertionError("Nothing was downloaded")
