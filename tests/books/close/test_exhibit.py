"""The exhibit after loads that change what earlier quarters had in force. An export that does not tie out fails."""

from decimal import Decimal

import pytest

from tests.small_book import HEADER, book, policy
from tests.support import read_csv, run, write_files

VOID = "company,policy_id,void\nOAK,B,yes\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policies", "option", "count", "ceded"),
    [(VOID, "--amend", -1, -400_000), (HEADER + policy("OLD", 150_000), "--opening", 1, 50_000)],
    ids=["a voided policy", "an addition to the opening position"],
)
def test_it_is_a_correction_between_the_last_closing_and_the_in_force(tmp_path, policies, option, count, ceded):
    """A cedes 200,000 and B 400,000."""
    db = book(tmp_path, [policy("A"), policy("B", 500_000)], "2024Q1")
    run("load", write_files(tmp_path / "news", {"policies.csv": policies}), option, "--db", db)
    run("close", "2024Q3", "--db", db)
    before, after = (2, 600_000), (2 + count, 600_000 + ceded)
    expected = {
        "2024Q1": {"opening": before, "closing": before},
        "2024Q2": {"opening": before, "corrections": (count, ceded), "closing": after},
        "2024Q3": {"opening": after, "closing": after},
    }
    for quarter, lines in expected.items():
        run("export", quarter, "--format", "csv", "--out", tmp_path / quarter, "--db", db)
        exhibit, in_force = (read_csv(tmp_path / quarter / name) for name in ("exhibit.csv", "inforce.csv"))
        figures = {row["movement"]: (int(row["count"]), Decimal(row["amount"])) for row in exhibit}
        assert {movement: both for movement, both in figures.items() if any(both)} == lines
        assert (len(in_force), sum(Decimal(row["ceded_amount"]) for row in in_force)) == lines["closing"]
    assert "no differences" in run("verify", "--db", db).err
