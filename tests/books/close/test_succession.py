"""A reinsurer that is succeeded by another.

The YRT treaty charges 10 per 1,000 on the whole of each policy, once a year on 1 October.
"""

from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from pydantic import ValidationError

from tests.histories.files import Load
from tests.rules.small_book import POOL, SmallBook, claim, policy, quota_share, transaction, treaty
from tests.support import as_text, read_csv
from tests.web.reading import client_of, links
from treatybook.terms.treaty import Treaty
from treatybook.terms.wording import treaty_in_words

NORTH = [{"code": "NORTH", "name": "North Re"}]
YRT = quota_share("yrt", reinsurers=NORTH, profit_commission={"refund_pct": 50}, settlement={"due_days": 30})
POLICIES = [policy(n, face, "2024-10-01") for n, face in enumerate((1_000_000, 100_000, 50_000, 20_000), 1)]


def succession(day, **successors):
    return {"effective": date.fromisoformat(day), "succeeded_by": successors or {"NORTH": "SOUTH"}}


def amended(terms, *amendments):
    return terms | {"amendments": list(amendments)}


def payment(number, reinsurer, day, amount, **more):
    return {"payment_id": number, "treaty": "T", "reinsurer": reinsurer, "payment_date": day, "amount": amount, **more}


def rows_of(book, listing, period, *names):
    return [tuple(row[name] for name in names) for row in as_text(book.books.listing(listing, period))]


def exported(book, period, folder, formats=("csv", "xlsx")):
    return {path.name: path for path in book.books.export(period, folder / period, formats=formats)}


def cells(path):
    from openpyxl import load_workbook

    sheets = load_workbook(path, read_only=True, data_only=True)
    return [[cell for cell in row if cell is not None] for sheet in sheets for row in sheet.iter_rows(values_only=True)]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """SOUTH succeeds NORTH on 15 May 2025. NORTH has a deficit from 2024, a claim outstanding, and a balance to pay."""
    book = SmallBook(
        tmp_path_factory.mktemp("succession"),
        [YRT],
        "2024Q4",
        policies=POLICIES,
        claims=[claim(2, "2024-10-31"), claim(3, "2025-02-01", "pending")],
        payments=[payment("P1", "NORTH", "2025-01-20", -30_000)],
    ).close("2025Q1")
    book.first_files = {name: path.read_bytes() for name, path in exported(book, "2025Q1", book.folder / "a").items()}
    merger = succession("2025-05-15") | {"successor_names": {"SOUTH": "South Re"}}
    book.load(amend=True, treaties=[amended(YRT, merger)])
    book.close("2025Q2").load(
        claims=[claim(3, "2025-02-01", on="2025-07-10")],
        transactions=[transaction(4, "lapse", "2025-04-01")],
        payments=[payment("P2", "NORTH", "2025-07-05", -9_000), payment("P3", "SOUTH", "2025-07-06", -1_000)],
    )
    return book.close("2025Q4")


# 2024Q4: premiums of 11,700, less 1,000 x 335 / 365 = 917.81 refunded and a claim of 100,000.
DEFICIT = Decimal("89217.81")
# 2025Q1: 500 x 242 / 365 refunded on the second death, and 30,000 paid.
OWED = DEFICIT + Decimal("331.51") - 30_000


def test_it_posts_no_line_and_later_news_is_the_successors(book):
    later = [row for row in book.lines(None) if row["quarter"] >= "2025Q2"]
    assert {row["reinsurer"] for row in later} == {"SOUTH"}
    assert sorted((row["quarter"], row["item"], str(row["effective_date"]), str(row["amount"])) for row in later) == [
        ("2025Q3", "claim", "2025-02-01", "-50000.00"),
        ("2025Q3", "premium", "2025-04-01", "-100.27"),  # 200 x 183 / 365
        ("2025Q4", "premium", "2025-10-01", "10000.00"),
    ]
    assert book.verifies()


