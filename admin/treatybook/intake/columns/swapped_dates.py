"""A spreadsheet that expects the other order turns 03/01/2024 into the wrong date, and leaves 20/02/2024 as text."""

from treatybook.core.problems import Problem
from treatybook.intake.arrays import Cells, chosen, distinct_cells, matching
from treatybook.intake.findings import Findings

_LOW = "(0?[1-9]|1[0-2])"
_TEXT_DATE = r"^\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?\b"
# What is no day in either order stays text in any spreadsheet, and is only its own row's fault.
_NO_DAY = (
    r"^(31[-/.](0?[2469]|11)|30[-/.]0?2|(0?[2469]|11)[-/.]31|0?2[-/.]30|(1[3-9]|[2-9]\d)[-/.](1[3-9]|[2-9]\d)"
    r"|(3[2-9]|[4-9]\d|00?)[-/.]\d\d?|\d\d?[-/.](3[2-9]|[4-9]\d|00?))[-/.]"
)
_EARLY_CELL = rf"^\d{{4}}-\d\d-{_LOW}$"
# No column that has been through that has a date cell after the 12th, or a text that would have become one.
_AGAINST = rf"^\d{{4}}-\d\d-(1[3-9]|[23]\d)$|^{_LOW}[-/.]{_LOW}[-/.]"


class SwappedDates:
    """One column of a workbook, whose date cells come as 2025-12-31."""

    def __init__(self, label: str, header: str) -> None:
        self.label, self.header = label, header
        self.text, self.cell, self.is_cleared = "", "", False

    def see(self, cells: Cells) -> None:
        self.is_cleared = self.is_cleared or bool(matching(cells, _AGAINST).any())
        if not (self.is_cleared or self.text) and (found := matching(cells, _TEXT_DATE)).any():
            found = found & ~matching(cells, _NO_DAY)
            self.text = cells[int(found.argmax())].as_py() if found.any() else ""
        if not (self.is_cleared or self.cell) and (found := matching(cells, _EARLY_CELL)).any():
            days = distinct_cells(chosen(cells, found))[0].to_pylist()
            self.cell = next((day for day in days if day[5:7] != day[8:]), "")

    def judge(self, findings: Findings) -> None:
        if self.text and self.cell and not self.is_cleared:
            message = (
                f'has texts such as "{self.text}" under "{self.header}", among date cells that are all before the '
                f"13th, such as {self.cell}, so a spreadsheet may have swapped their days and months"
            )
            remedy = (
                "Load the file that it was made from, or correct those cells. If they are right, set "
                "trust_date_cells = true under [layout]."
            )
            findings.doubt(Problem(message, remedy, self.label, kind="doubt"))
