"""What the reinsurance costs: premiums, extras and the policy fee."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from treatybook.core.items import Family, Item
from treatybook.formulas.figures import Figure, Unit
from treatybook.terms.base import AgeBasis, Code, FormulaText, Money, Number, Schedule, Terms, Years
from treatybook.terms.changes import overlaid
from treatybook.terms.clause import Charge, Clause, Due, key
from treatybook.terms.keys import Key
from treatybook.terms.plan import TableChoice, check_choice

INSTALMENTS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12, "none": 1}
# The keys that each formula stands in place of.
REPLACED_BY = {
    "at_risk": ("nar", "run_off", "ignore_reserve_years"),
    "rate": ("rates", "class_pct", "year_pct"),
    "rated": ("per_table_pct", "table_factors_pct"),
}


class Premium(Terms):
    mode: Literal["annual", "semiannual", "quarterly", "monthly", "none"] = Key(
        'How often a reinsurance premium falls due. Each instalment is payable in advance. With "none" the '
        "cessions bear no premiums, fees or allowances, for a treaty whose worksheet settles on cash collected.",
        default="annual",
        says="Premiums are {}.",
        choices={mode: f"{mode}, in advance" for mode in INSTALMENTS} | {"none": "not billed on cessions"},
        always=True,
    )
    rates: TableChoice | None = Key(
        "The table of YRT rates per 1,000 at risk: the name of a table in the book, or a published one such as "
        '"soa:363". To choose by sex, or by sex and class, write such as { M = "male", "F/PREF" = "preferred", F = '
        '"female" }. A YRT treaty needs this or rate, unless its mode is "none". Coinsurance may have it, '
        "and then pays that rate in place of a share of the policy's own premium.",
        default=None,
        says="Rates come from table {}.",
    )
    rate: FormulaText | None = Key(
        "The standard rate a year per 1,000 at risk, as a formula, in place of rates, class_pct and year_pct.",
        default=None,
        says="The standard rate per 1,000 is {}.",
    )
    rated: FormulaText | None = Key(
        "The rate with any substandard extra, as a formula, in place of per_table_pct. It may read rate, and is worked "
        "for every life, so it should give just rate for a standard one.",
        default=None,
        says="The rated rate per 1,000 is {}.",
    )
    at_risk: FormulaText | None = Key(
        "The net amount at risk for the treaty as a whole, as a formula, in place of nar. It is held to at least 0.",
        default=None,
        says="The amount at risk is {}.",
    )
    flat_extra_on: FormulaText | None = Key(
        "The amount on which a flat extra is charged, for the treaty as a whole, as a formula such as "
        '"original_ceded". Without it that is the amount ceded.',
        default=None,
        says="A flat extra is charged on {}.",
    )
    age_basis: AgeBasis | None = Key(
        "Whether rates are read at the issue age nearest birthday or last birthday. Without it the company's own "
        "basis is used.",
        default=None,
        says="Rates are read at age {} birthday.",
    )
    nar: Literal["pro_rata", "top_triangle", "level", "schedule"] = Key(
        'How the net amount at risk is found. With "pro_rata" it is the amount ceded less its share of the policy\'s '
        'reserve. With "top_triangle" the whole reserve comes off what is ceded. With "level" nothing comes off, '
        'and with "schedule" it follows the table named in run_off.',
        default="pro_rata",
        says="The amount at risk is {}.",
        choices={
            "pro_rata": "the amount ceded less its part of the reserve",
            "top_triangle": "the amount ceded less the policy's whole reserve",
            "level": "the whole amount ceded",
            "schedule": "the amount ceded, run off by an agreed schedule",
        },
        always=lambda treaty: treaty.basis == "yrt" and treaty.premium.at_risk is None,
    )
    run_off: Code | None = Key(
        "The table that gives the amount at risk in each policy year, per 1,000 ceded. It is needed with nar = "
        '"schedule", and refused without it.',
        default=None,
        says="The schedule is table {}.",
    )
    renewal: Literal["policy_year", "calendar_year"] = Key(
        'When a cession starts each new year. With "policy_year" that is the policy\'s anniversary. With '
        '"calendar_year" it is 1 January, and the first premium is pro rata.',
        default="policy_year",
        says="Cessions renew {}.",
        choices={
            "policy_year": "on the policy's anniversary",
            "calendar_year": "each 1 January, after a pro rata first premium",
        },
    )
    ignore_reserve_years: Years = Key(
        "For this many policy years from issue, the policy's reserve is not taken off the amount at risk.",
        default=0,
        says="Reserves are ignored for the first {} years.",
    )
    class_pct: dict[str, Schedule] | None = Key(
        "The percentage of the table's rate that each risk class pays, such as { PREF = 45, STD = { 1 = 60, 11 = 80 "
        "} }. It must name every class that the treaty could take. Without it every class pays 100%.",
        default=None,
        min_length=1,
        says="The part of the table that each class pays is {}.",
    )
    year_pct: Schedule = Key(
        "The percentage of the rate that is paid in each policy year, whatever the class. For half rates in the "
        "first year, write { 1 = 50, 2 = 100 }.",
        default=Schedule.level(100),
        says="The rate is multiplied by {}.",
    )
    per_table_pct: Number = Key(
        "The percentage of the standard rate that is added for each table of a substandard rating.",
        default=Decimal(25),
        says="Each table of rating adds {}.",
        always=lambda treaty: treaty.basis == "yrt" and not (treaty.premium.table_factors_pct or treaty.premium.rated),
    )
    table_factors_pct: tuple[Annotated[Number, Field(ge=100)], ...] | None = Key(
        "The rated rate as a percentage of the standard rate, for table 1, table 2 and so on, such as [125, 150, "
        "175]. Give it in place of per_table_pct when the steps are uneven.",
        default=None,
        min_length=1,
        max_length=16,
        says="Ratings from table 1 upwards multiply the rate by {}.",
    )
    rating_years: Annotated[Years, Field(ge=1)] | None = Key(
        "The last policy year in which a table rating is charged. Without it the rating is charged for as long as "
        "the cover lasts.",
        default=None,
        says="Ratings end after {} years.",
    )
    setback_years: dict[Literal["M", "F"], Years] = Key(
        "The years taken off the issue age before a rate is looked up, for each sex, such as { F = 3 }. The age "
        "never goes below 0. A sex that is left out has no setback.",
        default={},
        says="Ages are set back, in years, by {}.",
    )
    joint_floor_per_1000: Annotated[Number, Field(le=1000)] = Key(
        "The lowest yearly rate, per 1,000 at risk, that a joint last survivor policy pays.",
        default=Decimal(0),
        says="A joint policy pays at least {} per 1,000.",
    )
    policy_fee: Money = Key(
        "A yearly fee on each policy ceded, and on each of its riders that is, for the whole pool. It is due in full "
        "at the start of each policy year and is never refunded.",
        default=Decimal(0),
        says="There is a fee of {} a policy each year, and each ceded rider bears it too.",
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        check_choice(self.rates)
        if self.table_factors_pct and "per_table_pct" in self.model_fields_set:
            raise ValueError("has both table_factors_pct and per_table_pct: keep one")
        for formula, keys in REPLACED_BY.items():
            for other in sorted(self.model_fields_set & {*keys}) if formula in self.model_fields_set else ():
                raise ValueError(f"has both {formula} and {other}: remove {other}, and say it in the formula")
        return self

    def amended(self, changes: "Premium | None") -> Self:
        """Keys that exclude one another are replaced together."""
        given = changes.model_fields_set if changes else set()
        dropped = REPLACED_BY | {"nar": ("run_off", "at_risk"), "rates": ("rate",), "table_factors_pct": ("rated",)}
        dropped["per_table_pct"] = ("table_factors_pct", "rated")
        cleared = {other: Premium.model_fields[other].default for key in given for other in dropped.get(key, ())}
        return overlaid(self.model_copy(update=cleared), changes)

    def check_whole(self) -> None:
        """What must hold once any amendment's keys are laid over the treaty's."""
        if (self.nar == "schedule") != (self.run_off is not None):
            raise ValueError('[premium] nar = "schedule" and run_off, the table it follows, go together: give both')

    def check_formulas(self) -> None:
        for formula, keys in REPLACED_BY.items():
            for other in keys if getattr(self, formula) is not None else ():
                if getattr(self, other) != Premium.model_fields[other].default:
                    raise ValueError(f"[premium] {other} cannot apply while {formula} is a formula: amend the formula")

    @property
    def has_rates(self) -> bool:
        return self.rates is not None or self.rate is not None

    @property
    def rates_by_formula(self) -> bool:
        return self.rate is not None or self.rated is not None

    @property
    def instalments(self) -> int:
        return INSTALMENTS[self.mode]


PREMIUM = Item(
    "premium",
    "Premium",
    Family.premiums,
    1,
    headings=(
        "premiums",
        "reinsurance premium",
        "ceded premium",
        "premium due",
        "gross premium",
        "standard premium",
        "base premium",
    ),
)
SUBSTANDARD = Item(
    "substandard",
    "Substandard extra",
    Family.premiums,
    2,
    headings=("substandard premium", "substandard extra", "table extra", "extra premium"),
)
FLAT_EXTRA = Item("flat_extra", "Flat extra", Family.premiums, 3, headings=("flat extra premium", "flat extras"))
POLICY_FEE = Item(
    "policy_fee", "Policy fee", Family.premiums, 4, headings=("fee", "fees", "policy fees", "cession fee")
)

CLAUSE = Clause(
    "premium",
    order=10,
    figures=(
        key("pool_fee", "Fee for the year", Unit.money, named="policy_fee"),
        Figure(
            "extra_base",
            "What the flat extra is charged on",
            Unit.amount,
            "IF(has_extra_base, extra_base_by_formula * pool_part, ceded)",
            optional=True,
        ),
        Figure("is_charged", "A rate is charged", Unit.test, "NOT is_coinsurance OR is_paying"),
        Figure(
            "premium_rate",
            "Rate",
            Unit.number,
            "IF(shares_premium, IF(is_paying, annual_premium, 0) * 1_000 / original_face, rate)",
        ),
    ),
    charges=(
        Charge(
            PREMIUM,
            Due.instalment,
            """IF(shares_premium,
                  IF(is_paying, annual_premium * ceded / original_face / instalments, 0),
                  IF(is_charged, at_risk * rate / 1_000 / instalments, 0))""",
            clause="rule 6",
            rate="premium_rate",
        ),
        Charge(
            SUBSTANDARD,
            Due.instalment,
            "IF(shares_premium OR NOT is_charged, 0, at_risk * extra_rate / 1_000 / instalments)",
            clause="rule 6",
            rate="extra_rate",
        ),
        Charge(
            FLAT_EXTRA,
            Due.instalment,
            """IF(flat_extra_rate > 0 AND policy_year <= flat_extra_years AND is_charged,
                  extra_base * flat_extra_rate / 1_000 / instalments,
                  0)""",
            clause="rule 6",
            rate="flat_extra_rate",
        ),
        Charge(POLICY_FEE, Due.year, "pool_fee * share", clause="rule 6", only_with=("policy_fee",)),
    ),
)
