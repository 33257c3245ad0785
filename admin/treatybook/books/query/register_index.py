"""The whole register in memory, so that any filter, day, order or search is a few array operations.

It is worked out by the rules from the records, as the queries are, so it needs no close and no close changes it.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow
import pyarrow.compute
from sqlalchemy import Connection

from treatybook.books.query.cessions import each_portfolio
from treatybook.books.query.queries import Question, ask
from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, Column, ColumnSet, Integers
from treatybook.core.columns import BLANK, Array, marked, run_starts, sort_key
from treatybook.core.periods import DAWN, NEVER
from treatybook.rules.ceding.portfolio import Portfolio, Spans
from treatybook.store.terms import company_keys, last_source_key

_TEXTS = ("company", "policy_id", "life_id", "name", "plan")
_LAST_TEXTS = ("coverage_id", "benefit")
_ACCENTS = re.compile("[\u0300-\u036f]")
_BETWEEN = "\x1f"
_PARTS_KEPT = 8


class Narrow(Column):
    """Places, keys and days in half the memory, since the whole register is kept."""

    dtype = np.dtype(np.int32)


class IndexedSpans(ColumnSet):
    """One reinsurer's cession through one stage of a policy."""

    row: Narrow  # the policy's place in the index
    share_key: Narrow
    from_day: Narrow
    next_day: Narrow  # until which this is the cession's span to show
    stop_day: Narrow  # until which it is in force
    ceded_cents: Cents
    face_cents: Cents


class CessionKeys(ColumnSet):
    """A cession, by its keys alone."""

    policy_key: Integers
    share_key: Integers


@dataclass(frozen=True)
class Selection:
    """A filter that is None holds everything. `status` is in_force, ended or all."""

    day: int
    share_keys: list[int]
    status: str = "in_force"
    plan: str | None = None
    least_cents: int | None = None
    most_cents: int | None = None
    policy_keys: Array | None = None


def folded(text: str) -> str:
    """Without case or accents."""
    return text.lower() if text.isascii() else _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold()))


def spans_of(book: Portfolio) -> IndexedSpans:
    spans, end_day = Spans.stacked(block.spans for block in book.blocks), book.policies.end_day
    spans = spans.take((spans.from_day < end_day[spans.row]) | (book.stages.cause[spans.stage] == Cause.issue))
    spans = spans.sorted_by("row", "share_key", "from_day")
    last = np.roll(run_starts(sort_key(spans.row, spans.share_key)), -1)
    return IndexedSpans(
        row=spans.row.astype(np.int32),
        share_key=spans.share_key.astype(np.int32),
        from_day=spans.from_day.astype(np.int32),
        next_day=np.where(last, NEVER, np.roll(spans.from_day, -1)).astype(np.int32),
        stop_day=np.minimum(spans.to_day, end_day[spans.row]).astype(np.int32),
        ceded_cents=spans.ceded_cents,
        face_cents=book.stages.face_cents[spans.stage],
    )


def _batch(book: Portfolio) -> tuple[IndexedSpans, Any, bytes]:
    policies, particulars = book.policies, book.insured.particulars
    named = policies.plus(company=book.programme.company.code, life_id=particulars.life_id, name=particulars.name)
    listed = pyarrow.table(
        {name: pyarrow.array(named[name], pyarrow.string()) for name in _TEXTS}
        | {
            "issue_date": pyarrow.array(policies.issue_day.astype(np.int32)).cast(pyarrow.date32()),
            "key": policies.policy_key,
        }
        | {name: pyarrow.array(policies[name], pyarrow.string()) for name in _LAST_TEXTS}
    )
    former = np.where(policies.first_id == policies.policy_id, "", policies.first_id)
    sought = zip(policies.policy_id, former, particulars.life_id, particulars.name, strict=True)
    each = [f"\x1f{one}\x1f{was}\x1f{life}\x1f{name}\x1f\n" for one, was, life, name in sought]
    if (lines := "".join(each)).count("\n") != len(each):
        # A break within a name would give every later line to the wrong policy.
        lines = "".join(line[:-1].replace("\n", " ") + "\n" for line in each)
    return spans_of(book), listed, folded(lines).encode()


