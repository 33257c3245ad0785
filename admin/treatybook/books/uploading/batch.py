"""The files of one upload, with all that their sender has said of them."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Self

from treatybook.books.drafting.text import Content, as_toml, content_of
from treatybook.books.load.work import Options
from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.sent import sent_file
from treatybook.intake.toml import validated
from treatybook.terms.company import Company
from treatybook.terms.layout import Layout


@dataclass(frozen=True)
class Batch:
    """`layout` is the company's whole layout as the sender would have it, and `base` is the one they began from."""

    company: str
    files: Mapping[str, Path]  # our copies, by the names that they came with
    is_confined: bool = False  # whether the sender may not know what other companies there are
    kind: str = ""
    kinds: Mapping[str, str] = field(default_factory=dict)  # by file, where it differs
    guessed: frozenset[str] = frozenset()  # the files whose kind is only a guess
    mapped: frozenset[str] = frozenset()  # the files whose sender has seen the guesses, and answered
    listed_on: date | None = None  # for a full in-force listing
    amend: bool = False
    opening: bool = False
    revert: bool = False
    suspend: bool = False
    max_suspended: Decimal = Decimal(5)
    max_ended: Decimal = Decimal(10)
    layout: Content = field(default_factory=dict)
    base: Content = field(default_factory=dict)

    @property
    def changes_layout(self) -> bool:
        return self.layout != self.base

    def paths(self) -> list[Path]:
        return [sent_file(name, copy, dict(self.kinds)) for name, copy in self.files.items()]

    def options(self, dry_run: bool) -> Options:
        # An upload has no place of its own, so as in the inbox, an exact copy of an earlier one is that old file.
        return Options(
            self.amend,
            self.opening,
            dry_run,
            self.company,
            self.kind or None,
            self.revert,
            self.suspend and not self.listed_on,
            self.max_suspended,
            from_inbox=True,
            only_company=True,
            amend_terms=True,
        )

    def rebased(self, company: Company) -> tuple[Self, list[str]]:
        """On the layout that is in the books now; and the sections that somebody else has changed otherwise."""
        now = layout_of(company)
        own = [key for key in {*self.layout, *self.base} if self.layout.get(key) != self.base.get(key)]
        lost = sorted(key for key in own if now.get(key) not in (self.base.get(key), self.layout.get(key)))
        merged = now | {key: self.layout.get(key) for key in sorted(own) if key not in lost}
        layout = {key: value for key, value in merged.items() if value is not None}
        return replace(self, layout=layout, base=now, mapped=frozenset() if lost else self.mapped), lost

    def company_text(self, company: Company) -> str:
        others = {key: value for key, value in content_of(company).items() if key != "layout"}
        return as_toml(others | ({"layout": self.layout} if self.layout else {}))


def layout_of(company: Company) -> Content:
    return _tidied(content_of(company.layout)) if company.layout else {}


def checked(layout: Content) -> Content:
    return _tidied(content_of(validated(Layout, layout, "")))


def _tidied(keys: Content) -> Content:
    inner = {name: _tidied(value) if isinstance(value, dict) else value for name, value in keys.items()}
    return {name: value for name, value in inner.items() if value not in ({}, [])}


def layout_in(text: str) -> Content:
    """No other terms can come this way."""
    try:
        content = tomllib.loads(text.replace("\xa0", " "), parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise Refused(f"That is not valid TOML: {error}", "Write key = value, with text in double quotes.") from None
    layout = content.pop("layout", {})
    if content or not isinstance(layout, dict):
        remedy = "Put each setting under [layout], or under such as [layout.policies]."
        raise Refused(Problem("is not part of a layout", remedy, value=next(iter(content), "layout")))
    return checked(layout)
