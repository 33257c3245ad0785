"""From users' policy numbers and life ids to the database's keys."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from treatybook.books.load.rider_lives import on_their_lives, with_life_ids
from treatybook.books.load.spool import ROWS_A_BATCH, Spool, in_batches
from treatybook.books.load.work import Cedant
from treatybook.core.column_sets import ColumnSet, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, each, is_among, locate, marked, picked, texts
from treatybook.core.problems import Problem, suggestion
from treatybook.store.bulk import among, fetch, insert, next_key
from treatybook.store.record_lookups import ids_by_key, in_order, keys_by_id, renumberings
from treatybook.store.records import rider_keys, riders_of
from treatybook.store.schema import table

_UNKNOWN = "Check the number, leading zeros included, or load the policy with it."
_BETWEEN = "\1"  # a policy's number and a rider's id. No id holds it, and it sorts before all that they do hold.


class _Coverages(ColumnSet):
    policy_id: Texts
    coverage_id: Texts


class _Insured(_Coverages):
    """What a row of policies says of whose life it is on."""

    life_id: Texts
    life_id_2: Texts
    sex_2: Texts
    void: Integers


class _Settled(_Insured):
    """The same, once every life has an id."""

    implied: Integers
    implied_2: Integers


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


def keys_of(cedant: Cedant, rows: Columns, column: str, coverage: str) -> Array:
    """The keys of the coverages named in two columns; BLANK for none, and for an unknown one, which is flagged."""
    keys, given = np.full(len(rows), BLANK), rows[column] != ""
    if given.any():
        keys[given] = keys_by_id(cedant.connection, cedant.key, rows[column][given])
    missed = given & (keys == BLANK)
    if missed.any():
        keys[missed] = keys_by_id(cedant.connection, cedant.key, _as_first(rows[column][missed], first_numbers(cedant)))
    if column == "converted_from" and (lost := given & (keys == BLANK)).any():
        # An original that was undone may be coming back in this load, and has no new version yet.
        keys[lost] = keys_by_id(cedant.connection, cedant.key, rows[column][lost], undone=True)
    if not cedant.load.policies_unread:
        message = f"is not a policy of {cedant.company.code}"
        unknown = given & (keys == BLANK) & ~is_among(rows[column], cedant.baseless) if missed.any() else missed
        cedant.load.flag(rows, unknown, "unknown policy", column, column, message, _UNKNOWN)
    of_rider = (keys != BLANK) & (rows[coverage] != "")
    if of_rider.any():
        keys[of_rider] = _keys_of_riders(cedant, rows.plus(base_key=keys).take(of_rider), column, coverage)
    return keys


def _keys_of_riders(cedant: Cedant, rows: Columns, column: str, coverage: str) -> Array:
    keys = rider_keys(cedant.connection, cedant.key, rows["base_key"], rows[coverage])
    if cedant.load.policies_unread or (keys != BLANK).all():
        return keys
    riders, ids = riders_of(cedant.connection, cedant.key, rows["base_key"][keys == BLANK]), defaultdict(list)
    for rider in riders.rows():
        ids[rider["base_key"]].append(rider["coverage_id"])
    cedant.load.flag(
        rows,
        keys == BLANK,
        "unknown policy",
        coverage,
        coverage,
        lambda row: f"is not a rider of policy {row[column]}",
        lambda row: f"{suggestion(row[coverage], ids[row['base_key']]) or 'It has none.'} Leave it empty for the base.",
    )
    return keys


def _check_coverage_is_read(cedant: Cedant, rows: Columns, keys: Array) -> None:
    """A rider's lapse would end its whole policy, if the column that names the rider were passed over."""
    load, source_key = cedant.load, int(rows["source_key"][0])
    if header := load.unread_coverages.get(source_key):
        if not len(riders_of(cedant.connection, cedant.key, in_order(keys))):
            return
        message = f'names policies that have riders, and has a column "{header}" that is not used'
        remedy = (
            f'If it says which coverage, name it under [layout.columns]: coverage_id = "{header}". '
            f'If not, list it under [layout]: ignore = ["{header}"].'
        )
        load.problems.append(Problem(message, remedy, load.label(source_key), kind="header"))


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
        keys = keys_of(cedant, block, "policy_id", "coverage_id")
        _check_coverage_is_read(cedant, block, keys)
        linked.add(block.plus(policy_key=keys).take(block["sound"] & ((keys != BLANK) | (block["policy_id"] == ""))))
    return linked


