"""Closing a company's periods again, under other terms, into a ledger that is thrown away."""

from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod, company_period
from treatybook.books.close.unpriced import unpriced_problems
from treatybook.books.close.working import work_out
from treatybook.books.whatif.other_terms import OtherTerms
from treatybook.core.columns import Array
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.rules.posting.batch import UnpricedCessions
from treatybook.rules.posting.register import Entries
from treatybook.rules.pricing.lines import Lines
from treatybook.store.bulk import insert
from treatybook.store.register import write_register


def replay(scratch: Connection, company_key: int, period: Period, other: OtherTerms, really_held: Array) -> None:
    """One period, after those before it, knowing just what its real close knew. `scratch` is a `scratch_ledger`.

    Only the policies that the real close held back may be left unpriced.
    """
    real = company_period(scratch, company_key, period)
    due = replace(real, context=replace(real.context, programme=other.over(real.context.programme)))

    def sink(lines: Lines, entries: Entries, _: int) -> None:
        write_register(scratch, entries)
        insert(scratch, "ledger_line", lines, company_key=company_key, month=period.last_month)

    try:
        worked = work_out(scratch, due, sink)
    except OverflowError:
        raise Refused("Those terms give an amount too large to be real", "Check that rates are per 1,000.") from None
    _refuse_unpriced(scratch, due, worked.unpriced.take(~np.isin(worked.unpriced.policy_key, really_held)))
    worked.write_tables(scratch, company_key)


def _refuse_unpriced(scratch: Connection, due: CompanyPeriod, unpriced: UnpricedCessions) -> None:
    if len(unpriced):
        message = f"{due.context.period.name} cannot be replayed under those terms"
        last = Problem(message, "Supply what is missing in the files given.")
        raise Refused([*unpriced_problems(scratch, due, unpriced)[:-1], last])
