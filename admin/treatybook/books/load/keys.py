"""From users' policy numbers and life ids to the database's keys."""

from collections.abc import Callable, Iterator

import numpy as np

from treatybook.books.load.spool import ROWS_A_BATCH, Spool, in_batches
from treatybook.books.load.work import Cedant
from treatybook.core.column_sets import ColumnSet, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, texts
from treatybook.store.bulk import among, fetch, insert, next_key
from treatybook.store.record_lookups import ids_by_key, keys_by_id, renumberings
from treatybook.store.schema import table

_UNKNOWN = "Check the number, leading zeros included, or load the policy with it."


class _Insured(ColumnSet):
    """What a row of policies says of whose life it is on."""

    policy_id: Texts
    life_id: Texts
    life_id_2: Texts
    sex_2: Texts
    void: Integers


def first_numbers(cedant: Cedant) -> dict[str, str]:
    """For each number that a policy was given later, the one under which it was first loaded."""
    stored = renumberings(cedant.connection, cedant.key)
    ids = ids_by_key(cedant.connection, "policy", stored.policy_key)
    earlier = cedant.renumbered | {row["value"]: ids[row["policy_key"]] for row in stored.rows()}
    taken = keys_by_id(cedant.connection, cedant.key, texts(earlier)) != BLANK
    earlier = {new: old for (new, old), used in zip(earlier.items(), taken, strict=True) if not used}
    firsts = {}
    for new, old in earlier.items():
        passed = {new}
        while old in earlier and old not in passed:
            passed.add(old)
            old = earlier[old]
        firsts[new] = old
    return firsts


def _as_first(ids: Array, firsts: dict[str, str]) -> Array:
    return texts(firsts.get(one, one) for one in ids.tolist()) if firsts else ids


def keys_of(cedant: Cedant, rows: Columns, column: str) -> Array:
    """The keys of the policies named in a column; BLANK for an empty cell, and for an unknown one, which is flagged."""
    keys, given = np.full(len(rows), BLANK), rows[column] != ""
    if given.any():
        keys[given] = keys_by_id(cedant.connection, cedant.key, rows[column][given])
    missed = given & (keys == BLANK)
    if missed.any():
        keys[missed] = keys_by_id(cedant.connection, cedant.key, _as_first(rows[column][missed], first_numbers(cedant)))
    if not cedant.load.policies_unread:
        message = f"is not a policy of {cedant.company.code}"
        cedant.load.flag(rows, given & (keys == BLANK), "unknown policy", column, column, message, _UNKNOWN)
    return keys


def link_to_policies(cedant: Cedant, spool: Spool) -> list[Spool]:
    linked = _linked(cedant, spool)
    keys = np.concatenate([np.zeros(0, np.int64), *linked.column("policy_key")])
    return in_batches(spool.shelf, linked.drain(), "policy_key", keys)


def link_claims(cedant: Cedant, spool: Spool) -> list[Spool]:
    """One batch, since a claim's rows must meet even where they name different policies."""
    return [linked] if (linked := _linked(cedant, spool)).rows else []


def _linked(cedant: Cedant, spool: Spool) -> Spool:
    linked = Spool(spool.shelf)
    for block in spool.drain():
        keys = keys_of(cedant, block, "policy_id")
        linked.add(block.plus(policy_key=keys).take(block["sound"] & ((keys != BLANK) | (block["policy_id"] == ""))))
    return linked


def link_policies(cedant: Cedant, spool: Spool) -> list[Spool]:
    """Keys new lives in order of id and new policies in order of life, whatever the order of the rows.

    Only the ids of the whole load are in memory at once, as bytes.
    """
    firsts = _numbers_in_force(cedant, spool)
    life_keys, second_keys = _key_lives(cedant, spool, firsts)
    ids, which = _distinct([_bytes(_as_first(numbers, firsts)) for numbers in spool.column("policy_id")])
    keys = np.full(len(ids), BLANK)
    for part in _slices(len(ids) if cedant.had_policies else 0):
        keys[part] = keys_by_id(cedant.connection, cedant.key, _texts(ids[part]))
    life_of = np.zeros(len(ids), np.int64)
    life_of[which] = life_keys
    new = np.flatnonzero(keys == BLANK)
    new = new[np.argsort(life_of[new], kind="stable")]
    _add(cedant, "policy", keys, new, lambda rows: Columns(policy_id=_texts(ids[rows]), coverage_id="", base_key=BLANK))
    keys = keys[which]

    def linked() -> Iterator[Columns]:
        start = 0
        for block in spool.drain():
            part, start = slice(start, start + len(block)), start + len(block)
            converted = keys_of(cedant, block, "converted_from")
            block = block.plus(policy_key=keys[part], life_key=life_keys[part], life_key_2=second_keys[part])
            yield (
                block.plus(converted_from_key=converted, own_fields="")
                .without("life_id", "life_id_2", "converted_from")
                .take(block["sound"])
            )

    return in_batches(spool.shelf, linked(), "policy_key", keys)


