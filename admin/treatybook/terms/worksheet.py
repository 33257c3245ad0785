"""A worksheet: a treaty's own settlement or refund formula, line by line."""

from collections import Counter
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from treatybook.core.items import Family, Item, JournalAccount
from treatybook.core.periods import Length
from treatybook.core.problems import suggestion
from treatybook.core.text import as_label, printable
from treatybook.formulas.figures import Unit
from treatybook.terms.base import Code, Signed, Terms
from treatybook.terms.changes import changes_to, given_in, overlaid
from treatybook.terms.keys import TOLD_APART, Key, like
from treatybook.terms.reported import InterestRate, Name
from treatybook.terms.timing import Timing

OneLine = Annotated[str, Field(max_length=300), AfterValidator(lambda text: " ".join(printable(text).split()))]
_UNITS = {unit.name: unit for unit in Unit}


class Line(Terms):
    cannot_change = frozenset({"opening", "unit", "family"})

    name: Name = Key(
        "The name by which later lines read this one. If the line is posted, it is also the name of its item in the "
        "ledger.",
        says=TOLD_APART,
    )
    label: OneLine = Key("What statements call the line. Without it the name is printed.", default="", says=TOLD_APART)
    clause: OneLine = Key(
        'Where the treaty states the line, such as "Schedule C, line 4". It is printed beside the label.',
        default="",
        says=TOLD_APART,
    )
    formula: str = Key(
        "How the line is worked out, for the treaty as a whole. It may read the figures, the lines above it, and "
        "PREVIOUS of any line.",
        says=TOLD_APART,
    )
    opening: Signed | None = Key(
        "What PREVIOUS gives for this line in the first period, such as a loss brought forward. Under a unit of "
        '"percent", write 0.05 for 5%. Without it that is 0.',
        default=None,
        says=TOLD_APART,
    )
    unit: Literal["money", "number", "percent"] = Key(
        'A line of "money" is rounded to the cent, and later lines read the rounded amount. A "number" is not '
        'rounded, and a "percent" is a number that is printed as a percentage.',
        default="money",
        says=TOLD_APART,
    )
    paid_by: Literal["company", "reinsurer"] | None = Key(
        "Who owes the line's amount when it is positive. A negative amount goes the other way. Without it the line "
        "is shown and not posted.",
        default=None,
        says=TOLD_APART,
    )
    family: Literal["premiums", "allowances", "benefits", "profit_commission", "other"] = Key(
        "What a posted line counts as in statements, the journal, profit commission, costs and comparisons.",
        default="other",
        says=TOLD_APART,
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.paid_by and self.unit != "money":
            raise ValueError(f"has paid_by, and only money can be posted: remove paid_by or unit from {self.name}")
        if self.family != "other" and not self.paid_by:
            raise ValueError(f"has a family, which only a posted line has: give {self.name} paid_by, or remove family")
        if self.unit == "money" and self.opening and self.opening * 100 % 1:
            raise ValueError('has an opening in parts of a cent: round it, or give the line unit = "number"')
        return self

    @property
    def title(self) -> str:
        return self.label or as_label(self.name)

    @property
    def shown_as(self) -> Unit:
        return _UNITS[self.unit]

    @property
    def first_previous(self) -> Decimal:
        return self.opening or Decimal(0)

    @property
    def sign(self) -> int:
        """From its value to the ledger's amount; 0 if it is not posted."""
        return {"company": 1, "reinsurer": -1, None: 0}[self.paid_by]

    @property
    def item(self) -> Item:
        if self.family != "profit_commission":
            return Item(self.name, self.title, Family[self.family])
        account = JournalAccount("Income", "Expenses", f"Profit-commission:{as_label(self.name).replace(' ', '-')}")
        return Item(self.name, self.title, Family.other, account=account, compared_under="refunds", shares_profit=True)


LineChanges: Any = changes_to(Line, "name")


class Worksheet(Timing):
    period: Length = like(Timing, "period", default=...)
    name: Code = Key('What statements call the worksheet, such as "Experience refund".', says=TOLD_APART)
    lines: tuple[Line, ...] = Key(
        "The lines, in the order in which they are worked.", min_length=1, max_length=300, says=TOLD_APART
    )
    restatement_interest_pct: InterestRate = Key(
        "The yearly rate of simple interest on the net change to what a period had posted, from the month in which it "
        "was due to be posted to the close that posts the change.",
        default=Decimal(0),
        says="A restated period bears interest at {} a year.",
    )

    @model_validator(mode="after")
    def _names_each_line_once(self) -> Self:
        refuse_repeats([line.name for line in self.lines], "has two lines named")
        return self

    def amended(self, changes: "WorksheetChanges") -> "Worksheet":
        lines = {line.name: line for line in self.lines}
        refuse_repeats([one.name for one in changes.lines], "an amendment has two lines named")
        for one in changes.lines:
            if one.name not in lines:
                remedy = f"{suggestion(one.name, lines)} A new line must be in the worksheet itself, as 0 until then."
                raise ValueError(f'an amendment changes a line {one.name}, and "{self.name}" has none. {remedy}')
            line = lines[one.name]
            for key, value in given_in(one).items():
                if key in Line.cannot_change and value != getattr(line, key):
                    raise ValueError(f"the {key} of the line {one.name} cannot change from a date: remove it")
            lines[one.name] = overlaid(line, one)
        return self.model_copy(update=given_in(changes) | {"lines": tuple(lines.values())})


class WorksheetChanges(Terms):
    name: Code = Key("The name of the worksheet that changes.", says=TOLD_APART)
    lines: tuple[LineChanges, ...] = Key(
        "The lines that change, each found by its name. The keys that are left out stay as they were. A line's "
        "opening, unit and family cannot change. Without it no line changes.",
        default=(),
        says=TOLD_APART,
    )
    restatement_interest_pct: InterestRate = like(Worksheet, "restatement_interest_pct", default=None)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.lines and "restatement_interest_pct" not in self.model_fields_set:
            raise ValueError("changes nothing: give it lines, or restatement_interest_pct")
        return self


def refuse_repeats(names: list[str], fault: str) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise ValueError(f'{fault} "{name}": rename one')
