"""The lives that a risk study is about: listed in groups in the study file, or read from an in-force file."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from treatybook.problems import Refused
from treatybook.studies.findings import DataStudy, Floats
from treatybook.terms.base import AgeBasis, Count, Day, Money, Number, Terms
from treatybook.terms.cost import TableBySex
from treatybook.terms.plan import tables_in

Amount = Annotated[Money, Field(gt=0)]
ClaimModel = Literal["poisson", "binomial"]


@dataclass(frozen=True, eq=False)
class Portfolio:
    """For each life, or group of `count` like lives: its sum at risk and its chance of dying in the year."""

    sum_at_risk: Floats
    q: Floats
    count: Floats

    def __post_init__(self) -> None:
        if not (self.sum_at_risk.shape == self.q.shape == self.count.shape and self.q.ndim == 1):
            raise Refused("The sums at risk and the rates of mortality differ in number", "Give one of each a life.")
        if not (np.isfinite(self.sum_at_risk) & (self.sum_at_risk >= 0) & (self.q >= 0) & (self.q <= 1)).all():
            raise Refused("A sum at risk or a q is impossible", "Give sums of at least 0, and q from 0 to 1.")
        if not self.sum_at_risk @ self.count > 0:
            raise Refused("There are no lives with a sum at risk", "Give at least one.")

    @classmethod
    def of_lives(cls, sum_at_risk: Sequence[float] | Floats, q: Sequence[float] | Floats) -> Self:
        return cls(np.asarray(sum_at_risk, float), np.asarray(q, float), np.ones(len(q)))

    def retained(self, retention: Decimal | float | None) -> "Portfolio":
        if retention is None:
            return self
        return Portfolio(np.minimum(self.sum_at_risk, float(retention)), self.q, self.count)

    @property
    def lives(self) -> int:
        return int(self.count.sum())

    @property
    def total_at_risk(self) -> float:
        return float(self.sum_at_risk @ self.count)

    @property
    def expected_claims(self) -> float:
        return float(self.sum_at_risk @ (self.q * self.count))


class Group(Terms):
    count: Annotated[Count, Field(ge=1)] = 1
    sum_at_risk: Amount
    q: Annotated[Number, Field(le=1)] | None = None


class InForceFile(Terms):
    file: str
    amount_column: str = "sum_at_risk"
    mortality: TableBySex | None = None
    mortality_pct: Number = Decimal(100)
    per_table_pct: Number = Decimal(25)
    as_of: Day | None = None
    age_basis: AgeBasis = "nearest"

    @model_validator(mode="after")
    def _table_keys_have_a_table(self) -> Self:
        idle = sorted(self.model_fields_set & {"per_table_pct", "as_of", "age_basis"})
        if idle and not self.mortality:
            raise ValueError(f"{idle[0]} is only for looking up a table: add mortality, or remove it")
        return self


class PortfolioStudy(DataStudy):
    lives: tuple[Group, ...] = ()
    inforce: InForceFile | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.lives and self.inforce:
            raise ValueError("has both [[lives]] and [inforce]: keep one")
        if self.needs_lives() and not (self.lives or self.inforce):
            raise ValueError("has no lives: add [[lives]] groups, or an [inforce] file")
        if self.needs_mortality() and any(group.q is None for group in self.lives):
            raise ValueError("every [[lives]] group needs q, its chance of dying in the year, such as 0.01")
        return self

    def needs_lives(self) -> bool:
        return True

    def needs_mortality(self) -> bool:
        return True

    def table_names(self) -> set[str]:
        return tables_in(self.inforce.mortality if self.inforce else None)

    def listed_lives(self) -> Portfolio:
        return Portfolio(*np.array([(group.sum_at_risk, group.q or 0, group.count) for group in self.lives], float).T)
