"""A confined user finds nothing of another company, and a reinsurer's user nothing of another share."""

import io
import re
from contextlib import contextmanager
from functools import cache
from html import unescape
from urllib.parse import parse_qsl, unquote_plus, urlencode, urlsplit

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from tests.web.office.working import office
from tests.web.reading import links, rows
from tests.web.shared_book import YAK, ZEBRA, shared_books
from treatybook.core.users import Scope
from treatybook.web import confined, parameters
from treatybook.web.office import rules
from treatybook.web.page import Page, Table

USERS = {"admin": {}, "north": {"reinsurer": "NORTH"}, "heir": {"reinsurer": "HEIR"}, "elm": {"companies": ["ELM"]}}
POOL = "company=OAK&quarter=2024Q2&reinsurer=NORTH&treaty=POOL"
STARTS = [
    *("/", "/cessions?status=all", "/cessions?as_of=2024-03-31", "/cessions?where=x%3D1", "/cessions?plan=x"),
    *("/cessions?company=x", "/claims?treaty=x", "/claims?reinsurer=x", f"/lines?{POOL}&item=x"),
    *("/policy?policy=P1", "/policy?policy=P3", "/policy?company=OAK&coverage=x&policy=P1"),
    *(f"/search?q={text}" for text in ("e", "L1", "C", "0000002", "0000009")),
]
OF_OTHER_SHARES = [
    *("zebra", "quagga", "okapi", "ZFAC", "37.5%", "22.5%", "75%", "their_own_fee", "MISTAKE", "HEIR"),
    *("XSECRET", "Xenia", "KID", "Ed Later", "agent_key", "ASH", "inbox of", "policies.csv", "POOL.toml"),
    # Placed with the other treaty; and paid to it.
    *("731000", "7919.19"),
    # The pool has 253,000 of P1 and 187,000 of P3, each with 1,300 less at risk. P1's levy is 253 + 17.
    *("253000", "251700", "187000", "185700", "270.00"),
    # The worksheet reads 7,654 and comes to 68,770. Of the 101,300 kept on P3, STOP pays 88,956 and CAT 66,732.
    *("7654", "68765", "68770", "101300", "88956", "66732"),
]
OF_OTHER_COMPANIES = ["OAK", "ASH", "ash_note", "zebra", "POOL", "Ann Ceded", "Xenia", "agent_key", "ADB", "inbox of"]


class Books:
    def __init__(self, server):
        self.server, self.read = server, cache(self._read)
        self.client = cache(lambda user: server.person(user, "viewer", **USERS[user]).client)

    def _read(self, user, address):
        response = self.client(user).get(address)
        assert response.status_code in (200, 400, 403, 404), (address, response.text)
        return response.status_code, text_of(response)

    def crawl(self, user):
        """Every address that links lead to, with each page's JSON and downloads."""
        found, waiting = set(), set(STARTS)
        while waiting:
            found.add(address := waiting.pop())
            if not re.match(r"/api/|[^?]*\.", address):
                waiting |= {plainly(one) for one in links(self.read(user, address)[1]) if one.startswith("/")} - found
        return sorted(one for one in found if not one.startswith("/static/"))

    def leaks(self, user, addresses, secrets):
        """A refusal may repeat what was asked for."""
        answers = {address: self.read(user, address) for address in addresses}
        found = {
            address: told(secrets, text) - told(secrets, unquote_plus(address) * (status != 200))
            for address, (status, text) in answers.items()
        }
        return {address: leaked for address, leaked in found.items() if leaked}


def plainly(address):
    """Without what only orders or narrows a page's rows, or opens one of them."""
    parts = urlsplit(address)
    query = sorted(pair for pair in parse_qsl(parts.query) if pair[0] not in ("sort", "line", "part"))
    return parts.path + f"?{urlencode(query)}" * bool(query)


def text_of(response):
    if response.content.startswith(b"%PDF"):
        return "\n".join(page.extract_text() for page in PdfReader(io.BytesIO(response.content)).pages)
    if response.content.startswith(b"PK"):
        sheets = load_workbook(io.BytesIO(response.content), read_only=True)
        return "\n".join(f"{sheet.title} {row}" for sheet in sheets for row in sheet.iter_rows(values_only=True))
    return response.text


def told(secrets, text):
    """A word in small letters is sought in any case, and a figure with or without commas."""
    text = unescape(text)
    folded, figures = text.lower(), set(re.findall(r"\d[\d.]*%?", f"{text} {text.replace(',', '')}"))
    figures |= {one.rstrip(".").removesuffix(".00") for one in figures}
    return {one for one in secrets if (one in figures if one[0].isdigit() else one in text or one in folded)}


@contextmanager
def opened(folder, others, db=None):
    with office(shared_books(folder, others, db)) as server:
        yield Books(server)


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    with opened(tmp_path_factory.mktemp("books"), ZEBRA) as books:
        yield books


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    with opened(tmp_path_factory.mktemp("twin"), YAK) as books:
        yield books


@pytest.mark.slow
@pytest.mark.parametrize(("user", "secrets"), [("north", OF_OTHER_SHARES), ("elm", OF_OTHER_COMPANIES)])
def test_nothing_of_anothers_is_found_at_any_address(books, user, secrets):
    every = books.crawl("admin")
    pages = (one for one in every if not re.match(r"/api/|[^?]*\.", one))
    assert set(secrets) == told(secrets, " ".join(books.read("admin", one)[1] for one in pages))
    assert books.leaks(user, {*every, *books.crawl(user)}, secrets) == {}


