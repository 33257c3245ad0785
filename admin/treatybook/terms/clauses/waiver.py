"""Waiver of premium: the treaty's part of a waiver follows its part of the waiver's base coverage."""

from treatybook.core.items import Family, Item
from treatybook.formulas.figures import Figure, Unit
from treatybook.terms.base import FormulaText, Schedule, Terms
from treatybook.terms.clause import Charge, Clause, Due, key
from treatybook.terms.keys import Key


class Waiver(Terms):
    allowance_pct: Schedule = Key(
        "The percentage of the waiver premium that the reinsurers allow back in each of the waiver's policy years.",
        default=Schedule.level(0),
        says="Waivers of premium are reinsured with their base coverage, at an allowance of {}.",
        always=True,
    )
    share: FormulaText | None = Key(
        "The treaty's part of a waiver, from 0 to 1, as a formula on the base coverage such as \"MIN(ceded, 2_000_000) "
        '/ face". Without it that is ceded / face.',
        default=None,
        says="The treaty's part of a waiver is {}.",
    )
    premium_share: FormulaText | None = Key(
        'Its part of the waiver\'s premium, if that differs, such as "original_ceded / original_face". Nothing is '
        "billed where share is 0. Without it the premium is shared as the claim is.",
        default=None,
        says="Its part of the waiver's premium is {}.",
    )


WAIVER_PREMIUM = Item(
    "waiver_premium", "Waiver premium", Family.premiums, headings=("waiver", "waiver premiums", "wp premium")
)
WAIVER_ALLOWANCE = Item(
    "waiver_allowance", "Allowance on waiver", Family.allowances, headings=("waiver allowances", "wp allowance")
)
WAIVER_CLAIM = Item(
    "waiver_claim", "Waiver claims", Family.benefits, headings=("waiver claims", "wp claim", "premiums waived")
)

CLAUSE = Clause(
    "waiver",
    Waiver,
    "The treaty's part in waivers of premium, which follows its part in their base coverages. Without it the treaty "
    "takes none.",
    order=50,
    figures=(
        key("waiver_allowance_pct", "The year's percentage", Unit.percent, named="allowance_pct"),
        Figure("waived", "Waived a year", Unit.money),
    ),
    charges=(
        Charge(
            WAIVER_PREMIUM,
            Due.waiver,
            """IF(has_waiver_premium_share, annual_premium * waiver_premium_share * pool_part / instalments,
               annual_premium * ceded / face / instalments)""",
            clause="coverages",
        ),
        Charge(WAIVER_ALLOWANCE, Due.waiver, "-waiver_premium * waiver_allowance_pct", clause="coverages"),
        Charge(
            WAIVER_CLAIM,
            Due.disability,
            """IF(NOT has_waiver_share, -waived * ceded / face / instalments,
               IF(waiver_share = 0, -waiver_share, -waived * waiver_share * pool_part / instalments))""",
            clause="coverages",
        ),
    ),
)
