"""The expected cost of a treaty whose rate depends on each policy's own face and fields."""

from pytest import approx

from tests.rules.small_book import SmallBook, policy, treaty

RATE = 'BAND(face, 30, 200_000, 20) * IF(region = "north", 2, 1) + loading'
COST = {"interest_pct": 10, "mortality": "rates", "lapse_pct": 0, "commission_pct": 0, "years": 1}


def test_policies_of_one_age_are_costed_each_in_its_own_band(tmp_path):
    terms = treaty("yrt", cover={"method": "quota_share", "quota_pct": 100}, premium={"rate": RATE})
    book = SmallBook(tmp_path, [])
    fields = {"region": {"type": "text", "default": "south"}, "loading": {"type": "number", "default": 0}}
    policies = [
        policy("small", 100_000, annual_premium=1_000, region="south", loading=0),
        policy("large", 200_000, annual_premium=2_000, region="south", loading=3),
        policy("north", 700_000, annual_premium=7_000, region="north", loading=0),
    ]
    book.load(amend=True, company=book.company | {"fields": fields, "cost": COST}, treaties=[terms], policies=policies)
    book.close("2024Q1").books.export("2024Q1", tmp_path / "out", formats=["csv"])
    (costs,) = (
        line for line in (tmp_path / "out/cost_to_reinsure.csv").read_text().splitlines() if "all,all,partial" in line
    )
    # The mean rate is (30 × 1 + 23 × 2 + 40 × 7) / 10 = 35.60, against a premium of 10 per 1,000.
    assert approx(25.6) in [float(cell) for cell in costs.split(",") if cell.replace(".", "").isdigit()]