def _batches(connection: Connection, question: Question) -> Iterator[tuple[IndexedSpans, Any, bytes]]:
    for asked in ask(connection, question):
        for batch, _ in each_portfolio(connection, asked.programme, asked.known_at, asked.batches(), _batch):
            yield batch


def begun_within(spans: IndexedSpans, reach: Mapping[int, int]) -> Array:
    """Marks the spans of some share keys that began before each one's day."""
    days = np.full(max([int(spans.share_key.max(initial=0)), *reach]) + 1, DAWN, np.int32)
    days[list(reach)] = list(reach.values())
    marks: Array = spans.from_day < days[spans.share_key]
    return marks


class _Lines(NamedTuple):
    """A line of text to search for each of some policies."""

    text: bytes
    ends: Array


@dataclass(frozen=True)
class Part:
    """Some of the index's policies. None for `rows` is all of them."""

    rows: Array | None
    plans: list[str]  # that are ceded
    has_accidents: bool
    _of_all: _Lines

    @cached_property
    def lines(self) -> _Lines:
        if self.rows is None:
            return self._of_all
        starts = np.concatenate([[0], self._of_all.ends + 1])
        buffers = [None, pyarrow.py_buffer(starts), pyarrow.py_buffer(self._of_all.text)]
        taken = pyarrow.Array.from_buffers(pyarrow.large_binary(), len(starts) - 1, buffers).take(self.rows)
        ends = np.cumsum(np.diff(starts)[self.rows])
        return _Lines(taken.buffers()[2][: int(ends[-1])].to_pybytes() if len(ends) else b"", ends - 1)


