"""What a company's or a treaty's own formula reads of policies. `terms.names` says what each name means."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import BLANK, Array
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Figure, Given, Unit, as_given, money
from treatybook.formulas.formula import Formula
from treatybook.formulas.own import OwnWorking, own_working
from treatybook.formulas.syntax import Lookup, Operand
from treatybook.rules.history.booked import Underwriting
from treatybook.terms.names import OF_ANY_POLICY

if TYPE_CHECKING:
    from treatybook.rules.history.policies import Insured

FOR_LIFE = 999
MICROS = 10**6
Names = Mapping[str, Callable[[Any], Any]]


def flat_extra_years(stored: Array) -> Array:
    return np.where(stored == BLANK, FOR_LIFE, stored)


def amounts_given(cents: Array, why: str) -> Given:
    """`why` is said of those that were left empty."""
    lacks = cents == BLANK
    return Given(
        money(np.maximum(cents, 0)), np.array([None, Missing(why)], object)[lacks * 1] if lacks.any() else None
    )


def at_rows(given: Given, rows: Array) -> Given:
    value, missing = given.value, given.missing
    value = value[rows] if isinstance(value, np.ndarray) else exact.taken(value, rows)
    return Given(value, missing[rows] if isinstance(missing, np.ndarray) else missing)


class PolicyNames:
    """Some policy rows as at their issue. `given` has further values, by name or by a lookup's key."""

    names: ClassVar[Names] = {
        "plan": lambda v: v.underwritten.plan[v.rows],
        "benefit": lambda v: v.underwritten.benefit[v.rows],
        "issue_age": lambda v: v.underwritten.age[v.rows],
        "issue_date": lambda v: v.underwritten.issue_day[v.rows],
        "table_rating": lambda v: v.underwritten.table_rating[v.rows],
        "sex": lambda v: v.policies.sex[v.rows],
        "risk_class": lambda v: v.policies.risk_class[v.rows],
        "flat_extra": lambda v: exact.whole(v.policies.flat_extra_micros[v.rows], MICROS),
        "flat_extra_years": lambda v: flat_extra_years(v.policies.flat_extra_years[v.rows]),
        "original_face": lambda v: money(v.policies.face_cents[v.rows]),
        "annual_premium": lambda v: amounts_given(
            v.policies.annual_premium_cents[v.rows], "the policy has no annual_premium"
        ),
        "other_insurance": lambda v: money(v.policies.other_insurance_cents[v.rows]),
        "is_joint": lambda v: v.policies.life_2[v.rows] != BLANK,
        "is_conversion": lambda v: v.policies.parent[v.rows] != BLANK,
        "conversion_date": lambda v: v.policies.issue_day[v.rows],
        "is_rider": lambda v: v.policies.base_key[v.rows] != BLANK,
        "was_offered": lambda v: v.insured.was_offered[v.rows],
        "retention": lambda v: at_rows(Given(money(v.policies.retention_cents), v.insured.retention_missing), v.rows),
    }

    def __init__(
        self,
        insured: "Insured",
        rows: Array,
        given: Mapping[str, Any] | None = None,
        underwritten: Underwriting | None = None,
    ) -> None:
        self.insured, self.policies, self.rows = insured, insured.policies, rows
        self.underwritten = insured.underwritten if underwritten is None else underwritten
        self._known = {key: as_given(value) for key, value in (given or {}).items()}

    def __len__(self) -> int:
        return len(self.rows)

    def work(self, key: str, label: str, unit: Unit, text: str, signed: bool = True) -> OwnWorking:
        return own_working(Figure(key, label, unit, text), self._described, self.read, len(self), signed)

    def read(self, formula: Formula, operand: Operand) -> Given:
        key = operand.key
        if key in self.insured.company.fields:
            return at_rows(self.insured.field(key), self.rows)
        if key not in self._known:
            value = self.looked_up(formula, operand) if isinstance(operand, Lookup) else self.names[key](self)
            self._known[key] = as_given(value)
        return self._known[key]

    def looked_up(self, formula: Formula, call: Lookup) -> Any:
        raise NotImplementedError(call.function)

    def _described(self, operand: Operand) -> Figure:
        key, fields = operand.key, self.insured.company.fields
        if isinstance(operand, Lookup):
            return Figure(key, key, Unit.number if operand.function == "TABLE" else Unit.money)
        if key in fields:
            return Figure(key, key, fields[key].unit)
        return Figure(key, OF_ANY_POLICY[key].label, OF_ANY_POLICY[key].unit)
