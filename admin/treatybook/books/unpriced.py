"""Telling the user which cessions could not be priced, and for want of what."""

from collections import defaultdict
from typing import Any

from sqlalchemy import Connection

from treatybook.books.occasions import Sitting
from treatybook.columns import Columns
from treatybook.problems import Problem
from treatybook.quarters import quarter_name
from treatybook.rules.exceptions import listed
from treatybook.rules.register import CESSION
from treatybook.store.records import policy_numbers

_CELLS_SHOWN, _POLICIES_SHOWN = 30, 10
_REMEDY = "Supply what is missing and load it with --amend, or close without those cessions with --hold-errors."


def unpriced_problems(connection: Connection, sitting: Sitting, unpriced: Columns) -> list[Problem]:
    occasion = sitting.occasion
    unpriced = unpriced.last_of("policy_key", "share_key", "gap")
    numbers = policy_numbers(connection, unpriced.policy_key, occasion.now)
    policies: dict[tuple[str, str], set[str]] = defaultdict(set)
    for share_key, gap, number in zip(unpriced.share_key.tolist(), unpriced.gap, numbers, strict=True):
        policies[occasion.programme.shares[share_key].treaty, str(gap)].add(number)
    problems = []
    for (treaty, gap), named in sorted(policies.items())[:_CELLS_SHOWN]:
        shown = ", ".join(sorted(named)[:_POLICIES_SHOWN])
        more = f" and {len(named) - _POLICIES_SHOWN:,} more" if len(named) > _POLICIES_SHOWN else ""
        noun = "policy" if len(named) == 1 else "policies"
        problems.append(Problem(f"Treaty {treaty}: {gap}. Needed for {noun} {shown}{more}", kind="missing_rate"))
    more = f" ({len(policies) - _CELLS_SHOWN:,} more cells are missing)" if len(policies) > _CELLS_SHOWN else ""
    what = f"{occasion.programme.company.code} {quarter_name(occasion.quarter)}"
    return [*problems, Problem(f"{what} cannot be closed{more}", _REMEDY, kind="missing_rate")]


def held_exceptions(unpriced: Columns, cannot: str = "Not", when: str = "in this quarter") -> Columns:
    """One for each cession, naming the first cell that it lacks. A look ahead gives its own `cannot` and `when`."""

    def message(row: dict[str, Any]) -> str:
        if row["billed"]:
            then = "The items that rest on its value, such as a reserve adjustment, are trued up once that is supplied."
            return f"{cannot} valued {when}: {row['gap']}. {then}"
        return f"{cannot} billed {when}: {row['gap']}. It is billed once that is supplied."

    return listed(unpriced.sorted_by("billed", "day").totals(CESSION, ()), "held", message, standing=True)
