"""What the books already know, against which a file's currencies and codes are read."""

from collections.abc import Collection, Mapping


def spelling(text: str, codes: Collection[str]) -> str:
    """The one code that differs from the text only in case, or else the text."""
    if text in codes:
        return text
    fitting = {code for code in codes if code.casefold() == text.casefold()}
    return fitting.pop() if len(fitting) == 1 else text


class Known:
    """`currencies` is by company, and `codes` by company and column."""

    def __init__(
        self,
        currencies: Mapping[str, str] | None = None,
        codes: Mapping[tuple[str, str], Collection[str]] | None = None,
    ) -> None:
        self.currencies, self._codes = currencies or {}, codes or {}

    def codes(self, company: str, column: str) -> Collection[str]:
        return self._codes.get((company, column), ())

    def is_stored(self, company: str, column: str, text: str) -> bool:
        """Whether a stored record has just this text in such a column."""
        return False

    def knew_fewer_headers(self) -> bool:
        """Whether this very file was loaded by a release that found no column by its wording."""
        return False
