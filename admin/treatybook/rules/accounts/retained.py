"""What the company bears itself once all proportional cover has paid: its claims, and its amounts in force."""

from decimal import Decimal

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, Columns, lowest, picked, summed
from treatybook.core.dates import policy_year
from treatybook.core.money import rounded
from treatybook.core.text import money
from treatybook.rules.accounts.measures import BatchCessions, in_force_on
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.cover import life_death_days
from treatybook.rules.pricing.at_risk import in_force_at_risk
from treatybook.rules.pricing.benefits import recoveries
from treatybook.rules.pricing.lookup import first_missing
from treatybook.rules.pricing.run_off import run_offs
from treatybook.rules.pricing.schedule import Window
from treatybook.terms.base import cents
from treatybook.terms.programme import Share
from treatybook.terms.treaty import Treaty


def retained_claims(batch: BatchCessions, treaty: Treaty) -> Columns:
    """The paid claims on deaths since 1 January of the first year accounted for.

    Each has `life`, `day`, `retained_cents`, `event_id` and `cause`. Where the accounts start inside a year, those
    that the opening position held are given again, marked `opening`.
    """
    since = batch.context.calendar.first.within("year").first_day
    views = [(batch.now, False), *([(batch.opening, True)] if since < batch.context.accounts_from else [])]
    return Columns.stack(_paid(batch, treaty, seen, since).plus(opening=opening) for seen, opening in views)


def _paid(batch: BatchCessions, treaty: Treaty, seen: Portfolio, since: int) -> Columns:
    policies, claims = seen.policies, seen.insured.claims
    claims = claims.plus(day=policies.death_day[claims.row])
    claims = claims.take((claims.status == "paid") & (policies.end_cause[claims.row] == Cause.death))
    claims = claims.take(claims.day >= since)
    window = Window(np.full(len(policies), since), batch.context.last_day)
    shared = Columns.stack(
        [Columns.empty("row", "claim", "missing_rate"), *(recoveries(seen, one, window) for one in seen.blocks)]
    )
    benefit = _net_of(seen, claims, seen.insured.face_on(claims.row, claims.day), shared, -shared.claim)
    paid = np.where(
        claims.amount_paid_cents == BLANK, benefit.whole, np.minimum(claims.amount_paid_cents, benefit.whole)
    )
    claims = claims.plus(life=_life_that_died(seen, claims.row), retained_cents=np.maximum(paid - benefit.ceded, 0))
    claims = priced_only(batch, treaty, seen, claims.plus(missing_rate=benefit.missing_rate))
    return claims.only("life", "day", "retained_cents", "event_id", "cause")


def _life_that_died(seen: Portfolio, rows: Array) -> Array:
    """On a joint policy, the second to die. Lives are numbered afresh in each batch, so each gets a lasting number."""
    policies, died = seen.policies, life_death_days(seen.insured)
    first, second = policies.life[rows], policies.life_2[rows]
    is_second = (second != BLANK) & (picked(died, second, 0) > died[first])
    life = np.where(is_second, second, first)
    numbers: Array = lowest(len(died), life, policies.policy_key[rows], 2**62)[life]
    return numbers


def _net_of(seen: Portfolio, rows: Columns, face: Array, cessions: Columns, amounts: Array) -> Columns:
    """For policy rows with a `day`: the `whole` sum assured, the amounts `ceded`, and any `missing_rate`."""
    years, size = policy_year(seen.policies.issue_day[rows.row], rows.day), len(seen.policies)
    run_off = run_offs(seen, rows.row, years, np.zeros(len(rows), bool))
    missing_rates, lacking = np.full(size, None, object), cessions.missing_rate.astype(bool)
    missing_rates[cessions.row[lacking]] = cessions.missing_rate[lacking]
    return Columns(
        whole=rounded(face, run_off.ratios(lambda one: one.benefit)),
        ceded=summed(size, cessions.row, amounts)[rows.row],
        missing_rate=first_missing(run_off.missing_rates(), missing_rates[rows.row]),
    )


def priced_only(batch: BatchCessions, treaty: Treaty, seen: Portfolio, rows: Columns) -> Columns:
    """The rest are reported under the treaty's first reinsurer."""
    key = seen.programme.share_keys[Share(treaty.code, treaty.reinsurers[0].code)]
    batch.note_missing(seen, rows.plus(share_key=key))
    return rows.take(~rows.missing_rate.astype(bool))


def retained_in_force(batch: BatchCessions, treaty: Treaty, day: int, max_per_life: Decimal | None) -> Columns:
    """The policies in force, with `retained_cents`, their life's `life_cents`, and how much of that is `covered_cents`.

    A joint policy counts under its first life.
    """
    seen = batch.now
    stages = _stages_on(seen, day)
    cessions = in_force_at_risk(seen, day)
    net = _net_of(seen, stages, stages.face_cents, cessions, cessions.at_risk_cents)
    stages = stages.plus(retained_cents=np.maximum(net.whole - net.ceded, 0), missing_rate=net.missing_rate)
    stages = priced_only(batch, treaty, seen, stages)
    life = seen.policies.life[stages.row]
    on_life = summed(seen.insured.lives.count, life, stages.retained_cents)[life]
    return stages.plus(life=life, life_cents=on_life, covered_cents=capped(on_life, max_per_life))


def _stages_on(seen: Portfolio, day: int) -> Columns:
    stages = seen.stages.only("row", "face_cents", "table_rating", "from_day", "to_day")
    return in_force_on(seen, stages.plus(stage=np.arange(len(stages))), day).plus(day=day)


def capped(amounts: Array, most: Decimal | None) -> Array:
    return amounts if most is None else np.minimum(amounts, cents(most))


def by_life(claims: Columns, max_per_life: Decimal | None) -> Columns:
    lives = claims.totals(("life", "day"), ["retained_cents"])
    return lives.plus(retained_cents=capped(lives.retained_cents, max_per_life))


def layer(claims: int, above: int, limit: Decimal | None) -> tuple[int, str]:
    """What the reinsurers pay of claims above a level, and the words for the limit if it bit."""
    excess = max(claims - above, 0)
    if limit is None or excess <= cents(limit):
        return excess, ""
    return cents(limit), f", limited to {money(cents(limit))}"
