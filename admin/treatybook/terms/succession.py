"""A reinsurer that is succeeded by another, which from that day stands in its place for all time.

So the terms are worked as if the successor had always had the share, and what was posted before counts as its own.
"""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from treatybook.core.periods import day_number
from treatybook.core.problems import suggestion
from treatybook.terms.pool import Reinsurer, check_outside

if TYPE_CHECKING:
    from treatybook.terms.treaty import Treaty


class Succession(NamedTuple):
    day: int
    predecessor: str
    successor: str
    name: str  # the successor's

    def of(self, pool: tuple[Reinsurer, ...]) -> tuple[Reinsurer, ...]:
        named = {"code": self.successor, "name": self.name}
        return tuple(one.model_copy(update=named) if one.code == self.predecessor else one for one in pool)


def successions(treaty: "Treaty", until: int | None = None) -> list[Succession]:
    """Earliest first."""
    return [
        Succession(day_number(one.effective), old, new, one.successor_names.get(new, ""))
        for one in treaty.amendments
        for old, new in one.succeeded_by.items()
        if until is None or day_number(one.effective) <= until
    ]


def succeeded(treaty: "Treaty", by: Iterable[Succession]) -> "Treaty":
    """With each successor in its predecessor's place, in every pool."""
    for succession in by:
        amendments = tuple(
            one.model_copy(update={"reinsurers": succession.of(one.reinsurers)}) if one.reinsurers else one
            for one in treaty.amendments
        )
        treaty = treaty.model_copy(update={"reinsurers": succession.of(treaty.reinsurers), "amendments": amendments})
    return treaty


def as_held_on(treaty: "Treaty", day: int) -> "Treaty":
    """With each share under the reinsurer that has it on a day, even in a later pool that names its successor."""
    to_come = (one for one in reversed(successions(treaty)) if one.day > day)
    undone = (Succession(one.day, one.successor, one.predecessor, "") for one in to_come)
    return succeeded(treaty, [*successions(treaty, day), *undone])


def through_successions(treaty: "Treaty") -> Iterator["Treaty"]:
    """As it is, and after each of its successions."""
    yield treaty
    for succession in successions(treaty):
        yield (treaty := succeeded(treaty, [succession]))


def parties_to(treaty: "Treaty") -> dict[str, str]:
    """The name of every reinsurer that ever has an account under it, by code."""
    return {code: name for one in through_successions(treaty) for code, name in one.reinsurer_names().items()}


def check_successions(treaty: "Treaty") -> None:
    """Two accounts are never made one, since each has its own roundings, results and deficits."""
    known, gone = {one.code for one in treaty.reinsurers}, dict[str, str]()
    for amendment in treaty.amendments:
        where, earlier = f"the amendment of {amendment.effective}", set(known)
        for old, new in amendment.succeeded_by.items():
            if old in gone:
                raise ValueError(f"{where} has {old} succeeded again, though {gone[old]} has its share: name that")
            if old not in earlier:
                advice = suggestion(old, earlier - gone.keys())
                raise ValueError(f"{where} has {old} succeeded, and it has had no share until then. {advice}")
            if new in known:
                spare = next(code for number in range(2, len(known) + 3) if (code := f"{new}-{number}") not in known)
                raise ValueError(
                    f"{where} passes the share of {old} to {new}, which has had an account of its own under the "
                    "treaty, and two accounts cannot be made one: give the share a second code, such as "
                    f'succeeded_by = {{ {old} = "{spare}" }}'
                )
            known.add(new)
            gone[old] = new
        for one in amendment.reinsurers or ():
            if one.code in gone:
                raise ValueError(
                    f"{where} gives a share to {one.code}, which {gone[one.code]} has succeeded: name that"
                )
            known.add(one.code)
    check_outside(succeeded(treaty, successions(treaty)).pools())
