"""Worksheets. The rate is 10 per 1,000, and the terminal reserve is 100 per 1,000 for each year in force."""

from decimal import Decimal

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import POOL, SmallBook, claim, policy, quota_share, transaction, treaty
from treatybook.core.problems import Refused
from treatybook.terms.names import OF_POLICY


def sheet(period="quarter", name="Refund", timing=(), **lines):
    given = [{"name": key, **({"formula": one} if isinstance(one, str) else one)} for key, one in lines.items()]
    return {"name": name, "period": period, **dict(timing), "lines": given}


def posted(formula, by="reinsurer", **keys):
    return {"formula": formula, "paid_by": by, **keys}


def account(*sheets, figures=None, **sections):
    return treaty("account", worksheets=list(sheets), figures=figures or {}, **sections)


def first_period(terms, *lines, to="2024Q1", **records):
    owed = Owed([terms], to, **records)
    assert not owed.misfits() and not owed.holds
    return list(next(iter(owed.worksheet(*lines).values()))[1:])


def test_money_is_rounded_line_by_line_and_a_number_is_not():
    lines = sheet(third="1 / 3", whole="third * 3", exact={"formula": "1 / 3", "unit": "number"}, again="exact * 3")
    assert first_period(account(lines), "third", "whole", "again") == ["0.33", "0.99", "1.00"]


def test_a_posted_line_is_divided_among_the_pool_and_a_negative_one_goes_the_other_way():
    lines = sheet(refund=posted("IF(period_number = 1, 100.01, -0.04)"))
    owed = Owed([account(lines, reinsurers=POOL)], "2024Q2")
    assert owed.by_day("refund", "NORTH") == {"2024-03-31": "-60.01", "2024-06-30": "0.02"}
    assert owed.by_day("refund", "HARBOR") == {"2024-03-31": "-40.00", "2024-06-30": "0.02"}
    first, second = (line.note for line in owed.lines("refund", "NORTH"))
    assert first.startswith("Refund, for 2024Q1: 100.01 = if(1 = 1, 100.01, −0.04) (if(period_number = 1,")
    assert second.endswith("owed by the company. This reinsurer has 60% of 0.04.")


def test_each_kind_of_figure_has_its_own_rows():
    kinds = {"paid": "flow", "held": "balance", "prime": "rate"}
    lines = sheet(a="paid", b="held", c="PREVIOUS(held)", d="prime * 100", e="PREVIOUS(paid)")
    rows = [("paid", "2024-01-01", 5), ("paid", "2024-03-31", 100), ("paid", "2024-03-31", 7, "T")]
    rows += [("paid", "2024-02-01", 1_000, "OTHER"), ("held", "2023-12-31", 20), ("held", "2024-03-31", 30)]
    rows += [("prime", "2020-01-01", "3%"), ("prime", "2024-01-01", "4.5%"), ("prime", "2024-01-02", "9%")]
    found = first_period(account(lines, figures=kinds), *"abcde", figures=rows)
    assert found == ["12.00", "30.00", "20.00", "4.50", "0.00"]


def test_a_line_hides_a_figure_only_below_itself():
    lines = sheet(claims="claims * 90%", twice="claims * 2")
    found = first_period(
        account(lines, figures={"claims": "flow"}), "claims", "twice", figures=[("claims", "2024-01-05", 10)]
    )
    assert found == ["9.00", "18.00"]


def test_a_delayed_period_is_provisional_until_its_posting_day_and_needs_no_figure_before():
    timing = {"first_period_ends": "2024-02-14", "delay_months": 2}
    terms = account(sheet(timing=timing, run="days", fee=posted("cash", "company")), figures={"cash": "flow"})
    owed = Owed([terms], "2024Q2", figures=[("cash", "2024-02-14", 8)])
    assert owed.worksheet("run", "fee") == {
        "2024-01-01/2024-02-14": ("final", "45.00", "8.00"),
        "2024-02-15/2024-05-14": ("provisional", "90.00", None),
        "2024-05-15/2024-08-14": ("provisional", "47.00", None),
    }
    assert owed.by_day("fee") == {"2024-04-30": "8.00"} and not owed.holds


def test_an_amendment_replaces_a_line_from_its_period():
    changes = [{"name": "Refund", "lines": [{"name": "fee", "formula": "PREVIOUS(fee) * 2"}]}]
    terms = account(sheet(fee=posted("5", "company")), amendments=[{"effective": "2024-07-01", "worksheets": changes}])
    assert list(Owed([terms], "2024Q4").by_day("fee").values()) == ["5.00", "5.00", "10.00", "20.00"]


