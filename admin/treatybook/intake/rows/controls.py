"""Checking the counts and sums that a sheet states against its records, as they are written."""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import ROUND_HALF_UP, Decimal
from itertools import product
from typing import NamedTuple

from treatybook.core.problems import Problem
from treatybook.core.text import counted
from treatybook.intake.findings import Findings
from treatybook.intake.marks import held, seen
from treatybook.intake.rows import totals
from treatybook.intake.rows.groups import Groups
from treatybook.intake.rows.row_fates import RowFate
from treatybook.intake.rows.sorting import Aside
from treatybook.intake.rows.tally import END, Tally
from treatybook.intake.rows.their_columns import NULLS, WIDE, TheirColumns, number_in
from treatybook.intake.rows.totals import Stated, is_figure, is_rule
from treatybook.intake.sheets import shown
from treatybook.intake.values.conventions import Conventions, Unreadable
from treatybook.intake.values.fields import Day, Exact, Number
from treatybook.intake.values.numbers import readings, without_percent

Span = tuple[int, int]

REMEDY = "Rows may be missing or changed. Get the whole file, or correct or remove the total."
_DECLARE = "If the figure is something else, describe its row under [layout] as header_record or trailer_record."
# What a count may be of, where one of them has several rows.
_COUNTED = {"policy_id": "pol|pól|contra|vertr", "claim_id": "claim", "life_id": "lives"}
_GROUPS_BACK = 500
_GROUPS_TRIED = 2_000


class Verdict(NamedTuple):
    """What is wrong with a figure, unless the rows that could not be read leave it `unchecked`."""

    message: str
    column: str = ""
    unchecked: bool = False


class Comparer:
    """Each comparison gives None if the figure agrees."""

    def __init__(self, tally: Tally, findings: Findings) -> None:
        self.tally, self.theirs, self.findings = tally, tally.theirs, findings

    def values(self, text: str, implied: int = 0) -> set[Decimal]:
        """A total may be dressed as the records are not, so it has each reading that the file leaves open."""
        with suppress(Unreadable):
            return {number_in(text, self.tally.conventions, implied)[0]}
        number, is_percent = without_percent(held(text))
        return {value.scaleb(-2 * is_percent, WIDE) for value in readings(number).values()}

    def count(self, text: str, span: Span, others: int = 0) -> Verdict | None:
        rows = self.tally.count(*span) + others
        values = set(readings(held(text)).values())
        if rows in values:
            return None
        message = f"is the count, but there {'is' if rows == 1 else 'are'} {counted(rows, 'row')}"
        # A ragged row may be half of a record, or none.
        return Verdict(message, unchecked=any(rows - self.tally.ragged(*span) <= one < rows for one in values))

    def sum(self, text: str, at: int, span: Span, implied: Sequence[int], in_words: bool = False) -> Verdict | None:
        """To the cent, but that a sentence may round it, as 1.15m, or give it with the layout's scale applied.

        A spreadsheet's sum takes in the percentages, and a control total may not.
        """
        numbers, percents, faults = self.tally.sum(at, *span)
        field, is_percent = self.theirs.placed.get(at), without_percent(held(text))[1]
        places = max(field.type.places, 2) if field and isinstance(field.type, Number) else 2 + 2 * is_percent
        own = percents if is_percent else numbers
        scale = self.theirs.layout.scale.get(field.name, 1) if field else 1
        number, powers = totals.rounded(text)
        for value, power in product(readings(number).values(), powers):
            unit = Decimal(1).scaleb(int(value.as_tuple().exponent) + power, WIDE)
            if any(2 * abs(value.scaleb(power, WIDE) - one) <= unit for one in (own, own * scale)):
                return None
        for value in {value for shift in implied if not powers for value in self.values(text, shift)}:
            if any(2 * abs(WIDE.subtract(value, one)).scaleb(places) <= 1 for one in (own, numbers + percents)):
                return None
            if in_words and value in (own * scale, (own * scale).to_integral_value(ROUND_HALF_UP)):
                return None
        total = f"{own * 100:.2f}%" if is_percent else f"{own:.{places}f}"
        return Verdict(f"is the total, but the rows add up to {total}", self.theirs.name(at), bool(faults))

    def tell(self, verdict: Verdict | None, row: int, text: str, remedy: str = REMEDY, sure: bool = True) -> None:
        if verdict is None:
            return
        place = (self.theirs.sheet.label, row, verdict.column, shown(seen(text)))
        if verdict.unchecked:
            message = "is a total that was not checked, since some of its rows cannot be read"
            self.findings.warnings.append(Problem(message, "Mend those, and load the file again.", *place, "total"))
        elif sure:
            self.findings.problems.append(Problem(verdict.message, remedy, *place, "total"))
        else:
            self.findings.doubt(Problem(re.sub("^is", "may be", verdict.message), remedy, *place, "doubt"))


