"""The typeface and colours of every PDF. Roboto prints Latin, Greek and Cyrillic, and its digits have one width."""

import unicodedata
from functools import cache
from importlib.resources import files
from io import BytesIO

from reportlab.lib.colors import HexColor
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from treatybook.core.text import printable
from treatybook.reports import colours

REGULAR = "Roboto-Regular"
BOLD = "Roboto-Medium"

INK = HexColor(colours.INK)
MUTED = HexColor(colours.MUTED)
ACCENT = HexColor(colours.ACCENT)
RULE = HexColor(colours.RULE)
TINT = HexColor(colours.TINT)
WARNING = HexColor(colours.WARNING)
SERIES = tuple(map(HexColor, colours.SERIES))


@cache
def register_fonts() -> frozenset[int]:
    """Make the fonts known to reportlab, and give the code points that they can print."""
    for name in (REGULAR, BOLD):
        pdfmetrics.registerFont(TTFont(name, BytesIO((files("font_roboto") / "files" / f"{name}.ttf").read_bytes())))
    return frozenset(pdfmetrics.getFont(REGULAR).face.charToGlyph)


def legible(text: str) -> str:
    """Text on one line. A character that the font lacks shows as its code point, so two names never look alike."""
    known = register_fonts()
    text = printable(text)
    if text.isascii():
        return text
    return "".join(c if ord(c) in known else f"[U+{ord(c):04X}]" for c in unicodedata.normalize("NFC", text))


def text_width(text: str, size: float, font: str = REGULAR) -> float:
    register_fonts()
    return float(pdfmetrics.stringWidth(text, font, size))


def shortened(text: str, width: float, size: float, font: str = REGULAR) -> str:
    """A label that fits the width, with an ellipsis if it had to be cut. Never use it for a figure."""
    text = legible(text)
    if text_width(text, size, font) <= width:
        return text
    text = text[: int(width)]
    while text and text_width(f"{text}…", size, font) > width:
        text = text[:-1]
    return f"{text}…"
