"""Cutting a sample into columns: its encoding, its header or positions, and its header and trailer records."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from treatybook.books.layout import positions
from treatybook.books.layout.columns import Column, day_of
from treatybook.books.layout.proposal import Proposal
from treatybook.core.problems import Refused
from treatybook.intake.columns.cells import trimmed
from treatybook.intake.files.decoding import GUESSED, chunks_of, encoding_of
from treatybook.intake.files.delimited import DelimitedSheet
from treatybook.intake.files.forms import Form, form_of
from treatybook.intake.files.json_lines import Nested
from treatybook.intake.files.opening import open_sheets
from treatybook.intake.limits import COLUMNS, MB, TITLE_ROWS, refusal
from treatybook.intake.rows.totals import is_control_total, is_figure, is_note, is_totals, is_trailer
from treatybook.intake.sheets import Sheet, shown
from treatybook.intake.values import numbers

_ROWS_KEPT = 5000
_OPENS = re.compile(r"(?i)header|hdr|h")
_CLOSES = re.compile(r"(?i)trailer|trlr|trl|tlr|footer|ftr|eof|t|z|9{3}")


@dataclass
class Sample:
    columns: list[Column]
    records: int  # in the whole file, of which the columns may hold only the first
    titles: list[str] = field(default_factory=list)
    trailer: list[str] = field(default_factory=list)  # its cells, or its one line
    sheet: Sheet | None = None  # None for fixed-width records

    @property
    def has_header(self) -> bool:
        return any(column.header for column in self.columns)


def sample_of(path: Path, proposal: Proposal, sheet_name: str | None) -> Sample:
    is_text = form_of(path) == Form.text
    if is_text and not proposal.has("encoding"):
        _encoding(path, proposal)
    if sheet_name:
        proposal.state("sheet", sheet_name)
    sheets = [one for one in _opened(path, proposal) if any(map(any, one.head))]
    if not sheets:
        raise refusal(path, "is empty", "Give a sample that has some records.")
    sheet = max(sheets, key=lambda one: sum(bool(cell) for row in one.head for cell in row))
    if len(sheets) > 1:
        proposal.guess("sheet", sheet.name, f"the fullest of {', '.join(one.name for one in sheets)}")
    if isinstance(sheet, DelimitedSheet) and _usual_width(sheet.head) < 3:
        return _of_lines(sheet, proposal)
    return _of_cells(sheet, proposal)


def _opened(path: Path, proposal: Proposal) -> Sequence[Sheet]:
    while True:
        try:
            return open_sheets(path, proposal.layout())
        except Nested as nested:
            if nested.key in proposal.layout().ignore:
                raise
            proposal.guess("ignore", nested.key, "it holds a list or a record, which cannot be read")


def _encoding(path: Path, proposal: Proposal) -> None:
    try:
        if encoding_of(path) == GUESSED:
            proposal.guess("encoding", GUESSED, "it is not UTF-8, and other code pages look the same")
    except Refused:
        with path.open("rb") as file:
            start = file.read(4096)
        if start.count(b" ") >= start.count(b"\x40"):
            raise
        proposal.guess("encoding", "cp037", "it is in EBCDIC, and this is the North American page")


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    widths = Counter(len(row) for row in rows if any(row))
    return max(widths, key=lambda width: (widths[width], width))


def _of_cells(sheet: Sheet, proposal: Proposal) -> Sample:
    head = [[cell.strip() for cell in row] for row in sheet.head[: TITLE_ROWS + 1]]
    fullest = max(sum(map(bool, row)) for row in head) if any(map(any, head)) else 0
    opens = bool(head and head[0] and _OPENS.fullmatch(head[0][0]) and sum(map(bool, head[0])) < fullest)
    rows = (at for at, row in enumerate(head) if at >= opens and 2 * sum(map(bool, row)) > fullest)
    first = next(rows, None)
    if first is None or len(head[first]) > COLUMNS:
        raise refusal(sheet.label, "has no table of records near its top", "Check that it is the right file.")
    if opens:
        proposal.guess(("header_record", "starts"), head[0][0], "the first row is not like the others")
    is_header = not any(is_figure(cell) or day_of(cell) for cell in head[first] if cell)
    if not is_header and first > opens:
        proposal.guess("skip_rows", first, "these rows are not like the others")
    kept: list[list[str]] = []
    count, last = 0, [""]
    for row in _rows(sheet, first + is_header, len(head[first])):
        count, last = count + 1, row
        if len(kept) < _ROWS_KEPT:
            kept.append(row)
    trailer = last if count > 1 and last[0] and is_trailer(last) else []
    records = [row for row in kept if row is not trailer and not _is_aside(row) and row != head[first] * is_header]
    headers = [shown(cell) * is_header for cell in head[first]]
    columns = [Column(header, [row[at] for row in records]) for at, header in enumerate(headers)]
    titles = [shown(cell) for row in head[:first] for cell in row if cell]
    return Sample(columns, count - bool(trailer), titles, trailer, sheet)


def _rows(sheet: Sheet, skip: int, width: int) -> Iterator[list[str]]:
    for block in sheet.blocks(skip, width):
        for row in zip(*(trimmed(cells).to_pylist() for cells in block.columns), strict=True):
            if any(row):
                yield list(row)


def _is_aside(row: list[str]) -> bool:
    return 2 * sum(map(bool, row)) <= len(row) and (is_totals(row) or is_note(row) or is_control_total(row))


def _of_lines(sheet: DelimitedSheet, proposal: Proposal) -> Sample:
    text = next(chunks_of(sheet.path, sheet.encoding, 8 * MB), "")
    lines = [line for line in text.split("\n") if line.strip()]
    if len(text) >= 8 * MB - 1:
        raise refusal(sheet.label, "is too large a sample of fixed-width records", "Give its first thousand or so.")
    if len(lines) == 1 and (length := positions.record_length(lines[0])):
        proposal.guess("record_length", length, "there are no line ends, and the text repeats its form at this length")
        lines = [lines[0][at : at + length] for at in range(0, len(lines[0]), length)]
    trailer = [lines.pop()] if len(lines) > 2 and _tag(_CLOSES, lines[-1], lines[1:-1]) else []
    if len(lines) > 1 and (tag := _tag(_OPENS, lines[0], lines[1:])):
        proposal.guess(("header_record", "starts"), tag, "the first record is not like the others")
        del lines[0]
    if not lines:
        raise refusal(sheet.label, "has no records", "Check that it is the right file.")
    lengths = Counter(map(len, lines))
    if len(lengths) == 1 and not proposal.has("record_length"):
        proposal.state("record_length", len(lines[0]), "every record is this long")
    kept = lines[:_ROWS_KEPT]
    columns = [Column("", [line[a - 1 : b].strip() for line in kept], (a, b)) for a, b in positions.spans(kept)]
    return Sample(columns, len(lines), trailer=trailer)


def _tag(pattern: re.Pattern[str], line: str, others: list[str]) -> str:
    """A record may start with such a letter by chance, so its length or the others' one letter must bear that out."""
    found = pattern.match(line)
    if not found or any(other.startswith(found[0]) for other in others):
        return ""
    is_odd = len(line) not in map(len, others) or len({other[0] for other in others}) == 1
    return found[0] if is_odd or len(found[0]) > 1 else ""


