"""Which of a file's sheets hold the records, and what is said of the others."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from treatybook.core.problems import Problem
from treatybook.intake import limits
from treatybook.intake.columns.headers import Header, find_header
from treatybook.intake.files.fates import Entry, Fate
from treatybook.intake.files.likeness import RECORD_KINDS, control_in, not_in_force, seems_put_aside, sheet_has_records
from treatybook.intake.files.opening import all_sheets, in_view
from treatybook.intake.findings import Findings
from treatybook.intake.records.formats import COVERAGE_ID
from treatybook.intake.sheets import HEAD_ROWS, Sheet, shown
from treatybook.intake.values.fields import Day, Field, folded
from treatybook.terms.layout import FileLayout

Records = dict[tuple[str, ...], dict[str, str]]  # by their keys


def choose_sheet(
    path: Path,
    fields: Sequence[Field],
    layout: FileLayout,
    supplied: Iterable[str],
    name: str,
    findings: Findings,
    sheet: Sheet | None = None,
) -> tuple[Sheet, Header]:
    """For a reader of one sheet. Whoever gives the sheet, or names it with no kind, answers for the others."""
    if sheet is None:
        sheets = all_sheets(path, layout)
        sheet, *more = sheets_of_kind(path, sheets, fields, layout, supplied, name)
        if more:
            raise _several(path, [sheet, *more])
        for other in sheets if name or layout.sheet is None else ():
            if other is not sheet and (doubt := left_out(other, layout)[1]):
                findings.doubt(doubt)
    sheet.words = frozenset(folded(one.name) for one in fields if not (one.is_number or isinstance(one.type, Day)))
    header = find_header(sheet, fields, layout)
    _check_depth(sheet, header, fields, layout)
    return sheet, header


def sheets_of_kind(
    path: Path, sheets: list[Sheet], fields: Sequence[Field], layout: FileLayout, supplied: Iterable[str], kind: str
) -> list[Sheet]:
    """The one that is named after the kind, or else has its columns, and those that carry on under the same header."""
    sheets = in_view(path, sheets, layout)
    if not sheets:
        raise limits.refusal(path, "has no sheet that is visible and not ignored", "Name the sheet under [layout].")
    if len(sheets) == 1:
        return sheets
    # Under a header that the layout supplies, notes would fit as well as records do.
    sheets = [one for one in sheets if not layout.header or sheet_has_records(one)] or sheets
    columns = {sheet: set(find_header(sheet, fields, layout).places) for sheet in sheets}
    needed = {field.name for field in fields if field.needed} - {*supplied, *layout.derive}
    fitting = [sheet for sheet in sheets if needed <= columns[sheet]]
    meant = [sheet for sheet in sheets if not _is_something_else(sheet.name, kind)]
    named = [sheet for sheet in sheets if kind and folded(sheet.name) == folded(kind)]
    rivals = named[:1] or [sheet for sheet in fitting if sheet in meant] or fitting
    first = rivals[0] if rivals else max(sheets, key=lambda sheet: len(columns[sheet]))
    are_one = first in meant and not layout.header and all(columns[one] == columns[first] for one in rivals)
    if len(rivals) > 1 and not are_one:
        raise _several(path, rivals)
    # A header that the layout supplies says nothing of what a sheet holds.
    alike = [one for one in meant if columns[first] and columns[one] == columns[first] and not layout.header]
    if named:
        alike = [one for one in alike if one is first or not _is_a_version(one, first, fields, layout)]
    return [sheet for sheet in sheets if sheet is first or sheet in alike]


def _is_a_version(sheet: Sheet, first: Sheet, fields: Sequence[Field], layout: FileLayout) -> bool:
    """Whether it gives some of the same records otherwise, as last year's does. A numbered sheet only carries on."""
    if re.fullmatch(rf"{re.escape(folded(first.name))}\d\d?", folded(sheet.name)):
        return False
    return differ(first_records(first, fields, layout), first_records(sheet, fields, layout))


