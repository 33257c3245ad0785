"""Excel and OpenDocument workbooks, as sheets of what a person sees in each cell."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from treatybook.core.problems import Problem, Refused
from treatybook.intake import limits
from treatybook.intake.findings import Findings
from treatybook.intake.limits import refusal
from treatybook.intake.marks import mark_of
from treatybook.intake.sheets import HEAD_ROWS, Chunk, Sheet
from treatybook.intake.spreadsheets import ods, remarks, xls, xlsb, xlsx
from treatybook.intake.spreadsheets.body import Body, whole_sheet
from treatybook.intake.spreadsheets.grid import Arrangement, Damaged, PastLimit, Piece, Tab, address
from treatybook.intake.spreadsheets.packages import Package
from treatybook.intake.values.fields import Field

_ROWS_A_BLOCK = 50_000
_CELLS_A_BLOCK = 5_000_000


class WorkbookSheet(Sheet):
    def __init__(self, path: Path, tab: Tab, alone: bool) -> None:
        self.path, self._tab, self.name, self.hidden = path, tab, tab.name, tab.hidden
        self.label = str(path) if alone else f"{path} [{tab.name}]"
        self.form = f'workbook, sheet "{tab.name}"'
        self.neighbours: Sequence[Sheet] = ()  # the workbook's other sheets that are in view
        self._used: Mapping[int, Field] = {}
        self._findings = Findings(strict=False)
        self._bodies: dict[tuple[int, int], Body] = {}

    @cached_property
    def head(self) -> list[list[str]]:  # type: ignore[override]
        cells: dict[tuple[int, int], str] = {}
        try:
            with _refusing(self.label):
                for piece in self._tab.read(Arrangement()):
                    top = piece.where((piece.rows < HEAD_ROWS) & (piece.columns < limits.COLUMNS))
                    places = zip(top.rows.tolist(), top.columns.tolist(), strict=True)
                    cells.update(zip(places, top.texts.to_pylist(), strict=True))
                    if (piece.rows >= HEAD_ROWS).any():
                        break
                    piece.check_width()
        except Refused:
            # Otherwise it is told when the rows are read, if they ever are.
            if not (cells or self.hidden):
                raise
        height, width = (max((place[axis] + 1 for place in cells), default=0) for axis in (0, 1))
        return [[cells.get((row, column), "") for column in range(width)] for row in range(height)]

    @cached_property
    def remarks(self) -> Sequence[str]:  # type: ignore[override]
        found: list[str] = []
        # What cannot be read is told when its rows are.
        with suppress(Refused):
            found += remarks.in_formats(self._cells)
            found += remarks.in_print(self._arrangement.printed)
        for other in self.neighbours:
            with suppress(Refused):
                found += remarks.in_notes(other)
        return found

    def account_for(self, used: Mapping[int, Field], findings: Findings) -> None:
        self._used, self._findings, self._bodies = used, findings, {}

    def _body(self, skip: int, width: int) -> Body:
        if (skip, width) not in self._bodies:
            header = self.head[-1] if self.unheaded else self.head[skip - 1] if 0 < skip <= len(self.head) else []
            headed = {at for at, cell in enumerate(header) if cell.strip()} | set(self._used)
            with _refusing(self.label):
                body = Body(self._cells, self._arrangement, skip, width, self._used, headed)
                body.account(self.label, self._findings)
            for at, mark in enumerate(map(mark_of, header)):
                if mark and mark.fault and at not in self._used and (body.cells.columns == at).any():
                    message = (
                        f"has a header in cell {address(skip - 1, at)} that {mark.fault}, so its column is not read"
                    )
                    self._findings.doubt(Problem(message, mark.remedy, self.label, kind="doubt"))
            self._bodies[skip, width] = body
        return self._bodies[skip, width]

    @cached_property
    def _cells(self) -> Piece:
        self._arrangement = Arrangement()
        with _refusing(self.label):
            return whole_sheet(self._tab.read(self._arrangement))

    @cached_property
    def _block_rows(self) -> int:
        return min(_ROWS_A_BLOCK, _CELLS_A_BLOCK // max(1, int(np.count_nonzero(np.bincount(self._cells.columns)))))

    def block_count(self) -> int:
        return int(np.count_nonzero(np.diff(self._cells.rows))) // self._block_rows + 1

    def blocks(self, skip: int, width: int) -> Iterator[Chunk]:
        body = self._body(skip, width)
        for first in range(0, len(body.rows), self._block_rows):
            with _refusing(self.label):
                chunk = body.chunk(body.rows[first : first + self._block_rows])
            yield chunk


def workbook_sheets(path: Path, is_ignored: Callable[[str], bool] = lambda name: False) -> list[WorkbookSheet]:
    """Every sheet of cells, hidden or not. None is read until it is looked at."""
    limits.check_size(path, limits.WORKBOOK_BYTES)
    with path.open("rb") as file:
        content = file.read()
    with _refusing(str(path)):
        tabs = _tabs(content)
    sheets = [WorkbookSheet(path, tab, len(tabs) == 1) for tab in tabs]
    # Copies, so that no sheet keeps another's cells in memory.
    in_view = [copy(sheet) for sheet in sheets if not (sheet.hidden or is_ignored(sheet.name))]
    for sheet in sheets:
        sheet.neighbours = [other for other in in_view if other.name != sheet.name]
    return sheets


# A load opens a workbook several times over, to see what it holds and then to read each sheet.
@lru_cache(1)
def _tabs(content: bytes) -> list[Tab]:
    if not content.startswith(b"PK"):
        return xls.Workbook(content).tabs
    package = Package(content)
    if "content.xml" in package:
        return ods.Workbook(package).tabs
    named = [name for kind, name in package.related("").values() if kind == "officeDocument"]
    main = next((name for name in (*named, "xl/workbook.xml", "xl/workbook.bin") if name in package), None)
    tabs = (xlsb if main.lower().endswith(".bin") else xlsx).Workbook(package, main).tabs if main else []
    if not tabs:
        raise Damaged("it has no sheet of cells")
    return tabs


@contextmanager
def _refusing(label: str) -> Iterator[None]:
    try:
        yield
    except Refused:
        raise
    except PastLimit as limit:
        raise refusal(label, str(limit), "Save the sheet that has the records as CSV.", "limit") from None
    except MemoryError:
        raise refusal(label, "needs more memory than there is", "Save the sheet as CSV.", "limit") from None
    except Exception as error:  # a wrong length, count or name in a damaged file can fail in any of a dozen ways
        reason = str(error) if isinstance(error, Damaged) else f"it is damaged ({str(error)[:100]})"
        remedy = "Open it in a spreadsheet, remove any password, and save it again as xlsx or CSV."
        raise refusal(label, f"is not a workbook that can be read: {reason}", remedy) from None
