"""The distribution of a year's total claims, by fast Fourier transform."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy import fft

from treatybook.studies.findings import Floats
from treatybook.studies.portfolio import ClaimModel, Portfolio

_MOST_POINTS = 2**21
# The grid leaves out a chance of about e to the minus this on either side.
_TAIL = 30.0


@dataclass(frozen=True, eq=False)
class Distribution:
    """Possible totals in rising order, and the chance of each. `exact` is false if sums were rounded to `step`."""

    amounts: Floats
    chances: Floats
    step: float
    exact: bool

    def moments(self, payoff: Floats) -> tuple[float, float]:
        """The mean and standard deviation of a payoff that is given at each amount."""
        mean = float(self.chances @ payoff)
        return mean, math.sqrt(float(self.chances @ (payoff - mean) ** 2))

    def quantile(self, confidence: float) -> float:
        """The least total that is not exceeded with at least this chance."""
        position = np.searchsorted(self.chances.cumsum(), confidence - 1e-11)
        return float(self.amounts[min(int(position), len(self.amounts) - 1)])

    def chance_above(self, amounts: Floats | float) -> Floats:
        beyond = np.append(self.chances[::-1].cumsum()[::-1], 0.0)
        return np.asarray(beyond[np.searchsorted(self.amounts, np.asarray(amounts) + self.step * 1e-6, "right")])

    def tail_mean(self, confidence: float) -> float:
        """The mean of the worst years, those beyond the confidence."""
        edge = self.quantile(confidence)
        return edge + float(self.chances @ np.maximum(self.amounts - edge, 0.0)) / (1 - confidence)


def grid_step(amounts: Floats, span: float, most_points: int) -> tuple[float, bool]:
    """The amounts' common unit if the span holds few enough of it, else the finest round step that it does."""
    unit = float(np.gcd.reduce(np.rint(amounts * 100).astype(np.int64))) / 100
    finest = span / most_points
    if unit >= finest:
        return unit, True
    power = 10.0 ** math.floor(math.log10(finest))
    return next(multiple * power for multiple in (1, 2, 5, 10) if multiple * power >= finest), False


def claims_distribution(portfolio: Portfolio, model: ClaimModel = "poisson") -> Distribution:
    """Lives are independent. Under `binomial` each dies at most once; `poisson` is the usual, slightly wider, model."""
    exposed = (portfolio.sum_at_risk > 0) & (portfolio.q > 0)
    sums, q, count = portfolio.sum_at_risk[exposed], portfolio.q[exposed], portfolio.count[exposed]
    if not exposed.any():
        return Distribution(np.zeros(1), np.ones(1), 1.0, True)
    step, exact = grid_step(sums, _window(sums, q * count)[1], _MOST_POINTS)
    units = np.maximum(np.rint(sums / step), 1).astype(np.int64)
    # Each q makes up for the rounding of its sum, so that expected claims stay as they were.
    q = q * sums / (units * step)
    low, span = _window(units * step, q * count)
    first, points = int(low / step), fft.next_fast_len(int(span / step) + 2, real=True)

    if model == "poisson":
        transform = np.exp(fft.rfft(np.bincount(units % points, q * count, points)) - q @ count)
    else:
        transform = _binomial_transform(units, np.minimum(q, 1.0), count, points)
    # The transform wraps totals round the grid, so a large portfolio needs no points below its window.
    chances = np.maximum(np.roll(fft.irfft(transform, points), -first), 0.0)
    return Distribution((first + np.arange(points)) * step, chances / chances.sum(), step, exact)


def _window(sums: Floats, deaths: Floats) -> tuple[float, float]:
    """The lowest total that matters and the span from there to the highest, by Bernstein's inequality."""
    mean, variance, jump = float(sums @ deaths), float(sums**2 @ deaths), float(sums.max()) * _TAIL / 3
    low = max(0.0, mean - math.sqrt(2 * _TAIL * variance))
    return low, mean + jump + math.sqrt(jump**2 + 2 * _TAIL * variance) - low


def _binomial_transform(units: npt.NDArray[np.int64], q: Floats, count: Floats, points: int) -> Floats:
    """The product of every life's 1 - q + q z^units, through the power series of its logarithm (De Pril)."""
    # The series is in the odds of death, so a life more likely to die is taken as a sure claim less a doubtful one.
    likely, even = q > 0.5, np.abs(q - 0.5) < 0.001
    sure = likely & ~even
    shift = sum(int(unit) * int(lives) for unit, lives in zip(units[sure], count[sure], strict=True)) % points
    chance = np.where(likely, 1 - q, q)[~even]
    signed, odds, weight = np.where(likely, -units, units)[~even], chance / (1 - chance), count[~even]
    logarithm = np.zeros(points)
    power = 1
    while len(odds):
        term = -weight * (-odds) ** power / power
        np.add.at(logarithm, signed * power % points, term)
        matters = np.abs(term) > 1e-17
        signed, odds, weight, power = signed[matters], odds[matters], weight[matters], power + 1
    spectrum = fft.rfft(logarithm)
    frequencies = np.arange(len(spectrum))
    roots = np.exp(-2j * np.pi * np.arange(points) / points)
    transform = np.exp(spectrum - spectrum[0]) * roots[frequencies * shift % points]
    # At even odds the series does not converge.
    for unit, rate, lives in zip(units[even], q[even], count[even], strict=True):
        alive = np.abs(transform) > 1e-18
        frequencies = frequencies[alive[frequencies]]
        transform[frequencies] *= (1 - rate + rate * roots[frequencies * unit % points]) ** lives
    return np.asarray(transform)
