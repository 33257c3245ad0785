"""Telling the user which cessions could not be priced, and for want of what."""

from collections import defaultdict
from typing import Any

from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.core.problems import Problem
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.posting.batch import UnpricedCessions
from treatybook.rules.posting.exceptions import Exceptions, listed
from treatybook.store.records import policy_numbers

_CELLS_SHOWN, _POLICIES_SHOWN = 30, 10
_REMEDY = "Supply what is missing and load it with --amend, or close without those cessions with --hold-errors."


def unpriced_problems(
    connection: Connection, company_period: CompanyPeriod, unpriced: UnpricedCessions
) -> list[Problem]:
    context = company_period.context
    unpriced = unpriced.last_of("policy_key", "share_key", "missing_rate")
    numbers = policy_numbers(connection, unpriced.policy_key, context.now)
    policies: dict[tuple[str, str], set[str]] = defaultdict(set)
    for share_key, missing_rate, number in zip(
        unpriced.share_key.tolist(), unpriced.missing_rate, numbers, strict=True
    ):
        policies[context.programme.shares[share_key].treaty, str(missing_rate)].add(number)
    problems = []
    for (treaty, missing_rate), named in sorted(policies.items())[:_CELLS_SHOWN]:
        shown = ", ".join(sorted(named)[:_POLICIES_SHOWN])
        more = f" and {len(named) - _POLICIES_SHOWN:,} more" if len(named) > _POLICIES_SHOWN else ""
        noun = "policy" if len(named) == 1 else "policies"
        problems.append(
            Problem(f"Treaty {treaty}: {missing_rate}. Needed for {noun} {shown}{more}", kind="missing_rate")
        )
    more = f" ({len(policies) - _CELLS_SHOWN:,} more cells are missing)" if len(policies) > _CELLS_SHOWN else ""
    what = f"{context.programme.company.code} {context.period.name}"
    return [*problems, Problem(f"{what} cannot be closed{more}", _REMEDY, kind="missing_rate")]


def held_exceptions(unpriced: UnpricedCessions, cannot: str, when: str) -> Exceptions:
    """One for each cession, naming the first cell that it lacks."""

    def message(row: dict[str, Any]) -> str:
        if row["billed"]:
            then = "The items that rest on its value, such as a reserve adjustment, are trued up once that is supplied."
            return f"{cannot} valued {when}: {row['missing_rate']}. {then}"
        return f"{cannot} billed {when}: {row['missing_rate']}. It is billed once that is supplied."

    return listed(unpriced.sorted_by("billed", "day").totals(CESSION, ()), "held", message, standing=True)
