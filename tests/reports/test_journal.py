"""The journal, its accruals and the chart of accounts."""

from collections import Counter
from decimal import Decimal

import pytest
from beancount import loader

from tests.rules.small_book import SmallBook, claim, policy, quota_share, transaction
from tests.support import EXAMPLE, EXPECTED, read_csv, run, write_files
from treatybook.reports.account import Account, Posting
from treatybook.terms.catalogue import BUILT_IN_ITEMS


def balances(rows, *by, **wanted):
    sums = Counter()
    for row in rows:
        if wanted.items() <= row.items():
            sums[tuple(row[name] for name in by)] += Decimal(row["debit"]) - Decimal(row["credit"])
    return {key if len(by) > 1 else key[0]: amount for key, amount in sums.items() if amount}


def bean_check(path):
    """What `bean-check` runs."""
    entries, errors, _ = loader.load_string(path.read_text(encoding="utf-8"))
    assert errors == []
    return [entry for entry in entries if hasattr(entry, "postings")]


def journal(db, out, *options, quarter="2025Q1"):
    run("export", quarter, "--out", out, "--format", "csv", "--format", "beancount", *options, "--db", db)
    return read_csv(out / "journal.csv")


def test_it_balances_and_posts_the_expected_ledger(example):
    rows, posted = read_csv(example.out / "journal.csv"), Counter()
    assert balances(rows, "entry", "currency") == {}
    for line in read_csv(EXPECTED / "ledger.csv"):
        for item, sign in ((line["item"], 1), ("balance", -1)):
            posted[line["treaty"], line["reinsurer"], item] += (
                sign * Decimal(line["amount"]) * (line["quarter"] == "2025Q1")
            )
    assert balances(rows, "treaty", "reinsurer", "item", kind="account") == {k: v for k, v in posted.items() if v}
    assert len(bean_check(example.out / "journal.beancount")) == len({row["entry"] for row in rows})


def test_the_reinsurers_side_mirrors_the_ceding_companys(example, tmp_path):
    ours, theirs = read_csv(example.out / "journal.csv"), journal(example.db, tmp_path, "--side", "reinsurer")
    assert [(row["debit"], row["credit"]) for row in ours] == [(row["credit"], row["debit"]) for row in theirs]
    assert {row["account"].split(":")[0] for row in theirs if row["item"] == "premium"} == {"Income"}
    assert bean_check(tmp_path / "journal.beancount")


def test_accruals_are_reversed_on_the_next_quarters_first_day(tmp_path):
    policies = [policy("lives", 36_600), policy("dies", 100)]
    terms = quota_share("yrt", profit_commission={"refund_pct": 50})
    book = SmallBook(tmp_path, [terms], policies=policies, claims=[claim("dies", "2024-01-01", "pending")])
    rows = journal(book.close("2024Q1").db, tmp_path / "out", quarter="2024Q1")
    # 366.00 for a leap year, of which 275 days are left; half of 366.00 less the claim of 100.00.
    accrued = {"unearned_premium": 275, "outstanding_claims": 100, "provisional_profit_commission": 133}
    accrued |= {f"{name}_change": -amount for name, amount in accrued.items()}
    assert balances(rows, "item", kind="accrual", date="2024-03-31") == accrued
    assert balances(rows, "item", kind="reversal", date="2024-04-01") == {k: -v for k, v in accrued.items()}


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["yrt", "coinsurance"])
@pytest.mark.parametrize("mode", ["annual", "quarterly", "monthly"])
def test_unearned_premium_is_what_a_lapse_on_the_next_day_refunds(tmp_path, basis, mode):
    rated = {"annual_premium": 1234.57, "table_rating": 3, "flat_extra": 2.5}
    days = ("2023-08-31", "2024-02-29", "2024-01-01", "2024-03-31", "2023-04-01")
    policies = [policy(day, 123_457, day, "WL", **rated) for day in days]
    changes = [transaction(days[0], "face_change", "2024-03-10", amount=77_777)]
    changes += [transaction(day, "lapse", "2024-04-01") for day in days]
    premium = {"mode": mode, "policy_fee": 25, **({"rates": "rates"} if basis == "yrt" else {})}
    book = SmallBook(tmp_path, [quota_share(basis, premium=premium)], policies=policies, transactions=changes)
    refunds = Counter(dict.fromkeys(days, 0))
    for line in book.close("2024Q2").books.ledger("2024Q2").itertuples():
        refunds[line.policy_id] -= line.amount
    inforce = book.books.listing("inforce", "2024Q1")
    assert dict(zip(inforce.policy_id, inforce.unearned_premium, strict=True)) == refunds
    assert refunds[days[0]] > 0 == refunds[days[-1]]


def test_no_item_vanishes(example, tmp_path, monkeypatch):
    items = [*(item.name for item in BUILT_IN_ITEMS), "something_new"]
    postings = [Posting(BUILT_IN_ITEMS.named(item), "", 2025 * 4, 100 * number) for number, item in enumerate(items, 1)]
    monkeypatch.setattr(Account, "postings", postings)
    rows = [row for row in journal(example.db, tmp_path) if row["entry"] == "2025Q1-ALDER-0001"]
    amounts = {item: number for number, item in enumerate(items, 1)}
    assert balances(rows, "item") == {**amounts, "balance": -sum(amounts.values())}
    accounts = {row["item"]: row["account"] for row in rows}
    assert len(set(accounts.values())) == len(rows) and accounts["funds_withheld"].startswith("Liabilities")
    assert bean_check(tmp_path / "journal.beancount")


CHART = """
[journal.ceding.accounts]
premiums = "5100 Ceded \\"premiums\\""
policy_fee = "Expenses:Fees"
balance = "2100/{reinsurer}"
unearned_premium = "προκαταβολές"
[journal.ceding.first_year]
premiums = "5101"
"""


def test_a_company_maps_its_own_accounts(on_sqlite, tmp_path):
    db, company = on_sqlite.example(), (EXAMPLE / "companies/ALDER.toml").read_text() + "\n" + CHART
    run("load", write_files(tmp_path / "book", {"companies/ALDER.toml": company}), "--amend", "--db", db)
    run("close", "2024Q2", "--db", db)
    rows = journal(db, tmp_path / "out", "--company", "ALDER", quarter="2024Q2")
    accounts = {(row["item"], row["year"]): row["account"] for row in rows if row["reinsurer"] == "NORTH"}
    assert accounts["premium", "renewal"] == '5100 Ceded "premiums"' and accounts["premium", "first_year"] == "5101"
    assert accounts["policy_fee", "first_year"] == "Expenses:Fees" and accounts["balance", ""] == "2100/NORTH"
    assert accounts["premium_tax", "renewal"] == "Income:ALDER:Ceded:Allowances:Premium-tax:Renewal"
    used = {posting.account for one in bean_check(tmp_path / "out/journal.beancount") for posting in one.postings}
    assert {"Expenses:5101", "Expenses:Fees", "Liabilities:2100-NORTH", "Assets:Προκαταβολές"} <= used


def test_a_chart_file_maps_a_closed_quarter(example, tmp_path):
    write_files(tmp_path, {"chart.toml": CHART, "slip.toml": CHART.replace("policy_fee", "policy_fees")})
    rows = journal(example.db, tmp_path / "out", "--chart", tmp_path / "chart.toml")
    assert "2100/HARBOR" in {row["account"] for row in rows}
    slip = ("--chart", tmp_path / "slip.toml", "--db", example.db)
    assert 'Did you mean "policy_fee"?' in run("export", "2025Q1", "--out", tmp_path, *slip, status=1).err
