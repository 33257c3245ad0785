"""What a close may go on without, because only a share that is administered outside lacks it and nothing reads it."""

from collections.abc import Iterable

import numpy as np

from treatybook.core.columns import Array, marked
from treatybook.rules.accounts.account import Hold
from treatybook.rules.pricing.charges import Billing
from treatybook.rules.pricing.position import Unpriced
from treatybook.terms.clause import Due
from treatybook.terms.outside import dues_read
from treatybook.terms.programme import Programme


def _dues_read(programme: Programme, code: str) -> set[Due]:
    if ("dues read", code) not in programme.memo:
        treaty = programme.treaty(code)
        assert treaty
        programme.memo["dues read", code] = dues_read(treaty, programme.treaties)
    dues: set[Due] = programme.memo["dues read", code]
    return dues


def needed_on_cessions(programme: Programme, lacking: Unpriced, billings: Iterable[Billing]) -> Unpriced:
    if not (programme.outside_keys and len(lacking)):
        return lacking
    read = np.zeros(len(lacking), bool)
    for billed in billings:
        if billed.missing is not None and billed.due in _dues_read(programme, billed.block.treaty.code):
            dates = billed.dates.take(~billed.is_priced)
            keys = billed.portfolio.policies.policy_key[dates.row]
            read |= np.isin(lacking.policy_key, keys) & np.isin(lacking.share_key, dates.share_key)
    return _needed(programme, lacking, read)


def needed_on_account(programme: Programme, lacking: Unpriced) -> Unpriced:
    """What a stop loss or catastrophe cover lacks is listed under one reinsurer, but all of them lack it."""
    if not (programme.outside_keys and len(lacking)):
        return lacking
    codes = [
        treaty.code
        for treaty in programme.treaties
        if Due.period in _dues_read(programme, treaty.code) or (treaty.has_accounts and not treaty.is_proportional)
    ]
    keys = [key for key, share in programme.shares.items() if share.treaty in codes]
    return _needed(programme, lacking, np.isin(lacking.share_key, keys))


def _needed(programme: Programme, lacking: Unpriced, read: Array) -> Unpriced:
    """A pool's cessions on one policy are held together, so that a worksheet never reads a part of the pool."""
    codes = [treaty.code for treaty in programme.treaties]
    place = np.zeros(max(programme.shares) + 1, np.int64)
    for key, share in programme.shares.items():
        place[key] = codes.index(share.treaty) if share.treaty in codes else 0
    pools, pool = np.unique(lacking.policy_key * len(codes) + place[lacking.share_key], return_inverse=True)
    needed = read | ~np.isin(lacking.share_key, programme.outside_keys)
    return lacking.take(marked(len(pools), pool[needed])[pool])


def needed_holds(programme: Programme, holds: Iterable[Hold]) -> list[Hold]:
    with_accounts = {treaty.code for treaty in programme.treaties if treaty.has_accounts}
    return [
        hold
        for hold in holds
        if hold.treaty in with_accounts or hold.worksheet or Due.period in _dues_read(programme, hold.treaty)
    ]
