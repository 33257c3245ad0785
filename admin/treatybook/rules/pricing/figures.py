"""The figures of a cession on a day: what is given, the amount at risk and the rate, then every clause's own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from treatybook.core import exact
from treatybook.formulas.figures import Calculation, Figure, Unit, Working, money
from treatybook.rules.pricing import run_off
from treatybook.rules.pricing.cessions import Cessions
from treatybook.terms.catalogue import CLAUSES
from treatybook.terms.clause import Clause, KeyFigure

MICROS = 10**6


def _given(name: str, label: str, unit: Unit, read: Callable[[Cessions], Any], clause: str = "", **how: Any) -> Figure:
    return Figure(name, label, unit, clause=clause, read=read, **how)


_CESSION = (
    _given("ceded", "Ceded", Unit.money, lambda c: money(c.spans.ceded_cents)),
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
    _given("nar", "Method", Unit.text, lambda c: c.treaty.premium.nar),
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
    Figure("run_off", "Run-off", Unit.amount, "face * (1 - benefit_per_1000 / 1_000)", "rule 5"),
    Figure("reserve", "Reserve", Unit.amount, "face * reserve_per_1000 / 1_000", "rule 5"),
    # What the policy has released is spread over its whole face, or comes off the ceded part alone.
    Figure(
        "at_risk",
        "At risk",
        Unit.money,
        """IF(nar = "schedule", MAX(ceded * scheduled_per_1000 / 1_000, 0),
           IF(NOT (decreases OR deducts_reserve OR deducts_account), ceded,
              ceded * MAX(1 - (IF(decreases, run_off, 0)
                               + IF(deducts_reserve, reserve, 0)
                               + IF(deducts_account, account_value, 0))
                              / IF(nar = "top_triangle", all_ceded, face), 0)))""",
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

# Each of these is given only when the charges that fall due with it are worked out.
_EVENTS = (
    Figure("claim_status", "Status of the claim", Unit.text),
    Figure("has_amount_paid", "The amount paid is given", Unit.test),
    Figure("amount_paid", "Amount paid", Unit.money),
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


CESSION_FIGURES = Calculation(*_CESSION, *_AT_RISK, *_RATE, *_EVENTS, *_of_clauses())


def work(cessions: Cessions, given: Mapping[str, Any] | None = None) -> Working:
    return CESSION_FIGURES.work(given or {}, len(cessions), on=cessions)
