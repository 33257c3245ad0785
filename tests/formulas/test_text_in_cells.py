"""Text in the live formulas of a statement's workbook."""

import pytest

from treatybook.formulas.parse import parse
from treatybook.reports.cell_formulas import CellFormula


@pytest.mark.parametrize(
    ("formula", "cell", "value"),
    [
        ('"Q" & 1 + 2', '"Q"&ROUND(1+2,10)', "Q3"),
        ('LEFT("abc") & MID("abc", 2, 1) = "ab"', 'EXACT(LEFT("abc")&MID("abc",2,1),"ab")', True),
        ('RIGHT(TRIM("a  b "), 3)', 'RIGHT(TRIM("a  b "),3)', "a b"),
    ],
)
def test_a_cell_cuts_and_joins_text(formula, cell, value):
    term = CellFormula(None, None).of(parse(formula))
    assert (term.text, term.value) == (cell, value)
