"""Money and dates. Money is whole cents; a quarter is four times its year plus 0 to 3."""

from calendar import monthrange
from datetime import date, timedelta
from fractions import Fraction
from functools import cache

DAY = timedelta(days=1)


def rounded(value):
    """To the nearest cent, halves away from zero."""
    assert not isinstance(value, float)
    whole = (2 * abs(value.numerator) + value.denominator) // (2 * value.denominator)
    return whole if value >= 0 else -whole


@cache
def cents(amount):
    return rounded(Fraction(amount or 0) * 100)


@cache
def percent(number):
    return Fraction(number) / 100


def table_number(rating):
    return int(rating) if rating.isdigit() else ord(rating) - ord("A") + 1


def scheduled(schedule, year):
    """The value of a schedule in a policy year."""
    if not isinstance(schedule, dict):
        return schedule
    return schedule[max((first for first in schedule if int(first) <= year), key=int)]


def apportion(amount, shares):
    """Whole cents first, then the odd ones to the largest remainders, ties to the one listed first."""
    exact = {name: amount * share for name, share in shares.items()}
    parts = {name: int(value) for name, value in exact.items()}
    by_remainder = sorted(shares, key=lambda name: parts[name] - exact[name])
    for name in by_remainder[: amount - sum(parts.values())]:
        parts[name] += 1
    return parts


@cache
def add_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def completed_months(start, day):
    months = (day.year - start.year) * 12 + day.month - start.month
    return months if add_months(start, months) <= day else months - 1


def age(birth, day, basis):
    return (completed_months(birth, day) + (6 if basis == "nearest" else 0)) // 12


def quarter_of(day):
    return day.year * 4 + (day.month - 1) // 3


def quarter_named(name):
    return int(name[:4]) * 4 + int(name[5]) - 1


def quarter_name(quarter):
    return f"{quarter // 4}Q{quarter % 4 + 1}"


def first_day(quarter):
    return date(quarter // 4, quarter % 4 * 3 + 1, 1)


def last_day(quarter):
    return first_day(quarter + 1) - timedelta(days=1)


def span(name):
    """The first and last days of a quarter such as 2025Q1, or of a month such as 2025-01."""
    if "Q" in name:
        return first_day(quarter_named(name)), last_day(quarter_named(name))
    first = date.fromisoformat(f"{name}-01")
    return first, add_months(first, 1) - timedelta(days=1)


def months_of(quarter):
    return [f"{add_months(first_day(quarter), months):%Y-%m}" for months in range(3)]
