"""`treatybook init`."""

import shlex
import sys
from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Annotated

import typer

from treatybook.cli.schema import Kind, schema_of
from treatybook.core.problems import Problem, Refused


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write a commented starter book to edit. No file is ever overwritten."""
    if folder.is_file():
        raise Refused(f"{folder} is a file, where a folder is needed", "Choose a new or an empty folder.")
    starter = dict(_files(files("treatybook") / "starter", folder))
    for kind in (Kind.company, Kind.treaty):
        starter[folder / "schemas" / f"{kind}.json"] = schema_of(kind).text().encode()
    taken = [path for path in starter if path.exists()]
    if taken:
        raise Refused(Problem("is there already", "Choose a new or an empty folder.", str(taken[0])))
    for path, content in starter.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        print(path)
    print(
        "Wrote a starter book of invented policies. Edit it, or try it as it is:\n"
        f"  treatybook load {shlex.quote(str(folder))}\n"
        "  treatybook close 2025Q4\n"
        "  treatybook export 2025Q4 --out statements",
        file=sys.stderr,
    )


def _files(source: Traversable, target: Path) -> Iterator[tuple[Path, bytes]]:
    for entry in sorted(source.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            yield from _files(entry, target / entry.name)
        else:
            yield target / entry.name, entry.read_bytes()
