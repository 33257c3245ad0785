"""Life reinsurance administration. `open_books` is the way in."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from treatybook.core.problems import Problem, Refused

if TYPE_CHECKING:
    from treatybook.api import Books, open_books
    from treatybook.books.study.run import run_study

__all__ = ["Books", "Problem", "Refused", "open_books", "run_study"]

# Imported on first use, so that the command line starts without pandas.
_LAZY = {"Books": "treatybook.api", "open_books": "treatybook.api", "run_study": "treatybook.books.study.run"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(name)
    return getattr(import_module(_LAZY[name]), name)
