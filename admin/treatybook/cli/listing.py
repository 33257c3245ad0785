"""Printing a listing that may be millions of rows long."""

import sys
from collections.abc import Iterable

from treatybook.books.query.rows import as_csv, as_frame, without_idle
from treatybook.cli.options import RowFormat
from treatybook.cli.output import print_rows, say
from treatybook.core.columns import Columns
from treatybook.terms.pool import OUTSIDE

_TABLE_ROWS = 10_000


def print_listing(
    parts: Iterable[Columns], form: RowFormat, empty: str = "No rows.", brief: Iterable[str] = ()
) -> None:
    """CSV is streamed. A table is for reading, so it leaves out the `brief` columns and stops at a length."""
    if form is RowFormat.csv:
        for piece in as_csv(parts):
            sys.stdout.write(piece.decode())
        return
    if form is RowFormat.json:
        print_rows(as_frame(parts), form)
        return
    kept, count = [], 0
    for rows in parts:
        kept.append(rows.take(slice(max(_TABLE_ROWS - count, 0))).copied())
        count += len(rows)
    shown = Columns.stack(kept)
    # That column is where a share says that it has no account here.
    telling = {"certificate"} if "certificate" in shown and (shown["certificate"] == OUTSIDE).any() else set()
    print_rows(as_frame(without_idle(shown.without(*set(brief) - telling))), form, empty)
    if count > _TABLE_ROWS:
        say(f"These are the first {_TABLE_ROWS:,} of {count:,} rows. Add filters, or use --format csv for all.")
