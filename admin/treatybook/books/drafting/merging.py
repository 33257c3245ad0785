"""Carrying one person's change over to terms that another has changed meanwhile."""

from typing import Any

from treatybook.books.drafting.keys import Place, name_of_place
from treatybook.core.problems import Problem, Refused


def merged(before: Any, ours: Any, theirs: Any, place: Place = ()) -> Any:
    """Of contents. It is refused if both changed one term, or one list other than by adding to it."""
    if ours in (before, theirs):
        return theirs
    if theirs == before:
        return ours
    if isinstance(ours, dict) and isinstance(theirs, dict) and isinstance(before, dict | None):
        keys = dict.fromkeys([*theirs, *ours])
        values = {key: merged((before or {}).get(key), ours.get(key), theirs.get(key), (*place, key)) for key in keys}
        return {key: value for key, value in values.items() if value is not None}
    if place == ("amendments",) and ours and theirs:
        count = len(before or ())
        if ours[:count] == theirs[:count] == (before or []):
            return sorted(theirs + ours[count:], key=lambda one: one["effective"])
    remedy = "Agree which is right, and then start again from the terms as they are now."
    raise Refused(Problem(f"You have both changed {name_of_place(place)}", remedy, kind="conflict"))
