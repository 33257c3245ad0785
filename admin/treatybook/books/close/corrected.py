"""Which corrected rule lies behind each line that the first close under new rules posts for earlier periods.

The close is worked again without each correction in turn. A line that then differs is put down to that correction.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.close.working import Worked, work_out
from treatybook.core.codes import Reason
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers
from treatybook.core.columns import BLANK, Columns, match, picked, texts
from treatybook.core.corrections import Correction
from treatybook.core.text import money
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.closed import TreatyLines
from treatybook.rules.exceptions.findings import RULE_CORRECTED, Exceptions, listed
from treatybook.rules.pricing.lines import KEY, Lines

_ON_ACCOUNT = ("share_key", "effective_day", "item", "reference")


class Amounts(ColumnSet):
    policy_key: Integers
    share_key: Integers
    effective_day: Days
    item: Integers
    amount_cents: Cents


@dataclass
class Restated:
    """Gathers a close's lines for earlier periods."""

    parts: list[Amounts] = field(default_factory=list)

    def add(self, lines: Lines, *_: object) -> None:
        self.parts.append(Amounts.of(lines.take(lines.reason >= Reason.late)))


def with_causes(
    connection: Connection, due: CompanyPeriod, worked: Worked, restated: Restated
) -> tuple[Worked, dict[Correction, int]]:
    """The causes go in the notes of lines on the account, and among the exceptions. Also gives each one's total."""
    on_account, on_cessions = worked.treaty_lines, Amounts.stacked(restated.parts)
    if not len(on_cessions) and not (on_account.reason >= Reason.late).any():
        return worked, {}
    owed_to = partial(_owed_to, connection, due, on_cessions, on_account)
    if not any(map(len, owed_to(due.corrections))):
        return worked, {}
    notes, found, totals = list(on_account.note), [worked.exceptions], {}
    for correction in (one for one in Correction if one in due.corrections):
        of_cessions, of_accounts = owed_to(frozenset([correction]))
        for row in match(of_accounts, on_account, *_ON_ACCOUNT).tolist():
            notes[row] = f"{notes[row]} This follows a corrected rule: {correction.says}.".lstrip()
        whole = Columns.stack([lines.only("share_key", "amount_cents") for lines in (of_cessions, of_accounts)])
        for what, lines in (("cession", of_cessions), ("account", whole.plus(policy_key=BLANK))):
            if len(lines):
                each = lines.totals(CESSION, ["amount_cents"])
                found.append(listed(each, RULE_CORRECTED, partial(_told, what, correction)))
        if len(whole):
            totals[correction] = int(whole["amount_cents"].sum())
    noted = on_account.replace(note=texts(notes))
    return replace(worked, treaty_lines=noted, exceptions=Exceptions.stacked(found)), totals


def _told(what: str, correction: Correction, row: dict[str, int]) -> str:
    return f"A corrected rule changes this {what}'s earlier periods by {money(row['amount_cents'])}: {correction.says}."


def _owed_to(
    connection: Connection,
    due: CompanyPeriod,
    on_cessions: Amounts,
    on_account: TreatyLines,
    corrections: frozenset[Correction],
) -> tuple[Amounts, TreatyLines]:
    """The part of each line that would not be posted without some corrections."""
    without, programme = Restated(), replace(due.context.programme, undone=corrections)
    worked = work_out(connection, replace(due, context=replace(due.context, programme=programme)), without.add)
    lines, theirs = on_account.take(on_account.reason >= Reason.late), Amounts.stacked(without.parts)
    of_cessions = on_cessions.amount_cents - picked(theirs.amount_cents, match(on_cessions, theirs, *KEY), 0)
    of_accounts = lines.amount_cents - picked(
        worked.treaty_lines.amount_cents, match(lines, worked.treaty_lines, *_ON_ACCOUNT), 0
    )
    return (
        on_cessions.replace(amount_cents=of_cessions).take(np.flatnonzero(of_cessions)),
        lines.replace(amount_cents=of_accounts).take(np.flatnonzero(of_accounts)),
    )
