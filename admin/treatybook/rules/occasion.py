"""One company's quarter, and what its close knows."""

from dataclasses import dataclass

import numpy as np

from treatybook.columns import BLANK, Array, Columns, locate, lowest
from treatybook.quarters import first_day, last_day
from treatybook.rules.news import affected_from, changed
from treatybook.rules.records import Records, Viewpoint
from treatybook.terms.programme import Programme


@dataclass(frozen=True)
class Occasion:
    programme: Programme
    now: Viewpoint
    mark_before: int  # the previous close's; at the first, this one's
    restate: bool  # work out everything since accounts_from again, as after a change of terms
    held_before: Columns  # `policy_key` and `from_day` of what the previous close left out
    pending_before: Columns  # the claims that it had outstanding

    @property
    def quarter(self) -> int:
        return self.now.quarter

    @property
    def first_day(self) -> int:
        return first_day(self.quarter)

    @property
    def last_day(self) -> int:
        return last_day(self.quarter)

    @property
    def accounts_from(self) -> int:
        return first_day(self.programme.company.first_quarter)

    @property
    def is_first(self) -> bool:
        return self.quarter == self.programme.company.first_quarter

    @property
    def before(self) -> Viewpoint:
        return Viewpoint(self.quarter - 1, self.mark_before)

    @property
    def opening(self) -> Viewpoint:
        return Viewpoint(self.programme.company.first_quarter - 1, self.now.mark)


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


def scope(occasion: Occasion, records: Records, keys: Array, groups: Array) -> Scope:
    programme, opening = occasion.programme, occasion.opening
    flips = changed(records, (occasion.before, occasion.now), (opening._replace(mark=occasion.mark_before), opening))
    news_from = affected_from(programme, records, flips, keys, groups)
    since = np.minimum(news_from, occasion.first_day)
    if occasion.restate:
        # New terms also reprice what late news had changed before accounts_from.
        all_news = affected_from(programme, records, changed(records, (opening, occasion.now)), keys, groups)
        since = np.minimum(np.minimum(since, all_news), occasion.accounts_from)
    held = locate(occasion.held_before.policy_key, keys)
    held_from = lowest(
        len(keys), groups[held[held != BLANK]], occasion.held_before.from_day[held != BLANK], occasion.first_day
    )
    news = (rows.policy_key[flips[kind]] for kind, rows in (("claims", records.claims), ("policies", records.policies)))
    return Scope(records, keys, groups, np.minimum(since, held_from[groups]), news_from <= occasion.last_day, *news)
