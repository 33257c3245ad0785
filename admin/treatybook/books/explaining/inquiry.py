"""One policy's records and closes, and what each close knew."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from sqlalchemy import Connection, select

from treatybook.books.cessions import read_named
from treatybook.books.explaining.figures import Record
from treatybook.books.explaining.sources import Sources
from treatybook.books.explaining.standpoint import Key, Standpoint
from treatybook.books.explaining.subject import one_row
from treatybook.books.programmes import Programmes
from treatybook.columns import Array, Columns
from treatybook.problems import Refused
from treatybook.quarters import DAWN, NEVER, last_day, quarter_name
from treatybook.rules.lines import KEY
from treatybook.rules.portfolio import portfolio
from treatybook.rules.records import KEYS, Viewpoint
from treatybook.store.closes import closes_of
from treatybook.store.ledger import posted_since
from treatybook.store.records import batches_around, policy_numbers
from treatybook.store.schema import table
from treatybook.store.terms import source_mark
from treatybook.terms.programme import Programme

Counts = dict[str, Array]  # for each kind of record, which rows count
# Each suspect costs one more calculation of the life. Beyond this many, all are named.
_MOST_TRIED = 12


class Inquiry:
    """Closes that had the same terms and the same records of the life share one calculation."""

    def __init__(self, connection: Connection, company_key: int, policy_key: int, programmes: Programmes) -> None:
        self.connection, self.company_key, self.policy_key = connection, company_key, policy_key
        self.mark, self.closes = source_mark(connection), closes_of(connection, company_key)
        self.sources, self._programmes = Sources(connection, company_key), programmes
        own = np.array([policy_key])
        self._keys = batches_around(connection, company_key, own)[0].keys
        self.records = read_named(connection, self._keys, self.mark)
        self.posted = posted_since(connection, company_key, list(self.closes), own, np.array([DAWN]))
        self.posted = self.posted.sorted_by("quarter", "effective_day", *KEY)
        self._days = (int(self.posted.effective_day.min(initial=NEVER)), last_day(max(self.closes, default=8000)))
        self._standpoints: dict[tuple[int, bytes], Standpoint] = {}
        self._seen_from: dict[Viewpoint, Standpoint] = {}
        self._suspects: dict[int, list[tuple[list[Record], Standpoint | None]]] = {}

    def programme(self, mark: int) -> Programme:
        return self._programmes.at(self.connection, self.company_key, mark)

    def at_close(self, quarter: int) -> Viewpoint:
        return Viewpoint(quarter, self.closes[quarter].source_mark)

    def opening(self, mark: int) -> Viewpoint:
        return Viewpoint(self.programme(mark).company.first_quarter - 1, mark)

    def seen_from(self, viewpoint: Viewpoint) -> Standpoint:
        if viewpoint not in self._seen_from:
            self._seen_from[viewpoint] = self._given(self.records.counting(viewpoint), viewpoint.mark)
        return self._seen_from[viewpoint]

    def _given(self, counts: Counts, mark: int) -> Standpoint:
        programme = self.programme(mark)
        same = (id(programme), b"".join(mask.tobytes() for mask in counts.values()))
        if same not in self._standpoints:
            booked = self.records.each(lambda kind, rows: rows.take(counts[kind]))
            book = portfolio(programme, booked.of_policies(booked.policies.policy_key))
            self._standpoints[same] = Standpoint(book, self.policy_key, self._days, self.sources, mark)
        return self._standpoints[same]

    @cached_property
    def _numbers(self) -> dict[int, str]:
        numbers = policy_numbers(self.connection, self._keys, Viewpoint(NEVER, self.mark))
        return dict(zip(self._keys.tolist(), numbers, strict=True))

    def _record(self, kind: str, rows: Columns, place: int, standing: str) -> Record:
        row = one_row(rows, place)
        return self.sources.record(kind, row, self._numbers[row["policy_key"]], standing)

    def history(self, viewpoint: Viewpoint) -> list[Record]:
        """Every version of the policy's own records, and the claims on its life, in the order they were booked."""
        counts, found = self.records.counting(viewpoint), []
        for kind, rows in self.records.kinds():
            known = (rows.source_key <= viewpoint.mark) & (rows.known_quarter <= viewpoint.quarter)
            known &= (rows.booked_quarter <= viewpoint.quarter) & (
                (rows.policy_key == self.policy_key) | (kind == "claims")
            )
            for place in np.flatnonzero(known).tolist():
                standing = "counts" if counts[kind][place] else "withdrawn" if rows.void[place] else "replaced"
                found.append(self._record(kind, rows, place, standing))
        return sorted(found, key=lambda record: record.booked_in)

    def causes(self, quarter: int, key: Key) -> list[Record]:
        """The news of a quarter without which the amount owed would differ; or all of it, if no one piece decides."""
        if quarter not in self._suspects:
            self._suspects[quarter] = list(self._news(quarter))
        suspects, owed = self._suspects[quarter], self.seen_from(self.at_close(quarter)).owed[key]
        decisive = [records for records, without in suspects if without is None or without.owed[key] != owed]
        held = self._held(quarter - 1, key[0])
        return held + [
            one for records in decisive or [records for records, _ in suspects if not held] for one in records
        ]

    def _held(self, quarter: int, share_key: int) -> list[Record]:
        whose = {"company_key": self.company_key, "policy_key": self.policy_key, "share_key": share_key}
        if self.connection.scalar(select(table("held_cession").c.from_day).filter_by(quarter=quarter, **whose)) is None:
            return []
        says = f"the close of {quarter_name(quarter)}, which could not price the cession, and held it over"
        return [Record(self._numbers[self.policy_key], "close", says, quarter_name(quarter), "counts", "", None)]

    def _news(self, quarter: int) -> Iterator[tuple[list[Record], Standpoint | None]]:
        """Each piece of news, with how things would stand without it, where that is worth working out."""
        now, previous = self.at_close(quarter), self.closes.get(quarter - 1)
        before = Viewpoint(quarter - 1, previous.source_mark if previous else now.mark)
        counts, were = self.records.counting(now), self.records.counting(before)
        opening = self.opening(now.mark)
        settled, was_settled = (self.records.counting(opening._replace(mark=one.mark)) for one in (now, before))
        pieces: list[tuple[list[Record], Counts, int]] = []
        for kind, rows in self.records.kinds():
            flips = np.flatnonzero((counts[kind] != were[kind]) | (settled[kind] != was_settled[kind])).tolist()
            names = ("policy_key", *KEYS[kind])
            for identity in dict.fromkeys(tuple(rows[name][place] for name in names) for place in flips):
                versions = np.logical_and.reduce([rows[n] == value for n, value in zip(names, identity, strict=True)])
                known = versions & (rows.source_key <= now.mark) & (rows.known_quarter <= quarter)
                latest = int(np.argmax(rows.version * known))
                record = self._record(kind, rows, latest, "counts" if counts[kind][latest] else "withdrawn")
                pieces.append(([record], {**counts, kind: np.where(versions, were[kind], counts[kind])}, now.mark))
        programme = self.programme(now.mark)
        tables = programme.company.billing_table_names().union(*(one.table_names() for one in programme.proportional))
        if terms := self.sources.changed_terms(before.mark, now.mark, tables):
            pieces.append((terms, counts, before.mark))
        for records, without, mark in pieces:
            try:
                yield records, self._given(without, mark) if 1 < len(pieces) <= _MOST_TRIED else None
            except Refused:
                yield records, None
