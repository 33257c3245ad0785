"""Everything that one company's calculation depends on, apart from its records."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from treatybook.core.column_sets import ColumnSet
from treatybook.core.columns import Columns
from treatybook.core.corrections import Correction, made_after
from treatybook.core.items import Item, Items
from treatybook.core.periods import DAWN
from treatybook.terms.catalogue import BUILT_IN_ITEMS
from treatybook.terms.company import Company
from treatybook.terms.succession import as_held_on, parties_to, successions, through_successions
from treatybook.terms.table import Tables
from treatybook.terms.treaty import Treaty

Rows = TypeVar("Rows", bound=Columns)
Declared = TypeVar("Declared", bound=ColumnSet)


class Share(NamedTuple):
    """One reinsurer's part in one treaty: the party to an account."""

    treaty: str
    reinsurer: str


class Handover(NamedTuple):
    """A succession, by share keys."""

    day: int
    predecessor: int
    successor: int


def shares_listed(treaties: Iterable[Treaty]) -> dict[Share, bool]:
    """Each with whether it is outside, as the last of the treaties to list it says."""
    every = (one for treaty in treaties for one in through_successions(treaty))
    return {Share(treaty.code, one.code): one.outside for treaty in every for pool in treaty.pools() for one in pool}


@dataclass(frozen=True, eq=False)
class Programme:
    """A company with its treaties and tables.

    `treaties` are those that apply, which leaves out any that is void. Their pools have the successors
    that had come in by `day`: see `on`. `loaded` has all the treaties as they were written, by code.
    `share_keys` numbers every share that the company has ever had, so that one which a corrected treaty no
    longer lists can still be reversed. `company_items` does the same for the items that the books have numbered,
    and `former_items` for each treaty's own, as its earlier versions had them.
    `once_outside` has the shares that any of those versions had outside, and whether the last to list each did.
    """

    company: Company
    treaties: tuple[Treaty, ...]
    tables: Tables
    share_keys: Mapping[Share, int]
    company_items: tuple[Item, ...] = ()
    former_items: Mapping[str, tuple[Item, ...]] = field(default_factory=dict)
    loaded: Mapping[str, Treaty] = field(default_factory=dict, kw_only=True)
    day: int = field(default=DAWN, kw_only=True)
    once_outside: Mapping[Share, bool] = field(default_factory=dict, kw_only=True)
    rules_version: int = field(kw_only=True)  # see `rules.version`
    undone: frozenset[Correction] = field(default=frozenset(), kw_only=True)  # left out, to see what they change
    # Table look-ups are exact and therefore slow, and every batch asks for much the same cells.
    memo: dict[Any, Any] = field(default_factory=dict, repr=False, init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "loaded", {**{treaty.code: treaty for treaty in self.treaties}, **self.loaded})
        applying = (as_held_on(treaty, self.day) for treaty in self.treaties if not treaty.is_void)
        object.__setattr__(self, "treaties", tuple(sorted(applying, key=lambda treaty: treaty.order)))

    def on(self, day: int) -> "Programme":
        """With each share under the reinsurer that has it at the end of a day. Between successions it is one object."""
        latest = max((one.day for treaty in self.loaded.values() for one in successions(treaty, day)), default=DAWN)
        if latest != self.day and ("on", latest) not in self.memo:
            self.memo["on", latest] = replace(self, treaties=tuple(self.loaded.values()), day=latest)
        programme: Programme = self.memo.get(("on", latest), self)
        return programme

    @cached_property
    def handovers(self) -> list[Handover]:
        """Those up to `day`, each treaty's earliest first."""
        return [
            Handover(one.day, *(self.share_keys[Share(code, whose)] for whose in (one.predecessor, one.successor)))
            for code, treaty in self.loaded.items()
            for one in successions(treaty, self.day)
        ]

    def holder(self, share_key: int) -> int:
        """The account that has all that was ever on this one: itself, or its latest successor."""
        for one in self.handovers:
            share_key = one.successor if share_key == one.predecessor else share_key
        return share_key

    def held_by(self, share_key: int) -> list[int]:
        """An account, and those whose holder it is."""
        return [share_key, *(one.predecessor for one in self.handovers if self.holder(one.predecessor) == share_key)]

    def codes_of(self, share_key: int) -> dict[str, int]:
        """Each reinsurer that has had the share by `day`, with the day from which it has."""
        keys = self.held_by(share_key)
        since = {one.successor: one.day for one in self.handovers}
        return {self.shares[key].reinsurer: since.get(key, DAWN) for key in keys}

    def inherited(self, rows: Declared) -> Declared:
        """With each predecessor's rows as its successor's."""
        for one in self.handovers:
            rows = rows.replace(
                share_key=np.where(rows["share_key"] == one.predecessor, one.successor, rows["share_key"])
            )
        return rows

    @cached_property
    def uncorrected(self) -> frozenset[Correction]:
        return made_after(self.rules_version) | self.undone

    @cached_property
    def shares(self) -> dict[int, Share]:
        return {key: share for share, key in self.share_keys.items()}

    @cached_property
    def outside_keys(self) -> list[int]:
        """The shares that have no account. One that a corrected treaty no longer lists does not gain one by that."""
        outside = {**self.once_outside, **shares_listed(self.loaded.values())}
        return [key for share, key in self.share_keys.items() if outside.get(share)]

    @cached_property
    def void_codes(self) -> list[str]:
        return [code for code, treaty in self.loaded.items() if treaty.is_void]

    @cached_property
    def void_keys(self) -> list[int]:
        return [key for share, key in self.share_keys.items() if share.treaty in self.void_codes]

    @cached_property
    def ended_keys(self) -> list[int]:
        """The accounts on which nothing more can be owed, since the treaty is void or the reinsurer is succeeded."""
        ended = {*self.void_keys, *(one.predecessor for one in self.handovers)}
        return sorted(ended.difference(self.outside_keys))

    @property
    def has_outside_ledger(self) -> bool:
        return bool(self.outside_keys or self.once_outside)

    def inside(self, rows: Rows) -> Rows:
        """Those of the shares that have accounts."""
        return rows.take(~np.isin(rows["share_key"], self.outside_keys)) if self.outside_keys else rows

    def outside(self, rows: Rows) -> Rows:
        return rows.take(np.isin(rows["share_key"], self.outside_keys) if self.outside_keys else slice(0))

    @cached_property
    def items(self) -> Items:
        own = {item.name: item for items in self.former_items.values() for item in items if item.due}
        own |= {charge.name: charge.item for treaty in self.loaded.values() for charge in treaty.own_charges()}
        return Items([*BUILT_IN_ITEMS, *own.values()]).extended(self.company_items)

    def items_of(self, code: str) -> Items:
        """With the lines of one treaty's worksheets, whose names another treaty may use for something else."""
        if ("items", code) not in self.memo:
            treaty = self.terms_of(code)
            former = (item for item in self.former_items.get(code, ()) if not item.due)
            own = [*former, *(treaty.worksheet_items() if treaty else ())]
            labels = {charge.name: charge.item.label for charge in treaty.own_charges()} if treaty else {}
            shared = [replace(item, label=labels[item.name]) if item.name in labels else item for item in self.items]
            self.memo["items", code] = Items([*shared, *{item.name: item for item in own}.values()])
        items: Items = self.memo["items", code]
        return items

    def every_item(self) -> list[Item]:
        """Under any of its treaties, so a name may come more than once."""
        return [*self.items, *(item for code in self.loaded for item in self.items_of(code))]

    @cached_property
    def proportional(self) -> tuple[Treaty, ...]:
        """The treaties that take cessions, in order of priority."""
        return tuple(treaty for treaty in self.treaties if treaty.is_proportional)

    def treaty(self, code: str) -> Treaty | None:
        return next((treaty for treaty in self.treaties if treaty.code == code), None)

    def terms_of(self, code: str) -> Treaty | None:
        """Of a void treaty too, whose accounts must still be named and settled."""
        return as_held_on(self.loaded[code], self.day) if code in self.void_codes else self.treaty(code)

    def reinsurer_name(self, share: Share) -> str:
        treaty = self.loaded.get(share.treaty)
        return (parties_to(treaty) if treaty else {}).get(share.reinsurer, share.reinsurer)
