"""A proposed layout: its settings, each either shown by the sample or guessed, and its text as TOML."""

import json
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from treatybook.core.problems import Problem
from treatybook.core.text import printable
from treatybook.terms.layout import FileLayout

_LISTS = ("ignore",)  # these have a setting for each item


class Setting(NamedTuple):
    key: tuple[str, ...]  # such as ("columns", "plan")
    value: Any
    why: str
    is_guess: bool


@dataclass
class Proposal:
    """`read` and `problems` are what came of reading the whole sample under it."""

    kind: str
    settings: list[Setting] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # what could not even be guessed
    read: int = 0
    problems: list[Problem] = field(default_factory=list)

    def state(self, key: str | tuple[str, ...], value: Any, why: str = "") -> None:
        self.settings.append(Setting((key,) if isinstance(key, str) else key, value, why, False))

    def guess(self, key: str | tuple[str, ...], value: Any, why: str) -> None:
        self.settings.append(Setting((key,) if isinstance(key, str) else key, value, why, True))

    @property
    def guesses(self) -> list[Setting]:
        return [one for one in self.settings if one.is_guess]

    def has(self, key: str) -> bool:
        return any(one.key[0] == key for one in self.settings)

    def layout(self) -> FileLayout:
        keys: dict[str, Any] = {}
        for (*outer, last), value, *_ in self.settings:
            inner = keys
            for name in outer:
                inner = inner.setdefault(name, {})
            inner[last] = [*inner.get(last, ()), value] if not outer and last in _LISTS else value
        return FileLayout.model_validate(keys)

    def toml(self) -> str:
        """A section for the company's file."""
        lines = [f"[layout.{self.kind}]"]
        for one in self.settings:
            if one.key[0] not in _LISTS:
                lines.append(_remarked(f"{'.'.join(map(_key, one.key))} = {_value(one.value)}", one))
        for name in _LISTS:
            if items := [one for one in self.settings if one.key == (name,)]:
                lines += [f"{name} = [", *(_remarked(f"    {_value(one.value)},", one) for one in items), "]"]
        lines += [f"# TO DO: {_one_line(question)}" for question in self.questions]
        return "\n".join(lines) + "\n"


def _remarked(line: str, setting: Setting) -> str:
    remark = f"GUESS: {setting.why}" if setting.is_guess else setting.why
    return f"{line:<46} # {_one_line(remark)}" if remark else line


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, str) and '"' in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
