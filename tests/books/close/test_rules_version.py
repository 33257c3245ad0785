"""Each close keeps the version of the rules that it used."""

from dataclasses import replace
from datetime import date

import pytest

from tests.contents import sql
from tests.rules.small_book import SmallBook, policy, quota_share, transaction
from tests.support import run
from treatybook.books.explain.policy import explain_policy
from treatybook.books.query.programmes import Programmes
from treatybook.core.periods import Period
from treatybook.core.problems import Refused
from treatybook.rules import version
from treatybook.rules.ceding import portfolio
from treatybook.rules.posting import batch


@pytest.fixture(autouse=True)
def _first_version(monkeypatch):
    monkeypatch.setattr(version, "CURRENT", 1)


@pytest.fixture
def book(tmp_path):
    return SmallBook(tmp_path, [quota_share()], policies=[policy("1", 1_000, annual_premium=100)]).close("2024Q2")


def test_a_corrected_rule_restates_at_the_next_close_and_leaves_closed_periods_alone(book, monkeypatch):
    assert "next close" not in run("db", "upgrade", "--db", book.db).err
    positions = batch.positions

    def with_a_cent_more(context, scope):
        worked = positions(context, scope)
        worked.now.lines.amount_cents[:] += context.programme.rules_version >= 2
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


@pytest.fixture
def corrected(tmp_path, monkeypatch):
    """Half of 100,000 is ceded at 10 per 1,000. Version 2 of the rules cedes half of that, and closes 2024Q3."""
    treaty = quota_share("yrt", 50, profit_commission={"refund_pct": 50, "period": "quarter"})
    book = SmallBook(tmp_path, [treaty], policies=[policy("1", 100_000), policy("2", 100_000)]).close("2024Q2")
    blocks = portfolio._blocks

    def halved_from_version_2(programme, *rest):
        for block in blocks(programme, *rest):
            ceded = block.spans.ceded_cents // programme.rules_version
            yield replace(block, spans=block.spans.replace(ceded_cents=ceded))

    monkeypatch.setattr(portfolio, "_blocks", halved_from_version_2)
    monkeypatch.setattr(version, "CURRENT", 2)
    book.load(transactions=[transaction("2", "lapse", "2024-09-01")])
    return book.close("2024Q3")


def test_a_closed_period_is_listed_verified_and_replayed_under_its_own_rules(corrected):
    books = corrected.books
    assert books.listing("inforce", "2024Q2").ceded_amount.tolist() == [50_000, 50_000]
    assert books.cessions(as_of=date(2024, 6, 30), booked_by="2024Q2").ceded_amount.tolist() == [50_000, 50_000]
    assert books.listing("inforce", "2024Q3").ceded_amount.tolist() == [25_000]
    assert books.cessions(as_of=date(2024, 6, 30)).ceded_amount.tolist() == [25_000, 25_000]
    assert corrected.verifies()
    replayed = books.compare([corrected.folder / "load-0"], table="items")
    assert len(replayed) and replayed.actual.tolist() == replayed.alternative.tolist()


def test_each_line_is_explained_under_its_own_rules_and_a_correction_names_them(corrected):
    rules = "a correction of Treatybook's rules, from version 1 to version 2"
    for number in "12":
        billed, correction = corrected.books.explain(number).lines[:2]
        assert (billed.quarter, billed.amount, billed.owed, billed.causes) == ("2024Q1", 500, 500, [])
        assert (correction.quarter, correction.amount, correction.owed) == ("2024Q3", -250, 250)
        assert [cause.told for cause in correction.causes] == [rules]
    (account,) = corrected.books.explain_treaty("T", period="2024Q1")
    assert f"of {rules}" in account.periods[0].restatements[0].causes


def test_programmes_that_are_kept_are_told_apart_by_their_rules(corrected):
    programmes = Programmes()
    with corrected.books.database.reading() as connection:
        for quarter, ceded in (("2024Q2", 50_000), ("2024Q3", 25_000), ("2024Q1", 50_000)):
            explained = explain_policy(connection, "1", period=Period.named(quarter), programmes=programmes)
            assert [one.amount for one in explained.splits[0].holdings if one.treaty] == [ceded]


def test_a_close_by_a_newer_release_is_refused(book, monkeypatch, tmp_path):
    with monkeypatch.context() as newer:
        newer.setattr(version, "CURRENT", 2)
        book.close("2024Q3")
    for attempt in (
        book.verifies,
        lambda: book.close("2024Q4"),
        lambda: book.books.export("2024Q3", tmp_path / "out"),
        lambda: book.books.explain("1", quarter="2024Q3"),
    ):
        with pytest.raises(Refused, match="ASH 2024Q3 was closed under the rules of a newer release"):
            attempt()
