"""One company's open period as if it were closed: its review, and its statements. Nothing is stored."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from treatybook.books.query.drafted import Draft, as_if_closed
from treatybook.core.periods import Period
from treatybook.reports.export import page_format, write_account, write_review
from treatybook.reports.review import Review, review_of
from treatybook.store.database import Database

__all__ = [
    "Draft",
    "Review",
    "drafted",
    "review",
    "review_of",
    "write_account",
    "write_draft_statement",
    "write_review",
]


@contextmanager
def drafted(database: Database, period: Period, company: str, hold_errors: bool = False) -> Iterator[Draft]:
    """It takes as long as closing the open periods would. `review_of` and `write_account` can share one."""
    with as_if_closed(database, period, company, hold_errors) as found:
        yield found.drafts[0]


def review(database: Database, period: Period, company: str, hold_errors: bool = False) -> Review:
    with drafted(database, period, company, hold_errors) as draft:
        return review_of(draft)


def write_draft_statement(
    database: Database, period: Period, company: str, treaty: str, reinsurer: str, path: Path, hold_errors: bool = False
) -> Path:
    """One account's statement, with the bytes that a draft export gives it. The path ends in .pdf or .xlsx."""
    page_format(path, "a statement")
    with drafted(database, period, company, hold_errors) as draft:
        return write_account(draft.closed, treaty, reinsurer, path)
