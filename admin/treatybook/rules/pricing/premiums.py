"""Premiums, fees and allowances."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from treatybook.core.codes import Item, Reason
from treatybook.core.columns import BLANK, Array, Columns
from treatybook.core.dates import policy_year
from treatybook.core.money import Ratios, round_cents, rounded
from treatybook.core.periods import NEVER, day_number
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.pricing.at_risk import anchor_days, with_at_risk
from treatybook.rules.pricing.lines import lines_of
from treatybook.rules.pricing.lookup import MissingRate, first_missing, scheduled
from treatybook.rules.pricing.rates import rate_ages, yrt_rates
from treatybook.rules.pricing.schedule import Window, charges
from treatybook.terms.base import cents, fraction_of
from treatybook.terms.clauses import Allowances
from treatybook.terms.programme import Share

INSTALMENT_ITEMS = (
    Item.premium,
    Item.substandard,
    Item.flat_extra,
    Item.allowance,
    Item.flat_extra_allowance,
    Item.premium_tax,
)
_MICROS = 10**6


def instalments(portfolio: Portfolio, block: CessionBlock, window: Window) -> Columns:
    """The block's charges with their operands, and one whole instalment of each item under the item's name."""
    rows, times = block.spans.row, block.treaty.premium.instalments
    due = charges(
        block.spans, anchor_days(portfolio, block, rows), portfolio.policies.end_day[rows], 12 // times, window
    )
    return priced(portfolio, block, due, times)


def priced(portfolio: Portfolio, block: CessionBlock, due: Columns, times: int) -> Columns:
    """One of `times` instalments a year, for spans that each have a `day`."""
    due = with_at_risk(portfolio, block, due, due.day)
    policies, rows = portfolio.policies, due.row
    due = due.plus(
        age=rate_ages(portfolio, block, rows),
        table_rating=portfolio.placement(block, due, "table_rating", portfolio.stages.table_rating[due.stage]),
        flat_extra_micros=portfolio.placement(block, due, "flat_extra_micros", policies.flat_extra_micros[rows]),
        flat_extra_years=policies.flat_extra_years[rows],
    )
    due = (_coinsurance if block.treaty.is_coinsurance else _yrt)(portfolio, block, due, times)
    extra_runs = due.paying & ((due.flat_extra_years == BLANK) | (due.policy_year <= due.flat_extra_years))
    flat_extra = rounded(due.ceded_cents, due.flat_extra_micros * extra_runs, over=[1000 * _MICROS * times])
    return _with_allowances(block.treaty.allowances, due.plus(flat_extra=flat_extra))


def _yrt(portfolio: Portfolio, block: CessionBlock, due: Columns, times: int) -> Columns:
    rates = yrt_rates(portfolio, block, due)
    standard, extra = rates.ratios(lambda rate: rate.standard), rates.ratios(lambda rate: rate.extra)
    return due.plus(
        premium=rounded(due.at_risk_cents, standard, over=[1000 * times]),
        substandard=rounded(due.at_risk_cents, extra, over=[1000 * times]),
        rate_micros=_micros(standard),
        extra_micros=_micros(extra),
        paying=True,
        missing_rate=first_missing(due.missing_rate, rates.missing_rates()),
    )


def _micros(rates: Ratios) -> Array:
    micros: Array = (rates.numerators * 2 * _MICROS + rates.denominators) // (2 * rates.denominators)
    return micros.astype(np.int64)[rates.which]


def _coinsurance(portfolio: Portfolio, block: CessionBlock, due: Columns, times: int) -> Columns:
    policies, insured = portfolio.policies, portfolio.insured
    premium_years = insured.by_plan([plan.premium_years or NEVER for plan in insured.plans])[due.row]
    paying = (due.own_year <= premium_years) & ~portfolio.stages.paid_up[due.stage]
    annual, face = policies.annual_premium_cents[due.row], policies.face_cents[due.row]
    missing_rate = due.missing_rate.copy()
    missing_rate[paying & (annual == BLANK)] = MissingRate("the policy has no annual_premium, which coinsurance shares")
    annual = np.maximum(annual, 0) * paying
    return due.plus(
        premium=rounded(annual, due.ceded_cents, over=[face, times]),
        substandard=0,
        rate_micros=rounded(annual, 1000 * _MICROS, over=[face]),
        extra_micros=0,
        paying=paying,
        missing_rate=missing_rate,
    )


def _with_allowances(terms: Allowances, due: Columns) -> Columns:
    """Allowances are worked on the rounded premiums."""
    years, premiums = due.policy_year, due.premium + due.substandard
    temporary = (due.flat_extra_years != BLANK) & (due.flat_extra_years <= terms.temporary_years)
    on_temporary = rounded(due.flat_extra * temporary, scheduled(terms.temporary_extra_pct, years))
    on_permanent = rounded(due.flat_extra * ~temporary, scheduled(terms.permanent_extra_pct, years))
    return due.plus(
        allowance=-rounded(premiums, scheduled(terms.premium_pct, years)),
        flat_extra_allowance=-on_temporary - on_permanent,
        premium_tax=-rounded(premiums + due.flat_extra, scheduled(terms.premium_tax_pct, years)),
    )


def instalment_lines(due: Columns) -> Iterator[Columns]:
    part = np.flatnonzero(due.reason != Reason.due)
    for item in INSTALMENT_ITEMS:
        amounts = due[item.name].copy()
        amounts[part] = rounded(amounts[part], due.days_left[part], over=[due.days_in[part]])
        rates = {
            Item.premium: due.rate_micros,
            Item.substandard: due.extra_micros,
            Item.flat_extra: due.flat_extra_micros,
        }
        yield lines_of(due, item, amounts, rates.get(item, 0))


def fee_lines(portfolio: Portfolio, block: CessionBlock, window: Window) -> Iterator[Columns]:
    """Whole, on the first day of each policy year on which the cession is in force."""
    treaty, spans = block.treaty, block.spans
    if not treaty.premium.policy_fee:
        return
    began = portfolio.insured.underwritten.issue_day
    due = charges(spans, began[spans.row], portfolio.policies.end_day[spans.row], 12, window)
    due = due.take(due.reason == Reason.due)
    fees = np.zeros(len(due), np.int64)
    for reinsurer in treaty.reinsurers:
        fee = round_cents(cents(treaty.premium.policy_fee) * fraction_of(reinsurer.share_pct))
        fees[due.share_key == portfolio.programme.share_keys[Share(treaty.code, reinsurer.code)]] = fee
    years, ages = policy_year(began[due.row], due.day), rate_ages(portfolio, block, due.row)
    yield lines_of(due.plus(policy_year=years, age=ages, at_risk_cents=0), Item.policy_fee, fees)


def ceding_commissions(portfolio: Portfolio, block: CessionBlock, window: Window) -> Columns | None:
    """The cessions that a takeover takes, each with a year's premium and the `ceding_commission` paid for it."""
    takeover = block.treaty.takeover
    if takeover is None or not (takeover.ceding_commission_pct or takeover.ceding_commission_per_1000):
        return None
    day = day_number(takeover.effective)
    taken = portfolio.in_force(block, day).plus(day=day, days_left=1, days_in=1, reason=int(Reason.due))
    taken = taken.take((portfolio.policies.issue_day[taken.row] < day) & window.holds(taken.row, taken.day))
    taken = priced(portfolio, block, taken, 1)
    on_premium = rounded(taken.premium + taken.substandard, fraction_of(takeover.ceding_commission_pct))
    on_amount = rounded(taken.ceded_cents, Fraction(takeover.ceding_commission_per_1000) / 1000)
    return taken.plus(ceding_commission=-on_premium - on_amount)
