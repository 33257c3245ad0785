"""Charges that fall due on each reinsurer's account at the end of each period, such as a modco adjustment."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from treatybook.core.items import Family
from treatybook.core.problems import Refused
from treatybook.formulas.figures import money
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.experience import postings
from treatybook.rules.accounts.measures import Measure
from treatybook.rules.accounts.policy_reserves import by_month, policy_reserves
from treatybook.terms.catalogue import CLAUSES
from treatybook.terms.clause import Clause
from treatybook.terms.treaty import Treaty


def _add(clause: Clause, position: AccountPosition, account: Account) -> None:
    terms, posted = clause.terms_in(account.treaty), postings(account)
    for key in account.share_keys:
        reserves = by_month(account.measured(policy_reserves), key) if clause.reads_reserves else Counter()
        flows = {
            "premiums": posted.income(key, posted.items.numbers(Family.premiums)),
            "allowances": posted.outgo(key, posted.items.numbers(Family.allowances)),
            "claims": posted.claims(key),
        }
        for period in account.ended(clause.period_in(account.treaty)):
            months = account.calendar.months_of(period)
            given = {
                "months": months,
                "opening_reserve": money(reserves[period.last_month - months]),
                "closing_reserve": money(reserves[period.last_month]),
                **{name: money(period.total(amounts)) for name, amounts in flows.items()},
            }
            working = clause.work(terms, given)
            for name in (charge.item.name for charge in clause.charges_in(account.treaty)):
                if missing := working.missing(name):
                    raise Refused(
                        f"Treaty {account.treaty.code} cannot work out {name} for {period}: {missing}",
                        "Correct its terms, and load it with --amend.",
                    )
                note = partial(working.sentences, name)
                position.lines.append(AccountLine(key, period.last_day, name, "", working.amount(name), note))


def _measures(clause: Clause, _: Treaty) -> list[Measure]:
    return [policy_reserves] if clause.reads_reserves else []


def terms() -> Iterator[Term]:
    for clause in CLAUSES:
        if clause.section and clause.charges and not clause.is_on_cessions:
            yield Term(clause.section, partial(_add, clause), partial(_measures, clause))
