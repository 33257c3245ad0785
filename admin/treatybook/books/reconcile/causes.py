"""The likely cause of each difference: the first supposition under which our rules give their figure."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from treatybook.books.query.coverages import OfCoverage
from treatybook.books.reconcile.figures import KEY, Compared, Figures
from treatybook.books.reconcile.repricing import Slip, slips
from treatybook.core.codes import Cause, Reason
from treatybook.core.column_sets import Texts
from treatybook.core.columns import BLANK, Array, Columns, highest, locate, lowest, match, picked, summed, texts
from treatybook.core.dates import add_months
from treatybook.core.items import Family, Item
from treatybook.core.periods import LATEST, NEVER, as_date
from treatybook.core.problems import Refused
from treatybook.core.text import money, words
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio, portfolio
from treatybook.rules.history.context import CloseContext
from treatybook.rules.history.records import KnownAt, Records, TransactionVersions
from treatybook.rules.pricing.at_risk import with_at_risk
from treatybook.rules.pricing.charges import Billing
from treatybook.rules.pricing.events import Events, instalments
from treatybook.rules.pricing.lines import Lines, OwedLines
from treatybook.rules.pricing.position import position
from treatybook.rules.pricing.schedule import DueDates, Window
from treatybook.terms.clause import Due
from treatybook.terms.clauses.allowances import ALLOWANCE, PREMIUM_TAX
from treatybook.terms.clauses.premium import FLAT_EXTRA, PREMIUM, SUBSTANDARD
from treatybook.terms.programme import Programme

# Their rounding may differ from ours by this many cents on a policy.
_SLACK = 2
_ENDINGS = ("lapse", "surrender", "not_taken")
_LEFT_OUT = {
    ("waiver",): "the waiver of premium",
    ("accidental_death",): "the accidental death cover",
    ("life",): "its riders of life cover",
    ("waiver", "accidental_death"): "the waiver of premium and the accidental death cover",
    ("life", "waiver", "accidental_death"): "all its riders",
}
Words = str | Callable[[int], str]


class Differing(Compared, OfCoverage):
    """A policy on which the two sides differ."""

    policy_id: Texts
    cause: Texts  # the likely one, or empty until it is found
    detail: Texts  # a sentence on it


def _billed(book: Portfolio, block: CessionBlock, dates: DueDates) -> OwedLines:
    return OwedLines.stacked(Billing(book, block, Due.instalment, Events(dates)).lines() if len(dates) else ())


class Inquiry:
    """Into the differences on one batch of lives. `records` has every version up to `latest`, the newest."""

    def __init__(
        self, context: CloseContext, figures: Figures, rows: Differing, account_of: Array, records: Records, latest: int
    ) -> None:
        self.context, self.figures, self.rows, self.account_of = context, figures, rows, account_of
        self.noun = context.period.noun
        self.booked, self.later = records.seen_from(context.now), records.seen_from(KnownAt(LATEST, latest))
        self.book = portfolio(context.programme, self.booked)
        self.cause, self.detail = np.full((2, len(rows)), "", object)
        self.listed, self.billed = rows.their_rows > 0, rows.our_rows > 0
        self.at = locate(rows.policy_key, self.book.policies.policy_key)
        lines, merged = figures.lines, figures.merging.keys
        self.lines = lines if lines is None else lines.take(np.isin(merged(lines.policy_key), rows.policy_key))

    def run(self) -> Differing:
        rows, both = self.rows, self.listed & self.billed
        self.say(both & (abs(rows.ours - rows.theirs) <= _SLACK), "rounding", "")
        self.suppose(-rows.ours, "sign", "Their figure is ours with the other sign.", both)
        self.suppose(rows.ours * 2, "duplicate", "They have listed it twice.", both & (rows.their_rows > 1))
        if self.figures.other_lines is not None:
            self._items_put_in(self.figures.other_lines)
        if self.figures.measure != "ceded_amount":
            for slip, change in self._repriced():
                self.suppose(rows.ours + change, slip.cause, slip.detail, both)
        self._other_news()
        self._treaty_ended()
        self._riders_left_out()
        if self.lines is not None:
            self._other_lines(self.lines)
            self._claims(self.lines)
            self._unreported_lapses()
        self._missing()
        self._unknown_coverages()
        self.say(True, "unexplained", "")
        return rows.replace(cause=self.cause, detail=self.detail)

    def say(self, where: Array | bool, cause: str, detail: Words) -> None:
        found = np.flatnonzero((self.cause == "") & where)
        self.cause[found] = cause
        self.detail[found] = detail if isinstance(detail, str) else texts(map(detail, found.tolist()))

    def suppose(self, ours: Array, cause: str, detail: Words, where: Array | bool = True) -> None:
        # Some supposition or other would come within the slack of a small difference.
        slack = _SLACK * (abs(self.rows.ours - self.rows.theirs) >= 100)
        self.say((abs(ours - self.rows.theirs) <= slack) & (ours != self.rows.ours) & where, cause, detail)

    def _summed(self, policy_keys: Array, share_keys: Array, cents: Array) -> Array:
        """For each difference, the total of the cents that are on its policy and account."""
        keys = Columns(policy_key=self.figures.merging.keys(policy_keys), account=self.account_of[share_keys])
        at = match(keys, self.rows, *KEY)
        return summed(len(self.rows), at[at != BLANK], cents[at != BLANK])

    def _by_row(self, lines: Lines, cents: Array) -> Array:
        return self._summed(lines.policy_key, lines.share_key, cents)

    def _amounts(self, lines: Lines) -> Array:
        lines = lines.take(np.isin(lines.item, self.figures.items))
        return self._by_row(lines, lines.amount_cents)

    def _window(self, book: Portfolio, since: int) -> Window:
        """Back to the earliest line that the period posted on each policy, if that is earlier."""
        assert self.lines is not None
        at = locate(self.lines.policy_key, book.policies.policy_key)
        days = lowest(len(book.policies), at[at != BLANK], self.lines.effective_day[at != BLANK], since)
        return Window(days, self.context.last_day)

    def _in_force(self, book: Portfolio, slip: Slip | None = None) -> Array:
        total, day = np.zeros(len(self.rows), np.int64), self.context.last_day
        for block in book.blocks:
            spans = book.in_force(block, day)
            cents = spans.ceded_cents
            if self.figures.measure == "amount_at_risk":
                days = slip.days(book, spans.row, day) if slip else day
                cents = with_at_risk(book, slip.block(block) if slip else block, spans, days).at_risk_cents
            total += self._summed(book.policies.policy_key[spans.row], spans.share_key, cents)
        return total

    def _figure(self, book: Portfolio, since: int) -> Array:
        if self.lines is None:
            return self._in_force(book)
        return self._amounts(position(book, self._window(book, since)).lines)

    def _items_put_in(self, lines: Lines) -> None:
        """Those that their file's columns were not taken to hold, such as a waiver claim in a net."""
        lines = lines.take(np.isin(self.figures.merging.keys(lines.policy_key), self.rows.policy_key))
        known = self.context.programme.items
        items = list(map(known.numbered, np.unique(lines.item).tolist()))
        choices = {words(item.name): [item] for item in items}
        choices |= {family.label.lower(): [one for one in items if one.family is family] for family in Family}
        for what, chosen in (choices | {"other items": items}).items():
            are_chosen = np.isin(lines.item, list(map(known.number_of, chosen)))
            part = self._by_row(lines, lines.amount_cents * are_chosen)
            detail = f"Their figure is ours with the {what}, which this comparison leaves out."
            self.suppose(self.rows.ours + part, "item", detail, self.listed)

    def _riders_left_out(self) -> None:
        riders = self.figures.of_riders
        benefits = self.figures.merging.benefits(riders.policy_key)
        for left_out, what in _LEFT_OUT.items() if len(riders) else ():
            part = self._summed(riders.policy_key, riders.share_key, riders.cents * np.isin(benefits, left_out))
            self.suppose(self.rows.ours - part, "rider", f"They have left out {what}.", self.listed)

    def _unknown_coverages(self) -> None:
        keys, unknown = self.rows.policy_key, self.figures.merging.unknown
        self.say(
            np.isin(keys, list(unknown)) & (self.rows.their_rows > 1),
            "unknown_coverage",
            lambda row: f"They list a coverage {unknown[keys[row]]} that we lack, so the whole policy is compared.",
        )

    def _repriced(self) -> Iterator[tuple[Slip, Array]]:
        """How much each slip would add to our figure."""
        book, billed = self.book, []
        if self.lines is not None:
            window, lines = self._window(book, self.context.first_day), self.lines
            posted = lines.plus(day=lines.effective_day).take(lines.reason != Reason.reversal)
            key = ("policy_key", "share_key", "day")
            for block in book.blocks:
                due = instalments(book, block, window).dates
                keyed = due.plus(policy_key=book.policies.policy_key[due.row])
                billed.append((block, due.take(match(keyed, posted.last_of(*key), *key) != BLANK)))

        def figure(slip: Slip) -> Array:
            wrong, total = slip.particulars(book), np.zeros(len(self.rows), np.int64)
            if self.lines is None:
                return self._in_force(wrong, slip)
            for block, due in billed:
                moved = due.replace(day=slip.days(book, due.row, due.day))
                total += self._amounts(_billed(wrong, slip.block(block), moved))
            return total

        right = figure(Slip("", ""))
        for slip in slips(book):
            if ((self.cause == "") & self.listed & self.billed).any():
                yield slip, figure(slip) - right

    def _suppose_records(
        self,
        records: Records,
        cause: str,
        detail: Words,
        since: int | None = None,
        where: Array | bool = True,
        terms: Programme | None = None,
    ) -> None:
        if ((self.cause == "") & where).any():
            since = self.context.first_day if since is None else since
            # Later records may not fit the terms that the close had.
            with suppress(Refused):
                other = portfolio(terms or self.context.programme, records)
                change = self._figure(other, since) - self._figure(self.book, since)
                self.suppose(self.rows.ours + change, cause, detail, where)

    def _ending(self, row: int) -> str:
        policies, at = self.book.policies, self.at[row]
        if at == BLANK or policies.end_day[at] > self.context.last_day:
            return "They seem not to know that a policy on this life has ended."
        cause = words(Cause(policies.end_cause[at]).name)
        return f"Cover ended on {as_date(policies.end_day[at])} ({cause}), which they seem not to know."

    def _other_news(self) -> None:
        booked, moves = self.booked, self.booked.transactions

        def without(*types: str) -> Records:
            return replace(booked, transactions=moves.take(~np.isin(moves.type, types)))

        ongoing = replace(without(*_ENDINGS), claims=booked.claims.take(slice(0)))
        self._suppose_records(ongoing, "termination", self._ending)
        self._suppose_records(without("reinstatement"), "reinstatement", "They seem not to know of its reinstatement.")
        self._suppose_records(without("face_change"), "face_change", "They still have the original face amount.")
        if (moves.type == "disability").any():
            self._suppose_records(without("recovery"), "disability", "They seem not to know of the recovery.")
            self._suppose_records(without("disability"), "disability", "They seem not to know of the disability.")
        self._suppose_records(without("account_value"), "amount_at_risk", "They have not deducted the account value.")
        for since in (self.context.first_day, self.context.accounts_from):
            self._suppose_records(self.later, "timing", f"They have news that we booked in a later {self.noun}.", since)

    def _treaty_ended(self) -> None:
        programme = self.context.programme
        for treaty in programme.proportional:
            if treaty.end_day <= self.context.last_day:
                running = (
                    one.model_copy(update={"termination": None}) if one is treaty else one for one in programme.treaties
                )
                detail = (
                    f"Treaty {treaty.code} was terminated on {as_date(treaty.end_day)}, which they seem not to know."
                )
                self._suppose_records(
                    self.booked, "termination", detail, terms=replace(programme, treaties=tuple(running))
                )

    def _other_lines(self, lines: Lines) -> None:
        rows, cents, items = self.rows, lines.amount_cents, self.context.programme.items

        def are(*wanted: Item) -> Array:
            return np.isin(lines.item, [items.number_of(item) for item in wanted])

        earlier = self._by_row(lines, cents * (lines.effective_day < self.context.first_day))
        self.suppose(rows.ours - earlier, "timing", f"They lack our lines for late news of earlier {self.noun}s.")
        for item in map(items.numbered, np.unique(lines.item).tolist()):
            part = self._by_row(lines, cents * are(item))
            self.suppose(
                rows.ours - part,
                "item",
                f"They have left out the {item.label.lower() if item.due else words(item.name)}.",
                self.listed,
            )
        # The premium on their own amount at risk, with the allowances that go with it.
        rated = lines.take(are(PREMIUM, SUBSTANDARD, ALLOWANCE, PREMIUM_TAX))
        each = rated.sorted_by("effective_day").last_of("policy_key", "share_key")
        at_risk, varying = self._by_row(each, each.at_risk_cents), self._by_row(rated, rated.amount_cents)
        fixed = self._by_row(lines, cents * are(FLAT_EXTRA))
        base = self._by_row(lines, cents * are(PREMIUM, SUBSTANDARD, FLAT_EXTRA))
        tax = self._by_row(lines, cents * are(PREMIUM_TAX))
        varying = varying - tax * fixed / np.where(base == 0, 1, base)
        scaled = rows.ours + np.rint(varying * (rows.their_at_risk / np.maximum(at_risk, 1) - 1)).astype(np.int64)
        self.suppose(
            scaled,
            "amount_at_risk",
            lambda row: f"Their amount at risk is {money(rows.their_at_risk[row])} and ours {money(at_risk[row])}.",
            (rows.their_at_risk > 0) & (at_risk > 0),
        )

    def _claims(self, lines: Lines) -> None:
        theirs = self.rows.their_claims
        ours = self._by_row(lines, lines.amount_cents * np.isin(lines.item, self.figures.claim_items))
        self.suppose(
            self.rows.ours - ours + theirs,
            "claim",
            lambda row: f"Their claim is {money(-theirs[row])} and ours {money(-ours[row])}.",
        )

    def _unreported_lapses(self) -> None:
        """The refund that the difference would be tells the day, and a lapse on that day is then tried."""
        book, rows, size = self.book, self.rows, len(self.rows)
        window = Window(np.full(len(book.policies), self.context.first_day - 366), self.context.last_day)
        whole, begins, ends = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
        for block in book.blocks:
            due = instalments(book, block, window).dates
            due = due.take((due.reason == Reason.due) & (self.account_of[due.share_key] != BLANK))
            due = due.sorted_by("day").last_of("row", "share_key")
            instalment = self._amounts(_billed(book, block, due))
            whole += instalment
            began = picked(highest(len(book.policies), due.row, due.day, -NEVER), self.at, -NEVER)
            billed = (instalment != 0) & (began > -NEVER)
            begins[billed] = began[billed]
            ends[billed] = add_months(began[billed], 12 // block.treaty.premium.instalments)
        refund = (rows.ours - rows.theirs) / np.where(whole == 0, 1, whole)
        days = ends - np.rint(refund * (ends - begins)).astype(np.int64)
        possible = (self.cause == "") & self.listed & (whole != 0) & (begins < days) & (days <= self.context.last_day)
        tried = rows.only("policy_key").plus(effective_day=days).take(possible & (days < ends)).last_of("policy_key")
        moves = self.booked.transactions
        blanks = {name: "" if moves[name].dtype == object else BLANK for name in moves.names}
        lapses = TransactionVersions(**blanks | tried.arrays()).replace(type="lapse")
        day_of = picked(tried["effective_day"], locate(rows.policy_key, tried["policy_key"]), NEVER)
        self._suppose_records(
            replace(self.booked, transactions=TransactionVersions.stacked([moves, lapses])),
            "unreported_lapse",
            lambda row: f"Their figure is ours with a lapse on {as_date(day_of[row])}, of which we have no news.",
            int(window.since.min(initial=self.context.first_day)),
            possible & (day_of < NEVER),
        )

    def _missing(self) -> None:
        policies, context = self.book.policies, self.context
        issued, ended = (picked(policies[name], self.at, NEVER) for name in ("issue_day", "end_day"))
        self.say(self.at == BLANK, "timing", f"We had not booked this policy by the end of the {self.noun}.")
        self.say(~self.billed & (ended <= context.last_day), "termination", self._ending)
        new = ~self.listed & (issued >= context.first_day)
        self.say(new, "new_business", lambda row: f"Issued on {as_date(issued[row])}; they may not have it yet.")
        lapsed = ~self.listed & (ended > context.last_day)
        self.say(lapsed, "unreported_lapse", "In force with us. It may have ended without our being told.")
        self.say(
            ~self.listed, "termination", lambda row: f"Cover ended on {as_date(ended[row])}, with lines still due."
        )
        ceded, unbilled = np.zeros((2, len(self.rows)), np.int64)
        for block in self.book.blocks:
            spans = self.book.in_force(block, context.last_day)
            amounts = self._summed(policies.policy_key[spans.row], spans.share_key, spans.ceded_cents)
            ceded += amounts
            unbilled += amounts * (block.treaty.premium.mode == "none")
        is_waiver = self.rows.benefit == "waiver"
        self.say(~self.billed & is_waiver, "not_ceded", f"We billed nothing on this waiver in this {self.noun}.")
        self.say(~self.billed & (ceded == 0), "not_ceded", "We cede none of it on this account.")
        self.say(~self.billed & (ceded == unbilled), "no_premium", "The treaty bills no premiums on its cessions.")
        self.say(~self.billed, "timing", f"Nothing fell due on it with us in this {self.noun}.")
