"""Shares that are administered outside. `tests/histories/test_outside.py` shows that the others' cents do not move."""

import hashlib
import json
import shutil
import struct
from datetime import date
from decimal import Decimal

import pytest

from tests.books.explain.arithmetic import check_every_account, check_explanation
from tests.contents import sql, tamper
from tests.rules.small_book import SmallBook, claim, policy, quota_share, treaty
from tests.support import as_text, read_csv, run, write_files
from tests.web.reading import client_of, links, rows
from treatybook.core.problems import Refused

MARK = "administered outside"
ALL_OUTSIDE = [{"code": "REST", "outside": True}]
POLICIES = [policy("1", 100_000), policy("2", 40_000)]
PAYMENT = {"payment_id": "P1", "treaty": "T", "reinsurer": "REST", "payment_date": "2024-04-20", "amount": "1050"}
ADJUSTMENT = {"adjustment_id": "A1", "treaty": "T", "reinsurer": "REST", "effective_date": "2024-02-01"}
ADJUSTMENT |= {"amount": "5", "reason": "Fees"}


def pool(outside=True, code="REST"):
    return [{"code": "NORTH", "share_pct": 25}, {"code": code, "share_pct": 75, "outside": outside}]


def sheet(formula):
    return [{"name": "Fee", "period": "quarter", "lines": [{"name": "fee", "formula": formula, "paid_by": "company"}]}]


def pooled(outside=True, code="REST", **sections):
    """At 10 per 1,000, the pool's premiums on POLICIES are 1,400, and its fee is 140."""
    return quota_share("yrt", reinsurers=pool(outside, code), **{"worksheets": sheet("premiums / 10")} | sections)


def without_rates(**sections):
    return treaty("yrt", "OLD", ALL_OUTSIDE, cover={"method": "quota_share", "quota_pct": 60}, **sections)


def refusal(action, *args, **keys):
    with pytest.raises(Refused) as refused:
        action(*args, **keys)
    return " ".join(map(str, refused.value.problems))


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """Policy 3 died after a day, and its claim is pending. Policy 2's is paid after the close. Tests only read it."""
    terms = pooled(worksheets=sheet("premiums / 10 + claims / 100"), settlement={"cash_claims_above": 30_000})
    claims = [claim("2", "2024-01-01", on="2024-04-02"), claim("3", "2024-01-02", "pending")]
    policies = [*POLICIES, policy("3", 36_600)]
    return SmallBook(tmp_path_factory.mktemp("outside"), [terms], policies=policies, claims=claims).close("2024Q1")


def test_no_file_of_an_export_has_the_share(book, tmp_path):
    files = book.books.export("2024Q1", tmp_path, formats=["csv", "xlsx"])
    assert [path.name for path in files if path.name.startswith("T-")] == ["T-NORTH.xlsx"]
    having = {path.stem for path in files if path.suffix == ".csv" and "NORTH" in path.read_text()}
    assert having >= {"ledger", "inforce", "movements", "accounts", "exhibit", "claims", "settlement", "journal"}
    assert not [path.name for path in files if path.suffix == ".csv" and "REST" in path.read_text()]
    for view in ("v_ledger", "v_account", "v_cession", "v_claim"):
        assert sql(book.db, f"SELECT DISTINCT reinsurer FROM {view}") == [("NORTH",)]


def test_listings_of_risk_mark_it_and_those_of_accounts_leave_it_out(book):
    books, day = book.books, date(2024, 4, 30)
    carried = [
        (row["reinsurer"], row["ceded_amount"], row["certificate"]) for row in as_text(books.cessions(as_of=day))
    ]
    assert carried == [("NORTH", "25000.00", "T-NORTH-0000001"), ("REST", "75000.00", MARK)]
    assert list(books.claims(reinsurer="REST").certificate) == [MARK, MARK]
    assert list(books.lives(reinsurer="REST", as_of=day).ceded_amount) == [100_000]
    assert [(row["last_closed"], row["cessions"]) for row in as_text(books.treaties())] == [("2024Q1", "2"), (MARK, "")]
    assert set(books.certificates().reinsurer) == set(books.balances().reinsurer) == {"NORTH"}
    # The pool's 40,000 is above the threshold, though NORTH's own part is not.
    called = books.balances("cash_claims", as_of=day)
    assert list(zip(called.reinsurer, called.to_call, strict=True)) == [("NORTH", 10_000)]


