"""What is declared of a key, found by its place in a file."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from treatybook.terms.base import Terms
from treatybook.terms.schema import Schema, Shape

Place = tuple[str | int, ...]  # a list's entries count from 0

_KINDS = {"whole number": "whole", "true or false": "yes_no"}


@dataclass(frozen=True)
class Declared:
    """`kind` says how its value is typed. `default` is as a file would give it."""

    kind: str
    description: str
    required: bool
    default: Any
    choices: tuple[str, ...]


def name_of_place(place: Place) -> str:
    """As a problem's `column` has it."""
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place).removeprefix(".")


def keys_of(section: type[Terms]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in section.model_fields.items()}


def sections_in(annotation: Any) -> Iterator[type[Terms]]:
    if isinstance(annotation, type) and issubclass(annotation, Terms):
        yield annotation
    for inner in get_args(annotation):
        yield from sections_in(inner)


@cache
def _schema(file: type[Terms]) -> Schema:
    return Schema(file)


def declared(file: type[Terms], *keys: str) -> Declared:
    """The keys lead to it, with no number or name for an entry of a list or a table."""
    section = file
    for key in keys[:-1]:
        section = next(sections_in(keys_of(section)[key]))
    return declared_in(file, section, keys[-1])


def declared_in(file: type[Terms], section: type[Terms], key: str) -> Declared:
    holder = _schema(file).root if section is file else _schema(file).sections[section.__name__]
    shape = holder["properties"][key]
    required, choices = key in holder.get("required", ()), tuple(shape.get("enum", ()))
    return Declared(_kind(shape), shape["description"] or "", required, shape.get("default"), choices)


def _kind(shape: Shape) -> str:
    if "anyOf" in shape:
        kinds = [_kind(one) for one in shape["anyOf"]]
        either = {"amount formula": "amount_or_formula", "name pairs": "tables", "name section": "reserves"}
        return either.get(" ".join(kinds), kinds[0])
    if "enum" in shape:
        return "choice"
    if shape.get("type") == "array":
        item = _kind(shape["items"])
        return "range" if item == "whole" and shape.get("maxItems") == 2 else "names" if item == "name" else "list"
    if shape.get("type") == "object":
        return "schedules" if _kind(shape["additionalProperties"]) == "schedule" else "pairs"
    return str(_KINDS.get(shape["title"], shape["title"]))
