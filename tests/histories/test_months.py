"""Each month has the lines of the exact model, and each quarter the totals that the model gives quarterly books."""

from random import Random

import pytest

from tests.histories.account_terms import with_account_terms
from tests.histories.dated_terms import add_dated_terms, as_first_named
from tests.histories.further_history import FurtherHistory
from tests.histories.history import LAST, History
from tests.histories.months import monthly_from_the_start, switched
from tests.histories.replay import LINE, Replay, modelled, totals
from tests.model.arithmetic import quarter_name
from tests.seeds import taking_turns


def history_of(kind, seed):
    """One company for up to five quarters, since a month costs as much to close as a quarter."""
    make = FurtherHistory if kind == "further" else History
    history = make(
        f"months {kind} {seed}", lives=10 if seed else 14, closes=3, quarters=4 if seed else 5, companies=["ELM"]
    )
    if kind == "account":
        history.steps = with_account_terms(seed, history.steps)
    return add_dated_terms(f"months {kind} {seed}", history)


def by_quarter(ledger):
    """A policy or a share that is renamed inside a quarter has its old name in earlier months."""
    return totals(map(as_first_named, ledger), ("quarter", *LINE))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), taking_turns("further", "account"))
def test_monthly_books_give_the_same_totals_for_each_quarter(seed, kind, tmp_path):
    """Later seeds take turns at each kind, and at being monthly from the start or switching."""
    history, rng = history_of(kind, seed), Random(f"{kind} {seed}")
    make_monthly = switched if seed // 2 % 2 == (kind == "further") else monthly_from_the_start
    monthly = Replay(tmp_path / "monthly", history, make_monthly(rng, history))
    monthly.assert_agrees()
    quarterly = modelled(tmp_path / "quarterly", history.steps)
    assert by_quarter(monthly.rows("ledger")) == by_quarter(quarterly.rows["ledger"]) != {}
    by_keys, by_worksheet = monthly.own_refunds()
    assert by_worksheet == by_keys
    assert seed % 3 or monthly.books.verify(quarter=quarter_name(LAST)).empty
