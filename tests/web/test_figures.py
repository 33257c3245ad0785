"""The pages agree with the command line and the exported files."""

import io
import json
import zipfile
from decimal import Decimal

import pytest
from pypdf import PdfReader

from tests.books.explain.further_terms import FILES
from tests.support import EXAMPLE, EXPECTED, read_csv, run, write_files
from tests.web.reading import STATEMENT, client_of, links, rows, same, tables


def printed(db, command, **filters):
    options = [part for name, value in filters.items() for part in (f"--{name.replace('_', '-')}", value)]
    return run(command, *options, "--format", "csv", "--db", db)


def total(found, name):
    return sum(Decimal(row[name]) for row in found)


@pytest.mark.parametrize(
    "filters",
    [
        {},
        {"as_of": "2024-08-01"},
        {"as_of": "2024-07-31", "status": "all"},
        {"status": "ended"},
        {"company": "BIRCH", "treaty": "BIRCH-CO", "as_of": "2024-12-31"},
        {"reinsurer": "HARBOR", "plan": "T20", "status": "all"},
        {"as_of": "1990-01-01"},
    ],
)
def test_the_register_its_totals_and_its_download_agree_with_the_command(client, db, filters):
    expected, totals = printed(db, "cessions", **filters), rows(client, "cessions", "totals", **filters)
    assert same(rows(client, "cessions", **filters), expected.rows)
    assert client.get("/cessions.csv", params=filters).text == expected.out
    for currency in {row["currency"] for row in (*expected.rows, *totals)}:
        ours, theirs = ([row for row in found if row["currency"] == currency] for found in (totals, expected.rows))
        assert (total(ours, "cessions"), total(ours, "ceded_amount")) == (len(theirs), total(theirs, "ceded_amount"))


@pytest.mark.slow
def test_the_register_follows_amendments_recapture_and_conversion_without_a_close(tmp_path):
    run("load", write_files(tmp_path / "book", FILES), "--db", db := tmp_path / "books.db")
    with client_of(db) as client:
        for filters in ({"as_of": "2024-10-01", "status": "all"}, {"as_of": "2025-10-01", "status": "ended"}, {}):
            assert same(rows(client, "cessions", **filters), printed(db, "cessions", **filters).rows)
        assert [row["policy_id"] for row in rows(client, "search", "policies", q="changed")] == ["renumbered"]
        assert [row["policy_id"] for row in rows(client, "life", "policies", company="OAK", life="6")] == ["joint"]
        assert "No quarter is closed yet" in client.get("/treaty?company=OAK&treaty=MAIN").text
        assert "Nothing is posted on this policy" in client.get("/policy?policy=joint").text
        assert "has no closed quarter yet" in client.get("/cost").text
        assert rows(client, "home", "companies")[0]["last_closed"] == "none yet"
        run("close", "2024Q1", "--db", db)
        stop_loss = {"company": "OAK", "treaty": "STOP"}
        assert rows(client, "treaty", "accounts", **stop_loss)[0]["premiums"] == "900.00"
        assert (
            "OAK owes NORTH EUR 900.00"
            in client.get("/statement", params=STATEMENT | stop_loss | {"quarter": "2024Q1"}).text
        )


def test_size_order_and_paging(client, db, monkeypatch):
    monkeypatch.setattr("treatybook.web.page.ROWS_A_PAGE", 7)
    filters = {"status": "all", "least": "150,000", "most": "450000.00"}
    amounts = (Decimal(row["ceded_amount"]) for row in printed(db, "cessions", status="all").rows)
    expected = sorted((amount for amount in amounts if 150_000 <= amount <= 450_000), reverse=True)
    assert [
        Decimal(row["ceded_amount"]) for row in rows(client, "cessions", **filters, sort="-ceded_amount")
    ] == expected
    assert len(expected) > 14 and client.get("/cessions.csv", params=filters).text.count("\n") == len(expected) + 1
    for order in ("name", "issue_date", "policy_id"):
        values = [row[order] for row in rows(client, "cessions", company="BIRCH", status="all", sort=order)]
        assert values == sorted(values)
    assert "The last page is" in client.get("/cessions?page=999").text


