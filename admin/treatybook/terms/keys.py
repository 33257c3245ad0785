"""Declaring a key of a TOML file: what it means, and how it reads back in plain words.

The manual's reference, the schemas for editors and a treaty's wording are all made from these declarations.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

# What a key says when it has no sentence of its own, because it is told in a heading or with its neighbours.
TOLD_APART = ""


@dataclass(frozen=True, eq=False)
class Sentence:
    says: str | None = None
    choices: Mapping[str, str] = field(default_factory=dict)
    always: bool | Callable[[Any], bool] = False


@dataclass(frozen=True, eq=False)
class Written:
    """Annotates a kind of value with its name in the manual, and with what JSON Schema can say of its validators."""

    name: str
    schema: Mapping[str, Any] = field(default_factory=dict)


def Key(
    description: str,
    *,
    says: str | None = None,
    choices: Mapping[str, str] | None = None,
    always: bool | Callable[[Any], bool] = False,
    **as_for_field: Any,
) -> Any:
    """A pydantic field that is described. It is required unless it has a `default`.

    `description` is whole sentences for an administrator: what the key means, its unit, and what its absence means.
    `says` reads a treaty's key back, with {} for its value, and `choices` has the words for each value. A key that
    is at its default is read back only if `always` is true, or is a function that is true of the treaty.
    """
    declared = Field(description=description, **as_for_field)
    declared.metadata.append(Sentence(says, choices or {}, always))
    return declared


def like(section: type[BaseModel], name: str, default: Any) -> Any:
    """Another section's key, with a different default."""
    original = section.model_fields[name]
    return Key(original.description or "", default=default, **vars(sentence_of(original)))


def sentence_of(declared: FieldInfo) -> Sentence:
    return next((note for note in declared.metadata if isinstance(note, Sentence)), Sentence())
