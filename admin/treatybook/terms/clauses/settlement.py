"""When a treaty's accounts are to be paid."""

from decimal import Decimal
from functools import cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from treatybook.core.items import Family, Item
from treatybook.formulas.figures import Calculation, Figure, Unit
from treatybook.terms.base import Count, FormulaText, Money, MonthOrQuarter, Terms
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
    reinsurer_due_days: Annotated[Count, Field(le=730)] | None = Key(
        "The same for a statement that the reinsurer owes. Without it both sides have due_days.",
        default=None,
        says="One that the reinsurer owes is due after {} days.",
    )
    late_interest_pct: InterestRate = Key(
        'The yearly rate of interest on a statement that is paid late. A reported "rate" is followed day by day, '
        'and a "balance" fixes the rate for each statement.',
        default=Decimal(0),
        says="Late payment bears interest at {} a year.",
    )
    interest_owed_by: Literal["either", "company", "reinsurer"] = Key(
        'Whose debts bear that interest. With "company" or "reinsurer", what the other side owes bears none.',
        default="either",
        says="It is owed by {}.",
        choices={"either": "either side", "company": "the company alone", "reinsurer": "the reinsurer alone"},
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
    corrections: Literal["with_interest", "without_interest"] = Key(
        'What a correction does to the interest on the statement that was wrong. With "with_interest", what it takes '
        'back bears none. With "without_interest", each statement bears interest as it was sent.',
        default="with_interest",
        says="A correction is settled {}.",
        choices={
            "with_interest": "with the interest that had run on it",
            "without_interest": "without interest, so each statement bears interest as it was sent",
        },
    )
    cash_claims_above: Money | None = Key(
        "A paid claim on which the whole pool owes more than this amount is listed to be called for in cash, ahead "
        "of its statement. Without it no claim is listed.",
        default=None,
        says="A claim over {} may be settled in cash ahead of the account.",
    )
    consult_above: Money | None = Key(
        "Where the whole pool has more than this amount at risk on all the claims for one death that pass "
        "consult_when, each of them is an exception until it names each reinsurer in agreed_by or declined_contest. "
        "With neither key, no agreement is needed.",
        default=None,
        says="The reinsurers are consulted on a claim with over {} at risk, if it is contestable or passes their test.",
    )
    consult_when: FormulaText | None = Key(
        'A test of which claims the reinsurers are consulted on, such as "is_contested" or "at_risk > retained". It '
        "may read all that a charge may. Without it they are the contestable ones.",
        default=None,
        says="They are consulted on each claim for which {}, contestable or not.",
    )
    declined_expenses: Literal["none", "until_declined"] = Key(
        'What a reinsurer that declines a contest owes of its expenses. With "until_declined" it shares the total '
        "that the claim gave by the day of the first row to name it in declined_contest.",
        default="none",
        says="A reinsurer that declines a contest shares {}.",
        choices={"none": "none of its expenses", "until_declined": "the expenses up to that day"},
    )
    statements: MonthOrQuarter | None = Key(
        'How often a statement is drawn up and falls due. In monthly books, "quarter" keeps this treaty\'s statements '
        "quarterly. Without it there is a statement for each period that is closed. Once periods are closed, it can "
        "change only by an amendment, from the first day of a quarter that is still open.",
        default=None,
        says="A statement is drawn up for each {}.",
    )

    def days_to_pay(self, cents: int) -> int:
        """For an amount that is signed as in the ledger."""
        return self.due_days if cents >= 0 or self.reinsurer_due_days is None else self.reinsurer_due_days

    def bears_interest(self, cents: int) -> bool:
        return self.interest_owed_by in ("either", "company" if cents >= 0 else "reinsurer")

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
