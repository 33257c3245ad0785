"""Reading the pages and their JSON in tests."""

import re
from html import unescape

from fastapi.testclient import TestClient

from treatybook.web.app import create_app

STATEMENT = {"company": "ALDER", "treaty": "ALDER-YRT", "reinsurer": "NORTH", "quarter": "2025Q1"}


def client_of(db, guard=None):
    return TestClient(create_app(db, guard), base_url="http://127.0.0.1")


def tables(client, page, /, **parameters):
    response = client.get(f"/api/{page}", params=parameters)
    assert response.status_code == 200, response.text
    return response.json()["tables"]


def rows(client, page, table=None, /, **parameters):
    """All pages of a table, with each cell as CSV would have it."""
    found = tables(client, page, **parameters)[table or page]
    later = (tables(client, page, **parameters, page=number)[table or page] for number in range(2, found["pages"] + 1))
    every = [row for part in (found, *later) for row in part["rows"]]
    return [{name: "" if cell is None else str(cell) for name, cell in row.items()} for row in every]


def same(ours, theirs):
    """Whether rows agree on our columns, in any order."""
    names = list(ours[0]) if ours else []
    return sorted([row[name] for name in names] for row in ours) == sorted(
        [row[name] for name in names] for row in theirs
    )


def links(html):
    return {unescape(href) for href in re.findall(r'href="([^"]*)"', html)}
