"""A workbook's cell that shows something other than what it holds, or that cannot be read, as one text.

Such a text passes through a sheet's columns like any other, so nothing is refused until a field reads it.
"""

from typing import NamedTuple

from treatybook.intake.values.conventions import Unreadable

# It starts, parts and ends a marked cell. No text that was read from a file holds it.
MARK = "\0"
DOUBTED = r"[^\x00]\x00$"  # matches a marked cell that has a doubt
SUGGESTING = r"\x00[A-Z]{3}\x00[^\x00]*\x00$"  # and one whose format suggests a currency


class Marked(NamedTuple):
    seen: str  # what a person sees, such as P0012, ¥500,000 or #N/A
    held: str = ""  # the number behind it, written plainly: 12, 500000 or 5.5%
    currency: str = ""  # the sign or code that its format shows
    scale: str = ""  # "thousands" or "millions", if its format shows the number in those
    fault: str = ""  # why no field can read it
    remedy: str = ""
    suggested: str = ""  # the currency of its format's country, where the sign could be that of several
    doubt: str = ""  # the format under which what it holds is not what it seems to

    def text(self) -> str:
        return MARK.join(("", *(part.replace(MARK, " ") for part in self), ""))


def mark_of(text: str) -> Marked | None:
    return Marked(*text[1:-1].split(MARK)) if text.endswith(MARK) and len(text) > 1 else None


def seen(text: str) -> str:
    """Any cell as a person sees it."""
    return mark.seen if (mark := mark_of(text)) else text.removeprefix(MARK)


def held(text: str) -> str:
    """A marked cell as the plain number cell behind it, or else as it is seen. Any other cell is left as it is."""
    if not (mark := mark_of(text)):
        return text
    return MARK + mark.held if mark.held else mark.seen


def unmarked(text: str, as_text: bool, scaled: bool = False) -> str:
    """What a field is to read: a code or a name takes what is seen, and a number or a date what is held.

    `scaled` says that the column's numbers are to be multiplied.
    """
    if not (mark := mark_of(text)):
        return text
    if mark.fault:
        raise Unreadable(mark.fault, mark.remedy)
    if mark.scale and scaled:
        message = f"holds {mark.held} and is shown in {mark.scale}, so the column's scale would multiply it again"
        raise Unreadable(message, "Give the cells a plain format, and take the scale off the header and the layout.")
    return mark.seen if as_text else held(text)