BLOCK = {
    "policies": [
        policy("1", 73_200, "2023-01-01", "WL"),
        policy("2", 200_000, "2024-02-01"),
        policy("3", 100_000, "2023-03-01"),
        policy("4", 40_000, "2023-06-01"),
    ],
    "claims": [claim("3", "2024-03-01"), claim("4", "2024-02-29", "pending")],
}


def test_the_names_of_the_cessions_are_the_whole_pools():
    names = ["premiums", "allowances", "claims", "outstanding", "policies", "ceded", "at_risk", "reserves"]
    lines = {f"a{at}": name for at, name in enumerate([*names, "new_policies", "deaths"])}
    lines |= {"b": "PREVIOUS(ceded)", "c": "PREVIOUS(reserves)"}
    terms = quota_share("yrt", 50, reinsurers=POOL, allowances={"premium_pct": 10}, worksheets=[sheet(**lines)])
    # 1 is at risk for 80% of 36,600, and pays 292.80. 2 pays 1,000. 4 is refunded 93 of 366 days of 120 and of 80.
    premiums = Decimal("292.80") + 1_000 - Decimal("30.49") - Decimal("20.33")
    allowances = Decimal("29.28") + 100 - Decimal("3.05") - Decimal("2.03")
    expected = [premiums, allowances, 70_000, 20_000, 2, 136_600, 129_280, 4_570, 1, 2, 106_600, 3_660]
    assert [*map(Decimal, first_period(terms, *lines, **BLOCK))] == expected


def test_a_total_is_signed_as_the_ledger_and_may_test_the_plan_and_the_year():
    lines = sheet(a='TOTAL("Claim", "premium", plan = "T" AND first_year)', b='TOTAL("premium", plan IN ("WL"))')
    later = sheet(name="Second", c='TOTAL("fee")')
    terms = quota_share("yrt", 50, worksheets=[lines, sheet(name="Fee", fee=posted("7")), later])
    owed = Owed([terms], "2024Q1", **BLOCK)
    # Policy 3 died as its second year began. 4 is refunded 93 of 366 days of 200.
    assert owed.worksheet("a", "b", sheet="Refund") == {"2024Q1": ("final", "949.18", "292.80")}
    assert owed.worksheet("c", sheet="Second") == {"2024Q1": ("final", "-7.00")}


def test_a_sum_has_a_row_for_each_policy_however_many_share_it():
    expected = {
        **{'sex = "M" AND risk_class = "" AND benefit = "life" AND plan = "WL"': 1, "is_paying": 1},
        **dict.fromkeys(("is_joint", "is_conversion", "was_offered", "is_facultative", "is_rider"), 0),
        "issue_date = DATE(2023, 1, 1) AND conversion_date = issue_date": 1,
    }
    expected = {f"IF({test}, 1, 0)": value for test, value in expected.items()} | {
        **{"issue_age": 40, "attained_age": 41, "policy_year": 2, "table_rating": 2, "flat_extra": 5},
        **{"flat_extra_years": 999, "original_face": 100_000, "annual_premium": 900, "other_insurance": 7},
        **{"retention": 10**9, "face": 80_000, "ceded": 20_000, "original_ceded": 25_000, "all_ceded": 20_000},
        **{"retained": 60_000, "reserve": 16_000, "account_value": 0, "death_benefit": 80_000, "at_risk": 16_000},
        **{"retained_on_others": 0, "interest_collected": 0},
        **{"premium": 240, 'TABLE("reserves")': 200, 'TABLE("reserves", 0, policy_year + 3)': 500},
    }
    assert all(any(name in formula for formula in expected) for name in OF_POLICY)
    lines = {f"a{at}": f"SUM({formula})" for at, formula in enumerate(expected)}
    one = policy("1", 100_000, "2023-01-01", "WL", 900, table_rating=2, flat_extra=5, other_insurance=7)
    terms = quota_share("yrt", 25, reinsurers=POOL, worksheets=[sheet(**lines)])
    found = first_period(
        terms, *lines, policies=[one], transactions=[transaction("1", "face_change", "2024-02-01", amount=80_000)]
    )
    assert dict(zip(expected, map(Decimal, found), strict=True)) == expected


