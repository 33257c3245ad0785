"""Finding a name in other text, however it is written there, and taking it out."""

import json
import re
import unicodedata
from collections.abc import Iterable
from itertools import permutations
from typing import Any

from sqlalchemy import ColumnElement, Connection, false, func, or_

ERASED = "erased"
_WORD = re.compile(r"[^\W_]+")
# What stands in for a name, and so tells nothing of who is meant in other text.
_NO_NAMES = {ERASED, "unknown", "none", "null", "redacted", "anonymous", "withheld", "not known", "not given", "n a"}
_SHORTEST = 3


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _words(text: str) -> list[str]:
    return _WORD.findall(_plain(text))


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
    """`names` are found in any case and order of their words, and `phrases` only as they are.

    A name of one word could be an ordinary word too, so it is found only with its capital. With `by_word`, each word of
    a name is found by itself, which is for text that is known to be about the person.
    """

    def __init__(self, names: Iterable[str], phrases: Iterable[str] = (), by_word: bool = False) -> None:
        named = [words for words in map(_words, names) if _is_telling(words)]
        spelt = [one for words in named if len(words) > 1 or by_word for one in _spellings(words)]
        spelt += [[word] for words in named for word in words if by_word and _is_telling([word])]
        spelt += [words for words in map(_words, phrases) if _is_telling(words)]
        found = {(r"(?i:" + r"[\W_]{0,3}".join(map(re.escape, words)) + ")", "".join(words)) for words in spelt}
        lone = (words[0] for words in named if len(words) == 1)
        found |= {(re.escape(form), word) for word in lone for form in (word, word.upper(), word.title())}
        patterns = [
            pattern if any(map(_is_unspaced, letters)) else rf"(?<![^\W_]){pattern}(?![^\W_])"
            for pattern, letters in sorted(found, key=lambda one: (-len(one[1]), one))
        ]
        self._pattern = re.compile("|".join(patterns) or "(?!)")
        self._clues = {max((words[0], words[-1]), key=len) for words in named}

    def __contains__(self, text: str) -> bool:
        return self._pattern.search(_plain(text)) is not None

    def removed(self, text: str) -> str:
        return self._pattern.sub(ERASED, _plain(text)) if text in self else text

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
        """A test in SQL that passes whatever quotes a name, and little else. SQLite knows the case of ASCII alone."""
        tests, folded = [], column if connection.dialect.name == "sqlite" else func.lower(column)
        for clue in sorted(self._clues):
            run = max(re.findall("[0-9A-Za-z]*", clue), key=len)
            if run:
                tests.append(folded.contains(run.lower()))
            else:
                tests += [column.contains(form) for form in {clue, clue.upper(), clue.lower(), clue.title()}]
        return or_(false(), *tests)
