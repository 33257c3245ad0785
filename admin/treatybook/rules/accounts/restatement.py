"""Interest on a change to what one of a term's periods had posted."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from treatybook.core.items import Item
from treatybook.core.periods import Calendar, Period, as_date
from treatybook.core.treaty_periods import TreatyPeriod, treaty_periods
from treatybook.formulas.figures import money
from treatybook.rules.accounts.account import Account, AccountLine, amount_of
from treatybook.terms.clauses.settlement import RESTATEMENT_FIGURES
from treatybook.terms.reported import ReportedRate


@dataclass(frozen=True)
class Restatements:
    """Of one term, whose lines are of the items named in `restated`. Its interest is posted as `item`."""

    account: Account
    calendar: Calendar  # of the periods whose net changes bear interest, each up to its own end
    restated: Collection[str]
    item: Item

    @cached_property
    def _posted(self) -> dict[tuple[int, int, str], Counter[Period]]:
        lines, posted = self.account.totals.treaty_lines, defaultdict[tuple[int, int, str], Counter[Period]](Counter)
        lines = lines.take(np.isin(lines.share_key, self.account.share_keys) & np.isin(lines.item, list(self.restated)))
        for row in lines.totals(("share_key", "effective_day", "reference", "month"), ["amount_cents"]).rows():
            key = row["share_key"], row["effective_day"], row["reference"]
            posted[key][self.calendar.period_of(row["month"])] += row["amount_cents"]
        return posted

    def interest(
        self, rate: Decimal | ReportedRate, period: TreatyPeriod, owed: AccountLine, what: str, reference: str
    ) -> Iterator[AccountLine]:
        """Simple interest on each net change, from the month that settles the period to the period that posts it.

        `owed` is all that one share now owes for the period. If that is first posted late, the whole of it is a change.
        """
        if not rate:
            return
        account = self.account
        changes = Counter(self._posted[owed.share_key, owed.effective_day, owed.reference])
        changes[self.calendar.period_of(account.period.last_month)] += owed.amount_cents - changes.total()
        settled = Period.on(as_date(account.treaty.settled_on(period)), "month")
        for posted_in, change in changes.items():
            if change and posted_in.ends_by(account.period) and posted_in.first_day > settled.last_day:
                months = list(treaty_periods("month", settled.last_day + 1, posted_in.last_day))
                yearly = account.figures.interest(rate, *([period] if account.figures.is_fixed(rate) else months))
                working = RESTATEMENT_FIGURES.work({"change": money(change), "months": len(months), "rate": yearly})
                interest = amount_of(working, "interest", f"the restatement of {period}")
                note = f"{what}, restated in {posted_in.name}. {working.sentences('interest')}"
                yield AccountLine(owed.share_key, posted_in.last_day, self.item.name, reference, interest, note)
