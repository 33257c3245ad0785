"""Schedules, rates and reserves as arrays by policy year."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from treatybook.core.problems import Refused
from treatybook.rules.pricing.reserves import computed_reserves
from treatybook.studies.findings import Floats
from treatybook.terms.base import Schedule
from treatybook.terms.plan import Plan, chosen_table
from treatybook.terms.table import RateTable, Tables


def by_year(schedule: Schedule, years: int) -> Floats:
    values = np.zeros(years)
    for first, value in schedule.root.items():
        values[first - 1 :] = float(value)
    return values


def check_level(plan: Plan) -> None:
    if plan.insures != "life":
        raise Refused("The plan is not life cover", "Only life cover can be projected on a table of mortality.")
    if plan.decreases or plan.death_benefit != "face":
        raise Refused("The plan's death benefit varies", "Only level benefits can be projected.")


class YearlyTables:
    """Looks each run of cells up once. A missing cell is refused, with the table and the cell named."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._keys: dict[str, set[str]] = {}
        self._runs: dict[tuple[Any, ...], Floats] = {}

    def rates(self, choice: str | dict[str, str], sex: str, risk_class: str, age: int, years: int) -> Floats:
        """Values per 1,000 for policy years 1 to `years`."""
        table, sex, risk_class = self.table(choice, sex, risk_class)

        def look_up() -> list[Decimal]:
            return [rate_in(table, sex, risk_class, age, year) for year in range(1, years + 1)]

        return self._once((table.name, sex, risk_class, age, years), look_up)

    def reserves(self, plan: Plan, sex: str, risk_class: str, age: int, years: int) -> Floats:
        """Terminal reserves per 1,000, as billing has them."""
        basis = plan.reserves
        if basis is None:
            return np.zeros(years)
        if plan.is_reported:
            raise Refused("Reported reserves cannot be projected", "Give reserves as a table or a basis.")
        if isinstance(basis, str):
            return np.maximum(self.rates(basis, sex, risk_class, age, years), 0.0)
        table, sex, risk_class = self.table(basis.mortality, sex, risk_class)

        def compute() -> list[Decimal]:
            reserves = computed_reserves(plan, basis, table, sex, risk_class, age)[1 : years + 1]
            if len(reserves) < years:
                raise Refused(
                    f'Table "{table.name}" lacks ages needed for reserves over {years} years from issue age {age}',
                    "Use a table that covers them, or fewer years.",
                )
            return [max(reserve, Decimal(0)) for reserve in reserves]

        terms = plan.kind, plan.years, plan.to_age, plan.premium_years, basis.interest_pct, basis.zillmer_per_1000
        return self._once((table.name, sex, risk_class, age, years, terms), compute)

    def table(self, choice: str | dict[str, str], sex: str, risk_class: str) -> tuple[RateTable, str, str]:
        """A life's table, with the sex and class blanked if it has no rows for them, so that look-ups are shared."""
        name = chosen_table(choice, sex, risk_class)
        if name is None:
            who = f"{sex}/{risk_class}" if risk_class else sex
            raise Refused(f'No table is named for "{who}" among {", ".join(choice)}', f'Add one, as in {sex} = "name".')
        if name not in self._tables:
            raise Refused(f'There is no table "{name}"', "Load it, or correct the name.")
        table = self._tables[name]
        if name not in self._keys:
            self._keys[name] = {key for cell in table.cells for key in (cell.sex, cell.risk_class) if key}
        if not self._keys[name]:
            return table, "", ""
        return table, sex, risk_class if self._keys[name] - {"M", "F"} else ""

    def _once(self, key: tuple[Any, ...], values: Callable[[], list[Decimal]]) -> Floats:
        if key not in self._runs:
            self._runs[key] = np.array([float(value) for value in values()])
        return self._runs[key]


def rate_in(table: RateTable, sex: str, risk_class: str, age: int, year: int) -> Decimal:
    rate = table.rate(sex, risk_class, age, year)
    if rate is None:
        who = "".join(f"{label} {key}, " for label, key in (("sex", sex), ("class", risk_class)) if key)
        raise Refused(f'Table "{table.name}" has no rate for {who}issue age {age}, policy year {year}', "Add the row.")
    return rate
