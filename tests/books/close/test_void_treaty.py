"""A treaty that was set up by mistake.

Every treaty here charges 10 per 1,000 on the whole of a policy, so policy 1 costs 1,000.00 a year.
"""

from datetime import date
from decimal import Decimal

import pytest

from tests.histories.files import Load
from tests.rules.small_book import SmallBook, claim, policy, quota_share, treaty
from tests.support import as_text, read_csv
from tests.web.reading import client_of, links
from treatybook.core.problems import Refused

NORTH = [{"code": "NORTH", "name": "North Re"}]
FEE = {"name": "Fees", "period": "quarter", "lines": [{"name": "fee", "formula": "visits * 2", "paid_by": "company"}]}
RIGHT = quota_share("yrt", code="YRT", reinsurers=NORTH)
WRONG = quota_share(
    "yrt",
    code="MISTYPED",
    reinsurers=NORTH,
    profit_commission={"period": "quarter", "refund_pct": 50, "opening_reserve": 4_000},
    settlement={"due_days": 30, "late_interest_pct": 10},
    figures={"visits": "flow"},
    worksheets=[FEE],
)
EXCESS = treaty("stop_loss", "SLL", stop_loss={"attachment": 50_000, "premium": 5_000})
WHOSE = {"treaty": "MISTYPED", "reinsurer": "NORTH"}
PAID = {**WHOSE, "payment_id": "P1", "payment_date": "2024-04-10", "amount": 300}


def void(terms):
    return terms | {"treaty": terms["treaty"] | {"void": True}}


def visits(day, treaty="MISTYPED"):
    return {"treaty": treaty, "name": "visits", "date": day, "value": 10}


def by_treaty(book):
    totals = {}
    for row in book.lines(None):
        totals[row["treaty"], row["item"]] = totals.get((row["treaty"], row["item"]), 0) + row["amount"]
    return totals


def exported(book, period, folder, formats=("csv", "xlsx")):
    return {path.name: path for path in book.books.export(period, folder / period, formats=formats)}


def contents(files):
    return {name: path.read_bytes() for name, path in files.items()}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """Void at the third close. The payment is moved to the right treaty at the fifth."""
    book = SmallBook(
        tmp_path_factory.mktemp("void"),
        [WRONG, EXCESS],
        policies=[policy(1, 100_000), policy(2, 50_000)],
        claims=[claim(2, "2024-05-01", "pending")],
        figures=[visits("2024-03-31"), visits("2024-06-30")],
        payments=[PAID],
        adjustments=[{**WHOSE, "adjustment_id": "A1", "effective_date": "2024-02-01", "amount": 70, "reason": "Audit"}],
    ).close("2024Q2")
    book.first_files = contents(exported(book, "2024Q2", book.folder / "a", ["csv"]))
    book.report = book.load(amend=True, treaties=[void(WRONG), void(EXCESS), RIGHT])
    book.close("2024Q4").load(amend=True, payments=[PAID | {"treaty": "YRT"}])
    return book.close("2025Q1")


def test_the_next_close_reverses_every_line(book):
    assert "reverse all that the treaty has posted" in book.report.warnings[0].message
    ours = {key: total for key, total in by_treaty(book).items() if key[0] != "YRT"}
    items = {"premium", "profit_commission", "fee", "adjustment", "late_payment_interest", "stop_loss_premium"}
    assert {item for _, item in ours} == items and not any(ours.values())
    assert {row["quarter"] for row in book.lines(None) if row["treaty"] != "YRT"} == {"2024Q1", "2024Q2", "2024Q3"}
    assert book.lines("fee")[-1]["note"].startswith("No longer owed: the treaty is void.")
    assert book.verifies()


def test_the_other_treaty_takes_its_cessions_and_claims(book):
    # 1,000 for each of two years, and 500 less 500 x 245 / 366 for the policy that ended on 1 May.
    assert by_treaty(book)["YRT", "premium"] == Decimal("2165.30")
    certificates = {(row["treaty"], row["policy_id"]): row["status"] for row in as_text(book.books.certificates())}
    assert [key for key, status in certificates.items() if status == "in_force"] == [("YRT", "1")]
    claims = as_text(book.books.listing("claims", "2024Q3"))
    assert {(row["treaty"], row["outstanding"]) for row in claims} == {("MISTYPED", "0.00"), ("YRT", "50000.00")}
    assert list(book.books.treaties().treaty) == ["YRT"]


