"""Random histories that mix all the further terms on cessions, against the exact model."""

import pytest

from tests.histories.dated_terms import add_dated_terms, as_first_named
from tests.histories.further_history import FurtherHistory
from tests.histories.history import SETTLED, companies_for
from tests.histories.invariants import test_what_must_hold_in_any_book  # noqa: F401
from tests.histories.replay import Replay, timely_ledger, totals
from tests.histories.test_account_terms import (  # noqa: F401
    test_profit_commission_as_a_worksheet_posts_the_same_cents_as_the_keys,
)
from tests.histories.test_histories import (  # noqa: F401
    test_the_exhibit_runs_from_one_in_force_of_the_model_to_the_next,
    test_verify_finds_nothing,
)

pytestmark = pytest.mark.slow


def history_of(seed):
    sizes = {"lives": 8, "closes": 3, "quarters": 6} if seed else {"lives": 16, "closes": 4, "quarters": 8}
    name = f"further {seed + 3 if seed else 100}"  # the first should be one that reaches every term
    return add_dated_terms(name, FurtherHistory(name, settled=True, companies=companies_for(seed)[:1], **sizes))


@pytest.fixture(scope="module")
def replay(seed, tmp_path_factory):
    return Replay(tmp_path_factory.mktemp(f"further-{seed}-"), history_of(seed))


def test_the_engine_agrees_with_the_model(replay):
    replay.assert_agrees()


def test_the_first_seed_reaches_every_term(replay, seed):
    if seed:
        pytest.skip("any one history may miss a term")
    causes = {row["cause"] for row in replay.rows("movements")}
    assert causes >= {"amendment", "takeover", "recapture", "refill", "conversion", "termination"}
    rows = [record.row for record in replay.history.records]
    assert {row.get("type") for row in rows} >= {"paid_up", "rating_change", "class_change", "renumber", "first_death"}
    assert {row.get("plan") for row in rows} >= {"DT", "FI", "UB"}
    assert "accepted" in {row.get("status") for row in rows}


@pytest.mark.one_seed_in(4, 2)
def test_late_news_gives_the_same_totals_as_timely_news(replay, tmp_path):
    def by_first_number(ledger):
        return totals(map(as_first_named, ledger))

    if SETTLED not in replay.history.first:
        pytest.skip("late news of the opening position is billed, and timely news of it is not")
    late = [row for row in replay.rows("ledger") if row["company"] == SETTLED]
    timely = timely_ledger(replay.history, tmp_path, SETTLED)
    assert totals(late, by=["quarter"]) != totals(timely, by=["quarter"]), "no news was late"
    assert by_first_number(late) == by_first_number(timely)
