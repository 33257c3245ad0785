"""Printing: rows to standard output, messages to standard error."""

import csv
import json
import sys
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

import pandas as pd

from treatybook.cli.options import RowFormat
from treatybook.core.text import inert, printable


def say(message: str) -> None:
    print(message, file=sys.stderr)


def print_lines(lines: Iterable[str]) -> None:
    """A line may start with a line break, to set it off. Any other control character is the users' text."""
    print("\n".join("\n" * line.startswith("\n") + printable(line.removeprefix("\n")) for line in lines))


def print_json(data: object) -> None:
    print(json.dumps(data, indent=1, ensure_ascii=False, default=_plain))


def print_rows(rows: pd.DataFrame, form: RowFormat = RowFormat.table, empty: str = "No rows.") -> None:
    """Print a frame. Money is Decimal, and reaches CSV and JSON digit for digit."""
    names = [str(name) for name in rows.columns]
    columns = [_cells(rows[name]) for name in rows.columns]
    if form is RowFormat.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(names)
        writer.writerows([_csv(cell) for cell in row] for row in zip(*columns, strict=True))
    elif form is RowFormat.json:
        objects = (
            json.dumps(dict(zip(names, row, strict=True)), default=_plain, ensure_ascii=False)
            for row in zip(*columns, strict=True)
        )
        print("[" + ",\n ".join(objects) + "]")
    elif rows.empty:
        say(empty)
    else:
        laid_out = [_aligned(name, cells) for name, cells in zip(names, columns, strict=True)]
        sys.stdout.writelines("  ".join(line).rstrip() + "\n" for line in zip(*laid_out, strict=True))


def _cells(column: "pd.Series[Any]") -> list[Any]:
    return [None if missing else cell for cell, missing in zip(column.tolist(), column.isna().tolist(), strict=True)]


def _plain(cell: Any) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return cell.isoformat() if isinstance(cell, date) else "" if cell is None else str(cell)


def _csv(cell: Any) -> str:
    return inert(cell) if isinstance(cell, str) else _plain(cell)


def _aligned(name: str, cells: list[Any]) -> list[str]:
    """A column of a table. It is never cut or wrapped, since part of a figure is worse than a long line."""
    numeric = any(isinstance(cell, int | float | Decimal) for cell in cells)
    texts = [f"{cell:,f}" if isinstance(cell, Decimal) else printable(_plain(cell)) for cell in cells]
    width = max(map(len, [name, *texts]))
    return [text.rjust(width) if numeric else text.ljust(width) for text in (name, "-" * width, *texts)]
