"""Random histories against the exact model.

TREATYBOOK_SEEDS=200 tries 200 histories in each test, and TREATYBOOK_SEEDS=57:58 just the one.
"""

import os
import sqlite3
from contextlib import closing

import pytest

from tests.histories.files import Load
from tests.histories.history import LAST, History
from tests.histories.replay import Replay, contents, totals
from tests.model.arithmetic import age, completed_months, first_day, quarter_name
from tests.model.terms import Table


def seeds(usually):
    return range(*map(int, os.environ.get("TREATYBOOK_SEEDS", str(usually)).split(":")))


@pytest.fixture(scope="module", params=seeds(3))
def replay(request, tmp_path_factory):
    return Replay(tmp_path_factory.mktemp(f"history-{request.param}-"), History(request.param).steps)


def test_ledger_in_force_and_profit_commission_agree_with_the_model(replay):
    replay.assert_agrees()


def test_verify_finds_nothing(replay):
    assert replay.run("verify").status == 0


def test_closing_again_posts_nothing(replay):
    def dump():
        with closing(sqlite3.connect(replay.db)) as connection:
            return [line for line in connection.iterdump() if line.startswith('INSERT INTO "ledger')]

    before = dump()
    replay.run("close", quarter_name(LAST))
    assert before and dump() == before


def test_a_closed_quarter_exports_the_same_bytes_after_later_loads(replay):
    for quarter, first_export in list(replay.exported.items())[::3]:
        assert contents(replay.export(quarter, "again")) == contents(first_export), quarter


@pytest.mark.parametrize("seed", seeds(1))
def test_late_news_gives_the_same_totals_as_timely_news(seed, tmp_path):
    history = History(f"late {seed}", settled=True)
    late, timely = Replay(tmp_path / "late", history.steps), Replay(tmp_path / "timely", history.timely())
    assert late.rows["ledger"] != timely.rows["ledger"]
    assert totals(late.rows["ledger"]) == totals(timely.rows["ledger"])
    late.assert_agrees()


@pytest.mark.parametrize("seed", seeds(1))
def test_tables_need_not_cover_the_years_before_accounts_from(seed, tmp_path):
    history = History(f"short tables {seed}", settled=True)
    steps = without_early_years(history)
    Replay(tmp_path, steps, model_steps=history.steps).assert_agrees()


def without_early_years(history):
    """The history with each table cut down to the cells that its policies reach from `accounts_from` on."""
    loads = [step for step in history.steps if isinstance(step, Load)]
    reached = set()
    for row in (row for load in loads for row in load.files.get("policies.csv", ())):
        issued, born = row["issue_date"], row.get("birth_date")
        year = max(0, completed_months(issued, first_day(history.first[row["company"]]))) // 12 + 1
        for issue_age in {age(born, issued, "last"), age(born, issued, "nearest")} if born else {row["issue_age"]}:
            reached |= {(row["sex"], row["risk_class"], issue_age, later) for later in range(year, year + 5)}

    def cut(rows):
        table = Table([{column: str(cell) for column, cell in row.items()} for row in rows])
        columns = ("sex", "risk_class", "issue_age", "duration")
        return [
            dict(zip(columns, cell, strict=True), rate=f"{float(table.rate(*cell)):.3f}") for cell in sorted(reached)
        ]

    def shortened(load):
        return Load(load.flags, {path: cut(data) if "tables/" in path else data for path, data in load.files.items()})

    return [shortened(step) if isinstance(step, Load) else step for step in history.steps]
