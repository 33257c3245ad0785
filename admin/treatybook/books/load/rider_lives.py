"""Whose life each rider is on, and what it takes from its base's row."""

from collections.abc import Callable
from operator import ne

import numpy as np

from treatybook.books.load.checks.policy_checks import benefits_of, check_lives_given
from treatybook.books.load.spool import Spool
from treatybook.books.load.work import Cedant, Row
from treatybook.books.load.written import LoadedPolicies
from treatybook.core.column_sets import ColumnSet, Days, Flags, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, locate, picked, texts
from treatybook.core.dates import add_months, completed_months
from treatybook.core.periods import NEVER, as_date
from treatybook.intake.records.rows import PolicyRows
from treatybook.store.bulk import fetch_keyed
from treatybook.store.record_lookups import in_order, keys_by_id
from treatybook.store.records import rider_keys

# Why a life has the id that it has: `Life.implied`.
NAMED, OF_POLICY, OF_POLICY_2, OF_RIDER, OF_RIDER_2 = range(5)
# It names no row's own code: mapping a true rider's would turn every such rider into a base.
_NO_BASE = (
    "Load the base too, as a row with no coverage_id, or check the policy's number. If your system has a code of its "
    'own for the base, map that code alone under [layout]: codes.coverage_id = { "CODE" = "" }.'
)
_SAME_PERSON = "If it is the same person, correct the rider's row or leave those cells empty."


class _Life(ColumnSet):
    life_id: Texts
    implied: Integers
    sex: Texts
    birth_day: Days
    issue_age: Integers

    @property
    def is_unstated(self) -> Array:
        unstated: Array = (self.sex == "") & (self.birth_day == NEVER) & (self.issue_age == BLANK)
        return unstated


class _Bases(ColumnSet):
    """A base as this load would leave it. Its lives have the ids under which they are stored."""

    policy_id: Texts  # as first loaded
    name: Texts
    issue_day: Days
    void: Integers
    sound: Flags
    life_id: Texts
    implied: Integers
    sex: Texts
    birth_day: Days
    issue_age: Integers
    life_id_2: Texts
    implied_2: Integers
    sex_2: Texts
    birth_day_2: Days
    issue_age_2: Integers
    uninsurable: Integers


def with_life_ids(rows: Columns, numbers: Array) -> Columns:
    """Each life that has no id is called after its coverage. `numbers` are the policies' as first loaded."""
    is_rider = rows["coverage_id"] != ""
    if is_rider.any():
        # With no slash of its own left in the coverage's id, no two riders get one name.
        pairs = zip(numbers[is_rider].tolist(), rows["coverage_id"][is_rider].tolist(), strict=True)
        numbers = numbers.copy()
        numbers[is_rider] = [f"{one}/{rider.replace('%', '%25').replace('/', '%2F')}" for one, rider in pairs]
    lives = {}
    for life, of_policy, of_rider in (("", OF_POLICY, OF_RIDER), ("_2", OF_POLICY_2, OF_RIDER_2)):
        unnamed = rows[f"life_id{life}"] == ""
        lives[f"life_id{life}"] = np.where(unnamed, numbers, rows[f"life_id{life}"])
        lives[f"implied{life}"] = np.where(unnamed, np.where(is_rider, of_rider, of_policy), NAMED)
    return rows.plus(**lives)


def on_their_lives(cedant: Cedant, spool: Spool, as_first: Callable[[Array], Array]) -> Spool:
    """The same rows, with an id and an `implied` for every life. A rider with no base is left out."""
    wanted: set[str] = set()
    for numbers, coverages in zip(spool.column("policy_id"), spool.column("coverage_id"), strict=True):
        wanted.update(as_first(numbers[coverages != ""]).tolist())
    bases, settled = _bases(cedant, spool, wanted, as_first), Spool(spool.shelf)
    places = {number: at for at, number in enumerate(bases.policy_id.tolist())}
    stored = keys_by_id(cedant.connection, cedant.key, bases.policy_id)
    for block in spool.drain():
        numbers, is_rider = as_first(block["policy_id"]), block["coverage_id"] != ""
        block = with_life_ids(block, numbers)
        at = np.array([places.get(one, BLANK) for one in numbers[is_rider].tolist()], np.int64)
        riders = block.take(is_rider)
        _flag_baseless(cedant, riders, at, bases)
        riders, at = riders.take(at != BLANK), at[at != BLANK]
        riders = riders.plus(sound=riders["sound"] & bases.sound[at] & (riders["void"] >= bases.void[at]))
        is_new = rider_keys(cedant.connection, cedant.key, stored[at], riders["coverage_id"]) == BLANK
        riders = _settled(cedant, riders, bases.take(at), is_new)
        settled.add(Columns.stack([block.take(~is_rider), riders]).sorted_by("source_row"))
    return settled


