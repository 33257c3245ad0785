"""Rate tables in sheets: a row for each rate, or a grid with ages down and durations, sexes or classes across."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted
from treatybook.intake.columns.cells import trimmed
from treatybook.intake.columns.headers import find_header
from treatybook.intake.columns.settling import Evidence
from treatybook.intake.files.opening import all_sheets
from treatybook.intake.findings import Findings
from treatybook.intake.limits import refusal
from treatybook.intake.marks import seen, unmarked
from treatybook.intake.rates import rate_leftovers as leftovers
from treatybook.intake.records.formats import SEX
from treatybook.intake.rows.totals import is_note, is_totals
from treatybook.intake.sheets import NUMBER_CELL, Sheet, shown
from treatybook.intake.values.conventions import Conventions, Unreadable, Unsettled
from treatybook.intake.values.fields import Code, Field, Number, folded
from treatybook.intake.values.numbers import read_number, readings
from treatybook.terms.layout import FileLayout
from treatybook.terms.table import Cell

_AGE = Number(0, 150)
_KEYS = (
    Field("sex", SEX, synonyms="gender"),
    Field("risk_class", Code(), synonyms="class,underwriting class,uw class,rate class"),
    Field("issue_age", _AGE, synonyms="age at issue,entry age,age at entry,iss age,issue age duration,select age"),
    Field("duration", Number(0, 150, 1), synonyms="policy year,year,dur,pol year"),
    Field("attained_age", _AGE, synonyms="att age,ultimate age,ult age,age attained"),
    Field("age", _AGE, synonyms="x,age duration"),
)
_RATE = Field("rate", Code(), synonyms="rates,rate per 1000,per 1000,rate per mille,1000qx,qx,reserve,value")
_RATE_CELL = Field("rate", Number(6, 10**6))
_DURATION = re.compile(r"(?:d|dur|duration|y|yr|year|policyyear|py|t)?(\d{1,3})")
_ULTIMATE = re.compile(r"ult(?:imate)?(?:rates?)?|(?:\d+)ult(?:imate)?")
_AGES = ("age", "issue_age", "attained_age")
_LEAST_FACTOR = Decimal("0.05")
# Bare numbers, perhaps after a sex. Most rows are so, and none of those is a note or a total.
_PLAIN_ROW = re.compile(r"([MF],)?\d[\d.,]*")
_MISSING = ("", "-", "–", "n/a", "na")
_SHAPES = "Give it a rate column beside its keys, or put issue ages down and durations 1, 2, 3... across."


class _Shape(NamedTuple):
    header_row: int
    keys: dict[int, Field]
    rates: dict[int, dict[str, Any]]  # by column, the keys that its header gives
    ultimate: int | None = None  # the column of the rate that follows the select period
    has_two_rows: bool = False  # whether the row above is part of the header

    @property
    def columns(self) -> dict[int, dict[str, Any]]:
        return self.rates | ({} if self.ultimate is None else {self.ultimate: {}})

    @property
    def is_grid(self) -> bool:
        return any("duration" in given for given in self.rates.values())

    @property
    def ages(self) -> set[str]:
        return {key.name for key in self.keys.values()} & set(_AGES)


def read_rate_sheets(path: Path) -> tuple[dict[Cell, Decimal], dict[Cell, int], list[Problem]]:
    """The rates, the row of each, and warnings, of which those that a strict layout refuses have the kind "doubt"."""
    sheets = [sheet for sheet in all_sheets(path, FileLayout()) if any(map(any, sheet.head))]
    shapes = {sheet: shape for sheet in sheets if not sheet.hidden and (shape := _shape(sheet))}
    if not shapes:
        raise refusal(
            path, "has no header that a table of rates would have" if sheets else "is empty", _SHAPES, "table"
        )
    findings = Findings(strict=False)
    problems, warnings = findings.problems, findings.warnings
    warnings += [Problem(text, file=sheet.label, kind="encoding") for sheet in shapes for text in sheet.warnings]
    warnings += [leftovers.sheet_left_out(sheet) for sheet in sheets if sheet not in shapes]
    rates: dict[Cell, Decimal] = {}
    rows: dict[Cell, int] = {}
    for sheet, shape in shapes.items():
        for cell, rate, row in _rates(sheet, shape, _named(sheet, shape, len(shapes) > 1), findings):
            if cell in rates and (rate != rates[cell] or shape.ultimate is None):
                message = f"gives a second rate for {cell}: the first is in row {rows[cell]}"
                problems.append(
                    Problem(
                        message, "Keep one, or add the key that tells them apart.", sheet.label, row, kind="duplicate"
                    )
                )
            rates[cell], rows[cell] = rate, row
    if problems:
        raise Refused(problems)
    if not rates:
        raise refusal(path, "has no rates in it", "Add them, or leave the file out.", "table")
    return rates, rows, warnings


def _shape(sheet: Sheet) -> _Shape | None:
    header = find_header(sheet, (*_KEYS, _RATE), FileLayout())
    if header.rivals:
        raise refusal(sheet.label, f"has two columns for {header.rivals[0][0]}", "Keep one.", "header", header.row)
    keys = {header.places[key.name]: key for key in _KEYS if key.name in header.places}
    others = {at: cell for at, cell in enumerate(header.cells) if cell and at not in header.places.values()}
    names = {key.name for key in keys.values()}
    if "rate" in header.places:
        if "age" in names and names & {"duration", "issue_age", "attained_age"}:
            remedy = "Call it issue_age or attained_age."
            raise refusal(sheet.label, 'has a column "age", which could be either age', remedy, "header", header.row)
        for cell in others.values():
            if re.search(r"age|dur|sex|class|smok|band", folded(cell)):
                remedy = "Name it sex, risk_class, issue_age, duration or attained_age, or remove it."
                raise refusal(sheet.label, f'has a column "{cell}" that looks like a key', remedy, "header", header.row)
        return _Shape(header.row, keys, {header.places["rate"]: {}})
    if not keys:
        return None
    # "Duration" may stand above the row that numbers the durations, with the age's header in either row.
    for row in (header.row, header.row + 1):
        cells = [shown(cell) for cell in sheet.head[row - 1]] if row <= len(sheet.head) else []
        if grid := _grid(sheet, row, cells, keys, row > header.row):
            return grid
    who = {at: _who(cell) for at, cell in others.items()}
    by_sex = who and all("sex" in given for given in who.values())
    by_class = len(who) > 1 and not any("sex" in given or readings(others[at]) for at, given in who.items())
    if (by_sex and "sex" not in names) or (by_class and "risk_class" not in names):
        return _Shape(header.row, keys, dict(who))
    return None


def _grid(sheet: Sheet, row: int, cells: list[str], keys: dict[int, Field], below: bool) -> _Shape | None:
    keys = {at: key for at, key in keys.items() if key.name != "duration"}
    if below:
        named = {folded(name): key for key in _KEYS for name in (key.name, *key.synonyms.split(","))}
        keys |= {at: named[folded(cell)] for at, cell in enumerate(cells) if folded(cell) in named}
        if any(cells[at] and folded(cells[at]) not in named for at in keys if at < len(cells)):
            return None
    durations, ultimate, strangers = {}, None, []
    for at, cell in enumerate(cells):
        if at in keys or not cell:
            continue
        if _ULTIMATE.fullmatch(folded(cell)) or re.fullmatch(r"\d+ ?\+", cell):
            ultimate = at
        elif len(whole := set(readings(cell).values())) == 1 and min(whole) == int(min(whole)):
            durations[at] = int(min(whole))
        elif (number := _DURATION.fullmatch(folded(cell))) and not re.search(r"\d\D+\d", cell):
            durations[at] = int(number[1])
        else:
            strangers.append(cell)
    if not durations or not set(_AGES) & {key.name for key in keys.values()}:
        return None
    if strangers:
        raise refusal(sheet.label, f'has a column "{strangers[0]}", which is not a duration', _SHAPES, "header", row)
    if list(durations.values()) != list(range(1, len(durations) + 1)):
        remedy = "Number the columns by policy year, from 1 and with none left out."
        raise refusal(sheet.label, "has durations that do not run 1, 2, 3...", remedy, "header", row)
    return _Shape(row, keys, {at: {"duration": duration} for at, duration in durations.items()}, ultimate, below)


def _who(name: str) -> dict[str, str]:
    """The sex and class in such as "Male", "F PREF" or "NS_female"."""
    name = name.strip()
    sexes = "|".join(("males?", "females?", "men", "women", "m", "f"))
    found = re.fullmatch(rf"(?i)(?P<sex>{sexes})(?:[ _/,-]+(?P<rest>.+))?", name) or re.fullmatch(
        rf"(?i)(?P<rest>.+?)[ _/,-]+(?P<sex>{sexes})", name
    )
    if not found:
        return {"risk_class": name}
    rest = "" if folded(found["rest"] or "") in ("rate", "rates", "select", "ultimate", "qx") else found["rest"]
    return {"sex": "M" if found["sex"][0] in "mM" else "F"} | ({"risk_class": rest} if rest else {})


def _named(sheet: Sheet, shape: _Shape, several: bool) -> dict[str, str]:
    """The keys that a sheet's name gives, where the workbook has a sheet for each sex or class."""
    who = _who(sheet.name) if sheet.name else {}
    if "sex" not in who and (not several or re.fullmatch(r"select|ult(imate)?|all|unisex", folded(sheet.name))):
        return {}
    if "sex" not in who and re.fullmatch(r"(sheet|tabelle|feuil|hoja|table)\d*", folded(sheet.name)):
        return {}
    if not several:
        who.pop("risk_class", None)
    return {key: value for key, value in who.items() if key not in {field.name for field in shape.keys.values()}}


