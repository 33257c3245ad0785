"""Interest on statements that are paid late, by whichever side owes them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

from treatybook.core.periods import Period, as_date
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term, Unworkable
from treatybook.rules.accounts.settlement import Overdue, running_account, statement_nets
from treatybook.rules.closed import (
    AccountAmounts,
)
from treatybook.terms.clauses.settlement import LATE_INTEREST, late_interest_figures
from treatybook.terms.reported import ReportedRate


def _add(position: AccountPosition, account: Account) -> None:
    if any(edition.settlement.late_interest_pct for edition in account.treaty.editions()):
        with position.holding(account, "settlement", [LATE_INTEREST]):
            position.lines += _lines(account)


def _lines(account: Account) -> Iterator[AccountLine]:
    """Statements count as they were posted, and cash by its own date, so a payment reported late restates this."""
    totals, calendar = account.totals, account.treaty.statement_calendar(account.calendar)
    unstated = totals.unstated.replace(amount_cents=-totals.unstated.amount_cents)
    lines = AccountAmounts.stacked([totals.posted, totals.treaty_lines, unstated])
    # Interest is added to a statement when it is drawn up, so the days since the last one wait for the next.
    statements = calendar.through(account.period)
    keys = [key for key in account.share_keys if key not in account.programme.outside_keys]
    for key in keys if statements else ():
        nets = statement_nets(lines, key, statements[:-1])
        payments = totals.payments.take(totals.payments.share_key == key)
        running = running_account(
            lambda day: account.terms_on(day).settlement, calendar, nets, payments, statements[-1].last_day
        )
        stretches: dict[tuple[Period, Period], list[Overdue]] = defaultdict(list)
        for overdue in running.overdue:
            stretches[calendar.period_on(as_date(overdue.until)), overdue.statement].append(overdue)
        for (period, statement), parts in stretches.items():
            interest, note = _interest(account, statement, parts)
            yield AccountLine(key, period.last_day, LATE_INTEREST.name, statement.name, interest, note)


def _interest(account: Account, statement: Period, parts: list[Overdue]) -> tuple[int, str]:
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
    note = f"The statement for {statement} was due on {as_date(statement.last_day + terms.due_days)}."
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


TERM = Term("settlement", _add)
