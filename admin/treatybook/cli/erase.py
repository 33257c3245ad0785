"""`treatybook erase`."""

from typing import Annotated

import typer

from treatybook.books.erasure.report import Erasure
from treatybook.books.erasure.run import erase as erase_person
from treatybook.cli.options import Db
from treatybook.core.problems import Refused
from treatybook.core.text import printable
from treatybook.store.database import Database


def erase(
    company: Annotated[str, typer.Option("--company", metavar="CODE", help="The ceding company.")],
    life: Annotated[
        str, typer.Option("--life", metavar="ID", help="The life's id, or its policy's number if it has none.")
    ],
    reason: Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why, for the log. Leave the name out.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show whose name would go, and from where.")] = False,
    db: Db = None,
) -> None:
    """Remove a person's name and free text from every version, and from suspense. It cannot be undone."""
    database = Database(db)
    told = erase_person(database, company, life, reason, dry_run)
    for line in _lines(told):
        print(printable(line))
    if told.unfinished:
        message = f"Not finished: the name is out of the books, but may still be in the files of {database}"
        raise Refused(message, f"{told.unfinished} Then run this command again.")
    if not dry_run:
        cleared = "What was removed has left no trace in the database's file or its log."
        print(cleared if database.path else "The tables that held it have been written afresh.")


def _lines(told: Erasure) -> list[str]:
    who = f"{told.life} of {told.company}"
    if told.erased_at and not told.removed:
        lines = [f"Nothing more to remove: {who} was erased on {told.erased_at[:10]}."]
    elif told.dry_run:
        lines = [f"Dry run, nothing changed. This would erase {who}: {'; '.join(told.names) or 'no name is stored'}."]
    else:
        lines = [f"Erased {who}, as erasure {told.number}."]
    lines += [f"Policies: {', '.join(told.policies)}."] * bool(told.policies) + told.notes
    for title, items in (
        ("To be removed from" if told.dry_run else "Removed from", told.removed),
        ("Kept, since the money needs it", told.kept),
        ("Warning: the name is also in", told.remaining),
        ("Out of reach, for you to see to", told.out_of_reach),
    ):
        lines += [f"{title}:", *(f"  {one}" for one in items)] if items else []
    return lines
