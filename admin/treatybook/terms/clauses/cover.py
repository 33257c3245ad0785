"""Which policies a treaty takes, and how much of each."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from treatybook.terms.base import Conditions, Count, FormulaText, MoneyOrFormula, Number, Percent, Terms
from treatybook.terms.changes import overlaid
from treatybook.terms.keys import Key

AUTOMATIC = ("surplus", "quota_share", "first_dollar", "formula")
LIMITS = {"binding_limit": "Binding limit", "jumbo_limit": "Jumbo limit", "minimum_cession": "Minimum cession"}
_KEY_OF_METHOD = {"quota_share": "quota_pct", "first_dollar": "keep_pct", "formula": "cede"}
_REFILLED = ("surplus", "first_dollar", "formula", "facultative", "facultative_obligatory")
_METHODS_OF_KEY = {
    **{key: (method,) for method, key in _KEY_OF_METHOD.items()},
    **dict.fromkeys(("binding_limit", "lines"), (*AUTOMATIC, "facultative_obligatory")),
    **dict.fromkeys(("jumbo_limit", "minimum_cession", "part_pct"), AUTOMATIC),
    **dict.fromkeys(("refill_retention", "refill_order"), _REFILLED),
    **dict.fromkeys(("advice_days", "unadvised_weight"), ("facultative_obligatory",)),
}


class Cover(Conditions):
    method: Literal["surplus", "quota_share", "first_dollar", "formula", "facultative", "facultative_obligatory"] = Key(
        'How the treaty comes by its part of a policy. With "surplus" it takes what is above the company\'s '
        'retention on the life, and with "quota_share" a fixed percentage. With "first_dollar" the company keeps a '
        'percentage, up to its retention, and the treaty takes the rest. With "formula" it takes what cede gives. '
        'Those four are automatic. With "facultative" it takes only the amounts placed case by case. With '
        '"facultative_obligatory" the company chooses those amounts and the treaty must accept them, up to its limit.',
        says="It takes {}.",
        choices={
            "surplus": "the surplus: what is above the company's retention on the life",
            "quota_share": "a quota share of each policy",
            "first_dollar": "each policy from the first dollar, but for the company's own share within its retention",
            "formula": "what its formula gives",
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
    keep_pct: Annotated[Percent, Field(lt=100)] | None = Key(
        "The percentage of each policy that the company keeps under a first-dollar treaty, up to the retention "
        "available on the life. That method needs it, and no other may have it.",
        default=None,
        says="The company keeps {}, up to its retention.",
    )
    cede: FormulaText | None = Key(
        "What the treaty takes of a policy, before its limits. It is held to at least 0, and to at most what is still "
        'kept. The method "formula" needs it, and no other may have it.',
        default=None,
        says="That is {}.",
    )
    part_pct: Annotated[Percent, Field(gt=0)] | None = Key(
        "The part that the treaty takes of what its method gives. Treaties of one priority that have this key stand "
        "side by side, and start from the same amount. Their parts may total at most 100. Without it the treaty "
        "takes the whole, in its turn.",
        default=None,
        says="It takes {} of that, beside any other treaty of its priority that takes a part.",
    )
    binding_limit: MoneyOrFormula | None = Key(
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
    jumbo_limit: MoneyOrFormula | None = Key(
        "The treaty takes no part of a policy that brings all the insurance on the life, here and with other "
        "companies, above this amount. Without it there is no such test. It is for automatic methods only.",
        default=None,
        says="Cover is not automatic where all insurance on the life is over {}.",
    )
    minimum_cession: MoneyOrFormula = Key(
        "The smallest amount that the treaty takes on a policy. Anything less is not ceded to it. It is for "
        "automatic methods only.",
        default=Decimal(0),
        says="An amount under {} is not ceded.",
    )
    until: FormulaText | None = Key(
        'The first day on which the treaty has no part of a policy, as a formula such as "premiums_end". Its part then '
        "goes back to the company. Without it a cession lasts as long as its policy.",
        default=None,
        says="A cession ends on {}.",
    )
    until_is: Literal["expiry", "recapture"] = Key(
        "What the certificate and the exhibit call the end that until gives. It changes no amount.",
        default="expiry",
        says="That counts as {}.",
        choices={"expiry": "an expiry", "recapture": "a recapture"},
    )
    refill_retention: bool = Key(
        "Whether the treaty's amounts on a life are reduced when the company comes to keep less on another of the "
        "life's policies, as after a lapse. A quota share cannot have it.",
        default=False,
        says="When cover kept on a life ends or shrinks, reinsurance falls to refill the retention.",
    )
    refill_order: Literal["like_rating", "oldest"] = Key(
        'Which of the life\'s policies is refilled first. With "like_rating" it is the oldest of those that have the '
        'same table rating as the one that freed the retention. With "oldest" the rating makes no difference.',
        default="like_rating",
        says="Freed retention goes first to {}.",
        choices={"like_rating": "policies of the same rating", "oldest": "the oldest policy, whatever its rating"},
    )
    decreases: Literal["pro_rata", "reinsurance_first"] = Key(
        'What a lower face does to a facultative cession under the treaty. With "pro_rata" it falls in proportion. '
        'With "reinsurance_first" the whole decrease comes off it.',
        default="pro_rata",
        says="A lower face comes {} a facultative cession.",
        choices={"pro_rata": "pro rata off", "reinsurance_first": "wholly off"},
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
        return self.method in AUTOMATIC

    @property
    def has_limit(self) -> bool:
        return self.binding_limit is not None or self.lines is not None

    def amended(self, changes: Terms | None) -> Self:
        """A new method drops the keys that it cannot have."""
        method = getattr(changes, "method", None) or self.method
        dropped = {
            key: Cover.model_fields[key].default for key, methods in _METHODS_OF_KEY.items() if method not in methods
        }
        return overlaid(self.model_copy(update=dropped), changes) if changes else self

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        if (needed := _KEY_OF_METHOD.get(self.method)) and getattr(self, needed) is None:
            raise ValueError(f'the method "{self.method}" needs {needed}: add it')
        for key in sorted(self.model_fields_set & _METHODS_OF_KEY.keys()):
            if self.method not in _METHODS_OF_KEY[key]:
                methods = " or ".join(_METHODS_OF_KEY[key])
                raise ValueError(f"{key} applies only to the method {methods}: remove it or change the method")
        if self.until_is != "expiry" and not self.until:
            raise ValueError("until_is needs until: add that, or remove it")
        if self.refill_order != "like_rating" and not self.refill_retention:
            raise ValueError("refill_order needs refill_retention = true: add that, or remove it")
        return self
