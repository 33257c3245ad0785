"""However a file is damaged, its reader gives records or a refusal. TREATYBOOK_FUZZ=200 tries 200 times as many."""

import random
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from tests.formulas.random_formulas import ROUNDS
from tests.intake.packing import as_csv, as_gzip, as_json_lines, as_parquet, as_zip
from tests.intake.test_forms import CELLS, CSV, FIRST, FIXED, NAMES, SECOND, typed
from tests.support import EXAMPLE
from treatybook.books.load.terms import read_terms
from treatybook.core.problems import Refused
from treatybook.intake.files.book import find_files
from treatybook.intake.files.delimited import DelimitedSheet
from treatybook.intake.files.likeness import file_has_records
from treatybook.intake.reading import Reading
from treatybook.intake.records.formats import POLICIES
from treatybook.terms.layout import FileLayout

PIECES = [*(one.encode() for one in '",;|\t\n\r\0\x1a\x85 {}[]:=.-e9\\é\ufeff'), b"\xff" * 4, b"\\ud800", b"9" * 5000]
LAYOUT = b'\n[layout.claims]\nrecord_length = 9\nignore_files = ["[a"]\npositions = { claim_id = [1, 9] }\n'
SAMPLES = {
    "text": (lambda: CSV.replace(b"WL", b'"W,L"') + b"Total,,,,800000.10\n", {}),
    "UTF-16": (lambda: CSV.decode().encode("utf-16"), {}),
    "no header": (lambda: as_csv(CELLS[1:]), {"header": NAMES, "skip_rows": 1}),
    "fixed width": (lambda: f"{FIRST}\n{SECOND}\n".encode(), FIXED),
    "blocked": (lambda: (FIRST + SECOND).encode("cp037"), FIXED | {"record_length": 27, "encoding": "cp037"}),
    "gzip": (lambda: as_gzip(CSV), {}),
    "zip": (lambda: as_zip({"a/policies.csv": CSV, "é.txt": b"notes"}), {}),
    "stored zip": (lambda: as_zip({"policies.csv": CSV}, zipfile.ZIP_STORED), {}),
    "Parquet": (lambda: typed(issue_date=[date(2020, 1, 15), None], face_amount=[Decimal("1.5"), Decimal(2)]), {}),
    "plain Parquet": (lambda: as_parquet(CELLS, compression="none", store_schema=False), {}),
    "JSON Lines": (lambda: as_json_lines(CELLS).replace(b'"300000"', b"3.0e5"), {}),
}


def damaged(draw, content):
    content = bytearray(content)
    for _ in range(draw.choice((1, 1, 2, 5))):
        at, other = draw.randrange(len(content) + 1), draw.randrange(len(content) + 1)
        match draw.randrange(8):
            case 0:
                del content[at:]
            case 1:
                del content[at : at + draw.randrange(1, 9)]
            case 2:
                content[at:at] = content[other : other + draw.randrange(40)]
            case 3 | 4:
                content[at : at + draw.randrange(2)] = draw.choice(PIECES)
            case _:
                content[at : at + 1] = bytes([draw.randrange(256)])
    return bytes(content)


@pytest.mark.parametrize("form", SAMPLES)
def test_damaged_records(tmp_path, form):
    write, keys = SAMPLES[form]
    draw, sample, layout, path = random.Random(form), write(), FileLayout(**keys), tmp_path / "policies.dat"
    refused = 0
    for _ in range(25 * ROUNDS):
        path.write_bytes(damaged(draw, sample))
        assert file_has_records(path) in (True, False)
        files = find_files([tmp_path])
        assert files.records or files.strays or files.entries or files.problems
        try:
            reading = Reading(path, POLICIES, layout, {"company": "ASH"})
            rows = reading.rows()
        except Refused as refusal:
            assert all(problem.file for problem in refusal.problems)
            refused += 1
        else:
            assert rows["sound"].all() or reading.problems
            refused += bool(reading.problems)
            # These have a checksum.
            assert "zip" not in form or reading.problems or rows["face_cents"].tolist() == [50_000_010, 30_000_000]
    assert refused


def test_damaged_terms(tmp_path):
    draw, path, refused = random.Random(1), tmp_path / "terms.toml", 0
    samples = [one.read_bytes() for one in sorted(EXAMPLE.glob("*/*.toml"))]
    samples.append(samples[0] + LAYOUT)
    for _ in range(60 * ROUNDS):
        path.write_bytes(damaged(draw, draw.choice(samples)))
        try:
            assert read_terms(path, []).code
        except Refused:
            refused += 1
    assert refused


@pytest.mark.parametrize("delimiter", ", |")
def test_the_quick_reading_agrees_with_the_careful_one(tmp_path, delimiter):
    (tmp_path / "a.csv").write_text("a\n")
    draw, sheet = random.Random(delimiter), DelimitedSheet(tmp_path / "a.csv", FileLayout(delimiter=delimiter))
    compared = 0
    for _ in range(400 * ROUNDS):
        cells = ["".join(draw.choices(['"', '"1"', "0", " ", "x", delimiter], k=draw.randrange(4))) for _ in range(4)]
        text = f"{delimiter.join(cells[:2])}\n{delimiter.join(cells[2:])}\n"
        if quick := sheet._quickly(text, 1, 2):
            careful, unfinished = sheet._carefully(text, 1, 2)
            rows = [[[cell.strip() for cell in one.row(at)] for at in range(len(one.rows))] for one in (quick, careful)]
            assert (rows[0], "") == (rows[1], unfinished), text
            compared += 1
    assert compared > 10
