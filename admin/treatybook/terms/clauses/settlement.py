"""When a treaty's accounts are to be paid."""

from decimal import Decimal
from functools import cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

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
        "The yearly rate of interest on a statement that is paid late, whichever side owes it. A reported "
        '"rate" is followed day by day, and a "balance" fixes the rate for each statement.',
        default=Decimal(0),
        says="Late payment bears interest at {} a year.",
    )
    interest_from: Literal["due_date", "period_end", "mid_period"] = Key(
        "The day from which interest runs on what is paid late: the due date, or the end or the middle of the "
        "statement's period.",
        default="due_date",
        says="That interest runs from {}.",
        choices={
            "due_date": "the due date",
            "period_end": "the end of the statement's period",
            "mid_period": "the middle of the statement's period",
        },
    )
    interest_on: Literal["late", "all"] = Key(
        'With "late", what is paid on time bears no interest. With "all", every balance bears it from the day that '
        "interest_from gives until it is paid.",
        default="late",
        says="It runs on {}.",
        choices={"late": "late payments only", "all": "every balance, even one that is paid on time"},
    )
    grace_days: Annotated[Count, Field(le=730)] = Key(
        "The number of days after the due date within which a payment still bears no interest. What is unpaid after "
        "them bears it for those days too.",
        default=0,
        says="What is paid within {} days of the due date bears none.",
    )
    cash_claims_above: Money | None = Key(
        "A paid claim on which the whole pool owes more than this amount is listed to be called for in cash, ahead "
        "of its statement. Without it no claim is listed.",
        default=None,
        says="A claim over {} may be settled in cash ahead of the account.",
    )
    consult_above: Money | None = Key(
        "Where the whole pool has more than this amount at risk on all the contestable policies that one death "
        "ends, each of their claims is an exception until it names each reinsurer in agreed_by or declined_contest. "
        "Without it no agreement is needed.",
        default=None,
        says="The reinsurers are consulted on a contestable claim with over {} at risk.",
    )
    statements: MonthOrQuarter | None = Key(
        'How often a statement is drawn up and falls due. In monthly books, "quarter" keeps this treaty\'s statements '
        "quarterly. Without it there is a statement for each period that is closed. Once periods are closed, it can "
        "change only by an amendment, from the first day of a quarter that is still open.",
        default=None,
        says="A statement is drawn up for each {}.",
    )

    @model_validator(mode="after")
    def _all_balances_have_no_grace(self) -> Self:
        if self.interest_on == "all" and (self.interest_from == "due_date" or self.grace_days):
            raise ValueError(
                'interest_on = "all" needs interest_from = "period_end" or "mid_period", and no grace_days'
            )
        return self


LATE_INTEREST = Item("late_payment_interest", "Interest on late payment", Family.other, follows_cash=True)
WORKSHEET_INTEREST = Item("restatement_interest", "Interest on a restatement", Family.other)
ADJUSTMENT = Item("adjustment", "Adjustment", Family.other)

CLAUSE = Clause("settlement", order=90, items=(LATE_INTEREST, WORKSHEET_INTEREST, ADJUSTMENT))

RESTATEMENT_FIGURES = Calculation(
    Figure("change", "The change", Unit.money),
    Figure("rate", "The yearly rate", Unit.percent, inline=True),
    Figure("months", "Months", Unit.number),
    Figure("interest", "Interest", Unit.money, "change * rate * months / 12"),
)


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
