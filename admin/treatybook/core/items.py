"""What a ledger line is for. Each item is declared by the clause that posts it, so the set of them is open."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from treatybook.core.columns import Array, distinct, texts
from treatybook.core.text import as_label


class Family(StrEnum):
    """An item counts with its family everywhere. Statements list the families in this order."""

    premiums = "premiums"
    allowances = "allowances"
    benefits = "benefits"
    other = "other"

    @property
    def label(self) -> str:
        return {"benefits": "Claims and benefits", "other": "Other items"}.get(self.name, self.name.capitalize())


class JournalAccount(NamedTuple):
    """A default account: its kind in each side's books, and its name, in which {other} is the other party's code."""

    ceding: str
    reinsurer: str
    name: str


@dataclass(frozen=True)
class Item:
    """Lines on cessions hold their item as `number`. It is stored, so it never changes.

    A new item needs none: the books give it one when a treaty that can post it is first loaded.
    """

    name: str
    label: str
    family: Family
    number: int | None = None
    headings: tuple[str, ...] = ()  # what the other party's bordereau may call it, besides its name
    account: JournalAccount | None = None  # without one, it has an account under its family's
    compared_under: str = ""  # its line in a comparison of terms, if not its family's
    is_deposit: bool = False  # it is to be given back, so it is no cost, and belongs on the balance sheet
    shares_profit: bool = False  # the cost to reinsure is shown both before and after it
    follows_cash: bool = False  # it comes of the cash really paid, so a comparison of terms leaves it as it was
    worksheet: str = ""  # the name of the one that posts it, if any does
    due: str = ""  # when it falls due, if it is one of a treaty's own charges


class Items:
    """The items of one company's books, in the order that its statements list them."""

    def __init__(self, items: Iterable[Item]) -> None:
        """Of two that have one name, the later goes by it."""
        items = list(items)
        latest = {item.name: item for item in items}
        self._all = sorted(items, key=lambda item: list(Family).index(item.family))
        self._by_name = {item.name: latest[item.name] for item in self._all}
        self._by_number = {item.number: item for item in self._all if item.number is not None}

    def extended(self, numbered: Iterable[Item]) -> "Items":
        """With the items that some books have numbered. One that is declared here keeps its place and its label."""
        numbers = {(item.name, item.family): item for item in numbered}
        declared = [
            replace(item, number=found.number) if (found := numbers.pop((item.name, item.family), None)) else item
            for item in self._all
        ]
        superseded = [item for item in numbers.values() if item.name in self]
        return Items([*superseded, *declared, *(item for item in numbers.values() if item.name not in self)])

    def __iter__(self) -> Iterator[Item]:
        return iter(self._by_name.values())

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def named(self, name: str) -> Item:
        """One that no clause declares any longer can still be listed and reversed."""
        return self._by_name.get(name) or Item(name, as_label(name), Family.other)

    def numbered(self, number: int) -> Item:
        return self._by_number.get(number) or Item(f"item_{number}", f"Item {number}", Family.other, number)

    def number_of(self, item: Item) -> int:
        number = item.number or self._by_name[item.name].number
        assert number is not None
        return number

    def numbers(self, *families: Family) -> list[int]:
        """Of the items that are posted on cessions."""
        return [number for number, item in self._by_number.items() if item.family in families]

    def names_of(self, numbers: Array) -> Array:
        rows, which = distinct(numbers)
        names: Array = texts(self.numbered(number).name for number in numbers[rows].tolist())[which]
        return names

    def place(self, name: str) -> tuple[int, int, str]:
        """Sorts items as a statement lists them."""
        item = self.named(name)
        return list(Family).index(item.family), self._all.index(item) if name in self else len(self._all), name
