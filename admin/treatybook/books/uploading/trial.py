"""Loading an upload: as a dry run to be shown, and then for good if that would still be its result."""

import gc
import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from sqlalchemy import Connection

from treatybook.books.drafting.documents import text_file
from treatybook.books.layout.mapping import Question, questions
from treatybook.books.layout.run import Codes, companies_and_codes
from treatybook.books.layout.survey import Survey, guess_kind, survey
from treatybook.books.load.amending.outcome import tell_restatements
from treatybook.books.load.confining import FOREIGN
from treatybook.books.load.kinds import KINDS, POLICIES, AnyKind
from treatybook.books.load.listings.snapshot import Derived, Listing
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.report import LoadedFile, LoadReport
from treatybook.books.load.run import LoadRefused, load_within
from treatybook.books.load.sources import kinds_in
from treatybook.books.query.lookups import row_count
from treatybook.books.uploading.batch import Batch
from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.book import BookFiles, find_files
from treatybook.intake.files.forms import Form, form_of
from treatybook.store.audit import audit
from treatybook.store.bulk import next_key
from treatybook.store.changes import note_sender
from treatybook.store.closes import closes_of
from treatybook.store.database import Database
from treatybook.store.stamps import user_name
from treatybook.store.terms import company_keys
from treatybook.terms.company import Company
from treatybook.terms.layout import FileLayout, Layout

_MOST_SURVEYS = 50
# The kinds of problem that another mapping may mend.
_OF_READING = {"header", "convention", "doubt", "file", "total", "value", "row", "empty", "quote", FOREIGN}


class Mapped(NamedTuple):
    survey: Survey
    questions: list[Question]
    is_called_for: bool  # whether anything is said of the file that its mapping may mend


@dataclass
class Trial:
    """`batch` is as it was tried: on the layout then in the books, and with a kind for each file."""

    batch: Batch
    company: Company
    report: LoadReport
    problems: list[Problem] = field(default_factory=list)
    derived: Derived | None = None
    files: dict[str, list[str]] = field(default_factory=dict)  # the kinds of each, with the members of archives
    mappings: list[Mapped] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)  # parts of the sender's layout that gave way to somebody else's
    stamp: tuple[object, ...] = ()
    digest: str = ""


class Changed(Refused):
    """The books have changed, so that the result would not be the one that was shown."""


@contextmanager
def _leaving_no_copies(batch: Batch) -> Iterator[None]:
    """What was unpacked is removed once nothing refers to it, and a load's objects refer to each other."""
    try:
        yield
    finally:
        if any(form_of(copy) in (Form.zip, Form.gzip) for copy in batch.files.values()):
            gc.collect()


def try_upload(database: Database, batch: Batch) -> Trial:
    """It stores nothing. It is refused only for what must not be shown: terms, tables or another company's rows."""
    with _leaving_no_copies(batch):
        return _tried(database, batch)


def _tried(database: Database, batch: Batch) -> Trial:
    files = _records_only(batch.paths())
    with database.reading() as connection:
        companies, codes = companies_and_codes(connection, batch.company)
    batch = _with_kinds(batch, files, _as_mapped(batch, companies[batch.company]), codes)
    with database.writing() as connection:
        trial = _run(connection, batch, dry_run=True)
        connection.rollback()
    _survey(trial, codes)
    return trial


def accept_upload(database: Database, shown: Trial, may_change_terms: bool, sender: str = "") -> Trial:
    """The mapping and the files are one load."""
    if shown.problems:
        raise Refused("These files have problems, so nothing was stored", "Mend those first.")
    with _leaving_no_copies(shown.batch), database.writing() as connection:
        now = shown
        if _stamp(connection) != shown.stamp:
            with connection.begin_nested() as attempt:
                now = _run(connection, shown.batch, dry_run=True)
                attempt.rollback()
        if now.problems or now.digest != shown.digest:
            message = "The books have changed since this was shown, and the result would now differ"
            raise Changed(Problem(message, "Nothing was stored. Look at it again.", kind="conflict"))
        if now.batch.changes_layout and not may_change_terms:
            remedy = "It waits on the to-do list for an admin who is not confined to a company."
            raise Refused(Problem("This upload changes the company's mapping", remedy, kind="forbidden"))
        done = _run(connection, shown.batch, dry_run=False)
        if done.problems:
            raise Refused(done.problems)
        if done.report.load and sender not in ("", user_name()):
            note_sender(connection, done.report.load, sender)
            audit(connection, "accepted an upload", shown.batch.company, f"Load {done.report.load}, sent by {sender}")
        return done


def _records_only(paths: Sequence[Path]) -> BookFiles:
    files = find_files(paths)
    remedy = "An upload brings only records. An admin changes terms and rate tables under Set up."
    others = [*files.terms, *files.tables, *(one.path for one in files.strays if one.path.suffix.lower() == ".toml")]
    if others:
        what = {False: "terms", True: "a rate table"}
        raise Refused(Problem(f"holds {what[one in files.tables]}", remedy, str(one), kind="file") for one in others)
    return files


def _as_mapped(batch: Batch, company: Company) -> Company:
    layout = batch.rebased(company)[0].layout
    return company.model_copy(update={"layout": Layout.model_validate(layout) if layout else None})


def _kinds(batch: Batch, path: Path, company: Company) -> list[AnyKind]:
    if batch.listed_on:
        return [POLICIES]
    with suppress(Refused):
        return kinds_in(path, {company.code: company}, batch.kind or None, company.layout or FileLayout())
    return []


