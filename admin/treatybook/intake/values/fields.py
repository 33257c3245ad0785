"""The columns that a file may have, and how each kind of cell becomes a value."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from treatybook.core.columns import BLANK, Array
from treatybook.core.periods import NEVER, as_date, day_number
from treatybook.core.problems import suggestion
from treatybook.intake import limits
from treatybook.intake.arrays import Cells, objects_of
from treatybook.intake.sheets import NUMBER_CELL
from treatybook.intake.values.conventions import Conventions, Unreadable
from treatybook.intake.values.dates import read_date
from treatybook.intake.values.numbers import read_number, without_percent

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def folded(text: str) -> str:
    """A header or a code without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold().replace("#", "no"))


class CellType(ABC):
    blank: ClassVar[int | str] = BLANK

    @abstractmethod
    def read(self, text: str, conventions: Conventions) -> int | str:
        """The value of a trimmed cell that is not empty."""

    def plain(self, conventions: Conventions) -> str | None:
        """A pattern for cells that `read_plain` takes a column at a time. The rest go one distinct text at a time.

        It must not be able to match a line break.
        """
        return None

    def read_plain(self, cells: Cells) -> Array:
        return objects_of(cells)


class Text(CellType):
    blank = ""

    def read(self, text: str, conventions: Conventions) -> str:
        return unicodedata.normalize("NFC", " ".join(_CONTROL.sub(" ", text).split()))

    def plain(self, conventions: Conventions) -> str | None:
        return r"^[!-~¡-˿]+( [!-~¡-˿]+)*$"


class Code(CellType):
    """Text that stays as typed and that many rows share: a company, a plan, a class."""

    blank = ""

    def read(self, text: str, conventions: Conventions) -> str:
        if text.startswith(NUMBER_CELL):
            text = text[1:]
            if not re.fullmatch(r"[-.\d]+", text):
                raise Unreadable("is a number too long for a spreadsheet to keep", _AS_TEXT)
        if guarded := re.fullmatch(r'="(.+)"', text):
            text = guarded[1]
        if re.fullmatch(r"\d([.,]\d+[eE]\+?|[eE]\+)\d+", text):
            raise Unreadable("is an identifier that a spreadsheet has turned into a number, losing digits", _AS_TEXT)
        if _CONTROL.search(text):
            raise Unreadable("has a line break, a tab or another control character in it", "Remove it.")
        if len(text) > limits.IDENTIFIER_CHARACTERS:
            raise Unreadable(f"is longer than {limits.IDENTIFIER_CHARACTERS} characters", "Check the column.")
        return unicodedata.normalize("NFC", text)


_AS_TEXT = "Export it again from its source, with the column formatted as text."


class Identifier(Code):
    """A code that few rows share."""

    def plain(self, conventions: Conventions) -> str | None:
        # What starts with # and no digit may be a spreadsheet's error.
        return rf"^(#[0-9]|[0-9A-Za-z_/:\-])[0-9A-Za-z_/#\-]{{0,{limits.IDENTIFIER_CHARACTERS - 2}}}$"


@dataclass(frozen=True)
class Choice(CellType):
    """One of a few words. `words` gives each value's other spellings, between commas."""

    blank = ""
    what: str
    words: Mapping[str, str]

    def read(self, text: str, conventions: Conventions) -> str:
        for value, others in self.words.items():
            if folded(text) and folded(text) in map(folded, (value, *others.split(","))):
                return value
        remedy = f"{suggestion(text, self.words)} A company's own codes can be mapped under [layout.codes]."
        raise Unreadable(f"is not {self.what}", remedy)


class YesOrNo(CellType):
    def read(self, text: str, conventions: Conventions) -> int:
        return int(Choice("yes or no", {"yes": "y,true,1", "no": "n,false,0"}).read(text, conventions) == "yes")


