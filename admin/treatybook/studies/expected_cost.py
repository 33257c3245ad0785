"""The expected cost of a treaty on the business in force: part 2 of the quarterly cost-to-reinsure report."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from treatybook.core.periods import Period, as_date
from treatybook.core.problems import Refused, suggestion
from treatybook.core.text import counted
from treatybook.core.treaty_periods import TreatyPeriod, treaty_periods
from treatybook.formulas.figures import Given, money
from treatybook.rules.accounts.profit import Experience, ProfitPeriod, statements
from treatybook.studies import ormsby
from treatybook.studies.billing import Billed
from treatybook.studies.findings import Floats
from treatybook.studies.in_force_cells import InForceCells
from treatybook.studies.ormsby import VIEWS, Business, Reinsurance
from treatybook.studies.own_terms import OwnTerms
from treatybook.terms.base import fraction_of
from treatybook.terms.clauses.profit_commission import CLAUSE, ProfitCommission
from treatybook.terms.company import Company
from treatybook.terms.reported import ReportedRate
from treatybook.terms.table import Tables
from treatybook.terms.treaty import Treaty

# Each blends `partial` with a full view, by the share of policies that are fully reinsured.
BLENDS = {"blended_no_overhead": "full_no_overhead", "blended_with_overhead": "full_with_overhead"}
_SIZES = ["policies", "ceded_cents", "fully_reinsured"]
_COSTS = ["annual_cost", "profit_commission", "annual_cost_after"]
COST_COLUMNS = ["plan", "age_band", "view", *_SIZES, *_COSTS]
YEAR_COLUMNS = ["view", "year", "accumulated_cost", "accumulated_cost_after"]

_PROFIT_KEYS = {"refund_pct", "margin_pct", "reserve_pct", "interest_pct", "carry_years"}
# The terms that the projection applies, or that only decide what is in force. Any other is named in a note.
_PROJECTED = {
    "premium": (
        "mode rates age_basis setback_years nar run_off ignore_reserve_years class_pct year_pct policy_fee "
        "per_table_pct table_factors_pct rating_years rate rated at_risk flat_extra_on"
    ),
    "allowances": "premium_pct premium_tax_pct temporary_extra_pct permanent_extra_pct temporary_years",
    "profit_commission": " ".join([*_PROFIT_KEYS, "period", "opening_reserve", "opening_deficit"]),
    "modco": "interest_pct",
}


@dataclass(frozen=True, eq=False)
class ExpectedCost:
    """Costs are floats per 1,000 reinsured; negative is a profit; `_after` is after profit commission.

    `cost` has a row for each plan, age band and view, with "all" for the weighted totals. Both frames are empty
    if nothing could be costed, and `notes` then says what to add.
    """

    cost: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COST_COLUMNS))
    by_year: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=YEAR_COLUMNS))
    notes: tuple[str, ...] = ()


def age_band(age: int) -> str:
    return f"{age // 10 * 10}-{age // 10 * 10 + 9}"


def expected_cost(
    company: Company, treaty: Treaty, tables: Tables, mix: pd.DataFrame, as_of: date | None = None
) -> ExpectedCost:
    """Cost the mix in force as if newly issued on the treaty's terms. What cannot be costed becomes a note.

    `mix` has the columns plan, sex, risk_class, issue_age, rate_age, policies, ceded_cents, face_cents,
    annual_premium_cents (0 or missing unless every policy of the row has one) and fully_reinsured (a count). `rate_age`
    is on the treaty's age basis, before any setback. The treaty's amendments up to `as_of` apply to all of the mix. A
    treaty's own formulas read the further columns that `own_terms.names_read` asks for.
    """
    basis = company.cost
    if basis is None:
        return ExpectedCost(notes=(_NO_ASSUMPTIONS.format(company.code),))
    if not treaty.is_proportional:
        return ExpectedCost(notes=(f"{treaty.code} is not proportional, so it has no cost per 1,000 reinsured.",))
    if not treaty.bills_premiums:
        return ExpectedCost(notes=(f"{treaty.code} bills no premiums on cessions, so it has no expected cost.",))
    if as_of:
        treaty = treaty.on(as_of).model_copy(update={"amendments": ()})
    mix = mix[(mix["ceded_cents"] > 0) & (mix["policies"] > 0) & (mix["face_cents"] > 0)]
    mix = mix.assign(
        risk_class=mix["risk_class"].astype(object).fillna(""),
        annual_premium_cents=mix["annual_premium_cents"].astype(float).fillna(0.0),
    )
    source = InForceCells(company, basis, treaty, tables)
    cells, priced, costed = [], [], []
    left_out: dict[tuple[str, str], list[tuple[str, int]]] = defaultdict(list)
    row: Any
    for position, row in enumerate(mix.itertuples()):
        try:
            cell, from_tables = source.project(row)
        except Refused as refusal:
            left_out[row.plan, refusal.problems[0].remedy].append((str(refusal), row.policies))
        else:
            cells.append(cell)
            priced.append(from_tables)
            costed.append(position)
    mix, issued = mix.iloc[costed], as_of or as_date(company.calendar.first_day)
    while cells:
        years = max(len(cell.lives) for cell in cells)
        ceded, policies = mix["ceded_cents"].to_numpy(float), mix["policies"].to_numpy(float)
        thousands = (ceded / policies / 100_000)[:, None]
        business = Business(ormsby.stacked(cells, years), thousands, basis.expenses, float(basis.interest_pct) / 100)
        by_name = {name: ormsby.padded([one[name] for one in priced], years) for name in priced[0]}
        own = OwnTerms(company, treaty, tables, mix, np.array([len(cell.lives) for cell in cells]), issued)
        reinsurance = _reinsurance(treaty, business, by_name, mix, source, own)
        if not own.failures:
            break
        for place, why in own.failures.items():
            left_out[mix["plan"].iloc[place], "formula"].append((f"{why}.", int(policies[place])))
        sound = [place for place in range(len(cells)) if place not in own.failures]
        mix, cells, priced = mix.iloc[sound], [cells[place] for place in sound], [priced[place] for place in sound]
    notes = [*_left_out_notes(left_out), *_unused_notes(company, treaty)]
    if not cells:
        return ExpectedCost(notes=tuple(notes or [f"Nothing is in force under {treaty.code}."]))

    costs = {view: ormsby.accumulated_cost(business, reinsurance, view) for view in VIEWS}
    full = np.minimum(mix["fully_reinsured"].to_numpy(float) / policies, 1.0)[:, None]
    costs |= {blend: costs["partial"] * (1 - full) + costs[view] * full for blend, view in BLENDS.items()}
    refunds = ormsby.accumulated(_refunds(treaty.profit_commission, business, reinsurance, ceded), business.interest)

    weights = ceded / ceded.sum()
    paths = [
        (view, year, before, before - refund)
        for view, cost in costs.items()
        for year, before, refund in zip(range(1, years + 1), weights @ cost, weights @ refunds, strict=True)
    ]
    annuity = ormsby.annuity(business)
    annual: dict[str, Floats] = {view: cost[:, -1] / annuity for view, cost in (costs | {"refund": refunds}).items()}
    return ExpectedCost(_weighted(mix, annual), pd.DataFrame(paths, columns=YEAR_COLUMNS), tuple(notes))


_NO_ASSUMPTIONS = (
    "For the expected cost, add a [cost] section to the file of {} with interest_pct, mortality, lapse_pct and "
    "commission_pct, and [cost.expenses]; then load it with --amend."
)


def _reinsurance(
    treaty: Treaty,
    business: Business,
    priced: dict[str, Floats],
    mix: pd.DataFrame,
    source: InForceCells,
    own: OwnTerms,
) -> Reinsurance:
    cells, runs_off = business.cells, np.array([source.runs_off(plan) for plan in mix["plan"]])[:, None]
    face = 1000 * own.face / own.ceded
    amounts: dict[str, Floats | float] = {"ceded": 1000.0, "face": face, "reserve_per_1000": cells.reserve * runs_off}
    amounts |= {"annual_premium": cells.premium * face / 1000} if treaty.shares_premium else priced
    has_account = np.array([source.has_account(plan) for plan in mix["plan"]])[:, None]
    reserve = amounts["reserve_per_1000"] * own.face / 1000
    own.give(reserve=reserve, account_value=reserve * has_account, is_paying=cells.premium > 0)
    if treaty.is_coinsurance:
        amounts["reserve_per_1000"] = 0.0
    billed, is_charged = _billed(treaty, amounts, own), (cells.premium > 0) | (not treaty.is_coinsurance)
    premium, thousands = (billed["premium"] + billed["substandard"]) * is_charged, own.ceded / 1000
    own.give(at_risk=billed["at_risk"] * thousands, premium=premium * thousands)
    charges = own.charges(
        np.divide(
            cells.deaths, cells.lives * (1 + business.interest), out=np.zeros_like(premium), where=cells.lives > 0
        )
    )
    premium = premium + (billed["policy_fee"] + charges["premiums"]) / thousands
    allowed = (
        -(billed["allowance"] + billed["premium_tax"]) * is_charged
        + (charges["allowances"] + charges["benefits"]) / thousands
    )
    if not treaty.is_coinsurance:
        return Reinsurance(premium, allowed, billed["at_risk"])
    modco = getattr(treaty, "modco", None)
    return Reinsurance(
        premium, allowed, modco_interest=float(_fixed(modco.interest_pct, business)) / 100 if modco else None
    )


def _billed(treaty: Treaty, amounts: dict[str, Floats | float], own: OwnTerms) -> Billed:
    """For each 1,000 ceded."""
    terms = treaty.premium
    if terms.at_risk:
        amounts = amounts | {"at_risk_by_formula": own.work("[premium] at_risk", terms.at_risk) * 1000 / own.ceded}
    if terms.rate:
        amounts = amounts | {"by_formula": own.work("[premium] rate", terms.rate)}
    if terms.rated:
        own.give(rate=Billed(terms, amounts)["rate"])
        amounts = amounts | {"rated_by_formula": own.work("[premium] rated", terms.rated)}
    return Billed(terms, amounts, treaty.allowances)


def _fixed(rate: Decimal | ReportedRate, business: Business) -> Decimal:
    """A rate that is yet to be reported is taken to be the study's own."""
    return rate if isinstance(rate, Decimal) else round(Decimal(business.interest * 100), 10)


