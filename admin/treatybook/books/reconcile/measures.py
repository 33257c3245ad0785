"""What a file's columns measure, and which of our figures each is held to."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treatybook.books.query.rows import EMPTY
from treatybook.books.reconcile.figures import KEY, OWN_SUM, Compared, Figures, Ours
from treatybook.books.reconcile.sides import Sides
from treatybook.core.columns import Array, Columns, highest, match, summed
from treatybook.core.items import Family
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.records.listings import CLAIM_COLUMNS, RIDER_COLUMNS
from treatybook.rules.closed import TreatyLines
from treatybook.rules.pricing.lines import Lines
from treatybook.terms.catalogue import on_cessions
from treatybook.terms.clauses.allowances import ALLOWANCE
from treatybook.terms.clauses.premium import PREMIUM
from treatybook.terms.clauses.waiver import WAIVER_CLAIM

_NOT_ITEMS = ("amount", "amount_at_risk", *RIDER_COLUMNS, *CLAIM_COLUMNS)  # even if a charge has the name
_NETTED = (Family.premiums, Family.allowances)
_CATCH_ALL = {PREMIUM.name, ALLOWANCE.name}  # each holds the items of its family that have no column
_DEATH_CLAIMS = "death claims"
_BENEFITS = {_DEATH_CLAIMS: tuple(CLAIM_COLUMNS), "waiver claims": (WAIVER_CLAIM.name,)}


class _Part(NamedTuple):
    """One or more of their columns, with our sign."""

    measure: str
    cents: Array
    items: tuple[int, ...]
    is_summand: bool = True  # false if another part holds it, or their net is before it


class Measures:
    def __init__(self, sides: Sides) -> None:
        self.sides, self.closed, self.theirs = sides, sides.closed, sides.theirs
        self.rows, self.notes = sides.rows, sides.notes

    def figures(self) -> Iterator[Figures]:
        if self.theirs.kind != "inforce":
            yield self._premiums()
            return
        measures = [name for name in ("ceded_amount", "amount_at_risk") if name in self.rows]
        names = ("policy_key", "share_key", *(f"{name}_cents" for name in measures))
        ours = Columns.stack(part.only(*names) for part in self.closed.inforce())
        for name in measures:
            cents = ours[f"{name}_cents"]
            theirs = np.sum([self.rows[name], *self._of_riders("inforce")], axis=0)
            yield self.sides.beside(name, theirs, Ours.of(ours, cents=np.where(cents == EMPTY, 0, cents)))

    def _of_riders(self, total: str) -> list[Array]:
        """Their further columns that add to a total."""
        return [
            self.rows[name] for name, (adds_to, _) in RIDER_COLUMNS.items() if adds_to == total and name in self.rows
        ]

    def _premiums(self) -> Figures:
        closed = self.closed
        lines = Lines.stacked(part.take(self.sides.are_compared(part.share_key)) for part in closed.lines())
        parts = [] if "item" in self.rows else list(self._parts(lines))
        cents, families = self._by_item() if "item" in self.rows else self._by_column(parts)
        items = tuple(closed.programme.items.numbers(*families))
        words = [family.label.lower() for family in families]
        claims, claim_items = np.zeros(len(self.rows), np.int64), tuple[int, ...]()
        for what, names in _BENEFITS.items():
            if columns := [self.rows[name] for name in names if name in self.rows]:
                numbers = self._numbers(names)
                part, is_held = self._benefits(cents, np.sum(columns, axis=0), lines, items, numbers, what)
                cents = cents if is_held else cents + part
                parts.append(_Part("claims" if what == _DEATH_CLAIMS else WAIVER_CLAIM.name, part, numbers, is_held))
                self._name_summed(names)
                items, words = items + numbers, [*words, what]
                if what == _DEATH_CLAIMS:
                    claims, claim_items = part, numbers
        are_compared = np.isin(lines.item, items)
        lines, others = lines.take(are_compared), lines.take(~are_compared)
        ours = [Ours.of(lines, cents=lines.amount_cents)]
        whole = closed.stored(TreatyLines)
        whole = whole.take(self.sides.are_compared(whole.share_key))
        if "item" in self.rows and (self.rows["policy_id"] == "").any():
            keys = np.array([self.sides.on_account_key(item) for item in whole.item], np.int64)
            ours.append(Ours.of(whole, policy_key=keys, cents=whole.amount_cents))
            words.append("lines on the account as a whole")
        elif left := self._of_worksheets(whole):
            remedy = "To compare them, give rows with an item, an amount and no policy."
            self.notes.append(f"Not compared: the worksheet lines {', '.join(left)}. {remedy}")
        self.notes.append(f"Compared for {closed.programme.company.code}: {', '.join(words)}.")
        if np.isin(others.item, self._numbers(CLAIM_COLUMNS)).any() and not self.sides.claims_apart:
            self.notes.append(
                f"Not compared: our death claims, since {self.theirs.label} has no column or item for them."
            )
        figures = self.sides.beside("claims" if self.theirs.kind == "claims" else "amount", cents, Ours.stacked(ours))
        rows = figures.rows.replace(their_at_risk=self._their_at_risk(figures.rows))
        if claim_items:
            rows = rows.replace(their_claims=summed(len(rows), match(self.rows, rows, *KEY), claims))
        self._name_unused({"amount_at_risk"}, "this is not read as an in-force listing")
        figures = replace(figures, rows=rows, items=items, lines=lines, other_lines=others, claim_items=claim_items)
        apart = tuple(self._by_itself(part, lines) for part in parts if part.items != items)
        return replace(figures, parts=apart, own_sum=self._own_sum(parts, lines))

    def _by_itself(self, part: _Part, lines: Lines) -> Figures:
        lines = lines.take(np.isin(lines.item, part.items))
        figures = self.sides.beside(part.measure, part.cents, Ours.of(lines, cents=lines.amount_cents))
        if part.measure == "claims":
            figures = replace(figures, rows=figures.rows.replace(their_claims=figures.rows.theirs))
        return replace(figures, items=part.items, lines=lines, claim_items=part.items * (part.measure == "claims"))

    def _own_sum(self, parts: list[_Part], lines: Lines) -> Figures | None:
        """None if the file lacks a column that the sum would need."""
        given = {part.measure for part in parts}
        has_allowances = np.isin(lines.item, self.closed.programme.items.numbers(Family.allowances)).any()
        if "net" not in self.rows or "premiums" not in given or (has_allowances and "allowances" not in given):
            return None
        total = np.sum([part.cents for part in parts if part.is_summand], axis=0)
        rows = Compared.of(
            self.rows, theirs=self.rows["net"], ours=total, their_rows=1, our_rows=1, their_at_risk=0, their_claims=0
        )
        return Figures(OWN_SUM, rows.totals(KEY, ("theirs", "ours")), self.sides.merging, Ours.none())

    def _numbers(self, names: Collection[str]) -> tuple[int, ...]:
        """An item has none if no treaty of the company could ever post it."""
        return tuple(one.number for one in self.closed.programme.items if one.name in names and one.number is not None)

    def _benefits(
        self, cents: Array, benefits: Array, lines: Lines, compared: Sequence[int], items: Sequence[int], what: str
    ) -> tuple[Array, bool]:
        """Their benefits with our sign, and whether `cents` is a net that holds them.

        Both are judged on the policies that have one in their file.
        """
        keys = self.rows["policy_key"]
        claimed = keys[benefits != 0]
        lines = lines.take(np.isin(self.sides.merging.keys(lines.policy_key), claimed))
        benefits = benefits * self._sign(benefits, lines, items, what)
        if "net" in self.rows and len(claimed):
            apart = cents[np.isin(keys, claimed)].sum() - lines.amount_cents[np.isin(lines.item, compared)].sum()
            is_after = abs(apart - benefits.sum()) < abs(apart)
            self.notes.append(f"Their net was taken to be {'after' if is_after else 'before'} their {what}.")
            return benefits, bool(is_after)
        return benefits, False

    def _sign(self, cents: Array, lines: Lines, items: Sequence[int], what: str) -> int:
        """Firms write a deduction with either sign. Ours for the period says which way the file's total must point."""
        way = 1 if lines.amount_cents[np.isin(lines.item, items)].sum() > 0 else -1
        if cents.sum() * way >= 0:
            return 1
        self.notes.append(f"Their {what} were taken as deductions from the premium.")
        return -1

    def _of_worksheets(self, lines: TreatyLines) -> list[str]:
        return sorted({item for item in lines.item.tolist() if item not in self.closed.programme.items})

    def _their_at_risk(self, rows: Compared) -> Array | int:
        if "amount_at_risk" not in self.rows:
            return 0
        return highest(len(rows), match(self.rows, rows, *KEY), self.rows["amount_at_risk"], 0)

    def _by_item(self) -> tuple[Array, list[Family]]:
        """A file that has any item of a family is held to the whole family."""
        rows, ours, words = self.rows, on_cessions(self.closed.programme.items), self.sides.items
        remedy = "Their codes can be mapped under [layout.bordereau.codes.item]."
        if unknown := sorted(word for word, item in words.items() if item is None):
            places = {word: int(rows["source_row"][rows["item"] == word][0]) for word in unknown[:20]}
            raise Refused(
                Problem(
                    "is not an item",
                    f"{suggestion(word, [item.name for item in ours])} {remedy}",
                    self.theirs.label,
                    row,
                    "item",
                    word,
                )
                for word, row in places.items()
            )
        listed = {Family.premiums, *(item.family for item in words.values() if item)}
        return rows["amount"], [family for family in Family if family in listed]

    def _name_unused(self, names: Collection[str], instead: str) -> None:
        if headers := [header for name, header in self.theirs.columns.items() if name in names]:
            self.notes.append(f"Not compared by themselves, since {instead}: {', '.join(headers)}.")

    def _name_summed(self, names: Collection[str]) -> None:
        if len(headers := [header for name, header in self.theirs.columns.items() if name in names]) > 1:
            self.notes.append(f"Compared only as their sum: {', '.join(headers)}.")

    def _parts(self, lines: Lines) -> Iterator[_Part]:
        """Their premiums and their allowances, each as a whole and then by item."""
        rows, known = self.rows, self.closed.programme.items
        columns = [item for item in on_cessions(known) if item.name in self.theirs.columns]
        columns = [item for item in columns if rows[item.name].dtype != object and item.name not in _NOT_ITEMS]
        for family in _NETTED:
            names = [item.name for item in columns if item.family is family]
            riders = [name for name, (adds_to, _) in RIDER_COLUMNS.items() if adds_to == family and name in rows]
            if not names + riders:
                continue
            cents, items = np.sum([rows[name] for name in names + riders], axis=0), tuple(known.numbers(family))
            sign = self._sign(cents, lines, items, "allowances") if family is Family.allowances else 1
            has_rest = bool(_CATCH_ALL.intersection(names))
            # Beside a net, a column of fees or of tax is not its whole family, unless we post it under another name.
            is_renamed = not riders and cents.any() and not np.isin(lines.item, self._numbers(names)).any()
            if is_whole := has_rest or "net" not in rows or is_renamed:
                yield _Part(family.name, cents * sign, items)
            else:
                self._name_unused(riders, "their net is")
            # A column of riders may hold their extras and fees too.
            if is_whole and (riders or not has_rest):
                self._name_summed(names + riders)
                continue
            for name in names:
                if name not in _CATCH_ALL:
                    yield _Part(name, rows[name] * sign, self._numbers([name]), is_summand=not is_whole)

    def _by_column(self, parts: list[_Part]) -> tuple[Array, list[Family]]:
        rows, given = self.rows, {part.measure: part.cents for part in parts if part.is_summand}
        if "net" in rows:
            self._name_unused({"amount"}, "their net is")
            return rows["net"], list(_NETTED)
        if "premiums" not in given and "amount" not in rows:
            if not given and any(name in rows for names in _BENEFITS.values() for name in names):
                return np.zeros(len(rows), np.int64), []
            raise Refused(Problem("has allowances and no premiums", "Add a column premium.", self.theirs.label))
        self._name_unused({"amount"} if "premiums" in given else (), "their premiums are")
        cents = given["premiums"] if "premiums" in given else rows["amount"]
        return (cents + given["allowances"], list(_NETTED)) if "allowances" in given else (cents, [Family.premiums])
