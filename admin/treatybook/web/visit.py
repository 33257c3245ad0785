"""One request's view of the books."""

from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.explain.policy import chosen_shares, require_closed
from treatybook.books.query import queries
from treatybook.books.query.answers import ClaimRows
from treatybook.books.query.closed import as_closed, closed_period
from treatybook.books.query.holds import holds_listed
from treatybook.books.query.listing_rows import ExceptionRows
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.lookups import row_count
from treatybook.books.query.mix import Mix
from treatybook.books.query.programmes import Programmes
from treatybook.books.query.register_index import RegisterIndex
from treatybook.core.columns import Array
from treatybook.core.periods import LATEST, Period, parse_period
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.users import WHOLE, Scope
from treatybook.reports.cost import CostRows, cost_report
from treatybook.rules.closed import ClaimPositions, HeldCessions
from treatybook.rules.history.context import CloseContext
from treatybook.rules.history.records import KnownAt
from treatybook.store.bulk import next_key
from treatybook.store.closes import Close, close_before, closes_of
from treatybook.store.database import Database
from treatybook.store.terms import company_keys, last_source_key, read_treaties
from treatybook.terms.programme import Programme, Share
from treatybook.web.kept import Kept, NotReady

T = TypeVar("T")
# Up to this many policies a whole pass takes a moment, and is waited for.
_SMALL_BOOK = 20_000


class Site:
    """What outlasts a request."""

    def __init__(self, database: Database) -> None:
        self.database, self.programmes, self.kept = database, Programmes(), Kept(database)

    @contextmanager
    def visit(self, scope: Scope = WHOLE) -> Iterator["Visit"]:
        with self.database.reading() as connection:
            visit = Visit(self, connection, scope)
            if not visit.companies and not scope.is_whole:
                raise Refused(Problem("These books hold nothing of yours yet", "Ask an administrator.", kind="absent"))
            if not visit.companies:
                raise Refused(Problem("These books have no company yet", "Load a company's file first.", kind="absent"))
            yield visit

    def warm(self) -> None:
        """Start on everything that the pages will need, without waiting for it."""
        with suppress(Refused), self.visit() as visit:
            visit.patience = 0
            visit.programmes()
            costs = [
                partial(visit.cost, code, max(closes)) for code in visit.companies if (closes := visit.closes(code))
            ]
            answers: list[Callable[[], object]] = [visit.register, visit.claims, visit.exceptions, *costs]
            for answer in answers:
                with suppress(NotReady, Refused):
                    answer()


