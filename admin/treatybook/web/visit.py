"""One request's view of the books."""

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.entering.notes import NOTES, KnownExceptions, are_cleared, cleared_ids, with_ids
from treatybook.books.explain.policy import chosen_shares, require_closed
from treatybook.books.explain.sources import SourceNames, Sources
from treatybook.books.query import queries, settlement
from treatybook.books.query.answers import ClaimRows
from treatybook.books.query.closed import as_closed, closed_period
from treatybook.books.query.holds import holds_listed
from treatybook.books.query.listing_rows import ExceptionRows
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.lookups import row_count
from treatybook.books.query.mix import Mix
from treatybook.books.query.own_shares import OwnShares, own_keys
from treatybook.books.query.programmes import Programmes
from treatybook.books.query.register_index import Part, RegisterIndex
from treatybook.books.query.where import check_filters, keys_where, parse_filters
from treatybook.core.columns import Array, Columns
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
from treatybook.store.erasures import last_erasure
from treatybook.store.terms import company_keys, last_source_key, read_treaties
from treatybook.terms.company import Company
from treatybook.terms.programme import Programme, Share
from treatybook.web.kept import Kept, NotReady

T = TypeVar("T")
# Up to this many policies a whole pass takes a moment, and is waited for.
_SMALL_BOOK = 20_000


def is_large(connection: Connection) -> bool:
    return next_key(connection, "policy") > _SMALL_BOOK