def link_policies(cedant: Cedant, spool: Spool) -> list[Spool]:
    """Keys new lives in order of id and new policies in order of life, whatever the order of the rows.

    Only the ids of the whole load are in memory at once, as bytes.
    """
    firsts = _numbers_in_force(cedant, spool)
    has_riders = any((coverages != "").any() for coverages in spool.column("coverage_id"))
    if has_riders:
        spool = on_their_lives(cedant, spool, partial(_as_first, firsts=firsts))
        if not spool.rows:
            return []
    life_keys, second_keys = _key_lives(cedant, spool, firsts, has_riders)
    keys = _key_coverages(cedant, spool, firsts, life_keys)

    def linked() -> Iterator[Columns]:
        start = 0
        for block in spool.drain():
            part, start = slice(start, start + len(block)), start + len(block)
            converted = keys_of(cedant, block, "converted_from", "converted_from_coverage")
            block = block.plus(policy_key=keys[part], life_key=life_keys[part], life_key_2=second_keys[part])
            yield (
                block.plus(converted_from_key=converted)
                .without("life_id", "life_id_2", "implied", "implied_2", "converted_from", "converted_from_coverage")
                .take(block["sound"])
            )

    return in_batches(spool.shelf, linked(), "policy_key", keys)


def _key_coverages(cedant: Cedant, spool: Spool, firsts: dict[str, str], life_keys: Array) -> Array:
    """Each row's key. A new rider's follows its base's, so that a close reads them together."""
    names, which = _distinct([_coverage_names(rows, firsts) for rows in spool.peek(_Coverages)])
    riders = np.flatnonzero(np.strings.find(names, _BETWEEN.encode()) >= 0)
    pairs = [one.split(_BETWEEN) for one in _texts(names[riders]).tolist()]
    numbers, coverages = texts(one for one, _ in pairs), texts(one for _, one in pairs)
    keys, is_base = np.full(len(names), BLANK), ~marked(len(names), riders)
    for part in _slices(len(names) if cedant.had_policies else 0):
        keys[part] = keys_by_id(cedant.connection, cedant.key, _texts(names[part]), undone=True)
    stored_bases = keys_by_id(cedant.connection, cedant.key, numbers, undone=True)
    keys[riders] = rider_keys(cedant.connection, cedant.key, stored_bases, coverages)
    # A base that is in the load sorts just before its riders.
    above = np.maximum.accumulate(np.where(is_base, np.arange(len(names)), 0))[riders]
    listed = is_base[above] & (_texts(names[above]) == numbers)
    life_of = np.zeros(len(names), np.int64)
    life_of[which] = life_keys
    life_of[riders[listed]] = life_of[above[listed]]
    new = np.flatnonzero(keys == BLANK)

    def rows_of(rows: Array) -> Columns:
        rider, ids = locate(rows, riders), _texts(names[rows])
        ids[rider != BLANK] = numbers[rider[rider != BLANK]]
        base_keys = picked(np.where(listed, keys[above], stored_bases), rider, BLANK)
        return Columns(policy_id=ids, coverage_id=picked(coverages, rider, ""), base_key=base_keys)

    _add(cedant, "policy", keys, new[np.argsort(life_of[new], kind="stable")], rows_of)
    cedant.written.riders_listed = keys[riders]
    found: Array = keys[which]
    return found


def _coverage_names(rows: _Coverages, firsts: dict[str, str]) -> Array:
    names, is_rider = _as_first(rows.policy_id, firsts), rows.coverage_id != ""
    if is_rider.any():
        names = names.copy()
        names[is_rider] += _BETWEEN + rows.coverage_id[is_rider]
    return _bytes(names)


def _numbers_in_force(cedant: Cedant, spool: Spool) -> dict[str, str]:
    """A new number is not an alias where this load lists both it and the old one as policies: it is in use."""
    firsts = first_numbers(cedant)
    if cedant.renumbered:
        wanted = firsts.keys() | firsts.values()
        listed = set().union(*(wanted.intersection(numbers.tolist()) for numbers in spool.column("policy_id")))
        firsts = {new: old for new, old in firsts.items() if not (new in cedant.renumbered and {new, old} <= listed)}
    return firsts


def _key_lives(cedant: Cedant, spool: Spool, firsts: dict[str, str], settled: bool) -> tuple[Array, Array]:
    """Each row's first and second life. A row that withdraws its policy has neither."""
    names: tuple[list[Array], list[Array]] = ([], [])
    present: tuple[list[Array], list[Array]] = ([], [])
    for rows in spool.peek(_Settled if settled else _Insured):
        block = rows if settled else with_life_ids(rows, _as_first(rows.policy_id, firsts))
        standing = rows.void == 0
        for life, (suffix, has) in enumerate((("", standing), ("_2", standing & (rows.sex_2 != "")))):
            names[life].append(_life_names(block[f"life_id{suffix}"][has], block[f"implied{suffix}"][has]))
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
    return np.strings.add(_bytes(ids), np.array([b"\1", b"\2", b"\3", b"\4", b"\5"])[implied])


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
    # Sorting by each byte in turn is done by counting, which is several times quicker than comparing.
    order = np.lexsort(values.view(np.uint8).reshape(len(values), values.itemsize).T[::-1])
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
    return np.fromiter(map(bytes.decode, each(ids)), object, len(ids))
