"""What the reinsurers allow back to the company. Each is worked on the rounded premiums."""

from treatybook.core.items import Family, Item
from treatybook.formulas.figures import Unit
from treatybook.terms.base import Schedule, Terms, Years
from treatybook.terms.clause import Charge, Clause, Due, key
from treatybook.terms.keys import Key


class Allowances(Terms):
    premium_pct: Schedule = Key(
        "The percentage of the premium, including any substandard premium, that the reinsurers allow back to the "
        "company in each policy year.",
        default=Schedule.level(0),
        says="The allowance on premiums is {}.",
    )
    temporary_extra_pct: Schedule = Key(
        "The percentage of a temporary flat extra that the reinsurers allow back in each policy year.",
        default=Schedule.level(0),
        says="The allowance on temporary flat extras is {}.",
    )
    permanent_extra_pct: Schedule = Key(
        "The percentage of a permanent flat extra that the reinsurers allow back in each policy year.",
        default=Schedule.level(0),
        says="The allowance on permanent flat extras is {}.",
    )
    temporary_years: Years = Key(
        "A flat extra that runs for at most this many years is temporary. Any other is permanent.",
        default=5,
        says="A flat extra of up to {} years is temporary.",
    )
    premium_tax_pct: Schedule = Key(
        "The percentage of premiums and flat extras that the reinsurers pay back for premium tax in each policy year.",
        default=Schedule.level(0),
        says="Premium tax is refunded at {}.",
    )


ALLOWANCE = Item(
    "allowance",
    "Allowance on premium",
    Family.allowances,
    5,
    headings=("allowances", "commission", "commissions", "expense allowance"),
)
FLAT_EXTRA_ALLOWANCE = Item(
    "flat_extra_allowance", "Allowance on flat extra", Family.allowances, 6, headings=("flat extra allowances",)
)
PREMIUM_TAX = Item("premium_tax", "Premium tax paid back", Family.allowances, 7, headings=("tax", "premium taxes"))

CLAUSE = Clause(
    "allowances",
    order=20,
    figures=(
        key("allowance_pct", "The year's percentage", Unit.percent, named="premium_pct"),
        key("temporary_extra_pct", "The year's percentage for a temporary extra", Unit.percent),
        key("permanent_extra_pct", "The year's percentage for a permanent extra", Unit.percent),
        key("temporary_years", "Years of a temporary extra", Unit.number),
        key("premium_tax_pct", "The year's percentage", Unit.percent),
    ),
    charges=(
        Charge(ALLOWANCE, Due.instalment, "-(premium + substandard) * allowance_pct", clause="rule 6"),
        Charge(
            FLAT_EXTRA_ALLOWANCE,
            Due.instalment,
            "-flat_extra * IF(flat_extra_years <= temporary_years, temporary_extra_pct, permanent_extra_pct)",
            clause="rule 6",
        ),
        Charge(PREMIUM_TAX, Due.instalment, "-(premium + substandard + flat_extra) * premium_tax_pct", clause="rule 6"),
    ),
)
