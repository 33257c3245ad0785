"""Sending files, mending how they are read, and accepting or discarding them."""

from dataclasses import replace
from typing import Literal

from treatybook.books.layout import mapping
from treatybook.books.uploading.batch import Batch, checked, layout_in
from treatybook.books.uploading.trial import Changed, accept_upload, try_upload
from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.sent import own_name
from treatybook.web.forms import Button, Form, Input, Prose, Step, Steps
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import CLERK
from treatybook.web.office.sent import Done, Sent
from treatybook.web.office.suspense import waiting_rows
from treatybook.web.office.uploads import asking, review
from treatybook.web.office.uploads.folders import without_folders
from treatybook.web.office.uploads.outcome import in_suspense
from treatybook.web.office.uploads.tray import KEPT_DAYS, Tray, Waiting
from treatybook.web.page import Block, Link, Page, url
from treatybook.web.parameters import Paged, Text

pages = Pages()


class Asked(Paged):
    id: Text | None = None
    company: Text | None = None
    kind: Text = ""
    show: Literal["problems", "waiting", "derived", "changes", "warnings"] | None = None


@pages.page("/upload", CLERK)
@without_folders
def upload(desk: Desk, asked: Asked) -> Page:
    """The form that takes files; or with an `id`, what one upload would do and how it was read."""
    if asked.id is None:
        return _new(desk, asked)
    found = desk.office.part(Tray).find(asked.id, desk.user)
    # In this order, a trial that is replaced meanwhile is shown under a revision that no longer counts.
    revision, trial = found.revision, found.trial
    if trial is None:
        return _ended(desk, found)
    if asked.show:
        return review.one_table(found, review.long_tables(trial)[asked.show], asked.page)
    return review.review(found, trial, revision, desk.user.may_change_terms)


def _new(desk: Desk, asked: Asked) -> Page:
    with desk.reading() as connection:
        codes = list(desk.companies(connection))
    if not codes:
        first = Step(
            "Set up a company", "Files are sent for a company, so an admin sets one up first.", "/setup", "to_do"
        )
        return Page("Upload", blocks=[Steps("start", [first])])
    choices = {**({"": "Choose…"} if len(codes) > 1 else {}), **{code: code for code in codes}}
    most = desk.office.settings.upload_limit_mb
    limit = f"CSV or other text, workbooks, Parquet, JSON Lines, or a zip of them; up to {most:,} MB in all."
    inputs = [
        Input("files", "Files: drop them here, or choose them", "files", help=limit, required=True),
        Input("company", "Company", "choice", asked.company or next(iter(choices)), required=True, choices=choices),
        *asking.first_inputs(asked.kind),
    ]
    blocks: list[Block] = [Form("send", [Button("send", "Read the files")], inputs)]
    if steps := [step_of(desk, one, True) for one in desk.office.part(Tray).open_to(desk.user)]:
        blocks.append(Steps("waiting", steps, "Uploads that wait", f"Each is discarded after {KEPT_DAYS} days."))
    lead = "You are shown how the files were read, and what they would change, before anything is stored."
    return Page("Upload", lead, blocks=blocks, actions=[Link("Undo a load", "/undo")])


def step_of(desk: Desk, upload: Waiting, with_company: bool = False) -> Step:
    trial, says, is_theirs = upload.trial, "It is ready to be accepted.", desk.may(CLERK)
    if trial and trial.problems:
        says = "It has problems."
    elif trial and trial.batch.changes_layout:
        says, is_theirs = "It changes the mapping, so an admin must accept it.", desk.user.may_change_terms
    says = f"Sent{f' for {upload.company}' * with_company} by {upload.sender.name}. {says}"
    return Step(
        f"Upload of {upload.names[:100]}", says, url("/upload", id=upload.id), "to_do" if is_theirs else "waiting"
    )


def _ended(desk: Desk, upload: Waiting) -> Page:
    with desk.reading() as connection:
        steps = waiting_rows(desk, connection, upload.company)
    actions = [Link("Upload more files", url("/upload", company=upload.company))]
    actions += [Link(f"Undo load {upload.load}", url("/undo", load=upload.load))] * bool(upload.load)
    blocks: list[Block] = [Prose("fate", [upload.fate]), *[Steps("next", steps, "What next")] * bool(steps)]
    return Page(upload.names, review.lead_of(upload), blocks=blocks, actions=actions)


