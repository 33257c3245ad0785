"""Exceptions in deaths and claims."""

from collections.abc import Iterator

from treatybook.core.codes import Cause
from treatybook.core.columns import marked
from treatybook.core.periods import as_date
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, how_it_ended, listed, with_policy

LONG_PENDING_DAYS = 180


def of_claims(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    policies, claims = portfolio.policies, portfolio.insured.claims
    unclaimed = policies.is_claim & ~marked(len(policies), claims.row)
    yield listed(
        policies.only("policy_key", "end_day").take(unclaimed & (policies.end_day <= day)),
        "death_without_claim",
        lambda row: f"The life died on {as_date(row['end_day'])} and this policy has no claim. It counts as pending.",
        standing=True,
    )
    yield listed(
        policies.only("policy_key", "death_day").take(policies.end_cause == Cause.died_before_issue),
        "issued_after_death",
        lambda row: f"The life died on {as_date(row['death_day'])}, before this policy was issued. It has no cover.",
    )
    told, covered = with_policy(portfolio, claims), policies.is_claim[claims.row]
    idle, on_waiver = ~covered & (claims.status != "rescinded"), policies.benefit[claims.row] == "waiver"
    yield listed(
        told.take(idle & on_waiver),
        "claim_not_covered",
        lambda row: (
            f"Claim {row['claim_id']} names a waiver, which pays nothing on a death. Name the coverage that does."
        ),
    )
    yield listed(
        told.take(idle & ~on_waiver),
        "claim_not_covered",
        lambda row: (
            f"Claim {row['claim_id']} is for a death on {as_date(row['death_day'])}, but {how_it_ended(row)}. "
            "Nothing is recovered."
        ),
    )
    yield listed(
        told.take(covered & (claims.death_day != policies.end_day[claims.row])),
        "death_dates_differ",
        lambda row: (
            f"Claim {row['claim_id']} gives the death as {as_date(row['death_day'])}; another record on the life "
            f"gives {as_date(row['end_day'])}, which is used."
        ),
    )
    yield listed(
        told.take((claims.status == "pending") & (day - claims.status_day > LONG_PENDING_DAYS)),
        "claim_long_pending",
        lambda row: f"Claim {row['claim_id']} has been pending since {as_date(row['status_day'])}.",
        standing=True,
    )