def test_the_deficit_and_the_outstanding_claim_pass(book):
    assert book.statement("2025", "deficit_in", "refund", reinsurer="SOUTH") == [DEFICIT, 0]
    assert {one for (one,) in rows_of(book, "profit_commission", "2025Q2", "reinsurer")} == {"SOUTH"}
    assert rows_of(book, "claims", "2025Q2", "reinsurer", "status", "outstanding") == [("SOUTH", "pending", "50000.00")]


def test_the_balance_is_brought_forward_and_either_name_may_pay_it(book, tmp_path):
    def settlement(period, *names):
        rows = read_csv(exported(book, period, tmp_path, ["csv"])["settlement.csv"])
        return [tuple(row[name] for name in names) for row in rows]

    names = ("reinsurer", "brought_forward", "cash", "balance", "overdue_over_90")
    assert settlement("2025Q2", *names) == [
        ("NORTH", "0.00", "0.00", "0.00", "0.00"),
        ("SOUTH", str(-OWED), "0.00", str(-OWED), str(30_000 - DEFICIT)),
    ]
    left = -OWED - Decimal("50100.27") + 10_000
    assert settlement("2025Q3", *names[:4]) == [("SOUTH", str(-OWED), "-10000.00", str(left))]
    for day, holder in ((14, "NORTH"), (15, "SOUTH")):
        (row,) = as_text(book.books.balances(as_of=date(2025, 5, day)))
        assert (row["reinsurer"], row["balance"]) == (holder, str(-OWED))
        assert set(book.books.cessions(as_of=date(2025, 5, day)).reinsurer) == {holder}


def test_certificates_pass_on_the_day(book):
    moved = [row for row in rows_of(book, "exhibit", "2025Q2", "reinsurer", "movement", "amount") if row[2] != "0.00"]
    assert moved == [
        ("NORTH", "opening", "1020000.00"),
        ("NORTH", "transfers_out", "-1020000.00"),
        ("SOUTH", "transfers_in", "1020000.00"),
        ("SOUTH", "closing", "1020000.00"),
    ]
    in_force = as_text(book.books.certificates(status="in_force"))
    assert [(row["reinsurer"], row["policy_id"], row["effective_date"]) for row in in_force] == [
        ("SOUTH", "1", "2025-05-15")
    ]


def test_statements_and_the_journal(book, tmp_path):
    assert {name: one.read_bytes() for name, one in exported(book, "2025Q1", tmp_path).items()} == book.first_files
    files = exported(book, "2025Q2", tmp_path)
    north, south = cells(files["T-NORTH.xlsx"]), cells(files["T-SOUTH.xlsx"])
    assert ["Succeeded by", "South Re, from 15 May 2025"] in north and ["Passed to South Re", float(OWED)] in north
    assert ["Brought forward from North Re", -float(OWED)] in south
    passed = [row for row in read_csv(files["journal.csv"]) if row["kind"] == "succession"]
    assert [(row["account"].rpartition(":")[2], row["debit"], row["credit"]) for row in passed] == [
        ("SOUTH", str(OWED), "0.00"),
        ("NORTH", "0.00", str(OWED)),
    ]
    assert [row["reinsurer"] for row in passed] == ["SOUTH", "NORTH"]
    assert ["is due by" in str(one) for one in (north, south)] == [False, True]
    assert "T-NORTH.xlsx" not in exported(book, "2025Q3", tmp_path)


@pytest.mark.slow
def test_it_is_explained_and_shown(book):
    (account,) = book.books.explain_treaty("T", reinsurer="SOUTH")
    premiums = next(step for step in account.periods[0].steps if step.name == "Premiums")
    assert premiums.value == "10,782.19" and "takes no part" not in premiums.rule
    assert [(one.reinsurer, one.owed) for one in book.books.explain("4").lines] == [
        ("NORTH", 200),
        ("SOUTH", Decimal("-100.27")),
    ]
    with client_of(book.db) as client:
        page = client.get("/treaty", params={"company": "ASH", "treaty": "T"}).text
        assert "SOUTH, South Re, succeeds NORTH" in page
        statements = {link for link in links(page + client.get("/").text) if link.startswith("/statement")}
        assert {client.get(link).status_code for link in statements if "Q2" in link or "NORTH" in link} == {200}


