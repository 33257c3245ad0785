"""Explaining one reinsurer's keyed profit commission: each period's statement, its deficits and its restatements."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from treatybook.books.explain.closes import TreatyCloses
from treatybook.books.explain.figures import Step, made_up
from treatybook.books.explain.spans import Span
from treatybook.books.explain.subject import Row
from treatybook.core.column_sets import Cents, ColumnSet, Flags, Integers, Months, Texts
from treatybook.core.columns import texts
from treatybook.core.dates import months_of
from treatybook.core.items import Family
from treatybook.core.periods import DAWN, as_date
from treatybook.core.text import counted, decimal, money, words
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.rules.accounts.experience import months_accounted
from treatybook.rules.accounts.profit import GIVEN_UP, TAKEN_ON, read_workings
from treatybook.rules.accounts.reported import FigureRow
from treatybook.rules.closed import Deficits, ProfitStatements
from treatybook.store.ledger import closed_rows
from treatybook.terms.clauses.profit_commission import ProfitCommission
from treatybook.terms.clauses.sliding_scale import SLIDING_ALLOWANCE
from treatybook.terms.reported import ReportedRate

_GATHERED = {"premiums": (Family.premiums, 1), "allowances": (Family.allowances, -1), "claims": (Family.benefits, -1)}
_MEANINGS = {
    "reserve_in": "brought forward",
    "deficit_in": "brought forward",
    "forgiven": "deficits older than the treaty carries",
    "interest": "on the other deficits",
    "deficit_out": "carried forward",
}


class _Counted(ColumnSet):
    """A total that some close posted, and that profit commission counts."""

    month: Months
    belongs: Months  # the month that it is counted in
    item: Texts
    family: Texts
    on_cessions: Flags
    amount_cents: Cents
    lines: Integers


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


def _figures(row: Row) -> dict[str, int]:
    return {name.removesuffix("_cents"): value for name, value in row.items() if name.endswith("_cents")}


class ProfitAccount:
    def __init__(self, closes: TreatyCloses, share_key: int) -> None:
        self.closes, self.share_key, self.calendar = closes, share_key, closes.calendar
        stored = closed_rows(
            closes.connection, ProfitStatements, closes.last.company_key, closes.programme.held_by(share_key)
        )
        stored = stored.replace(share_key=share_key)
        self.stored = stored.take(stored.month <= closes.month)
        self.current = stored.take(stored.month == closes.month)
        self._periods: dict[int, dict[str, TreatyPeriod]] = {}
        self._totals: dict[int, _Counted] = {}

    @cached_property
    def _deficits(self) -> Deficits:
        rows = closed_rows(self.closes.connection, Deficits, self.closes.last.company_key, [self.share_key])
        return rows.take(rows.month == self.closes.month)

    def periods(self, span: Span) -> Iterator[ProfitPeriod]:
        for name in self.current.period.tolist():
            stated = self.stored.take(self.stored.period == name).rows()
            # Each close states every period again, so a version is the first of a run of closes that agree.
            versions = [next(run) for _, run in groupby(stated, lambda row: row | {"month": 0})]
            row = versions[-1] | {"month": self.closes.worked_in(versions[-1]["month"], self.closes.month)}
            period = self._period(row)
            if not span.picks(period.first_day, period.last_day):
                continue
            final = pairwise(one for one in versions if one["status"] == "final")
            yield ProfitPeriod(
                name,
                row["status"],
                list(self._steps(row, period)),
                [
                    Deficit(one["origin"], **{n: decimal(c) for n, c in _figures(one).items()})
                    for one in self._deficits.take(self._deficits.period == name).rows()
                ],
                [self._restatement(*pair) for pair in final if _figures(pair[0]) != _figures(pair[1])],
            )

    def _terms(self, month: int) -> ProfitCommission:
        terms = self.closes.terms_at(month).profit_commission
        assert terms
        return terms

    def _period(self, row: Row) -> TreatyPeriod:
        """As the terms of the row's close had it."""
        month, name = row["month"], row["period"]
        if month not in self._periods:
            until = self.closes.closes[month].period.last_day
            periods = self.closes.terms_at(month).periods(self._terms(month), self.calendar, until)
            self._periods[month] = {one.name: one for one in periods}
        return self._periods[month][name]

    def _counted(self, month: int) -> _Counted:
        """All that the closes up to one had posted, by that one's terms."""
        if month not in self._totals:
            rows = _Counted.stacked([self._on_cessions(month), self._on_account(month)])
            rows = rows.replace(belongs=np.maximum(rows.belongs, self.calendar.first_month))
            self._totals[month] = rows.take((rows.month <= month) & (rows.family != Family.other.name))
        return self._totals[month]

    def _on_cessions(self, month: int) -> _Counted:
        items, rows = self.closes.programme.items, self.closes.on_cessions
        rows = rows.take(rows.share_key == self.share_key).sorted_by("item")
        numbers, which = np.unique(rows.item, return_inverse=True)
        families = texts(items.numbered(number).family.name for number in numbers.tolist())[which]
        as_accounted = (self._terms(month).premiums == "accounted") & (families != Family.benefits.name)
        belongs = np.where(as_accounted, months_accounted(self.calendar, rows), rows.effective_month)
        return _Counted.of(rows, belongs=belongs, item=items.names_of(rows.item), family=families, on_cessions=True)

    def _on_account(self, month: int) -> _Counted:
        """A worksheet's line counts by its date or the termination, and a sliding allowance in its own period."""
        treaty, rows = self.closes.terms_at(month), self.closes.on_accounts
        families = {item.name: item.family.name for item in (SLIDING_ALLOWANCE, *treaty.worksheet_items())}
        rows = rows.take((rows.share_key == self.share_key) & np.isin(rows.item, list(families)))
        belongs, until = (
            months_of(np.minimum(rows.effective_day, treaty.end_day)),
            self.closes.closes[month].period.last_day,
        )
        for period in treaty.periods(treaty.sliding_scale, self.calendar, until) if treaty.sliding_scale else ():
            belongs[(rows.item == SLIDING_ALLOWANCE.name) & (rows.effective_day == period.due_day)] = period.last_month
        family = texts(families[item] for item in rows.item)
        return _Counted.of(rows, belongs=belongs, family=family, on_cessions=False, lines=1)

    def _steps(self, row: Row, period: TreatyPeriod) -> Iterator[Step]:
        workings = read_workings(row["workings"])
        for figure, amount in _figures(row).items():
            # The workings are in order, so those before a figure's own lead up to it.
            names, ends_with = (
                [step.figure for step in workings],
                "deficit_interest" if figure == "interest" else figure,
            )
            reached = max((place for place, name in enumerate(names, 1) if name == ends_with), default=0)
            leading, workings = workings[:reached], workings[reached:]
            own = leading.pop() if figure in names else None
            if figure == "interest" and leading:
                name, rates = self._rate(row)
                yield from (self.closes.reports(row["month"]).row_step(name, one) for one in rates)
            yield from (Step(step.label, step.value, step.rule, step.formula) for step in leading)
            label = words(figure).capitalize()
            if figure in _GATHERED:
                yield made_up(label, money(amount), self._parts(row, period, figure))
            else:
                rule, formula = (own.rule, own.formula) if own else (_MEANINGS.get(figure, ""), "")
                # A formula that is only a number says nothing more.
                yield Step(label, money(amount), *(("", "") if rule == formula else (rule, formula)))

    def _rate(self, row: Row) -> tuple[str, list[FigureRow]]:
        """The figure that interest on deficits follows, and its row; none if the rate is fixed."""
        period = self._period(row)
        terms = self.closes.terms_at(row["month"]).on(as_date(period.first_day)).profit_commission
        if not (terms and isinstance(terms.interest_pct, ReportedRate)):
            return "", []
        name = terms.interest_pct.figure
        return name, self.closes.reports(row["month"]).rows(name, period.since(self.calendar.first_day))

    def _parts(self, row: Row, period: TreatyPeriod, figure: str) -> dict[str, int]:
        (family, sign), posted = _GATHERED[figure], self._counted(row["month"])
        posted = posted.take((posted.family == family.name) & np.isin(posted.belongs, period.month_numbers))
        parts: dict[str, int] = {}
        for item, amount in zip(map(words, posted.item), posted.amount_cents.tolist(), strict=True):
            parts[item] = parts.get(item, 0) + sign * amount
        if figure == "claims":
            claims = self.closes.pending(row["month"])
            died = np.maximum(months_of(claims.death_day), self.calendar.first_month)
            theirs = (claims.share_key == self.share_key) & np.isin(died, period.month_numbers)
            if pending := int(claims.outstanding_cents[theirs].sum()):
                parts["outstanding"] = parts.get("outstanding", 0) + pending
        if rest := row[f"{figure}_cents"] - sum(parts.values()):
            parts[self._left_out(row, period, figure)] = rest
        return parts

    def _left_out(self, row: Row, period: TreatyPeriod, figure: str) -> str:
        """What keeps a figure from being just the ledger's total."""
        reasons = {
            "what was outstanding at the opening": figure == "claims" and self._is_first(period),
            "what falls on cessions too large to take part": bool(self._terms(row["month"]).largest_cession),
        }
        return f"less {' and '.join(reason for reason, applies in reasons.items() if applies) or 'what takes no part'}"

    def _is_first(self, period: TreatyPeriod) -> bool:
        return self.calendar.first_month in period.month_numbers

    def _restatement(self, before: Row, after: Row) -> Restatement:
        closes, month, period, was = self.closes, after["month"], self._period(after), _figures(before)
        stood = self.stored.month[(self.stored.period == after["period"]) & (self.stored.status == "final")]
        before = before | {"month": closes.worked_in(before["month"], int(stood[stood < month].max()))}
        moved = {name: (decimal(was[name]), decimal(now)) for name, now in _figures(after).items() if now != was[name]}
        late = self._counted(month)
        late = late.take((late.month > before["month"]) & np.isin(late.belongs, period.month_numbers))
        causes = [
            f"{words(one['item'])} of {money(one['amount_cents'])} was posted for the period, "
            f"in {counted(one['lines'], 'line')}"
            for one in late.totals(["item"], ["amount_cents", "lines"]).rows()
            if one["amount_cents"]
        ]
        if causes and late.on_cessions.any():
            since = DAWN if self._is_first(period) else period.first_day
            causes += closes.largest_lines(month, closes.programme.held_by(self.share_key), since, period.takes_to)
        paid = -int(late.amount_cents[late.family == Family.benefits.name].sum())
        all_take_part = not self._terms(month).largest_cession
        if all_take_part and (pending := after["claims_cents"] - before["claims_cents"] - paid):
            causes.append(f"claims outstanding for deaths in the period changed by {money(pending)}")
        stated = [{step.figure: step.value for step in read_workings(one["workings"])} for one in (before, after)]
        came, went = (stated[0].get(figure) != stated[1].get(figure) for figure in (TAKEN_ON, GIVEN_UP))
        if came or went:
            causes.append("the reserves that came or went with business that changed hands are not as they were")
        if "deficit_in" in moved or ("reserve_in" in moved and not came):
            causes.append("what is brought forward from the period before changed")
        (name, rates), (name_before, rates_before) = self._rate(after), self._rate(before)
        if "interest" in moved and name and name == name_before:
            causes += closes.reports(month).changes(name, rates_before, rates)
        return Restatement(
            closes.closes[month].period.name, moved, causes + closes.changed_terms(before["month"], month)
        )
