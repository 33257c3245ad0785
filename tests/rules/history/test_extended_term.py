"""A `paid_up` whose value is a date: the cover expires that day."""

from datetime import datetime

import pytest
from openpyxl import Workbook

from tests.rules.cessions import OCTOBER, Cessions, insured, owed, surplus
from tests.rules.small_book import claim, quota_share, transaction
from tests.support import run
from treatybook.intake.reading import Reading
from treatybook.intake.records.formats import TRANSACTIONS


def extended(number, to="2026-02-01", **more):
    return transaction(number, "paid_up", OCTOBER, value=to, **more)


@pytest.fixture(scope="module")
def rules():
    return owed(
        [surplus("T"), quota_share(quota_pct=50, cover={"plans": ["E"]}, code="CO")],
        plans={"E": {"kind": "endowment", "years": 6}},
        policies=[
            *(insured(number, "T") for number in ("lived", "died in time", "died too late")),
            insured("lived", "T", 100_000, coverage_id="R"),
            *(insured(number, "E", annual_premium=2_000) for number in ("endowed", "short", "long")),
        ],
        transactions=[
            *map(extended, ("lived", "died in time", "died too late", "short")),
            extended("long", "2030-01-01"),
            transaction("endowed", "paid_up", "2026-04-01", value="2030-01-01"),  # too late, so it still matures
        ],
        claims=[claim("died in time", "2026-01-31"), claim("died too late", "2026-02-01")],
    )


def test_yrt_is_paid_to_the_day_and_the_riders_end_with_it(rules):
    assert rules.billed("lived") == {"2025-04-01": "1000.00", "2026-02-01": "-161.64"}  # 59 of 365 days
    assert (rules.ending("lived"), rules.ending("lived/R")) == ("2026-02-01 expiry", "2026-02-01 base_ended")


def test_only_a_death_before_the_day_is_recovered(rules):
    assert rules.billed("died in time", "claim") == {"2026-01-31": "-500000.00"}
    assert rules.billed("died too late", "claim") == {}


def test_an_endowment_on_extended_term_never_matures_or_outlasts_its_plan(rules):
    assert [(line.policy_id, line.amount) for line in rules.lines("maturity")] == [("endowed", -375_000)]
    assert rules.ending("long") == "2026-04-01 expiry"


def read(path):
    reading = Reading(path, TRANSACTIONS)
    return reading.rows()["value"].tolist(), [(one.row, one.column, one.message) for one in reading.problems]


def written(tmp_path, *rows):
    path = tmp_path / "transactions.csv"
    path.write_text("\n".join(["company,policy_id,type,effective_date,value", *(f"ASH,1,{row}" for row in rows)]))
    return path


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        (["paid_up,25/10/2025,01/02/2031", "paid_up,26/10/2025,N/A"], ["2031-02-01", ""]),
        (["Paid up,01/10/2025,02/13/2031", "renumber,01/10/2025,13/02/2031"], ["2031-02-13", "13/02/2031"]),
        (["paid_up,2025-10-01,1 Feb 2031", "paid_up,2025-10-02,20310202"], ["2031-02-01", "2031-02-02"]),
    ],
)
def test_the_date_is_read_as_the_files_others_are(tmp_path, rows, values):
    assert read(written(tmp_path, *rows)) == (values, [])


def test_a_value_that_is_no_date_is_refused_in_its_place(tmp_path):
    path = written(tmp_path, "class_change,2025-10-01,soon", "paid_up,2025-10-01,soon")
    assert read(path)[1] == [(3, "value", "is not a date")]


def test_a_workbooks_date_is_read(tmp_path):
    book = Workbook()
    book.active.append(["company", "policy_id", "type", "effective_date", "value"])
    book.active.append(["ASH", "1", "paid_up", datetime(2025, 10, 1), datetime(2031, 2, 1)])
    book.save(tmp_path / "transactions.xlsx")
    assert read(tmp_path / "transactions.xlsx") == (["2031-02-01"], [])


@pytest.mark.slow
def test_late_news_of_it_is_refunded_and_explained(tmp_path):
    book = Cessions(tmp_path, [surplus("T")], policies=[insured("1", "T", issued="2020-01-01")]).close("2025Q1")
    assert "is not after the effective date" in book.refusal(transactions=[extended("1", OCTOBER)])
    book.load(transactions=[transaction("1", "paid_up", "2025-01-15", value="1 March 2025")])
    assert book.close("2025Q2").billed("1") == {"2025-01-01": "1000.00", "2025-03-01": "-838.36"}  # 306 of 365 days
    assert book.moved("1") == [("2025-03-01", "expiries_and_maturities", -500_000)]
    assert "transactions.csv" in run("explain", "1", "--db", book.db).out
    assert book.verifies()
