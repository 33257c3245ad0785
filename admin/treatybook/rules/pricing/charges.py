"""The charges that fall due together on a block's cessions: their lines, and the steps that lead to each."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from treatybook.core import exact
from treatybook.core.codes import Reason
from treatybook.core.columns import Array
from treatybook.core.items import Family
from treatybook.formulas.figures import Calculation, Figure, Step, Unit, Working, money
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.history.policy_names import MICROS
from treatybook.rules.pricing.cessions import Cessions
from treatybook.rules.pricing.events import Events
from treatybook.rules.pricing.figures import own_charge, work
from treatybook.rules.pricing.lines import OwedLines
from treatybook.rules.pricing.lookup import as_column
from treatybook.rules.pricing.schedule import DueDates
from treatybook.terms.catalogue import CLAUSES
from treatybook.terms.clause import Charge, Due
from treatybook.terms.treaty import Treaty

PRORATA = Calculation(
    Figure("instalment", "The instalment", Unit.money, inline=True),
    Figure("given_back", "Given back", Unit.test),
    Figure("days_left", "Days left", Unit.number, inline=True),
    Figure("days_in", "Days in its period", Unit.number, inline=True),
    Figure("part", "Part", Unit.money, "IF(given_back, -instalment, instalment) * days_left / days_in", "rule 6"),
)


def charges_due(treaty: Treaty, due: Due) -> list[Charge]:
    charges = (
        *(charge for clause in CLAUSES for charge in clause.charges_in(treaty)),
        *map(own_charge, treaty.charges),
    )
    return [charge for charge in charges if charge.due is due]


@dataclass(frozen=True, eq=False)
class Billing:
    portfolio: Portfolio
    block: CessionBlock
    due: Due
    events: Events
    _rows: dict[int, Working] = field(default_factory=dict, init=False, repr=False)

    @property
    def dates(self) -> DueDates:
        return self.events.dates

    @cached_property
    def charges(self) -> list[Charge]:
        return charges_due(self.block.treaty, self.due)

    @cached_property
    def cessions(self) -> Cessions:
        return Cessions(self.portfolio, self.block.treaty, self.dates, self.dates.day, self.events.by_anniversary)

    @cached_property
    def working(self) -> Working:
        return work(self.cessions, self.events.given)

    @cached_property
    def missing(self) -> Array | None:
        """For each row, what keeps it from being billed; None if every row can be.

        A claim needs its amount at risk only as its formulas do. Any other line shows that amount, so needs it too.
        """
        shown = ("outstanding",) if self.due is Due.death else filter(None, [self.events.at_risk])
        missing = self.working.missing(*shown, *(charge.name for charge in self.charges))
        return None if missing is None else as_column(missing, len(self.dates))

    @cached_property
    def is_priced(self) -> Array:
        return np.ones(len(self.dates), bool) if self.missing is None else ~self.missing.astype(bool)

    @cached_property
    def at_risk_cents(self) -> Array:
        name = self.events.at_risk
        return self.working.cents(name) if name else np.zeros(len(self.dates), np.int64)

    def amounts(self, charge: Charge) -> Array:
        """What is owed for each row: a whole instalment, or its part. It is 0 where something is missing."""
        cents = self.working.cents(charge.name) * self.is_priced
        if len(self._parts) and cents.any():
            cents[self._parts] = self._prorated(cents[self._parts], self._parts).cents("part")
        return cents

    def total(self, family: Family) -> Array:
        charges = (charge for charge in self.charges if charge.item.family is family)
        return sum(map(self.amounts, charges), np.zeros(len(self.dates), np.int64))

    @cached_property
    def _parts(self) -> Array:
        return np.flatnonzero(self.dates.days_left != self.dates.days_in)

    def _prorated(self, whole: Array, rows: Array) -> Working:
        left, days_in = self.dates.days_left[rows], self.dates.days_in[rows]
        given = {"instalment": money(whole), "given_back": left < 0, "days_left": np.abs(left), "days_in": days_in}
        return PRORATA.work(given, len(rows))

    def lines(self) -> Iterator[OwedLines]:
        """Those that are not 0."""
        dates, items = self.dates, self.portfolio.programme.items
        for charge in self.charges:
            amounts = self.amounts(charge)
            if len(rows := np.flatnonzero(amounts)):
                yield OwedLines(
                    row=dates.row[rows],
                    policy_key=self.portfolio.policies.policy_key[dates.row[rows]],
                    share_key=dates.share_key[rows],
                    effective_day=dates.day[rows],
                    item=items.number_of(charge.item),
                    amount_cents=amounts[rows],
                    reason=dates.reason[rows],
                    policy_year=self.cessions.policy_year[rows],
                    age=self.cessions.age[rows],
                    at_risk_cents=self.at_risk_cents[rows],
                    rate_micros=self._micros(charge.rate, rows) if charge.rate else 0,
                )

    def _micros(self, name: str, rows: Array) -> Array:
        rates = exact.taken(self.working.value(name), rows)
        return exact.integers(exact.multiplied(rates, Fraction(MICROS)), len(rows))

    def row(self, row: int) -> Working:
        if row not in self._rows:
            self._rows[row] = self.working.row(row)
        return self._rows[row]

    def steps(self, charge: Charge, row: int) -> list[Step]:
        """From the same formulas and operands as the amount. The last step gives it."""
        working, name = self.row(row), charge.name
        steps = working.steps(name)
        if charge.is_own:
            test = f"own_test_{charge.item.name}"
            steps = [step for step in working.steps(test) if step.figure != test] + steps
        if row in self._parts:
            part = self._prorated(np.array([working.amount(name)]), np.array([row])).row(0).step("part")
            how = (
                "given back"
                if self.dates.days_left[row] < 0
                else "charged"
                if charge.item.family is Family.premiums
                else "due"
            )
            ended = self.dates.reason[row] == Reason.refund
            steps.append(part._replace(figure="refund" if ended else "part", label=f"{steps[-1].label} {how}"))
        return steps
