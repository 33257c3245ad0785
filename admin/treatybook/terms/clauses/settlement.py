"""When a treaty's accounts are to be paid."""

from decimal import Decimal
from functools import cache
from typing import Annotated

from pydantic import Field

from treatybook.core.items import Family, Item
from treatybook.core.periods import Calendar
from treatybook.formulas.figures import Calculation, Figure, Unit
from treatybook.terms.base import Count, Money, MonthOrQuarter, Percent, Terms
from treatybook.terms.clause import Clause
from treatybook.terms.keys import Key


class Settlement(Terms):
    due_days: Annotated[Count, Field(le=730)] = Key(
        "The number of days after the last day of its period by which a statement must be paid.",
        default=30,
        says="An account is due {} days after its period ends.",
        always=True,
    )
    late_interest_pct: Percent = Key(
        "The yearly rate of interest on a statement that is paid late, whichever side owes it.",
        default=Decimal(0),
        says="Late payment bears interest at {} a year.",
    )
    cash_claims_above: Money | None = Key(
        "A paid claim on which the whole pool owes more than this amount is listed to be called for in cash, ahead "
        "of its statement. Without it no claim is listed.",
        default=None,
        says="A claim over {} may be settled in cash ahead of the account.",
    )
    statements: MonthOrQuarter | None = Key(
        'How often a statement is drawn up and falls due. In monthly books, "quarter" keeps this treaty\'s statements '
        "quarterly. Without it there is a statement for each period that is closed.",
        default=None,
        says="A statement is drawn up for each {}.",
    )

    def calendar(self, books: Calendar) -> Calendar:
        """The periods that have a statement."""
        return books.by_quarter() if self.statements == "quarter" else books


LATE_INTEREST = Item("late_payment_interest", "Interest on late payment", Family.other, follows_cash=True)
ADJUSTMENT = Item("adjustment", "Adjustment", Family.other)

CLAUSE = Clause("settlement", order=90, items=(LATE_INTEREST, ADJUSTMENT))


@cache
def late_interest_figures(stretches: int) -> Calculation:
    """A statement that is paid in parts stands overdue in several stretches of days, each for its own amount."""
    given = [
        figure
        for number in range(stretches)
        for figure in (Figure(f"unpaid_{number}", "Unpaid", Unit.money), Figure(f"days_{number}", "Days", Unit.number))
    ]
    overdue = " + ".join(f"unpaid_{number} * days_{number}" for number in range(stretches))
    rate = Figure("rate", "The yearly rate", Unit.percent)
    return Calculation(*given, rate, Figure("interest", "Interest", Unit.money, f"({overdue}) * rate / 365"))
