"""Profit commission: a statement for each period, with deficits carried from one to the next."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

from treatybook.core.money import round_cents
from treatybook.core.periods import Period, part_of_year
from treatybook.core.text import money
from treatybook.terms.base import cents, fraction_of
from treatybook.terms.profit import ProfitCommission

FIGURES = (
    "reserve_in",
    "premiums",
    "claims",
    "allowances",
    "margin",
    "reserve_out",
    "result",
    "deficit_in",
    "forgiven",
    "interest",
    "deficit_out",
    "refund",
)


@dataclass(frozen=True)
class Experience:
    """One reinsurer's cents by the month they belong to, all positive as income or outgo."""

    premiums: Mapping[int, int]
    allowances: Mapping[int, int]
    claims: Mapping[int, int]
    opening_reserve: int
    opening_deficit: int
    # These are measured only where the terms use them. All but `new` are as at the month's end.
    policy_reserves: Mapping[int, int] = field(default_factory=dict)
    new: Mapping[int, int] = field(default_factory=dict)
    cessions: Mapping[int, int] = field(default_factory=dict)
    ceded_cents: Mapping[int, int] = field(default_factory=dict)
    pool_ceded_cents: Mapping[int, int] = field(default_factory=dict)


@dataclass
class DeficitLine:
    origin: Period
    brought: int = 0
    forgiven: int = 0
    interest: int = 0
    repaid: int = 0
    arising: int = 0

    @property
    def carried(self) -> int:
        return self.brought - self.forgiven + self.interest - self.repaid + self.arising


@dataclass(frozen=True)
class Statement:
    period: Period
    final: bool
    figures: dict[str, int]
    deficits: list[DeficitLine]
    workings: list[tuple[str, str]]


def statements(
    terms_of: Mapping[Period, ProfitCommission], experience: Experience, closing: Period
) -> Iterator[Statement]:
    first = next(iter(terms_of), None)
    if first is None:
        return
    reserve = experience.opening_reserve
    carried = {first.previous: experience.opening_deficit}
    for period, terms in terms_of.items():
        statement = _statement(terms, period, experience, closing, reserve, carried)
        reserve = statement.figures["reserve_out"]
        carried = {line.origin: line.carried for line in statement.deficits}
        yield statement


def _statement(
    terms: ProfitCommission,
    period: Period,
    experience: Experience,
    closing: Period,
    reserve_in: int,
    carried: dict[Period, int],
) -> Statement:
    premiums, allowances, claims = map(period.total, (experience.premiums, experience.allowances, experience.claims))
    latest = min(period, closing).last_month
    margin, margin_working = _margin(terms, period, experience, latest)
    reserve_out, reserve_working = _reserve(terms, period, experience, latest)
    result = reserve_in + premiums - claims - allowances - margin - reserve_out
    deficits, profit = _carry(terms, period, carried, result)
    totals = [sum(getattr(line, name) for line in deficits) for name in ("brought", "forgiven", "interest", "carried")]
    too_small = _too_small(terms, period, experience, latest)
    refund, refund_working = (0, too_small) if too_small else _refund(terms, profit, premiums)
    values = (reserve_in, premiums, claims, allowances, margin, reserve_out, result, *totals, refund)
    outgo = " − ".join(map(money, (claims, allowances, margin, reserve_out)))
    workings = [
        ("margin", margin_working),
        ("reserve_out", reserve_working),
        ("result", f"{money(reserve_in)} + {money(premiums)} − {outgo}"),
        ("refund", refund_working),
    ]
    return Statement(period, period.ends_by(closing), dict(zip(FIGURES, values, strict=True)), deficits, workings)