def _refunds(terms: ProfitCommission | None, business: Business, reinsurance: Reinsurance, ceded: Floats) -> Floats:
    """The whole treaty's refunds if experience is as expected, shared among the cells by each year's premiums."""
    cells = business.cells
    if terms is None:
        return np.zeros_like(cells.lives)
    premiums = reinsurance.premium * cells.lives
    if reinsurance.at_risk is None:
        claims = cells.deaths * 1000 + cells.withdrawals * cells.cash_value
    else:
        claims = cells.deaths * reinsurance.at_risk
    # In units so small that rounding to them is lost in the floats' own error.
    weights = ceded / ceded.sum() * 10**12
    years = list(treaty_periods("year", 0, Period.of_year(1969 + business.years).last_day))

    def by_year(amounts: Floats) -> Iterator[tuple[TreatyPeriod, int]]:
        return zip(years, map(round, (weights @ amounts).tolist()), strict=True)

    def by_month(amounts: Floats) -> dict[int, int]:
        return {year.last_month: total for year, total in by_year(amounts)}

    # The reserve for unexpired risk is released in a cell's last year.
    running_on = by_year(premiums * (np.pad(cells.lives[:, 1:], ((0, 0), (0, 1))) > 0))
    projected = ProfitCommission(**terms.model_dump(include=_PROFIT_KEYS - {"interest_pct"}))
    projected = projected.model_copy(update={"interest_pct": _fixed(terms.interest_pct, business)})
    held = {
        year.last_day: CLAUSE.work(projected, {"year_of_premiums": money(cents)}).amount("reserve")
        for year, cents in running_on
    }
    experience = Experience(
        by_month(premiums), by_month(reinsurance.allowance * cells.lives), by_month(claims), 0, 0, held
    )
    interest = Given(fraction_of(_fixed(terms.interest_pct, business)))
    reserved = projected.model_copy(update={"reserves": "policy"})
    each_year = [ProfitPeriod(year, reserved, year, True, interest) for year in years]
    refunds = np.array([one.figures["refund"] for one in statements(each_year, experience)], float)
    total = weights @ premiums
    rate = np.divide(refunds, total, out=np.zeros_like(total), where=total > 0)
    return np.asarray(premiums * rate)


