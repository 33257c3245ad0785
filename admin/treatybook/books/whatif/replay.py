"""Closing a company's periods again, under other terms, into a ledger that is thrown away."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import company_period
from treatybook.books.close.unpriced import hold_problems, unpriced_problems
from treatybook.books.close.working import work_out
from treatybook.books.whatif.other_terms import OtherTerms
from treatybook.core.columns import Array
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.rules.posting.register import Entries
from treatybook.rules.pricing.lines import Lines
from treatybook.store.bulk import insert
from treatybook.store.register import write_register


def replay(
    scratch: Connection,
    company_key: int,
    period: Period,
    other: OtherTerms,
    really_held: Array,
    held_treaties: Collection[str] = (),
) -> None:
    """One period, after those before it, knowing just what its real close knew. `scratch` is a `scratch_ledger`.

    Only the policies that the real close held back may be left unpriced, and only its treaties' terms held.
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
    unpriced = worked.unpriced.take(~np.isin(worked.unpriced.policy_key, really_held))
    problems = hold_problems([hold for hold in worked.holds if hold.treaty not in held_treaties])
    problems += unpriced_problems(scratch, due, unpriced)[:-1] if len(unpriced) else []
    if problems:
        remedy = "Supply what is missing: tables in the files given, and figures in the books."
        raise Refused([*problems, Problem(f"{period} cannot be replayed under those terms", remedy)])
    worked.write_tables(scratch, company_key)
