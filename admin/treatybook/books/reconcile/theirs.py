"""The other party's file: which of its sheets hold what, and their rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from treatybook.core.columns import Columns
from treatybook.core.items import Family, Item
from treatybook.core.problems import Problem, Refused
from treatybook.intake import limits
from treatybook.intake.fields import Field, folded
from treatybook.intake.headers import find_header
from treatybook.intake.listings import BORDEREAU, CLAIM_ID, ITEM_COLUMNS, RIDER_COLUMNS, charge_column
from treatybook.intake.opening import open_sheets
from treatybook.intake.reading import Reading
from treatybook.intake.sheets import Sheet
from treatybook.terms.catalogue import BUILT_IN_ITEMS, on_cessions
from treatybook.terms.layout import FileLayout

KINDS = ("premium", "inforce")
_OF_RIDERS = {name for name, (adds_to, _) in RIDER_COLUMNS.items() if adds_to != "inforce"}
_PREMIUM_COLUMNS = {"amount", "net", *(item.name for item in ITEM_COLUMNS), *_OF_RIDERS}
_INFORCE_COLUMNS = {"ceded_amount", "amount_at_risk"}
_WHOSE = {"company", "treaty", "reinsurer", "certificate", "quarter", "month", "currency", "policy_id", "coverage_id"}
_READ = {
    "premium": {*_WHOSE, *_PREMIUM_COLUMNS, "item", "amount_at_risk"},
    "inforce": {*_WHOSE, *_INFORCE_COLUMNS, *(RIDER_COLUMNS.keys() - _OF_RIDERS)},
}
_BENEFITS = {
    folded(word)
    for item in on_cessions(BUILT_IN_ITEMS)
    if item.family is Family.benefits
    for word in (item.name, item.label, *item.headings)
}
_SHEET_WORDS = {"premium": ("premium", "bordereau"), "inforce": ("inforce",)}
_REMEDY = "Other names for its columns can be given under [layout.bordereau.columns] in the company's file."


@dataclass(frozen=True)
class Theirs:
    """`rows` has a column for each name in `columns`, and `source_row`."""

    kind: str
    label: str
    columns: dict[str, str]  # our name to their header
    rows: Columns
    warnings: list[Problem]


def read_theirs(path: Path, layout: FileLayout, kind: str | None, charges: Sequence[Item] = ()) -> list[Theirs]:
    """At most one of each kind, since a workbook may hold both. `charges` are further items that may have columns."""
    taken = {folded(field.name) for field in BORDEREAU}
    further = {item.name: charge_column(item) for item in charges if folded(item.name) not in taken}
    try:
        return _parts(path, layout, kind, list(further.values()))
    except Refused as refusal:
        raise Refused(map(_for_a_bordereau, refusal.problems)) from None


def _for_a_bordereau(problem: Problem) -> Problem:
    return replace(problem, remedy=re.sub(r"\[layout(?!\.bordereau)", "[layout.bordereau", problem.remedy))


def _parts(path: Path, layout: FileLayout, kind: str | None, charges: list[Field]) -> list[Theirs]:
    if not path.is_file():
        raise limits.refusal(path, "is not a file", "Check the path.")
    if not path.stat().st_size:
        raise limits.refusal(path, "is empty", "Ask for it again.")
    sheets = open_sheets(path, layout)
    found = [(sheet, set(find_header(sheet, (*charges, *BORDEREAU, CLAIM_ID), layout).places)) for sheet in sheets]
    found = [(sheet, names) for sheet, names in found if "policy_id" in names]
    if not found:
        raise limits.refusal(path, "has no column of policy numbers, such as policy_id or Policy No", _REMEDY, "header")
    parts = []
    for wanted in [kind] if kind else KINDS:
        stated = kind if len(sheets) == 1 else None
        fitting = [(sheet, names) for sheet, names in found if _holds(sheet.name or path.stem, names, wanted, stated)]
        if fitting:
            parts.append(_read(path, layout, wanted, _chosen(path, wanted, fitting), charges))
    if not parts:
        what = {"premium": "premium, net or amount", "inforce": "ceded_amount or amount_at_risk"}
        raise limits.refusal(path, f"has no column {what.get(kind or '', 'premium, net or ceded_amount')}", _REMEDY)
    return parts


def _holds(name: str, columns: set[str], kind: str, stated: str | None) -> bool:
    premiums, amounts = bool(columns & _PREMIUM_COLUMNS), bool(columns & _INFORCE_COLUMNS)
    if stated:
        return premiums if kind == "premium" else amounts
    if "claim_id" in columns and "item" not in columns:
        return False
    is_listing = amounts and (not premiums or "inforce" in folded(name))
    return is_listing if kind == "inforce" else premiums and not is_listing


def _chosen(path: Path, kind: str, fitting: list[tuple[Sheet, set[str]]]) -> list[tuple[Sheet, set[str]]]:
    """Among several sheets, those named for the kind, which are one listing if they have the same columns."""
    named = [one for one in fitting if any(word in folded(one[0].name) for word in _SHEET_WORDS[kind])]
    if len(fitting) == 1 or (named and all(columns == named[0][1] for _, columns in named)):
        return named or fitting
    listed = ", ".join(sheet.name for sheet, _ in fitting)
    raise limits.refusal(path, f"has more than one sheet that could be meant: {listed}", "Name one with --sheet.")


def _read(
    path: Path, layout: FileLayout, kind: str, sheets: list[tuple[Sheet, set[str]]], charges: list[Field]
) -> Theirs:
    names = sheets[0][1]
    by_item = {"item", "amount"} <= names & _READ[kind]
    # A line on the account as a whole has an item and no policy.
    needed = "item" if by_item else "policy_id"
    wanted = _READ[kind] - ((_PREMIUM_COLUMNS - {"amount"}) if by_item else {"item"})
    if kind == "premium" and not by_item:
        wanted |= names & {field.name for field in charges}
    fields = [replace(one, required=one.name == needed) for one in (*charges, *BORDEREAU) if one.name in wanted]
    readings = [Reading(path, fields, layout.model_copy(update={"sheet": sheet.name or None})) for sheet, _ in sheets]
    kept = [*sorted(names & wanted), "source_row"]
    blocks = [block.only(*kept) for reading in readings for block in reading.blocks()]
    if problems := [problem for reading in readings for problem in reading.problems]:
        raise Refused(problems)
    empty = Columns.empty(*kept).plus(**dict.fromkeys(names & wanted & {*_WHOSE, "item"}, ""))
    headers = {use.field: use.header for use in readings[0].uses() if use.field}
    label = " and ".join(reading.label for reading in readings)
    warnings = [warning for reading in readings for warning in reading.warnings]
    if kind == "premium" and not by_item:
        unused = (use.header for use in readings[0].uses() if not use.field)
        remedy = "To compare claims and benefits, give a row for each, with an item and an amount."
        warnings += [
            Problem(f'has a column "{header}", which was not compared', remedy, label)
            for header in unused
            if folded(header) in _BENEFITS
        ]
    return Theirs(kind, label, headers, Columns.stack([empty, *blocks]), warnings)
