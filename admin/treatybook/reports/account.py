"""One reinsurer's account under one treaty, for a closed period. Everything here is that reinsurer's alone."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from treatybook.books.query.listing_rows import ExhibitRows
from treatybook.books.query.listings import ClosedPeriod
from treatybook.core.dates import months_of
from treatybook.core.items import Item, Items
from treatybook.core.periods import NEVER, Period, as_date
from treatybook.core.text import as_label
from treatybook.reports.tied import ShortListings, TiedPeriod
from treatybook.reports.worksheet_share import SharedWorksheet
from treatybook.rules.accounts.settlement import statement_calendar
from treatybook.rules.closed import OfClose, TreatyLines
from treatybook.terms.catalogue import BUILT_IN_ITEMS
from treatybook.terms.programme import Handover, Share
from treatybook.terms.succession import through_successions
from treatybook.terms.treaty import Treaty

Stored = TypeVar("Stored", bound=OfClose)


class Posting(NamedTuple):
    """A total of ledger lines. `year` is "first_year", "renewal", or empty for the account as a whole."""

    item: Item
    year: str
    effective_month: int
    cents: int
    benefit: str = ""  # empty for the account as a whole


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
        return self.closed.programme.terms_of(self.share.treaty)

    @property
    def items(self) -> Items:
        return self.closed.programme.items_of(self.share.treaty)

    def label(self, item: Item) -> str:
        """As this reinsurer may see it. The labels of charges and of worksheets' lines are free text."""
        return item.label if item.name in BUILT_IN_ITEMS else self.discreet(item.label)

    @cached_property
    def worksheets(self) -> list[SharedWorksheet]:
        own = (sheet for sheet in self.closed.stated_worksheets if sheet.treaty.code == self.share.treaty)
        return [SharedWorksheet(sheet, self.share.reinsurer) for sheet in own]

    @cached_property
    def holds(self) -> list[str]:
        """Why terms were left as they were last posted. That is nothing to a reinsurer that has yet to join."""
        if not self.treaty or self.share.reinsurer not in self._pools_so_far(self.treaty):
            return []
        rows = self.closed.holds
        return list(rows.message[rows.share_key == self.share_key])

    def _pools_so_far(self, treaty: Treaty) -> set[str]:
        ends = as_date(self.closed.period.last_day)
        pools = [treaty.reinsurers, *(one.reinsurers or () for one in treaty.amendments if one.effective <= ends)]
        return {one.code for pool in pools for one in pool}

    @property
    def termination_day(self) -> int | None:
        """If the treaty's cover ended with this period, or earlier."""
        day = self.treaty.end_day if self.treaty else NEVER
        return day if day <= self.closed.period.last_day + 1 else None

    @property
    def sums_statements(self) -> bool:
        """Whether the period is a quarter whose months each had a statement of their own."""
        period = self.closed.period
        return statement_calendar(self.closed.programme, self.share_key).period_of(period.last_month) < period

    @property
    def has_cessions(self) -> bool:
        return bool(len(self.listings.exhibit))

    @property
    def company_name(self) -> str:
        return self.closed.programme.company.name

    @property
    def reinsurer_name(self) -> str:
        return self.closed.programme.reinsurer_name(self.share)

    def name_of(self, share_key: int) -> str:
        return self.closed.programme.reinsurer_name(self.closed.programme.shares[share_key])

    @property
    def successions(self) -> list[Handover]:
        """Those that its share has been through."""
        programme = self.closed.programme
        return [
            one for one in programme.handovers if programme.holder(one.successor) == programme.holder(self.share_key)
        ]

    @property
    def is_stated(self) -> bool:
        """An account that has ended has no more statements, though the journal still has its cash."""
        return self.share_key not in self.closed.programme.ended_keys or bool(len(self.listings.accounts))

    @property
    def currency(self) -> str:
        return self.closed.programme.company.header.currency

    @cached_property
    def listings(self) -> ShortListings:
        """This account's rows of the short listings."""
        return ShortListings._make(rows.take(rows.share_key == self.share_key) for rows in self.tied.listings)

    def stored(self, kind: type[Stored], period: Period | None = None) -> Stored:
        """This account's rows of one of the close's smaller tables. An earlier period's may be its predecessor's."""
        rows = self.closed.stored(kind, period)
        rows = self.closed.programme.inherited(rows) if period else rows
        return rows.take(rows.share_key == self.share_key)

    @cached_property
    def postings(self) -> list[Posting]:
        items, totals = self.items, self.closed.by_benefit
        postings = [
            Posting(
                items.numbered(row["item"]),
                "first_year" if row["first_year"] else "renewal",
                row["effective_month"],
                row["amount_cents"],
                row["benefit"],
            )
            for row in totals.take(totals.share_key == self.share_key).rows()
        ]
        lines = self.stored(TreatyLines)
        for row in lines.plus(dated=months_of(lines.effective_day)).rows():
            postings.append(Posting(items.named(row["item"]), "", row["dated"], row["amount_cents"]))
        return sorted(postings, key=lambda posting: (items.place(posting.item.name), posting.year))

    @cached_property
    def accidents(self) -> ExhibitRows | None:
        """Row for row with its exhibit, the part that is accidental death; None if there is none."""
        rows = self.closed.accident_exhibit
        rows = rows.take(rows.share_key == self.share_key)
        return rows if rows.count.any() or rows.amount_cents.any() else None

    @property
    def net(self) -> int:
        return sum(posting.cents for posting in self.postings)

    @cached_property
    def accruals(self) -> Counter[str]:
        """What the reinsurer may come to owe, or has been paid for and not yet given, at the period's end."""
        periods = self.listings.profit_commission
        refunds = int(periods.refund_cents[periods.status == "provisional"].sum())
        return Counter(
            unearned_premium=self.tied.totals.inforce.of(self.share_key, "unearned")[1],
            outstanding_claims=int(self.listings.claims.outstanding_cents.sum()),
            provisional_profit_commission=refunds + sum(sheet.provisional_refunds for sheet in self.worksheets),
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
        pattern, kept = self._parties
        return pattern.sub(lambda found: kept.get(found[0], "another reinsurer"), note)

    @cached_property
    def _parties(self) -> tuple[re.Pattern[str], dict[str, str]]:
        """What matches any party, longest first, and what to print for the matches that are not just another's."""
        programme, own = self.closed.programme, {*self.share, self.reinsurer_name, self.company_name}
        line = {key for one in self.successions for key in (one.predecessor, one.successor)}
        codes_held = {self.share.reinsurer, *(programme.shares[key].reinsurer for key in line)}
        treaties = (one for treaty in programme.loaded.values() for one in through_successions(treaty))
        others = [one for treaty in treaties for pool in treaty.pools() for one in pool if one.code not in codes_held]
        patterns = {one.name: f"(?i:{re.escape(one.name)})" for one in others if one.name}
        # A code such as "A" or "100" can't be told from a word or a figure.
        codes = {one.code for one in others if sum(map(str.isalpha, one.code)) > 1}
        kept = self._disguised_names({*patterns, *codes} - own) | {text: text for text in own}
        patterns |= {text: re.escape(text) for text in codes | kept.keys()}
        either = "|".join(patterns[text] for text in sorted(patterns, key=lambda text: (-len(text), text)))
        return re.compile(rf"(?<!\w)(?:{either})(?!\w)"), kept

    def _disguised_names(self, others: set[str]) -> dict[str, str]:
        """For each name of the user's that holds another party's, such as a line harbor_fee, one that does not."""
        treaty = self.treaty
        slugs = {"_".join(re.findall(r"\w+", text.lower())) for text in others} - {""}
        if not treaty or not slugs:
            return {}
        either = "|".join(sorted(slugs, key=lambda slug: (-len(slug), slug)))
        names = [*treaty.figures, *(line.name for sheet in treaty.worksheets for line in sheet.lines)]
        names += [item.name for item in self.items if item.name not in BUILT_IN_ITEMS]
        names += self.closed.programme.company.fields
        disguised: dict[str, str] = {}
        for name in dict.fromkeys(names):
            if (new := re.sub(rf"(?<![^\W_])(?:{either})(?![^\W_])", "another_reinsurer", name)) != name:
                while new in disguised.values():
                    new += "_"
                disguised[name] = new
        return disguised | {as_label(name): as_label(new).rstrip() for name, new in disguised.items()}


def accounts_of(tied: TiedPeriod) -> list[Account]:
    return [Account(tied, share_key) for share_key in tied.share_keys]