def _rows(sheet: Sheet, shape: _Shape, findings: Findings) -> Iterator[tuple[int, list[str]]]:
    header, problems = sheet.head[shape.header_row - 1], findings.problems
    is_grid = len(shape.rates) > 1
    sheet.account_for(shape.keys | dict.fromkeys(shape.columns, _RATE_CELL), findings)
    for block in sheet.blocks(shape.header_row, max(len(header), max(shape.keys, default=0) + 1)):
        columns = (trimmed(column).to_pylist() for column in block.columns)
        for row, *cells in zip(block.rows.tolist(), *columns, strict=True):
            if not any(cells) or cells == header:
                continue
            if not _PLAIN_ROW.fullmatch(",".join(cells)) and (is_note(cells) or is_totals(cells)):
                text = " ".join(map(shown, filter(None, cells)))
                findings.warnings.append(
                    Problem("has no rates, and was left out", "", sheet.label, row, "", shown(text), "note")
                )
                continue
            count = block.ragged.get(row)
            # A grid's last rows are often short, where the ages run out.
            if count is not None and (count > len(header) or not is_grid or shape.ultimate is not None):
                message = f"has {counted(count, 'cell')}, and the header has {len(header)}"
                problems.append(Problem(message, "Give every column one cell.", sheet.label, row, kind="row"))
            else:
                yield row, cells


