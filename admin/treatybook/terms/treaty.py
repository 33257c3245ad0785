"""A treaty between one ceding company and a pool of reinsurers."""

from typing import Literal, Self

from pydantic import Field, model_validator

from treatybook.terms.base import Code, Count, Terms
from treatybook.terms.clauses import Allowances, Cover, Premium, Reinsurer, check_pool
from treatybook.terms.plan import tables_in
from treatybook.terms.profit import ProfitCommission

_COINSURANCE_PREMIUM_KEYS = {"mode", "policy_fee"}


class TreatyHeader(Terms):
    code: Code
    name: str = ""
    company: Code
    basis: Literal["yrt", "coinsurance"]
    priority: Count = 1


class Treaty(Terms):
    header: TreatyHeader = Field(alias="treaty")
    reinsurers: tuple[Reinsurer, ...] = Field(min_length=1)
    cover: Cover
    premium: Premium = Premium()
    allowances: Allowances = Allowances()
    profit_commission: ProfitCommission | None = None

    @model_validator(mode="after")
    def _fits_the_basis(self) -> Self:
        check_pool(self.reinsurers)
        if self.basis == "yrt" and self.premium.rates is None:
            raise ValueError('a YRT treaty needs [premium] rates: a table\'s name, or such as "soa:363"')
        foreign = sorted(self.premium.model_fields_set - _COINSURANCE_PREMIUM_KEYS)
        if self.is_coinsurance and foreign:
            raise ValueError(
                f"[premium] {', '.join(foreign)} cannot apply to coinsurance, which shares the policy's own "
                "annual_premium and uses only mode and policy_fee: remove it"
            )
        return self

    @property
    def code(self) -> str:
        return self.header.code

    @property
    def basis(self) -> str:
        return self.header.basis

    @property
    def is_coinsurance(self) -> bool:
        return self.basis == "coinsurance"

    def reinsurer_codes(self) -> list[str]:
        return [reinsurer.code for reinsurer in self.reinsurers]

    def table_names(self) -> set[str]:
        return tables_in(self.premium.rates)
