"""Each close keeps the version of the rules that it used."""

import pytest

from tests.contents import sql
from tests.rules.small_book import SmallBook, policy, quota_share
from tests.support import run
from treatybook.core.problems import Refused
from treatybook.rules import version
from treatybook.rules.posting import batch


@pytest.fixture
def book(tmp_path):
    return SmallBook(tmp_path, [quota_share()], policies=[policy("1", 1_000, annual_premium=100)]).close("2024Q2")


def test_a_corrected_rule_restates_at_the_next_close_and_leaves_closed_periods_alone(book, monkeypatch):
    assert "next close" not in run("db", "upgrade", "--db", book.db).err
    positions = batch.positions

    def with_a_cent_more(context, scope):
        worked = positions(context, scope)
        worked.now.lines.amount_cents[:] += context.rules_version >= 2
        return worked

    monkeypatch.setattr(batch, "positions", with_a_cent_more)
    monkeypatch.setattr(version, "CURRENT", 2)
    assert (
        "used for ASH. Closed periods stay as they are. The next close restates"
        in run("db", "upgrade", "--db", book.db).err
    )
    assert book.close("2024Q4").posted("premium") == {"2024Q1": "100.00", "2024Q3": "0.01"}
    assert sql(book.db, "SELECT rules_version FROM closed_period ORDER BY month") == [(1,), (1,), (2,), (2,)]
    assert book.verifies() and "next close" not in run("db", "upgrade", "--db", book.db).err


def test_a_close_by_a_newer_release_is_refused(book, monkeypatch, tmp_path):
    with monkeypatch.context() as newer:
        newer.setattr(version, "CURRENT", 2)
        book.close("2024Q3")
    for attempt in (book.verifies, lambda: book.close("2024Q4"), lambda: book.books.export("2024Q3", tmp_path / "out")):
        with pytest.raises(Refused, match="ASH 2024Q3 was closed under the rules of a newer release"):
            attempt()
