"""Declared columns: what they refuse as the program runs, and what mypy refuses before it does."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from treatybook.core.column_sets import Cents, ColumnSet, Days, Texts
from treatybook.core.columns import Columns

MISSPELT = """
import numpy as np
from treatybook.core.column_sets import Cents, ColumnSet
from treatybook.core.columns import match

class Due(ColumnSet):
    face_cents: Cents

due = Due(face_cents=np.zeros(1, np.int64))
due.take(due.face_cents > 0).sorted_by("face_cents").replace(face_cents=0)
due.take(slice(1)).face_a
Due(face_cents=0, face_b=0)
Due.of(due, face_c=0)
due.replace(face_d=0)
due.sorted_by("face_e")
due.totals(("face_cents",), ["face_f"])
due["face_g"]
match(due, due, "face_h")
"""


class Paid(ColumnSet):
    day: Days
    amount_cents: Cents
    note: Texts


def test_a_set_keeps_its_class_and_fills_a_column_from_a_scalar():
    paid = Paid(day=np.array([3, 1, 3]), amount_cents=np.array([5, 7, 11]), note="")
    totals = Paid.stacked([paid, Paid.none(), paid.take(paid.day == 1)]).totals(["day"], ["amount_cents"])
    assert isinstance(totals, Paid)
    assert list(totals.rows()) == [
        {"day": 1, "amount_cents": 14, "note": ""},
        {"day": 3, "amount_cents": 16, "note": ""},
    ]


def test_floats_are_never_taken_for_cents():
    with pytest.raises(TypeError):
        Paid(day=1, amount_cents=np.array([1.0]), note="")


def test_a_column_that_is_missing_or_unknown_is_named():
    with pytest.raises(TypeError, match="differs in dya, note"):
        Paid.of(Columns(day=np.array([1]), amount_cents=1), dya=2)


@pytest.mark.slow
def test_a_misspelt_column_fails_mypy(tmp_path):
    (tmp_path / "misspelt.py").write_text(MISSPELT)
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--cache-dir",
        tmp_path,
        "--follow-imports=silent",
        tmp_path / "misspelt.py",
    ]
    told = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True).stdout
    assert re.findall(r'error: .*?"face_(\w)"', told) == list("abcdefgh"), told
    assert told.count("error:") == 8


def test_rows_worked_out_one_at_a_time_keep_their_kinds_even_when_there_are_none():
    rows = [{"day": 3, "amount_cents": 250, "note": "late"}]
    assert list(Paid.from_rows(rows).rows()) == rows
    assert [array.dtype for array in Paid.from_rows([]).arrays().values()] == [np.int64, np.int64, object]


def test_rows_followed_by_others_keep_their_class():
    first, second = (Paid(day=np.array([day]), amount_cents=1, note="") for day in (1, 2))
    both = first.followed_by([Paid.none(), second])
    assert isinstance(both, Paid) and both.day.tolist() == [1, 2]
