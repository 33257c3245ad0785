"""What is left of a row's cells in suspense: enough to mend it and load it, and nothing else."""

import re
from collections.abc import Iterable

from treatybook.books.erasure.erased import Erased, Row
from treatybook.books.erasure.quoting import ERASED
from treatybook.intake.marks import seen
from treatybook.intake.reading import Reading
from treatybook.intake.values.fields import Code, Field
from treatybook.store.erasures import Mark

QUOTING = ("message", "remedy", "value", "shown")  # the parts of a problem that may quote a cell
_PERSONAL = {"policies": "name", "claims": "cause", "payments": "note", "adjustments": "reason"}
_IDS = ("policy_id", "coverage_id", "life_id", "life_id_2", "claim_id", "payment_id", "adjustment_id")
WORD = re.compile(r"[^\W\d_]{2}")
_CURRENCY = re.compile("curr|ccy", re.IGNORECASE)


def shown(cell: str) -> str:
    return seen(cell).strip()


def cell_mark(kind: str, record: str, header: str) -> Mark:
    return Mark("cell", f"{kind}: {record}", "", shown(header))


def personal_fields(erased: Erased, kind: str, values: Row) -> set[str]:
    if kind == "policies":
        return {"name", *(name for name in erased.needs.free if erased.needs.is_free_text(name, ""))}
    if kind not in _PERSONAL or (kind == "claims" and erased.needs.cause_left(values.get("cause", ""))):
        return set()
    return {_PERSONAL[kind]}


def is_theirs(erased: Erased, kind: str, values: Row, header: list[str], cells: list[str]) -> bool:
    """A row with a cell too many or too few may have its ids under any header."""
    if erased.concerns(kind, values):
        return True
    given = map(shown, cells if len(cells) != len(header) else ())
    return any(erased.concerns(kind, {"life_id": one} if kind == "policies" else {"policy_id": one}) for one in given)


def may_have_slipped(reading: Reading, row: int) -> bool:
    """A comma in a name moves every later cell along, and does not lengthen the row if its last cell is empty."""
    return len({one.column for one in reading.problems if one.row == row and one.value}) > 1


def cells_left(
    erased: Erased, kind: str, values: Row, reading: Reading | None, row: int, header: list[str], cells: list[str]
) -> list[str]:
    """Of a row that is theirs. A column that is not read goes too, since it could hold anything.

    Where the cells cannot be told apart, only the ids stay.
    """
    # A word of the name may have slipped under the header of an id.
    ids = {one for name in _IDS if any(map(str.isdigit, one := values.get(name, "")))}
    ids |= {erased.company, *(one.life_id for one in erased.lives), *(number for number, _ in erased.coverages)}
    if reading is None or len(cells) != len(header):
        kept = {at for at, cell in enumerate(cells) if shown(cell) in ids}
    else:
        personal = personal_fields(erased, kind, values)
        kept = {at for at, names in reading.read_for().items() if names - personal and at < len(cells)}
        kept |= {at for at, name in enumerate(header) if _CURRENCY.search(name) and len(shown(cells[at])) <= 3}
        if may_have_slipped(reading, row):
            kept = {at for at in kept if shown(cells[at]) in ids or not WORD.search(shown(cells[at]))}
    return [cell if at in kept or not shown(cell) else ERASED for at, cell in enumerate(cells)]


def without_marked(erased: Erased, kind: str, record: str, header: list[str], cells: list[str]) -> list[str]:
    """Of somebody else's row, in which a cell has quoted them."""
    names = [*header, *[""] * len(cells)]
    return [
        ERASED if shown(cell) and cell_mark(kind, record, name) in erased.marks else cell
        for name, cell in zip(names, cells, strict=False)
    ]


def misplaced(fields: Iterable[Field], values: Row, texts: set[str]) -> dict[str, str]:
    """Blanks for the codes that were read from cells which have gone, in a row whose cells are out of place."""
    return {one.column: "" for one in fields if isinstance(one.type, Code) and values.get(one.column) in texts}


def gone(before: list[str], after: list[str]) -> set[str]:
    return {shown(old) for old, new in zip(before, after, strict=True) if old != new}
