"""Random histories that mix all the further terms on cessions, against the exact model."""

import pytest

from tests.histories.further_history import FurtherHistory
from tests.histories.further_lives import RENUMBERED
from tests.histories.replay import Replay, timely_ledger, totals
from tests.histories.test_histories import (  # noqa: F401
    exported,
    seeds,
    test_the_exhibit_runs_from_one_in_force_of_the_model_to_the_next,
    test_verify_finds_nothing,
)


@pytest.fixture(scope="module", params=seeds(1))
def history(request):
    """In odd seeds, news also reaches back before `accounts_from`."""
    return FurtherHistory(f"further {request.param}", lives=7, closes=4, settled=request.param % 2 == 0)


@pytest.fixture(scope="module")
def replay(history, tmp_path_factory):
    return Replay(tmp_path_factory.mktemp("further"), history.steps)


def test_the_engine_agrees_with_the_model(replay):
    replay.assert_agrees()


def test_the_usual_seed_reaches_every_term(history, replay, request):
    if request.node.callspec.params["history"] != 0:
        pytest.skip("any one history may miss a term")
    causes = {row["cause"] for row in exported(replay, "movements")}
    assert causes >= {"amendment", "takeover", "recapture", "refill", "conversion"}
    rows = [record.row for record in history.records]
    assert {row.get("type") for row in rows} >= {"paid_up", "rating_change", "class_change", "renumber", "first_death"}
    assert {row.get("plan") for row in rows} >= {"DT", "FI", "UB"}
    assert "accepted" in {row.get("status") for row in rows}


def test_late_news_gives_the_same_totals_as_timely_news(history, replay, tmp_path):
    def by_first_number(ledger):
        return totals(row | {"policy_id": row["policy_id"].removesuffix(RENUMBERED)} for row in ledger)

    if not history.settled:
        pytest.skip("late news of the opening position is billed, and timely news of it is not")
    timely = timely_ledger(history, tmp_path, replay.exported)
    assert len(replay.rows["ledger"]) > len(timely)
    assert by_first_number(replay.rows["ledger"]) == by_first_number(timely)
