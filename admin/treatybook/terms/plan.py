"""A ceding company's plan of insurance."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from treatybook.terms.base import Code, Number, Percent, Terms, Years
from treatybook.terms.keys import Key, Written

_SexAndClass = Annotated[Code, Written('sex or "sex/class"', {"pattern": "^[MF](/|$)"})]
# One table for everyone, or one for each "sex/class" or sex.
TableChoice = Annotated[
    Annotated[Code, Tag("<name>")] | Annotated[dict[_SexAndClass, Code], Field(min_length=1), Tag("<by sex>")],
    Discriminator(lambda value: "<by sex>" if isinstance(value, dict) else "<name>"),
]


def chosen_table(choice: str | dict[str, str], sex: str, risk_class: str) -> str | None:
    return choice if isinstance(choice, str) else choice.get(f"{sex}/{risk_class}", choice.get(sex))


def tables_in(choice: str | dict[str, str] | None) -> set[str]:
    return set() if choice is None else {choice} if isinstance(choice, str) else set(choice.values())


def check_choice(choice: str | dict[str, str] | None) -> None:
    for key in choice if isinstance(choice, dict) else ():
        if key.partition("/")[0] not in ("M", "F"):
            raise ValueError(f'"{key}" is not a sex or a sex and class: write M, F or such as "M/PREF"')


class ReserveBasis(Terms):
    """Net level premium reserves, less a Zillmer allowance that runs off with the premiums."""

    mortality: TableChoice = Key('The valuation table of deaths per 1,000, or one for each sex or "sex/class".')
    interest_pct: Percent = Key("The yearly rate of interest of the valuation.")
    zillmer_per_1000: Number = Key(
        "The Zillmer allowance for each 1,000 of face, which runs off as the premiums are paid. With 0 the reserves "
        "are net level premium reserves.",
        default=Decimal(0),
    )

    @model_validator(mode="after")
    def _keys_are_sexes(self) -> Self:
        check_choice(self.mortality)
        return self


def _kind_of_reserves(value: Any) -> str:
    return "<computed>" if isinstance(value, dict | ReserveBasis) else "<name>"


Reserves = Annotated[
    Annotated[Code, Tag("<name>")] | Annotated[ReserveBasis, Tag("<computed>")], Discriminator(_kind_of_reserves)
]


REPORTED = "reported"

# What a coverage insures.
Benefit = Literal["life", "waiver", "accidental_death"]


class Plan(Terms):
    kind: Literal["term", "whole_life", "endowment", "universal_life", "waiver", "accidental_death"] = Key(
        "The kind of insurance. An endowment pays its face when it expires, and universal life takes its reserve "
        "from account_value transactions. A waiver pays the policy's premiums during a disability, and accidental "
        "death pays its face only on a claim that names it."
    )
    to_age: Annotated[Years, Field(ge=1)] | None = Key(
        "The age at which cover expires, on the policy's anniversary. Give this or years. With neither, cover never "
        "expires.",
        default=None,
    )
    years: Annotated[Years, Field(ge=1)] | None = Key(
        "The number of years after issue at which cover expires. Give this or to_age. An endowment or a decreasing "
        "plan needs one of them.",
        default=None,
    )
    premium_years: Annotated[Years, Field(ge=1)] | None = Key(
        "The number of years for which the policyholder pays premiums, and so for which coinsurance premiums are "
        "due. Without it they are paid for as long as the cover lasts.",
        default=None,
    )
    reserves: Reserves | None = Key(
        "The plan's terminal reserves: the name of a table per 1,000 of face, or a basis from which to compute "
        'them. With "reported", each policy\'s reserve is the amount of its latest reserve transaction. Without it '
        "the plan has no reserves.",
        default=None,
    )
    paid_up_reserves: Code | None = Key(
        "The table of terminal reserves per 1,000 of face for a policy that has been made paid-up, other than as "
        "extended term. Without it such a reserve is computed as a single premium, if reserves gives a basis.",
        default=None,
    )
    benefit: Code | None = Key(
        "For decreasing term, the table of the sum assured in each policy year per 1,000 of face. Without it the "
        "sum assured is the face.",
        default=None,
    )
    family_income_interest_pct: Percent | None = Key(
        "For a family income plan, the yearly rate at which the remaining income is commuted. The face is the "
        "commuted value at issue, and the sum assured falls from it each year. Other plans leave it out.",
        default=None,
    )
    death_benefit: Literal["face", "face_plus_account"] = Key(
        "For universal life, whether death pays the face alone or the face plus the account value. In the second "
        "case the account value does not lower the amount at risk.",
        default="face",
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.to_age and self.years:
            raise ValueError("has both years and to_age: keep one")
        if self.kind == "endowment" and not (self.to_age or self.years):
            raise ValueError("an endowment needs years or to_age, to say when it matures")
        if self.years and self.premium_years and self.premium_years > self.years:
            raise ValueError("premium_years is longer than the cover: lower it or leave it out")
        if self.kind == "universal_life" and self.reserves:
            raise ValueError("universal life takes its reserve from account_value transactions: remove reserves")
        if self.kind == "waiver" and self.reserves:
            raise ValueError("a waiver has no face on which to hold a reserve: remove reserves")
        if self.paid_up_reserves == REPORTED:
            raise ValueError('paid_up_reserves names a table: to report reserves, write reserves = "reported"')
        if self.paid_up_reserves and not self.has_terminal_reserves:
            raise ValueError("paid_up_reserves needs a table or a basis as reserves: give that, or remove it")
        if self.kind == "accidental_death" and isinstance(self.reserves, ReserveBasis):
            raise ValueError("computed reserves are for life cover: name a table of reserves, or leave them out")
        if self.death_benefit != "face" and self.kind != "universal_life":
            raise ValueError('death_benefit applies only to kind = "universal_life": remove it')
        if self.benefit and self.family_income_interest_pct is not None:
            raise ValueError("has both benefit and family_income_interest_pct: keep one")
        if self.decreases and (self.kind != "term" or not (self.years or self.to_age)):
            raise ValueError('a decreasing benefit needs kind = "term", with years or to_age')
        if self.decreases and isinstance(self.reserves, ReserveBasis):
            raise ValueError("computed reserves assume a level benefit: name a table of reserves, or leave them out")
        return self

    @property
    def insures(self) -> Benefit:
        return self.kind if self.kind in ("waiver", "accidental_death") else "life"

    @property
    def decreases(self) -> bool:
        return self.benefit is not None or self.family_income_interest_pct is not None

    @property
    def is_reported(self) -> bool:
        return self.reserves == REPORTED

    @property
    def has_terminal_reserves(self) -> bool:
        return self.reserves is not None and not self.is_reported

    def paid_up_basis(self, is_extended: bool) -> str | ReserveBasis | None:
        """What gives a paid-up policy's reserve. No table can, where each policy's term is its own."""
        computed = self.reserves if isinstance(self.reserves, ReserveBasis) else None
        return computed if is_extended else self.paid_up_reserves or computed

    def cover_years(self, issue_age: int) -> int | None:
        """None for cover that never expires."""
        return self.to_age - issue_age if self.to_age else self.years

    def table_names(self) -> set[str]:
        reserves = self.reserves.mortality if isinstance(self.reserves, ReserveBasis) else self.reserves
        return set().union(
            *map(tables_in, (None if self.is_reported else reserves, self.paid_up_reserves, self.benefit))
        )
