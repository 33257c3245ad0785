"""What the account's clauses accept and refuse, and that they survive being stored."""

from datetime import date

import pytest

from tests.rules.small_book import quota_share, treaty
from treatybook.core.problems import Refused
from treatybook.intake.toml import validated
from treatybook.terms.treaty import Treaty

LAYER = {"attachment": 120, "premium": 10}
EVENT = {"minimum_lives": 3, "deductible": 0, "premium_per_1000": "0.05"}
TIERS = [{"above_pct": 10, "refund_pct": 60}, {"above_pct": 20, "refund_pct": 70}]
POINTS = [{"loss_ratio_pct": 40, "allowance_pct": 30}, {"loss_ratio_pct": 70, "allowance_pct": 15}]


def profit(basis="coinsurance", amended=None, **keys):
    amendment = {"effective": date(2025, 1, 1), "applies_to": "all", "profit_commission": amended}
    return quota_share(basis, profit_commission={"refund_pct": 50, **keys}, amendments=[amendment] * bool(amended))


@pytest.mark.parametrize(
    "content",
    [
        treaty("modco", cover={"method": "facultative"}, modco={"interest_pct": 0}),
        quota_share(funds_withheld={"interest_pct": 3, "reserve_pct": 102}, sliding_scale={"points": POINTS}),
        treaty(
            "stop_loss", stop_loss={"years": [2024], "attachment_pct": 9, "premium": 0, "expected_claims": {"2024": 5}}
        ),
        treaty("catastrophe", catastrophe=EVENT | {"excluded_causes": ["war"]}, settlement={"due_days": 0}),
        profit(refund_tiers=TIERS, amended={"refund_tiers": [], "minimum_new": 0}, reserves="policy"),
        profit(amended={"refund_tiers": TIERS}),
    ],
)
def test_terms_are_stored_without_loss(content):
    terms = validated(Treaty, content, "t.toml")
    again = Treaty.model_validate_json(terms.document())
    assert again.document() == terms.document()
    assert [one.model_dump() for one in again.editions()] == [one.model_dump() for one in terms.editions()]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (quota_share("modco"), "[modco] is missing"),
        (treaty("coinsurance"), "[cover] is missing"),
        (treaty("stop_loss"), "[stop_loss] is missing"),
        (quota_share(modco={"interest_pct": 4}), "[modco] cannot apply to coinsurance"),
        (quota_share("yrt", funds_withheld={"interest_pct": 4}), "[funds_withheld] cannot apply to yrt"),
        (quota_share("stop_loss", stop_loss=LAYER), "[cover] cannot apply to stop_loss"),
        (treaty("catastrophe", catastrophe=EVENT, premium={"mode": "annual"}), "[premium] cannot apply"),
        (treaty("stop_loss", stop_loss=LAYER, settlement={"cash_claims_above": 5}), "cash_claims_above cannot"),
        (treaty("stop_loss", stop_loss={"premium": 10}), "needs attachment"),
        (treaty("stop_loss", stop_loss={"attachment": 10}), "needs premium"),
        (treaty("stop_loss", stop_loss=LAYER | {"years": [2024, 2026]}), "list every year"),
        (treaty("stop_loss", stop_loss=LAYER | {"premium_pct": 5}), "add mortality"),
        (treaty("stop_loss", stop_loss=LAYER | {"mortality": "rates"}), "serves only"),
        (treaty("stop_loss", stop_loss=LAYER | {"premium_pct": 5, "expected_claims": {"2024": 1}}), "same years"),
        (treaty("stop_loss", stop_loss=LAYER | {"atachment_pct": 5}), 'Did you mean "attachment_pct"'),
        (profit("yrt", reserves="policy"), "cannot apply to yrt"),
        (profit(reserves="policy", amended={"reserve_pct": 50}), "keep one"),
        (profit(margin_bands=[{"above": 1, "reduction_pct": 5}]), "no margin to reduce"),
        (profit(refund_tiers=TIERS[::-1]), "must rise"),
        (profit(amended={"premiums": "accounted"}), "cannot change from a date"),
        (quota_share(sliding_scale={"points": POINTS[::-1]}), "must rise"),
    ],
)
def test_a_term_that_cannot_apply_is_refused(content, words):
    with pytest.raises(Refused) as refusal:
        validated(Treaty, content, "t.toml")
    assert words in str(refusal.value)


def test_a_stop_loss_names_its_tables():
    terms = LAYER | {"premium_pct": 5, "mortality": {"M": "men", "F": "women"}}
    assert validated(Treaty, treaty("stop_loss", stop_loss=terms), "t.toml").table_names() == {"men", "women"}
