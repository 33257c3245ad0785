"""Terms on the account under reported rates, odd periods, amendments and a termination."""

from decimal import Decimal

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import POOL, SmallBook, claim, policy, quota_share, treaty

# Half of it is 36,600, so in 2024, a year of 366 days, that reserve starts at 3,660 and grows by 10 a day.
OLD = policy("1", 73_200, "2023-01-01", "WL", 732)
PRIME = {"figure": "prime", "plus_pct": 2}
RATES = [("prime", "2023-06-01", "2%"), ("prime", "2024-04-01", "6%"), ("prime", "2024-05-11", "8%")]


def test_modco_follows_the_rate_on_each_periods_first_day():
    terms = quota_share("modco", 50, modco={"interest_pct": PRIME}, figures={"prime": "rate"})
    owed = Owed([terms], "2024Q2", policies=[OLD], figures=RATES)
    # 910 more reserve each quarter, less 1% of 3,660 and then 2% of 4,570.
    assert owed.by_day("modco_adjustment") == {"2024-03-31": "-873.40", "2024-06-30": "-818.60"}
    assert "8% = 6% + 2%" in owed.lines("modco_adjustment")[-1].note


def test_a_deficit_needs_its_rate_only_once_there_is_one():
    sharing = {"period": "quarter", "refund_pct": 50, "interest_pct": {"figure": "earned"}}
    terms = quota_share(profit_commission=sharing, figures={"earned": "balance"})
    records = {"policies": [policy("1", 1_000)], "claims": [claim("1", "2024-02-01")]}
    assert not Owed([terms], "2024Q1", **records).holds
    (hold,) = Owed([terms], "2024Q2", **records).holds
    assert hold.faults == (("the figure earned needs a row dated 2024-06-30", "for 2024Q2"),)
    owed = Owed([terms], "2024Q2", figures=[("earned", "2024-06-30", "6%")], **records)
    assert owed.statement("2024Q2", "deficit_out") == [1_015]


@pytest.mark.parametrize(
    ("since", "interest"),
    # 36,500 is due on 30 April, and is paid on 20 May: 10 days at 8% and 10 at 10%. From the quarter's end there are
    # also 30 days at 8%, and from its middle, 14 February, another 46 at 4%.
    [("due_date", "180.00"), ("period_end", "420.00"), ("mid_period", "604.00")],
)
def test_late_interest_follows_the_rate_day_by_day(tmp_path, since, interest):
    terms = quota_share(settlement={"late_interest_pct": PRIME, "interest_from": since}, figures={"prime": "rate"})
    paid = {"payment_id": "P", "treaty": "T", "reinsurer": "NORTH", "payment_date": "2024-05-20", "amount": 36_500}
    rows = [{"name": name, "date": day, "value": value} for name, day, value in RATES]
    book = SmallBook(
        tmp_path, [terms], policies=[policy("1", 10**6, annual_premium=36_500)], figures=rows, payments=[paid]
    )
    assert book.close("2024Q2").posted("late_payment_interest") == {"2024Q2": interest}


def test_profit_commission_may_have_an_odd_first_period_and_a_delay():
    sharing = {"refund_pct": 50, "first_period_ends": "2025-01-31", "delay_months": 6, "margin_per_cession": 12}
    terms, one = quota_share(profit_commission=sharing), [policy("1", 1_000, annual_premium=100)]
    assert Owed([terms], "2025Q2", policies=one).by_day("profit_commission") == {}
    owed = Owed([terms], "2025Q3", policies=one)
    assert list(owed.statements()) == ["2024-01/2025-01", "2025-02/2026-01"]
    assert owed.by_day("profit_commission") == {"2025-07-31": "-93.50"}  # two premiums, less 13 months' margin


