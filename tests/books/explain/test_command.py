"""`treatybook explain` on the example book."""

import json
import re

import pytest

from tests.books.explain.arithmetic import value_of
from tests.support import EXAMPLE, EXPECTED, read_csv, run
from treatybook import open_books


@pytest.fixture(scope="module")
def db(on_sqlite):
    return on_sqlite.example("2025Q4")


def told(db, *args, status=0):
    outcome = run("explain", *args, "--db", db, status=status)
    return re.sub(" +", " ", outcome.out + outcome.err)


def test_the_retention_is_traced_through_the_lifes_earlier_policy(db):
    text = told(db, "004", "--company", "ALDER")
    assert "Kept on 003 200,000.00" in text
    assert "Available retention 50,000.00 = 250,000.00 − 200,000.00" in text
    assert "ALDER-YRT takes 450,000.00 = 500,000.00 − 50,000.00" in text


@pytest.mark.parametrize(("policy", "why"), [("011", "under the minimum cession"), ("012", "over the jumbo limit")])
def test_it_says_why_nothing_is_ceded(db, policy, why):
    assert why in told(db, policy) and "Nothing is posted on this policy" in told(db, policy)


def test_the_table_cell_is_the_row_that_is_named(db):
    value, age, row = re.search(r"Table rate (\S+) .*age (\d+)\).*yrt-rates.csv row (\d+)", told(db, "008")).groups()
    cell = read_csv(EXAMPLE / "tables" / "yrt-rates.csv")[int(row) - 2]
    assert (value_of(cell["rate"]), cell["attained_age"]) == (value_of(value), age)


def test_a_correction_shows_what_was_billed_what_is_owed_and_the_late_record(db):
    text = told(db, "006", "--company", "ALDER", "--quarter", "2025Q1", "--reinsurer", "NORTH")
    assert "Billed in 2024Q4 1,142.70\n Owed 0.00 (cover ended on 2024-09-20 (lapse))" in text
    assert re.search(r"Because of .* lapse on 2024-09-20, reported on 2025-02-11 \[.*transactions.csv row 2\]", text)
    assert "Posted in 2024Q4" not in text and "to HARBOR" not in text


def test_a_quarter_is_told_as_its_close_knew_it(db):
    assert "transactions.csv" not in told(db, "006", "--company", "ALDER", "--quarter", "2024Q4")


def test_json_and_csv_keep_every_digit(db):
    arguments = ("explain", "005", "--company", "ALDER", "--quarter", "2024Q1", "--db", db, "--format")
    assert json.loads(run(*arguments, "json").out)["lines"][0]["amount"] == "817.50"
    steps = {(row["formula"], row["value"]) for row in run(*arguments, "csv").rows}
    assert {("300,000.00 × 2.725 / 1,000", "817.50"), ("−1,500.00 × 10%", "-150.00")} <= steps


def test_profit_commission_has_the_expected_figures_and_says_what_restated_it(db):
    accounts = {one.reinsurer: one for one in open_books(db).explain_treaty("ALDER-YRT")}
    rows = [row for row in read_csv(EXPECTED / "profit_commission.csv") if row["quarter"] == "2025Q4"]
    for row in (row for row in rows if row["treaty"] == "ALDER-YRT"):
        period = next(one for one in accounts[row["reinsurer"]].periods if one.period == row["period"])
        figures = {step.name.lower().replace(" ", "_"): step.value.replace(",", "") for step in period.steps}
        assert all(figures[name] == row[name] for name in ("premiums", "claims", "result", "deficit_out", "refund"))
    text = told(db, "--treaty", "ALDER-YRT", "--reinsurer", "HARBOR", "--period", "2024")
    assert "Restated in 2025Q1" in text and "on policy 006" in text and "for 2025" not in text
    posted = [line.amount for line in accounts["HARBOR"].lines if line.effective_date.year == 2024]
    assert f"Refund {-sum(posted):,}" in text


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["001"], 1, "is a policy of ALDER and of BIRCH"),
        (["1"], 1, "leading zeros"),
        (["008", "--quarter", "2026Q1"], 1, "from 2024Q1 to 2025Q4"),
        (["--treaty", "ALDER-YTR"], 1, 'Did you mean "ALDER-YRT"?'),
        (["--treaty", "ALDER-YRT", "--period", "1999"], 1, "Use one of: 2024, 2025"),
        (["008", "--period", "2024"], 2, "use --quarter"),
        ([], 2, "Give a POLICY"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(db, arguments, status, message):
    assert message in told(db, *arguments, status=status)


def test_books_that_are_not_closed_still_show_the_split(tmp_path):
    run("load", EXAMPLE, "--db", tmp_path / "books.db")
    assert "Kept 250,000.00" in told(tmp_path / "books.db", "008")
