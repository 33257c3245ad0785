"""Interest on statements that are paid late."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from treatybook.core.periods import Period, as_date
from treatybook.core.text import money
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term, Unworkable
from treatybook.rules.accounts.measures import Measure
from treatybook.rules.accounts.settlement import Overdue, RunningAccount, TakenBack, running_account, statement_nets
from treatybook.rules.accounts.taken_back import (
    dated_earlier,
    stated_under,
    taken_back_on_account,
    taken_back_on_cessions,
)
from treatybook.rules.closed import (
    AccountAmounts,
)
from treatybook.terms.clauses.profit_commission import CLAUSE as PROFIT_COMMISSION
from treatybook.terms.clauses.settlement import LATE_INTEREST, WORKSHEET_INTEREST, late_interest_figures
from treatybook.terms.reported import ReportedRate
from treatybook.terms.treaty import Treaty
from treatybook.terms.worksheet_reads import calls, items_in


def _bears_interest(treaty: Treaty) -> bool:
    return any(edition.settlement.late_interest_pct for edition in treaty.editions())


def _is_read(treaty: Treaty) -> bool:
    sheets = (sheet for edition in treaty.editions() for sheet in edition.worksheets)
    return any(LATE_INTEREST.name in items_in(total) for sheet in sheets for total in calls(sheet, "TOTAL"))


def _add(is_last: bool, position: AccountPosition, account: Account) -> None:
    """It comes last, to know all that this close takes back, unless a worksheet reads it.

    What the worksheets and profit commission take back is then allowed for by the next close.
    """
    if _bears_interest(account.treaty) and is_last != _is_read(account.treaty):
        sheets = [item for item in account.programme.items_of(account.treaty.code) if item.worksheet]
        unworked = [] if is_last else [item.name for item in (*sheets, WORKSHEET_INTEREST, *PROFIT_COMMISSION.items)]
        with position.holding(account, "settlement", [LATE_INTEREST]):
            for key in account.share_keys:
                if key not in account.programme.outside_keys:
                    position.lines += _lines(account, key, position.lines, unworked)


def _lines(account: Account, key: int, others: list[AccountLine], unworked: list[str]) -> list[AccountLine]:
    """Statements count as they were posted, and cash by its own date, so a payment reported late restates this."""
    totals, calendar = account.totals, account.treaty.statement_calendar(account.calendar)
    unstated = totals.unstated.replace(amount_cents=-totals.unstated.amount_cents)
    # Interest is added to a statement when it is drawn up, so the days since the last one wait for the next.
    if len(statements := calendar.through(account.period)) < 2:
        return []
    keys, stated = stated_under(account, key), AccountAmounts.stacked([totals.posted, totals.treaty_lines, unstated])
    nets = statement_nets(stated.take(np.isin(stated.share_key, keys)).replace(share_key=key), key, statements[:-1])
    payments, interest = totals.payments.take(totals.payments.share_key == key), cache(partial(_interest, account))

    def run(taken_back: TakenBack) -> RunningAccount:
        return running_account(
            lambda day: account.terms_on(day).settlement, calendar, nets, payments, statements[-1].last_day, taken_back
        )

    def charged(running: RunningAccount) -> Iterator[AccountLine]:
        stretches: dict[tuple[Period, Period], list[Overdue]] = defaultdict(list)
        for overdue in running.overdue:
            stretches[calendar.period_on(as_date(overdue.until)), overdue.statement].append(overdue)
        for (period, statement), parts in stretches.items():
            cents, note = interest(statement, tuple(parts), running.spared[statement])
            yield AccountLine(key, period.last_day, LATE_INTEREST.name, statement.name, cents, note)

    # Finding what was taken back reads the ledger, and an account that is paid on time has no need of it.
    if not run(TakenBack()).overdue:
        return []
    on_cessions, lines = taken_back_on_cessions(account, keys), list[AccountLine]()
    # Interest that is taken back bears none itself. Each round settles at least one more statement's.
    for _ in statements:
        taken_back = taken_back_on_account(account, keys, [*others, *lines], unworked)
        taken_back.update(on_cessions)
        before, lines = lines, list(charged(run(taken_back)))
        if lines == before:
            break
    return lines


def _interest(account: Account, statement: Period, parts: tuple[Overdue, ...], spared: int) -> tuple[int, str]:
    by_rate: dict[Fraction, Counter[int]] = defaultdict(Counter)
    for part in parts:
        for rate, days in _rates(account, statement, part.until - part.days + 1, part.until):
            by_rate[rate][part.amount_cents] += days
    given: dict[str, Any] = {}
    for place, (rate, unpaid) in enumerate(by_rate.items()):
        given[f"rate_{place}"] = rate
        for number, (cents, days) in enumerate(unpaid.items()):
            given |= {f"unpaid_{place}_{number}": Fraction(cents, 100), f"days_{place}_{number}": days}
    working = late_interest_figures(tuple(map(len, by_rate.values()))).work(given)
    terms = account.terms_on(statement.last_day).settlement
    due_day = statement.last_day + terms.days_to_pay(parts[0].amount_cents)
    note = f"The statement for {statement} was due on {as_date(due_day)}."
    note += f" Of it, {money(spared)} was later taken back, and bears no interest." * bool(spared)
    note += f" Its {terms.grace_days} days of grace have passed." * bool(terms.grace_days)
    if since := {"period_end": "end", "mid_period": "middle"}.get(terms.interest_from):
        note += f" Interest runs from the {since} of the {statement.noun}"
        note += ", whether or not it is paid on time." if terms.interest_on == "all" else "."
    return working.amount("interest"), f"{note} {working.sentences('interest')}"


def _rates(account: Account, statement: Period, first_day: int, last_day: int) -> Iterator[tuple[Fraction, int]]:
    """Each yearly rate that ran between two days, with its days."""
    amended = [first_day, *(day for day in account.amendment_days if first_day < day <= last_day), last_day + 1]
    for since, until in pairwise(amended):
        rate, starts = account.terms_on(since).settlement.late_interest_pct, [since]
        is_fixed = account.figures.is_fixed(rate)
        if isinstance(rate, ReportedRate) and not is_fixed:
            starts += [row.day for row in account.figures.between(rate.figure, since + 1, until - 1)]
        for began, ends in pairwise([*starts, until]):
            first, last = (statement.first_day, statement.last_day) if is_fixed else (began, ends - 1)
            value, missing, _ = account.figures.interest(rate, TreatyPeriod(first, last, "", last))
            if missing:
                raise Unworkable((missing, f"for interest on the statement for {statement}"))
            yield value, ends - began


def _measures(treaty: Treaty) -> list[Measure]:
    return [dated_earlier] if _bears_interest(treaty) else []


BEFORE_WORKSHEETS = Term("settlement", partial(_add, False))
LAST = Term("settlement", partial(_add, True), _measures)
