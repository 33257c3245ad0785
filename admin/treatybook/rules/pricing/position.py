"""The position: everything owed on a batch's cessions over a window of days."""

from dataclasses import dataclass

import numpy as np

from treatybook.core.codes import Item
from treatybook.core.columns import Columns, sort_key
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.pricing.benefits import benefit_lines, claim_lines, recoveries, shared_benefits
from treatybook.rules.pricing.lines import LINE, lines_of
from treatybook.rules.pricing.premiums import ceding_commissions, fee_lines, instalment_lines, instalments
from treatybook.rules.pricing.schedule import Window

UNPRICED = ("policy_key", "share_key", "day", "missing_rate")
# Two amounts that lack a cell are still known to be equal if all of these are.
_SAME_OPERANDS = (*UNPRICED, "kind", "ceded_cents", "face_cents", "all_ceded_cents", "account_cents", "rest")
_CLAIM = ("share_key", "claim_id", "status", "day", "at_risk_cents", "outstanding_cents", "recovered_cents")


@dataclass(frozen=True)
class Working:
    """One block's operands, for those who need to show them."""

    block: CessionBlock
    instalments: Columns
    recoveries: Columns
    shared_benefits: Columns | None
    ceding_commissions: Columns | None


@dataclass(frozen=True)
class Position:
    """`lines` may hold a key more than once. `unpriced` stands for the lines that a missing cell kept out."""

    lines: Columns
    unpriced: Columns
    claims: Columns
    workings: tuple[Working, ...]


def position(portfolio: Portfolio, window: Window) -> Position:
    keys = portfolio.policies.policy_key
    lines, unpriced = [Columns.empty("row", *LINE[1:])], [Columns.empty(*_SAME_OPERANDS, "sign")]
    claims, workings = [Columns.empty("policy_key", *_CLAIM)], []

    def with_unpriced_set_aside(kind: int, rows: Columns, *operands: str) -> Columns:
        missing_rates = rows.missing_rate.astype(bool)
        if missing_rates.any():
            unpriced.append(_unpriced(portfolio, rows.take(missing_rates), kind, operands))
        return rows.take(~missing_rates)

    for block in portfolio.blocks:
        due, recovered = instalments(portfolio, block, window), recoveries(portfolio, block, window)
        shared = shared_benefits(portfolio, block, window) if block.treaty.is_coinsurance else None
        taken = ceding_commissions(portfolio, block, window)
        workings.append(Working(block, due, recovered, shared, taken))
        rated = ("table_rating", "flat_extra_micros", "flat_extra_years", "age", "days_in")
        lines += instalment_lines(with_unpriced_set_aside(1, due, *rated))
        lines += fee_lines(portfolio, block, window)
        recovered = recovered.plus(paid=recovered.status == "paid", pending=recovered.status == "pending")
        recovered = with_unpriced_set_aside(
            2, recovered, "paid", "amount_paid_cents", "interest_cents", "expenses_cents"
        )
        lines += claim_lines(recovered)
        total = -(recovered.claim + recovered.claim_interest + recovered.claim_expense)
        claims.append(recovered.plus(policy_key=keys[recovered.row], recovered_cents=total))
        if shared is not None:
            lines += benefit_lines(shared)
        if taken is not None:
            taken = with_unpriced_set_aside(3, taken, *rated)
            lines.append(lines_of(taken, Item.ceding_commission, taken.ceding_commission))
    owed = Columns.stack(lines)
    return Position(
        owed.plus(policy_key=keys[owed.row]), Columns.stack(unpriced), Columns.stack(claims), tuple(workings)
    )


def _unpriced(portfolio: Portfolio, rows: Columns, kind: int, operands: tuple[str, ...]) -> Columns:
    part = rows.days_left if "days_left" in rows else np.ones(len(rows), np.int64)
    rest = [
        repr(values) for values in zip(np.abs(part).tolist(), *(rows[name].tolist() for name in operands), strict=True)
    ]
    return rows.plus(
        policy_key=portfolio.policies.policy_key[rows.row],
        # An outstanding claim needs its amount now, whatever the opening position held.
        kind=np.where(rows.pending, 0, kind) if "pending" in rows else kind,
        face_cents=portfolio.stages.face_cents[rows.stage],
        all_ceded_cents=portfolio.stages.all_ceded_cents[rows.stage],
        rest=np.array(rest, object),
        sign=np.sign(part),
    ).only(*_SAME_OPERANDS, "sign")


def still_unpriced(now: Position, opening: Position | None) -> Columns:
    """The missing cells that matter: one that the opening position lacks in just the same way cancels out."""
    missing_rates = now.unpriced
    if opening is not None:
        settled = opening.unpriced.take(opening.unpriced.kind != 0)
        missing_rates = Columns.stack([missing_rates, settled.plus(sign=-settled.sign)])
    missing_rates = missing_rates.plus(same=sort_key(*(missing_rates[name] for name in _SAME_OPERANDS))).totals(
        ["same"], ["sign"]
    )
    return missing_rates.take(missing_rates.sign != 0).only(*UNPRICED)
