"""JSON Lines: an object on each line, whose keys are the columns."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from treatybook.core.problems import Refused
from treatybook.intake import limits
from treatybook.intake.arrays import cells_of
from treatybook.intake.files.decoding import GUESSED, encoding_of
from treatybook.intake.files.delimited import TextSheet
from treatybook.intake.limits import refusal
from treatybook.intake.sheets import HEAD_ROWS, NUMBER_CELL, Chunk
from treatybook.intake.values.fields import folded
from treatybook.terms.layout import FileLayout

_CELLS_A_BLOCK = 500_000
ONE_A_LINE = 'Write one whole object on each line, such as {"policy_id": "P1", "plan": "T20"}.'


class Nested(Refused):
    def __init__(self, path: Path, key: str, row: int) -> None:
        remedy = f'Export it flat, or list it under [layout]: ignore = ["{key[:80]}"].'
        message = f'has a key "{key[:80]}" that holds a list or a record'
        super().__init__(refusal(path, message, remedy, "header", row).problems)
        self.key = key


class _Pairs(list[tuple[str, Any]]):
    """An object, with any key that it repeats."""


class _Number(str):
    """As it was written, so that no binary fraction comes between."""


_DECODER = json.JSONDecoder(
    object_pairs_hook=_Pairs,
    parse_int=str,
    parse_float=_Number,
    parse_constant=lambda word: None if word == "NaN" else word,
)


class JsonLinesSheet(TextSheet):
    """Its rows are its lines. A key that a line lacks is an empty cell."""

    def __init__(self, path: Path, layout: FileLayout) -> None:
        # The layout's code page is that of the company's older files, and JSON is nearly always UTF-8.
        with suppress(Refused):
            layout = layout if encoding_of(path) == GUESSED else layout.model_copy(update={"encoding": None})
        super().__init__(path, layout)
        self.form, self._ignored = "JSON Lines", set(map(folded, layout.ignore))
        keys: dict[str, Any] = {}
        self._count = 0
        for row, record in self._records():
            keys |= record
            self._count += 1
            if len(keys) > limits.COLUMNS:
                raise refusal(path, f"has over {limits.COLUMNS:,} keys", "Remove the spare ones.", "limit", row)
        limits.check_unpacked(path, self._count * len(keys) * 20, "Give every line the same keys.")
        self._keys, self._block_rows = list(keys), _CELLS_A_BLOCK // max(1, len(keys))
        rows = ([_text(record.get(key)) for key in keys] for _, record in islice(self._records(), HEAD_ROWS))
        self.head = [*[[]] * layout.skip_rows, self._keys, *rows]

    def block_count(self) -> int:
        return max(self._count // self._block_rows + 1, super().block_count())

    def blocks(self, skip: int, width: int) -> Iterator[Chunk]:
        records = self._records()
        while part := list(islice(records, self._block_rows)):
            columns = [cells_of([_text(record.get(key)) for _, record in part]) for key in self._keys[:width]]
            yield Chunk(np.array([row for row, _ in part]), columns, {})

    def _records(self) -> Iterator[tuple[int, dict[str, Any]]]:
        lines = (line for text in self.texts(limits.MB) for line in text[:-1].split("\n"))
        return ((row, self._record(row, line)) for row, line in enumerate(lines, 1) if line.strip())

    def _record(self, row: int, line: str) -> dict[str, Any]:
        try:
            pairs = _DECODER.decode(line)
        except (ValueError, RecursionError):
            pairs = None
        if not isinstance(pairs, _Pairs):
            message = "is not a whole JSON object, so the file is cut short, or is not JSON Lines"
            raise refusal(self.path, message, ONE_A_LINE, "file", row)
        record = dict(pairs)
        if len(record) < len(pairs):
            raise refusal(self.path, "has the same key twice", "Keep one of the two.", "header", row)
        for key, value in pairs if "[" in line or line.count("{") > 1 else ():
            if isinstance(value, list) and folded(key) not in self._ignored:
                raise Nested(self.path, key, row)
        return record


def _text(value: Any) -> str:
    if type(value) is str:
        return value.replace(NUMBER_CELL, " ")
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, _Number):
        return ""
    # Written out in full, such as 1e999999 would be a megabyte.
    return str(value) if re.search(r"[eE][-+]?0*[1-9]\d\d", value) else f"{NUMBER_CELL}{Decimal(value):f}"