def _weighted(mix: pd.DataFrame, annual: dict[str, Floats]) -> pd.DataFrame:
    ceded = mix["ceded_cents"].to_numpy(float)
    decades = mix["issue_age"].to_numpy(int) // 10 * 10
    plans = mix["plan"].to_numpy(object)
    sizes = mix[_SIZES].to_numpy(np.int64)
    everything = [("all", np.ones(len(mix), bool))]
    bands = [(age_band(int(age)), decades == age) for age in np.unique(decades)] + everything
    rows = []
    for plan, of_plan in [(plan, plans == plan) for plan in sorted(set(plans))] + everything:
        for band, of_band in bands:
            if (chosen := of_plan & of_band).any():
                weights = ceded * chosen / ceded[chosen].sum()
                size, refund = sizes[chosen].sum(axis=0), weights @ annual["refund"]
                costs = {view: weights @ annual[view] for view in (*VIEWS, *BLENDS)}
                rows += [(plan, band, view, *size, cost, refund, cost - refund) for view, cost in costs.items()]
    return pd.DataFrame(rows, columns=COST_COLUMNS)


def _left_out_notes(left_out: dict[tuple[str, str], list[tuple[str, int]]]) -> list[str]:
    notes = []
    for (plan, _), faults in sorted(left_out.items()):
        policies = sum(count for _, count in faults)
        reasons = sorted({reason for reason, _ in faults})
        more = f" The same holds for {len(reasons) - 1} more." if len(reasons) > 1 else ""
        notes.append(f"{counted(policies, 'policy', 'policies')} of plan {plan} left out. {reasons[0]}{more}")
    return notes


def _unused_notes(company: Company, treaty: Treaty) -> list[str]:
    notes = [
        f"[cost.plans.{code}] is not a plan of {company.code}, so it is not used. {suggestion(code, company.plans)}"
        for code in (company.cost.plans if company.cost else ())
        if code not in company.plans
    ]
    given = treaty.model_dump(exclude_defaults=True, exclude={"header", "reinsurers", "cover", "charges"})
    others = [name for name in given if name not in _PROJECTED]
    for name, known in _PROJECTED.items():
        others += [f"{name}.{key}" for key in given.get(name) or () if key not in known.split()]
    for name in ("profit_commission", "modco"):
        if isinstance(given.get(name, {}).get("interest_pct"), dict):
            notes.append(f"The reported rate in [{name}] of {treaty.code} is taken to be the interest_pct of [cost].")
    if others:
        notes.append(f"The expected cost of {treaty.code} does not allow for these terms: {', '.join(others)}.")
    return notes
