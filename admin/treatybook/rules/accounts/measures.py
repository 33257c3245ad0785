"""What a term of the account may ask of one batch's cessions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from treatybook.core.codes import Cause
from treatybook.core.column_sets import ColumnSet, Days, Integers, Texts
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio, Spans, portfolio
from treatybook.rules.history.context import CloseContext
from treatybook.rules.history.records import Records
from treatybook.rules.pricing.lines import Lines
from treatybook.rules.pricing.position import Unpriced
from treatybook.terms.treaty import Treaty

SomeSpans = TypeVar("SomeSpans", bound=Spans)


class Lookups(ColumnSet):
    """An amount on a cession that needed a table."""

    row: Integers
    share_key: Integers
    day: Days
    missing_rate: Texts  # what it lacked, or None


@dataclass
class BatchCessions:
    context: CloseContext
    records: Records
    now: Portfolio
    lines: Lines  # those that this close posts
    unpriced: list[Unpriced] = field(default_factory=list)

    @cached_property
    def opening(self) -> Portfolio:
        """Every life as the opening position has it."""
        return portfolio(self.context.programme, self.records.seen_from(self.context.opening))

    def note_missing(self, seen: Portfolio, rows: Lookups) -> None:
        """Reports those that lack a rate."""
        lacking = rows.take(rows.missing_rate.astype(bool))
        if len(lacking):
            self.unpriced.append(Unpriced.of(lacking, policy_key=seen.policies.policy_key[lacking.row]))


# Gives a few rows for a batch. The term that asked for it gets those of all batches, stacked.
Measure = Callable[[BatchCessions, Treaty], ColumnSet]
Measured = dict[tuple[Measure, str], ColumnSet]  # by measure and treaty code


def all_measured(batches: Sequence[Measured]) -> Measured:
    return {key: type(rows).stacked(batch[key] for batch in batches) for key, rows in batches[0].items()}


def blocks_of(seen: Portfolio, treaty: Treaty) -> list[CessionBlock]:
    return [block for block in seen.blocks if block.treaty.code == treaty.code]


def spans_of(seen: Portfolio, treaty: Treaty) -> Spans:
    """Under all of the treaty's editions."""
    return Spans.stacked(block.spans for block in blocks_of(seen, treaty))


def issued(seen: Portfolio, spans: Spans) -> Spans:
    """Those that start with their policy, unless it was not taken."""
    return spans.take(
        (seen.stages.cause[spans.stage] == Cause.issue) & (spans.from_day < seen.policies.end_day[spans.row])
    )


def in_force_on(seen: Portfolio, spans: SomeSpans, day: int) -> SomeSpans:
    return spans.take((spans.from_day <= day) & (day < spans.to_day) & (day < seen.policies.end_day[spans.row]))
