"""The Society of Actuaries' table format, and its tables as the pymort package ships them."""

import re
from collections.abc import Mapping
from decimal import Decimal
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.decoding import text_of
from treatybook.intake.limits import TABLE_BYTES, check_size, refusal
from treatybook.terms.table import Cell

# The format's content types for rates of death, accidental death included.
_MORTALITY = {"1", "2", "3", "4", "57", "77", "78", "83", "84", "85"}
_REMEDY = "Choose another table, or write the rates that you mean as a CSV table."


def soa_path(name: str) -> Path:
    """Where `soa:N` is. The package is not imported, since that would bring in pandas."""
    spec = find_spec("pymort")
    if spec and spec.origin and re.fullmatch(r"soa:[1-9][0-9]{0,8}", name):
        path = Path(spec.origin).parent / "table_xml" / f"t{name[4:]}.xml"
        if path.is_file():
            return path
    remedy = 'Give its table identity, as in "soa:363", or put its XTbML file in tables/.'
    raise Refused(Problem("is not among the SOA tables that are installed", remedy, value=name, kind="table"))


def padding_in(cells: Mapping[Cell, Decimal]) -> frozenset[Cell]:
    """The zeros that fill out a table past its end. Once one in ten die each year, no later year is without deaths."""
    old = min((age for cell, rate in cells.items() if rate >= 100 and (age := age_of(cell)) >= 60), default=None)
    return frozenset(cell for cell, rate in cells.items() if not rate and old is not None and age_of(cell) > old)


def age_of(cell: Cell) -> int:
    return (cell.issue_age or 0) + (cell.duration or 1) - 1 if cell.attained_age is None else cell.attained_age


def read_xtbml(path: Path, label: str) -> dict[Cell, Decimal]:
    """Rates per 1,000, of an aggregate table or a select table with its ultimate. An empty cell is left out."""
    check_size(path, TABLE_BYTES)
    text = text_of(path).strip()
    if "<!ENTITY" in text or "<!DOCTYPE" in text:
        raise refusal(label, "declares a document type or entities, which are not expanded", "Remove them.", "limit")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise refusal(label, f"is not well-formed XML: {error}", "Get the file again.", "table") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    try:
        return _cells(root)
    except ValueError as reason:
        raise refusal(label, str(reason), _REMEDY, "table") from None


def _cells(root: ElementTree.Element) -> dict[Cell, Decimal]:
    tables, content = root.findall("Table"), root.find("ContentClassification/ContentType")
    if root.tag != "XTbML" or not tables:
        raise ValueError("is not an XTbML table")
    if content is not None and content.get("tc", "4") not in _MORTALITY:
        raise ValueError(f"is not a mortality table: it holds {(content.text or 'other rates').strip().lower()}")
    # A few published tables are filed as mortality and are not.
    if named := re.search(
        r"(?i)\b(factors|remarriage table)\b", root.findtext("ContentClassification/TableName") or ""
    ):
        raise ValueError(f'is not a mortality table: its name has "{named[0]}"')
    if any("q[x-t]+t" in (one.text or "") for one in root.iter("TableDescription")):
        raise ValueError("lists its select rates by attained age, not by age at issue")
    shapes = [_axes(table) for table in tables]
    select, ultimate = ["age", "duration"], ["age"]
    if shapes not in ([ultimate], [select], [select, ultimate]):
        by = "; ".join(" and ".join(shape) for shape in shapes[:4])
        if len(tables) > 1:
            raise ValueError(f"has {len(tables)} sub-tables (by {by}), and they are not one select and its ultimate")
        raise ValueError(f"is by {by}, not by age, or by age and duration")
    cells: dict[Cell, Decimal] = {}
    for table, shape in zip(tables, shapes, strict=True):
        if _whole(table.findtext("MetaData/ScalingFactor") or "0"):
            raise ValueError("has a scaling factor, so its values are not rates per 1")
        cells |= _select(table) if shape == select else _ultimate(table)
    if not cells:
        raise ValueError("has no rates in it")
    if {cell.issue_age for cell in cells} == {cell.attained_age for cell in cells}:
        cells = _by_attained_age(cells)
    if not 0 <= min(cells.values()) <= max(cells.values()) <= 1000:
        raise ValueError("has values outside 0 to 1, so they are not rates of death")
    return cells


def _by_attained_age(cells: dict[Cell, Decimal]) -> dict[Cell, Decimal]:
    """For a table whose ultimate rates stand beside the select rates of each issue age, as they do in print.

    In adult life, only then is each above the last select rate of its row. By attained age, it would be well below.
    """
    years = max(cell.duration or 0 for cell in cells)
    pairs = [
        (cells[Cell(attained_age=cell.issue_age)], rate)
        for cell, rate in cells.items()
        if cell.duration == years and 30 <= (cell.issue_age or 0) <= 70
    ]
    if years < 2 or len(pairs) < 10 or any(ultimate <= select for ultimate, select in pairs):
        raise ValueError("gives ultimate rates for exactly its issue ages, so they may not be by attained age")
    return {
        cell if cell.attained_age is None else Cell(attained_age=cell.attained_age + years): rate
        for cell, rate in cells.items()
    }


def _axes(table: ElementTree.Element) -> list[str]:
    names = [(axis.findtext("AxisName") or axis.get("id") or "").strip().lower() for axis in table.iter("AxisDef")]
    # One published table misspells the word.
    return ["duration" if name == "duation" else name for name in names]


def _select(table: ElementTree.Element) -> dict[Cell, Decimal]:
    rows = {_whole(axis.get("t")): _values(axis) for axis in table.iterfind("Values/Axis")}
    _check_steps(sorted(rows))
    # Some tables count the first policy year as duration 0.
    first = min(_whole(value.get("t")) for value in table.iter("Y")) if any(rows.values()) else 1
    if first > 1:
        raise ValueError(f"starts at duration {first}, so it is not plain whether its ages are at issue or attained")
    return {
        Cell(issue_age=age, duration=duration + 1 - first): rate
        for age, rates in rows.items()
        for duration, rate in rates.items()
    }


def _ultimate(table: ElementTree.Element) -> dict[Cell, Decimal]:
    rates = _values(table)
    _check_steps(sorted(rates))
    return {Cell(attained_age=age): rate for age, rate in rates.items()}


def _check_steps(ages: list[int]) -> None:
    steps = sorted(later - age for age, later in pairwise(ages))
    if steps and steps[len(steps) // 2] > 1:
        raise ValueError(f"gives ages in steps of {steps[len(steps) // 2]} years, and rates are never interpolated")


def _values(parent: ElementTree.Element) -> dict[int, Decimal]:
    rates = {}
    for value in parent.iter("Y"):
        at, text = _whole(value.get("t")), (value.text or "").strip()
        if at in rates:
            raise ValueError(f"has two values at {at}")
        if text and not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text):
            raise ValueError(f'has "{text[:40]}" where a rate should be')
        if text:
            rates[at] = Decimal(text).scaleb(3)
    return rates


def _whole(text: str | None) -> int:
    if not re.fullmatch(r"\d{1,3}", (text or "").strip()):
        raise ValueError(f'has "{text or ""}" where an age or a duration should be')
    return int(text or "")
