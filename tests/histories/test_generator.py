"""A comparison proves little unless the histories reach every rule."""

from tests.histories.files import Load
from tests.histories.replay import modelled
from tests.histories.test_histories import history_of
from tests.model.profit import ALLOWANCES, CLAIMS, PREMIUMS


def test_the_first_seed_reaches_every_item_and_every_kind_of_load(tmp_path):
    steps = history_of(0).steps
    rows = modelled(tmp_path, steps).rows
    items = {row["item"] for row in rows["ledger"]}
    flags = {flag for step in steps if isinstance(step, Load) for flag in step.flags}
    figures = {name for row in rows["profit_commission"] for name, cell in row.items() if cell != "0.00"}
    assert items == (PREMIUMS | ALLOWANCES | CLAIMS | {"profit_commission"}) - {"outstanding", "ceding_commission"}
    assert flags == {"--amend", "--opening"}
    assert figures >= {"forgiven", "interest", "deficit_out", "refund"}