def test_funds_withheld_move_to_an_amended_percentage_and_rate():
    amendment = {"effective": "2024-04-01", "funds_withheld": {"reserve_pct": 110, "interest_pct": 8}}
    owed = Owed(
        [quota_share(quota_pct=50, funds_withheld={"interest_pct": 4}, amendments=[amendment])],
        "2024Q2",
        policies=[OLD],
    )
    assert owed.by_day("funds_withheld") == {"2024-03-31": "-910.00", "2024-06-30": "-1458.00"}  # 4,570 to 6,028
    assert owed.by_day("funds_withheld_interest") == {"2024-03-31": "36.60", "2024-06-30": "91.40"}


def test_a_stop_loss_takes_each_years_terms_and_pool_and_only_the_deaths_in_its_time():
    amendment = {"effective": "2025-01-01", "stop_loss": {"attachment": 300, "premium": 20}, "reinsurers": POOL}
    dates = {"takeover": {"effective": "2024-03-01"}, "termination": {"effective": "2025-07-01"}}
    terms = treaty("stop_loss", stop_loss={"attachment": 100, "premium": 10}, amendments=[amendment], **dates)
    deaths = ["2024-02-29", "2024-03-01", "2025-06-30", "2025-07-01"]
    records = {"policies": [policy(day, 1_000) for day in deaths], "claims": [claim(day, day) for day in deaths]}
    owed = Owed([terms], "2026Q1", **records)
    assert owed.by_day("stop_loss_premium", "NORTH") == {"2024-03-01": "10.00", "2025-01-01": "12.00"}
    assert owed.by_day("stop_loss_recovery", "NORTH") == {"2024-03-31": "-900.00", "2025-06-30": "-420.00"}


def ended(day, terms):
    return terms | {"termination": {"effective": day}}


def test_a_termination_refunds_the_premium_and_its_last_period_takes_that_in():
    sharing = {"refund_pct": 100, "reserve_pct": 50, "unreported_pct": 5}
    terms = ended("2024-04-01", quota_share(quota_pct=50, profit_commission=sharing))
    policies = [OLD, policy("2", 2_000), policy("3", 2_000), policy("4", 2_000, "2024-04-01", annual_premium=80)]
    assert Owed([terms], "2024Q1", policies=policies).by_day("profit_commission") == {}
    owed = Owed(
        [terms],
        "2025Q1",
        policies=policies,
        claims=[claim("2", "2024-03-31", amount_paid=100), claim("3", "2024-04-01")],
    )
    assert owed.billed("1") == {"2024-01-01": "366.00", "2024-04-01": "-275.00"}
    assert (owed.total("claim"), owed.billed("4")) == (-50, {})
    assert owed.by_day("profit_commission") == {"2024-03-31": "-41.00"} and list(owed.statements()) == ["2024"]


def test_the_last_profit_statement_counts_a_delayed_line_and_is_not_late(tmp_path):
    line = {"name": "fee", "formula": "10", "paid_by": "company", "family": "premiums"}
    sheet = {"name": "Fee", "period": "quarter", "delay_months": 2, "lines": [line]}
    terms = ended("2024-04-01", quota_share(profit_commission={"refund_pct": 50}, worksheets=[sheet]))
    (posted,) = SmallBook(tmp_path, [terms], policies=[policy("1", 1_000)]).close("2024Q2").lines("profit_commission")
    assert (posted["amount"], posted["reason"]) == (-5, "due")


@pytest.mark.parametrize(("paid", "last"), [({}, "-127.15"), ({"reserve_transfer": {"pct": 0}}, "4592.85")])
def test_a_terminated_modco_earns_interest_for_the_days_run_and_gives_up_its_reserves_only_if_agreed(paid, last):
    terms = ended("2024-04-16", quota_share("modco", 50, modco={"interest_pct": 12}, **paid))
    owed = Owed([terms], "2024Q4", policies=[OLD])
    assert owed.by_day("modco_adjustment") == {"2024-03-31": "-800.20", "2024-04-15": last}


