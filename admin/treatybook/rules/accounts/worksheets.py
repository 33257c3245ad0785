"""Worksheets in the account: every period worked again from the first, and the posted lines divided among the pool."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import cast

from treatybook.core.money import round_cents
from treatybook.core.text import money
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas.evaluate import Effort, Missing, Result
from treatybook.formulas.figures import Unit
from treatybook.formulas.own import formula_of
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term, Unworkable
from treatybook.rules.accounts.in_force import policy_totals, reads_moves, reads_policies
from treatybook.rules.accounts.measures import Measure
from treatybook.rules.accounts.moved_reserves import moved_reserves
from treatybook.rules.accounts.restatement import Restatements
from treatybook.rules.accounts.worksheet_inputs import HeldElsewhere, Input, Inputs, Value
from treatybook.rules.accounts.worksheet_values import as_stored, cents_as_stored, working
from treatybook.terms.base import MAX_AMOUNT
from treatybook.terms.clauses.settlement import WORKSHEET_INTEREST
from treatybook.terms.treaty import Treaty
from treatybook.terms.worksheet import Line, Worksheet
from treatybook.terms.worksheet_reads import Reading, previous_of, readings

_LARGEST = 10**24
_ZERO = Fraction(0)
# Stands for a line that has failed, so that only the first cause is told.
_EARLIER = Missing("an earlier line has no value")


@dataclass
class _Period:
    """One period's values as stored. A name may be both: a line hides a figure from the lines below it."""

    lines: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    cents: dict[str, int] = field(default_factory=dict)  # of the lines of money


class _Chain:
    """One worksheet, period after period."""

    def __init__(self, account: Account, inputs: Inputs, number: int, effort: Effort) -> None:
        self.account, self.inputs, self.number, self.effort = account, inputs, number, effort
        self.sheet = sheet = account.treaty.worksheets[number]
        self.before = {one.name: (Result(Fraction(one.first_previous)), "") for one in sheet.lines}
        self.faults: dict[str, tuple[Missing, str]] = {}
        self.lines: list[AccountLine] = []
        self.final: list[tuple[Worksheet, TreatyPeriod, str]] = []  # each with the reference of its lines
        self.rows: list[dict[str, int | str]] = []
        self._editions: dict[int, tuple[dict[str, tuple[Input, bool]], dict[str, Line]]] = {}

    def _reads(self, sheet: Worksheet) -> tuple[dict[str, tuple[Input, bool]], dict[str, Line]]:
        """By key: each input, and whether it is the previous period's; and the lines whose PREVIOUS is read."""
        if id(sheet) not in self._editions:
            distinct: dict[str, Reading] = {}
            for one in readings(sheet):
                distinct[f"PREVIOUS({one.operand.key})" if one.is_previous else one.operand.key] = one
            lines = {line.name: line for line in sheet.lines}
            operands = (one for line in sheet.lines for one in formula_of(line.formula).operands.values())
            carried = {
                one.key: lines[inner.key] for one in operands if (inner := previous_of(one)) and inner.key in lines
            }
            inputs = {key: (self.inputs.of(one), one.is_previous) for key, one in distinct.items()}
            self._editions[id(sheet)] = inputs, carried
        return self._editions[id(sheet)]

    def run(self) -> None:
        account, treaty = self.account, self.account.treaty
        periods = account.periods(self.sheet)
        for number, period in enumerate(periods, 1):
            sheet = account.terms_on(period.first_day).worksheets[self.number]
            earlier = periods[number - 2] if number > 1 else period.before(sheet.period)
            is_due = treaty.is_due(period, account.context.last_day)
            # A delay can date a short last period's lines on the same day as those of the one before.
            reference = period.name if period.due_day == earlier.due_day else ""
            stored = self._work(sheet, period, earlier, number, is_due)
            if is_due:
                self._post(sheet, period, reference, stored)
                self.final.append((sheet, period, reference))
            if Effort.WHY in self.faults:
                return
            self.rows.append(
                {
                    "treaty": treaty.code,
                    "worksheet": sheet.name,
                    "first_day": period.first_day,
                    "last_day": period.last_day,
                    "period": period.name,
                    "due_day": period.due_day,
                    "status": "final" if is_due else "provisional",
                    "lines": json.dumps(stored.lines, ensure_ascii=False),
                    "inputs": json.dumps(stored.inputs, ensure_ascii=False),
                }
            )

    def _work(
        self, sheet: Worksheet, period: TreatyPeriod, earlier: TreatyPeriod, number: int, is_due: bool
    ) -> _Period:
        (inputs, carried), stored, known = self._reads(sheet), _Period(), dict[str, Result]()
        for key, (read, is_previous) in inputs.items():
            known[key] = _noted(read(earlier, number - 1) if is_previous else read(period, number), key, stored.inputs)
        for key, line in carried.items():
            known[key], text = self.before[line.name]
            if known[key].missing is None:
                stored.inputs[key] = text or as_stored(known[key].value, line.shown_as)
        for line in sheet.lines:
            value = self._value(line, known, period, is_due)
            if line.unit == "money" and value is not _EARLIER:
                assert isinstance(value, Fraction)
                cents = stored.cents[line.name] = round_cents(value, 100)
                known[line.name], stored.lines[line.name] = Result(Fraction(cents, 100)), cents_as_stored(cents)
            else:
                known[line.name] = _noted((value, line.shown_as), line.name, stored.lines)
            self.before[line.name] = known[line.name], stored.lines.get(line.name, "")
        return stored

    def _value(self, line: Line, known: dict[str, Result], period: TreatyPeriod, is_due: bool) -> Fraction | Missing:
        formula = formula_of(line.formula)
        value, missing = formula.evaluate(known.__getitem__, 1, self.effort)
        if missing is None:
            numerator, denominator = value.as_integer_ratio()
            if abs(numerator) <= (MAX_AMOUNT if line.paid_by else _LARGEST) * denominator:
                return cast(Fraction, value)
            missing = Missing("its value is too large to be real")
        if is_due:
            causes = [missing]

            def read(key: str) -> Result:
                causes.append(known[key].missing)
                return known[key]

            # Again, to name every figure that it lacks and not just the first.
            formula.evaluate(read, 1, self.effort)
            lacking = {id(one.missing) for one in known.values()}
            for why in (why for why in causes if why and why is not _EARLIER):
                same = why if id(why) in lacking or why == Effort.WHY else f"{line.name}: {why}"
                when = "" if isinstance(why, HeldElsewhere) else f", for {period}"
                self.faults.setdefault(same, (why, f"line {line.name}{when}"))
        return _EARLIER

    def _post(self, sheet: Worksheet, period: TreatyPeriod, reference: str, stored: _Period) -> None:
        pool = self.account.shares_on(period.last_day)
        for line in (line for line in sheet.lines if line.paid_by and line.name in stored.cents):
            cents = stored.cents[line.name]
            for key, part in self.account.divided(cents * line.sign, period.last_day).items():
                share = f" This reinsurer has {pool[key]}% of {money(abs(cents))}." if len(pool) > 1 else ""
                note = partial(_told, sheet.name, line, period, stored, share)
                self.lines.append(AccountLine(key, period.due_day, line.name, reference, part, note))

    def gaps(self) -> Iterator[tuple[str, str]]:
        """The flows that seem to lack a month, in the periods that this close is the first to settle."""
        account = self.account
        flows = {one.operand.key for one in readings(self.sheet)} & account.figures.flows
        for place, (_, period, _) in enumerate(self.final):
            for name in sorted(flows) if not account.treaty.is_due(period, account.context.first_day - 1) else ():
                if months := account.figures.months_skipped(name, period, self.final[place - 1][1] if place else None):
                    told = f"The flow {name} comes month by month, and has no row for {', '.join(map(str, months))}."
                    yield account.treaty.code, f'{told} "{self.sheet.name}" for {period} was settled without it.'

    def interest(self) -> Iterator[AccountLine]:
        """On the net of each period's lines, with any that a corrected treaty has renamed or no longer posts."""
        account, name, owed = self.account, self.sheet.name, Counter[tuple[int, int, str]]()
        items = [item.name for item in account.programme.items_of(account.treaty.code) if item.worksheet == name]
        restatements = Restatements(account, account.calendar, items, WORKSHEET_INTEREST)
        for line in self.lines:
            owed[line.share_key, line.effective_day, line.reference] += line.amount_cents
        for key in map(account.key_of, account.treaty.reinsurer_codes()):
            for sheet, period, reference in self.final:
                net = AccountLine(key, period.due_day, "", reference, owed[key, period.due_day, reference])
                what = f"{name}, {period}"
                yield from restatements.interest(sheet.restatement_interest_pct, period, net, what, reference=what)


