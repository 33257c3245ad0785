"""What a page is made of. The same value is rendered as HTML and given as JSON."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any
from urllib.parse import quote, urlencode

from treatybook.books.explain.account import AccountExplanation
from treatybook.books.explain.figures import PolicyExplanation
from treatybook.books.explain.worksheets import WorksheetPeriod
from treatybook.books.query.rows import as_arrow, field_columns, heading, without_empty_month
from treatybook.core.columns import Columns
from treatybook.web.forms import Form, Prose, Steps

Value = str | int | Decimal | date | None
Row = dict[str, Any]  # each cell is a Value or a Link
ROWS_A_PAGE = 50
_OF_COVERAGE = ("coverage_id", "benefit")


@dataclass(frozen=True)
class Link:
    value: Value
    href: str


def url(path: str, **parameters: object) -> str:
    query = urlencode({name: value for name, value in parameters.items() if value not in (None, "")}, doseq=True)
    return f"{path}?{query}" if query else path


@dataclass(frozen=True)
class Paging:
    page: int
    count: int

    @property
    def pages(self) -> int:
        return max(-(-self.count // ROWS_A_PAGE), 1)

    @property
    def rows(self) -> range:
        return range(self.count)[(self.page - 1) * ROWS_A_PAGE : self.page * ROWS_A_PAGE]

    @property
    def cut(self) -> slice:
        return slice(self.rows.start, self.rows.stop)


@dataclass(frozen=True)
class Table:
    """`name` is its key in JSON. `hidden` columns are in the JSON only. An `empty` table says so in those words.

    `figures` has the headings of columns of figures that a user has named, and `fields` are a company's own.
    `labels` has any other headings that are not the columns' names, and `strong` the places of rows that are totals.
    """

    name: str
    rows: list[Row]
    empty: str = ""
    title: str | None = None
    note: str = ""
    total: Row | None = None
    paging: Paging | None = None
    hidden: tuple[str, ...] = ()
    sortable: tuple[str, ...] = ()
    figures: Mapping[str, str] = field(default_factory=dict)
    fields: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    strong: Collection[int] = ()

    @property
    def columns(self) -> dict[str, bool]:
        """Those shown, each with whether it holds figures. A coverage stands beside its policy, if any is of note."""
        names = [name for name in self.rows[0] if name not in (*self.hidden, *_OF_COVERAGE)]
        if any(plain(row.get("coverage_id")) or row.get("benefit") not in (None, "", "life") for row in self.rows):
            at = next((names.index(name) + 1 for name in ("policy_id", "family", "currency") if name in names), 0)
            names[at:at] = [name for name in _OF_COVERAGE if name in self.rows[0] and name not in self.hidden]
        return {
            name: name in self.figures or any(isinstance(plain(row[name]), int | Decimal) for row in self.rows)
            for name in names
        }


@dataclass(frozen=True)
class Shape:
    tag: str
    attributes: Mapping[str, object]
    text: str = ""
    tip: str = ""


@dataclass(frozen=True)
class Picture:
    """An SVG drawing of figures that a table beside it also gives. `legend` has each label's colour class."""

    title: str
    width: int
    height: int
    shapes: list[Shape]
    legend: dict[str, str]


@dataclass(frozen=True)
class Field:
    """One input of a page's filter; a list if it has `choices`, of which the empty one is "any"."""

    name: str
    label: str
    choices: list[str] | None = None
    kind: str = "text"
    example: str = ""


Block = Table | Picture | Form | Prose | Steps


@dataclass(frozen=True)
class Progress:
    """Of work that the page waits for, loading itself again meanwhile. `total` is 0 where it is not known."""

    label: str
    done: int = 0
    total: int = 0


@dataclass
class Page:
    title: str
    lead: str = ""
    facts: Row = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    form: list[Field] = field(default_factory=list)
    actions: list[Link] = field(default_factory=list)
    policy: PolicyExplanation | None = None
    accounts: list[AccountExplanation] = field(default_factory=list)
    worksheet: dict[str, WorksheetPeriod] = field(default_factory=dict)  # one period, by reinsurer
    notices: list[str] = field(default_factory=list)
    outcome: list[Prose] = field(default_factory=list)  # of the form that was just sent
    progress: Progress | None = None


def plain(cell: Any) -> Any:
    return cell.value if isinstance(cell, Link) else cell


def rows_of(listing: Columns) -> list[Row]:
    """With the names and values that the command line gives, and links to the pages of what they name."""
    rows = as_arrow(without_empty_month(listing)).to_pylist()
    for name in (name for name in field_columns(listing) if name.endswith("_decimal")):
        for row, text in zip(rows, listing[name].tolist(), strict=True):
            row[heading(name)] = text and Decimal(text)
    return list(map(linked, rows))


def linked(row: Row) -> Row:
    company = row.get("company")
    if company and row.get("coverage_id"):
        page = url("/policy", company=company, policy=row["policy_id"], coverage=row["coverage_id"])
        row["coverage_id"] = Link(row["coverage_id"], page)
    for name, path, key in (
        ("policy_id", "/policy", "policy"),
        ("life_id", "/life", "life"),
        ("treaty", "/treaty", "treaty"),
    ):
        if company and row.get(name):
            row[name] = Link(row[name], url(path, company=company, **{key: row[name]}))
    return row


def line_id(*key: object) -> str:
    """Names a ledger line on its policy's page, by quarter, treaty, reinsurer, item, date and any coverage."""
    return quote(".".join(str(part) for part in key if part), safe="").replace("%", "~")
