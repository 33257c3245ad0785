"""One treaty through its company's closes: what each knew, posted and held."""

from functools import cached_property

import numpy as np
from sqlalchemy import Connection, func, select, union_all

from treatybook.books.explain.reported import Reports
from treatybook.books.explain.sources import Sources, changed_rules
from treatybook.books.query.coverages import names_of
from treatybook.books.query.holds import holds_listed
from treatybook.books.query.programmes import Programmes
from treatybook.core.periods import EARLIEST
from treatybook.core.text import money
from treatybook.rules.closed import (
    ClaimPositions,
    DatedTotals,
    OutsideClaims,
    OutsideTotals,
    OutsideTreatyLines,
    StatementLines,
    TreatyLines,
)
from treatybook.rules.history.records import KnownAt
from treatybook.store.bulk import Rows
from treatybook.store.closes import Close
from treatybook.store.ledger import read_closed
from treatybook.store.schema import table
from treatybook.terms.programme import Programme
from treatybook.terms.treaty import Treaty

_POLICIES_NAMED = 5
_LINES_SEARCHED = 20_000


class TreatyCloses:
    """Up to `last`. A close goes by its period's last month."""

    def __init__(
        self,
        connection: Connection,
        programmes: Programmes,
        closes: list[Close],
        last: Close,
        code: str,
        name_policies: bool,
        sources: type[Sources] = Sources,
    ) -> None:
        self.connection, self.last, self.code, self.month = connection, last, code, last.period.last_month
        self.closes = {one.period.last_month: one for one in closes if one.period.ends_by(last.period)}
        self._programmes, self._name_policies = programmes, name_policies
        self.programme = self.programme_at(self.month)
        self.calendar, self.terms = self.programme.company.calendar, self.programme.treaty(code)
        self.share_keys = [key for share, key in self.programme.share_keys.items() if share.treaty == code]
        self.sources = sources(connection, last.company_key)
        self._reports: dict[int, Reports] = {}
        self._claims: dict[int, OutsideClaims] = {}
        holds = holds_listed(connection, last.company_key, last.period)
        self._holds = holds.take(np.isin(holds.share_key, self.share_keys))

    def programme_at(self, month: int) -> Programme:
        return self._programmes.of_close(self.connection, self.closes[month])

    def terms_at(self, month: int) -> Treaty:
        """Of a close that worked the treaty."""
        terms = self.programme_at(month).treaty(self.code)
        assert terms
        return terms

    def holds(self, share_key: int) -> list[str]:
        return list(self._holds.message[(self._holds.month == self.month) & (self._holds.share_key == share_key)])

    def worked_in(self, changed: int, until: int) -> int:
        """The last close up to a month that is known to have come to a result, given the close that first did.

        A close that held a term back kept its old result, which that close's own records would not explain.
        """
        held = set(self._holds.month.tolist())
        return max(month for month in self.closes if month == changed or (month <= until and month not in held))

    @cached_property
    def on_cessions(self) -> StatementLines:
        """This and the next three are of all the company's shares. Terms are worked from the outside ledger too."""
        rows = StatementLines.stacked(self._so_far(kind) for kind in (StatementLines, OutsideTotals))
        return self.programme.inherited(rows)

    @cached_property
    def dated(self) -> DatedTotals:
        return self._so_far(DatedTotals)

    @cached_property
    def on_accounts(self) -> TreatyLines:
        return self.programme.inherited(TreatyLines.stacked([self.posted, self._so_far(OutsideTreatyLines)]))

    @cached_property
    def posted(self) -> TreatyLines:
        return self._so_far(TreatyLines)

    def _so_far(self, kind: type[Rows]) -> Rows:
        return read_closed(self.connection, kind, self.last.company_key, self.last.period, EARLIEST)

    def pending(self, month: int) -> OutsideClaims:
        """With the parts of the shares that have accounts."""
        if month not in self._claims:
            key, period = self.last.company_key, self.closes[month].period
            parts = (read_closed(self.connection, kind, key, period) for kind in (ClaimPositions, OutsideClaims))
            claims = self.programme.inherited(OutsideClaims.stacked(map(OutsideClaims.of, parts)))
            self._claims[month] = claims.take(
                np.isin(claims.share_key, self.share_keys) & (claims.outstanding_cents != 0)
            )
        return self._claims[month]

    def reports(self, month: int) -> Reports:
        if month not in self._reports:
            self._reports[month] = Reports(self.sources, self.closes[month], self.terms_at(month))
        return self._reports[month]

    def changed_terms(self, before: int, after: int) -> list[str]:
        """As causes of a restatement."""
        earlier, later = self.closes[before], self.closes[after]
        loaded = self.sources.changed_terms(earlier.last_source, later.last_source, set())
        own = (one for one in loaded if one.says.endswith(f"treaty {self.code}"))
        return [
            *(f"{one.says} were loaded from {one.file}" for one in own),
            *(f"of {one.says}" for one in changed_rules(earlier, later)),
        ]

    def largest_lines(self, month: int, share_keys: list[int], first_day: int, last_day: int) -> list[str]:
        """As a cause. It reads through that close's ledger, so an earlier close is searched only if it is small."""
        close = self.closes[month]
        if not self._name_policies or (close != self.last and close.lines >= _LINES_SEARCHED):
            return []
        ledgers = (
            select(one.policy_key, one.amount_cents)
            .filter_by(company_key=close.company_key, month=month)
            .where(one.share_key.in_(share_keys), one.effective_day.between(first_day, last_day))
            for one in (table("ledger_line").c, table("outside_line").c)
        )
        line = union_all(*ledgers).subquery().c
        amount = func.sum(line.amount_cents)
        query = (
            select(line.policy_key, amount).group_by(line.policy_key).order_by(func.abs(amount).desc(), line.policy_key)
        )
        rows = self.connection.execute(query.limit(_POLICIES_NAMED)).all()
        if not rows:
            return []
        keys = np.array([key for key, _ in rows], np.int64)
        known_at = KnownAt(close.period, close.last_source)
        numbers = names_of(self.connection, self.programme_at(month).company, keys, known_at).in_words()
        named = (f"policy {one} ({money(int(row[1]))})" for one, row in zip(numbers, rows, strict=True))
        return [f"the largest of those lines are on {', '.join(named)}"]
