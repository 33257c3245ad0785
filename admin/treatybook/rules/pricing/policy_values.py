"""What a treaty's own formula reads of its policies on a day. `terms.names.OF_POLICY` says what each name means."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import BLANK, Array, locate, picked
from treatybook.formulas.evaluate import Effort, Missing, Result, compared, first_missing
from treatybook.formulas.figures import Calculation, Figure, Given, Unit, Working, as_given, money
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import Lookup, Node, operands_in
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio, Spans
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.pricing.at_risk import whole_policies, with_at_risk, yrt_on
from treatybook.rules.pricing.cessions import Cessions
from treatybook.rules.pricing.figures import CESSION_FIGURES, work
from treatybook.rules.pricing.lookup import look_up
from treatybook.rules.pricing.run_off import table_value
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.worksheet_reads import texts_in

_MOST_YEARS = 1_000


class PolicyValues:
    """`spans` are one edition's cessions. A formula speaks of the whole pool, so there is a row for each policy."""

    def __init__(
        self, portfolio: Portfolio, block: CessionBlock, spans: Spans, day: int, given: Mapping[str, Result]
    ) -> None:
        self.portfolio, self.block, self.spans, self.day = portfolio, block, spans, day
        self.pooled = spans.totals(["stage"], ["ceded_cents"])
        self.cessions = Cessions(portfolio, block.treaty, self.pooled, day)
        self._known = dict(given)

    def __len__(self) -> int:
        return len(self.pooled)

    def evaluate(self, formula: Formula, part: Node, effort: Effort) -> Result:
        operands = operands_in(part)

        def read(key: str) -> Result:
            if key not in self._known:
                operand = operands[key]
                given = self._table(formula, operand, effort) if isinstance(operand, Lookup) else _NAMES[key](self)
                self._known[key] = Result(*as_given(given)[:2])
            return self._known[key]

        return formula.evaluate(read, len(self), effort, part)

    def _table(self, formula: Formula, call: Lookup, effort: Effort) -> Given:
        cessions, programme, name = self.cessions, self.portfolio.programme, texts_in(call)[0]
        ages, missing = [cessions.age, cessions.policy_year], None
        for place, node in enumerate(call.arguments[1:]):
            value, lacking = self.evaluate(formula, node, effort)
            held = exact.floored(exact.extreme(exact.extreme(value, Fraction(0), True), Fraction(_MOST_YEARS), False))
            unfit = np.broadcast_to(compared("<>", value, held), len(self))
            why = Missing(f"the {('age', 'year')[place]} in {call.key} is not a whole number of years")
            missing = first_missing(first_missing(missing, lacking), np.array([None, why], object)[unfit * 1])
            ages[place] = exact.integers(held, len(self))
        memo = programme.memo.setdefault(("schedule", name), {})
        found = look_up(memo, partial(table_value, programme.tables, name), self.sex, self.risk_class, *ages)
        given = found.given(lambda one: one.value)
        return Given(given.value, first_missing(missing, given.missing))

    @property
    def sex(self) -> Array:
        return self.cessions.of_policy(self.portfolio.policies.sex)

    @property
    def risk_class(self) -> Array:
        return self.cessions.of_stage(self.portfolio.stages.risk_class)

    @cached_property
    def _billed(self) -> Working:
        """As one instalment a year. The amount at risk is the sum of the cessions' own, so that listings agree."""
        cessions = with_at_risk(self.portfolio, self.block, self.spans, self.day)
        pooled = cessions.totals(["stage"], ["at_risk_cents"])
        given = {"instalments": 1, "at_risk": Given(money(pooled.at_risk_cents), pooled.missing_rate)}
        return _PRICED.work(given, len(self), on=self.cessions, rounding=False)

    @cached_property
    def _as_ceded(self) -> Working:
        return work(self.cessions)

    def figure(self, name: str) -> Given:
        return Given(*self._as_ceded.read(name))

    def priced(self, name: str) -> Given:
        return Given(*self._billed.read(name))

    def reserve(self) -> Given:
        """In the treaty's own years, so that it is the reserve that the amount at risk is net of."""
        terms = Premium(nar="pro_rata", renewal=self.block.treaty.premium.renewal)
        whole = work(Cessions(self.portfolio, yrt_on(terms), self.pooled, self.day))
        return Given(exact.added(whole.value("reserve"), whole.value("account_value")), whole.missing("reserve"))

    def account_value(self) -> exact.Number:
        values, rows = self.portfolio.insured.of_type("account_value"), self.pooled.row
        history = Timeline(values.row, values.effective_day, values.amount_cents)
        return money(history.on(rows, self.cessions.year_began, np.zeros(len(rows), np.int64)))

    def original_ceded(self) -> exact.Number:
        first = self.portfolio.first_ceded(self.block.treaty)
        return money(picked(first.ceded_cents, locate(self.pooled.row, first.row), 0))

    def is_facultative(self) -> Array:
        column = [one.code for one in self.portfolio.allocation.treaties].index(self.block.treaty.code)
        placed: Array = self.portfolio.allocation.facultative[self.pooled.row, column] > 0
        return placed


_PRICED = Calculation(
    *(Figure(one.name, one.label, one.unit) if one.name == "at_risk" else one for one in CESSION_FIGURES),
    Figure("year_of_premium", "A year's premium", Unit.amount, "premium + substandard"),
)


def _as_billed(name: str) -> Callable[[PolicyValues], Given]:
    return lambda values: values.figure(name)


_SAME = "plan flat_extra_years original_face annual_premium is_joint policy_year face ceded all_ceded"
_NAMES: dict[str, Callable[[PolicyValues], Any]] = {
    **{name: _as_billed(name) for name in _SAME.split()},
    "benefit": lambda v: v.cessions.of_policy(v.portfolio.policies.benefit),
    "sex": lambda v: v.sex,
    "risk_class": lambda v: v.risk_class,
    "issue_age": lambda v: v.cessions.age,
    "issue_date": lambda v: v.cessions.of_policy(v.portfolio.insured.underwritten.issue_day),
    "table_rating": lambda v: v.cessions.table_rating,
    "flat_extra": _as_billed("flat_extra_rate"),
    "other_insurance": lambda v: money(v.cessions.of_policy(v.portfolio.policies.other_insurance_cents)),
    "is_conversion": lambda v: v.cessions.of_policy(v.portfolio.policies.parent) != BLANK,
    "was_offered": lambda v: v.cessions.of_policy(v.portfolio.insured.was_offered),
    "retention": lambda v: money(v.cessions.of_policy(v.portfolio.policies.retention_cents)),
    "attained_age": lambda v: v.cessions.age + v.cessions.policy_year - 1,
    "original_ceded": PolicyValues.original_ceded,
    "retained": lambda v: exact.added(v.figure("face").value, exact.negated(v.figure("all_ceded").value)),
    "reserve": PolicyValues.reserve,
    "account_value": PolicyValues.account_value,
    "death_benefit": _as_billed("sum_assured"),
    "is_paying": lambda v: whole_policies(v.portfolio, v.pooled.stage, v.day, Premium()).is_paying,
    "is_facultative": PolicyValues.is_facultative,
    "at_risk": lambda v: v.priced("at_risk"),
    "premium": lambda v: v.priced("year_of_premium"),
}
