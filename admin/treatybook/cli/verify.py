"""`treatybook verify`."""

from collections import Counter
from typing import Annotated

import pandas as pd
import typer

from treatybook.books.close.verify import Difference, verify_companies
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, RowFormat, period_text
from treatybook.cli.output import print_rows, say
from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused
from treatybook.core.text import counted


def verify(
    company: CompanyCode = None,
    quarter: Annotated[
        str | None, typer.Option(parser=period_text, metavar="PERIOD", help="Only this quarter or month.")
    ] = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """Work closed periods out again from the records, and check the ledger, the register and the seals."""
    checked, differences = verify_companies(opened(db), company, parse_period(quarter) if quarter else None)
    if differences or form is not RowFormat.table:
        print_rows(pd.DataFrame(differences, columns=list(Difference._fields)), form)
    if differences:
        raise Refused(
            f"The books differ from their records in {counted(len(differences), 'place')}",
            "If the database was edited outside Treatybook, restore it from a backup.",
        )
    counts = Counter(period.noun for period in checked) or {"period": 0}
    what = " and ".join(counted(counts[noun], f"closed {noun}") for noun in sorted(counts, reverse=True))
    say(f"Verified {what}: no differences.")
