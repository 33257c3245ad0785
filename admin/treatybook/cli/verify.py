"""`treatybook verify`."""

from typing import Annotated

import pandas as pd
import typer

from treatybook.books.close.verify import Difference, verify_companies
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, RowFormat, quarter_text
from treatybook.cli.output import print_rows, say
from treatybook.core.periods import parse_quarter
from treatybook.core.problems import Refused
from treatybook.core.text import counted


def verify(
    company: CompanyCode = None,
    quarter: Annotated[str | None, typer.Option(parser=quarter_text, metavar="Q", help="Only this quarter.")] = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """Work closed quarters out again from the records, and check the ledger, the register and the seals."""
    checked, differences = verify_companies(opened(db), company, parse_quarter(quarter) if quarter else None)
    if differences or form is not RowFormat.table:
        print_rows(pd.DataFrame(differences, columns=list(Difference._fields)), form)
    if differences:
        raise Refused(
            f"The books differ from their records in {counted(len(differences), 'place')}",
            "If the database was edited outside Treatybook, restore it from a backup.",
        )
    say(f"Verified {counted(checked, 'closed quarter')}: no differences.")
