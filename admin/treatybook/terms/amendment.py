"""A dated amendment: keys that replace the treaty's own from a day on."""

from typing import Any, Literal, Self, TypeVar

from pydantic import field_serializer, model_validator

from treatybook.terms.base import Day, Percent, Terms
from treatybook.terms.clauses.allowances import Allowances
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.clauses.profit_commission import ProfitCommission
from treatybook.terms.keys import TOLD_APART, Key, like
from treatybook.terms.pool import Reinsurer, check_pool

Clause = TypeVar("Clause", bound=Terms)

# A change in one of these would drop an amount between two periods, or count it in both.
_FIXED_PROFIT_KEYS = {"period", "opening_reserve", "opening_deficit", "premiums", "reserves", "largest_cession"}


class ProfitChanges(ProfitCommission):
    refund_pct: Percent | None = like(ProfitCommission, "refund_pct", default=None)  # type: ignore[assignment]


class Amendment(Terms):
    effective: Day = Key(
        "The day on which the amendment takes effect. One that changes profit commission must be dated the first "
        "day of a profit period.",
        says=TOLD_APART,
    )
    applies_to: Literal["new_business", "all", "at_once"] = Key(
        "Which policies the amendment reaches. Those issued on or after its date are always under it from issue. "
        'With "new_business" older policies never are, with "all" they are from their first anniversary on or after '
        'the date, and with "at_once" they are from the date itself, pro rata.',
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
    premium: Premium | None = Key("The keys of [premium] that change. Those left out stay as they were.", default=None)
    allowances: Allowances | None = Key(
        "The keys of [allowances] that change. Those left out stay as they were.", default=None
    )
    profit_commission: ProfitChanges | None = Key(
        "The keys of [profit_commission] that change. Those left out stay as they were. An amendment cannot change "
        "period, premiums, reserves, largest_cession or the opening amounts.",
        default=None,
    )

    @field_serializer("premium", "allowances", "profit_commission")
    def _keys_as_given(self, clause: Terms | None) -> dict[str, Any] | None:
        """A key set back to its default is still a change, so it must be stored."""
        return None if clause is None else clause.model_dump(mode="json", exclude_unset=True)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        clauses = (self.premium, self.allowances, self.profit_commission)
        if not (self.reinsurers or any(clause and clause.model_fields_set for clause in clauses)):
            raise ValueError("changes nothing: give it reinsurers, premium, allowances or profit_commission")
        if self.reinsurers:
            check_pool(self.reinsurers)
        if self.premium and "renewal" in self.premium.model_fields_set and self.applies_to != "new_business":
            raise ValueError('renewal can change only for applies_to = "new_business"')
        if self.profit_commission:
            self._check_profit_changes(self.profit_commission.model_fields_set)
        return self

    def _check_profit_changes(self, keys: set[str]) -> None:
        if self.applies_to == "new_business":
            raise ValueError(
                'profit commission is one account for the whole treaty: use applies_to = "all", or a new treaty'
            )
        fixed = sorted(keys & _FIXED_PROFIT_KEYS)
        if fixed:
            raise ValueError(f"profit_commission.{fixed[0]} cannot change from a date: remove it")

    def over_premium(self, premium: Premium) -> Premium:
        """Keys that exclude one another are replaced together."""
        given = self.premium.model_fields_set if self.premium else set()
        dropped = {"nar": "run_off", "per_table_pct": "table_factors_pct"}
        cleared = {other: None for key, other in dropped.items() if key in given}
        return overlaid(premium.model_copy(update=cleared), self.premium)


def overlaid(clause: Clause, changes: Terms | None) -> Clause:
    if changes is None:
        return clause
    return clause.model_copy(update={key: getattr(changes, key) for key in changes.model_fields_set})