class RegisterIndex:
    """Of books that have a company. `spans.row` is a row of `policies`. Shares are as they stood on `day`."""

    ORDERS = ("policy_id", "name", "plan", "issue_date", "face_amount", "ceded_amount")

    def __init__(self, connection: Connection) -> None:
        self.last_source, self.company_keys = last_source_key(connection), company_keys(connection)
        self.day = (question := Question()).day
        spans, policies, lines = zip(*_batches(connection, question), strict=True)
        firsts = np.cumsum([0, *map(len, policies)]).tolist()
        self.spans = IndexedSpans.stacked(
            one.replace(row=one.row + first) for one, first in zip(spans, firsts, strict=False)
        )
        self.policies = pyarrow.concat_tables(policies).combine_chunks()
        self.policy_keys: Array = self.policies["key"].to_numpy()
        text = b"".join(lines)
        line_ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
        plans = self.policies["plan"].combine_chunks().dictionary_encode()
        self._plans, self._plan = plans.dictionary.to_pylist(), plans.indices.to_numpy()[self.spans.row]
        self._is_accident: Array = pyarrow.compute.equal(self.policies["benefit"], "accidental_death").to_numpy()
        self.whole = Part(None, self._plans, bool(self._is_accident[self.spans.row].any()), _Lines(text, line_ends))
        self._parts = lru_cache(_PARTS_KEPT)(self._part)
        self._orders = {name: self._order(name) for name in self.ORDERS}

    def of_companies(self, codes: Collection[str]) -> Part:
        return self._parts(frozenset(codes), None)

    def ceded_to(self, reach: Mapping[int, int]) -> Part:
        """As `begun_within` has it."""
        return self._parts(None, frozenset(reach.items()))

    def _part(self, codes: frozenset[str] | None, reach: frozenset[tuple[int, int]] | None) -> Part:
        if reach is None:
            wanted = pyarrow.array(list(codes or ()), pyarrow.string())
            marks = pyarrow.compute.is_in(self.policies["company"], wanted).to_numpy()
            spans = marks[self.spans.row]
        else:
            spans = begun_within(self.spans, dict(reach))
            marks = marked(len(self.policy_keys), self.spans.row[spans])
        rows = None if marks.all() else np.flatnonzero(marks)
        plans = [self._plans[place] for place in np.flatnonzero(np.bincount(self._plan[spans])).tolist()]
        return Part(
            rows,
            plans,
            self.whole.has_accidents and bool(self._is_accident[self.spans.row[spans]].any()),
            self.whole.lines,
        )

    def _order(self, name: str) -> Array:
        if name.endswith("_amount"):
            values = self.spans[name.replace("_amount", "_cents")]
        else:
            values = pyarrow.compute.rank(self.policies[name], tiebreaker="first").to_numpy()[self.spans.row]
        return np.argsort(values, kind="stable").astype(np.int32)

    def select(self, wanted: Selection) -> Array:
        """Marks one span of each cession that the selection holds."""
        spans, day = self.spans, wanted.day
        chosen: Array = (spans.from_day <= day) & (day < spans.next_day)
        chosen &= np.isin(spans.share_key, np.array(wanted.share_keys, np.int64), kind="table")
        if wanted.status != "all":
            chosen &= (day < spans.stop_day) == (wanted.status == "in_force")
        if wanted.plan is not None:
            chosen &= self._plan == (self._plans.index(wanted.plan) if wanted.plan in self._plans else BLANK)
        if wanted.least_cents is not None:
            chosen &= spans.ceded_cents >= wanted.least_cents
        if wanted.most_cents is not None:
            chosen &= spans.ceded_cents <= wanted.most_cents
        if wanted.policy_keys is not None:
            chosen &= np.isin(self.policy_keys, wanted.policy_keys)[spans.row]
        return chosen

    def by_benefit(self, chosen: Array, part: Part) -> dict[str, Array]:
        """The chosen cessions of life cover, and those of accidental death if that part of the register has any."""
        if not part.has_accidents:
            return {"life": chosen}
        accidents = self._is_accident[self.spans.row]
        return {"life": chosen & ~accidents, "accidental_death": chosen & accidents}

    def totals(self, chosen: Array) -> dict[int, tuple[int, int]]:
        """The count and the cents ceded, by share key."""
        shares = self.spans.share_key[chosen]
        counts = np.bincount(shares)
        cents = np.zeros(len(counts), np.int64)
        np.add.at(cents, shares, self.spans.ceded_cents[chosen])
        return {key: (int(counts[key]), int(cents[key])) for key in np.flatnonzero(counts).tolist()}

    def page(self, chosen: Array, order: str, rows: slice) -> CessionKeys:
        """Some of the chosen, in one of ORDERS; reversed by a leading minus."""
        ordered = self._orders[order.removeprefix("-")][:: -1 if order.startswith("-") else 1]
        spans = self.spans.take(ordered[np.flatnonzero(chosen[ordered])[rows]])
        return CessionKeys(policy_key=self.policy_keys[spans.row], share_key=spans.share_key)

    def keys(self, chosen: Array) -> Array:
        return np.unique(self.policy_keys[self.spans.row[chosen]])

    def search(self, text: str, most: int, part: Part) -> list[dict[str, Any]]:
        """Policies with all the words in their number, former number, life or name. Whole matches come first."""
        words = sorted(folded(text).encode().split(), key=len, reverse=True)
        if not words:
            return []
        whole = f"{_BETWEEN}{folded(text).strip()}{_BETWEEN}".encode()
        rows = dict.fromkeys([*_holding(part, [whole], most), *_holding(part, words, most)])
        found: list[dict[str, Any]] = self.policies.take(np.array(list(rows)[:most], np.int64)).to_pylist()
        return found

    def certified(self, policy_key: int) -> tuple[dict[str, Any], list[int]] | None:
        """The policy with a certificate's serial number, and the shares that it has been ceded to."""
        rows = np.flatnonzero(self.policy_keys == policy_key)
        if not len(rows):
            return None
        shares = np.unique(self.spans.share_key[self.spans.row == rows[0]]).tolist()
        return self.policies.take(rows).to_pylist()[0], shares


def _holding(part: Part, words: list[bytes], most: int) -> Iterator[int]:
    lines, end = part.lines.text, 0
    while most and (at := lines.find(words[0], end)) >= 0:
        start, end = lines.rfind(b"\n", 0, at) + 1, lines.find(b"\n", at)
        if all(word in lines[start:end] for word in words[1:]):
            most -= 1
            place = int(part.lines.ends.searchsorted(at))
            yield place if part.rows is None else int(part.rows[place])
