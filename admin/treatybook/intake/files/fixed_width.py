"""Text whose cells are at fixed positions, with or without line ends."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from treatybook.core.columns import Array
from treatybook.core.problems import Problem
from treatybook.core.text import counted
from treatybook.intake import limits
from treatybook.intake.arrays import Cells, cells_of, chosen, matching
from treatybook.intake.files import delimited
from treatybook.intake.files.decoding import chunks_of
from treatybook.intake.findings import Findings
from treatybook.intake.limits import refusal
from treatybook.intake.sheets import Chunk, shown
from treatybook.intake.values.fields import Day, Field, folded
from treatybook.terms.layout import FileLayout

_DAY = re.compile(r"(19|20)\d\d\W?[01]\d\W?[0-3]\d|[0-3]\d\W?[0-3]\d\W?(19|20)?\d\d|\d\d[01]\d[0-3]\d|[01]\d{6}")


class FixedWidthSheet(delimited.TextSheet):
    """It has no header of its own, so the names of the layout's positions stand in for one."""

    def __init__(self, path: Path, layout: FileLayout) -> None:
        super().__init__(path, layout)
        self.layout, self.head = layout, [list(layout.positions)]
        self.form = f"{self.encoding} text, fixed width"
        self._end = max(last for _, last in layout.positions.values())
        self._told: set[object] = set()
        self._figures: dict[str, tuple[int, int]] = {}
        start = next(chunks_of(path, self.encoding, 2 * limits.MB), "")
        self._is_unbroken = "\n" not in start.rstrip("\n")
        if self._is_unbroken and not layout.record_length:
            self._check_one_record(start.rstrip("\n"))
        lines = chain.from_iterable(self._lines()) if layout.skip_rows else ()
        self.skipped = [[line] for line in islice(lines, layout.skip_rows)]

    def _lines(self) -> Iterator[list[str]]:
        length = self.layout.record_length
        if not (length and self._is_unbroken):
            yield from (text[:-1].split("\n") for text in self.texts())
            return
        rest, count = "", 0
        for chunk in chunks_of(self.path, self.encoding, delimited.BLOCK_CHARACTERS):
            text = (rest + chunk).rstrip("\n")
            if "\n" in text:
                raise refusal(self.path, "has line ends after some of its records, but not all", "Ask for it again.")
            whole = len(text) - len(text) % length
            rest, count = (rest + chunk)[whole:], count + whole // length
            if whole:
                yield [text[at : at + length] for at in range(0, whole, length)]
        # With no line ends, the record that lost or gained characters could be any, and all after it are shifted.
        if rest.strip():
            left = counted(len(rest.rstrip("\n")), "character")
            message = f"has {left} left over after {counted(count, 'record')} of {length:,}"
            raise refusal(self.path, message, "It may be cut short: ask for it again. Otherwise correct record_length.")

    def blocks(self, skip: int, width: int) -> Iterator[Chunk]:
        row, length = 1, self.layout.record_length
        for texts in self._lines():
            start = max(0, self.layout.skip_rows + 1 - row)
            rows, lines = np.arange(row, row + len(texts))[start:], cells_of(texts[start:])
            row += len(texts)
            if len(rows):
                columns = [_between(lines, *span) for span in self.layout.positions.values()]
                chunk = Chunk(rows, columns, {}, lines=lines)
                yield _marked(chunk, (_sizes(lines) != length) & matching(lines, r"\S")) if length else chunk

    def wrong_size(self, row: int, size: int, width: int) -> Problem:
        if length := self.layout.record_length:
            message = f"has {counted(size, 'character')}, and record_length is {length:,}"
            remedy = "Ask for the file again, or correct the record or the layout."
        else:
            message = f"has {counted(size, 'character')}, which is the wrong length: it is cut, shifted or run together"
            remedy = "Ask for the file again, or correct the record. State record_length under [layout] to be sure."
        return Problem(message, remedy, self.label, row, kind="row")

    def account_for(self, used: Mapping[int, Field], findings: Findings) -> None:
        figures = {
            at for at, one in used.items() if folded(one.name) not in self.words and not isinstance(one.type, Day)
        }
        self._figures = {name: span for at, (name, span) in enumerate(self.layout.positions.items()) if at in figures}

    def checked(self, records: Chunk, findings: Findings) -> Chunk:
        if records.lines is None or not len(records.rows):
            return records
        if not self.layout.record_length:
            wrong, odd = self._misfits(records.lines)
            records = _marked(records, wrong)
            for row in records.rows[odd & ~wrong][:1].tolist():
                message = "is not as long as the other records, so it may be cut or shifted"
                remedy = "Check it, and fill it out with blanks. State record_length under [layout] to be sure."
                self._tell(findings, "length", Problem(message, remedy, self.label, row, kind="doubt"))
        self._name_gaps(records.take(~np.isin(records.rows, list(records.ragged))), findings)
        return records

    def _tell(self, findings: Findings, about: object, problem: Problem) -> None:
        if about not in self._told:
            self._told.add(about)
            (findings.doubt if problem.kind == "doubt" else findings.warnings.append)(problem)

    def _misfits(self, lines: Cells) -> tuple[Array, Array]:
        """With no length stated: which records are shown to have the wrong one, and which only may have.

        Many programs trim the blanks at the end of a line, so that being short is no fault in itself.
        """
        sizes = _sizes(lines)
        lengths, counts = np.unique(sizes, return_counts=True)
        usual = int(lengths[counts == counts.max()][-1])
        is_padded = usual >= self._end and bool((matching(lines, " $") & (sizes == usual)).any())
        wrong, odd = np.zeros(len(sizes), bool), (sizes != usual) & is_padded
        ends_in_figure = matching(lines, r"[\d.,]$")
        for name, (first, last) in self.layout.positions.items():
            inside = ends_in_figure & (sizes >= first) & (sizes < last)
            if folded(name) in self.words or not inside.any():
                continue
            cells = _between(lines, first, last)
            inside &= matching(cells, r"^[ +-]*[\d.,]+$")
            short = inside & (sizes < sizes.max())
            # A figure that is filled out on the left, or a date, ends where the others do.
            if matching(cells, r"^([+-]?0\d| +[+-]?\d)").any() or "date" in name:
                wrong |= short if len(sizes) > 1 or "date" in name else inside
                odd |= inside & (name in self.layout.implied_decimals)
            else:
                wrong |= short & is_padded
                odd[-1] |= short[-1] and len(lengths) == 2 and counts.max() > 1
        spills = matching(_between(lines, self._end, self._end + 1), r"^\d\d$")
        if spills.any() and not self._ends_with_words():
            fits = ~matching(_between(lines, self._end + 1, None), r"\S")
            wrong |= spills & (sizes <= self._end + 3) & (2 * fits.sum() >= len(sizes))
        for at in np.flatnonzero((sizes >= 2 * self._end) & (sizes >= 2 * sizes.min()))[:100].tolist():
            wrong[at] |= self._has_dates(lines[at].as_py()[sizes[at] // 2 :]) and sizes[at] // 2 in lengths
        return wrong, odd

    def _ends_with_words(self) -> bool:
        return any(folded(name) in self.words for name, span in self.layout.positions.items() if span[1] == self._end)

    def _has_dates(self, record: str) -> bool:
        """Whether it has dates where the layout has them."""
        spans = (span for name, span in self.layout.positions.items() if re.search("(?i)date|dt$|dob", name))
        cells = [cell for first, last in spans if (cell := record[first - 1 : last].strip()).strip("0")]
        return bool(cells) and all(map(_DAY.fullmatch, cells))

    def _check_one_record(self, line: str) -> None:
        """A file of one line may be one long record, or many with no line ends."""
        if len(line.rstrip()) <= self._end:
            return
        lengths = range(self._end, min(len(line), self._end + 10_000))
        fitting = [size for size in lengths if self._has_dates(line[size : size + self._end])]
        exact = [size for size in fitting if len(line) % size == 0]
        if self._has_dates(line):
            # What is not a digit is in the same places in each record, as the letter of a sex is.
            fitting = [size for size in fitting if size in exact or self._is_alike(line, line[size:])]
        if fitting or (len(line) >= 2 * self._end and self.layout.skip_rows) or len(line) > limits.LINE_CHARACTERS:
            example = f", which seems to be {(exact or fitting)[0]}" if fitting else ""
            remedy = f"Give record_length under [layout] in the company's file{example}."
            raise refusal(self.path, "has no line ends between its records", remedy, "layout")

    def _is_alike(self, one: str, other: str) -> bool:
        firsts = [first - 1 for first, _ in self.layout.positions.values()]
        return all(one[at].isdigit() == other[at].isdigit() for at in firsts if at < len(other))

    def _name_gaps(self, records: Chunk, findings: Findings) -> None:
        """Text that no position covers is a column with no name."""
        assert records.lines is not None
        for first, last in _gaps(self.layout.positions.values()):
            cells = _between(records.lines, first, last)
            filled, touched = matching(cells, r"[^\s0]"), ""
            for name, (start, end) in self._figures.items():
                edge = end if end == first - 1 else last if last == start - 1 else None
                if edge and (runs_on := matching(_between(records.lines, edge, edge + 1), r"^\d\d$")).any():
                    filled, touched = runs_on, name
                    break
            if (first, last) in self._told or not filled.any():
                continue
            text, last_seen = chosen(cells, filled)[0].as_py(), last or int(_sizes(records.lines).max())
            # One or two characters at the start, the same in each record, say what type of record it is.
            is_type = first == 1 and last_seen <= 2 and len(cells.unique()) == 1
            where = f"{first} to {last_seen}" if last_seen > first else str(first)
            message = f'has text at {where}, which no position covers: "{shown(text)}" in row {records.rows[filled][0]}'
            name = f"filler_{first}"
            remedy = f'If it is not needed, add {name} = [{first}, {last_seen}] to positions, and "{name}" to ignore.'
            if touched:
                remedy = f"Its digits touch {touched}: if they are part of that figure, widen its position. {remedy}"
            kind = "layout" if is_type and not touched else "doubt"
            self._tell(findings, (first, last), Problem(message, remedy, self.label, kind=kind))


def _gaps(spans: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int | None]]:
    covered = 0
    for first, last in sorted(spans):
        if first > covered + 1:
            yield covered + 1, first - 1
        covered = max(covered, last)
    yield covered + 1, None


def _between(lines: Cells, first: int, last: int | None) -> Cells:
    return pc.utf8_slice_codeunits(lines, first - 1, last or 2 * limits.LINE_CHARACTERS)


def _sizes(lines: Cells) -> Array:
    """In characters."""
    sizes = pc.utf8_length(lines)
    return np.frombuffer(sizes.buffers()[1], np.int32, len(sizes), 4 * sizes.offset)


def _marked(chunk: Chunk, wrong: Array) -> Chunk:
    sizes = dict(zip(chunk.rows[wrong].tolist(), _sizes(chunk.lines)[wrong].tolist(), strict=True))
    return chunk._replace(ragged=chunk.ragged | sizes)
