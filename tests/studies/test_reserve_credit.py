"""R. Daillak and S. Summers, "Reinsurance Allocation Issue", American Academy of Actuaries, 2017."""

from pytest import approx

from tests.studies.examples import column, own, rows
from tests.support import PUBLISHED


def of(table, method, name):
    return column([row for row in table if row["method"] == method], name)


def test_the_slide_of_coinsurance_at_50_and_0_per_cent():
    table = rows(PUBLISHED / "reserve-credit.toml")
    printed = {
        "section_2c": [110.0, 110.0, 51.7, -6.7],
        "stand_alone": [103.3, 116.7, 45, 0],
        "npr_credit": [103.3, 116.7, 45, 0],
    }
    for method, figures in printed.items():
        assert of(table, method, "pre_reserve") + of(table, method, "credit") == approx(figures, abs=0.05)
        assert of(table, method, "post_reserve") == approx([58.3, 116.7], abs=0.05)
    assert of(table, "npr_and_aggregate", "credit") == [50, 0, -5]


def test_hybrids_fix_the_credit_of_blocks_that_need_security(tmp_path):
    text = """study = "reserve_credit"
    blocks = [
        { name = "A", net_premium_reserve = 100, modeled_reserve = 200, coinsurance_pct = 50, needs_security = true },
        { name = "B", net_premium_reserve = 100, modeled_reserve = 80, coinsurance_pct = 50 },
        { name = "C", net_premium_reserve = 100, modeled_reserve = 80 },
    ]"""
    table = rows(own(tmp_path, text))
    # 360 falls to 220, shared 55, 55, 110. Alone, A and B would get 100 and 50; each one's NPR falls by 50.
    assert of(table, "stand_alone", "credit") == approx([140 * 2 / 3, 140 / 3, 0], abs=0.005)
    assert of(table, "npr_credit", "credit") == [70, 70, 0]
    assert of(table, "hybrid_npr_credit", "pre_reserve") == [125, 117.5, 117.5]
    for method in {row["method"] for row in table}:
        assert sum(of(table, method, "credit")) == approx(140, abs=0.02)