class Site:
    """What outlasts a request."""

    def __init__(self, database: Database, has_office: bool = False) -> None:
        self.database, self.programmes, self.kept = database, Programmes(), Kept(database)
        self.has_office, self._cleared = has_office, (0, set[str]())

    def cleared(self, connection: Connection) -> set[str]:
        """The ids of the exceptions that are cleared, read again only after a new note."""
        known, now = self._cleared, next_key(connection, NOTES)
        if known[0] != now:
            known = self._cleared = now, cleared_ids(connection)
        return known[1]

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
        self.last_source, self._own = last_source_key(connection), dict[str, OwnShares]()
        self.sources = Sources if scope.is_whole else SourceNames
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
            programme = self.site.programmes.at(self.connection, key, self.last_source)
            return bool(own_keys(self.connection, programme, self.scope.reinsurer or ""))

        ours = {code: key for code, key in companies.items() if self.scope.has_company(code)}
        return {code: key for code, key in ours.items() if self.scope.reinsurer is None or has_a_share(key)}

    @cached_property
    def is_large(self) -> bool:
        return is_large(self.connection)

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

    def own(self, code: str) -> OwnShares:
        """Only for a user who is confined to a reinsurer."""
        assert self.scope.reinsurer is not None
        if code not in self._own:
            programme, every = self.programme(code), company_keys(self.connection, undone_too=True).values()
            books = [self.site.programmes.at(self.connection, key, self.last_source) for key in every]
            keys = own_keys(self.connection, programme, self.scope.reinsurer)
            self._own[code] = OwnShares(programme, self.scope.reinsurer, keys, books)
        return self._own[code]

    def share_keys(self, code: str) -> Mapping[Share, int]:
        return self.programme(code).share_keys if self.scope.reinsurer is None else self.own(code).share_keys

    def company(self, code: str, last_source: int | None = None) -> Company:
        """With the fields that the user may see."""
        return self.programme(code, last_source).company if self.scope.reinsurer is None else self.own(code).company

    def discreet(self, code: str, text: str) -> str:
        """A name that the company chose, as the user may see it."""
        return text if self.scope.reinsurer is None else self.own(code).discreet(text)

    def shares(
        self, company: str | None, treaty: str | None, reinsurer: str | None
    ) -> dict[int, tuple[Programme, Share]]:
        """By share key. A code that names nothing is refused."""
        every = {
            key: (one, share)
            for one in self.programmes(company)
            for share, key in self.share_keys(one.company.code).items()
        }
        chosen = chosen_shares((share for _, share in every.values()), company or "these books", treaty, reinsurer)
        return {key: whose for key, whose in every.items() if whose[1] in chosen}

    def listed_shares(self, code: str) -> list[Share]:
        """Without those of a treaty whose load was undone."""
        shares = list(self.share_keys(code))
        if not self.programme(code).void_codes:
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
        question = replace(question, reinsurer=self.scope.reinsurer or question.reinsurer)
        return queries.Asked(self.connection, question, self.company_key(code), programme, known_at, keys)

    def keys_where(self, company: str | None, where: list[str]) -> Array | None:
        """The coverages that pass a page's filters; None if it has none."""
        if not where:
            return None
        filters, known_at = parse_filters(where), KnownAt(LATEST, self.last_source)
        companies = {self.company_key(code): self.company(code) for code in ([company] if company else self.ever)}
        check_filters(filters, list(companies.values()), company or "these books")
        return np.concatenate([keys_where(self.connection, *one, known_at, filters) for one in companies.items()])

    def register(self) -> RegisterIndex:
        index = self._kept("register", self.last_source, RegisterIndex)
        if index.last_source > self.last_source:
            # A load has ended since this request began, and the request cannot see the rows that it brought.
            raise NotReady
        return index

    def part_of(self, index: RegisterIndex) -> Part:
        """The policies that the user may find."""
        if self.scope.reinsurer is not None:
            return index.ceded_to(
                {key: day for code in self.companies for key, day in self.own(code).reach(index.day).items()}
            )
        return index.whole if self.scope.is_whole else index.of_companies(self.ever)

    def claims(self) -> ClaimRows:
        claims = self._of_companies(self._kept("claims", (self.last_source, self.today), _claims))
        if self.scope.reinsurer is None:
            return claims
        return claims.take(np.isin(claims.share_key, list(self.shares(None, None, None))))

    def _of_companies(self, rows: queries.Answer) -> queries.Answer:
        if self.scope.is_whole:
            return rows
        return rows.take(np.logical_or.reduce([rows["company"] == code for code in self.ever]))

    @property
    def _as_things_stand(self) -> Hashable:
        return self.last_source, self.today, row_count(self.connection, "closed_period")

    def every_exception(self) -> KnownExceptions:
        return self._of_companies(self._kept("exceptions", self._as_things_stand, _exceptions))

    def exceptions(self) -> ExceptionRows:
        """Those that are open."""
        rows, cleared = self.every_exception(), self.site.cleared(self.connection)
        return rows.take(~are_cleared(rows, cleared)) if cleared else rows

    def cash_calls(self, code: str) -> Columns:
        """No columns if the company's treaties allow none."""
        terms = (one.settlement for treaty in self.programme(code).treaties for one in treaty.editions())
        if all(one.cash_claims_above is None for one in terms):
            return Columns()
        return self._kept(("cash calls", code), self._as_things_stand, partial(_cash_calls, code))

    def cost(self, code: str, period: Period) -> CostRows:
        return self._kept(("cost", code, period), period, partial(_cost, code, period))

    def _kept(self, name: Hashable, stamp: Hashable, work: Callable[[Connection], T]) -> T:
        self.site.kept.since(last_erasure(self.connection))
        try:
            answer, current = self.site.kept.get(name, stamp, work, self.patience)
        except Refused:
            if self.scope.is_whole:
                raise
            # It is worked out for all the companies together, and the fault may be another's.
            raise Refused("This cannot be worked out from the books just now", "Tell an administrator.") from None
        self.stale |= not current
        return answer


def _claims(connection: Connection) -> ClaimRows:
    return ClaimRows.stacked(queries.answer(connection, queries.claims, queries.Question()))


def _exceptions(connection: Connection) -> KnownExceptions:
    return with_ids(ExceptionRows.stacked(queries.answer(connection, queries.exceptions, queries.Question())))


def _cash_calls(code: str, connection: Connection) -> Columns:
    return Columns.stack(queries.answer(connection, settlement.cash_claims, queries.Question(code)))


def _cost(code: str, period: Period, connection: Connection) -> CostRows:
    closed, mix = closed_period(connection, period, code), Mix()
    deque(closed.inforce(mix.add), 0)
    return cost_report(closed, mix).rows
