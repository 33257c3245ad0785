"""`study = "strain"`: the first year's cash and valuation strain, with and without a financing quota share."""

from decimal import Decimal
from typing import Self

import pandas as pd
from pydantic import Field, model_validator

from treatybook.studies.findings import Chart, Exhibit, Findings, Positive, Study, check_names
from treatybook.terms.base import Code, Number, Percent, Terms

METHOD = (
    "After section 3.4 of I. C. Smart, Life Reinsurance, 1970. Cash is the first year's premium less commission and "
    "expenses; the valuation result also sets up the reserve. Under a quota share the reinsurer takes its part of the "
    "premium and the reserve, and pays an allowance in place of commission. A negative figure is a strain. The "
    "reinsurer earns the financing back from later premiums, which are not shown."
)
_ZERO = Decimal(0)


class Product(Terms):
    """One policy in its first year. Percentages are of the premium; amounts per 1,000 are of the sum assured."""

    name: Code
    sum_assured: Positive
    premium: Number
    commission_pct: Number = _ZERO
    commission_per_1000: Number = _ZERO
    expenses: Number = _ZERO
    reserve: Number = _ZERO
    quota_pct: Percent = _ZERO
    allowance_pct: Number = _ZERO
    allowance_per_1000: Number = _ZERO
    sums_written: Positive | None = None

    @model_validator(mode="after")
    def _allowance_has_a_quota(self) -> Self:
        if (self.allowance_pct or self.allowance_per_1000) and not self.quota_pct:
            raise ValueError("has an allowance but cedes nothing: add quota_pct")
        return self


class StrainStudy(Study):
    products: tuple[Product, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        check_names(product.name for product in self.products)
        return self


def strain(study: StrainStudy) -> Findings:
    lines = []
    for product in study.products:
        thousands, quota = product.sum_assured / 1000, product.quota_pct / 100
        commission = product.premium * product.commission_pct / 100 + thousands * product.commission_per_1000
        allowance = product.premium * product.allowance_pct / 100 + thousands * product.allowance_per_1000
        gross = product.premium, -commission, -product.expenses, -product.reserve
        ceded = quota * product.premium, -quota * allowance, _ZERO, -quota * product.reserve
        net = tuple(whole - part for whole, part in zip(gross, ceded, strict=True))
        policies = (product.sums_written or product.sum_assured) / product.sum_assured
        for account, (*flows, reserve) in {"gross": gross, "reinsurer": ceded, "net": net}.items():
            cash = sum(flows, _ZERO)
            figures = *flows, cash, reserve, cash + reserve, cash * policies, (cash + reserve) * policies
            lines.append((product.name, account, *map(float, figures)))
    columns = ["premium", "commission", "expenses", "cash", "reserve", "strain", "total_cash", "total_strain"]
    rows = pd.DataFrame(lines, columns=["product", "account", *columns])
    sides = {"Without reinsurance": rows[rows["account"] == "gross"], "With it": rows[rows["account"] == "net"]}
    names = [product.name for product in study.products]
    without, with_it = (float(side["total_strain"].sum()) for side in sides.values())
    return Findings(
        "New-business strain",
        METHOD,
        {"strain": Exhibit("One policy, and in total for the sums written", rows)},
        [
            Chart("bar", title, names, {label: side[column] for label, side in sides.items()})
            for column, title in (("total_strain", "First-year valuation result"), ("total_cash", "First-year cash"))
        ],
        [("Result without reinsurance", without), ("With reinsurance", with_it), ("Financing", with_it - without)],
        [
            (product.name, f"{product.quota_pct}% ceded of {product.sums_written or product.sum_assured:,} written")
            for product in study.products
        ],
    )
