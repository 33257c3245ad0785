"""The page of one upload: what it would do, how it was read, and the forms that mend that."""

from collections.abc import Iterator

from treatybook.books.drafting.text import as_toml
from treatybook.books.layout.mapping import field_label
from treatybook.books.load.listings.snapshot import Derived
from treatybook.books.load.report import LoadReport
from treatybook.books.uploading.trial import Mapped, Trial, records_in
from treatybook.core.problems import Problem
from treatybook.core.text import counted, words
from treatybook.intake.files.fates import Fate
from treatybook.web.forms import Button, Form, Input, Prose
from treatybook.web.office.uploads import asking, outcome
from treatybook.web.office.uploads.outcome import Long
from treatybook.web.office.uploads.tray import Waiting
from treatybook.web.office.uploads.wording import AS_TEXT, reworded
from treatybook.web.page import Block, Link, Page, Paging, Row, Table, rows_of, url

_FATES = {
    Fate.ignored: "The mapping leaves it out.",
    Fate.passed_over: "It holds no records.",
    Fate.housekeeping: "It is a program's own file.",
}


def review(upload: Waiting, trial: Trial, revision: int, may_map: bool) -> Page:
    hidden, lists = {"revision": str(revision)}, long_tables(trial)
    tables = {name: one.first() for name, one in lists.items()}
    more = [
        Link(f"All {one.count:,} {name}", url("/upload", id=upload.id, show=name))
        for name, one in lists.items()
        if len(tables[name].rows) < one.count
    ]
    forms = list(_forms(trial, hidden))
    blocks: list[Block] = [*_verdict(trial, may_map, hidden)]
    if trial.problems:
        blocks += [tables["problems"], *(one for one in forms if not one.folded)]
    else:
        blocks += [_counts(trial), tables["waiting"], tables["derived"], tables["changes"]]
        blocks += [
            *outcome.restatements(trial.report),
            Prose("suspense", outcome.in_suspense(trial.report), "Suspense", "list"),
        ]
    blocks += [tables["warnings"], *_how_read(trial), _not_used(trial.report), _mapping_changes(trial.report)]
    blocks += [one for one in forms if one.folded or not trial.problems]
    return Page(upload.names, lead_of(upload), blocks=blocks, actions=more)


def lead_of(upload: Waiting) -> str:
    return f"Sent for {upload.company} by {upload.sender.name}, {upload.sent_at[:16].replace('T', ' ')} UTC."


def one_table(upload: Waiting, table: Long, page: int) -> Page:
    paging = Paging(page, table.count)
    block = Table(table.name, table.rows(paging.rows), "There are none.", table.title, paging=paging)
    return Page(
        upload.names,
        lead_of(upload),
        blocks=[block],
        actions=[Link("Back to the upload", url("/upload", id=upload.id))],
    )


def long_tables(trial: Trial) -> dict[str, Long]:
    report, derived = trial.report, Derived.none() if trial.derived is None else trial.derived
    is_ready = not trial.problems

    def derived_rows(wanted: range) -> list[Row]:
        return rows_of(derived.take(slice(wanted.start, wanted.stop)).without("company"))

    tables = [
        outcome.told("problems", "Problems", trial.problems, True),
        outcome.told("waiting", "Rows that would wait in suspense", report.suspense.held * is_ready, True),
        Long("derived", "What the listing shows to have happened", len(derived), derived_rows),
        outcome.changes([one for one in report.changed if is_ready and "company" not in one.kind[:1]]),
        outcome.told("warnings", "Warnings", report.warnings, True),
    ]
    return {one.name: one for one in tables}


def in_brief(report: LoadReport) -> str:
    files, verb = records_in(report), "would be" if report.dry_run else ""
    added, amended, skipped, suspended = (
        sum(getattr(one, name) for one in files) for name in ("added", "amended", "skipped", "suspended")
    )
    parts = [
        f"{counted(added, 'record')} {verb} added" * bool(added or not amended),
        f"{counted(amended, 'record')} {verb} corrected" * bool(amended),
        f"{counted(skipped, 'row')} skipped as already there" * bool(skipped),
        f"{counted(suspended, 'row')} {verb} put in suspense" * bool(suspended),
    ]
    return " ".join(", ".join(filter(None, parts)).split()) + "."