def _rates(
    sheet: Sheet, shape: _Shape, named: dict[str, str], findings: Findings
) -> Iterator[tuple[Cell, Decimal, int]]:
    rows, evidence, problems = list(_rows(sheet, shape, findings)), Evidence(), findings.problems
    columns, is_grid = shape.columns, shape.is_grid
    for row, cells in rows:
        for at in columns:
            evidence.see_number(cells[at], row)
    conventions = evidence.conventions(sheet, FileLayout())
    findings.warnings += _remarks(sheet, shape, rows)

    @cache
    def key_in(at: int, text: str) -> int | str:
        key = shape.keys[at]
        return key.type.read(unmarked(text, not key.is_number), conventions)

    for row, cells in rows:
        at = 0
        try:
            keys: dict[str, Any] = dict(named)
            for at, key in shape.keys.items():
                if cells[at] and not (key.name == "duration" and _ULTIMATE.fullmatch(folded(seen(cells[at])))):
                    name = key.name if key.name != "age" else "issue_age" if is_grid else "attained_age"
                    keys[name] = key_in(at, cells[at])
            for at, given in columns.items():
                if cells[at].casefold() not in _MISSING:
                    if is_grid and shape.ages == {"attained_age"} and at != shape.ultimate:
                        given = given | {"issue_age": _issue_age(keys.get("attained_age"), given["duration"])}
                    cell = _cell(keys | given, is_grid, len(shape.rates) if at == shape.ultimate else None)
                    yield cell, _rate(cells[at], conventions), row
        except Unreadable as fault:
            remedy = (
                "Write one rate with four decimals, such as 1.2340." if isinstance(fault, Unsettled) else fault.remedy
            )
            column = shape.keys[at].name if at in shape.keys else shown(sheet.head[shape.header_row - 1][at])
            problems.append(Problem(fault.message, remedy, sheet.label, row, column, shown(cells[at]), "value"))
            if isinstance(fault, Unsettled):
                return


