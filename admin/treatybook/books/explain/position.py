"""What one policy was owed, and why, on one set of terms and records."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from treatybook.books.explain.figures import Step, total
from treatybook.books.explain.formulas import Charge, Part, benefit_part, claim_part, death_steps, fee_part
from treatybook.books.explain.sources import Sources
from treatybook.books.explain.subject import Subject
from treatybook.core.codes import CLAIM_ITEMS, Item
from treatybook.core.columns import Columns
from treatybook.core.periods import NEVER
from treatybook.core.text import money
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.pricing.lookup import MissingRate
from treatybook.rules.pricing.position import Position, Working, position
from treatybook.rules.pricing.premiums import INSTALMENT_ITEMS, fee_lines
from treatybook.rules.pricing.rates import yrt_rates
from treatybook.rules.pricing.schedule import Window

Key = tuple[int, int, int]  # share key, effective day and item


class PolicyPosition:
    """`days` are the first and last that will be asked about. There is no `subject` if the policy is not booked."""

    def __init__(
        self, book: Portfolio, policy_key: int, days: tuple[int, int], sources: Sources, last_source: int
    ) -> None:
        ours = book.policies.policy_key == policy_key
        self.book, self._window = book, Window(np.where(ours, days[0], NEVER), days[1])
        self.subject = Subject(book, int(ours.argmax()), sources, last_source) if ours.any() else None

    @cached_property
    def _position(self) -> Position:
        return position(self.book, self._window)

    @cached_property
    def owed(self) -> Counter[Key]:
        amounts: Counter[Key] = Counter()
        for line in self.subject.own(self._position.lines).rows() if self.subject else ():
            amounts[line["share_key"], line["effective_day"], line["item"]] += line["amount_cents"]
        return amounts

    def steps(self, key: Key) -> list[Step]:
        """The last one gives what is owed."""
        parts = [part() for part in self._parts.get(key, ())]
        if not parts:
            return [self._nothing(key)]
        steps = [step for _, part in parts for step in part]
        if len(parts) > 1:
            formula = total(*(amount for amount, _ in parts))
            steps.append(Step("Together", money(self.owed[key]), "the new part less the old", formula))
        return steps

    def outstanding(self) -> Iterator[Step]:
        """What each reinsurer will owe on a claim that is still pending."""
        subject = self.subject
        if subject is None or subject.policy["death_day"] == NEVER:
            return
        for working in self._position.workings:
            for claim in subject.own(working.recoveries).rows():
                if claim["status"] == "pending" and not claim["missing_rate"]:
                    share = " ".join(self.book.programme.shares[claim["share_key"]])
                    yield from death_steps(subject, working.block, claim)
                    yield Step(f"Outstanding, {share}", money(claim["outstanding_cents"]), "the amount at risk")

    def _nothing(self, key: Key) -> Step:
        subject, (share_key, day, _) = self.subject, key
        if subject is None:
            return Step("Owed", "0.00", "the policy is withdrawn")
        if subject.policy["end_day"] <= day and key[2] not in CLAIM_ITEMS:
            return Step("Owed", "0.00", f"cover ended on {subject.ending()}", source=subject.ending_source())
        ceded = any((subject.own(block.on(day)).share_key == share_key).any() for block in self.book.blocks)
        why = "on these records and terms the item does not arise" if ceded else "nothing is ceded to this reinsurer"
        return Step("Owed", "0.00", f"{why} on that day")

    @cached_property
    def _parts(self) -> dict[Key, list[Callable[[], Part]]]:
        parts = defaultdict(list)
        for working in self._position.workings if self.subject else ():
            for key, part in self._parts_of(working):
                parts[key].append(part)
        return parts

    def _parts_of(self, working: Working) -> Iterator[tuple[Key, Callable[[], Part]]]:
        subject, block = self.subject, working.block
        assert subject is not None
        for rows, items, times in (
            (working.instalments, INSTALMENT_ITEMS, block.treaty.premium.instalments),
            (working.ceding_commissions, (Item.ceding_commission,), 1),
        ):
            for charge in _charges(subject, block, rows, times) if rows else ():
                due = charge.due
                yield from (
                    ((due["share_key"], due["day"], one), partial(charge.part, one)) for one in items if due[one.name]
                )
        for lines in fee_lines(self.book, block, self._window):
            for line in subject.own(lines).rows():
                yield (
                    (line["share_key"], line["effective_day"], Item.policy_fee),
                    partial(fee_part, subject, block, line),
                )
        for claim in subject.own(working.recoveries).rows():
            for item in (item for item in CLAIM_ITEMS if claim[item.name] and not claim["missing_rate"]):
                yield (claim["share_key"], claim["day"], item), partial(claim_part, subject, block, claim, item)
        for shared in subject.own(working.shared_benefits).rows() if working.shared_benefits else ():
            yield (shared["share_key"], shared["day"], shared["item"]), partial(benefit_part, subject, block, shared)


def _charges(subject: Subject, block: CessionBlock, rows: Columns, times: int) -> Iterator[Charge]:
    rows = subject.own(rows.take(~rows.missing_rate.astype(bool)))
    rates = None if block.treaty.is_coinsurance or not len(rows) else yrt_rates(subject.book, block, rows)
    for place, due in enumerate(rows.rows()):
        rate = rates.at(place) if rates else None
        assert not isinstance(rate, MissingRate)
        yield Charge(subject, block, due, rate, times)
