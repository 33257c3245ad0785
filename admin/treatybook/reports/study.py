"""A study's report: a PDF with charts, and each of its tables as CSV."""

from pathlib import Path

import pandas as pd

from treatybook.core.problems import Refused
from treatybook.core.text import inert
from treatybook.reports.files import safe_name, whole_folder, write_whole
from treatybook.reports.pdf import Document
from treatybook.reports.printing import drawing
from treatybook.studies.findings import Exhibit, Findings

_HEADINGS = {"_pct": " %", "1000": "1,000", "_": " "}


def write_study(findings: Findings, folder: Path, name: str) -> list[Path]:
    """Write `NAME.pdf`, `NAME-TABLE.csv` for each exhibit, and any rate tables under `tables/`; all or none."""
    stem = safe_name(name)
    contents: dict[str, bytes | str] = {f"{stem}.pdf": study_document(findings, name).to_bytes()}
    contents |= {f"{stem}-{key}.csv": _csv(exhibit.rounded()) for key, exhibit in findings.exhibits.items()}
    for table, rows in findings.tables.items():
        # A table is known by its file's stem, so the name cannot be altered to suit.
        if safe_name(table) != table:
            raise Refused(f'"{table}" cannot be the name of a table file', "Name its line with letters, digits and -.")
        contents[f"tables/{table}.csv"] = _csv(rows)
    with whole_folder(folder) as drafts:
        for file, content in contents.items():
            write_whole(drafts / file, content)
    return [folder / file for file in contents]


def study_document(findings: Findings, name: str) -> Document:
    document = Document(findings.title, header=f"Study: {name}", footer="Estimates on the assumptions stated.")
    document.key_figures(findings.key_figures)
    document.paragraph(findings.method)
    document.facts(findings.assumptions)
    for note in findings.notes:
        document.note(note)
    answer, *details = (exhibit for exhibit in findings.exhibits.values() if exhibit.in_report)
    _add_exhibit(document, answer)
    for chart in findings.charts:
        document.chart(drawing(chart))
    for exhibit in details:
        _add_exhibit(document, exhibit)
    return document


def _add_exhibit(document: Document, exhibit: Exhibit) -> None:
    document.heading(exhibit.title)
    document.table(exhibit.rounded().rename(columns=_heading))


def _heading(column: str) -> str:
    for part, printed in _HEADINGS.items():
        column = column.replace(part, printed)
    return column.capitalize()


def _csv(rows: pd.DataFrame) -> str:
    return rows.map(lambda cell: inert(cell) if isinstance(cell, str) else cell).to_csv(
        index=False, lineterminator="\n"
    )
