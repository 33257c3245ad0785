"""A batch of lives' records, and which of them count at a period's end."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Months, Stored, Texts
from treatybook.core.columns import BLANK, Array
from treatybook.core.periods import Period

# What identifies a record among those of its policy.
KEYS = {
    "policies": (),
    "facultative": ("treaty",),
    "offers": ("treaty", "status_day"),
    "transactions": ("type", "effective_day"),
    "claims": ("claim_id", "status_day", "step"),
}


class KnownAt(NamedTuple):
    """What is taken as known: the records booked by a period, among those loaded up to a source file."""

    period: Period
    last_source: int

    @property
    def month(self) -> int:
        return self.period.last_month


class Versions(Stored):
    """One version of a record. An amendment or a withdrawal is a further version."""

    version: Integers
    source_key: Integers
    known_month: Months  # from which it replaces the versions before it
    booked_month: Months  # from which it counts
    void: Integers  # 1 for a withdrawal


class Reported(Versions):
    source_row: Integers
    reported_day: Days


class OfPolicies(Versions):
    policy_key: Integers


class RatedAs(ColumnSet):
    """What gives a policy its age and its rating. Columns ending in _2 are a joint policy's second life."""

    issue_day: Days
    birth_day: Days
    issue_age: Integers  # as loaded, where there is no birth day
    table_rating: Integers
    life_key_2: Integers
    birth_day_2: Days
    issue_age_2: Integers
    table_rating_2: Integers
    uninsurable: Integers  # which life of a joint policy is: 0, 1 or 2


class PolicyFacts(OfPolicies, RatedAs):
    """What the rules need of a policy's stored version."""

    stored_in = "policy_version"
    life_key: Integers
    plan: Texts
    face_cents: Cents
    sex: Texts
    risk_class: Texts
    annual_premium_cents: Cents
    flat_extra_micros: Integers  # millionths, a year per 1,000
    flat_extra_years: Integers
    other_insurance_cents: Cents
    sex_2: Texts
    risk_class_2: Texts
    converted_from_key: Integers
    own_fields: Texts  # the company's own, packed: see own_fields.py


class PolicyVersions(PolicyFacts):
    """Each is one coverage of a policy: its base, or a rider."""

    policy_id: Texts  # as first loaded
    coverage_id: Texts  # empty on a base
    base_key: Integers  # the policy key of a rider's base; BLANK on a base
    later_fields: Texts  # the `own_fields` of its later versions, one after another


class NamedVersions(PolicyVersions):
    """With what people look a policy up by. No rule needs these, so a close does not read them."""

    name: Texts
    life_id: Texts
    source_row: Integers


class Placing(ColumnSet):
    """An amount placed with a treaty. The rating and the extra are the reinsurer's own, or BLANK."""

    treaty: Texts
    amount_cents: Cents
    table_rating: Integers
    flat_extra_micros: Integers


class FacultativeVersions(OfPolicies, Reported, Placing):
    stored_in = "facultative"


class OfferVersions(OfPolicies, Reported, Placing):
    """One step in placing a policy facultatively."""

    stored_in = "offer"
    status_day: Days
    status: Texts


class TransactionVersions(OfPolicies, Reported):
    stored_in = "policy_transaction"
    type: Texts
    effective_day: Days
    amount_cents: Cents
    value: Texts  # what a change that is not of money changes to: a rating, a class, a policy number


class ClaimVersions(OfPolicies, Reported):
    """One status of a claim."""

    stored_in = "claim"
    claim_id: Texts
    status_day: Days
    status: Texts
    death_day: Days
    amount_paid_cents: Cents
    interest_cents: Cents
    expenses_cents: Cents
    cause: Texts
    event_id: Texts
    step: Integers  # 0 or 1, which tells a day's two rows apart
    benefit_due_cents: Cents
    declined_contest: Texts  # reinsurers' codes, between semicolons
    agreed_by: Texts
    empty_as_zero: Integers  # 1 on a row from release 0.1, which stored an empty interest or expenses as 0


def particulars_of(policies: PolicyVersions) -> NamedVersions:
    if not isinstance(policies, NamedVersions):
        raise TypeError("these policies were read without their names; use read_named")
    return policies


@dataclass(frozen=True)
class Records:
    policies: PolicyVersions
    facultative: FacultativeVersions
    offers: OfferVersions
    transactions: TransactionVersions
    claims: ClaimVersions

    def kinds(self) -> Iterator[tuple[str, OfPolicies]]:
        return ((kind.name, getattr(self, kind.name)) for kind in fields(self))

    def take(self, marks: dict[str, Array]) -> "Records":
        """The rows that are marked, for each kind."""
        return Records(**{kind: getattr(self, kind).take(marked) for kind, marked in marks.items()})

    def of_policies(self, keys: Array) -> "Records":
        return self.take({kind: np.isin(rows.policy_key, keys) for kind, rows in self.kinds()})

    def counting(self, known_at: KnownAt) -> dict[str, Array]:
        """For each kind, which rows count. A record counts only once its policy does, and a rider needs its base."""
        counts = {kind: counting(rows, kind, known_at) for kind, rows in self.kinds()}
        if len(riders := np.flatnonzero(self.policies.base_key != BLANK)):
            bases = self.policies.policy_key[counts["policies"]]
            counts["policies"][riders] &= np.isin(self.policies.base_key[riders], bases)
        booked = self.policies.policy_key[counts["policies"]]
        for kind, rows in self.kinds():
            if kind != "policies" and len(rows):
                counts[kind] &= np.isin(rows.policy_key, booked)
        return counts

    def seen_from(self, known_at: KnownAt) -> "Records":
        return self.take(self.counting(known_at))


def counting(rows: OfPolicies, kind: str, known_at: KnownAt) -> Array:
    """Marks each record's latest known version, if that is booked and not void."""
    key = KEYS[kind]
    current: Array = (rows.source_key <= known_at.last_source) & (rows.known_month <= known_at.month)
    amended = rows.policy_key[current & (rows.version > 1)]
    if len(amended):
        rivals = np.flatnonzero(current & np.isin(rows.policy_key, amended))
        versions = rows.only("policy_key", "version", *key).take(rivals).plus(row=rivals).sorted_by("version")
        current[rivals] = False
        current[versions.last_of("policy_key", *key)["row"]] = True
    current &= (rows.void == 0) & (rows.booked_month <= known_at.month)
    return current
