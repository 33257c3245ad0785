"""The reinsurers that share a treaty."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from treatybook.terms.base import Code, Percent, Terms
from treatybook.terms.keys import TOLD_APART, Key

OUTSIDE = "administered outside"


class Reinsurer(Terms):
    code: Code = Key(
        "The reinsurer's short name, as payments, certificates and the names of statements will have it.",
        says=TOLD_APART,
    )
    name: str = Key(
        "The reinsurer's full name, for statements. Without it the code is printed.", default="", says=TOLD_APART
    )
    share_pct: Annotated[Percent, Field(gt=0)] = Key(
        "The reinsurer's share of everything under the treaty. The shares must add up to 100, so a sole reinsurer "
        "may leave it out.",
        default=Decimal(100),
        says=TOLD_APART,
    )
    outside: bool = Key(
        "Whether the share is administered outside these books. It is then worked like any other, and counts in "
        "limits, worksheets and retained claims, but has no account: no posted lines, certificates or statements.",
        default=False,
        says=TOLD_APART,
    )


def check_pool(reinsurers: tuple[Reinsurer, ...]) -> None:
    if len({reinsurer.code for reinsurer in reinsurers}) < len(reinsurers):
        raise ValueError("a reinsurer is listed twice: give it one entry with its whole share")
    total = sum(reinsurer.share_pct for reinsurer in reinsurers)
    if total != 100:
        raise ValueError(f"the reinsurers' shares add up to {total}: give each a share_pct, adding up to 100")


def check_outside(pools: Iterable[tuple[Reinsurer, ...]]) -> None:
    """A share has one account or none, whichever of the treaty's pools a policy or a day falls under."""
    outside: dict[str, bool] = {}
    for one in (one for pool in pools for one in pool):
        if outside.setdefault(one.code, one.outside) != one.outside:
            raise ValueError(
                f"{one.code} is outside in one pool and not in another: give it the same outside in each, or to move "
                f"it from a date, give its share a new code in the amendment, such as {one.code}-2"
            )