def _verdict(trial: Trial, may_map: bool, hidden: dict[str, str]) -> Iterator[Block]:
    batch, buttons = trial.batch, [Button("discard", "Discard", "plain")]
    notices = [f"Somebody else has changed the mapping's part “{one}”, so theirs is used here." for one in trial.lost]
    notices += [
        f"Guess: {label} is taken to hold {asking.KIND_NAMES[batch.kinds[label]].lower()}, since its name does not say."
        for label in sorted(batch.guessed)
    ]
    if trial.problems:
        said = f"This cannot be stored yet: it has {counted(len(trial.problems), 'problem')}."
        if any(one.is_guess for mapped in trial.mappings for one in mapped.questions):
            said += " The mapping below is filled in with guesses. Check them, and press “Read again”."
        yield Prose("verdict", [said], style="bad")
    else:
        yield Prose("verdict", [f"Nothing is stored yet. If you accept: {in_brief(trial.report)}"], style="good")
        if batch.changes_layout and not may_map:
            notices.append(
                f"It changes the mapping of {batch.company}, so it waits on the to-do list for an admin to accept."
            )
        else:
            notices += [f"The mapping is saved too, for later files of {batch.company}."] * batch.changes_layout
            buttons.insert(0, Button("accept", "Accept"))
    yield Prose("notices", notices, style="notice")
    yield Form("decide", buttons, hidden=hidden)


def _counts(trial: Trial) -> Table:
    rows: list[Row] = [
        {"file": one.label, "holds": asking.KIND_NAMES.get(one.kind) or "What it shows to have happened"}
        | {"added": one.added, "corrected": one.amended, "already_there": one.skipped, "to_wait": one.suspended}
        | ({"dismissed_earlier": one.dismissed} if trial.report.dismissed else {})
        for one in records_in(trial.report)[:200]
    ]
    return Table("files", rows, title="What would be stored")


def _mapping_changes(report: LoadReport) -> Table:
    rows: list[Row] = [
        {
            "setting": words(one.field.removeprefix("layout.")).replace(".", " › "),
            "before": one.before,
            "after": one.after,
        }
        for some in report.changed
        if "company" in some.kind[:1]
        for one in some.listed()
    ]
    return Table("mapping_changes", rows, title="Changes to the company's mapping")


def _how_read(trial: Trial) -> Iterator[Table]:
    files = {(one.label, one.kind): one for one in trial.report.files}
    sheets = [(one.survey.kind, *pair) for one in trial.mappings for pair in one.survey.uses.items()]
    for number, (kind, label, uses) in enumerate(sheets[:20], 1):
        file = files[label, kind]
        fates = ", ".join(f"{count:,} {fate}" for fate, count in file.fates.items())
        rows: list[Row] = [
            {
                "column": use.column or "(none)",
                "holds": _side_by_side(use.holds),
                "read_as": field_label(use.field) if use.field else "",
                "how": use.how.replace("layout", "mapping"),
                "comes_to": _side_by_side(use.values),
            }
            for use in uses
        ]
        note = f"It is {file.form}. It has {counted(sum(file.fates.values()), 'row')}: {fates}."
        yield Table(f"read-{number}", rows, title=f"How {label} was read, as {words(kind)}", note=note)


def _side_by_side(texts: list[str]) -> str:
    return " | ".join(one or "(empty)" for one in texts)


def _not_used(report: LoadReport) -> Table:
    rows: list[Row] = [
        {"file_or_sheet": one.label, "why": _FATES.get(one.fate) or reworded(Problem("", one.why), True).remedy}
        for one in report.entries
        if one.fate not in (Fate.read, Fate.refused)
    ]
    return Table("not_used", rows[:100], title="Not used", note=f"There are {len(rows):,} in all." * (len(rows) > 100))


def _forms(trial: Trial, hidden: dict[str, str]) -> Iterator[Form]:
    """Those that a problem calls for are open."""
    for number, mapped in enumerate(trial.mappings, 1):
        if mapped.questions:
            yield _mapping(mapped, number, hidden)
    remedies = {one.remedy for one in trial.problems[:1000]}
    is_called_for = bool(trial.batch.guessed) or any("--" in one for one in remedies)
    is_open = bool(trial.problems) and is_called_for
    button = Button("options", "Apply and read again")
    yield Form("options", [button], asking.inputs(trial), "What the files are", hidden=hidden, folded=not is_open)
    text = Input("text", "The company's [layout]", "code", as_toml({"layout": trial.batch.layout}))
    note = "For what the forms do not offer, such as a formula that picks rows. See the manual's page on layouts."
    yield Form("text", [Button("text", "Read with this text")], [text], AS_TEXT, note, hidden, folded=True)


def _mapping(mapped: Mapped, number: int, hidden: dict[str, str]) -> Form:
    inputs = [
        Input(
            one.name,
            one.label,
            "checkbox" if one.is_tick else "text" if one.is_open else "choice",
            one.value,
            one.help,
            choices=one.choices,
            group=one.group,
        )
        for one in mapped.questions
    ]
    title, hidden = f"Mapping of {mapped.survey.label}, as {mapped.survey.kind}", hidden | {"file": str(number)}
    note = f"It is for all the company's files of {mapped.survey.kind}, and is saved when the upload is accepted."
    return Form(
        f"mapping-{number}", [Button("map", "Read again")], inputs, title, note, hidden, not mapped.is_called_for
    )