class Visit:
    """Companies and shares beyond its `scope` are as if they were not in the books.

    `stale` is set once an answer from before the latest load or close has been used.
    """

    def __init__(self, site: Site, connection: Connection, scope: Scope = WHOLE) -> None:
        self.site, self.connection, self.scope, self.stale, self.today = site, connection, scope, False, date.today()
        self.last_source = last_source_key(connection)
        self.current = self._within_scope(company_keys(connection))
        # If every company's load was undone, the pages are still there for their closed periods.
        every = {} if self.current else self.ever
        self.companies = self.current or {code: key for code, key in every.items() if closes_of(connection, key)}

    @cached_property
    def ever(self) -> dict[str, int]:
        """The companies, with those whose load was undone."""
        return self._within_scope(company_keys(self.connection, undone_too=True))

    def _within_scope(self, companies: dict[str, int]) -> dict[str, int]:
        def has_a_share(key: int) -> bool:
            shares = self.site.programmes.at(self.connection, key, self.last_source).share_keys
            return any(share.reinsurer == self.scope.reinsurer for share in shares)

        ours = {code: key for code, key in companies.items() if self.scope.has_company(code)}
        return {code: key for code, key in ours.items() if self.scope.reinsurer is None or has_a_share(key)}

    @cached_property
    def is_large(self) -> bool:
        return next_key(self.connection, "policy") > _SMALL_BOOK

    @cached_property
    def patience(self) -> float:
        return 0 if self.is_large else 60

    def company_key(self, code: str) -> int:
        """A company whose load was undone is not listed, but its closed periods can be asked for."""
        if code in self.companies:
            return self.companies[code]
        with suppress(Refused):
            if code in self.ever:
                return company_keys(self.connection, code)[code]
        raise Refused(
            Problem("is not a company in these books", suggestion(code, self.companies), value=code, kind="absent")
        )

    def programme(self, code: str, last_source: int | None = None) -> Programme:
        return self.site.programmes.at(self.connection, self.company_key(code), last_source or self.last_source)

    def programmes(self, only: str | None = None) -> list[Programme]:
        return [self.programme(code) for code in ([only] if only else self.companies)]

    def shares(
        self, company: str | None, treaty: str | None, reinsurer: str | None
    ) -> dict[int, tuple[Programme, Share]]:
        """By share key. A code that names nothing is refused."""
        every = {
            key: (one, share)
            for one in self.programmes(company)
            for share, key in one.share_keys.items()
            if self.scope.has_reinsurer(share.reinsurer)
        }
        chosen = chosen_shares((share for _, share in every.values()), company or "these books", treaty, reinsurer)
        return {key: whose for key, whose in every.items() if whose[1] in chosen}

    def listed_shares(self, code: str) -> list[Share]:
        """Without those of a treaty whose load was undone."""
        programme = self.programme(code)
        shares = [share for share in programme.share_keys if self.scope.has_reinsurer(share.reinsurer)]
        if not programme.void_codes:
            return shares
        there = {one.code for one in read_treaties(self.connection, self.company_key(code), self.last_source)}
        return [share for share in shares if share.treaty in there]

    def closes(self, code: str) -> dict[Period, Close]:
        return closes_of(self.connection, self.company_key(code))

    def close(self, code: str, period: str) -> Close:
        return require_closed(self.closes(code), parse_period(period), code)

    def closed(self, company: str, period: str) -> ClosedPeriod:
        """As `closed_periods` gives it, on terms already read, and without what only a close would need."""
        closes = self.closes(company)
        require_closed(closes, parse_period(period), company)

        def read(one: Period) -> CompanyPeriod:
            close, previous = closes[one], close_before(closes, one)
            now, source_before = KnownAt(one, close.last_source), (previous or close).last_source
            programme = self.site.programmes.of_close(self.connection, close)
            context = CloseContext(programme, now, source_before, False, HeldCessions.none(), ClaimPositions.none())
            return CompanyPeriod(close.company_key, context, close.terms_digest, previous, close)

        return as_closed(self.connection, closes, parse_period(period), read)

    def holds(self, company: str, treaty: str, period: Period) -> list[str]:
        """What a close could not work out."""
        rows, shares = (
            holds_listed(self.connection, self.company_key(company), period),
            self.shares(company, treaty, None),
        )
        return list(
            dict.fromkeys(
                one["message"]
                for one in rows.rows()
                if one["month"] == period.last_month and one["share_key"] in shares
            )
        )

    def asked(
        self, code: str, question: queries.Question, keys: Array | None, last_source: int | None = None
    ) -> queries.Asked:
        """A question to one company, as the command line would put it, on terms that are already read."""
        known_at = KnownAt(LATEST, last_source or self.last_source)
        programme = self.programme(code, last_source).on(question.day)
        return queries.Asked(self.connection, question, self.company_key(code), programme, known_at, keys)

    def keys_where(self, company: str | None, where: list[str]) -> Array | None:
        """The coverages that pass a page's filters; None if it has none."""
        if not where:
            return None
        asked = queries.ask(self.connection, queries.question(company=company, where=where))
        return np.concatenate([one.keys for one in asked if one.keys is not None])

    def register(self) -> RegisterIndex:
        index = self._kept("register", self.last_source, RegisterIndex)
        if index.last_source > self.last_source:
            # A load has ended since this request began, and the request cannot see the rows that it brought.
            raise NotReady
        return index

    def claims(self) -> ClaimRows:
        return self._kept("claims", (self.last_source, self.today), _claims)

    def exceptions(self) -> ExceptionRows:
        stamp = (self.last_source, self.today, row_count(self.connection, "closed_period"))
        return self._kept("exceptions", stamp, _exceptions)

    def cost(self, code: str, period: Period) -> CostRows:
        return self._kept(("cost", code, period), period, partial(_cost, code, period))

    def _kept(self, name: Hashable, stamp: Hashable, work: Callable[[Connection], T]) -> T:
        answer, current = self.site.kept.get(name, stamp, work, self.patience)
        self.stale |= not current
        return answer


def _claims(connection: Connection) -> ClaimRows:
    return ClaimRows.stacked(queries.answer(connection, queries.claims, queries.Question()))


def _exceptions(connection: Connection) -> ExceptionRows:
    return ExceptionRows.stacked(queries.answer(connection, queries.exceptions, queries.Question()))


def _cost(code: str, period: Period, connection: Connection) -> CostRows:
    closed, mix = closed_period(connection, period, code), Mix()
    deque(closed.inforce(mix.add), 0)
    return cost_report(closed, mix).rows
