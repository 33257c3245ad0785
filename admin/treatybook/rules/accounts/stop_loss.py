"""Stop loss: a calendar year's retained claims above an attachment point."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from treatybook.core.columns import Columns
from treatybook.core.dates import policy_year
from treatybook.core.money import round_cents, rounded
from treatybook.core.periods import Period, as_date
from treatybook.core.text import money
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.measures import BatchCessions, Measure
from treatybook.rules.accounts.retained import by_life, layer, priced_only, retained_claims, retained_in_force
from treatybook.rules.ceding.portfolio import CessionBlock
from treatybook.rules.pricing.lookup import Found, MissingRate
from treatybook.rules.pricing.rates import rate_ages, yrt_rates
from treatybook.terms.base import Schedule, cents, fraction_of
from treatybook.terms.clauses import Premium
from treatybook.terms.excess import StopLoss
from treatybook.terms.treaty import Treaty

_KEYS = ("[premium] rates", "[stop_loss] mortality")


def expected_claims(batch: BatchCessions, treaty: Treaty) -> Columns:
    """`expected_cents` for each quarter of each `year` that has ended, on what was retained on its first day."""
    terms, context = treaty.stop_loss, batch.context
    assert terms
    years = terms.years_between(context.calendar.first.year, context.period.year)
    ended = [year for year in years if Period.of_year(year).ends_by(context.period)]
    quarters = [one for one in context.calendar.worked_by("quarter", context.period) if one.year in ended]
    amounts = [_expected_in(batch, treaty, terms, quarter) for quarter in quarters]
    return Columns(year=np.array([one.year for one in quarters], np.int64), expected_cents=np.array(amounts, np.int64))


def _expected_in(batch: BatchCessions, treaty: Treaty, terms: StopLoss, quarter: Period) -> int:
    day, months = max(quarter.first_day, batch.context.accounts_from), batch.context.calendar.months_of(quarter)
    seen, risks = batch.now, retained_in_force(batch, treaty, day, terms.max_per_life)
    risks = risks.take(risks.retained_cents > 0)
    # The table is read just as a risk premium's is, so ratings, conversions and joint lives need no rules of their own.
    basis = Premium(rates=terms.mortality, year_pct=Schedule({1: terms.mortality_pct}))
    block = CessionBlock(treaty.model_copy(update={"premium": basis}), 0, risks)
    years = policy_year(seen.insured.underwritten.issue_day[risks.row], day)
    rates = yrt_rates(seen, block, risks.plus(policy_year=years, age=rate_ages(seen, block, risks.row)))
    rated = rates.ratios(lambda rate: rate.standard + rate.extra)
    expected = rounded(risks.retained_cents, risks.covered_cents, rated, months, over=[risks.life_cents, 12_000])
    reworded = [MissingRate(one.replace(*_KEYS)) if isinstance(one, MissingRate) else one for one in rates.values]
    risks = priced_only(
        batch,
        treaty,
        seen,
        risks.plus(expected_cents=expected, missing_rate=Found(reworded, rates.which).missing_rates()),
    )
    return int(risks.expected_cents.sum())


def _expected(account: Account, terms: StopLoss, year: int) -> int | None:
    """None until it is known. A short first year is scaled up to a whole one."""
    if terms.expected_claims is not None:
        agreed = terms.expected_claims
        return cents(agreed[year] if isinstance(agreed, dict) else agreed)
    whole_year = Period.of_year(year)
    if terms.mortality is None or not whole_year.ends_by(account.period):
        return None
    rows = account.measured(expected_claims)
    total = int(rows.expected_cents[rows.year == year].sum())
    return round_cents(Fraction(total * 12, account.calendar.months_of(whole_year)))


def _premiums(account: Account, terms: StopLoss, year: int, expected: int | None) -> Iterator[AccountLine]:
    deposit, item = cents(terms.premium) if terms.premium else 0, "stop_loss_premium"
    whole_year = Period.of_year(year)
    if whole_year.first_day >= account.calendar.first_day:
        note = f"{'Deposit premium' if terms.premium_pct else 'Premium'} for {year}."
        yield from account.pooled(whole_year.first_day, item, str(year), deposit, note)
    if terms.premium_pct and expected is not None and whole_year.ends_by(account.period):
        earned = round_cents(expected * fraction_of(terms.premium_pct))
        note = (
            f"Premium for {year}: expected claims {money(expected)} × {terms.premium_pct}% = {money(earned)}, "
            f"less the deposit of {money(deposit)}, which is also the minimum."
        )
        yield from account.pooled(whole_year.last_day, item, str(year), max(earned, deposit), note, deposit)


def _recoveries(account: Account, terms: StopLoss, year: int, expected: int | None) -> Iterator[AccountLine]:
    """Each period has what its deaths add to the recovery. An attachment from a table waits for the year's end."""
    attachment, how = cents(terms.attachment) if terms.attachment else 0, ""
    if terms.attachment_pct:
        if expected is None:
            return
        least = f", at least {money(attachment)}" if attachment else ""
        how = f" ({terms.attachment_pct}% of expected claims of {money(expected)}{least})"
        attachment = max(attachment, round_cents(expected * fraction_of(terms.attachment_pct)))
    claims = account.measured(retained_claims)
    claims = claims.take(claims.day >= Period.of_year(year).first_day)
    now, opening = (by_life(claims.take(claims.opening == flag), terms.max_per_life) for flag in (False, True))
    periods = [period for period in account.ended(terms.period) if period.year == year]
    recovered = layer(int(opening.retained_cents.sum()), attachment, terms.limit)[0]
    if terms.attachment_pct and terms.mortality:
        periods, recovered = periods[-1:], 0
    for day in (period.last_day for period in periods):
        lives = now.take(now.day <= day)
        total = int(lives.retained_cents.sum())
        whole, limited = layer(total, attachment, terms.limit)
        note = (
            f"Retained claims {money(total)} on {len(lives):,} of the deaths in {year} up to {as_date(day)} "
            f"− attachment {money(attachment)}{how}{limited}"
            + (f", less {money(recovered)} for earlier deaths." if recovered else ".")
        )
        yield from account.pooled(day, "stop_loss_recovery", str(year), whole, note, recovered, sign=-1)
        recovered = whole


def _add(position: AccountPosition, account: Account) -> None:
    terms = account.treaty.stop_loss
    assert terms
    for year in terms.years_between(account.calendar.first.year, account.period.year):
        expected = _expected(account, terms, year)
        position.lines += [*_premiums(account, terms, year, expected), *_recoveries(account, terms, year, expected)]


def _measures(treaty: Treaty) -> list[Measure]:
    return [retained_claims, expected_claims] if treaty.stop_loss and treaty.stop_loss.mortality else [retained_claims]


TERM = Term("stop_loss", _add, _measures)
