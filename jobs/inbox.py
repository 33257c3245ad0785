"""Loading the inbox. A file moves only after its load has committed, and loading it twice is harmless."""

import re
import time
from itertools import count
from pathlib import Path

from treatybook.books.load.report import LoadReport
from treatybook.books.load.run import LoadRefused, load
from treatybook.books.load.work import Options
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import printable
from treatybook.intake.files.fates import Fate, in_brief
from treatybook.intake.files.likeness import file_has_records
from treatybook.reports.files import write_whole

from .arrivals import DONE, LEFT_OUT, NOT_LOADED, REJECTED, Arrival, arrivals
from .run import Run, Stopping

Refusals = dict[Arrival, list[Problem]]
_WARNINGS_TOLD = 40  # where they cannot be left in a file


class _StillBeingWritten(Exception):
    pass


def empty_inbox(run: Run) -> None:
    run.settings.inbox.mkdir(parents=True, exist_ok=True)
    pending = _settled(run)
    refusals: Refusals = {}
    # Terms refer to each other, as a plan does to its reserves, so they are first tried as one load.
    terms = [arrival for arrival in pending if arrival.is_terms]
    if len(terms) > 1 and _try(run, terms, refusals):
        pending = [arrival for arrival in pending if not arrival.is_terms]
    # A file may need one that came after it, as a lapse needs its policy, so go round until none more will load.
    while pending:
        left = [arrival for arrival in pending if not _try(run, [arrival], refusals)]
        if len(left) == len(pending):
            break
        pending = left
    # A treaty and the policies that it needs may only make sense together.
    if len(pending) > 1 and _try(run, pending, {}):
        return
    for arrival in pending:
        if arrival in refusals:
            _reject(run, arrival, refusals[arrival])
        else:
            _leave(run, arrival)


def _settled(run: Run) -> list[Arrival]:
    """Those that have lain unchanged for `settle_seconds`. If one is newer, wait that long and look again."""
    found, settle = arrivals(run.settings.inbox), run.settings.nightly.settle_seconds
    if found:
        run.stop.wait(min(max(found[-1].written_at + settle - time.time(), 0), settle))
    settled = []
    for arrival in found:
        if arrival.has_changed or arrival.is_unfinished:
            _leave(run, arrival)
        else:
            settled.append(arrival)
    return settled


