"""Monthly books give each quarter the totals of quarterly ones, and each month the lines of the exact model."""

from random import Random

import pytest

from tests.histories.account_terms import with_account_terms
from tests.histories.further_history import FurtherHistory
from tests.histories.further_lives import RENUMBERED
from tests.histories.history import History
from tests.histories.months import monthly_from_the_start, switched
from tests.histories.replay import LINE, Replay, differences, totals
from tests.model.arithmetic import months_of, quarter_named
from tests.support import as_text
from treatybook import open_books


def history_of(kind, seed):
    """One company for two to five quarters, since a month costs as much to close as a quarter."""
    make = FurtherHistory if kind == "further" else History
    history = make(f"months {kind} {seed}", lives=14, closes=3, quarters=5, companies=["ELM"])
    if kind == "account":
        history.steps = with_account_terms(seed, history.steps)
    return history


def lines_by_quarter(replay):
    """A policy that is renumbered inside a quarter has its old number in the months before."""
    lines = (row | {"policy_id": row["policy_id"].removesuffix(RENUMBERED)} for row in replay.rows("ledger"))
    return totals(lines, by=("quarter", *LINE))


def at_quarter_ends(replay, file):
    """A quarter's file that states a position is its last month's."""
    rows = replay.rows(file)
    assert all(row["month"] in ("", months_of(quarter_named(row["quarter"]))[-1]) for row in rows), file
    return [{name: cell for name, cell in row.items() if name != "month"} for row in rows]


def months_unlike_the_model(replay, rng):
    """Every month's lines on policies; and inside each quarter, one month's in-force and outstanding claims."""
    expected = {file: [row for row in rows if row["month"]] for file, rows in replay.model.rows.items()}
    on_policies = (
        [row for row in rows if row["month"] and row["policy_id"]]
        for rows in (expected["ledger"], replay.rows("ledger"))
    )
    yield from differences("ledger", *on_policies)
    quarters = sorted({row["quarter"] for rows in expected.values() for row in rows})
    assert quarters, "no month was closed"
    for month in (rng.choice(months_of(quarter_named(quarter))[:2]) for quarter in quarters):
        for file in ("inforce", "claims"):
            listed = as_text(open_books(replay.db).listing(file, month))
            listed = [row for row in listed if row.get("outstanding") != "0.00"]
            yield from differences(file, [row for row in expected[file] if row["month"] == month], listed)


@pytest.mark.parametrize("kind", ["core", "further", "account"])
def test_monthly_books_give_the_same_totals_for_each_quarter(seed, kind, tmp_path):
    """The seeds of each kind take turns at being monthly from the start and at switching."""
    history, rng = history_of(kind, seed), Random(f"{kind} {seed}")
    make_monthly = switched if seed % 2 == (kind == "core") else monthly_from_the_start
    quarterly = Replay(tmp_path / "quarterly", history)
    monthly = Replay(tmp_path / "monthly", history, make_monthly(rng, history))

    assert lines_by_quarter(monthly) == lines_by_quarter(quarterly) != {}
    found = list(months_unlike_the_model(monthly, rng))
    for file in ("inforce", "claims", "profit_commission", "deficits"):
        found += differences(file, at_quarter_ends(quarterly, file), at_quarter_ends(monthly, file))
    assert not found, f"{len(found)} rows differ in {tmp_path}:\n" + "\n".join(found[:40])
    monthly.run("verify")
