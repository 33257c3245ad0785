"""Life reinsurance administration. `open_books` is the way in."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from treatybook.core.problems import Problem, Refused

if TYPE_CHECKING:
    from treatybook.api import Books, open_books
    from treatybook.books.study.run import run_study
    from treatybook.books.templates import TEMPLATES
    from treatybook.books.trial.run import try_treaty

__all__ = ["TEMPLATES", "Books", "Problem", "Refused", "open_books", "run_study", "try_treaty"]

# Imported on first use, so that the command line starts without pandas.
_LAZY = {
    "Books": "treatybook.api",
    "TEMPLATES": "treatybook.books.templates",
    "open_books": "treatybook.api",
    "run_study": "treatybook.books.study.run",
    "try_treaty": "treatybook.books.trial.run",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(name)
    return getattr(import_module(_LAZY[name]), name)
