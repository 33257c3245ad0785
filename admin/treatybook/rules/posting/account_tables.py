"""What a close keeps of the account as a whole: its lines, profit statements and worksheets."""

import numpy as np

from treatybook.rules.accounts.account import AccountLine, AccountPosition
from treatybook.rules.accounts.position import true_up_accounts
from treatybook.rules.accounts.profit import stored_workings
from treatybook.rules.closed import Deficits, OutsideTreatyLines, ProfitStatements, TreatyLines, WorksheetPeriods
from treatybook.rules.history.context import CloseContext
from treatybook.terms.clauses.profit_commission import PROFIT_COMMISSION


def profit_tables(
    context: CloseContext, accounts: AccountPosition, stated: ProfitStatements, carried: Deficits
) -> tuple[ProfitStatements, Deficits]:
    """A treaty whose profit commission is held keeps what the previous close `stated` and `carried`."""
    month, statements, deficits = context.period.last_month, [], []
    for share_key, statement in accounts.statements:
        key = {"month": month, "share_key": share_key, "period": statement.period.name}
        figures = {f"{name}_cents": cents for name, cents in statement.figures.items()}
        status = "final" if statement.final else "provisional"
        statements.append({**key, **figures, "status": status, "workings": stored_workings(statement.workings)})
        for line in statement.deficits:
            steps = ("brought", "forgiven", "interest", "repaid", "arising", "carried")
            deficits.append(
                {**key, "origin": line.origin.name, **{f"{step}_cents": getattr(line, step) for step in steps}}
            )
    treaties = {hold.treaty for hold in accounts.holds if PROFIT_COMMISSION.name in hold.items}
    held = [key for share, key in context.programme.share_keys.items() if share.treaty in treaties]
    stated, carried = context.programme.inherited(stated), context.programme.inherited(carried)
    statements += stated.take(np.isin(stated.share_key, held)).replace(month=month).rows()
    deficits += carried.take(np.isin(carried.share_key, held)).replace(month=month).rows()
    inside = context.programme.inside
    return inside(ProfitStatements.from_rows(statements)), inside(Deficits.from_rows(deficits))


def treaty_lines(
    context: CloseContext, accounts: AccountPosition, posted: TreatyLines, kept_outside: TreatyLines
) -> tuple[TreatyLines, OutsideTreatyLines]:
    """What this close adds to the ledger and to the outside ledger, given what each has from earlier ones."""

    def trued_up(settled: TreatyLines, is_outside: bool) -> TreatyLines:
        owed = (line for line in accounts.lines if (line.share_key in context.programme.outside_keys) == is_outside)
        lines = true_up_accounts(owed, (AccountLine(**row) for row in settled.without("month").rows()), context)
        return TreatyLines.from_rows({**line._asdict(), "month": context.period.last_month} for line in lines)

    return trued_up(posted, False), OutsideTreatyLines.of(trued_up(kept_outside, True))


def worksheet_changes(accounts: AccountPosition, before: WorksheetPeriods, month: int) -> WorksheetPeriods:
    """The periods that are new or have changed, and those that the terms no longer have. A held worksheet has none."""
    held = {(hold.treaty, hold.worksheet) for hold in accounts.holds}
    old, new = (
        {(row["treaty"], row["worksheet"], row["first_day"]): row for row in rows}
        for rows in (before.without("month").rows(), accounts.worksheets)
    )
    changed = [row for key, row in new.items() if old.get(key) != row]
    gone = [row for key, row in old.items() if key not in new and key[:2] not in held]
    withdrawn = {"status": "withdrawn", "lines": "{}", "inputs": "{}"}
    return WorksheetPeriods.from_rows({**row, "month": month} for row in [*changed, *(row | withdrawn for row in gone)])
