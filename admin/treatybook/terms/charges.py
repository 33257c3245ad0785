"""A treaty's own charges: further premiums, allowances and benefits on each cession, each with its formula."""

from collections.abc import Sequence
from typing import Literal

from treatybook.core.items import Family, Item
from treatybook.core.text import as_label
from treatybook.terms.base import FormulaText, Terms
from treatybook.terms.keys import TOLD_APART, Key
from treatybook.terms.reported import Name
from treatybook.terms.worksheet import OneLine, refuse_repeats

MOST_CHARGES = 40


class OwnCharge(Terms):
    name: Name = Key("The name of its item in the ledger. It may not be that of a built-in item.", says=TOLD_APART)
    label: OneLine = Key("What statements call it. Without it the name is printed.", default="", says=TOLD_APART)
    family: Literal["premiums", "allowances", "benefits"] = Key(
        "What it counts as in statements, profit commission, the journal, costs and comparisons. The company owes "
        "premiums, and the reinsurers owe allowances and benefits.",
        says=TOLD_APART,
    )
    when: FormulaText | None = Key(
        "A test of whether it is charged, which may read all that the amount may. Without it every cession bears it.",
        default=None,
        says=TOLD_APART,
    )
    amount: FormulaText = Key(
        "The amount on one policy, for the treaty as a whole. Each reinsurer has its part. A negative amount goes "
        "the other way.",
        says=TOLD_APART,
    )
    due: Literal["instalment", "year", "issue", "reinstatement", "death"] = Key(
        'With "instalment" the amount is a year\'s, and is divided, prorated and refunded as the premium is. Otherwise '
        'it is due whole: each "year" as the policy fee is, once at "issue", on each "reinstatement", or on a "death" '
        "once the claim is paid.",
        default="instalment",
        says=TOLD_APART,
    )

    @property
    def item(self) -> Item:
        return Item(self.name, self.label or as_label(self.name), Family[self.family], due=self.due)


def check_charges(*lists: Sequence[OwnCharge]) -> None:
    """The treaty's own, and then each amendment's."""
    first: dict[str, OwnCharge] = {}
    for charges in lists:
        refuse_repeats([one.name for one in charges], "two charges are named")
        for one in charges:
            for key in ("family", "due"):
                if getattr(first.setdefault(one.name, one), key) != getattr(one, key):
                    remedy = "end it with an amount of 0, and add one of another name"
                    raise ValueError(f"the {key} of the charge {one.name} cannot change from a date: {remedy}")