def tally_for(
    theirs: TheirColumns, conventions: Conventions, asides: list[Aside], declared: set[int], figures: set[int]
) -> Tally:
    """One that keeps what the asides state. `figures` are the columns that formulas take numbers from."""
    stated = [one for aside in asides for one in aside.stated]
    amounts = {at for at, one in theirs.placed.items() if one.has_decimals} | figures | declared
    summed = declared | {one.column for one in stated if one.column is not None}
    if any(one.what == "either" for one in stated):
        summed |= amounts
    if any(one.what == "either" and one.column is None for one in stated):
        summed |= {at for at in range(len(theirs.headers)) if not _holds_dates(theirs, at)}
    counted = {at for one in stated if (at := _column_counted(theirs, one)) is not None}
    return Tally(theirs, conventions, [aside.row for aside in asides], summed, amounts, counted)


def _holds_dates(theirs: TheirColumns, at: int) -> bool:
    return at in theirs.placed and isinstance(theirs.placed[at].type, Day)


def _column_counted(theirs: TheirColumns, stated: Stated) -> int | None:
    names = (name for name, nouns in _COUNTED.items() if re.match(nouns, stated.noun))
    return theirs.header.places.get(next(names, ""))


class Totals(Comparer):
    """The figures in rows that the layout does not describe."""

    def check(self, asides: list[Aside], by_value: Groups) -> None:
        self._by_value, self._tried, self._names = by_value, 0, self.theirs.by_name()
        closing = [one.row for one in asides if one.stated or one.fate in (RowFate.total, RowFate.control)]
        counts = {row: self.tally.count(0, row) for row in closing}
        headers = {self.tally.count(0, one.row): one.row for one in asides if one.fate is RowFate.repeated_header}
        groups = sorted({0: 0, **{count: row for row, count in counts.items()}}.items())
        places = {count: at for at, (count, _) in enumerate(groups)}
        said: dict[tuple[int, str, int | None], int] = {}
        covered = 0
        for aside in (one for one in asides if one.row in counts and one.key in ("", "header")):
            above, at = counts[aside.row], places[counts[aside.row]]
            following = (aside.row, groups[at + 1][1] if at + 1 < len(groups) else END)
            for stated in aside.stated:
                # A second total of the same thing, straight after the first, is of a higher level.
                first = said.setdefault((above, stated.what, stated.column), aside.row)
                is_higher = first != aside.row and (stated.column is not None or stated.what == "count")
                spans = [(0, aside.row), *((row, aside.row) for _, row in groups[max(at - 1, 1) : at])]
                if is_higher:
                    earlier = groups[max(at - _GROUPS_BACK, 0) : at] if at + 1 < len(groups) else []
                    spans[1:] = [(row, aside.row) for _, row in reversed(earlier)]
                if not above:
                    spans = [(0, END), following]
                elif headers.get(above, 0) > aside.row:
                    spans.insert(0, following)
                verdicts, before = [], covered
                for span in spans:
                    verdicts.append(self._compare(stated, aside, span))
                    if verdicts[-1] is None:
                        covered = max(covered, span[1])
                        break
                else:
                    verdict, covered = next((one for one in verdicts if one and one.unchecked), verdicts[0]), END
                    of_groups = self._of_groups(stated, aside)
                    if None in of_groups:
                        covered = max(before, aside.row)
                    else:
                        self._disagrees(stated, aside, verdict, of_groups)
            if aside.is_ignored:
                covered = 0
            elif aside.fate is RowFate.total:
                self._check_blanks(aside)
        if covered and not self.theirs.layout.control_records() and (left := self.tally.count(covered, END)):
            message = f"is the last total, and has {counted(left, 'record')} after it"
            remedy = "The file may be cut short, or added to. Get the whole file, or put a total at its end."
            remedy += "".join(f" {totals.way_to_pass(one.cells)}" for one in asides if one.row == covered)
            self.findings.doubt(Problem(message, remedy, self.theirs.sheet.label, covered, kind="doubt"))

    def _of_groups(self, stated: Stated, aside: Aside) -> list[Verdict | None]:
        """The figure against each group of the records above it that its label may name."""
        self._tried += 1
        if aside.fate not in (RowFate.total, RowFate.note) or self._tried > _GROUPS_TRIED:
            return []
        verdicts = []
        for blocks in self._by_value.named(totals.labels_in(aside.cells, aside.stated)):
            tally = tally_for(self.theirs, self.tally.conventions, [aside], set(), set(self.tally.amounts))
            for block in blocks:
                tally.add(block)
            tally.close(())
            verdicts.append(Totals(tally, self.findings)._compare(stated, aside, (0, aside.row)))
        return verdicts

    def _disagrees(self, stated: Stated, aside: Aside, verdict: Verdict | None, groups: list[Verdict | None]) -> None:
        # A label that is no value in the records may still name some of them, as Male does.
        may_be_a_part = aside.fate is RowFate.total and not groups and totals.has_other_words(aside.cells, self._names)
        if groups and groups[0] and verdict and not verdict.unchecked:
            verdict = groups[0]
        is_sure, remedy = stated.sure and (stated.counts_rows or not may_be_a_part), REMEDY
        if aside.fate is RowFate.control:
            remedy += f" {_DECLARE}"
        elif (
            groups or not is_sure or aside.fate is RowFate.title or (stated.what == "either" and stated.column is None)
        ):
            remedy += f" {totals.way_to_pass(aside.cells)}"
        self.tell(verdict, aside.row, stated.text, remedy, is_sure)

    def _compare(self, stated: Stated, aside: Aside, span: Span) -> Verdict | None:
        text, at = stated.text, stated.column
        of_column = None if at is None else self._sum(text, at, span, aside)
        if stated.what == "sum" or (at is not None and of_column is None):
            return of_column
        as_count, among = self.count(text, span), _column_counted(self.theirs, stated)
        if as_count is None or (among is not None and self.tally.distinct(among, *span) in self.values(text)):
            return None
        if stated.what == "count":
            return as_count
        if at in self.tally.amounts:
            return as_count if self._is_small(text, span) else of_column
        if at is not None and seen(self.tally.cell_above(aside.row, at)) == seen(text):
            return None  # it names the group that is totalled
        return self._as_any_sum(text, aside, span, as_count, at is None)

    def _is_small(self, text: str, span: Span) -> bool:
        """Whether it looks more like a count of these rows than a sum of them."""
        return seen(text).isdecimal() and len(text) < 80 and int(seen(text)) <= 2 * self.tally.count(*span) + 10

    def _as_any_sum(self, text: str, aside: Aside, span: Span, as_count: Verdict, widely: bool) -> Verdict | None:
        is_small, theirs = self._is_small(text, span), self.theirs
        if is_small and (aside.stated[0].text == text or self.values(text) != {0}) and aside.fate is RowFate.control:
            return as_count
        others = [at for at in range(len(theirs.headers)) if widely and not is_small and not _holds_dates(theirs, at)]
        columns = list(dict.fromkeys([*sorted(self.tally.amounts), *others]))
        verdicts = {at: self._sum(text, at, span, aside) for at in columns}
        if None in verdicts.values():
            return None
        if is_small:
            return as_count
        # In a fixed-width trailer the count and a sum may run together.
        for cut in range(1, len(text)) if aside.fate is RowFate.control and text.isdecimal() else ():
            for count, total in ((text[:cut], text[cut:]), (text[cut:], text[:cut])):
                if self.count(count, span) is None:
                    sums = (self._sum(total, at, span, aside) for at in self.tally.amounts)
                    if None in sums:
                        return None
        amounts = [(at, verdict) for at in sorted(self.tally.amounts) if (verdict := verdicts[at])]
        sums_said = (f", and {theirs.name(at)} adds up to {self.tally.sum(at, *span)[0]:.2f}" for at, _ in amounts[:3])
        message = f"is a count or a total, but the file has {counted(self.tally.count(*span), 'row')} there"
        return Verdict(message + "".join(sums_said), unchecked=any(verdict.unchecked for _, verdict in amounts))

    def _sum(self, text: str, at: int, span: Span, aside: Aside) -> Verdict | None:
        is_trailer = aside.fate is RowFate.control
        implied = [0, self.theirs.implied.get(at, 0), 2 * is_trailer]
        return self.sum(text, at, span, implied, not is_trailer and aside.cells[at : at + 1] != [text])

    def _check_blanks(self, aside: Aside) -> None:
        """The cells under amounts that hold no figure."""
        cells, placed, label = aside.cells, self.theirs.placed, self.theirs.sheet.label
        if len(cells) != len(self.theirs.headers):
            return
        is_dated = any(cells[at] for at in placed if _holds_dates(self.theirs, at))
        first = next(at for at, cell in enumerate(cells) if cell)
        for at, field in placed.items():
            if not cells[at] and is_dated and isinstance(field.type, Exact) and not field.is_own:
                message = "is empty, in a dated row that may be a record or a total"
                self.findings.problems.append(Problem(message, REMEDY, label, aside.row, field.name, "", "total"))
            elif field.has_decimals and at > first and cells[at].casefold() not in NULLS:
                text = shown(seen(cells[at]))
                if (
                    not is_figure(cells[at])
                    and not is_rule([text])
                    and not any(one.text in text for one in aside.stated)
                ):
                    message, remedy = "is a total that cannot be read, and was not checked", "Correct it, or remove it."
                    remedy += f" {totals.way_to_pass(cells)}"
                    self.findings.doubt(Problem(message, remedy, label, aside.row, field.name, text, "doubt"))
