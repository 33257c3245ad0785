"""The period that a payment names, as typed and as a spreadsheet leaves it."""

from datetime import date

import pytest

from tests.intake.workbooks import write_workbook
from treatybook.intake.reading import Reading
from treatybook.intake.records.settlement_formats import PAYMENTS

HEADER = ["company", "payment_id", "treaty", "reinsurer", "payment_date", "amount", "quarter"]
PAYMENT = ["A", "P1", "T", "NORTH", "2025-02-25", "100"]


def read(path, period):
    if path.suffix == ".csv":
        path.write_text(f"{','.join(HEADER)}\n{','.join(PAYMENT)},{period}\n", encoding="utf-8")
    else:
        write_workbook(path, {"payments": [HEADER, [*PAYMENT, period]]})
    reading = Reading(path, PAYMENTS)
    return reading.rows()["for_period"].tolist(), [problem.remedy for problem in reading.problems]


@pytest.mark.parametrize("name", ["payments.csv", "payments.xlsx"])
@pytest.mark.parametrize(("typed", "period"), [("2025-01", "2025-01"), ("2025 q1", "2025Q1")])
def test_a_period_kept_as_text_is_read(tmp_path, name, typed, period):
    assert read(tmp_path / name, typed) == ([period], [])


@pytest.mark.parametrize(
    ("name", "cell"),
    [("payments.xlsx", cell) for cell in (date(2025, 1, 1), 45658)]
    + [("payments.csv", cell) for cell in ("Jan-25", "25-Jan", "févr.-25", "1/1/2025", "01.01.2025", "45658")],
)
def test_a_month_that_became_a_date_is_refused_with_the_way_to_keep_it(tmp_path, name, cell):
    periods, (remedy,) = read(tmp_path / name, cell)
    assert periods == [""] and "Format the column as text" in remedy


@pytest.mark.parametrize("typed", ["May", "2025-13", "2025-1", "202501", "Q1 2025", "2025"])
def test_any_other_mistake_is_told_how_to_write_a_period(tmp_path, typed):
    periods, (remedy,) = read(tmp_path / "payments.csv", typed)
    assert periods == [""] and remedy.startswith("Write the year")