def _try(run: Run, group: list[Arrival], refusals: Refusals) -> bool:
    """Load a group, all or nothing. A failure of the database is no fault of the files', and is raised."""

    def check_unchanged(_: object = None) -> None:
        if any(arrival.has_changed for arrival in group):
            raise _StillBeingWritten

    run.stop_if_asked()
    for arrival in group:
        refusals.pop(arrival, None)
    nightly, names = run.settings.nightly, ", ".join(arrival.path.name for arrival in group)
    options = Options(
        nightly.amend, suspend=nightly.suspend, max_suspended_pct=nightly.max_suspended_pct, from_inbox=True
    )
    try:
        report = load(run.database, [arrival.path for arrival in group], options, also=check_unchanged)
    except _StillBeingWritten:
        return False
    except (Stopping, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        if (problems := _problems_of(error, group)) is None:
            raise
        refusals.update({arrival: problems for arrival in group if not arrival.has_changed})
        return False
    run.counts.update(loaded=len(group), records=report.added + report.amended)
    run.tell(f"Loaded {names}: {report.in_words()}.")
    for line in (*in_brief(report.entries), *report.suspense.replacements):
        run.tell(line)
    if said := report.suspense.in_words():
        run.tell(" ".join(said))
    if report.suspense.suspended:
        run.counts.update(suspended=report.suspense.suspended)
    unchanged = [arrival for arrival in group if not arrival.has_changed]
    _put_away(run, [arrival for arrival in unchanged if _note_left_out(run, arrival, report)], report.warnings)
    return True


def _note_left_out(run: Run, arrival: Arrival, report: LoadReport) -> bool:
    """Records that go to done unloaded leave a note for the quarterly job. Without it they must stay where they are."""
    own = re.compile(rf"{re.escape(str(arrival.path))}(?![\w.-])")
    left = [
        Problem(NOT_LOADED, entry.why, entry.label)
        for entry in report.entries
        if entry.fate is Fate.not_loaded
        and own.match(entry.label)
        and (not Path(entry.label).is_file() or file_has_records(Path(entry.label)))
    ]
    if not left:
        return True
    told = f"{arrival.path.name} was loaded without {', '.join(one.file for one in left[:_WARNINGS_TOLD])}"
    try:
        note = _note(_free_place(run, arrival, DONE), LEFT_OUT, left)
    except OSError as error:
        run.fail(f"{told}, and {_unmoved(error, DONE)}")
        return False
    run.alert(f"{told}, which may hold records. Load what is wanted, and then delete {note}, which bears on the close.")
    return True


def _problems_of(error: BaseException, group: list[Arrival]) -> list[Problem] | None:
    """None for a failure of the database or of the machine. Any other would block the later files every night."""
    if isinstance(error, Refused):
        return error.problems if isinstance(error, LoadRefused) else None
    if not isinstance(error, OSError):
        message = f"could not be loaded: {type(error).__name__}: {error}"
        return [Problem(message, "This is a fault in Treatybook: please report it.", str(group[0].path), kind="file")]
    if error.filename and any(Path(str(error.filename)).is_relative_to(one.path) for one in group):
        remedy = "Check its permissions."
        return [Problem(f"could not be read: {error.strerror}", remedy, str(error.filename), kind="file")]
    return None


def _put_away(run: Run, group: list[Arrival], warnings: list[Problem]) -> None:
    """One that cannot be moved, as when Excel has it open, stays for the next run and holds up no other."""
    moved = []
    for arrival in group:
        try:
            moved.append(arrival.path.rename(_free_place(run, arrival, DONE)))
        except OSError as error:
            run.fail(f"{arrival.path.name} was loaded, but {_unmoved(error, DONE)}")
    try:
        if warnings and moved:
            run.tell(f"{len(warnings):,} warnings are in {_note(moved[0], 'warnings', warnings)}.", "warning")
            return
    except OSError:
        pass
    for warning in warnings[:_WARNINGS_TOLD]:
        run.tell(str(warning), "warning")


def _unmoved(error: OSError, folder: str) -> str:
    return f"could not be moved to {folder}: {error.strerror or error}. Close it, or check the folders' permissions."


def _leave(run: Run, arrival: Arrival) -> None:
    run.counts.update(waiting=1)
    run.tell(f"{arrival.path} is still being written, and is left for the next run.", "warning")


def _reject(run: Run, arrival: Arrival, problems: list[Problem]) -> None:
    run.counts.update(rejected=1)
    told = f"{arrival.path.name} was rejected. {problems[0]}"
    try:
        target = _free_place(run, arrival, REJECTED)
        # The problems first: a crash in between leaves the file to be tried again, not rejected without a reason.
        note = _note(target, "problems", problems)
        told += f" {f'All {len(problems):,} problems are' if len(problems) > 1 else 'This is'} in {note}."
        arrival.path.rename(target)
    except OSError as error:
        told += f" It {_unmoved(error, REJECTED)}"
    run.fail(told)


def _free_place(run: Run, arrival: Arrival, folder: str) -> Path:
    """Senders reuse names, and nothing is ever overwritten: the second policies.csv is policies.2.csv."""
    first = run.settings.inbox / folder / arrival.path.relative_to(run.settings.inbox)
    first.parent.mkdir(parents=True, exist_ok=True)
    ending = "".join(first.suffixes[-2:]) if first.suffix.lower() == ".gz" else first.suffix
    places = (
        first.with_name(f"{first.name.removesuffix(ending)}.{nth}{ending}") if nth > 1 else first for nth in count(1)
    )
    return next(place for place in places if not place.exists())


def _note(beside: Path, kind: str, problems: list[Problem]) -> Path:
    lines = "".join(f"{printable(str(problem))}\n" for problem in problems)
    return write_whole(beside.with_name(f"{beside.name}.{kind}.txt"), lines.encode(errors="replace"))
