"""What a treaty's cover and charges must agree with in its company's other terms."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import combinations, pairwise
from typing import NamedTuple

from treatybook.core.periods import DAWN, NEVER, as_date
from treatybook.core.problems import Problem
from treatybook.formulas.own import formula_of
from treatybook.formulas.syntax import FormulaError, Lookup
from treatybook.terms.catalogue import BUILT_IN_ITEMS
from treatybook.terms.clauses.cover import Cover
from treatybook.terms.company import Company
from treatybook.terms.journal import NOT_ITEMS
from treatybook.terms.treaty import Treaty


def _problem(key: str, value: object, message: str, remedy: str) -> Problem:
    return Problem(message, remedy, column=key, value=str(value), kind="terms")


def sharing_problems(company: Company, treaty: Treaty, others: Collection[Treaty]) -> Iterator[Problem]:
    if not treaty.is_proportional:
        return
    others = [one for one in others if one.code != treaty.code]
    covered = {benefit for _, cover in treaty.covers() for benefit in cover.benefits}
    for benefit in sorted(covered - company.retained_benefits):
        remedy = f'Add a row with benefits = ["{benefit}"] to the company\'s file. Its amount may be 0.'
        yield _problem("cover.benefits", benefit, f"is in no [[retention]] row of {company.code}", remedy)
    for taker in (one for one in _takers(treaty) if one.cover.part_pct):
        peers = [peer for peer in _beside(treaty, others) if peer.cover.part_pct and peer.code < treaty.code]
        if together := _too_much([taker], peers):
            parts = ", ".join(f"{one.cover.part_pct}% in {one.code}" for one in together)
            message = f"makes more than 100% of a policy that fits all of these: {parts}"
            yield _problem("cover.part_pct", taker.cover.part_pct, message, "Lower a part, or narrow a cover.")
    yield from _unread_setback(treaty)
    yield from _charge_names(treaty, others)


def sharing_doubts(treaties: Collection[Treaty]) -> Iterator[tuple[str, Problem]]:
    """Treaties that look meant to share each policy, and would take in turn. Each comes with the later one's code."""
    ordered = sorted(treaties, key=lambda treaty: treaty.order)
    sharing = Counter(one.header.priority for one in ordered if any(cover.part_pct for _, cover in one.covers()))
    for first, second in combinations(ordered, 2):
        priorities = first.header.priority, second.header.priority
        covers = [(a.cover, b.cover) for a in _takers(first) for b in _takers(second) if a.meets(b)]
        if priorities[0] == priorities[1] and any(_in_turn(*pair) for pair in covers):
            message = f"is also that of {first.code}, but the two do not stand side by side"
            remedy = "If they share each policy, give each a part_pct. If not, give them different priorities."
        elif all(sharing[one] == 1 for one in priorities) and any(a.part_pct and b.part_pct for a, b in covers):
            message = f"is not that of {first.code}, though each has a part_pct"
            remedy = "If they share each policy, give them one priority."
        else:
            continue
        message += f", so {second.code} takes only from what {first.code} leaves"
        yield second.code, _problem("treaty.priority", priorities[1], message, remedy)


def _in_turn(first: Cover, second: Cover) -> bool:
    if first.part_pct or second.part_pct:
        return not (first.part_pct and second.part_pct)
    return first.method == second.method and first.method in ("surplus", "first_dollar")


class _Taker(NamedTuple):
    """An automatic cover, with its conditions narrowed to the policies that are issued under it."""

    code: str
    cover: Cover
    days: tuple[int, int]  # from its takeover up to its termination

    def meets(self, other: "_Taker") -> bool:
        """For certain: one `when` may be written to exclude the other."""
        may_differ = self.cover.when and other.cover.when and self.cover.when != other.cover.when
        at_once = self.days[0] < other.days[1] and other.days[0] < self.days[1]
        return at_once and self.cover.overlaps(other.cover) and not may_differ


def _takers(treaty: Treaty) -> Iterator[_Taker]:
    for (since, cover), (until, _) in pairwise([*treaty.covers(), (NEVER, treaty.cover)]):
        first = max(cover.issued_from or date.min, as_date(since) if since > DAWN else date.min)
        last = min(cover.issued_to or date.max, as_date(until - 1) if until < NEVER else date.max)
        if cover.is_automatic and first <= last:
            narrowed = cover.model_copy(update={"issued_from": first, "issued_to": last})
            yield _Taker(treaty.code, narrowed, (treaty.takeover_day, treaty.end_day))


def _beside(treaty: Treaty, others: Collection[Treaty]) -> Iterator[_Taker]:
    return (taker for one in others if one.header.priority == treaty.header.priority for taker in _takers(one))


def _too_much(chosen: list[_Taker], rest: list[_Taker]) -> list[_Taker]:
    """Some that one policy could fit, and whose parts total more than 100; empty if there are none."""

    def total(takers: list[_Taker]) -> Decimal:
        return sum((one.cover.part_pct or Decimal(0) for one in takers), Decimal(0))

    if total(chosen) > 100:
        return chosen
    rest = [one for one in rest if one.meets(chosen[-1])]
    for place, one in enumerate(rest if total([*chosen, *rest]) > 100 else ()):
        if found := _too_much([*chosen, one], rest[place + 1 :]):
            return found
    return []


def _unread_setback(treaty: Treaty) -> Iterator[Problem]:
    for terms in (edition.premium for edition in treaty.editions()):
        with suppress(FormulaError):
            calls = formula_of(terms.rate).operands.values() if terms.rate and terms.setback_years else None
            if calls is not None and not any(isinstance(one, Lookup) and not one.arguments[1:] for one in calls):
                message = "has setback_years, which applies only to a TABLE that is given no age, and rate has none"
                yield Problem(
                    message, "Remove it, and set the age back in the formula.", column="premium", kind="terms"
                )
                return


def _charge_names(treaty: Treaty, others: Collection[Treaty]) -> Iterator[Problem]:
    """The company's books have one item for each name."""
    posted = {item.name: one.code for one in (*others, treaty) for item in one.worksheet_items()}
    for charge in {one.name: one for one in treaty.own_charges()}.values():
        name, rename = charge.name, f"Rename the charge, such as to {charge.name}_due. Its label may stay."
        if name in BUILT_IN_ITEMS or name in (*NOT_ITEMS, "net"):
            yield _problem("charges.name", name, "is a name that the ledger already has for something else", rename)
        elif name in posted:
            yield _problem("charges.name", name, f"is also a line that a worksheet of {posted[name]} posts", rename)
        for other in (one for one in others if one.code < treaty.code):
            if any(
                one.name == name and (one.family, one.due) != (charge.family, charge.due) for one in other.own_charges()
            ):
                yield _problem("charges.name", name, f"has another family or due in treaty {other.code}", rename)