def describe_trailer(sample: Sample, names: dict[Column, str], proposal: Proposal) -> None:
    """Its count and sums are where its figures agree with the sample's. `names` has the columns that are read."""
    if not sample.trailer:
        return
    is_whole = all(len(column.cells) == sample.records for column in names)
    sums = {name: total for column, name in names.items() if is_whole and (total := _sum(column))}
    wanted = [(("count",), Decimal(sample.records)), *((("sums", name), total) for name, total in sums.items())]
    line = sample.trailer[0]
    tag = line if sample.sheet else _tag(_CLOSES, line, [])
    proposal.guess(("trailer_record", "starts"), shown(tag), "the last record is not like the others")
    taken: set[int] = set()
    for key, figure in wanted:
        if sample.sheet:
            places = [at for at, cell in enumerate(sample.trailer, 1) if figure in numbers.readings(cell).values()]
            place: int | list[int] | None = next((at for at in places if at not in taken), None)
            taken |= {place} if isinstance(place, int) else set()
        else:
            start = max(taken, default=len(tag))
            found = re.compile(rf"[ 0]*{re.escape(str(figure))}").match(line, start)
            place = [start + 1, found.end()] if found else None
            taken |= {found.end()} if found else set()
        if place:
            proposal.guess(("trailer_record", *key), place, f"the sample's is {figure:,} too")


def _sum(column: Column) -> Decimal | None:
    read = [numbers.readings(cell) for cell in column.filled]
    return (
        sum((one.get(".") or one.get(",", Decimal(0)) for one in read), Decimal(0))
        if all(read) and not column.day
        else None
    )
