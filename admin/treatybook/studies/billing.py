"""Billing's own formulas, worked on standard single lives year by year, so that a study cannot drift from a close."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array
from treatybook.formulas.figures import Unit
from treatybook.rules.pricing.figures import CESSION_FIGURES
from treatybook.rules.pricing.rates import RATES
from treatybook.studies.findings import Floats
from treatybook.terms.clause import key_value
from treatybook.terms.clauses.allowances import Allowances
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.treaty import Treaty


class _Years(NamedTuple):
    """What the clauses' keys are read from."""

    treaty: Treaty
    policy_year: Array


def rate_age(terms: Premium, sex: Any, issue_age: int) -> int:
    return int(RATES.work({"issue_age": issue_age, "setback": terms.setback_years.get(sex, 0)}).value("rate_age"))


class Billed:
    """A year's billing in each policy year, which is the last axis of every array.

    `amounts` has `ceded`, `face` and `reserve_per_1000`; under YRT `table_rate`, with any `class_pct` and
    `scheduled_per_1000`, or what the treaty's formulas give; and under coinsurance `annual_premium`. With
    `to_the_cent`, the floats are read as the decimals that they print as, and money is rounded as a close rounds it.
    """

    def __init__(
        self,
        premium: Premium,
        amounts: Mapping[str, Floats | float],
        allowances: Allowances | None = None,
        to_the_cent: bool = False,
    ) -> None:
        self._shape = np.broadcast_shapes(*map(np.shape, amounts.values()))
        years = np.broadcast_to(np.arange(1, self._shape[-1] + 1), self._shape).ravel()
        read = _as_decimals if to_the_cent else exact.from_floats
        given: dict[str, Any] = {name: read(np.broadcast_to(one, self._shape).ravel()) for name, one in amounts.items()}
        year_pct = key_value(premium.year_pct, Unit.percent, lambda: years)
        given["single_extra_rate"] = 0
        if "table_rate" in given or "by_formula" in given:
            rated = {"is_rated": "rated_by_formula" in given and years <= (premium.rating_years or years)}
            flags = {"has_formula": "by_formula" in given, "has_rated_formula": True, **rated}
            rates = RATES.work({"class_pct": 1, "year_pct": year_pct, **flags, **given}, len(years))
            given |= {"standard_rate": rates.value("standard_rate"), "single_extra_rate": rates.value("extra_rate")}
        given |= {
            "has_stated_benefit": False,
            **dict.fromkeys(("decreases", "deducts_account", "is_reported", "is_joint"), False),
            "flat_extra_rate": 0,
            "is_whole_pool": True,
            **dict.fromkeys(("instalments", "share"), 1),
            "original_face": given["face"],
            "all_ceded": given["ceded"],
            **dict.fromkeys(("is_coinsurance", "shares_premium"), "annual_premium" in given),
            "is_paying": True,
            "deducts_reserve": (years > premium.ignore_reserve_years) & (premium.nar != "level"),
        }
        treaty = Treaty.model_construct(premium=premium, allowances=allowances or Allowances())
        self._working = CESSION_FIGURES.work(given, len(years), _Years(treaty, years), rounding=to_the_cent)

    def __getitem__(self, figure: str) -> Floats:
        return self._working.floats(figure).reshape(self._shape)


def _as_decimals(values: Floats) -> exact.Numbers:
    return exact.fractions([Fraction(Decimal(f"{value:.15g}")) for value in values.tolist()])
