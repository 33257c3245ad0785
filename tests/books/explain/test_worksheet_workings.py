"""Explaining worksheets, odd periods, reported rates and terminations."""

import re
from decimal import Decimal

import pytest

from tests import small_book
from tests.books.explain.arithmetic import check_every_account, check_every_line, ledger_of
from tests.support import new_books, run, write_files
from tests.worksheet_book import ELM, GROUP, HEADER
from treatybook import open_books

QUARTERS = [f"{year}Q{number}" for year in (2024, 2025) for number in (1, 2, 3, 4)]


def told(db, *args, status=0):
    outcome = run("explain", *args, "--db", db, status=status)
    return re.sub(r"/\S*/(?=[a-zA-Z])", "", re.sub(" +", " ", outcome.out + outcome.err))


def explained(db, treaty="YRT", reinsurer="NORTH", **asked):
    return open_books(db).explain_treaty(treaty, reinsurer=reinsurer, **asked)[0]


@pytest.mark.parametrize("quarter", ["2024Q1", "2025Q3", None])
def test_every_formula_gives_its_result(worksheet_db, quarter):
    assert check_every_account(worksheet_db, quarter) >= {"refund", "ceded_premium"}


def test_a_line_has_its_label_clause_formula_values_and_sources(worksheet_db):
    text = told(worksheet_db, "--treaty", "YRT", "--quarter", "2024Q1")
    # Three policies pay 880 and 20 each, less 88. The opening loss of 500 grows by a quarter of 4%.
    for part in (
        "premiums 2,700.00 = 2,640.00 + 60.00 (premium + policy fee; in 2024Q1)",
        "expenses 140.50 = 40.50 + 100 (the flows reported from 2024-01-31 to 2024-03-31) [figures.csv rows 4, 5]",
        "PREVIOUS(reserve_held) 1,000 (the balance reported for 2023-12-31) [figures.csv row 3]",
        "PREVIOUS(loss_carried) 500.00 (the line's opening) [YRT.toml]",
        "Profit for the quarter 2,295.50 [Schedule C, line 4]\n profit = premiums − allowances − expenses",
        " = 2,700.00 − 264.00 − 140.50 − 0.00 − (1,000 − 1,000)",
        "Refund to the company 895.25 (paid by the reinsurer)",
        "NORTH's part\n Refund to the company -537.15 = -895.25 × 60%",
        "SOUTH's part\n Refund to the company -358.10 = -895.25 × 40%",
        "Fee for 2024-01-01/2024-03-14 (provisional): 2024-01-01 to 2024-03-14, to be posted on 2024-06-30",
    ):
        assert text.count(part) == 1, part
    assert "mended" not in text and "Restated" not in text


def test_a_restatement_names_its_causes(worksheet_db):
    text = told(worksheet_db, "--treaty", "YRT", "--period", "2024H1")
    for part in (
        "Restated in 2024Q3\n profit was 2,295.50 and became 1,423.50",
        "Because the figure expenses of 2024-03-31 was corrected from 100 to 160 by figures-mended.csv row 2",
        "Because premiums went from 2,700.00 to 1,800.00, as premium fell by 880.00 and policy fee fell by 20.00",
        "Because the largest of those lines are on policy 3 (-812.00)",
        "Because the figure prime of 2023-12-01 was corrected from 4% to 8% by figures-rate.csv row 2",
        "Because policies went from 3 to 2",
    ):
        assert part in text, part
    text = told(worksheet_db, "--treaty", "GROUP", "--period", "2024-03")
    assert "Because the period before was restated, and PREVIOUS(period) went from 600.00 to 900.00" in text


def test_a_held_worksheet_is_told_as_it_was_last_worked(worksheet_db):
    account = explained(worksheet_db, quarter="2025Q3", period="2025Q2")
    assert ["reserve_held needs a row dated 2025-06-30" in hold for hold in account.holds] == [False, True]
    (period,) = account.worksheets[1].periods
    steps = {step.name: (step.value, step.rule) for step in period.inputs}
    # The refund on the death, 900 × 276 / 365. That on the termination came with the close that held it.
    assert steps["premiums"] == ("-680.55", "premium; in 2025Q2")
    assert steps["claims"] == ("200,000.00", "outstanding on claim C1; in 2025Q2")
    assert (period.status, period.lines[0].value, period.parts) == ("provisional", "", [])
    assert explained(worksheet_db).holds == []


