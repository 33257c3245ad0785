"""Stop loss, against the figures of Solow (1995) and of Smart. A catastrophe cover is among the cases."""

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import POOL, SmallBook, claim, policy, quota_share, treaty
from treatybook.core.problems import Refused


def stop_loss(reinsurers=({"code": "NORTH"},), **terms):
    return treaty("stop_loss", "SL", list(reinsurers), stop_loss=terms)


def deaths(*faces, day="2024-03-01", first=0):
    """A life of each size, all of whom die."""
    numbers = [str(first + number) for number in range(len(faces))]
    policies = [policy(number, face) for number, face in zip(numbers, faces, strict=True)]
    return {"policies": policies, "claims": [claim(number, day) for number in numbers]}


@pytest.mark.parametrize(("claims", "cash_flow"), [(100, -10), (120, -10), (150, 20), (180, 50), (250, 50)])
def test_solows_60_above_120_for_10(claims, cash_flow):
    rules = Owed([stop_loss(attachment=120, limit=60, premium=10)], "2024Q1", **deaths(claims))
    assert -rules.total() == cash_flow


@pytest.mark.parametrize("deficit", [0, 20])
@pytest.mark.parametrize("claims", [50, 110, 150])
def test_solows_experience_rated_cover_is_a_stop_loss(claims, deficit):
    """Premium 130 and charge 10. A deficit of 20 lowers the attachment from 120 to 100 and raises the premium to 30."""
    records = deaths(claims)
    # The period is a quarter, which bears 10 of the yearly charge of 40.
    refund = {"period": "quarter", "refund_pct": 100, "margin_per_cession": 40, "opening_deficit": deficit}
    # The survivor pays the whole premium, so that none of it is refunded at the death.
    records["policies"].append(policy("survivor", 13_000, annual_premium=130))
    rated = Owed([quota_share(profit_commission=refund)], "2024Q1", **records)
    layer = stop_loss(attachment=120 - deficit, premium=10 + deficit)
    stopped = Owed([layer], "2024Q1", **records)
    assert rated.total("premium") == 130
    assert -rated.total() == -stopped.total() == max(claims - 130, -10 - deficit)


@pytest.mark.parametrize(
    ("claims", "recovered"), [(400_000, 0), (500_000, 0), (500_001, 1), (550_000, 50_000), (600_000, 100_000)]
)
def test_smarts_priority_of_125_percent(claims, recovered):
    cover = stop_loss(attachment_pct=125, expected_claims=400_000, premium=0)
    assert -Owed([cover], "2024Q1", **deaths(claims)).total("stop_loss_recovery") == recovered


@pytest.mark.parametrize(
    ("rate", "dead", "premium", "recovered"),
    [
        (100, 7, 10_000, 50_000),  # 100,000 expected: both minimums apply, and 350,000 is claimed
        (300, 10, 15_000, 50_000),  # 300,000 expected: the priority is 450,000, and 500,000 is claimed
        (300, 20, 15_000, 200_000),  # the limit
    ],
)
def test_smarts_typical_stop_loss(rate, dead, premium, recovered):
    """Twenty lives of 80,000 count for 50,000 each, and all are alive on each quarter's first day."""
    terms = {"attachment_pct": 150, "attachment": 300_000, "limit": 200_000, "max_per_life": 50_000}
    cover = stop_loss(**terms, mortality="q", premium_pct=5, premium=10_000)
    records = deaths(*[80_000] * 20, day="2024-11-05")
    records["claims"] = records["claims"][:dead]
    rules = Owed([cover], "2024Q4", tables={"q": [{"attained_age": 40, "rate": rate}]}, **records)
    assert rules.by_day("stop_loss_premium")["2024-01-01"] == "10000.00"
    assert (rules.total("stop_loss_premium"), -rules.total("stop_loss_recovery")) == (premium, recovered)


def test_claims_are_net_of_proportional_cover_capped_by_life_and_count_once_paid(tmp_path):
    policies = [policy("1", 1_000, life_id="A"), policy("2", 1_000, life_id="A"), policy("3", 1_000), policy("4", 900)]
    claims = [claim("1", "2024-02-01"), claim("2", "2024-02-01"), claim("3", "2024-05-01", amount_paid=500)]
    covers = [quota_share("yrt", 25), stop_loss(POOL, attachment=1_000, max_per_life=1_200, premium=5, years=[2024])]
    book = SmallBook(tmp_path, covers, policies=policies, claims=[*claims, claim("4", "2024-12-30", "pending")])
    book.close("2024Q4").load(claims=[claim("4", "2024-12-30", on="2025-02-01")])
    # 75% is retained: 1,500 on life A, capped at 1,200; then 375; then 675, which belongs to 2024 though paid later.
    assert book.close("2025Q1").posted("stop_loss_recovery", "HARBOR") == {
        "2024Q1": "-80.00",
        "2024Q2": "-150.00",
        "2025Q1": "-270.00",
    }
    assert book.posted("stop_loss_premium") == {"2024Q1": "5.00"}
    assert book.verifies()


def test_accounts_that_start_inside_a_year_count_its_earlier_claims_and_post_only_the_rest(tmp_path):
    early, late = deaths(130, day="2024-02-01"), deaths(25, day="2024-08-01", first=1)
    records = {kind: early[kind] + late[kind] for kind in early}
    book = SmallBook(tmp_path, [stop_loss(attachment=120, premium=10)], "2024Q3", **records).close("2024Q4")
    assert [(row["item"], row["amount"]) for row in book.lines(None)] == [("stop_loss_recovery", -25)]


def test_a_missing_death_rate_is_never_taken_as_zero(tmp_path):
    cover = stop_loss(attachment_pct=150, mortality="q", premium=1)
    book = SmallBook(tmp_path, [cover], tables={"q": [{"attained_age": 39, "rate": 1}]}, policies=[policy("1", 1_000)])
    with pytest.raises(Refused, match="Treaty SL: table q has no cell"):
        book.close("2024Q4")


def test_a_year_before_the_accounts_is_refused(tmp_path):
    with pytest.raises(Refused, match=r"stop_loss.years.*2023.*is before accounts_from"):
        SmallBook(tmp_path, [stop_loss(attachment=1, premium=1, years=[2023, 2024])])


def test_a_joint_claim_is_capped_with_the_other_claims_on_the_second_life_to_die():
    second = {"life_id_2": "B", "sex_2": "M", "issue_age_2": 40}
    policies = [policy("1", 100, life_id="A"), policy("2", 700, life_id="A", **second), policy("3", 600, life_id="B")]
    claims = [claim("1", "2024-02-01"), claim("2", "2024-03-01"), claim("3", "2024-03-01")]
    rules = Owed([stop_loss(attachment=0, max_per_life=1_000, premium=0)], "2024Q1", policies=policies, claims=claims)
    assert rules.total() == -1_100
