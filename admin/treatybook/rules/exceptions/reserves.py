"""Exceptions in policies' reserves."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.columns import BLANK, Columns, marked, match
from treatybook.core.money import in_proportion
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import money
from treatybook.rules.accounts.policy_reserves import reads_reserves
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, listed, with_policy
from treatybook.rules.history.booked import Transactions
from treatybook.rules.pricing.paid_up import made_paid_up, paid_up_until

_ROUNDING_CENTS = 100


def of_reserves(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    insured = portfolio.insured
    reported = insured.of_type("reserve")
    is_read = insured.by_plan([plan.is_reported for plan in insured.plans])[reported.row]
    yield listed(
        with_policy(portfolio, reported.take(~is_read)),
        "no_effect",
        lambda row: (
            f"The reserve of {as_date(row['effective_day'])} changes nothing: "
            'the plan does not have reserves = "reported".'
        ),
    )
    if is_read.any():
        yield from _above_face(portfolio, reported.take(is_read & (reported.effective_day <= day)), day)
    if len(made_paid_up(portfolio)):
        yield from _valued_as_paying(portfolio, day)
        yield from _share_changed(portfolio, day)


def _above_face(portfolio: Portfolio, reported: Transactions, day: int) -> Iterator[Findings]:
    """On policies that were ever ceded. A valuation on the day of a change of face may be of either face."""
    stages, face_on = portfolio.stages, portfolio.insured.face_on
    face = np.maximum(*(face_on(reported.row, reported.effective_day - back) for back in (0, 1)))
    is_ceded = marked(len(portfolio.policies), stages.row[stages.all_ceded_cents > 0])[reported.row]
    told = with_policy(portfolio, reported.plus(face=face).take(is_ceded & (reported.amount_cents > face)))
    for standing in (True, False):
        yield listed(
            told.take((told["end_day"] > day) == standing),
            "reserve_above_face",
            lambda row: (
                f"The reserve of {money(row['amount_cents'])} on {as_date(row['effective_day'])} is more than the face "
                f"of {money(row['face'])}. It counts as it was reported. If it is wrong, amend it."
            ),
            standing,
        )


def _share_changed(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    """Reduced paid-up keeps the policy's whole reserve, while a surplus treaty takes a smaller part of the new face."""
    stages, made = portfolio.stages, made_paid_up(portfolio)
    made = made.take(
        (portfolio.programme.company.calendar.first_day <= made.effective_day) & (made.effective_day <= day)
    )
    new = np.unique(match(made.plus(from_day=made.effective_day), stages, "row", "from_day"))
    new = new[new > 0]
    new = new[(stages.row[new - 1] == stages.row[new]) & (stages.face_cents[new] < stages.face_cents[new - 1])]
    new = new[stages.from_day[new] < portfolio.policies.end_day[stages.row[new]]]
    for column, treaty in enumerate(portfolio.allocation.treaties):
        had = new[(portfolio.amounts[new - 1, column] > 0) & (stages.from_day[new] < treaty.end_day)]
        if not (treaty.is_coinsurance and len(had)):
            continue
        rows = Columns(
            row=stages.row[had],
            day=stages.from_day[had],
            treaty=treaty.code,
            was=portfolio.amounts[had - 1, column],
            old_face=stages.face_cents[had - 1],
            now=portfolio.amounts[had, column],
            face=stages.face_cents[had],
        )
        differs = abs(in_proportion(rows["was"], rows["face"], rows["old_face"]) - rows["now"]) > _ROUNDING_CENTS
        yield listed(
            with_policy(portfolio, rows.take(differs)),
            "paid_up_share",
            lambda row: (
                f"Made paid-up on {as_date(row['day'])}, the policy cedes {money(row['now'])} of {money(row['face'])} "
                f"to {row['treaty']}, where it ceded {money(row['was'])} of {money(row['old_face'])}. The reinsurers' "
                "part of its reserve changes with that share, and they keep or bear the difference. If the treaty "
                "has it paid for, make one adjustment for it."
            ),
        )


def _valued_as_paying(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    insured, read = portfolio.insured, [np.zeros(0, np.int64)]
    read += [portfolio.in_force(block, day).stage for block in portfolio.blocks if reads_reserves(block.treaty)]
    stages = np.flatnonzero(marked(len(portfolio.stages), np.concatenate(read)))
    rows, until = portfolio.stages.row[stages], paid_up_until(portfolio, stages)
    remedies = {
        False: 'Give the plan paid_up_reserves, a basis on which to compute its reserves, or reserves = "reported".',
        True: 'Extended term needs a basis on which to compute the plan\'s reserves, or reserves = "reported".',
    }
    for extended, remedy in remedies.items():
        unvalued = [plan.has_terminal_reserves and not plan.paid_up_basis(extended) for plan in insured.plans]
        theirs = (until != BLANK) & ((until < NEVER) == extended) & insured.by_plan(unvalued)[rows]
        message = f"The policy is paid-up, but has the reserve of one that still pays premiums. {remedy}"
        found = portfolio.policies.only("policy_key").take(rows[theirs]).plus(told=message)
        yield listed(found, "paid_up_reserve", lambda row: row["told"], standing=True)
