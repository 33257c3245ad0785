"""Which lives have news, and the earliest day that the news can affect."""

import numpy as np

from treatybook.core.columns import Array, locate, lowest, marked
from treatybook.core.corrections import Correction
from treatybook.core.periods import NEVER
from treatybook.rules.history.records import (
    KnownAt,
    Records,
    TransactionVersions,
)
from treatybook.rules.version import corrected
from treatybook.terms.programme import Programme


def changed(records: Records, *pairs: tuple[KnownAt, KnownAt]) -> dict[str, Array]:
    """For each kind, the rows that count as known at one of a pair and not at the other."""
    flips = {kind: np.zeros(len(rows), bool) for kind, rows in records.kinds()}
    for before, after in pairs:
        was, now = records.counting(before), records.counting(after)
        for kind, flipped in flips.items():
            flipped |= was[kind] != now[kind]
    return flips


def affected_from(programme: Programme, records: Records, flips: dict[str, Array], keys: Array, groups: Array) -> Array:
    """For each of the sorted policy keys, the first day on which its position may have changed; NEVER without news.

    `groups` numbers, from 0, the sets of policies that share a life in any version.
    """
    news = _News(records, flips, keys, groups)

    # A policy, its placement and its being not taken count from its issue; any other transaction, from its own day.
    from_issue, since = news.of_the_policy_itself(), news.earliest_transaction()
    if any(cover.until for treaty in programme.proportional for _, cover in treaty.covers()):
        # The day on which a cession ends may be worked out from the day that its policy is made paid up.
        from_issue |= news.of_type("paid_up")

    # A claim's lines are dated by the life's earliest death, which reaches back to a lapse within the grace period
    # and to a cession that was not yet advised.
    died = news.earliest_death()
    moves_a_death = news.of_a_death() | (from_issue & news.has_a_death())
    if any(treaty.cover.method == "facultative_obligatory" for treaty in programme.proportional):
        # A late lapse or conversion decides whether it was death that ended a policy not yet advised.
        moves_a_death |= (from_issue | (since < NEVER)) & (died < NEVER)
    since = np.where(moves_a_death, np.minimum(since, died - _reach_of_a_death(programme)), since)
    since = np.where(moves_a_death, np.minimum(since, lapses_that_a_death_restores(programme, news, died)), since)

    # A rescinded claim cancels its policy from issue.
    from_issue |= moves_a_death & news.has_a_rescinded_claim()
    since = np.where(from_issue, np.minimum(since, news.earliest_issue()), since)

    # A reinsurer that declined the contest keeps its premiums only if the death is covered, which any news may decide.
    since = np.where(since < NEVER, np.minimum(since, news.issue_of_a_declined_rescission()), since)

    # News of one policy is news of all that share a life with it.
    return news.earliest_on_the_life(np.arange(len(keys)), since)


class _News:
    """Each answer has a row for each policy key. Those that are not of news look at every version of the records."""

    def __init__(self, records: Records, flips: dict[str, Array], keys: Array, groups: Array) -> None:
        self._records, self._flips, self._keys, self._groups = records, flips, keys, groups
        self._transactions = records.transactions.take(flips["transactions"])
        self._first_deaths = _of_type(records.transactions, "first_death")

    def _rows(self, *policy_keys: Array) -> Array:
        return locate(np.concatenate(policy_keys), self._keys)

    def _among(self, *policy_keys: Array) -> Array:
        return marked(len(self._keys), self._rows(*policy_keys))

    def _earliest(self, policy_keys: Array, days: Array) -> Array:
        return lowest(len(self._keys), self._rows(policy_keys), days, NEVER)

    def earliest_on_the_life(self, rows: Array, days: Array) -> Array:
        earliest: Array = lowest(len(self._keys), self._groups[rows], days, NEVER)[self._groups]
        return earliest

    def of_the_policy_itself(self) -> Array:
        records, flips = self._records, self._flips
        return self._among(
            records.policies.policy_key[flips["policies"]],
            records.facultative.policy_key[flips["facultative"]],
            records.offers.policy_key[flips["offers"]],
            _of_type(self._transactions, "not_taken").policy_key,
        )

    def of_type(self, kind: str) -> Array:
        return self._among(_of_type(self._transactions, kind).policy_key)

    def earliest_transaction(self) -> Array:
        """Of those that are news. A reinstatement undoes a lapse from that lapse's own day."""
        news, lapses = self._transactions, _of_type(self._records.transactions, "lapse")
        lapsed = self._earliest(lapses.policy_key, lapses.effective_day)[self._rows(news.policy_key)]
        days = np.where(news.type == "reinstatement", np.minimum(lapsed, news.effective_day), news.effective_day)
        # A cash value that is paid after a lapse, the policy's own or its base's, is shared as of the lapse.
        on_life = self.earliest_on_the_life(self._rows(lapses.policy_key), lapses.effective_day)
        days = np.where(news.type == "surrender", np.minimum(on_life[self._rows(news.policy_key)], days), days)
        return self._earliest(news.policy_key, days)

    def earliest_lapse_reinstated_after(self, days: Array) -> Array:
        """On any policy of the life. Each of `days` is the same for all that share a life."""
        lapses, undoing = (_of_type(self._records.transactions, kind) for kind in ("lapse", "reinstatement"))
        rows = self._rows(undoing.policy_key)
        rows = rows[undoing.effective_day > days[rows]]
        return self.earliest_on_the_life(rows, self._earliest(lapses.policy_key, lapses.effective_day)[rows])

    def of_a_death(self) -> Array:
        claims = self._records.claims.policy_key[self._flips["claims"]]
        return self._among(claims, _of_type(self._transactions, "first_death").policy_key)

    def has_a_death(self) -> Array:
        return self._among(self._records.claims.policy_key, self._first_deaths.policy_key)

    def has_a_rescinded_claim(self) -> Array:
        claims = self._records.claims
        return self._among(claims.policy_key[claims.status == "rescinded"])

    def issue_of_a_declined_rescission(self) -> Array:
        claims, policies = self._records.claims, self._records.policies
        declined = claims.policy_key[claims.declined_contest != ""]
        if not len(declined):
            return np.full(len(self._keys), NEVER)
        is_rescinded = np.isin(self._groups, self._groups[self.has_a_rescinded_claim()])
        theirs = policies.take(np.isin(policies.policy_key, declined))
        return np.where(is_rescinded, self.earliest_on_the_life(self._rows(theirs.policy_key), theirs.issue_day), NEVER)

    def earliest_death(self) -> Array:
        claims, firsts = self._records.claims, self._first_deaths
        days = np.concatenate([claims.death_day, firsts.effective_day])
        return self.earliest_on_the_life(self._rows(claims.policy_key, firsts.policy_key), days)

    def earliest_issue(self) -> Array:
        return self._earliest(self._records.policies.policy_key, self._records.policies.issue_day)


@corrected(Correction.reinstatement_after_death)
def lapses_that_a_death_restores(programme: Programme, news: _News, died: Array) -> Array:
    return news.earliest_lapse_reinstated_after(died)


def _of_type(transactions: TransactionVersions, kind: str) -> TransactionVersions:
    return transactions.take(transactions.type == kind)


def _reach_of_a_death(programme: Programme) -> int:
    covers = [treaty.cover for treaty in programme.proportional]
    advice = [cover.advice_days for cover in covers if cover.method == "facultative_obligatory"]
    return max([programme.company.header.grace_days, *advice])
