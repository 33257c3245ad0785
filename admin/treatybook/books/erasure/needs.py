"""Which of a person's texts the money depends on. Any version of the terms counts, since `verify` reads them all."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import Connection, select

from treatybook.rules.history.own_fields import unpacked
from treatybook.store.schema import table

# No formula that decides an amount stands under these keys.
_OF_A_COMPANY = ("company", "fields", "layout", "checks", "journal")
_LABELS = ("name", "label", "title")
_PLAIN = {"number": r"-?\d+(\.\d+)?", "date": r"\d{4}-\d\d-\d\d"}


def _texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, one in value.items():
            yield from _texts(one, name)
    elif isinstance(value, list):
        for one in value:
            yield from _texts(one, key)
    elif isinstance(value, str):
        yield key, value


def names_in(formula: str) -> set[str]:
    return set(re.findall(r"\w+", re.sub(r'"[^"]*"', " ", formula).casefold()))


class Needs:
    """Every text of the terms is searched as if it were a formula, so a new kind of formula cannot be overlooked."""

    def __init__(self, connection: Connection, company_key: int) -> None:
        own, treaty, version = (table(name).c for name in ("company_version", "treaty", "treaty_version"))
        ours = select(own.document).where(own.company_key == company_key).order_by(own.source_key)
        theirs = select(version.document).where(version.treaty_key == treaty.key, treaty.company_key == company_key)
        companies, treaties = ([json.loads(one) for one in connection.scalars(query)] for query in (ours, theirs))
        billed = [{key: one for key, one in company.items() if key not in _OF_A_COMPANY} for company in companies]
        texts = list(_texts([billed, treaties]))
        self.causes = {text.casefold() for key, text in texts if key == "excluded_causes"}
        self.read = {name for key, text in texts if key not in _LABELS for name in names_in(text)}
        declared = [pair for company in companies for pair in company.get("fields", {}).items()]
        self._last = dict(declared)
        self.free = {name for name, one in declared if one["type"] == "text" and not one.get("values")} - self.read

    def is_free_text(self, field: str, value: str) -> bool:
        """A field that was once free text may have become a number, a date or a choice."""
        if field not in self.free:
            return False
        last = self._last[field]
        if last["type"] == "text":
            return value not in (last.get("values") or ())
        return not re.fullmatch(_PLAIN[last["type"]], value)

    def fields_left(self, stored: str, only: Iterable[str] | None = None) -> str:
        """A version's `own_fields` without its free text, or without that of `only` some fields."""
        values = unpacked(stored)
        going = {name for name in (values if only is None else only) if self.is_free_text(name, values.get(name, ""))}
        if going.isdisjoint(values):
            return stored
        left = {name: value for name, value in values.items() if name not in going}
        return json.dumps(left, ensure_ascii=False, separators=(",", ":"), sort_keys=True) if left else ""

    def cause_left(self, cause: str) -> str:
        """One that a catastrophe cover excludes decides a recovery."""
        return cause if cause.casefold() in self.causes else ""
