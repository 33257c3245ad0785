"""Manual adjustments. Each is in the position under its own key, so the true-up posts it once and leaves it alone."""

from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.terms.clauses.settlement import ADJUSTMENT


def _add(position: AccountPosition, account: Account) -> None:
    records, keys = list(account.totals.adjustments.rows()), account.share_keys
    amounts = {(row["share_key"], row["adjustment_id"]): row["amount_cents"] for row in records}
    for row in records:
        key, reference, reversed_id = row["share_key"], row["adjustment_id"], row["reverses"]
        if key in keys:
            amount = -amounts.get((key, reversed_id), 0) if reversed_id else row["amount_cents"]
            what = f"Adjustment {reference}" + f" on policy {row['policy']}" * bool(row["policy"])
            what += f", reversing {reversed_id}" if reversed_id else ""
            note = f"{what}: {row['reason'].rstrip('.')}."
            position.lines.append(AccountLine(key, row["effective_day"], ADJUSTMENT.name, reference, amount, note))


TERM = Term("settlement", _add)