FEE = {"name": "Fees", "period": "year", "lines": [{"name": "fee", "formula": "premiums / 7", "paid_by": "reinsurer"}]}
ODD_POOL = [{"code": "NORTH", "share_pct": 33.3}, {"code": "HARBOR", "share_pct": 66.7}]
SHARED = {"refund_pct": 50, "reserves": "policy", "margin_per_cession": 7, "restatement_interest_pct": 6}
EVERY_BASIS = [
    quota_share("modco", 30, code="M", reinsurers=ODD_POOL, modco={"interest_pct": 5}, profit_commission=SHARED),
    quota_share(
        quota_pct=30,
        reinsurers=ODD_POOL,
        funds_withheld={"interest_pct": 5},
        worksheets=[FEE],
        reserve_transfer={"pct": 100},
    ),
    treaty("stop_loss", "SL", ODD_POOL, stop_loss={"attachment": 1_000, "premium": 100.01}),
    treaty(
        "catastrophe",
        "CAT",
        ODD_POOL,
        catastrophe={"minimum_lives": 1, "deductible": 1_000, "premium": 50},
        settlement={"late_interest_pct": 8},
    ),
    treaty("account", "Z", ODD_POOL, worksheets=[FEE | {"lines": [FEE["lines"][0] | {"formula": "days"}]}]),
]


def played(folder, *versions):
    """Each version of the amendments is loaded before one of the closes."""
    policies = [policy(number, 100_000, plan="WL", annual_premium=20_000) for number in (1, 2, 3)]
    book = SmallBook(folder, EVERY_BASIS, policies=policies)
    for close, amendments in zip(("2024Q1", "2024Q3", "2024Q4"), versions, strict=True):
        news = {"claims": [claim(1, "2024-03-20", event_id="E")]} if close == "2024Q3" else {}
        book.load(amend=True, treaties=[amended(one, *amendments) for one in EVERY_BASIS], **news)
        book.close(close)
    return book


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return played(tmp_path_factory.mktemp("plain"), [], [], [])


def totals(book, *by):
    found = Counter()
    for row in book.lines(None):
        found[tuple(row[name] for name in ("treaty", "item", "effective_date", *by))] += row["amount"]
    return {key: amount for key, amount in found.items() if amount}


@pytest.mark.slow
def test_under_every_basis_a_chain_loaded_late_changes_only_the_name(plain, tmp_path):
    chain = [succession("2024-02-10"), succession("2024-08-20", SOUTH="EAST")]
    book = played(tmp_path, [], chain, chain)

    def lines(one):
        names = ("quarter", "month", "treaty", "policy_id", "item", "effective_date", "amount", "reason")
        return Counter((row["reinsurer"] == "HARBOR", *(row[name] for name in names)) for row in one.lines(None))

    assert lines(book) == lines(plain) and {row["treaty"] for row in book.lines(None, "SOUTH")} >= {*"MT", "SL", "CAT"}
    assert {row["reinsurer"] for row in book.lines(None) if row["quarter"] == "2024Q4"} == {"EAST", "HARBOR"}
    journal = [
        row
        for part in (1, 2, 3, 4)
        for row in read_csv(exported(book, f"2024Q{part}", tmp_path, ["csv"])["journal.csv"])
    ]
    left = Counter()
    for row in journal:
        left[row["account"].rpartition(":")[2]] += Decimal(row["debit"]) - Decimal(row["credit"])
    assert left["NORTH"] == left["SOUTH"] == 0 != left["EAST"]
    assert any(row["kind"] == "succession" and row["item"] == "funds_withheld" for row in journal)


@pytest.mark.slow
def test_a_succession_that_is_corrected_away_gives_everything_back(plain, tmp_path):
    merger = [succession("2024-05-10")]
    book = played(tmp_path, merger, merger, [])
    ours, theirs = (
        {key: amount for key, amount in totals(one, "reinsurer").items() if not key[1].endswith("_interest")}
        for one in (book, plain)
    )
    assert ours == theirs and book.lines(None, "SOUTH") and book.verifies()
    assert set(book.books.certificates(status="in_force").reinsurer) == {"NORTH", "HARBOR"}
    balances = {(row["treaty"], row["reinsurer"]): row["balance"] for row in as_text(book.books.balances())}
    assert balances["T", "SOUTH"] == "0.00"


