"""One reinsurer's account under one treaty, for a closed period. Everything here is that reinsurer's alone."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from treatybook.books.query.listings import ClosedPeriod
from treatybook.core.dates import months_of
from treatybook.core.items import Item
from treatybook.core.periods import Period, as_date
from treatybook.reports.tied import ShortListings, TiedPeriod
from treatybook.rules.closed import OfClose, StatementLines, TreatyLines
from treatybook.terms.programme import Share
from treatybook.terms.treaty import Treaty

Stored = TypeVar("Stored", bound=OfClose)


class Posting(NamedTuple):
    """A total of ledger lines. `year` is "first_year", "renewal", or empty for the account as a whole."""

    item: Item
    year: str
    effective_month: int
    cents: int


@dataclass(frozen=True, eq=False)
class Account:
    tied: TiedPeriod
    share_key: int

    @property
    def closed(self) -> ClosedPeriod:
        return self.tied.closed

    @property
    def share(self) -> Share:
        return self.closed.programme.shares[self.share_key]

    @property
    def treaty(self) -> Treaty | None:
        return self.closed.programme.treaty(self.share.treaty)

    @property
    def has_cessions(self) -> bool:
        return bool(len(self.listings.exhibit))

    @property
    def company_name(self) -> str:
        return self.closed.programme.company.name

    @property
    def reinsurer_name(self) -> str:
        names = self.treaty.reinsurer_names() if self.treaty else {}
        return names.get(self.share.reinsurer, self.share.reinsurer)

    @property
    def currency(self) -> str:
        return self.closed.programme.company.header.currency

    @cached_property
    def listings(self) -> ShortListings:
        """This account's rows of the short listings."""
        return ShortListings._make(rows.take(rows.share_key == self.share_key) for rows in self.tied.listings)

    def stored(self, kind: type[Stored], period: Period | None = None) -> Stored:
        """This account's rows of one of the close's smaller tables."""
        rows = self.closed.stored(kind, period)
        return rows.take(rows.share_key == self.share_key)

    @cached_property
    def postings(self) -> list[Posting]:
        items = self.closed.programme.items
        postings = [
            Posting(
                items.numbered(row["item"]),
                "first_year" if row["first_year"] else "renewal",
                row["effective_month"],
                row["amount_cents"],
            )
            for row in self.stored(StatementLines).rows()
        ]
        lines = self.stored(TreatyLines)
        for row in lines.plus(dated=months_of(lines.effective_day)).rows():
            postings.append(Posting(items.named(row["item"]), "", row["dated"], row["amount_cents"]))
        return sorted(postings, key=lambda posting: (items.place(posting.item.name), posting.year))

    @property
    def net(self) -> int:
        return sum(posting.cents for posting in self.postings)

    @cached_property
    def accruals(self) -> Counter[str]:
        """What the reinsurer may come to owe, or has been paid for and not yet given, at the period's end."""
        periods = self.listings.profit_commission
        return Counter(
            unearned_premium=self.tied.totals.inforce.of(self.share_key, "unearned")[1],
            outstanding_claims=int(self.listings.claims.outstanding_cents.sum()),
            provisional_profit_commission=int(periods.refund_cents[periods.status == "provisional"].sum()),
        )

    @property
    def without_unearned(self) -> int:
        """How many cessions in force are held or lack a rate, and so add nothing to the unearned premium."""
        return self.tied.totals.inforce.of(self.share_key, "unearned")[0]

    @property
    def share_pct(self) -> str | None:
        """Of the business that the treaty takes at the period's end."""
        pool = self.treaty.on(as_date(self.closed.company_period.context.last_day)).reinsurers if self.treaty else ()
        return next((f"{one.share_pct.normalize():f}%" for one in pool if one.code == self.share.reinsurer), None)

    def discreet(self, note: str) -> str:
        """Free text, such as the reason for an adjustment, without the name or code of any other reinsurer."""
        if not note:
            return note
        pattern, own = self._parties
        return pattern.sub(lambda found: found[0] if found[0] in own else "another reinsurer", note)

    @cached_property
    def _parties(self) -> tuple[re.Pattern[str], set[str]]:
        """What matches any party, longest first, and those of the matches that are this account's own."""
        programme, own = self.closed.programme, {*self.share, self.reinsurer_name, self.company_name}
        pools = [edition.reinsurers for treaty in programme.treaties for edition in treaty.editions()]
        others = [one for pool in pools for one in pool if one.code != self.share.reinsurer]
        patterns = {one.name: f"(?i:{re.escape(one.name)})" for one in others if one.name}
        # A code such as "A" or "100" can't be told from a word or a figure.
        codes = {one.code for one in others if sum(map(str.isalpha, one.code)) > 1}
        patterns |= {text: re.escape(text) for text in codes | own}
        either = "|".join(patterns[text] for text in sorted(patterns, key=lambda text: (-len(text), text)))
        return re.compile(rf"(?<!\w)(?:{either})(?!\w)"), own


def accounts_of(tied: TiedPeriod) -> list[Account]:
    return [Account(tied, share_key) for share_key in tied.share_keys]
