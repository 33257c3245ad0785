"""A few rows of a file as they were written, and reading them again without the file."""

import hashlib
import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np

from treatybook.books.load.amending.corrected import place_of
from treatybook.books.load.kinds import POLICIES, AnyKind
from treatybook.books.load.known import InBooks
from treatybook.books.load.sources import fields_of_policies
from treatybook.books.load.work import Cedant, Options
from treatybook.intake.arrays import cells_of
from treatybook.intake.marks import seen
from treatybook.intake.reading import Reading
from treatybook.intake.records.listings import with_statuses
from treatybook.intake.sheets import Chunk, Sheet
from treatybook.intake.values.fields import folded
from treatybook.terms.company import Company
from treatybook.terms.layout import FileLayout


@dataclass(frozen=True)
class HowRead:
    """What is kept of a file, so that its rows mean later what they meant in it."""

    head: list[list[str]]  # its titles, and last its header
    place: str  # where the file was
    form: str
    sheet: str
    delimiter: str
    date_order: str | None
    decimal: str | None
    date_forms: dict[str, str]
    overpunch: bool
    strict: bool
    ignore: list[str]
    passed_over: list[str]  # headers that the file's other rows showed not to be ours
    owner: str | None  # the company whose file it was taken to be
    laid_out: list[str]  # the companies that had a layout then
    amend: bool
    opening: bool
    revert: bool
    from_inbox: bool

    @classmethod
    def of(cls, reading: Reading, companies: Mapping[str, Company], options: Options) -> Self:
        sheet, conventions = reading.sheet, reading.converter.conventions
        forms = {one.name: reading.converter.conventions_at(at).date_forms for at, one in reading.placed.items()}
        owner = reading.supplied.get("company")
        if owner and not (options.company or companies[owner].layout) and "company" in reading.header.places:
            owner = None  # it was only the one company that there was
        return cls(
            [list(cells) for cells in sheet.head[: max(reading.header.row, 1)]],
            place_of(reading.label, reading.path),
            sheet.form,
            sheet.name,
            sheet.delimiter,
            conventions.date_order,
            conventions.decimal,
            {name: one[0] for name, one in forms.items() if one and len(one) == 1 and one[0]},
            conventions.overpunch,
            reading.layout.strict,
            list(reading.layout.ignore),
            reading.converter.passed_over,
            owner,
            sorted(code for code, company in companies.items() if company.layout),
            options.amend,
            options.opening,
            options.revert,
            options.from_inbox,
        )

    @classmethod
    def parse(cls, document: str) -> Self:
        return cls(**json.loads(document))

    def document(self) -> str:
        return json.dumps(asdict(self))

    @property
    def allowed(self) -> dict[str, bool]:
        """A row is stored under the options that it came with, whichever load lets it in."""
        return {"amend": self.amend, "opening": self.opening, "revert": self.revert}

    def fingerprint(self, kind: str, cells: list[str]) -> str:
        """The same for the same row, wherever it stands in a file, and whatever the order of the columns."""
        names = [*self.head[-1], *[""] * len(cells)]
        filled = sorted((name.strip(), plain(cell)) for name, cell in zip(names, cells, strict=False) if plain(cell))
        return hashlib.sha256(
            json.dumps([kind, self.owner if "company" not in names else "", filled]).encode()
        ).hexdigest()


def plain(cell: str) -> str:
    return seen(cell).strip()


def cells_at(reading: Reading, rows: Collection[int]) -> dict[int, list[str]]:
    found = {}
    for block in reading.as_written():
        for index in np.flatnonzero(np.isin(block.rows, list(rows))).tolist():
            row = int(block.rows[index])
            found[row] = list(block.uncut.get(row) or block.row(index))
        if len(found) == len(rows):
            break
    return found


class Excerpt(Sheet):
    """A row with too many or too few cells is cut or filled out, which is enough to guess whose it is."""

    def __init__(self, label: str, head: list[list[str]], cells: Mapping[int, list[str]]) -> None:
        self.label, self.head, self.cells, self.form = label, head, cells, "typed"

    def blocks(self, skip: int, width: int) -> Iterator[Chunk]:
        rows = sorted(self.cells)
        even = ([*self.cells[row], *[""] * width][:width] for row in rows)
        yield Chunk(np.array(rows), [cells_of(column) for column in zip(*even, strict=True)], {})


def read_again(
    label: str,
    kind: AnyKind,
    how: HowRead,
    cells: Mapping[int, list[str]],
    cedants: Mapping[str, Cedant],
    named: set[str],
) -> Reading:
    """Under the terms as they are now. `named` are the companies that the rows seemed to be of."""
    owner, path, companies = how.owner, Path(label), {code: cedant.company for code, cedant in cedants.items()}
    if owner is None:
        # A layout that has been written since is taken to be for this file too.
        theirs = named & companies.keys() or set(companies)
        code = min(theirs, default="")
        if len(theirs) == 1 and code not in how.laid_out and (companies[code].layout or len(companies) == 1):
            owner = code
    company = companies.get(owner or "")
    shared = FileLayout(strict=how.strict, ignore=tuple(how.ignore))
    layout = company.layout.of(kind.name) if company and company.layout else shared
    # A few rows may not show how the file wrote its dates and numbers.
    settled = {name: getattr(how, name) or getattr(layout, name) for name in ("date_order", "decimal", "overpunch")}
    unread = (one for one in how.passed_over if folded(one) not in map(folded, layout.columns.values()))
    settled |= {"date_forms": how.date_forms | layout.date_forms, "ignore": (*layout.ignore, *unread)}
    layout = layout.model_copy(update=settled)
    fields = list(kind.fields)
    if kind is POLICIES:
        fields = fields_of_policies(path, fields, companies, [owner] if owner else sorted(named) or list(companies))
        fields = list(with_statuses(fields, layout))
    supplied = {"company": owner} if owner else None
    known, sheet = InBooks(cedants, None, kind.name), Excerpt(label, how.head, cells)
    sheet.form, sheet.name, sheet.delimiter = how.form, how.sheet, how.delimiter
    return Reading(path, fields, layout, supplied, kind.name, known=known, excerpt=sheet)
