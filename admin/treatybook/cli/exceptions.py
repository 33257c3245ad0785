"""Listing the exceptions, and noting, clearing or reopening them."""

from collections.abc import Iterator
from typing import Annotated

import typer

from treatybook.books.entering import notes
from treatybook.books.entering.notes import Action, KnownExceptions
from treatybook.books.query import queries
from treatybook.books.query.listing_rows import ExceptionRows
from treatybook.books.query.lookups import row_count
from treatybook.cli.listing import print_listing
from treatybook.cli.opening import opened
from treatybook.cli.options import AsOf, CompanyCode, Db, Format, PolicyId, ReinsurerCode, RowFormat, TreatyCode
from treatybook.cli.output import say
from treatybook.cli.register import BookedBy, LifeId, Where
from treatybook.cli.signed import signed
from treatybook.cli.signing_in import TokenFile, UserName
from treatybook.core.columns import Columns, is_among
from treatybook.core.problems import Refused
from treatybook.core.text import counted
from treatybook.core.users import WHOLE, Scope
from treatybook.store.database import Database


def exceptions(
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    reinsurer: ReinsurerCode = None,
    policy: PolicyId = None,
    life: LifeId = None,
    code: Annotated[str | None, typer.Option(help="Only this kind, such as above_retention.")] = None,
    where: Where = None,
    as_of: AsOf = None,
    booked_by: BookedBy = None,
    show_cleared: Annotated[
        bool, typer.Option("--show-cleared", help="List the cleared ones too, and each one's id and last note.")
    ] = False,
    only: Annotated[str | None, typer.Option("--id", metavar="ID", help="Only this one, cleared or not.")] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Add a note to the one that matches.")] = None,
    clear: Annotated[str | None, typer.Option(metavar="WHY", help="Clear it, until its facts change.")] = None,
    reopen: Annotated[str | None, typer.Option(metavar="WHY", help="Reopen a cleared one.")] = None,
    each: Annotated[bool, typer.Option("--each", help="Note, clear or reopen every one that matches.")] = False,
    user: UserName = None,
    token_file: TokenFile = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List what a person should look at. Note one, or clear it from the list."""
    whose = {"company": company, "treaty": treaty, "reinsurer": reinsurer, "policy": policy, "life": life}
    question = queries.question(**whose, code=code, where=where, as_of=as_of, booked_by=booked_by)
    texts: dict[Action, str | None] = {"noted": note, "cleared": clear, "reopened": reopen}
    given = [(action, text) for action, text in texts.items() if text is not None]
    if len(given) > 1 or (each and not given):
        raise Refused("Give one of --note, --clear and --reopen", "Each takes the words to be kept with it.")
    database = opened(db)
    for action, text in given:
        with signed(database, user, token_file) as who:
            rows = _chosen(database, question, only, action, each, who.scope if who else WHOLE)
            say(f"{action.capitalize()} {counted(notes.note(database, rows, action, text), 'exception')}.")
        return

    only_open = not show_cleared and only is None

    def with_notes(asked: queries.Asked) -> Iterator[Columns]:
        for rows in notes.every_exception(asked):
            rows = rows.take(rows["status"] == "open") if only_open else rows
            yield rows if only is None else rows.take(rows["exception_id"] == only)

    with database.reading() as connection:
        # For programs, the columns do not depend on whether there are notes.
        has_notes = form is RowFormat.table and row_count(connection, notes.NOTES) > 0
        some_cleared = only_open and has_notes and bool(notes.cleared_ids(connection))
        rows_of = notes.open_exceptions if only_open and not has_notes else with_notes
        empty, brief = f"No {'open ' * some_cleared}exceptions.", ("exception_id", "status", "noted_at") * only_open
        print_listing(queries.listed(connection, rows_of, question), form, empty, brief)
    if some_cleared:
        say("Any that are cleared are left out. --show-cleared lists them too.")


def _chosen(
    database: Database, question: queries.Question, only: str | None, action: Action, each: bool, scope: Scope
) -> KnownExceptions:
    with database.reading() as connection:
        rows = notes.with_ids(ExceptionRows.stacked(queries.answer(connection, queries.exceptions, question)))
        cleared = notes.cleared_ids(connection)
    rows = rows.take(is_among(rows.company, set(filter(scope.has_company, rows.company.tolist()))))
    rows = rows if only is None else rows.take(rows.exception_id == only)
    fitting = rows.take(notes.are_cleared(rows, cleared) == (action == "reopened"))
    rows = fitting if len(fitting) or action != "noted" else rows
    remedy = "`treatybook exceptions --show-cleared` lists them, each with its id."
    if not len(rows):
        kind = {"noted": "", "cleared": " open", "reopened": " cleared"}[action]
        raise Refused(f"No{kind} exception matches", remedy)
    if (count := len(set(rows.exception_id.tolist()))) > 1 and not each:
        raise Refused(
            f"{count:,} exceptions match", f"Choose one with --policy, --code or --id, or give --each. {remedy}"
        )
    return rows
