"""Explaining what is posted on a reinsurer's account as a whole: profit commission, and every other such line."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import TypeVar

import numpy as np
from sqlalchemy import Connection, func, select

from treatybook.books.explain.figures import Step, total
from treatybook.books.explain.policy import chosen_shares, require_closed
from treatybook.books.explain.sources import Sources, changed_rules
from treatybook.books.explain.subject import Row
from treatybook.books.query.programmes import Programmes
from treatybook.core.codes import Reason
from treatybook.core.column_sets import Months
from treatybook.core.dates import months_of
from treatybook.core.items import Family, Items
from treatybook.core.periods import DAWN, Calendar, Period, as_date
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted, decimal, money, words
from treatybook.rules.accounts.experience import months_accounted
from treatybook.rules.accounts.profit import read_workings
from treatybook.rules.closed import (
    ClaimPositions,
    Deficits,
    OfClose,
    ProfitStatements,
    StatementLines,
    TreatyLines,
)
from treatybook.rules.history.records import KnownAt
from treatybook.store.closes import Close, closes_of
from treatybook.store.ledger import closed_rows, read_closed
from treatybook.store.records import policy_numbers
from treatybook.store.schema import table
from treatybook.store.terms import company_keys, share_keys
from treatybook.terms.clauses.profit_commission import ProfitCommission

_GATHERED = {"premiums": (Family.premiums, 1), "allowances": (Family.allowances, -1), "claims": (Family.benefits, -1)}
_MEANINGS = {
    "reserve_in": "brought forward",
    "deficit_in": "brought forward",
    "forgiven": "deficits older than the treaty carries",
    "interest": "on the other deficits",
    "deficit_out": "carried forward",
}
_POLICIES_NAMED = 5

Rows = TypeVar("Rows", bound=OfClose)


class _Totals(StatementLines):
    belongs: Months  # the month that profit commission counts it in


@dataclass(frozen=True)
class Deficit:
    origin: str
    brought: Decimal
    forgiven: Decimal
    interest: Decimal
    repaid: Decimal
    arising: Decimal
    carried: Decimal


@dataclass(frozen=True)
class Restatement:
    """How a close changed a period that was already final. Each figure has its earlier and its new amount."""

    quarter: str
    figures: dict[str, tuple[Decimal, Decimal]]
    causes: list[str]


@dataclass(frozen=True)
class ProfitPeriod:
    period: str
    status: str
    steps: list[Step]
    deficits: list[Deficit]
    restatements: list[Restatement]


@dataclass(frozen=True)
class AccountLine:
    """`billed` is what earlier periods posted for the same item and day."""

    quarter: str
    item: str
    reference: str
    effective_date: date
    amount: Decimal
    reason: str
    owed: Decimal
    billed: Decimal
    note: str


@dataclass(frozen=True)
class AccountExplanation:
    """As it stood at the close of `quarter`, which in monthly books is a month."""

    company: str
    treaty: str
    reinsurer: str
    currency: str
    quarter: str
    periods: list[ProfitPeriod]
    lines: list[AccountLine]


def explain_accounts(
    connection: Connection,
    treaty: str,
    company: str | None = None,
    reinsurer: str | None = None,
    closed: Period | None = None,
    period: str | None = None,
    programmes: Programmes | None = None,
    name_policies: bool = True,
) -> list[AccountExplanation]:
    """One for each reinsurer. Naming the policies behind a restatement reads through that period's ledger."""
    companies = company_keys(connection, company)
    keys = {code: share_keys(connection, key) for code, key in companies.items()}
    chosen = chosen_shares(
        (share for one in keys.values() for share in one), company or "these books", treaty, reinsurer
    )
    shares = [(code, share.reinsurer, key) for code in keys for share, key in keys[code].items() if share in chosen]
    found, programmes = [], programmes or Programmes()
    for code, party, share_key in shares:
        closes = closes_of(connection, companies[code])
        if closed is None and not closes:
            raise Refused(f"{code} has no closed period, so nothing is posted under {treaty}", "Close one first.")
        close = require_closed(closes, closed or max(closes), code)
        programme = programmes.of_close(connection, close)
        terms = programme.treaty(treaty)
        profit = terms.profit_commission if terms else None
        account = _Account(
            connection,
            close,
            closes,
            programme.company.calendar,
            share_key,
            treaty,
            profit,
            name_policies,
            programme.items,
        )
        periods, lines = account.periods(period), list(account.lines(period))
        currency = programme.company.header.currency
        found.append(AccountExplanation(code, treaty, party, currency, close.period.name, periods, lines))
    return found


