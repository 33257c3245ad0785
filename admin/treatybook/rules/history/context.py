"""One company's period, and what its close knows."""

from dataclasses import dataclass

import numpy as np

from treatybook.core.columns import BLANK, Array, locate, lowest
from treatybook.core.corrections import Correction
from treatybook.core.periods import Calendar, Period
from treatybook.rules.closed import (
    ClaimPositions,
    HeldCessions,
)
from treatybook.rules.history.news import affected_from, changed
from treatybook.rules.history.records import KnownAt, Records
from treatybook.terms.programme import Programme


@dataclass(frozen=True)
class CloseContext:
    programme: Programme
    now: KnownAt
    last_source_before: int  # the previous close's; at the first, this one's
    restate: bool  # work out everything since accounts_from again, as after a change of terms
    held_before: HeldCessions  # what the previous close left out
    pending_before: ClaimPositions  # the claims that it had outstanding
    has_new_rules: bool = False  # the previous close was under an earlier version

    @property
    def uncorrected(self) -> frozenset[Correction]:
        return self.programme.uncorrected

    @property
    def period(self) -> Period:
        return self.now.period

    @property
    def calendar(self) -> Calendar:
        return self.programme.company.calendar

    @property
    def first_day(self) -> int:
        return self.period.first_day

    @property
    def last_day(self) -> int:
        return self.period.last_day

    @property
    def accounts_from(self) -> int:
        return self.calendar.first_day

    @property
    def is_first(self) -> bool:
        return self.period == self.calendar.first

    @property
    def before(self) -> KnownAt:
        return KnownAt(self.calendar.before(self.period), self.last_source_before)

    @property
    def opening(self) -> KnownAt:
        return KnownAt(self.calendar.opening, self.now.last_source)


@dataclass(frozen=True)
class Scope:
    """A batch's records, and for each of its sorted policy keys how far back the close must look."""

    records: Records
    keys: Array
    groups: Array
    since: Array
    has_news: Array
    claim_news: Array  # the policy keys with a claim that changed
    policy_news: Array  # and those that are new or amended

    def since_of(self, keys: Array) -> Array:
        since: Array = self.since[np.searchsorted(self.keys, keys)]
        return since


def scope(context: CloseContext, records: Records, keys: Array, groups: Array) -> Scope:
    programme, opening = context.programme, context.opening
    flips = changed(
        records, (context.before, context.now), (opening._replace(last_source=context.last_source_before), opening)
    )
    news_from = affected_from(programme, records, flips, keys, groups)
    since = np.minimum(news_from, context.first_day)
    if context.restate:
        # New terms also reprice what late news had changed before accounts_from.
        all_news = affected_from(programme, records, changed(records, (opening, context.now)), keys, groups)
        since = np.minimum(np.minimum(since, all_news), context.accounts_from)
    held = locate(context.held_before.policy_key, keys)
    held_from = lowest(
        len(keys), groups[held[held != BLANK]], context.held_before.from_day[held != BLANK], context.first_day
    )
    news = (rows.policy_key[flips[kind]] for kind, rows in (("claims", records.claims), ("policies", records.policies)))
    return Scope(records, keys, groups, np.minimum(since, held_from[groups]), news_from <= context.last_day, *news)
