"""A reinsurer that has left a treaty has no unexpired risk, so its profit statement holds nothing back."""

from treatybook.core.corrections import Correction
from treatybook.rules.accounts.account import Account
from treatybook.rules.accounts.participation import cession_counts
from treatybook.rules.version import corrected
from treatybook.terms.treaty import Treaty


def may_leave(treaty: Treaty) -> bool:
    everyone = len(treaty.reinsurer_codes())
    return any(len(pool) < everyone for pool in treaty.pools())


@corrected(Correction.transferred_reserves)
def days_gone(account: Account, key: int) -> set[int]:
    """The last days of the profit periods so far on which it was out of the pool, with no cession in force."""
    terms = account.treaty.profit_commission
    if not (terms and may_leave(account.treaty)):
        return set()
    counts = account.measured(cession_counts)
    held = set(counts.day[(counts.share_key == key) & (counts.cessions > 0)].tolist())
    days = {min(period.last_day, account.context.last_day) for period in account.periods(terms)}
    return {day for day in days - held if key not in account.shares_on(day)}