def first_records(sheet: Sheet, fields: Sequence[Field], layout: FileLayout) -> Records:
    header = find_header(sheet, fields, layout)
    keys = [one.name for one in fields if (one.key or one == COVERAGE_ID) and one.name in header.places]
    first = sheet.head[header.row :]
    if not first and (block := next(sheet.blocks(header.row, len(header.cells)), None)):
        first = [block.row(at) for at in range(min(len(block.rows), HEAD_ROWS))]
    rows = ([*row, *[""] * len(header.cells)] for row in first)
    records = ({name: shown(row[at]) for name, at in header.places.items()} for row in rows)
    whole = (one for one in records if 2 * sum(map(bool, one.values())) > len(one))  # and so no total
    return {tuple(one[name] for name in keys if one[name] and name != "company"): one for one in whole if keys}


def differ(ours: Records, theirs: Records) -> bool:
    """Whether they give any one record otherwise, in the columns that both have."""
    pairs = ((ours[key], theirs[key]) for key in ours.keys() & theirs.keys() if key)
    pairs = (pair for pair in pairs if len({one["company"] for one in pair if "company" in one}) < 2)
    return any(one[name] != other[name] for one, other in pairs for name in one.keys() & other.keys())


def _is_something_else(name: str, kind: str) -> bool:
    """Whether a sheet's name says that it does not carry on the records of that kind."""
    others = tuple(one for one in RECORD_KINDS if one != kind) if kind else ()
    is_ended = kind in ("policies", "facultative") and not_in_force(name)
    return is_ended or seems_put_aside(name) or folded(name).startswith(others)


def _several(path: Path, sheets: list[Sheet]) -> Exception:
    message = f"has more than one sheet of such records: {', '.join(sheet.name for sheet in sheets)}"
    remedy = f'Put them in one sheet, or name one under [layout]: sheet = "{sheets[0].name}".'
    return limits.refusal(path, message, remedy)


def _check_depth(sheet: Sheet, header: Header, fields: Sequence[Field], layout: FileLayout) -> None:
    if len(header.places) > 1:
        return
    names = {folded(name) for one in fields for name in (one.name, *one.synonyms.split(",")) if name}
    names |= set(map(folded, layout.columns.values()))
    for row, cells in list(enumerate(sheet.head, 1))[limits.TITLE_ROWS + 1 :]:
        if len(names.intersection(map(folded, cells[: limits.COLUMNS]))) > 2:
            message = f"is the header, and at most {limits.TITLE_ROWS} rows may stand above it"
            raise limits.refusal(sheet.label, message, "Delete some of those rows.", "limit", row)


def left_out(sheet: Sheet, layout: FileLayout) -> tuple[Entry, Problem | None]:
    """The fate of a sheet that is not read, and the doubt if there is one."""
    if layout.ignores_sheet(sheet.name):
        return Entry(sheet.label, Fate.ignored, "ignore_sheets"), None
    if not sheet_has_records(sheet):
        if not sheet.hidden and (control := control_in(sheet)):
            remedy = (
                f'Compare it with the records yourself, and list it under [layout]: ignore_sheets = ["{sheet.name}"].'
            )
            message = f'gives a count or a total that is not checked: "{control}"'
            return Entry(sheet.label, Fate.not_loaded, remedy), Problem(message, remedy, sheet.label, kind="doubt")
        return Entry(sheet.label, Fate.passed_over), None
    how = "save it as a file whose name starts with its kind, such as transactions-may.xlsx"
    if sheet.hidden:
        how = "unhide it"
    elif layout.sheet is not None:
        how = f'take out the layout\'s sheet = "{layout.sheet}", or save it as a file of its own'
    elif folded(sheet.name) in RECORD_KINDS:
        how = "save it as a file of its own, or give the workbook a name that starts with no kind"
    elif not_in_force(sheet.name):
        how += ", and mind that a policy with no status or ending is billed as in force"
    remedy = (
        f'It looks like records. To load it, {how}. Otherwise list it under [layout]: ignore_sheets = ["{sheet.name}"].'
    )
    return Entry(sheet.label, Fate.not_loaded, remedy), Problem(
        "was not loaded", remedy, sheet.label, kind="not loaded"
    )
