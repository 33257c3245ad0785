"""What a treaty's worksheets read from outside themselves, for any period."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property

import numpy as np

from treatybook.core.columns import Array
from treatybook.core.dates import first_days
from treatybook.core.items import Family
from treatybook.core.periods import DAWN
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas.evaluate import Missing, Result
from treatybook.formulas.figures import Unit
from treatybook.formulas.syntax import Lookup
from treatybook.rules.accounts.account import Account, AccountPosition
from treatybook.rules.accounts.dated import is_kept_for
from treatybook.rules.accounts.experience import postings
from treatybook.rules.accounts.in_force import PARTS, PolicyTotals, is_in_force, period_key, policy_totals
from treatybook.rules.accounts.moved_reserves import moved_reserves
from treatybook.rules.accounts.sliding_scale import sliding_allowances
from treatybook.rules.closed import DatedTotals
from treatybook.rules.history.policies import benefits, plan_numbers
from treatybook.terms.names import COUNTED, OF_PERIOD, OF_WORKSHEET, RESERVES_MOVED
from treatybook.terms.treaty import Treaty
from treatybook.terms.worksheet_reads import Reading, items_in, test_in, texts_in

Value = tuple[Fraction | bool | Missing, Unit]
# Takes a period and its number. Number 0 is the one before the first, for PREVIOUS.
Input = Callable[[TreatyPeriod, int], Value]
Dated = tuple[Array, Array]  # days, and the amounts of each

_OF_PERIOD: dict[str, Callable[[TreatyPeriod, TreatyPeriod, int], Fraction | int | bool]] = {
    "period_start": lambda period, _, __: period.first_day,
    "period_end": lambda period, _, __: period.last_day,
    "days": lambda _, so_far, __: so_far.last_day - so_far.first_day + 1,
    "months": lambda _, so_far, __: so_far.months,
    "period_number": lambda _, __, number: number,
    "is_last": lambda period, _, __: period.is_last,
}


class HeldElsewhere(Missing):
    """What is read belongs to a term that is held. That term's own fault says which period it is in."""

    __slots__ = ()


