"""What a company's reinsurance cost, beside what it would have cost under other terms."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import company_period
from treatybook.books.close.unpriced import hold_problems
from treatybook.books.query.coverages import are_accidents
from treatybook.books.query.holds import holds_listed
from treatybook.books.query.owners import owners_of
from treatybook.books.query.parties import InPeriod, parties, period_columns_of
from treatybook.books.whatif.other_terms import other_terms, read_term_files
from treatybook.books.whatif.replay import replay
from treatybook.core.column_sets import Cents, Integers, Texts
from treatybook.core.columns import Array, Columns, texts
from treatybook.core.items import Family, Item
from treatybook.core.periods import EARLIEST, LATEST, Period
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.rules.accounts.account import Hold
from treatybook.rules.closed import (
    AccountAmounts,
    ClaimPositions,
    HeldCessions,
    OfClose,
    PlanTotals,
    StatementLines,
    TreatyLines,
)
from treatybook.store.closes import closes_of, last_close_of
from treatybook.store.database import Database
from treatybook.store.ledger import read_closed
from treatybook.store.scratch import scratch_ledger
from treatybook.store.terms import company_keys
from treatybook.terms.company import Company
from treatybook.terms.programme import Programme

TABLES = ("summary", "treaties", "years", "quarters", "months", "items")
_GROUPED_BY = {
    "summary": (),
    "treaties": ("treaty", "reinsurer"),
    "years": ("year",),
    "quarters": ("quarter",),
    "months": ("quarter", "month"),
}
_STANDING = ("claims_outstanding", "ceded_in_force", "at_risk_in_force", "accidental_death_in_force")
# Any other line that an item asks for comes between these two.
_FIRST_LINES, _LAST_LINES = ("premiums", "allowances", "recoveries", "refunds"), ("other", "net_cost", *_STANDING)
_ALWAYS_SHOWN = (*_FIRST_LINES, "net_cost")
_SIDES = ("actual_cents", "alternative_cents")


class _Amounts(InPeriod):
    """What a period posted for an item on an account, or with no `item` what stood at the end."""

    year: Integers
    treaty: Texts
    reinsurer: Texts
    line: Texts  # of the comparison
    item: Texts
    actual_cents: Cents
    alternative_cents: Cents


@dataclass(frozen=True)
class Comparison:
    """Signed as in the ledger: positive where the company pays."""

    company: Company
    periods: list[Period]
    changes: list[tuple[str, str]]
    warnings: list[Problem]
    figures: _Amounts

    @property
    def span(self) -> str:
        return f"{self.periods[0]} to {self.periods[-1]}"

    def table(self, name: str) -> Columns:
        """Each has its own first columns, and then `actual_cents`, `alternative_cents` and `difference_cents`."""
        if name not in TABLES:
            raise Refused(Problem("is not a table of a comparison", suggestion(name, TABLES), value=name))
        posted = self.figures.take(self.figures.item != "")
        if name == "items":
            by = ("quarter", "month", "treaty", "reinsurer", "item")
            rows = posted.totals(by, _SIDES).only(*by, *_SIDES)
        else:
            rows = self._by_line(posted, _GROUPED_BY[name])
        return rows.plus(difference_cents=rows["alternative_cents"] - rows["actual_cents"])

    def _by_line(self, posted: _Amounts, by: tuple[str, ...]) -> Columns:
        parts: list[Columns] = [posted, posted.replace(line="net_cost")]
        if not by:
            zeros = Columns(line=texts(_ALWAYS_SHOWN), actual_cents=0, alternative_cents=0)
            parts.append(zeros)
        if "year" not in by and "quarter" not in by:
            parts.append(self.figures.take(self.figures.item == ""))
        rows = Columns.stack(part.only(*by, "line", *_SIDES) for part in parts)
        order = [*_FIRST_LINES, *sorted(set(rows["line"]) - {*_FIRST_LINES, *_LAST_LINES}), *_LAST_LINES]
        place = np.array([order.index(line) for line in rows["line"]], np.int64)
        return rows.plus(place=place).totals((*by, "place"), _SIDES).without("place")


def compare(
    database: Database,
    paths: Sequence[Path] = (),
    company: str | None = None,
    drop: Iterable[str] = (),
    first: Period | None = None,
    last: Period | None = None,
) -> Comparison:
    """The replay always starts at accounts_from; `first` only narrows what is shown."""
    files, drop = read_term_files(paths), list(drop)
    with database.reading() as connection:
        code, key = _whose(connection, company, files.companies(), drop)
        periods = _closed(connection, code, key, first, last)
        real = company_period(connection, key, periods[-1]).context.programme
        other = other_terms(connection, real, files, drop, periods[-1])
        held = read_closed(connection, HeldCessions, key, periods[-1], since=EARLIEST)
        holds = holds_listed(connection, key, periods[-1])
        actual = _figures(connection, key, real, periods)
    with scratch_ledger(database) as scratch:
        for period in real.company.calendar.through(periods[-1]):
            month = period.last_month
            treaties = {real.shares[share].treaty for share in holds.share_key[holds.month == month].tolist()}
            still_held = replay(scratch, key, period, other, held.policy_key[held.month == month], treaties)
        replayed = _figures(scratch, key, other.over(real), periods)
    warnings = [*files.warnings, *_incomplete(periods[-1], treaties, still_held)]
    # Other terms would have changed the cash that was paid too, so what follows from it is not worked out again.
    kept = [item.name for item in real.items if item.follows_cash]
    actual = actual.replace(alternative_cents=actual.actual_cents * np.isin(actual.item, kept))
    replayed = replayed.take(~np.isin(replayed.item, kept))
    figures = _Amounts.stacked([actual, replayed.replace(actual_cents=0, alternative_cents=replayed.actual_cents)])
    return Comparison(real.company, periods, other.changes, warnings, figures)


def _incomplete(last: Period, really_held: set[str], held: list[Hold]) -> Iterator[Problem]:
    """What an earlier close held has been made up since."""
    for code in sorted(really_held):
        yield Problem(f"The close of {last} held a term of {code}, so its actual amounts are incomplete")
    for problem in hold_problems(held):
        yield Problem(f"The alternative amounts are incomplete. {problem.message}")


def _whose(connection: Connection, company: str | None, named_in_files: set[str], drop: list[str]) -> tuple[str, int]:
    known = company_keys(connection)
    for code in sorted(named_in_files - known.keys()):
        raise Refused(Problem("in those files is not a company in these books", suggestion(code, known), value=code))
    if company is not None:
        if named_in_files and company not in named_in_files and company in known:
            raise Refused(f"Those files are not {company}'s", f"Give --company {min(named_in_files)}.")
        return company, company_keys(connection, company)[company]
    owners = named_in_files or set(owners_of(connection, drop[0]) if drop else ())
    candidates = sorted(owners or known)
    if len(candidates) != 1:
        raise Refused("A comparison is for one company", f"Give --company: {', '.join(candidates)}.")
    return candidates[0], known[candidates[0]]


def _closed(connection: Connection, code: str, key: int, first: Period | None, last: Period | None) -> list[Period]:
    closes = closes_of(connection, key)
    if not closes:
        raise Refused(f"{code} has closed no period, so it has no history to replay", "Run `treatybook close` first.")
    for period in filter(None, (first, last)):
        if not last_close_of(closes, period):
            remedy = f"Name one from {min(closes)} to {max(closes)}."
            raise Refused(f"{period} is not a closed {period.noun} of {code}", remedy)
    periods = [
        one for one in closes if one.first_month >= (first or EARLIEST).first_month and one.ends_by(last or LATEST)
    ]
    if not periods:
        raise Refused("--from is after --through", "Swap them.")
    return periods


def _line_of(item: Item) -> str:
    return item.compared_under or ("recoveries" if item.family is Family.benefits else item.family.name)


def _figures(connection: Connection, key: int, programme: Programme, periods: list[Period]) -> _Amounts:
    """The `actual_cents` of one ledger, whether real or replayed."""

    def amounts(rows: OfClose, line: Array | str, item: Array | str, cents: Array) -> _Amounts:
        return _Amounts.of(
            parties(programme, rows.share_key),
            **period_columns_of(programme.company.calendar, rows.month),
            year=rows.month // 12,
            line=line,
            item=item,
            actual_cents=cents,
            alternative_cents=0,
        )

    def posted(rows: AccountAmounts, items: Array) -> _Amounts:
        treaties = (programme.shares[share].treaty for share in rows.share_key.tolist())
        lines = (_line_of(programme.items_of(code).named(item)) for code, item in zip(treaties, items, strict=True))
        return amounts(rows, texts(lines), items, rows.amount_cents)

    first, last = periods[0], periods[-1]
    on_cessions = read_closed(connection, StatementLines, key, last, since=first)
    on_accounts = read_closed(connection, TreatyLines, key, last, since=first)
    claims, plans = read_closed(connection, ClaimPositions, key, last), read_closed(connection, PlanTotals, key, last)
    is_accident = are_accidents(programme.company, plans.plan)
    life, accidents = plans.take(~is_accident), plans.take(is_accident)
    standing = (
        amounts(claims, "claims_outstanding", "", -claims.outstanding_cents),
        amounts(life, "ceded_in_force", "", life.ceded_cents),
        amounts(life, "at_risk_in_force", "", life.at_risk_cents),
        amounts(accidents, "accidental_death_in_force", "", accidents.ceded_cents),
    )
    return _Amounts.stacked(
        [
            posted(on_cessions, programme.items.names_of(on_cessions.item)),
            posted(on_accounts, on_accounts.item),
            *(rows.take(rows.actual_cents != 0) for rows in standing),
        ]
    )
