"""Stop loss: a calendar year's retained claims above an attachment point."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from treatybook.core import exact
from treatybook.core.column_sets import Cents, ColumnSet, Integers
from treatybook.core.periods import NEVER, Length, Period, as_date
from treatybook.core.text import money
from treatybook.formulas import figures
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.measures import BatchCessions, Measure
from treatybook.rules.accounts.net_of import net_claims, paying_events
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


class _Year:
    """A year's deaths, as they are now known or as the opening position had them."""

    def __init__(self, account: Account, terms: StopLoss, year: int, opening: bool = False) -> None:
        claims, self._terms = account.measured(retained_claims), terms
        claims = claims.take((claims.day >= Period.of_year(year).first_day) & (claims.opening == opening))
        self._lives, self._paying = by_life(claims, None), list(paying_events(account, terms.net_of, opening))

    def until(self, day: int, expected: dict[str, Any]) -> tuple[RetainedClaims, figures.Working]:
        lives = self._lives.take(self._lives.day <= day)
        total = net_claims(lives, self._paying, self._terms.max_per_life)
        return lives, CLAUSE.work(self._terms, {**expected, "retained_claims": figures.money(total)})

    def net_of(self, lives: RetainedClaims) -> str:
        """What came off their claims, in words."""
        if not (covers := " and ".join(self._terms.net_of)):
            return ""
        paid = int(lives.retained_cents.sum()) - net_claims(lives, self._paying, None)
        return f", net of {money(paid)} that {covers} paid on them" if paid else f", on which {covers} paid nothing"


def _recoveries(account: Account, terms: StopLoss, year: int, expected: dict[str, Any]) -> Iterator[AccountLine]:
    """Each period has what its deaths add to the recovery. An attachment from a table waits for the year's end."""
    if terms.attachment_pct and not expected:
        return
    now, periods = _Year(account, terms, year), _periods_run(account.context, account.treaty, terms.period, year)
    recovered = _Year(account, terms, year, opening=True).until(NEVER, expected)[1].amount("recovery")
    if terms.attachment_pct and terms.mortality:
        periods, recovered = periods[-1:], 0
    for day in (_last_day(account.treaty, period) for period in periods):
        lives, working = now.until(day, expected)
        net = now.net_of(lives)
        note = f"On {len(lives):,} of the deaths in {year} up to {as_date(day)}{net}. {working.sentences('recovery')}"
        note += f" Less {money(recovered)} for earlier deaths." if recovered else ""
        whole = working.amount("recovery")
        yield from account.pooled(day, RECOVERY.name, str(year), whole, note, recovered, sign=-1)
        recovered = whole


def years_paid(account: Account) -> Iterator[tuple[int, StopLoss, RetainedClaims, figures.Working]]:
    """Each year that has a recovery so far, with its terms and its deaths."""
    for year, (_, edition) in years_covered(account.context, account.treaty).items():
        terms = edition.stop_loss
        assert terms
        periods = _periods_run(account.context, account.treaty, terms.period, year)
        if periods and ((expected := _expected(account, terms, year)) or not terms.attachment_pct):
            lives, working = _Year(account, terms, year).until(periods[-1].last_day, expected)
            if working.amount("recovery"):
                yield year, terms, lives, working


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
