"""A confined user finds nothing of another company, and a reinsurer's user nothing of another share."""

import io
import re
from contextlib import contextmanager
from functools import cache
from html import unescape
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from fastapi.testclient import TestClient
from openpyxl import load_workbook
from pypdf import PdfReader

from tests.web.reading import links, rows
from tests.web.shared_book import YAK, ZEBRA, shared_books
from treatybook.core.users import WHOLE, Scope
from treatybook.web import confined
from treatybook.web.app import VIEWS, reading_app
from treatybook.web.guard import Guard
from treatybook.web.office import rules
from treatybook.web.visit import Site
from treatybook.store.database import Database

NORTH, HEIR, ELM = Scope(reinsurer="NORTH"), Scope(reinsurer="HEIR"), Scope(frozenset(["ELM"]))
POOL = {"company": "OAK", "treaty": "POOL", "reinsurer": "NORTH", "quarter": "2024Q2"}
SEARCHES = [f"/search?q={text}" for text in ("a", "P", "L1", "C", "1", "0000001", "0000009", "0000011")]

OF_OTHER_SHARES = [
    *("zebra", "quagga", "okapi", "ZFAC", "37.5%", "22.5%", "75%", "their_own_fee", "MISTAKE<", "HEIR"),
    *("XSECRET", "Xenia", "LKID", "Ed Later", "agent_key", "ASH", "inbox of", "policies.csv", "POOL.toml"),
    # Placed with the other treaty; and paid to it.
    *("731000", "7919.19"),
    # The pool has 253,000 of P1 and 187,000 of P3, each with 1,300 less at risk. P1's levy is 253 + 17.
    *("253000", "251700", "187000", "185700", "270.00"),
    # The worksheet reads 7,654 and comes to 68,770. Of the 100,000 kept on P3, STOP pays 87,656 and CAT 65,432.
    *("7654", "68765", "68770", "87656", "65432"),
]
OF_OTHER_COMPANIES = ["OAK", "ASH", "ash_note", "zebra", "POOL", "Ann Ceded", "Xenia", "residence", "ADB", "inbox of"]


class Books:
    """The read-only pages, asked for with a scope as the office's door would set it."""

    def __init__(self, db):
        async def door(request, onward):
            request.state.scope = self.scope
            return await onward(request)

        self.db, self.scope, self.read = db, WHOLE, cache(self._read)
        self.client = TestClient(
            reading_app(Site(Database(db, read_only=True)), Guard(), door=door), base_url="http://127.0.0.1"
        )

    def seen_by(self, scope):
        self.scope = scope
        return self.client

    def _read(self, scope, address):
        response = self.seen_by(scope).get(address)
        assert response.status_code in (200, 400, 404), (address, response.text)
        return response.status_code, text_of(response)

    def crawl(self, scope):
        """Every address that links lead to, and each page's JSON."""
        found, waiting = set(), {"/", "/cessions?status=all", "/cessions?as_of=2024-03-31", *SEARCHES}
        while waiting:
            found.add(address := waiting.pop())
            if "." in urlsplit(address).path or address.startswith("/api/"):
                continue
            waiting |= {plainly(one) for one in links(self.read(scope, address)[1]) if one.startswith("/")} - found
        return sorted(one for one in found if not one.startswith("/static/"))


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
    """Codes in capitals are sought as they are, and other words in any case. Figures may have commas."""
    text = re.sub(r"(?<=\d),(?=\d{3})", "", unescape(text))
    folded = text.lower()
    return {
        one
        for one in secrets
        if (re.search(rf"(?<![\d.]){re.escape(one)}(?!\d)", text) if one[0].isdigit() else one in text or one in folded)
    }


def leaks(books, scope, addresses, secrets):
    """A refusal may repeat what was asked for."""
    found = {}
    for address in addresses:
        status, text = books.read(scope, address)
        if leaked := told(secrets, text) - (
            told(secrets, unescape(address).replace("+", " ")) if status != 200 or "search" in address else set()
        ):
            found[address] = leaked
    return found


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    books = Books(shared_books(tmp_path_factory.mktemp("zebra"), ZEBRA))
    with books.client:
        yield books


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    books = Books(shared_books(tmp_path_factory.mktemp("yak"), YAK))
    with books.client:
        yield books


@pytest.mark.slow
@pytest.mark.parametrize(("scope", "secrets"), [(NORTH, OF_OTHER_SHARES), (ELM, OF_OTHER_COMPANIES)])
def test_nothing_of_anothers_is_found_at_any_address(books, scope, secrets):
    every, own = books.crawl(WHOLE), books.crawl(scope)
    print(len(every), len(own))
    assert set(secrets) == {one for address in every for one in told(secrets, books.read(WHOLE, address)[1])}
    assert leaks(books, scope, {*every, *own}, secrets) == {}


@pytest.mark.slow
@pytest.mark.parametrize("scope", [NORTH, HEIR, ELM])
def test_books_that_differ_only_in_others_affairs_give_the_same_answers(books, twin, scope):
    for address in books.crawl(scope):
        assert books.read(scope, address) == twin.read(scope, address), address