def test_it_has_one_more_statement_and_closed_periods_stay(book, tmp_path):
    assert contents(exported(book, "2024Q2", tmp_path, ["csv"])) == book.first_files
    assert {"MISTYPED-NORTH.xlsx", "SLL-NORTH.xlsx"} <= exported(book, "2024Q3", tmp_path).keys()
    files = exported(book, "2025Q1", tmp_path)
    assert [name for name in files if name.endswith("NORTH.xlsx")] == ["YRT-NORTH.xlsx"]
    for name in ("accounts", "exhibit", "profit_commission"):
        assert {row["treaty"] for row in read_csv(files[f"{name}.csv"])} <= {"YRT"}
    cash = [row for row in read_csv(files["journal.csv"]) if row["item"] == "cash"]
    assert {(row["treaty"], row["debit"], row["credit"]) for row in cash} == {
        ("MISTYPED", "300.00", "0.00"),
        ("YRT", "0.00", "300.00"),
    }
    assert {row["treaty"] for row in read_csv(files["cost_to_reinsure.csv"])} == {"YRT", "all"}


def test_cash_stays_in_sight_until_it_is_moved(book):
    def standing(period):
        balances = as_text(book.books.balances(as_of=date(2025, 3, 31), booked_by=period))
        listed = as_text(book.books.exceptions(code="cash_under_void_treaty", booked_by=period))
        return [row["balance"] for row in balances if row["treaty"] != "YRT"], [row["message"] for row in listed]

    balances, (message,) = standing("2024Q4")
    assert balances == ["-300.00"] and "the company has paid 300.00 under it" in message
    assert standing("2025Q1") == ([], [])


@pytest.mark.slow
def test_it_is_explained_and_shown(book):
    (reversal,) = (one for one in book.books.explain("1").lines if one.reason == "reversal")
    assert reversal.steps[-1].rule == "the treaty is void"
    assert sum(line.amount for line in book.books.explain_treaty("MISTYPED")[0].lines) == 0
    with client_of(book.db) as client:
        page = client.get("/treaty", params={"company": "ASH", "treaty": "MISTYPED"}).text
        assert "The treaty is void" in page
        last = next(link for link in links(page) if "2024Q3" in link)
        assert "2024Q4" not in page and client.get(last).status_code == 200
        assert {client.get(link).status_code for link in ("/", "/treaties", "/cost")} == {200}


@pytest.mark.slow
def test_a_comparison_may_void_a_treaty_or_bring_one_back(book, tmp_path):
    def premiums(*treaties):
        load = Load()
        for one in treaties:
            load.put(f"treaties/{one['treaty']['code']}.toml", one)
        rows = book.books.compare(load.write(tmp_path / str(len(treaties))), table="items").to_dict("records")
        return sum(row["alternative"] for row in rows if row["item"].endswith("premium"))

    assert premiums(void(RIGHT)) == 0
    assert premiums(void(WRONG), EXCESS) == Decimal("12165.30")


def test_records_that_name_it_count_for_nothing(tmp_path):
    wrong, right = (
        treaty("yrt", code, cover={"method": "facultative"}, premium={"rates": "rates"}, figures=figures)
        for code, figures in (("MISTYPED", {"visits": "flow"}), ("FAC", {}))
    )
    placed = [{"policy_id": number, "treaty": "MISTYPED", "amount": 80_000} for number in (1, 2)]
    book = SmallBook(tmp_path, [wrong], policies=[policy(1, 100_000), policy(2, 100_000)], facultative=placed[:1])
    report = book.load(
        amend=True,
        treaties=[void(wrong), right],
        facultative=[placed[1], placed[0] | {"treaty": "FAC"}],
        figures=[visits("2024-03-31"), visits("2024-06-30", "")],
    )
    assert [one.message.partition(",")[0] for one in report.warnings] == ["counts for nothing"] * 3
    assert by_treaty(book.close("2024Q1")) == {("FAC", "premium"): 800}
    assert set(book.books.accounts("2024Q1").treaty) == {"FAC"}
    (listed,) = as_text(book.books.exceptions(code="no_effect"))
    assert listed["policy_id"] == "2" and "MISTYPED is void" in listed["message"]
    reader = {"name": "Net", "period": "quarter", "lines": [{"name": "theirs", "formula": 'NET("MISTYPED")'}]}
    with pytest.raises(Refused, match="has no treaty MISTYPED"):
        book.load(treaties=[treaty("account", "Z", worksheets=[reader])])


@pytest.mark.slow
def test_a_quarterly_statement_waits_for_the_quarter_and_void_can_be_undone(tmp_path):
    terms = quota_share("yrt", settlement={"statements": "quarter"})
    book = SmallBook(tmp_path, [terms], "2024-01", policies=[policy(1, 100_000)]).close("2024Q1")
    book.load(amend=True, treaties=[void(terms)])
    book.close("2024-07")
    stated = ["T-NORTH.xlsx" in exported(book, f"2024-0{month}", tmp_path) for month in (4, 6, 7)]
    assert stated == [False, True, False]
    book.load(amend=True, treaties=[terms])
    posted = book.close("2024-08").posted("premium", by="month")
    assert posted == {"2024-01": "1000.00", "2024-04": "-1000.00", "2024-08": "1000.00"} and book.verifies()
