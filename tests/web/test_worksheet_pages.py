"""The pages of treaties with worksheets, and of a company with no policies."""

import re
from html import unescape

import pytest

from tests.support import new_books, run, write_files
from tests.web.reading import client_of, links, rows, tables
from tests.worksheet_book import ELM, GROUP

YRT = {"company": "OAK", "treaty": "YRT"}
REFUND = YRT | {"worksheet": "Experience refund"}
ELMS = ("/", "/treaties", "/cessions", "/cessions.csv", "/claims", "/exceptions", "/cost?company=ELM", "/search?q=a")


@pytest.fixture(scope="module")
def client(worksheet_db):
    with client_of(worksheet_db) as client:
        yield client


def test_a_treaty_lists_each_worksheets_periods_and_draws_what_is_carried(client):
    periods = rows(client, "treaty", "worksheet_2", **YRT)
    # A loss of 100 in each of three quarters, which grows by 2%.
    assert [(row["period"], row["line_loss_carried"]) for row in periods[2:5]] == [
        ("2024Q4", "306.04"),
        ("2024Q3", "202.00"),
        ("2024Q2", "100.00"),
    ]
    page = client.get("/treaty", params=YRT).text
    assert page.count("as carried out of each period</figcaption>") == 1 and "Loss carried, 2024Q4: 306.04" in page


def test_account_lines_count_with_their_family(client):
    def first(treaty):
        row = rows(client, "treaty", "accounts", company="OAK", treaty=treaty)[0]
        return row["premiums"], row["profit_commission"], row["other"]

    # The terminal payment of 900, and a tenth of it. Both lines are named refund.
    assert first("YRT") == ("0.00", "-540.00", "0.00")
    assert first("BULK")[1:] == ("0.00", "0.00") and first("BULK")[0] != "0.00"


def test_a_periods_page_has_its_workings_as_a_close_left_them(client):
    asked = REFUND | {"period": "2024Q1", "quarter": "2024Q2"}
    answer = client.get("/api/worksheet", params=asked).json()
    assert answer["worksheet"]["SOUTH"]["parts"][0]["value"] == "-358.10"
    assert [row["period"] for row in answer["tables"]["periods"]["rows"]] == ["2024Q2", "2024Q1"]
    page = unescape(client.get("/worksheet", params=REFUND | {"period": "2024Q1"}).text)
    for part in (
        "Schedule C, line 4",
        "= 1,800.00 − 176.00 − 200.50",
        "figures-mended.csv row 2",
        "Restated in 2024Q3",
    ):
        assert part in page, part
    assert client.get("/api/worksheet", params=REFUND).json()["title"] == "Experience refund for 2025Q2"


@pytest.mark.parametrize(
    "wrong", [{"worksheet": "Refund"}, {"period": "2023Q4"}, {"quarter": "2026Q1"}, {"treaty": "X"}]
)
def test_what_is_not_there_is_absent(client, wrong):
    assert client.get("/api/worksheet", params=REFUND | wrong).status_code == 404


def test_a_statement_shows_the_periods_that_it_settles_or_restates_and_what_it_held(client):
    def statement(quarter):
        answer = client.get("/api/statement", params=YRT | {"reinsurer": "NORTH", "quarter": quarter}).json()
        return [one["period"] for one in answer["accounts"][0]["worksheets"][1]["periods"]], len(answer["notices"])

    assert statement("2024Q2") == (["2024Q2"], 0)
    assert statement("2024Q3") == (["2024Q1", "2024Q3"], 0)
    assert statement("2025Q3") == (["2025Q2"], 2)


def crawl(client, starts):
    """One address of each kind for each treaty and worksheet."""
    waiting, seen = list(starts), {}
    while waiting:
        href = waiting.pop().partition("#")[0]
        kind = re.sub(r"&(quarter|period|reinsurer|item|part|line|policy)=[^&]*", "", href)
        if href.startswith("/") and kind not in seen and not re.search(r"\.(pdf|xlsx)|sort=|static", href):
            response = seen[kind] = client.get(href)
            assert response.status_code == 200, (href, response.text)
            waiting += sorted(links(response.text))
    return seen


@pytest.mark.slow
def test_every_page_answers_and_keeps_users_text_as_text(client):
    pages = {href: page.text for href, page in crawl(client, ELMS).items() if not href.startswith("/api")}
    assert not [href for href, text in pages.items() if re.search("<[biu]>", text)]
    assert sum("To &lt;u&gt;date" in text for text in pages.values()) == 3
    assert (
        tables(client, "worksheet", company="ELM", treaty="GROUP", worksheet="Settlement <i>& co")["periods"]["count"]
        == 21
    )


@pytest.mark.slow
def test_books_with_no_policies_before_and_after_a_close_that_held_everything(tmp_path):
    db = new_books(tmp_path / "books.db")
    run("load", write_files(tmp_path / "book", {"companies/ELM.toml": ELM, "treaties/GROUP.toml": GROUP}), "--db", db)
    sheet = "/worksheet?company=ELM&treaty=GROUP&worksheet=Settlement+%3Ci%3E%26+co"
    with client_of(db) as client:
        crawl(client, ELMS)
        assert client.get(sheet).status_code == 404
        run("close", "2024Q1", "--hold-errors", "--db", db)
        pages = crawl(client, [*ELMS, sheet])
    for href in ("/treaty?company=ELM&treaty=GROUP", sheet):
        assert "No period has been worked out yet" in pages[href].text and "needs a row dated" in pages[href].text
