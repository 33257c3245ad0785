"""Exceptions in how the risk on a life is shared."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.columns import BLANK, Columns, summed
from treatybook.core.periods import DAWN
from treatybook.core.text import money
from treatybook.formulas.own import with_values
from treatybook.rules.ceding.excess import excess
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import ABOVE_RETENTION, OVER_JUMBO_LIMIT, Findings, listed, with_policy
from treatybook.rules.pricing.at_risk import AtRisk, in_force_at_risk, whole_policies, with_at_risk
from treatybook.rules.pricing.figures import work
from treatybook.terms.clauses.premium import Premium


def of_sharing(portfolio: Portfolio, day: int, in_force: AtRisk | None) -> Iterator[Findings]:
    yield from _retention(portfolio, day)
    yield _unshared(portfolio, day)
    yield from _over_insured(portfolio, day, in_force)
    yield from _over_recovered(portfolio, day)
    yield from _placements(portfolio)


def _retention(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    allocation, above = portfolio.allocation, excess(portfolio, day)
    told = with_policy(portfolio, above)

    def remedy(ended: int) -> str:
        if ended == BLANK:
            return "It needs facultative cover."
        return (
            f"Reinsurance has come back from {allocation.treaties[ended].code}. Cede it again, or raise the retention."
        )

    yield listed(
        told,
        ABOVE_RETENTION,
        lambda row: (
            f"The company keeps {money(row['kept_cents'])}, which is {money(row['above_cents'])} above the "
            f"{money(row['kept_cents'] - row['above_cents'])} of retention left on the life. {remedy(row['ended'])}"
        ),
        standing=True,
    )
    elsewhere, limits = allocation.insured_elsewhere[above.row], allocation.limits["jumbo_limit"][above.row]
    entries = allocation.tests.holding(above.row, day)
    tested, entries = np.flatnonzero(entries != BLANK), entries[entries != BLANK]
    elsewhere[tested] = (
        allocation.tests.life.insured[entries] + portfolio.policies.other_insurance_cents[above.row[tested]]
    )
    limits[tested] = allocation.tests.jumbo_limit[entries]
    total = above.face_cents + elsewhere
    for column, (treaty, limit) in enumerate(zip(allocation.treaties, limits.T, strict=True)):
        jumbo = told.plus(total=total, limit=limit, treaty=treaty.code)
        yield listed(
            jumbo.take(allocation.offered[above.row, column] & (total > limit) & (above.ended != column)),
            OVER_JUMBO_LIMIT,
            lambda row: (
                f"Insurance on the life comes to {money(row['total'])}, over the jumbo limit of "
                f"{money(row['limit'])} in {row['treaty']}. Offer it facultatively."
            ),
            standing=True,
        )


def _unshared(portfolio: Portfolio, day: int) -> Findings:
    faults = portfolio.faults.take(
        (portfolio.faults.day <= day) & (day < portfolio.policies.end_day[portfolio.faults.row])
    )
    treaties = [treaty.code for treaty in portfolio.allocation.treaties]
    return listed(
        with_policy(portfolio, faults),
        "not_shared_out",
        lambda row: f"What {treaties[row['column']]} takes is not known: {with_values(row['why'])}.",
        standing=True,
    )


def _over_insured(portfolio: Portfolio, day: int, in_force: AtRisk | None) -> Iterator[Findings]:
    """No key can put more at risk than is ceded. A formula can, and rightly so only if the death benefit has risen."""
    if not any(block.treaty.premium.at_risk for block in portfolio.blocks):
        return
    in_force, stages = in_force_at_risk(portfolio, day) if in_force is None else in_force, portfolio.stages
    known = in_force.take(~in_force.missing_rate.astype(bool))
    at_risk = summed(len(stages), known.stage, known.at_risk_cents)
    if len(above := np.flatnonzero(at_risk > stages.all_ceded_cents)):
        benefit = work(whole_policies(portfolio, above, day, Premium(nar="level"))).cents("death_benefit")
        most = stages.all_ceded_cents[above] + np.maximum(benefit - stages.face_cents[above], 0)
        told = Columns(row=stages.row[above], at_risk=at_risk[above], most=most)
        yield listed(
            # Each cession's amount is rounded apart.
            with_policy(portfolio, told.take(at_risk[above] > most + np.bincount(known.stage)[above])),
            "at_risk_above_benefit",
            lambda row: (
                f"The treaties' formulas put {money(row['at_risk'])} at risk, though the death benefit less what is "
                f"retained is only {money(row['most'])}. Check [premium] at_risk, and the policy's death_benefit."
            ),
            standing=True,
        )


def _over_recovered(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    """Where a treaty has its own schedule or formula, the reinsurers together may owe more than a death costs."""
    policies, stages = portfolio.policies, portfolio.stages
    died = np.where(policies.is_claim & (policies.end_day <= day), policies.end_day, DAWN)
    premiums = (block.treaty.premium for block in portfolio.blocks)
    if (died == DAWN).all() or not any(one.at_risk or one.nar == "schedule" for one in premiums):
        return
    spans = ((block, block.on(died)) for block in portfolio.blocks)
    known = AtRisk.stacked(with_at_risk(portfolio, block, dead, died[dead.row]) for block, dead in spans if len(dead))
    known = known.take(~known.missing_rate.astype(bool))
    each = known.plus(cessions=1).totals(["stage"], ["at_risk_cents", "cessions"])
    if len(each):
        whole = work(whole_policies(portfolio, each["stage"], died[stages.row[each["stage"]]], Premium(nar="level")))
        told = each.plus(benefit=whole.cents("death_benefit"))
        yield listed(
            with_policy(portfolio, told.take(each["at_risk_cents"] > told["benefit"] + each["cessions"])),
            "at_risk_above_benefit",
            lambda row: (
                f"The treaties had {money(row['at_risk_cents'])} at risk at the death, but the death benefit is only "
                f"{money(row['benefit'])}, so they pay more than the company does. Check [premium] run_off or at_risk."
            ),
        )


def _placements(portfolio: Portfolio) -> Iterator[Findings]:
    allocation, facultative = portfolio.allocation, portfolio.insured.facultative
    for column, treaty in enumerate(allocation.treaties):
        placed = facultative.take(facultative.treaty == treaty.code)
        taken = allocation.facultative[placed.row, column]
        told = with_policy(portfolio, placed.plus(taken=taken))
        yield listed(
            told.take((taken < placed.amount_cents) & ~allocation.successions.is_part[placed.row]),
            "over_treaty_limit",
            lambda row: (
                f"{row['treaty']} is bound for only {money(row['taken'])} of the {money(row['amount_cents'])} offered."
            ),
        )
        yield listed(
            told.take(~allocation.fits[placed.row, column] & (not treaty.cover.is_automatic)),
            "outside_conditions",
            lambda row: f"The policy is ceded to {row['treaty']} though it is outside that treaty's conditions.",
        )
        rows = np.flatnonzero(allocation.unadvised[:, column])
        yield listed(
            with_policy(portfolio, Columns(row=rows, taken=allocation.unadvised[rows, column], treaty=treaty.code)),
            "death_before_advice",
            lambda row: f"The life died before a cession was advised. {row['treaty']} takes {money(row['taken'])}.",
        )
