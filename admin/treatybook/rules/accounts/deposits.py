"""Modified coinsurance and funds withheld: the company holds the reserves, and owes interest on them."""

from collections.abc import Iterator
from decimal import Decimal

from treatybook.core.money import round_cents
from treatybook.core.periods import Length, part_of_year
from treatybook.core.text import money
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.policy_reserves import by_month, policy_reserves
from treatybook.terms.base import fraction_of


def _reserves(account: Account, length: Length) -> Iterator[tuple[int, int, int, int, int]]:
    """For each reinsurer and ended period: the share key, the last day, the months that the accounts cover, and the
    opening and closing reserves.
    """
    for key in account.share_keys:
        reserves = by_month(account.measured(policy_reserves), key)
        for period in account.ended(length):
            months = account.calendar.months_of(period)
            yield key, period.last_day, months, reserves[period.last_month - months], reserves[period.last_month]


def _interest(opening: int, yearly_pct: Decimal, months: int) -> int:
    return round_cents(opening * fraction_of(yearly_pct) * months / 12)


def _part(months: int) -> str:
    return part_of_year(months).removeprefix("× 1 ")


def _add_modco(position: AccountPosition, account: Account) -> None:
    assert account.treaty.modco
    rate = account.treaty.modco.interest_pct
    for key, day, months, opening, closing in _reserves(account, account.treaty.modco.period):
        interest = _interest(opening, rate, months)
        note = (
            f"Opening reserve {money(opening)} + interest {money(interest)} ({money(opening)} × {rate}% "
            f"{_part(months)}) − closing reserve {money(closing)}."
        )
        position.lines.append(AccountLine(key, day, "modco_adjustment", "", opening + interest - closing, note))


def _add_funds_withheld(position: AccountPosition, account: Account) -> None:
    terms = account.treaty.funds_withheld
    assert terms
    for key, day, months, *reserves in _reserves(account, terms.period):
        opening, closing = (round_cents(reserve * fraction_of(terms.reserve_pct)) for reserve in reserves)
        moved = (
            f"Opening balance {money(opening)} − closing balance {money(closing)} "
            f"({terms.reserve_pct}% of reserves of {money(reserves[1])})."
        )
        earned = f"Opening balance {money(opening)} × {terms.interest_pct}% {_part(months)}."
        position.lines += [
            AccountLine(key, day, "funds_withheld", "", opening - closing, moved),
            AccountLine(
                key, day, "funds_withheld_interest", "", _interest(opening, terms.interest_pct, months), earned
            ),
        ]


MODCO = Term("modco", _add_modco, lambda _: [policy_reserves])
FUNDS_WITHHELD = Term("funds_withheld", _add_funds_withheld, lambda _: [policy_reserves])
