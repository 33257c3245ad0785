"""`treatybook recapture`."""

from datetime import date
from decimal import Decimal
from textwrap import indent
from typing import Annotated

import typer

from treatybook.books.query.rows import EMPTY
from treatybook.books.whatif.recapture import Preview, preview_recapture
from treatybook.cli.listing import print_listing
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, RowFormat, amount, iso_date
from treatybook.cli.output import say
from treatybook.core.periods import as_date
from treatybook.core.text import counted, money, printable


def recapture(
    treaty: Annotated[str, typer.Argument(metavar="TREATY", help="The treaty's code.")],
    day: Annotated[
        date,
        typer.Option("--date", parser=iso_date, metavar="DATE", help="When the retention rises, or a part is taken."),
    ],
    retention: Annotated[
        Decimal | None,
        typer.Option(parser=amount, metavar="AMOUNT", help="The new retention, if the company's file lacks it."),
    ] = None,
    after_years: Annotated[
        int | None, typer.Option(min=0, max=100, metavar="N", help="Least years in force. Default: the treaty's.")
    ] = None,
    company: CompanyCode = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """Preview a recapture: who, when, how much, and the premium saved. It writes nothing."""
    with opened(db).reading() as connection:
        preview = preview_recapture(connection, treaty, day, company, retention, after_years)
    nobody = "Nobody would be recaptured: no policy in force kept its full retention, is ceded, and gains by the rise."
    if preview.is_of_parts:
        nobody = "Nobody would be recaptured: no policy that is ceded on the day before fits, and has a part to take."
    print_listing([preview.rows], form, nobody, brief=("company", "treaty", "certificate", "ceded_after_cents"))
    if len(preview.rows):
        _summarise(preview)
    for note in preview.notes:
        say(printable(note))
    if len(preview.rows):
        _advise(preview)


def _summarise(preview: Preview) -> None:
    rows = preview.rows
    priced = rows.take(rows.net_saving_cents != EMPTY)
    count, first, last = len(set(rows.policy_id.tolist())), *map(as_date, rows.recapture_day[[0, -1]])
    when = f"on {first}" if first == last else f"from {first} to {last}"
    say(
        f"{counted(count, 'policy', 'policies')}, {when}: "
        f"{preview.currency} {money(int(rows.recaptured_cents.sum()))} recaptured. "
        f"In the first year of each, that saves premiums of {money(int(priced.premium_saved_cents.sum()))}, "
        f"or {money(int(priced.net_saving_cents.sum()))} net of allowances."
    )
    if len(priced) < len(rows):
        say(f"That leaves out {len(rows) - len(priced):,} cessions whose rate or reserve for that year is missing.")
    if preview.in_closed_periods:
        say(f"{preview.in_closed_periods:,} fall before the first open period, whose close would true them up.")


def _advise(preview: Preview) -> None:
    if not preview.to_add:
        say("This recapture is already elected.")
        return
    for place, lines in preview.to_add:
        say(f"\nTo elect it, put this in {printable(place)}:\n\n{indent(lines, '    ')}")
    say("\nThen load what you changed with `treatybook load --amend`. Nothing has been written.")
