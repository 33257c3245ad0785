"""Archives, Parquet, JSON Lines, fixed width and files with no header give the records that a plain file does."""

import gc
import hashlib
import os
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pytest

from tests.intake.packing import as_csv, as_gzip, as_json_lines, as_parquet, as_zip
from tests.intake.workbooks import write_workbook
from treatybook.core.periods import day_number
from treatybook.core.problems import Refused
from treatybook.intake import limits
from treatybook.intake.files import delimited
from treatybook.intake.files.book import find_files
from treatybook.intake.rates.tables import read_table_file
from treatybook.intake.reading import Reading
from treatybook.intake.records.formats import POLICIES
from treatybook.intake.toml import read_toml, validated
from treatybook.terms.layout import FileLayout, Layout

NAMES = ["policy_id", "plan", "issue_date", "sex", "face_amount"]
CELLS = [NAMES, ["1001", "T20", "2020-01-15", "M", "500000.10"], ["1002", "WL", "2021-02-20", "F", "300000"]]
ROWS = [("1001", day_number(date(2020, 1, 15)), 50_000_010), ("1002", day_number(date(2021, 2, 20)), 30_000_000)]
CSV = as_csv(CELLS)


@pytest.fixture
def read(tmp_path):
    """The rows, and all that was said of the file. Its name is no help."""

    def read(content, **layout):
        path = tmp_path / "extract"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            reading = Reading(path, POLICIES, FileLayout(**layout), {"company": "ASH"})
            rows = reading.rows().only("policy_id", "issue_day", "face_cents")
        except Refused as refusal:
            return None, str(refusal)
        said = "\n".join(map(str, [*reading.problems, *reading.warnings]))
        return None if reading.problems else [tuple(row.values()) for row in rows.rows()], said

    return read


def typed(**columns):
    return as_parquet({name: [row[at] for row in CELLS[1:]] for at, name in enumerate(NAMES)} | columns)


