"""Writing a closed period's files. All formats share one pass over the ledger and one over the in-force."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryFile
from typing import get_args

from treatybook.books.query.closed import closed_period, closed_periods
from treatybook.books.query.drafted import as_if_closed
from treatybook.books.query.fields import ListedFields
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.parties import refuse_outside
from treatybook.books.query.settlement import stated_for
from treatybook.core.columns import Columns
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.progress import tracked
from treatybook.intake.toml import read_terms
from treatybook.reports.account import Account, accounts_of
from treatybook.reports.beancount import beancount_text
from treatybook.reports.cost import cost_report
from treatybook.reports.cost_pages import cost_pages
from treatybook.reports.data_files import DataFiles
from treatybook.reports.export_folder import NOTICE, ExportFolder
from treatybook.reports.files import distinct_names, write_whole
from treatybook.reports.journal import Entry, journal_entries, journal_rows
from treatybook.reports.layout import Report
from treatybook.reports.review import Review, review_of
from treatybook.reports.review_pages import review_pages
from treatybook.reports.spool import Spool
from treatybook.reports.statement import statement
from treatybook.reports.tied import LONG_LISTINGS, ShortListings, TiedPeriod, read_period
from treatybook.store.database import Database
from treatybook.store.terms import company_keys, last_source_key, read_programme
from treatybook.terms.catalogue import BUILT_IN_ITEMS
from treatybook.terms.journal import ChartFile, Journal, Side, unposted_keys
from treatybook.terms.programme import Share

FORMATS = ("csv", "xlsx", "pdf", "parquet", "json", "beancount")
DEFAULT_FORMATS = FORMATS[:3]
_PAGE_FORMATS = ("xlsx", "pdf")
_COST_REPORT, _REVIEW = "cost-to-reinsure", "review"
_DATA_FILES = [
    f"{name}.{form}"
    for name in (*LONG_LISTINGS, *ShortListings._fields, "journal", "cost_to_reinsure", "worksheets")
    for form in FORMATS
]


@dataclass(frozen=True)
class Exported:
    files: list[Path]
    still_open: list[str]  # companies left out because they have not closed the period
    quarterly: list[str]  # and those left out of a month because their accounts are by quarter
    already_closed: list[str] = field(default_factory=list)  # and those left out of a draft
    reviews: list[Review] = field(default_factory=list)  # one for each company in a draft
    replaced_draft: bool = False  # whether the folder had a draft, which is now gone

    @property
    def fingerprints(self) -> dict[str, dict[Period, str]]:
        """For each company in a draft, that of every open period through the one asked for."""
        return {review.company: review.fingerprints for review in self.reviews}


def export(
    database: Database,
    period: Period,
    out: Path,
    company: str | None = None,
    formats: Iterable[str] = DEFAULT_FORMATS,
    side: Side = "ceding",
    chart_file: Path | None = None,
    months_together: bool = True,
    draft: bool = False,
    hold_errors: bool = False,
) -> Exported:
    """All the files or none. The journal is for `side`, on the file's chart of accounts or else each company's.

    Without `months_together`, a quarter leaves out the companies that closed it month by month. A `draft` is of the
    companies that have yet to close the period, as a close would leave it, with or without `hold_errors`.
    """
    asked = dict.fromkeys([formats] if isinstance(formats, str) else formats) or DEFAULT_FORMATS
    formats = [_one_of(name, FORMATS, "a format") for name in asked]
    _one_of(side, get_args(Side), "a side")
    if hold_errors and not draft:
        raise Refused("--hold-errors is only for a draft", "Add --draft, or leave it out.")
    chart = _read_chart(database, chart_file) if chart_file else None
    folder = ExportFolder(out, [*_DATA_FILES, *(f"{_COST_REPORT}.{end}" for end in _PAGE_FORMATS)])
    if draft:
        folder.refuse_if_final()
        with as_if_closed(database, period, company, hold_errors, months_together) as found:
            reviews = [review_of(one) for one in found.drafts]
            files = _export([one.closed for one in found.drafts], reviews, folder, formats, side, chart)
        return Exported(files, [], found.quarterly, found.already_closed, reviews, folder.had_draft)
    with database.reading() as connection:
        final = closed_periods(connection, period, company)
        companies = [closed for closed in final.closed if months_together or closed.parts == [closed]]
        files = _export(companies, None, folder, formats, side, chart)
    return Exported(files, final.still_open, final.quarterly, replaced_draft=folder.had_draft)


def _export(
    companies: list[ClosedPeriod],
    reviews: list[Review] | None,
    folder: ExportFolder,
    formats: list[str],
    side: Side,
    chart: Journal | None,
) -> list[Path]:
    """Only a draft has reviews."""
    codes, is_draft = [closed.programme.company.code for closed in companies], reviews is not None
    names = distinct_names({code: code for code in codes}, [*_DATA_FILES, NOTICE])
    with folder.filled(reviews) as unfinished:
        entries: list[Entry] = []
        fields = ListedFields([closed.programme.company for closed in companies])
        with DataFiles(unfinished, formats, fields, is_draft) as data:
            for code, closed in zip(codes, companies, strict=True):
                entries += _export_company(closed, data, unfinished / names[code], formats, side, chart)
        if "beancount" in formats:
            write_whole(unfinished / "journal.beancount", beancount_text(entries, side, is_draft))
        for review in reviews or ():
            _export_review(review, unfinished / names[review.company], formats)
    return folder.files


def _export_review(review: Review, folder: Path, formats: list[str]) -> None:
    folder.mkdir(exist_ok=True)
    with DataFiles(folder, formats, ListedFields([]), is_draft=True) as data:
        for name, rows in review.tables().items():
            data.add(f"{_REVIEW}_{name}", rows)
    _write(review_pages(review), *(folder / f"{_REVIEW}.{end}" for end in formats if end in _PAGE_FORMATS))


def _read_chart(database: Database, path: Path) -> Journal:
    """One file may serve every company and period, so it may name whatever any of them posts."""
    chart = read_terms(path, ChartFile).journal
    with database.reading() as connection:
        keys, last_source = company_keys(connection, undone_too=True).values(), last_source_key(connection)
        programmes = [read_programme(connection, key, last_source) for key in keys]
    items = [*BUILT_IN_ITEMS, *(item for programme in programmes for item in programme.every_item())]
    if problems := list(unposted_keys(chart, items, str(path))):
        raise Refused(problems)
    return chart


def _export_company(
    closed: ClosedPeriod, data: DataFiles, folder: Path, formats: list[str], side: Side, chart: Journal | None
) -> list[Entry]:
    with TemporaryFile() as file:
        spool = Spool(file) if "xlsx" in formats else None
        tied = read_period(closed, data.add, *([spool.add] if spool else []))
        # Each month has its own entries and accruals, whether it is exported alone or in its quarter.
        journals = [(part, journal_entries(accounts_of(part), side, chart)) for part in tied.months or [tied]]
        journal, cost = Columns.stack(journal_rows(*one, side) for one in journals), cost_report(closed, tied.mix)
        further = {"journal": journal, "cost_to_reinsure": cost.rows, "worksheets": closed.worksheets()}
        for name, rows in (tied.listings._asdict() | further).items():
            data.add(name, rows)
        if suffixes := [name for name in formats if name in _PAGE_FORMATS]:
            _write_statements(tied, spool, folder, suffixes)
            _write(cost_pages(closed, cost), *(folder / f"{_COST_REPORT}.{end}" for end in suffixes))
    return [entry for _, entries in journals for entry in entries]


def _write_statements(tied: TiedPeriod, spool: Spool | None, folder: Path, suffixes: list[str]) -> None:
    """A treaty that keeps quarterly statements in monthly books has its own written with the quarter's last month."""
    closed, accounts = tied.closed, [account for account in accounts_of(tied) if account.is_stated]
    stated = {account.share_key: stated_for(closed, account.share_key) for account in accounts}
    due = [(account, spool) for account in accounts if stated[account.share_key] == closed.period]
    quarter = closed.period.within("quarter")
    with TemporaryFile() as file:
        if quarter != closed.period and quarter.ends_by(closed.period) and quarter in stated.values():
            longer = Spool(file) if spool else None
            whole = closed_period(closed.connection, quarter, closed.programme.company.code)
            of_quarter = accounts_of(read_period(whole, *([longer.add] if longer else [])))
            due += [(account, longer) for account in of_quarter if stated.get(account.share_key) == quarter]
        names = distinct_names({account.share: "-".join(account.share) for account in accounts}, [_COST_REPORT])
        for account, rows in tracked(f"Statements of {closed.programme.company.code}", due, len(due)):
            _write(statement(account, rows), *(folder / f"{names[account.share]}.{end}" for end in suffixes))


