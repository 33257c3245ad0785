"""What loading says of formulas on policies, of charges, and of treaties side by side."""

from datetime import date

import pytest
from pydantic import ValidationError

from tests.rules.cessions import amendment, surplus
from treatybook.terms.company import Company
from treatybook.terms.formula_checks import retention_problems
from treatybook.terms.misfits import doubts, misfits
from treatybook.terms.sharing_checks import sharing_doubts
from treatybook.terms.treaty import Treaty
from treatybook.terms.wording import treaty_in_words

FEE = {"name": "fee", "family": "premiums", "amount": "5"}


def company(*retention):
    header = {"code": "ASH", "currency": "USD", "accounts_from": "2025Q1"}
    terms = {"plans": {"T": {"kind": "term"}}, "fields": {"residence": {"type": "text", "values": ["US", "CA"]}}}
    return Company.model_validate({"company": header, "retention": retention or [{"amount": 1}], **terms})


def treaty(code="T", cover=(), **more):
    return surplus(code, cover={"plans": ["T"], **dict(cover)}, **more)


def told(*written):
    try:
        treaties = [Treaty.model_validate(one) for one in written]
    except ValidationError as error:
        return str(error)
    return " ".join(str(problem) for one in treaties for problem in misfits(company(), one, treaties))


def cede(text):
    return treaty(cover={"method": "formula", "cede": text})


@pytest.mark.parametrize(
    ("written", "said"),
    [
        (treaty(cover={"when": 'residance = "US"'}), 'nothing is named residance. Did you mean "residence"?'),
        (treaty(cover={"when": 'residence <> "Us"'}), 'residence is never "Us". Did you mean "US"?'),
        (treaty(cover={"when": "face > 5"}), "cover.when: At character 1: face cannot be read here"),
        (treaty(cover={"when": "issue_age"}), "this is a number, where TRUE or FALSE is needed"),
        (treaty(cover={"when": 'plan = "WL"'}), 'plan is never "WL"'),
        (treaty(cover={"binding_limit": "kept"}), "Only [cover] cede can read it"),
        (treaty(cover={"jumbo_limit": "1,000,000"}), "cover.jumbo_limit: At character"),
        (treaty(cover={"method": "formula"}), 'the method "formula" needs cede'),
        (treaty(cover={"keep_pct": 10}), "keep_pct applies only to the method first_dollar"),
        (treaty(cover={"refill_order": "oldest"}), "refill_order needs refill_retention"),
        (treaty(cover={"benefits": ["accidental_death"]}), "is in no [[retention]] row of ASH"),
        (cede('CEDED("T")'), "T does not take its part before this treaty"),
        (cede('CEDED_ON_LIFE("TT")'), 'has no treaty TT that takes cessions. Did you mean "T"?'),
        (cede('TABLE("two")'), "TABLE cannot be used here"),
        (treaty(premium={"rate": "2"}), "has both rate and rates"),
        (treaty(premium={"at_risk": "ceded", "ignore_reserve_years": 2}), "has both at_risk and ignore_reserve_years"),
        (treaty(premium={"at_risk": "at_risk"}), "only a charge can read it"),
        (treaty() | {"premium": {"rate": "rate"}}, "Only [premium] rated can read it"),
        (treaty() | {"premium": {"rate": "2", "setback_years": {"F": 3}}}, "applies only to a TABLE"),
        (treaty(charges=[FEE | {"name": "allowance"}]), "the ledger already has for something else"),
        (treaty(charges=[FEE, FEE]), 'two charges are named "fee"'),
        (treaty(charges=[FEE | {"amount": "kept"}]), "charges[1].amount: At character 1"),
        (treaty(amendments=[amendment("all", cover={"lines": 2})]), 'needs applies_to = "new_business"'),
        (treaty(amendments=[amendment("new_business", cover={"method": "facultative"})]), "write a second treaty"),
        (treaty(amendments=[amendment("new_business", cover={"method": "quota_share"})]), "needs quota_pct"),
        (treaty(amendments=[amendment("all", premium={"rate": "fase"})]), "amendments[1].premium.rate: At character 1"),
        (treaty(charges=[FEE], amendments=[amendment("all", charges=[FEE | {"due": "year"}])]), "cannot change from"),
        (treaty(amendments=[amendment(None, charges=[FEE])]), "needs applies_to"),
    ],
)
def test_a_term_that_cannot_be_applied_is_refused_at_its_place(written, said):
    assert said in told(written)