SAME = {
    "gzip": lambda: as_gzip(CSV),
    "gzips joined": lambda: as_gzip(CSV[:50]) + as_gzip(CSV[50:]),
    "zip": lambda: as_zip({"a/b.csv": CSV, "letter.pdf": b"%PDF-1.4", "__MACOSX/a/._b.csv": b"\0\5"}),
    "zip of Parquet": lambda: as_zip({"b.parquet": as_parquet(CELLS)}),
    "JSON Lines": lambda: as_json_lines(CELLS),
    "JSON Lines in UTF-16, gzipped": lambda: as_gzip(as_json_lines(CELLS).decode().encode("utf-16")),
    "JSON numbers, nulls and keys that differ": lambda: (
        '{"policy_id":1001,"plan":"T20","issue_date":20200115,"sex":"M","face_amount":500000.10,"issue_age":NaN}\r\n\n'
        '{"face_amount":3e5,"void":false,"name":null,"sex":"F","issue_date":"2021-02-20","plan":"WL","policy_id":"1002"}'
    ),
    "Parquet of text": typed,
    "decimals": lambda: typed(face_amount=pa.array([Decimal("500000.1"), Decimal(300000)], pa.decimal128(30, 10))),
    "floats": lambda: typed(
        face_amount=[500000.1 + 1e-10, 3e5], policy_id=[1001.0, 1002.0], issue_age=[40, float("nan")]
    ),
    "integers": lambda: typed(policy_id=[1001, 1002], issue_date=[20200115, 20210220], table_rating=[None, 2]),
    "dates": lambda: typed(issue_date=[date(2020, 1, 15), date(2021, 2, 20)], void=[False, None], name=[None, None]),
    "timestamps": lambda: typed(
        issue_date=pa.array([datetime(2020, 1, 15, 23, 59), datetime(2021, 2, 20)], pa.timestamp("ns"))
    ),
    "timestamps in a zone": lambda: typed(
        issue_date=pa.array(
            [datetime(2020, 1, 14, 15, tzinfo=UTC), datetime(2021, 2, 19, 15, tzinfo=UTC)], pa.timestamp("ms", "+09:00")
        )
    ),
    "dictionaries and bytes": lambda: typed(
        plan=pa.array(["T20", "WL"]).dictionary_encode(),
        sex=[b"M", b"F"],
        name=pa.array(["A", None], pa.large_string()),
    ),
    "row groups": lambda: as_parquet(CELLS, row_group_size=1, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_records(read, form):
    assert read(SAME[form]()) == (ROWS, "")


def test_long_numbers_keep_every_digit(read):
    assert read(typed(policy_id=[2**62 + 1, 7]))[0][0][0] == "4611686018427387905"
    line = '{"policy_id":12345678901234567891,"plan":"T","issue_date":"2020-01-15","sex":"M","face_amount":%s}'
    assert read(line % "99999999999.99")[0] == [("12345678901234567891", ROWS[0][1], 9_999_999_999_999)]
    assert read(line % "1.0000000000000000001")[0] is None
    assert read(line % "1e999999")[0] is None


def encrypted():
    packed = bytearray(as_zip({"a.csv": CSV}))
    packed[packed.rindex(b"PK\1\2") + 8] |= 1
    return bytes(packed)


def understated():
    packed = bytearray(as_zip({"a.csv": CSV * 100}))
    at = packed.rindex(b"PK\1\2") + 24
    packed[at : at + 4] = len(CSV).to_bytes(4, "little")
    return bytes(packed)


REFUSED = {
    "gzip cut": (lambda: as_gzip(CSV)[:-4], "cut short"),
    "zip cut": (lambda: as_zip({"a.csv": CSV})[:-30], "cut short"),
    "zip that lies about a size": (understated, "damaged"),
    "Parquet cut": (lambda: typed()[:-9], "cut short"),
    "JSON cut": (lambda: as_json_lines(CELLS)[:-5], "row 2: is not a whole JSON object"),
    "gzip bomb": (lambda: as_gzip(CSV + b"\n" * 5 * limits.MB), "200 times its size"),
    "zip bomb": (lambda: as_zip({"a.csv": CSV + b"\n" * 5 * limits.MB}), "200 times its size"),
    "Parquet bomb": (
        lambda: as_parquet(dict.fromkeys(NAMES, pa.DictionaryArray.from_arrays([0] * 9000, ["x" * 9000]))),
        "200 times its size",
    ),
    "zip in a zip": (lambda: as_zip({"a.csv": as_zip({"b.csv": CSV})}), "holds another archive, a.csv"),
    "gzip in a gzip": (lambda: as_gzip(as_gzip(CSV)), "holds another archive"),
    "encrypted": (encrypted, "is encrypted"),
    "bzip2": (lambda: as_zip({"a.csv": CSV}, zipfile.ZIP_BZIP2), "other than the usual"),
    "7-Zip": (lambda: b"7z\xbc\xaf\x27\x1c", "pack it as a zip"),
    **{
        f"member {name!r}": (lambda name=name: as_zip({name: CSV}), "not a place inside it")
        for name in ("../a.csv", "/a.csv", "b\\..\\..\\a.csv", "C:/a.csv", "a\n.csv")
    },
    "two members of one name": (lambda: as_zip({"a/b.csv": CSV, "a\\b.csv": CSV}), "two members"),
    "two members for a reader of one": (lambda: as_zip({"a.csv": CSV, "b.csv": CSV}), "more than one sheet"),
    "nested Parquet": (lambda: typed(riders=[[1], []]), 'ignore = ["riders"]'),
    "nested JSON": (lambda: '{"policy_id": {"a": 1}}', "holds a list or a record"),
    "a key twice": (lambda: '{"face_amount": 1, "face_amount": 2}', "same key twice"),
    "a JSON list": (lambda: '[{"policy_id": "P1"}]', "JSON Lines"),
    "infinity": (lambda: typed(face_amount=[1.0, float("inf")]), "row 2, face_amount"),
    "text after a quote": (lambda: CSV.replace(b"300000", b'"300"000'), "row 3: has a quotation mark"),
    "a long line": (lambda: CSV + b"," * (limits.LINE_CHARACTERS + 1) + b"\n", "1,048,576 characters"),
    "51 titles": (lambda: b"Title\n" * 51 + CSV, "row 52: is the header, and at most 50 rows"),
    "EBCDIC": (lambda: CSV.decode().encode("cp037"), 'encoding = "cp037"'),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refused(read, form):
    write, cause = REFUSED[form]
    rows, said = read(write())
    assert rows is None
    assert cause in said


def test_json_lines_are_in_the_layouts_code_page_only_if_they_are_not_utf_8(read):
    text = as_json_lines(CELLS).decode().replace("1001", "Жизнь")
    assert [read(text.encode(one), encoding="cp1251")[0][0][0] for one in ("utf-8", "cp1251")] == ["Жизнь"] * 2


def test_a_nested_column_may_be_ignored(read):
    assert read(typed(riders=[[1], []], agent=[{"a": "b"}, None]), ignore=["riders", "Agent"]) == (ROWS, "")
    assert read(as_json_lines([[*NAMES, "x"], *([*row, [1]] for row in CELLS[1:])]), ignore=["x"]) == (ROWS, "")


def test_a_member_has_its_own_label_and_bytes_and_leaves_nothing_behind(tmp_path):
    (tmp_path / "may.zip").write_bytes(as_zip({"a/policies.csv": CSV}))
    (member,) = find_files([tmp_path / "may.zip"]).records
    assert str(member) == str(tmp_path / "may.zip/a/policies.csv")
    assert hashlib.sha256(member.read_bytes()).digest() == hashlib.sha256(CSV).digest()
    copy = Path(os.fspath(member))
    del member
    gc.collect()
    assert not copy.exists()


RATES = [["attained_age", "rate"], [40, 1.25], [41, 1.5]]


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("yrt.csv.gz", lambda: as_gzip(as_csv(RATES))),
        ("all.zip", lambda: as_zip({"yrt.csv": as_csv(RATES)})),
        ("yrt.parquet", lambda: as_parquet(RATES)),
        ("yrt.jsonl", lambda: as_json_lines(RATES)),
    ],
)
def test_rate_tables(tmp_path, name, write):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / name).write_bytes(write())
    table = read_table_file(*find_files([tmp_path]).tables).table
    assert table.name == "yrt"
    assert {cell.attained_age: rate for cell, rate in table.cells.items()} == {40: Decimal("1.25"), 41: Decimal("1.5")}


