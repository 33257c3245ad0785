"""A chart of accounts: the `[journal]` section of a company's file."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Field, field_validator

from treatybook.core.items import Family
from treatybook.core.problems import suggestion
from treatybook.terms.base import Terms
from treatybook.terms.catalogue import BUILT_IN_ITEMS, on_cessions
from treatybook.terms.keys import Key

Side = Literal["ceding", "reinsurer"]

# Each is an account of the balance sheet, and has a twin for its change in the period.
ACCRUALS = ("unearned_premium", "outstanding_claims", "provisional_profit_commission")
NOT_ITEMS = ("balance", "cash", *ACCRUALS, *(f"{name}_change" for name in ACCRUALS))
KEYS = (*(item.name for item in BUILT_IN_ITEMS), *Family.__members__, *NOT_ITEMS)
PLACEHOLDER = re.compile(r"\{(company|treaty|reinsurer)\}")


def _an_account(name: str) -> str:
    if not name.strip() or re.search(r"[\x00-\x1f\x7f]", name):
        raise ValueError("must be an account's name or number, on one line")
    if re.search(r"[{}]", PLACEHOLDER.sub("", name)):
        raise ValueError("has braces around something else than company, treaty or reinsurer: use one of those")
    return name


Account = Annotated[str, Field(max_length=200), AfterValidator(_an_account)]


class Accounts(Terms):
    """The accounts that differ from the defaults. `first_year` holds those that differ again in policy year 1."""

    accounts: dict[str, Account] = Key(
        'Your account for each item or family of items, such as premiums = "5100". A name may hold {company}, '
        "{treaty} or {reinsurer}. Whatever is left out keeps its default account.",
        default={},
    )
    first_year: dict[str, Account] = Key(
        "Your account for each item or family that is posted elsewhere in the first policy year. Whatever is left "
        "out uses the same account in every year.",
        default={},
    )

    @field_validator("accounts")
    @classmethod
    def _keys_are_known(cls, accounts: dict[str, str]) -> dict[str, str]:
        return _checked(accounts, KEYS)

    @field_validator("first_year")
    @classmethod
    def _keys_have_a_policy_year(cls, accounts: dict[str, str]) -> dict[str, str]:
        items = on_cessions(BUILT_IN_ITEMS)
        return _checked(accounts, (*(item.name for item in items), *{item.family.name for item in items}))


def _checked(accounts: dict[str, str], keys: tuple[str, ...]) -> dict[str, str]:
    for key in accounts:
        if key not in keys:
            raise ValueError(f'has "{key}", which is nothing that is posted there. {suggestion(key, keys)}')
    return dict(sorted(accounts.items()))


class Journal(Terms):
    ceding: Accounts = Key("The accounts of the ceding company's journal.", default=Accounts())
    reinsurer: Accounts = Key(
        "The accounts of the reinsurer's journal, which export writes with --side reinsurer.", default=Accounts()
    )


class ChartFile(Terms):
    """Any TOML file with a `[journal]` section, such as a company's own."""

    model_config = ConfigDict(extra="ignore")

    journal: Journal
