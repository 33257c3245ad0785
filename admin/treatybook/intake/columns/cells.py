"""Reading a column of cells: the plain ones all at once, and each other distinct text once."""

import re
from collections.abc import Callable, Container
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from treatybook.core.columns import Array
from treatybook.core.text import FORMULA_START
from treatybook.intake.arrays import Cells, chosen, distinct_cells, usually_matching
from treatybook.intake.known import spelling
from treatybook.intake.marks import mark_of, seen, unmarked
from treatybook.intake.sheets import NUMBER_CELL
from treatybook.intake.values.amounts import EXACTLY, dressed, is_dash, read_amount
from treatybook.intake.values.conventions import Conventions, Unreadable, Unsettled
from treatybook.intake.values.dates import is_no_date
from treatybook.intake.values.fields import Day, DayAsText, Field, Number, RatingAsText, TableRating, Text
from treatybook.intake.values.numbers import without_percent
from treatybook.terms.layout import FileLayout

_SPACES = " \t\n\r\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_NULLS = ("null", "n/a", "\\n")
_REMEMBERED = 100_000
# As our own CSV files keep a text from being run as a formula.
_ESCAPED = re.compile("'" + FORMULA_START.removeprefix("^"))
# A spreadsheet's errors as it saves them in text: in English, German, French, Spanish, Italian and Dutch.
_ERROR = re.compile(
    r"#{3,}|(Err|Fehler):[57]\d\d|#(N/A|NV|N/D|N/B|N\.A\.|GETTING_DATA)|#(NAME|NOM|¿NOMBRE|NOME|NAAM)\?"
    r"|#¡?(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC"
    r"|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|BEZUG|WERT|ZAHL|ÜBERLAUF|KALK|VALEUR|NOMBRE|NUL|PROPAGATION|EPARS|VALOR|NULO"
    r"|RIF|VALORE|NULLO|VERW|WAARDE|GETAL|LEEG|DEEL/0)!",
    re.IGNORECASE,
)
_BARE = re.compile(r"[\d.,]+|\0.*[^%]", re.ASCII)


def trimmed(cells: Cells) -> Cells:
    return pc.utf8_trim(cells, _SPACES)


class Read(NamedTuple):
    """One block of a column. A cell that is empty or cannot be read has the blank value."""

    values: Array
    empty: Array
    faults: list[tuple[int, Unreadable]]
    texts: list[str]  # each distinct one that is not plain
    which: Array  # for each cell its place among those, or -1

    def where(self, test: Callable[[str], object]) -> Array:
        """Marks the cells that pass, which a plain one never does."""
        passing: Array = np.array([*(bool(test(text)) for text in self.texts), False])[self.which]
        return passing

    def text(self, index: int) -> str:
        return self.texts[int(self.which[index])]


