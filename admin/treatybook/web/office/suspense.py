"""The rows in suspense: the list, and mending or dismissing one."""

import json
from dataclasses import replace

from pydantic import Field
from sqlalchemy import Connection

from treatybook.books.layout.mapping import field_label
from treatybook.books.load.report import LoadReport
from treatybook.books.load.work import Options
from treatybook.books.mending import Cell, HeldRow, held_row, mend
from treatybook.books.suspense import dismiss
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted
from treatybook.store import suspense as stored
from treatybook.web.forms import Button, Form, Input, Prose, Step
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import CLERK, VIEWER
from treatybook.web.office.sent import Done, Sent, Shown
from treatybook.web.office.uploads import outcome, wording
from treatybook.web.office.uploads.folders import without_folders
from treatybook.web.office.uploads.wording import reworded
from treatybook.web.page import ROWS_A_PAGE, Block, Link, Page, Paging, Row, Table, url
from treatybook.web.parameters import Paged, Text
from treatybook.web.visit import Visit

pages = Pages()
_TICKS = {"amend": wording.AMEND, "opening": wording.OPENING, "revert": wording.REVERT}


class Asked(Paged):
    company: Text | None = None
    id: int | None = Field(default=None, description="One row, with its cells.")


@pages.page("/suspense", VIEWER)
@without_folders
def suspense(desk: Desk, asked: Asked) -> Page:
    """The rows that wait, with their problems."""
    with desk.reading() as connection:
        if asked.id is not None:
            return _one(desk, held_row(connection, asked.id, desk.user.scope), asked)
        skip = (asked.page - 1) * ROWS_A_PAGE
        count, entries = stored.some_waiting(connection, _whose(desk, connection, asked.company), skip, ROWS_A_PAGE)
    verb = "Mend" if desk.may(CLERK) else "See"
    rows: list[Row] = [
        {
            "number": str(one["key"]),
            "company": one["company"],
            "file": one["path"],
            "row": one["source_row"],
            "record": one["record"],
            "problem": " ".join(str(reworded(Problem(**said))) for said in json.loads(one["problems"]))
            or one["reason"],
            "open": Link(verb, url("/suspense", company=asked.company, id=one["key"])),
        }
        for one in entries
    ]
    table = Table("rows", rows, "No row waits.", "", paging=Paging(asked.page, count))
    lead = "Rows that a load held back. A company does not close while any of its rows wait."
    return Page(f"Suspense of {asked.company}" if asked.company else "Suspense", lead, blocks=[table])


def _whose(desk: Desk, connection: Connection, company: str | None) -> set[str] | None:
    """A row whose company cannot be told may be anyone's, so it is only for a user who may see them all."""
    if not company:
        return set(desk.user.scope.companies) or None
    desk.company_key(connection, company)
    return {company, *(stored.unknown_companies(connection) if desk.user.scope.is_whole else ())}


def _one(desk: Desk, held: HeldRow, asked: Asked) -> Page:
    entry, back = held.entry, Link("All rows that wait", url("/suspense", company=asked.company))
    title = f"Number {entry['key']} in suspense"
    lead = f"Row {entry['source_row']} of {entry['path']}, which holds {entry['kind']}."
    facts: Row = {
        "company": entry["company"] or "Not known",
        "held_back_by": Link(f"Load {entry['load_key']}", url("/undo", load=entry["load_key"])),
    }
    if entry["status"] != stored.WAITING:
        facts |= {"status": entry["status"], "by": entry["changed_by"], "changed_at": entry["changed_at"]}
        said = Prose("left", [f"It no longer waits. {entry['reason']}".strip()])
        return Page(title, lead, facts, [said], actions=[back])
    if other := entry["waits_for_key"]:
        facts["waits_for"] = Link(f"Number {other}", url("/suspense", company=asked.company, id=other))
    problems, names = [reworded(one) for one in held.problems], {one.name for one in held.cells}
    others = [str(one) for one in problems if one.column not in names]
    inputs = [_input(held, cell, problems) for cell in held.cells]
    blocks: list[Block] = [
        Prose("waits", [f"{entry['reason']} It is loaded by itself when that one is."] * bool(other), style="notice")
    ]
    if desk.may(CLERK):
        inputs += [
            Input(name, label, "checkbox", "yes" * getattr(held.how, name), group="Allow")
            for name, label in _TICKS.items()
        ]
        buttons = [Button("mend", "Load the row"), Button("check", "Check it first", "plain")]
        note = "These are its cells as they came. Write each value as its file does."
        why = Input("reason", "Reason", "lines", help="It is kept, with your name.", required=True)
        never = "It is then never loaded. The rows that waited for it are tried again."
        blocks += [
            Form("mend", buttons, inputs, "Mend it", note, problems=tuple(others)),
            Form("dismiss", [Button("dismiss", "Dismiss the row", "danger")], [why], "Or dismiss it", never),
        ]
    else:
        cells: list[Row] = [
            {"column": one.label, "holds": one.value, "problem": " ".join(one.problems)} for one in inputs
        ]
        blocks += [Prose("problems", others, style="bad"), Table("cells", cells)]
    return Page(title, lead, facts, blocks, actions=[back])


