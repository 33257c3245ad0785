"""What the books know, for the reader of one file."""

import hashlib
from collections.abc import Collection, Mapping
from pathlib import Path

from sqlalchemy import ColumnElement, select, union

from treatybook.books.load.work import Cedant
from treatybook.intake.known import Known
from treatybook.store.schema import table
from treatybook.store.terms import table_keys
from treatybook.terms.succession import parties_to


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

    def knew_fewer_headers(self) -> bool:
        if not self.cedants or not self.path or not self.path.is_file():
            return False
        source = table("source_file").c
        # The first release did not store where its files were.
        later = union(select(table("source_place").c.source_key), select(table("undo_source").c.source_key))
        earlier = (source.kind == self.kind) & source.key.not_in(later)
        if not self._any(earlier):
            return False
        with self.path.open("rb") as content:
            return self._any(earlier, source.sha256 == hashlib.file_digest(content, "sha256").hexdigest())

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
