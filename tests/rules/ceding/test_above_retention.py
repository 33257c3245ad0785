"""A life is listed while the company keeps more on it than its retention of 250,000, and only then."""

from datetime import date

import pytest

from tests.rules.cessions import OCTOBER, RETENTION, insured, owed, surplus
from tests.rules.small_book import transaction

ENDS = {"effective": OCTOBER}
ELECTED = {"after_years": 0, "dates": [date(2025, 1, 1)]}


@pytest.fixture(scope="module")
def rules():
    treaties = [
        surplus("LEAST", cover={"minimum_cession": 10_000, "binding_limit": 104_000}, recapture=ELECTED),
        surplus("REFILL", cover={"binding_limit": 100_000, "refill_retention": True}),
        surplus("ENDED", termination=ENDS),
        surplus("QUOTA", cover={"method": "quota_share", "quota_pct": 50}, termination=ENDS),
        surplus("PART", recapture={"parts": [{"effective": OCTOBER, "amount": "ceded / 5"}]}),
    ]
    pairs = {
        "small": ("LEAST", 254_000, 3_000),
        "full": ("LEAST", 354_000, 8_000),
        "within": ("REFILL", 250_000, 300_000),
        "still": ("REFILL", 250_000, 400_000),
        "quota": ("QUOTA", 200_000, 150_000),
    }
    return owed(
        treaties,
        retention=[{"issued_from": date(2025, 1, 1), "ages": [50, 60], "amount": 350_000}, *RETENTION],
        policies=[
            *(insured(f"{life} old", plan, face, life_id=life) for life, (plan, face, _) in pairs.items()),
            *(insured(life, plan, face, "2021-04-01", life_id=life) for life, (plan, _, face) in pairs.items()),
            insured("remainder", "LEAST", 354_000, issue_age=50),
            insured("ended", "ENDED", 300_000),
            insured("raised", "ENDED", 300_000, issue_age=50),
            insured("part", "PART"),
        ],
        transactions=[transaction(f"{life} old", "lapse", OCTOBER) for life in ("within", "still")],
    )


def test_what_is_kept_only_for_the_minimum_cession_is_no_exception(rules):
    assert rules.ceded("small old", "small", "remainder", on="2026-06-30") == [0, 0, 0]
    assert [rules.exceptions(number) for number in ("small old", "small", "remainder")] == [[], [], []]
    assert "8,000.00 above" in rules.exceptions("full")[0]  # the limit is used up, so it would be kept anyway


def test_it_follows_what_the_life_keeps_now(rules):
    assert rules.ceded("within", "still", on="2026-06-30") == [50_000, 100_000]
    assert rules.exceptions("within") == []
    assert "keeps 300,000.00, which is 50,000.00 above the 250,000.00" in rules.exceptions("still")[0]


def test_reinsurance_that_has_come_back_is_held_against_the_days_retention(rules):
    assert rules.exceptions("raised") == []
    assert rules.exceptions("ended") == [
        "above_retention: The company keeps 300,000.00, which is 50,000.00 above the 250,000.00 of retention left on "
        "the life. Reinsurance has come back from ENDED. Cede it again, or raise the retention."
    ]
    assert "100,000.00 above" in rules.exceptions("part")[0]


def test_a_life_is_listed_though_each_policy_is_within_what_it_had_at_issue(rules):
    assert rules.exceptions("quota old") == []
    assert "keeps 150,000.00, which is 100,000.00 above" in rules.exceptions("quota")[0]
