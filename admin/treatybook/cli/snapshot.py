"""`treatybook load --snapshot`, which shows what it derives from a listing."""

from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np
import typer

from treatybook.books.load.amending import corrected
from treatybook.books.load.listings.snapshot import Derived, load_snapshot
from treatybook.books.load.report import LoadReport
from treatybook.books.load.work import Options
from treatybook.books.query.rows import EMPTY, as_csv
from treatybook.cli.listing import print_listing
from treatybook.cli.options import RowFormat
from treatybook.cli.output import say
from treatybook.core.problems import Refused
from treatybook.reports.files import write_whole
from treatybook.store.database import Database

_SHOWN_OF_A_KIND = 20


def load_listing(
    database: Database, paths: list[Path], day: date, options: Options, most_ended: Decimal | None, file: Path | None
) -> LoadReport:
    if options.kind not in (None, "policies"):
        raise typer.BadParameter("A snapshot lists policies, so leave out --kind.")
    if file is not None and file.resolve() in (path.resolve() for path in paths):
        raise typer.BadParameter("--changes would overwrite the listing. Give it another name.")
    report = load_snapshot(database, paths, day, options, most_ended, partial(_show, file=file))
    if not report.added + report.amended:
        differs = any(
            one.kind in ("status", corrected.KIND) or one.kind.startswith("listing") for one in report.warnings
        )
        say("The listing adds no records, but see the warnings." if differs else "The listing agrees with the books.")
    return report


def _show(derived: Derived, file: Path | None) -> None:
    if file is not None:
        try:
            say(f"Wrote the changes to {write_whole(file, b''.join(as_csv([derived])))}.")
        except (OSError, Refused) as error:
            # The listing may be stored by now, so this must not read as a refusal of it.
            say(f"Warning: the changes could not be written to {file}: {error}")
    if not len(derived):
        return
    amounts = np.where(derived.amount_cents != EMPTY, derived.amount_cents, np.maximum(derived.was_cents, 0))
    totals = derived.only("company", "change").plus(count=1, amount_cents=amounts)
    totals = totals.totals(("company", "change"), ("count", "amount_cents"))
    shown = Derived.stacked(
        derived.take(
            np.flatnonzero((derived.company == one["company"]) & (derived.change == one["change"]))[:_SHOWN_OF_A_KIND]
        )
        for one in totals.rows()
    )
    brief = ["file"] * (len(set(shown.file)) == 1) + ["coverage_id"] * (not any(shown.coverage_id))
    for rows in (shown, totals):
        print_listing([rows], RowFormat.table, brief=brief)
        print()
    if len(shown) < len(derived) and file is None:
        say(f"Only the first {_SHOWN_OF_A_KIND} of each kind are shown. Write them all to a file with --changes.")
