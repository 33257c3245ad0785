"""`study = "retention"`: retained claims, and the free reserves that they need, at several retentions."""

from decimal import Decimal
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from treatybook.studies.claims_distribution import Distribution, claims_distribution
from treatybook.studies.findings import Chart, Exhibit, Findings, Floats
from treatybook.studies.portfolio import Amount, ClaimModel, Portfolio, PortfolioStudy
from treatybook.terms.base import Number

METHOD = (
    "After Appendix 1 of I. C. Smart, Life Reinsurance, 1970. Each life's sum at risk is cut to the retention, and the "
    "distribution of one year's retained claims is worked out in full, with lives independent. Free reserves are "
    "the claims that will not be exceeded at the confidence, less the expected claims, which premiums pay for."
)
_PERCENTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999)


class RetentionStudy(PortfolioStudy):
    retentions: tuple[Amount, ...] = Field(min_length=1, max_length=20)
    confidence_pct: Annotated[Number, Field(ge=50, le=Decimal("99.9999"))] = Decimal(99)
    model: ClaimModel = "poisson"
    reinsurance_loading_pct: Number | None = None

    def is_net_of_reinsurance(self) -> bool:
        """The retentions studied stand in for the real one."""
        return False


def retention(study: RetentionStudy, portfolio: Portfolio) -> Findings:
    confidence = float(study.confidence_pct) / 100
    limits = sorted(set(study.retentions))
    lines, spread, tails, steps = [], [], {}, []
    excess = np.zeros(0)
    # The highest retention has the longest tail, and sets the chart's scale.
    for limit in reversed(limits):
        kept = portfolio.retained(limit)
        claims = claims_distribution(kept, study.model)
        expected, worst = kept.expected_claims, claims.quantile(confidence)
        lines.append(
            {
                "retention": float(limit),
                "lives_above": int(portfolio.count[portfolio.sum_at_risk > float(limit)].sum()),
                "retained_at_risk": kept.total_at_risk,
                "expected_claims": expected,
                "standard_deviation": claims.moments(claims.amounts)[1],
                "claims_at_confidence": worst,
                "free_reserves": max(0.0, worst - expected),
                "tail_mean": claims.tail_mean(confidence),
                "expected_ceded": portfolio.expected_claims - expected,
            }
        )
        spread.append(_spread(claims).assign(retention=float(limit)))
        if not len(excess):
            excess = np.linspace(0, max(claims.quantile(max(0.999, confidence)) - expected, 1.0), 400)
        tails[f"{limit:,}"] = 100 * claims.chance_above(expected + excess)
        steps += [] if claims.exact else [claims.step]
    rows = pd.DataFrame(lines[::-1])
    bars = {"Free reserves": rows["free_reserves"]}
    if study.reinsurance_loading_pct is not None:
        rows["reinsurance_cost"] = rows["expected_ceded"] * float(study.reinsurance_loading_pct) / 100
        bars["Cost of reinsurance a year"] = rows["reinsurance_cost"]
    distribution = pd.concat(spread[::-1], ignore_index=True)[["retention", "claims", "probability", "cumulative"]]
    return Findings(
        "Retention",
        METHOD,
        {
            "retentions": Exhibit("Each retention", rows, dict.fromkeys(rows.columns, 0 if limits[0] >= 1000 else 2)),
            "distribution": Exhibit(
                "Distribution of retained claims", distribution, {"probability": 6, "cumulative": 6}
            ),
        },
        [
            Chart("bar", f"Free reserves at {study.confidence_pct}% confidence", list(tails)[::-1], bars, "Retention"),
            Chart(
                "line",
                "Chance of a worse year, by retention",
                excess,
                dict(reversed(tails.items())),
                "Retained claims above those expected",
                "Per cent",
            ),
        ],
        portfolio_figures(portfolio),
        [("Confidence", f"{study.confidence_pct}%"), ("Number of claims", study.model)],
        rounding_notes(steps),
    )


def portfolio_figures(portfolio: Portfolio) -> list[tuple[str, object]]:
    return [
        ("Lives", portfolio.lives),
        ("Sum at risk", round(portfolio.total_at_risk)),
        ("Expected claims a year", round(portfolio.expected_claims)),
    ]


def rounding_notes(steps: list[float]) -> list[str]:
    if not steps:
        return []
    return [f"Sums at risk were rounded to steps of {max(steps):,.2f} or finer, keeping expected claims unchanged."]


def _spread(claims: Distribution) -> pd.DataFrame:
    """Every likely total if there are few, else percentiles. A row's probability is of claims since the row before."""
    totals: Floats = claims.amounts[claims.chances >= 5e-5]
    if not 0 < len(totals) <= 25 or claims.chances[claims.chances >= 5e-5].sum() < 0.999:
        totals = np.unique([claims.quantile(level) for level in _PERCENTILES])
    cumulative = 1 - claims.chance_above(totals)
    return pd.DataFrame({"claims": totals, "probability": np.diff(cumulative, prepend=0.0), "cumulative": cumulative})
