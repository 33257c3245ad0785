"""A confined user is told a file's name, and not where the server keeps it, since a folder may name another company."""

import re
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from functools import cache, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from sqlalchemy import select, union

from treatybook.books.entering.entries import file_name
from treatybook.core.problems import Refused
from treatybook.store.schema import table
from treatybook.web.office.desk import Desk

_Rest = ParamSpec("_Rest")
_Said = TypeVar("_Said")
# What a person typed, and what a browser sends back.
_LEFT_ALONE = {"value", "href", "hidden", "name", "choices"}


def without_folders(answer: Callable[Concatenate[Desk, _Rest], _Said]) -> Callable[Concatenate[Desk, _Rest], _Said]:
    """For a page or an action that may quote the source of an earlier load, in what it gives or in a refusal."""

    @wraps(answer)
    def discreet(desk: Desk, /, *rest: _Rest.args, **named: _Rest.kwargs) -> _Said:
        if desk.user.scope.is_whole:
            return answer(desk, *rest, **named)
        shorter = cache(lambda: _shorter(desk))
        try:
            said: _Said = _shortened(answer(desk, *rest, **named), shorter)
        except Refused as refused:
            if (problems := _shortened(refused.problems, shorter)) == refused.problems:
                raise
            raise Refused(problems) from None
        return said

    return discreet


def _shorter(desk: Desk) -> list[tuple[str, str]]:
    """What to say for each path, the longest first. A relative folder alone could be an ordinary word."""
    with desk.reading() as connection:
        paths = connection.scalars(union(*(select(table(name).c.path) for name in ("source_file", "suspended_file"))))
        names = {path: file_name(path) for path in paths}
    folders = {path.removesuffix(name): "" for path, name in names.items() if re.match(r"(\w:)?[/\\].*[/\\]", path)}
    return sorted((names | folders).items(), key=lambda one: -len(one[0]))


def _shortened(said: Any, shorter: Callable[[], list[tuple[str, str]]]) -> Any:
    if isinstance(said, str):
        for path, name in shorter() if "/" in said or "\\" in said else ():
            said = said.replace(path, name)
    elif isinstance(said, dict):
        return {key: _shortened(one, shorter) for key, one in said.items()}
    elif type(said) in (list, tuple):
        return type(said)(_shortened(one, shorter) for one in said)
    elif is_dataclass(said) and not isinstance(said, type):
        names = (one.name for one in fields(said) if one.init and one.name not in _LEFT_ALONE)
        return replace(said, **{name: _shortened(getattr(said, name), shorter) for name in names})
    return said