@dataclass(frozen=True)
class Day(CellType):
    blank = NEVER
    first_year: int = 1900

    def read(self, text: str, conventions: Conventions) -> int:
        day = read_date(text, conventions)
        if not self.first_year <= day.year <= 2199:
            raise Unreadable(f"is not in the years {self.first_year} to 2199", "Correct it, or leave it empty.")
        return day_number(day)

    def plain(self, conventions: Conventions) -> str | None:
        # Only days that every year has.
        day = r"(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31"
        return rf"^(19|2[01])\d\d-({day})$" if self.first_year <= 1900 else None

    def read_plain(self, cells: Cells) -> Array:
        days = pc.cast(cells, pa.date32())
        return np.frombuffer(days.buffers()[1], np.int32, len(days), 4 * days.offset).astype(np.int64)


class DayAsText(CellType):
    """For a column that holds other things too. It is kept as 2025-12-31, however it was written."""

    blank = ""

    def read(self, text: str, conventions: Conventions) -> str:
        return str(as_date(Day().read(text, conventions)))


@dataclass(frozen=True)
class Number(CellType):
    """Held as a whole number of its last decimal place: cents where `places` is 2."""

    places: int
    most: int
    least: Decimal | int = 0

    def read(self, text: str, conventions: Conventions) -> int:
        value = read_number(text, conventions, is_money=self.places == 2)
        if not self.least <= value <= self.most:
            message = "is negative" if value < 0 <= self.least else "is out of range"
            raise Unreadable(message, f"Give a number from {self.least:,} to {self.most:,}.")
        numerator, denominator = value.as_integer_ratio()
        units, rest = divmod(numerator * 10**self.places, denominator)
        if rest:
            message = f"has more than {self.places} decimals" if self.places else "is not a whole number"
            remedy = "Round it to the figure that is meant"
            raise Unreadable(
                message, f"{remedy}{', or list the column under [layout]: round = [...]' * bool(self.places)}."
            )
        return int(units)

    def plain(self, conventions: Conventions) -> str | None:
        if self.places != 2 or self.least > 1:
            return None
        whole = rf"[1-9]\d{{0,{len(str(self.most)) - 2}}}"
        return rf"^{whole}(\.\d\d?)?$" if conventions.decimal == "." else f"^{whole}$"

    def read_plain(self, cells: Cells) -> Array:
        # A decimal is stored as its count of cents, in two words of which the second is zero here.
        exact = pc.cast(cells, pa.decimal128(18, 2))
        return np.frombuffer(exact.buffers()[1], np.int64)[2 * exact.offset :: 2][: len(cells)]


class Exact(CellType):
    """Any number or percentage, held as text in the one way that it can be written plainly: -1200.5 or 5.5%."""

    blank = ""
    places = 20
    digits = 15  # before the decimal mark
    keeps_percent = True

    def read(self, text: str, conventions: Conventions) -> str:
        number, is_percent = without_percent(text)
        # It may be money or a factor, so commas between the cells do not say what 1,234 or 1.234 is.
        conventions = conventions if is_percent else replace(conventions, delimiter="")
        return self.written(read_number(number, conventions, is_money=not is_percent)) + "%" * is_percent

    def written(self, value: Decimal) -> str:
        whole, _, decimals = f"{value.copy_abs():f}".partition(".")
        decimals = decimals.rstrip("0")
        if value and len(whole) > self.digits:
            raise Unreadable("is out of range", f"Give at most {self.digits} digits before the decimal mark.")
        if len(decimals) > self.places:
            raise Unreadable(f"has more than {self.places} decimals", "Round it to the figure that is meant.")
        return f"{'-' * (value < 0)}{whole}{'.' * bool(decimals)}{decimals}"