def write_statement(database: Database, period: Period, company: str, treaty: str, reinsurer: str, path: Path) -> Path:
    """One account's statement, with the bytes that `export` gives it. The path ends in .pdf or .xlsx."""
    page_format(path, "a statement")
    with database.reading() as connection:
        return write_account(closed_period(connection, period, company), treaty, reinsurer, path)


def write_account(closed: ClosedPeriod, treaty: str, reinsurer: str, path: Path) -> Path:
    """The same, from a period that is closed or drafted."""
    connection, period, company = closed.connection, closed.period, closed.programme.company.code
    is_workbook = page_format(path, "a statement") == "xlsx"
    with TemporaryFile() as file:
        shares = [closed.programme.shares[key] for key in closed.accounts().share_key.tolist()]
        refuse_outside(closed.programme, Share(treaty, reinsurer))
        _one_of(treaty, {share.treaty for share in shares}, f"a treaty of {company}")
        _one_of(reinsurer, {one.reinsurer for one in shares if one.treaty == treaty}, f"a reinsurer in {treaty}")
        share_key = closed.programme.share_keys[Share(treaty, reinsurer)]
        if (stated := stated_for(closed, share_key)) != period:
            if not stated.ends_by(period):
                raise Refused(f"{treaty} has a statement for each quarter, and none for {period}", f"Name {stated}.")
            closed = closed_period(connection, stated, company)
        spool = Spool(file, share_key) if is_workbook else None
        tied = read_period(closed, *([spool.add] if spool else []))
        _write(statement(Account(tied, share_key), spool), path)
    return path


