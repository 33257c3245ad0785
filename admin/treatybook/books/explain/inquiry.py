"""One policy's records and closes, and what each close knew."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from treatybook.books.explain.figures import Record
from treatybook.books.explain.position import Key, PolicyPosition
from treatybook.books.explain.sources import Sources, changed_rules
from treatybook.books.explain.subject import Row, one_row
from treatybook.books.query.coverages import names_of
from treatybook.books.query.programmes import Programmes
from treatybook.core.columns import Array
from treatybook.core.corrections import Correction, made_after
from treatybook.core.periods import DAWN, EARLIEST, LATEST, NEVER, Period, day_number
from treatybook.core.problems import Refused
from treatybook.rules.ceding.portfolio import Portfolio, portfolio
from treatybook.rules.history.records import (
    KEYS,
    KnownAt,
    OfPolicies,
)
from treatybook.rules.pricing.lines import KEY
from treatybook.store.closes import closes_of
from treatybook.store.ledger import posted_since
from treatybook.store.records import batches_around, read_named
from treatybook.store.schema import table
from treatybook.store.terms import last_source_key
from treatybook.terms.programme import Programme

Counts = dict[str, Array]  # for each kind of record, which rows count
# Each suspect costs one more calculation of the life. Beyond this many, all are named.
_MOST_TRIED = 12


class _Piece(NamedTuple):
    """A piece of news, and the records, terms and rules as they would be without it."""

    records: list[Record]
    counts: Counts
    last_source: int
    rules_version: int


class Inquiry:
    """Closes that had the same terms, rules and records of the life share one calculation."""

    def __init__(
        self,
        connection: Connection,
        company_key: int,
        policy_key: int,
        programmes: Programmes,
        sources: type[Sources] = Sources,
    ) -> None:
        self.connection, self.company_key, self.policy_key = connection, company_key, policy_key
        self.last_source, self.closes = last_source_key(connection), closes_of(connection, company_key)
        self.sources, self._programmes = sources(connection, company_key), programmes
        self.calendar = self.programme(self.last_source).company.calendar
        own = np.array([policy_key])
        self._keys = batches_around(connection, company_key, own)[0].keys
        self.records = read_named(connection, self._keys, self.last_source)
        self.posted = posted_since(connection, company_key, list(self.closes), own, np.array([DAWN]))
        self.posted = self.posted.sorted_by("month", "effective_day", *KEY)
        self._days = (int(self.posted.effective_day.min(initial=NEVER)), max(self.closes, default=EARLIEST).last_day)
        self._positions: dict[tuple[Programme, bytes], PolicyPosition] = {}
        self._seen_from: dict[tuple[KnownAt, Programme], PolicyPosition] = {}
        self._suspects: dict[Period, list[tuple[list[Record], PolicyPosition | None]]] = {}
        self._uncorrected: dict[Period, dict[Correction, PolicyPosition]] = {}

    def programme(self, last_source: int, rules_version: int | None = None) -> Programme:
        return self._programmes.at(self.connection, self.company_key, last_source, rules_version)

    def at_close(self, period: Period) -> KnownAt:
        return KnownAt(period, self.closes[period].last_source)

    def latest(self) -> PolicyPosition:
        """On all that is loaded, under today's rules."""
        programme = self.programme(self.last_source).on(day_number(date.today()))
        return self._position(KnownAt(LATEST, self.last_source), programme)

    def as_closed(self, period: Period) -> PolicyPosition:
        return self._position(self.at_close(period), self._programme_of(period))

    def opening(self, period: Period) -> KnownAt:
        """The opening position's, as a period's close knew it."""
        return KnownAt(self._programme_of(period).company.calendar.opening, self.closes[period].last_source)

    def opening_position(self, period: Period) -> PolicyPosition:
        return self._position(self.opening(period), self._programme_of(period))

    def _programme_of(self, period: Period) -> Programme:
        return self._programmes.of_close(self.connection, self.closes[period])

    def _position(self, known_at: KnownAt, programme: Programme) -> PolicyPosition:
        if (known_at, programme) not in self._seen_from:
            counts = self.records.counting(known_at)
            self._seen_from[known_at, programme] = self._under(programme, counts, known_at.last_source)
        return self._seen_from[known_at, programme]

    def _without(self, piece: _Piece, period: Period) -> PolicyPosition:
        programme = self.programme(piece.last_source, piece.rules_version).on(period.last_day)
        return self._under(programme, piece.counts, piece.last_source)

    def _under(self, programme: Programme, counts: Counts, last_source: int) -> PolicyPosition:
        same = (programme, b"".join(mask.tobytes() for mask in counts.values()))
        if same not in self._positions:
            booked = self.records.take(counts)
            book = portfolio(programme, booked.of_policies(booked.policies.policy_key))
            self._positions[same] = self._worked(book, last_source)
        return self._positions[same]

    def _worked(self, book: Portfolio, last_source: int) -> PolicyPosition:
        return PolicyPosition(book, self.policy_key, self._days, self.sources, last_source)

    @cached_property
    def names(self) -> dict[int, Row]:
        """What each coverage around this one goes by now."""
        company = self.programme(self.last_source).company
        names = names_of(self.connection, company, self._keys, KnownAt(LATEST, self.last_source))
        return {row["policy_key"]: row for row in names.rows()}

    def _booked_month(self, rows: OfPolicies, place: int) -> int:
        """A placement may have no date of its own, and then comes with its policy."""
        policies = self.records.policies
        own = policies.booked_month[policies.policy_key == rows.policy_key[place]]
        return int(rows.booked_month[place]) or int(own.min())

    def _record(self, kind: str, rows: OfPolicies, place: int, standing: str) -> Record:
        row = one_row(rows, place)
        month = max(self._booked_month(rows, place), row["known_month"])
        if self.sources.is_of_an_undo(row["source_key"]):
            # It has the months of the version that it copies, but no close before it knew of it.
            before = (period for period, close in self.closes.items() if close.last_source < row["source_key"])
            month = max([month, *(period.last_month + 1 for period in before)])
        booked_in = self.calendar.period_of(month)
        return self.sources.record(kind, row, self.names[row["policy_key"]], standing, booked_in)

    def history(self, known_at: KnownAt) -> list[Record]:
        """Every version of its own records and of the claims on its lives, in the order that they were booked.

        A rider's has its base's transactions too, since they may end it.
        """
        counts, found, policies = self.records.counting(known_at), [], self.records.policies
        base_key = policies.base_key[policies.policy_key == self.policy_key][0]
        for kind, rows in self.records.kinds():
            known = (rows.source_key <= known_at.last_source) & (rows.known_month <= known_at.month)
            bears = (rows.policy_key == self.policy_key) | ((rows.policy_key == base_key) & (kind == "transactions"))
            known &= (rows.booked_month <= known_at.month) & (bears | (kind == "claims"))
            for place in np.flatnonzero(known).tolist():
                standing = "counts" if counts[kind][place] else "withdrawn" if rows.void[place] else "replaced"
                booked_in = self.calendar.period_of(self._booked_month(rows, place))
                found.append((booked_in, self._record(kind, rows, place, standing)))
        return [record for _, record in sorted(found, key=lambda pair: pair[0])]

    def causes(self, period: Period, key: Key) -> list[Record]:
        """The news of a period without which the amount owed would differ; or all of it, if no one piece decides."""
        if period not in self._suspects:
            self._suspects[period] = list(self._news(period))
        suspects, owed = self._suspects[period], self.as_closed(period).owed[key]
        decisive = [records for records, without in suspects if without is None or without.owed[key] != owed]
        held = self._held(self.calendar.before(period), key[0])
        found = (one for records in decisive or [records for records, _ in suspects if not held] for one in records)
        return held + [told for one in found for told in self._narrowed(one, period, key)]

    def _narrowed(self, cause: Record, period: Period, key: Key) -> list[Record]:
        """A new version of the rules gives way to those of its corrections that decide the amount."""
        if cause.kind != "rules":
            return [cause]
        if period not in self._uncorrected:
            self._uncorrected[period] = dict(self._without_each_correction(period))
        owed = self.as_closed(period).owed[key]
        decisive = (one for one, without in self._uncorrected[period].items() if without.owed[key] != owed)
        return [replace(cause, says=f"a corrected rule: {one.says}") for one in decisive] or [cause]

    def _without_each_correction(self, period: Period) -> Iterator[tuple[Correction, PolicyPosition]]:
        programme, now = self._programme_of(period), self.at_close(period)
        new = made_after(self.closes[self.calendar.before(period)].rules_version) - programme.uncorrected
        for one in (one for one in Correction if one in new):
            yield (
                one,
                self._under(replace(programme, undone=frozenset([one])), self.records.counting(now), now.last_source),
            )

    def _held(self, period: Period, share_key: int) -> list[Record]:
        whose = {"company_key": self.company_key, "policy_key": self.policy_key, "share_key": share_key}
        held = select(table("held_cession").c.from_day).filter_by(month=period.last_month, **whose)
        if self.connection.scalar(held) is None:
            return []
        says = f"the close of {period.name}, which could not price the cession, and held it over"
        own = self.names[self.policy_key]
        told = ("close", says, period.name, "counts", "", None)
        return [Record(own["policy_id"], *told, own["coverage_id"], own["benefit"])]

    def _news(self, period: Period) -> Iterator[tuple[list[Record], PolicyPosition | None]]:
        """Each piece of news, with how things would stand without it, where that is worth working out."""
        now, previous = self.at_close(period), self.closes.get(self.calendar.before(period))
        before = KnownAt(self.calendar.before(period), previous.last_source if previous else now.last_source)
        counts, were = self.records.counting(now), self.records.counting(before)
        opening = self.opening(period)
        settled, was_settled = (
            self.records.counting(opening._replace(last_source=one.last_source)) for one in (now, before)
        )
        programme = self._programme_of(period)
        pieces: list[_Piece] = []
        for kind, rows in self.records.kinds():
            flips = np.flatnonzero((counts[kind] != were[kind]) | (settled[kind] != was_settled[kind])).tolist()
            names = ("policy_key", *KEYS[kind])
            for identity in dict.fromkeys(tuple(rows[name][place] for name in names) for place in flips):
                versions = np.logical_and.reduce([rows[n] == value for n, value in zip(names, identity, strict=True)])
                known = versions & (rows.source_key <= now.last_source) & (rows.known_month <= now.month)
                latest = int(np.argmax(rows.version * known))
                record = self._record(kind, rows, latest, "counts" if counts[kind][latest] else "withdrawn")
                without = {**counts, kind: np.where(versions, were[kind], counts[kind])}
                pieces.append(_Piece([record], without, now.last_source, programme.rules_version))
        tables = programme.company.billing_table_names().union(*(one.table_names() for one in programme.proportional))
        if terms := self.sources.changed_terms(before.last_source, now.last_source, tables):
            pieces.append(_Piece(terms, counts, before.last_source, programme.rules_version))
        if previous and (rules := changed_rules(previous, self.closes[period])):
            pieces.append(_Piece(rules, counts, now.last_source, previous.rules_version))
        is_tried = 1 < len(pieces) <= _MOST_TRIED
        for piece in pieces:
            try:
                yield (
                    piece.records,
                    self._without(piece, period) if is_tried else None,
                )
            except Refused:
                yield piece.records, None