@pytest.mark.slow
def test_a_quarterly_statement_of_monthly_books_passes_on_the_months_before(tmp_path):
    terms = amended(quota_share("yrt", settlement={"statements": "quarter"}), succession("2024-02-10"))
    cash = [payment("P1", "NORTH", "2024-01-20", 400)]
    book = SmallBook(tmp_path, [terms], "2024-01", policies=[policy(1, 100_000)], payments=cash).close("2024Q1")
    files = exported(book, "2024-03", tmp_path, ["xlsx"])
    north, south = (cells(files[f"T-{code}.xlsx"]) for code in ("NORTH", "SOUTH"))
    for row in (["Balance for the quarter", 1_000], ["Passed to SOUTH", -600], ["Carried forward", 0]):
        assert row in north
    for row in (["Brought forward", 0], ["Brought forward from NORTH", 600], ["Carried forward", 600]):
        assert row in south


@pytest.mark.slow
def test_a_comparison_with_another_successor_costs_the_same(book, tmp_path):
    load = Load()
    load.put("treaties/T.toml", amended(YRT, succession("2025-08-01", NORTH="EAST")))
    assert not book.books.compare(load.write(tmp_path), table="quarters").difference.any()


def test_a_claim_may_name_either_but_the_successor_only_from_its_day(tmp_path):
    """Each claim is denied, so it is recovered only from a reinsurer that declined the contest."""
    said = [("2024-02-01", "NORTH"), ("2024-02-01", "SOUTH"), ("2024-03-01", "SOUTH")]
    claims = [claim(n, "2024-01-20", "denied", on, declined_contest=code) for n, (on, code) in enumerate(said, 1)]
    terms = amended(quota_share("yrt"), succession("2024-02-15"))
    book = SmallBook(tmp_path, [terms], policies=[policy(n, 1_000) for n in (1, 2, 3)], claims=claims).close("2024Q1")
    assert [(row["policy_id"], row["amount"]) for row in book.lines("claim", "SOUTH")] == [("1", -1_000), ("3", -1_000)]
    assert list(book.books.exceptions(code="no_effect").policy_id) == ["2"]


def test_a_second_code_keeps_two_accounts_and_a_terminated_treaty_may_be_succeeded():
    terms = quota_share(reinsurers=POOL, termination={"effective": date(2025, 1, 1)})
    told = treaty_in_words(Treaty.model_validate(amended(terms, succession("2025-06-01", NORTH="HARBOR-2"))))
    assert told["Amended on 2025-06-01"].startswith("HARBOR-2 succeeds NORTH")


MERGER, LATER = succession("2025-01-01"), {"effective": date(2026, 1, 1), "applies_to": "at_once"}


@pytest.mark.parametrize(
    ("amendments", "told"),
    [
        ([succession("2025-01-01", NORTH="HARBOR")], 'a second code, such as succeeded_by = { NORTH = "HARBOR-2" }'),
        ([succession("2025-01-01", NORTH="SOUTH", HARBOR="SOUTH")], 'succeeded_by = { HARBOR = "SOUTH-2" }'),
        ([succession("2025-01-01", NROTH="SOUTH")], "has had no share until then. Did you mean"),
        ([MERGER, succession("2026-01-01", NORTH="EAST")], "though SOUTH has its share"),
        ([MERGER, LATER | {"reinsurers": POOL}], "gives a share to NORTH, which SOUTH has succeeded"),
        ([MERGER, LATER | {"reinsurers": [{"code": "SOUTH", "outside": True}]}], "outside in one pool"),
        ([MERGER | {"applies_to": "all"}], "passes every cession at once"),
        ([MERGER | {"successor_names": {"NORTH": "North Re"}}], "is not a successor"),
    ],
)
def test_what_cannot_be_applied_is_refused(amendments, told):
    with pytest.raises(ValidationError, match=told):
        Treaty.model_validate(amended(quota_share(reinsurers=POOL), *amendments))
