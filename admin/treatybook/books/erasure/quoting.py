"""Finding a name in other text, however it is written there, and taking it out."""

import json
import re
import unicodedata
from collections.abc import Iterable
from itertools import permutations
from typing import Any

from sqlalchemy import ColumnElement, Connection, LargeBinary, cast, false, func, or_

ERASED = "erased"
_WORD = re.compile(r"[^\W_]+")
# What stands in for a name, and so tells nothing of who is meant in other text.
_NO_NAMES = {ERASED, "unknown", "none", "null", "redacted", "anonymous", "withheld", "not known", "not given", "n a"}
_SHORTEST = 3
_DOUBLED = {"ß": "ss", "æ": "ae", "œ": "oe", "þ": "th", "ð": "d"}
_SPELT_OUT = (
    str.maketrans(_DOUBLED),
    str.maketrans(_DOUBLED | {"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"}),
)
_UNMISTAKABLE = 5  # letters, even inside a longer word
_STROKED = str.maketrans("øØłŁđĐı", "oOlLdDi")


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _bare(text: str) -> str:
    """Without accents, letter for letter, so that a place in one is the same place in the other."""
    return text if text.isascii() else "".join(map(_bare_letter, text))


def _bare_letter(letter: str) -> str:
    first, *marks = list(unicodedata.normalize("NFD", letter))
    return first if marks and all(map(unicodedata.combining, marks)) else letter.translate(_STROKED)


def _forms(name: str) -> set[str]:
    """Weiß is also written Weiss, and Müller Mueller."""
    lower = _plain(name).lower()
    return {name, *(spelt.title() for letters in _SPELT_OUT if (spelt := lower.translate(letters)) != lower)}


def _words(text: str) -> list[str]:
    return _WORD.findall(_bare(_plain(text)))


def _is_unspaced(letter: str) -> bool:
    """Chinese and Japanese put no space around a name."""
    return unicodedata.east_asian_width(letter) == "W"


def _is_telling(words: list[str]) -> bool:
    letters = "".join(words)
    return " ".join(words).casefold() not in _NO_NAMES and len(letters) + any(map(_is_unspaced, letters)) >= _SHORTEST


def _spellings(words: list[str]) -> list[list[str]]:
    """Surname first or last, and with or without what stands between."""
    if len(words) <= 3:
        orders = list(map(list, permutations(words)))
    else:
        orders = [words[at:] + words[:at] for at in range(len(words))]
    ends = [words[0], words[-1]]
    return orders + ([ends, ends[::-1]] if len(words) > 2 and min(map(len, ends)) >= _SHORTEST else [])


class Quotes:
    """`names` are found in any order of their words, and `phrases` only in theirs. Case and accents do not count.

    A name of one word could be an ordinary word too, so it is found only with its capital. With `by_word`, each word of
    a name is found by itself, which is for text that is known to be about the person.
    """

    def __init__(
        self, names: Iterable[str], phrases: Iterable[str] = (), by_word: bool = False, run_together: bool = False
    ) -> None:
        names = {form for name in names for form in _forms(name)}
        named = [words for words in map(_words, names) if _is_telling(words)]
        spelt = [one for words in named if len(words) > 1 or by_word for one in _spellings(words)]
        spelt += [[word] for words in named for word in words if by_word and _is_telling([word])]
        spelt += [words for words in map(_words, phrases) if _is_telling(words)]
        found = {(r"(?i:" + r"[\W_]{0,3}".join(map(re.escape, words)) + ")", "".join(words)) for words in spelt}
        lone = (words[0] for words in named if len(words) == 1)
        found |= {(re.escape(form), word) for word in lone for form in (word, word.upper(), word.title())}
        patterns = [
            pattern
            if any(map(_is_unspaced, letters)) or (run_together and len(letters) >= _UNMISTAKABLE)
            else rf"(?<![^\W_]){pattern}(?![^\W_])"
            for pattern, letters in sorted(found, key=lambda one: (-len(one[1]), one))
        ]
        self._pattern = re.compile("|".join(patterns) or "(?!)")
        self._clues = {max((words[0], words[-1]), key=len) for words in named}

    def __contains__(self, text: str) -> bool:
        return self._pattern.search(_bare(_plain(text))) is not None

    def removed(self, text: str) -> str:
        left = _plain(text)
        found = list(self._pattern.finditer(_bare(left)))
        for one in reversed(found):
            left = left[: one.start()] + ERASED + left[one.end() :]
        return left if found else text

    def removed_from_json(self, document: str) -> str:
        before = json.loads(document)
        after = self._within(before)
        return document if after == before else json.dumps(after, ensure_ascii=False)

    def _within(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._within(one) for key, one in value.items()}
        if isinstance(value, list):
            return [self._within(one) for one in value]
        return self.removed(value) if isinstance(value, str) else value

    def likely_in(self, connection: Connection, column: ColumnElement[str]) -> ColumnElement[bool]:
        """A test in SQL that passes whatever quotes a name, and of the rest only what is not ASCII."""
        is_sqlite = connection.dialect.name == "sqlite"
        folded = column if is_sqlite else func.lower(column)
        size = func.length(cast(column, LargeBinary)) if is_sqlite else func.octet_length(column)
        tests = [folded.contains(clue.lower()) for clue in sorted(self._clues) if clue.isascii()]
        return or_(*tests, size != func.length(column)) if self._clues else false()


def in_file_name(names: Iterable[str], path: str) -> str:
    """For a file that has the person's records, whose own name may have just their surname."""
    if not (names := list(names)):
        return path
    cut = max(path.rfind("/"), path.rfind("\\")) + 1
    return Quotes(names).removed(path[:cut]) + Quotes(names, by_word=True, run_together=True).removed(path[cut:])
