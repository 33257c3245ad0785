"""`treatybook init`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.templates import PLAIN, TEMPLATES, template_named


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    template: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"The kind of treaty, with its options in comments: {', '.join(TEMPLATES)}."),
    ] = None,
    treaty_only: Annotated[
        bool, typer.Option("--treaty-only", help="Add just the treaty's file to the book that is in DIR.")
    ] = False,
    company: Annotated[
        str | None, typer.Option(metavar="CODE", help="Whose treaty is added, if the book has several companies.")
    ] = None,
    code: Annotated[str | None, typer.Option("--code", metavar="CODE", help="The code of the added treaty.")] = None,
) -> None:
    """Write a commented starter book to edit, or add a treaty's file to a book. No file is ever overwritten."""
    if treaty_only:
        path = template_named(template or PLAIN.name).add_treaty(folder, company, code)
        print(path)
        print(
            "Wrote a treaty with invented terms, which the next load of the book would store. Edit it first, and give "
            "it its priority among the others. To see what it does:\n"
            f"  treatybook try {shlex.quote(str(path))}",
            file=sys.stderr,
        )
        return
    if company is not None or code is not None:
        raise typer.BadParameter("--company and --code go with --treaty-only.")
    chosen = PLAIN if template is None else template_named(template)
    print(*chosen.write_book(folder), sep="\n")
    print(
        "Wrote a starter book of invented policies. Edit it, or try it as it is:\n"
        f"  treatybook load {shlex.quote(str(folder))}\n"
        f"  treatybook close {chosen.period}\n"
        f"  treatybook export {chosen.period} --out statements",
        file=sys.stderr,
    )