def _remarks(sheet: Sheet, shape: _Shape, rows: leftovers.Rows) -> Iterator[Problem]:
    header, columns = sheet.head[shape.header_row - 1], shape.columns
    yield from leftovers.above_and_in_header(sheet, shape.header_row, shape.header_row - shape.has_two_rows, columns)
    yield from leftovers.columns_left_out(sheet, header, {*shape.keys, *columns}, rows)
    yield from leftovers.missing_rates(sheet, header, list(columns), rows, _MISSING)
    titles = folded(" ".join(cell for cells in sheet.head[: shape.header_row] for cell in cells))
    is_select = shape.ultimate is not None or "issueage" in titles
    if shape.is_grid and shape.ages == {"age"} and (not is_select or "attainedage" in titles):
        message = "does not say which age runs down its side, and it was read as the age at issue"
        yield Problem(message, 'Head the column "Issue age" or "Attained age".', sheet.label, kind="doubt")
    if first := next(((row, cells[at]) for row, cells in rows for at in columns if _is_percentage(cells[at])), None):
        message = (
            f"shows its values as percentages, and each is read as its fraction: {shown(first[1])} in row {first[0]}"
        )
        message += f" is {Decimal(first[1][1:-1]).scaleb(-2):f}"
        yield Problem(message, "Give the cells a plain format, and check them.", sheet.label, kind="doubt")


def _issue_age(attained_age: int | None, duration: int) -> int:
    if attained_age is None or attained_age + 1 < duration:
        raise Unreadable("is a select rate that no issue age leads to", "Check the row's age, or clear the cell.")
    return attained_age + 1 - duration


def _cell(keys: dict[str, Any], is_grid: bool, select_years: int | None) -> Cell:
    issue_age, duration, attained = (keys.get(name) for name in ("issue_age", "duration", "attained_age"))
    if select_years is not None:
        if attained is None and issue_age is not None:
            attained = issue_age + select_years
        if attained is None:
            raise Unreadable("is an ultimate rate with no age", "Give the row an issue age or an attained age.")
        return Cell(**keys)._replace(issue_age=None, attained_age=attained)
    if is_grid and issue_age is None:
        raise Unreadable("is a select rate with no issue age", "Give the row its issue age.")
    if attained is None or (issue_age is None and duration is None):
        return Cell(**keys)
    if is_grid or (issue_age is not None and duration is not None and attained == issue_age + duration - 1):
        return Cell(**keys)._replace(attained_age=None)
    raise Unreadable(
        "is in a row whose ages and duration do not agree", "Give issue_age and duration, or attained_age."
    )


def _is_percentage(text: str) -> bool:
    return text.startswith(NUMBER_CELL) and text.endswith("%")


def _rate(text: str, conventions: Conventions) -> Decimal:
    if not _is_percentage(text):
        rate = read_number(unmarked(text, as_text=False), conventions)
    # A table may hold factors for a formula, such as 85%. A smaller one is a rate of death, in the wrong unit.
    elif 0 < (rate := Decimal(text[1:-1]).scaleb(-2)) < _LEAST_FACTOR:
        raise Unreadable("is a percentage, and a table is per 1,000", f"If it is a rate, write {rate.scaleb(3):f}.")
    if abs(rate) > 10**6:
        raise Unreadable("is too large to be a value per 1,000", "Check the column.")
    return rate
