"""A chart of accounts: the `[journal]` section of a company's file."""

import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Field, field_validator

from treatybook.core.items import Family, Item, Items
from treatybook.core.problems import Problem, suggestion
from treatybook.terms.base import Terms
from treatybook.terms.catalogue import on_cessions
from treatybook.terms.keys import Key

Side = Literal["ceding", "reinsurer"]

# Each is an account of the balance sheet, and has a twin for its change in the period.
ACCRUALS = ("unearned_premium", "outstanding_claims", "provisional_profit_commission")
NOT_ITEMS = ("balance", "cash", *ACCRUALS, *(f"{name}_change" for name in ACCRUALS))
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
        'Your account for each item or family of items, such as premiums = "5100". The posted lines of worksheets are '
        "items too. A name may hold {company}, {treaty} or {reinsurer}. Whatever is left out keeps its default "
        "account.",
        default={},
    )
    first_year: dict[str, Account] = Key(
        "Your account for each item or family that is posted elsewhere in the first policy year. Whatever is left "
        "out uses the same account in every year.",
        default={},
    )

    @field_validator("accounts", "first_year")
    @classmethod
    def _in_order(cls, accounts: dict[str, str]) -> dict[str, str]:
        return dict(sorted(accounts.items()))


class Journal(Terms):
    ceding: Accounts = Key("The accounts of the ceding company's journal.", default=Accounts())
    reinsurer: Accounts = Key(
        "The accounts of the reinsurer's journal, which export writes with --side reinsurer.", default=Accounts()
    )


def unposted_keys(chart: Journal, items: Iterable[Item], file: str) -> Iterator[Problem]:
    """The keys that name nothing. `items` are all that the books can post, with the lines of their worksheets."""
    items = list(items)
    yearly = on_cessions(Items(items))
    known = {
        "accounts": {*(item.name for item in items), *Family.__members__, *NOT_ITEMS},
        "first_year": {name for item in yearly for name in (item.name, item.family.name)},
    }
    for side, accounts in chart:
        for section, keys in known.items():
            for key in getattr(accounts, section):
                if key not in keys:
                    message, where = "is nothing that is posted there", f"journal.{side}.{section}"
                    yield Problem(message, suggestion(key, keys), file, None, where, key, "terms")


class ChartFile(Terms):
    """Any TOML file with a `[journal]` section, such as a company's own."""

    model_config = ConfigDict(extra="ignore")

    journal: Journal