def _figures(row: Row) -> dict[str, int]:
    return {name.removesuffix("_cents"): value for name, value in row.items() if name.endswith("_cents")}


@dataclass
class _Account:
    connection: Connection
    close: Close
    closes: dict[Period, Close]
    calendar: Calendar
    share_key: int
    treaty: str
    terms: ProfitCommission | None
    name_policies: bool
    items: Items

    def __post_init__(self) -> None:
        totals, self.deficits = self._stored(StatementLines), self._stored(Deficits)
        accounted = self.terms is not None and self.terms.premiums == "accounted"
        as_accounted = accounted & ~np.isin(totals.item, self.items.numbers(Family.benefits))
        dated = np.where(as_accounted, months_accounted(self.calendar, totals), totals.effective_month)
        self.totals = _Totals.of(totals, belongs=np.maximum(dated, self.calendar.first_month))
        self.sources = Sources(self.connection, self.close.company_key)

    def _stored(self, kind: type[Rows]) -> Rows:
        rows = closed_rows(self.connection, kind, self.close.company_key, [self.share_key])
        return rows.take(rows.month <= self.close.period.last_month)

    def lines(self, period: str | None) -> Iterator[AccountLine]:
        so_far: dict[tuple[int, str, str], int] = {}
        for row in self._stored(TreatyLines).rows():
            day, amount = row["effective_day"], row["amount_cents"]
            billed = so_far.get(key := (day, row["item"], row["reference"]), 0)
            so_far[key] = billed + amount
            if period is None or Period.on(as_date(day), "month") in Period.named(period):
                what = (
                    self.calendar.period_of(row["month"]).name,
                    row["item"],
                    row["reference"],
                    as_date(day),
                    decimal(amount),
                )
                yield AccountLine(*what, Reason(row["reason"]).name, decimal(so_far[key]), decimal(billed), row["note"])

    def periods(self, only: str | None) -> list[ProfitPeriod]:
        stored, found = self._stored(ProfitStatements), []
        current = stored.take(stored.month == self.close.period.last_month)
        if only is not None and len(current) and only not in current.period.tolist():
            remedy = f"Use one of: {', '.join(current.period)}."
            raise Refused(Problem(f"is not a profit period of {self.treaty}", remedy, value=only, kind="absent"))
        for row in (row for row in current.rows() if only in (None, row["period"])):
            deficits = self.deficits.take(
                (self.deficits.month == row["month"]) & (self.deficits.period == row["period"])
            )
            versions = stored.take((stored.period == row["period"]) & (stored.status == "final")).rows()
            found.append(
                ProfitPeriod(
                    row["period"],
                    row["status"],
                    list(self._steps(row)),
                    [
                        Deficit(one["origin"], **{n: decimal(c) for n, c in _figures(one).items()})
                        for one in deficits.rows()
                    ],
                    [self._restatement(*pair) for pair in pairwise(versions) if _figures(pair[0]) != _figures(pair[1])],
                )
            )
        return found

    def _steps(self, row: Row) -> Iterator[Step]:
        workings = read_workings(row["workings"])
        posted = self.totals.take(np.isin(self.totals.belongs, Period.named(row["period"]).month_numbers))
        for figure, amount in _figures(row).items():
            # The workings are in order, so those before a figure's own lead up to it.
            names = [step.figure for step in workings]
            reached = (
                names.index(figure) + 1 if figure in names else names.count("deficit_interest") * (figure == "interest")
            )
            leading, workings = workings[:reached], workings[reached:]
            own = leading.pop() if figure in names else None
            yield from (Step(step.label, step.value, step.rule, step.formula) for step in leading)
            rule, formula = (own.rule, own.formula) if own else (_MEANINGS.get(figure, ""), "")
            if figure in _GATHERED:
                family, sign = _GATHERED[figure]
                sums = posted.take(np.isin(posted.item, self.items.numbers(family))).totals(["item"], ["amount_cents"])
                parts = {
                    words(self.items.numbered(one["item"]).name): sign * one["amount_cents"] for one in sums.rows()
                }
                if figure == "claims" and (pending := self._outstanding(row["period"])):
                    parts["outstanding"] = pending
                if rest := amount - sum(parts.values()):
                    parts[self._left_out(figure, row["period"])] = rest
                rule, formula = (
                    " + ".join(parts).replace("+ less", "less"),
                    total(*parts.values()) if len(parts) > 1 else "",
                )
            yield Step(words(figure).capitalize(), money(amount), rule, formula)

    def _outstanding(self, period: str) -> int:
        claims = read_closed(self.connection, ClaimPositions, self.close.company_key, self.close.period)
        died = np.maximum(months_of(claims.death_day), self.calendar.first_month)
        theirs = (claims.share_key == self.share_key) & np.isin(died, Period.named(period).month_numbers)
        return int(claims.outstanding_cents[theirs].sum())

    def _left_out(self, figure: str, period: str) -> str:
        """What keeps a figure from being just the ledger's total."""
        reasons = {
            "what was outstanding at the opening": figure == "claims" and self._is_first(Period.named(period)),
            "what falls on cessions too large to take part": bool(self.terms and self.terms.largest_cession),
        }
        return f"less {' and '.join(reason for reason, applies in reasons.items() if applies) or 'what takes no part'}"

    def _is_first(self, period: Period) -> bool:
        return self.calendar.first_month in period.month_numbers

    def _restatement(self, before: Row, after: Row) -> Restatement:
        earlier, close = (self.closes[self.calendar.period_of(row["month"])] for row in (before, after))
        period, was = Period.named(after["period"]), _figures(before)
        moved = {name: (decimal(was[name]), decimal(now)) for name, now in _figures(after).items() if now != was[name]}
        late = self.totals.take(
            (self.totals.month == after["month"]) & np.isin(self.totals.belongs, period.month_numbers)
        )
        causes = [
            f"{words(self.items.numbered(one['item']).name)} of {money(one['amount_cents'])} was posted "
            f"for the period, in {counted(one['lines'], 'line')}"
            for one in late.totals(["item"], ["amount_cents", "lines"]).rows()
            if one["amount_cents"]
        ]
        if causes and self.name_policies and (close == self.close or close.lines < 20_000):
            causes.append(f"the largest of those lines are on {self._policies(close, period)}")
        paid = -int(late.amount_cents[np.isin(late.item, self.items.numbers(Family.benefits))].sum())
        all_take_part = not (self.terms and self.terms.largest_cession)
        if all_take_part and (pending := after["claims_cents"] - before["claims_cents"] - paid):
            causes.append(f"claims outstanding for deaths in the period changed by {money(pending)}")
        if moved.keys() & {"reserve_in", "deficit_in"}:
            causes.append("what is brought forward from the period before changed")
        terms = self.sources.changed_terms(earlier.last_source, close.last_source, set())
        causes += [
            f"{one.says} were loaded from {one.file}" for one in terms if one.says.endswith(f"treaty {self.treaty}")
        ]
        causes += [f"of {one.says}" for one in changed_rules(earlier, close)]
        return Restatement(close.period.name, moved, causes)

    def _policies(self, close: Close, period: Period) -> str:
        line, since = table("ledger_line").c, DAWN if self._is_first(period) else period.first_day
        amount = func.sum(line.amount_cents)
        query = select(line.policy_key, amount).filter_by(company_key=close.company_key, month=close.period.last_month)
        query = query.where(line.share_key == self.share_key, line.effective_day.between(since, period.last_day))
        query = query.group_by(line.policy_key).order_by(func.abs(amount).desc(), line.policy_key)
        rows = self.connection.execute(query.limit(_POLICIES_NAMED)).all()
        known_at = KnownAt(close.period, close.last_source)
        numbers = policy_numbers(self.connection, np.array([key for key, _ in rows], np.int64), known_at)
        return ", ".join(f"policy {one} ({money(int(row[1]))})" for one, row in zip(numbers, rows, strict=True))
