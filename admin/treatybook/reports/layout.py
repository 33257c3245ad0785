"""What a report says, apart from how it looks. The PDF and the workbook are both drawn from this."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import ClassVar, NamedTuple

from treatybook.books.query.rows import EMPTY
from treatybook.core.columns import Columns
from treatybook.core.periods import as_date
from treatybook.core.text import as_label, decimal
from treatybook.studies.findings import Chart

DRAFT = "DRAFT"
DRAFT_BANNER = f"{DRAFT}: not closed, and not a demand for payment"

Cell = str | int | Decimal | date | None


def amount(cents: int) -> Decimal | None:
    return None if cents == EMPTY else decimal(cents)


def long_date(day: int) -> str:
    """In English whatever the machine's locale."""
    when = as_date(day)
    return f"{when.day} {_MONTHS[when.month - 1]} {when.year}"


_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


@dataclass(frozen=True)
class Table:
    """`totals` and `subtotals` are positions of rows."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    totals: Collection[int] = ()
    subtotals: Collection[int] = ()
    empty: str = "None."


@dataclass(frozen=True)
class Facts:
    """Labels with their values. A few `key` ones are printed large."""

    facts: Sequence[tuple[str, Cell]]
    title: str = ""
    key: bool = False


@dataclass(frozen=True)
class Verdict:
    text: str


@dataclass(frozen=True)
class Note:
    text: str


class WorkedLine(NamedTuple):
    label: str
    clause: str
    steps: Sequence[str]  # the formula, and the formula with its values; either may run to pages
    values: Sequence[Cell]
    is_posted: bool


@dataclass(frozen=True)
class Workings:
    """A table whose lines each have their working beneath them."""

    title: str
    lead: str
    columns: Sequence[str]
    lines: Sequence[WorkedLine]


# Several charts in a tuple stand side by side.
Element = Table | Workings | Facts | Verdict | Note | tuple[Chart, ...]


@dataclass(frozen=True)
class Section:
    """A sheet of the workbook, and a run of the PDF."""

    sheet: str
    blocks: Sequence[Element]
    new_page: bool = False


@dataclass(frozen=True)
class Listing:
    """Rows that only the workbook has. There is at least one piece, and the pieces are read once."""

    sheet: str
    pieces: Iterable[Columns]


class GridCell(NamedTuple):
    """With a formula, the value is saved as its result. `look` is "input", "fixed" or empty."""

    value: float | bool | str
    form: str  # the format of its number
    formula: str = ""
    look: str = ""


class GridRow(NamedTuple):
    """`look` is "heading", "bold", "total" or empty."""

    cells: Sequence[Cell | GridCell]
    look: str = ""


@dataclass(frozen=True)
class Grid:
    """A sheet whose cells read one another, which only the workbook has. Its first columns hold text."""

    FIRST_ROW: ClassVar[int] = 4  # under the title, the subtitle, the legend and the headings

    sheet: str
    title: str
    legend: str
    columns: Sequence[str]
    text_columns: int
    rows: Sequence[GridRow]
    notes: Sequence[str]

    @classmethod
    def address(cls, row: int, column: int) -> str:
        """Of a place in `rows`."""
        from xlsxwriter.utility import xl_rowcol_to_cell_fast

        return str(xl_rowcol_to_cell_fast(cls.FIRST_ROW + row, column))


@dataclass(frozen=True)
class Report:
    """`dated` is the day that a file's properties give as its own, so that they never depend on the clock."""

    title: str
    subtitle: str
    header: str
    footer: str
    dated: date
    sections: Sequence[Section]
    listings: Sequence[Listing] = field(default_factory=list)
    grids: Iterable[Grid] = ()  # read once
    is_draft: bool = False  # every page and sheet then says so

    def as_draft(self) -> "Report":
        subtitle = f"{self.subtitle} · Not closed, so the figures may change"
        return replace(self, title=f"{DRAFT}: {self.title}", subtitle=subtitle, is_draft=True)


def basis_name(basis: str) -> str:
    return {"yrt": "Yearly renewable term", "modco": "Modified coinsurance"}.get(basis) or as_label(basis)
