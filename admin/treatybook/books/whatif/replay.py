"""Closing a company's periods again, under other terms, into a ledger that is thrown away."""

from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod, company_period
from treatybook.books.close.unpriced import unpriced_problems
from treatybook.books.close.working import work_out
from treatybook.books.whatif.other_terms import OtherTerms
from treatybook.core.columns import Array, Columns
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.rules.posting.register import Entries
from treatybook.store.bulk import insert
from treatybook.store.register import write_register
from treatybook.store.schema import metadata


def replay(scratch: Connection, company_key: int, period: Period, other: OtherTerms, really_held: Array) -> None:
    """One period, after those before it, knowing just what its real close knew. `scratch` is a `scratch_ledger`.

    Only the policies that the real close held back may be left unpriced.
    """
    real = company_period(scratch, company_key, period)
    due = replace(real, context=replace(real.context, programme=other.over(real.context.programme)))

    def sink(lines: Columns, entries: Columns, _: int) -> None:
        write_register(scratch, Entries.of(entries))
        insert(scratch, "ledger_line", lines, company_key=company_key, month=period.last_month)

    try:
        tables = work_out(scratch, due, sink)
    except OverflowError:
        raise Refused("Those terms give an amount too large to be real", "Check that rates are per 1,000.") from None
    unpriced = tables.pop("unpriced")
    _refuse_unpriced(scratch, due, unpriced.take(~np.isin(unpriced.policy_key, really_held)))
    # No later period's figures depend on the exceptions.
    for name in tables.keys() & metadata.tables.keys() - {"exception"}:
        insert(scratch, name, tables[name], company_key=company_key, month=period.last_month)


def _refuse_unpriced(scratch: Connection, due: CompanyPeriod, unpriced: Columns) -> None:
    if len(unpriced):
        message = f"{due.context.period.name} cannot be replayed under those terms"
        last = Problem(message, "Supply what is missing in the files given.")
        raise Refused([*unpriced_problems(scratch, due, unpriced)[:-1], last])
