"""`study = "schedule"`: one cession's amounts at risk and premiums, year by year, under each run-off method."""

from decimal import ROUND_HALF_UP, Decimal
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Discriminator, Field, StrictBool, Tag, model_validator

from treatybook.core.text import words
from treatybook.studies.billing import Billed
from treatybook.studies.findings import Chart, Exhibit, Findings, Floats, Study
from treatybook.studies.portfolio import Amount
from treatybook.studies.yearly import YearlyTables, by_year, check_level
from treatybook.terms.base import Count, Money, Number, Percent, Schedule, Terms, Years
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.cost import Horizon, PercentSchedule
from treatybook.terms.plan import Plan
from treatybook.terms.table import RateTable, Tables

METHOD = (
    "After Appendix 2 of I. C. Smart, Life Reinsurance, 1970. Under pro_rata the reinsurer keeps the same share of the "
    "sum at risk. Under top_triangle the whole policy's reserve comes off the reinsurance first. Under level the "
    "reserve is ignored, and under agreed the cession runs off by a fixed scale. Premiums are annual, on the amount at "
    "risk after the reserve at the year's end."
)
Places = Annotated[Count, Field(le=8)]


class RateFormula(Terms):
    """Per 1,000: (q discounted for half a year + addition) / (1 - loading)."""

    mortality: str
    interest_pct: Percent = Decimal(0)
    addition_per_1000: Number = Decimal(0)
    loading_pct: Annotated[Number, Field(lt=100)] = Decimal(0)
    places: Places | None = None


Rates = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[RateFormula, Tag("<formula>")],
    Discriminator(lambda value: "<formula>" if isinstance(value, dict | RateFormula) else "<name>"),
]


class ScheduleStudy(Study):
    issue_age: Years
    sex: Literal["M", "F"] = "M"
    risk_class: str = ""
    face_amount: Amount
    retention: Money
    years: Horizon | None = None
    rates: Rates
    year_pct: Schedule = Schedule.level(100)
    reserve_places: Places | None = None
    ultimate: StrictBool = False
    agreed_pct: PercentSchedule | None = None
    plan: Plan

    @model_validator(mode="after")
    def _has_a_cession(self) -> Self:
        if self.retention >= self.face_amount:
            raise ValueError("retention is not less than face_amount, so nothing is ceded: lower it")
        cover = self.plan.cover_years(self.issue_age)
        if cover is None and self.years is None:
            raise ValueError("the plan never expires: add years, the number of policy years to show")
        if cover is not None and cover < (self.years or 1):
            raise ValueError(f"the plan gives {max(cover, 0)} years of cover: lower years or issue_age")
        return self

    def table_names(self) -> set[str]:
        return self.plan.table_names() | {self.rates if isinstance(self.rates, str) else self.rates.mortality}


def schedule(study: ScheduleStudy, tables: Tables) -> Findings:
    check_level(study.plan)
    years = study.years or study.plan.cover_years(study.issue_age) or 0
    if study.ultimate:
        tables = {name: _ultimate(table) for name, table in tables.items()}
    yearly, life = YearlyTables(tables), (study.sex, study.risk_class, study.issue_age, years)
    if isinstance(study.rates, str):
        rates = yearly.rates(study.rates, *life)
    else:
        formula = study.rates
        net = yearly.rates(formula.mortality, *life) / np.sqrt(1 + float(formula.interest_pct) / 100)
        rates = _rounded(
            (net + float(formula.addition_per_1000)) / float(1 - formula.loading_pct / 100), formula.places
        )
    reserve = _rounded(yearly.reserves(study.plan, *life), study.reserve_places)
    face, ceded = float(study.face_amount), float(study.face_amount - study.retention)
    amounts: dict[str, Floats | float] = {
        "face": face,
        "ceded": ceded,
        "reserve_per_1000": reserve,
        "table_rate": rates,
    }
    methods = {method: method for method in ("pro_rata", "top_triangle", "level")}
    if study.agreed_pct:
        methods["agreed"], amounts["scheduled_per_1000"] = "schedule", by_year(study.agreed_pct, years) * 10
    billed = {
        name: Billed(Premium().model_copy(update={"nar": nar, "year_pct": study.year_pct}), amounts, to_the_cent=True)
        for name, nar in methods.items()
    }
    at_risk, premiums = ({name: one[figure] for name, one in billed.items()} for figure in ("at_risk", "premium"))

    year = np.arange(1, years + 1)
    columns = {"year": year, "age": study.issue_age + year - 1, "rate_per_1000": rates, "reserve_per_1000": reserve}
    columns |= {f"{method}_at_risk": figures for method, figures in at_risk.items()}
    columns |= {f"{method}_premium": figures for method, figures in premiums.items()}
    return Findings(
        "Risk premium schedule",
        METHOD,
        {"schedule": Exhibit("Year by year", pd.DataFrame(columns), {"rate_per_1000": 4})},
        [
            Chart("line", "Amount at risk", year.tolist(), at_risk, "Policy year"),
            Chart("line", "Reinsurance premium", year.tolist(), premiums, "Policy year"),
        ],
        [(f"All premiums, {method}", float(figures.sum())) for method, figures in premiums.items()],
        [
            (
                "Policy",
                f"{words(study.plan.kind)} for {study.face_amount:,}, issued at age {study.issue_age}",
            ),
            ("Retention", study.retention),
        ],
    )


def _ultimate(table: RateTable) -> RateTable:
    """A select and ultimate table without its select rows. Any other table stays whole."""
    rows = {cell: rate for cell, rate in table.cells.items() if cell.attained_age is not None}
    return RateTable(table.name, rows) if rows else table


def _rounded(figures: Floats, places: int | None) -> Floats:
    """Halves go up, as on a printed schedule, once the noise of binary fractions is dropped."""
    if places is None:
        return figures
    unit = Decimal(10) ** -places
    return np.array([float(Decimal(f"{figure:.15g}").quantize(unit, ROUND_HALF_UP)) for figure in figures])
