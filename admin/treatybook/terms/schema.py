"""JSON Schemas of the TOML files, for editors to complete and check keys as they are typed.

Pydantic's own schema describes JSON, with nulls and decimals as strings, and misses what validators allow, such as a
bare number for a schedule. These describe TOML as people write it. Rules between keys are left to `load`.
"""

import json
from collections.abc import Iterable, Iterator
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from treatybook.terms.base import Number, Schedule, Terms
from treatybook.terms.keys import Written

Shape = dict[str, Any]

# Editors hand TOML's dates and times to a schema as text.
_PLAIN: dict[type, Shape] = {
    bool: {"title": "true or false", "type": "boolean"},
    int: {"title": "whole number", "type": "integer"},
    Decimal: {"title": "number", "type": "number"},
    str: {"title": "text", "type": "string"},
    Path: {"title": "path", "type": "string"},
    time: {"title": "time of day", "type": "string"},
    date: {"title": "date", "type": "string", "pattern": r"^\d{4}-\d\d-\d\d$"},
}
_RANGE = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_KEYWORDS = {
    "integer": _RANGE,
    "number": _RANGE,
    "string": {"min_length": "minLength", "max_length": "maxLength", "pattern": "pattern"},
    "array": {"min_length": "minItems", "max_length": "maxItems"},
    "object": {"min_length": "minProperties", "max_length": "maxProperties"},
}


class Schema:
    """The schema of one kind of file. Each section is defined once, under its class's name."""

    def __init__(self, file: type[Terms]) -> None:
        self.sections: dict[str, Shape] = {}
        self.root = self._section(file)

    def text(self) -> str:
        whole = {"$schema": "http://json-schema.org/draft-07/schema#", **self.root, "definitions": self.sections}
        return json.dumps(whole, indent=2) + "\n"

    def _section(self, section: type[Terms]) -> Shape:
        keys = {declared.alias or name: declared for name, declared in section.model_fields.items()}
        required = [name for name, declared in keys.items() if declared.is_required()]
        return {
            "type": "object",
            "properties": {name: self._key(declared) for name, declared in keys.items()},
            **({"required": required} if required else {}),
            "additionalProperties": False,
        }

    def _key(self, declared: FieldInfo) -> Shape:
        shape = {"description": declared.description, **self._shape(declared.annotation, declared.metadata)}
        default = None if declared.is_required() else declared.get_default(call_default_factory=True)
        if default not in (None, "", (), {}) and not isinstance(default, Terms):
            shape["default"] = _as_written(default)
        return shape

    def _shape(self, kind: Any, notes: Iterable[Any] = ()) -> Shape:
        origin, inner = get_origin(kind), get_args(kind)
        if origin is Annotated:
            return self._shape(inner[0], [*inner[1:], *notes])
        if origin in (Union, UnionType):
            shapes = [self._shape(one, notes) for one in inner if one is not NoneType]
            return shapes[0] if len(shapes) == 1 else {"anyOf": shapes}
        return _narrowed(self._bare_shape(kind), notes)

    def _bare_shape(self, kind: Any) -> Shape:
        origin, inner = get_origin(kind), get_args(kind)
        if origin is Literal:
            return {"enum": list(inner)}
        if origin is tuple and inner[-1] is ...:
            return {"type": "array", "items": self._shape(inner[0])}
        if origin is tuple and len(set(inner)) == 1:
            return {"type": "array", "items": self._shape(inner[0]), "minItems": len(inner), "maxItems": len(inner)}
        if origin is dict:
            names = self._shape(inner[0])
            if names.get("type") == "integer":  # TOML's keys are always text
                names = {"title": names["title"], "pattern": r"^\d+$"}
            return {"type": "object", "propertyNames": names, "additionalProperties": self._shape(inner[1])}
        if kind is Schedule:
            by_year = {**self._shape(dict[int, Number]), "required": ["1"]}
            self.sections["Schedule"] = {"anyOf": [self._shape(Number), by_year]}
            return _reference("schedule", "Schedule")
        if isinstance(kind, type) and issubclass(kind, Terms):
            self.sections[kind.__name__] = self._section(kind)
            return _reference("section", kind.__name__)
        return dict(_PLAIN[kind])


def _reference(title: str, name: str) -> Shape:
    # Whatever stands directly beside a $ref is ignored, and a key's description will stand here.
    return {"title": title, "allOf": [{"$ref": f"#/definitions/{name}"}]}


def _narrowed(shape: Shape, notes: Iterable[Any]) -> Shape:
    """A later bound replaces an earlier one, as each kind of value narrows the one that it is made from."""
    for note in _flat(notes):
        if isinstance(note, Written):
            shape |= {"title": note.name, **note.schema}
        for constraint, keyword in _KEYWORDS.get(shape.get("type", ""), {}).items():
            if (bound := getattr(note, constraint, None)) is not None:
                shape[keyword] = bound
    return shape


def _flat(notes: Iterable[Any]) -> Iterator[Any]:
    for note in notes:
        yield from note.metadata if isinstance(note, FieldInfo) else [note]


def _as_written(default: Any) -> Any:
    if isinstance(default, Schedule):
        steps = {str(year): _as_written(value) for year, value in default.root.items()}
        return steps if len(steps) > 1 else steps["1"]
    if isinstance(default, Decimal):
        return int(default) if default == int(default) else float(default)
    return to_jsonable_python(default)
