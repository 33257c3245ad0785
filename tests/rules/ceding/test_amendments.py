"""Dated amendments of rates, allowances, pools and profit terms."""

from datetime import date

import pytest

from tests.rules.cessions import OCTOBER, SOUTH, Cessions, amendment, insured, owed, surplus
from tests.rules.small_book import claim, transaction

DEARER = {"premium": {"rates": "three"}}
PROFIT = {"period": "quarter", "refund_pct": 50}
CLASSES = {"class_pct": {"STD": 100, "OLD": 100}}
FEWER_CLASSES = {"premium": {"class_pct": {"STD": 100, "NEW": 90}}}


KINDS = ("new_business", "all", "at_once")
LAYERS = [
    amendment("all", date(2025, 6, 1), **DEARER, allowances={"premium_pct": 5}),
    amendment("at_once", allowances={"premium_pct": 20}),
]
MORE_PROFIT = amendment("all", date(2026, 1, 1), profit_commission={"refund_pct": 80})
BOOK = {
    "treaties": [
        *(surplus(kind, amendments=[amendment(kind, **DEARER)]) for kind in KINDS),
        surplus("POOL", amendments=[amendment("at_once", reinsurers=SOUTH)]),
        surplus("LAYERS", allowances={"premium_pct": 10, "premium_tax_pct": 2}, amendments=LAYERS),
        surplus("MODE", amendments=[amendment("at_once", date(2025, 11, 1), premium={"mode": "quarterly"})]),
        surplus("PROFIT", profit_commission=PROFIT, amendments=[MORE_PROFIT]),
        surplus("LATE"),
        surplus("CLASSES", CLASSES),
        surplus("SHORT", CLASSES),
    ],
    "plans": {"SHORT": {"kind": "term", "years": 5}},
    "policies": [
        *(insured(f"old {kind}", kind) for kind in KINDS),
        *(insured(f"new {kind}", kind, issued=OCTOBER) for kind in KINDS),
        *(insured(number, "POOL") for number in ("moved", "died before", "died after")),
        *(insured(plan, plan, risk_class="OLD") for plan in ("LAYERS", "MODE", "PROFIT", "LATE", "CLASSES", "SHORT")),
    ],
    "claims": [claim("died before", "2025-09-30", on="2025-11-01"), claim("died after", OCTOBER)],
}


@pytest.fixture(scope="module")
def rules():
    return owed(**BOOK)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Cessions(tmp_path_factory.mktemp("amendments"), **BOOK).close("2025Q4")
    book.load(amend=True, treaties=[surplus("LATE", amendments=[amendment("at_once", **DEARER)])])
    return book.close("2026Q2")


def test_new_business_is_on_the_new_terms_from_issue(rules):
    for kind in ("new_business", "all", "at_once"):
        assert rules.billed(f"new {kind}") == {"2025-10-01": "1500.00"}  # 500 x 3.00


def test_older_policies_change_never_or_on_their_anniversary_or_at_once(book):
    assert book.billed("old new_business") == {"2025-04-01": "1000.00", "2026-04-01": "1000.00"}
    assert book.billed("old all") == {"2025-04-01": "1000.00", "2026-04-01": "1500.00"}
    # 1,500 x 182 / 365 = 747.95, less 1,000 x 182 / 365 = 498.63
    assert book.billed("old at_once") == {"2025-04-01": "1000.00", "2025-10-01": "249.32", "2026-04-01": "1500.00"}
    assert book.moved("old at_once") == []


def test_an_amendment_that_comes_late_bills_the_same(book):
    assert book.billed("LATE") == book.billed("old at_once")


def test_a_reinsurer_is_replaced_pro_rata(book):
    assert book.billed("moved", reinsurer="NORTH") == {"2025-04-01": "1000.00", "2025-10-01": "-498.63"}
    assert book.billed("moved", reinsurer="SOUTH") == {"2025-10-01": "498.63", "2026-04-01": "1000.00"}
    assert book.moved("moved") == [("2025-10-01", "transfers_in", 500_000), ("2025-10-01", "transfers_out", -500_000)]
    assert book.exhibit("2025Q4", "POOL", "SOUTH") == {"transfers_in": (1, 500_000), "closing": (1, 500_000)}


