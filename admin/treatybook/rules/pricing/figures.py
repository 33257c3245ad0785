"""The figures of a cession on a day: what is given, the amount at risk and the rate, then every clause's own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from treatybook.core import exact
from treatybook.core.columns import BLANK
from treatybook.formulas.figures import Calculation, Figure, Given, Unit, Working, money
from treatybook.rules.history.policy_names import MICROS
from treatybook.rules.pricing import run_off
from treatybook.rules.pricing.cessions import Cessions
from treatybook.terms.catalogue import CLAUSES
from treatybook.terms.charges import OwnCharge
from treatybook.terms.clause import Charge, Clause, Due, KeyFigure


def _given(name: str, label: str, unit: Unit, read: Callable[[Cessions], Any], clause: str = "", **how: Any) -> Figure:
    return Figure(name, label, unit, clause=clause, read=read, **how)


_CESSION = (
    _given("ceded", "Ceded", Unit.money, lambda c: money(c.spans.ceded_cents)),
    _given("pool_ceded", "All that the pool has", Unit.money, lambda c: money(c.pool_cents), inline=True),
    _given(
        "is_whole_pool", "It is the whole pool's", Unit.test, lambda c: len(c.treaty.reinsurers) == 1 or c.is_pooled
    ),
    Figure(
        "pool_part", "The reinsurer's part", Unit.percent, "IF(is_whole_pool, 1, ceded / pool_ceded)", optional=True
    ),
    _given("share", "The reinsurer's share", Unit.percent, lambda c: c.share, inline=True),
    _given("face", "Face", Unit.money, lambda c: money(c.of_stage(c.portfolio.stages.face_cents)), inline=True),
    _given(
        "original_face",
        "Original face",
        Unit.money,
        lambda c: money(c.of_policy(c.portfolio.policies.face_cents)),
        inline=True,
    ),
    _given(
        "all_ceded",
        "All ceded on the policy",
        Unit.money,
        lambda c: money(c.of_stage(c.portfolio.stages.all_ceded_cents)),
        inline=True,
    ),
    _given("policy_year", "Policy year", Unit.number, lambda c: c.policy_year),
    _given("plan", "Plan", Unit.text, lambda c: c.of_policy(c.portfolio.policies.plan)),
    _given("is_coinsurance", "Coinsured", Unit.test, lambda c: c.treaty.is_coinsurance),
    _given("shares_premium", "It shares the policy's own premium", Unit.test, lambda c: c.treaty.shares_premium),
    _given("has_extra_base", "A formula for the flat extra", Unit.test, lambda c: bool(c.treaty.premium.flat_extra_on)),
    _given("extra_base_by_formula", "By formula", Unit.amount, lambda c: c.own_prices.extra_base()),
    _given("is_paying", "Paying premiums", Unit.test, lambda c: c.is_paying),
    _given("annual_premium", "Annual premium", Unit.money, lambda c: c.annual_premium, "the policy's own"),
    _given(
        "instalments",
        "Instalments a year",
        Unit.number,
        lambda c: c.treaty.premium.instalments,
        optional=True,
        inline=True,
    ),
    _given("flat_extra_rate", "Flat extra per 1,000", Unit.number, lambda c: exact.whole(c.flat_extra_micros, MICROS)),
    _given("flat_extra_years", "Years of the flat extra", Unit.number, lambda c: c.flat_extra_years, inline=True),
)

_AT_RISK = (
    _given("nar", "Method", Unit.text, lambda c: "formula" if c.treaty.premium.at_risk else c.treaty.premium.nar),
    _given("at_risk_by_formula", "At risk by formula", Unit.amount, lambda c: c.own_prices.at_risk()),
    _given("decreases", "The plan decreases", Unit.test, lambda c: c.decreases),
    _given("deducts_reserve", "The reserve comes off", Unit.test, lambda c: c.deducts_reserve),
    _given("deducts_account", "The account value comes off", Unit.test, lambda c: c.deducts_account),
    _given("benefit_per_1000", "Sum assured per 1,000", Unit.number, lambda c: run_off.benefits(c.run_off)),
    _given("reserve_per_1000", "Reserve per 1,000", Unit.number, lambda c: run_off.reserves(c.run_off)),
    _given("scheduled_per_1000", "At risk per 1,000", Unit.number, lambda c: c.scheduled_per_1000),
    _given("account_value", "Account value", Unit.money, lambda c: c.account_value),
    Figure(
        "sum_assured",
        "Sum assured",
        Unit.money,
        "IF(decreases, face * benefit_per_1000 / 1_000, face)",
        "rule 5",
        optional=True,
    ),
    _given("has_stated_benefit", "The death benefit is stated", Unit.test, lambda c: c.stated_benefit_cents != BLANK),
    _given(
        "stated_benefit",
        "Stated death benefit",
        Unit.money,
        lambda c: Given(money(c.stated_benefit_cents), None, c.as_year_began),
    ),
    Figure(
        "death_benefit",
        "Death benefit",
        Unit.money,
        "IF(has_stated_benefit, stated_benefit, sum_assured)",
        optional=True,
    ),
    Figure("run_off", "Run-off", Unit.amount, "face * (1 - benefit_per_1000 / 1_000)", "rule 5"),
    _given("is_reported", "The reserve is reported", Unit.test, lambda c: c.is_reported),
    _given("reported_reserve", "Reported reserve", Unit.money, lambda c: c.reported_reserve),
    Figure(
        "reserve",
        "Reserve",
        Unit.amount,
        "IF(is_reported, reported_reserve, face * reserve_per_1000 / 1_000)",
        "rule 5",
    ),
    Figure(
        "whole_reserve",
        "Reserve",
        Unit.amount,
        "IF(deducts_reserve, reserve, 0) + IF(deducts_account, account_value, 0)",
        "rule 5",
        optional=True,
    ),
    # What the policy has released is spread over its whole face, or comes off the ceded part alone.
    Figure(
        "at_risk",
        "At risk",
        Unit.money,
        """IF(nar = "formula", MAX(at_risk_by_formula, 0) * pool_part,
           IF(nar = "schedule", MAX(ceded * scheduled_per_1000 / 1_000, 0),
           IF(NOT (decreases OR deducts_reserve OR deducts_account), ceded,
              ceded * MAX(1 - (IF(decreases, run_off, 0)
                               + IF(deducts_reserve, reserve, 0)
                               + IF(deducts_account, account_value, 0))
                              / IF(nar = "top_triangle", all_ceded, face), 0))))""",
        "rule 5",
    ),
)

_RATE = (
    _given("is_joint", "Joint", Unit.test, lambda c: c.is_joint),
    _given("joint_rate", "Joint rate", Unit.number, lambda c: c.joint_rate),
    _given("standard_rate", "Rate", Unit.number, lambda c: c.single_rate("standard_rate")),
    _given("single_extra_rate", "Extra rate", Unit.number, lambda c: c.single_rate("extra_rate")),
    Figure("rate", "Rate", Unit.number, "IF(is_joint, joint_rate, standard_rate)", optional=True),
    Figure("extra_rate", "Extra rate", Unit.number, "IF(is_joint, 0, single_extra_rate)", optional=True),
)

_WAIVER = (
    _given("has_waiver_share", "A formula for the waiver", Unit.test, lambda c: bool(c.waiver_terms.share)),
    _given("waiver_share", "Part of the waiver", Unit.percent, lambda c: c.prices_of_base.waiver_share("share")),
    _given(
        "has_waiver_premium_share",
        "A formula for its premium",
        Unit.test,
        lambda c: bool(c.waiver_terms.share or c.waiver_terms.premium_share),
    ),
    _given(
        "waiver_premium_share", "Part of its premium", Unit.percent, lambda c: c.prices_of_base.waiver_premium_share()
    ),
)

# Each of these is given only when the charges that fall due with it are worked out.
_EVENTS = (
    Figure("claim_status", "Status of the claim", Unit.text),
    Figure("is_pending", "The claim is pending", Unit.test),
    Figure("has_amount_paid", "The amount paid is given", Unit.test),
    Figure("amount_paid", "Amount paid", Unit.money),
    Figure("has_benefit_due", "The benefit due is given", Unit.test),
    Figure("benefit_due", "Benefit due", Unit.money),
    Figure("has_benefit_claimed", "The benefit now claimed is given", Unit.test),
    Figure("benefit_claimed", "Benefit now claimed", Unit.money),
    Figure("declined_contest", "The reinsurer declined to contest it", Unit.test),
    Figure("shares_account", "The treaty shares the account value", Unit.test),
    _given("pays_account", "The account value is paid on top", Unit.test, lambda c: c.pays_account),
    _given("account_at_death", "Account value", Unit.money, lambda c: c.account_on_the_day),
    Figure("interest_paid", "Interest paid", Unit.money),
    Figure("expenses_paid", "Expenses", Unit.money),
    Figure("cash_value", "Cash value", Unit.money),
    Figure("dividend_declared", "Dividend declared", Unit.money),
    Figure("face_at_maturity", "Face at maturity", Unit.money),
)


def _key_of(clause: Clause, figure: KeyFigure, cessions: Any) -> Any:
    return figure.value_in(clause.terms_in(cessions.treaty), lambda: cessions.policy_year)


def _of_clauses() -> Iterator[Figure]:
    for clause in (clause for clause in CLAUSES if clause.is_on_cessions):
        for figure in clause.all_figures:
            yield replace(figure, read=partial(_key_of, clause, figure)) if isinstance(figure, KeyFigure) else figure


CESSION_FIGURES = Calculation(*_CESSION, *_AT_RISK, *_RATE, *_WAIVER, *_EVENTS, *_of_clauses())


def own_charge(terms: OwnCharge) -> Charge:
    """The treaty's formula speaks of the whole pool and of a whole year."""
    due, name = Due[terms.due], terms.name
    amount = f"{'-' * (terms.family != 'premiums')}own_amount_{name} * pool_part"
    amount += " / instalments" * (due is Due.instalment)
    test = 'claim_status = "paid" AND ' * (due is Due.death) + f"own_test_{name}"
    return Charge(terms.item, due, f"IF({test}, {amount}, 0)", "rule 17", is_own=True)


def _of_own_charge(name: str, key: str, cessions: Cessions) -> Any:
    return cessions.own_prices.charge(name, key)


@lru_cache(maxsize=256)
def _with_own_charges(charges: tuple[OwnCharge, ...]) -> Calculation:
    figures = list(CESSION_FIGURES)
    for one in charges:
        figures += [
            _given(f"own_test_{one.name}", "Charged", Unit.test, partial(_of_own_charge, one.name, "when")),
            _given(f"own_amount_{one.name}", "By formula", Unit.amount, partial(_of_own_charge, one.name, "amount")),
            own_charge(one).figure,
        ]
    return Calculation(*figures)


def work(cessions: Cessions, given: Mapping[str, Any] | None = None) -> Working:
    charges = cessions.treaty.charges
    calculation = _with_own_charges(charges) if charges else CESSION_FIGURES
    return calculation.work(given or {}, len(cessions), on=cessions)
