"""Allowances on a sliding scale: those posted with the premiums are provisional until the loss ratio is known."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from treatybook.core.items import Family
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas.figures import money
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.experience import Postings, postings
from treatybook.terms.base import fraction_of
from treatybook.terms.clauses.allowances import ALLOWANCE, FLAT_EXTRA_ALLOWANCE
from treatybook.terms.clauses.sliding_scale import CLAUSE, SLIDING_ALLOWANCE, SlidingScale


def _points_around(terms: SlidingScale, loss_ratio: Fraction) -> dict[str, Fraction]:
    pairs = list(pairwise(terms.points))
    low, high = next((pair for pair in pairs if loss_ratio <= fraction_of(pair[1].loss_ratio_pct)), pairs[-1])
    points = {
        "low": low.loss_ratio_pct,
        "high": high.loss_ratio_pct,
        "at_low": low.allowance_pct,
        "at_high": high.allowance_pct,
    }
    return {name: fraction_of(percent) for name, percent in points.items()}


def sliding_allowances(account: Account, posted: Postings, key: int) -> Iterator[tuple[TreatyPeriod, AccountLine]]:
    """For each period that is due. One with no premiums has no loss ratio, and its allowances stand."""
    scale = account.treaty.sliding_scale
    if scale is None:
        return
    by_month = {
        "premiums": posted.income(key, posted.items.numbers(Family.premiums)),
        "claims": posted.claims(key),
        "provisional": posted.outgo(key, map(posted.items.number_of, (ALLOWANCE, FLAT_EXTRA_ALLOWANCE))),
    }
    for period in filter(account.is_due, account.periods(scale)):
        if period.total(by_month["premiums"]) > 0:
            terms = account.terms_on(period.first_day).sliding_scale or scale
            given = {name: money(period.total(amounts)) for name, amounts in by_month.items()}
            working = CLAUSE.work(terms, given | _points_around(terms, CLAUSE.work(terms, given).value("loss_ratio")))
            name = SLIDING_ALLOWANCE.name
            note = f"For {period.name}. {working.sentences('loss_ratio', name)}"
            yield period, AccountLine(key, period.due_day, name, "", working.amount(name), note)


def _add(position: AccountPosition, account: Account) -> None:
    posted = postings(account)
    position.lines += [line for key in account.share_keys for _, line in sliding_allowances(account, posted, key)]


TERM = Term("sliding_scale", _add)
