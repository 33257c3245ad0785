"""Writing a closed quarter's files."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from treatybook.books.listings import ClosedQuarter, closed_quarters
from treatybook.books.rows import csv_body, csv_header
from treatybook.columns import Columns
from treatybook.reports.cost import Mix, cost_report
from treatybook.reports.files import whole_folder
from treatybook.store.database import Database


@dataclass(frozen=True)
class Exported:
    files: list[Path]
    still_open: list[str]  # companies left out because they have not closed the quarter


def export(
    database: Database, quarter: int, out: Path, company: str | None = None, formats: Iterable[str] = ("csv",)
) -> Exported:
    with database.reading() as connection:
        companies, still_open = closed_quarters(connection, quarter, company)
        with whole_folder(out) as drafts, ExitStack() as stack:
            files = {}
            for closed in companies:
                for name, rows in _listings(closed):
                    if name not in files:
                        files[name] = stack.enter_context((drafts / f"{name}.csv").open("wb"))
                        files[name].write(csv_header(rows))
                    files[name].write(csv_body(rows))
    return Exported([out / f"{name}.csv" for name in files], still_open)


def _listings(closed: ClosedQuarter) -> Iterator[tuple[str, Columns]]:
    mix = Mix()
    for rows in closed.ledger():
        yield "ledger", rows
    for rows in closed.inforce():
        mix.add(rows)
        yield "inforce", rows
    yield "accounts", closed.accounts()
    yield "profit_commission", closed.profit_commission()
    yield "exhibit", closed.exhibit()
    yield "claims", closed.claims()
    yield "cost_to_reinsure", cost_report(closed, mix).rows
    yield "exceptions", closed.exceptions()
