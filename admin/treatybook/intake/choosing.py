"""Which of a file's sheets holds the records."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from treatybook.intake import limits
from treatybook.intake.fields import Field, folded
from treatybook.intake.findings import Findings
from treatybook.intake.headers import Header, find_header
from treatybook.intake.opening import open_sheets
from treatybook.intake.sheets import Sheet
from treatybook.terms.layout import FileLayout


def choose_sheet(
    path: Path,
    fields: Sequence[Field],
    layout: FileLayout,
    supplied: Iterable[str],
    name: str,
    findings: Findings | None = None,
    sheet: Sheet | None = None,
) -> tuple[Sheet, Header]:
    """The one sheet that has the fields; among several, the one named after the kind of record."""
    sheets = [sheet] if sheet else open_sheets(path, layout)
    named = [sheet for sheet in sheets if name and folded(sheet.name) == folded(name)]
    found = [(sheet, find_header(sheet, fields, layout)) for sheet in named or sheets]
    if not found:
        raise limits.refusal(path, "has no visible sheet", "Name the sheet under [layout].")
    needed = {field.name for field in fields if field.needed} - set(supplied)
    fitting = [sheet.name for sheet, header in found if needed <= set(header.places)]
    if len(fitting) > 1:
        message = f"has more than one sheet of such records: {', '.join(fitting)}"
        remedy = f'Save each as a file of its own, or name one under [layout]: sheet = "{fitting[0]}".'
        raise limits.refusal(path, message, remedy)
    return max(found, key=lambda pair: (pair[0].name in fitting, len(pair[1].places)))
