"""The company's right to take reinsurance back."""

from typing import Literal, Self

from pydantic import model_validator

from treatybook.terms.base import Day, FormulaText, Terms, YearsOrFormula
from treatybook.terms.keys import TOLD_APART, Key

MOST_PARTS = 40


class Part(Terms):
    """An agreed part of the business in force, which the company takes back on one day."""

    effective: Day = Key("The first day on which the company has the part back.", says=TOLD_APART)
    when: FormulaText | None = Key(
        "A test of whether a policy is recaptured, which may read all that the amount may. Without it every policy "
        "that the treaty had on the day before is.",
        default=None,
        says=TOLD_APART,
    )
    amount: FormulaText = Key(
        'What comes off the treaty on one policy, as a formula such as "25% * ceded". It reads the names of a charge, '
        "as on the day before, and is worked again on each later face. It is held to between 0 and what is ceded.",
        says=TOLD_APART,
    )


class Recapture(Terms):
    """The company may take back reinsurance after raising its retention. `dates` are the rises it has elected."""

    after_years: YearsOrFormula | None = Key(
        "The years that a policy must have been in force before a rise in retention takes any of its reinsurance "
        "back. It may be left out only if the section has nothing but parts.",
        default=None,
        says="After raising its retention, the company may take back policies {} years old or more.",
    )
    on: Literal["anniversary", "date"] = Key(
        'When a rise takes effect on a policy. With "anniversary" it waits for the policy\'s next anniversary. With '
        '"date" it is the date elected, or the day on which the policy is old enough if that is later.',
        default="anniversary",
        says="It does so {}.",
        choices={
            "anniversary": "on each policy's next anniversary",
            "date": "on the date elected, or as soon as a policy is old enough",
        },
    )
    dates: tuple[Day, ...] = Key(
        "The dates of the rises in retention for which the company has elected to recapture. With none, the right "
        "exists but nothing is taken back.",
        default=(),
        says="It has elected the rises of {}.",
    )
    parts: tuple[Part, ...] = Key(
        "Parts of the business that the company takes back by agreement, whatever its retention.",
        default=(),
        max_length=MOST_PARTS,
        says=TOLD_APART,
    )

    death_that_day: Literal["before", "after"] = Key(
        'How a death on the very day of a recapture is shared. With "before" it is on the amounts of the day before. '
        'With "after" the recapture takes effect as the day starts, and the claim is on what it leaves.',
        default="before",
        says="A death on the day of a recapture is shared on the amounts {} it.",
        choices={"before": "before", "after": "after"},
    )

    @model_validator(mode="after")
    def _says_when(self) -> Self:
        if self.after_years is None and (self.dates or "on" in self.model_fields_set or not self.parts):
            raise ValueError("a recapture after a rise in retention needs after_years: add it, as 0 for any policy")
        if len(set(self.parts)) < len(self.parts):
            raise ValueError("two of the parts are the same, and both would be taken: remove one")
        return self
