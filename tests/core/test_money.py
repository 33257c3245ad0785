"""Column arithmetic against plain fractions."""

from fractions import Fraction
from math import floor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from treatybook.core import exact
from treatybook.core.money import divided, in_proportion, parts_of, round_cents

seeded = settings(derandomize=True, deadline=None, database=None)
cents = st.integers(-(10**13), 10**13)


def nearest(value):
    size = floor(abs(value) + Fraction(1, 2))
    return size if value >= 0 else -size


def at_rates(amounts, rates, which):
    return exact.integers(exact.multiplied(exact.whole(amounts), exact.fractions(rates, which)), len(amounts)).tolist()


@seeded
@given(st.lists(st.tuples(cents, st.integers(0, 10**13), st.integers(10**9, 10**13)), min_size=1))
def test_products_that_overflow_64_bits_are_exact(rows):
    amounts, times, over = (np.array(column) for column in zip(*rows, strict=True))
    assert in_proportion(amounts, times, over).tolist() == [nearest(Fraction(a * b, c)) for a, b, c in rows]


@seeded
@given(st.integers(-(10**11), 10**11), st.integers(1, 10**5), st.sampled_from([-1, 0, 1]))
def test_a_half_and_its_nearest_neighbours(whole, scale, nudge):
    rate = Fraction(1, 2 * scale) + Fraction(nudge, 10**40)
    amount = (2 * whole + 1) * scale
    assert at_rates(np.array([amount]), [rate], np.array([0])) == [nearest(amount * rate)]
    assert round_cents(amount * rate) == nearest(amount * rate)


@pytest.mark.parametrize("unused", [[], [Fraction(1, 3**50)]], ids=["in integers", "in floats"])
def test_lifelike_premiums_where_floats_lose_a_cent(unused):
    random = np.random.default_rng(1)
    at_risk, rates = random.integers(1, 4000, 50_000) * 25_000, random.integers(1, 3000, 50_000)
    expected = [nearest(Fraction(int(amount * rate), 400_000)) for amount, rate in zip(at_risk, rates, strict=True)]
    assert (np.floor(at_risk * (rates / 100) / 1000 / 4 + 0.5) != expected).any()
    assert at_rates(at_risk, [Fraction(rate, 400_000) for rate in range(3000)] + unused, rates) == expected


def test_an_amount_beyond_64_bits_is_an_error():
    with pytest.raises(OverflowError):
        in_proportion(np.array([10**18]), np.array([1000]), np.array([1]))


@seeded
@given(st.integers(0, 10**13), st.lists(st.integers(1, 10**12), min_size=1, max_size=5))
def test_odd_cents_go_to_the_largest_remainders_and_ties_to_the_first(amount, weights):
    shares = [Fraction(weight, sum(weights)) for weight in weights]
    expected = [floor(amount * share) for share in shares]
    for place in sorted(range(len(shares)), key=lambda n: -(amount * shares[n] % 1))[: amount - sum(expected)]:
        expected[place] += 1
    assert divided(np.array([amount]), shares).tolist() == [expected]
    assert parts_of(amount, shares) == [-part for part in parts_of(-amount, shares)] == expected
