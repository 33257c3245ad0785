"""Random workbooks are read as another reader reads them, and damaged ones are read or refused.

TREATYBOOK_FUZZ=200 runs 200 times as many as usual.
"""

import random
import re
from collections import Counter
from datetime import date, timedelta

import pytest
from python_calamine import CalamineWorkbook

from tests.formulas.random_formulas import ROUNDS
from tests.intake.test_workbooks import HEADER, policy
from tests.intake.workbooks import NOT_AVAILABLE, SUFFIXES, UNWORKED, Formatted, rewritten, write_workbook
from treatybook.core.problems import Refused
from treatybook.intake.marks import MARK, mark_of
from treatybook.intake.reading import Reading
from treatybook.intake.records.formats import POLICIES
from treatybook.intake.spreadsheets import packages, workbooks
from treatybook.intake.spreadsheets.showing import Format


@pytest.fixture(autouse=True)
def _small_reads(monkeypatch):
    monkeypatch.setattr(packages, "_FIRST_READ", 700)
    monkeypatch.setattr(packages, "_LATER_READS", 1500)


def random_cell(draw):
    text = "".join(draw.choices("aZ09 &<>'\"éą中😀", k=draw.randrange(12))) + "."
    day = date(1904, 3, 1) + timedelta(draw.randrange(70_000))
    return draw.choice(
        ["", text, day, draw.randrange(-(10**9), 10**9), draw.randrange(10**7) / 100, draw.randrange(99)]
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_random_workbooks_agree_with_calamine(tmp_path, suffix):
    for seed in range(2 * ROUNDS):
        draw = random.Random(seed)
        rows = [["first"] * 6, *([at, *(random_cell(draw) for _ in range(5))] for at in range(draw.randrange(1, 40)))]
        path = write_workbook(tmp_path / f"a{suffix}", {"S": rows}, from_1904=seed % 2 == 1)
        (block,) = workbooks.workbook_sheets(path)[0].blocks(0, 6)
        ours = [[float(one[1:]) if one[:1] == MARK else one for one in block.row(at)] for at in range(len(rows))]
        theirs = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
        for expected in (rows, theirs):
            assert ours == [[str(one) if isinstance(one, date) else one for one in row] for row in expected], seed


def damaged(draw, content):
    content = bytearray(content)
    for _ in range(draw.choice([1, 1, 3, 10])):
        at, numbers = draw.randrange(len(content) + 1), list(re.finditer(rb'(?<=[">A-Z])\d+', content))
        match draw.randrange(5):
            case 0:
                content[at : at + 1] = draw.randbytes(1)
            case 1:
                content[at : at + 4] = draw.choice([b"\xff\xff\xff\x7f", b"\xff" * 4, bytes(4)])
            case 2:
                del content[at : at + draw.choice([1, 50, 10**6])]
            case _ if numbers:
                content[slice(*draw.choice(numbers).span())] = draw.choice(
                    [b"0", b"-1", b"", b"1e999", b"9" * 7, b"9" * 30]
                )
    return bytes(content)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_damaged_workbook_is_read_or_refused(tmp_path, suffix):
    rows = [
        HEADER,
        policy(1, ZIP=NOT_AVAILABLE),
        policy(2, ZIP=UNWORKED, life_id=Formatted(7, '"L"000')),
        *map(policy, range(3, 12)),
    ]
    path = write_workbook(
        tmp_path / f"a{suffix}", {"S": rows}, merged=[(3, 2, 4, 2)], hidden_rows=(5,), hidden_columns=(1,)
    )
    sound, outcomes = path.read_bytes(), Counter()
    for seed in range(25 * ROUNDS):
        draw = random.Random(seed)
        is_whole_file = suffix == ".xls" or seed % 5 == 0
        path.write_bytes(damaged(draw, sound) if is_whole_file else sound)
        if not is_whole_file:
            part = draw.choice(["sheet", "sheet", "workbook", "styles", "shared"])
            rewritten(
                path,
                lambda name, one, draw=draw, part=part: (
                    damaged(draw, one) if part in name or "content." in name else one
                ),
            )
        try:
            Reading(path, POLICIES).rows()
            outcomes["read"] += 1
        except Refused as refusal:
            assert all(problem.file and problem.remedy and "\0" not in str(problem) for problem in refusal.problems), (
                seed
            )
            outcomes["refused"] += 1
    assert outcomes["read"] and outcomes["refused"]


def test_any_format_shows_any_number():
    parts = [*'0#?.,%;"\\_*@/ -()$KMEy', "[Red]", "[>5]", "[$€-407]", "[h]", "General", "E+", "[", "000", '"P"']
    for seed in range(300 * ROUNDS):
        draw = random.Random(seed)
        format = Format("".join(draw.choices(parts, k=draw.randrange(9))))
        for number in (0, -1.5, 12345, 1e-300, 1e300, float("nan")):
            text = format.number(number)
            mark = mark_of(text)
            if mark and mark.held and "%" not in mark.held:
                assert float(mark.held) == number, seed
