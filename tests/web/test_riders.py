"""The pages of a book with riders and fields. `tests.rider_book` has the arithmetic."""

import csv
import io
import re
from html import escape

import pytest

from tests import rider_book
from tests.support import run
from tests.web.reading import client_of, links, rows, tables

STATEMENT = {"company": "OAK", "treaty": "YRT", "reinsurer": "RE", "quarter": "2024Q1"}
DAY = "2024-03-31"


@pytest.fixture(scope="module")
def pages(rider_db):
    with client_of(rider_db) as client:
        yield client


def picked(found, *names):
    return [tuple(row[name] for name in names) for row in found]


def test_a_policys_page_has_its_riders(pages):
    listed = rows(pages, "policy", "coverages", policy="P1", quarter="2024Q1")
    assert sorted(picked(listed, "coverage_id", "benefit", "life_id", "ceded_amount", "residence")) == [
        ("", "life", "L1", "200000.00", "US"),
        ("AD", "accidental_death", "L1", "100000.00", "US"),
        ("SP", "life", "L1S", "50000.00", "US"),
        ("WP", "waiver", "L1", "", "US"),
    ]
    explained = pages.get("/api/policy?policy=P1").json()["policy"]
    assert sorted(rider["coverage_id"] for rider in explained["riders"]) == ["AD", "SP", "WP"]
    html = pages.get("/policy?policy=P1").text
    ids = re.findall(r' id="([^"]+)"', html)
    assert len(ids) == len(set(ids))
    assert "/policy?company=OAK&policy=P1&coverage=SP" in links(html)
    assert "Policy P1 coverage SP" in pages.get("/policy?policy=P1&coverage=SP").text
    waiver = pages.get("/policy?policy=P1&coverage=WP").text
    assert "A waiver has no certificate of its own" in waiver and "nothing is ceded" not in waiver
    assert pages.get("/policy?policy=P1&coverage=X").status_code == 404


def test_a_line_leads_to_its_own_coverages_explanation(pages):
    html = pages.get("/lines", params=STATEMENT | {"item": "premium", "part": "renewal"}).text
    (link,) = (href for href in links(html) if href.endswith(".SP"))
    assert re.search(r'(?s) open>\s*<summary>(?:(?!</summary>).)*"n">200\.00<', pages.get(link).text)


def test_a_statement_by_benefit(pages):
    found = tables(pages, "statement", **STATEMENT)
    assert picked(found["benefits"]["rows"], "family", "benefit", "first_year", "renewal")[:4] == [
        ("Premiums", "life", "2640.00", "1520.00"),
        ("Premiums", "accidental_death", "330.00", "440.00"),
        ("Premiums", "waiver", "80.00", "60.00"),
        ("Allowances", "life", "-264.00", "-152.00"),
    ]
    assert found["benefits"]["total"]["total"] == found["account"]["total"]["total"] == "4511.00"
    assert picked(found["exhibit"]["rows"], "life_amount", "accidental_death_amount")[-1] == ("750000.00", "150000.00")


def test_totals_keep_benefits_apart(pages):
    assert picked(rows(pages, "cessions", "totals", as_of=DAY), "benefit", "cessions", "ceded_amount") == [
        ("life", "4", "750000.00"),
        ("accidental_death", "2", "150000.00"),
    ]
    (company,) = rows(pages, "home", "companies")
    assert (company["ceded_in_force"], company["accidental_death_in_force"]) == ("350000.00", "100000.00")
    life = rows(pages, "life", "benefits", company="OAK", life="L1", as_of=DAY)
    assert picked(life, "benefit", "face_amount") == [("life", "300000.00"), ("accidental_death", "150000.00")]


def test_filters(pages, rider_db):
    asked = {"as_of": DAY, "where": ["residence=CA", "benefit=life", ""]}
    assert picked(rows(pages, "cessions", **asked), "policy_id", "coverage_id", "target") == [("P2", "", "900")]
    (download,) = (href for href in links(pages.get("/cessions", params=asked).text) if ".csv" in href)
    filters = ("--where", "residence=CA", "--where", "benefit=life", "--as-of", DAY)
    listed = run("cessions", *filters, "--format", "csv", "--db", rider_db).rows
    assert list(csv.DictReader(io.StringIO(pages.get(download).text))) == listed
    assert picked(rows(pages, "claims", where="coverage_id=AD"), "claim_id") == [("C2",)]
    assert pages.get("/exceptions?where=residance%3DUS").status_code == 400


def test_a_fields_text_stays_text(pages):
    for page in ("/cessions?where=residence%3D%22%3E%3Cb%3E&where=residence%3C%3EUS", "/cessions", "/policy?policy=P3"):
        html = pages.get(page).text
        assert "<b>" not in html
        assert "where=" in page or escape(rider_book.ODD_TEXT) in html