@pytest.mark.parametrize(
    ("asked", "fees", "refunds", "profits", "dated"),
    [
        ("2024-01-01/2024-03-14", 1, [], [], {"2024-06-30"}),
        ("2024-01/2024-08", 1, ["2024Q1", "2024Q2"], ["2024-01/2024-08"], {"2024-03-31", "2024-06-30", "2024-09-30"}),
        ("2025q1", 1, ["2025Q1"], ["2024-09/2025-02"], {"2025-03-31", "2025-06-30"}),
        ("2025-06-30", 1, ["2025Q2"], ["2025-03/2025-08"], {"2025-06-30", "2025-09-30"}),
        ("2024-08", 0, [], ["2024-01/2024-08"], {"2024-09-30"}),
    ],
)
def test_a_period_is_asked_for_by_name_date_or_calendar_and_brings_its_delayed_lines(
    worksheet_db, asked, fees, refunds, profits, dated
):
    account = explained(worksheet_db, period=asked)
    fee, refund = ([one.period for one in sheet.periods] for sheet in account.worksheets)
    assert (len(fee), refund, [one.period for one in account.periods]) == (fees, refunds, profits)
    assert {str(line.effective_date) for line in account.lines} == dated


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("2024-02-30", "is not a period. Write such as"),
        ("2025/2024", "is not a period. Write such as"),
        ("1999", "ends no period of GROUP. Name one from 2024-01 to 2025-09."),
    ],
)
def test_a_wrong_period_is_refused(worksheet_db, asked, message):
    assert message in told(worksheet_db, "--treaty", "GROUP", "--period", asked, status=1)


def test_a_long_chain_shows_the_latest_periods_and_where_a_restatement_began(worksheet_db):
    def periods(*args):
        return re.findall(r"& co for (\S+)", told(worksheet_db, "--treaty", "GROUP", *args))

    text = told(worksheet_db, "--treaty", "GROUP")
    assert "has 18 other periods, from 2024-01" in text and "--period all" in text and "leaves out 19 lines" in text
    assert periods() == ["2025-07", "2025-08", "2025-09"] and len(periods("--period", "all")) == 21
    assert periods("--quarter", "2024Q3") == ["2024-02", "2024-07", "2024-08", "2024-09"]
    rows = run("explain", "--treaty", "GROUP", "--format", "csv", "--db", worksheet_db).rows
    ceded = [row["value"] for row in rows if (row["section"], row["name"]) == ("worksheet", "ceded_premium")]
    assert ceded == ["300.00", "600.00", *["300.00"] * 19]


def test_profit_commission_with_an_odd_period_a_reported_rate_and_a_worksheets_premium(worksheet_db):
    text = told(worksheet_db, "--treaty", "YRT", "--reinsurer", "NORTH", "--period", "2024-08")
    for part in (
        "Premiums 1,093.45 = 1,056.00 + 24.00 + 13.45 (premium + policy fee + risk fee)",
        "Reported prime 8% (the rate reported for 2023-12-01) [figures-rate.csv row 2]\n The yearly rate 10% = 8% + 2%",
        "40.00 = 600.00 × 10% × 8 / 12 (the deficit × the yearly rate × months / 12)\n Interest 40.00",
        "interest was 24.00 and became 40.00",
        "Because the figure prime of 2023-12-01 was corrected from 4% to 8%",
    ):
        assert part in text, part
    assert "no part" not in told(worksheet_db, "--treaty", "YRT")


