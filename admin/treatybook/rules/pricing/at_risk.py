"""The net amount at risk on a cession."""

from functools import partial

import numpy as np

from treatybook.core.columns import Array, Columns
from treatybook.core.dates import add_months, policy_year, start_of_year
from treatybook.core.money import rounded
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.pricing.lookup import look_up
from treatybook.rules.pricing.run_off import run_offs, table_part


def anchor_days(portfolio: Portfolio, block: CessionBlock, rows: Array) -> Array:
    """The day from which reinsurance years and instalments are counted."""
    began: Array = portfolio.insured.underwritten.issue_day[rows]
    return start_of_year(began) if block.treaty.premium.renewal == "calendar_year" else began


def with_at_risk(portfolio: Portfolio, block: CessionBlock, spans: Columns, days: Array | int) -> Columns:
    """Adds, for the reinsurance year that holds each span's day:

    `policy_year`, for rates and allowances; `own_year`, the policy's own year as that one began, for reserves, which
    differs only after a conversion or under calendar-year renewal; `account_cents`, universal life's reserve;
    `benefit_cents`, the sum assured; `at_risk_cents`; and `missing_rate`, which says what was missing, if anything was.
    """
    terms, stages, rows = block.treaty.premium, portfolio.stages, spans.row
    anchor, issue_day = anchor_days(portfolio, block, rows), portfolio.policies.issue_day[rows]
    year = policy_year(anchor, days)
    began = np.maximum(add_months(anchor, (year - 1) * 12), issue_day)
    own_year = year if np.array_equal(anchor, issue_day) else policy_year(issue_day, began)
    ceded, face = spans.ceded_cents, stages.face_cents[spans.stage]

    reserved = (own_year > terms.ignore_reserve_years) & (terms.nar in ("pro_rata", "top_triangle"))
    reserved &= not block.treaty.is_coinsurance
    run_off = run_offs(portfolio, rows, own_year, reserved)
    account, missing_rate = np.where(reserved, account_values(portfolio, rows, began), 0), run_off.missing_rates()
    if terms.run_off:
        at_risk, missing_rate = _by_schedule(portfolio, terms.run_off, spans, own_year)
    else:
        # What the reserve releases is spread over the whole face, or comes off the ceded part alone.
        base = stages.all_ceded_cents[spans.stage] if terms.nar == "top_triangle" else face
        at_risk = ceded - rounded(ceded, face, run_off.ratios(lambda one: one.released), over=[base], halves_in=True)
        if account.any():
            at_risk -= rounded(ceded, np.minimum(account, base), over=[base], halves_in=True)
    decreases = any(plan.decreases for plan in portfolio.insured.plans)
    return spans.plus(
        policy_year=year,
        own_year=own_year,
        account_cents=account,
        benefit_cents=rounded(face, run_off.ratios(lambda one: one.benefit)) if decreases else face,
        at_risk_cents=np.maximum(at_risk, 0),
        missing_rate=missing_rate,
    )


def account_values(portfolio: Portfolio, rows: Array, days: Array | int) -> Array:
    """The latest on or before the day, for universal life whose account value is part of its face; else 0."""
    insured = portfolio.insured
    inside = insured.by_plan([plan.kind == "universal_life" and plan.death_benefit == "face" for plan in insured.plans])
    values = insured.of_type("account_value")
    values = values.take(inside[values.row])
    return Timeline(values.row, values.effective_day, values.amount_cents).on(rows, days, np.zeros(len(rows), np.int64))


def _by_schedule(portfolio: Portfolio, table: str, spans: Columns, years: Array) -> tuple[Array, Array]:
    programme, policies = portfolio.programme, portfolio.policies.only("sex", "risk_class", "age").take(spans.row)
    memo = programme.memo.setdefault(("schedule", table), {})
    parts = look_up(memo, partial(table_part, programme.tables, table), *policies.arrays().values(), years)
    return rounded(spans.ceded_cents, parts.ratios(lambda part: part)), parts.missing_rates()


def in_force_at_risk(portfolio: Portfolio, day: int) -> Columns:
    """The cessions in force on a day: `row`, `stage`, `share_key`, `ceded_cents`, and what `with_at_risk` adds."""
    parts = [with_at_risk(portfolio, block, portfolio.in_force(block, day), day) for block in portfolio.blocks]
    names = ("row", "stage", "share_key", "ceded_cents", "policy_year", "own_year", "at_risk_cents", "missing_rate")
    return Columns.stack([Columns.empty(*names), *parts])
