"""Rows of a listing as a worksheet's XML, a column at a time. Cell by cell, a million rows would take minutes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow
import pyarrow.compute
from xlsxwriter.utility import xl_col_to_name

from treatybook.books.query.rows import as_arrow
from treatybook.core.columns import Columns
from treatybook.reports.cells import EXCEL_EPOCH, FIRST_EXCEL_DAY

# What Excel's own escapes are needed for, and text that is longer than a cell.
_AWKWARD = "[\x00-\x1f\ufffe\uffff]|_x[0-9a-fA-F]{4}_"
_LONGEST_TEXT = 32_767


def rows_xml(rows: Columns, first_row: int, styles: Sequence[int]) -> str | None:
    """Rows are counted from 0. None if any cell is of a rare kind, which is better left to XlsxWriter."""
    compute = pyarrow.compute
    numbers = pyarrow.array(np.arange(len(rows)) + first_row + 1).cast(pyarrow.string())
    cells = []
    for place, (name, column) in enumerate(zip(rows.names, as_arrow(rows).columns, strict=True)):
        values, kind, end = column.chunk(0), "><v>", "</v></c>"
        if values.type == pyarrow.string():
            values, kind, end = _escaped(values), ' t="inlineStr"><is><t xml:space="preserve">', "</t></is></c>"
        elif name.endswith("_day"):
            serials = compute.subtract(values.cast(pyarrow.int32()), EXCEL_EPOCH)
            values = None if (rows[name] < FIRST_EXCEL_DAY).any() else serials
        if values is None:
            return None
        start, style = f'<c r="{xl_col_to_name(place)}', f'" s="{styles[place]}"{kind}'
        cells.append(compute.binary_join_element_wise(start, numbers, style, values.cast(pyarrow.string()), end, ""))
    lines = compute.binary_join_element_wise('<row r="', numbers, '">', *cells, "</row>", "", null_handling="replace")
    return "".join(lines.to_pylist())


def _escaped(texts: Any) -> Any:
    """Each distinct text is looked at once. Empty text becomes null, and so no cell."""
    compute, coded = pyarrow.compute, texts.dictionary_encode()
    words = coded.dictionary
    lengths = compute.utf8_length(words)
    if (
        compute.any(compute.match_substring_regex(words, _AWKWARD)).as_py()
        or compute.max(lengths).as_py() > _LONGEST_TEXT
    ):
        return None
    for mark, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")):
        words = compute.replace_substring(words, mark, entity)
    return compute.if_else(compute.equal(lengths, 0), None, words).take(coded.indices)