def test_explain_shows_who_carries_the_risk_and_the_whole_pools_figures(book):
    check_explanation(book.books.explain("3"))
    told = run("explain", "3", "--db", book.db).out
    assert f"T REST carries 27,450.00, {MARK}" in told and f"Outstanding, T REST ({MARK})" in told
    north, rest = book.books.explain_treaty("T")
    premiums, claims = north.worksheets[0].periods[0].inputs
    assert (premiums.value, claims.value) == ("1,401.00", "36,600.00")
    assert "outstanding on claim C3" in claims.rule and "opening" not in claims.rule
    assert (north.outside, rest.outside, rest.lines) == (False, True, [])
    check_every_account(book.db)


def test_the_pages_mark_it_and_lead_to_no_statement_of_its(book):
    with client_of(book.db) as client:
        assert [row["reinsurer"] for row in rows(client, "cessions", as_of="2024-04-30")] == ["NORTH", f"REST ({MARK})"]
        page = client.get("/treaty?company=ASH&treaty=T").text
        assert f"75% to REST ({MARK})" in page
        assert MARK in client.get("/policy?company=ASH&policy=1").text
        statements = [link for link in links(page + client.get("/").text) if link.startswith("/statement")]
        assert statements and not any("REST" in link for link in statements)
        assert client.get("/statement?company=ASH&treaty=T&reinsurer=REST&quarter=2024Q1").status_code == 404


def test_reconcile_compares_only_the_accounts(book, tmp_path):
    file = write_files(tmp_path, {"theirs.csv": "policy_id,ceded_amount\n1,25000\n2,10000\n"}) / "theirs.csv"
    assert book.books.reconcile(file, "2024Q1")[0].empty
    assert MARK in refusal(book.books.reconcile, file, "2024Q1", reinsurer="REST")


def test_compare_counts_it_in_worksheets_and_not_in_the_cost(book, tmp_path):
    """The pool's premiums are 1,401, so a fee of half of them is 700.50. It was 140.10 + 366."""
    terms = (book.folder / "load-0/treaties/T.toml").read_text().replace("premiums / 10 + claims / 100", "premiums / 2")
    found = book.books.compare(write_files(tmp_path, {"T.toml": terms}), table="items")
    assert [(row["reinsurer"], row["item"], row["actual"], row["alternative"]) for row in as_text(found)] == [
        ("NORTH", "fee", "126.53", "175.13"),
        ("NORTH", "premium", "350.25", "350.25"),
    ]


@pytest.mark.parametrize(
    ("table", "change", "checks"),
    [
        ("outside_line", "amount_cents = amount_cents + 1", {"ledger", "seal"}),
        ("outside_line", "age = 1", {"seal"}),
        ("outside_treaty_line", "amount_cents = 1", {"outside_treaty_line", "seal"}),
        ("outside_total", "amount_cents = 1", {"outside_total"}),
        ("outside_claim", "outstanding_cents = 1", {"outside_claim"}),
    ],
)
def test_verify_finds_a_change_to_the_outside_ledger(book, table, change, checks, tmp_path):
    tamper(db := str(shutil.copy(book.db, tmp_path)), table, f"UPDATE {table} SET {change}")
    assert {row["check"] for row in run("verify", "--format", "csv", "--db", db, status=1).rows} == checks


def test_the_seal_can_be_made_as_the_manual_describes(book):
    def add(digest, on_cessions, on_account):
        key = "policy_key, share_key, effective_day, item"
        rest = "amount_cents, reason, policy_year, age, at_risk_cents, rate_micros"
        for row in sql(book.db, f"SELECT {key}, {rest} FROM {on_cessions} ORDER BY {key}"):
            digest.update(struct.pack("<10q", *row))
        lines = sql(book.db, f"SELECT share_key, effective_day, item, reference, amount_cents FROM {on_account}")
        digest.update(json.dumps(sorted(map(list, lines))).encode())
        return digest

    ((seal, rules),) = sql(book.db, "SELECT seal, rules_version FROM closed_period")
    digest = add(hashlib.sha256(json.dumps(["", "ASH", "2024Q1", rules]).encode()), "ledger_line", "ledger_treaty_line")
    digest.update(add(hashlib.sha256(), "outside_line", "outside_treaty_line").digest())
    assert digest.hexdigest() == seal


