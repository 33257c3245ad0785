"""Column arithmetic against plain fractions."""

from fractions import Fraction
from math import floor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from treatybook.core.money import Ratios, divided, round_cents, rounded

seeded = settings(derandomize=True, deadline=None, database=None)
cents = st.integers(-(10**13), 10**13)


def nearest(exact, halves_in=False):
    size = -floor(Fraction(1, 2) - abs(exact)) if halves_in else floor(abs(exact) + Fraction(1, 2))
    return size if exact >= 0 else -size


@seeded
@given(st.lists(st.tuples(cents, st.integers(0, 10**13), st.integers(10**9, 10**13)), min_size=1), st.booleans())
def test_products_that_overflow_64_bits_are_exact(rows, halves_in):
    amounts, times, over = (np.array(column) for column in zip(*rows, strict=True))
    expected = [nearest(Fraction(a * b, c), halves_in) for a, b, c in rows]
    assert rounded(amounts, times, over=[over], halves_in=halves_in).tolist() == expected


@seeded
@given(st.integers(-(10**11), 10**11), st.integers(1, 10**5), st.sampled_from([-1, 0, 1]), st.booleans())
def test_a_half_and_its_nearest_neighbours(whole, scale, nudge, halves_in):
    rate = Fraction(1, 2 * scale) + Fraction(nudge, 10**40)
    amount = (2 * whole + 1) * scale
    result = rounded(np.array([amount]), Ratios.of([rate], np.array([0])), halves_in=halves_in)
    assert result.tolist() == [nearest(amount * rate, halves_in)]
    assert round_cents(amount * rate) == nearest(amount * rate)


def test_lifelike_premiums_where_floats_lose_a_cent():
    random = np.random.default_rng(1)
    at_risk, rates = random.integers(1, 4000, 50_000) * 25_000, random.integers(1, 3000, 50_000)
    exact = [nearest(Fraction(int(amount * rate), 100 * 1000 * 4)) for amount, rate in zip(at_risk, rates, strict=True)]
    assert (np.floor(at_risk * (rates / 100) / 1000 / 4 + 0.5) != exact).any()
    by_cell = Ratios.of([Fraction(rate, 100) for rate in range(3000)], rates)
    assert rounded(at_risk, by_cell, over=[4000]).tolist() == exact


def test_an_amount_beyond_64_bits_is_an_error():
    with pytest.raises(OverflowError):
        rounded(np.array([10**18]), 1000)


@seeded
@given(st.integers(0, 10**13), st.lists(st.integers(1, 10**12), min_size=1, max_size=5))
def test_odd_cents_go_to_the_largest_remainders_and_ties_to_the_first(amount, weights):
    shares = [Fraction(weight, sum(weights)) for weight in weights]
    expected = [floor(amount * share) for share in shares]
    for place in sorted(range(len(shares)), key=lambda n: -(amount * shares[n] % 1))[: amount - sum(expected)]:
        expected[place] += 1
    assert divided(np.array([amount]), shares).tolist() == [expected]
