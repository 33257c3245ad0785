"""Which records that were derived from listings give way, and to what.

This looks only at the records, so it gives the same answer whenever it is asked.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Months, Texts
from treatybook.core.columns import BLANK, Array, is_among
from treatybook.core.periods import NEVER

ENDINGS = ("lapse", "surrender", "not_taken")
# Besides transactions: the first report of the policy, its conversion, and a claim by whether it may be paid.
OF_COVER = (*ENDINGS, "reinstatement", "issue", "conversion", "death", "death_denied")
OF_FACE = ("face_change", "paid_up", "issue")


class News(ColumnSet):
    policy_key: Integers
    type: Texts
    effective_day: Days
    amount_cents: Cents
    reported_day: Days  # its own day, if none was given
    listing_day: Days  # NEVER for dated news, and DAWN for a status in a file of policies
    origin: Integers  # the source that first gave it, which rises with time
    source_row: Integers
    booked_month: Months


class _One(NamedTuple):
    at: int
    key: int
    type: str
    day: int
    cents: int
    reported: int
    listed: int
    origin: int

    @property
    def is_derived(self) -> bool:
        return self.listed != NEVER

    @property
    def is_inferred(self) -> bool:
        """It has the listing's date for want of its own."""
        return self.day == self.listed

    def came_after(self, derived: "_One") -> bool:
        return self.reported > derived.listed


class _Replacement(NamedTuple):
    derived: _One
    by: _One
    matters: bool


class Replaced(NamedTuple):
    """A value for each row of the news."""

    by: Array  # the row that it gives way to, or BLANK
    matters: Array  # whether the two disagree about the money


def replaced(news: News) -> Replaced:
    found = Replaced(np.full(len(news), BLANK), np.zeros(len(news), bool))
    for types, rule in ((OF_COVER, _of_cover), (OF_FACE, _of_faces), (("account_value",), _of_values)):
        for own in _contested(news, is_among(news.type, types), among_derived=rule is _of_cover):
            for derived, by, matters in rule(own):
                found.by[derived.at], found.matters[derived.at] = by.at, matters
    return found


def _contested(news: News, wanted: Array, among_derived: bool) -> Iterator[list[_One]]:
    """The news of each policy that has a derived record and a rival to it, in order of date."""
    keys, is_derived = news.policy_key, wanted & (news.listing_day != NEVER)
    derived, counts = np.unique(keys[is_derived], return_counts=True)
    contested = derived[np.isin(derived, keys[wanted & ~is_derived]) | ((counts > 1) & among_derived)]
    rows = news.plus(at=np.arange(len(news))).take(wanted & np.isin(keys, contested))
    names = ("at", "policy_key", "type", "effective_day", "amount_cents", "reported_day", "listing_day", "origin")
    rows = rows.sorted_by("policy_key", "effective_day")
    each = map(_One, *(rows[name].tolist() for name in names))
    return (list(own) for _, own in groupby(each, attrgetter("key")))


def _overriding(derived: _One, dated: list[_One]) -> Iterator[_Replacement]:
    """An amount on the listing's day, where the last dated one had not yet been reported."""
    earlier = [one for one in dated if one.day <= derived.day]
    if earlier and earlier[-1].came_after(derived):
        yield _Replacement(derived, earlier[-1], earlier[-1].cents != derived.cents)


def _of_values(own: list[_One]) -> Iterator[_Replacement]:
    dated = [one for one in own if not one.is_derived]
    for one in own:
        yield from _overriding(one, dated) if one.is_derived else ()


def _of_faces(own: list[_One]) -> Iterator[_Replacement]:
    own = [one for one in own if one.cents != BLANK]
    dated = [one for one in own if not one.is_derived]
    for one, following in zip(own, [*own[1:], None], strict=False):
        # One with a date of its own makes a conversion partial.
        if not one.is_inferred:
            continue
        yield from _overriding(one, dated)
        if following in dated and following and following.type == "face_change" and following.cents == one.cents:
            yield _Replacement(one, following, following.day != one.day)


def _of_cover(own: list[_One]) -> Iterable[_Replacement]:
    dated, derived = [one for one in own if not one.is_derived], [one for one in own if one.is_derived]
    gone: dict[_One, _Replacement] = {}

    def standing(*types: str) -> list[_One]:
        return [one for one in own if one.type in types and one not in gone]

    def give_way(one: _One, rivals: Iterable[_One], matters: bool | None = None) -> None:
        if one not in gone and (by := next(iter(rivals), None)):
            gone[one] = _Replacement(one, by, _disagree(one, by, revivals) if matters is None else matters)

    revivals = [one for one in dated if one.type == "reinstatement"]
    for one in (one for one in derived if one.type == "reinstatement"):
        ends = (end for end in dated if end.type in ENDINGS and end.day <= one.day and _holds(end, one.day, revivals))
        give_way(one, (end for end in ends if end.came_after(one) or end.origin > one.origin), True)

    revivals = standing("reinstatement")
    endings = [one for one in derived if one.type != "reinstatement"]
    for one in endings:
        give_way(one, (news for news in dated if _replaces_ending(news, one, revivals)))
    for one in endings:
        stated = (other for other in endings if other != one and other not in gone and not other.is_inferred)
        later = (other for other in stated if other.origin >= one.origin and _in_one_spell(one, other, revivals))
        give_way(one, sorted(later, key=attrgetter("origin"), reverse=True))

    # A reinstatement stays for as long as it alone undoes a lapse.
    lapses = standing("lapse")
    for one in (one for one in revivals if one.is_derived):
        give_way(
            one, (other for other in revivals if not other.is_derived and _in_one_spell(one, other, lapses)), False
        )
        if not any(lapse.day <= one.day and _holds(lapse, one.day - 1, revivals) for lapse in lapses):
            give_way(one, [gone[end].by for end in reversed(endings) if end in gone and end.day <= one.day], False)
    return gone.values()


def _holds(ending: _One, day: int, revivals: list[_One]) -> bool:
    return ending.type != "lapse" or not any(ending.day <= one.day <= day for one in revivals)


def _in_one_spell(one: _One, other: _One, breaks: list[_One]) -> bool:
    first, last = sorted((one.day, other.day))
    return not any(first <= between.day <= last for between in breaks)


def _replaces_ending(news: _One, derived: _One, revivals: list[_One]) -> bool:
    is_guess = derived.type == "lapse" and derived.is_inferred
    match news.type:
        case "issue":
            return is_guess and news.came_after(derived)
        case "reinstatement" if derived.type == "lapse":
            return is_guess and news.day <= derived.day and news.came_after(derived)
        case "reinstatement":
            return news.day >= derived.day and (derived.type == "surrender" or news.came_after(derived))
        case "conversion":
            return derived.type == "lapse"
        case "death" | "death_denied" if derived.type == "death":
            return True
        case "death" | "death_denied":
            # A life may well die after its policy has ended, and then the claim is not covered.
            return news.day <= derived.day or (derived.is_inferred and news.type == "death")
    return _holds(news, derived.day, revivals)


def _disagree(derived: _One, by: _One, revivals: list[_One]) -> bool:
    if by.type in ("issue", "reinstatement"):
        return True
    if derived.type == "lapse":
        return derived.day < by.day and _holds(derived, NEVER, revivals)
    if derived.type == "not_taken":
        return by.type != derived.type
    return (derived.type, derived.day) != (by.type.removesuffix("_denied"), by.day)
