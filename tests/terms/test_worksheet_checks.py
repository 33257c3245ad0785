"""What is refused as a treaty with worksheets is loaded."""

import pytest

from tests.rules.accounts.test_worksheets import account, posted, sheet
from tests.rules.small_book import PLANS, POOL, quota_share
from tests.support import run, write_files
from treatybook.core.problems import Refused
from treatybook.intake.toml import validated
from treatybook.terms.company import Company
from treatybook.terms.misfits import doubts, misfits
from treatybook.terms.treaty import Treaty

HEADER = {"code": "ASH", "currency": "USD", "accounts_from": "2024Q1"}
COMPANY = Company.model_validate({"company": HEADER, "retention": [{"amount": 1}], "plans": PLANS})


def refusal(terms):
    try:
        treaty = validated(Treaty, terms, "")
    except Refused as refused:
        return str(refused)
    assert Treaty.model_validate_json(treaty.document()) == treaty
    return "\n".join(map(str, misfits(COMPANY, treaty, [treaty])))


@pytest.mark.parametrize(
    ("formula", "told"),
    [
        ("comissions", 'nothing is named comissions. Did you mean "commissions"?'),
        ("later + 1", "It is a later line. Move it above own, or write PREVIOUS(later)."),
        ("own + 1", "For its last value, write PREVIOUS(own)."),
        ("is_last", "this is TRUE or FALSE, where a number is needed"),
        ("PREVIOS(own)", 'there is no function PREVIOS. Did you mean "PREVIOUS"?'),
        ("PREVIOUS(latter)", 'Did you mean "later"?'),
        ("PREVIOUS(own + 1)", "PREVIOUS takes one name"),
        ("PREVIOUS(PREVIOUS(own))", "PREVIOUS takes one name"),
        ("face", "read it inside SUM"),
        ("SUM(ceded * commissions)", "Use this outside the SUM."),
        ("SUM(ceded, face)", "SUM cannot take 2 arguments"),
        ('SUM(IF(plan = "wl", 1, 0))', 'plan is never "wl". Did you mean "WL"?'),
        ("SUM(TABLE(plan))", "this must be a table's name"),
        ("TOTAL(premium)", "this must be an item, in double quotes"),
        ('TOTAL("premiums")', 'no item is named premiums. Did you mean "premium"?'),
        ('TOTAL("later")', "TOTAL reads only earlier worksheets."),
        ('TOTAL("adjustment", first_year)', "adjustment belongs to no policy"),
        ('TOTAL("premium", issue_age > 40)', "reads only plan, benefit, first_year"),
        ('NET("T")', "T is not worked out before this treaty"),
        ("IFERROR(1, 0)", "Test for the cause instead"),
        ('NET("U")', "ASH has no treaty U"),
        ('__import__("os")', "there is no function __IMPORT__"),
    ],
)
def test_a_wrong_formula_is_refused_at_its_place(formula, told):
    message = refusal(quota_share(figures={"commissions": "flow"}, worksheets=[sheet(own=formula, later=posted("1"))]))
    assert (
        message.startswith('worksheets[1].lines[1].formula: In the line own of "Refund", at character')
        and told in message
    )


ON_PRIME = {"restatement_interest_pct": {"figure": "prime"}}


def amended(effective="2024-04-01", name="Refund", **line):
    changes = [{"name": name, "lines": [{"name": "fee", **line}]}]
    return account(sheet(fee=posted("1")), amendments=[{"effective": effective, "worksheets": changes}])


