"""A dated amendment: keys that replace the treaty's own from a day on."""

from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import create_model, field_serializer, model_validator

from treatybook.terms.base import Code, Day, Terms
from treatybook.terms.catalogue import DECLARED
from treatybook.terms.changes import changes_to
from treatybook.terms.charges import MOST_CHARGES, OwnCharge
from treatybook.terms.clauses.allowances import Allowances
from treatybook.terms.clauses.catastrophe import Catastrophe
from treatybook.terms.clauses.cover import Cover
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.clauses.profit_commission import ProfitCommission
from treatybook.terms.clauses.settlement import Settlement
from treatybook.terms.clauses.sliding_scale import SlidingScale
from treatybook.terms.clauses.stop_loss import StopLoss
from treatybook.terms.keys import TOLD_APART, Key
from treatybook.terms.pool import Reinsurer, check_pool
from treatybook.terms.worksheet import WorksheetChanges

# The sections whose keys an amendment simply replaces.
OVERLAID: dict[str, type[Terms]] = {
    "profit_commission": ProfitCommission,
    "sliding_scale": SlidingScale,
    **{section: clause.keys for section, clause in DECLARED.items() if clause.keys},
    "stop_loss": StopLoss,
    "catastrophe": Catastrophe,
    "settlement": Settlement,
}
ON_ACCOUNT = tuple(name for name in OVERLAID if name not in DECLARED or not DECLARED[name].is_on_cessions)
CoverChanges: Any = changes_to(Cover)
ON_CESSIONS = ("cover", "premium", "allowances", *(name for name in OVERLAID if name not in ON_ACCOUNT))


class _UsualChanges(Terms):
    effective: Day = Key(
        "The day on which the amendment takes effect. One that changes a term that is worked by periods, such as "
        "profit commission or a worksheet, must be dated the first day of one of them.",
        says=TOLD_APART,
    )
    applies_to: Literal["new_business", "all", "at_once"] | None = Key(
        "Which policies the amendment reaches. Those issued on or after its date are always under it from issue. "
        'With "new_business" older policies never are, with "all" they are from their first anniversary on or after '
        'the date, and with "at_once" they are from the date itself, pro rata. It is needed only if the amendment '
        "changes the terms or the pool of cessions.",
        default=None,
        says="{}",
        choices={
            "new_business": "For policies issued from that day.",
            "all": "For new policies, and for the rest from their next anniversary.",
            "at_once": "For every cession at once, pro rata.",
        },
    )
    note: str = Key(
        "Your own words on why the terms changed. They are shown with the treaty's terms and change no figure.",
        default="",
        says=TOLD_APART,
    )
    reinsurers: tuple[Reinsurer, ...] | None = Key(
        "The new pool, which replaces the whole of the old one. Without it the pool stays as it was.",
        default=None,
        min_length=1,
        says="The shares become {}.",
    )
    succeeded_by: dict[Code, Code] = Key(
        'Each reinsurer that is succeeded on that day, with the code of its successor, such as { NORTH = "SOUTH" }. '
        "The successor takes over its cessions, claims, deficits, reserves and balance, and no line is posted. The "
        "code must be new to the treaty. Without it nobody is succeeded.",
        default={},
        says=TOLD_APART,
    )
    successor_names: dict[Code, str] = Key(
        "The full name of each successor in succeeded_by, by its code, for statements. Without it the code is printed.",
        default={},
        says=TOLD_APART,
    )
    cover: CoverChanges | None = Key(
        'The keys of [cover] that change, for policies issued from that day, so applies_to must be "new_business". '
        "Those left out stay as they were, unless a new method cannot have them.",
        default=None,
    )
    premium: Premium | None = Key("The keys of [premium] that change. Those left out stay as they were.", default=None)
    allowances: Allowances | None = Key(
        "The keys of [allowances] that change. Those left out stay as they were.", default=None
    )
    charges: tuple[OwnCharge, ...] = Key(
        "Each replaces the whole of the charge that has its name, or is a new one. To end a charge, give it an amount "
        "of 0. Without it they all stay as they were.",
        default=(),
        max_length=MOST_CHARGES,
    )
    worksheets: tuple[WorksheetChanges, ...] = Key(
        "The worksheets that change. Without it they all stay as they were.", default=()
    )


def _with_sections() -> type[_UsualChanges]:
    sections: dict[str, Any] = {}
    for name, section in OVERLAID.items():
        fixed = [key for key in section.model_fields if key in section.cannot_change]
        description = f"The keys of [{name}] that change. Those left out stay as they were."
        description += f" An amendment cannot change {', '.join(fixed)}." * bool(fixed)
        sections[name] = (changes_to(section) | None, Key(description, default=None))
    return create_model("_Changes", __base__=_UsualChanges, **sections)


if TYPE_CHECKING:
    _Changes = _UsualChanges
else:
    _Changes = _with_sections()


class Amendment(_Changes):
    @field_serializer("cover", "premium", "allowances", "worksheets", *OVERLAID)
    def _keys_as_given(self, changes: Any) -> Any:
        """A key set back to its default is still a change, so it must be stored."""
        if isinstance(changes, tuple):
            return [self._keys_as_given(one) for one in changes]
        return None if changes is None else changes.model_dump(mode="json", exclude_unset=True)

    @property
    def sections(self) -> list[str]:
        """Those in which it gives a key."""
        given = ((name, getattr(self, name)) for name in (*ON_CESSIONS, *ON_ACCOUNT))
        return [name for name, changes in given if changes and changes.model_fields_set]

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.reinsurers or self.succeeded_by or self.sections or self.worksheets or self.charges):
            raise ValueError("changes nothing: give it reinsurers, or the keys of a section such as premium")
        if self.succeeded_by and self.applies_to not in (None, "at_once"):
            raise ValueError("succeeded_by passes every cession at once: give it an amendment with no applies_to")
        for code in sorted(self.successor_names.keys() - self.succeeded_by.values()):
            raise ValueError(f"successor_names has {code}, which is not a successor in succeeded_by: correct the code")
        if self.reinsurers:
            check_pool(self.reinsurers)
        if self.premium and "renewal" in self.premium.model_fields_set and self.applies_to != "new_business":
            raise ValueError('renewal can change only for applies_to = "new_business"')
        if "cover" in self.sections and self.applies_to != "new_business":
            raise ValueError('cover is settled as a policy is issued, so it needs applies_to = "new_business"')
        on_account = [name for name in self.sections if name in ON_ACCOUNT]
        if self.applies_to == "new_business" and (whole := on_account + ["a worksheet"] * bool(self.worksheets)):
            what = whole[0].replace("_", " ")
            raise ValueError(f'{what} is one account for the whole treaty: use applies_to = "all", or a new treaty')
        for name in on_account:
            for key in sorted(getattr(self, name).model_fields_set & OVERLAID[name].cannot_change):
                raise ValueError(f"{name}.{key} cannot change from a date: remove it")
        return self
