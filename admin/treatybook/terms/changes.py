"""A section as an amendment gives it: any of its keys, to be laid over the treaty's own."""

from copy import copy
from typing import Any, TypeVar

from pydantic import create_model

from treatybook.terms.base import Terms

Section = TypeVar("Section", bound=Terms)


def changes_to(section: type[Terms], *required: str) -> Any:
    """The rules between keys are left out. They are checked once the changes have been laid over the section."""
    keys: dict[str, Any] = {}
    for name, declared in section.model_fields.items():
        key = copy(declared)
        key.default = key.default if name in required else None
        keys[name] = (declared.annotation, key)
    return create_model(f"{section.__name__}Changes", __base__=Terms, **keys)


def given_in(changes: Terms) -> dict[str, Any]:
    return {key: value for key, value in changes if key in changes.model_fields_set}


def overlaid(section: Section, changes: Terms | None) -> Section:
    return section if changes is None else section.model_copy(update=given_in(changes))