def test_keys_are_refused_for_the_older_policies_that_a_formula_still_prices():
    changes = [amendment("new_business", premium={"rates": "two"}), amendment("all", premium={"year_pct": 50})]
    assert "year_pct cannot apply while rate is a formula" in told(
        treaty(amendments=changes) | {"premium": {"rate": "2"}}
    )


def test_a_retention_cannot_read_itself():
    (problem,) = retention_problems(company({"amount": "retention / 2", "when": 'residence = "US"'}))
    assert str(problem).startswith("retention[1].amount: At character 1: retention cannot be read here")


def test_parts_are_refused_only_if_one_policy_could_be_given_more_than_the_whole():
    def parts(**last):
        until_2020 = {"part_pct": 50, "issued_to": date(2020, 12, 31)}
        return told(treaty("A", {"part_pct": 50}), treaty("B", until_2020), treaty("C", {"part_pct": 50, **last}))

    assert parts(issued_from=date(2021, 1, 1)) == ""
    assert "50% in C, 50% in A, 50% in B" in parts(issued_from=date(2020, 12, 31))


@pytest.mark.parametrize(
    ("parts", "priority", "said"),
    [
        ((None, None), 1, "give each a part_pct"),
        ((60, None), 1, "give each a part_pct"),
        ((None, 40), 1, "give each a part_pct"),
        ((60, 40), 2, "give them one priority"),
        ((60, 40), 1, None),
        ((None, None), 2, None),
    ],
)
def test_treaties_that_look_meant_to_share_and_would_take_in_turn_are_warned_of(parts, priority, said):
    first, second = ({"part_pct": part} if part else {} for part in parts)
    treaties = [Treaty.model_validate(one) for one in (treaty("A", first), treaty("B", second, priority=priority))]
    assert [(code, said in one.remedy) for code, one in sharing_doubts(treaties)] == [("B", True)] * bool(said)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        (cede("50 * (kept - available_retention)"), "50"),
        (treaty() | {"premium": {"rate": 'TABLE("two") * IF(risk_class = "PREF", 45, 70)'}}, "45"),
        (treaty(premium={"rated": "rate * (1 + 25 * table_rating)"}), "25"),
        (treaty(charges=[FEE | {"amount": "15 * premium"}]), "15"),
        (treaty(charges=[FEE], amendments=[amendment("all", charges=[FEE | {"name": "fees"}])]), "fees"),
        (treaty(charges=[FEE | {"amount": "25 * ceded / face + 15% * premium + 20 * policy_year"}]), None),
        (treaty(cover={"binding_limit": "20 * retention"}, premium={"rated": 'rate * 2 + 12 * TABLE("two")'}), None),
    ],
)
def test_a_percentage_without_its_sign_and_a_misspelt_charge_are_warned_of(written, value):
    assert [one.value for one in doubts(Treaty.model_validate(written))] == [value] * bool(value)


def test_one_name_is_one_item_in_a_companys_books():
    assert "another family or due in treaty A" in told(
        treaty("A", charges=[FEE]), treaty("B", charges=[FEE | {"family": "benefits"}])
    )


def test_formulas_are_stored_and_read_back():
    changes = [amendment("new_business", cover={"binding_limit": 500_000, "when": "NOT is_joint"}, charges=[FEE])]
    cover = {"method": "formula", "cede": "kept*80%", "jumbo_limit": "2*retention", "minimum_cession": 5_000}
    terms = Treaty.model_validate(treaty(cover=cover, premium={"at_risk": "ceded-reserve"}, amendments=changes))
    assert Treaty.model_validate_json(terms.document()) == terms
    words = treaty_in_words(terms)
    assert "That is kept × 80%." in words["Cover"]
    assert "over 2 × retention. An amount under 5,000 is not ceded." in words["Cover"]
    assert "The amount at risk is ceded − reserve." in words["Premium"]
    assert "for which not is_joint" in words["Amended on 2025-10-01"]
    assert "Fee: fee = 5. The company pays it for each year" in words["Amended on 2025-10-01"]
