"""What one policy was owed, and why, on one set of terms and records."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from treatybook.books.explain.figures import Step, total
from treatybook.books.explain.origins import CessionSteps
from treatybook.books.explain.sources import Sources
from treatybook.books.explain.subject import Subject, one_row
from treatybook.core.items import Family
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import money
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.pricing.charges import Billing
from treatybook.rules.pricing.claims import Deaths
from treatybook.rules.pricing.lines import OwedLines
from treatybook.rules.pricing.position import Position, position
from treatybook.rules.pricing.schedule import Window
from treatybook.terms.catalogue import numbers_due
from treatybook.terms.clause import Charge, Due
from treatybook.terms.pool import OUTSIDE

Key = tuple[int, int, int]  # share key, effective day and item


class _Part(NamedTuple):
    billing: Billing
    charge: Charge
    row: int
    cents: int


class PolicyPosition:
    """`days` are the first and last that will be asked about. There is no `subject` if the policy is not booked."""

    shows_outside = False  # whether a share that is administered outside is owed what it would have been

    def __init__(
        self, book: Portfolio, policy_key: int, days: tuple[int, int], sources: Sources, last_source: int
    ) -> None:
        self._ours = ours = book.policies.policy_key == policy_key
        self.book, self._window = book, Window(np.where(ours, days[0], NEVER), days[1])
        self.subject = Subject(book, int(ours.argmax()), sources, last_source) if ours.any() else None

    @cached_property
    def position(self) -> Position:
        return position(self.book, self._window)

    @cached_property
    def owed(self) -> Counter[Key]:
        amounts: Counter[Key] = Counter()
        lines = self.subject.own(self.position.lines) if self.subject else OwedLines.none()
        for line in (lines if self.shows_outside else self.book.programme.inside(lines)).rows():
            amounts[line["share_key"], line["effective_day"], line["item"]] += line["amount_cents"]
        return amounts

    def steps(self, key: Key) -> list[Step]:
        """The last one gives what is owed."""
        parts = self._parts.get(key, [])
        if key[0] in self.book.programme.outside_keys and not self.shows_outside:
            return [Step("Owed", "0.00", f"the share is {OUTSIDE}")]
        if not parts or self.subject is None:
            return [self._nothing(key)]
        steps = [
            step for part in parts for step in self._told(self.subject, part.billing, part.row).of_charge(part.charge)
        ]
        if len(parts) > 1:
            formula = total(*(part.cents for part in parts))
            steps.append(Step("Together", money(self.owed[key]), "the new part less the old", formula))
        return steps

    def _told(self, subject: Subject, billing: Billing, row: int) -> CessionSteps:
        return CessionSteps(subject, billing, row)

    def outstanding(self, share_keys: list[int] | None = None) -> Iterator[Step]:
        """What each reinsurer, or each of some, will owe on a claim that is still pending."""
        subject = self.subject
        if subject is None or subject.policy["death_day"] == NEVER:
            return
        for billing in (one for one in self.position.billings if one.due is Due.death):
            assert isinstance(billing.dates, Deaths)
            pending = (billing.dates.status == "pending") & (billing.dates.row == subject.row) & billing.is_priced
            pending &= share_keys is None or np.isin(billing.dates.share_key, share_keys)
            for row in np.flatnonzero(pending).tolist():
                share = " ".join(self.book.programme.shares[billing.dates.share_key[row]])
                share += f" ({OUTSIDE})" * (billing.dates.share_key[row] in self.book.programme.outside_keys)
                yield from self._told(subject, billing, row).outstanding(f"Outstanding, {share}")

    def _nothing(self, key: Key) -> Step:
        subject, (share_key, day, _) = self.subject, key
        if subject is None:
            return Step("Owed", "0.00", "the policy is withdrawn")
        programme = self.book.programme
        if share_key in programme.void_keys:
            return Step(
                "Owed", "0.00", "the treaty is void", source=subject.treaty_file(programme.shares[share_key].treaty)
            )
        if step := _by_disability(subject, key):
            return step
        if key[2] in numbers_due(programme.items, Due.disability):
            subject = subject.base
        if subject.policy["end_day"] <= day and key[2] not in numbers_due(programme.items, Due.death):
            return Step("Owed", "0.00", f"cover ended on {subject.ending()}", source=subject.ending_source())
        if treaty := programme.treaty(programme.shares[share_key].treaty):
            source = subject.treaty_file(treaty.code)
            if treaty.end_day <= day:
                return Step("Owed", "0.00", f"the treaty was terminated on {as_date(treaty.end_day)}", source=source)
            if not treaty.bills_premiums and programme.items.numbered(key[2]).family is not Family.benefits:
                return Step("Owed", "0.00", "the treaty bills no premiums on cessions", source=source)
        on_base = subject.policy["benefit"] == "waiver" or subject is not self.subject
        subject = subject.base if on_base else subject
        ceded = any((subject.own(block.on(day)).share_key == share_key).any() for block in self.book.blocks)
        unceded = f"{'none of the base coverage' if on_base else 'nothing'} is ceded to this reinsurer"
        why = "on these records and terms the item does not arise" if ceded else unceded
        return Step("Owed", "0.00", f"{why} on that day")

    @cached_property
    def _parts(self) -> dict[Key, list[_Part]]:
        parts, items = defaultdict(list), self.book.programme.items
        for billing in self.position.billings:
            dates = billing.dates
            for charge in billing.charges:
                amounts = billing.amounts(charge)
                for row in np.flatnonzero((amounts != 0) & self._ours[dates.row]).tolist():
                    key = int(dates.share_key[row]), int(dates.day[row]), items.number_of(charge.item)
                    parts[key].append(_Part(billing, charge, row, int(amounts[row])))
        return parts


def _by_disability(subject: Subject, key: Key) -> Step | None:
    """A waiver's premium is not owed during a disability, nor its claim outside one."""
    (_, day, item), found, items = key, subject.book.waived.disabilities, subject.book.programme.items
    found = found.take((found.base == subject.base.row) & (found.from_day <= day) & (day < found.to_day))
    if len(found) and item in numbers_due(items, Due.waiver):
        running = one_row(found, 0)
        why = f"premiums are waived from {as_date(running['from_day'])}"
        return Step("Owed", "0.00", why, source=subject.sources.of(running))
    if not len(found) and item in numbers_due(items, Due.disability) and day < subject.base.policy["end_day"]:
        return Step("Owed", "0.00", "no disability is running on that day")
    return None
