"""Tables of rates per 1,000, from a file or by their SOA number."""

from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from treatybook.core.problems import Problem
from treatybook.intake.limits import TABLE_BYTES, check_size
from treatybook.intake.rates.xtbml import age_of, padding_in, read_xtbml, soa_path
from treatybook.terms.table import Cell, RateTable

XTBML_SUFFIXES = (".xml", ".xtbml")


@dataclass(frozen=True)
class TableFile:
    table: RateTable
    path: Path
    rows: dict[Cell, int] = field(default_factory=dict)  # where each cell is in the file
    warnings: list[Problem] = field(default_factory=list)  # a strict layout refuses those of the kind "doubt"
    padding: frozenset[Cell] = frozenset()  # zeros that are in the file, and are no rates

    def is_padded(self, stored: RateTable | None) -> bool:
        """Whether the books have this very table from a release that took its padding for rates."""
        padded = {**self.table.cells, **dict.fromkeys(self.padding, 0)}
        return bool(self.padding) and stored is not None and stored.cells == padded

    def padding_kept(self, label: str) -> Problem:
        message = f"is in the books with {_zeros(self.padding)}, so a life of such an age is billed nothing"
        remedy = "Load the book with --amend to take them out. Closed periods stay as they are."
        return Problem(message, remedy, label, kind="padding")

    def outline(self) -> str:
        """How the file was understood, in a line."""
        parts = [f"{len(self.table.cells):,} rates"]
        for key, values in zip(Cell._fields, zip(*self.table.cells, strict=True), strict=True):
            given = sorted(set(values) - {"", None})
            if given:
                parts.append(f"{key} {', '.join(given) if isinstance(given[0], str) else f'{given[0]} to {given[-1]}'}")
        return "; ".join(parts)


def is_soa(name: str) -> bool:
    return name.startswith("soa:")


def read_table(source: Path | str, folder: Path = Path()) -> RateTable:
    """`soa:N`, or a file, whose path may be relative to a folder. A table that cannot be read is `Refused`."""
    return read_table_file(source if isinstance(source, str) and is_soa(source) else folder / source).table


def read_table_file(source: Path | str) -> TableFile:
    if isinstance(source, str) and is_soa(source):
        return _published(source, soa_path(source), source)
    path = source if isinstance(source, Path) else Path(source)
    check_size(path, TABLE_BYTES)
    if path.suffix.lower() in XTBML_SUFFIXES:
        return _published(path.stem, path, str(path))
    from treatybook.intake.rates.rate_sheets import read_rate_sheets

    cells, rows, warnings = read_rate_sheets(path)
    # Mortality per 1,000 passes 1 by about age 50, and a reserve or a cash value does so within a few years.
    ages = [cell.attained_age or (cell.issue_age or 0) + (cell.duration or 0) for cell in cells]
    highest = max(cells.values())
    if 0 < highest < Decimal("0.05") or (0 < highest <= 1 and max(ages) >= 55):
        message = f"has no rate above {highest:f}, so its rates look as if they are per 1, not per 1,000"
        warnings.append(
            Problem(message, "If so, multiply them by 1,000 and load with --amend.", str(path), kind="per 1")
        )
    return TableFile(RateTable(path.stem, cells), path, rows, warnings)


def _published(name: str, path: Path, label: str) -> TableFile:
    cells = read_xtbml(path, label)
    padding, warnings = padding_in(cells), []
    if padding:
        message = f"has {_zeros(padding)}, which were left out"
        warnings.append(Problem(message, "A close that needs one of them will stop.", label, kind="padding"))
    rates = {cell: rate for cell, rate in cells.items() if cell not in padding}
    return TableFile(RateTable(name, rates), path, warnings=warnings, padding=padding)


def _zeros(padding: frozenset[Cell]) -> str:
    ages = sorted(map(age_of, padding))
    return f"zeros that only fill out the table, at ages {ages[0]} to {ages[-1]}"