def write_cost_report(database: Database, period: Period, company: str, path: Path) -> Path:
    """One company's cost to reinsure, with the bytes that `export` gives it. The path ends in .pdf or .xlsx."""
    page_format(path, "the cost report")
    with database.reading() as connection:
        closed = closed_period(connection, period, company)
        _write(cost_pages(closed, cost_report(closed, read_period(closed).mix)), path)
    return path


def write_review(review: Review, path: Path) -> Path:
    """A draft's review sheet, with the bytes that `export` gives it. The path ends in .pdf or .xlsx."""
    page_format(path, "the review sheet")
    _write(review_pages(review), path)
    return path


def page_format(path: Path, what: str) -> str:
    return _one_of(path.suffix[1:].lower(), _PAGE_FORMATS, f"a format for {what}")


def _write(report: Report, *paths: Path) -> None:
    """The libraries are imported here, so that an export of data files does not wait for them."""
    for path in paths:
        if path.suffix.lower() == ".pdf":
            from treatybook.reports.printing import write_pdf

            write_pdf(report, path)
        else:
            from treatybook.reports.workbook import write_workbook

            write_workbook(report, path)


def _one_of(word: str, choices: Iterable[str], what: str) -> str:
    if word not in choices:
        raise Refused(Problem(f"is not {what}", suggestion(word, choices), value=word))
    return word
