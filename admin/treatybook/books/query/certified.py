"""Certificates and endorsements with the particulars of their policies, as known in the period that issued them."""

from collections.abc import Iterator

import numpy as np

from treatybook.books.query.coverages import names_of
from treatybook.books.query.queries import Asked, EndorsementRows, endorsements
from treatybook.core.column_sets import Cents, Days, Flags, Integers, Texts
from treatybook.core.columns import BLANK, Array, locate, match, picked
from treatybook.core.dates import age_at_issue
from treatybook.core.periods import Period
from treatybook.rules.history.records import KnownAt, NamedVersions, particulars_of
from treatybook.store.closes import closes_of
from treatybook.store.records import read_named


class Certified(EndorsementRows):
    """With the policy's particulars at issue. Columns ending in _2 are a joint policy's second life."""

    before_cents: Cents  # the amount ceded as the entry before showed it
    name: Texts
    life_id: Texts
    plan: Texts
    sex: Texts
    risk_class: Texts
    birth_day: Days
    issue_day: Days
    issue_age: Integers
    face_cents: Cents
    table_rating: Integers  # this and the flat extra are as the reinsurer accepted them
    flat_extra_micros: Integers
    flat_extra_years: Integers
    sex_2: Texts
    birth_day_2: Days
    issue_age_2: Integers
    risk_class_2: Texts
    table_rating_2: Integers
    facultative: Flags


def certified(asked: Asked, only: Period | None = None) -> Iterator[Certified]:
    """The rows of `queries.endorsements`, or just one period's, with their policies' particulars at issue."""
    closes, calendar = closes_of(asked.connection, asked.company_key), asked.programme.company.calendar
    for entries in endorsements(asked):
        before = np.where(entries.endorsement == 0, 0, np.roll(entries.ceded_amount_cents, 1))
        parts, periods = [], {calendar.period_of(month) for month in np.unique(entries.month_key).tolist()}
        for period in sorted(one for one in periods if only is None or one in only):
            # The first close also enters the opening position, and the nightly job enters what is not closed yet.
            close = closes.get(max(period, calendar.first))
            known_at = KnownAt(period, close.last_source if close else asked.known_at.last_source)
            own = np.isin(entries.month_key, period.month_numbers)
            parts.append(_with_particulars(asked, entries.take(own), before[own], known_at))
        if parts:
            yield Certified.stacked(parts).sorted_by("policy_key", "share_key", "endorsement")


def _with_particulars(asked: Asked, entries: EndorsementRows, before: Array, known_at: KnownAt) -> Certified:
    records = read_named(asked.connection, np.unique(entries.policy_key), known_at.last_source)
    booked = records.seen_from(known_at)
    # A policy that has been withdrawn keeps the particulars it last had.
    versions = NamedVersions.stacked(
        [particulars_of(records.policies).sorted_by("version"), particulars_of(booked.policies)]
    )
    policies = versions.last_of("policy_key")
    policies = policies.take(locate(entries.policy_key, policies.policy_key))
    placed = match(entries, booked.facultative, "policy_key", "treaty")

    def as_accepted(name: str) -> Array:
        own = picked(booked.facultative[name], placed, BLANK)
        return np.where(own == BLANK, policies[name], own)

    basis = asked.programme.company.header.age_basis
    return Certified.of(
        entries,
        policies,
        before_cents=before,
        issue_age=age_at_issue(policies.birth_day, policies.issue_age, policies.issue_day, basis),
        table_rating=as_accepted("table_rating"),
        flat_extra_micros=as_accepted("flat_extra_micros"),
        facultative=placed != BLANK,
        benefit=names_of(asked.connection, asked.programme.company, entries.policy_key, known_at).benefit,
    )
