"""The loads, what undoing one would do, and undoing it."""

import numpy as np
from pydantic import Field
from sqlalchemy import Connection

from treatybook.books.undo.loads import loads
from treatybook.books.undo.run import UndoReport, undo
from treatybook.books.undo.whose import whose_loads
from treatybook.core.columns import Columns
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted
from treatybook.store.bulk import next_key
from treatybook.store.undo import undone_loads
from treatybook.web.forms import Button, Form, Prose
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import CLERK
from treatybook.web.office.sent import Done, Sent, Shown
from treatybook.web.office.uploads import outcome
from treatybook.web.office.uploads.folders import without_folders
from treatybook.web.office.uploads.wording import reworded
from treatybook.web.page import Block, Link, Page, Paging, Row, Table, rows_of, url
from treatybook.web.parameters import Paged

pages = Pages()
_MOST_FILES = 3
_NEEDS_AN_ADMIN = "This load has terms or rate tables, so only an admin who is not confined to a company may undo it."


class Asked(Paged):
    load: int | None = Field(default=None, description="One load, by its number.")


@pages.offer("/loads")
def offered(asked: object) -> list[Link]:
    return [Link("Undo a load", "/undo")]


@pages.page("/undo", CLERK)
@without_folders
def undoing(desk: Desk, asked: Asked) -> Page:
    """The loads that the user may see, newest first."""
    with desk.reading() as connection:
        whose, every = whose_loads(connection), loads(connection, _MOST_FILES)
        if asked.load is not None:
            _require_theirs(desk, connection, asked.load)
    theirs = every.take(np.array([whose[one].is_within(desk.user.scope) for one in every["load"].tolist()], bool))

    def rows(some: Columns) -> list[Row]:
        return [_row(one, whose[one["load"]].companies) for one in rows_of(some)]

    if asked.load is None:
        paging = Paging(asked.page, len(theirs))
        table = Table(
            "loads",
            rows(theirs.take(slice(None, None, -1)).take(paging.cut)),
            "There is no load yet.",
            "",
            paging=paging,
        )
        return Page("Undo a load", "Choose one to see what undoing it would do. Times are UTC.", blocks=[table])
    [row] = rows(theirs.take(theirs["load"] == asked.load))
    block: Block = Form("undo", [Button("preview", "See what undoing it would do")])
    if row["undone_by"]:
        block = Prose(
            "undone", [f"This load is undone. To bring it back, undo load {row['undone_by'].value}."], style="notice"
        )
    elif whose[asked.load].has_terms and not desk.user.may_change_terms:
        block = Prose("terms", [_NEEDS_AN_ADMIN], style="notice")
    lead = "An undo takes back all that a load wrote. Closed periods stay as sent, and the next close corrects them."
    facts = {name: value for name, value in row.items() if name != "load" and value != ""}
    return Page(f"Load {asked.load}", lead, facts, [block], actions=[Link("All loads", "/undo")])


def _link(load: int | None) -> Link | None:
    return Link(str(load), url("/undo", load=load)) if load else None


def _row(load: Row, companies: set[str]) -> Row:
    days = [one.rpartition(":")[2] for one in load["options"].split() if one.startswith(("snapshot:", "agreed:"))]
    said = [f"Undo of load {load['undoes']}" if load["undoes"] else "", *(f"Listing of {day}" for day in days[:1])]
    return {
        "load": _link(load["load"]),
        "loaded_at": load["loaded_at"],
        "by": load["loaded_by"],
        "company": ", ".join(sorted(filter(None, companies))),
        "files": ": ".join(filter(None, [*said, load["files"]])),
        "added": load["added"],
        "corrected": load["amended"],
        "suspended": load["suspended"],
        "undone_by": _link(load["undone_by"]),
    }


def _require_theirs(desk: Desk, connection: Connection, load: int) -> bool:
    """Gives whether it has terms. Another company's load is refused just as one that is not there."""
    whose = whose_loads(connection)[load]
    if not (0 < load < next_key(connection, "load") and whose.is_within(desk.user.scope)):
        raise Refused(Problem(f"There is no load {load} among those that you may see", kind="absent"))
    return whose.has_terms


def _undone(desk: Desk, load: int, dry_run: bool) -> UndoReport:
    with desk.reading() as connection:
        if _require_theirs(desk, connection, load) and not desk.user.may_change_terms:
            raise Refused(Problem(_NEEDS_AN_ADMIN, kind="forbidden"))
    try:
        return undo(desk.database, load, dry_run)
    except Refused as refused:
        with desk.reading() as connection:
            by = undone_loads(connection).get(load)
        conflict = Problem(
            f"Load {load} has been undone already, by load {by}", "Nothing more was done.", kind="conflict"
        )
        raise Refused([conflict] if by else map(reworded, refused.problems)) from None


def _in_suspense(report: UndoReport) -> list[str]:
    moved = {"dropped from suspense": report.dropped_from_suspense, "back in suspense": report.back_in_suspense}
    return [
        f"{counted(count, 'row')} {'would be ' * report.dry_run}{where}." for where, count in moved.items() if count
    ]


@pages.action("/undo", "preview", CLERK, "Working out the undo", long=True)
@without_folders
def preview(desk: Desk, asked: Asked, sent: Sent) -> Shown:
    """What undoing the load would do. Nothing is stored."""
    report = _undone(desk, asked.load or 0, dry_run=True)
    said = [f"Nothing is undone yet. It would change {counted(report.amended, 'record')}.", *_in_suspense(report)]
    confirm = Form("confirm", [Button("confirm", f"Undo load {asked.load}", "danger")])
    return Shown([Prose("would", said, style="notice"), confirm, *outcome.effects(report)])


@pages.action("/undo", "confirm", CLERK, "Undoing the load", long=True)
@without_folders
def confirm(desk: Desk, asked: Asked, sent: Sent) -> Done:
    report = _undone(desk, asked.load or 0, dry_run=False)
    said = f"Load {asked.load} is undone, by load {report.load}: {counted(report.amended, 'record')} changed."
    return Done(said, "/undo", [*_in_suspense(report), *outcome.warnings_in_words(report)])