def test_a_header_from_the_layout(read, tmp_path):
    body = as_csv(CELLS[1:]).replace(b",", b"|")
    assert read(body, header=NAMES) == (ROWS, "")
    assert read(b"Extract\n" + body, header=["No", *NAMES[1:]], columns={"policy_id": "No"}, skip_rows=1) == (ROWS, "")
    assert "row 2, sex" in read(body.replace(b"|F|", b"|?|"), header=NAMES)[1]
    assert "row 1: has 6 cells" in read(body.replace(b"\n", b"|x\n"), header=NAMES)[1]
    workbook = write_workbook(tmp_path / "a.xlsx", {"Notes": [["By Monday"]], "Data": CELLS[1:]})
    assert read(workbook.read_bytes(), header=NAMES) == (ROWS, "")


FIXED = {
    "positions": dict(zip(NAMES, [(1, 4), (5, 7), (8, 15), (16, 16), (17, 27)], strict=True)),
    "implied_decimals": {"face_amount": 2},
}
FIRST, SECOND = "1001T2020200115M00050000010", "1002WL 20210220F00030000000"


@pytest.mark.parametrize("encoding", ["ascii", "cp037"])
@pytest.mark.parametrize("end", ["", "\n", "\r\n", "\x85"])
def test_records_with_any_line_end_or_none(read, monkeypatch, encoding, end):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 20)
    encoding = "latin-1" if encoding == "ascii" and end == "\x85" else encoding
    content = (FIRST + end + SECOND + end).encode(encoding)
    assert read(content, **FIXED, encoding=encoding, record_length=27) == (ROWS, "")
    rows, said = read(content, **FIXED, encoding=encoding)
    assert (rows, said) == (ROWS, "") if end else "record_length" in said and "seems to be 27" in said and not rows


