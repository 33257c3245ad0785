"""A comparison proves little unless the histories reach every rule."""

import pytest

from tests.histories import test_account_terms, test_further_terms, test_months
from tests.histories.files import Load
from tests.histories.replay import modelled
from tests.histories.test_histories import history_of
from tests.histories.worksheets import ON_ANY_TREATY, ON_CESSIONS
from tests.model.profit import ALLOWANCES, CLAIMS, PREMIUMS


@pytest.mark.slow
def test_the_first_seed_reaches_every_item_and_every_kind_of_load(tmp_path):
    steps = history_of(0).steps
    rows = modelled(tmp_path, steps).rows
    items = {row["item"] for row in rows["ledger"]}
    flags = {flag for step in steps if isinstance(step, Load) for flag in step.flags}
    figures = {name for row in rows["profit_commission"] for name, cell in row.items() if cell != "0.00"}
    assert items == (PREMIUMS | ALLOWANCES | CLAIMS | {"profit_commission"}) - {"outstanding", "ceding_commission"}
    assert flags == {"--amend", "--opening"}
    assert figures >= {"forgiven", "interest", "deficit_out", "refund"}


def test_the_first_seed_reaches_every_dated_term():
    histories = [test_account_terms.history_of(0), test_further_terms.history_of(0)]
    histories += [test_months.history_of(kind, 0) for kind in ("further", "account")]
    loads = [step for history in histories for step in history.steps if isinstance(step, Load)]
    treaties = [file for load in loads for path, file in load.files.items() if path.startswith("treaties/")]
    sections = {
        "profit_commission",
        "sliding_scale",
        "modco",
        "funds_withheld",
        "stop_loss",
        "catastrophe",
        "worksheets",
    }
    ended = [one for one in treaties if "termination" in one]
    assert {key for one in ended for key in one} >= sections
    assert {key for one in treaties for amendment in one["amendments"] for key in amendment} >= sections
    assert {one["termination"]["effective"] for one in ended} & {
        one.get("takeover", {}).get("effective") for one in treaties
    }
    assert "none" in {one.get("premium", {}).get("mode") for one in treaties}
    for section in ("profit_commission", "sliding_scale"):
        assert {key for one in treaties for key in one.get(section, ())} >= {"first_period_ends", "delay_months"}
    sheets = [sheet for one in treaties for sheet in one.get("worksheets", ())]
    assert {line["formula"] for sheet in sheets for line in sheet["lines"]} >= {*ON_CESSIONS, *ON_ANY_TREATY}