def _numbers_in_force(cedant: Cedant, spool: Spool) -> dict[str, str]:
    """A new number is not an alias where this load lists both it and the old one as policies: it is in use."""
    firsts = first_numbers(cedant)
    if cedant.renumbered:
        wanted = firsts.keys() | firsts.values()
        listed = set().union(*(wanted.intersection(numbers.tolist()) for numbers in spool.column("policy_id")))
        firsts = {new: old for new, old in firsts.items() if not (new in cedant.renumbered and {new, old} <= listed)}
    return firsts


def _key_lives(cedant: Cedant, spool: Spool, firsts: dict[str, str]) -> tuple[Array, Array]:
    """Each row's first and second life. A row that withdraws its policy has neither."""
    names: tuple[list[Array], list[Array]] = ([], [])
    present: tuple[list[Array], list[Array]] = ([], [])
    for block in spool.peek(_Insured):
        standing = block.void == 0
        joint = standing & (block.sex_2 != "")
        for life, (given, has) in enumerate(((block.life_id, standing), (block.life_id_2, joint))):
            ids = given[has]
            implied = ids == ""
            ids[implied] = _as_first(block.policy_id[has][implied], firsts)
            names[life].append(_life_names(ids, implied * (life + 1)))
            present[life].append(has)
    parts = [*names[0], *names[1]]
    del names
    lives, which = _distinct(parts)
    keys, known = np.full(len(lives), BLANK), table("life").c
    for part in _slices(len(lives) if cedant.had_policies else 0):
        wanted = among(cedant.connection, known.life_id, _lives(lives[part])["life_id"])
        found = fetch(cedant.connection, "life", None, known.company_key == cedant.key, wanted)
        stored = _life_names(found["life_id"], found["implied"])
        at = np.minimum(np.searchsorted(lives[part], stored), len(lives[part]) - 1) + part.start
        same = lives[at] == stored
        keys[at[same]] = found["key"][same]
    _add(cedant, "life", keys, np.flatnonzero(keys == BLANK), lambda rows: _lives(lives[rows]))
    has = np.concatenate([*present[0], *present[1]])
    both = np.full(len(has), BLANK)
    both[has] = keys[which]
    return both[: spool.rows], both[spool.rows :]


def _life_names(ids: Array, implied: Array) -> Array:
    """The id and then a byte that no id holds, so that names sort by id."""
    return np.strings.add(_bytes(ids), np.array([b"\1", b"\2", b"\3"])[implied])


def _lives(names: Array) -> Columns:
    letters = names.view(np.uint8).reshape(len(names), -1).copy()
    ends = np.arange(len(names)), np.strings.str_len(names) - 1
    implied = letters[ends].astype(np.int64) - 1
    letters[ends] = 0
    return Columns(life_id=_texts(letters.view(names.dtype).ravel()), implied=implied)


def _add(cedant: Cedant, name: str, keys: Array, new: Array, rows_of: Callable[[Array], Columns]) -> None:
    keys[new] = next_key(cedant.connection, name) + np.arange(len(new))
    for part in _slices(len(new)):
        insert(cedant.connection, name, rows_of(new[part]).plus(key=keys[new[part]]), company_key=cedant.key)


def _distinct(parts: list[Array]) -> tuple[Array, Array]:
    """As `np.unique` with its inverse, but holding fewer copies. It empties the list."""
    values = np.concatenate(parts)
    parts.clear()
    order = np.argsort(values, kind="stable")
    values = values[order]
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    which = np.empty(len(values), np.int32)
    which[order] = np.cumsum(starts, dtype=np.int32) - 1
    return values if starts.all() else values[starts], which


def _slices(size: int) -> Iterator[slice]:
    return (slice(start, start + ROWS_A_BATCH) for start in range(0, size, ROWS_A_BATCH))


def _bytes(ids: Array) -> Array:
    try:
        return ids.astype("S")
    except UnicodeEncodeError:
        return np.array([one.encode() for one in ids.tolist()], "S")


def _texts(ids: Array) -> Array:
    return texts(b"\0".join(ids.tolist()).decode().split("\0") if len(ids) else ())
