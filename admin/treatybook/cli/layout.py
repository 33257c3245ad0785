"""`treatybook layout`."""

from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.layout.run import propose_layout
from treatybook.cli.load_output import say
from treatybook.cli.options import Db
from treatybook.core.text import counted
from treatybook.store.database import Database

_PROBLEMS_SHOWN = 10


def layout(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A sample of the file, as your system writes it.")],
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="What it holds, such as policies or claims.")
    ] = None,
    company: Annotated[
        str | None, typer.Option(metavar="CODE", help="Whose it is, so that the company's own codes are known.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet that holds the records.")] = None,
    db: Db = None,
) -> None:
    """Propose a layout from a sample file, with each guess marked. Nothing is stored, and no database is needed."""
    proposal = propose_layout(Database(db), file, kind, company, sheet)
    print(proposal.toml(), end="")
    for problem in proposal.problems[:_PROBLEMS_SHOWN]:
        say(str(problem))
    say(
        f"This layout reads {counted(proposal.read, 'record')} of {proposal.kind} from the sample, with "
        f"{counted(len(proposal.problems), 'problem')}. Check each line that is marked GUESS or TO DO, add the section "
        "to the company's file, and then try `treatybook load --dry-run`."
    )
