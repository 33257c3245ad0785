"""Catastrophe cover: the retained claims from one event, above a deductible."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Integers
from treatybook.core.columns import BLANK, sort_key
from treatybook.core.corrections import Correction
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import counted, money
from treatybook.formulas import figures
from treatybook.rules.accounts.account import (
    EVENTS_ALIKE,
    FIRST_DEATH_NEAR_EVENT,
    Account,
    AccountLine,
    AccountPosition,
    Term,
)
from treatybook.rules.accounts.measures import BatchCessions, Measure
from treatybook.rules.accounts.retained import (
    RetainedClaims,
    by_life,
    retained_claims,
    retained_in_force,
    years_covered,
)
from treatybook.rules.history.context import CloseContext
from treatybook.rules.version import corrected
from treatybook.terms.clauses.catastrophe import CLAUSE, PREMIUM, RECOVERY, Catastrophe
from treatybook.terms.treaty import Treaty

_NEAR_DAYS = 31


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


class Deaths(NamedTuple):
    """Those of one event, as now known or as the opening position had them."""

    lives: RetainedClaims  # a row for each life with a claim, held to max_per_life
    claims: RetainedClaims
    first_lives: RetainedClaims  # the joint policies' claims whose first life is in no event by a claim of its own


@dataclass(frozen=True)
class Event:
    """It belongs to the day, and so to the year and the terms, of its first claim's death."""

    account: Account
    name: str
    day: int
    terms: Catastrophe
    deaths: Deaths

    @cached_property
    def joint_lives(self) -> int:
        return first_lives_counted(self.account, self.deaths.first_lives, self.day)

    @property
    def count(self) -> int:
        return len(self.deaths.lives) + self.joint_lives

    @cached_property
    def working(self) -> figures.Working:
        retained = figures.money(int(self.deaths.lives.retained_cents.sum()))
        return CLAUSE.work(self.terms, {"retained_claims": retained})

    @property
    def recovery(self) -> int:
        return self.working.amount("recovery") if self.count >= self.terms.minimum_lives else 0

    @property
    def told(self) -> str:
        joint = f", with {counted(self.joint_lives, 'first death')} on joint policies" * bool(self.joint_lives)
        if self.count < self.terms.minimum_lives:
            return f"{self.count:,} of the {self.terms.minimum_lives:,} lives needed{joint}."
        return f"{self.count:,} lives{joint}. {self.working.sentences('recovery')}"


@corrected(Correction.joint_catastrophe)
def first_lives_counted(account: Account, claims: RetainedClaims, since: int) -> int:
    """A first death names no event, so it is taken to be of the second's unless it came before that began."""
    return len(np.unique(claims.first_life[claims.first_day >= since]))


def _deaths(claims: RetainedClaims, terms: Catastrophe) -> dict[str, Deaths]:
    """By event. What any of a life's claims says of its event or an excluded cause holds for all."""
    excluded = {cause.casefold() for cause in terms.excluded_causes}
    barred = [row["life"] for row in claims.only("life", "cause").rows() if row["cause"].casefold() in excluded]
    placed = np.union1d(barred, claims.life[claims.event_id != ""]).astype(np.int64)
    claims = claims.take(~np.isin(claims.life, barred))
    named_first = np.argsort(sort_key(claims.event_id == "", claims.event_id), kind="stable")
    lives, found = by_life(claims.take(named_first), terms.max_per_life), {}
    for event in sorted(set(lives.event_id) - {""}):
        theirs = lives.take(lives.event_id == event)
        own = claims.take(np.isin(claims.life, theirs.life))
        found[event] = Deaths(theirs, own, own.take((own.first_life != BLANK) & ~np.isin(own.first_life, placed)))
    return found


def events(account: Account) -> Iterator[tuple[Event, Event]]:
    """Each as it is now known, and as the opening position had it."""
    claims, done, none = account.measured(retained_claims), set[str](), Deaths(*[RetainedClaims.none()] * 3)
    for year, _, terms in _years(account.context, account.treaty):
        now, opening = (_deaths(claims.take(claims.opening == flag), terms) for flag in (False, True))
        for name, deaths in (opening | now).items():
            day = int(deaths.lives.day.min())
            if as_date(day).year == year and name not in done:
                done.add(name)
                settled = opening.get(name, none)
                began = int(settled.lives.day.min(initial=NEVER))
                yield Event(account, name, day, terms, now.get(name, none)), Event(account, name, began, terms, settled)


def _recoveries(account: Account) -> Iterator[AccountLine]:
    for event, opening in events(account):
        settled = opening.recovery
        note = f"Event {event.name}: {event.told}" + (f" Less {money(settled)} settled before." if settled else "")
        yield from account.pooled(event.day, RECOVERY.name, event.name, event.recovery, note, settled, sign=-1)


def _near_misses(account: Account) -> Iterator[tuple[str, str, str]]:
    for event, _ in events(account):
        near = first_lives_counted(account, event.deaths.first_lives, event.day - _NEAR_DAYS)
        if event.count < event.terms.minimum_lives <= len(event.deaths.lives) + near:
            message = (
                f"Event {event.name} has {event.count:,} of the {event.terms.minimum_lives:,} lives needed. A joint "
                f"policy's first death came shortly before {as_date(event.day)}, and is not counted. If it was of "
                "that event, agree the recovery as an adjustment."
            )
            yield account.treaty.code, FIRST_DEATH_NEAR_EVENT, message


def _named_alike(account: Account) -> Iterator[tuple[str, str, str]]:
    claims, spellings = account.measured(retained_claims), defaultdict[str, list[str]](list)
    for name in sorted(set(claims.event_id[claims.opening == 0]) - {""}):
        spellings["".join(filter(str.isalnum, name.casefold()))].append(f'"{name}"')
    for names in (names for names in spellings.values() if names[1:]):
        message = (
            f"The event ids {' and '.join(names)} differ only in case, spacing or punctuation, and count as separate "
            "events. If they are one, amend the claims to give one event_id."
        )
        yield account.treaty.code, EVENTS_ALIKE, message


def _add(position: AccountPosition, account: Account) -> None:
    position.lines += [*_premiums(account), *_recoveries(account)]
    position.doubts += [*_near_misses(account), *_named_alike(account)]


def _measures(_: Treaty) -> list[Measure]:
    return [retained_claims, amounts_covered]


TERM = Term("catastrophe", _add, _measures)
