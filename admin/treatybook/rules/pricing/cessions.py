"""Cessions, each on a day: all that a formula may read of them. Nothing is looked up until it is asked for."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import BLANK, Array, picked
from treatybook.core.dates import add_months, age_at_issue, policy_year, start_of_year
from treatybook.core.periods import DAWN, NEVER, as_date
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Given, Origin, Working, money
from treatybook.rules.ceding.portfolio import Portfolio, Spans
from treatybook.rules.history.policy_names import amounts_given, flat_extra_years
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.pricing.joint import JointRates, RatedPairs
from treatybook.rules.pricing.lookup import Found, look_up
from treatybook.rules.pricing.paid_up import paid_up_until
from treatybook.rules.pricing.rates import RateBasis, RatedLives
from treatybook.rules.pricing.run_off import RunOff, run_offs, table_value
from treatybook.terms.base import fraction_of
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.clauses.waiver import CLAUSE as WAIVER
from treatybook.terms.clauses.waiver import Waiver
from treatybook.terms.programme import Programme, Share
from treatybook.terms.treaty import Treaty

if TYPE_CHECKING:
    from treatybook.rules.pricing.own_prices import OwnPrices


def anchor_days(portfolio: Portfolio, treaty: Treaty, rows: Array) -> Array:
    """The day from which reinsurance years and instalments are counted."""
    began: Array = portfolio.insured.underwritten.issue_day[rows]
    return start_of_year(began) if treaty.premium.renewal == "calendar_year" else began


def issue_ages(portfolio: Portfolio, terms: Premium, rows: Array, life: str = "") -> Array:
    """The age at the original issue on the treaty's basis; `life` is "_2" for a joint policy's second."""
    policies = portfolio.policies
    basis, origin = terms.age_basis or portfolio.insured.company.header.age_basis, policies.origin[rows]
    return age_at_issue(
        policies[f"birth_day{life}"][origin], policies[f"issue_age{life}"][origin], policies.issue_day[origin], basis
    )


def account_values(portfolio: Portfolio, rows: Array, days: Array | int) -> Array:
    """The latest on or before the day, or 0."""
    values = portfolio.insured.of_type("account_value")
    return Timeline(values.row, values.effective_day, values.amount_cents).on(rows, days, np.zeros(len(rows), np.int64))


def reported_reserves(portfolio: Portfolio, rows: Array, days: Array | int, at_issue: Array | bool = False) -> Given:
    """The latest on or before the day. Only a policy that is `at_issue` has a reserve of 0 for want of one."""
    if not any(plan.is_reported for plan in portfolio.insured.plans):
        return Given(money(0))
    reports = portfolio.insured.of_type("reserve")
    history, days = Timeline(reports.row, reports.effective_day, reports.amount_cents), np.broadcast_to(days, len(rows))
    entry, missing = history.find(rows, days), np.full(len(rows), None, object)
    for at in np.flatnonzero((entry == BLANK) & is_reported(portfolio)[rows] & np.logical_not(at_issue)):
        missing[at] = Missing(f"no reserve transaction is dated on or before {as_date(days[at])}")
    return Given(
        money(picked(history.values, entry, 0)),
        missing if missing.any() else None,
        lambda row: Origin(f"the latest on or before {as_date(days[row])}", int(days[row])),
    )


def is_reported(portfolio: Portfolio) -> Array:
    return portfolio.insured.by_plan([plan.is_reported for plan in portfolio.insured.plans])


def account_in_face(portfolio: Portfolio) -> Array:
    insured = portfolio.insured
    return insured.by_plan([plan.kind == "universal_life" and plan.death_benefit == "face" for plan in insured.plans])


def _latest_by(day: int) -> Origin:
    return Origin(f"the latest on or before {as_date(day)}", day)


def _joint_rates(programme: Programme, terms: Premium, key: str) -> JointRates:
    """One for each set of terms, so that what a batch has looked up serves the next."""
    name = ("rates", key, terms.model_dump_json())
    if name not in programme.memo:
        programme.memo[name] = JointRates(RateBasis(terms, programme.tables, key))
    rates: JointRates = programme.memo[name]
    return rates


@dataclass(frozen=True, eq=False)
class Cessions:
    """`treaty` is the edition that they are under.

    With `by_anniversary`, years run from the policy's anniversary even if the treaty renews on 1 January. `rates_key`
    is what messages call the key that names the tables of rates. If it `is_pooled`, each has its whole pool's amount.
    """

    portfolio: Portfolio
    treaty: Treaty
    spans: Spans
    days: Array | int
    by_anniversary: bool = False
    rates_key: str = "[premium] rates"
    is_pooled: bool = False

    def __len__(self) -> int:
        return len(self.spans)

    def taken(self, rows: Array) -> "Cessions":
        days = self.days[rows] if isinstance(self.days, np.ndarray) else self.days
        return replace(self, spans=Spans.of(self.spans).take(rows), days=days)

    @cached_property
    def column(self) -> int:
        return self.portfolio.column_of(self.treaty)

    @cached_property
    def pool_cents(self) -> Array:
        cents: Array = self.portfolio.amounts[self.spans.stage, self.column]
        return cents

    @cached_property
    def own_prices(self) -> "OwnPrices":
        # A treaty's formulas read the built-in figures, which in turn read those formulas.
        from treatybook.rules.pricing.own_prices import OwnPrices

        return OwnPrices(self)

    @property
    def waiver_terms(self) -> Waiver:
        return WAIVER.terms_in(self.treaty) or Waiver()

    @cached_property
    def prices_of_base(self) -> "OwnPrices":
        """For waivers, whose spans have their bases' stages already."""
        spans = Spans.of(self.spans, row=self.of_policy(self.portfolio.policies.base))
        return replace(self, spans=spans).own_prices

    def of_policy(self, column: Array) -> Array:
        values: Array = column[self.spans.row]
        return values

    def of_stage(self, column: Array) -> Array:
        values: Array = column[self.spans.stage]
        return values

    @cached_property
    def _anchor(self) -> Array:
        if self.by_anniversary:
            return self.of_policy(self.portfolio.insured.underwritten.issue_day)
        return anchor_days(self.portfolio, self.treaty, self.spans.row)

    @cached_property
    def policy_year(self) -> Array:
        """The reinsurance year, at which rates and allowances are read."""
        return policy_year(self._anchor, self.days)

    @cached_property
    def year_began(self) -> Array:
        began: Array = np.maximum(
            add_months(self._anchor, (self.policy_year - 1) * 12), self.of_policy(self.portfolio.policies.issue_day)
        )
        return began

    @cached_property
    def own_year(self) -> Array:
        """The policy's own year as that one began, for reserves. It differs after a conversion, or by calendar year."""
        issue_day = self.of_policy(self.portfolio.policies.issue_day)
        return self.policy_year if np.array_equal(self._anchor, issue_day) else policy_year(issue_day, self.year_began)

    @cached_property
    def age(self) -> Array:
        return issue_ages(self.portfolio, self.treaty.premium, self.spans.row)

    @cached_property
    def table_rating(self) -> Array:
        return self._as_placed("table_rating", self.of_stage(self.portfolio.stages.table_rating))

    @cached_property
    def flat_extra_micros(self) -> Array:
        return self._as_placed("flat_extra_micros", self.of_stage(self.portfolio.stages.flat_extra_micros))

    def _as_placed(self, column: str, otherwise: Array) -> Array:
        return self.portfolio.placement(self.treaty, self.spans, column, otherwise)

    @cached_property
    def flat_extra_years(self) -> Array:
        return flat_extra_years(self.of_policy(self.portfolio.policies.flat_extra_years))

    @property
    def is_paying(self) -> Array:
        insured = self.portfolio.insured
        premium_years = self.of_policy(insured.by_plan([plan.premium_years or NEVER for plan in insured.plans]))
        paying: Array = (self.own_year <= premium_years) & ~self.of_stage(self.portfolio.stages.paid_up)
        return paying

    @property
    def annual_premium(self) -> Given:
        cents = self.of_policy(self.portfolio.policies.annual_premium_cents)
        return amounts_given(cents, "the policy has no annual_premium, which coinsurance shares")

    @property
    def share(self) -> exact.Number:
        keys, pool = self.portfolio.programme.share_keys, self.treaty.reinsurers
        which = np.zeros(len(self), np.int64)
        for place, reinsurer in enumerate(pool):
            which[self.spans.share_key == keys[Share(self.treaty.code, reinsurer.code)]] = place
        return exact.fractions([fraction_of(reinsurer.share_pct) for reinsurer in pool], which)

    @cached_property
    def _deducts(self) -> Array:
        """Whether the treaty takes a reserve off the amount at risk in the year, if the plan has one."""
        terms = self.treaty.premium
        deducts = terms.nar in ("pro_rata", "top_triangle") and not (self.treaty.is_coinsurance or terms.at_risk)
        in_year: Array = (self.own_year > terms.ignore_reserve_years) & deducts
        return in_year

    @property
    def deducts_reserve(self) -> Array:
        insured = self.portfolio.insured
        return self._deducts & self.of_policy(insured.by_plan([plan.reserves is not None for plan in insured.plans]))

    @cached_property
    def deducts_account(self) -> Array:
        return self._deducts & self.of_policy(account_in_face(self.portfolio))

    @property
    def decreases(self) -> Array:
        insured = self.portfolio.insured
        return self.of_policy(insured.by_plan([plan.decreases for plan in insured.plans]))

    @cached_property
    def run_off(self) -> Found[RunOff]:
        paid_up = paid_up_until(self.portfolio, self.spans.stage)
        return run_offs(self.portfolio, self.spans.row, self.own_year, self._deducts, paid_up)

    @property
    def is_reported(self) -> Array:
        return self._deducts & self.of_policy(is_reported(self.portfolio))

    @property
    def reported_reserve(self) -> Given:
        return reported_reserves(self.portfolio, self.spans.row, self.year_began, at_issue=self.own_year == 1)

    @cached_property
    def account_cents(self) -> Array:
        if not self.deducts_account.any():
            return np.zeros(len(self), np.int64)
        return np.where(self.deducts_account, account_values(self.portfolio, self.spans.row, self.year_began), 0)

    @property
    def account_value(self) -> Given:
        return Given(money(self.account_cents), None, self.as_year_began)

    @property
    def pays_account(self) -> Array:
        insured = self.portfolio.insured
        return self.of_policy(insured.by_plan([plan.death_benefit == "face_plus_account" for plan in insured.plans]))

    @property
    def account_on_the_day(self) -> Given:
        values, days = self.portfolio.insured.of_type("account_value"), np.broadcast_to(self.days, len(self))
        history = Timeline(values.row, values.effective_day, values.amount_cents)
        cents = history.on(self.spans.row, self.days, np.zeros(len(self), np.int64))
        return Given(money(cents), None, lambda row: _latest_by(int(days[row])))

    def as_year_began(self, row: int) -> Origin:
        return _latest_by(int(self.year_began[row]))

    @cached_property
    def stated_benefit_cents(self) -> Array:
        """The latest death_benefit as the year began; BLANK if there is none, or the face has changed since."""
        insured, rows = self.portfolio.insured, self.spans.row
        stated = insured.of_type("death_benefit")
        if not len(stated):
            return np.full(len(rows), BLANK)
        history, changes = Timeline(stated.row, stated.effective_day, stated.amount_cents), insured.face_changes
        entry = history.find(rows, self.year_began)
        changed = picked(changes.days, changes.find(rows, self.of_stage(self.portfolio.stages.from_day)), DAWN)
        return np.where(picked(history.days, entry, DAWN) >= changed, picked(history.values, entry, BLANK), BLANK)

    @property
    def scheduled_per_1000(self) -> Given:
        programme, policies, table = self.portfolio.programme, self.portfolio.policies, self.treaty.premium.run_off
        assert table
        case = (*map(self.of_policy, (policies.sex, policies.risk_class, policies.age)), self.own_year)
        memo = programme.memo.setdefault(("schedule", table), {})
        found = look_up(memo, partial(table_value, programme.tables, table), *case)
        return found.given(lambda one: one.value, lambda one: one.origin())

    @cached_property
    def is_joint(self) -> Array:
        joint: Array = self.of_policy(self.portfolio.policies.life_2) != BLANK
        return joint

    @cached_property
    def _rates(self) -> JointRates:
        return _joint_rates(self.portfolio.programme, self.treaty.premium, self.rates_key)

    @property
    def rate_basis(self) -> RateBasis:
        return self._rates.basis

    @cached_property
    def second_lives(self) -> RatedLives:
        policies = self.portfolio.policies
        return RatedLives(
            sex=self.of_policy(policies.sex_2),
            risk_class=self.of_policy(policies.risk_class_2),
            age=issue_ages(self.portfolio, self.treaty.premium, self.spans.row, "_2"),
            table_rating=self.of_policy(policies.table_rating_2),
            policy_year=self.policy_year,
        )

    @cached_property
    def first_lives(self) -> RatedLives:
        return RatedLives(
            sex=self.of_policy(self.portfolio.policies.sex),
            risk_class=self.of_stage(self.portfolio.stages.risk_class),
            age=self.age,
            table_rating=self.table_rating,
            policy_year=self.policy_year,
        )

    @cached_property
    def _single_rates(self) -> tuple[Working, Array]:
        return self.rate_basis.work(self.first_lives)

    def single_rate(self, name: str) -> Given:
        """A figure of RATES, for the first life alone."""
        if self.treaty.premium.rates_by_formula:
            return self.own_prices.single_rate(name)
        working, which = self._single_rates
        return working.passed_on(name, which)

    @property
    def joint_rate(self) -> Given:
        if self.treaty.premium.rates_by_formula:
            return self.own_prices.joint_rate()
        places = np.flatnonzero(self.is_joint)
        second = self.taken(places).second_lives
        pairs = RatedPairs.of(
            self.first_lives.take(places),
            **{f"{name}_2": second[name] for name in ("sex", "risk_class", "age", "table_rating")},
            uninsurable=self.portfolio.policies.uninsurable[self.spans.row[places]],
        )
        return self._rates.given(pairs, places, len(self))
