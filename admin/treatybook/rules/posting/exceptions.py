"""What a person should look at. Nothing here changes an amount."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.column_sets import Flags, Integers, Stored, Texts
from treatybook.core.columns import BLANK, Columns, lowest, marked, summed, texts
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import money, words
from treatybook.formulas.own import with_values
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history import disability
from treatybook.rules.pricing.at_risk import AtRisk, in_force_at_risk, whole_policies
from treatybook.rules.pricing.figures import work
from treatybook.terms.clauses.premium import Premium

LONG_PENDING_DAYS = 180
MOST_PREMIUMS_WAIVED = 2  # times the policy's own, above which an amount waived is taken for a slip
# These can stand for years on many policies, so the books store each once, until it ends.
CARRIED = ABOVE_RETENTION, OVER_JUMBO_LIMIT = "above_retention", "over_jumbo_limit"


class Exceptions(Stored):
    stored_in = "exception"
    policy_key: Integers  # BLANK for one that concerns no single policy
    share_key: Integers  # BLANK unless it concerns one reinsurer
    code: Texts
    message: Texts


class Findings(Exceptions):
    standing: Flags  # it lasts until someone acts; the rest are worth listing only when they are news


def exceptions(portfolio: Portfolio, day: int, in_force: AtRisk | None = None) -> Findings:
    """`in_force` saves working out again what is at risk that day."""
    found = [
        *_retention(portfolio, day),
        _unshared(portfolio, day),
        *_over_insured(portfolio, day, in_force),
        *_claims(portfolio, day),
        *_idle_transactions(portfolio),
        *_riders(portfolio),
        *_amounts_waived(portfolio, day),
        *_placements(portfolio),
    ]
    return Findings.stacked(found)


def listed(rows: Columns, code: str, message: Callable[[dict[str, Any]], str], standing: bool = False) -> Findings:
    """Rows have `policy_key`, and `share_key` if the exception concerns one reinsurer."""
    messages = texts(map(message, rows.rows()))
    return Findings.of(
        rows, Columns(share_key=np.full(len(rows), BLANK)), code=code, message=messages, standing=standing
    )


def _with_policy(portfolio: Portfolio, rows: Columns) -> Columns:
    """With what a message may say of each row's policy."""
    return rows.plus(**portfolio.policies.only("policy_key", "end_day", "end_cause").take(rows["row"]).arrays())


def _ended(row: dict[str, Any]) -> str:
    return f"cover ended on {as_date(row['end_day'])} ({words(Cause(row['end_cause']).name)})"


