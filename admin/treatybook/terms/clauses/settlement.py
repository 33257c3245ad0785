"""When a treaty's accounts are to be paid."""

from decimal import Decimal
from functools import cache
from typing import Annotated, Literal

from pydantic import Field

from treatybook.core.items import Family, Item
from treatybook.formulas.figures import Calculation, Figure, Unit
from treatybook.terms.base import Count, Money, MonthOrQuarter, Terms
from treatybook.terms.clause import Clause
from treatybook.terms.keys import Key
from treatybook.terms.reported import InterestRate


class Settlement(Terms):
    due_days: Annotated[Count, Field(le=730)] = Key(
        "The number of days after the last day of its period by which a statement must be paid.",
        default=30,
        says="An account is due {} days after its period ends.",
        always=True,
    )
    late_interest_pct: InterestRate = Key(
        "The yearly rate of interest on a statement that is paid late, whichever side owes it.",
        default=Decimal(0),
        says="Late payment bears interest at {} a year.",
    )
    interest_from: Literal["due_date", "mid_period"] = Key(
        'The day from which interest runs on what is paid late. With "mid_period" it is the middle of the statement\'s '
        "period. What is paid by the due date bears none either way.",
        default="due_date",
        says="That interest runs from {}.",
        choices={"due_date": "the due date", "mid_period": "the middle of the statement's period"},
    )
    cash_claims_above: Money | None = Key(
        "A paid claim on which the whole pool owes more than this amount is listed to be called for in cash, ahead "
        "of its statement. Without it no claim is listed.",
        default=None,
        says="A claim over {} may be settled in cash ahead of the account.",
    )
    statements: MonthOrQuarter | None = Key(
        'How often a statement is drawn up and falls due. In monthly books, "quarter" keeps this treaty\'s statements '
        "quarterly. Without it there is a statement for each period that is closed. Once periods are closed, it can "
        "change only by an amendment, from the first day of a quarter that is still open.",
        default=None,
        says="A statement is drawn up for each {}.",
    )


LATE_INTEREST = Item("late_payment_interest", "Interest on late payment", Family.other, follows_cash=True)
ADJUSTMENT = Item("adjustment", "Adjustment", Family.other)

CLAUSE = Clause("settlement", order=90, items=(LATE_INTEREST, ADJUSTMENT))


@cache
def late_interest_figures(stretches: tuple[int, ...]) -> Calculation:
    """A statement stands overdue in stretches of days, each for its own amount. These count them for each rate."""
    figures, at_rates = [], []
    for rate, count in enumerate(stretches):
        names = [(f"unpaid_{rate}_{number}", f"days_{rate}_{number}") for number in range(count)]
        for unpaid, days in names:
            figures += [Figure(unpaid, "Unpaid", Unit.money), Figure(days, "Days", Unit.number)]
        figures.append(Figure(f"rate_{rate}", "The yearly rate", Unit.percent))
        at_rates.append(f"({' + '.join(map(' * '.join, names))}) * rate_{rate} / 365")
    if len(at_rates) > 1:
        figures += [Figure(f"at_{rate}", "Interest at one rate", Unit.amount, one) for rate, one in enumerate(at_rates)]
        at_rates = [f"at_{rate}" for rate in range(len(at_rates))]
    return Calculation(*figures, Figure("interest", "Interest", Unit.money, " + ".join(at_rates)))
