"""Loading rows that were typed on a page, and so are in no file."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection

from treatybook.books.load.files import read_records
from treatybook.books.load.kinds import KINDS, POLICIES, AnyKind
from treatybook.books.load.known import InBooks
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.report import LoadReport
from treatybook.books.load.run import load_within
from treatybook.books.load.sources import fields_of_policies
from treatybook.books.load.suspense.excerpts import Excerpt
from treatybook.books.load.work import Options, as_stored
from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.book import BookFiles
from treatybook.intake.reading import Reading
from treatybook.terms.layout import FileLayout

TYPED = "(typed)"  # stands for the folder of such rows


def load_typed(
    connection: Connection, kind: str, rows: Sequence[Mapping[str, str]], label: str, options: Options, title: str = ""
) -> LoadReport:
    """Each row has texts under our names for the columns, as in a clean file. The company's layout is not used.

    It is for `options.company` alone. The caller undoes its transaction after a refusal or a dry run. The books name
    the source by any `title`, which unlike the label is not searched for a currency or a scale.
    """
    names, of_kind = list(dict.fromkeys(name for row in rows for name in row)), {one.name: one for one in KINDS}[kind]
    cells = {number: [row.get(name, "") for name in names] for number, row in enumerate(rows, 1)}

    def read(loader: RecordLoader) -> Reading:
        fields, code = list(of_kind.fields), str(options.company)
        if of_kind is POLICIES:
            fields = fields_of_policies(Path(label), fields, loader.companies, [code])
        known, sheet = InBooks(loader.cedants, None, kind), Excerpt(label, [names], cells)
        return Reading(Path(label), fields, FileLayout(decimal="."), {"company": code}, kind, None, known, sheet)

    return load_cells(connection, of_kind, label, cells, read, replace(options, only_company=True), title)


def load_cells(
    connection: Connection,
    kind: AnyKind,
    label: str,
    cells: Mapping[int, list[str]],
    read: Callable[[RecordLoader], Reading],
    options: Options,
    title: str = "",
) -> LoadReport:
    digest = hashlib.sha256(json.dumps(cells).encode()).hexdigest()

    def also(loader: RecordLoader) -> None:
        loader.load.first_files[label] = as_stored(title or label), digest
        loader.load.places[label] = f"{TYPED}/{as_stored(label)}"
        read_records(loader, kind, Path(label), read(loader))
        for told in (loader.load.problems, loader.load.report.warnings) if options.is_mend else ():
            # What was doubtful about the row's file was said, or refused, when that was loaded.
            told[:] = [one for one in told if one.row in cells or one.kind not in ("doubt", "layout")]

    report = load_within(connection, BookFiles(), replace(options, only_waiting=True), also)
    if not any(
        file.added + file.amended + file.skipped + file.suspended for file in report.files if file.label == label
    ):
        remedy = "It reads as a note or a total, or the layout leaves it out."
        raise Refused(Problem("That row is not a record", remedy, kind="row"))
    return report
