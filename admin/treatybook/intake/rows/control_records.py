"""The header and trailer records that a layout describes: that they are all there, and that their figures agree."""

import re
from bisect import bisect_left, bisect_right

from treatybook.core.problems import Problem
from treatybook.intake.marks import seen
from treatybook.intake.rows.controls import Comparer, Span
from treatybook.intake.rows.sorting import Aside
from treatybook.intake.rows.tally import END
from treatybook.intake.rows.their_columns import TheirColumns
from treatybook.intake.rows.totals import is_figure
from treatybook.intake.sheets import shown
from treatybook.terms.layout.rows import LEVELS, ControlRecord

_REMEDY = "Rows may be missing or changed. Get the whole file, or check the layout's {}."


def columns_summed(theirs: TheirColumns) -> set[int]:
    records = theirs.layout.control_records()
    return {theirs.find(name, f"{key}.sums") for key, record in records.items() for name in record.sums}


class ControlRecords(Comparer):
    def check(self, asides: list[Aside]) -> None:
        self._declared = self.theirs.layout.control_records()
        self._rows: dict[str, list[int]] = {}
        for aside in asides:
            self._rows.setdefault(aside.key, []).append(aside.row)
        for level, (opening, closing) in enumerate(LEVELS):
            marks = [aside for aside in asides if aside.key in (opening, closing)]
            if opening in self._declared or closing in self._declared:
                self._check_order(marks, opening, closing, is_batch=level > 0)
            start, starts = 0, [*self._rows.get(opening, ()), END]
            for aside in marks:
                if aside.key == opening:
                    self._check_figures(aside, (aside.row, starts[bisect_right(starts, aside.row)]))
                    # The column names may stand above a file's first header record.
                    start = aside.row if self.tally.count(0, aside.row) or start else 0
                else:
                    self._check_figures(aside, (start, aside.row))
                    start = aside.row

    def _check_order(self, marks: list[Aside], opening: str, closing: str, is_batch: bool) -> None:
        before = Aside(0, marks[0].fate, []) if marks else None
        if before is None:
            if not is_batch or self.tally.count(0, END):
                for key in (key for key in (opening, closing) if key in self._declared):
                    self._lacks(key, "", key == closing)
            return
        for aside in [*marks, before._replace(row=END)]:
            has_records = self.tally.count(before.row, aside.row) > 0
            is_opened = before.key == opening or (before.key == closing and not is_batch)
            if opening in self._declared and not is_opened and (has_records or aside.key == closing):
                self._lacks(opening, f" after row {before.row}" if before.row else " at its start", False)
            if closing in self._declared and aside.key != closing and (has_records or before.key == opening):
                self._lacks(closing, " at its end" if aside.row == END else f" before row {aside.row}", True)
            before = aside

    def _lacks(self, key: str, where: str, closes: bool) -> None:
        message = f'has no {key.replace("_", " ")}{where}, which starts "{self._declared[key].starts}"'
        remedy = f"The file may be {'cut short' if closes else 'the wrong one, or lack its start'}. Get the whole file."
        self.findings.problems.append(Problem(message, remedy, self.theirs.sheet.label, kind="total"))

    def _check_figures(self, aside: Aside, span: Span) -> None:
        record = self._declared[aside.key]
        if record.count and (text := self._figure(aside, record.count, "count")):
            others = sum(self._count_of(key, span, aside) for key in set(record.count_includes))
            remedy = _REMEDY.format(f"{aside.key}.count_includes")
            self.tell(self.count(text, span, others), aside.row, text, remedy)
        for name, place in record.sums.items():
            if text := self._figure(aside, place, f"sum of {name}"):
                at = self.theirs.find(name, f"{aside.key}.sums")
                verdict = self.sum(text, at, span, [self._implied(record, at)])
                self.tell(verdict, aside.row, text, _REMEDY.format(f"{aside.key}.implied_decimals"))

    def _implied(self, record: ControlRecord, at: int) -> int:
        return self.theirs.implied.get(at, 0) if record.implied_decimals is None else record.implied_decimals

    def _count_of(self, key: str, span: Span, aside: Aside) -> int:
        """A span that ends or starts with another record of the same key leaves that one out."""
        rows = self._rows.get(key, [])
        if key == aside.key:
            return 1
        return bisect_right(rows, span[1]) - bisect_left(rows, span[0])

    def _figure(self, aside: Aside, place: int | tuple[int, int], what: str) -> str:
        if isinstance(place, int):
            text = aside.cells[place - 1] if place <= len(aside.cells) else ""
        else:
            text = (self.theirs.sheet.delimiter or " ").join(map(seen, aside.cells))[place[0] - 1 : place[1]].strip()
        figure = text if is_figure(text) else re.sub(r"^[^\d]*[=: ]", "", text)
        if is_figure(figure) or re.fullmatch(r"\d+[A-R]", figure):
            return figure
        message = f"is not a number, where the layout's {aside.key} has the {what}"
        place_said = (self.theirs.sheet.label, aside.row, "", shown(seen(text)))
        self.findings.problems.append(Problem(message, _REMEDY.format(aside.key), *place_said, "total"))
        return ""
