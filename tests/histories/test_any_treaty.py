"""Random histories with formulas on policies, every way of sharing, and riders, against the exact model."""

from random import Random

import pytest

from tests.histories.account_terms import with_account_terms
from tests.histories.as_formulas import as_formulas, sayable
from tests.histories.coverage_history import CoverageHistory
from tests.histories.dated_terms import add_dated_terms
from tests.histories.history import LAST, SETTLED, History
from tests.histories.invariants import test_what_must_hold_in_any_book  # noqa: F401
from tests.histories.replay import Replay, differences
from tests.histories.sharing_terms import DUES, put_outside
from tests.histories.test_histories import (  # noqa: F401
    test_the_exhibit_runs_from_one_in_force_of_the_model_to_the_next,
)
from tests.model.arithmetic import quarter_name
from tests.seeds import taking_turns

pytestmark = pytest.mark.slow


def _company(seed):
    """Late news that reaches back before the accounts makes many lines, so only one seed in four has it."""
    return {"settled": seed % 4 != 3, "companies": [SETTLED]}


def history_of(seed):
    """Of the later seeds, one in three has the terms on the account, and another the dated terms."""
    name = f"any treaty {seed + 18}"  # the one that always runs should be one that reaches every term
    sizes = {"lives": 3, "quarters": 5} if seed else {"lives": 6, "quarters": 4}
    history = CoverageHistory(name, closes=3, **sizes, **_company(seed))
    if seed % 3 == 1:
        history.steps = with_account_terms(name, history.steps)
    if seed % 3 == 2:
        add_dated_terms(name, history)
    put_outside(Random(name), history.steps)
    return history


@pytest.fixture(scope="module")
def replay(seed, tmp_path_factory):
    return Replay(tmp_path_factory.mktemp(f"any-treaty-{seed}-"), history_of(seed))


def test_the_engine_agrees_with_the_model(replay):
    replay.assert_agrees()


def test_the_first_seed_reaches_every_term(replay, seed):
    if seed:
        pytest.skip("any one history may miss a term")
    ledger, treaties = replay.rows("ledger"), replay.model.treaties.values()
    assert {row["coverage_id"] for row in ledger} == {"", *"AIRSVW"}
    assert {row["item"] for row in ledger} >= {"waiver_premium", "waiver_allowance", "waiver_claim", "claim"}
    assert {row["item"].partition("_")[0] for row in ledger} >= {*DUES}
    assert {row["treaty"] for row in ledger} == {one.code for one in treaties}
    assert {one.cover["method"] for one in treaties} >= {"first_dollar", "formula"}
    assert {key for one in treaties for key in (*one.cover, *one.premium)} >= {"part_pct", "at_risk", "rate", "rated"}
    assert any(one.outside for one in treaties)


@pytest.mark.one_seed_in(4, 0)
def test_verify_finds_nothing(replay):
    assert replay.books.verify(quarter=quarter_name(LAST)).empty


def keyed_history(kind, seed):
    name, sizes = f"keyed {seed}", {"closes": 2, "quarters": 4, **_company(seed)}
    return History(name, lives=6, **sizes) if kind == "plain" else CoverageHistory(name, formulas=0, lives=3, **sizes)


@pytest.mark.parametrize(("seed", "kind"), taking_turns("coverages", "plain"))
@pytest.mark.one_seed_in(3, 1)
def test_keys_and_formulas_give_the_same_cents(seed, kind, tmp_path):
    history = keyed_history(kind, seed)
    keys = sayable(history.steps)
    keyed, rewritten = (
        Replay(tmp_path / "keys", history, keys),
        Replay(tmp_path / "formulas", history, as_formulas(keys)),
    )
    for file, periods in (("ledger", None), ("inforce", [quarter_name(LAST)])):
        by_keys, by_formulas = ([row | {"note": ""} for row in one.rows(file, periods)] for one in (keyed, rewritten))
        assert not differences(file, by_keys, by_formulas)
        assert by_keys or (seed and file == "inforce"), "only a later seed may end with nothing in force"