def _bases(cedant: Cedant, spool: Spool, wanted: set[str], as_first: Callable[[Array], Array]) -> _Bases:
    parts = []
    for rows in spool.peek(PolicyRows):
        numbers = as_first(rows.policy_id)
        is_base = (rows.coverage_id == "") & np.fromiter(map(wanted.__contains__, numbers.tolist()), bool, len(rows))
        parts.append(_Bases.of(with_life_ids(rows.take(is_base), numbers[is_base]), policy_id=numbers[is_base]))
    listed = _Bases.stacked(parts)
    others = texts(sorted(wanted.difference(listed.policy_id.tolist())))
    keys = keys_by_id(cedant.connection, cedant.key, others)
    return _Bases.stacked([listed, _stored(cedant, others[keys != BLANK], keys[keys != BLANK])])


def _stored(cedant: Cedant, numbers: Array, keys: Array) -> _Bases:
    rows = cedant.standing(LoadedPolicies, in_order(keys))
    at = locate(keys, rows.policy_key)
    rows = rows.take(at[at != BLANK])
    life_keys = np.concatenate([rows.life_key, rows.life_key_2[rows.life_key_2 != BLANK]])
    lives = fetch_keyed(cedant.connection, "life", None, in_order(life_keys), by="key")
    names = {
        f"{name}{life}": picked(lives[name], locate(rows[f"life_key{life}"], lives["key"]), blank)
        for life in ("", "_2")
        for name, blank in (("life_id", ""), ("implied", NAMED))
    }
    blanks = {name: "" if kind is Texts else 0 for name, kind in _Bases.declared.items()}
    withdrawn = _Bases(**blanks | {"policy_id": numbers[at == BLANK], "void": 1, "sound": True})
    return _Bases.stacked([_Bases.of(rows, policy_id=numbers[at != BLANK], sound=True, **names), withdrawn])


def _flag_baseless(cedant: Cedant, riders: Columns, at: Array, bases: _Bases) -> None:
    load, withdraws = cedant.load, riders["void"] == 1

    def flag(wrong: Array, message: str, remedy: str) -> None:
        load.flag(
            riders,
            wrong,
            "rider",
            "coverage_id",
            "coverage_id",
            lambda row: f"is a rider of policy {row['policy_id']}, {message}",
            remedy,
        )

    if not load.policies_unread:
        coded = [
            f'Load the base too, as a row with "{code}", or check the policy\'s number.' for code in cedant.base_codes
        ]
        flag((at == BLANK) & ~withdraws, "which has no base coverage", coded[0] if coded else _NO_BASE)
        flag((at == BLANK) & withdraws, "which is not in the books", "Check the number, or remove the row.")
    remedy = "Withdraw the rider too, with void = yes, or load the base again with --amend."
    flag((picked(bases.void, at, 0) == 1) & ~withdraws, "whose base is withdrawn", remedy)
    cedant.baseless.update(riders["policy_id"][at == BLANK].tolist())


def _life(rows: Columns, life: str) -> _Life:
    return _Life(**{name: rows[f"{name}{life}"] for name in _Life.declared})


def _settled(cedant: Cedant, riders: Columns, bases: _Bases, is_new: Array) -> Columns:
    checked = riders["sound"] & (riders["void"] == 0)
    own, own_2, first, second = _life(riders, ""), _life(riders, "_2"), _life(bases, ""), _life(bases, "_2")
    days = np.where(checked, riders["issue_day"], 0), np.where(checked, bases.issue_day, 0)
    has_second, joint = ~own_2.is_unstated | (own_2.implied == NAMED), bases.sex_2 != ""
    on_first, on_second = (checked & _is_same(own, one, *days) for one in (first, second))
    on_second &= joint
    # A waiver goes with the whole of a joint policy. Any other rider could be on either life, or on both.
    whole = on_first & on_second & own.is_unstated & ~has_second & (benefits_of(cedant, riders["plan"]) == "waiver")
    doubtful = on_first & on_second & ~has_second & ~whole
    cedant.load.flag(
        riders,
        doubtful,
        "rider",
        "life_id",
        None,
        "is empty, and the rider could be on either life of its joint base",
        "Give the life_id, or the sex and birth date, of its life. For a rider on both lives, give both.",
    )
    on_second &= ~on_first
    own = _taking(_taking(own, first, on_first, *days), second, on_second, *days)
    for other, free in ((second, joint & ~on_second), (first, joint & ~on_first)):
        same = checked & free & (has_second | whole) & _is_same(own_2, other, *days)
        own_2 = _taking(own_2, other, same, *days)
    asked = is_new & checked & ~doubtful
    apart = asked & ~on_first & ~on_second & (riders["implied"] != NAMED)
    twins = _warn_of_names(cedant, riders.plus(base_name=bases.name), asked, on_first, on_second)
    for life in (first, second):
        _warn_of_birth_dates(cedant, riders, life, apart & ~twins)
    riders = riders.plus(
        **own.arrays(),
        **{f"{name}_2": values for name, values in own_2.arrays().items()},
        name=np.where(on_first & (riders["name"] == ""), bases.name, riders["name"]),
        uninsurable=np.where(whole, bases.uninsurable, riders["uninsurable"]),
    )
    # Only an id that was given or taken from the base says that there is a second life.
    stated = PolicyRows.of(riders, life_id_2=np.where(own_2.implied == NAMED, own_2.life_id, ""))
    wrong = check_lives_given(cedant, stated, checked & ~doubtful)
    return riders.plus(sound=riders["sound"] & ~(wrong | doubtful))


