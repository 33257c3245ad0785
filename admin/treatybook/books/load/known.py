"""What the books know, for the reader of one file."""

import hashlib
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path

from sqlalchemy import ColumnElement, select

from treatybook.books.load.work import Cedant
from treatybook.intake.fields import Field
from treatybook.intake.known import Known
from treatybook.store.schema import table
from treatybook.store.terms import table_keys
from treatybook.terms.succession import parties_to

_TABLES = {
    "policies": "policy_version",
    "facultative": "facultative",
    "offers": "offer",
    "transactions": "policy_transaction",
    "claims": "claim",
}


class InBooks(Known):
    """The books are asked only when a file raises the question."""

    def __init__(self, cedants: Mapping[str, Cedant], path: Path | None, kind: str) -> None:
        super().__init__({code: cedant.company.header.currency for code, cedant in cedants.items()})
        self.cedants, self.path, self.kind = cedants, path, kind
        self._classes: dict[str, set[str]] = {}
        self._stored: dict[tuple[str, str, str], bool] = {}

    def codes(self, company: str, column: str) -> Collection[str]:
        if not (cedant := self.cedants.get(company)):
            return ()
        if self.kind == "policies" and column in cedant.company.fields:
            return cedant.company.fields[column].values or ()
        if column == "risk_class":
            if company not in self._classes:
                self._classes[company] = _classes(cedant)
            return self._classes[company]
        if column == "reinsurer":
            return {code for treaty in cedant.loaded.values() for code in parties_to(treaty)}
        return cedant.company.plans if column == "plan" else cedant.loaded if column == "treaty" else ()

    def is_stored(self, company: str, column: str, text: str) -> bool:
        if company in self.cedants and (company, column, text) not in self._stored:
            policy, version, moves = (table(name).c for name in ("policy", "policy_version", "policy_transaction"))
            tests: dict[str, list[ColumnElement[bool]]] = {
                "policy_id": [policy.policy_id == text],
                "risk_class": [
                    (version.policy_key == policy.key)
                    & ((version.risk_class == text) | (version.risk_class_2 == text)),
                    (moves.policy_key == policy.key) & (moves.type == "class_change") & (moves.value == text),
                ],
            }
            found = (self._any(test, policy.company_key == self.cedants[company].key) for test in tests.get(column, ()))
            self._stored[company, column, text] = any(found)
        return self._stored.get((company, column, text), False)

    def went_unread(self, field: Field) -> bool:
        if self.kind not in _TABLES or not self._sources:
            return False
        stored, life = table(_TABLES[self.kind]).c, table("life").c
        filled: ColumnElement[bool]
        if field.name == "life_id":
            filled = (stored.life_key == life.key) & (life.implied == 0)
        elif field.column in stored:
            filled = stored[field.column] != field.blank
        else:
            return False
        return not self._any(filled, stored.source_key.in_(self._sources))

    @cached_property
    def _sources(self) -> list[int]:
        """The earlier loads of this very file."""
        if not self.cedants or not self.path or not self.path.is_file():
            return []
        with self.path.open("rb") as content:
            digest = hashlib.file_digest(content, "sha256").hexdigest()
        source = table("source_file").c
        query = select(source.key).where(source.sha256 == digest, source.kind == self.kind)
        return list(next(iter(self.cedants.values())).connection.scalars(query))

    def _any(self, *tests: ColumnElement[bool]) -> bool:
        return next(iter(self.cedants.values())).connection.scalar(select(1).where(*tests).limit(1)) is not None


def _classes(cedant: Cedant) -> set[str]:
    """Those that the treaties price, or that choose a table or a row of one."""
    premiums = [edition.premium for treaty in cedant.treaties.values() for edition in treaty.editions()]
    classes = {name for premium in premiums for name in premium.class_pct or ()}
    choices = (premium.rates for premium in premiums if isinstance(premium.rates, dict))
    classes |= {key.partition("/")[2] for choice in choices for key in choice}
    names = cedant.company.table_names().union(*(treaty.table_names() for treaty in cedant.treaties.values()))
    newest = table_keys(cedant.connection, cedant.load.first_source + len(cedant.load.report.files))
    cell = table("rate_cell").c
    query = select(cell.risk_class).where(cell.table_key.in_([newest[name] for name in names & newest.keys()]))
    return (classes | set(cedant.connection.scalars(query.distinct()))) - {""}
