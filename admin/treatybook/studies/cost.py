"""`study = "cost"`: the cost to reinsure model plans and ages on coinsurance, YRT and modco."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import product
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from treatybook.core.problems import Refused
from treatybook.studies import ormsby
from treatybook.studies.billing import Billed
from treatybook.studies.findings import Chart, DataStudy, Exhibit, Findings, Floats, Positive
from treatybook.studies.ormsby import VIEWS, Business, Cell, Reinsurance
from treatybook.studies.yearly import YearlyTables, by_year, check_level
from treatybook.terms.base import Code, Number, Percent, Schedule, Terms, Years
from treatybook.terms.clauses.allowances import Allowances
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.cost import Expenses, Horizon, PercentSchedule, reserve_tables
from treatybook.terms.plan import Plan, Reserves, tables_in
from treatybook.terms.table import Tables

METHOD = (
    'After C. A. Ormsby, "The Cost to Reinsure Individual Life Insurance Policies". What the ceding company pays and '
    "receives on each 1,000 reinsured is accumulated with interest and survivorship, and spread as a level amount a "
    "year. A negative cost is a profit. The view partial is for reinsuring part of a policy; the two full views "
    "also charge the policy's own expenses, without and with overhead."
)
_BASIS_NAMES = {"coinsurance": "Coinsurance", "yrt": "YRT", "modco": "Modco"}


class ModelPlan(Plan):
    kind: Literal["term", "whole_life", "endowment", "universal_life"]
    weight: Positive = Decimal(1)
    premium_per_1000: dict[Years, Positive]
    cash_values: str | None = None
    commission_pct: Schedule
    allowance_pct: Schedule | None = None
    expense_basis: Code | None = None


class Coinsurance(Terms):
    fully_reinsured_allowance: Number = Decimal(0)


class Modco(Coinsurance):
    interest_pct: Percent


class Yrt(Terms):
    rates: str
    premium_tax_pct: PercentSchedule = Schedule.level(0)


class CostStudy(DataStudy):
    years: Horizon = 20
    interest_pct: Percent
    average_cession: Positive
    sex: Literal["M", "F"] = "M"
    risk_class: str = ""
    decrements: str | None = None
    mortality: str | None = None
    lapse_pct: PercentSchedule | None = None
    reserves: Reserves | None = None
    age_weights: dict[Years, Positive] = Field(min_length=1)
    expense_study: str | None = None
    expenses: Expenses = Expenses()
    coinsurance: Coinsurance | None = None
    yrt: Yrt | None = None
    modco: Modco | None = None
    plans: dict[Code, ModelPlan] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not (self.coinsurance or self.yrt or self.modco):
            raise ValueError("there is no reinsurance to cost: add [coinsurance], [yrt] or [modco]")
        if [bool(self.mortality), bool(self.lapse_pct)] != [not self.decrements] * 2:
            raise ValueError("give either decrements, or both mortality and lapse_pct")
        if bool(self.expense_bases()) != bool(self.expense_study):
            raise ValueError("expense_study names a file, and [expenses] basis one of its lines: give both or neither")
        for code, plan in self.plans.items():
            self._check_plan(code, plan)
        return self

    def _check_plan(self, code: str, plan: ModelPlan) -> None:
        if code == "all":
            raise ValueError('"all" stands for the weighted plans in the results: give the plan another code')
        if ages := sorted(set(self.age_weights) - set(plan.premium_per_1000)):
            raise ValueError(f"plans.{code}.premium_per_1000 lacks age {ages[0]} of age_weights: add it")
        if plan.to_age and plan.to_age <= max(self.age_weights):
            raise ValueError(f"plans.{code} ends at age {plan.to_age}: take later issue ages out of age_weights")
        if (self.coinsurance or self.modco) and plan.allowance_pct is None:
            raise ValueError(f"plans.{code} needs allowance_pct, the reinsurer's allowance under coinsurance")
        if plan.kind != "term" and self.yrt and not plan.cash_values:
            raise ValueError(f"plans.{code} needs cash_values, a table, to be costed on YRT")
        if plan.kind != "term" and (self.yrt or self.modco) and not (plan.reserves or self.reserves):
            raise ValueError(f"plans.{code} needs reserves to be costed on YRT or modco: add them there or at the top")

    def expense_bases(self) -> set[str]:
        return {name for name in (self.expenses.basis, *(plan.expense_basis for plan in self.plans.values())) if name}

    def table_names(self) -> set[str]:
        names = (
            reserve_tables(self.reserves) | tables_in(self.mortality) | tables_in(self.yrt.rates if self.yrt else None)
        )
        return names.union(*(plan.table_names() | tables_in(plan.cash_values) for plan in self.plans.values()))


def cost_to_reinsure(study: CostStudy, tables: Tables, decrements: pd.DataFrame | None = None) -> Findings:
    """`decrements` has the columns issue_age, duration, lives, deaths and withdrawals, on any radix."""
    yearly = YearlyTables(tables)
    keys = list(product(study.plans, sorted(study.age_weights)))
    cells = [_cell(study, study.plans[code], age, yearly, decrements) for code, age in keys]
    thousands = np.full((len(keys), 1), float(study.average_cession) / 1000)
    business = Business(ormsby.stacked(cells, study.years), thousands, study.expenses, float(study.interest_pct) / 100)
    weights = np.array([float(study.plans[code].weight * study.age_weights[age]) for code, age in keys])
    annuity = ormsby.annuity(business)

    rows: list[tuple[str, str, str, str, float]] = []
    detail: list[tuple[Any, ...]] = []
    paths: dict[str, dict[str, Floats]] = {}
    for (basis, reinsurance), view in product(list(_bases(study, keys, cells, business, yearly)), VIEWS):
        cost = ormsby.accumulated_cost(business, reinsurance, view)
        paths.setdefault(basis, {})[view] = weights @ cost / weights.sum()
        for code, age in product([*study.plans, "all"], [*sorted(study.age_weights), "all"]):
            chosen = weights * [code in (plan, "all") and age in (issue_age, "all") for plan, issue_age in keys]
            rows.append((basis, view, code, str(age), float(np.average(cost[:, -1] / annuity, weights=chosen))))
        outlay = ormsby.spent(business, view)
        yearly_figures = (
            business.cells.lives,
            business.cells.premium,
            outlay,
            reinsurance.premium,
            reinsurance.allowance,
        )
        detail += [
            (basis, view, *key, year + 1, *(figures[i, year] for figures in (*yearly_figures, cost)))
            for i, key in enumerate(keys)
            for year in range(len(cells[i].lives))
        ]
    factors = pd.DataFrame(keys, columns=["plan", "issue_age"]).assign(accumulation=annuity)
    return _findings(study, rows, detail, factors, paths)


def _cell(study: CostStudy, plan: ModelPlan, age: int, tables: YearlyTables, decrements: pd.DataFrame | None) -> Cell:
    check_level(plan)
    years = min(study.years, plan.cover_years(age) or study.years)
    life = study.sex, study.risk_class, age, years
    if study.mortality and study.lapse_pct:
        lives = ormsby.decrements(tables.rates(study.mortality, *life) / 1000, by_year(study.lapse_pct, years) / 100)
    else:
        assert decrements is not None
        lives = _given_decrements(decrements, str(study.decrements), age, years)
    premium = float(plan.premium_per_1000[age]) * (np.arange(years) < (plan.premium_years or years))
    return Cell(
        *lives,
        premium,
        premium * by_year(plan.commission_pct, years) / 100,
        tables.reserves(plan.model_copy(update={"reserves": plan.reserves or study.reserves}), *life),
        tables.rates(plan.cash_values, *life) if plan.cash_values else np.zeros(years),
        *ormsby.unit_expenses(study.expenses, plan.expense_basis, tables, years),
    )


def _given_decrements(table: pd.DataFrame, name: str, age: int, years: int) -> tuple[Floats, Floats, Floats]:
    rows = table[(table["issue_age"] == age) & table["duration"].between(1, years)].sort_values("duration")
    counts = rows["duration"].value_counts()
    for year in range(1, years + 1):
        if counts.get(year, 0) != 1:
            found = f"{counts.get(year, 0)} rows for issue age {age}, duration {year}"
            raise Refused(f"{name} has {found}", "Give one row for each age and year of the study.")
    lives, deaths, withdrawals = (rows[column].to_numpy(float) for column in ("lives", "deaths", "withdrawals"))
    left = lives - deaths - withdrawals
    # Published tables are rounded, so they need not add up exactly.
    wrong = (left < 0) | (np.abs(np.append(lives[1:], left[-1]) - left) > lives[0] / 500) | (lives[0] <= 0)
    if wrong.any():
        raise Refused(
            f"{name} does not add up at issue age {age}, duration {wrong.argmax() + 1}",
            "Lives less deaths and withdrawals must give the next year's lives, starting from more than 0.",
        )
    return lives / lives[0], deaths / lives[0], withdrawals / lives[0]


def _bases(
    study: CostStudy, keys: list[tuple[str, int]], cells: list[Cell], business: Business, tables: YearlyTables
) -> Iterator[tuple[str, Reinsurance]]:
    years, gross = study.years, business.cells.premium

    def coinsured(terms: Coinsurance, credited: float | None) -> Reinsurance:
        allowed = np.array([by_year(study.plans[code].allowance_pct or Schedule.level(0), years) for code, _ in keys])
        allowance = gross * (allowed + by_year(study.expenses.premium_tax_pct, years)) / 100
        return Reinsurance(gross, allowance, None, float(terms.fully_reinsured_allowance), credited)

    if study.coinsurance:
        yield "coinsurance", coinsured(study.coinsurance, None)
    if study.yrt:
        rates = [
            tables.rates(study.yrt.rates, study.sex, study.risk_class, age, len(cell.lives))
            for (_, age), cell in zip(keys, cells, strict=True)
        ]
        per_1000: dict[str, Floats | float] = {
            "face": 1000.0,
            "ceded": 1000.0,
            "reserve_per_1000": business.cells.reserve,
        }
        taxed = Allowances(premium_tax_pct=study.yrt.premium_tax_pct)
        billed = Billed(Premium(), {**per_1000, "table_rate": ormsby.padded(rates, years)}, taxed)
        yield "yrt", Reinsurance(billed["premium"], -billed["premium_tax"], billed["at_risk"])
    if study.modco:
        yield "modco", coinsured(study.modco, float(study.modco.interest_pct) / 100)


def _findings(
    study: CostStudy,
    rows: list[tuple[str, str, str, str, float]],
    detail: list[tuple[Any, ...]],
    factors: pd.DataFrame,
    paths: dict[str, dict[str, Floats]],
) -> Findings:
    keys = ["basis", "view", "plan", "issue_age"]
    figures = ["lives", "gross_premium", "spent", "reinsurance_premium", "allowance", "accumulated_cost"]
    cost = {row[:4]: row[4] for row in rows}
    ages = [*map(str, sorted(study.age_weights)), "all"]
    exhibits = {
        "cost": Exhibit("Annual cost", pd.DataFrame(rows, columns=[*keys, "annual_cost"]), {"annual_cost": 4}, False),
        "years": Exhibit(
            "Year by year", pd.DataFrame(detail, columns=[*keys, "year", *figures]), dict.fromkeys(figures, 4), False
        ),
        "accumulation": Exhibit("What 1 a year for each life in force grows to", factors, in_report=False),
    }
    overall = [(basis, *(cost[basis, view, "all", "all"] for view in VIEWS)) for basis in paths]
    exhibits["summary"] = Exhibit(
        "Annual cost per 1,000, all plans and ages", pd.DataFrame(overall, columns=["basis", *VIEWS])
    )
    charts = [
        Chart(
            "bar",
            "Annual cost of reinsuring part of a policy, all plans",
            ages,
            {_BASIS_NAMES[basis]: [cost[basis, "partial", "all", age] for age in ages] for basis in paths},
            "Issue age",
            "Per 1,000 reinsured",
        )
    ]
    for basis, views in paths.items():
        grid = [
            (view, code, *(cost[basis, view, code, age] for age in ages))
            for view, code in product(VIEWS, [*study.plans, "all"])
        ]
        columns = ["view", "plan", *(f"age_{age}" for age in ages[:-1]), "all_ages"]
        exhibits[basis] = Exhibit(f"{_BASIS_NAMES[basis]}: annual cost per 1,000", pd.DataFrame(grid, columns=columns))
        title = f"{_BASIS_NAMES[basis]}: accumulated cost, all plans and ages"
        charts.append(Chart("line", title, range(1, study.years + 1), views, "Policy year", "Per 1,000 issued"))
    return Findings(
        "Cost to reinsure",
        METHOD,
        exhibits,
        charts,
        [
            (f"{_BASIS_NAMES[basis]}, partial view, a year per 1,000", cost[basis, "partial", "all", "all"])
            for basis in paths
        ],
        [
            ("Years", study.years),
            ("Interest", f"{study.interest_pct}%"),
            ("Average cession", study.average_cession),
            ("Weights by plan", ", ".join(f"{code}: {plan.weight}" for code, plan in study.plans.items())),
            ("Weights by issue age", ", ".join(f"{age}: {weight}" for age, weight in study.age_weights.items())),
            ("Deaths and withdrawals", study.decrements or f"{study.mortality} and lapse_pct"),
        ],
    )