def _is_of(worksheet: str, line: AccountLine) -> bool:
    """All the worksheets post their interest as one item, and its reference says whose it is."""
    return line.item != WORKSHEET_INTEREST.name or line.reference.rpartition(", ")[0] == worksheet


def _noted(read: Value, key: str, stored: dict[str, str]) -> Result:
    value, unit = read
    if isinstance(value, Missing):
        return Result(False if unit is Unit.test else _ZERO, value)
    stored[key] = as_stored(value, unit)
    return Result(value)


def _told(sheet: str, line: Line, period: TreatyPeriod, stored: _Period, share: str) -> str:
    above = list(stored.lines)[: list(stored.lines).index(line.name)]
    rule, values = working(line.formula, stored.inputs | {name: stored.lines[name] for name in above})
    cents = stored.cents[line.name]
    how = "" if money(cents) in (values, f"{values}.00") else f" = {values}"
    how += f" ({rule})" * (rule != values)
    payer = f", owed by the {'company' if cents * line.sign > 0 else 'reinsurer'}" * bool(cents)
    where = ", ".join(filter(None, [sheet * (sheet != line.title), line.clause]))
    return f"{line.title}, for {period}{f' ({where})' * bool(where)}: {money(cents)}{how}{payer}.{share}"


def _add(after_profit: bool, position: AccountPosition, account: Account) -> None:
    treaty, effort = account.treaty, Effort()
    split = treaty.worksheets_before_profit()
    for number in range(split, len(treaty.worksheets)) if after_profit else range(split):
        name, items = treaty.worksheets[number].name, [*treaty.worksheet_items(number), WORKSHEET_INTEREST]
        with position.holding(account, "worksheets", items, name, partial(_is_of, name)):
            chain = _Chain(account, Inputs(account, position), number, effort)
            chain.run()
            if chain.faults:
                raise Unworkable(*chain.faults.values())
            position.lines += [*chain.lines, *chain.interest()]
            position.worksheets += chain.rows
            position.gaps += chain.gaps()


def _measures(treaty: Treaty) -> Iterator[Measure]:
    if reads_policies(treaty):
        yield policy_totals
    if reads_moves(treaty):
        yield moved_reserves


BEFORE_PROFIT = Term("worksheets", partial(_add, False), _measures)
AFTER_PROFIT = Term("worksheets", partial(_add, True))
