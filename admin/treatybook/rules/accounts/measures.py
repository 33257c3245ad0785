"""What a term of the account may ask of one batch's cessions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from treatybook.core.columns import Columns
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio, Spans, portfolio
from treatybook.rules.history.context import CloseContext
from treatybook.rules.history.records import Records
from treatybook.rules.pricing.position import Unpriced
from treatybook.terms.treaty import Treaty

SomeSpans = TypeVar("SomeSpans", bound=Spans)


@dataclass
class BatchCessions:
    context: CloseContext
    records: Records
    now: Portfolio
    lines: Columns  # those that this close posts
    unpriced: list[Unpriced] = field(default_factory=list)

    @cached_property
    def opening(self) -> Portfolio:
        """Every life as the opening position has it."""
        return portfolio(self.context.programme, self.records.seen_from(self.context.opening))

    def note_missing(self, seen: Portfolio, rows: Columns) -> None:
        """Of rows with `row`, `share_key`, `day` and `missing_rate`, those that lack one are reported."""
        lacking = rows.take(rows.missing_rate.astype(bool))
        if len(lacking):
            self.unpriced.append(Unpriced.of(lacking, policy_key=seen.policies.policy_key[lacking.row]))


# Gives a few rows for a batch. The term that asked for it gets those of all batches, stacked.
Measure = Callable[[BatchCessions, Treaty], Columns]


def measure_name(measure: Measure, treaty: Treaty) -> str:
    return f"{measure.__name__} of {treaty.code}"


def blocks_of(seen: Portfolio, treaty: Treaty) -> list[CessionBlock]:
    return [block for block in seen.blocks if block.treaty.code == treaty.code]


def spans_of(seen: Portfolio, treaty: Treaty) -> Spans:
    """Under all of the treaty's editions."""
    return Spans.stacked(block.spans for block in blocks_of(seen, treaty))


def in_force_on(seen: Portfolio, spans: SomeSpans, day: int) -> SomeSpans:
    return spans.take((spans.from_day <= day) & (day < spans.to_day) & (day < seen.policies.end_day[spans.row]))
