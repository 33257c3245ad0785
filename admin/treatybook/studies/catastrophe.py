"""`study = "catastrophe"`: the cost of excess-of-loss cover for one accident, from Strickler's frequency."""

import math
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator
from scipy import fft, stats

from treatybook.core.problems import Refused
from treatybook.studies.claims_distribution import grid_step
from treatybook.studies.findings import Chart, Exhibit, Findings, Floats, check_names
from treatybook.studies.portfolio import Amount, Portfolio, PortfolioStudy
from treatybook.studies.stop_loss import Loading
from treatybook.terms.base import Code, Count, Money, Terms

METHOD = (
    "After section 4.4 of I. C. Smart, Life Reinsurance, 1970. Strickler fitted 8 × 100^(1/x) × x^(-1/3) to the deaths "
    "a year, in each million people, from accidents that kill x or more. That gives the number of accidents of each "
    "size. The victims' sums at risk are drawn from the portfolio, and the cover pays their total above the "
    "deductible, up to the limit, for every accident that kills enough insured lives."
)
_MOST_POINTS = 2**14


class CatastropheCover(Terms):
    name: Code
    minimum_lives: Annotated[Count, Field(ge=1)]
    deductible: Money
    limit: Amount


class CatastropheStudy(PortfolioStudy):
    max_per_life: Amount | None = None
    population: Annotated[int, Field(ge=1, le=10**10, strict=True)] | None = None
    largest_accident: Annotated[Count, Field(ge=1, le=5000)] = 1500
    loading: Loading = Loading()
    covers: tuple[CatastropheCover, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _can_be_reached(self) -> Self:
        check_names(cover.name for cover in self.covers)
        if max(cover.minimum_lives for cover in self.covers) > self.largest_accident:
            raise ValueError("minimum_lives is more than largest_accident, so no claim could arise: change one")
        if any(group.q is not None for group in self.lives) or (
            self.inforce and self.inforce.model_fields_set & {"mortality", "mortality_pct"}
        ):
            raise ValueError("deaths come from the accident frequency here: remove q and mortality")
        return self

    def needs_mortality(self) -> bool:
        return False


def strickler(lives: Floats) -> Floats:
    """Deaths a year for each million people, from accidents that kill this many or more."""
    return np.asarray(8 * 100 ** (1 / lives) * lives ** (-1 / 3))


def accidents(study: CatastropheStudy, insured: int) -> Floats:
    """The accidents a year that kill exactly 1, 2, 3... insured lives."""
    population = study.population or insured
    if population < insured:
        raise Refused(f"population is less than the {insured:,} lives insured", "Raise it, or leave it out.")
    sizes = np.arange(1.0, min(study.largest_accident, population) + 1)
    # The deaths of all larger accidents are put into the largest size, so that none is lost.
    exact = -np.diff(strickler(sizes), append=0.0) / sizes * population / 1e6
    if population == insured:
        return exact
    return np.array([exact @ stats.binom.pmf(killed, sizes, insured / population) for killed in sizes])


def catastrophe(study: CatastropheStudy, portfolio: Portfolio) -> Findings:
    kept = portfolio.retained(study.max_per_life)
    frequency = accidents(study, kept.lives)
    lines, by_size = [], {}
    edges = [size for size in (1, 2, 3, 5, 10, 20, 50, 100, 200, 500) if size <= len(frequency)]
    starts = np.array(edges) - 1
    for cover in study.covers:
        counted = frequency * (np.arange(1, len(frequency) + 1) >= cover.minimum_lives)
        chance, mean, square = _recoveries(cover, kept, len(frequency))
        net, deviation = float(counted @ mean), math.sqrt(float(counted @ square))
        loaded = study.loading.loaded(net, deviation)
        terms = cover.name, cover.minimum_lives, float(cover.deductible), float(cover.limit)
        lines.append((*terms, float(counted @ chance), net, deviation, loaded, 1000 * loaded / kept.total_at_risk))
        by_size[cover.name] = np.add.reduceat(counted * mean, starts)
    prices = ["claims_a_year", "net_premium", "standard_deviation", "loaded_premium", "rate_per_1000"]
    rows = pd.DataFrame(lines, columns=["name", "minimum_lives", "deductible", "limit", *prices])
    sizes = pd.DataFrame(
        {
            "lives_or_more": edges,
            "deaths_per_million": strickler(np.array(edges, float)),
            "insured_accidents_a_year": frequency[::-1].cumsum()[::-1][starts],
        }
    )
    ends = [*(edge - 1 for edge in edges[1:]), len(frequency)]
    bands = [f"{low}" if low == high else f"{low}-{high}" for low, high in zip(edges, ends, strict=True)]
    return Findings(
        "Catastrophe cover",
        METHOD,
        {
            "covers": Exhibit("The price of each cover", rows, {"claims_a_year": 6, "rate_per_1000": 6}),
            "accidents": Exhibit("Accidents by size", sizes, {"insured_accidents_a_year": 6}),
        },
        [Chart("bar", "Net premium by size of accident", bands, by_size, "Insured lives killed")],
        [("Lives", kept.lives), ("Sums covered", round(kept.total_at_risk))],
        [
            ("Population exposed", study.population or "the insured lives alone: every victim is insured"),
            ("Largest accident", f"{len(frequency):,} lives"),
            ("Most counted on one life", study.max_per_life or "no limit"),
            ("Loading", str(study.loading)),
        ],
    )


def _recoveries(cover: CatastropheCover, portfolio: Portfolio, most: int) -> tuple[Floats, Floats, Floats]:
    """For 1 to `most` deaths: the chance of a recovery, its mean and its mean square."""
    deductible, limit = float(cover.deductible), float(cover.limit)
    top = min(deductible + limit, most * float(portfolio.sum_at_risk.max()))
    sums = np.minimum(portfolio.sum_at_risk, top)
    step, _ = grid_step(sums, top, _MOST_POINTS)
    points = math.ceil(top / step) + 1
    # A sum between two points is split between them, which keeps its mean.
    below, part = np.divmod(np.round(sums / step, 9), 1)
    weights, index = portfolio.count / portfolio.count.sum(), below.astype(int)
    one = np.bincount(index, weights * (1 - part), points + 1) + np.bincount(index + 1, weights * part, points + 1)
    length = fft.next_fast_len(2 * points + 1, real=True)
    spectrum = fft.rfft(one, length)
    paid = np.clip(np.arange(points) * step - deductible, 0.0, limit)
    payoffs = np.array([paid > 0, paid, paid**2])
    moments = np.tile(payoffs[:, -1:], most)
    total = np.ones(1)
    for deaths in range(most):
        spread = np.maximum(fft.irfft(fft.rfft(total, length) * spectrum, length), 0.0)
        # Totals past the top of the layer all pay the same, so they gather at the last point.
        total = np.append(spread[: points - 1], spread[points - 1 :].sum())
        moments[:, deaths] = payoffs @ total
        if total[:-1].sum() < 1e-11:
            break
    return moments[0], moments[1], moments[2]
