"""A sheet's columns as a layout's formulas, sums and repeats name them, and their cells as exact numbers."""

from collections.abc import Mapping, Sequence
from decimal import Context, Decimal

from treatybook.core.problems import suggestion
from treatybook.intake import limits
from treatybook.intake.columns.headers import Header
from treatybook.intake.marks import unmarked
from treatybook.intake.sheets import Sheet
from treatybook.intake.values.amounts import read_amount
from treatybook.intake.values.conventions import Conventions
from treatybook.intake.values.fields import Field, folded
from treatybook.intake.values.numbers import without_percent
from treatybook.terms.layout import FileLayout

NULLS = ("", "null", "n/a", "\\n")
WIDE = Context(prec=400)


class TheirColumns:
    """The file as it is written, before anything is derived."""

    def __init__(self, sheet: Sheet, header: Header, fields: Sequence[Field], layout: FileLayout) -> None:
        self.sheet, self.header, self.layout = sheet, header, layout
        self.headers = header.cells
        if not header.cells:
            raise limits.refusal(sheet.label, "is empty", "Give it a header row, or leave it out.", "header")
        self.placed = {header.places[one.name]: one for one in fields if one.name in header.places}
        self.implied = {at: layout.implied_decimals.get(one.name, 0) for at, one in self.placed.items()}
        if layout.positions:
            self.implied |= {at: layout.implied_decimals.get(name, 0) for at, name in enumerate(self.headers)}

    def find(self, column: str | int, key: str) -> int:
        """By its position, its header, or our name for it. `key` is the layout's key that names it."""
        if isinstance(column, int):
            if column <= len(self.headers):
                return column - 1
            raise self.refusal(f"has {len(self.headers)} columns, and the layout's {key} reads column {column}")
        found = [at for at, cell in enumerate(self.headers) if cell and folded(cell) == folded(column)]
        if len(found) > 1:
            found = [at for at in found if self.headers[at].casefold() == column.casefold()] or found
        if len(found) > 1:
            remedy = f"Rename one, or in a formula give its position, as COLUMN({found[0] + 1})."
            raise self.refusal(f'has {len(found)} columns "{column}", which the layout\'s {key} reads', remedy)
        if found or column in self.header.places:
            return found[0] if found else self.header.places[column]
        remedy = suggestion(column, [cell for cell in self.headers if cell])
        if key == "keep" or key.startswith("derive"):
            remedy += " A formula reads the file's own columns, and its text goes between double quotes."
        raise self.refusal(f'has no column "{column}", which the layout\'s {key} reads', remedy.strip())

    def refusal(self, message: str, remedy: str = "Correct the layout, or the file.") -> Exception:
        return limits.refusal(self.sheet.label, message, remedy, "layout")

    def name(self, at: int) -> str:
        return self.placed[at].name if at in self.placed else self.headers[at]

    def by_name(self) -> Mapping[str, int]:
        names = {folded(one): at for at, field in self.placed.items() for one in field.synonyms.split(",") if one}
        names |= {folded(field.name): at for at, field in self.placed.items()}
        return names | {folded(cell): at for at, cell in enumerate(self.headers) if cell}


def number_in(cell: str, conventions: Conventions, implied: int = 0) -> tuple[Decimal, bool]:
    """Its value, and whether it is a percentage, which is then a part of 1. Raises Unreadable."""
    if cell.isascii() and cell.isdigit() and len(cell) < 80:
        return Decimal(cell).scaleb(-implied, WIDE), False
    text, is_percent = without_percent(unmarked(cell, as_text=False))
    # Between commas, a point is the decimal mark and a comma marks thousands, whatever the number is of.
    value = read_amount(text, conventions, "," in text or "E" in text, 0 if is_percent else implied)
    return value.scaleb(-2 * is_percent, WIDE), is_percent
