"""A row of the mix in force as one of Ormsby's cells, on the company's `[cost]` assumptions."""

from typing import Any, NamedTuple

import numpy as np

from treatybook.core.problems import Refused
from treatybook.studies import ormsby
from treatybook.studies.billing import rate_age
from treatybook.studies.findings import Floats
from treatybook.studies.ormsby import Cell
from treatybook.studies.yearly import YearlyTables, by_year, check_level
from treatybook.terms.base import Schedule
from treatybook.terms.company import Company
from treatybook.terms.cost import CostBasis, PlanCost
from treatybook.terms.plan import Plan
from treatybook.terms.table import Tables
from treatybook.terms.treaty import Treaty


class _PlanBasis(NamedTuple):
    """One plan's assumptions by policy year, as fractions."""

    plan: Plan
    own: PlanCost
    paying: Floats
    commission: Floats
    lapse: Floats
    cash_share: Floats
    unit_expenses: tuple[Floats, Floats]


class InForceCells:
    def __init__(self, company: Company, basis: CostBasis, treaty: Treaty, tables: Tables) -> None:
        self._company, self._basis, self._treaty = company, basis, treaty
        self._tables = YearlyTables(tables)
        self._plans: dict[str, _PlanBasis] = {}
        self._mortality_scale = _scales(basis.mortality_pct, basis.class_pct, basis.years)
        self._class_scale = _scales(Schedule.level(100), treaty.premium.class_pct, basis.years)

    def runs_off(self, code: str) -> bool:
        """Whether billing takes a reserve off the amount at risk."""
        plan = self._company.plans[code]
        return plan.reserves is not None or plan.kind == "universal_life"

    def has_account(self, code: str) -> bool:
        return self._company.plans[code].kind == "universal_life"

    def project(self, row: Any) -> tuple[Cell, dict[str, Floats]]:
        """The cell, and what billing reads from the treaty's tables. Refused if an assumption or a rate is missing."""
        if row.plan not in self._plans:
            self._plans[row.plan] = self._plan_basis(row.plan)
        plan, own, paying, commission, lapse, cash_share, unit_expenses = self._plans[row.plan]
        tables, age = self._tables, int(row.issue_age)
        cover = plan.cover_years(age)
        years = self._basis.years if cover is None else min(self._basis.years, cover)
        if years < 1:
            raise Refused(f"The plan gives no cover from issue age {age}", "Correct the age or the plan.")
        life = row.sex, row.risk_class, age, years

        scale = _scale(self._mortality_scale, row.risk_class, "[cost]")[:years]
        lives = ormsby.decrements(tables.rates(self._basis.mortality, *life) * scale / 1000, lapse[:years])
        reserve = tables.reserves(plan, *life)
        cash_value = tables.rates(own.cash_values, *life) if own.cash_values else reserve * cash_share[:years]
        if plan.kind == "endowment" and years == cover:
            cash_value = np.append(cash_value[:-1], 1000.0)
        premium = self._gross_premium(row, own) * paying[:years]
        expenses = (run[:years] for run in unit_expenses)
        cell = Cell(*lives, premium, premium * commission[:years], reserve, cash_value, *expenses)
        terms = self._treaty.premium
        if terms.rates is None:
            return cell, {}
        age = rate_age(terms, row.sex, int(row.rate_age))
        priced = {
            "table_rate": tables.rates(terms.rates, row.sex, row.risk_class, age, years),
            "class_pct": _scale(self._class_scale, row.risk_class, "[premium]")[:years],
        }
        return cell, priced | ({"scheduled_per_1000": tables.rates(terms.run_off, *life)} if terms.run_off else {})

    def _gross_premium(self, row: Any, own: PlanCost) -> float:
        if row.annual_premium_cents > 0:
            return float(1000 * row.annual_premium_cents / row.face_cents)
        if own.premium_per_1000 is None:
            remedy = f"Give them one, or name a table as premium_per_1000 under [cost.plans.{row.plan}]."
            raise Refused("They have no annual_premium", remedy)
        return float(self._tables.rates(own.premium_per_1000, row.sex, row.risk_class, int(row.issue_age), 1)[0])

    def _plan_basis(self, code: str) -> _PlanBasis:
        basis, years = self._basis, self._basis.years
        if code not in self._company.plans:
            raise Refused("The company has no such plan", f"Add [plans.{code}] to its file.")
        plan, own = self._company.plans[code], basis.plans.get(code) or PlanCost()
        check_level(plan)
        section = f"[cost.plans.{code}]"
        commission, lapse = own.commission_pct or basis.commission_pct, own.lapse_pct or basis.lapse_pct
        if commission is None or lapse is None:
            missing = [key for key, given in (("commission_pct", commission), ("lapse_pct", lapse)) if given is None]
            raise Refused("An assumption is missing", f"Add {' and '.join(missing)} under [cost] or {section}.")
        if plan.is_reported and not own.reserves:
            raise Refused("Reported reserves cannot be projected", f"Add reserves to assume under {section}.")
        if plan.has_terminal_reserves and own.reserves:
            raise Refused("The plan already has the reserves that it is billed on", f"Remove reserves from {section}.")
        plan = plan.model_copy(update={"reserves": own.reserves or plan.reserves})
        if plan.kind != "term" and not plan.reserves:
            # Savings premiums with nothing set against them would pass for a large profit.
            if self._treaty.basis == "modco" or (plan.kind == "universal_life" and self._treaty.basis == "yrt"):
                raise Refused("The plan has no reserves or account values", f"Add reserves under {section}.")
            if not own.cash_values and (self._treaty.basis == "yrt" or self._treaty.profit_commission):
                raise Refused("The plan has no cash values", f"Add cash_values or reserves under {section}.")
        cash_share = own.cash_value_pct or Schedule.level(0 if plan.kind == "term" else 100)
        return _PlanBasis(
            plan,
            own,
            (np.arange(years) < (plan.premium_years or years)).astype(float),
            by_year(commission, years) / 100,
            by_year(lapse, years) / 100,
            by_year(cash_share, years) / 100,
            ormsby.unit_expenses(basis.expenses, own.expense_basis, self._tables, years),
        )


def _scales(year_pct: Schedule, class_pct: dict[str, Schedule] | None, years: int) -> dict[str | None, Floats]:
    """The multiples of a table for each risk class, or under None if classes make no difference."""
    common = by_year(year_pct, years) / 100
    if class_pct is None:
        return {None: common}
    return {name: common * by_year(schedule, years) / 100 for name, schedule in class_pct.items()}


def _scale(scales: dict[str | None, Floats], risk_class: str, section: str) -> Floats:
    scale = scales.get(None, scales.get(risk_class))
    if scale is None:
        raise Refused(f'Risk class "{risk_class}" has no percentage', f"Add it to class_pct under {section}.")
    return scale
