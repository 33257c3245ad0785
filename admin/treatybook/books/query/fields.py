"""Companies' own fields as the last columns of a listing."""

from collections.abc import Sequence

import numpy as np

from treatybook.books.query.cessions import CessionRows, InForceRows
from treatybook.books.query.rows import PACKED_FIELDS, field_column, heading
from treatybook.core.columns import Array, Columns
from treatybook.core.periods import NEVER
from treatybook.rules.history import own_fields
from treatybook.terms.company import Company

_OURS = {heading(name) for kind in (CessionRows, InForceRows) for name in kind.declared}


def values_of(company: Company, stored: Array) -> dict[str, Array]:
    """Each field as text. It is empty where a policy has no value of the field's type."""
    values = own_fields.shown(company, stored)
    for name, field in company.fields.items():
        if field.type != "text":
            values[name] = np.where(own_fields.misfits(stored, name, field), "", values[name])
    return values


class ListedFields:
    """The fields of all the companies in one listing, so that its every piece has the same columns.

    One that companies give different types is text. One with the name of a column of ours is headed `field_NAME`.
    """

    def __init__(self, companies: Sequence[Company]) -> None:
        self._companies = [company for company in companies if company.fields]
        self._types: dict[str, str] = {}
        for name, field in (one for company in self._companies for one in company.fields.items()):
            self._types[name] = field.type if self._types.get(name, field.type) == field.type else "text"
        self._columns, taken = {}, _OURS | self._types.keys()
        for name, kind in self._types.items():
            title = name
            while name in _OURS and title in taken:
                title = f"field_{title}"
            taken.add(title)
            self._columns[name] = field_column(title, kind)

    def spread(self, rows: Columns) -> Columns:
        """With a column for each field, if the listing has its policies' fields."""
        if not self._types or PACKED_FIELDS not in rows:
            return rows
        cells = {name: np.full(len(rows), "", object) for name in self._types}
        for company in self._companies:
            ours = np.flatnonzero(rows["company"] == company.code)
            for name, values in values_of(company, rows[PACKED_FIELDS][ours]).items() if len(ours) else ():
                cells[name][ours] = values
        return rows.plus(**{self._columns[name]: _typed(cells[name], kind) for name, kind in self._types.items()})


def _typed(cells: Array, kind: str) -> Array:
    if kind == "date":
        return np.where(cells == "", NEVER, cells.astype("datetime64[D]").astype(np.int64))
    return np.where(cells == "", np.array(None), cells) if kind == "number" else cells
