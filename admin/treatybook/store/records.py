"""Reading records a batch of whole lives at a time."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, or_, select

from treatybook.core.column_sets import Integers, Stored, Texts
from treatybook.core.columns import BLANK, Array, Columns, distinct, locate, lowest, match, picked, run_starts
from treatybook.core.periods import NEVER
from treatybook.rules.history.booked import (
    Transactions,
)
from treatybook.rules.history.lives import connected
from treatybook.rules.history.own_fields import of_later_versions
from treatybook.rules.history.policy_changes import latest_numbers
from treatybook.rules.history.records import (
    ClaimVersions,
    FacultativeVersions,
    KnownAt,
    NamedVersions,
    OfferVersions,
    PolicyFacts,
    PolicyVersions,
    Records,
    TransactionVersions,
    counting,
)
from treatybook.store.bulk import Rows, among, fetch, fetch_keyed, read, read_keyed
from treatybook.store.record_lookups import in_order
from treatybook.store.schema import table
from treatybook.store.undo import policy_is_in_the_books

TABLES = {
    "policies": "policy_version",
    "facultative": "facultative",
    "offers": "offer",
    "transactions": "policy_transaction",
    "claims": "claim",
}
POLICIES_A_BATCH = 60_000

# Most policies have these values, and only those that don't are read for them.
_USUAL: dict[str, int | str] = {
    "void": 0,
    "table_rating": 0,
    "flat_extra_micros": 0,
    "flat_extra_years": BLANK,
    "other_insurance_cents": 0,
    "life_key_2": BLANK,
    "sex_2": "",
    "birth_day_2": NEVER,
    "issue_age_2": BLANK,
    "risk_class_2": "",
    "table_rating_2": 0,
    "uninsurable": 0,
    "converted_from_key": BLANK,
}
_COMMON = tuple(name for name in PolicyFacts.declared if name not in _USUAL)


class PolicyLives(Stored):
    """A policy's first life, in one of its versions."""

    stored_in = "policy_version"
    policy_key: Integers
    life_key: Integers


class JointLives(PolicyLives):
    life_key_2: Integers  # BLANK on a single life


class Riders(Stored):
    stored_in = "policy"
    key: Integers
    coverage_id: Texts
    base_key: Integers


@dataclass(frozen=True)
class Batch:
    """Sorted policy keys, with `groups` numbering those that share a policy, or a life in any of their versions."""

    keys: Array
    groups: Array
    next_key: int  # no later batch holds a lower key than this


NO_LIVES = Batch(np.zeros(0, np.int64), np.zeros(0, np.int64), 2**62)


def batches(connection: Connection, company_key: int, size: int = POLICIES_A_BATCH) -> list[Batch]:
    policy = table("policy_version").c
    versions = read(connection, PolicyLives, policy.company_key == company_key)
    joint = read(connection, JointLives, policy.company_key == company_key, policy.life_key_2.is_not(None))
    return _batches(versions, joint, riders_of(connection, company_key), size)


def riders_of(connection: Connection, company_key: int, base_keys: Array | None = None) -> Riders:
    """All the company's, or those of some bases. Withdrawn ones are among them."""
    policy = table("policy").c
    some = [] if base_keys is None else [among(connection, policy.base_key, base_keys)]
    return read(connection, Riders, policy.company_key == company_key, policy.base_key.is_not(None), *some)


def riders_among(connection: Connection, keys: Array) -> Riders:
    """Those of the sorted keys that are riders."""
    return read_keyed(connection, Riders, keys, table("policy").c.base_key.is_not(None), by="key")


def rider_keys(connection: Connection, company_key: int, base_keys: Array, coverage_ids: Array) -> Array:
    """The key of each base's rider of that id; BLANK if it has none."""
    riders = riders_of(connection, company_key, in_order(base_keys))
    keys = dict(
        zip(zip(riders.base_key.tolist(), riders.coverage_id.tolist(), strict=True), riders.key.tolist(), strict=True)
    )
    return np.array(
        [keys.get(one, BLANK) for one in zip(base_keys.tolist(), coverage_ids.tolist(), strict=True)], np.int64
    )


def coverage_ids(connection: Connection, keys: Array) -> Array:
    """The `coverage_id` of each policy key, to go with its `policy_numbers`; empty for a base, and for BLANK."""
    riders = riders_among(connection, in_order(keys[keys != BLANK]))
    return picked(riders.coverage_id, locate(keys, riders.key), "")


def bases_of(connection: Connection, keys: Array) -> Array:
    """Each policy key, with a rider's replaced by its base's."""
    riders = riders_among(connection, in_order(keys[keys != BLANK]))
    rider = locate(keys, riders.key)
    return np.where(rider == BLANK, keys, picked(riders.base_key, rider, BLANK))


def _batches(versions: PolicyLives, joint: JointLives, riders: Riders, size: int) -> list[Batch]:
    if not len(versions):
        return []
    versions = versions.sorted_by("policy_key")
    first, lives = run_starts(versions.policy_key), versions.life_key
    later = np.flatnonzero(~first)
    keys = versions.policy_key[first]
    rider, base = (locate(riders.key, keys), locate(riders.base_key, keys)) if len(riders) else (later[:0], later[:0])
    both = (rider != BLANK) & (base != BLANK)
    one = np.concatenate([lives[later], joint.life_key, lives[first][rider[both]]])
    other = np.concatenate([lives[later - 1], joint.life_key_2, lives[first][base[both]]])
    count = int(max(lives.max(), other.max(initial=0))) + 1
    group = connected(count, one, other)[lives[first]]
    leader = lowest(count, group, keys, 2**62)[group]
    order = np.argsort(leader, kind="stable")
    leaders = leader[order]
    cuts = np.unique(np.searchsorted(leaders, leaders[::size])).tolist()
    found = []
    for start, stop in zip(cuts, [*cuts[1:], len(order)], strict=True):
        members = np.sort(order[start:stop])
        next_key = int(leaders[stop]) if stop < len(order) else 2**62
        found.append(Batch(keys[members], distinct(leader[members])[1], next_key))
    return found


