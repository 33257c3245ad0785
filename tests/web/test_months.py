"""The pages of monthly books."""

from decimal import Decimal

import pytest

from tests.mixed_books import MONTHS, mixed_books
from tests.web.reading import STATEMENT, client_of, links, rows


@pytest.fixture(scope="module")
def client(on_sqlite):
    with client_of(mixed_books(on_sqlite)) as client:
        yield client


def test_a_treaty_lists_its_months_and_links_the_quarters_that_are_closed(client):
    whose = {"company": "ALDER", "treaty": "ALDER-YRT"}
    listed = [(row["quarter"], row["month"]) for row in rows(client, "treaty", "accounts", **whose)][::2]
    assert listed[:5] == [("2025Q2", "2025-04"), *(("2025Q1", month) for month in MONTHS[::-1]), ("2024Q4", "")]
    stated = {href.rpartition("=")[2] for href in links(client.get("/treaty", params=whose).text) if "#" not in href}
    assert {"2025-04", "2025Q1"} <= stated and "2025Q2" not in stated


def test_a_quarters_lines_are_its_months_in_turn(client, monkeypatch):
    monkeypatch.setattr("treatybook.web.page.ROWS_A_PAGE", 7)
    together = rows(client, "lines", **STATEMENT)
    assert together == [row for month in MONTHS for row in rows(client, "lines", **STATEMENT | {"quarter": month})]
    (net,) = (row["total"] for row in rows(client, "statement", "account", **STATEMENT) if "all_on" in row["item"])
    assert len(together) > 14 and sum(Decimal(row["amount"]) for row in together) == Decimal(net)
    href = next(href for href in links(client.get("/lines", params=STATEMENT).text) if "line=" in href)
    assert f'id="{href.partition("#")[2]}"' in client.get(href).text


def test_a_months_statement_speaks_of_months(client):
    january, april = (STATEMENT | {"quarter": month} for month in ("2025-01", "2025-04"))
    page = client.get("/statement", params=january).text
    assert [words for words in ("for the month.", "Previous quarter", "Next month") if words not in page] == []
    page = client.get("/statement", params=april).text
    assert "Posted this month" in page and "Posted this quarter" not in page
    assert "posted_this_quarter" in rows(client, "statement", "claims", **april)[0]
    (reinsurer,) = {row["reinsurer"] for row in rows(client, "treaties") if row["treaty"] == "ALDER-FAC"}
    waiting = {"treaty": "ALDER-FAC", "reinsurer": reinsurer, "quarter": "2025-04"}
    page = client.get("/statement", params=STATEMENT | waiting).text
    assert "statement for 2025Q2" in page and "Download PDF" not in page


def test_cost_by_month_adds_up_to_the_quarter(client):
    def premiums(quarter, period):
        return Decimal(rows(client, "cost", "actual", company="ALDER", quarter=quarter, period=period)[-1]["premiums"])

    assert sum(premiums(month, "month") for month in MONTHS) == premiums("2025Q1", "quarter") > 0


def test_a_month_of_quarterly_books_is_absent(client):
    response = client.get("/api/cost", params={"company": "BIRCH", "quarter": "2025-01"})
    assert response.status_code == 404 and "Name 2025Q1" in response.text
