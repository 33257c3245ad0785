"""Closing periods, and previewing them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.approved import approval_for, held_to
from treatybook.books.close.context import CompanyPeriod, company_period, first_open_period
from treatybook.books.close.corrected import Restated, with_causes
from treatybook.books.close.fingerprint import digests, fingerprint_of, short
from treatybook.books.close.seal import SEAL_VERSION, Seal
from treatybook.books.close.unpriced import refuse_incomplete
from treatybook.books.close.working import Worked, work_out
from treatybook.books.query.namesakes import Namesakes, namesakes, noted
from treatybook.core.columns import BLANK, Array
from treatybook.core.corrections import Correction
from treatybook.core.periods import Period, as_date, day_number
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted
from treatybook.rules.exceptions.findings import Exceptions
from treatybook.rules.posting.register import Entries
from treatybook.rules.pricing.lines import Lines, OutsideLines
from treatybook.store.approvals import Approval, write_basis
from treatybook.store.bulk import insert
from treatybook.store.closes import Close, write_close
from treatybook.store.database import Database
from treatybook.store.exceptions import write_exceptions
from treatybook.store.register import write_register
from treatybook.store.stamps import timestamp, user_name
from treatybook.store.suspense import Entry, note_open_items, standing
from treatybook.store.terms import last_source_key, read_company

# A book with placeholders for names would otherwise list every policy.
_DUPLICATES_LISTED = 1000
_MONTHS_AHEAD = 120

# Shown a previewed period's ledger lines on cessions, a batch at a time.
Watcher = Callable[[CompanyPeriod, Lines], None]


@dataclass(frozen=True)
class Closed:
    """A period that was closed or previewed."""

    company_period: CompanyPeriod
    worked: Worked
    lines: int
    corrected: dict[Correction, int]  # what each corrected rule added to earlier periods
    open_items: tuple[Entry, ...]  # the rows in suspense that it was worked out without
    digests: dict[str, str]  # of each part of its figures
    approval: Approval | None = None  # on which its close rested

    @property
    def fingerprint(self) -> str:
        """Equal for two workings of a period only if they give the same figures."""
        return fingerprint_of(self.digests)

    @property
    def draft_code(self) -> str:
        return short(self.fingerprint)

    @property
    def held(self) -> int:
        return len(self.worked.held_cessions)


def refuse_unless_ended(period: Period, today: date) -> None:
    if period.last_day >= day_number(today):
        message = f"{period.name} runs until {as_date(period.last_day)}, so it cannot be closed yet"
        raise Refused(message, "Preview it with --dry-run.")


def refuse_if_far_ahead(period: Period, today: date) -> None:
    if period.last_month > Period.on(today, "quarter").last_month + _MONTHS_AHEAD:
        raise Refused(f"{period} is more than ten years ahead", "Check the year.")


def close_through(
    database: Database,
    company_key: int,
    period: Period,
    hold_errors: bool = False,
    allow_open_items: bool = False,
    expected: Mapping[Period, str] | None = None,
) -> Iterator[Closed]:
    """Close a company's open periods that end by this one, yielding each once its own transaction is committed.

    `expected` has the fingerprints of the draft that was read, and then no other figures are posted.
    """
    while True:
        with database.writing(company_key) as connection:
            # Asked under the lock, since another process may just have closed it.
            due = first_open_period(connection, company_key)
            if due.last_month > period.last_month:
                return
            closing = company_period(connection, company_key, due)
            items = _open_items(connection, closing)
            if items and not allow_open_items:
                raise _not_closed(closing, items)
            approval = approval_for(connection, closing)
            closed = work_period(connection, closing, hold_errors, post=True)
            approval = held_to(connection, closed, approval)
            if expected is not None and expected.get(due) != closed.fingerprint:
                message = f"{due} was not closed, since its figures are no longer those of the draft"
                raise Refused(Problem(message, "Make a new draft, and read that.", kind="conflict"))
            write_basis(connection, company_key, due, approval)
            note_open_items(connection, company_key, due, list(closed.open_items))
        yield replace(closed, approval=approval)


def _open_items(connection: Connection, due: CompanyPeriod) -> list[Entry]:
    return standing(connection, company=due.context.programme.company.code)


def _not_closed(due: CompanyPeriod, items: list[Entry]) -> Refused:
    what = f"{due.context.programme.company.code} {due.context.period.name}"
    remedy = (
        "`treatybook suspense` lists what waits. Load each row mended, or dismiss it. "
        "Or close with --allow-open-items, and a later close will post the difference."
    )
    return Refused(f"{what} was not closed, with {counted(len(items), 'row')} in suspense", remedy)


def preview(
    database: Database,
    company_key: int,
    period: Period,
    hold_errors: bool = False,
    watch: Watcher | None = None,
    name_causes: bool = True,
) -> list[Closed]:
    """What `close_through` would post. Nothing is kept."""

    def work(connection: Connection, one: Period, post: bool) -> Closed:
        due = company_period(connection, company_key, one)
        return work_period(connection, due, hold_errors, post, watch, name_causes)

    with database.reading() as connection:
        due = open_periods(connection, company_key, period)
        if len(due) <= 1:
            return [work(connection, one, post=False) for one in due]
    # Each period builds on the one before, so all but the last are really posted, and then undone.
    with database.writing(company_key) as connection:
        due = open_periods(connection, company_key, period)
        previews = [work(connection, one, post=one != due[-1]) for one in due]
        connection.rollback()
    return previews


def open_periods(connection: Connection, company_key: int, last: Period) -> list[Period]:
    calendar = read_company(connection, company_key, last_source_key(connection)).calendar
    return calendar.through(last, since=first_open_period(connection, company_key))


def work_period(
    connection: Connection,
    due: CompanyPeriod,
    hold_errors: bool,
    post: bool,
    watch: Watcher | None = None,
    name_causes: bool = True,
) -> Closed:
    context = due.context
    key = {"company_key": due.company_key, "month": context.period.last_month}
    seal = Seal(due.previous.seal if due.previous else "", context)
    restated = Restated() if name_causes and due.corrections else None

    def sink(lines: Lines, outside: OutsideLines, entries: Entries, _: int) -> None:
        seal.add(lines, outside)
        if watch:
            watch(due, lines)
        if restated:
            restated.add(lines)
        if post:
            write_register(connection, entries)
            insert(connection, "ledger_line", lines, **key)
            insert(connection, "outside_line", outside, **key)

    try:
        worked = work_out(connection, due, sink)
    except OverflowError:
        what = f"{context.programme.company.code} {context.period.name}"
        raise Refused(f"{what} has an amount too large to be real", "Check that its rates are per 1,000.") from None
    if not hold_errors:
        refuse_incomplete(connection, due, worked.unpriced, worked.holds)
    worked, corrected = with_causes(connection, due, worked, restated) if restated else (worked, {})
    listed = Exceptions.stacked([worked.exceptions, _possible_duplicates(connection, due, worked.new_policies)])
    worked = replace(worked, exceptions=listed.sorted_by("policy_key", "code", "share_key"))
    digest = seal.finish(worked.treaty_lines, worked.outside_treaty_lines)
    items = tuple(_open_items(connection, due))
    parts = digests(connection, due, worked, digest, items)
    if post:
        worked.write_tables(connection, due.company_key)
        write_exceptions(connection, due.company_key, context.period, worked.exceptions)
        close = Close(
            company_key=due.company_key,
            period=context.period,
            last_source=context.now.last_source,
            terms_digest=due.terms_digest,
            closed_at=timestamp(),
            closed_by=user_name(),
            lines=seal.lines,
            seal=digest,
            rules_version=context.programme.rules_version,
            seal_version=SEAL_VERSION,
        )
        write_close(connection, close)
    return Closed(due, worked, seal.lines, corrected, items, parts)


def _possible_duplicates(connection: Connection, due: CompanyPeriod, new_policies: Array) -> Exceptions:
    keys = np.intersect1d(noted(connection, due.company_key), new_policies, assume_unique=True)
    found = [namesakes(connection, due.company_key, due.context.now.last_source, keys[:_DUPLICATES_LISTED])]
    if len(keys) > _DUPLICATES_LISTED:
        rest = (
            f"Up to {len(keys) - _DUPLICATES_LISTED:,} more are not listed here. `treatybook exceptions` has them all."
        )
        found.append(Namesakes(policy_key=np.array([BLANK]), message=rest))
    return Exceptions.stacked(Exceptions.of(rows, share_key=BLANK, code="possible_duplicate_life") for rows in found)