def _is_same(own: _Life, other: _Life, day: Array, base_day: Array) -> Array:
    """By its id, if the rider gives one. Otherwise all that it does give must agree."""
    months = completed_months(base_day, day)
    years, is_anniversary = months // 12, add_months(base_day, months // 12 * 12) == day
    older = own.issue_age - other.issue_age - years
    as_old = np.select(
        [(own.birth_day != NEVER) & (other.birth_day != NEVER), own.birth_day != NEVER, own.issue_age == BLANK],
        [own.birth_day == other.birth_day, _fits(other.issue_age, own.birth_day, base_day), True],
        np.where(
            other.birth_day != NEVER,
            _fits(own.issue_age, other.birth_day, day),
            (older == 0) | ((older == 1) & ~is_anniversary),
        ),
    )
    by_id = (other.implied == NAMED) & (own.life_id == other.life_id)
    same: Array = np.where(own.implied == NAMED, by_id, ((own.sex == "") | (own.sex == other.sex)) & as_old)
    return same


def _fits(age: Array, birth_day: Array, day: Array) -> Array:
    """The company may state the age last, nearest or next birthday."""
    last = completed_months(np.minimum(birth_day, day), day) // 12
    fits: Array = (age == last) | (age == last + 1)
    return fits


def _taking(own: _Life, other: _Life, same: Array, day: Array, base_day: Array) -> _Life:
    """Where it is the `same` life, the base's id for it, and whatever the rider leaves out."""
    ageless = same & (own.birth_day == NEVER) & (own.issue_age == BLANK)
    attained = other.issue_age + np.maximum(completed_months(base_day, day), 0) // 12
    return _Life(
        life_id=np.where(same, other.life_id, own.life_id),
        implied=np.where(same, other.implied, own.implied),
        sex=np.where(same & (own.sex == ""), other.sex, own.sex),
        birth_day=np.where(ageless, other.birth_day, own.birth_day),
        issue_age=np.where(ageless & (other.birth_day == NEVER), attained, own.issue_age),
    )


def _warn_of_names(cedant: Cedant, riders: Columns, checked: Array, on_first: Array, on_second: Array) -> Array:
    """A name decides nothing, but it can show that a rider was put on the wrong life. Marks those with the base's."""
    named = checked & (riders["implied"] != NAMED) & (riders["name"] != "") & (riders["base_name"] != "")
    pairs = zip(riders["name"][named].tolist(), riders["base_name"][named].tolist(), strict=True)
    alike: Array = named.copy()
    alike[named] = [one.casefold() == other.casefold() for one, other in pairs]

    def another(row: Row) -> str:
        return f"rider {row['coverage_id']} is for {row['name']}, but is taken to be on the life of {row['base_name']}"

    def twin(row: Row) -> str:
        return f"rider {row['coverage_id']} has its base's name but not its sex or age, so is taken to be another life"

    remedy = "If that is another person, give the rider a life_id, or its own sex and birth date."
    cedant.load.warn(riders.take(named & ~alike & on_first & (riders["birth_day"] == NEVER)), "rider", another, remedy)
    cedant.load.warn(riders.take(alike & ~on_first & ~on_second), "rider", twin, _SAME_PERSON)
    return alike


def _warn_of_birth_dates(cedant: Cedant, riders: Columns, other: _Life, apart: Array) -> None:
    """A slip in one part of the date, or day and month changed over, gives one person a second retention."""
    dated = apart & (riders["sex"] == other.sex) & (riders["birth_day"] != NEVER) & (other.birth_day != NEVER)
    riders = riders.plus(base_birth_day=other.birth_day).take(dated)

    def is_near(day: int, base_day: int) -> bool:
        own, base = as_date(day).timetuple()[:3], as_date(base_day).timetuple()[:3]
        return sum(map(ne, own, base)) == 1 or own == (base[0], base[2], base[1])

    def message(row: Row) -> str:
        born, base = as_date(row["birth_day"]), as_date(row["base_birth_day"])
        return (
            f"rider {row['coverage_id']} has its base's sex, but was born on {born} and not on {base}, "
            "so is taken to be another life"
        )

    near = map(is_near, riders["birth_day"].tolist(), riders["base_birth_day"].tolist())
    cedant.load.warn(riders.take(np.fromiter(near, bool, len(riders))), "rider", message, _SAME_PERSON)
