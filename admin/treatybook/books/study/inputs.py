"""The tables and data files that a study file names. Their paths are relative to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from treatybook.books.study.inforce import inforce_fields, portfolio_of
from treatybook.books.study.rows import FRACTION, QUANTITY, StudyRows
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.rates.tables import is_soa, read_table_file
from treatybook.intake.toml import read_toml, validated
from treatybook.intake.values.fields import Field, Number, YesOrNo
from treatybook.studies.cost_function import PRICES, SHARES
from treatybook.studies.expenses import ExpensesStudy, expense_basis
from treatybook.studies.portfolio import Portfolio
from treatybook.terms.table import RateTable

if TYPE_CHECKING:
    from treatybook.books.study.register import InForce

_DECREMENTS = dict.fromkeys(("issue_age", "duration"), Number(0, 150))
_DECREMENTS |= dict.fromkeys(("lives", "deaths", "withdrawals"), QUANTITY)


class StudyInputs:
    """Each method serves the studies whose model has the keys that it reads."""

    def __init__(self, study: Any, path: Path, db: Path | str | None = None) -> None:
        self._study, self._path, self._db = study, path, db
        self.assumptions: list[tuple[str, object]] = []
        self.warnings: list[Problem] = []

    def tables(self, stored: dict[str, RateTable] | None = None) -> dict[str, RateTable]:
        tables, problems = self._expense_tables() | (stored or {}), []
        for name in sorted(self._study.table_names() - set(stored or ())):
            try:
                found = read_table_file(name if is_soa(name) else self._file(name))
            except Refused as refusal:
                problems += refusal.problems
            else:
                tables[name] = RateTable(name, found.table.cells)
                # Their remedies speak of loading a book.
                self.warnings += [Problem(warning.message, file=warning.file) for warning in found.warnings]
        if problems:
            raise Refused(problems)
        return tables

    def decrements(self) -> pd.DataFrame | None:
        if not self._study.decrements:
            return None
        fields = [Field(name, kind, required=True) for name, kind in _DECREMENTS.items()]
        rows = self._rows(self._study.decrements, fields)
        return pd.DataFrame({name: rows.numbers(name) for name in _DECREMENTS})

    def portfolio(self) -> Portfolio | None:
        study = self._study
        if study.from_register:
            with self._register() as register:
                named = [name for name in study.table_names() if not (self._path.parent / name).is_file()]
                return register.lives(study, self.tables(register.stored_tables(named)))
        if not study.inforce:
            return study.listed_lives() if study.lives else None
        tables, with_mortality = self.tables(), study.needs_mortality()
        rows = self._rows(study.inforce.file, inforce_fields(study.inforce, with_mortality=with_mortality))
        return portfolio_of(rows, study.inforce, tables, with_mortality=with_mortality)

    def ceded_shares(self) -> pd.DataFrame | None:
        if not self._study.from_register:
            return None
        with self._register() as register:
            return register.ceded_shares(self._study.blocks)

    @contextmanager
    def _register(self) -> Iterator["InForce"]:
        # Most studies need no database, and so none of these imports.
        from treatybook.books.study.register import InForce
        from treatybook.store.database import Database
        from treatybook.store.migrate import require_books

        database = Database(self._db)
        require_books(database)
        with database.reading() as connection:
            register = InForce(connection, self._study.from_register)
            yield register
        self.assumptions += register.assumptions
        self.warnings += register.warnings

    def companies(self) -> pd.DataFrame:
        study = self._study
        logged = "cost", *PRICES, *study.outputs
        kinds = dict.fromkeys(logged, QUANTITY) | dict.fromkeys(SHARES, FRACTION)
        fields = [Field(name, kind, required=True) for name, kind in kinds.items()]
        rows = self._rows(study.data, [*fields, Field("branch", YesOrNo())])
        companies = pd.DataFrame({name: rows.numbers(name) for name in kinds})
        if "branch" in rows:
            companies["branch"] = rows["branch"]
            rows.fault(rows["branch"] < 0, "branch", "is empty", "Give 1 or 0.")
        for name in logged:
            if name in study.outputs and study.zero_output_as:
                companies[name] = np.where(companies[name] == 0, float(study.zero_output_as), companies[name])
            remedy = "Leave the row out, or set zero_output_as." if name in study.outputs else "Correct it."
            rows.fault(companies[name] == 0, name, "is 0, which has no logarithm", remedy)
        too_much = companies[list(SHARES)].sum(axis=1) > 1 + 1e-9
        rows.fault(too_much, "", "labour_share and capital_share add up to more than 1", "Correct them.")
        rows.check()
        return companies

    def _expense_tables(self) -> dict[str, RateTable]:
        if not getattr(self._study, "expense_study", None):
            return {}
        path = self._file(self._study.expense_study)
        document = read_toml(path)
        if document.get("study") != "expenses":
            raise Refused(Problem("is not an expenses study", "Name one as expense_study.", str(path)))
        expenses = validated(ExpensesStudy, document, str(path))
        lines = [line.name for line in expenses.lines]
        if unknown := sorted(self._study.expense_bases() - set(lines)):
            raise Refused(
                Problem(f"is not a line of {path.name}", suggestion(name, lines), value=name) for name in unknown
            )
        return expense_basis(expenses)

    def _rows(self, name: str, fields: list[Field]) -> StudyRows:
        layout, names = self._study.layout, {field.name for field in fields}
        # One layout serves both a study's files.
        if getattr(self._study, "decrements", None) and (inforce := getattr(self._study, "inforce", None)):
            names |= {*_DECREMENTS, *(field.name for field in inforce_fields(inforce, with_mortality=True))}
        for key in ("scale", "round", "date_forms"):
            for column in sorted(set(getattr(layout, key)) - names):
                message, file = "is not a column that the study reads", str(self._path)
                raise Refused(Problem(message, suggestion(column, names), file, None, f"layout.{key}", column))
        rows = StudyRows(self._file(name), fields, layout)
        self.warnings += rows.warnings
        return rows

    def _file(self, name: str) -> Path:
        path = self._path.parent / name
        if not path.is_file():
            raise Refused(Problem("is not a file", "Give its path from the folder of the study file.", value=name))
        return path
