"""What users are told when Treatybook refuses: every problem, each with its place and remedy."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
    """One thing to mend. `kind` is a short slug by which a long list is summarised."""

    message: str
    remedy: str = ""
    file: str = ""
    row: int | None = None
    column: str = ""
    value: str | None = None
    kind: str = ""
    shown: str = ""  # lines to print under it, such as a formula with the place marked

    def __str__(self) -> str:
        place = self.file if self.row is None else f"{self.file} row {self.row}"
        place = ", ".join(part for part in (place, self.column) if part)
        text = self.message if self.value is None else f'"{self.value}" {self.message}'
        sentence = text if text.endswith((".", "?")) else f"{text}."
        return f"{place + ': ' if place else ''}{sentence} {self.remedy}".rstrip()


class Refused(Exception):
    """The operation was not done, for reasons that the user can mend. Nothing was changed."""

    def __init__(self, problems: str | Problem | Iterable[Problem], remedy: str = "") -> None:
        if isinstance(problems, str):
            problems = Problem(problems, remedy)
        self.problems: list[Problem] = [problems] if isinstance(problems, Problem) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A remedy for a word that is not among the choices: the nearest one, or else the list."""
    by_folded = {choice.casefold(): choice for choice in sorted(choices)}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    if nearest:
        return f'Did you mean "{by_folded[nearest[0]]}"?'
    shown = list(by_folded.values())
    return f"Use one of: {', '.join(shown[:20])}{', …' if len(shown) > 20 else ''}." if shown else ""
