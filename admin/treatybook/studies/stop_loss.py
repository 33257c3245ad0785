"""`study = "stop_loss"`: the price of a layer of total claims, and the layer that an experience-rated cover equals."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from treatybook.studies.claims_distribution import Distribution, claims_distribution
from treatybook.studies.findings import Chart, Exhibit, Findings, Floats, Positive, check_names
from treatybook.studies.portfolio import Amount, ClaimModel, Portfolio, PortfolioStudy
from treatybook.studies.retention import portfolio_figures, rounding_notes
from treatybook.terms.base import Code, Number, Percent, Terms

METHOD = (
    'After D. D. Solow, "Stop-Loss and Experience-Rated Life Reinsurance Covers". A layer pays its share of a '
    "year's claims above the attachment, up to the limit; its net premium is the expected payment. An "
    "experience-rated cover pays the same as a stop loss that attaches at its premium less its charge and any "
    "deficit brought forward. If only part of the gain is refunded, the rest is a cover without refund."
)


class Loading(Terms):
    """Loaded premium = (net premium + a part of the standard deviation) / (1 - expenses)."""

    deviation_pct: Number = Decimal(0)
    expense_pct: Annotated[Number, Field(lt=100)] = Decimal(0)

    def loaded(self, net: float, deviation: float) -> float:
        return (net + deviation * float(self.deviation_pct) / 100) / (1 - float(self.expense_pct) / 100)

    def __str__(self) -> str:
        return f"{self.deviation_pct}% of the standard deviation; expenses {self.expense_pct}% of the premium"


class Layer(Terms):
    name: Code
    attachment: Number | None = None
    attachment_pct: Number | None = None
    limit: Positive | None = None
    share_pct: Annotated[Percent, Field(gt=0)] = Decimal(100)
    premium: Number | None = None

    @model_validator(mode="after")
    def _attaches(self) -> Self:
        if self.attachment is None and self.attachment_pct is None:
            raise ValueError("needs attachment, or attachment_pct as a percentage of expected claims")
        return self


class ExperienceRated(Terms):
    name: Code
    premium: Positive
    charge: Number
    refund_pct: Percent = Decimal(100)
    deficit: Number = Decimal(0)

    @model_validator(mode="after")
    def _charge_within_premium(self) -> Self:
        if self.charge > self.premium:
            raise ValueError("charge is more than the premium that it comes out of: lower it")
        return self


class StopLossStudy(PortfolioStudy):
    max_per_life: Amount | None = None
    model: ClaimModel = "poisson"
    loading: Loading = Loading()
    layers: tuple[Layer, ...] = ()
    experience_rated: tuple[ExperienceRated, ...] = ()

    @model_validator(mode="after")
    def _has_covers(self) -> Self:
        if not (self.layers or self.experience_rated):
            raise ValueError("has no cover to study: add [[layers]] or [[experience_rated]]")
        check_names([*(layer.name for layer in self.layers), *(cover.name for cover in self.experience_rated)])
        return self

    def needs_lives(self) -> bool:
        priced = any(layer.premium is None or layer.attachment_pct is not None for layer in self.layers)
        return priced or bool(self.model_fields_set & {"max_per_life", "model", "loading"})


@dataclass(frozen=True)
class Cover:
    """A share of a layer and, if `non_refund_premium` is given, the other share of all claims."""

    name: str
    attachment: float
    limit: float
    share: float
    premium: float | None
    non_refund_premium: float | None = None

    def recovery(self, claims: Floats) -> Floats:
        return np.asarray(self.share * np.clip(claims - self.attachment, 0.0, self.limit))

    def cash_flow(self, claims: Floats, premium: float) -> Floats:
        """What the ceding company gains from the cover at each total of claims."""
        rest = 0.0 if self.non_refund_premium is None else (1 - self.share) * claims - self.non_refund_premium
        return np.asarray(self.recovery(claims) - premium + rest)


def equivalent_stop_loss(cover: ExperienceRated) -> Cover:
    # A deficit that outruns the premium leaves nothing to refund, whatever the claims.
    attachment = float(max(Decimal(0), cover.premium - cover.charge - cover.deficit))
    share, premium = float(cover.refund_pct) / 100, float(cover.premium)
    return Cover(cover.name, attachment, math.inf, share, share * (premium - attachment), (1 - share) * premium)


def stop_loss(study: StopLossStudy, portfolio: Portfolio | None = None) -> Findings:
    """Without a portfolio there are payoffs and equivalents, but no prices."""
    kept = portfolio.retained(study.max_per_life) if portfolio else None
    claims = claims_distribution(kept, study.model) if kept else None
    expected = kept.expected_claims if kept else 0.0
    covers = [
        Cover(
            layer.name,
            max(float(layer.attachment or 0), expected * float(layer.attachment_pct or 0) / 100),
            float(layer.limit or math.inf),
            float(layer.share_pct) / 100,
            None if layer.premium is None else float(layer.premium),
        )
        for layer in study.layers
    ] + [equivalent_stop_loss(cover) for cover in study.experience_rated]
    rows = pd.DataFrame([_terms(cover) | (_price(cover, claims, study.loading) if claims else {}) for cover in covers])

    corners = [corner for cover in covers for corner in (cover.attachment, cover.attachment + cover.limit)]
    corners = [corner for corner in corners if math.isfinite(corner)]
    top = 1.25 * max(*corners, expected, *(float(cover.premium) for cover in study.experience_rated), 1.0)
    totals = np.unique([0.0, *corners, top])
    paid = rows["premium"].fillna(rows["loaded_premium"]) if claims else rows["premium"]
    payoffs = {cover.name: cover.cash_flow(totals, premium) for cover, premium in zip(covers, paid, strict=True)}
    charts = [
        Chart("line", "Payoff to the ceding company", totals, payoffs, "Total claims", "Recoveries less premiums")
    ]
    payoff_rows = [(name, *point) for name, flows in payoffs.items() for point in zip(totals, flows, strict=True)]
    prices = ["chance_of_claim", "net_premium", "standard_deviation", "loaded_premium"] if claims else []
    places = {"chance_of_claim": 6}
    exhibits = {
        "covers": Exhibit("Each cover", rows, places, in_report=False),
        "terms": Exhibit("Each cover as a stop loss", rows.drop(columns=prices)),
        "payoff": Exhibit(
            "Payoffs", pd.DataFrame(payoff_rows, columns=["name", "claims", "cash_flow"]), in_report=False
        ),
    }
    if not (claims and kept):
        return Findings("Stop loss", METHOD, exhibits, charts)
    exhibits["prices"] = Exhibit("The price of each stop loss", rows[["name", *prices]], places)
    levels = np.linspace(claims.quantile(0.001), max(claims.quantile(0.9995), claims.step), 400)
    chances = {"Chance": 100 * claims.chance_above(levels)}
    charts.append(Chart("line", "Chance that claims exceed an amount", levels, chances, "Total claims", "Per cent"))
    assumptions = [
        ("Most counted on one life", study.max_per_life or "no limit"),
        ("Number of claims", study.model),
        ("Loading", str(study.loading)),
    ]
    notes = rounding_notes([] if claims.exact else [claims.step])
    return Findings("Stop loss", METHOD, exhibits, charts, portfolio_figures(kept), assumptions, notes)


def _terms(cover: Cover) -> dict[str, object]:
    return {
        "name": cover.name,
        "kind": "stop_loss" if cover.non_refund_premium is None else "experience_rated",
        "attachment": cover.attachment,
        "limit": cover.limit if math.isfinite(cover.limit) else math.nan,
        "share_pct": 100 * cover.share,
        "attachment_on_share": cover.share * cover.attachment,
        "premium": math.nan if cover.premium is None else cover.premium,
        "non_refund_premium": math.nan if cover.non_refund_premium is None else cover.non_refund_premium,
    }


def _price(cover: Cover, claims: Distribution, loading: Loading) -> dict[str, float]:
    net, deviation = claims.moments(cover.recovery(claims.amounts))
    return {
        "chance_of_claim": float(claims.chance_above(cover.attachment)),
        "net_premium": net,
        "standard_deviation": deviation,
        "loaded_premium": loading.loaded(net, deviation),
    }