def test_a_claim_falls_on_the_pool_of_the_day_of_death(rules):
    assert rules.billed("died before", "claim", "NORTH") == {"2025-09-30": "-500000.00"}
    assert rules.billed("died after", "claim", "SOUTH") == {"2025-10-01": "-500000.00"}
    assert rules.billed("died before", "claim", "SOUTH") == rules.billed("died after", "claim", "NORTH") == {}


def test_the_later_amendment_has_the_last_word_and_other_keys_stay(rules):
    # In October 20% replaces 10%: 200 x 182 / 365 = 99.73, less 49.86. The earlier amendment's 5% never applies.
    assert rules.billed("LAYERS", "allowance") == {
        "2025-04-01": "-100.00",
        "2025-10-01": "-49.87",
        "2026-04-01": "-300.00",
    }
    assert rules.billed("LAYERS", "premium_tax") == {"2025-04-01": "-20.00", "2026-04-01": "-30.00"}


def test_a_new_mode_refunds_the_old_period_and_charges_the_new(rules):
    # 250 x 61 / 92 = 165.76 for the rest of the quarter, less 1,000 x 151 / 365 = 413.70
    quarters = {"2026-01-01": "250.00", "2026-04-01": "250.00"}
    assert rules.billed("MODE") == {"2025-04-01": "1000.00", "2025-11-01": "-247.94", **quarters}


def test_profit_terms_change_for_whole_periods(rules):
    assert rules.by_day("profit_commission") == {"2025-06-30": "-500.00", "2026-06-30": "-800.00"}


def test_it_verifies(book):
    assert book.verifies()


@pytest.mark.parametrize(
    ("amendments", "said"),
    [
        ([amendment("all")], "changes nothing"),
        ([amendment("everyone", **DEARER)], "new_business"),
        ([amendment("all", **DEARER), amendment("all", date(2025, 1, 1), **DEARER)], "put the earliest first"),
        ([amendment("all", reinsurers=[{"code": "SOUTH", "share_pct": 70}])], "add up to 70"),
        ([amendment("all", premium={"rates": "four"})], "four"),
        ([amendment("all", premium={"renewal": "calendar_year"})], "renewal can change only"),
        ([amendment("all", premium={"nar": "schedule"})], "run_off"),
        ([amendment("all", cover={"lines": 2})], "cover"),
        ([amendment("new_business", profit_commission={"refund_pct": 1})], "one account for the whole treaty"),
        ([amendment("all", profit_commission={"period": "year"})], "period cannot change"),
        (
            [amendment("all", date(2025, 10, 2), profit_commission={"refund_pct": 1})],
            "Date it 2025-10-01 or 2026-01-01",
        ),
    ],
)
def test_bad_amendments_are_refused(book, amendments, said):
    assert said in book.refusal(treaties=[surplus("PROFIT", profit_commission=PROFIT, amendments=amendments)])


@pytest.mark.parametrize("applies_to", ["all", "at_once"])
def test_an_amendment_must_price_the_classes_of_the_policies_that_it_reaches(book, applies_to):
    said = book.refusal(treaties=[surplus("CLASSES", CLASSES, amendments=[amendment(applies_to, **FEWER_CLASSES)])])
    assert '"OLD" is not a class in the class_pct of treaty CLASSES, as amended from 2025-10-01' in said


def test_a_class_may_be_dropped_for_new_business_or_once_its_policies_have_expired(book):
    closed = surplus("CLASSES", CLASSES, amendments=[amendment("new_business", **FEWER_CLASSES)])
    book.load(amend=True, treaties=[closed, surplus("SHORT", CLASSES, amendments=[amendment("all", **FEWER_CLASSES)])])
    assert "as amended" in book.refusal(policies=[insured("X", "CLASSES", issued="2026-08-01", risk_class="OLD")])
    # The old policy stays on the old terms, which have no such class.
    change = transaction("CLASSES", "class_change", "2026-08-01", value="NEW")
    assert '"NEW" is not a class' in book.refusal(transactions=[change])
