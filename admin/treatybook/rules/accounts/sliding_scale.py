"""Allowances on a sliding scale: those posted with the premiums are provisional until the loss ratio is known."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from treatybook.core.codes import PREMIUM_ITEMS, Item
from treatybook.core.money import round_cents
from treatybook.core.text import money
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.experience import Postings, postings
from treatybook.terms.profit import SlidingScale


def allowance_pct(terms: SlidingScale, loss_ratio_pct: Fraction) -> Fraction:
    points = [(Fraction(point.loss_ratio_pct), Fraction(point.allowance_pct)) for point in terms.points]
    for (low, most), (high, least) in pairwise(points):
        if loss_ratio_pct <= high:
            return most + (least - most) * max(loss_ratio_pct - low, Fraction(0)) / (high - low)
    return points[-1][1]


def sliding_allowances(account: Account, posted: Postings, key: int) -> Iterator[AccountLine]:
    """For each complete period. One with no premiums has no loss ratio, and its allowances stand."""
    terms = account.treaty.sliding_scale
    if terms is None:
        return
    provisional = posted.outgo(key, (Item.allowance, Item.flat_extra_allowance))
    by_month = (posted.income(key, PREMIUM_ITEMS), posted.claims(key), provisional)
    for period in account.ended(terms.period):
        premiums, claims, allowed = (period.total(amounts) for amounts in by_month)
        if premiums > 0:
            ratio = Fraction(100 * claims, premiums)
            percent = allowance_pct(terms, ratio)
            final = round_cents(premiums * percent / 100)
            note = (
                f"Loss ratio for {period.name}: claims {money(claims)} / premiums {money(premiums)} = {_shown(ratio)}. "
                f"Provisional allowances {money(allowed)} − final {money(final)} ({_shown(percent)} of premiums)."
            )
            yield AccountLine(key, period.last_day, "sliding_allowance", "", allowed - final, note)


def _shown(percent: Fraction) -> str:
    return f"{float(percent):.4f}".rstrip("0").rstrip(".") + "%"


def _add(position: AccountPosition, account: Account) -> None:
    posted = postings(account)
    position.lines += [line for key in account.share_keys for line in sliding_allowances(account, posted, key)]


TERM = Term("sliding_scale", _add)
