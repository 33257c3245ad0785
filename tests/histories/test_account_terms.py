"""Random histories with every term of the account, against the exact model."""

import pytest

from tests.histories.account_terms import with_account_terms
from tests.histories.dated_terms import add_dated_terms
from tests.histories.history import LAST, History
from tests.histories.invariants import test_what_must_hold_in_any_book  # noqa: F401
from tests.histories.replay import Replay
from tests.model.arithmetic import quarter_name

pytestmark = pytest.mark.slow


def history_of(seed):
    seed += 1  # the one that always runs should be one in which nearly every item occurs
    history = History(f"account {seed}", closes=4, quarters=9, companies=["ELM"])
    history.steps = with_account_terms(seed, history.steps)
    return add_dated_terms(seed, history)


@pytest.fixture(scope="module")
def replay(seed, tmp_path_factory):
    return Replay(tmp_path_factory.mktemp(f"account-{seed}-"), history_of(seed))


def test_every_close_posts_the_models_lines(replay, seed):
    replay.assert_agrees()
    assert len({row["item"] for row in replay.rows("ledger") if not row["policy_id"]}) >= (2 if seed else 11)


def test_profit_commission_as_a_worksheet_posts_the_same_cents_as_the_keys(replay, seed):
    by_keys, by_worksheet = replay.own_refunds()
    assert by_worksheet == by_keys
    assert seed or len(by_keys) >= 3, "the seed that always runs must have refunds"


@pytest.mark.one_seed_in(4, 2)
def test_verify_finds_nothing(replay):
    assert replay.books.verify(quarter=quarter_name(LAST)).empty
