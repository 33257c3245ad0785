"""Reading each of a load's files of records."""

from pathlib import Path

from treatybook.books.load.kinds import KINDS, AnyKind
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.sources import kinds_in, open_records
from treatybook.core.problems import Problem, Refused
from treatybook.intake import limits
from treatybook.intake.book import BookFiles
from treatybook.intake.formats import COVERAGE_ID
from treatybook.intake.reading import Reading


def read_files(loader: RecordLoader, files: BookFiles) -> None:
    starts = ", ".join(kind.name for kind in KINDS)
    remedy = f"Start its name with one of {starts}; put a table in a folder named tables; or give --kind."
    for path, named in files.records.items():
        try:
            kinds = kinds_in(path, loader.companies, loader.load.options.kind)
        except Refused as refused:
            loader.load.problems += refused.problems
            continue
        if not kinds and named and loader.whole:
            loader.load.problems.append(
                Problem("does not say by its name what it holds", remedy, str(path), kind="file")
            )
        elif not kinds:
            files.leave_out(path, remedy)
        for kind in kinds:
            _read(loader, path, kind)


def _read(loader: RecordLoader, path: Path, kind: AnyKind) -> None:
    reading: Reading | None = None
    try:
        reading = open_records(path, kind.name, kind.fields, loader.companies, loader.load.options.company)
        file = loader.load.add_file(reading.label, path, kind.name)
        if header := reading.header.like_coverage(reading.layout):
            loader.load.unread_coverages[file.source_key] = header
        if kind.name != "policies" and COVERAGE_ID in kind.fields and COVERAGE_ID.name not in reading.header.places:
            loader.load.without_coverages.add(file.source_key)
        loader.take(kind, file.source_key, reading.blocks(), reading.supplied.get("company"))
        file.form, file.columns = reading.sheet.form, reading.uses()
    except Refused as refused:
        # A company's file that could not be read may hold the layout that this one needs.
        loader.load.problems += refused.problems if loader.whole else []
        loader.load.policies_unread |= kind.name == "policies"
    if reading:
        loader.load.problems += reading.problems
        loader.load.report.warnings += reading.warnings
        loader.load.policies_unread |= kind.name == "policies" and any(one.kind == "row" for one in reading.problems)
    if len(loader.load.problems) > limits.PROBLEMS:
        raise Refused([])
