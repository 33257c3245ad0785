"""A treaty's own formulas for its prices, worked on the cells of a mix year by year, as if they were newly issued."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from treatybook.core import exact
from treatybook.core.columns import Array, repeated
from treatybook.core.periods import day_number
from treatybook.formulas.check import written_number
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Figure, Given, Unit, as_given
from treatybook.formulas.formula import Formula, names_in
from treatybook.formulas.own import formula_of, own_working
from treatybook.formulas.syntax import COMPARISONS, Among, Call, Chain, Lookup, Name, Node, Operand, operands_in
from treatybook.rules.history.policy_names import FOR_LIFE
from treatybook.rules.pricing.rates import RatedLives, rate_ages
from treatybook.rules.pricing.table_reads import table_read
from treatybook.studies.findings import Floats
from treatybook.terms.company import Company
from treatybook.terms.table import Tables
from treatybook.terms.treaty import Treaty

# A mix has a column for each name that its treaty's formulas read of real policies: a cell's mean, if it is a number.
READ = "read: "
# Those that the projection supplies instead. The lives are standard and single, as they are under the keys.
_STANDARD = {"table_rating": 0, "flat_extra": 0, "flat_extra_years": FOR_LIFE, "is_joint": False}
_PROJECTED = """plan sex risk_class issue_age issue_date conversion_date policy_year attained_age reserve account_value
    death_benefit is_paying rate at_risk premium"""
_FOLLOWS = {"death_benefit": "face", "at_risk": "ceded"}


def _trees(treaty: Treaty) -> Iterator[Node]:
    terms = treaty.premium
    texts = [
        terms.at_risk,
        terms.rate,
        terms.rated,
        *(text for one in treaty.charges for text in (one.when, one.amount)),
    ]
    waiting = [formula_of(text).tree for text in texts if text]
    while waiting:
        yield (tree := waiting.pop())
        waiting += [node for call in operands_in(tree).values() if isinstance(call, Lookup) for node in call.arguments]


def names_read(company: Company, treaty: Treaty) -> dict[str, list[float]]:
    """Of real policies, each with the values at which a formula may change course, so that no cell spans one."""
    cuts: dict[str, set[float]] = defaultdict(set)
    for node in (node for tree in _trees(treaty) for node in tree.walk()):
        for name in ("face", "ceded", node.name) if isinstance(node, Name) else ("face", "ceded"):
            cuts.setdefault(name, set())
        compares = isinstance(node, Among) or (isinstance(node, Chain) and node.operators[0] in COMPARISONS)
        if compares or (isinstance(node, Call) and node.function in ("BAND", "MIN", "MAX")):
            values = {float(value) for part in node.children if (value := written_number(part)) is not None}
            for name in names_in(node):
                cuts[_FOLLOWS.get(name, name)] |= values
    supplied = {*_STANDARD, *_PROJECTED.split()} - company.fields.keys()
    return {name: sorted(values) for name, values in cuts.items() if name not in supplied}


class OwnTerms:
    """Arrays have a row for each cell and a column for each policy year. `spans` are the years that each cell runs.

    `failures` says, for each cell that a formula has failed for, why.
    """

    def __init__(
        self, company: Company, treaty: Treaty, tables: Tables, mix: pd.DataFrame, spans: Array, as_of: date
    ) -> None:
        self._company, self._treaty, self._tables, self._mix = company, treaty, tables, mix
        self._cell, self._year = repeated(spans)
        self._shape, self._memo = (len(spans), int(spans.max())), dict[Any, Any]()
        self.failures: dict[int, str] = {}
        self.face, self.ceded = (self._mean(name)[:, None] for name in ("face", "ceded"))
        self._lives = RatedLives(
            sex=self._column("sex"),
            risk_class=self._column("risk_class"),
            age=self._column("rate_age"),
            table_rating=0,
            policy_year=self._year + 1,
        )
        self._known: dict[str, Any] = {
            **_STANDARD,
            **dict.fromkeys(("issue_date", "conversion_date"), day_number(as_of)),
            **{name: self._lives[name] for name in ("sex", "risk_class", "policy_year")},
            "plan": self._column("plan"),
            "issue_age": self._lives.age,
            "attained_age": self._lives.age + self._year,
        }
        self.give(face=self.face, death_benefit=self.face, ceded=self.ceded)

    def _column(self, name: str) -> Array:
        values: Array = self._mix[name].to_numpy()[self._cell]
        return values

    def _mean(self, name: str) -> Floats:
        mix = self._mix
        return np.asarray(
            mix[READ + name] if READ + name in mix else mix[f"{name}_cents"] / mix["policies"] / 100, float
        )

    def give(self, **amounts: Array) -> None:
        for name, values in amounts.items():
            flat = np.broadcast_to(values, self._shape)[self._cell, self._year]
            self._known[name] = flat if flat.dtype == bool else exact.from_floats(flat)

    def work(self, key: str, text: str, unit: Unit = Unit.amount, wanted: Array | bool = True) -> Floats:
        """0 where it is not `wanted`, and after a cell's last year."""
        ages = rate_ages(self._treaty.premium, self._lives) if key.endswith(("rate", "rated")) else self._lives.age

        def read(formula: Formula, operand: Operand) -> Given:
            if isinstance(operand, Lookup):
                return table_read(self._tables, self._memo, formula, operand, read, self._lives, ages)
            return self._named(operand.name)

        working = own_working(
            Figure(key, key, unit, text), lambda one: Figure(one.key, one.key, Unit.number), read, len(self._cell)
        )
        (value, missing), found = working.result, np.zeros(self._shape)
        is_wanted = np.broadcast_to(wanted, self._shape)[self._cell, self._year]
        for row in np.flatnonzero(missing.astype(bool) & is_wanted)[::-1] if missing is not None else ():
            self.failures[int(self._cell[row])] = str(missing[row])
        found[self._cell, self._year] = (value if unit is Unit.test else working.floats(key)) * is_wanted
        return found

    def _named(self, name: str) -> Given:
        if name in self._known and name not in self._company.fields:
            return as_given(self._known[name])
        if READ + name not in self._mix:
            return Given(exact.from_floats(np.ones(len(self._cell))), Missing(f"the mix does not give {name}"))
        values = self._column(READ + name)
        if values.dtype.kind != "f":
            return Given(values)
        lacking = np.array([None, Missing(f"some have no {name}")], object)[np.isnan(values) * 1]
        return Given(exact.from_floats(np.nan_to_num(values)), lacking if np.isnan(values).any() else None)

    def charges(self, per_death: Floats) -> Mapping[str, Floats]:
        """For each policy in force as a year starts, by family. `per_death` is what 1 on a death is worth then."""
        totals = {family: np.zeros(self._shape) for family in ("premiums", "allowances", "benefits")}
        for one in self._treaty.charges:
            key, is_due = f"[[charges]] {one.name}:", np.arange(self._shape[1]) < (1 if one.due == "issue" else np.inf)
            applies = self.work(f"{key} when", one.when, Unit.test, is_due) > 0 if one.when else is_due
            amounts = self.work(f"{key} amount", one.amount, wanted=applies)
            totals[one.family] += amounts * (per_death if one.due == "death" else 1)
        return totals