@pytest.mark.parametrize("name", ["claims", "exceptions", "treaties"])
def test_a_list_agrees_with_its_command(client, db, name):
    notes = ("exception_id", "status", "noted_by", "noted_at", "note") * (name == "exceptions")
    shown = [{column: cell for column, cell in row.items() if column not in notes} for row in rows(client, name)]
    assert shown and same(shown, printed(db, name).rows)


def test_loads_and_job_history(on_sqlite, tmp_path):
    db, settings = on_sqlite.example(), write_files(tmp_path, {"jobs.toml": ""}) / "jobs.toml"
    run("jobs", "run", "quarterly", "--as-of", "2024-02-01", "--config", settings, "--db", db)
    with client_of(db) as client:
        runs, files = rows(client, "jobs", "runs"), rows(client, "loads", "files")
    assert [(row["job"], row["outcome"]) for row in runs] == [("quarterly", "succeeded")]
    (policies,) = (row for row in files if row["kind"] == "policies")
    assert int(policies["added"]) == len(read_csv(EXAMPLE / "policies.csv"))


def test_the_home_page(client, db):
    ledger = [row for row in read_csv(EXPECTED / "ledger.csv") if row["company"] == "ALDER"]
    alder, cessions = rows(client, "home", "companies")[0], printed(db, "cessions", company="ALDER").rows
    assert Decimal(alder["due_to_reinsurers"]) - Decimal(alder["due_from_reinsurers"]) == total(ledger, "amount")
    assert (int(alder["cessions"]), Decimal(alder["ceded_in_force"])) == (
        len(cessions),
        total(cessions, "ceded_amount"),
    )
    assert int(alder["open_exceptions"]) == len(printed(db, "exceptions", company="ALDER").rows)
    latest = {(row["treaty"], row["reinsurer"]): row for row in read_csv(EXPECTED / "profit_commission.csv")}
    assert total(rows(client, "home", "companies"), "deficits_carried") == total(latest.values(), "deficit_out")


def test_every_total_of_a_statement_leads_to_lines_that_add_up_to_it(client):
    whose = {**STATEMENT, "quarter": "2025Q2"}
    expected = [row for row in read_csv(EXPECTED / "ledger.csv") if whose.items() <= row.items()]
    found = tables(client, "statement", **whose)
    assert Decimal(found["account"]["total"]["total"]) == total(expected, "amount")
    behind = {}
    for href in links(client.get("/statement", params=whose).text):
        if href.startswith(("/lines", "/movements")) and "2025Q2" in href:
            (table,) = client.get(f"/api{href}").json()["tables"].values()
            behind[href] = total(table["rows"], "amount")
            assert behind[href] == Decimal(table["total"]["amount"]) and len(table["rows"]) == table["count"] > 0
    cells = [
        row[part] for row in found["account"]["rows"] if row["item"] != "profit_commission" for part in list(row)[1:]
    ]
    cells += [row["amount"] for row in found["exhibit"]["rows"][1:-1]]
    assert sorted(behind.values()) == sorted(Decimal(cell) for cell in cells if cell is not None)


def test_the_pages_of_a_totals_lines_join_up(client, monkeypatch):
    whole = rows(client, "lines", **STATEMENT)
    monkeypatch.setattr("treatybook.web.page.ROWS_A_PAGE", 4)
    assert len(whole) > 12 and rows(client, "lines", **STATEMENT) == whole


def test_a_treatys_accounts_by_quarter(client):
    ledger = [row for row in read_csv(EXPECTED / "ledger.csv") if row["treaty"] == "ALDER-YRT"]
    accounts = rows(client, "treaty", "accounts", company="ALDER", treaty="ALDER-YRT")
    assert len(accounts) == 16
    for row in accounts:
        posted = [one for one in ledger if (one["quarter"], one["reinsurer"]) == (row["quarter"], row["reinsurer"])]
        assert Decimal(row["net"]) == total(posted, "amount") == sum(map(Decimal, list(row.values())[2:-1]))


