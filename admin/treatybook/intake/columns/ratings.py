"""Whether a column of bare ratings holds tables, or multiples or percentages of standard, or only a flag."""

import re
from collections.abc import Collection, Iterable

from treatybook.core.problems import Problem
from treatybook.intake.arrays import Cells, distinct_cells
from treatybook.intake.columns.wording import words_of
from treatybook.intake.findings import Findings
from treatybook.intake.known import spelling
from treatybook.intake.marks import seen
from treatybook.intake.sheets import NUMBER_CELL

_FEW = 5
_WHICH = (
    'Say which under [layout]: ratings = "table" if 2 is table 2, "multiple" if 2.00 is twice standard, "percent" if '
    '200 is, or "extra_percent" if 100 is.'
)
_FLAGS = {"n", "y", "f", "t", "s", "no", "yes", "false", "true"}


def is_flag(texts: Iterable[str]) -> bool:
    """Whether a column has only such as N and Y, of which N and F would pass for tables."""
    filled = {seen(text).casefold() for text in texts} - {""}
    return bool(filled) and filled <= _FLAGS


class Ratings:
    """One column."""

    def __init__(self, label: str, header: str) -> None:
        self.label, self.header, self.rows = label, header, 0
        self.texts: set[str] = set()

    def see(self, cells: Cells, codes: Collection[str]) -> None:
        self.rows += len(cells)
        texts = distinct_cells(cells)[0][:1000].to_pylist()
        self.texts.update("" if spelling(seen(text), codes) in codes else text for text in texts)

    def judge_letters(self, findings: Findings, name: str) -> None:
        """N may mean "not rated" beside real tables too, if nothing else in the column does.

        An empty cell may be one that was not filled in, so it counts only where other tables are as high.
        """
        texts = {seen(text).upper() for text in self.texts}
        has_standard = any(re.fullmatch(r"[-0.,]+|100 ?%|STD|STANDARD", text) for text in texts)
        has_standard |= "" in texts and not texts.isdisjoint("IJKLMOP")
        for letter, table in (("N", 14), ("F", 6)):
            if letter in texts and (is_flag(texts) or (letter == "N" and not has_standard)):
                message = f'has "{letter}" under "{self.header}", which is read as table {table} and could mean "no"'
                remedy = (
                    f'If it means a standard life, write under [layout]: codes.{name} = {{ {letter} = "0" }}. '
                    f'If it is table {table}, write {letter} = "{table}" there.'
                )
                findings.doubt(Problem(message, remedy, self.label, kind="doubt"))

    def judge(self, findings: Findings, is_every_life: bool) -> None:
        """`is_every_life` is false where only rated lives are likely to be listed."""
        texts, words = sorted(map(seen, self.texts)), " ".join(words_of(self.header))
        percent = next((text for text in texts if re.match(r"[1-9].*%", text)), "")
        if percent and re.search(r"extra|\bemr?\b|\bload|debit|addition", words):
            message = f'has "{percent}" under "{self.header}", which could be the whole mortality or only the extra'
            findings.problems.append(Problem(message, _WHICH, self.label, kind="convention"))
            return
        numbers = [text for text in texts if re.fullmatch(r"\d{1,6}([.,]\d+)?", text)]
        tables = [text for text in numbers if re.fullmatch(r"0*([1-9]|1[0-6])([.,]0+)?", text)]
        shows = [text for text in numbers if re.fullmatch(r"0*[1-5][.,]\d+", text)]
        if re.search(r"mult|factor|\bpct\b|percent", words) or "%" in self.header:
            shows += tables
        # A workbook's 1.00 comes as 1. A book with no standard life in it gives that away.
        is_enough = self.rows >= (2 if all(text.startswith(NUMBER_CELL) for text in self.texts) else _FEW)
        if is_every_life and is_enough and "1" in texts and all(re.fullmatch("[1-5]", text) for text in texts):
            shows += ["1"] * ("table" not in words)
        if tables and shows:
            message = f'has "{tables[0]}" under "{self.header}", which is read as a table and could be a multiple'
            findings.doubt(Problem(f"{message} of standard", _WHICH, self.label, kind="doubt"))