def _margin(terms: ProfitCommission, period: Period, experience: Experience, latest: int) -> tuple[int, str]:
    """The amounts per 1,000 and per cession are yearly, on what is in force at the period's end."""
    premiums, ceded = period.total(experience.premiums), experience.ceded_cents.get(latest, 0)
    cessions, pool = experience.cessions.get(latest, 0), experience.pool_ceded_cents.get(latest, 0)
    elapsed = latest - period.first_month + 1
    part = "" if elapsed == 12 else f" {part_of_year(elapsed)}"
    margin, working = premiums * fraction_of(terms.margin_pct), f"{money(premiums)} × {terms.margin_pct}%"
    if terms.margin_per_1000:
        margin += ceded * Fraction(terms.margin_per_1000) / 1000 * elapsed / 12
        working += f" + {money(ceded)} in force × {terms.margin_per_1000} / 1,000{part}"
    if terms.margin_per_cession:
        margin += Fraction(cessions * cents(terms.margin_per_cession) * elapsed, 12)
        working += f" + {cessions:,} in force × {money(cents(terms.margin_per_cession))} a cession{part}"
    band = next((band for band in reversed(terms.margin_bands) if pool > cents(band.above)), None)
    if band:
        margin *= 1 - fraction_of(band.reduction_pct)
        working += f", less {band.reduction_pct}% as the pool's {money(pool)} is above {money(cents(band.above))}"
    return round_cents(margin), working


def _reserve(terms: ProfitCommission, period: Period, experience: Experience, latest: int) -> tuple[int, str]:
    twelve_months = sum(experience.premiums.get(latest - back, 0) for back in range(12))
    by_quarters = period.length != "month" and Period.holding(latest, "quarter").last_month == latest
    on_premiums = f"{money(twelve_months)} (premiums of {'four quarters' if by_quarters else 'twelve months'})"
    if terms.reserves == "policy":
        reserve = experience.policy_reserves.get(latest, 0)
        working = f"{money(reserve)} (policy reserves)"
    else:
        reserve = round_cents(twelve_months * fraction_of(terms.reserve_pct))
        working = f"{on_premiums} × {terms.reserve_pct}%"
    if terms.unreported_pct:
        reserve += round_cents(twelve_months * fraction_of(terms.unreported_pct))
        working += f" + {on_premiums} × {terms.unreported_pct}% for unreported claims"
    return reserve, working


def _too_small(terms: ProfitCommission, period: Period, experience: Experience, latest: int) -> str:
    """Why the account earns no refund in the period, if it does not."""
    in_force, new = experience.cessions.get(latest, 0), period.total(experience.new)
    if in_force < terms.minimum_in_force:
        return f"none, with {in_force:,} of the {terms.minimum_in_force:,} cessions in force that are needed"
    if new < terms.minimum_new:
        return f"none, with {new:,} of the {terms.minimum_new:,} new cessions that are needed"
    return ""


def _refund(terms: ProfitCommission, profit: int, premiums: int) -> tuple[int, str]:
    if not terms.refund_tiers:
        working = f"{money(profit)} (the result left after deficits) × {terms.refund_pct}%"
        return round_cents(profit * fraction_of(terms.refund_pct)), working
    levels = [round_cents(max(premiums, 0) * fraction_of(tier.above_pct)) for tier in terms.refund_tiers]
    bounds = [0, *(min(level, profit) for level in levels), profit]
    rates = [terms.refund_pct, *(tier.refund_pct for tier in terms.refund_tiers)]
    slices = [(high - low, rate) for (low, high), rate in zip(pairwise(bounds), rates, strict=True)]
    refund = round_cents(sum((part * fraction_of(rate) for part, rate in slices), Fraction(0)))
    tiers = " + ".join(f"{money(part)} × {rate}%" for part, rate in slices)
    return refund, f"{money(profit)} (the result left after deficits), in tiers: {tiers}"


def _carry(
    terms: ProfitCommission, period: Period, carried: dict[Period, int], result: int
) -> tuple[list[DeficitLine], int]:
    """The deficits after a period, and what is left of its profit."""
    lines, profit = [DeficitLine(origin, owed) for origin, owed in carried.items() if owed], max(result, 0)
    for line in lines:
        if terms.carry_years is not None and period.last_month - line.origin.last_month > 12 * terms.carry_years:
            line.forgiven = line.brought
            continue
        line.interest = round_cents(line.brought * fraction_of(terms.interest_pct) * period.part_of_year)
        line.repaid = min(line.carried, profit)
        profit -= line.repaid
    return lines + ([DeficitLine(period, arising=-result)] if result < 0 else []), profit