@pytest.mark.parametrize("length", [{}, {"record_length": 27}], ids=["unstated", "stated"])
@pytest.mark.parametrize(
    "text",
    [
        f"{FIRST}\n{SECOND[:-3]}",
        f"{FIRST[:-1]}\n{SECOND}\n",
        f"{SECOND[:-3]}\n",
        f"{FIRST}\n{SECOND}0\n",
        f"{FIRST}\n{SECOND[:-11]}   30000\n".replace("00050000010", "   50000010"),
        f"{FIRST}\n{SECOND}{SECOND.replace('1002', '1003')}\n",
        FIRST + SECOND[:-3],
        f"{'HEADER':27}{FIRST}{SECOND}"[:-1],
    ],
)
def test_a_record_of_the_wrong_length(read, text, length):
    rows, said = read(text, **FIXED, **length)
    assert rows is None
    assert "record_length" in said


def test_trimmed_blanks_are_not_a_cut(read):
    layout = FIXED | {"positions": FIXED["positions"] | {"name": (28, 40)}}
    assert read(f"{FIRST}ANN LEE\n{SECOND}\n", **layout) == (ROWS, "")
    assert "row 2: is not as long" in read(f"{FIRST}ANN LEE      \n{SECOND}JO\n", **layout)[1]
    assert read(f"{FIRST}ANN LEE      \n{SECOND}JO\n", **layout, record_length=40)[0] is None
    left = {"positions": FIXED["positions"]}
    assert read(f"{FIRST[:16]}500000.10\n{SECOND[:16]}300000\n", **left) == (ROWS, "")


def test_text_that_no_position_covers(read):
    text = f"{FIRST} B\n{SECOND}  \n"
    rows, said = read(text, **FIXED)
    assert rows == ROWS
    assert 'has text at 28 to 29, which no position covers: "B" in row 1' in said
    assert read(text, **FIXED, strict=True)[0] is None
    covered = FIXED | {"positions": FIXED["positions"] | {"filler_28": (28, 29)}}
    assert read(text, **covered, ignore=["filler_28"], strict=True) == (ROWS, "")
    assert read(f"{FIRST} {'REMARK ' * 9}\n", **FIXED)[0] == ROWS[:1]


def test_zeros_that_touch_a_figure(read):
    text = f"{FIRST}00\n{SECOND}00\n"
    assert "Its digits touch face_amount" in read(text, **FIXED)[1]
    assert read(text, **FIXED, strict=True)[0] is None
    covered = FIXED | {"positions": FIXED["positions"] | {"filler": (28, 28)}}
    assert read(text, **covered, ignore=["filler"], strict=True) == (ROWS, "")
    assert read(f"{FIRST} 00\n{SECOND} 00\n", **FIXED, strict=True) == (ROWS, "")


@pytest.mark.parametrize(
    "layout",
    [
        {"record_length": 20},
        {"claims": {"record_length": 20}},
        {"record_length": 20, "policies": FIXED},
        {"header": NAMES, **FIXED},
    ],
)
def test_keys_that_cannot_apply(layout):
    with pytest.raises(Refused, match=r"record_length|header"):
        validated(Layout, layout, "ASH.toml")


def test_a_layouts_encoding_is_not_offered_for_terms(tmp_path):
    (tmp_path / "a.toml").write_bytes('name = "Ясень Жизнь"'.encode("cp1251"))
    with pytest.raises(Refused, match=r"Save it as UTF-8\. A layout's encoding is only"):
        read_toml(tmp_path / "a.toml")
