"""Ormsby's cost to reinsure. Every array has a row for each cell and a column for each policy year, per 1,000."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from treatybook.studies.findings import Floats
from treatybook.studies.yearly import YearlyTables, by_year
from treatybook.terms.cost import Expenses, expense_tables

VIEWS = ("partial", "full_no_overhead", "full_with_overhead")


class Cell(NamedTuple):
    """One plan at one age, by policy year. The decrements are fractions of those issued."""

    lives: Floats
    deaths: Floats
    withdrawals: Floats
    premium: Floats
    commission: Floats
    reserve: Floats
    cash_value: Floats
    per_policy: Floats
    overhead_per_1000: Floats


@dataclass(frozen=True, eq=False)
class Business:
    """What is reinsured, and what the ceding company spends on it."""

    cells: Cell
    thousands_per_cession: Floats
    expenses: Expenses
    interest: float

    @property
    def years(self) -> int:
        return int(self.cells.lives.shape[1])


@dataclass(frozen=True, eq=False)
class Reinsurance:
    """`allowance` includes premium tax paid back. `at_risk` is None under coinsurance, which takes every benefit."""

    premium: Floats
    allowance: Floats
    at_risk: Floats | None = None
    fully_reinsured_allowance: float = 0.0
    modco_interest: float | None = None


def padded(runs: list[Floats], years: int) -> Floats:
    """Runs of different lengths as the rows of one array, with zeros after each ends."""
    rows = np.zeros((len(runs), years))
    for row, run in zip(rows, runs, strict=True):
        row[: len(run)] = run
    return rows


def stacked(cells: list[Cell], years: int) -> Cell:
    """The cells as one. A cell that ends early pays its survivors their cash value then."""
    whole = Cell(*(padded(list(runs), years) for runs in zip(*cells, strict=True)))
    last = np.arange(len(cells)), np.array([len(cell.lives) - 1 for cell in cells])
    whole.withdrawals[last] = whole.lives[last] - whole.deaths[last]
    return whole


def decrements(death_rates: Floats, lapse_rates: Floats) -> tuple[Floats, Floats, Floats]:
    """Lives entering, dying and withdrawing. Withdrawals are at the year's end, of those who survive it."""
    dying = np.minimum(death_rates, 1.0)
    leaving = (1 - dying) * lapse_rates
    lives = np.ones(len(dying))
    lives[1:] = (1 - dying - leaving)[:-1].cumprod()
    return lives, lives * dying, lives * leaving


def unit_expenses(expenses: Expenses, basis: str | None, tables: YearlyTables, years: int) -> tuple[Floats, Floats]:
    """Expenses per policy and overhead per 1,000: those of the line of an expenses study, if one is named."""
    if basis := basis or expenses.basis:
        per_policy, per_1000 = (tables.rates(name, "", "", 0, years) for name in expense_tables(basis))
        return per_policy, per_1000
    return by_year(expenses.per_policy, years), by_year(expenses.overhead_per_1000, years)


def spent(business: Business, view: str) -> Floats:
    """The company's commissions, expenses and premium tax for each 1,000 in force."""
    cells, expenses, years = business.cells, business.expenses, business.years
    outlay = cells.commission * (1 + by_year(expenses.field_pct_of_commission, years) / 100)
    outlay += cells.premium * by_year(expenses.premium_tax_pct, years) / 100
    outlay += by_year(expenses.ceding_per_cession, years) / business.thousands_per_cession
    if view != "partial":
        outlay += cells.per_policy / business.thousands_per_cession
    if view == "full_with_overhead":
        outlay += cells.commission * by_year(expenses.overhead_pct_of_commission, years) / 100 + cells.overhead_per_1000
    return outlay


def accumulated_cost(business: Business, reinsurance: Reinsurance, view: str) -> Floats:
    """The cost to the end of each year, with interest, for each 1,000 issued. Negative is a profit."""
    cells = business.cells
    outlay = spent(business, view) + reinsurance.premium - reinsurance.allowance - cells.premium
    if view != "partial":
        outlay[:, :1] -= reinsurance.fully_reinsured_allowance / business.thousands_per_cession
    flows = outlay * cells.lives * (1 + business.interest)
    if reinsurance.modco_interest is not None:
        flows[:, 1:] -= (business.interest - reinsurance.modco_interest) * cells.reserve[:, :-1] * cells.lives[:, 1:]
    if reinsurance.at_risk is None:
        return accumulated(flows, business.interest)
    flows += cells.deaths * (1000 - reinsurance.at_risk) + cells.withdrawals * cells.cash_value
    owed = cells.cash_value * (cells.lives - cells.deaths - cells.withdrawals)
    return accumulated(flows, business.interest) + owed


def accumulated(flows: Floats, interest: float) -> Floats:
    """The running total, with interest, of amounts due at each year's end."""
    growth = (1 + interest) ** np.arange(flows.shape[-1])
    return np.asarray(np.cumsum(flows / growth, axis=-1) * growth)


def annuity(business: Business) -> Floats:
    """What 1 a year from each life in force grows to by the last year: the divisor that makes a cost annual."""
    return accumulated(business.cells.lives * (1 + business.interest), business.interest)[:, -1]
