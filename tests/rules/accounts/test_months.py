"""Terms are worked by their own period, whether the books are monthly or quarterly."""

from collections import Counter
from datetime import date

import pytest

from tests.rules.accounts.test_settlement import ACCOUNT, payment
from tests.rules.small_book import POOL, SmallBook, claim, policy, quota_share, transaction, treaty
from treatybook.core.problems import Refused

# 36,600 is ceded, so in 2024, a year of 366 days, its reserve starts at 3,660 and grows by 10 a day.
OLD = policy("1", 73_200, "2023-01-01", "WL", 1_000)


def by_quarter(book):
    totals = Counter()
    for row in book.lines(None):
        totals[row["quarter"], row["treaty"], row["reinsurer"], row["item"], row["effective_date"]] += row["amount"]
    return {key: total for key, total in totals.items() if total}


@pytest.mark.slow
def test_a_quarters_totals_are_the_same_in_monthly_books(tmp_path):
    profit = {"period": "quarter", "refund_pct": 50, "reserves": "policy", "premiums": "accounted", "interest_pct": 5}
    profit |= {"margin_per_1000": 1, "unreported_pct": 3, "restatement_interest_pct": 7}
    points = [{"loss_ratio_pct": 0, "allowance_pct": 30}, {"loss_ratio_pct": 90, "allowance_pct": 5}]
    modco = {"modco": {"interest_pct": 4}, "profit_commission": profit, "reinsurers": POOL}
    modco["sliding_scale"] = {"period": "half_year", "points": points}
    modco["settlement"] = {"statements": "quarter", "late_interest_pct": 9, "cash_claims_above": 0}
    stop_loss = {"mortality": "rates", "premium": 10, "premium_pct": 20, "attachment": 100}
    treaties = [quota_share("modco", 50, **modco), treaty("stop_loss", "SL", stop_loss=stop_loss)]
    records = {
        "policies": [
            OLD,
            policy("2", 9_000, "2024-08-10", "WL", 90_000),
            policy("3", 7_000, "2023-05-20", "WL", 700),
            policy("4", 5_000, "2024-07-05", "WL", 500),
        ],
        "claims": [claim("3", "2024-08-20", "pending"), claim("3", "2024-08-20", on="2024-10-15")],
        # The first restates the third quarter's profit in October, and the second undoes part of that in December.
        "transactions": [
            transaction("2", "face_change", "2024-09-01", amount=3_000, reported_date="2024-10-20"),
            transaction("2", "face_change", "2024-09-15", amount=8_000, reported_date="2024-12-05"),
        ],
        "payments": [
            payment("P1", "2024-11-12", 5_000, quarter="2024Q3", reported_date="2025-02-01"),
            {"payment_id": "P2", **ACCOUNT, "payment_date": "2024-10-20", "amount": -2_100, "claim_id": "C3"},
        ],
    }
    quarterly, monthly = (
        SmallBook(tmp_path / start, treaties, start, **records).close("2025Q1") for start in ("2024Q3", "2024-07")
    )
    assert by_quarter(monthly) == by_quarter(quarterly)
    assert {key[3] for key in by_quarter(monthly)} >= {
        *("modco_adjustment", "profit_commission", "profit_commission_interest", "sliding_allowance"),
        *("late_payment_interest", "stop_loss_premium", "stop_loss_recovery"),
    }
    assert monthly.books.verify(quarter="2025-02").empty


@pytest.mark.parametrize("start", ["2024Q1", "2024-01"])
def test_modco_by_month_earns_a_twelfth(tmp_path, start):
    modco = quota_share("modco", 50, modco={"interest_pct": 12, "period": "month"})
    lines = SmallBook(tmp_path, [modco], start, policies=[OLD]).close("2024Q1").lines("modco_adjustment")
    # Reserves of 3,660, 3,970, 4,260 and 4,570. Interest is 1% of the opening one.
    assert [(str(row["effective_date"]), str(row["amount"])) for row in lines] == [
        ("2024-01-31", "-273.40"),
        ("2024-02-29", "-250.30"),
        ("2024-03-31", "-267.40"),
    ]
    assert "3,660.00 × 12% × 1 / 12" in lines[0]["note"]


