"""`treatybook schema`."""

from enum import StrEnum
from pkgutil import resolve_name
from typing import Annotated

import typer

from treatybook.terms.schema import Schema


class Kind(StrEnum):
    company = "company"
    treaty = "treaty"
    jobs = "jobs"


# By name, since the jobs are built on the command line and not the other way round.
_FILES = {
    Kind.company: "treatybook.terms.company:Company",
    Kind.treaty: "treatybook.terms.treaty:Treaty",
    Kind.jobs: "treatybook.jobs.settings:Settings",
}


def schema_of(kind: Kind) -> Schema:
    return Schema(resolve_name(_FILES[kind]))


def schema(kind: Annotated[Kind, typer.Argument(metavar="KIND", help="company, treaty or jobs.")]) -> None:
    """Print the JSON Schema of a TOML file, with which an editor can complete, explain and check its keys."""
    print(schema_of(kind).text(), end="")
