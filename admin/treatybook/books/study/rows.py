"""The columns of a data file that a study names, with every fault in them gathered before refusing."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from treatybook.core.columns import BLANK, Array
from treatybook.core.problems import Problem, Refused
from treatybook.intake.reading import Reading
from treatybook.intake.values.conventions import Conventions, Unreadable
from treatybook.intake.values.fields import Field, Number
from treatybook.intake.values.numbers import read_number
from treatybook.studies.findings import Floats
from treatybook.terms.layout import FileLayout

_SHOWN = 5


class Estimate(Number):
    """A figure that may have been computed to any number of decimals, so is rounded where money would be refused."""

    def read(self, text: str, conventions: Conventions) -> int:
        value = read_number(text, conventions, is_money=self.places == 2)
        if not 0 <= value <= self.most:
            raise Unreadable("is out of range", f"Give a number from 0 to {self.most:,}.")
        return round(value * Decimal(10) ** self.places)


QUANTITY = Estimate(6, 10**12)
FRACTION = Estimate(15, 1)


class StudyRows:
    def __init__(self, path: Path, fields: Sequence[Field], layout: FileLayout) -> None:
        # Users name some of the columns, and their names must not meet those that the reader adds.
        self._fields = {field.name: replace(field, stored=f"column_{i}") for i, field in enumerate(fields)}
        try:
            self._reading = Reading(path, list(self._fields.values()), layout)
            self._rows = self._reading.rows()
        except Refused as refusal:
            raise Refused(map(_for_a_study, refusal.problems)) from None
        self.file, self.warnings = self._reading.label, self._reading.warnings
        self._problems = list(map(_for_a_study, self._reading.problems))
        self.check()
        if not len(self._rows):
            raise Refused(Problem("has no rows", "Put them under the header.", self.file))

    def __contains__(self, name: str) -> bool:
        return name in self._reading.header.places

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, name: str) -> Array:
        return self._rows[self._fields[name].column]

    def numbers(self, name: str) -> Floats:
        """A column of numbers in their own units, with NaN for a blank."""
        kind = self._fields[name].type
        assert isinstance(kind, Number)
        return np.where(self[name] == BLANK, np.nan, self[name] / 10.0**kind.places)

    def fault(self, wrong: Any, column: str, message: str, remedy: str) -> None:
        """Note the rows where `wrong` holds, for `check` to refuse."""
        rows = self._rows["source_row"][np.asarray(wrong)]
        self._problems += [Problem(message, remedy, self.file, int(row), column) for row in rows[:_SHOWN]]
        if len(rows) > _SHOWN:
            self._problems.append(Problem(f"{len(rows) - _SHOWN:,} more rows are alike", "", self.file, None, column))

    def check(self) -> None:
        if self._problems:
            raise Refused(self._problems)


def _for_a_study(problem: Problem) -> Problem:
    return replace(problem, remedy=problem.remedy.replace("the company's file", "the study file"))