def _with_kinds(batch: Batch, files: BookFiles, company: Company, codes: Codes) -> Batch:
    """A member of an archive is not guessed at, since it may not be meant."""
    unknown = (path for path, named in files.records.items() if named and not _kinds(batch, path, company))
    guesses = {str(path): guess_kind(path, company, codes) for path in unknown}
    return replace(batch, kinds={**batch.kinds, **guesses}, guessed=batch.guessed | guesses.keys())


def _run(connection: Connection, batch: Batch, dry_run: bool) -> Trial:
    company, stamp = companies_and_codes(connection, batch.company)[0][batch.company], _stamp(connection)
    closed = list(closes_of(connection, company_keys(connection, batch.company)[batch.company]))
    batch, lost = batch.rebased(company)
    paths, options, loaders = batch.paths(), batch.options(dry_run), list[RecordLoader]()
    listing = Listing(paths, batch.listed_on, options, batch.max_ended) if batch.listed_on else None
    files = BookFiles() if listing else _records_only(paths)

    def also(loader: RecordLoader) -> None:
        loaders.append(loader)
        if listing:
            listing.derive(loader)

    with TemporaryDirectory(prefix="treatybook-") as folder:
        if batch.changes_layout:
            label = f"company {company.code} (upload page)"
            files.terms.append(text_file(batch.company_text(company), Path(folder, "terms"), label))
        try:
            report, problems = load_within(connection, files, options, also), []
        except LoadRefused as refused:
            report, problems = refused.report, refused.problems
    for file in report.files:
        file.path = Path(file.label)
    if foreign := [one for one in problems if one.kind == FOREIGN]:
        # A code that is no company's may be this one's own, which a mapping can say.
        if batch.is_confined or any(one.value in company_keys(connection) for one in foreign):
            raise Refused(foreign)
        also_say = f"If that is your own code for {company.code}, say so under [layout.codes]."
        problems = [replace(one, remedy=f"{one.remedy} {also_say}") for one in foreign]
    if batch.opening and not (problems or batch.amend or batch.revert or report.restatements):
        tell_restatements(report, loaders[0].cedants.values(), loaders[0].load.first_source)
    derived = listing.derived() if listing and listing.books and not problems else None
    trial = Trial(batch, _as_mapped(batch, company), report, problems, derived, lost=lost, stamp=stamp)
    if dry_run and not problems:
        digest = hashlib.sha256(repr(closed).encode())
        for part in _results(trial):
            digest.update(repr(part).encode(errors="backslashreplace"))
        trial.digest = digest.hexdigest()
    return trial


def _stamp(connection: Connection) -> tuple[object, ...]:
    """While it is the same, a load gives the same result."""
    keys = (next_key(connection, name) for name in ("load", "suspense_event", "erasure"))
    return *keys, row_count(connection, "closed_period"), date.today()


def _results(trial: Trial) -> Iterator[object]:
    """All that is shown, but for the numbers of loads and of rows in suspense, which other companies use up too."""
    report, layout = trial.report, trial.company.layout or Layout()
    for file in records_in(report):
        yield (
            file.label,
            file.kind,
            file.added,
            file.amended,
            file.skipped,
            file.suspended,
            file.dismissed,
            file.columns,
        )
        yield sorted(layout.of(file.kind).model_dump(exclude_defaults=True).items()) if file.columns else None
    changes = [rows for rows in report.changed if len(rows) and rows.kind[0] != "company"]
    for rows in (*changes, *([] if trial.derived is None else [trial.derived])):
        yield from (values.tolist() for values in rows.arrays().values())
    yield [(one.file, one.row, one.column, one.kind) for one in (*report.suspense.held, *report.warnings)]
    yield report.suspense.released, report.suspense.replacements
    yield [one for one in report.restatements if one.accounts != []]


def _may_be_mapped(problem: Problem, is_refused: bool) -> bool:
    return problem.kind in ("doubt", "not loaded") or (
        is_refused and bool(problem.column) and "--" not in problem.remedy
    )


def records_in(report: LoadReport) -> list[LoadedFile]:
    return [file for file in report.files if file.kind != "company"]


def _survey(trial: Trial, codes: Codes) -> None:
    batch, report = trial.batch, trial.report
    paths = batch.paths() if batch.listed_on else list(find_files(batch.paths()).records)
    trial.files = {str(path): [kind.name for kind in _kinds(batch, path, trial.company)] for path in paths}
    told, labels = [*trial.problems, *report.suspense.held, *report.warnings], set(trial.files)

    def is_about(label: str, file: str) -> bool:
        return file == label or (file.startswith(label) and file not in labels)

    wanted = [(path, kind) for path in paths for kind in KINDS if kind.name in trial.files[str(path)]]
    for number, (path, kind) in enumerate(wanted[:_MOST_SURVEYS]):
        label = str(path)
        is_faulted = any(one.kind in _OF_READING and is_about(label, one.file) for one in trial.problems)
        guess = is_faulted and label not in batch.mapped
        with suppress(Refused):
            found = survey(path, kind, trial.company, codes, report.files, bool(batch.listed_on), guess)
            # What is said of a file that was not loaded goes with the first that was.
            own = [one for one in told if is_about(label, one.file) or (not number and one.kind == "not loaded")]
            is_doubted = any(_may_be_mapped(one, bool(trial.problems)) for one in own)
            trial.mappings.append(Mapped(found, questions(found, own), is_faulted or is_doubted))
