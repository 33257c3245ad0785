"""Rate tables: sending one, seeing how it was read, and looking at one that is stored."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from sqlalchemy import Connection

from treatybook.books.drafting.current import current_company, current_treaties
from treatybook.books.drafting.documents import TableUpload
from treatybook.books.drafting.placing import on_a_page
from treatybook.books.drafting.tables import accept_table, checked_table
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.files.fates import in_brief
from treatybook.intake.rates.tables import TableFile
from treatybook.store.terms import last_source_key, read_tables, table_keys
from treatybook.terms.table import Cell
from treatybook.web.forms import Button, Form, Input, Prose
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import ADMIN, VIEWER
from treatybook.web.office.sent import Done, Sent
from treatybook.web.office.terms import effects, waiting
from treatybook.web.page import Block, Link, Page, Paging, Row, Table, url
from treatybook.web.parameters import Paged, Parameters, Text

pages = Pages()
_SEND, _READ = "/setup/table", "/setup/table-read"
_ENDS = 6
_EXAMPLE = ["sex,attained_age,rate_per_1000", "M,40,1.85", "M,41,2.01", "F,40,1.42"]


class Named(Parameters):
    name: Text | None = None


class Kept(Parameters):
    draft: Text


class Stored(Paged):
    name: Text


def users_of_tables(desk: Desk, connection: Connection) -> dict[str, list[str]]:
    """The tables that the user may see, each with the terms that name it. A confined user sees only those named."""
    known = table_keys(connection, last_source_key(connection))
    users: dict[str, list[str]] = {name: [] for name in sorted(known)}
    for code in desk.companies(connection):
        named = [(code, current_company(connection, code).table_names())]
        named += [(one.code, one.table_names()) for one in current_treaties(connection, code).values()]
        for user, names in named:
            for name in names & known.keys():
                users[name].append(user)
    return {name: codes for name, codes in users.items() if codes or desk.user.scope.is_whole}


@pages.page(_SEND, ADMIN)
def table(desk: Desk, asked: Named) -> Page:
    """The form for a new rate table, or for a new version of one."""
    about = "As terms will call it. Empty is the file's own name. The name of a stored table replaces that table."
    inputs = [
        Input("file", "The table's file", "file", help="A workbook, CSV, XTbML or a zip of them.", required=True),
        Input("name", "Name", value=asked.name or "", help=about),
    ]
    layouts = [
        "Rates are per 1,000. A table may have a row for each rate, as below, with any of sex, risk class, issue age, "
        "duration and attained age. Or it may be a grid, with ages down the side and policy years across the top.",
        "A published SOA table needs no file. Name it in the terms by its number, as soa:363.",
    ]
    blocks: list[Block] = [
        Form("table", [Button("read", "Read the table")], inputs),
        Prose("layouts", layouts, "What a table looks like"),
        Prose("example", _EXAMPLE, style="code"),
    ]
    return Page("Add a rate table", "You will see how it was read before it is stored.", blocks=blocks)


@pages.action(_SEND, "read", ADMIN, "Reading the table", long=True, files=True)
def read(desk: Desk, asked: Named, sent: Sent) -> Done:
    """Read a table, and keep it for the page that stores it."""
    if len(files := sent.files.get("file", [])) != 1:
        raise Refused(Problem("Choose the table's file", "Send several as one zip.", column="file"))
    copy = files[0].path.rename(desk.office.folder / f"table-{secrets.token_hex(8)}")
    try:
        draft = checked_table(desk.database, TableUpload(copy, files[0].name, sent["name"]))
    except BaseException as failure:
        copy.unlink()
        if isinstance(failure, Refused):
            raise Refused(map(_beside_the_file, failure.problems)) from None
        raise
    return Done("The table was read. Nothing is stored yet.", url(_READ, draft=waiting.keep(desk, draft)))


def _beside_the_file(problem: Problem) -> Problem:
    if problem.column == "name" and not problem.file:
        return problem
    return Problem(str(on_a_page(problem)), column="file", kind=problem.kind)


def _rows(cells: Mapping[Cell, Decimal], shown: Sequence[Cell], rows: Mapping[Cell, int]) -> list[Row]:
    used = [key for key in Cell._fields if any(getattr(cell, key) not in ("", None) for cell in cells)]
    return [
        {
            **({"row_in_the_file": rows.get(cell)} if rows else {}),
            **{key: getattr(cell, key) for key in used},
            "rate_per_1000": cells[cell],
        }
        for cell in shown
    ]


_RATE = {"rate_per_1000": "Rate per 1,000"}


def _sample(number: int, one: TableFile) -> list[Block]:
    cells, ending = list(one.table.cells), f"-{number + 1}" * bool(number)
    shown = cells if len(cells) <= 2 * _ENDS else cells[:_ENDS] + cells[-_ENDS:]
    note = f"These are the first {_ENDS} rates and the last {_ENDS}." * (len(shown) < len(cells))
    return [
        Prose(f"read{ending}", [f"It has {one.outline().replace('_', ' ')}."], f"Table {one.table.name}"),
        Table(f"rates{ending}", _rows(one.table.cells, shown, one.rows), title="", note=note, figures=_RATE),
    ]


@pages.page(_READ, ADMIN)
def table_read(desk: Desk, asked: Kept) -> Page:
    """How a table was read, and what storing it would change."""
    draft = waiting.sent_table(desk, asked.draft)
    report, buttons = draft.report, [Button("save", "Save the table"), Button("discard", "Discard it", "plain")]
    said = [f"It replaces the stored table {name}, for every period." for name in draft.replaces]
    if not report.added + report.amended:
        said, buttons = ["The books have these very rates already, so there is nothing to save."], buttons[1:]
    blocks: list[Block] = [
        Prose("warnings", [*said, *effects.warnings(report), *in_brief(report.entries)], style="notice"),
        *(block for number, one in enumerate(draft.tables) for block in _sample(number, one)),
        *effects.restatements(report),
        Form("save", buttons),
        effects.changes(report, {}, {}, {}),
    ]
    return Page(f"How {draft.upload.file_name} was read", "Compare a few rates with your own copy.", blocks=blocks)


@pages.action(_READ, "save", ADMIN, "Saving the table", long=True)
def save(desk: Desk, asked: Kept, sent: Sent) -> Done:
    """Store the table, unless somebody else has stored one of its name meanwhile."""
    draft = waiting.sent_table(desk, asked.draft)
    try:
        report = accept_table(desk.database, draft)
    except Refused as refused:
        again = "Send your file again, to see how it differs from theirs."
        raise Refused(
            replace(one, remedy=again) if one.kind == "conflict" else one for one in refused.problems
        ) from None
    waiting.drop(desk, asked.draft)
    names = ", ".join(one.table.name for one in draft.tables)
    said = f"Table {names} is" if len(draft.tables) == 1 else f"Tables {names} are"
    saved = f"saved, as load {report.load}" if report.load else "in the books already"
    return Done(f"{said} {saved}.", "/setup", effects.after_storing(report))


@pages.action(_READ, "discard", ADMIN, "Discarding the table")
def discard(desk: Desk, asked: Kept, sent: Sent) -> Done:
    """Forget a table that was sent."""
    waiting.drop(desk, asked.draft)
    return Done("The table was discarded, and nothing was stored.", _SEND)


@pages.page("/setup/rates", VIEWER)
def rates(desk: Desk, asked: Stored) -> Page:
    """A stored table's rates."""
    with desk.reading() as connection:
        if asked.name not in (users := users_of_tables(desk, connection)):
            remedy = suggestion(asked.name, users)
            raise Refused(Problem("is not a table in these books", remedy, value=asked.name, kind="absent"))
        cells = read_tables(connection, [asked.name], last_source_key(connection))[asked.name].cells
    paging = Paging(asked.page, len(cells))
    shown = Table(
        "rates", _rows(cells, list(cells)[paging.cut], {}), "It has no rates.", "", paging=paging, figures=_RATE
    )
    return Page(
        f"Table {asked.name}",
        f"It is used by {', '.join(users[asked.name]) or 'no terms yet'}.",
        blocks=[shown],
        actions=[Link("Replace it", url(_SEND, name=asked.name))] * (not asked.name.startswith("soa:")),
    )