def test_a_policys_json_is_the_commands(client, db):
    explained = json.loads(run("explain", "009", "--format", "json", "--db", db).out)
    assert client.get("/api/policy?policy=009").json()["policy"] == explained


def test_a_life_shows_who_carries_how_much(client):
    holdings = rows(client, "life", "holdings", company="ALDER", life="L03", as_of="2025-01-01")
    assert [(row["party"], row["amount"]) for row in holdings] == [
        ("ALDER", "200000.00"),
        ("ALDER", "50000.00"),
        ("NORTH", "270000.00"),
        ("HARBOR", "180000.00"),
    ]


@pytest.mark.parametrize(
    ("text", "table", "policies"),
    [
        ("006", "policies", ["006", "006"]),
        ("l16", "policies", ["016", "017"]),
        ("LATE lapse", "policies", ["006"]),
        ("alder-yrt-north-0000008", "certificates", ["008"]),
        ("ALDER-FAC-NORTH-0000008", "certificates", []),
        ("%", "policies", []),
    ],
)
def test_search(client, text, table, policies):
    assert [row["policy_id"] for row in rows(client, "search", table, q=text)] == policies


def test_search_finds_a_claim(client):
    claim = read_csv(EXAMPLE / "claims.csv")[0]
    assert rows(client, "search", "claims", q=claim["claim_id"])[0]["policy_id"] == claim["policy_id"]


def test_a_statements_files(client):
    net = Decimal(tables(client, "statement", **STATEMENT)["account"]["total"]["total"])
    pdf, workbook = (client.get(f"/statement.{suffix}", params=STATEMENT) for suffix in ("pdf", "xlsx"))
    assert f"{net:,}" in PdfReader(io.BytesIO(pdf.content)).pages[0].extract_text()
    assert "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(workbook.content)).namelist()
    assert "ALDER-YRT-NORTH-2025Q1.xlsx" in workbook.headers["content-disposition"]


@pytest.mark.slow
def test_later_loads_closes_and_payments_show_without_a_restart(tmp_path):
    run("load", EXAMPLE, "--db", db := tmp_path / "books.db")
    news = {
        "transactions.csv": "company,policy_id,type,effective_date\nALDER,001,lapse,2024-02-01\n",
        "payments.csv": "company,payment_id,treaty,reinsurer,payment_date,amount\n"
        "ALDER,P1,ALDER-YRT,NORTH,2024-03-01,100\n",
    }
    with client_of(db) as client:
        before = len(rows(client, "cessions"))
        run("load", write_files(tmp_path / "news", news), "--db", db)
        assert len(rows(client, "cessions")) == before - 2
        run("close", "2024Q1", "--db", db)
        settled = rows(client, "statement", "settlement", **{**STATEMENT, "quarter": "2024Q1"})[0]
        assert Decimal(settled["balance"]) == Decimal(settled["net"]) - 100
        assert settled["balance"] in [row["balance"] for row in rows(client, "home", "accounts")]


@pytest.mark.slow
def test_postgresql_gives_the_same_pages(client, on_postgresql):
    pages = [(name, {}) for name in ("home", "cessions", "claims", "exceptions", "cost")]
    pages += [("policy", {"policy": "009"}), ("life", {"company": "ALDER", "life": "L16"}), ("search", {"q": "L03"})]
    pages += [("statement", STATEMENT), ("lines", STATEMENT), ("movements", {**STATEMENT, "movement": "lapses"})]
    with client_of(db := on_postgresql.example("2025Q4")) as other:
        for page, parameters in pages:
            ours, theirs = (one.get(f"/api/{page}", params=parameters).json() for one in (client, other))
            assert {**ours, "facts": None} == {**theirs, "facts": None} and ours["title"], page
    assert "on policy 006" in run("explain", "--treaty", "ALDER-YRT", "--db", db).out
