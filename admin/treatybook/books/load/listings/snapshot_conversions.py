"""The face changes that keep a policy in force when a listing converts only a part of it."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from treatybook.books.load.listings.listed import Changes
from treatybook.core.column_sets import Cents, ColumnSet, Days, Flags, Integers, Texts
from treatybook.core.columns import BLANK, match, picked

NAME = ("policy_id", "coverage_id")


class Conversions(ColumnSet):
    """A new row of the listing, under the name of the coverage that it was converted from."""

    policy_id: Texts
    coverage_id: Texts
    issue_day: Days
    face_cents: Cents
    source_key: Integers
    source_row: Integers
    listing_day: Days


class Originals(ColumnSet):
    policy_id: Texts
    coverage_id: Texts
    is_live: Flags  # the listing has it in force
    face_cents: Cents  # as the books have it
    face_day: Days  # of its latest face change in the books
    end_day: Days  # in the books


def with_conversions(derived: Changes, heirs: Conversions, originals: Originals) -> Changes:
    """A fall in the face of a policy that has been converted is dated the day of conversion, not of the listing."""
    changes = derived.take(derived.type == "face_change")
    listed = picked(changes.amount_cents, match(originals, changes, *NAME), BLANK)
    kept = Changes.from_rows(_kept(heirs, originals, listed.tolist()))
    replaced = (derived.type == "face_change") & (match(derived, kept.last_of(*NAME), *NAME) != BLANK)
    return Changes.stacked([derived.take(~replaced), kept])


def _kept(heirs: Conversions, originals: Originals, listed: list[int]) -> Iterator[dict[str, object]]:
    """What stays on each day is the face that is listed, and all that is converted later."""
    heirs, known = (
        heirs.sorted_by(*NAME, "issue_day").totals((*NAME, "issue_day"), ["face_cents"]),
        list(originals.rows()),
    )
    for at, days in groupby(heirs.plus(at=match(heirs, originals, *NAME)).rows(), itemgetter("at")):
        if at == BLANK:
            continue
        original, own = known[at], list(days)
        was = original["face_cents"]
        left = (was if listed[at] == BLANK else listed[at]) * original["is_live"] + sum(
            one["face_cents"] for one in own
        )
        for one in own:
            left, day = left - one["face_cents"], one["issue_day"]
            if left and original["face_day"] != day and day < original["end_day"]:
                yield one | {"type": "face_change", "effective_day": day, "was_cents": was, "amount_cents": left}
            was = left
