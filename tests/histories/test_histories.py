"""Random histories against the exact model. Each is played once, and shared by the tests of its seed."""

import sqlite3
from collections import Counter
from contextlib import closing
from decimal import Decimal

import pytest

from tests.contents import files_in
from tests.histories.files import Load
from tests.histories.history import LAST, SETTLED, History, companies_for
from tests.histories.invariants import test_what_must_hold_in_any_book  # noqa: F401
from tests.histories.replay import CommandReplay, Replay, modelled, timely_ledger, totals
from tests.model.arithmetic import age, completed_months, first_day, quarter_name, quarter_named
from tests.model.terms import Table


def history_of(seed):
    """The first is one that reaches every item."""
    sizes = {"lives": 18, "quarters": 8} if seed else {"lives": 26, "quarters": 11}
    return History(seed or 100, settled=True, companies=companies_for(seed), **sizes)


def account(row):
    return row["quarter"], row["company"], row["treaty"], row["reinsurer"]


@pytest.fixture(scope="module")
def replay(seed, tmp_path_factory):
    return CommandReplay(tmp_path_factory.mktemp(f"history-{seed}-"), history_of(seed))


def test_ledger_in_force_claims_and_profit_commission_agree_with_the_model(replay):
    replay.assert_agrees()


def test_accounts_are_the_totals_of_the_models_ledger(replay):
    expected, found = Counter(), Counter()
    for row in replay.model.rows["ledger"]:
        for item in (row["item"], "net"):
            expected[account(row), item] += Decimal(row["amount"])
    for row in replay.rows("accounts"):
        found[account(row), row["item"]] += Decimal(row["amount"])
    assert found == expected


def test_the_exhibit_runs_from_one_in_force_of_the_model_to_the_next(replay):
    in_force, moved, closed = Counter(), Counter(), Counter()
    for row in replay.model.rows["inforce"]:
        in_force.update({(account(row), "count"): 1, (account(row), "amount"): Decimal(row["ceded_amount"])})
    for row in replay.rows("exhibit"):
        before = (quarter_name(quarter_named(row["quarter"]) - 1), *account(row)[1:])
        for column in ("count", "amount"):
            (closed if row["movement"] == "closing" else moved)[account(row), column] += Decimal(row[column])
            if row["movement"] == "opening" and quarter_named(before[0]) >= replay.model.accounts_from(row["company"]):
                assert Decimal(row[column]) == in_force[before, column], row
    assert closed == moved == in_force


@pytest.mark.slow
@pytest.mark.one_seed_in(4, 3)
def test_verify_finds_nothing(replay):
    assert replay.books.verify().empty


def test_closing_again_posts_nothing(replay):
    def dump():
        with closing(sqlite3.connect(replay.db)) as connection:
            return [line for line in connection.iterdump() if line.startswith('INSERT INTO "ledger')]

    before = dump()
    replay.run("close", quarter_name(LAST))
    assert before and dump() == before


@pytest.mark.slow
@pytest.mark.one_seed_in(4, 1)
def test_a_closed_quarter_exports_the_same_bytes_after_later_loads(replay):
    for quarter, first_export in list(replay.exported.items())[::3]:
        assert files_in(replay.export(quarter, "again")) == files_in(first_export), quarter


@pytest.mark.slow
@pytest.mark.one_seed_in(4, 0)
def test_late_news_gives_the_same_totals_as_timely_news(replay, tmp_path):
    if SETTLED not in replay.history.first:
        pytest.skip("late news of the opening position is billed, and timely news of it is not")
    late = [row for row in replay.rows("ledger") if row["company"] == SETTLED]
    timely = timely_ledger(replay.history, tmp_path, SETTLED)
    assert totals(late, by=["quarter"]) != totals(timely, by=["quarter"]), "no news was late"
    assert totals(late) == totals(timely)


@pytest.mark.slow
def test_tables_need_not_cover_the_years_before_accounts_from(seed, tmp_path):
    history = History(f"short tables {seed}", lives=12, closes=3, settled=True, quarters=6, companies=[SETTLED])
    Replay(tmp_path, history, without_early_years(history)).assert_agrees(modelled(tmp_path, history.steps))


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