@pytest.mark.parametrize(
    ("terms", "told"),
    [
        (account(), "[[worksheets]] is missing"),
        (account(sheet(a="premiums")), "this treaty has none. If the company reports it, declare it under [figures]."),
        (account(sheet(a="1"), cover={"method": "surplus"}), "[cover] cannot apply to account"),
        (account(sheet(a="1"), takeover={"effective": "2024-01-01", "ceding_commission_pct": 1}), "make it a line"),
        (account(sheet(**{"loss carried": "1"})), "letters, digits and underscores"),
        (account(sheet(a="1", A="2")), 'has two lines named "a"'),
        (account(sheet(a=posted("1")), sheet(name="Other", a=posted("1"))), 'two worksheets post a line named "a"'),
        (account(sheet(a="1"), sheet(name="Other", b="a")), 'It is a line of "Refund".'),
        (account(sheet(premium=posted("1"))), "Rename the line, such as to premium_due."),
        (account(sheet(a=posted("1", unit="number"))), "only money can be posted"),
        (account(sheet(a={"formula": "1", "family": "premiums"})), "only a posted line has"),
        (account(sheet(a="a", b="PREVIOUS(a)"), figures={"a": "balance"}), "both a line and a figure"),
        (amended(formula="fe"), "amendments[1].worksheets[1].lines[1].formula"),
        (amended(name="Refunds", formula="2"), 'Did you mean "Refund"?'),
        (amended("2024-05-01", formula="2"), "Date it 2024-04-01 or 2024-07-01."),
        (amended(opening=5), "cannot change from a date"),
        (
            account(sheet(a=posted("1")), amendments=[{"effective": "2024-02-01", "reinsurers": POOL}]),
            "inside the period",
        ),
        (quota_share(amendments=[{"effective": "2024-02-01", "reinsurers": POOL}]), "it needs applies_to"),
        (quota_share(amendments=[{"effective": "2024-01-01", "modco": {"interest_pct": 1}}]), "the treaty has none"),
        (quota_share(settlement={"late_interest_pct": {"figure": "prim"}}, figures={"prime": "rate"}), '"prime"?'),
        (quota_share(settlement={"late_interest_pct": {"figure": "a"}}, figures={"a": "flow"}), "only a rate"),
        (quota_share(settlement={"grace_days": 30}), "grace_days needs late_interest_pct"),
        (account(sheet(a="1") | ON_PRIME), "worksheets[1].restatement_interest_pct.figure"),
        (
            account(
                sheet(a="1"), amendments=[{"effective": "2024-04-01", "worksheets": [{"name": "Refund", **ON_PRIME}]}]
            ),
            "amendments[1].worksheets[1].restatement_interest_pct.figure",
        ),
        (
            account(sheet(a="1"), amendments=[{"effective": "2024-04-01", "worksheets": [{"name": "Refund"}]}]),
            "give it lines, or restatement_interest_pct",
        ),
        (account(sheet(a='TOTAL("restatement_interest")') | {"restatement_interest_pct": 5}), "not posted until"),
        (quota_share(settlement={"interest_from": "mid_period"}), "needs late_interest_pct"),
        (quota_share(premium={"mode": "none"}, allowances={"premium_pct": 5}), "make them worksheet lines"),
        (quota_share(premium={"mode": "none"}, worksheets=[sheet(a="premiums")]), "the cessions have no premiums"),
        (quota_share(profit_commission={"refund_pct": 1, "first_period_ends": "2024-06-15"}), "last day of a month"),
        (quota_share(termination={"effective": "2023-12-31"}), "is before accounts_from"),
        (
            quota_share(
                profit_commission={"refund_pct": 50},
                worksheets=[sheet(a=posted('TOTAL("profit_commission")', family="allowances"))],
            ),
            "counts in [profit_commission], which this worksheet or an earlier one reads",
        ),
    ],
)
def test_terms_that_cannot_be_applied_are_refused(terms, told):
    assert told in refusal(terms)


def test_a_termination_that_pays_nothing_for_the_reserves_is_warned_of():
    terms = quota_share(termination={"effective": "2025-01-01"})
    assert [one.column for one in doubts(Treaty.model_validate(terms))] == ["termination.effective"]
    assert not list(
        doubts(Treaty.model_validate(terms | {"worksheets": [sheet(a=posted("IF(is_last, reserves, 0)"))]}))
    )


def test_a_percentage_without_its_sign_is_warned_of():
    lines = sheet(a="(1 + prime + 2%) * (prime + 2)", b={"formula": "a", "unit": "percent", "opening": 5})
    terms = account(lines, figures={"prime": "rate"}, settlement={"late_interest_pct": "0.06"})
    remedies = ["For 6%, write 6.", "For 2%, write that.", "For 5%, write 0.05."]
    assert [one.remedy for one in doubts(Treaty.model_validate(terms))] == remedies


def test_the_command_marks_the_place_and_a_company_of_accounts_needs_no_plans(tmp_path):
    terms = 'treaty = { code = "T", company = "ASH", basis = "account" }\nreinsurers = [{ code = "RE" }]\n'
    terms += '[[worksheets]]\nname = "W"\nperiod = "quarter"\n'
    terms += 'lines = [{ name = "a", formula = "2 * dayz", paid_by = "company" }]'
    company = 'company = { code = "ASH", currency = "USD", accounts_from = "2024Q1" }'
    book, db = (
        write_files(tmp_path / "book", {"companies/ASH.toml": company, "treaties/T.toml": terms}),
        tmp_path / "db",
    )
    assert "    2 * dayz\n        ^^^^\n" in run("load", book, "--db", db, status=1).err
    run("load", write_files(book, {"treaties/T.toml": terms.replace("dayz", "days")}), "--db", db)
    assert run("close", "2024Q1", "--db", db, "--format", "csv").rows[-1]["amount"] == "182.00"
