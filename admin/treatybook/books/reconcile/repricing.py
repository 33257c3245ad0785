"""What our figure for a policy would be if we made one of the usual mistakes, by the real rules."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from treatybook.core.columns import BLANK, Array, texts
from treatybook.core.dates import add_months
from treatybook.core.periods import NEVER
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.history import own_fields
from treatybook.terms.base import Schedule

_UNRATED = {"per_table_pct": Decimal(0), "table_factors_pct": None, "rated": None}
_NO_FORMULA = {"run_off": None, "at_risk": None}


@dataclass(frozen=True)
class Slip:
    """One way of pricing wrongly: other particulars, other `[premium]` terms, or the year before or after."""

    cause: str
    detail: str
    particulars: Callable[[Portfolio], Portfolio] = lambda book: book
    terms: dict[str, Any] = field(default_factory=dict)
    years: int = 0

    def block(self, block: CessionBlock) -> CessionBlock:
        if not self.terms:
            return block
        treaty = block.treaty.model_copy(update={"premium": block.treaty.premium.model_copy(update=self.terms)})
        return replace(block, treaty=treaty)

    def days(self, book: Portfolio, rows: Array, days: Array | int) -> Array:
        return np.maximum(add_months(np.broadcast_to(days, len(rows)), 12 * self.years), book.policies.issue_day[rows])


def slips(book: Portfolio) -> Iterator[Slip]:
    """The likeliest first, since a table by attained age makes a wrong age and a wrong year look alike."""
    for years, word in ((1, "older"), (-1, "younger")):
        yield Slip("age", f"Their figure is ours for a life one year {word}.", _aged(years))
    for years, word in ((-1, "before"), (1, "after")):
        yield Slip("policy_year", f"Their figure is ours for the policy year {word}.", years=years)
    yield Slip("rating", "They have left out the table rating.", terms=_UNRATED)
    yield Slip("rating", "They have left out the flat extra.", _without_extra)
    yield Slip("rating", "They have left out the table rating and the flat extra.", _without_extra, _UNRATED)
    ways = {"level": "the whole amount ceded, with no reserve deducted", "pro_rata": "less a pro rata reserve"}
    for nar, words in (ways | {"top_triangle": "less the policy's whole reserve"}).items():
        words = words if nar == "level" else f"the amount ceded {words}"
        yield Slip("amount_at_risk", f"Their amount at risk is {words}.", terms={"nar": nar, **_NO_FORMULA})
    yield Slip("policy_year", "They have left out the treaty's year_pct.", terms={"year_pct": Schedule.level(100)})
    yield Slip("sex", "Their figure is ours for the other sex.", _other_sex)
    classes = {name for block in book.blocks for name in block.treaty.premium.class_pct or ()}
    for name in sorted(classes | set(book.policies.risk_class.tolist()))[:20]:
        yield Slip("risk_class", f"Their figure is ours for class {name}.", _in_class(name))
    for name, declared in book.programme.company.fields.items():
        if (default := declared.default_text) and not own_fields.lacking(book.policies.own_fields, name).all():
            yield Slip(
                "field", f"Their figure is ours with {name} at its default, {default}.", _with_field(name, default)
            )


def _with(book: Portfolio, **columns: Array | int) -> Portfolio:
    return replace(book, policies=book.policies.replace(**columns))


def _aged(years: int) -> Callable[[Portfolio], Portfolio]:
    def aged(book: Portfolio) -> Portfolio:
        policies = book.policies
        born = np.where(policies.birth_day == NEVER, NEVER, add_months(policies.birth_day, -12 * years))
        stated = np.where(policies.issue_age == BLANK, BLANK, np.maximum(policies.issue_age + years, 0))
        return _with(book, birth_day=born, issue_age=stated, age=np.maximum(policies.age + years, 0))

    return aged


def _without_extra(book: Portfolio) -> Portfolio:
    placed = book.insured.facultative.replace(flat_extra_micros=BLANK)
    return replace(
        book, stages=book.stages.replace(flat_extra_micros=0), insured=replace(book.insured, facultative=placed)
    )


def _other_sex(book: Portfolio) -> Portfolio:
    return _with(book, sex=np.where(book.policies.sex == "M", "F", "M").astype(object))


def _with_field(name: str, value: str) -> Callable[[Portfolio], Portfolio]:
    def changed(book: Portfolio) -> Portfolio:
        versions = book.insured.versions
        ahead = own_fields.packed({name: texts([value])}, 1)[0]
        insured = replace(book.insured, versions=versions.replace(own_fields=ahead + versions.own_fields))
        return replace(book, insured=insured)

    return changed


def _in_class(name: str) -> Callable[[Portfolio], Portfolio]:
    return lambda book: replace(book, stages=book.stages.replace(risk_class=name))
