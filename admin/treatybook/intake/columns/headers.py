"""Finding the header among a sheet's first rows, and which field each of its columns is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from treatybook.core.problems import Problem, Refused
from treatybook.intake import limits
from treatybook.intake.columns.wording import in_full
from treatybook.intake.records.formats import COVERAGE_ID
from treatybook.intake.sheets import Sheet, shown
from treatybook.intake.values.fields import Field, folded
from treatybook.intake.values.units import in_header
from treatybook.terms.layout import FileLayout

_BY_LAYOUT, _BY_NAME, _BY_SYNONYM, _BY_WORDING = range(4)
# A note in brackets, such as a currency or the form of a date.
_NOTE = re.compile(r"\s*[(\[]([A-Z]{3}|[$€£]|[dmyDMY/.\- ]{6,}|M/F)[)\]]\s*$")
_COVERAGE = re.compile(r"^(cov[a-z]{0,6}?|cvg|rider|phase)(id|no|nr|num|nbr|number|code|seq|ref)?$")
_EITHER_WILL_DO = {"birth_date": "issue_age", "issue_age": "birth_date"}


def is_ignored(cell: str, layout: FileLayout) -> bool:
    return any(one == cell or (folded(one) and folded(one) == folded(cell)) for one in layout.ignore)


@dataclass(frozen=True)
class Header:
    row: int
    cells: list[str]
    places: dict[str, int]  # by field's name
    rivals: list[tuple[str, int, int]]  # a field, and two columns with an equal claim to it
    by_wording: frozenset[str] = frozenset()  # the fields that were found by no name or synonym as it stands

    def unused(self) -> list[str]:
        return [cell for at, cell in enumerate(self.cells) if cell and at not in self.places.values()]

    def like_coverage(self, layout: FileLayout) -> str:
        """A column that is not used, and that may say which coverage each row is about."""
        ignored = set(map(folded, layout.ignore))
        cells = (cell for cell in self.unused() if folded(cell) not in ignored and _COVERAGE.search(folded(cell)))
        return "" if COVERAGE_ID.name in self.places else next(cells, "")


def find_header(sheet: Sheet, fields: Sequence[Field], layout: FileLayout) -> Header:
    """The row that names the most fields, the first of equals."""
    names: dict[str, tuple[int, str]] = {}
    for field in fields:
        names |= {folded(synonym): (_BY_SYNONYM, field.name) for synonym in field.synonyms.split(",") if synonym}
    names |= {folded(field.name): (_BY_NAME, field.name) for field in fields}
    if not layout.positions:
        known = {field.name for field in fields}
        names |= {folded(theirs): (_BY_LAYOUT, ours) for ours, theirs in layout.columns.items() if ours in known}
    for ignored in layout.ignore:
        names.pop(folded(ignored), None)
    wordings = {
        in_full(name): field
        for field in fields
        if (field.also is not None or field.is_quantity) and not field.is_own and field.name not in layout.columns
        for name in (field.name, *field.synonyms.split(","), *(field.also or "").split(","))
        if name
    }
    skip = 0 if layout.positions else layout.skip_rows
    rows = list(enumerate(sheet.head, 1))[skip : limits.TITLE_ROWS + 1]
    if any(len(cells) > limits.COLUMNS for _, cells in rows):
        raise limits.refusal(sheet.label, f"has over {limits.COLUMNS:,} columns", "Remove the spare ones.", "limit")
    filled = ((row, cells) for row, cells in rows if any(cell.strip() for cell in cells))
    headers = (_header(row, cells, names, wordings, layout) for row, cells in filled)
    return max(headers, key=lambda header: len(header.places), default=Header(0, [], {}, []))


def _header(
    row: int, cells: list[str], names: dict[str, tuple[int, str]], wordings: dict[str, Field], layout: FileLayout
) -> Header:
    def meaning(cell: str) -> tuple[int, str] | None:
        if not cell or is_ignored(shown(cell), layout):
            return None
        if named := names.get(folded(cell)) or names.get(folded(_NOTE.sub("", cell[-200:]))):
            return named
        field = wordings.get(in_full(_NOTE.sub("", cell[:200])))
        if not field and (of_money := wordings.get(in_full(in_header(cell)[0]))) and of_money.is_quantity:
            field = of_money
        return (_BY_WORDING, field.name) if field else None

    found = [(meaning(cell), at) for at, cell in enumerate(cells)]
    places: dict[str, int] = {}
    ranks, rivals = {}, []
    for (rank, name), at in sorted((meant, at) for meant, at in found if meant):
        if name not in places:
            places[name], ranks[name] = at, rank
        elif ranks[name] == rank:
            rivals.append((name, places[name], at))
    # A column that a file can do without is not guessed at. It is left to be named as unused.
    needed, disputed = {field.name for field in wordings.values() if field.needed}, {name for name, _, _ in rivals}
    for name in [name for name in places if ranks[name] == _BY_WORDING and name not in needed]:
        if name in disputed or ranks.get(_EITHER_WILL_DO.get(name, ""), _BY_WORDING) < _BY_WORDING:
            del places[name]
    by_wording = frozenset(name for name in places if ranks[name] == _BY_WORDING)
    return Header(row, [shown(cell) for cell in cells], places, [one for one in rivals if one[0] in places], by_wording)


def check_header(sheet: Sheet, header: Header, fields: Sequence[Field], needed: set[str], layout: FileLayout) -> None:
    if not header.cells:
        raise limits.refusal(sheet.label, "is empty", "Give it a header row, or leave it out.", "header")
    problems = []

    def refuse(message: str, remedy: str) -> None:
        problems.append(Problem(message, remedy, sheet.label, header.row, kind="header"))

    for name, first, second in header.rivals:
        message = f'has two columns for {name}: "{header.cells[first]}" and "{header.cells[second]}"'
        refuse(message, "Remove or rename one, or name the right one under [layout.columns] in the company's file.")
    ignored = set(map(folded, layout.ignore))
    unused = {folded(cell): cell for cell in header.unused() if folded(cell) not in ignored}
    own = {
        folded(header.cells[header.places[one.name]]): one.name
        for one in fields
        if one.is_own and one.name in header.places and one.name not in layout.columns
    }
    for field in fields:
        # The loader asks about a header like coverage_id, which matters only where there are riders.
        if field.name in header.places or field == COVERAGE_ID:
            continue
        if rival := next((own[one] for one in map(folded, field.synonyms.split(",")) if one in own), None):
            theirs = header.cells[header.places[rival]]
            refuse(
                f'has a column "{theirs}", which could be {field.name} or the company\'s field {rival}',
                f'If it is the field, say so under [layout.columns]: {rival} = "{theirs}". Otherwise rename the field.',
            )
            continue
        near = get_close_matches(folded(field.name), unused, 1, 0.6 if field.name in needed else 0.88)
        if field.name in needed:
            example = f'{field.name} = "{unused[near[0]] if near else "THEIR NAME"}"'
            remedy = f"Add it, or give its header under [layout.columns] in the company's file: {example}."
            if field.name == "company":
                remedy = "Add it, give --company, or list the file under [layout] in the company's file: files = [...]."
            if field.column == "figure_day":
                remedy += " Each figure needs a row of its own for each date, so periods cannot run across the columns."
            refuse(f"has no column {field.name}", remedy)
        elif near and not field.name.endswith("_2"):
            # Leaving out a misspelt table_rating would quietly bill every life as standard.
            message = f'has a column "{unused[near[0]]}", which looks like a misspelling of {field.name}'
            refuse(message, "Rename it, or list it under [layout] in the company's file: ignore = [...].")
    if problems and not header.places:
        message = f'has no header that names its columns: the first row is "{shown(", ".join(header.cells))}"'
        remedy = (
            f"It needs {', '.join(sorted(needed))}. Other names can be given under [layout.columns]. A file with no "
            f"header needs header = [...] under [layout]. At most {limits.TITLE_ROWS} rows may stand above a header."
        )
        raise limits.refusal(sheet.label, message, remedy, "header")
    if problems:
        raise Refused(problems)
