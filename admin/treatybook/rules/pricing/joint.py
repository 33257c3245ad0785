"""Joint last survivor cover: one rate for two lives, by the Frasier method.

The rate is the chance that the second death falls in the year, given only that one of the two was alive as it began.
So a first death changes no premium.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from treatybook.core import exact
from treatybook.core.column_sets import Integers, Texts
from treatybook.core.columns import Array, distinct, texts
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Calculation, Figure, Given, Step, Unit, Working, relabelled
from treatybook.rules.pricing.lookup import Found, as_column
from treatybook.rules.pricing.rates import RateBasis, RatedLives

FRASIER = Calculation(
    *(
        figure
        for life in (1, 2)
        for figure in (
            Figure(f"rate_{life}", f"Life {life}'s rate", Unit.number),
            Figure(
                f"alive_{life}", f"Life {life} alive at start", Unit.number, clause="the chance, on its earlier rates"
            ),
            Figure(
                f"survives_{life}",
                f"Life {life} alive at end",
                Unit.number,
                f"alive_{life} * (1 - rate_{life} / 1_000)",
            ),
        )
    ),
    Figure("floor_rate", "The floor", Unit.number, optional=True, inline=True),
    Figure("either_alive", "Either alive at start", Unit.number, "alive_1 + alive_2 - alive_1 * alive_2"),
    Figure("either_survives", "Either alive at end", Unit.number, "survives_1 + survives_2 - survives_1 * survives_2"),
    Figure(
        "joint_rate",
        "Joint rate",
        Unit.number,
        "MAX(floor_rate, IF(either_alive = 0, 1_000, 1_000 * (1 - either_survives / either_alive)))",
        "Frasier's method",
    ),
)


UNINSURABLE = Step("uninsurable", "", "uninsurable", "counts as already dead")


def last_survivor_rates(first: Iterable[Fraction], second: Iterable[Fraction]) -> list[Fraction]:
    """From each life's rates per 1,000 for years 1, 2 and so on."""
    rates, alive = [], {"alive_1": 1, "alive_2": 1}
    for rate_1, rate_2 in zip(first, second, strict=True):
        year = FRASIER.work({**alive, "rate_1": rate_1, "rate_2": rate_2, "floor_rate": 0})
        rates.append(year.value("joint_rate"))
        alive = {"alive_1": year.value("survives_1"), "alive_2": year.value("survives_2")}
    return rates


class RatedPairs(RatedLives):
    """The two lives of a joint policy."""

    sex_2: Texts
    risk_class_2: Texts
    age_2: Integers
    table_rating_2: Integers
    uninsurable: Integers  # which life is: 0, 1 or 2


class _Life(NamedTuple):
    sex: str
    risk_class: str
    age: int
    table_rating: int


class _Pair(NamedTuple):
    """An uninsurable life is None."""

    lives: tuple[_Life | None, _Life | None]
    year: int


class _Year(NamedTuple):
    alive: Fraction  # the chance of being alive as it starts
    rate: Fraction


class JointRates:
    """Joint rates on one basis. Each life's years and each pair's rate are worked out once."""

    def __init__(self, basis: RateBasis) -> None:
        self.basis = basis
        self._years: dict[_Life, list[_Year | Missing]] = {}
        self._rates: dict[_Pair, Fraction | Missing] = {}

    def given(self, pairs: RatedPairs, places: Array, size: int) -> Given:
        """A column of `size` rows, with the pairs' rates at their places."""
        rows, which = distinct(*pairs.arrays().values())
        cases = [_pair(row) for row in pairs.take(rows).rows()]
        self._work_years([case for case in cases if case not in self._rates])
        values: list[_Pair | Missing | None] = [None]
        for case in cases:
            if case not in self._rates:
                working = self._frasier(case)
                self._rates[case] = working if isinstance(working, Missing) else working.value("joint_rate")
            values.append(rate if isinstance(rate := self._rates[case], Missing) else case)
        spread = np.zeros(size, np.int64)
        spread[places] = which + 1
        return Found(values, spread).given(lambda case: Fraction(self._rates[case] if case else 0), self._steps)

    def _work_years(self, cases: list[_Pair]) -> None:
        last: dict[_Life, int] = {}
        for case in cases:
            for life in filter(None, case.lives):
                last[life] = max(last.get(life, 0), case.year)
        wanted = [
            (life, year) for life in last for year in range(len(self._years.setdefault(life, [])) + 1, last[life] + 1)
        ]
        if not wanted:
            return
        working, which = self.basis.work(_rated_lives(wanted))
        rates = exact.at_rows(working.value("rated_rate"), which)
        reasons = as_column(working.missing("rated_rate"), working.size)[which]
        for (life, _), rate, missing in zip(wanted, rates, reasons, strict=True):
            years = self._years[life]
            before = years[-1] if years else _Year(Fraction(1), Fraction(0))
            if isinstance(before, Missing):
                years.append(before)
            else:
                survival = FRASIER.work({"alive_1": before.alive, "rate_1": before.rate})
                years.append(missing or _Year(survival.value("survives_1"), rate))

    def _frasier(self, case: _Pair) -> Working | Missing:
        given: dict[str, Any] = {"floor_rate": self.basis.terms.joint_floor_per_1000}
        for number, life in enumerate(case.lives, 1):
            year = self._years[life][case.year - 1] if life else _Year(Fraction(case.year == 1), Fraction(1000))
            if isinstance(year, Missing):
                return year
            given[f"alive_{number}"] = year.alive
            given[f"rate_{number}"] = Given(year.rate, None, partial(self._life_steps, number, life, case.year))
        return FRASIER.work(given)

    def _steps(self, case: _Pair | None) -> list[Step]:
        working = self._frasier(case) if case else None
        return working.steps("joint_rate") if isinstance(working, Working) else []

    def _life_steps(self, number: int, life: _Life | None, year: int, _: int) -> list[Step]:
        if life is None:
            return [UNINSURABLE._replace(label=f"Life {number}")]
        working = self.basis.work(_rated_lives([(life, year)]))[0].row(0)
        return relabelled(working.steps(working.stands_for("rated_rate")), number)


def _pair(row: dict[str, Any]) -> _Pair:
    first, second = (_Life(*(row[name + ending] for name in _Life._fields)) for ending in ("", "_2"))
    return _Pair(
        (None if row["uninsurable"] == 1 else first, None if row["uninsurable"] == 2 else second), row["policy_year"]
    )


def _rated_lives(wanted: list[tuple[_Life, int]]) -> RatedLives:
    return RatedLives(
        sex=texts(life.sex for life, _ in wanted),
        risk_class=texts(life.risk_class for life, _ in wanted),
        age=np.array([life.age for life, _ in wanted]),
        table_rating=np.array([life.table_rating for life, _ in wanted]),
        policy_year=np.array([year for _, year in wanted]),
    )