@pytest.mark.parametrize("record", [{"payments": [PAYMENT]}, {"adjustments": [ADJUSTMENT]}], ids=lambda one: min(one))
def test_cash_and_adjustments_for_it_are_refused(book, record):
    told = refusal(book.load, **record)
    assert f"has no account under T, since its share is {MARK}" in told and "Record it where" in told


@pytest.mark.slow
def test_a_correction_reverses_a_share_that_goes_outside_and_bills_one_that_comes_back(tmp_path):
    book = SmallBook(tmp_path, [pooled(False)], policies=POLICIES, payments=[PAYMENT]).close("2024Q1")
    assert "payments.csv" in refusal(book.load, amend=True, treaties=[pooled()])
    report = book.load(amend=True, treaties=[pooled()], payments=[PAYMENT | {"void": "yes"}])
    assert "changes the pool from the start" in str(report.warnings)
    book.close("2024Q3")
    assert list(book.books.balances(reinsurer="REST").balance) == [0]
    assert set(book.books.certificates(reinsurer="REST").status) == {"ended"}
    book.load(amend=True, treaties=[pooled(False)])
    book.close("2024Q4")

    assert book.posted("premium", "REST") == {"2024Q1": "1050.00", "2024Q2": "-1050.00", "2024Q4": "1050.00"}
    assert book.posted("fee", "REST") == {"2024Q1": "105.00", "2024Q2": "-105.00", "2024Q4": "105.00"}
    assert book.posted(None, "NORTH") == {"2024Q1": "385.00"}
    check_explanation(explained := book.books.explain("1"))
    assert [line.steps[-1].rule for line in explained.lines if line.reason == "reversal"] == [f"the share is {MARK}"]
    for quarter in ("2024Q2", "2024Q3", "2024Q4"):
        book.books.export(quarter, tmp_path / quarter, formats=["csv"])
    assert {row["reinsurer"] for row in read_csv(tmp_path / "2024Q3/accounts.csv")} == {"NORTH"}
    assert book.verifies()


def test_interest_runs_only_on_statements_that_were_drawn_up(tmp_path):
    """REST is first billed for 2024Q2, due on 30 July: 1,050 for 62 days at 7.3% is 13.02."""
    terms = {"worksheets": [], "settlement": {"late_interest_pct": 7.3}}
    book = SmallBook(tmp_path, [pooled(**terms)], policies=POLICIES).close("2024Q1")
    book.load(amend=True, treaties=[pooled(False, **terms)])
    assert book.close("2024Q3").posted("late_payment_interest", "REST") == {"2024Q3": "13.02"}


def test_a_share_that_is_renamed_while_a_term_is_held_is_not_billed(tmp_path):
    terms = {"worksheets": sheet("cost"), "figures": {"cost": "flow"}}
    figures = [{"name": "cost", "date": "2024-03-31", "value": 100}]
    book = SmallBook(tmp_path, [pooled(**terms)], policies=POLICIES, figures=figures).close("2024Q1")
    book.load(amend=True, treaties=[pooled(code="OTHERS", **terms)])
    book.close("2024Q2", hold_errors=True)
    assert [(row["reinsurer"], row["amount"]) for row in book.lines("fee")] == [("NORTH", 25)]
    assert list(book.books.listing("exceptions", "2024Q2").reinsurer) == ["NORTH"]


def test_an_amendment_moves_a_share_outside_from_a_date_only_under_a_new_code(tmp_path):
    """On 2 July half of the year is left."""

    def amended(code):
        amendment = {"effective": date(2024, 7, 2), "applies_to": "at_once", "reinsurers": pool(code=code)}
        return pooled(False, worksheets=[], amendments=[amendment])

    assert "such as REST-2" in refusal(SmallBook, tmp_path / "same", [amended("REST")])
    book = SmallBook(tmp_path / "new", [amended("REST-2")], policies=POLICIES).close("2024Q3")
    assert book.posted(None, "REST") == {"2024Q1": "1050.00", "2024Q3": "-525.00"}
    assert book.posted(None, "REST-2") == {}


