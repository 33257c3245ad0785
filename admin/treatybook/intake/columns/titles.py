"""The currencies and scales that a sheet's titles, notes and names mention, and which amounts each is about."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import dropwhile, pairwise
from typing import NamedTuple

from treatybook.intake.columns.wording import words_of
from treatybook.intake.marks import seen
from treatybook.intake.sheets import shown
from treatybook.intake.values.currencies import is_plainly_currency
from treatybook.intake.values.units import LABELS, Unit, mentions

_IDLE = """all amount value figure are is in shown stated given expressed reported the note nb below other
    as at of for to on q quarter month year end ended ending"""
_MONTHS = "january february march april may june july august september october november december sept"
_FILLERS = {*_IDLE.split(), *(form for month in _MONTHS.split() for form in (month, month[:3]))}
# A subject that ends so is the whole file, or all its amounts.
_EVERYTHING = re.compile(
    r"(in)?force|list|listing|extract|report|file|sheet|data|statement|schedule|register|bordereau|policy|policie"
    r"|claim|transaction|payment|business|portfolio|bestand|dollar|money|monetary|currency|ccy|unit|scale|wahrung"
    r"|devise|moneda|betrage|angaben|werte|montant|importe|cifra"
)
_ONE_THING = re.compile(r"retention|limit|number|count|rate|max(imum)?|min(imum)?|threshold|total|average|per")


class Mention(NamedTuple):
    row: int | None
    text: str
    unit: Unit
    is_near: bool = True  # false for what stands on another sheet, or only on the printed page

    @property
    def is_about_all(self) -> bool:
        words = _gist(self.unit.subject)
        if not words or re.search(r"(?i)\ball (amounts|figures|values)( are)?( \w+(ed|wn|en))?$", self.unit.subject):
            return True
        return bool(_EVERYTHING.fullmatch(words[-1])) and not any(map(_ONE_THING.fullmatch, words))

    def is_about(self, names: Iterable[str]) -> bool:
        """Such as "Face amounts are in thousands", of a column that has those names."""
        subjects = set(map(_gist, re.split(r"(?i)\band\b|[&/]", self.unit.subject))) - {()}
        return not subjects.isdisjoint(map(_gist, names))

    @property
    def overruling(self) -> str:
        words = self.text.removesuffix("…").replace("\\", "\\\\").replace('"', '\\"')
        return f'If that does not apply to these amounts, write under [layout]: ignore_titles = ["{words}"].'


def mentions_in(cells: Sequence[str], ignored: Sequence[str]) -> Iterator[tuple[str, Unit]]:
    """With the text that has each. Whatever has any of the `ignored` words is passed over."""
    texts = [text for cell in cells if (text := " ".join(seen(cell).split()))]
    texts += [f"{label} {text}" for label, text in pairwise(texts) if label.strip(": ").lower() in LABELS]
    phrases = [" ".join(one.casefold().split()) for one in ignored if one.strip()]
    for text in texts:
        if not any(phrase in text.casefold() for phrase in phrases):
            yield from ((shown(text), unit) for unit in mentions(text))


def names_in(label: str) -> list[str]:
    """The name of a file, and of each archive that it is in and each folder inside one, without their endings."""
    *folders, file = re.split(r"[/\\]", label)
    packed = dropwhile(lambda name: not name.lower().endswith((".zip", ".gz")), folders)
    return [name.rpartition(".")[0] for name in (*(one if "." in one else f"{one}." for one in packed), file)]


def _gist(subject: str) -> tuple[str, ...]:
    words = (word for word in words_of(subject) if not word.isdigit() and not is_plainly_currency(word))
    return tuple(word.removesuffix("s") for word in words if not {word, word.removesuffix("s")} & _FILLERS)
