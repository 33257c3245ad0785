"""Opening a file as what it is, whatever its name ends with."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from treatybook.core.problems import suggestion
from treatybook.intake import limits
from treatybook.intake.files.archives import gunzipped, unzipped
from treatybook.intake.files.delimited import DelimitedSheet
from treatybook.intake.files.fixed_width import FixedWidthSheet
from treatybook.intake.files.forms import DATA_SUFFIXES, Form, form_of
from treatybook.intake.sheets import Sheet
from treatybook.terms.layout import FileLayout


@contextmanager
def reaching(path: Path) -> Iterator[None]:
    """Makes a refusal of what the operating system will not give."""
    try:
        yield
    except OSError as error:
        remedy = "Check that you may read it, and that no other program has it open."
        raise limits.refusal(path, f"cannot be opened: {error.strerror or error}", remedy) from None


def is_workbook(path: Path) -> bool:
    with reaching(path):
        return form_of(path) == Form.workbook


def all_sheets(path: Path, layout: FileLayout) -> list[Sheet]:
    """Hidden ones too. Any file but a workbook is one sheet, and a zip has the sheets of its members."""
    with reaching(path):
        limits.check_size(path, limits.TEXT_BYTES)
        match form := form_of(path):
            case Form.text if layout.positions:
                return [FixedWidthSheet(path, layout)]
            case Form.text:
                return [DelimitedSheet(path, layout).headed(layout.header, layout.skip_rows)]
            case Form.workbook:
                from treatybook.intake.spreadsheets.workbooks import workbook_sheets

                sheets = workbook_sheets(path, layout.ignores_sheet)
                return [sheet.headed(layout.header, layout.skip_rows) for sheet in sheets]
            case Form.parquet:
                from treatybook.intake.files.parquet import ParquetSheet

                return [ParquetSheet(path, layout)]
            case Form.json_lines:
                from treatybook.intake.files.json_lines import JsonLinesSheet

                return [JsonLinesSheet(path, layout)]
            case Form.gzip:
                return all_sheets(gunzipped(path), layout)
            case Form.zip:
                return _of_members(path, layout)
    remedy = "Unpack it, or pack it as a zip." if form == Form.other_archive else "Ask for the records as CSV or xlsx."
    raise limits.refusal(path, f"is {form}, not a table of cells", remedy)


def _of_members(path: Path, layout: FileLayout) -> list[Sheet]:
    members = [one for name, one in unzipped(path).items() if "__MACOSX" not in name.parts and one.name[0] not in ".~"]
    members = [one for one in members if not layout.ignores_file([one.name])]
    members = [one for one in members if form_of(one) not in (Form.document, Form.database)]
    sheets = []
    for member in members:
        for sheet in all_sheets(member, layout):
            sheet.name = sheet.name or (member.stem if len(members) > 1 else "")
            sheet.hidden |= len(members) > 1 and member.suffix.lower() not in DATA_SUFFIXES
            sheets.append(sheet)
    if not sheets:
        raise limits.refusal(path, "is an archive with no table of cells in it", "Check that it is the right file.")
    return sheets


def open_sheets(path: Path, layout: FileLayout) -> list[Sheet]:
    return in_view(path, all_sheets(path, layout), layout)


def in_view(path: Path, sheets: list[Sheet], layout: FileLayout) -> list[Sheet]:
    """The sheet that the layout names, else every visible one that it does not ignore."""
    if layout.sheet is None or not any(sheet.name for sheet in sheets):
        return [sheet for sheet in sheets if not (sheet.hidden or layout.ignores_sheet(sheet.name))]
    named = [sheet for sheet in sheets if sheet.name.strip().casefold() == layout.sheet.strip().casefold()]
    if not named:
        remedy = suggestion(layout.sheet, [sheet.name for sheet in sheets])
        raise limits.refusal(path, f'has no sheet "{layout.sheet}", which the layout names', remedy)
    return named