class TableRating(CellType):
    """Each table is a further quarter of standard mortality."""

    def read(self, text: str, conventions: Conventions) -> int:
        word = folded(text).removeprefix("table")
        if word in ("std", "standard"):
            return 0
        if len(word) == 1 and "a" <= word <= "p":
            return ord(word) - ord("a") + 1
        number, is_percent = without_percent(re.sub(r"(?i)^table *", "", text))
        form = "table" if word != folded(text) else conventions.ratings or "table"
        if is_percent and form != "extra_percent":
            form = "extra_percent" if number.startswith("+") else "percent"
        standard, step = _RATINGS[form]
        with suppress(Unreadable):
            value = Fraction(read_number(number, conventions))
            table = (value - standard) / step if value else value
            if table.denominator == 1 and 0 <= table <= 16:
                return int(table)
        if form != "table":
            steps = ", ".join(f"{float(standard + step * count):g}{'%' * is_percent}" for count in (0, 1, 2))
            raise Unreadable("is not a whole table", f"Give {steps} and so on, or map it under [layout.codes].")
        remedy = (
            'Give 0 to 16, or A to P. Or under [layout] set ratings = "percent" if a standard life is 100, "multiple" '
            'if it is 1, or "extra_percent" if it is 0.'
        )
        raise Unreadable("is not a table rating", remedy)


# What a standard life is written as, and what each table adds.
_RATINGS: dict[str, tuple[int, Fraction | int]] = {
    "table": (0, 1),
    "percent": (100, 25),
    "multiple": (1, Fraction(1, 4)),
    "extra_percent": (0, 25),
}


class RatingAsText(CellType):
    """For a column that holds other things too. It is kept as its table's number."""

    blank = ""

    def read(self, text: str, conventions: Conventions) -> str:
        return str(TableRating().read(text, conventions))


MOST_MONEY = 10**11
MONEY = Number(2, MOST_MONEY)
POSITIVE_MONEY = Number(2, MOST_MONEY, Decimal("0.01"))
# An empty cell and minus one cent are both -1, so give such a field a `default`, or make it required.
SIGNED_MONEY = Number(2, MOST_MONEY, -MOST_MONEY)


@dataclass(frozen=True)
class Field:
    """One column of a file. Its values come back under `stored`, if that is given, else under its name."""

    name: str
    type: CellType
    stored: str = ""
    synonyms: str = ""  # between commas
    required: bool = False
    key: bool = False  # required even in a row that withdraws its record
    default: int | str | None = None
    unless: str = ""  # a column that, where it is filled, lets this required one be empty
    is_own: bool = False  # one of a company's [fields]
    # A column, and for some of its values the type that this text has beside them.
    varies: tuple[str, Mapping[str, CellType]] | None = None
    # Further headers, between commas. They may be abbreviated, and never take the place of a name or a synonym.
    also: str | None = None
    none: str = ""  # a pattern for what some systems write for an empty cell

    @property
    def column(self) -> str:
        return self.stored or self.name

    @property
    def blank(self) -> int | str:
        return self.type.blank if self.default is None else self.default

    @property
    def needed(self) -> bool:
        return self.required or self.key

    @property
    def is_number(self) -> bool:
        return isinstance(self.type, Number | Exact)

    @property
    def has_decimals(self) -> bool:
        return isinstance(self.type, Number | Exact) and self.type.places > 0

    @property
    def is_money(self) -> bool:
        """Or may be, as a reported figure may."""
        return isinstance(self.type, Exact) or (isinstance(self.type, Number) and self.type.places == 2)

    @property
    def is_quantity(self) -> bool:
        """Whether a title such as "in thousands" could be about it, as it could not about a rate."""
        return self.is_money or (isinstance(self.type, Number) and self.type.most >= MOST_MONEY)

    def shown(self, value: int | str) -> str:
        """A value as a clean file would have it."""
        if value == self.type.blank and not self.needed and self.default is None:
            return ""
        if isinstance(self.type, Day):
            return str(np.datetime64(int(value), "D"))
        if isinstance(self.type, Number) and self.type.places:
            number = Decimal(int(value)).scaleb(-self.type.places)
            return f"{number if self.type.places == 2 else number.normalize():f}"
        return str(value)
