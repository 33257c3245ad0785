"""The stored records of some policies, as the rule of precedence reads them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from treatybook.books.load.listings.precedence import OF_COVER, OF_FACE, News
from treatybook.books.load.work import Cedant
from treatybook.core.columns import BLANK, Array, Columns, is_among, locate, match, matching, picked, sort_key
from treatybook.core.periods import NEVER
from treatybook.store.bulk import among, fetch, fetch_keyed
from treatybook.store.listings import ListingSources
from treatybook.store.record_lookups import in_order, key_of, of_company, policy_keys_where, standing
from treatybook.store.schema import table

_TYPES = sorted({*OF_COVER, *OF_FACE, "account_value"})


@dataclass(frozen=True)
class Stored:
    """The last version of each record, with `origin` and `listing_day`. It is void only if it has given way."""

    transactions: Columns
    claims: Columns  # the derived ones
    others: News  # dated news that is not a transaction

    @property
    def news(self) -> News:
        """Its rows are the transactions, then the claims, then the others."""
        deaths = _as_news(self.claims, type="death", effective_day=self.claims["death_day"], amount_cents=BLANK)
        return News.stacked([_as_news(self.transactions), deaths, self.others])


def stored_news(cedant: Cedant, sources: ListingSources, keys: Array) -> Stored:
    """The keys are sorted."""
    kinds = table("policy_transaction").c.type.in_(_TYPES)
    moves = _last(
        sources, "policy_transaction", fetch_keyed(cedant.connection, "policy_transaction", None, keys, kinds)
    )
    claims = _last(sources, "claim", fetch(cedant.connection, "claim", None, of_company("claim", cedant.key)))
    is_derived = claims["listing_day"] != NEVER
    others = [*_deaths(cedant, claims.take(~is_derived), keys), first_reports(cedant, keys), _conversions(cedant, keys)]
    return Stored(moves, claims.take(is_derived & np.isin(claims["policy_key"], keys)), News.stacked(others))


def _last(sources: ListingSources, name: str, versions: Columns) -> Columns:
    key = key_of(name)
    versions = versions.plus(
        origin=sources.origins(versions["source_key"]),
        listing_day=sources.listing_days(versions["source_key"]),
        is_ours=sources.are_ours(versions["source_key"]),
    ).sorted_by("version")
    last = versions.last_of(*key)
    last = last.take((last["void"] == 0) | np.isin(last["origin"], sources.replacing))
    # A derived record goes by the listing that last gave it, and a dated one by the file that first did.
    given = Columns.stack(
        [
            versions.take(versions["listing_day"] != NEVER).last_of(*key),
            versions.take(~versions["is_ours"]).totals(key, ()),
        ]
    )
    given = given.take(match(last, given, *key, "is_ours"))
    return last.plus(origin=given["origin"], listing_day=given["listing_day"])


def _as_news(rows: Columns, **columns: Array | int | str) -> News:
    news = News.of(rows, **columns)
    return news.replace(reported_day=np.where(news.reported_day == NEVER, news.effective_day, news.reported_day))


def _dated(rows: Columns, **columns: Array | int | str) -> News:
    return _as_news(rows, origin=rows["source_key"], listing_day=NEVER, **columns)


def _deaths(cedant: Cedant, claims: Columns, keys: Array) -> Iterator[News]:
    """A claim dates the death for every policy on the life. To another policy it says nothing of being in force."""
    if not len(claims):
        return
    firsts = claims.sorted_by("booked_month").totals(["policy_key"], ())
    claims = claims.plus(decided=claims["status"] != "pending").sorted_by("status_day", "decided").last_of("policy_key")
    kinds = np.where(is_among(claims["status"], ("denied", "rescinded")), "death_denied", "death").astype(object)
    deaths = _dated(
        claims, type=kinds, effective_day=claims["death_day"], amount_cents=BLANK, booked_month=firsts["booked_month"]
    )
    yield deaths.take(np.isin(deaths.policy_key, keys))
    every = in_order(np.concatenate([keys, deaths.policy_key]))
    policies = standing(cedant.connection, "policy_version", every, ["life_key", "life_key_2"])
    lives = sort_key(policies["life_key"], policies["life_key_2"])
    dead = picked(lives, locate(deaths.policy_key, policies["policy_key"]), BLANK)
    order = np.argsort(dead, kind="stable")
    unclaimed = np.flatnonzero(~np.isin(policies["policy_key"], deaths.policy_key))
    policy, death = matching(lives[unclaimed], dead[order])
    yield deaths.take(order[death]).replace(type="death_denied", policy_key=policies["policy_key"][unclaimed[policy]])


def first_reports(cedant: Cedant, keys: Array) -> News:
    """Of the policies that were loaded with a reported_date."""
    column = table("policy_version").c
    names = ("policy_key", "issue_day", "face_cents", "reported_day", "source_key", "source_row", "booked_month")
    wanted = column.version == 1, column.reported_day.is_not(None)
    rows = fetch_keyed(cedant.connection, "policy_version", names, keys, *wanted)
    return _dated(rows, type="issue", effective_day=rows["issue_day"], amount_cents=rows["face_cents"])


def _conversions(cedant: Cedant, keys: Array) -> News:
    column = table("policy_version").c
    wanted = column.converted_from_key.is_not(None), among(cedant.connection, column.converted_from_key, keys)
    heirs = policy_keys_where(cedant.connection, "policy_version", *wanted)
    names = ("converted_from_key", "issue_day", "reported_day", "booked_month")
    rows = standing(cedant.connection, "policy_version", heirs, names)
    moves = standing(cedant.connection, "policy_transaction", heirs, ["type"])
    rows = rows.take(~np.isin(rows["policy_key"], moves["policy_key"][moves["type"] == "not_taken"]))
    return _dated(
        rows,
        policy_key=rows["converted_from_key"],
        type="conversion",
        effective_day=rows["issue_day"],
        amount_cents=BLANK,
    )


def without_partial_conversions(news: News) -> News:
    """A face change on the day of a conversion keeps the policy in force. The rows keep their places."""
    heirs = np.flatnonzero(news.type == "conversion")
    changes = news.take(news.type == "face_change").last_of("policy_key", "effective_day")
    types = news.type.copy()
    types[heirs[match(news.take(heirs), changes, "policy_key", "effective_day") != BLANK]] = ""
    return news.replace(type=types)
