"""The columns that a company's `[fields]` add to its files of policies."""

import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow.compute as pc

from treatybook.core.columns import Array, Columns
from treatybook.core.periods import NEVER
from treatybook.intake import limits
from treatybook.intake.arrays import Cells, objects_of
from treatybook.intake.sheets import NUMBER_CELL
from treatybook.intake.values.conventions import Conventions
from treatybook.intake.values.fields import CellType, Code, Day, Exact, Field, Text
from treatybook.intake.values.numbers import read_number, without_percent
from treatybook.rules.history.own_fields import packed
from treatybook.terms.fields import Field as Declared

# No column of ours has a space in its name.
_PREFIX = "field "


class AnyText(Text):
    """Free text, which may also be a code that a spreadsheet has damaged."""

    def read(self, text: str, conventions: Conventions) -> str:
        if text.startswith(NUMBER_CELL) or (len(text) <= limits.IDENTIFIER_CHARACTERS and re.fullmatch(r"\S+", text)):
            text = Code().read(text, conventions)
        return super().read(text, conventions)

    def plain(self, conventions: Conventions) -> str | None:
        return r"^(#[0-9]|[0-9A-Za-z_/:\-])[0-9A-Za-z_/#:\-]*( [0-9A-Za-z_/#:\-]+)*$"


class AnyNumber(Exact):
    """A percentage is held as the number that it stands for: 5.5% is 0.055."""

    keeps_percent = False

    def read(self, text: str, conventions: Conventions) -> str:
        number, is_percent = without_percent(text)
        # Between commas, a point is the decimal mark and a comma marks thousands, whatever the number is of.
        value = read_number(number, conventions, is_money="," in number or "E" in number)
        return self.written(Decimal(f"{value:f}e-2") if is_percent else value)

    def plain(self, conventions: Conventions) -> str | None:
        whole = rf"(0|-?[1-9]\d{{0,{self.digits - 1}}})"
        return rf"^{whole}(\.\d{{1,{self.places}}})?$" if conventions.decimal == "." else f"^{whole}$"

    def read_plain(self, cells: Cells) -> Array:
        return objects_of(
            pc.if_else(pc.match_substring(cells, "."), pc.utf8_rtrim(pc.utf8_rtrim(cells, "0"), "."), cells)
        )


_TYPES: dict[str, CellType] = {"text": AnyText(), "number": AnyNumber(), "date": Day(first_year=1850)}


def columns_for(fields: Mapping[str, Declared], all_rows: bool) -> list[Field]:
    """Unless `all_rows` are the one company's, it is for the loader to find those that lack a required value."""
    columns = [Field(name, _TYPES[one.type], _PREFIX + name, is_own=True) for name, one in fields.items()]
    return [replace(one, required=all_rows and fields[one.name].default is None) for one in columns]


def with_fields_packed(fields: Mapping[str, Declared], rows: Columns) -> Columns:
    """One company's rows, with `own_fields` in place of a column for each field."""
    values = {name: _as_text(rows[_PREFIX + name]) for name in fields}
    others = rows.without(*(name for name in rows.names if name.startswith(_PREFIX)))
    return others.plus(own_fields=packed(values, len(rows)))


def _as_text(values: Array) -> Array:
    if values.dtype == object:
        return values
    days, which = np.unique(values, return_inverse=True)
    written: Array = np.where(days == NEVER, "", days.astype("datetime64[D]").astype(str)).astype(object)[which]
    return written