@pytest.mark.slow
@pytest.mark.parametrize("path", ["/statement.pdf", "/statement.xlsx", "/api/statement"])
def test_the_same_search_finds_the_pools_figures_in_what_the_company_gets(books, path):
    assert {"7654", "68770"} <= told(OF_OTHER_SHARES, books.read("admin", f"{path}?{POOL}")[1])


@pytest.mark.slow
@pytest.mark.parametrize("user", ["north", "heir", "elm"])
def test_books_that_differ_only_in_others_affairs_give_the_same_answers(books, twin, user):
    def timeless(answer):
        return answer[0], re.sub(r'\d\d:\d\d:\d\d|Seal of \w+: \w+|name="_once" value="[^"]*"', "", answer[1])

    # Those two tell what these tests did, and when.
    for address in (one for one in books.crawl(user) if not re.match("(/api)?/(account|audit)", one)):
        assert timeless(books.read(user, address)) == timeless(twin.read(user, address)), address


@pytest.mark.slow
def test_a_reinsurer_is_told_the_same_on_postgresql(books, postgresql, tmp_path):
    pages = ["/overview", "/treaties", "/cessions.csv", f"/statement?{POOL}", "/policy?policy=P3", "/search?q=L1"]
    with opened(tmp_path, ZEBRA, postgresql.new_database()) as theirs:
        assert [theirs.read("north", page) for page in pages] == [books.read("north", page) for page in pages]


def test_a_reinsurer_has_its_own_figures_and_none_of_the_pools(books):
    pages = ["/overview", "/treaty?company=OAK&treaty=POOL", f"/api/statement?{POOL}", "/cessions.csv?status=all"]
    pages += ["/api/policy?policy=P3", "/search?q=e", "/claims"]
    assert books.leaks("north", pages, OF_OTHER_SHARES) == {}
    assert {books.read("north", page)[0] for page in pages} == {200}
    # 40% of 187,000 less 1,300, at 4.4 for each 1,000.
    premium = books.client("north").get("/api/policy?policy=P3").json()["policy"]["lines"][0]
    assert (premium["amount"], premium["steps"][-1]["formula"]) == ("326.83", "74,280.00 × 4.4 / 1,000")
    assert "40% to NORTH, North Re." in books.read("north", pages[1])[1]


@pytest.mark.parametrize(
    ("user", "address", "theirs"),
    [
        ("north", "/api/policy?policy={}", "XSECRET1"),
        ("north", "/api/policy?company=ELM&policy={}", "E2"),
        ("north", "/api/policy?company=OAK&policy=P1&coverage={}", "KID"),
        ("north", "/api/life?company=OAK&life={}", "LKID"),
        ("north", "/api/search?q={}", "LXSECRET"),
        ("north", "/api/treaty?company=OAK&treaty={}", "MISTAKE"),
        ("north", "/api/claims?reinsurer={}", "ZEBRA"),
        ("north", "/api/cessions?where={}%3D1", "agent_key"),
        ("north", "/api/cessions?plan={}", "WL"),
        ("elm", "/api/policy?policy={}", "P2"),
        ("elm", "/api/search?q={}", "0000009"),
        ("elm", "/api/cost?company={}", "OAK"),
    ],
)
def test_asking_for_anothers_is_as_asking_for_what_is_not_there(books, user, address, theirs):
    status, text = books.read(user, address.format(theirs))
    assert (status, text.replace(theirs, "qqq")) == books.read(user, address.format("qqq"))


def test_a_share_is_its_predecessors_until_the_succession_and_then_its_successors(books):
    def ceded(user, day):
        found = rows(books.client(user), "cessions", company="ELM", as_of=day)
        return [(row["policy_id"], row["reinsurer"]) for row in found]

    assert ceded("north", "2024-06-30") == ceded("admin", "2024-06-30") == [("P1", "NORTH")]
    assert ceded("heir", "2024-09-30") == [("E2", "HEIR"), ("P1", "HEIR")]
    assert ceded("north", "2024-09-30") == ceded("heir", "2024-06-30") == []


def test_a_placement_with_no_date_is_booked_with_its_policy(books):
    history = rows(books.client("admin"), "policy", "history", policy="P2")
    assert [(row["kind"], row["booked_in"]) for row in history[:2]] == [("policy", "2020Q1"), ("facultative", "2020Q1")]


def test_a_table_column_or_fact_that_is_added_to_a_page_is_not_a_reinsurers(books):
    def claims(visit, asked):
        tables = [Table("claims", [{"claim_id": "C", "added": "x"}]), Table("added", [{"claim_id": "C"}])]
        return Page("Claims", facts={"added": "x"}, blocks=tables, notices=["added"])

    with books.server.office.site.visit(Scope(reinsurer="NORTH")) as visit:
        page = confined.answer(claims, visit, parameters.Claims())
    assert page == Page("Claims", blocks=[Table("claims", [{"claim_id": "C"}])])
    assert {name for name, rule in rules.READING.items() if rule == rules.EVERYONE} == set(confined.OF_A_SHARE)
