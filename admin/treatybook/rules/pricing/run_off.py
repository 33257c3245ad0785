"""What a plan's sum assured and reserve are in a policy year, per 1,000 of its face."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from treatybook.core.columns import BLANK, Array
from treatybook.core.dates import add_months, policy_year
from treatybook.core.periods import NEVER
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Calculation, Figure, Given, Origin, Step, Unit
from treatybook.formulas.printing import number
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.pricing.lookup import Found, TableCell, look_up, missing_cell
from treatybook.rules.pricing.reserves import PaidUp, terminal_reserve
from treatybook.terms.clause import key_value
from treatybook.terms.plan import Plan, ReserveBasis, chosen_table
from treatybook.terms.programme import Programme
from treatybook.terms.table import Tables

_NONE = Fraction(0)
_PARTS = 365 * 366  # so that a day of any year is a whole number of them

# The face is the income for the whole term commuted at issue; what is left of it is commuted each year.
FAMILY_INCOME = Calculation(
    Figure(
        "income_years", "Years of income", Unit.number, clause="the plan's term, on the younger life if it is joint"
    ),
    Figure("own_year", "The policy's year", Unit.number, inline=True),
    Figure("income_interest", "Interest", Unit.percent, inline=True),
    Figure("years_left", "Years left", Unit.number, "MAX(income_years - own_year + 1, 0)"),
    Figure(
        "benefit_per_1000",
        "Sum assured per 1,000",
        Unit.number,
        """IF(income_interest = 0,
              1_000 * years_left / income_years,
              1_000 * (1 - 1 / (1 + income_interest) ^ years_left) / (1 - 1 / (1 + income_interest) ^ income_years))""",
        "family income, commuted",
    ),
)


class PerThousand(NamedTuple):
    value: Fraction
    origin: Callable[[], Origin | list[Step]] = list


class RunOff(NamedTuple):
    benefit: PerThousand = PerThousand(Fraction(1000))
    reserve: PerThousand = PerThousand(Fraction(0))


def benefits(found: Found[RunOff]) -> Given:
    return found.given(lambda one: one.benefit.value, lambda one: one.benefit.origin(), stand_in=Fraction(1000))


def reserves(found: Found[RunOff]) -> Given:
    return found.given(lambda one: one.reserve.value, lambda one: one.reserve.origin())


def run_offs(portfolio: Portfolio, rows: Array, years: Array, with_reserve: Array, paid_up: Array) -> Found[RunOff]:
    """Rows that are not `with_reserve` get a reserve of 0, and so need no cell. `paid_up` is by `paid_up_until`."""
    policies, plans = portfolio.policies, portfolio.insured.plans
    with_reserve = with_reserve & np.array([plan.has_terminal_reserves for plan in plans])[policies.plan_number[rows]]
    varies = with_reserve | np.array([plan.decreases for plan in plans])[policies.plan_number[rows]]
    # Most cessions are level term, and all of those are one case.
    some, which = np.flatnonzero(varies), np.zeros(len(rows), np.int64)
    lives = ["sex", "risk_class", "age"]
    if (policies.life_2[rows[some]] != BLANK).any():
        lives += ["age_1", "sex_2", "risk_class_2", "age_2"]
    case = [policies[name][rows[some]] for name in ("plan", *lives)]
    memo = portfolio.programme.memo.setdefault("run_off", {})
    terms = _terms(policies.issue_day[rows[some]], paid_up[some])
    found = look_up(memo, partial(_run_off, portfolio.programme), years[some], with_reserve[some], terms, *case)
    which[some] = found.which + 1
    return Found([RunOff(), *found.values], which)


def _terms(issue_day: Array, until: Array) -> Array:
    """Each extended term from issue, in _PARTS of a year; 0 for other paid-up policies, and BLANK for the rest."""
    terms, extended = np.where(until == BLANK, BLANK, 0), np.flatnonzero((until != BLANK) & (until < NEVER))
    issued, expires = issue_day[extended], until[extended]
    whole = policy_year(issued, expires) - 1
    began, ends = add_months(issued, whole * 12), add_months(issued, whole * 12 + 12)
    terms[extended] = whole * _PARTS + (expires - began) * (_PARTS // (ends - began))
    return terms


def _run_off(
    programme: Programme,
    year: int,
    with_reserve: bool,
    term: int,
    code: str,
    sex: str,
    risk_class: str,
    age: int,
    *joint: Any,
) -> RunOff | Missing:
    plan, tables = programme.company.plans[code], programme.tables
    benefit = _benefit(plan, tables, sex, risk_class, age, max(year, 1), min(joint[0], joint[3]) if joint else age)
    if isinstance(benefit, Missing):
        return benefit
    own = plan.paid_up_basis(is_extended=term > 0) if term != BLANK else None
    basis, paid_up = own or plan.reserves, PaidUp(Fraction(term, _PARTS) or None) if own else None
    if not (with_reserve and basis and (year > 0 or paid_up)):
        return RunOff(benefit)
    if isinstance(basis, str):
        # A table has no year 0, so a policy that is paid-up in its first year has that year's throughout.
        found = table_value(tables, basis, sex, risk_class, age, max(year, 1))
        return found if isinstance(found, Missing) else RunOff(benefit, found._replace(value=max(found.value, _NONE)))
    is_joint = bool(joint and joint[1])
    lives = [(sex, risk_class, joint[0]), joint[1:]] if is_joint else [(sex, risk_class, age)]
    per_1000 = terminal_reserve(plan, basis, tables, lives, year, paid_up)
    table = chosen_table(basis.mortality, sex, risk_class) or "(none is named)"
    if per_1000 is None:
        return Missing(
            f"plan {code}'s mortality table {table} does not span the cover for sex {sex}, "
            f"issue age {age}, up to policy year {year}"
        )
    if is_joint and (second := chosen_table(basis.mortality, joint[1], joint[2])) != table:
        table = f"{table} and table {second}"
    return RunOff(benefit, PerThousand(Fraction(per_1000), partial(_computed, basis, table, year, is_joint, paid_up)))


def _computed(basis: ReserveBasis, table: str, year: int, is_joint: bool, paid_up: PaidUp | None) -> Origin:
    what = "net level premium reserve"
    if paid_up:
        what = f"net single premium for the {'extended term' if paid_up.term else 'paid-up cover'}"
    note = f"{what} at the end of year {year}, on table {table} at {number(basis.interest_pct)}%"
    note += ", for the last survivor" if is_joint else ""
    if basis.zillmer_per_1000 and not paid_up:
        note += f", with a Zillmer allowance of {number(basis.zillmer_per_1000)}"
    return Origin(note)


def _benefit(
    plan: Plan, tables: Tables, sex: str, risk_class: str, age: int, year: int, youngest: int
) -> PerThousand | Missing:
    if plan.benefit:
        return table_value(tables, plan.benefit, sex, risk_class, age, year)
    if plan.family_income_interest_pct is None:
        return RunOff().benefit
    interest = key_value(plan.family_income_interest_pct, Unit.percent)
    income = FAMILY_INCOME.work(
        {"income_years": plan.cover_years(youngest) or 1, "own_year": year, "income_interest": interest}
    )
    return PerThousand(income.value("benefit_per_1000"), partial(income.steps, "benefit_per_1000"))


def table_value(tables: Tables, name: str, sex: str, risk_class: str, age: int, year: int) -> PerThousand | Missing:
    per_1000 = tables[name].rate(sex, risk_class, age, year)
    if per_1000 is None:
        return missing_cell(name, sex, risk_class, age, year)
    return PerThousand(Fraction(per_1000), partial(_cell, tables, name, sex, risk_class, age, year))


def _cell(tables: Tables, name: str, sex: str, risk_class: str, age: int, year: int) -> Origin:
    cell = tables[name].find(sex, risk_class, age, year)
    assert cell
    return TableCell(name, cell).origin
