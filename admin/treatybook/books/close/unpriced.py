"""Telling the user which cessions could not be priced, and which terms could not be worked out, for want of what."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.query.coverages import names_of
from treatybook.core.columns import BLANK
from treatybook.core.problems import Problem, Refused
from treatybook.formulas.own import Failure, with_values
from treatybook.rules.accounts.account import AccountPosition, Hold
from treatybook.rules.accounts.reported import Unreported
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.exceptions.findings import Exceptions, listed
from treatybook.rules.posting.batch import UnpricedCessions
from treatybook.terms.pool import OUTSIDE
from treatybook.terms.programme import Programme

_CELLS_SHOWN, _POLICIES_SHOWN = 30, 10
_REMEDY = (
    "Supply what is missing, or mend the formula, and load it with --amend. Or close without those cessions with "
    "--hold-errors."
)


ACCOUNT_HELD, FIGURE_GAP = "account_held", "figure_gap"


def refuse_incomplete(
    connection: Connection, due: CompanyPeriod, unpriced: UnpricedCessions, holds: Sequence[Hold]
) -> None:
    problems = hold_problems(holds)
    if len(unpriced):
        raise Refused([*problems, *unpriced_problems(connection, due, unpriced)])
    if holds:
        what = f"{due.context.programme.company.code} {due.context.period.name}"
        remedy = "Mend that, or close with --hold-errors, which leaves those terms as they were last posted."
        raise Refused([*problems, Problem(f"{what} cannot be closed", remedy, kind="unworkable")])


def faults_of(hold: Hold) -> Iterator[tuple[str, bool]]:
    """Each in words, and whether a figure would mend it."""
    for why, where in hold.faults[:_CELLS_SHOWN]:
        yield f"{hold.what}{', ' * bool(where)}{where}: {why}", isinstance(why, Unreported)
    if len(hold.faults) > _CELLS_SHOWN:
        yield f"{hold.what}: {len(hold.faults) - _CELLS_SHOWN:,} more faults are not listed", False


def hold_problems(holds: Sequence[Hold]) -> list[Problem]:
    return [
        Problem(f"Treaty {hold.treaty}, {told}", "Load it in a figures file.", kind="missing_figure")
        if is_figure
        else Problem(f"Treaty {hold.treaty}, {told}", kind="unworkable")
        for hold in holds
        for told, is_figure in faults_of(hold)
    ]


def account_exceptions(programme: Programme, accounts: AccountPosition) -> Exceptions:
    """Each is listed for every account of its treaty, or if it has none for every reinsurer."""
    with_accounts = {treaty.code for treaty in programme.treaties if treaty.has_accounts}
    found = [
        (hold.treaty, ACCOUNT_HELD, f"Left as it was last posted: {told}.")
        for hold in accounts.holds
        for told, _ in faults_of(hold)
    ]
    found += [(treaty, FIGURE_GAP, message) for treaty, message in accounts.gaps]
    found += accounts.doubts
    return Exceptions.from_rows(
        {"policy_key": BLANK, "share_key": key, "code": code, "message": message}
        for treaty, code, message in found
        for share, key in programme.share_keys.items()
        if share.treaty == treaty
        and key not in programme.ended_keys
        and not (treaty in with_accounts and key in programme.outside_keys)
    )


def unpriced_problems(
    connection: Connection, company_period: CompanyPeriod, unpriced: UnpricedCessions
) -> list[Problem]:
    context = company_period.context
    unpriced = unpriced.last_of("policy_key", "share_key", "missing_rate")
    policies: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    numbers = names_of(connection, context.programme.company, unpriced.policy_key, context.now).in_words()
    for share_key, missing_rate, number in zip(
        unpriced.share_key.tolist(), unpriced.missing_rate, numbers, strict=True
    ):
        policies[context.programme.shares[share_key].treaty, str(missing_rate)][number] = missing_rate
    problems = []
    for (treaty, missing_rate), named in sorted(policies.items())[:_CELLS_SHOWN]:
        shown = ", ".join(sorted(named)[:_POLICIES_SHOWN])
        more = f" and {len(named) - _POLICIES_SHOWN:,} more" if len(named) > _POLICIES_SHOWN else ""
        noun = "policy" if len(named) == 1 else "policies"
        told = f"Treaty {treaty}: {missing_rate}. Needed for {noun} {shown}{more}"
        if isinstance(first := named[min(named)], Failure) and first.values:
            told += f". For {min(named)} it read {first.values}"
        problems.append(Problem(told, kind="missing_rate"))
    more = f" ({len(policies) - _CELLS_SHOWN:,} more cells are missing)" if len(policies) > _CELLS_SHOWN else ""
    what = f"{context.programme.company.code} {context.period.name}"
    return [*problems, Problem(f"{what} cannot be closed{more}", _REMEDY, kind="missing_rate")]


def held_exceptions(programme: Programme, unpriced: UnpricedCessions, cannot: str, when: str) -> Exceptions:
    """One for each cession, naming the first cell that it lacks."""

    def message(row: dict[str, Any]) -> str:
        if row["billed"]:
            then = "The items that rest on its value, such as a reserve adjustment, are trued up once that is supplied."
            return f"{cannot} valued {when}: {with_values(row['missing_rate'])}. {then}"
        if row["share_key"] in programme.outside_keys:
            then = f"The share is {OUTSIDE}, and counts once that is supplied."
            return f"{cannot} worked out {when}: {with_values(row['missing_rate'])}. {then}"
        return f"{cannot} billed {when}: {with_values(row['missing_rate'])}. It is billed once that is mended."

    return listed(unpriced.sorted_by("billed", "day").totals(CESSION, ()), "held", message, standing=True)
