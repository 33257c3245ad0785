"""Catastrophe cover: the retained claims from one event, above a deductible."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Integers
from treatybook.core.columns import sort_key
from treatybook.core.periods import Period, as_date
from treatybook.core.text import money
from treatybook.formulas import figures
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.measures import BatchCessions, Measure
from treatybook.rules.accounts.retained import RetainedClaims, by_life, retained_claims, retained_in_force
from treatybook.rules.history.context import CloseContext
from treatybook.terms.clauses.catastrophe import CLAUSE, PREMIUM, RECOVERY, Catastrophe
from treatybook.terms.treaty import Treaty


class AmountsCovered(ColumnSet):
    year: Integers
    covered_cents: Cents  # on 1 January


def _years_billed(terms: Catastrophe, context: CloseContext) -> list[int]:
    """A premium that fell due before accounts_from was settled elsewhere."""
    years = terms.years_between(context.calendar.first.year, context.period.year)
    return [year for year in years if Period.of_year(year).first_day >= context.accounts_from]


def amounts_covered(batch: BatchCessions, treaty: Treaty) -> AmountsCovered:
    terms, context = treaty.catastrophe, batch.context
    assert terms
    years, amounts = _years_billed(terms, context), []
    for year in years:
        risks = retained_in_force(batch, treaty, Period.of_year(year).first_day, terms.max_per_life)
        amounts.append(risks.only("life", "covered_cents").last_of("life")["covered_cents"].sum())
    return AmountsCovered(year=np.array(years, np.int64), covered_cents=np.array(amounts, np.int64))


def _premiums(account: Account, terms: Catastrophe) -> Iterator[AccountLine]:
    for year in _years_billed(terms, account.context):
        given = {}
        if terms.premium_per_1000:
            rows = account.measured(amounts_covered)
            given["covered"] = figures.money(int(rows.covered_cents[rows.year == year].sum()))
        working, day = CLAUSE.work(terms, given), Period.of_year(year).first_day
        note = f"Premium for {year}. {working.sentences('premium') if given else ''}".rstrip()
        yield from account.pooled(day, PREMIUM.name, str(year), working.amount("premium"), note)


def _events(claims: RetainedClaims, terms: Catastrophe) -> dict[str, RetainedClaims]:
    """The lives of each event. What any of a life's claims says of its event or an excluded cause holds for all."""
    excluded = {cause.casefold() for cause in terms.excluded_causes}
    barred = [row["life"] for row in claims.only("life", "cause").rows() if row["cause"].casefold() in excluded]
    claims = claims.take(~np.isin(claims.life, barred))
    named_first = np.argsort(sort_key(claims.event_id == "", claims.event_id), kind="stable")
    lives = by_life(claims.take(named_first), terms.max_per_life)
    return {event: lives.take(lives.event_id == event) for event in sorted(set(lives.event_id) - {""})}


def _recovery(lives: RetainedClaims, terms: Catastrophe) -> tuple[int, str]:
    if len(lives) < terms.minimum_lives:
        return 0, f"{len(lives):,} of the {terms.minimum_lives:,} lives needed."
    working = CLAUSE.work(terms, {"retained_claims": figures.money(int(lives.retained_cents.sum()))})
    return working.amount("recovery"), f"{len(lives):,} lives. {working.sentences('recovery')}"


def _recoveries(account: Account, terms: Catastrophe) -> Iterator[AccountLine]:
    """An event belongs to the day, and so to the year, of its first death."""
    claims = account.measured(retained_claims)
    years = terms.years_between(account.calendar.first.year, account.period.year)
    now, opening = (_events(claims.take(claims.opening == flag), terms) for flag in (False, True))
    for event, lives in (opening | now).items():
        day = int(lives.day.min())
        if as_date(day).year in years:
            whole, how = _recovery(now.get(event, lives.take(slice(0))), terms)
            settled = _recovery(opening[event], terms)[0] if event in opening else 0
            note = f"Event {event}: {how}" + (f" Less {money(settled)} settled before." if settled else "")
            yield from account.pooled(day, RECOVERY.name, event, whole, note, settled, sign=-1)


def _add(position: AccountPosition, account: Account) -> None:
    terms = account.treaty.catastrophe
    assert terms
    position.lines += [*_premiums(account, terms), *_recoveries(account, terms)]


def _measures(treaty: Treaty) -> list[Measure]:
    by_amount = treaty.catastrophe and treaty.catastrophe.premium_per_1000
    return [retained_claims, amounts_covered] if by_amount else [retained_claims]


TERM = Term("catastrophe", _add, _measures)
