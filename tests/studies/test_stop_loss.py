"""D. D. Solow, "Stop-Loss and Experience-Rated Life Reinsurance Covers"."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.studies.examples import column, example, own, rows
from treatybook.studies.stop_loss import ExperienceRated, equivalent_stop_loss


def test_his_equivalents(tmp_path):
    full, deficit, half = rows(example(tmp_path, "stop_loss"))[2:]
    assert (full["attachment"], full["premium"]) == ("120.00", "10.00")
    assert (deficit["attachment"], deficit["premium"]) == ("100.00", "30.00")
    assert (half["attachment_on_share"], half["premium"], half["non_refund_premium"]) == ("60.00", "5.00", "65.00")


def test_the_payoff_of_his_figure_1_needs_no_lives(tmp_path):
    path = own(tmp_path, 'study = "stop_loss"\nlayers = [{ name = "A", attachment = 120, limit = 60, premium = 10 }]')
    payoff = rows(path, "--table", "payoff")
    assert column(payoff, "claims")[:3] == [0, 120, 180]
    assert column(payoff, "cash_flow") == [-10, -10, 50, 50]


@pytest.mark.parametrize("refund", [0, 40, 100])
@pytest.mark.parametrize("deficit", [0, 20, 500])
def test_the_equivalent_pays_the_same_at_every_total(refund, deficit):
    cover = equivalent_stop_loss(ExperienceRated(name="A", premium=130, charge=10, refund_pct=refund, deficit=deficit))
    claims = np.arange(300.0)
    direct = claims - 130 + refund / 100 * np.maximum(130 - claims - 10 - deficit, 0)
    assert cover.cash_flow(claims, cover.premium) == approx(direct)


def test_prices_against_the_poisson_sum(tmp_path):
    table = rows(example(tmp_path, "stop_loss"))
    deaths = np.arange(200)
    chances = stats.poisson.pmf(deaths, 20)
    for row, paid in zip(
        table, [np.clip(5 * deaths - 120, 0, 60), 0.9 * np.maximum(5 * deaths - 130, 0)], strict=False
    ):
        net = chances @ paid
        assert float(row["net_premium"]) == approx(net, abs=0.005)
        assert float(row["loaded_premium"]) == approx(
            (net + 0.5 * (chances @ paid**2 - net**2) ** 0.5) / 0.9, abs=0.005
        )
        assert float(row["chance_of_claim"]) == approx(chances @ (paid > 0), abs=1e-6)
