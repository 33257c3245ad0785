"""Other terms for a book with riders. `tests.rider_book` has the arithmetic."""

from datetime import date

from tests import rider_book
from tests.support import write_files
from treatybook import open_books


def test_a_treaty_without_its_waiver(rider_db, tmp_path):
    other = write_files(tmp_path, {"YRT.toml": rider_book.TREATY.partition("[waiver]")[0]})
    rows = open_books(rider_db).compare([other], through="2024Q1")
    assert {row.line: (row.actual, row.difference) for row in rows.itertuples() if row.actual} == {
        "premiums": (5_070, -140),
        "allowances": (-559, 66),
        "net_cost": (4_511, -74),
        "ceded_in_force": (750_000, 0),
        "at_risk_in_force": (750_000, 0),
        "accidental_death_in_force": (150_000, 0),
    }


def test_a_recapture_saves_the_waivers_premium_with_its_bases(tmp_path):
    db = rider_book.book(tmp_path, None, {"transactions.csv": "company,policy_id,type,effective_date\n"})
    rows = (
        open_books(db).recapture("YRT", date(2025, 1, 1), retention=200_000, after_years=3).query("policy_id == 'P1'")
    )
    # The base saves 100 x 4.5 and a third of the waiver's 90, and the spouse 50 x 4.1. Accidental death is untouched.
    assert rows[["coverage_id", "benefit", "recaptured", "premium_saved", "allowances_lost"]].to_numpy().tolist() == [
        ["", "life", 100_000, 480, 48],
        ["SP", "life", 50_000, 205, 20.5],
    ]
