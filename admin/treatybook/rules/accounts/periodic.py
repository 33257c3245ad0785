"""Charges that fall due on each reinsurer's account at the end of each period, such as a modco adjustment."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

from treatybook.core.items import Family
from treatybook.core.treaty_periods import TreatyPeriod, treaty_periods
from treatybook.formulas.figures import money
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term, amount_of
from treatybook.rules.accounts.experience import postings
from treatybook.rules.accounts.measures import Measure
from treatybook.rules.accounts.moved_reserves import MovedReserves, moved_in, moved_reserves
from treatybook.rules.accounts.policy_reserves import by_day, policy_reserves
from treatybook.terms.catalogue import CLAUSES
from treatybook.terms.clause import Clause, KeyFigure
from treatybook.terms.reported import ReportedRate
from treatybook.terms.treaty import Treaty


def _add(clause: Clause, position: AccountPosition, account: Account) -> None:
    with position.holding(account, str(clause.section), clause.all_items):
        position.lines += _lines(clause, account)


def _lines(clause: Clause, account: Account) -> Iterator[AccountLine]:
    """A termination leaves no closing reserve, so the last period gives back what was held."""
    treaty, start, posted = account.treaty, account.calendar.first_day, postings(account)
    begun = treaty_periods(clause.period_in(treaty), start, account.context.last_day, end=treaty.end_day)
    periods = [(period.since(start), account.terms_on(period.first_day)) for period in begun if account.is_due(period)]
    for key in account.share_keys:
        reserves = by_day(account.measured(policy_reserves), key) if clause.reads_reserves else Counter()
        moved = account.measured(moved_reserves) if clause.reads_reserves else MovedReserves.none()
        flows = {
            "premiums": posted.income(key, posted.items.numbers(Family.premiums)),
            "allowances": posted.outgo(key, posted.items.numbers(Family.allowances)),
            "claims": posted.claims(key),
        }
        for period, edition in periods:
            taken_on, given_up, for_days_left = moved_in(moved.take(moved.share_key == key), period, start)
            given = {
                "months": period.months,
                "opening_reserve": money(reserves[period.first_day - 1]),
                "closing_reserve": money(0 if period.is_last else reserves[period.last_day]),
                "taken_on": money(taken_on),
                "given_up": money(given_up),
                "moved_for_days_left": money(for_days_left),
                "pays_for_reserves": treaty.pays_for_reserves,
                **{name: money(period.total(amounts)) for name, amounts in flows.items()},
                **dict(_keys(clause, account, edition, period)),
            }
            working = clause.work(clause.terms_in(edition), given)
            for name in (charge.item.name for charge in clause.charges_in(edition)):
                amount, note = amount_of(working, name, period), partial(working.sentences, name)
                yield AccountLine(key, period.last_day, name, "", amount, note)


def _keys(clause: Clause, account: Account, edition: Treaty, period: TreatyPeriod) -> Iterator[tuple[str, Any]]:
    """Those that are not simply read from the period's own terms."""
    for figure in clause.figures:
        if isinstance(figure, KeyFigure):
            if isinstance(rate := getattr(clause.terms_in(edition), figure.key), ReportedRate):
                yield figure.name, account.figures.interest(rate, period)
            elif figure.brought_forward:
                yield figure.name, figure.value_in(clause.terms_in(account.terms_on(period.first_day - 1)))


def _measures(clause: Clause, _: Treaty) -> list[Measure]:
    return [policy_reserves, moved_reserves] if clause.reads_reserves else []


def terms() -> Iterator[Term]:
    for clause in CLAUSES:
        if clause.section and clause.charges and not clause.is_on_cessions:
            yield Term(clause.section, partial(_add, clause), partial(_measures, clause))
