"""A code that differs from a known one only in case is that code, with one warning for each spelling."""

import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from treatybook.core.columns import Array
from treatybook.core.problems import Problem
from treatybook.intake.columns.cells import Read
from treatybook.intake.findings import Findings
from treatybook.intake.known import Known, spelling
from treatybook.intake.sheets import Chunk, shown
from treatybook.intake.values.fields import Code, Field

# The columns that hold another column's codes.
_CODES_OF = {
    "risk_class_2": "risk_class",
    "value": "risk_class",
    "declined_contest": "reinsurer",
    "agreed_by": "reinsurer",
}
_LISTS = ("declined_contest", "agreed_by")
_IN_A_LIST = re.compile(r"[^;,\s](?:[^;,]*[^;,\s])?")


class Respelling:
    def __init__(self, label: str, known: Known, findings: Findings) -> None:
        self.label, self.known, self.findings = label, known, findings
        self._told: set[tuple[str, str, str]] = set()

    def all_known(self, column: str) -> set[str]:
        if column == "company":
            return set(self.known.currencies)
        name = _CODES_OF.get(column, column)
        return {code for company in self.known.currencies for code in self.known.codes(company, name)}

    def of_layout(self, block: Chunk, field: Field, read: Read, respelt: Mapping[str, str]) -> None:
        for at, text in enumerate(read.texts) if respelt else ():
            if text in respelt:
                self._tell(block, field.name, read.which == at, shown(text), respelt[text])

    def companies(
        self, block: Chunk, values: Mapping[str, Array], reads: Mapping[str, Read], supplied: Mapping[str, str]
    ) -> dict[str, Array]:
        """Marks each company's rows. Those that name none are the only company's, or else are under ""."""
        every = np.ones(len(block.rows), bool)
        if "company" not in reads:
            only = next(iter(self.known.currencies)) if len(self.known.currencies) == 1 else ""
            return {supplied.get("company", only): every}
        codes, column = {*self.known.currencies, *filter(None, [supplied.get("company")])}, values["company"]
        found = self._respell(block, "company", column, _distinct(reads["company"]), every, codes)
        marks = {code: every if len(found) == 1 else column == code for code in sorted(found)}
        if "" in marks and len(codes) == 1:
            (only,) = codes
            marks[only] = marks.pop("") | marks.get(only, False)
        return marks

    def codes(
        self,
        block: Chunk,
        values: Mapping[str, Array],
        reads: Mapping[str, Read],
        fields: Iterable[Field],
        companies: Mapping[str, Array],
    ) -> None:
        for field in fields:
            if not (isinstance(field.type, Code) or field.name in _LISTS or field.is_own) or field.is_number:
                continue
            name, column = field.name if field.is_own else _CODES_OF.get(field.name, field.name), values[field.column]
            for company, rows in companies.items() if column.dtype == object else ():
                if field.varies:
                    rows = rows & (values[field.varies[0]] == "class_change")
                if rows.any() and (codes := self.known.codes(company, name)):
                    # A class that nothing priced may have been stored as it was typed, and its row must still match.
                    texts = [
                        text
                        for text in (set(column[rows].tolist()) if field.varies else _distinct(reads[field.name]))
                        if spelling(text, codes) == text or not self.known.is_stored(company, name, text)
                    ]
                    self._respell(block, field.name, column, texts, rows, codes)

    def _respell(
        self, block: Chunk, name: str, column: Array, texts: Iterable[str], rows: Array, codes: Collection[str]
    ) -> set[str]:
        found = set()
        for text in sorted(texts):
            code = spelling(text, codes)
            if name in _LISTS and code not in codes:
                code = _IN_A_LIST.sub(lambda part: spelling(part[0], codes), text)
            if code != text and (theirs := rows & (column == text)).any():
                column[theirs] = code
                self._tell(block, name, theirs, text, code)
            found.add(code)
        return found

    def _tell(self, block: Chunk, name: str, rows: Array, text: str, code: str) -> None:
        if (name, text, code) not in self._told:
            self._told.add((name, text, code))
            message, row = (
                f'is read as "{code}", here and wherever else it is written so',
                int(block.rows[rows.argmax()]),
            )
            self.findings.warnings.append(Problem(message, "", self.label, row, name, text, "case"))


def _distinct(read: Read) -> set[str]:
    """The values, of which one is taken for each text that was read by itself."""
    places = np.zeros(len(read.texts) + 1, np.int64)
    places[read.which] = np.arange(len(read.which))
    return {*read.values[places[:-1]].tolist(), *read.values[read.which < 0].tolist()}
