"""A cell's text, from what it holds and its number format."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cached_property, lru_cache
from operator import eq, ge, gt, le, lt, ne

from treatybook.intake import limits
from treatybook.intake.marks import MARK, Marked
from treatybook.intake.spreadsheets.locales import currency_suggested
from treatybook.intake.values.currencies import meant_by

_CALCULATE = "Open the workbook in a spreadsheet, recalculate it and save it."
UNWORKED = Marked("=", fault="is a formula with no saved result", remedy=_CALCULATE).text()
SAVED_AS_ZERO = Marked("0", fault="stands for a formula that was never worked out", remedy=_CALCULATE).text()
ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}

# A file need not spell these out. The others are plain numbers, or show whatever currency the viewer's computer has.
_BUILT_IN = (
    {2: "0.00", 4: "#,##0.00", 9: "0%", 10: "0.00%", 46: "[h]:mm:ss", 67: "0%", 68: "0.00%"}
    | dict.fromkeys((*range(14, 23), *range(27, 37), *range(50, 59), *range(71, 79), 81), "yyyy-mm-dd")
    | dict.fromkeys((45, 47), "mm:ss")
)
_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]|general|e[-+]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+\.?\d*)\]")
_COMPARISONS = {"<": lt, "<=": le, ">": gt, ">=": ge, "=": eq, "<>": ne}
_COLOUR = re.compile(r"(?i)\[(red|blue|green|magenta|cyan|yellow|color ?\d+)\]")
_MULTIPLES = {
    3: re.compile(r"(?i)k|th|tsd|thousands?|'?000s?|千"),
    4: re.compile(r"[万萬]"),
    5: re.compile(r"(?i)lakhs?|lacs?"),
    6: re.compile(r"(?i)m|mm|mn|mio|mil|mln|millions?|百万"),
    7: re.compile(r"(?i)crores?"),
    9: re.compile(r"(?i)b|bn|mrd|billions?"),
}
_SCALES = {3: "thousands", 6: "millions", 9: "billions"}
_DIGITS = ("0", "#", "?")
_WIDE = Context(prec=1000, rounding=ROUND_HALF_UP)


@dataclass(frozen=True)
class _Section:
    """The part of a format that applies to positive numbers, say."""

    condition: tuple[str, float] | None
    kind: str  # "number", "general", "date", "elapsed", "text", or "words" where it has no place for a value
    before: str
    whole: tuple[str, ...]  # the places for digits before the decimal mark, and what stands between them
    after: str
    decimals: tuple[int, int]  # the fewest and the most
    is_grouped: bool
    power: int  # of ten, by which the number is divided
    percents: int
    is_coloured: bool
    currency: str
    multiple: int  # the power of ten that its words speak of, as with K
    suggested: str

    @cached_property
    def words(self) -> str:
        return (self.before + "".join(one for one in self.whole if one not in _DIGITS) + self.after).strip()

    @cached_property
    def is_plain(self) -> bool:
        """Whether it shows a whole number as no more than its digits."""
        is_bare = not (self.words or self.power or self.percents)
        return self.kind in ("number", "general", "text") and is_bare and self.whole.count("0") < 2


def _section(tokens: list[str]) -> _Section:
    kind, condition, currency, suggested, is_coloured = "words", None, "", "", False
    parts: list[str] = []  # what is printed as it is starts with a quotation mark
    for token in tokens:
        if found := _CONDITION.fullmatch(token):
            condition = found[1], float(found[2])
        elif token.startswith("[$"):
            sign, _, locale = token[2:-1].partition("-")
            suggested = suggested or currency_suggested(sign, locale)
            parts.append(f'"{sign}')
            currency = currency or sign.strip()
        elif re.fullmatch(r"(?i)\[(h+|m+|s+)\]", token):
            kind = "elapsed"
        elif token[0] in "[_*":
            is_coloured |= bool(_COLOUR.fullmatch(token))
        elif token[0] in '"\\':
            parts.append('"' + (token[1:] if token[0] == "\\" else token.strip('"')))
        elif token.lower() in ("general", "e+", "e-", "@"):
            kind = "text" if token == "@" else "general"
            parts.append("#")
        else:
            parts.append(token if token in "0#?.,%" else f'"{token}')
    places = [at for at, part in enumerate(parts) if part in _DIGITS]
    unquoted = "".join(token for token in tokens if len(token) == 1).lower()
    if kind == "words" and re.search("[ymdhs]", unquoted) and (not places or re.search(r"yy|dd|mm|s\.0", unquoted)):
        kind = "date"
    elif kind == "words" and places:
        kind = "general" if "?/" in unquoted or "#/" in unquoted else "number"
    first, last = (places[0], places[-1] + 1) if places else (len(parts), len(parts))
    first -= parts[first - 1 : first] == ["."]
    body = parts[first:last] if kind == "number" else []
    point = body.index(".") if "." in body else len(body)
    whole, fraction, rest = body[:point], body[point:], parts[last:]
    commas = "".join(part[0] for part in whole[::-1]), "".join(part[0] for part in rest).lstrip(".")
    before, after = ("".join(one[1:] or one.strip('",.') for one in side) for side in (parts[:first], rest))
    words = [word for word in re.split(r"[\s()+\-/]+|(?<=[^\w.'])|(?=[^\w.'])", f"{before} {after}") if word]
    signs = re.search(
        r"[A-Z]{0,2}[^\w\s]", "".join(one if _is_of_currency(one) else " " for one in before + " " + after)
    )
    return _Section(
        condition,
        kind,
        before,
        tuple(part if part in _DIGITS else part[1:].replace("0", "０") for part in whole if part not in (",", "%")),
        after,
        (fraction.count("0"), sum(part in _DIGITS for part in fraction)),
        "," in whole,
        3 * sum(len(run) - len(run.lstrip(",")) for run in commas) * (kind == "number"),
        parts.count("%"),
        is_coloured,
        currency or (signs[0] if signs else next(filter(meant_by, words), "")),
        next((power for power, form in _MULTIPLES.items() for word in words if form.fullmatch(word)), 0),
        suggested,
    )


def _is_of_currency(character: str) -> bool:
    return "A" <= character <= "Z" or unicodedata.category(character) == "Sc"


class Format:
    def __init__(self, code: str) -> None:
        parts: list[list[str]] = [[]]
        for token in _TOKEN.findall(code[:255] or "General"):
            if token == ";":
                parts.append([])
            else:
                parts[-1].append(token)
        sections = [_section(tokens) for tokens in parts[:4]]
        self._text = sections.pop() if len(sections) == 4 or sections[-1].kind == "text" else None
        self._sections = sections or [_section(["General"])]
        self._has_conditions = any(one.condition for one in sections)
        self.keeps_text = self._text is None or self._text.is_plain
        # Whether a number above zero that is whole, or has two decimals, is shown as no more than itself.
        first = self._sections[0]
        self.keeps_amounts = not self._has_conditions and first.is_plain and first.decimals[0] <= 2

    def text(self, text: str) -> str:
        if self._text is None or self.keeps_text or not text:
            return text
        if self._text.kind == "text":
            return typed(f"{self._text.before}{text}{self._text.after}")
        return Marked(text, doubt=f"a format that shows {self._text.words or 'nothing'} in place of its text").text()

    def number(self, value: float, from_1904: bool = False) -> str:
        if not math.isfinite(value):
            return error("#NUM!")
        section, is_own = self._section_for(value)
        if section.kind in ("date", "elapsed"):
            return _date(value, from_1904, section.kind == "elapsed")
        if not value and section.kind == "words" and not section.words and self._sections[0].kind == "date":
            return ""
        # A spreadsheet keeps 15 digits; any beyond them are the noise of binary fractions.
        held = f"{value:.15g}" if value else "0"
        held = f"{Decimal(held):f}" if "e-" in held else held
        is_short = 0 < len(held.partition(".")[2]) < section.decimals[0]
        if "e" in held or (section.is_plain and not is_short and not (is_own and value < 0)):
            return MARK + held
        return _dressed(section, held, is_own)

    def _section_for(self, value: float) -> tuple[_Section, bool]:
        """With whether it is for negative numbers alone, and so is given them without their sign."""
        sections = self._sections
        if not self._has_conditions:
            at = 1 if value < 0 and len(sections) > 1 else 2 if not value and len(sections) > 2 else 0
            return sections[at], at == 1
        for at, section in enumerate(sections):
            sign, bound = section.condition or (("<", 0) if at == 1 and len(sections) > 2 else ("<", math.inf))
            if _COMPARISONS[sign](value, bound):
                return section, value < 0 and (
                    bound <= 0 or (at == 1 and sections[0].condition in ((">", 0), (">=", 0)))
                )
        return _section(["General"]), False


def _dressed(section: _Section, held: str, is_own: bool) -> str:
    value, words = Decimal(held), section.words
    is_negative = value < 0
    if section.percents:
        value = value.scaleb(2 * section.percents)
    digits = "" if section.kind == "words" else _digits(section, abs(value).scaleb(-section.power))
    seen = ("-" * (is_negative and not is_own and bool(digits)) + section.before + digits + section.after).strip()
    if section.kind == "words":
        doubt = f"a format that shows {seen or 'nothing'} in place of its number" if value else ""
        return Marked(seen or held, held, doubt=doubt).text()
    if "%" in section.before + section.after:
        held = f"{value:f}%"
        if "+" in section.before and value >= 0 and value == int(value) and not words.strip("%+ "):
            # As a rating, +100% is twice 100%. A whole number reads alike under every convention.
            return f"+{int(value)}%"
        if section.percents and not words.strip("%()-+ ") and (is_own or not words.strip("%+ ")) and not section.power:
            return MARK + held
    if not section.power and (section.multiple or re.search(r"(?i)\d|^table$", words) or "." in section.whole):
        # The words change the number, as with 500K or Table 2, so it is whatever they make of it.
        return Marked(seen).text()
    doubt, looks_negative = "", bool(re.search(r"^\W*[-−]|[-−]$|^\W*\(.*\)\W*$", seen))
    if is_negative and not (looks_negative or section.is_coloured or re.search(r"(?i)[-−(▲△]|[cd]r", words)):
        doubt = "a format that hides its minus sign"
    elif value > 0 and (looks_negative or re.search(r"(?i)[▲△]|\bcr\b", words)):
        doubt = "a format that shows a positive number as negative"
    elif section.power and section.power != section.multiple:
        doubt = f"a format that shows it in {_SCALES.get(section.power, 'billions')}"
    elif re.search(r"(?i)¢|\b(cents?|pence|bps?)\b", words):
        doubt = f"a format that shows it as {seen}"
    scale = _SCALES.get(section.power, "billions") if section.power else ""
    return Marked(seen, held, section.currency, scale, suggested=section.suggested, doubt=doubt).text()


def _digits(section: _Section, value: Decimal) -> str:
    if section.kind != "number":
        return f"{value:f}"
    fewest, most = section.decimals
    whole, _, fraction = f"{value.quantize(Decimal(1).scaleb(-most), context=_WIDE):f}".partition(".")
    fraction = fraction.rstrip("0").ljust(fewest, "0")
    if section.is_grouped:
        whole = f"{int(whole):,}"
    else:
        left, shown = list(whole.lstrip("0")), []
        for place in reversed(section.whole):
            shown.append(
                place.replace("０", "0") if place not in _DIGITS else left.pop() if left else place.strip("#?")
            )
        whole = "".join((*left, *reversed(shown))) or "0"
    return f"{whole}.{fraction}" if fraction else whole


@lru_cache(2**15)
def _date(serial: float, from_1904: bool, is_elapsed: bool) -> str:
    days, seconds = divmod(round(min(max(serial, -1e7), 1e7) * 86400), 86400)
    if is_elapsed or (days == 0 and seconds):
        return f"{days * 24 + seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    # The count from 1900 takes in a 29 February that never was.
    start = date(1904, 1, 1) if from_1904 else date(1899, 12, 31 if 0 <= days < 60 else 30)
    if days > 0 and (from_1904 or days != 60) and days <= (date.max - start).days:
        return (start + timedelta(days)).isoformat()
    return out_of_calendar(f"{serial:.15g}")


def out_of_calendar(held: str) -> str:
    fault = "is formatted as a date, and is no day of a spreadsheet's calendar"
    return Marked(held, fault=fault, remedy="Type the date again, or clear the cell.").text()


def error(name: str) -> str:
    return Marked(
        name[:20] or "#", fault="is a spreadsheet's error", remedy="Mend the formula, or clear the cell."
    ).text()


def yes_or_no(value: object) -> str:
    return "yes" if value else "no"


def typed(text: str) -> str:
    """A text from the file, no longer than it takes to be refused as too long."""
    return text[: limits.CELL_CHARACTERS + 1].replace(MARK, " ")


@lru_cache(1000)
def format_of(code: str) -> Format:
    return Format(code)


class Styles:
    """The formats of an Excel workbook, by the number that a cell gives."""

    def __init__(self, codes: Mapping[int, str], used: list[int]) -> None:
        self._codes = [codes[number] if number in codes else _BUILT_IN.get(number, "") for number in used]

    def __getitem__(self, style: int) -> Format:
        return format_of(self._codes[style] if 0 <= style < len(self._codes) else "")