def batches_around(connection: Connection, company_key: int, policy_keys: Array) -> list[Batch]:
    """Just these policies and all that share a life or a base with them, without reading the rest of the book."""
    policy = table("policy_version").c
    keys, ours = np.unique(policy_keys), policy.company_key == company_key
    while True:
        versions = read_keyed(connection, JointLives, keys)
        lives = np.setdiff1d(np.concatenate([versions.life_key, versions.life_key_2]), [BLANK])
        near = [
            fetch(connection, "policy_version", ["policy_key"], ours, among(connection, column, lives))["policy_key"]
            for column in (policy.life_key, policy.life_key_2)
        ]
        riders = riders_of(connection, company_key, np.union1d(keys, riders_among(connection, keys).base_key))
        wider = np.unique(np.concatenate([keys, *near, riders.key, riders.base_key]))
        if len(wider) == len(keys):
            return _batches(versions, versions.take(versions.life_key_2 != BLANK), riders, POLICIES_A_BATCH)
        keys = wider


def read_records(connection: Connection, keys: Array, last_source: int) -> Records:
    """Every version up to a source, with just what the rules need."""
    policies = PolicyVersions.of(_policies(connection, keys, last_source))
    return _with_their_records(connection, policies, keys, last_source)


def read_named(connection: Connection, keys: Array, last_source: int) -> Records:
    """The same, but the policies are NamedVersions."""
    policies = _policies(connection, keys, last_source, "name", "source_row")
    named = NamedVersions.of(policies, life_id=ids_as_loaded(connection, "life", policies["life_key"]))
    return _with_their_records(connection, named, keys, last_source)


def _with_their_records(connection: Connection, policies: PolicyVersions, keys: Array, last_source: int) -> Records:
    def known(kind: type[Rows]) -> Rows:
        return read_keyed(connection, kind, keys, table(kind.stored_in).c.source_key <= last_source)

    return Records(
        policies, known(FacultativeVersions), known(OfferVersions), known(TransactionVersions), known(ClaimVersions)
    )


def _policies(connection: Connection, keys: Array, last_source: int, *particulars: str) -> Columns:
    column = table("policy_version").c
    known = column.source_key <= last_source
    policies = fetch_keyed(connection, "policy_version", (*_COMMON, *particulars), keys, known)
    unusual = or_(
        *(column[name] != 0 for name in ("void", "table_rating", "flat_extra_micros", "other_insurance_cents")),
        *(column[name].is_not(None) for name in ("flat_extra_years", "life_key_2", "converted_from_key")),
    )
    rare = fetch_keyed(connection, "policy_version", ("policy_key", "version", *_USUAL), keys, known, unusual)
    policies, rows = policies.plus(**_USUAL), match(rare, policies, "policy_key", "version")
    for name in _USUAL:
        policies[name][rows] = rare[name]
    riders = riders_among(connection, keys)
    rider = locate(policies["policy_key"], riders.key)
    return policies.plus(
        policy_id=ids_as_loaded(connection, "policy", policies["policy_key"]),
        coverage_id=picked(riders.coverage_id, rider, ""),
        base_key=picked(riders.base_key, rider, BLANK),
        later_fields=of_later_versions(policies["policy_key"], policies["version"], policies["own_fields"]),
    )


def ids_as_loaded(connection: Connection, name: str, keys: Array) -> Array:
    """The user's text for each of some keys of `policy` or `life`."""
    stored = fetch_keyed(connection, name, ("key", f"{name}_id"), in_order(keys), by="key")
    found: Array = stored[f"{name}_id"][locate(keys, stored["key"])]
    return found


def policy_numbers(connection: Connection, keys: Array, known_at: KnownAt) -> Array:
    """The number that each policy key goes by, as known then, which for a rider is its base's; empty for BLANK."""
    keys = bases_of(connection, keys)
    wanted = in_order(keys[keys != BLANK])
    changes = read_keyed(connection, TransactionVersions, wanted, table("policy_transaction").c.type == "renumber")
    changes = changes.take(counting(changes, "transactions", known_at))
    renumbered = Transactions.of(changes, row=locate(changes.policy_key, wanted))
    numbers = latest_numbers(ids_as_loaded(connection, "policy", wanted), renumbered)
    return picked(numbers, locate(keys, wanted), "")


def find_policy(connection: Connection, company_key: int, policy_id: str) -> int | None:
    """The key of the base of the policy that has or had this number. One whose load was undone comes last."""
    policy, change = table("policy").c, table("policy_transaction").c
    first = select(policy.key).filter_by(company_key=company_key, policy_id=policy_id, coverage_id="")
    renumbering = select(policy.key).where(
        policy.key == change.policy_key,
        policy.company_key == company_key,
        change.type == "renumber",
        change.value == policy_id,
    )
    queries = first.where(*policy_is_in_the_books(connection)), renumbering.order_by(change.source_key.desc()), first
    return next((key for query in queries if (key := connection.scalar(query.limit(1))) is not None), None)
