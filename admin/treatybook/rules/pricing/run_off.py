"""What a plan's sum assured and reserve are in a policy year, as parts of its face."""

from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from treatybook.core.columns import BLANK, Array
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.pricing.lookup import Found, MissingRate, look_up, missing_cell
from treatybook.rules.pricing.reserves import joint_reserve, terminal_reserve
from treatybook.terms.plan import Plan, ReserveBasis, chosen_table
from treatybook.terms.programme import Programme
from treatybook.terms.table import Tables


class RunOff(NamedTuple):
    benefit: Fraction  # 1 unless the plan decreases
    reserve: Fraction
    released: Fraction  # the part of the face that is not at risk: 1 - benefit + reserve


def run_offs(portfolio: Portfolio, rows: Array, years: Array, with_reserve: Array) -> Found[RunOff]:
    """Rows that are not `with_reserve` get a reserve of 0, and so need no cell of it."""
    policies, plans = portfolio.policies, portfolio.insured.plans
    with_reserve = with_reserve & np.array([plan.reserves is not None for plan in plans])[policies.plan_number[rows]]
    varies = with_reserve | np.array([plan.decreases for plan in plans])[policies.plan_number[rows]]
    # Most cessions are level term, and all of those are one case.
    some, which = np.flatnonzero(varies), np.zeros(len(rows), np.int64)
    lives = ["sex", "risk_class", "age"]
    if (policies.life_2[rows[some]] != BLANK).any():
        lives += ["age_1", "sex_2", "risk_class_2", "age_2"]
    case = [policies[name][rows[some]] for name in ("plan", *lives)]
    memo = portfolio.programme.memo.setdefault("run_off", {})
    found = look_up(memo, partial(_run_off, portfolio.programme), years[some], with_reserve[some], *case)
    which[some] = found.which + 1
    return Found([RunOff(Fraction(1), Fraction(0), Fraction(0)), *found.values], which)


def _run_off(
    programme: Programme, year: int, with_reserve: bool, code: str, sex: str, risk_class: str, age: int, *joint: Any
) -> RunOff | MissingRate:
    plan, tables = programme.company.plans[code], programme.tables
    benefit = _benefit(plan, tables, sex, risk_class, age, year, min(joint[0], joint[3]) if joint else age)
    if isinstance(benefit, MissingRate):
        return benefit
    if not with_reserve:
        return RunOff(benefit, Fraction(0), 1 - benefit)
    if isinstance(plan.reserves, ReserveBasis) and joint and joint[1] and year > 0:
        per_1000 = joint_reserve(plan, tables, [(sex, risk_class, joint[0]), joint[1:]], year)
    else:
        per_1000 = terminal_reserve(plan, tables, sex, risk_class, age, year)
    if per_1000 is not None:
        reserve = Fraction(per_1000) / 1000
        return RunOff(benefit, reserve, 1 - benefit + reserve)
    if isinstance(plan.reserves, ReserveBasis):
        table = chosen_table(plan.reserves.mortality, sex, risk_class) or "(none is named)"
        return MissingRate(
            f"plan {code}'s mortality table {table} does not span the cover for sex {sex}, "
            f"issue age {age}, up to policy year {year}"
        )
    return missing_cell(str(plan.reserves), sex, risk_class, age, year)


def _benefit(
    plan: Plan, tables: Tables, sex: str, risk_class: str, age: int, year: int, youngest: int
) -> Fraction | MissingRate:
    year = max(year, 1)
    if plan.benefit:
        return table_part(tables, plan.benefit, sex, risk_class, age, year)
    if plan.family_income_interest_pct is None:
        return Fraction(1)
    # The face is the income for the whole term commuted at issue; what is left of it is commuted each year.
    term = plan.cover_years(youngest) or 1
    left, discount = max(term - year + 1, 0), 100 / (100 + Fraction(plan.family_income_interest_pct))
    return Fraction(left, term) if discount == 1 else (1 - discount**left) / (1 - discount**term)


def table_part(tables: Tables, name: str, sex: str, risk_class: str, age: int, year: int) -> Fraction | MissingRate:
    per_1000 = tables[name].rate(sex, risk_class, age, year)
    return missing_cell(name, sex, risk_class, age, year) if per_1000 is None else Fraction(per_1000) / 1000