@pytest.mark.slow
@pytest.mark.parametrize(
    "first",
    [
        without_rates(),
        without_rates(worksheets=sheet('claims + at_risk - TOTAL("claim")')),
        without_rates(premium={"rates": "short"}),
        without_rates() | {"treaty": without_rates()["treaty"] | {"basis": "coinsurance"}},
        without_rates(modco={"interest_pct": {"figure": "prime"}}, figures={"prime": "rate"})
        | {"treaty": without_rates()["treaty"] | {"basis": "modco"}},
    ],
    ids=["no rates", "claims are read", "a missing cell", "no annual premium", "no reserves or interest"],
)
def test_what_only_an_outside_treaty_lacks_stops_nothing(first, tmp_path):
    tables = {"short": [{"duration": 1, "rate": 10}], "reserves": [{"duration": 1, "rate": 100}]}
    policies = [policy(number, 100_000, "2022-01-01", "WL", annual_premium="") for number in "12"]
    ours = quota_share("yrt", premium={"rates": "rates", "nar": "level"})
    first = first | (
        {"premium": first.get("premium", {}) | {"nar": "level"}} if "yrt" in first["treaty"].values() else {}
    )
    book = SmallBook(tmp_path, [first, ours], tables=tables, policies=policies, claims=[claim("2", "2024-01-01")])
    assert book.close("2024Q1").posted(None) == {"2024Q1": "-39600.00"}
    assert book.books.exceptions().empty and book.verifies()
    if "worksheets" in first:
        assert list(book.books.worksheets().value) == [Decimal(180_000)]


def test_rates_are_needed_once_a_worksheet_reads_what_rests_on_them(tmp_path):
    reader = treaty("account", "Z", worksheets=sheet('NET("OLD")'))
    for number, treaties in enumerate([[without_rates(worksheets=sheet("premiums"))], [without_rates(), reader]]):
        assert "a worksheet reads the premiums of OLD" in refusal(SmallBook, tmp_path / str(number), treaties)
    assert "needs [premium] rates" in refusal(SmallBook, tmp_path / "part", [without_rates() | {"reinsurers": pool()}])

    short = {"short": [{"duration": 2, "rate": 10}]}
    book = SmallBook(tmp_path, [without_rates(premium={"rates": "short"}), reader], tables=short, policies=POLICIES)
    assert "Treaty OLD" in refusal(book.close, "2024Q1")
    book.close("2024Q1", hold_errors=True)
    assert all(MARK in message for message in book.books.listing("exceptions", "2024Q1").message)
    book.load(amend=True, tables={"short": [{"duration": 1, "rate": 10}]})
    assert book.close("2024Q2").posted("fee") == {"2024Q2": "840.00"}


@pytest.mark.parametrize("formula", ['TOTAL("extra")', "premiums", "policies"])
def test_a_charge_that_fails_on_an_outside_treaty_matters_only_if_it_is_read(formula, tmp_path):
    charges = [{"name": "extra", "family": "premiums", "amount": "100 / table_rating", "due": "issue"}]
    terms = without_rates(premium={"mode": "none"}, charges=charges, worksheets=sheet(formula))
    book = SmallBook(tmp_path, [terms], policies=POLICIES)
    if formula == "policies":
        assert list(book.close("2024Q1").books.worksheets().value) == [2]
    else:
        assert "Treaty OLD" in refusal(book.close, "2024Q1")


def test_a_worksheet_is_explained_where_the_sliding_scale_is_amended(tmp_path):
    def points(allowance):
        return [{"loss_ratio_pct": 0, "allowance_pct": allowance}, {"loss_ratio_pct": 100, "allowance_pct": 0}]

    amendment = {"effective": date(2025, 1, 1), "sliding_scale": {"points": points(20)}}
    amendment["worksheets"] = [{"name": "Fee", "lines": [{"name": "fee", "formula": "premiums"}]}]
    terms = pooled(sliding_scale={"points": points(10)}, amendments=[amendment])
    north, _ = SmallBook(tmp_path, [terms], policies=POLICIES).close("2024Q1").books.explain_treaty("T")
    assert north.worksheets[0].periods[0].inputs[0].value == "1,400.00"


def test_a_stop_loss_is_net_of_it_and_may_itself_be_shared_with_one(tmp_path):
    """The company keeps 40,000 of the claim. The cover pays 30,000, and NORTH has a quarter of that."""
    cover = treaty("stop_loss", "SL", pool()[::-1], stop_loss={"attachment": 10_000, "premium": 400})
    book = SmallBook(tmp_path, [without_rates(), cover], policies=POLICIES, claims=[claim("1", "2024-02-01")])
    posted = {(row["reinsurer"], row["item"]): row["amount"] for row in book.close("2024Q1").lines(None)}
    assert posted == {("NORTH", "stop_loss_premium"): 100, ("NORTH", "stop_loss_recovery"): -7_500}
