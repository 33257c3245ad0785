"""What takes a quarter takes a month, and a quarter still works on monthly books."""

import pytest

from tests.mixed_books import MONTHS, mixed_books
from treatybook import open_books


@pytest.fixture(scope="module")
def books(on_sqlite):
    return open_books(mixed_books(on_sqlite))


def test_booked_by_a_month(books):
    # The lapse of ALDER's policy 006 was reported on 11 February 2025.
    asked = {"company": "ALDER", "policy": "006"}
    assert [books.cessions(**asked, booked_by=one).empty for one in ("2025-01", "2025-02", "2025Q1")] == [
        False,
        True,
        True,
    ]
    assert list(books.endorsements(**asked, reinsurer="NORTH").month) == ["", "2025-02"]


def test_explaining_a_month_and_its_quarter(books):
    lines = {one: books.explain("006", "ALDER", one).lines for one in ("2025-01", "2025-02", "2025Q1")}
    assert lines["2025-01"] == [] and lines["2025-02"] == lines["2025Q1"] != []
    assert "reported on 2025-02-11" in lines["2025-02"][0].causes[0].says
    (account,) = books.explain_treaty("ALDER-YRT", reinsurer="NORTH", quarter="2025Q1", period="2024")
    assert [one.quarter for one in account.periods[0].restatements] == ["2025-02"]


def test_certificates_of_a_month(books, tmp_path):
    written = books.write_certificates(tmp_path, "2025-02", company="ALDER", policy="006", reinsurer="NORTH")
    assert [path.name for path in written] == ["ALDER-YRT-NORTH-certificates-2025-02.pdf"]


def test_a_comparison_replays_months(books):
    rows = books.compare(company="ALDER", first="2025Q1", through="2025Q1", table="months")
    nets, accounts = rows[rows.line == "net_cost"], books.accounts("2025Q1", "ALDER")
    assert list(nets.month) == MONTHS and not any(rows.difference)
    assert sum(nets.alternative) == sum(accounts.amount[accounts.item == "net"])
