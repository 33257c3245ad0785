"""Each policy cedes 500,000. No certificate shows less than 0, in whatever order its news comes."""

from collections import Counter
from datetime import date
from itertools import accumulate
from random import Random
from types import SimpleNamespace

import pytest
from pypdf import PdfReader

from tests.rules.cessions import Cessions, insured, surplus
from tests.rules.small_book import claim, transaction
from treatybook.books.close.interim import update_register
from treatybook.core.codes import Cause
from treatybook.core.periods import Period
from treatybook.rules import version
from treatybook.rules.posting import register
from treatybook.rules.posting.register import Changes, Entries, Known


def undone(folder):
    """A claim is rescinded, and a conversion is not taken, in the quarter after each was registered."""
    return Cessions(
        folder,
        [surplus("T")],
        policies=[
            insured("rescinded", "T"),
            insured("term", "T", life_id="L"),
            insured("declined", "T", issued="2025-02-10", life_id="L", converted_from="term"),
        ],
        claims=[
            claim("rescinded", "2025-02-01", "pending"),
            claim("rescinded", "2025-02-01", "rescinded", "2025-05-01"),
        ],
        transactions=[transaction("declined", "not_taken", "2025-02-20", reported_date="2025-04-10")],
    ).close("2025Q2")


def amounts(book, number, **filters):
    return [int(one) // 1000 for one in book.books.endorsements(policy=number, **filters).ceded_amount]


def test_what_is_cancelled_is_what_was_in_force(tmp_path):
    book = undone(tmp_path)
    assert (amounts(book, "rescinded"), amounts(book, "declined")) == ([500, 0, 500, 0], [500, 0])
    assert book.exhibit("2025Q2", "T")["not_taken"] == (-2, -1_000_000)


@pytest.mark.slow
def test_a_register_of_the_first_rules_keeps_its_entries_and_shows_no_less_than_0(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(version, "CURRENT", 1)
        book = undone(tmp_path)
    book.close("2025Q3")
    assert book.exhibit("2025Q2", "T")["not_taken"] == (-2, -1_250_000) and book.verifies()
    assert amounts(book, "rescinded") == [500, 0, 0, 0]
    assert amounts(book, "declined") == [500, 0, 0, 250, 0]
    (path,) = book.books.write_certificates(tmp_path / "out", policy="rescinded")
    assert ["offset each other" in page.extract_text() for page in PdfReader(path).pages] == [False, False, True, True]


@pytest.mark.slow
def test_an_earlier_ending_withdraws_the_one_that_the_nightly_job_entered_for_a_later_quarter(tmp_path):
    lapse = [transaction("1", "lapse", "2025-05-01")]
    book = Cessions(tmp_path, [surplus("T")], policies=[insured("1", "T")], transactions=lapse)
    update_register(book.books.database, 1, date(2025, 5, 2))
    book.load(transactions=[transaction("1", "surrender", "2025-03-01")])
    assert amounts(book.close("2025Q1"), "1") == [500, 0, 500, 0]
    assert amounts(book, "1", booked_by="2025Q1") == [500, 0]
    assert book.close("2025Q2").exhibit("2025Q2", "T") == {} and book.verifies()


def _story(rng, days):
    """One cession's changes, which never take it below 0."""
    first, *later = sorted(rng.sample(days, rng.randint(1, 4)))
    rows = [(first, Cause.issue, amount := rng.choice([100, 200, 500]), 1)]
    for day in later:
        rows.append((day, Cause.face_change, (new := rng.choice([100, 200, 500])) - amount, 0))
        amount = new
    if rng.random() < 0.6:
        rows.append((rows[-1][0] + rng.choice([bool(later), 20, 60]), Cause.lapse, -amount, -1))
    return rows


def test_any_corrections_entered_by_closes_and_nightly_jobs():
    rng, quarters, registered = Random(1), [Period.named(f"2025Q{n}") for n in (1, 2, 3)], Entries.none()
    days, rules = list(range(quarters[0].first_day, quarters[-1].last_day, 40)), SimpleNamespace(uncorrected=())
    names, nothing = ("effective_day", "cause", "change_cents", "count_change"), registered.policy_key
    for quarter in [*quarters, *quarters, *quarters[1:], quarters[2]]:
        rows = (
            dict(zip(names, one, strict=True), policy_key=key, share_key=1)
            for key in range(30)
            for one in _story(rng, days)
        )
        wanted = Changes.from_rows(row for row in rows if row["effective_day"] <= quarter.last_day)
        new = register.endorse(rules, wanted, registered, quarter, Known(nothing, nothing))
        registered = Entries.stacked(
            [registered, register.due_by(new, registered, rng.choice([*days, *[days[-1]] * 7]))]
        )
    for key in range(30):
        own = list(registered.take(registered.policy_key == key).sorted_by("serial").rows())
        assert [one["serial"] for one in own] == list(range(len(own)))
        for day in days:
            for quarter in quarters:
                seen = (one for one in own if one["effective_day"] <= day and one["month"] <= quarter.last_month)
                assert min(accumulate(one["change_cents"] for one in seen), default=0) >= 0, (key, day, quarter)
    assert Counter(registered.movement.tolist())[register.Movement.corrections] > 30
