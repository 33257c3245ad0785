"""Stop loss: a calendar year's retained claims above an attachment point."""

from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from treatybook.core.items import Family, Item
from treatybook.formulas.figures import Figure, Unit
from treatybook.terms.base import Code, Money, MonthOrQuarter, Number, Percent
from treatybook.terms.clause import Clause, key
from treatybook.terms.excess import LIMIT, CalendarYear, Excess
from treatybook.terms.keys import Key
from treatybook.terms.plan import TableChoice, check_choice


def _one_or_each(value: Any) -> str:
    return "<by year>" if isinstance(value, dict) else "<amount>"


AmountByYear = Annotated[
    Annotated[Money, Tag("<amount>")] | Annotated[dict[CalendarYear, Money], Field(min_length=1), Tag("<by year>")],
    Discriminator(_one_or_each),
]


class StopLoss(Excess):
    attachment: Money | None = Key(
        "The amount of a year's retained claims that the company bears before the reinsurers pay. If attachment_pct "
        "is given too, the greater holds. One or the other is needed.",
        default=None,
        says="The company bears at least the first {} of a year's net claims.",
    )
    attachment_pct: Annotated[Number, Field(gt=0)] | None = Key(
        "The attachment as a percentage of the year's expected claims. Without it the attachment is the fixed amount.",
        default=None,
        says="It attaches at {} of expected claims.",
    )
    premium_pct: Annotated[Percent, Field(gt=0)] | None = Key(
        "The year's final premium as a percentage of its expected claims. Whatever it comes to above the flat "
        "premium is due on 31 December. Without it only the flat premium is due.",
        default=None,
        says="The final premium is {} of expected claims.",
    )
    # Expected claims are either agreed, or worked out from a table on what the company retains.
    expected_claims: AmountByYear | None = Key(
        "The expected claims that the parties have agreed: one amount for every year, or such as { 2024 = 400_000, "
        "2025 = 420_000 }. A percentage of expected claims needs either this or mortality.",
        default=None,
        says="Expected claims are agreed as {}.",
    )
    mortality: TableChoice | None = Key(
        "The table of deaths per 1,000, or one for each sex, from which expected claims are worked out on what the "
        "company retains. Give it in place of expected_claims.",
        default=None,
        says="Expected claims are worked out on table {}.",
    )
    mortality_pct: Annotated[Number, Field(gt=0)] = Key(
        "The percentage of the mortality table that is expected.",
        default=Decimal(100),
        says="The table is taken at {}.",
    )
    net_of: tuple[Code, ...] = Key(
        "The codes of the company's catastrophe treaties whose recoveries come off the retained claims first. "
        "Without it none do, and a death that both covers pay for is an exception.",
        default=(),
        says="Claims count net of what is recovered under {}.",
    )
    period: MonthOrQuarter = Key(
        "The period at whose end the recovery on the year's deaths so far is posted, whether the books are monthly or "
        "quarterly. An attachment that comes from a mortality table always waits for the end of the year.",
        default="quarter",
        says="Recoveries are worked out each {}.",
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        check_choice(self.mortality)
        if len(set(self.net_of)) < len(self.net_of):
            raise ValueError("net_of lists a treaty twice: give each once")
        if self.attachment is None and self.attachment_pct is None:
            raise ValueError("needs attachment, or attachment_pct of expected claims: add one or both")
        if self.premium is None and self.premium_pct is None:
            raise ValueError("needs premium, or premium_pct of expected claims: add one or both")
        sources = [key for key in ("expected_claims", "mortality") if getattr(self, key) is not None]
        if len(sources) == 2:
            raise ValueError("has both expected_claims and mortality: keep one")
        if (self.attachment_pct or self.premium_pct) and not sources:
            raise ValueError("has a percentage of expected claims: add mortality, a table, or agreed expected_claims")
        if sources and not (self.attachment_pct or self.premium_pct):
            raise ValueError(f"{sources[0]} serves only attachment_pct and premium_pct: add one, or remove it")
        if self.mortality_pct != 100 and self.mortality is None:
            raise ValueError("mortality_pct needs mortality, the table it applies to: add it, or remove mortality_pct")
        if self.period == "month" and self.attachment_pct and self.mortality:
            raise ValueError("an attachment from a mortality table is known only at the end of the year: remove period")
        if isinstance(self.expected_claims, dict) and set(self.expected_claims) != set(self.years or ()):
            raise ValueError("expected_claims is given by year: list the same years in years")
        return self


PREMIUM = Item("stop_loss_premium", "Stop loss premium", Family.premiums)
RECOVERY = Item("stop_loss_recovery", "Stop loss recovery", Family.benefits)

CLAUSE = Clause(
    "stop_loss",
    order=80,
    items=(PREMIUM, RECOVERY),
    figures=(
        Figure("retained", "Retained on the policy", Unit.money),
        Figure("retained_on_life", "Retained on the life", Unit.money),
        Figure("covered_on_life", "Covered on the life", Unit.money),
        Figure("death_rate", "Rate of death per 1,000", Unit.number),
        Figure("months", "Months", Unit.number),
        Figure(
            "expected_on_policy",
            "Expected claims on the policy",
            Unit.money,
            "retained * covered_on_life / retained_on_life * death_rate / 1_000 * months / 12",
        ),
        Figure("is_agreed", "Expected claims are agreed", Unit.test),
        Figure("agreed", "Agreed expected claims", Unit.money),
        Figure("from_table", "Expected claims on the table", Unit.money),
        Figure(
            "expected",
            "Expected claims",
            Unit.money,
            "IF(is_agreed, agreed, IF(months = 12, from_table, from_table * 12 / months))",
            optional=True,
        ),
        key("deposit", "The deposit", Unit.money, named="premium", optional=True, absent=0),
        key("premium_pct", "The premium's percentage", Unit.percent),
        Figure("earned", "Premium", Unit.money, "MAX(expected * premium_pct, deposit)"),
        key("least_attachment", "The attachment", Unit.money, named="attachment", optional=True, absent=0),
        key("attachment_pct", "The attachment's percentage", Unit.percent, absent=0),
        Figure(
            "attachment",
            "Attachment",
            Unit.money,
            "IF(attachment_pct = 0, least_attachment, MAX(expected * attachment_pct, least_attachment))",
            optional=True,
        ),
        LIMIT,
        Figure("retained_claims", "Retained claims", Unit.money),
        Figure("recovery", "Recovery", Unit.money, "MIN(MAX(retained_claims - attachment, 0), limit)"),
    ),
)