class Inputs:
    """`position` has what the treaty's earlier terms, and the earlier treaties, come to."""

    def __init__(self, account: Account, position: AccountPosition) -> None:
        self.account, self.position, self.today = account, position, account.context.last_day

    def of(self, reading: Reading) -> Input:
        operand, treaty = reading.operand, self.account.treaty
        if is_in_force(treaty, reading):
            return self._standing(
                operand.key, OF_WORKSHEET[operand.key].unit if operand.key in OF_WORKSHEET else Unit.amount
            )
        if isinstance(operand, Lookup):
            return self._net(operand) if operand.function == "NET" else self._total(operand, reading)
        name = operand.name
        if name in treaty.figures:
            return self._reported(name)
        if name in OF_PERIOD:
            return self._of_period(name)
        if name in COUNTED:
            counts = self._measured.take(self._measured.key == name)
            return _flow([(counts.day, counts.whole)], per=1)
        if name == RESERVES_MOVED.name:
            moved, own = self.account.measured(moved_reserves), [treaty.end_day]
            own += [treaty.takeover_day] if treaty.takeover else []
            moved = moved.take(~np.isin(moved.day, own))
            return _flow([(moved.day, moved.taken_on_cents - moved.given_up_cents)])
        return self._experience(name)

    def _so_far(self, period: TreatyPeriod) -> TreatyPeriod:
        return period.until(self.today)

    def _of_period(self, name: str) -> Input:
        def read(period: TreatyPeriod, number: int) -> Value:
            value = _OF_PERIOD[name](period, self._so_far(period), number)
            return value if isinstance(value, bool) else Fraction(value), OF_PERIOD[name].unit

        return read

    def _reported(self, name: str) -> Input:
        figures = self.account.figures

        def read(period: TreatyPeriod, number: int) -> Value:
            if not number and figures.kinds[name] == "flow" and not figures.rows_for(name, period):
                return Fraction(0), Unit.number
            return figures.value(name, self._so_far(period))

        return read

    @cached_property
    def _measured(self) -> PolicyTotals:
        return self.account.measured(policy_totals)

    def _standing(self, key: str, unit: Unit) -> Input:
        parts, lacking = defaultdict[str, int](int), defaultdict[str, list[str]](list)
        for row in self._measured.take(self._measured.key == key).rows():
            parts[row["period"]] += row["whole"] * PARTS + row["parts"]
            lacking[row["period"]] += filter(None, [row["missing"]])

        def read(period: TreatyPeriod, _: int) -> Value:
            when = period_key(period)
            return Missing(min(lacking[when])) if lacking[when] else Fraction(parts[when], PARTS), unit

        return read

    def _keys(self, treaty: Treaty) -> list[int]:
        return [key for share, key in self.account.programme.share_keys.items() if share.treaty == treaty.code]

    def _on_cessions(self, treaty: Treaty, items: Iterable[int | None] | None = None) -> DatedTotals:
        """With no plans or years, unless a worksheet needs them."""
        totals = self.account.totals
        if is_kept_for(self.account.programme, treaty):
            rows = totals.dated
        else:
            rows = DatedTotals.of(
                totals.posted, from_day=first_days(totals.posted.effective_month), plan="", first_year=0
            )
        rows = rows.take(np.isin(rows.share_key, self._keys(treaty)))
        return rows if items is None else rows.take(np.isin(rows.item, [item for item in items if item]))

    def _on_account(self, treaty: Treaty, items: list[str] | None = None) -> Dated:
        keys = self._keys(treaty)
        lines = [one for one in self.position.lines if one.share_key in keys and (items is None or one.item in items)]
        return _dated((one.effective_day, one.amount_cents) for one in lines)

    def _held(self, treaty: Treaty, items: list[str] | None = None) -> Input | None:
        for hold in self.position.holds:
            if hold.treaty == treaty.code and (items is None or hold.items.intersection(items)):
                why = HeldElsewhere(f"it reads what {hold.what} of {hold.treaty} posts, and that cannot be worked out")
                return lambda _, __: (why, Unit.money)
        return None

    def _experience(self, name: str) -> Input:
        account, posted = self.account, postings(self.account)
        pending = posted.outstanding.take(np.isin(posted.outstanding.share_key, account.share_keys))
        parts = [(pending.day, pending.outstanding_cents)] if name in ("claims", "outstanding") else []
        if name != "outstanding":
            family = Family.benefits if name == "claims" else Family[name]
            rows = self._on_cessions(account.treaty, posted.items.numbers(family))
            parts.append((rows.from_day, rows.amount_cents * (1 if name == "premiums" else -1)))
        for key in account.share_keys if name == "allowances" else ():
            sliding = sliding_allowances(account, posted, key)
            parts.append(_dated((period.last_day, -line.amount_cents) for period, line in sliding))
        return _flow(parts)

    def _total(self, call: Lookup, reading: Reading) -> Input:
        treaty, items, test = self.account.treaty, items_in(call), test_in(call)
        own = self.account.programme.items_of(treaty.code)
        rows = self._on_cessions(treaty, (own.named(item).number for item in items))
        if test:
            company = self.account.programme.company
            benefit = benefits(company, plan_numbers(company, rows.plan))
            columns = {"plan": rows.plan, "benefit": benefit, "first_year": rows.first_year == 1}
            passes, missing = reading.formula.evaluate(lambda name: Result(columns[name]), len(rows), part=test)
            if missing is not None:
                return lambda _, __: (Missing(f"the test in {call.key} divides by zero"), Unit.money)
            rows = rows.take(np.broadcast_to(passes, len(rows)))
        return self._held(treaty, items) or _flow([(rows.from_day, rows.amount_cents), self._on_account(treaty, items)])

    def _net(self, call: Lookup) -> Input:
        other = self.account.programme.treaty(texts_in(call)[0])
        assert other
        rows, since = self._on_cessions(other), self.account.treaty.takeover_day
        return self._held(other) or _flow([(rows.from_day, rows.amount_cents), self._on_account(other)], since=since)


def _dated(pairs: Iterable[tuple[int, int]]) -> Dated:
    days, amounts = np.array(list(pairs), np.int64).reshape(-1, 2).T
    return days, amounts


def _flow(parts: list[Dated], per: int = 100, since: int = DAWN) -> Input:
    """The first period also takes what is dated before it, back to `since`."""
    days, amounts = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    order = np.argsort(days, kind="stable")
    days, running = days[order], [0, *np.cumsum(amounts[order]).tolist()]

    def read(period: TreatyPeriod, number: int) -> Value:
        low, high = days.searchsorted([since if number == 1 else period.first_day, period.takes_to + 1]).tolist()
        return Fraction(running[high] - running[low] if number else 0, per), Unit.money if per > 1 else Unit.number

    return read
