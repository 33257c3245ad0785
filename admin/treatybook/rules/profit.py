"""Profit commission: a statement for each period, with deficits carried from one to the next."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from treatybook.quarters import quarter_name
from treatybook.rules.exact import round_cents
from treatybook.terms.base import fraction_of
from treatybook.terms.profit import ProfitCommission
from treatybook.text import money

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
    """One reinsurer's cents by the quarter they belong to, all positive as income or outgo."""

    premiums: Mapping[int, int]
    allowances: Mapping[int, int]
    claims: Mapping[int, int]
    opening_reserve: int
    opening_deficit: int


@dataclass(frozen=True)
class Period:
    last: int
    length: int

    @property
    def name(self) -> str:
        return quarter_name(self.last) if self.length == 1 else str(self.last // 4)

    @property
    def quarters(self) -> range:
        return range(self.last - self.length + 1, self.last + 1)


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


def periods(terms: ProfitCommission, first_quarter: int, quarter: int) -> list[Period]:
    """From the one that holds the first quarter to the one that holds this."""
    length = 4 if terms.period == "year" else 1
    return [
        Period(last, length) for last in range(first_quarter // length * length + length - 1, quarter + length, length)
    ]


def statements(
    terms_of: Mapping[Period, ProfitCommission], experience: Experience, quarter: int
) -> Iterator[Statement]:
    first = next(iter(terms_of))
    reserve = experience.opening_reserve
    carried = {Period(first.last - first.length, first.length): experience.opening_deficit}
    for period, terms in terms_of.items():
        statement = _statement(terms, period, experience, quarter, reserve, carried)
        reserve = statement.figures["reserve_out"]
        carried = {line.origin: line.carried for line in statement.deficits}
        yield statement


def _statement(
    terms: ProfitCommission,
    period: Period,
    experience: Experience,
    quarter: int,
    reserve_in: int,
    carried: dict[Period, int],
) -> Statement:
    premiums, allowances, claims = (
        sum(amounts.get(one, 0) for one in period.quarters)
        for amounts in (experience.premiums, experience.allowances, experience.claims)
    )
    latest = min(period.last, quarter)
    twelve_months = sum(experience.premiums.get(one, 0) for one in range(latest - 3, latest + 1))
    margin = round_cents(premiums * fraction_of(terms.margin_pct))
    reserve_out = round_cents(twelve_months * fraction_of(terms.reserve_pct))
    result = reserve_in + premiums - claims - allowances - margin - reserve_out
    deficits, profit = _carry(terms, period, carried, result)
    totals = [sum(getattr(line, name) for line in deficits) for name in ("brought", "forgiven", "interest", "carried")]
    refund = round_cents(profit * fraction_of(terms.refund_pct))
    values = (reserve_in, premiums, claims, allowances, margin, reserve_out, result, *totals, refund)
    outgo = " − ".join(map(money, (claims, allowances, margin, reserve_out)))
    workings = [
        ("margin", f"{money(premiums)} × {terms.margin_pct}%"),
        ("reserve_out", f"{money(twelve_months)} (premiums of four quarters) × {terms.reserve_pct}%"),
        ("result", f"{money(reserve_in)} + {money(premiums)} − {outgo}"),
        ("refund", f"{money(profit)} (the result left after deficits) × {terms.refund_pct}%"),
    ]
    return Statement(period, period.last <= quarter, dict(zip(FIGURES, values, strict=True)), deficits, workings)


def _carry(
    terms: ProfitCommission, period: Period, carried: dict[Period, int], result: int
) -> tuple[list[DeficitLine], int]:
    """The deficits after a period, and what is left of its profit."""
    lines, profit = [DeficitLine(origin, cents) for origin, cents in carried.items() if cents], max(result, 0)
    for line in lines:
        if terms.carry_years is not None and period.last - line.origin.last > 4 * terms.carry_years:
            line.forgiven = line.brought
            continue
        line.interest = round_cents(line.brought * fraction_of(terms.interest_pct) * Fraction(period.length, 4))
        line.repaid = min(line.carried, profit)
        profit -= line.repaid
    return lines + ([DeficitLine(period, arising=-result)] if result < 0 else []), profit
