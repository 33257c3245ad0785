"""Which rows of a claim are the same record. All the data is invented."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.rules.small_book import POOL, SmallBook, claim, policy, quota_share
from tests.store.freeze import RELEASES
from tests.support import run
from treatybook import open_books
from treatybook.core.periods import as_date
from treatybook.core.problems import Refused


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    policies = [policy(number, 100_000) for number in "ABCD"]
    return SmallBook(tmp_path_factory.mktemp("claims"), [quota_share("yrt", reinsurers=POOL)], policies=policies)


def row(number, status, **more):
    return claim(number, "2024-02-01", status, "2024-03-01", **more)


def loaded(book, *rows, amend=False):
    (file,) = book.load(amend=amend, claims=rows).files
    return file.added, file.amended, file.skipped


def status(book, number):
    return set(book.books.claims(policy=number).status)


def test_a_day_takes_a_pending_row_and_one_other(book):
    assert loaded(book, row("A", "paid"), row("A", "pending")) == (2, 0, 0)
    assert loaded(book, row("A", "pending")) == loaded(book, row("A", "paid")) == (0, 0, 1)
    assert status(book, "A") == {"paid"}
    with pytest.raises(Refused, match="status was paid and is now denied"):
        loaded(book, row("A", "denied"))
    with pytest.raises(Refused, match="has the same key"):
        loaded(book, row("A", "denied"), row("A", "paid"))
    with pytest.raises(Refused, match="claim CA has two rows of 2024-03-01"):
        loaded(book, row("A", "", void="yes"), amend=True)
    assert loaded(book, row("A", "paid", void="yes"), amend=True) == (0, 1, 0)
    assert status(book, "A") == {"pending"}


def test_a_decision_may_follow_in_a_later_load(book):
    assert loaded(book, row("B", "pending")) == loaded(book, row("B", "paid")) == (1, 0, 0)
    assert status(book, "B") == {"paid"}


def test_a_pending_row_by_itself_corrects_that_days_decision(book):
    loaded(book, row("C", "paid"))
    with pytest.raises(Refused, match="load both rows together"):
        loaded(book, row("C", "pending"))
    assert loaded(book, row("C", "pending"), amend=True) == (0, 1, 0)
    assert status(book, "C") == {"pending"}
    with pytest.raises(Refused, match="status was pending and is now paid"):
        loaded(book, row("C", "paid", cause="flu"))


def test_reinsurers_are_named_by_their_codes_in_any_order(book):
    with pytest.raises(Refused, match=r"HARBOUR.* is not a reinsurer in a proportional treaty of ASH"):
        loaded(book, row("D", "pending", declined_contest="NORTH; HARBOUR"))
    assert loaded(book, row("D", "pending", agreed_by="NORTH; HARBOR", interest=0)) == (1, 0, 0)
    assert loaded(book, row("D", "pending", agreed_by="HARBOR,NORTH", interest=0)) == (0, 0, 1)
    with pytest.raises(Refused, match=r"interest was 0\.00 and is now empty"):
        loaded(book, row("D", "pending", agreed_by="HARBOR,NORTH"))


@pytest.mark.slow
def test_the_first_releases_rows_are_recognised_when_they_are_sent_again(tmp_path):
    shutil.unpack_archive(RELEASES / "0.1.0.zip", tmp_path)
    run("db", "upgrade", "--no-backup", "--db", tmp_path / "books.db")
    with closing(sqlite3.connect(tmp_path / "books.db")) as connection:
        stored = connection.execute(
            "SELECT c.code, claim_id, policy_id, status, cause, death_day, status_day, x.reported_day, "
            "amount_paid_cents, interest_cents, expenses_cents FROM claim x JOIN policy p ON p.key = policy_key "
            "JOIN company c ON c.key = p.company_key WHERE version = 1"
        ).fetchall()
    lines = [
        "company,claim_id,policy_id,status,cause,date_of_death,status_date,reported_date,amount_paid,interest,expenses"
    ]
    for one in stored:
        days = (str(as_date(day)) if day else "" for day in one[5:8])
        lines.append(",".join([*one[:5], *days, *(f"{cents / 100:.2f}" if cents else "" for cents in one[8:])]))
    (tmp_path / "claims.csv").write_text("\n".join(lines))
    (file,) = open_books(tmp_path / "books.db").load(tmp_path / "claims.csv").files
    assert any(one[-1] == 0 for one in stored) and file.skipped == len(stored)
