"""On random books of every kind, each formula that `explain` prints gives the figure beside it."""

from random import Random

import pytest

from tests.books.explain.arithmetic import check_every_account, check_every_line, ledger_of
from tests.histories.account_terms import with_account_terms
from tests.histories.coverage_history import CoverageHistory
from tests.histories.files import Load
from tests.histories.further_history import FurtherHistory
from tests.histories.history import LAST, SETTLED, History
from tests.histories.months import switched
from tests.histories.sharing_terms import put_outside
from tests.model.arithmetic import quarter_name
from tests.seeds import SEEDS
from tests.support import new_books, run


def played(folder, history, steps):
    db = new_books(folder / "books.db")
    for number, step in enumerate(steps):
        if isinstance(step, Load):
            run("load", step.write(folder / str(number)), *step.flags, "--db", db)
        else:
            run("close", step.quarter, "--db", db)
    return db, ledger_of(db, map(quarter_name, range(min(history.first.values()), LAST + 1)))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
@pytest.mark.one_seed_in(6, 1)
def test_with_the_terms_on_the_account(seed, tmp_path):
    history = History(f"explained {seed}", lives=7, closes=3, quarters=5, companies=["ELM"])
    db, ledger = played(tmp_path, history, with_account_terms(seed + 1, history.steps))
    check_every_line(db, ledger)
    items = check_every_account(db)
    assert seed or len(items) >= 3, "the seed that always runs must reach the account's formulas"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
@pytest.mark.one_seed_in(10, 2)
def test_with_the_further_terms_on_cessions(seed, tmp_path):
    """Every other book turns monthly."""
    history = FurtherHistory(f"explained {seed}", lives=7, closes=3, quarters=4, companies=["ELM"])
    check_every_line(*played(tmp_path, history, switched(Random(seed), history) if seed % 2 else history.steps))


@pytest.mark.parametrize("seed", SEEDS[::5])
@pytest.mark.slow
def test_with_formulas_on_policies_and_riders(seed, tmp_path):
    history = CoverageHistory(f"explained {seed}", lives=2, closes=2, quarters=4, settled=True, companies=[SETTLED])
    put_outside(Random(seed), history.steps)
    check_every_line(*played(tmp_path, history, history.steps))
