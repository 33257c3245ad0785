"""Where a listing and the books disagree, and a listing is not enough to settle it. Every column is accounted for."""

from collections.abc import Callable, Set

import numpy as np

from treatybook.books.load.erased import without_erased
from treatybook.books.load.listings.our_policies import OurPolicies
from treatybook.books.load.listings.snapshot_book import Book
from treatybook.books.load.listings.snapshot_changes import ends_here
from treatybook.books.load.work import Row
from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, Columns, is_among, locate, picked
from treatybook.core.dates import completed_months
from treatybook.core.money import in_proportion
from treatybook.core.periods import NEVER, as_date
from treatybook.core.problems import Problem
from treatybook.core.text import words
from treatybook.intake.records.listings import SNAPSHOT
from treatybook.intake.records.rows import SnapshotRows
from treatybook.intake.values.fields import Field
from treatybook.rules.history import own_fields
from treatybook.store.erasures import erased_lives
from treatybook.store.record_lookups import in_order, standing
from treatybook.store.records import coverage_ids, ids_as_loaded

# These name the policy, or give records. Every other column is compared, and a difference is warned of.
_APPLIED = {"company", "policy_id", "coverage_id", "face_amount", "reported_date"}
_APPLIED |= {"account_value", "status", "termination_date", "surrender_value"}
COMPARED = tuple(one for one in SNAPSHOT if one.name not in _APPLIED)
_LIVES = {"life_id": "life_key", "life_id_2": "life_key_2"}
_ORIGINAL = ("converted_from", "converted_from_coverage")
_ROUNDING_CENTS = 100


def warn_of_differences(book: Book, listed: SnapshotRows, ours: OurPolicies, columns: Set[str]) -> None:
    """For rows of the listing, each beside our own for its policy."""
    listed = SnapshotRows.of(_without_erased(book, listed, ours))
    both, live = listed.plus(end_day=ours.end_day, end_cause=ours.end_cause), ~ends_here(listed)
    book.warn(
        both,
        live & (ours.end_day <= book.day) & ((ours.end_cause != Cause.lapse) | ours.has_died),
        "ended",
        lambda row: (
            f"is listed as in force, but ended on {as_date(row['end_day'])} "
            f"({words(Cause(row['end_cause']).name)}), and stays ended"
        ),
    )
    falling = live & ours.decreases & (listed.face_cents != ours.face_cents)
    book.warn(both, falling, "face", "is on a decreasing plan, so its lower or higher face was not taken as a change")
    fields = [one for one in COMPARED if one.name in columns]
    kept = _as_kept(book, ours, fields)
    for one in fields:
        differs = (listed[one.column] != one.type.blank) & (listed[one.column] != kept[one.column])
        if differs.any():
            differs[differs] = ~_is_another_form(book, one, listed.take(differs), kept.take(differs))
        book.warn(listed.plus(kept=kept[one.column]), differs, one.name, _differs(one))
    _warn_of_own_fields(book, listed, ours, columns)


def _without_erased(book: Book, listed: SnapshotRows, ours: OurPolicies) -> Columns:
    connection, keys = book.cedant.connection, ours.policy_key
    if not len(keys) or not erased_lives(connection, book.cedant.key):
        return listed
    lives = standing(connection, "policy_version", in_order(keys), ["life_key", "life_key_2"])
    lives = lives.take(locate(keys, lives["policy_key"])).only("policy_key", "life_key", "life_key_2")
    return without_erased(book.cedant, "policies", listed.plus(**lives.arrays()))


def _as_kept(book: Book, ours: OurPolicies, fields: list[Field]) -> Columns:
    """Our values under the listing's names. Those that the rules do not need are read only if the listing has them."""
    links = _LIVES | dict.fromkeys(_ORIGINAL, "converted_from_key")
    names = {links.get(one.name, one.column) for one in fields if one.column not in ours}
    if not names:
        return ours
    connection, names = book.cedant.connection, names | {"face_cents", "birth_day_2"}
    stored = standing(connection, "policy_version", in_order(ours.policy_key), sorted(names))
    stored = stored.take(locate(ours.policy_key, stored["policy_key"]))
    kept = stored.plus(**ours.arrays(), original_cents=stored["face_cents"])
    for name, column in _LIVES.items():
        if column in stored:
            ids, has = np.full(len(kept), "", object), stored[column] != BLANK
            ids[has] = ids_as_loaded(connection, "life", stored[column][has])
            kept = kept.plus(**{name: ids})
    if "converted_from_key" in stored:
        keys = stored["converted_from_key"]
        numbers = picked(book.ours.policy_id, locate(keys, book.ours.policy_key), "")
        kept = kept.plus(converted_from=numbers, converted_from_coverage=coverage_ids(connection, keys))
    return kept


def _is_another_form(book: Book, field: Field, listed: SnapshotRows, kept: Columns) -> Array:
    """Marks the values that differ from ours, and yet say the same."""
    theirs, ours = listed[field.column], kept[field.column]
    alike: Array = np.zeros(len(listed), bool)
    if field.name == "annual_premium":
        # We keep the premium for the original face.
        scaled = in_proportion(
            np.maximum(ours, 0), np.maximum(listed.face_cents, 0), np.maximum(kept["original_cents"], 1)
        )
        alike = (
            (ours != BLANK) & (listed.face_cents != kept["original_cents"]) & (abs(theirs - scaled) <= _ROUNDING_CENTS)
        )
    elif field.name.startswith("issue_age"):
        born = kept[field.column.replace("issue_age", "birth_day")]
        age = completed_months(np.minimum(born, kept["issue_day"]), kept["issue_day"]) // 12
        alike = (born != NEVER) & ((theirs == age) | (theirs == age + 1))
    elif field.name == "converted_from":
        alike = book.keys_of(theirs, listed.converted_from_coverage) == kept["converted_from_key"]
        alike &= kept["converted_from_key"] != BLANK
    return alike


def _differs(one: Field) -> Callable[[Row], str]:
    def message(row: Row) -> str:
        theirs, ours = (one.shown(row[name]) or "none" for name in (one.column, "kept"))
        changed = ", or a change as a transaction" * (one.name in ("risk_class", "table_rating", "flat_extra"))
        return f"has {one.name} {theirs}, and we keep {ours}. Load a correction with --amend{changed}"

    return message


def _warn_of_own_fields(book: Book, listed: SnapshotRows, ours: OurPolicies, columns: Set[str]) -> None:
    differing = listed.own_fields != ours.own_fields
    listed, ours = listed.take(differing), ours.take(differing)
    for name, kept in own_fields.shown(book.cedant.company, ours.own_fields).items() if len(listed) else ():
        if name in columns:
            stated = own_fields.as_loaded(listed.own_fields, name)
            both = listed.plus(name=name, stated=stated, kept=kept)
            book.warn(both, (stated != "") & (stated != kept), name, _field_differs)


def _field_differs(row: Row) -> str:
    return f"has {row['name']} {row['stated']}, and we keep {row['kept'] or 'none'}. Load a correction with --amend"


def warn_of_account_values(book: Book, rows: SnapshotRows) -> None:
    """Once for a file, since a listing may give every policy's cash value there."""
    plans = book.cedant.company.plans
    unused = rows.take(rows.account_cents > 0)
    unused = unused.take(is_among(unused.plan, {code for code, plan in plans.items() if plan.kind != "universal_life"}))
    if len(unused):
        message = "has account values on plans that are not universal life, and those are not used"
        warning = Problem(message, "", book.load.label(int(unused.source_key[0])), kind="listing account_value")
        book.load.report.warnings += [warning] * (warning not in book.load.report.warnings)
