"""What a clause of a treaty is made of. Each module in `terms.clauses` declares one, as its `CLAUSE`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array
from treatybook.core.items import Item
from treatybook.core.periods import Length, day_number
from treatybook.core.text import words
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Calculation, Figure, Given, Unit, Working
from treatybook.terms.base import Schedule, Terms

PROPORTIONAL = ("yrt", "coinsurance", "modco")


class Due(Enum):
    """When a charge is worked out. All but the last are on each cession."""

    instalment = auto()  # with each premium, and prorated and refunded as it is
    year = auto()  # whole, on the first day of each policy year
    issue = auto()  # whole, on the policy's own issue date
    takeover = auto()  # on the day that the treaty takes over a policy already in force
    reinstatement = auto()  # whole, on the day that a lapse is undone
    death = auto()
    surrender = auto()  # this and the next two under coinsurance only
    dividend = auto()
    maturity = auto()
    waiver = auto()  # as an instalment, but on a waiver of premium, and with its base coverage's amount ceded
    disability = auto()  # likewise, while premiums are waived
    period = auto()  # on each reinsurer's account, at the end of each quarter, or of the section's own `period`


@dataclass(frozen=True)
class Charge:
    """An item, and the formula for its amount: positive if the company owes it, and negative if the reinsurer does.

    `rate` names the figure that the ledger shows as the line's rate. With `only_with`, the charge is worked out only
    if one of those keys is given and is not 0.
    """

    item: Item
    due: Due
    formula: str
    clause: str = ""
    rate: str = ""
    only_with: tuple[str, ...] = ()
    is_own: bool = False  # the treaty wrote it, so its item may have the name of one of our figures

    @property
    def name(self) -> str:
        """Of its figure."""
        return f"own_charge_{self.item.name}" if self.is_own else self.item.name

    @property
    def figure(self) -> Figure:
        label = self.item.label if self.is_own else words(self.item.name).capitalize()
        return Figure(self.name, label, Unit.money, self.formula, self.clause, optional=True)


@dataclass(frozen=True)
class KeyFigure(Figure):
    """A figure that is given by a key of the clause's section."""

    key: str = ""
    absent: int | None = None
    brought_forward: bool = False  # it is read as it stood in the period before, since an amendment may have changed it

    def value_in(self, terms: Terms, years: Callable[[], Array] | None = None) -> Any:
        value = getattr(terms, self.key)
        if value is None and self.absent is None:
            return Given(Fraction(0), Missing(f"the treaty has no {self.key}"))
        return key_value(self.absent if value is None else value, self.unit, years)


def key(name: str, label: str, unit: Unit, named: str = "", **how: Any) -> Figure:
    """For formulas to read. `named` is the key, if that differs, and `absent` is its value when it is left out."""
    return KeyFigure(name, label, unit, inline=True, key=named or name, **how)


def key_value(value: Any, unit: Unit, years: Callable[[], Array] | None = None) -> Any:
    """A percentage is read as a part of 1, and a schedule in the policy years given."""
    scale = Fraction(1, 100) if unit is Unit.percent else 1
    if isinstance(value, Schedule):
        steps = [Fraction(step) * scale for step in value.root.values()]
        if len(steps) == 1:
            return steps[0]
        if years is None:
            raise TypeError("a schedule can be read only on cessions, which have a policy year")
        return exact.fractions(steps, np.searchsorted(list(value.root), years(), side="right") - 1)
    if isinstance(value, date):
        return Fraction(day_number(value))
    return Fraction(value) * scale if isinstance(value, Decimal) else value


# What a charge that is due each period may read: one reinsurer's own amounts, all positive.
ACCOUNT_FIGURES = (
    Figure("months", "Months", Unit.number, clause="of the period, that the accounts cover"),
    Figure("premiums", "Premiums", Unit.money),
    Figure("allowances", "Allowances", Unit.money),
    Figure("claims", "Claims", Unit.money, clause="with other benefits, and those outstanding"),
    Figure("opening_reserve", "Opening reserve", Unit.money),
    Figure("closing_reserve", "Closing reserve", Unit.money),
    Figure("taken_on", "Reserves taken on", Unit.money, optional=True),
    Figure("given_up", "Reserves given up", Unit.money, optional=True),
    Figure("moved_for_days_left", "Reserves moved, for the days left", Unit.money),
    Figure("pays_for_reserves", "Reserves that move are paid for", Unit.test),
)
_OF_RESERVES = {"opening_reserve", "closing_reserve", "taken_on", "given_up", "moved_for_days_left"}


@dataclass(frozen=True)
class Clause:
    """A clause applies to each treaty that has its section, or to all if it has none.

    With `keys`, the section is added to the treaty's file, for the `bases` named, with its `description` in the
    reference. `figures` lead up to the `charges`. A clause that needs an algorithm lists the `items` that it posts
    instead. Clauses are worked and listed by `order`, and a formula may read those of earlier ones.
    """

    section: str | None
    keys: type[Terms] | None = None
    description: str = ""
    bases: tuple[str, ...] = PROPORTIONAL
    order: int = 100
    figures: tuple[Figure, ...] = ()
    charges: tuple[Charge, ...] = ()
    items: tuple[Item, ...] = ()

    @cached_property
    def all_items(self) -> tuple[Item, ...]:
        return (*(charge.item for charge in self.charges), *self.items)

    @cached_property
    def all_figures(self) -> tuple[Figure, ...]:
        return (*self.figures, *(charge.figure for charge in self.charges))

    @cached_property
    def is_on_cessions(self) -> bool:
        return any(charge.due is not Due.period for charge in self.charges)

    def __post_init__(self) -> None:
        if self.is_on_cessions and any(charge.due is Due.period for charge in self.charges):
            raise TypeError(f"[{self.section}] has charges both on cessions and on the account: make it two clauses")

    @cached_property
    def calculation(self) -> Calculation:
        """For a clause on the account. Those on cessions share one calculation, so that each can read the others."""
        own = (replace(one, read=one.value_in) if isinstance(one, KeyFigure) else one for one in self.all_figures)
        return Calculation(*(ACCOUNT_FIGURES if self.charges else ()), *own)

    def work(self, terms: Terms, given: Mapping[str, Any], size: int = 1) -> Working:
        return self.calculation.work(given, size, on=terms)

    @cached_property
    def reads_reserves(self) -> bool:
        """Valuing every cession is slow, so it is done only for a clause that needs it."""
        if self.is_on_cessions or not self.charges:
            return False
        formulas = (self.calculation.formula(figure.name) for figure in self.all_figures if figure.formula)
        return any(name in _OF_RESERVES for one in formulas for name in one.names)

    def period_in(self, treaty: Terms) -> Length:
        return getattr(self.terms_in(treaty), "period", "quarter")

    def terms_in(self, treaty: Terms) -> Any:
        """Its section of a treaty; None if the treaty does not have it."""
        return treaty if self.section is None else getattr(treaty, self.section)

    def charges_in(self, treaty: Any) -> list[Charge]:
        terms = self.terms_in(treaty)
        unbilled = () if treaty.premium.mode != "none" else (Due.instalment, Due.year, Due.waiver)
        return [
            charge
            for charge in (self.charges if terms is not None else ())
            if charge.due not in unbilled
            and (not charge.only_with or any(getattr(terms, name) for name in charge.only_with))
        ]
