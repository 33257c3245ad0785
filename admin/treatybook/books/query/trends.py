"""Some accounts' totals, close by close. They come from the closes' small tables, so no ledger line is read."""

from collections.abc import Iterable

import numpy as np
from sqlalchemy import Connection

from treatybook.core.codes import Movement
from treatybook.core.column_sets import Cents, ColumnSet, Integers, Texts
from treatybook.core.items import Family, Items
from treatybook.core.periods import Period
from treatybook.rules.closed import ExhibitLines, ProfitStatements, StatementLines, TreatyLines
from treatybook.store.ledger import closed_rows
from treatybook.terms.programme import Programme

_FAMILIES = {"premiums": Family.premiums, "allowances": Family.allowances, "claims_and_benefits": Family.benefits}


class TrendRows(ColumnSet):
    """What a close posted, signed as in the ledger, and how it left the accounts."""

    period: Texts
    premiums_cents: Cents
    allowances_cents: Cents
    claims_and_benefits_cents: Cents
    profit_commission_cents: Cents
    other_cents: Cents
    net_cents: Cents
    cessions: Integers
    ceded_in_force_cents: Cents
    deficits_carried_cents: Cents


def statement_totals(items: Items, on_cessions: StatementLines, on_account: TreatyLines) -> dict[str, int]:
    """In cents. `other` is whatever has no total of its own."""
    cents = {}
    for name, family in _FAMILIES.items():
        ceded = np.isin(on_cessions.item, items.numbers(family))
        whole = np.isin(on_account.item, [item.name for item in items if item.family is family])
        cents[name] = int(on_cessions.amount_cents[ceded].sum() + on_account.amount_cents[whole].sum())
    refunds = np.isin(on_account.item, [item.name for item in items if item.shares_profit])
    cents["profit_commission"] = int(on_account.amount_cents[refunds].sum())
    net = int(on_cessions.amount_cents.sum() + on_account.amount_cents.sum())
    return {**cents, "other": net - sum(cents.values()), "net": net}


def deficits_carried(programme: Programme, statements: ProfitStatements) -> dict[int, int]:
    """By share, from one close's rows. A year not yet out has settled nothing, so it has what it was brought."""
    return {
        row["share_key"]: row["deficit_out_cents" if row["status"] == "final" else "deficit_in_cents"]
        for row in programme.inherited(statements).rows()
    }


def trend(
    connection: Connection, company_key: int, programme: Programme, periods: Iterable[Period], share_keys: list[int]
) -> TrendRows:
    lines = closed_rows(connection, StatementLines, company_key, share_keys)
    others = closed_rows(connection, TreatyLines, company_key, share_keys)
    exhibit = closed_rows(connection, ExhibitLines, company_key, share_keys)
    profit = closed_rows(connection, ProfitStatements, company_key, share_keys)
    treaties: dict[str, list[int]] = {}
    for key in share_keys:
        treaties.setdefault(programme.shares[key].treaty, []).append(key)
    # Two treaties may each have an item of one name, in different families.
    parts = [
        (
            programme.items_of(code),
            lines.take(np.isin(lines.share_key, keys)),
            others.take(np.isin(others.share_key, keys)),
        )
        for code, keys in treaties.items()
    ]
    rows = []
    for period in periods:
        month = period.last_month
        totals = [
            statement_totals(items, ours.take(ours.month == month), own.take(own.month == month))
            for items, ours, own in parts
        ]
        closing = exhibit.take((exhibit.month == month) & (exhibit.movement == Movement.closing))
        names = (*_FAMILIES, "profit_commission", "other", "net")
        rows.append(
            {
                "period": period.name,
                **{f"{name}_cents": sum(one[name] for one in totals) for name in names},
                "cessions": int(closing.count_change.sum()),
                "ceded_in_force_cents": int(closing.change_cents.sum()),
                "deficits_carried_cents": sum(deficits_carried(programme, profit.take(profit.month == month)).values()),
            }
        )
    return TrendRows.from_rows(rows)
