"""What the manual says of SQL, backups, the jobs and the guarantees is run, or looked up."""

import re
from collections import Counter
from decimal import Decimal
from pathlib import Path

from sqlalchemy import inspect

from tests.contents import contents, sql
from tests.support import EXPECTED, read_csv, run, write_files
from treatybook.jobs.settings import configure
from treatybook.store.database import Database
from treatybook.store.schema import metadata

TESTS = Path(__file__).parents[1]


def page(name):
    return (TESTS.parent / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def expected(name, amount, by, **where):
    """The example's figures in cents, as {key: (rows, total)}."""
    counts, totals = Counter(), Counter()
    for row in read_csv(EXPECTED / f"{name}.csv"):
        if where.items() <= row.items():
            key = tuple(row[column] for column in by)
            counts[key] += 1
            totals[key] += int(Decimal(row[amount]) * 100)
    return counts, totals


def summed(rows):
    totals = Counter()
    for *key, cents in rows:
        totals[tuple(key)] += cents
    return totals


def test_the_example_queries_give_the_examples_figures(databases):
    db, account = databases.example("2025Q4"), ("treaty", "reinsurer")
    balances, posted, carried, deficits = results = [sql(db, query) for query in blocks("commands.md", "sql")]
    assert all(results)
    assert summed(balances) == expected("ledger", "amount", account, quarter="2024Q4")[1]
    by = ("quarter", "reinsurer", "item")
    assert summed(posted) == expected("ledger", "amount", by, company="ALDER", policy_id="006")[1]
    counts, totals = expected("inforce", "ceded_amount", ["reinsurer"], quarter="2025Q4")
    assert sorted(carried) == sorted((*key, counts[key], totals[key]) for key in counts)
    assert (
        summed(deficits) == expected("profit_commission", "deficit_out", account, quarter="2024Q4", period="2024Q1")[1]
    )

    with Database(db).reading() as connection:
        views = inspect(connection).get_view_names()
    assert [name for name in (*views, *metadata.tables) if f"`{name}`" not in page("commands.md")] == []


def test_the_restore_steps(databases, tmp_path, monkeypatch):
    db, new = databases.example("2024Q2"), databases.new()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TREATYBOOK_DB", db)
    (steps,) = [block for block in blocks("operations.md", "sh") if "db restore" in block]
    for step in steps.splitlines():
        said = run(*(new if word == "NEW" else word for word in step.split()[1:])).err
    assert "4 closed quarters: no differences" in said and contents(new) == contents(db)


def test_the_example_settings_are_read(tmp_path):
    (example,) = blocks("operations.md", "toml")
    settings, database = configure(write_files(tmp_path, {"jobs.toml": example}) / "jobs.toml", None)
    assert (database.path, settings.inbox) == (tmp_path / "treatybook.db", tmp_path / "inbox")
    assert settings.quarterly.wait_days == 10


def test_every_guarantee_names_tests_that_exist():
    promises = page("operations.md").partition("## What is guaranteed")[2]
    rows = [line for line in promises.splitlines() if line.startswith("| ") and "| tests |" not in line]
    assert rows
    for row in rows:
        named = re.findall(r"`(\S+\.py)::(\w+)`", row)
        assert named, row
        for file, test in named:
            assert f"\ndef {test}(" in (TESTS / file).read_text(encoding="utf-8"), f"{file}::{test}"