def test_under_calendar_years_a_sum_has_the_treatys_reserve_and_the_policys_own_end_of_premiums():
    lines = sheet(reserve="SUM(reserve)", at_risk="SUM(at_risk)", paying="SUM(IF(is_paying, 1, 0))")
    terms = quota_share("yrt", premium={"rates": "rates", "renewal": "calendar_year"}, worksheets=[lines])
    plans = {"WL": {"kind": "whole_life", "reserves": "reserves", "premium_years": 1}}
    # On 1 January the policy was in its first year. Its premiums ended on 1 February.
    found = first_period(
        terms, "reserve", "at_risk", "paying", plans=plans, policies=[policy("1", 1_000, "2023-02-01", "WL")]
    )
    assert found == ["100.00", "900.00", "0.00"]


def test_a_policy_was_offered_if_any_that_it_was_converted_from_was():
    policies = [policy("1", 1_000, "2021-01-01", life_id="A")]
    policies += [policy(str(n), 1_000, f"202{n}-01-01", life_id="A", converted_from=str(n - 1)) for n in (2, 3)]
    offer = {"policy_id": "2", "treaty": "T", "status": "declined", "status_date": "2022-01-01"}
    terms = quota_share(worksheets=[sheet(offered="SUM(IF(was_offered, 1, 0))")])
    assert first_period(terms, "offered", policies=policies, offers=[offer]) == ["1.00"]


@pytest.mark.parametrize(("takeover", "share"), [("2024-01-01", "0.00"), ("2023-12-16", "30.00")])
def test_net_leaves_out_late_news_from_before_a_takeover_that_the_accounts_start_after(tmp_path, takeover, share):
    retro = account(sheet(share=posted('10% * NET("T")', "company")), takeover={"effective": takeover})
    retro["treaty"] |= {"code": "RETRO", "priority": 2}
    late = [
        policy(day, face, day, reported_date="2024-01-05")
        for day, face in (("2023-12-15", 10_000), ("2023-12-16", 30_000))
    ]
    book = SmallBook(tmp_path, [quota_share("yrt"), retro], policies=late).close("2024Q1")
    assert (book.total("premium"), book.total("share")) == (400, Decimal(share))


def test_a_sum_may_read_the_dates_of_its_own_worksheets_period():
    issued = "SUM(IF(issue_date >= period_start, ceded, 0))"
    owed = Owed([quota_share(worksheets=[sheet(a=issued), sheet("month", "Monthly", a=issued)])], "2024Q1", **BLOCK)
    assert [value for _, value in owed.worksheet("a").values()] == ["200000.00", "0.00", "200000.00", "0.00"]


def test_net_takes_another_treatys_lines_from_the_day_of_a_takeover():
    retro = account(sheet(share=posted('10% * NET("T")', "company")), takeover={"effective": "2024-02-02"})
    retro["treaty"] |= {"code": "RETRO", "priority": 2}
    policies = [policy("1", 100_000, "2024-02-01"), policy("2", 300_000, "2024-02-02")]
    assert Owed([quota_share("yrt"), retro], "2024Q1", policies=policies).by_day("share") == {"2024-03-31": "300.00"}


def test_what_is_taken_over_is_in_force_at_the_start():
    lines = sheet(a="PREVIOUS(reserves)", b="PREVIOUS(policies)")
    terms = quota_share("coinsurance", 50, takeover={"effective": "2024-02-01"}, worksheets=[lines])
    assert first_period(terms, "a", "b", policies=BLOCK["policies"][:2]) == ["3970.00", "1.00"]


def test_with_no_premiums_billed_the_lines_count_in_profit_commission():
    lines = sheet(collected=posted("cash", "company", family="premiums"), fee=posted("1"))
    sharing = {"period": "quarter", "refund_pct": 50}
    after = sheet(name="Tax", tax=posted('-TOTAL("profit_commission") * 10%', "company"))
    terms = quota_share(
        premium={"mode": "none"}, figures={"cash": "flow"}, worksheets=[lines, after], profit_commission=sharing
    )
    records = {"policies": [policy("1", 1_000, annual_premium=500)], "claims": [claim("1", "2024-02-01")]}
    owed = Owed([terms], "2024Q1", figures=[("cash", "2024-03-31", 9_000)], **records)
    amounts = {"claim": -1_000, "collected": 9_000, "fee": -1, "profit_commission": -4_000, "tax": 400}
    assert {line.item: line.amount for line in owed.lines()} == amounts


