"""Interest on statements that are paid late, by whichever side owes them."""

from collections import defaultdict
from fractions import Fraction

from treatybook.core.periods import Period, as_date
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.settlement import Overdue, running_account, statement_nets
from treatybook.rules.closed import (
    AccountAmounts,
)
from treatybook.terms.base import fraction_of
from treatybook.terms.clauses.settlement import LATE_INTEREST, late_interest_figures


def _add(position: AccountPosition, account: Account) -> None:
    """Statements count as they were posted, and cash by its own date, so a payment reported late restates this."""
    terms, totals = account.treaty.settlement, account.totals
    if not terms.late_interest_pct:
        return
    lines = AccountAmounts.stacked([totals.posted, totals.treaty_lines])
    calendar = terms.calendar(account.calendar)
    # Interest is added to a statement when it is drawn up, so the days since the last one wait for the next.
    statements = calendar.through(account.period)
    for key in account.share_keys if statements else ():
        nets = statement_nets(lines, key, statements[:-1])
        payments = totals.payments.take(totals.payments.share_key == key)
        stretches: dict[tuple[Period, Period], list[Overdue]] = defaultdict(list)
        for overdue in running_account(terms, calendar, nets, payments, statements[-1].last_day).overdue:
            stretches[calendar.period_on(as_date(overdue.until)), overdue.statement].append(overdue)
        for (period, statement), parts in stretches.items():
            given = {"rate": fraction_of(terms.late_interest_pct)}
            for number, part in enumerate(parts):
                given |= {f"unpaid_{number}": Fraction(part.amount_cents, 100), f"days_{number}": Fraction(part.days)}
            working, name = late_interest_figures(len(parts)).work(given), statement.name
            due = as_date(statement.last_day + terms.due_days)
            note = f"The statement for {name} was due on {due}. {working.sentences('interest')}"
            interest = working.amount("interest")
            position.lines.append(AccountLine(key, period.last_day, LATE_INTEREST.name, name, interest, note))


TERM = Term("settlement", _add)
