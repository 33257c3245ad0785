"""The other party's file: which of its sheets hold what, and their rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from treatybook.core.columns import Columns
from treatybook.core.items import Family, Item
from treatybook.core.problems import Problem, Refused
from treatybook.intake import limits
from treatybook.intake.columns.headers import find_header
from treatybook.intake.files.opening import all_sheets, in_view
from treatybook.intake.known import Known
from treatybook.intake.reading import Reading
from treatybook.intake.records.listings import (
    BORDEREAU,
    CLAIM_COLUMNS,
    CLAIM_ID,
    ITEM_COLUMNS,
    RIDER_COLUMNS,
    charge_column,
)
from treatybook.intake.sheets import Sheet
from treatybook.intake.values.fields import Field, folded
from treatybook.terms.catalogue import BUILT_IN_ITEMS, on_cessions
from treatybook.terms.layout import FileLayout

KINDS = ("premium", "claims", "inforce")
_OF_RIDERS = {name for name, (adds_to, _) in RIDER_COLUMNS.items() if adds_to != "inforce"}
_PREMIUM_COLUMNS = {"amount", "net", *(item.name for item in ITEM_COLUMNS), *_OF_RIDERS}
_INFORCE_COLUMNS = {"ceded_amount", "amount_at_risk"}
_WHOSE = {"company", "treaty", "reinsurer", "certificate", "quarter", "month", "currency", "policy_id", "coverage_id"}
_READ = {
    "premium": {*_WHOSE, *_PREMIUM_COLUMNS, "item", "amount_at_risk", *CLAIM_COLUMNS},
    "claims": {*_WHOSE, "amount", *CLAIM_COLUMNS},
    "inforce": {*_WHOSE, *_INFORCE_COLUMNS, *(RIDER_COLUMNS.keys() - _OF_RIDERS)},
}
_BENEFITS = {
    folded(word)
    for item in on_cessions(BUILT_IN_ITEMS)
    if item.family is Family.benefits and item.name not in CLAIM_COLUMNS
    for word in (item.name, item.label, *item.headings)
}
_POSTED = ("postedthisquarter", "postedthismonth")
_SHEET_WORDS = {"premium": ("premium", "bordereau"), "claims": ("claim",), "inforce": ("inforce",)}
_REMEDY = "Other names for its columns can be given under [layout.bordereau.columns] in the company's file."


@dataclass(frozen=True)
class Theirs:
    """`rows` has a column for each name in `columns`, and `source_row`."""

    kind: str
    label: str
    columns: dict[str, str]  # our name to their header
    rows: Columns
    warnings: list[Problem]
    left_out: list[str]  # the headers of its other columns


class Whose(NamedTuple):
    owner: str | None  # if that can be told without reading the file
    known: Known


class _Found(NamedTuple):
    sheet: Sheet
    names: set[str]  # of our columns that it has
    layout: FileLayout


def read_theirs(
    path: Path, layout: FileLayout, kind: str | None, charges: Sequence[Item], whose: Whose
) -> tuple[list[Theirs], list[str]]:
    """At most one of each kind, and the sheets that are left. `charges` are further items that may have columns."""
    taken = {folded(field.name) for field in BORDEREAU}
    further = {item.name: charge_column(item) for item in charges if folded(item.name) not in taken}
    try:
        return _parts(path, layout, kind, list(further.values()), whose)
    except Refused as refusal:
        raise Refused(map(_for_a_bordereau, refusal.problems)) from None


def _for_a_bordereau(problem: Problem) -> Problem:
    return replace(problem, remedy=re.sub(r"\[layout(?!\.bordereau)", "[layout.bordereau", problem.remedy))


def _parts(
    path: Path, layout: FileLayout, kind: str | None, charges: list[Field], whose: Whose
) -> tuple[list[Theirs], list[str]]:
    if not path.is_file():
        raise limits.refusal(path, "is not a file", "Check the path.")
    if not path.stat().st_size:
        raise limits.refusal(path, "is empty", "Ask for it again.")
    every = all_sheets(path, layout)
    sheets = in_view(path, every, layout)
    found = [one for sheet in sheets if "policy_id" in (one := _with_columns(sheet, layout, charges)).names]
    if not found:
        raise limits.refusal(path, "has no column of policy numbers, such as policy_id or Policy No", _REMEDY, "header")
    parts, read = list[Theirs](), set[str]()
    for wanted in [kind] if kind else KINDS:
        stated = kind if len(sheets) == 1 else None
        fitting = [one for one in found if _holds(one.sheet.name or path.stem, one.names, wanted, stated)]
        if fitting and not (wanted == "claims" and any(map(_has_claims, parts))):
            chosen = _chosen(path, wanted, fitting)
            parts.append(_read(path, wanted, chosen, charges, whose))
            read |= {one.sheet.name for one in chosen}
    if not parts:
        what = {
            "premium": "premium, net or amount",
            "claims": "claim or amount",
            "inforce": "ceded_amount or amount_at_risk",
        }
        raise limits.refusal(path, f"has no column {what.get(kind or '', 'premium, net or ceded_amount')}", _REMEDY)
    return parts, [one.name for one in every if one.name not in read and not layout.ignores_sheet(one.name)]


def _has_claims(theirs: Theirs) -> bool:
    items = set(theirs.rows["item"].tolist()) if "item" in theirs.rows else set()
    return bool(theirs.columns.keys() & CLAIM_COLUMNS) or any("claim" in folded(item) for item in items)


def _with_columns(sheet: Sheet, layout: FileLayout, charges: list[Field]) -> _Found:
    header = find_header(sheet, (*charges, *BORDEREAU, CLAIM_ID), layout)
    if posted := [cell for cell in header.cells if folded(cell) in _POSTED]:
        # Our own list of claims gives each one's total to date as well.
        layout = layout.model_copy(update={"columns": {"claim": posted[0]} | layout.columns})
        header = find_header(sheet, (*charges, *BORDEREAU, CLAIM_ID), layout)
    at = next((at for at, cell in enumerate(header.cells) if folded(cell) == "claim"), None)
    if at is not None and "claim" not in layout.columns:
        # A column headed Claim holds the claim's number, if it has letters or stands beside an amount.
        other = layout.model_copy(update={"ignore": (*layout.ignore, header.cells[at])})
        names = set(find_header(sheet, (*charges, *BORDEREAU, CLAIM_ID), other).places)
        cells = (row[at] for row in sheet.head[header.row :] if at < len(row))
        if names & {"amount", "claim"} or any(re.match(r"\s*[A-Za-z]+[-/]?\d", cell) for cell in cells):
            is_of_claims = not names & (_PREMIUM_COLUMNS - {"amount"})
            return _Found(sheet, names | ({"claim_id"} if is_of_claims else set()), other)
    return _Found(sheet, {*header.places, *layout.derive}, layout)


def _holds(name: str, columns: set[str], kind: str, stated: str | None) -> bool:
    premiums, amounts = bool(columns & _PREMIUM_COLUMNS), bool(columns & _INFORCE_COLUMNS)
    claims = bool(columns & {"amount", *CLAIM_COLUMNS})
    if stated:
        return {"premium": premiums, "claims": claims, "inforce": amounts}[kind]
    is_named_so = "claim" in folded(name) and "premium" not in folded(name)
    has_only_claims = "item" not in columns and not columns & (_PREMIUM_COLUMNS - {"amount"})
    if has_only_claims and ("claim_id" in columns or (claims and (is_named_so or not premiums) and not amounts)):
        return kind == "claims" and claims
    if kind == "claims" or ("claim_id" in columns and not columns & {"item", *CLAIM_COLUMNS}):
        return False
    is_listing = amounts and (not premiums or "inforce" in folded(name))
    return is_listing if kind == "inforce" else premiums and not is_listing


def _chosen(path: Path, kind: str, fitting: list[_Found]) -> list[_Found]:
    """Among several sheets, those named for the kind, which are one listing if they have the same columns."""
    named = [one for one in fitting if any(word in folded(one.sheet.name) for word in _SHEET_WORDS[kind])]
    if len(fitting) == 1 or (named and all(one.names == named[0].names for one in named)):
        return named or fitting
    listed = ", ".join(one.sheet.name for one in fitting)
    raise limits.refusal(path, f"has more than one sheet that could be meant: {listed}", "Name one with --sheet.")


def _read(path: Path, kind: str, sheets: list[_Found], charges: list[Field], whose: Whose) -> Theirs:
    names = sheets[0].names
    by_item = {"item", "amount"} <= names & _READ[kind]
    # A line on the account as a whole has an item and no policy.
    needed = "item" if by_item else "policy_id"
    wanted = _READ[kind] - (({*_PREMIUM_COLUMNS, *CLAIM_COLUMNS} - {"amount"}) if by_item else {"item"})
    if kind == "premium" and not by_item:
        wanted |= names & {field.name for field in charges}
    if kind == "claims" and "claim" in names:
        wanted -= {"amount"}
    fields = [replace(one, required=one.name == needed) for one in (*charges, *BORDEREAU) if one.name in wanted]
    supplied = {"company": whose.owner} if whose.owner and "company" not in names else {}
    readings = [Reading(path, fields, one.layout, supplied, sheet=one.sheet, known=whose.known) for one in sheets]
    kept = [*sorted(names & wanted), "source_row"]
    blocks = [block.only(*kept) for reading in readings for block in reading.blocks()]
    if problems := [problem for reading in readings for problem in reading.problems]:
        raise Refused(problems)
    empty = Columns.empty(*kept).plus(**dict.fromkeys(names & wanted & {*_WHOSE, "item"}, ""))
    rows, uses = Columns.stack([empty, *blocks]), [use for reading in readings for use in reading.uses()]
    headers = {use.field: use.header for use in readings[0].uses() if use.field in names}
    if kind == "claims" and "amount" in rows:
        rows, headers["claim"] = rows.plus(claim=rows["amount"]).without("amount"), headers.pop("amount")
    label = " and ".join(reading.label for reading in readings)
    warnings = [warning for reading in readings for warning in reading.warnings]
    left_out = list(dict.fromkeys(use.header for use in uses if not use.field))
    if kind == "premium" and not by_item:
        remedy = "To compare other benefits than claims, give a row for each, with an item and an amount."
        warnings += [
            Problem(f'has a column "{header}", which was not compared', remedy, label)
            for header in left_out
            if folded(header) in _BENEFITS
        ]
    return Theirs(kind, label, headers, rows, warnings, left_out)
