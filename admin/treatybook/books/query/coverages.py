"""The columns that say which coverage of which policy a row is about."""

from typing import TypeVar

import numpy as np
from sqlalchemy import ColumnElement, Connection

from treatybook.core.column_sets import ColumnSet, Integers, Months, Stored, Texts
from treatybook.core.columns import BLANK, Array, locate, picked, texts
from treatybook.core.text import coverage_name
from treatybook.rules.history.booked import Policies
from treatybook.rules.history.policies import benefits, plan_numbers
from treatybook.rules.history.records import KnownAt
from treatybook.store.bulk import fetch, fetch_keyed, read_keyed
from treatybook.store.record_lookups import in_order
from treatybook.store.records import policy_numbers, riders_among, riders_of
from treatybook.store.schema import table
from treatybook.terms.company import Company

BENEFITS = ("life", "accidental_death", "waiver")  # in the order that people are shown them


class OfCoverage(ColumnSet):
    """What every listing that names a policy ends with. Both are empty on a row that is about no policy."""

    coverage_id: Texts  # empty for the base
    benefit: Texts


class Names(OfCoverage):
    policy_id: Texts
    policy_key: Integers
    certified_key: Integers  # of the coverage that has the certificate: a waiver's base, or else itself

    def in_words(self) -> list[str]:
        return list(map(coverage_name, self.policy_id.tolist(), self.coverage_id.tolist()))


class OtherBenefits(ColumnSet):
    """The coverages that are not of life, in key order."""

    policy_key: Integers
    benefit: Texts


class KnownVersions(Stored):
    stored_in = "policy_version"
    policy_key: Integers
    version: Integers
    known_month: Months
    plan: Texts


Known = TypeVar("Known", bound=KnownVersions)


def latest_known(versions: Known, known_at: KnownAt) -> Known:
    """Of the versions that were loaded by then, each coverage's last, even if that withdraws it."""
    known = versions.take((versions.known_month <= known_at.month) | (versions.version == 1))
    return known.sorted_by("version").last_of("policy_key")


def are_accidents(company: Company, plans: Array) -> Array:
    """Marks the plans' codes that are of accidental death."""
    marks: Array = benefits(company, plan_numbers(company, plans)) == "accidental_death"
    return marks


def names_in(policies: Policies, rows: Array) -> Names:
    names = policies.only("policy_id", "coverage_id", "benefit", "policy_key", "base_key").take(rows)
    return Names.of(names, certified_key=_certified(names["policy_key"], names["base_key"], names["benefit"]))


def names_of(connection: Connection, company: Company, keys: Array, known_at: KnownAt) -> Names:
    """As known then. A coverage that has been withdrawn keeps the benefit that it last had."""
    wanted = in_order(keys[keys != BLANK])
    riders = riders_among(connection, wanted)
    rider, others = locate(keys, riders.key), other_benefits(connection, company, known_at, wanted)
    benefit, certified = texts(["", "life"])[(keys != BLANK) * 1], keys
    if len(others):
        other = locate(keys, others.policy_key)
        benefit = np.where(other == BLANK, benefit, others.benefit[other])
        certified = _certified(keys, picked(riders.base_key, rider, BLANK), benefit)
    return Names(
        policy_id=policy_numbers(connection, keys, known_at),
        coverage_id=picked(riders.coverage_id, rider, ""),
        benefit=benefit,
        policy_key=keys,
        certified_key=certified,
    )


def coverages_of(connection: Connection, company_key: int, base_key: int) -> dict[str, int]:
    """The key of each by its id, the base first. Withdrawn ones are among them."""
    riders = riders_of(connection, company_key, np.array([base_key])).sorted_by("key")
    return {"": base_key, **dict(zip(riders.coverage_id.tolist(), riders.key.tolist(), strict=True))}


def _certified(keys: Array, base_keys: Array, benefit: Array) -> Array:
    riders = np.flatnonzero(base_keys != BLANK)
    waivers, certified = riders[benefit[riders] == "waiver"], keys.copy()
    certified[waivers] = base_keys[waivers]
    return certified


def other_benefits(connection: Connection, company: Company, known_at: KnownAt, among: Array | int) -> OtherBenefits:
    """Among some sorted policy keys, or all those of a company's key. It reads nothing if every plan is of life."""
    plans = [code for code, plan in company.plans.items() if plan.insures != "life"]
    if not plans:
        return OtherBenefits.none()
    version = table("policy_version").c
    known: ColumnElement[bool] = version.source_key <= known_at.last_source
    where = (known, version.plan.in_(plans))
    if isinstance(among, int):
        # The sum keeps SQLite off the index on lives, which would visit the table in no order.
        ever = fetch(connection, "policy_version", ["policy_key"], version.company_key + 0 == among, *where)
    else:
        ever = fetch_keyed(connection, "policy_version", ["policy_key"], among, *where)
    latest = latest_known(read_keyed(connection, KnownVersions, in_order(ever["policy_key"]), known), known_at)
    found = OtherBenefits.of(latest, benefit=benefits(company, plan_numbers(company, latest.plan)))
    return found.take(found.benefit != "life")
