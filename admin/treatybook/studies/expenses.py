"""`study = "expenses"`: Segal's expense table, from the marginal costs of a policy and of 1,000 of insurance."""

from decimal import Decimal
from typing import Annotated, Self

import pandas as pd
from pydantic import Field, model_validator

from treatybook.studies.findings import Chart, Exhibit, Findings, Study, check_names
from treatybook.terms.base import Code, Number, Percent, Terms, Years
from treatybook.terms.cost import expense_tables
from treatybook.terms.table import Cell, RateTable

METHOD = (
    'After D. Segal, "An Economic Analysis of Life Insurance Company Expenses", 2000, section V. A marginal cost is '
    "the present value of all that a policy costs. Its acquisition part is charged at the end of the first year, and "
    "the rest as a level amount at the end of each later year of the policy's average life."
)
_LONGEST_COST_STUDY = 100


class Line(Terms):
    name: Code
    years: Annotated[Years, Field(ge=2)]
    per_policy: Number
    per_1000: Number


class ExpensesStudy(Study):
    acquisition_pct: Percent
    discount_pct: Percent
    lines: tuple[Line, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        check_names(line.name for line in self.lines)
        return self


def charges(study: ExpensesStudy, line: Line, present_value: Decimal) -> tuple[Decimal, Decimal]:
    """The first year's charge and each renewal year's."""
    growth = 1 + study.discount_pct / 100
    acquisition = present_value * study.acquisition_pct / 100
    return acquisition * growth, (present_value - acquisition) / sum(growth**-year for year in range(2, line.years + 1))


def expense_basis(study: ExpensesStudy) -> dict[str, RateTable]:
    """Each line as two tables by duration, which `[cost]` and a cost study name by the line's name."""
    tables = {}
    for line in study.lines:
        for name, present_value in zip(expense_tables(line.name), (line.per_policy, line.per_1000), strict=True):
            first, renewal = (round(charge, 6) for charge in charges(study, line, present_value))
            years = range(1, _LONGEST_COST_STUDY + 1)
            tables[name] = RateTable(name, {Cell(duration=year): renewal if year > 1 else first for year in years})
    return tables


def expense_table(study: ExpensesStudy) -> Findings:
    figures = ["first_year_per_policy", "first_year_per_1000", "renewal_per_policy", "renewal_per_1000"]
    lines = []
    for line in study.lines:
        first, renewal = zip(charges(study, line, line.per_policy), charges(study, line, line.per_1000), strict=True)
        lines.append((line.name, *map(float, (*first, *renewal))))
    rows = pd.DataFrame(lines, columns=["name", *figures])
    charts = [
        Chart(
            "bar",
            f"Charge per {label}",
            list(rows["name"]),
            {"First year": rows[f"first_year_per_{unit}"], "Each renewal year": rows[f"renewal_per_{unit}"]},
        )
        for unit, label in (("policy", "policy"), ("1000", "1,000 of insurance"))
    ]
    return Findings(
        "Expense table",
        METHOD,
        {
            "expenses": Exhibit("Yearly charges", rows, dict.fromkeys(figures, 4)),
            "lines": Exhibit("Marginal costs, as given", pd.DataFrame([dict(line) for line in study.lines])),
        },
        charts,
        assumptions=[
            ("Acquisition share of costs", f"{study.acquisition_pct}%"),
            ("Discount rate", f"{study.discount_pct}%"),
        ],
        tables={
            name: pd.DataFrame(
                [(cell.duration, rate) for cell, rate in table.cells.items()], columns=["duration", "rate"]
            )
            for name, table in expense_basis(study).items()
        },
    )
