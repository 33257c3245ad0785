"""What a treaty's own formula reads of its policies on a day. `terms.names.OF_POLICY` says what each name means."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array, distinct, locate, picked, summed
from treatybook.core.money import divided
from treatybook.core.periods import DAWN
from treatybook.formulas.evaluate import Effort, Result
from treatybook.formulas.figures import Calculation, Figure, Given, Origin, Unit, Working, money
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import Lookup, Node
from treatybook.rules.ceding.others import others_on
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio, Spans
from treatybook.rules.history.policy_names import MICROS, Names, PolicyNames
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.pricing.at_risk import whole_policies, yrt_on
from treatybook.rules.pricing.cessions import Cessions
from treatybook.rules.pricing.figures import CESSION_FIGURES, work
from treatybook.rules.pricing.lookup import as_column
from treatybook.rules.pricing.rates import RatedLives
from treatybook.rules.pricing.table_reads import part_of, table_read
from treatybook.terms.base import fraction_of
from treatybook.terms.clauses.premium import Premium

_PRICED = Calculation(
    *(Figure(one.name, one.label, one.unit) if one.name == "at_risk" else one for one in CESSION_FIGURES),
    Figure("year_of_premium", "A year's premium for the pool", Unit.amount, "premium + substandard", "rule 6"),
)


def _as_billed(name: str) -> Callable[["PolicyValues"], Given]:
    return lambda values: Given(*values.as_ceded.read(name))


class PolicyValues(PolicyNames):
    """A formula speaks of the whole pool, so each of `cessions` has all that its treaty has of a policy.

    `lives` are what its rates are read for, if not the first life in that year. `table_ages` are where TABLE reads.
    """

    names: ClassVar[Names] = {
        **PolicyNames.names,
        **{name: _as_billed(name) for name in ("plan", "face", "ceded", "all_ceded")},
        "sex": lambda v: v.lives.sex,
        "risk_class": lambda v: v.lives.risk_class,
        "issue_age": lambda v: v.lives.age,
        "table_rating": lambda v: v.lives.table_rating,
        "policy_year": lambda v: v.lives.policy_year,
        "attained_age": lambda v: v.lives.age + v.lives.policy_year - 1,
        "flat_extra": lambda v: exact.whole(v.cessions.flat_extra_micros, MICROS),
        "available_retention": lambda v: money(v.portfolio.allocation.available_retention[v.rows]),
        "insured_on_life": lambda v: money(v.portfolio.allocation.insured_on_life[v.rows]),
        "original_ceded": lambda v: v.original_ceded(),
        "retained": lambda v: exact.added(v.as_ceded.value("face"), exact.negated(v.as_ceded.value("all_ceded"))),
        "retained_on_others": lambda v: v.retained_on_others(),
        "interest_collected": lambda v: v.interest_collected(),
        "reserve": lambda v: v.reserve(),
        "account_value": lambda v: v.account_value(),
        "death_benefit": lambda v: v.as_ceded.passed_on("death_benefit"),
        "is_paying": lambda v: v.cessions.is_paying,
        "is_facultative": lambda v: v.portfolio.allocation.facultative[v.rows, v.cessions.column] > 0,
        "at_risk": lambda v: Given(*v.billed.read("at_risk")),
        "premium": lambda v: v.billed.passed_on("year_of_premium"),
    }

    def __init__(
        self,
        cessions: Cessions,
        given: Mapping[str, Any] | None = None,
        lives: RatedLives | None = None,
        table_ages: Array | None = None,
    ) -> None:
        super().__init__(cessions.portfolio.insured, cessions.spans.row, given)
        self.cessions, self.portfolio = cessions, cessions.portfolio
        self._lives, self._table_ages = lives, table_ages

    @property
    def lives(self) -> RatedLives:
        return self.cessions.first_lives if self._lives is None else self._lives

    def evaluate(self, formula: Formula, part: Node, effort: Effort) -> Result:
        return part_of(formula, part, self.read, len(self), effort)

    def looked_up(self, formula: Formula, call: Lookup) -> Given:
        programme, ages = self.portfolio.programme, self.lives.age if self._table_ages is None else self._table_ages
        return table_read(programme.tables, programme.memo, formula, call, self.read, self.lives, ages)

    @cached_property
    def as_ceded(self) -> Working:
        return work(self.cessions)

    @cached_property
    def billed(self) -> Working:
        """As one instalment a year. The amount at risk is the sum of the cessions' own, so that listings agree."""
        cessions, size = self.cessions, len(self)
        pool = divided(cessions.spans.ceded_cents, [fraction_of(one.share_pct) for one in cessions.treaty.reinsurers])
        rows = np.repeat(np.arange(size), pool.shape[1])
        each = cessions.taken(rows)
        own = work(replace(each, spans=each.spans.replace(ceded_cents=pool.ravel()), is_pooled=False))
        missing = own.missing("at_risk")
        lacking = None if missing is None else as_column(missing, len(rows))[:: pool.shape[1]]
        at_risk = Given(money(summed(size, rows, own.cents("at_risk"))), lacking, lambda _: Origin("the whole pool's"))
        return _PRICED.work({"instalments": 1, "at_risk": at_risk}, size, on=cessions, rounding=False)

    def reserve(self) -> Given:
        """In the treaty's own years, so that it is the reserve that the amount at risk is net of."""
        terms = Premium(nar="pro_rata", renewal=self.cessions.treaty.premium.renewal)
        return work(replace(self.cessions, treaty=yrt_on(terms))).passed_on("whole_reserve")

    def account_value(self) -> Given:
        values = self.insured.of_type("account_value")
        history, began = Timeline(values.row, values.effective_day, values.amount_cents), self.cessions.year_began
        cents = history.on(self.rows, began, np.zeros(len(self), np.int64))
        return Given(money(cents), None, self.cessions.as_year_began)

    def retained_on_others(self) -> exact.Number:
        others = others_on(self.portfolio.allocation, self.rows, self.cessions.year_began)
        return money(others.total(others.face - others.amounts.sum(axis=1)))

    def interest_collected(self) -> exact.Number:
        found, days = self.insured.of_type("reinstatement"), np.broadcast_to(self.cessions.days, len(self))
        history = Timeline(found.row, found.effective_day, np.maximum(found.amount_cents, 0))
        entry = history.find(self.rows, days)
        return money(picked(history.values, entry, 0) * (picked(history.days, entry, DAWN) == days))

    def original_ceded(self) -> exact.Number:
        first = self.portfolio.first_ceded(self.cessions.treaty)
        return money(picked(first.ceded_cents, locate(self.rows, first.row), 0))


def pooled(cessions: Cessions) -> tuple[Cessions, Array | None]:
    """A row for each policy and day, with the whole pool's amount; and which of them is each cession's."""
    if len(cessions.treaty.reinsurers) == 1 or cessions.is_pooled:
        return cessions, None
    rows, which = distinct(cessions.spans.stage, np.broadcast_to(cessions.days, len(cessions)))
    some = cessions.taken(rows)
    return replace(some, spans=some.spans.replace(ceded_cents=some.pool_cents), is_pooled=True), which


def in_force(
    portfolio: Portfolio, block: CessionBlock, spans: Spans, day: int, given: Mapping[str, Any]
) -> PolicyValues:
    """For a worksheet's SUM over the policies that some cessions are on."""
    whole = spans.totals(["stage"], ["ceded_cents"])
    is_paying = whole_policies(portfolio, whole.stage, day, Premium()).is_paying
    return PolicyValues(
        Cessions(portfolio, block.treaty, whole, day, is_pooled=True), {**given, "is_paying": is_paying}
    )
