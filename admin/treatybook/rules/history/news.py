"""Which lives have news, and the earliest day that the news can affect."""

import numpy as np

from treatybook.core.columns import Array, locate, lowest, marked
from treatybook.core.periods import NEVER
from treatybook.rules.history.records import KnownAt, Records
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
    """For each of the policy keys, the first day on which its position may have changed; NEVER without news.

    `groups` numbers, from 0, the sets of policies that share a life in any version. News of one is news of all.
    """
    size = len(keys)
    policies, facultative, offers, transactions, claims = (
        rows.plus(row=locate(rows.policy_key, keys), news=flips[kind]) for kind, rows in records.kinds()
    )
    issued = lowest(size, policies.row, policies.issue_day, NEVER)
    from_issue = marked(size, np.concatenate([rows.row[rows.news] for rows in (policies, facultative, offers)]))

    # A reinstatement undoes a lapse from that lapse's own day.
    news, lapses = transactions.take(transactions.news), transactions.take(transactions.type == "lapse")
    lapsed = lowest(size, lapses.row, lapses.effective_day, NEVER)[news.row]
    days = np.where(news.type == "reinstatement", np.minimum(lapsed, news.effective_day), news.effective_day)
    from_issue[news.row[news.type == "not_taken"]] = True
    since = lowest(size, news.row, days, NEVER)

    # A claim's lines are dated by the life's earliest death, which reaches back to a lapse within the grace period
    # and to a cession that was not yet advised.
    firsts = transactions.take(transactions.type == "first_death")
    dead, days = np.concatenate([claims.row, firsts.row]), np.concatenate([claims.death_day, firsts.effective_day])
    died = lowest(size, groups[dead], days, NEVER)[groups]
    death_news = marked(size, np.concatenate([claims.row[claims.news], firsts.row[firsts.news]]))
    death_news |= from_issue & marked(size, dead)
    if any(treaty.cover.method == "facultative_obligatory" for treaty in programme.proportional):
        # A late lapse or conversion decides whether it was death that ended a policy not yet advised.
        death_news |= ((since < NEVER) | from_issue) & (died < NEVER)
    since = np.where(death_news, np.minimum(since, died - _reach_of_a_death(programme)), since)
    from_issue |= death_news & marked(size, claims.row[claims.status == "rescinded"])

    since = np.where(from_issue, np.minimum(since, issued), since)
    by_group: Array = lowest(size, groups, since, NEVER)[groups]
    return by_group


def _reach_of_a_death(programme: Programme) -> int:
    covers = [treaty.cover for treaty in programme.proportional]
    advice = [cover.advice_days for cover in covers if cover.method == "facultative_obligatory"]
    return max([programme.company.header.grace_days, *advice])
