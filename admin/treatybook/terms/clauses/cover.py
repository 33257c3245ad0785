"""Which policies a treaty takes, and how much of each."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from treatybook.terms.base import Conditions, Count, Money, Number, Percent
from treatybook.terms.keys import Key

_METHODS_OF_KEY = {
    "quota_pct": ("quota_share",),
    "binding_limit": ("surplus", "quota_share", "facultative_obligatory"),
    "lines": ("surplus", "quota_share", "facultative_obligatory"),
    "jumbo_limit": ("surplus", "quota_share"),
    "minimum_cession": ("surplus", "quota_share"),
    "refill_retention": ("surplus", "facultative", "facultative_obligatory"),
    "advice_days": ("facultative_obligatory",),
    "unadvised_weight": ("facultative_obligatory",),
}


class Cover(Conditions):
    method: Literal["surplus", "quota_share", "facultative", "facultative_obligatory"] = Key(
        'How the treaty comes by its part of a policy. With "surplus" it takes what is above the company\'s '
        'retention on the life, and with "quota_share" a fixed percentage. With "facultative" it takes only the '
        'amounts placed case by case. With "facultative_obligatory" the company chooses those amounts and the '
        "treaty must accept them, up to its limit.",
        says="It takes {}.",
        choices={
            "surplus": "the surplus: what is above the company's retention on the life",
            "quota_share": "a quota share of each policy",
            "facultative": "only what is offered and accepted, policy by policy",
            "facultative_obligatory": "what the company chooses to cede, which it must accept",
        },
    )
    quota_pct: Annotated[Percent, Field(gt=0)] | None = Key(
        "The percentage that a quota share takes of what the company still keeps when the treaty's turn comes. A "
        "quota share needs it, and no other method may have it.",
        default=None,
        says="The quota is {}.",
    )
    binding_limit: Money | None = Key(
        "The most that the treaty carries on one life, over all the life's policies. If lines is given too, the "
        "lower limit holds. With neither there is no limit. A facultative treaty cannot have it.",
        default=None,
        says="It carries at most {} on one life.",
    )
    lines: Annotated[Number, Field(le=10_000)] | None = Key(
        "The most that the treaty carries on one life, as a multiple of the retention. Without it only "
        "binding_limit limits the treaty. A facultative treaty cannot have it.",
        default=None,
        says="It carries at most {} times the retention on one life.",
    )
    jumbo_limit: Money | None = Key(
        "The treaty takes no part of a policy that brings all the insurance on the life, here and with other "
        "companies, above this amount. Without it there is no such test. It is for surplus and quota share only.",
        default=None,
        says="Cover is not automatic where all insurance on the life is over {}.",
    )
    minimum_cession: Money = Key(
        "The smallest amount that the treaty takes on a policy. Anything less is not ceded to it. It is for surplus "
        "and quota share only.",
        default=Decimal(0),
        says="An amount under {} is not ceded.",
    )
    refill_retention: bool = Key(
        "Whether the treaty's amounts on a life are reduced when the company comes to keep less on another of the "
        "life's policies, as after a lapse. A quota share cannot have it.",
        default=False,
        says="When cover kept on a life ends or shrinks, reinsurance falls to refill the retention.",
    )
    advice_days: Annotated[Count, Field(le=730)] = Key(
        "Under a facultative obligatory treaty, a death within this many days of issue is shared even though the "
        "company had not yet advised the cession.",
        default=90,
        says="A death within {} days of issue is shared even if the cession was not yet advised.",
    )
    unadvised_weight: Annotated[Count, Field(ge=1)] = Key(
        "The treaty's weight when several facultative obligatory treaties share a death that was not yet advised. "
        "The parties often agree on last year's premiums.",
        default=1,
        says="Its weight in sharing such a death is {}.",
    )

    @property
    def is_automatic(self) -> bool:
        return self.method in ("surplus", "quota_share")

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        if self.method == "quota_share" and self.quota_pct is None:
            raise ValueError("a quota share needs quota_pct")
        for key in sorted(self.model_fields_set & _METHODS_OF_KEY.keys()):
            if self.method not in _METHODS_OF_KEY[key]:
                methods = " or ".join(_METHODS_OF_KEY[key])
                raise ValueError(f"{key} applies only to the method {methods}: remove it or change the method")
        return self
