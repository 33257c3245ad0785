"""The part of the position that belongs to a reinsurer's account as a whole, not to one cession."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from treatybook.codes import ALLOWANCE_ITEMS, BENEFIT_ITEMS, PREMIUM_ITEMS, Item, Reason
from treatybook.columns import Columns
from treatybook.quarters import as_date, first_day, last_day
from treatybook.rules import profit
from treatybook.rules.dates import quarters_of
from treatybook.rules.exact import divided
from treatybook.terms.base import cents, fraction_of
from treatybook.terms.programme import Programme, Share
from treatybook.terms.treaty import Treaty


class AccountLine(NamedTuple):
    """The first four are the key."""

    share_key: int
    effective_day: int
    item: str
    reference: str
    amount_cents: int
    note: str = ""
    reason: int = Reason.due


@dataclass(frozen=True)
class Totals:
    """What all of a company's cessions come to at a close."""

    posted: Columns  # `share_key`, `quarter`, `item`, `effective_quarter`, `amount_cents`; this close included
    outstanding: Columns  # `share_key`, `day`, `outstanding_cents`
    opening_outstanding: Columns


@dataclass
class AccountPosition:
    lines: list[AccountLine] = field(default_factory=list)
    statements: list[tuple[int, profit.Statement]] = field(default_factory=list)  # by share key


def account_position(programme: Programme, totals: Totals, quarter: int) -> AccountPosition:
    position = AccountPosition()
    for treaty in programme.treaties:
        _add_profit_commission(position, programme, treaty, totals, quarter)
    return position


def _add_profit_commission(
    position: AccountPosition, programme: Programme, treaty: Treaty, totals: Totals, quarter: int
) -> None:
    terms, first = treaty.profit_commission, programme.company.first_quarter
    if terms is None:
        return
    terms_of = {
        period: treaty.on(as_date(first_day(period.quarters[0]))).profit_commission or terms
        for period in profit.periods(terms, first, quarter)
    }
    pool = treaty.on(as_date(first_day(first) - 1)).reinsurers
    amounts = np.array([cents(terms.opening_reserve), cents(terms.opening_deficit)])
    parts = divided(amounts, [fraction_of(one.share_pct) for one in pool]).T.tolist()
    opening = {one.code: part for one, part in zip(pool, parts, strict=True)}
    for code in treaty.reinsurer_codes():
        key = programme.share_keys[Share(treaty.code, code)]
        for statement in profit.statements(
            terms_of, _experience(totals, key, first, *opening.get(code, (0, 0))), quarter
        ):
            position.statements.append((key, statement))
            if statement.final:
                day, note = last_day(statement.period.last), f"Profit commission for {statement.period.name}"
                position.lines.append(
                    AccountLine(key, day, "profit_commission", "", -statement.figures["refund"], note)
                )


def _experience(
    totals: Totals, share_key: int, first: int, opening_reserve: int, opening_deficit: int
) -> profit.Experience:
    """Whatever is dated before the first quarter counts as dated in it."""
    posted = totals.posted.take(totals.posted.share_key == share_key)

    def by_quarter(items: Iterable[Item], sign: int) -> Counter[int]:
        amounts: Counter[int] = Counter()
        for row in posted.take(np.isin(posted.item, list(items))).rows():
            amounts[max(row["effective_quarter"], first)] += sign * row["amount_cents"]
        return amounts

    claims = by_quarter(BENEFIT_ITEMS, -1)
    for pending, sign in ((totals.outstanding, 1), (totals.opening_outstanding, -1)):
        pending = pending.take(pending.share_key == share_key)
        for died, amount in zip(quarters_of(pending.day).tolist(), pending.outstanding_cents.tolist(), strict=True):
            claims[max(died, first)] += sign * amount
    return profit.Experience(
        by_quarter(PREMIUM_ITEMS, 1), by_quarter(ALLOWANCE_ITEMS, -1), claims, opening_reserve, opening_deficit
    )


def true_up_accounts(owed: Iterable[AccountLine], posted: Iterable[AccountLine], quarter: int) -> list[AccountLine]:
    """For each key, what is owed less what was posted before, in key order and leaving out zeros."""
    lines, before = {}, Counter[tuple[int, int, str, str]]()
    for line in posted:
        before[line[:4]] += line.amount_cents
        lines[line[:4]] = line._replace(amount_cents=0)
    lines |= {line[:4]: line for line in owed}
    differences = []
    for key, line in sorted(lines.items()):
        if before[key]:
            reason = Reason.correction if line.amount_cents else Reason.reversal
        else:
            reason = Reason.late if line.effective_day < first_day(quarter) else Reason.due
        if line.amount_cents != before[key]:
            differences.append(line._replace(amount_cents=line.amount_cents - before[key], reason=int(reason)))
    return differences
