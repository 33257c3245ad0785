"""Catastrophe cover: the retained claims from one event, above a deductible."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Integers
from treatybook.core.columns import sort_key
from treatybook.core.periods import as_date
from treatybook.core.text import money
from treatybook.formulas import figures
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.measures import BatchCessions, Measure
from treatybook.rules.accounts.retained import (
    RetainedClaims,
    by_life,
    retained_claims,
    retained_in_force,
    years_covered,
)
from treatybook.rules.history.context import CloseContext
from treatybook.terms.clauses.catastrophe import CLAUSE, PREMIUM, RECOVERY, Catastrophe
from treatybook.terms.treaty import Treaty


class AmountsCovered(ColumnSet):
    year: Integers
    covered_cents: Cents  # on the year's first day of cover


def _years(context: CloseContext, treaty: Treaty) -> Iterator[tuple[int, int, Catastrophe]]:
    for year, (began, edition) in years_covered(context, treaty).items():
        assert edition.catastrophe
        yield year, began, edition.catastrophe


def _years_billed(context: CloseContext, treaty: Treaty) -> list[tuple[int, int, Catastrophe]]:
    """A premium that fell due before accounts_from was settled elsewhere."""
    return [(year, began, terms) for year, began, terms in _years(context, treaty) if began >= context.accounts_from]


def amounts_covered(batch: BatchCessions, treaty: Treaty) -> AmountsCovered:
    rows = []
    for year, began, terms in _years_billed(batch.context, treaty):
        if terms.premium_per_1000:
            lives = retained_in_force(batch, treaty, began, terms.max_per_life).last_of("life")
            rows.append({"year": year, "covered_cents": lives.covered_cents.sum()})
    return AmountsCovered.from_rows(rows)


def _premiums(account: Account) -> Iterator[AccountLine]:
    for year, day, terms in _years_billed(account.context, account.treaty):
        given = {}
        if terms.premium_per_1000:
            rows = account.measured(amounts_covered)
            given["covered"] = figures.money(int(rows.covered_cents[rows.year == year].sum()))
        working = CLAUSE.work(terms, given)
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


def _recoveries(account: Account) -> Iterator[AccountLine]:
    """An event belongs to the day, and so to the year and the terms, of its first death."""
    claims, done = account.measured(retained_claims), set[str]()
    for year, _, terms in _years(account.context, account.treaty):
        now, opening = (_events(claims.take(claims.opening == flag), terms) for flag in (False, True))
        for event, lives in (opening | now).items():
            day = int(lives.day.min())
            if as_date(day).year == year and event not in done:
                done.add(event)
                whole, how = _recovery(now.get(event, lives.take(slice(0))), terms)
                settled = _recovery(opening[event], terms)[0] if event in opening else 0
                note = f"Event {event}: {how}" + (f" Less {money(settled)} settled before." if settled else "")
                yield from account.pooled(day, RECOVERY.name, event, whole, note, settled, sign=-1)


def _add(position: AccountPosition, account: Account) -> None:
    position.lines += [*_premiums(account), *_recoveries(account)]


def _measures(_: Treaty) -> list[Measure]:
    return [retained_claims, amounts_covered]


TERM = Term("catastrophe", _add, _measures)
