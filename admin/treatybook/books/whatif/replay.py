"""Closing a company's periods again, under other terms, into a ledger that is thrown away."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import company_period
from treatybook.books.close.unpriced import hold_problems, unpriced_problems
from treatybook.books.close.working import work_out
from treatybook.books.whatif.other_terms import OtherTerms, nets_read
from treatybook.core.columns import BLANK, Array, match
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.rules.accounts.account import Hold
from treatybook.rules.accounts.figure_uses import uses_of
from treatybook.rules.accounts.records import FigureVersions
from treatybook.rules.history.context import CloseContext
from treatybook.rules.posting.register import Entries
from treatybook.rules.pricing.lines import Lines, OutsideLines
from treatybook.store.bulk import insert
from treatybook.store.register import write_register
from treatybook.store.settlement import read_figures
from treatybook.terms.programme import Programme

_FOR_FIGURES = (
    "Figures are read from the books, and not from the files given. Load them, having first declared any new name "
    "under [figures] in a real treaty, which changes no amount. A flow or rate that the real terms read counts only "
    "from the close that knew it."
)


def replay(
    scratch: Connection,
    company_key: int,
    period: Period,
    other: OtherTerms,
    really_held: Array,
    held_treaties: Collection[str] = (),
) -> list[Hold]:
    """One period, after those before it, knowing just what its real close knew. `scratch` is a `scratch_ledger`.

    Only the policies that the real close held back may be left unpriced, and only its treaties' terms held.
    """
    real = company_period(scratch, company_key, period)
    programme = other.over(real.context.programme).on(period.last_day)
    due = replace(real, context=replace(real.context, programme=programme))
    known = read_figures(scratch, company_key, real.context.now)
    figures = FigureVersions.stacked([known, *_needed_besides(real.context, other, known, held_treaties)])

    def sink(lines: Lines, outside: OutsideLines, entries: Entries, _: int) -> None:
        write_register(scratch, entries)
        for rows in (lines, outside):
            insert(scratch, rows.stored_in, rows, company_key=company_key, month=period.last_month)

    try:
        worked = work_out(scratch, due, sink, figures)
    except OverflowError:
        raise Refused("Those terms give an amount too large to be real", "Check that rates are per 1,000.") from None
    unpriced = worked.unpriced.take(~np.isin(worked.unpriced.policy_key, really_held))
    # What follows from cash stays as it really was, so it does not matter if that cannot be worked out.
    holds = [hold for hold in worked.holds if not _follows_cash(programme, hold)]
    excused = _with_readers(programme, held_treaties)
    problems = hold_problems([hold for hold in holds if hold.treaty not in excused])
    remedies = [_FOR_FIGURES] * any(one.kind == "missing_figure" for one in problems)
    problems = [replace(one, remedy="") for one in problems]
    if len(unpriced):
        problems += unpriced_problems(scratch, due, unpriced)[:-1]
        remedies.append("Supply the missing rates in the files given.")
    if problems:
        remedy = " ".join(remedies) or "Mend that in the files given."
        raise Refused([*problems, Problem(f"{period} cannot be replayed under those terms", remedy)])
    worked.write_tables(scratch, company_key)
    return holds


def _follows_cash(programme: Programme, hold: Hold) -> bool:
    return bool(hold.items) and all(programme.items.named(item).follows_cash for item in hold.items)


def _with_readers(programme: Programme, held: Collection[str]) -> set[str]:
    """A treaty that takes the NET of one that is held is held with it."""
    codes = set(held)
    for treaty in programme.treaties:
        codes |= {treaty.code} if codes & nets_read(treaty) else set()
    return codes


def _needed_besides(
    real: CloseContext, other: OtherTerms, known: FigureVersions, held: Collection[str]
) -> Iterator[FigureVersions]:
    """The real close had no need of some figures, so nobody was late with them: they count whenever they were loaded.

    Those are the names that its terms did not read, and the balances of days on which none of its periods ended.
    """
    # As in `read_figures`, the next day may be that of a termination.
    loaded = other.figures.take(other.figures.figure_day <= real.last_day + 1).sorted_by("treaty")
    unknown = match(loaded, known, "treaty", "name", "figure_day") == BLANK
    for code, treaty in (other.spare_treaties | other.treaties).items():
        was = real.programme.treaty(code)
        uses = uses_of(was, real.calendar, real.last_day) if was else {}
        for name, kind in treaty.figures.items():
            wanted = (loaded.name == name) & np.isin(loaded.treaty, ["", code])
            if name not in uses or not uses[name].is_read:
                yield loaded.take(wanted).replace(treaty=code)
            elif kind == "balance" and code not in held:
                is_new = unknown & ~np.isin(loaded.figure_day, list(uses[name].period_ends))
                yield loaded.take(wanted & is_new).replace(treaty=code)
