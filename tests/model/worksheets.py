"""Worksheets. Money is in currency units until a line is posted."""

import ast
from contextlib import suppress
from datetime import date
from fractions import Fraction
from functools import partial

from tests.model.arithmetic import DAY, add_months, rounded
from tests.model.charges import in_sum
from tests.model.forms import year_of
from tests.model.formulas import parsed, to_places, worked
from tests.model.known import divided, new_policies, policy_reserve
from tests.model.periods import MONTHS, Period, months_between, periods
from tests.model.profit import on_cessions, sliding_allowances
from tests.model.transfers import moved, net


def _passes(test, treaty, policy, plan, day):
    """Whether a ledger line passes the test in a TOTAL."""
    amended = treaty.for_policy(policy.base if policy.benefit == "waiver" else policy, day)
    year = year_of(policy, amended, day)[0]
    return worked(test, {"plan": plan, "benefit": policy.benefit, "first_year": year == 1}.get)


def _issue_days(placed, code):
    return [policy.issued for policy in new_policies(placed, code)]


def _death_days(placed, code):
    """One for each policy and life."""
    dead = [one.policy for life in placed for one in life if one.policy.is_claim and one.under(code, one.policy.ends)]
    return {(policy.id[0], frozenset(policy.life_ids)): policy.ends for policy in dead}.values()


class Worked:
    """One period of a worksheet, as far as the close has got. `lines` has those that could be worked."""

    def __init__(self, known, treaty, period, previous):
        self.known, self.treaty, self.period, self.previous, self.lines = known, treaty, period, previous, {}
        self.day = min(period.last, known.until)

    def work(self, lines):
        for line in lines:
            with suppress(*() if self.is_final else (LookupError, ZeroDivisionError)):
                value = worked(parsed(line["formula"]), self.name, self.function)
                self.lines[line["name"]] = to_places(value, 2) if line.get("unit", "money") == "money" else value

    @property
    def is_final(self):
        return self.period.is_settled(self.known.until, self.treaty.has_cessions)

    def in_force(self):
        return self.known.in_force(self.treaty.code, self.day)

    def total(self, code, items, **which):
        """The first period also takes what is dated before it."""
        first, last = date.min if self.period.number == 1 else self.period.first, self.period.takes_to
        return Fraction(self.known.total(code, items, first, last, **which) if self.period.number else 0, 100)

    def count(self, days_of):
        """Of what happened before the accounts, only the news since the opening position counts, at their start."""
        first, last, known = self.period.first, self.period.last, self.known
        now, opening = (
            sum(first <= max(day, known.start) <= last for day in days_of(placed, self.treaty.code))
            for placed in (known.now, known.opening)
        )
        return now - opening

    def figure(self, word):
        flows_to = self.period.takes_to if self.day == self.period.last else self.day
        return self.known.figures.value(self.treaty.file, word, self.period.first, self.day, flows_to)

    def name(self, word):
        period, code = self.period, self.treaty.code
        if word in self.lines:
            return self.lines[word]
        if word in self.treaty.file.get("figures", ()):
            return self.figure(word)
        if word in ("policies", "ceded", "at_risk", "reserves"):
            return self._of_in_force(word)
        return {
            "premiums": lambda: self.total(code, on_cessions(self.treaty, "premiums")),
            "claims": lambda: -self.total(code, on_cessions(self.treaty, "benefits")),
            "outstanding": lambda: -self.total(code, {"outstanding"}),
            "allowances": self._allowances,
            "reserves_moved": self._reserves_moved,
            "new_policies": lambda: self.count(_issue_days),
            "deaths": lambda: self.count(_death_days),
            "period_start": lambda: period.first,
            "period_end": lambda: period.last,
            "days": lambda: (self.day - period.first).days + 1,
            "months": lambda: months_between(period.first, self.day),
            "period_number": lambda: period.number,
            "is_last": lambda: period.is_last,
        }[word]()

    def _reserves_moved(self):
        """The treaty's own takeover and termination are in the reserves at its two ends."""
        came = moved(self.known, self.treaty, None, self.period.first, self.day) if self.period.number else []
        return Fraction(net(one for one in came if one.day != self.treaty.starts or one.day < self.known.start), 100)

    def _allowances(self):
        """A sliding allowance counts by the end of its own period, however much later it is posted."""
        slid = sliding_allowances(self.known, self.treaty)
        ours = sum(amount for _, one, amount in slid if self.period.first <= one.last <= self.period.last)
        return -self.total(self.treaty.code, on_cessions(self.treaty, "allowances")) - Fraction(ours, 100)

    def _of_in_force(self, word):
        day, policies = self.day, self.in_force()
        cessions = [(placement, one) for placement, ours in policies for one in ours]
        if word == "reserves":
            return Fraction(sum(policy_reserve(placement, one, day) for placement, one in cessions), 100)
        if word == "policies":
            return len({placement.policy.id[0] for placement, _ in policies})
        return Fraction(sum(getattr(one, word) for _, one in cessions), 100)

    def function(self, word, *arguments):
        if word == "PREVIOUS":
            return worked(arguments[0], self.previous.name, self.previous.function)
        if word == "SUM":
            return sum(in_sum(arguments[0], *one, self.period, self.day) for one in self.in_force())
        texts = [one.value for one in arguments if isinstance(one, ast.Constant)]
        if word == "NET":
            return self.total(texts[0], self.known.items(texts[0]), since=self.treaty.starts)
        test = partial(_passes, arguments[-1], self.treaty) if len(texts) < len(arguments) else None
        return self.total(self.treaty.code, texts, test=test)


class Before(Worked):
    """What PREVIOUS reads in the first period."""

    def __init__(self, known, treaty, sheet, start):
        first = add_months(start, -MONTHS[sheet["period"]])
        super().__init__(known, treaty, Period(0, first, start - DAY, False, 0, start - DAY), None)
        self.lines = {line["name"]: line.get("opening", 0) for line in sheet["lines"]}

    def in_force(self):
        """What is taken over is valued as on the eve, as the start of any other period is."""
        day, code = self.day + DAY, self.treaty.code
        if self.treaty.starts != day:
            return super().in_force()
        taken = [one for one, _ in self.known.in_force(code, day) if one.policy.issued < day]
        return [(one, [c for c in one.cessions_on(day, valued_on=self.day) if c.treaty.code == code]) for one in taken]

    def figure(self, word):
        with suppress(*(LookupError,) if self.treaty.file["figures"][word] == "flow" else ()):
            return super().figure(word)
        return 0


def worked_periods(known, treaty, number):
    """Each period of one of a treaty's worksheets, with its lines to post as (reinsurer, item, day, amount)."""
    sheet, previous = treaty.file["worksheets"][number], None
    for period in periods(treaty.file, sheet, known.start, known.until, whole=False):
        one = Worked(known, treaty, period, previous or Before(known, treaty, sheet, period.first))
        lines, posted = treaty.on(period.first).file["worksheets"][number]["lines"], []
        one.work(lines)
        for line in lines if one.is_final else ():
            if sign := {"company": 1, "reinsurer": -1}.get(line.get("paid_by")):
                parts = divided(sign * rounded(one.lines[line["name"]] * 100), treaty.on(period.last).shares)
                posted += [(reinsurer, line["name"], period.posted_on, part) for reinsurer, part in parts.items()]
        yield one, posted
        previous = one
