"""The blocks with which a page asks for something, or says something that is not a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["text", "number", "formula", "date", "password", "choice", "checkbox", "lines", "code", "file", "files"]


@dataclass(frozen=True)
class Input:
    """`choices` are values with their labels. An input of text may have them too, as suggestions.

    A number is typed as text, so that the operation reads it as it would in a file. Inputs that follow each other
    with one `group` stand under it as a heading, and those with one `row` stand on a line of their own. `problems`
    is filled in when the form is refused.
    """

    name: str
    label: str
    kind: Kind = "text"
    value: str = ""
    help: str = ""
    required: bool = False
    choices: Mapping[str, str] = field(default_factory=dict)
    group: str = ""
    row: str = ""
    problems: tuple[str, ...] = ()


@dataclass(frozen=True)
class Button:
    """`action` is the name of one of the page's actions."""

    action: str
    label: str
    style: Literal["main", "plain", "danger"] = "main"


@dataclass(frozen=True)
class Form:
    """`name` is unique on its page. `hidden` says what the page showed, so that a change since is a conflict."""

    name: str
    buttons: Sequence[Button]
    inputs: Sequence[Input] = ()
    title: str = ""
    note: str = ""
    hidden: Mapping[str, str] = field(default_factory=dict)
    folded: bool = False  # only its title shows, until that is clicked
    problems: tuple[str, ...] = ()


@dataclass(frozen=True)
class Prose:
    """Paragraphs; or with the style `code`, lines to be shown as they are."""

    name: str
    lines: Sequence[str]
    title: str = ""
    style: Literal["plain", "list", "code", "notice", "good", "bad"] = "plain"


@dataclass(frozen=True)
class Step:
    label: str
    says: str = ""
    href: str = ""
    state: Literal["", "to_do", "waiting", "done", "late"] = ""


@dataclass(frozen=True)
class Steps:
    """Things to do, or to choose from, each leading to its page."""

    name: str
    steps: Sequence[Step]
    title: str = ""
    note: str = ""
