"""The statement's settlement section: cash set against the account, and what is still to pay."""

from collections import Counter
from typing import Any

from treatybook.core.periods import as_date
from treatybook.core.text import counted
from treatybook.reports.account import Account
from treatybook.reports.layout import Cell, Element, Note, Section, Table, Verdict, amount, long_date
from treatybook.reports.statement_account import who_owes
from treatybook.rules.accounts.settlement import settlement_of

_AGES = {
    "not_due": "Not yet due",
    "overdue_1_30": "1-30 days late",
    "overdue_31_60": "31-60 days",
    "overdue_61_90": "61-90 days",
    "overdue_over_90": "Over 90 days",
    "on_account": "Cash on account",
}


def settlement_section(account: Account) -> Section | None:
    """Only where cash is recorded here. Otherwise every statement ever sent would be called overdue."""
    standing = next(account.listings.settlement.rows(), None)
    if standing is None or not account.tied.records_cash:
        return None
    cash, noun = account.listings.payments.rows(), account.closed.period.noun
    payments: list[list[Cell]] = [[_described(account, paid), amount(-paid["amount_cents"])] for paid in cash]
    passed = _passed(account)
    successions: list[list[Cell]] = [[told, amount(cents)] for told, cents in passed.items()]
    steps: list[list[Cell]] = [
        ["Brought forward", amount(standing["brought_forward_cents"] - sum(passed.values()))],
        *successions,
        [f"Balance for the {noun}", amount(standing["net_cents"])],
        *payments,
        ["Carried forward", amount(standing["balance_cents"])],
    ]
    blocks: list[Element] = [Table("Settlement", ["", "Amount"], steps, totals=[-1])]
    blocks.append(Verdict(f"{who_owes(account, standing['balance_cents'])} in all."))
    if standing["balance_cents"]:
        ages = [amount(standing[f"{name}_cents"]) for name in _AGES]
        blocks.append(Table(f"By age at the {noun}'s end", list(_AGES.values()), [ages]))
    due, closed = long_date(standing["due_day"]), account.closed
    if any(one.predecessor == account.share_key for one in account.successions):
        return Section("Settlement", blocks)
    if account.sums_statements:
        blocks.append(Note(f"Each month's balance falls due with that month's statement, and the last by {due}."))
    else:
        blocks.append(Note(f"This {noun}'s balance is due by {due}."))
    terms = settlement_of(closed.programme, account.share_key, closed.period.last_day)
    since = {"mid_period": "middle", "period_end": "end"}.get(terms.interest_from)
    if since and terms.late_interest_pct:
        late = f"more than {counted(terms.grace_days, 'day')} later" if terms.grace_days else "later"
        paid = "is paid" if terms.interest_owed_by == "either" else f"the {terms.interest_owed_by} pays"
        blocks.append(Note(f"Whatever {paid} {late} bears interest from the {since} of its statement's period."))
    return Section("Settlement", blocks)


def _passed(account: Account) -> Counter[str]:
    passed = Counter[str]()
    for one in account.closed.passed:
        if one.taker == account.share_key:
            passed[f"Brought forward from {account.name_of(one.giver)}"] += one.balance_cents
        elif one.giver == account.share_key:
            passed[f"Passed to {account.name_of(one.taker)}"] -= one.balance_cents
    return passed


def _described(account: Account, paid: dict[str, Any]) -> str:
    purpose = (
        f", for claim {paid['claim_id']}"
        if paid["claim_id"]
        else f", for {paid['statement']}"
        if paid["statement"]
        else ""
    )
    return account.discreet(f"Payment {paid['payment_id']} of {as_date(paid['payment_day'])}{purpose}")