def test_a_short_first_quarter_earns_interest_for_its_months(tmp_path):
    withheld = quota_share(quota_pct=50, funds_withheld={"interest_pct": 12})
    stop_loss = treaty("stop_loss", "SL", stop_loss={"mortality": "rates", "premium_pct": 100, "attachment": 1})
    level = policy("2", 240_000, "2023-01-01")
    book = SmallBook(tmp_path / "funds", [withheld], "2024-02", policies=[OLD]).close("2024-04")
    # Two months at 1% on the 3,970 of 31 January. April waits for its quarter's end.
    assert book.posted("funds_withheld_interest", by="month") == {"2024-03": "79.40"}
    assert book.posted("funds_withheld", by="month") == {"2024-03": "-600.00"}
    # 240,000 at 10 per 1,000 is 400 for November and December, and so 2,400 for a whole year.
    book = SmallBook(tmp_path / "stop", [stop_loss], "2024-11", policies=[level]).close("2024-12")
    assert book.posted("stop_loss_premium", by="month") == {"2024-12": "2400.00"}


def test_stop_loss_by_month_recovers_each_months_deaths(tmp_path):
    cover = {"premium": 0, "attachment": 1_000, "period": "month"}
    records = {
        "policies": [policy("1", 800), policy("2", 700)],
        "claims": [claim("1", "2024-01-09"), claim("2", "2024-02-09")],
    }
    book = SmallBook(tmp_path, [treaty("stop_loss", stop_loss=cover)], "2024-01", **records).close("2024-02")
    assert book.posted("stop_loss_recovery", by="month") == {"2024-02": "-500.00"}
    with pytest.raises(Refused, match="known only at the end of the year"):
        book.load(
            amend=True, treaties=[treaty("stop_loss", stop_loss=cover | {"attachment_pct": 90, "mortality": "rates"})]
        )


@pytest.mark.parametrize(("start", "interest"), [("2024-01", {"2024Q2": "8.64"}), ("2024Q1", {"2024Q2": "14.40"})])
def test_profit_commission_by_month(tmp_path, start, interest):
    terms = {"period": "month", "refund_pct": 50, "margin_per_1000": 12, "premiums": "accounted"}
    sharing = quota_share(profit_commission=terms | {"restatement_interest_pct": 12})
    policies = [policy("1", 24_000, annual_premium=600), policy("2", 12_000, "2024-02-05", annual_premium=200)]
    book = SmallBook(tmp_path, [sharing], start, policies=policies).close("2024Q1")
    # The margin is 1 per 1,000 a month: half of 600 - 24, and half of 200 - 36.
    assert [str(row["amount"]) for row in book.lines("profit_commission")] == ["-288.00", "-82.00"]
    assert book.statement("2024-03", "deficit_out") == [36] and not book.lines("profit_commission_interest")
    # A death on 20 January takes back that month's 288, with 1% a month to the end of April, or of June.
    book.load(claims=[claim("1", "2024-01-20")])
    late = [row for row in book.close("2024Q2").lines("profit_commission_interest") if "for 2024-01" in row["note"]]
    assert {row["quarter"]: str(row["amount"]) for row in late} == interest


def test_statements_change_their_period_only_from_a_quarter_that_is_open(tmp_path):
    def terms(**sections):
        return [quota_share(premium={"mode": "monthly"}, **sections)]

    book = SmallBook(tmp_path, terms(), "2024-01", policies=[policy("1", 1_000, annual_premium=120)]).close("2024-01")
    quarterly = {"settlement": {"statements": "quarter"}}
    with pytest.raises(Refused, match=r"cannot change for 2024-01, .* from 2024-04-01 or a later quarter"):
        book.load(amend=True, treaties=terms(**quarterly))
    with pytest.raises(Refused, match="Date it 2024-04-01 or 2024-07-01"):
        book.load(amend=True, treaties=terms(amendments=[{"effective": "2024-05-01", **quarterly}]))
    book.load(amend=True, treaties=terms(amendments=[{"effective": "2024-04-01", **quarterly}]))
    unpaid = book.close("2024-07").books.balances(as_of=date(2024, 7, 31), show="statements")
    assert dict(zip(unpaid["statement"], unpaid["net"], strict=True)) == {
        "2024-01": 10,
        "2024-02": 10,
        "2024-03": 10,
        "2024Q2": 30,
    }


def test_quarterly_books_are_not_closed_by_naming_a_month(tmp_path):
    with pytest.raises(Refused, match="2024-05 has no accounts of its own"):
        SmallBook(tmp_path, [quota_share()], policies=[OLD]).close("2024-05")


def test_a_day_given_as_text_is_refused(tmp_path):
    with pytest.raises(Refused, match="Give as_of as a datetime"):
        SmallBook(tmp_path, []).books.balances(as_of="2024-07-31")
