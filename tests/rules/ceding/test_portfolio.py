"""A batch's portfolio as an object."""

import gc
import weakref

from tests.rules.in_memory import Owed
from tests.rules.small_book import claim, policy, quota_share, transaction
from treatybook.rules.ceding.portfolio import portfolio
from treatybook.rules.exceptions.every import exceptions


def test_it_is_freed_without_the_collector():
    """The collector runs seldom, so a cycle would keep many batches in memory."""
    book = Owed(
        [quota_share()],
        "2024Q2",
        policies=[policy(number, 100_000, annual_premium=100) for number in "12"],
        transactions=[transaction("1", "face_change", "2024-03-01", amount=200_000)],
        claims=[claim("2", "2024-04-01")],
    )
    gc.disable()
    try:
        placed = portfolio(book._programme, book._records)
        exceptions(placed, book._last_day)
        held = [weakref.ref(one) for one in (placed, placed.allocation, placed.insured)]
        del placed
        assert [one() for one in held] == [None] * 3
    finally:
        gc.enable()
