"""What the company bears itself once all proportional cover has paid: its claims, and its amounts in force."""

from decimal import Decimal

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Days, Flags, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, lowest, picked, summed
from treatybook.core.periods import NEVER, Period, as_date
from treatybook.formulas.figures import Calculation, Figure, Given, Unit, money
from treatybook.rules.accounts.measures import BatchCessions, Lookups
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.context import CloseContext
from treatybook.rules.history.cover import life_death_days
from treatybook.rules.pricing.at_risk import AtRisk, in_force_at_risk, whole_policies
from treatybook.rules.pricing.figures import work
from treatybook.rules.pricing.lookup import as_column
from treatybook.rules.pricing.position import Recoveries, recoveries, whole_claims
from treatybook.rules.pricing.schedule import Window
from treatybook.terms.base import cents
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.programme import Share
from treatybook.terms.treaty import Treaty

RETAINED = Calculation(
    Figure("whole", "The sum assured, or the amount payable", Unit.money),
    Figure("reinsured", "What the cessions bear of it", Unit.money),
    Figure("retained", "Retained", Unit.money, "MAX(whole - reinsured, 0)", "rule 16"),
)


class RetainedClaims(ColumnSet):
    life: Integers  # a lasting number for the life that died
    day: Days
    first_life: Integers  # on a joint policy, the one that died first; else BLANK
    first_day: Days  # of that death
    retained_cents: Cents
    event_id: Texts
    cause: Texts
    opening: Flags  # as the opening position had it


class RetainedInForce(ColumnSet):
    """A policy in force. A joint policy counts under its first life."""

    row: Integers
    stage: Integers
    life: Integers
    retained_cents: Cents
    life_cents: Cents  # retained on all the life's policies
    covered_cents: Cents  # and how much of that is covered


def retained_claims(batch: BatchCessions, treaty: Treaty) -> RetainedClaims:
    """The paid claims on deaths since 1 January of the first year accounted for.

    Where the accounts start inside a year, those that the opening position held are given again.
    """
    since = batch.context.calendar.first.within("year").first_day
    views = [(batch.now, False), *([(batch.opening, True)] if since < batch.context.accounts_from else [])]
    return RetainedClaims.stacked(_paid(batch, treaty, seen, since, opening) for seen, opening in views)


def _is_covered(seen: Portfolio, treaty: Treaty) -> Array:
    """A stop loss is measured against the mortality of life cover. A catastrophe is an accident, and costs both."""
    return seen.insured.insures("life", "accidental_death") if treaty.catastrophe else seen.insured.insures("life")


def _paid(batch: BatchCessions, treaty: Treaty, seen: Portfolio, since: int, opening: bool) -> RetainedClaims:
    policies, claims = seen.policies, seen.insured.claims
    is_paid = (claims.decision == "paid") & (policies.is_claim & _is_covered(seen, treaty))[claims.row]
    died = policies.death_day[claims.row]
    claims = claims.take(is_paid & (died >= max(since, treaty.takeover_day)) & (died < treaty.end_day))
    rows, days = claims.row, policies.death_day[claims.row]
    shared = recoveries(seen, Window(np.full(len(policies), since), batch.context.last_day))
    payable = Given(*whole_claims(seen, claims).read("insured_payable"))
    retained, missing = _net_of(seen, rows, payable, shared, shared.claim_cents)
    paid = RetainedClaims.of(claims, _lives_that_died(seen, rows), day=days, retained_cents=retained, opening=opening)
    return paid.take(is_priced(batch, treaty, seen, rows, days, missing))


def _lives_that_died(seen: Portfolio, rows: Array) -> Columns:
    """A joint policy's is the second to die. Lives are numbered afresh in each batch, so each gets a lasting number."""
    policies, died = seen.policies, life_death_days(seen.insured)
    joint = policies.take(policies.life_2 != BLANK)
    places = np.append(policies.life, joint.life_2), np.append(policies.policy_key * 2, joint.policy_key * 2 + 1)
    numbers, one, other = lowest(len(died), *places, 2**62), policies.life[rows], policies.life_2[rows]
    is_later = (other != BLANK) & (picked(died, other, 0) > died[one])
    first, last = np.where(is_later, one, other), np.where(is_later, other, one)
    return Columns(life=numbers[last], first_life=picked(numbers, first, BLANK), first_day=picked(died, first, NEVER))


def _net_of(
    seen: Portfolio, rows: Array, whole: Given, cessions: AtRisk | Recoveries, cents: Array
) -> tuple[Array, Array]:
    """For policy rows, what is retained once their cessions have borne some cents; and what that lacks."""
    size, lacking = len(seen.policies), cessions.missing_rate.astype(bool)
    missing = np.full(size, None, object)
    missing[cessions.row[lacking]] = cessions.missing_rate[lacking]
    reinsured = Given(money(summed(size, cessions.row, cents)[rows]), missing[rows])
    working = RETAINED.work({"whole": whole, "reinsured": reinsured}, len(rows))
    return working.cents("retained"), as_column(working.missing("retained"), len(rows))


def is_priced(
    batch: BatchCessions, treaty: Treaty, seen: Portfolio, rows: Array, days: Array | int, missing: Array
) -> Array:
    """Marks the policy rows that lack nothing. The rest are reported under the treaty's first reinsurer."""
    key = seen.programme.share_keys[Share(treaty.code, treaty.reinsurers[0].code)]
    batch.note_missing(seen, Lookups(row=rows, share_key=key, day=days, missing_rate=missing))
    return ~missing.astype(bool)


def retained_in_force(batch: BatchCessions, treaty: Treaty, day: int, max_per_life: Decimal | None) -> RetainedInForce:
    seen, cessions = batch.now, in_force_at_risk(batch.now, day)
    stage = seen.places_in_force(day)
    stage = stage[_is_covered(seen, treaty)[seen.stages.row[stage]]]
    rows, assured = seen.stages.row[stage], work(whole_policies(seen, stage, day, Premium(nar="level")))
    retained, missing = _net_of(seen, rows, Given(*assured.read("sum_assured")), cessions, cessions.at_risk_cents)
    priced = is_priced(batch, treaty, seen, rows, day, missing)
    life = seen.policies.life[rows[priced]]
    on_life = summed(seen.insured.lives.count, life, retained[priced])[life]
    return RetainedInForce(
        row=rows[priced],
        stage=stage[priced],
        life=life,
        retained_cents=retained[priced],
        life_cents=on_life,
        covered_cents=capped(on_life, max_per_life),
    )


def years_covered(context: CloseContext, treaty: Treaty) -> dict[int, tuple[int, Treaty]]:
    """The years so far of a stop loss or catastrophe cover, each with its first day of cover and its terms."""
    terms, covered = treaty.stop_loss or treaty.catastrophe, {}
    assert terms
    for year in range(context.calendar.first.year, context.period.year + 1):
        whole = Period.of_year(year)
        began = max(whole.first_day, treaty.takeover_day)
        if began <= min(whole.last_day, context.last_day, treaty.end_day - 1) and year in (terms.years or [year]):
            covered[year] = began, treaty.on(as_date(whole.first_day))
    return covered


def capped(amounts: Array, most: Decimal | None) -> Array:
    return amounts if most is None else np.minimum(amounts, cents(most))


def by_life(claims: RetainedClaims, max_per_life: Decimal | None) -> RetainedClaims:
    lives = claims.totals(("life", "day"), ["retained_cents"])
    return lives.replace(retained_cents=capped(lives.retained_cents, max_per_life))