@pages.action("/upload", "send", CLERK, "Reading the files", long=True, files=True)
@without_folders
def send(desk: Desk, asked: Asked, sent: Sent) -> Done:
    """Takes `files` for a `company`, and tries them. Nothing is stored until they are accepted."""
    company, given = sent["company"] or asked.company or "", sent.files.get("files", [])
    names, problems = [own_name(one.name) for one in given], []
    with desk.reading() as connection:
        try:
            desk.company_key(connection, company)
        except Refused as refused:
            problems += [replace(refused.problems[0] if company else Problem("Choose the company"), column="company")]
    if not given:
        problems.append(Problem("No file was sent", "Choose one or more.", column="files"))
    if twice := next((name for name in names if names.count(name) > 1), None):
        problems.append(
            Problem("is the name of two files", "Rename one, or send them apart.", column="files", value=twice)
        )
    if problems:
        raise Refused(problems)
    batch = asking.answered(Batch(company, {}, not desk.user.scope.is_whole), sent)
    files = {name: one.path for name, one in zip(names, given, strict=True)}
    with desk.office.part(Tray).adding(desk.user, company, files) as (upload, copies):
        upload.show(try_upload(desk.database, replace(batch, files=copies)))
    return Done("", url("/upload", id=upload.id))


def _read_again(desk: Desk, upload: Waiting, batch: Batch) -> Done:
    is_confined = batch.is_confined or not desk.user.scope.is_whole
    upload.show(try_upload(desk.database, replace(batch, is_confined=is_confined)))
    return Done("")


@pages.action("/upload", "map", CLERK, "Reading the files again", long=True)
@without_folders
def map_columns(desk: Desk, asked: Asked, sent: Sent) -> Done:
    """Reads the upload again, under the answers to one file's form of its mapping."""
    with desk.office.part(Tray).working_on(asked.id or "", desk.user, sent["revision"]) as (upload, trial):
        numbered = {str(number): one for number, one in enumerate(trial.mappings, 1)}
        if sent["file"] not in numbered:
            raise Refused("The upload has no such file", "Use the form on its page.")
        (survey, questions, _), batch = numbered[sent["file"]], trial.batch
        layout = checked(mapping.answered(batch.layout, survey, questions, sent.values))
        mapped = (
            batch.mapped - {survey.label}
            if mapping.other_sheet(questions, sent.values)
            else batch.mapped | {survey.label}
        )
        return _read_again(desk, upload, replace(batch, layout=layout, mapped=mapped))


@pages.action("/upload", "text", CLERK, "Reading the files again", long=True)
@without_folders
def map_as_text(desk: Desk, asked: Asked, sent: Sent) -> Done:
    """Reads the upload again, under the `text` of a whole [layout]."""
    with desk.office.part(Tray).working_on(asked.id or "", desk.user, sent["revision"]) as (upload, trial):
        try:
            layout = layout_in(sent["text"])
        except Refused as refused:
            raise Refused(Problem(str(one), column="text") for one in refused.problems) from None
        return _read_again(desk, upload, replace(trial.batch, layout=layout))


@pages.action("/upload", "options", CLERK, "Reading the files again", long=True)
@without_folders
def set_options(desk: Desk, asked: Asked, sent: Sent) -> Done:
    """Reads the upload again, as another kind or under other options."""
    with desk.office.part(Tray).working_on(asked.id or "", desk.user, sent["revision"]) as (upload, trial):
        return _read_again(desk, upload, asking.answered(trial.batch, sent, trial))


@pages.action("/upload", "accept", CLERK, "Storing the files", long=True)
@without_folders
def accept(desk: Desk, asked: Asked, sent: Sent) -> Done:
    """Stores just what its `revision` showed, or nothing."""
    with desk.office.part(Tray).working_on(asked.id or "", desk.user, sent["revision"]) as (upload, trial):
        try:
            report = accept_upload(desk.database, trial, desk.user.may_change_terms, upload.sender.name).report
        except Changed:
            _read_again(desk, upload, trial.batch)
            raise
        upload.load = report.load
        upload.end(f"{desk.user.name} accepted this upload" + (f", as load {report.load}." if report.load else "."))
    return Done(
        f"Stored: {review.in_brief(report)}" if report.load else "There was nothing new to store.",
        more=in_suspense(report),
    )


@pages.action("/upload", "discard", CLERK, "Discarding the files")
@without_folders
def discard(desk: Desk, asked: Asked, sent: Sent) -> Done:
    with desk.office.part(Tray).working_on(asked.id or "", desk.user, sent["revision"]) as (upload, _):
        upload.end(f"{desk.user.name} discarded this upload.")
    return Done(f"{upload.names} was discarded, and nothing was stored.", url("/upload", company=upload.company))
