"""Text files: their lines, and cells between delimiters."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from treatybook.core.problems import Problem
from treatybook.core.threads import ahead
from treatybook.intake import limits
from treatybook.intake.arrays import Cells, cells_of, matching
from treatybook.intake.files.decoding import GUESSED, chunks_of, encoding_of
from treatybook.intake.findings import Findings
from treatybook.intake.limits import refusal
from treatybook.intake.sheets import HEAD_ROWS, Chunk, Sheet
from treatybook.terms.layout import FileLayout

BLOCK_CHARACTERS = 8 * limits.MB
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}


class TextSheet(Sheet):
    def __init__(self, path: Path, layout: FileLayout) -> None:
        self.path, self.label = path, str(path)
        self.encoding = encoding_of(path, layout.encoding)
        if self.encoding == GUESSED and not layout.encoding:
            lines = (line for text in self.texts() for line in text.split("\n"))
            word = next((word[0] for line in lines if (word := re.search(r"\w*[^\0-\x7f]\w*", line))), "")
            self.warnings = (
                f'is not UTF-8, and was read as Windows-1252, which gives "{word}". '
                "If that is wrong, set encoding under [layout] in the company's file",
            )

    def block_count(self) -> int:
        return self.path.stat().st_size // BLOCK_CHARACTERS + 1

    def texts(self, characters: int | None = None) -> Iterator[str]:
        """The file in runs of whole lines."""
        rest = ""
        for chunk in chunks_of(self.path, self.encoding, characters or BLOCK_CHARACTERS):
            lines, end, rest = (rest + chunk).rpartition("\n")
            if len(rest) > limits.LINE_CHARACTERS or _has_a_long_line(lines):
                message = f"has a line of over {limits.LINE_CHARACTERS:,} characters"
                raise refusal(self.path, message, "Check that it is the right file.", "limit")
            if end:
                yield lines + end
        if rest:
            yield rest + "\n"


class DelimitedSheet(TextSheet):
    def __init__(self, path: Path, layout: FileLayout) -> None:
        super().__init__(path, layout)
        lines = (line + "\n" for text in self.texts(2**16) for line in text[:-1].split("\n"))
        start = "".join(islice(lines, HEAD_ROWS))
        if re.match(r"\s*<(\?xml|!doctype|html|table)", start, re.IGNORECASE):
            raise refusal(path, "is a web page or XML, not a table of cells", "Open it and save it as xlsx or CSV.")
        if re.match(r'\s*\[\s*\{\s*"', start):
            remedy = "Write it as JSON Lines, with one object on each line and no brackets round them, or as CSV."
            raise refusal(path, "is one JSON list, not a table of cells", remedy)
        hint = re.match(r'"?sep=([\t;|,])', start)
        self.delimiter = layout.delimiter or (hint[1] if hint else _likeliest(start))
        self._names_given = bool(layout.header)
        self._run_on: dict[int, list[int]] = {}  # for a row of several lines, the cells that each has, quotes aside
        self._width = 0
        self.head = _leniently(start, self.delimiter)
        self.form = f"{self.encoding} text, {_NAMES.get(self.delimiter, repr(self.delimiter))} between cells"

    def blocks(self, skip: int, width: int) -> Iterator[Chunk]:
        self._width, blocks = width, self._blocks(skip, width)
        return ahead(blocks) if self.block_count() > 1 else blocks

    def _blocks(self, skip: int, width: int) -> Iterator[Chunk]:
        row, unfinished = 1, ""
        for text in self.texts():
            text, unfinished = unfinished + text, ""
            if row <= skip:
                source = io.StringIO(text)
                row += len(list(islice(_reader(source, self.delimiter), skip + 1 - row)))
                text = text[source.tell() :]
            if not text:
                continue
            block = self._quickly(text, row, width)
            if block is None:
                block, unfinished = self._carefully(text, row, width)
            if len(block.rows):
                yield block
            row += len(block.rows)
        if unfinished:
            raise self._bad_quote(row)

    def _quickly(self, text: str, row: int, width: int) -> Chunk | None:
        """Arrow's reading, where every line is one row of the right width and so nothing can have been swallowed."""
        if '"' in text and not _is_plainly_quoted(text, self.delimiter):
            return None
        names = [str(number) for number in range(width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(text.encode()),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**30),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != text.count("\n"):
            return None
        return Chunk(np.arange(row, row + table.num_rows), [_whole(column) for column in table.columns], {})

    def _carefully(self, text: str, row: int, width: int) -> tuple[Chunk, str]:
        """The rows, and the text of a last one whose quote is still open."""
        source, rows, done = io.StringIO(text), [], 0
        try:
            for cells in _reader(source, self.delimiter, strict=True):
                rows.append(cells)
                done = source.tell()
        except csv.Error as error:
            if "field limit" in str(error) and '"' not in text[done : done + limits.CELL_CHARACTERS]:
                message = f"has a cell of over {limits.CELL_CHARACTERS:,} characters"
                raise refusal(self.path, message, "Shorten it.", "limit", row + len(rows)) from None
            if "end of data" not in str(error):
                raise self._bad_quote(row + len(rows)) from None
        if text.count("\n", 0, done) > len(rows):
            for at, joined in enumerate(map(self.delimiter.join, rows)):
                if "\n" in joined:
                    self._run_on[row + at] = [line.count(self.delimiter) + 1 for line in joined.split("\n")]
        ragged = {row + at: len(cells) for at, cells in enumerate(rows) if self._is_ragged(cells, width)}
        return Chunk.of(row, rows, width, ragged), text[done:]

    def _is_ragged(self, cells: list[str], width: int) -> bool:
        if len(cells) <= width:
            return len(cells) < width
        # A spare empty cell is a trailing delimiter, unless a bare comma may have cut a number in two.
        cut = self.delimiter == "," and any(
            a[-1:].isdigit() and b[:1].isdigit() and len(b.partition(".")[0]) <= 3 for a, b in pairwise(cells)
        )
        return cut or any(cell.strip() for cell in cells[width:])

    def checked(self, records: Chunk, findings: Findings) -> Chunk:
        """Two stray quotes make one cell of all the lines between them, and no check sees that in free text."""
        rows = np.array(list(self._run_on), np.int64)
        for row in rows[np.isin(rows, records.rows)].tolist() if len(rows) else ():
            first, *later = self._run_on[row]
            if first >= self._width and any(0 <= size - self._width <= 1 for size in later):
                doubt = self._runs_on(row, "doubt")
                if doubt not in (findings.problems if findings.strict else findings.warnings):
                    findings.doubt(doubt)
        return records

    def swallowing(self, row: int) -> Problem | None:
        like_records = sum(size >= max(self._width - 1, 2) for size in self._run_on.get(row, ()))
        return self._runs_on(row, "quote") if like_records > 1 else None

    def _runs_on(self, row: int, kind: str) -> Problem:
        message = f"has a quoted cell that runs over {len(self._run_on[row]):,} lines, which look like separate records"
        remedy = "Take out the stray quotation marks. If it is all one cell, take out its line breaks."
        return Problem(message, remedy, self.label, row, kind=kind)

    def wrong_size(self, row: int, size: int, width: int) -> Problem:
        problem = super().wrong_size(row, size, width)
        whose = "the layout's header" if self._names_given else "the header"
        return replace(problem, message=problem.message.replace("the header", whose))

    def _bad_quote(self, row: int) -> Exception:
        remedy = 'Close the quote at the end of its cell, and write a quote inside a cell twice ("").'
        return refusal(self.path, "has a quotation mark that is not closed where its cell ends", remedy, "quote", row)


def _has_a_long_line(text: str) -> bool:
    start = 0
    while len(text) - start > limits.LINE_CHARACTERS:
        start = text.rfind("\n", start, start + limits.LINE_CHARACTERS + 1) + 1
        if not start:
            return True
    return False


def _is_plainly_quoted(text: str, delimiter: str) -> bool:
    """Arrow joins whatever follows a closing quote to the cell, and takes a quote after a blank as text."""
    cut = rf"\x{ord(delimiter):02x}"
    blanks = "" if delimiter == " " else " *"
    cell = rf'"(?:[^"\n]|"")*"|{blanks}(?:[^" {cut}\n][^{cut}\n]*)?'
    return bool(matching(cells_of([text]), rf"\A(?:(?:{cell})[{cut}\n])*\z")[0])


def _whole(column: pa.ChunkedArray) -> Cells:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _reader(source: io.StringIO, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(source, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)


def _leniently(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    # An overlong cell is refused with its row when the file is read in full.
    with suppress(csv.Error):
        rows.extend(_reader(io.StringIO(text), delimiter))
    return rows


def _likeliest(text: str) -> str:
    best = max(_NAMES, key=lambda delimiter: _evenness(text, delimiter))
    return best if _evenness(text, best) else ","


def _evenness(text: str, delimiter: str) -> int:
    """How many cuts the delimiter makes in rows of its commonest width."""
    widths = Counter(len(row) for row in _leniently(text, delimiter) if len(row) > 1)
    return max(((width - 1) * count * count for width, count in widths.items()), default=0)
