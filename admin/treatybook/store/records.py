"""Reading records a batch of whole lives at a time."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, or_, select

from treatybook.core.columns import BLANK, Array, Columns, distinct, locate, lowest, match, run_starts
from treatybook.core.periods import NEVER
from treatybook.rules.history.lives import connected
from treatybook.rules.history.policy_changes import renumbered
from treatybook.rules.history.records import KnownAt, Records, counting
from treatybook.store.bulk import among, fetch, fetch_keyed
from treatybook.store.schema import table

TABLES = {
    "policies": "policy_version",
    "facultative": "facultative",
    "offers": "offer",
    "transactions": "policy_transaction",
    "claims": "claim",
}
POLICIES_A_BATCH = 60_000

_COMMON = (
    *("policy_key", "version", "source_key", "known_month", "booked_month", "life_key", "plan", "issue_day"),
    *("face_cents", "sex", "birth_day", "issue_age", "risk_class", "annual_premium_cents"),
)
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


@dataclass(frozen=True)
class Batch:
    """Sorted policy keys, with `groups` numbering those that share a life in any of their versions."""

    keys: Array
    groups: Array
    next_key: int  # no later batch holds a lower key than this


NO_LIVES = Batch(np.zeros(0, np.int64), np.zeros(0, np.int64), 2**62)


def batches(connection: Connection, company_key: int, size: int = POLICIES_A_BATCH) -> list[Batch]:
    policy = table("policy_version").c
    versions = fetch(connection, "policy_version", ("policy_key", "life_key"), policy.company_key == company_key)
    joint = fetch(
        connection,
        "policy_version",
        ("life_key", "life_key_2"),
        policy.company_key == company_key,
        policy.life_key_2.is_not(None),
    )
    return _batches(versions, joint, size)


def _batches(versions: Columns, joint: Columns, size: int) -> list[Batch]:
    if not len(versions):
        return []
    versions = versions.sorted_by("policy_key")
    first, lives = run_starts(versions.policy_key), versions.life_key
    later = np.flatnonzero(~first)
    one, other = np.concatenate([lives[later], joint.life_key]), np.concatenate([lives[later - 1], joint.life_key_2])
    count = int(max(lives.max(), other.max(initial=0))) + 1
    keys, group = versions.policy_key[first], connected(count, one, other)[lives[first]]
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
    """Just these policies and all that share a life with them, without reading the rest of the book."""
    policy, names = table("policy_version").c, ("policy_key", "life_key", "life_key_2")
    keys, ours = np.unique(policy_keys), policy.company_key == company_key
    while True:
        versions = fetch_keyed(connection, "policy_version", names, keys)
        lives = np.setdiff1d(np.concatenate([versions.life_key, versions.life_key_2]), [BLANK])
        near = [
            fetch(connection, "policy_version", names[:1], ours, among(connection, column, lives)).policy_key
            for column in (policy.life_key, policy.life_key_2)
        ]
        wider = np.unique(np.concatenate([keys, *near]))
        if len(wider) == len(keys):
            return _batches(versions, versions.take(versions.life_key_2 != BLANK), POLICIES_A_BATCH)
        keys = wider


def read_records(connection: Connection, keys: Array, last_source: int, *particulars: str) -> Records:
    """Every version up to a source. Policies have what the rules need, `policy_id`, and any further columns named."""
    others = {
        kind: fetch_keyed(connection, name, None, keys, table(name).c.source_key <= last_source)
        for kind, name in TABLES.items()
        if kind != "policies"
    }
    column = table("policy_version").c
    policies = fetch_keyed(
        connection, "policy_version", (*_COMMON, *particulars), keys, column.source_key <= last_source
    )
    unusual = or_(
        *(column[name] != 0 for name in ("void", "table_rating", "flat_extra_micros", "other_insurance_cents")),
        *(column[name].is_not(None) for name in ("flat_extra_years", "life_key_2", "converted_from_key")),
    )
    rare = fetch_keyed(
        connection, "policy_version", (*_COMMON[:2], *_USUAL), keys, column.source_key <= last_source, unusual
    )
    policies, rows = policies.plus(**_USUAL), match(rare, policies, "policy_key", "version")
    for name in _USUAL:
        policies[name][rows] = rare[name]
    return Records(policies=policies.plus(policy_id=_numbers_as_loaded(connection, policies.policy_key)), **others)


def _numbers_as_loaded(connection: Connection, keys: Array) -> Array:
    numbers = fetch_keyed(connection, "policy", ("key", "policy_id"), _sorted_once(keys), by="key")
    found: Array = numbers.policy_id[locate(keys, numbers.key)]
    return found


def _sorted_once(keys: Array) -> Array:
    keys = np.sort(keys)
    once: Array = keys[run_starts(keys)]
    return once


def policy_numbers(connection: Connection, keys: Array, known_at: KnownAt) -> Array:
    """The number that each policy key goes by, as known then; empty for BLANK."""
    wanted = _sorted_once(keys[keys != BLANK])
    changes = fetch_keyed(
        connection, "policy_transaction", None, wanted, table("policy_transaction").c.type == "renumber"
    )
    changes = changes.take(counting(changes, "transactions", known_at))
    policies = Columns(policy_id=_numbers_as_loaded(connection, wanted))
    numbers = renumbered(policies, changes.plus(row=locate(changes.policy_key, wanted))).policy_id
    found: Array = np.append(numbers, np.array([""], object))[locate(keys, wanted)]
    return found


def find_policy(connection: Connection, company_key: int, policy_id: str) -> int | None:
    """The key of the policy that has or had this number."""
    policy, change = table("policy").c, table("policy_transaction").c
    key = connection.scalar(select(policy.key).where(policy.company_key == company_key, policy.policy_id == policy_id))
    renumbering = select(policy.key).where(
        policy.key == change.policy_key,
        policy.company_key == company_key,
        change.type == "renumber",
        change.value == policy_id,
    )
    return key if key is not None else connection.scalar(renumbering.limit(1))
