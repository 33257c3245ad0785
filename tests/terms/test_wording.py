"""A treaty's terms in plain words."""

import tomllib
from decimal import Decimal
from typing import get_args

import pytest

from tests.books.explain.further_terms import TREATIES
from treatybook.terms.base import Conditions, Terms
from treatybook.terms.treaty import Treaty
from treatybook.terms.wording import SENTENCES, treaty_in_words


def in_words(text):
    return " ".join(treaty_in_words(Treaty.model_validate(tomllib.loads(text, parse_float=Decimal))).values())


def test_every_key_of_every_clause_has_a_sentence():
    for section, field in Treaty.model_fields.items():
        clause = (get_args(field.annotation) or [field.annotation])[0]
        if issubclass(clause, Terms) and section not in ("header", "reinsurers", "amendments"):
            assert clause.model_fields.keys() - Conditions.model_fields.keys() <= SENTENCES[section].keys(), section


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