def _input(held: HeldRow, cell: Cell, problems: list[Problem]) -> Input:
    how = f"{field_label(cell.field)}: {cell.how}" if cell.field and cell.how not in ("", "text") else ""
    help = how or (
        field_label(cell.field) if cell.field else "The header has no such column." if cell.is_spare else "Not used."
    )
    return Input(
        cell.name,
        cell.header,
        "lines" if len(cell.text.splitlines()) > 1 else "text",
        cell.text,
        help.replace("layout", "mapping"),
        group=f"Row {cell.row}" * (len(held.rows) > 1),
        problems=tuple(str(replace(one, column="")) for one in problems if one.column == cell.name),
    )


def _mended(desk: Desk, asked: Asked, sent: Sent, dry_run: bool) -> LoadReport:
    options = Options(sent.ticked("amend"), sent.ticked("opening"), dry_run, revert=sent.ticked("revert"))
    try:
        return mend(desk.database, asked.id or 0, sent.values, options, desk.user.scope)
    except Refused as refused:
        raise Refused(map(reworded, refused.problems)) from None


@pages.action("/suspense", "check", CLERK, "Checking the row", long=True)
@without_folders
def check(desk: Desk, asked: Asked, sent: Sent) -> Shown:
    """What `mend` would do."""
    report = _mended(desk, asked, sent, dry_run=True)
    return Shown(
        [Prose("sound", ["The row would load. Nothing is stored yet."], style="good"), *outcome.effects(report)]
    )


@pages.action("/suspense", "mend", CLERK, "Loading the row", long=True)
@without_folders
def load_mended(desk: Desk, asked: Asked, sent: Sent) -> Done:
    """Loads the row with the cells that are given. What waited for it follows."""
    report = _mended(desk, asked, sent, dry_run=False)
    is_idle = not any(one.added + one.amended for one in report.files if one.label.endswith("(mended)"))
    said = f"Number {asked.id} has left suspense, and changed nothing" if is_idle else f"Number {asked.id} was loaded"
    return Done(f"{said}, as load {report.load}.", url("/suspense", company=asked.company), _more(report))


def _more(report: LoadReport) -> list[str]:
    changed = outcome.some_of([str(one) for one in report.changes])
    restated = [
        f"The closed periods of {one.company}, up to {one.closed_to}, are restated." for one in report.restatements
    ]
    return [*outcome.in_suspense(report), *changed, *restated, *outcome.warnings_in_words(report)]


@pages.action("/suspense", "dismiss", CLERK, "Dismissing the row", long=True)
@without_folders
def dismiss_row(desk: Desk, asked: Asked, sent: Sent) -> Done:
    """Takes the row out of suspense for good, for a `reason`."""
    with desk.reading() as connection:
        entry = held_row(connection, asked.id or 0, desk.user.scope).entry
    try:
        report = dismiss(
            desk.database, [entry["key"]], sent["reason"], None if desk.user.scope.is_whole else entry["company"]
        )
    except Refused as refused:
        raise Refused(
            reworded(replace(one, column="reason" * ("--reason" in one.remedy))) for one in refused.problems
        ) from None
    return Done(f"Number {asked.id} was dismissed.", url("/suspense", company=asked.company), _more(report))


@pages.chore(20)
def rows_in_suspense(desk: Desk, visit: Visit, company: str) -> list[Step]:
    return waiting_rows(desk, visit.connection, company)


def waiting_rows(desk: Desk, connection: Connection, company: str) -> list[Step]:
    count = stored.count_waiting(connection, company)
    own = count if desk.user.scope.is_whole or not count else stored.some_waiting(connection, [company], 0, 0)[0]
    says = f"{counted(own, 'row')} must be mended or dismissed before the close. " * bool(own)
    says += "Rows whose company is not known hold up the close, and need a user who is not confined." * (own < count)
    address = url("/suspense", company=company)
    return [Step("Mend the rows in suspense", says.strip(), address, "to_do" if own else "waiting")] * bool(count)