def _retention(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    allocation, stages = portfolio.allocation, portfolio.stages_in_force(day)
    kept = stages.face_cents - stages.all_ceded_cents
    available = allocation.available_retention[stages.row] + stages.withdrawn_cents
    is_above = (kept > available) & ~np.isin(stages.row, portfolio.faults.row)
    above = stages.take(is_above)
    told = _with_policy(portfolio, Columns(row=above.row, kept=kept[is_above], available=available[is_above]))
    yield listed(
        told,
        ABOVE_RETENTION,
        lambda row: (
            f"The company keeps {money(row['kept'])}, which is {money(row['kept'] - row['available'])} above the "
            f"{money(row['available'])} of retention left on the life. It needs facultative cover."
        ),
        standing=True,
    )
    total = above.face_cents + allocation.insured_elsewhere[above.row]
    for column, treaty in enumerate(allocation.treaties):
        limit = allocation.limits["jumbo_limit"][above.row, column]
        jumbo = told.plus(total=total, limit=limit, treaty=treaty.code)
        yield listed(
            jumbo.take(allocation.offered[above.row, column] & (total > limit)),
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
        _with_policy(portfolio, faults),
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
            _with_policy(portfolio, told.take(at_risk[above] > most + np.bincount(known.stage)[above])),
            "at_risk_above_benefit",
            lambda row: (
                f"The treaties' formulas put {money(row['at_risk'])} at risk, though the death benefit less what is "
                f"retained is only {money(row['most'])}. Check [premium] at_risk, and the policy's death_benefit."
            ),
            standing=True,
        )


def _claims(portfolio: Portfolio, day: int) -> Iterator[Findings]:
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
    told, covered = _with_policy(portfolio, claims), policies.is_claim[claims.row]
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
            f"Claim {row['claim_id']} is for a death on {as_date(row['death_day'])}, but {_ended(row)}. "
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


def _idle_transactions(portfolio: Portfolio) -> Iterator[Findings]:
    insured, policies, records = portfolio.insured, portfolio.policies, portfolio.insured.transactions
    kind, day, lapses = records.type, records.effective_day, insured.of_type("lapse")
    lapsed = lowest(len(policies), lapses.row, lapses.effective_day, NEVER)
    never_lapsed = (kind == "reinstatement") & (
        np.minimum(lapsed[records.row], lapsed[policies.base[records.row]]) > day
    )
    no_account = (kind == "account_value") & ~insured.by_plan(
        [plan.kind == "universal_life" for plan in insured.plans]
    )[records.row]
    too_late = day > policies.end_day[records.row]
    too_late[too_late] = [one not in ("not_taken", "renumber", *disability.TYPES) for one in kind[too_late]]
    # A reinstatement dated after a death still undoes the lapse before that death.
    too_late &= (kind != "reinstatement") | ~np.isin(policies.end_cause[records.row], (Cause.death, Cause.base_ended))
    reasons: list[tuple[Any, Callable[[dict[str, Any]], str]]] = [
        (never_lapsed, lambda _: "there is no lapse on or before it"),
        (no_account, lambda _: "the plan is not universal life"),
        (too_late & ~never_lapsed & ~no_account, _ended),
    ]
    for idle, why in reasons:
        rows = _with_policy(portfolio, records.take(idle))
        yield listed(rows.plus(why=texts(map(why, rows.rows()))), "no_effect", _changes_nothing)
    yield listed(portfolio.waived.idle, "no_effect", _changes_nothing)


def _changes_nothing(row: dict[str, Any]) -> str:
    return f"The {words(row['type'])} of {as_date(row['effective_day'])} changes nothing: {row['why']}."


def _riders(portfolio: Portfolio) -> Iterator[Findings]:
    policies, rows = portfolio.policies, portfolio.insured.riders
    rows = rows[policies.end_day[rows] <= policies.issue_day[rows]]
    riders, bases = policies.take(rows), policies.take(policies.base[rows])
    cancelled = np.isin(riders.end_cause, (Cause.not_taken, Cause.rescinded, Cause.died_before_issue))
    yield listed(
        bases.replace(policy_key=riders.policy_key).take((bases.end_day < riders.issue_day) & ~cancelled),
        "issued_after_base",
        lambda row: f"The base's {_ended(row)}, before this rider was issued. It has no cover.",
    )


def _amounts_waived(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    policies, found = portfolio.policies, portfolio.waived.disabilities
    found = found.take((found.from_day <= day) & (day < found.to_day))
    found = found.take(policies.annual_premium_cents[found.base] != BLANK)
    if not len(found):
        return
    priced = (policies.annual_premium_cents != BLANK) & (policies.issue_day <= day)
    premiums = summed(len(policies), policies.base[priced], policies.annual_premium_cents[priced])[found.base]
    was, face = policies.face_cents[found.base], portfolio.insured.face_on(found.base, day)
    yearly = disability.yearly_amounts(policies, found)
    told = _with_policy(portfolio, found.plus(yearly=yearly, premiums=premiums, was=was, face=face))
    yield listed(
        told.take((found.amount_cents == BLANK) & (face != was)),
        "amount_waived",
        lambda row: (
            f"The disability of {as_date(row['from_day'])} has no amount, so the base's annual premium of "
            f"{money(row['yearly'])} is waived. That was for a face of {money(row['was'])}, which is now "
            f"{money(row['face'])}. Give the disability the yearly amount that is really waived."
        ),
        standing=True,
    )
    yield listed(
        told.take(yearly > premiums * MOST_PREMIUMS_WAIVED),
        "amount_waived",
        lambda row: (
            f"The disability of {as_date(row['from_day'])} waives {money(row['yearly'])} a year, but the premiums of "
            f"all the policy's coverages come to {money(row['premiums'])}. Its amount should be a year's premium."
        ),
        standing=True,
    )


def _placements(portfolio: Portfolio) -> Iterator[Findings]:
    allocation, facultative = portfolio.allocation, portfolio.insured.facultative
    for column, treaty in enumerate(allocation.treaties):
        placed = facultative.take(facultative.treaty == treaty.code)
        taken = allocation.facultative[placed.row, column]
        told = _with_policy(portfolio, placed.plus(taken=taken))
        yield listed(
            told.take(taken < placed.amount_cents),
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
            _with_policy(portfolio, Columns(row=rows, taken=allocation.unadvised[rows, column], treaty=treaty.code)),
            "death_before_advice",
            lambda row: f"The life died before a cession was advised. {row['treaty']} takes {money(row['taken'])}.",
        )
