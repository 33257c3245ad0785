"""Guessing where the columns of fixed-width records lie, from what all the records have in common."""

import re
from itertools import pairwise

from treatybook.intake.values import dates

Span = tuple[int, int]  # the first and last character, counted from 1
_LONGEST = 2000


def record_length(text: str) -> int | None:
    """For text with no line ends: the shortest length that divides it, and at which its form repeats well."""
    shape = _shape(text[:20_000])
    lengths = [length for length in range(20, min(_LONGEST, len(text) // 2) + 1) if len(text) % length == 0]
    likeness = {one: sum(map(str.__eq__, shape, shape[one:])) / (len(shape) - one) for one in lengths}
    best = max(likeness.values(), default=0)
    return next((one for one in lengths if likeness[one] >= max(best - 0.05, 0.8)), None)


def spans(lines: list[str]) -> list[Span]:
    width = min(max(map(len, lines)), _LONGEST)
    lines = [line.ljust(width)[:width] for line in lines[:500]]
    # A position is 9 or A if every record that fills it has a digit or a letter there, and otherwise X.
    marks = [set(column) - {" "} for column in zip(*map(_shape, lines), strict=True)]
    shape = "".join(" " if not one else one.pop() if len(one) == 1 else "X" for one in marks)
    days = _dates(lines, shape)
    cuts = {0, width, *(edge for day in days for edge in day)}
    for found in re.finditer(r"(?<= )\S|(?<=9)A|(?<=A{4})9{6}|(?<=X)9{7}", shape):
        cuts.add(found.start())
    for at in range(width):
        beside = shape[max(at - 1, 0) : at] + shape[at + 1 : at + 2]
        if {line[at] for line in lines} <= {"M", "F"} and not set(beside) & {"A", "X"}:
            cuts |= {at, at + 1}
    edges = sorted(cut for cut in cuts if not any(start < cut < end for start, end in days))
    return _with_blanks([(start, end) for start, end in pairwise(edges) if shape[start:end].strip()], lines, shape)


def _shape(text: str) -> str:
    return re.sub(r"[^\W\d]", "A", re.sub(r"\d", "9", text))


def _dates(lines: list[str], shape: str) -> list[tuple[int, int]]:
    """Dates with their years in full, which mark the edges of their neighbours too."""
    found, at = [], 0
    while at < len(shape):
        sizes = [size for size in (10, 8) if re.match(r"9{8}$|9{4}\W99\W99|99\W99\W9{4}", shape[at : at + size])]
        size = next((size for size in sizes if _are_dates({line[at : at + size].strip() for line in lines})), 0)
        found += [(at, at + size)] * bool(size)
        at += size or 1
    return found


def _are_dates(cells: set[str]) -> bool:
    real = [cell for cell in cells if cell and not dates.is_no_date(cell)]
    fitting = [{order for order, day in dates.readings(cell, None).items() if 1900 <= day.year < 2100} for cell in real]
    return bool(fitting) and bool(set.intersection(*fitting))


def _with_blanks(parts: list[tuple[int, int]], lines: list[str], shape: str) -> list[Span]:
    """The blanks between two columns go to a number that is set to the right, and otherwise to the one on the left."""
    edges = [list(part) for part in parts]
    for before, after in pairwise(edges):
        cells = [line[after[0] : after[1]] for line in lines]
        if any(re.match(r" +[-\d]", cell) for cell in cells):
            before[1] = after[0] = before[0] + len(shape[before[0] : before[1]].rstrip())
    return [(start + 1, end) for start, end in edges]