class ColumnReader:
    """Reads one field's cells, block after block. `ours` are the codes that stand for themselves."""

    def __init__(self, field: Field, conventions: Conventions, layout: FileLayout, ours: Container[str] = ()) -> None:
        self.field, self.ours, self.codes = field, ours, layout.codes_of(field.name)
        self.implied = layout.implied_decimals.get(field.name, 0) if field.is_number else 0
        self.scale = layout.scale.get(field.name, 1) if field.has_decimals else 1
        self.rounds = field.name in layout.round and isinstance(field.type, Number)
        # Here an amount may well have three decimals.
        has_more = (self.rounds or self.scale != 1) and conventions.delimiter == "," and not conventions.decimal
        self.conventions = replace(conventions, decimal=".") if has_more else conventions
        self.is_date = isinstance(field.type, Day | DayAsText)
        self.is_rating = isinstance(field.type, TableRating | RatingAsText)
        self.is_text = isinstance(field.blank, str) and not (field.is_number or self.is_date or self.is_rating)
        self.plain = None if self.codes or self.implied or self.scale != 1 else field.type.plain(self.conventions)
        # Nothing is worked out from a name or a cause.
        self.is_prose = type(field.type) is Text and not field.is_own
        self.seen: dict[str, int | str | Unreadable | None] = {}
        self.respelt: dict[str, str] = {}  # each text that was taken for a code of the layout in another case

    def read(self, cells: Cells) -> Read:
        blank = self.field.blank
        values = np.empty(len(cells), object if isinstance(blank, str) else np.int64)
        empty, rest, places = np.zeros(len(cells), bool), np.arange(len(cells)), np.full(len(cells), -1, np.int32)
        if self.plain:
            plain = usually_matching(cells, self.plain)
            if plain.all():
                return Read(self.field.type.read_plain(cells).copy(), empty, [], [], places)
            if plain.any():
                values[plain] = self.field.type.read_plain(chosen(cells, plain))
                cells, rest = chosen(cells, ~plain), np.flatnonzero(~plain)
        found, which = distinct_cells(cells)
        if len(self.seen) > _REMEMBERED:
            self.seen.clear()
        known, texts = self.seen, found.to_pylist()
        results = [known[text] if text in known else known.setdefault(text, self._value(text)) for text in texts]
        values[rest] = np.array([one if isinstance(one, int | str) else blank for one in results], values.dtype)[which]
        empty[rest], places[rest] = np.array([one is None for one in results], bool)[which], which
        faults = {at: one for at, one in enumerate(results) if isinstance(one, Unreadable)}
        bad = np.flatnonzero(np.isin(which, list(faults))).tolist() if faults else ()
        return Read(values, empty, [(int(rest[at]), faults[int(which[at])]) for at in bad], texts, places)

    def fits(self, cells: Cells) -> bool:
        """Whether at least half of those that are filled could be this field's."""
        read = self.read(cells)
        misfits = sum(not isinstance(fault, Unsettled) for _, fault in read.faults)
        return 2 * misfits <= int(np.count_nonzero(~read.empty))

    def amount(self, text: str) -> Decimal:
        """A number in our units, exactly."""
        kind = self.field.type
        text = unmarked(text, as_text=False, scaled=bool(self.implied) or self.scale != 1)
        is_number = isinstance(kind, Number)
        # A figure may be money or a factor, so commas between the cells do not say what 1,234 or 1.234 is.
        conventions = self.conventions if is_number or self.field.is_own else replace(self.conventions, delimiter="")
        is_money = "," in text or "E" in text if self.field.is_own else self.field.is_money
        signed = not isinstance(kind, Number) or kind.least < 0
        return read_amount(text, conventions, is_money, self.implied, self.scale, signed)

    def _rounded(self, value: Decimal) -> Decimal:
        kind = self.field.type
        if self.rounds and isinstance(kind, Number) and value.adjusted() < 30:
            return value.quantize(Decimal(1).scaleb(-kind.places), ROUND_HALF_UP, EXACTLY)
        return value

    def _code(self, text: str) -> str | None:
        """What the layout says that the cell means."""
        if not self.codes:
            return None
        theirs = seen(text)
        if mark := mark_of(text):
            # An error can be given a meaning. Any other fault lies behind what is seen.
            if mark.fault and not theirs.startswith("#"):
                return None
            theirs = mark.held if mark.held in self.codes and theirs not in self.codes else theirs
        code = theirs if theirs in self.ours else spelling(theirs, self.codes)
        if code != theirs:
            self.respelt[text] = code
        return self.codes.get(code)

    def _value(self, text: str) -> int | str | Unreadable | None:
        try:
            code = self._code(text)
            if code is None and _ESCAPED.match(text):
                text = text[1:].strip(_SPACES)
            cell = unmarked(text, self.is_text) if code is None else code
            if code is None and not self.is_prose and _ERROR.fullmatch(cell):
                remedy = (
                    f'Mend the cell. If it has a meaning, give that as codes.{self.field.name} = {{ "{cell}" = ... }}.'
                )
                raise Unreadable("is a spreadsheet's error", remedy)
            if not cell or self._is_none(cell):
                return None
            if code is None and self.field.is_number and not self._is_as_it_stands(cell):
                cell = f"{NUMBER_CELL}{self._rounded(self.amount(text if cell != text else cell)):f}"
            # What a code means is in our own terms.
            conventions = self.conventions if code is None else replace(self.conventions, ratings=None)
            return self.field.type.read(cell, conventions)
        except Unreadable as fault:
            return fault.with_traceback(None)

    def _is_as_it_stands(self, text: str) -> bool:
        is_bare = not (self.implied or self.rounds or self.scale != 1) and _BARE.fullmatch(text)
        return bool(is_bare) or without_percent(text)[1]

    def _is_none(self, text: str) -> bool:
        if self.field.none and re.fullmatch(self.field.none, text.removeprefix(NUMBER_CELL)):
            return True
        if self.is_text or text.casefold() in _NULLS:
            return not self.is_text
        if self.is_date:
            # In a field of the company's own, nines may mean "never", which its default does not.
            return is_no_date(text) and not ((self.field.is_own or self.field.needed) and "9" in text)
        return not self.field.has_decimals and is_dash(text) and not dressed(text).currency
