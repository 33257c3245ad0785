"""Claims and late cash values through closes, under both versions of the rules. All the data is invented."""

from datetime import date

import pytest
from pypdf import PdfReader

from tests.rules.small_book import PLANS, POOL, SmallBook, claim, policy, quota_share, transaction
from tests.support import read_csv, run
from tests.web.reading import client_of
from treatybook.rules import version


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """Half of each policy is coinsured. Three quarters are closed under the first rules, and two under today's."""
    treaty = quota_share(quota_pct=50, reinsurers=POOL, settlement={"consult_above": 0, "cash_claims_above": 0})
    policies = [policy(number, 200_000, "2020-01-01") for number in ("PARTS", "LAPSED", "LATE", "AGAIN", "MORE")]
    book = SmallBook(tmp_path_factory.mktemp("claims"), [treaty], policies=[*policies, policy("NEW", 200_000)])
    plans = PLANS | {"ULB": {"kind": "universal_life", "death_benefit": "face_plus_account"}}
    book.load(
        amend=True, company=book.company | {"plans": plans}, policies=[policy("UL", 200_000, "2020-01-01", "ULB")]
    )
    book.load(
        claims=[
            claim("PARTS", "2024-02-01", amount_paid=40_000),
            claim("PARTS", "2024-02-01", on="2024-05-01", expenses=2_000),
            claim("AGAIN", "2024-02-01", amount_paid=80_000),
            claim("AGAIN", "2024-02-01", "pending", "2024-05-01"),
            claim("MORE", "2025-01-10"),
            claim("MORE", "2025-01-10", "pending", "2025-01-20", benefit_due=220_000),
            claim("UL", "2024-02-01", amount_paid=230_000),
            claim("NEW", "2025-01-10", "pending", declined_contest="HARBOR"),
        ],
        transactions=[
            transaction("UL", "account_value", "2024-01-15", amount=30_000),
            *(transaction(number, "lapse", "2024-03-01") for number in ("LAPSED", "LATE")),
            transaction("LAPSED", "surrender", "2024-04-15", amount=7_000),
            transaction("LATE", "surrender", "2025-01-15", amount=900),
        ],
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(version, "CURRENT", 1)
        book.close("2024Q3")
    return book.close("2025Q1")


def posted(book, number, item):
    lines = [row for row in book.lines(item, "NORTH") if row["policy_id"] == number]
    return {row["quarter"]: -row["amount"] for row in lines}


def test_the_first_close_under_new_rules_corrects_what_the_old_ones_posted(book):
    """NORTH has 30% of each policy."""
    assert posted(book, "PARTS", "claim") == {"2024Q1": 12_000, "2024Q2": 48_000, "2024Q4": -48_000}
    assert posted(book, "UL", "claim") == {"2024Q1": 60_000, "2024Q4": 9_000}
    assert posted(book, "LAPSED", "surrender") == {"2024Q4": 2_100}
    notes = {row["policy_id"]: row["note"] for row in book.lines(None, "NORTH") if row["quarter"] == "2024Q4"}
    assert "leaves empty" in notes["PARTS"] and "account value" in notes["UL"] and "after a lapse" in notes["LAPSED"]
    assert book.verifies()


def test_what_was_paid_stays_owed_while_a_claim_is_pending_again(book):
    assert posted(book, "AGAIN", "claim") == {"2024Q1": 24_000, "2024Q2": -24_000, "2024Q4": 24_000}
    assert posted(book, "MORE", "claim") == {"2025Q1": 60_000}
    listing = book.books.listing("claims", "2025Q1").query("reinsurer == 'NORTH' and status == 'pending'")
    shown = {one.policy_id: (one.recoverable, one.outstanding) for one in listing.itertuples()}
    assert (shown["AGAIN"], shown["MORE"]) == ((60_000, 36_000), (66_000, 6_000))
    calls = book.books.balances("cash_claims", as_of=date(2025, 2, 1))
    assert sorted(calls.query("claim_id == 'CMORE'").to_call) == [40_000, 60_000]


def test_news_of_a_cash_value_reaches_back_to_the_lapse(book):
    assert posted(book, "LATE", "surrender") == {"2025Q1": 270}


@pytest.mark.slow
def test_a_late_lapse_gives_back_the_premiums_that_a_declined_contest_had_kept(tmp_path):
    rescinded = claim("P", "2024-06-01", "rescinded", declined_contest="NORTH")
    book = SmallBook(tmp_path, [quota_share("yrt")], policies=[policy("P", 366_000)], claims=[rescinded])
    # 152 days of a premium of 3,660.
    assert book.close("2024Q2").total() == 1_520 - 366_000
    book.load(transactions=[transaction("P", "lapse", "2024-04-01")])
    assert book.close("2024Q3").total() == 0


def test_a_contest_is_shown_in_listings_and_pages(book):
    columns = ["reinsurer", "status", "contestable", "recoverable", "outstanding"]
    expected = [["HARBOR", "declined_contest", "yes", 40_000, 0], ["NORTH", "pending", "yes", 60_000, 60_000]]
    for listing in (
        book.books.claims(policy="NEW"),
        book.books.listing("claims", "2025Q1").query("policy_id == 'NEW'"),
    ):
        assert (sorted(listing[columns].values.tolist()), listing.columns[-1]) == (expected, "contestable")
    assert set(book.books.claims(policy="PARTS").contestable) == {"no"}
    waiting = book.books.listing("exceptions", "2025Q1").query("code == 'claim_needs_agreement'")
    assert waiting[["policy_id", "reinsurer"]].values.tolist() == [["NEW", "NORTH"]]
    page = client_of(book.db).get("/claims?status=declined_contest").text
    assert "Contestable" in page and "CNEW" in page and "CPARTS" not in page


def test_a_reinsurer_that_declined_a_contest_may_be_called_on_for_cash(book):
    calls = book.books.balances("cash_claims", as_of=date(2025, 2, 1)).query("claim_id == 'CNEW'")
    assert calls[["reinsurer", "to_call"]].values.tolist() == [["HARBOR", 40_000]]


@pytest.mark.slow
def test_a_statement_marks_a_contest(book, tmp_path):
    book.books.export("2025Q1", tmp_path)
    (path,) = tmp_path.rglob("*HARBOR*.pdf")
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())
    assert "Declined contest, contestable" in text and "owes its whole amount at risk" in text
    assert {row["contestable"] for row in read_csv(next(tmp_path.rglob("claims.csv")))} == {"yes", "no"}


@pytest.mark.parametrize(
    ("number", "quarter", "said"),
    [
        ("PARTS", "2024Q4", "as given on 2024-02-01"),
        ("AGAIN", "2024Q4", "was paid, and is pending again"),
        ("MORE", "2025Q1", "220,000.00"),
        ("UL", "2024Q4", "200,000.00 + 30,000.00"),
        ("LATE", "2025Q1", "paid on 2025-01-15, and shared as of the lapse"),
        ("NEW", "2025Q1", "this reinsurer declined to contest it"),
    ],
)
def test_explain_gives_the_reason(book, number, quarter, said):
    assert said in " ".join(run("explain", number, "--quarter", quarter, "--db", book.db).out.split())