@pytest.mark.parametrize(
    ("attachment", "premium", "recovered"),
    # The table expects 250 in each of the two quarters that began, which is 1,000 in a whole year.
    [
        ({"attachment": 400}, {}, "-99600.00"),
        ({"attachment_pct": 50, "premium_pct": 5, "mortality": "rates"}, {"2024-05-15": "40.00"}, "-99500.00"),
    ],
)
def test_a_terminated_stop_loss_is_settled_on_its_last_day(attachment, premium, recovered):
    terms = ended("2024-05-16", treaty("stop_loss", stop_loss={"premium": 10} | attachment))
    owed = Owed([terms], "2024Q2", policies=[policy("1", 100_000)], claims=[claim("1", "2024-05-01")])
    assert owed.by_day("stop_loss_premium") == {"2024-01-01": "10.00"} | premium
    assert owed.by_day("stop_loss_recovery") == {"2024-05-15": recovered}


def test_an_opening_deficit_is_forgiven_by_the_day_after_a_takeover_inside_a_month():
    sharing = {"refund_pct": 50, "opening_deficit": 900, "carry_years": 1, "first_period_ends": "2025-01-31"}
    owed = Owed([quota_share(profit_commission=sharing, takeover={"effective": "2024-01-19"})], "2025Q1")
    assert owed.statement("2024-01-19/2025-01-31", "forgiven", "deficit_out") == [900, 0]


def share(code, priority, percent, since=None, until=None):
    dates = {"takeover": since and {"effective": since}, "termination": until and {"effective": until}}
    terms = quota_share(quota_pct=percent, **dates)
    return terms | {"treaty": terms["treaty"] | {"code": code, "priority": priority}}


@pytest.mark.parametrize(
    "treaties",
    [
        # One part changes hands twice. BESIDE keeps half of the 600 that it leaves.
        [
            share("A", 1, 40, None, "2024-02-01"),
            share("B", 1, 40, "2024-02-01", "2024-03-01"),
            share("C", 1, 40, "2024-03-01"),
            share("BESIDE", 2, 50),
        ],
        # Two parts each change hands. D keeps half of the 600 that A leaves, when B takes over from A.
        [
            share("A", 1, 40, None, "2024-03-01"),
            share("B", 1, 40, "2024-03-01"),
            share("C", 2, 50, None, "2024-02-01"),
            share("D", 2, 50, "2024-02-01"),
        ],
    ],
)
def test_a_second_takeover_leaves_the_other_treaties_as_they_were(treaties):
    owed = Owed(treaties, "2024Q1", policies=[policy("1", 1_000, "2023-01-01")])
    assert [owed.ceded("1", on=day)[0] for day in ("2024-01-31", "2024-02-01", "2024-03-01")] == [700] * 3


def test_a_part_that_has_changed_hands_counts_once_in_whether_the_company_kept_its_retention():
    excess = treaty(
        "coinsurance", "X", cover={"method": "surplus"}, recapture={"after_years": 0, "dates": ["2024-01-01"]}
    )
    excess["treaty"]["priority"] = 2
    treaties = [share("A", 1, 40, None, "2024-02-01"), share("B", 1, 40, "2024-02-01"), excess]
    retention = [{"issued_from": "2024-01-01", "amount": 250}, {"amount": 100}]
    owed = Owed(treaties, "2024Q1", retention=retention, policies=[policy("1", 1_000, "2023-03-01")])
    assert [owed.ceded("1", on=day)[0] for day in ("2024-02-29", "2024-03-01")] == [900, 750]


@pytest.mark.parametrize("heirs_priority", [0, 2, 4])
def test_only_a_treaty_that_takes_over_afterwards_picks_up_the_risk(heirs_priority):
    treaties = [ended("2024-02-01", share("OLD", 1, 40)), share("BESIDE", 3, 50)]
    treaties.append(share("HEIR", heirs_priority, 40, "2024-03-01"))
    owed = Owed(treaties, "2024Q1", policies=[policy("1", 1_000, "2023-01-01")])
    # BESIDE has half of the 600 that OLD left. HEIR has 40% of the whole, or of the 700 that BESIDE leaves.
    heir = 280 if heirs_priority == 4 else 400
    found = [owed.ceded("1", on=day)[0] for day in ("2024-01-31", "2024-02-01", "2024-03-01")]
    assert found == [700, 300, Decimal(300 + heir)]
