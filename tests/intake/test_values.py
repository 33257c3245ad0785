"""Dates and numbers: whatever way a file writes them, they are read back exactly or refused."""

from datetime import date
from decimal import Decimal
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from treatybook.intake.arrays import cells_of, usually_matching
from treatybook.intake.columns.cells import ColumnReader
from treatybook.intake.values.conventions import Conventions, Unreadable, Unsettled
from treatybook.intake.values.dates import orders_allowed_by, read_date
from treatybook.intake.values.fields import MONEY, Day, Field, Identifier, Text
from treatybook.intake.values.numbers import decimal_shown_by, read_number
from treatybook.terms.layout import FileLayout

seeded = settings(derandomize=True, deadline=None, max_examples=300, database=None)
days = st.dates(date(1850, 1, 1), date(2199, 12, 31))
PLAIN_DATES = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %B %Y", "%d-%b-%Y", "%B %d, %Y", "%d%b%Y", "%Y-%m-%dT00:00:00"]
ORDERED_DATES = {"dmy": ["%d/%m/%Y", "%d.%m.%Y", "%d%m%Y"], "mdy": ["%m/%d/%Y", "%m-%d-%Y 12:00 AM", "%m%d%Y"]}
ordered = st.sampled_from([(order, form) for order, forms in ORDERED_DATES.items() for form in forms])


@seeded
@given(days, st.sampled_from(PLAIN_DATES), st.sampled_from([None, "dmy", "mdy"]))
def test_a_date_with_one_meaning_needs_no_convention(day, form, order):
    assert read_date(day.strftime(form), Conventions(order)) == day


@seeded
@given(days, ordered)
def test_a_date_is_read_under_its_order_and_never_as_another_day_without_it(day, style):
    order, text = style[0], day.strftime(style[1])
    assert read_date(text, Conventions(order)) == day
    assert order in orders_allowed_by(text)
    if day.day <= 12 and day.day != day.month:
        with pytest.raises(Unsettled, match="could be"):
            read_date(text, Conventions())
    else:
        assert read_date(text, Conventions()) == day


@pytest.mark.parametrize("text", ["2023-02-29", "31/04/2024", "45000", "March 2024", "1/2", "2024-13-01", "soon"])
def test_what_is_not_a_date_is_refused(text):
    with pytest.raises(Unreadable):
        read_date(text, Conventions("dmy"))


def test_a_year_of_two_digits_needs_its_century():
    with pytest.raises(Unsettled, match="century"):
        read_date("15/03/48", Conventions("dmy"))
    assert read_date("15/03/48", Conventions("dmy", two_digit_years_from=1935)) == date(1948, 3, 15)
    assert read_date("15-Mar-24", Conventions(two_digit_years_from=1935)) == date(2024, 3, 15)


@seeded
@given(
    st.integers(-(10**13), 10**13),
    st.sampled_from([".,", ". ", ".'", ".", ",.", ", ", ",\xa0", ","]),
    st.sampled_from(["{}", "${}", "{} €", "USD {}", "£ {}"]),
    st.sampled_from(["-{}", "({})", "{}-", "−{}"]),
    st.booleans(),
)
def test_an_amount_is_read_under_its_mark_and_never_as_another_without_it(cents, marks, currency, negative, whole):
    value = Decimal(cents // 100) if whole else Decimal(cents).scaleb(-2)
    text = currency.format(f"{abs(value):,f}".translate({ord("."): marks[0], ord(","): marks[1:]}))
    text = negative.format(text) if value < 0 else text
    assert read_number(text, Conventions(decimal=marks[0]), is_money=True) == value
    assert decimal_shown_by(text) in (None, marks[0])
    try:
        assert read_number(text, Conventions(), is_money=True) == value
    except Unsettled:
        assert whole and 1000 <= abs(value) < 10**6


@seeded
@given(st.text("0123456789.,-/() $eE+'٣²", max_size=14))
def test_any_text_is_a_value_or_a_refusal(text):
    for read, kind in ((read_number, Decimal), (read_date, date)):
        try:
            assert isinstance(read(text, Conventions()), kind)
        except Unreadable as fault:
            assert fault.message and fault.remedy


@seeded
@given(st.lists(st.integers(0, 10**13), min_size=1))
def test_a_column_of_amounts_is_exact_to_the_cent(cents):
    texts = [f"{one // 100}.{one % 100:02}".removesuffix("0").removesuffix(".0") for one in cents]
    reader = ColumnReader(Field("amount", MONEY), Conventions(decimal="."), FileLayout())
    assert reader.read(cells_of(texts))[0].tolist() == cents


@pytest.mark.parametrize(("text", "value"), [("12,34,567.50", "1234567.50"), ("1e+06", "1000000"), (".5", "0.5")])
def test_less_usual_numbers(text, value):
    assert read_number(text, Conventions(decimal="."), is_money=True) == Decimal(value)


@pytest.mark.parametrize("text", ["1,23", "1,2345.00", "12k", "(5", "--5", "NaN", "1.23E+06", "5%", "-"])
def test_what_is_not_an_amount_is_refused(text):
    with pytest.raises(Unreadable):
        read_number(text, Conventions(decimal="."), is_money=True)


def test_a_column_of_iso_dates_has_just_the_days_of_the_calendar():
    parts = list(product((1899, 1900, 1969, 2000, 2023, 2024, 2199, 2200), range(14), range(33)))
    texts = [f"{year}-{month:02}-{day:02}" for year, month, day in parts]
    read = ColumnReader(Field("issue_date", Day()), Conventions(), FileLayout()).read(cells_of(texts))
    faults = dict(read.faults)
    for at, (year, month, day) in enumerate(parts):
        try:
            expected = (date(year, month, day) - date(1970, 1, 1)).days if 1900 <= year <= 2199 else None
        except ValueError:
            expected = None
        assert (None if at in faults else read.values[at]) == expected, texts[at]


@pytest.mark.parametrize("kind", [Identifier(), Text(), MONEY])
@pytest.mark.parametrize("odd", ["", "12\n34", "12\n", "12 ", "\t"])
@pytest.mark.parametrize("place", [0, 3000, 5999])
def test_one_odd_cell_is_found_in_a_long_column(kind, odd, place):
    texts, pattern = ["?", *["1200"] * 6000], kind.plain(Conventions())
    assert usually_matching(cells_of(texts)[1:], pattern).all()
    texts[place + 1] = odd
    assert (~usually_matching(cells_of(texts)[1:], pattern)).nonzero()[0].tolist() == [place]
