"""A comparison proves little unless the histories reach every rule."""

from tests.histories.files import Load
from tests.histories.history import History
from tests.model import Books
from tests.model.profit import ALLOWANCES, CLAIMS, PREMIUMS


def test_the_usual_seeds_reach_every_item_and_every_kind_of_load(tmp_path):
    items, flags, figures = set(), set(), set()
    for seed in range(2):
        books = Books()
        for number, step in enumerate(History(seed).steps):
            if isinstance(step, Load):
                books.load(step.write(tmp_path / f"{seed}-{number}"), opening="--opening" in step.flags)
                flags.update(step.flags)
            else:
                books.close(step.quarter)
        items |= {row["item"] for row in books.rows["ledger"]}
        figures |= {name for row in books.rows["profit_commission"] for name, cell in row.items() if cell != "0.00"}
    assert items == (PREMIUMS | ALLOWANCES | CLAIMS | {"profit_commission"}) - {"outstanding", "ceding_commission"}
    assert flags == {"--amend", "--opening"}
    assert figures >= {"forgiven", "interest", "deficit_out", "refund"}
