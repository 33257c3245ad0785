"""One exception: what has been said of it, and noting, clearing or reopening it."""

from collections import Counter

from treatybook.books.entering import notes
from treatybook.books.entering.notes import Action, KnownExceptions
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import as_label, counted, words
from treatybook.rules.exceptions.findings import ABOVE_RETENTION, OVER_JUMBO_LIMIT
from treatybook.web.forms import Button, Form, Input, Prose, Step
from treatybook.web.kept import NotReady
from treatybook.web.office.desk import Desk
from treatybook.web.office.entries.chores import unknown
from treatybook.web.office.entries.entering import placing
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import CLERK, VIEWER
from treatybook.web.office.sent import Done, Sent
from treatybook.web.page import Block, Link, Page, Row, Table, rows_of, url
from treatybook.web.parameters import Parameters, Text
from treatybook.web.visit import Visit

pages = Pages()

_CODES_NAMED = 3


class _Which(Parameters):
    company: Text
    id: Text


def _found(visit: Visit, asked: _Which) -> tuple[KnownExceptions, KnownExceptions]:
    """The one asked for, and all that there are."""
    every = visit.every_exception()
    rows = every.take(every.exception_id == asked.id)
    if not len(rows := rows.take(rows.company == asked.company)):
        remedy = "It has been mended, or its facts have changed. The list of exceptions shows how things stand."
        raise Refused(Problem("That exception is no longer listed", remedy, kind="absent"))
    return rows.take(slice(1)), every


@pages.page("/exception", VIEWER)
def exception(desk: Desk, asked: _Which) -> Page:
    """One exception, with its notes. `id` is the `exception_id` that the list gives."""
    with desk.visit() as visit:
        one, every = _found(visit, asked)
        [row], [raw] = rows_of(notes.with_notes(visit.connection, one)), one.rows()
        alike = {name: [raw[name]] for name in ("code", "treaty", "reinsurer")}
        alike |= {"policy_key": [raw["policy_key"]]} if raw["policy_id"] else {}
        said = list(notes.read_notes(visit.connection, company_key=[visit.company_key(asked.company)], **alike).rows())
    others = set(every.exception_id[every.policy_key == raw["policy_key"]].tolist())
    own = [_said(note) for note in reversed(said) if note["exception_id"] == asked.id]
    earlier = [
        _said(note)
        for note in reversed(said)
        if note["exception_id"] not in others and note["policy_key"] == raw["policy_key"]
    ]
    is_open = row["status"] == "open"
    buttons = [
        Button("clear", "Clear it") if is_open else Button("reopen", "Reopen it"),
        Button("note", "Only add the note", "plain"),
    ]
    about = "Clearing takes it off the open list until its facts change. It changes no amount." * is_open
    blocks: list[Block] = [
        Prose("message", [raw["message"]]),
        Form("note", buttons, [Input("text", "What you found, or why", "lines", required=True)], note=about),
        Table("notes", own, "Nothing has been noted yet.", note="Times are UTC."),
        Table("earlier", earlier, title="Said before its facts changed"),
    ]
    facts = {
        name: row[name]
        for name in ("company", "policy_id", "coverage_id", "treaty", "reinsurer", "status")
        if row[name]
    }
    actions = [Link("All exceptions", url("/exceptions", company=asked.company))]
    whose = {name: raw[name] for name in ("company", "policy_id", "coverage_id")}
    if raw["code"] in (ABOVE_RETENTION, OVER_JUMBO_LIMIT):
        actions[:0] = placing(whose)
    if raw["code"] == "death_without_claim":
        actions.insert(0, Link("Enter the claim", url("/enter", kind="claims", **whose)))
    if raw["policy_id"]:
        actions.insert(0, Link("Correct a record", url("/entries", company=asked.company, q=raw["policy_id"])))
    return Page(f"Exception: {words(raw['code'])}", facts=facts, blocks=blocks, actions=actions)


def _said(note: Row) -> Row:
    return {
        "noted_at": note["noted_at"],
        "by": note["noted_by"],
        "action": as_label(note["action"]),
        "note": note["text"],
    }


def _note(desk: Desk, asked: _Which, sent: Sent, action: Action) -> None:
    with desk.visit() as visit:
        one, _ = _found(visit, asked)
    notes.note(desk.database, one, action, sent["text"])


@pages.action("/exception", "note", CLERK, "Adding the note")
def note(desk: Desk, asked: _Which, sent: Sent) -> Done:
    """Add the `text`, and leave the exception as it is."""
    _note(desk, asked, sent, "noted")
    return Done("The note is added.")


@pages.action("/exception", "clear", CLERK, "Clearing the exception")
def clear(desk: Desk, asked: _Which, sent: Sent) -> Done:
    """Take it off the open list, for the reason in `text`."""
    _note(desk, asked, sent, "cleared")
    return Done(
        "The exception is cleared. It will come back if its facts change.", url("/exceptions", company=asked.company)
    )


@pages.action("/exception", "reopen", CLERK, "Reopening the exception")
def reopen(desk: Desk, asked: _Which, sent: Sent) -> Done:
    """Put it back on the open list, for the reason in `text`."""
    _note(desk, asked, sent, "reopened")
    return Done("The exception is open again.")


@pages.chore(30)
def open_exceptions(desk: Desk, visit: Visit, company: str) -> list[Step]:
    address = url("/exceptions", company=company)
    try:
        rows = visit.exceptions()
    except (NotReady, Refused) as why:
        return unknown("Exceptions", address, why)
    if not (codes := Counter(rows.code[rows.company == company].tolist())):
        return [Step("Exceptions", "None is open.", address, "done")]
    named = ", ".join(f"{words(code)} ({count:,})" for code, count in codes.most_common(_CODES_NAMED))
    says = f"{counted(codes.total(), 'is', 'are')} open: {named}{' and others' * (len(codes) > _CODES_NAMED)}."
    return [Step("Look at the exceptions", says, address, "to_do")]