def test_a_policy_across_a_termination(worksheet_db):
    lines = check_every_line(worksheet_db, ledger_of(worksheet_db, QUARTERS[:7]))["OAK", "1"].lines
    (refund,) = (one for one in lines if (one.quarter, one.reinsurer, one.item) == ("2025Q3", "NORTH", "premium"))
    assert refund.amount == Decimal("-318.08")  # 540 × 215 / 365
    assert refund.steps[-1].rule.endswith("the treaty was terminated") and refund.steps[-1].source.endswith("YRT.toml")


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [
        ("[allowances]", "[termination]\neffective = 2024-01-15\n[allowances]", "was terminated on 2024-01-15"),
        ("[allowances]\npremium_pct = 10", 'mode = "none"', "bills no premiums on cessions"),
    ],
)
def test_a_premium_that_new_terms_take_back_says_why(tmp_path, old, new, why):
    db = small_book.book(tmp_path, [small_book.policy(1)], "2024Q1")
    run(
        "load",
        write_files(tmp_path, {"YRT.toml": small_book.TREATY.replace(old, new)}) / "YRT.toml",
        "--amend",
        "--db",
        db,
    )
    run("close", "2024Q2", "--db", db)
    text = told(db, "1")
    assert f"Billed in 2024Q1 880.00\n Owed 0.00 (the treaty {why}) [YRT.toml]" in text
    assert ("YRT premium none" in text) == ("none" in new)


def test_a_withdrawn_figure_and_changed_terms_as_causes(tmp_path):
    rows = (
        "".join(f"ELM,,collected,2024-0{month}-28,1000\n" for month in range(1, 7)) + "ELM,,collected,2024-01-10,50\n"
    )
    files = {"companies/ELM.toml": ELM, "treaties/GROUP.toml": GROUP, "figures.csv": HEADER + rows}
    db = new_books(tmp_path / "books.db")
    run("load", write_files(tmp_path / "book", files), "--db", db)
    run("close", "2024Q1", "--db", db)
    void = HEADER.replace("\n", ",void\n") + "ELM,,collected,2024-01-10,50,yes\n"
    changed = GROUP.replace("30%", "40%").replace('name = "period"', 'name = "total"').replace("(period)", "(total)")
    run(
        "load",
        write_files(tmp_path / "news", {"treaties/GROUP.toml": changed, "figures.csv": void}),
        "--amend",
        "--db",
        db,
    )
    run("close", "2024Q2", "--db", db)
    text = told(db, "--treaty", "GROUP", "--period", "2024-01")
    for part in (
        "ceded_premium was 315.00 and became 400.00\n total was absent and became 400.00",
        "Because the figure collected of 2024-01-10, 50, was withdrawn by figures.csv row 2",
        "Because new terms for treaty GROUP were loaded from GROUP.toml",
    ):
        assert part in text, part
    assert "30% × 1,050" in told(db, "--treaty", "GROUP", "--quarter", "2024Q1")


def test_a_sliding_allowance_is_a_part_of_the_allowances(tmp_path):
    terms = """
[sliding_scale]
period = "quarter"
delay_months = 3
points = [{ loss_ratio_pct = 0, allowance_pct = 25 }, { loss_ratio_pct = 100, allowance_pct = 5 }]
[profit_commission]
refund_pct = 50
period = "quarter"
[[worksheets]]
name = "Shown"
period = "quarter"
lines = [{ name = "both", formula = "allowances + PREVIOUS(allowances)" }]
"""
    db = small_book.book(tmp_path, [small_book.policy(1)], "2024Q2", {"treaties/YRT.toml": small_book.TREATY + terms})
    check_every_account(db)
    # 25% of 880, of which 10% was allowed with the premium.
    assert told(db, "--treaty", "YRT").count("220.00 = 88.00 + 132.00 (allowance + sliding") == 3


def test_two_periods_that_are_posted_on_one_day_keep_their_own_lines(tmp_path):
    treaty = """
treaty = { code = "FEE", company = "ELM", basis = "account" }
reinsurers = [{ code = "EAST" }]
termination = { effective = 2024-02-25 }
[[worksheets]]
name = "Fee"
period = "month"
first_period_ends = 2024-01-14
delay_months = 1
lines = [{ name = "fee", formula = "days", paid_by = "company" }]
"""
    db = new_books(tmp_path / "books.db")
    run("load", write_files(tmp_path / "book", {"companies/ELM.toml": ELM, "treaties/FEE.toml": treaty}), "--db", db)
    run("close", "2024Q1", "--db", db)
    days = [
        [line.amount for line in explained(db, "FEE", "EAST", period=day).lines] for day in ("2024-02-14", "2024-02-24")
    ]
    assert days == [[31], [10]]
