"""Stop loss: a calendar year's retained claims above an attachment point."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from treatybook.core import exact
from treatybook.core.column_sets import Cents, ColumnSet, Integers
from treatybook.core.periods import Length, Period, as_date
from treatybook.core.text import money
from treatybook.formulas import figures
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.measures import BatchCessions, Measure
from treatybook.rules.accounts.retained import (
    RetainedClaims,
    by_life,
    is_priced,
    retained_claims,
    retained_in_force,
    years_covered,
)
from treatybook.rules.history.context import CloseContext
from treatybook.rules.pricing.at_risk import whole_policies
from treatybook.rules.pricing.figures import work
from treatybook.rules.pricing.lookup import as_column
from treatybook.terms.base import Schedule
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.clauses.stop_loss import CLAUSE, PREMIUM, RECOVERY, StopLoss
from treatybook.terms.treaty import Treaty


class ExpectedClaims(ColumnSet):
    """For a quarter of a year that has ended, on what was retained on its first day."""

    year: Integers
    expected_cents: Cents


def _last_day(treaty: Treaty, period: Period) -> int:
    return min(period.last_day, treaty.end_day - 1)


def _periods_run(context: CloseContext, treaty: Treaty, length: Length, year: int) -> list[Period]:
    """A year's months or quarters that have ended, the last of them perhaps by a termination."""
    begun = (one for one in context.calendar.worked_by(length, context.period) if one.year == year)
    return [one for one in begun if one.first_day <= _last_day(treaty, one) <= context.last_day]


def _has_ended(context: CloseContext, treaty: Treaty, year: int) -> bool:
    return _last_day(treaty, Period.of_year(year)) <= context.last_day


def expected_claims(batch: BatchCessions, treaty: Treaty) -> ExpectedClaims:
    context = batch.context
    tabled = {
        year: edition.stop_loss
        for year, (_, edition) in years_covered(context, treaty).items()
        if edition.stop_loss and edition.stop_loss.mortality and _has_ended(context, treaty, year)
    }
    quarters = [one for year in tabled for one in _periods_run(context, treaty, "quarter", year)]
    amounts = [_expected_in(batch, treaty, tabled[quarter.year], quarter) for quarter in quarters]
    return ExpectedClaims(
        year=np.array([one.year for one in quarters], np.int64), expected_cents=np.array(amounts, np.int64)
    )


def _expected_in(batch: BatchCessions, treaty: Treaty, terms: StopLoss, quarter: Period) -> int:
    day, months = max(quarter.first_day, batch.context.accounts_from), batch.context.calendar.months_of(quarter)
    seen, risks = batch.now, retained_in_force(batch, treaty, day, terms.max_per_life)
    risks = risks.take(risks.retained_cents > 0)
    # The table is read just as a risk premium's is, so ratings, conversions and joint lives need no rules of their own.
    basis = Premium(rates=terms.mortality, year_pct=Schedule({1: terms.mortality_pct}))
    rates = work(whole_policies(seen, risks.stage, day, basis, "[stop_loss] mortality"))
    given = {
        "retained": figures.money(risks.retained_cents),
        "retained_on_life": figures.money(risks.life_cents),
        "covered_on_life": figures.money(risks.covered_cents),
        "death_rate": exact.added(rates.value("rate"), rates.value("extra_rate")),
        "months": months,
    }
    missing = as_column(rates.missing("rate", "extra_rate"), len(risks))
    expected = CLAUSE.work(terms, given, len(risks)).cents("expected_on_policy")
    return int(expected[is_priced(batch, treaty, seen, risks.row, day, missing)].sum())


def _expected(account: Account, terms: StopLoss, year: int) -> dict[str, Any]:
    """What gives the year's expected claims; nothing until they are known. A short year is scaled up."""
    if terms.expected_claims is not None:
        agreed = terms.expected_claims
        return {"is_agreed": True, "agreed": agreed[year] if isinstance(agreed, dict) else agreed}
    if terms.mortality is None or not _has_ended(account.context, account.treaty, year):
        return {}
    rows = account.measured(expected_claims)
    total = figures.money(int(rows.expected_cents[rows.year == year].sum()))
    quarters = _periods_run(account.context, account.treaty, "quarter", year)
    return {"is_agreed": False, "from_table": total, "months": sum(map(account.calendar.months_of, quarters))}


def _premiums(account: Account, terms: StopLoss, began: int, expected: dict[str, Any]) -> Iterator[AccountLine]:
    year = as_date(began).year
    working, ends = CLAUSE.work(terms, expected), _last_day(account.treaty, Period.of_year(year))
    deposit = working.amount("deposit")
    if began >= account.calendar.first_day:
        note = f"{'Deposit premium' if terms.premium_pct else 'Premium'} for {year}."
        yield from account.pooled(began, PREMIUM.name, str(year), deposit, note)
    if terms.premium_pct and expected and ends <= account.context.last_day:
        note = f"For {year}. {working.sentences('earned')}"
        note += f" Less the deposit of {money(deposit)}, which is also the minimum." if deposit else ""
        yield from account.pooled(ends, PREMIUM.name, str(year), working.amount("earned"), note, deposit)


def _recoveries(account: Account, terms: StopLoss, year: int, expected: dict[str, Any]) -> Iterator[AccountLine]:
    """Each period has what its deaths add to the recovery. An attachment from a table waits for the year's end."""
    if terms.attachment_pct and not expected:
        return

    def on(lives: RetainedClaims) -> figures.Working:
        return CLAUSE.work(terms, {**expected, "retained_claims": figures.money(int(lives.retained_cents.sum()))})

    claims = account.measured(retained_claims)
    claims = claims.take(claims.day >= Period.of_year(year).first_day)
    now, opening = (by_life(claims.take(claims.opening == flag), terms.max_per_life) for flag in (False, True))
    periods = _periods_run(account.context, account.treaty, terms.period, year)
    recovered = on(opening).amount("recovery")
    if terms.attachment_pct and terms.mortality:
        periods, recovered = periods[-1:], 0
    for day in (_last_day(account.treaty, period) for period in periods):
        working = on(lives := now.take(now.day <= day))
        note = f"On {len(lives):,} of the deaths in {year} up to {as_date(day)}. {working.sentences('recovery')}"
        note += f" Less {money(recovered)} for earlier deaths." if recovered else ""
        whole = working.amount("recovery")
        yield from account.pooled(day, RECOVERY.name, str(year), whole, note, recovered, sign=-1)
        recovered = whole


def _add(position: AccountPosition, account: Account) -> None:
    for year, (began, edition) in years_covered(account.context, account.treaty).items():
        terms = edition.stop_loss
        assert terms
        expected = _expected(account, terms, year)
        position.lines += [*_premiums(account, terms, began, expected), *_recoveries(account, terms, year, expected)]


def _measures(treaty: Treaty) -> list[Measure]:
    has_table = any(edition.stop_loss and edition.stop_loss.mortality for edition in treaty.editions())
    return [retained_claims, expected_claims] if has_table else [retained_claims]


TERM = Term("stop_loss", _add, _measures)
