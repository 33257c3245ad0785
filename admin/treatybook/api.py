"""The Python API: the commands' operations, returning DataFrames with money as Decimal."""

import os
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

import pandas as pd

from treatybook.books.close.companies import close_companies
from treatybook.books.close.verify import Difference, verify_companies
from treatybook.books.entering.notes import open_exceptions
from treatybook.books.query import queries
from treatybook.books.query.closed import closed_periods
from treatybook.books.query.fields import ListedFields
from treatybook.books.query.rows import as_frame
from treatybook.books.query.where import Where
from treatybook.core.columns import Columns
from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused
from treatybook.store.database import Database
from treatybook.store.migrate import require_books

if TYPE_CHECKING:
    from treatybook.books.erasure.report import Erasure
    from treatybook.books.explain.account import AccountExplanation
    from treatybook.books.explain.figures import PolicyExplanation
    from treatybook.books.layout.proposal import Proposal
    from treatybook.books.load.report import LoadReport
    from treatybook.books.load.run import Paths
    from treatybook.books.undo.run import UndoReport

Listing = Literal[
    "ledger",
    "inforce",
    "movements",
    "accounts",
    "profit_commission",
    "deficits",
    "worksheets",
    "exhibit",
    "claims",
    "exceptions",
]


class Filters(TypedDict, total=False):
    """The queries' options, as on the command line. `as_of` defaults to today; `booked_by` is a quarter or a month.

    `where` is filters such as "residence=US", or a mapping such as {"residence": ["US", "CA"]}.
    """

    company: str
    treaty: str
    reinsurer: str
    policy: str
    life: str
    plan: str
    status: str
    code: str
    as_of: date
    booked_by: str
    where: Where