@pytest.mark.parametrize(
    ("formula", "fault"),
    [
        ("1 / (period_number - 2)", "divides by zero"),
        ("10 ^ 14", "too large"),
        ("2 ^ (9 ^ 9)", "20,000 digits"),
        (" + ".join(["(7 ^ 9_000 + days) / (3 ^ 9_000 + 1) * 0"] * 90), "too much work"),
        ("SUM(ceded / (face - 200_000))", "for policy 2, the formula divides by zero"),
        ('SUM(TABLE("rates", 40, 50))', "for policy 1, table rates has no cell"),
        ('SUM(TABLE("rates", 40.5))', "not a whole number of years"),
        ("SUM(face ^ 9)", "too large"),
    ],
    ids=lambda text: text[:20],
)
def test_a_formula_that_cannot_be_worked_posts_nothing(formula, fault):
    terms = quota_share("yrt", worksheets=[sheet("month", fee=posted("1"), bad=posted(formula))])
    owed = Owed([terms], "2025Q4", **BLOCK)
    (hold,) = owed.holds
    assert any(fault in why for why, _ in hold.faults) and owed.lines("fee") == []


def figure(name, day, value):
    return {"treaty": "T", "name": name, "date": day, "value": value}


def test_a_missing_figure_stops_the_close_or_holds_the_worksheet_and_all_that_reads_it(tmp_path):
    sheets = (
        sheet(refund=posted("a + b")),
        sheet(name="Tax", tax=posted('TOTAL("refund")')),
        sheet(name="Fee", fee=posted("1")),
    )
    rows = [figure("a", "2024-03-31", 10), figure("b", "2024-03-31", 5), figure("b", "2024-06-28", 6)]
    book = SmallBook(tmp_path, [account(*sheets, figures={"a": "flow", "b": "balance"})], figures=rows).close("2024Q1")
    with pytest.raises(Refused) as refusal:
        book.close("2024Q2")
    first, second, third, _ = map(str, refusal.value.problems)
    assert 'worksheet "Refund", line refund, for 2024Q2: the figure a needs a row dated from 2024-04-01' in first
    assert 'worksheet "Tax", line tax: it reads what the worksheet "Refund"' in third
    assert "b needs a row dated 2024-06-30 (there is one dated 2024-06-28)" in second

    book.load(amend=True, figures=[figure("a", "2024-03-31", 20)])
    book.close("2024Q2", hold_errors=True)
    assert set(book.books.listing("exceptions", "2024Q2")["code"]) == {"account_held"}
    book.load(figures=[figure(name, day, 1) for name in "ab" for day in ("2024-06-30", "2024-09-30")])
    book.close("2024Q3")
    assert book.posted("refund") == {"2024Q1": "-15.00", "2024Q3": "-14.00"}
    assert book.posted("tax") == {"2024Q1": "15.00", "2024Q3": "14.00"}
    assert len(book.posted("fee")) == 3 and book.verifies()


def test_an_account_that_ends_with_a_quarter_takes_in_a_flow_of_the_next_day(tmp_path):
    terms = account(sheet(fee=posted("a")), figures={"a": "flow"}, termination={"effective": "2024-04-01"})
    book = SmallBook(tmp_path, [terms], figures=[figure("a", "2024-04-01", 10)])
    assert book.close("2024Q2").posted("fee") == {"2024Q1": "-10.00"}


def test_a_monthly_flow_that_skips_a_month_or_is_sent_twice_is_pointed_out(tmp_path):
    days = ["2024-01-31", "2024-02-29", "2024-03-31", "2024-04-30", "2024-05-31"]
    rows = [figure("a", day, 5) for day in days] + [figure("b", day, 1) for day in ("2024-03-31", "2024-06-30")]
    book = SmallBook(tmp_path, [account(sheet(fee=posted("a + b")), figures={"a": "flow", "b": "flow"})], figures=rows)
    assert book.close("2024Q1").books.exceptions().empty
    (message,) = book.close("2024Q2").books.exceptions()["message"]
    assert "The flow a comes month by month, and has no row for 2024-06." in message
    (warning,) = book.load(figures=[figure("a", "2024-05-30", 5)]).warnings
    assert "a is 5 on both 2024-05-30 and 2024-05-31" in str(warning)


def test_a_total_by_plan_follows_a_corrected_plan_and_a_worksheet_that_is_added_later(tmp_path):
    book = SmallBook(tmp_path, [quota_share()], policies=[policy("1", 1_000, annual_premium=50)]).close("2024Q1")
    book.load(amend=True, treaties=[quota_share(worksheets=[sheet(fee=posted('TOTAL("premium", plan = "T")'))])])
    book.close("2024Q2").load(amend=True, policies=[policy("1", 1_000, plan="UL", annual_premium=50)])
    assert book.close("2024Q3").posted("fee") == {"2024Q2": "-50.00", "2024Q3": "50.00"} and book.verifies()
