"""A treaty's terms in plain words."""

import tomllib
from decimal import Decimal
from typing import get_args

import pytest

from tests.books.explain.further_terms import TREATIES
from tests.worksheet_book import YRT
from treatybook.terms.amendment import CoverChanges
from treatybook.terms.base import Conditions, Percent, Terms
from treatybook.terms.keys import Key, sentence_of
from treatybook.terms.treaty import Treaty
from treatybook.terms.wording import treaty_in_words


def in_words(text):
    return " ".join(treaty_in_words(Treaty.model_validate(tomllib.loads(text, parse_float=Decimal))).values())


def sections_in(kind):
    if isinstance(kind, type) and issubclass(kind, Terms):
        yield kind
    for inner in get_args(kind):
        yield from sections_in(inner)


def keys_without_a_sentence(section):
    for name, declared in section.model_fields.items():
        inner = list(sections_in(declared.annotation))
        is_condition = issubclass(section, Conditions | CoverChanges) and name in Conditions.model_fields
        if sentence_of(declared).says is None and not inner and not is_condition:
            yield f"{section.__name__}.{name}"
        for one in inner:
            yield from keys_without_a_sentence(one)


def test_every_key_of_every_section_has_a_sentence():
    assert list(keys_without_a_sentence(Treaty)) == []


def test_a_section_that_is_added_to_the_treaty_is_worded():
    class Levy(Terms):
        levy_pct: Percent = Key("A levy.", says="The levy is {}.")
        waived_years: int = Key("Years without it.", default=0, says="It is waived for {} years.")

    class WithLevies(Treaty):
        state_levy: Levy | None = Key("One levy.", default=None)
        other_levies: tuple[Levy, ...] = Key("Many levies.", default=())

    added = {"state_levy": {"levy_pct": 2}, "other_levies": [{"levy_pct": 1}, {"levy_pct": 3, "waived_years": 2}]}
    told = treaty_in_words(WithLevies.model_validate(tomllib.loads(TREATIES["MAIN"], parse_float=Decimal) | added))
    assert told["State levy"] == "The levy is 2%."
    assert told["Other levies"] == "The levy is 1%. The levy is 3%. It is waived for 2 years."


def test_amendments_and_rating_terms():
    told = in_words(TREATIES["MAIN"])
    assert "multiply the rate by 130%, 170%, 220%." in told and "Each table" not in told
    assert "Rates reviewed. For new policies, and for the rest from their next anniversary." in told
    assert "The shares become 66.5% to SOUTH; 33.5% to EAST." in told


@pytest.mark.parametrize(
    ("basis", "sections", "sentence"),
    [
        ("stop_loss", "stop_loss = { attachment = 1_500_000, premium = 9_000 }", "at least the first 1,500,000 of"),
        ("catastrophe", "catastrophe = { minimum_lives = 3, deductible = 1, premium = 2 }", "at least 3 lives die"),
        (
            "modco",
            'cover = { method = "facultative" }\nmodco = { interest_pct = 4.25 }\n'
            "profit_commission = { refund_pct = 40, refund_tiers = [{ above_pct = 10, refund_pct = 60 }] }",
            "60% on profit above 10% of premiums. The company holds the reserves, and credits the reinsurers 4.25%",
        ),
    ],
)
def test_the_other_bases(basis, sections, sentence):
    told = in_words(
        f'treaty = {{ code = "T", company = "C", basis = "{basis}" }}\nreinsurers = [{{ code = "R" }}]\n{sections}'
    )
    assert sentence in told and ("Premiums are" in told) == (basis == "modco")


def test_worksheets_figures_reported_rates_and_a_termination():
    told = in_words(YRT)
    for sentence in (
        "Each period is settled 1 month after it ends.",
        "Deficits grow at the reported prime plus 2% a year.",
        "It is terminated from 2025-07-01.",
        "Balances, taken on each period's last day: reserve_held.",
        "• Profit for the quarter, Schedule C, line 4: profit = premiums − allowances − expenses",
        "− profit, 0). It opens at 500.",
        "The reinsurers pay it, and it counts as profit commission.",
        "In the worksheet Experience refund, refund becomes if(is_last, reserve_held, 0) + 60% ×",
    ):
        assert sentence in told, sentence


def test_an_amendment_says_which_section_it_changes():
    told = in_words(
        YRT
        + """
[[amendments]]
effective = 2025-03-01
profit_commission = { interest_pct = { figure = "prime", plus_pct = -0.5 } }
settlement = { due_days = 45, late_interest_pct = { figure = "prime" } }
[[amendments]]
effective = 2025-04-01
worksheets = [{ name = "Experience refund", restatement_interest_pct = 3 }]
"""
    )
    assert "Profit commission: Deficits grow at the reported prime less 0.5% a year.\nSettlement: An account" in told
    assert "Late payment bears interest at the reported prime a year." in told
    assert told.endswith("Worksheet Experience refund: A restated period bears interest at 3% a year.")


def test_a_policy_fee_is_said_to_fall_on_riders_too():
    assert "a policy each year, and each ceded rider bears it too." in in_words(YRT)
