"""The lives that a risk study is about: listed in the study file, or read from an in-force file or the books."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from treatybook.core.problems import Refused
from treatybook.studies.findings import DataStudy, Floats
from treatybook.terms.base import AgeBasis, Code, Count, Day, Money, Number, Terms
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


class Register(Terms):
    """A company's business as the books have it on a day."""

    company: Code
    as_of: Day


class RegisterLives(Register):
    mortality: TableBySex | None = None
    mortality_pct: Number = Decimal(100)
    per_table_pct: Number = Decimal(25)
    net_of_reserves: StrictBool = True
    net_of_reinsurance: StrictBool | None = None


class PortfolioStudy(DataStudy):
    lives: tuple[Group, ...] = ()
    inforce: InForceFile | None = None
    from_register: RegisterLives | None = Field(None, alias="register")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = {"[[lives]]": self.lives, "[inforce]": self.inforce, "[register]": self.from_register}
        given = [name for name, source in sources.items() if source]
        if len(given) > 1:
            raise ValueError(f"has both {given[0]} and {given[1]}: keep one")
        if self.needs_lives() and not given:
            raise ValueError("has no lives: add [[lives]] groups, an [inforce] file, or a company's [register]")
        if self.needs_mortality() and self.from_register and not self.from_register.mortality:
            raise ValueError('[register] needs mortality: a table, such as "soa:363"')
        if self.needs_mortality() and any(group.q is None for group in self.lives):
            raise ValueError("every [[lives]] group needs q, its chance of dying in the year, such as 0.01")
        return self

    def needs_lives(self) -> bool:
        return True

    def needs_mortality(self) -> bool:
        return True

    def table_names(self) -> set[str]:
        source = self.inforce or self.from_register
        return tables_in(source.mortality if source else None)

    def is_net_of_reinsurance(self) -> bool:
        """Excess covers protect what the proportional treaties leave."""
        return True

    def listed_lives(self) -> Portfolio:
        return Portfolio(*np.array([(group.sum_at_risk, group.q or 0, group.count) for group in self.lives], float).T)
