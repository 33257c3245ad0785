"""Warnings of a face or a claim that is ten times the company's largest so far, as a slip of the pen would be."""

from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Select, func, select

from treatybook.books.load.work import Cedant
from treatybook.core.columns import BLANK, Columns, locate, picked
from treatybook.core.text import money
from treatybook.store.bulk import fetch
from treatybook.store.record_lookups import ids_by_key, in_order, key_of, newest, of_company, standing
from treatybook.store.schema import table

TIMES = 10
_MOST_NAMED = 100
# With nothing stored, a load's largest few are measured against the rest, if there are enough of those.
_FEW = 5
_AMOUNTS = {"policy_version": "face_cents", "policy_transaction": "amount_cents"}
_REMEDY = "Check the amount. If it is wrong, correct it and load it with --amend."


def note_faces(cedant: Cedant, kind: str, versions: Columns) -> None:
    """Keep the largest among versions that are being written."""
    if kind == "policies":
        cents = versions["face_cents"]
    elif kind == "transactions":
        cents = versions["amount_cents"] * ((versions["type"] == "face_change") | (versions["type"] == "paid_up"))
    else:
        return
    cents = cents * (versions["void"] == 0)
    top = np.argpartition(-cents, _MOST_NAMED)[:_MOST_NAMED] if len(cents) > _MOST_NAMED else np.arange(len(cents))
    rows = versions.only("policy_key", "source_key", "source_row").plus(cents=cents)
    cedant.largest_faces.append(rows.take(top[cents[top] > 0]))


def warn_of_outliers(cedant: Cedant) -> None:
    if cedant.largest_faces:
        _of_faces(cedant, Columns.stack(cedant.largest_faces))
    if "claims" in cedant.written.kinds:
        _of_claims(cedant)


def _faces(cedant: Cedant, name: str) -> list[ColumnElement[bool]]:
    column = table(name).c
    if name == "policy_version":
        return [column.company_key == cedant.key, column.void == 0]
    changes = column.type.in_(("face_change", "paid_up")), column.amount_cents.is_not(None)
    return [*changes, column.void == 0, of_company(name, cedant.key)]


def _stood(cedant: Cedant, name: str, before: int) -> Select[Any]:
    """The faces as the books had them before a source, without those that had been corrected."""
    column, later = table(name).c, table(name).alias().c
    same = (later[one] == column[one] for one in key_of(name))
    corrected = select(later.version).where(*same, later.version > column.version, later.source_key < before).exists()
    return select(column[_AMOUNTS[name]]).where(column.source_key < before, *_faces(cedant, name), ~corrected)


def _largest_face(cedant: Cedant, before: int, top: int) -> int:
    """Or any face that shows `top` to be ordinary, which the first few rows nearly always do."""
    queries = [_stood(cedant, name, before) for name in _AMOUNTS]
    for query in queries:
        if found := cedant.connection.scalar(query.where(query.selected_columns[0] > top // TIMES).limit(1)):
            return int(found)
    largest = (query.with_only_columns(func.max(query.selected_columns[0])) for query in queries)
    return max(int(cedant.connection.scalar(query) or 0) for query in largest)


def _of_faces(cedant: Cedant, rows: Columns) -> None:
    if not len(rows):
        return
    cents = -np.sort(-rows["cents"])
    largest = _largest_face(cedant, cedant.load.first_source, int(cents[0])) if cedant.had_policies else 0
    if largest:
        _warn(cedant, rows, "face", largest, "largest so far")
    elif gaps := [at for at in range(1, min(_FEW, len(cents) - _FEW) + 1) if cents[at - 1] >= cents[at] * TIMES > 0]:
        _warn(cedant, rows, "face", int(cents[gaps[-1]]), "next largest")


def _of_claims(cedant: Cedant) -> None:
    """A claim that gives no amount is for its policy's face."""
    connection, first = cedant.connection, cedant.load.first_source
    names = [*key_of("claim"), "version", "void", "source_key", "source_row", "amount_paid_cents", "benefit_due_cents"]
    rows = fetch(connection, "claim", names, of_company("claim", cedant.key))
    policies = standing(connection, "policy_version", in_order(rows["policy_key"]), ["face_cents"])
    faces = picked(policies["face_cents"], locate(rows["policy_key"], policies["policy_key"]), 0)
    stated = np.maximum(rows["amount_paid_cents"], rows["benefit_due_cents"])
    rows = rows.plus(cents=np.where(stated == BLANK, faces, stated))
    old = newest(rows.take(rows["source_key"] < first), *key_of("claim"))
    new = rows.take((rows["source_key"] >= first) & (rows["void"] == 0) & (rows["source_row"] > 0))
    new = new.sorted_by("cents").last_of("policy_key")
    if largest := int(old["cents"][old["void"] == 0].max(initial=0)):
        _warn(cedant, new, "claim", largest, "largest so far")
    elif len(new):
        every_source = first + len(cedant.load.report.files)
        _warn(cedant, new, "claim", _largest_face(cedant, every_source, int(new["cents"].max())), "largest face")


def _warn(cedant: Cedant, rows: Columns, noun: str, largest: int, called: str) -> None:
    rows = rows.take((rows["cents"] >= largest * TIMES) & (largest > 0)).sorted_by("source_key", "source_row")
    ids = ids_by_key(cedant.connection, "policy", rows["policy_key"]) if len(rows) else {}
    cedant.load.warn(
        rows,
        f"large {noun}",
        lambda row: (
            f"policy {ids[row['policy_key']]} has a {noun} of {money(row['cents'])}, which is at least ten times "
            f"{cedant.company.code}'s {called}, {money(largest)}"
        ),
        _REMEDY,
    )