class Books:
    """One database. Each method is one transaction or more of its own, so there is nothing to close.

    Every argument `quarter` takes a quarter, such as "2025Q1", or a month of monthly books, such as "2025-01".
    """

    def __init__(self, database: Database) -> None:
        self.database = database

    def load(
        self,
        paths: "Paths",
        amend: bool = False,
        opening: bool = False,
        dry_run: bool = False,
        company: str | None = None,
        kind: str | None = None,
        revert: bool = False,
        suspend: bool = False,
        max_suspended_pct: Decimal | int = 5,
    ) -> "LoadReport":
        """Load book folders or single files, all or nothing unless `suspend`. `Refused.problems` has the faults."""
        from treatybook.books.load.run import load
        from treatybook.books.load.work import Options

        if not 0 <= max_suspended_pct <= 100:
            raise Refused(f"max_suspended_pct is {max_suspended_pct}", "Give a percentage from 0 to 100.")
        options = Options(amend, opening, dry_run, company, kind, revert, suspend, Decimal(max_suspended_pct))
        return load(self.database, paths, options)

    def propose_layout(
        self,
        file: str | os.PathLike[str],
        kind: str | None = None,
        company: str | None = None,
        sheet: str | None = None,
    ) -> "Proposal":
        """A layout for files like this one. Its `toml()` is the section for the company's file."""
        from treatybook.books.layout.run import propose_layout

        return propose_layout(self.database, Path(file), kind, company, sheet)

    def loads(self) -> pd.DataFrame:
        """The loads that stored anything, newest last."""
        from treatybook.books.undo.loads import loads

        with self._opened().reading() as connection:
            return as_frame([loads(connection)])

    def undo(self, load: int, dry_run: bool = False) -> "UndoReport":
        """Take a load back, by writing new versions."""
        from treatybook.books.undo.run import undo

        return undo(self._opened(), int(load), dry_run)

    def suspense(
        self, company: str | None = None, policy: str | None = None, everything: bool = False, closed: str | None = None
    ) -> pd.DataFrame:
        """The rows that wait. `everything` adds those that have left; `closed` gives those that a close passed over."""
        from treatybook.books.suspense import suspense

        with self._opened().reading() as connection:
            return as_frame(
                [suspense(connection, company, policy, everything, parse_period(closed) if closed else None)]
            )

    def dismiss(self, ids: int | Iterable[int], reason: str) -> "LoadReport":
        """Take rows out of suspense unloaded. The report is of the rows that had only waited for them."""
        from treatybook.books.suspense import dismiss

        return dismiss(self._opened(), map(int, ids) if isinstance(ids, Iterable) else [int(ids)], reason)

    def approve(
        self, quarter: str, company: str, token: str, draft: str | None = None, hold_errors: bool = False
    ) -> pd.DataFrame:
        """As the approver whose token it is. `draft` is the code of the draft that was read. Gives the approvals."""
        from treatybook.books.approval import approve
        from treatybook.books.users import by_token

        database = self._opened()
        approve(database, parse_period(quarter), company, by_token(database, token), draft, hold_errors)
        return self.approvals(company, quarter)

    def approvals(self, company: str | None = None, quarter: str | None = None) -> pd.DataFrame:
        from treatybook.books.approval import approvals

        with self._opened().reading() as connection:
            return as_frame([approvals(connection, company, parse_period(quarter) if quarter else None)])

    def erase(self, company: str, life: str, reason: str, dry_run: bool = False) -> "Erasure":
        """Remove a person's name and free text. If the database's files could not be cleared, `Refused` follows."""
        from treatybook.books.erasure.run import erase

        told = erase(self._opened(), company, life, reason, dry_run)
        if told.unfinished:
            raise Refused("The name is out of the books, but may still be in the database's files", told.unfinished)
        return told

    def close(
        self,
        quarter: str,
        company: str | None = None,
        dry_run: bool = False,
        hold_errors: bool = False,
        allow_open_items: bool = False,
    ) -> pd.DataFrame:
        """Close every open month or quarter that ends by this one, and give their accounts.

        If a company can't be closed, the others still are, and `Refused` is raised after them.
        """
        closing = close_companies(
            self._opened(), parse_period(quarter), company, dry_run, hold_errors, allow_open_items=allow_open_items
        )
        if closing.problems:
            raise Refused(closing.problems)
        return as_frame(closing.accounts())

    def verify(self, company: str | None = None, quarter: str | None = None) -> pd.DataFrame:
        """The differences between closed quarters and their records; no rows if all is well."""
        differences = verify_companies(self._opened(), company, parse_period(quarter) if quarter else None)[1]
        return pd.DataFrame(differences, columns=list(Difference._fields))

    def export(
        self,
        quarter: str,
        out: str | os.PathLike[str],
        company: str | None = None,
        formats: Iterable[str] = ("csv", "xlsx", "pdf"),
        side: Literal["ceding", "reinsurer"] = "ceding",
        chart: str | os.PathLike[str] | None = None,
        draft: bool = False,
        hold_errors: bool = False,
    ) -> list[Path]:
        """Write a closed quarter's files, or an open one's `draft`, and give their paths.

        `side` and `chart`, a TOML file, shape the journal.
        """
        from treatybook.reports.export import export

        what = self._opened(), parse_period(quarter), Path(out), company, formats, side, Path(chart) if chart else None
        return export(*what, draft=draft, hold_errors=hold_errors).files

    def write_certificates(
        self, out: str | os.PathLike[str], quarter: str | None = None, **filters: Unpack[Filters]
    ) -> list[Path]:
        """Write certificates and endorsements as PDF: those that match the filters, or that a quarter issued."""
        from treatybook.reports.certificates import write_certificates

        issued = parse_period(quarter) if quarter else None
        return write_certificates(self._opened(), queries.question(**filters), Path(out), issued)

    def listing(self, name: Listing, quarter: str, company: str | None = None) -> pd.DataFrame:
        """One of a closed quarter's listings, with the columns of its exported file."""
        with self._opened().reading() as connection:
            closed = closed_periods(connection, parse_period(quarter), company).closed
            listings = [getattr(one, name)() for one in closed]
            parts = (part for rows in listings for part in ([rows] if isinstance(rows, Columns) else rows))
            return as_frame(map(ListedFields([one.programme.company for one in closed]).spread, parts))

    def accounts(self, quarter: str, company: str | None = None) -> pd.DataFrame:
        return self.listing("accounts", quarter, company)

    def ledger(self, quarter: str, company: str | None = None) -> pd.DataFrame:
        return self.listing("ledger", quarter, company)

    def worksheets(
        self,
        quarter: str | None = None,
        company: str | None = None,
        treaty: str | None = None,
        worksheet: str | None = None,
    ) -> pd.DataFrame:
        """Each line of each period, for the whole pool, as a close left them; by default each company's last."""
        from treatybook.books.query.worksheet_listing import worksheet_rows

        with self._opened().reading() as connection:
            closed = parse_period(quarter) if quarter else None
            return as_frame(worksheet_rows(connection, closed, company, treaty, worksheet))

    def cessions(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """Those in force on the day, unless `status` is "ended" or "all"."""
        return self._answer(queries.cessions, filters)

    def certificates(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        return self._answer(queries.certificates_issued, filters)

    def endorsements(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        return self._answer(queries.endorsements, filters)

    def claims(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        return self._answer(queries.claims, filters)

    def offers(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        return self._answer(queries.offers, filters)

    def treaties(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        return self._answer(queries.treaties, _of_accounts(filters))

    def lives(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        return self._answer(queries.lives, filters)

    def exceptions(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        return self._answer(open_exceptions, filters)

    def balances(
        self,
        show: Literal["balances", "statements", "payments", "cash_claims"] = "balances",
        **filters: Unpack[Filters],
    ) -> pd.DataFrame:
        """Each account's balance by age; or its unpaid statements, its cash, or the claims to call for in cash."""
        from treatybook.books.query.settlement import QUERIES

        return self._answer(QUERIES[show], filters if show == "cash_claims" else _of_accounts(filters))

    def figures(
        self,
        company: str | None = None,
        treaty: str | None = None,
        name: str | None = None,
        booked_by: str | None = None,
    ) -> pd.DataFrame:
        """The reported figures, with their files and rows. `value` is text, since it may have a percent sign."""
        from treatybook.books.query.figures import figures

        question = queries.question(company=company, treaty=treaty, booked_by=booked_by)
        with self._opened().reading() as connection:
            return as_frame(figures(connection, question, name))

    def explain(
        self, policy: str, company: str | None = None, quarter: str | None = None, coverage: str | None = None
    ) -> "PolicyExplanation":
        """How the policy's risk is split, and each posted line's formula, operands and records.

        It is of the base, with the others as its `riders`; or of the one `coverage` named.
        """
        from treatybook.books.explain.policy import explain_policy

        with self._opened().reading() as connection:
            closed = parse_period(quarter) if quarter else None
            return explain_policy(connection, policy, company, closed, coverage=coverage)

    def explain_treaty(
        self,
        treaty: str,
        company: str | None = None,
        reinsurer: str | None = None,
        quarter: str | None = None,
        period: str | None = None,
    ) -> list["AccountExplanation"]:
        """For each reinsurer, its worksheets, its profit commission and the lines on its account as a whole."""
        from treatybook.books.explain.account import explain_accounts

        with self._opened().reading() as connection:
            closed = parse_period(quarter) if quarter else None
            return explain_accounts(connection, treaty, company, reinsurer, closed, period)

    def compare(
        self,
        paths: Iterable[str | os.PathLike[str]] = (),
        company: str | None = None,
        drop: Iterable[str] = (),
        first: str | None = None,
        through: str | None = None,
        table: Literal["summary", "treaties", "years", "quarters", "months", "items"] = "summary",
    ) -> pd.DataFrame:
        """The closed quarters replayed with these files in place of the real terms, beside the actual figures."""
        from treatybook.books.whatif.compare import compare

        files = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
        start, end = (parse_period(text) if text else None for text in (first, through))
        dropped = [drop] if isinstance(drop, str) else drop
        return as_frame(compare(self._opened(), files, company, dropped, start, end).table(table))

    def recapture(
        self,
        treaty: str,
        on: date,
        company: str | None = None,
        retention: Decimal | int | None = None,
        after_years: int | None = None,
    ) -> pd.DataFrame:
        """The cessions that would be recaptured after a rise in retention on a day. Nothing is written."""
        from treatybook.books.whatif.recapture import preview_recapture

        with self._opened().reading() as connection:
            raised = None if retention is None else Decimal(retention)
            return as_frame(preview_recapture(connection, treaty, on, company, raised, after_years).rows)

    def reconcile(
        self, file: str | os.PathLike[str], quarter: str, **choices: Any
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The differences and the bridge. The choices are the command's options, such as `tolerance=Decimal(1)`."""
        from treatybook.books.reconcile.run import Choices, reconcile

        with self._opened().reading() as connection:
            result = reconcile(connection, Path(file), parse_period(quarter), Choices(**choices))
        return as_frame(result.differences), as_frame(result.bridge)

    def load_snapshot(
        self,
        file: str | os.PathLike[str],
        as_of: date,
        company: str | None = None,
        max_ended_pct: Decimal | None = None,
        amend: bool = False,
        opening: bool = False,
        dry_run: bool = False,
        revert: bool = False,
    ) -> tuple[pd.DataFrame, "LoadReport"]:
        """Load a full listing of the policies in force on a day. Gives the records derived from it, and the report."""
        from treatybook.books.load.listings.snapshot import load_snapshot
        from treatybook.books.load.work import Options
        from treatybook.store.listings import DERIVED

        derived: list[Columns] = []
        options = Options(amend, opening, dry_run, company, revert=revert)
        report = load_snapshot(self.database, [Path(file)], as_of, options, max_ended_pct, derived.append)
        for source in (one for one in report.files if one.kind == DERIVED):
            source.kind = "transactions"  # by which programs know what a listing gave
        return as_frame(derived), report

    def _answer(self, query: queries.Query, filters: Filters) -> pd.DataFrame:
        with self._opened().reading() as connection:
            return as_frame(queries.listed(connection, query, queries.question(**filters)))

    def _opened(self) -> Database:
        require_books(self.database)
        return self.database


def _of_accounts(filters: Filters) -> Filters:
    if filters.get("where"):
        raise Refused("This listing is of whole accounts, so `where` cannot narrow it", "Leave it out.")
    return filters


def open_books(db: str | os.PathLike[str] | None = None, create: bool = False) -> Books:
    """Open a path or URL; by default TREATYBOOK_DB, else treatybook.db. With `create`, the first load makes it."""
    database = Database(db)
    if not create:
        require_books(database)
    return Books(database)
