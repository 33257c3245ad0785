"""A company's own fields: what each policy must have, and what a change of `[fields]` does to those already stored."""

import json
from collections import Counter
from collections.abc import Iterable

import numpy as np

from treatybook.books.load.work import Cedant
from treatybook.core.columns import Array, Columns, is_among
from treatybook.core.problems import Problem, suggestion
from treatybook.core.text import counted
from treatybook.intake.arrays import cells_of, matching
from treatybook.rules.history import own_fields
from treatybook.store.record_lookups import standing
from treatybook.terms.fields import Field


def check_given(cedant: Cedant, rows: Columns, checked: Array) -> None:
    """A file may be of several companies, so that its columns could not all be checked as it was read."""
    for name, field in cedant.company.fields.items():
        _check_values(cedant, rows, checked, name, field)
        if field.default is None:
            lacking = checked & own_fields.lacking(rows["own_fields"], name)
            remedy = f"Fill it in, or give the field a default in the file of {cedant.company.code}."
            cedant.load.flag(rows, lacking, "empty", name, None, "is empty", remedy)


def _check_values(cedant: Cedant, rows: Columns, checked: Array | bool, name: str, field: Field) -> None:
    if allowed := field.values:
        values = own_fields.as_loaded(rows["own_fields"], name)
        cedant.load.flag(
            rows.plus(field_value=values),
            checked & ~is_among(values, {"", *allowed}),
            "field",
            name,
            "field_value",
            "is not one of the field's values",
            lambda row: f"{suggestion(row['field_value'], allowed)} Or add it in the file of {cedant.company.code}.",
        )


def with_undeclared(cedant: Cedant, stored: Array, read: Array) -> Array:
    """The fields as read, with the stored values of any that the company no longer declares."""
    differing = np.flatnonzero((stored != read) & (stored != ""))
    declared = "|".join(rf"\Q{name}\E" for name in cedant.company.fields)
    only_declared = matching(cells_of(stored[differing].tolist()), rf'^\{{(,?"({declared})":"([^"\\]|\\.)*")*\}}$')
    merged = read.copy()
    for at in differing[~only_declared].tolist():
        kept = {name: one for name, one in own_fields.unpacked(stored[at]).items() if name not in cedant.company.fields}
        values = kept | own_fields.unpacked(read[at])
        merged[at] = json.dumps(values, ensure_ascii=False, separators=(",", ":"), sort_keys=True)
    return merged


def check_declarations(cedant: Cedant, batches: Iterable[Array]) -> None:
    """Tell what new, changed and removed fields mean for the policies that this load leaves as they were."""
    old, new = cedant.fields_before, cedant.company.fields
    changed = [name for name in old | new if old.get(name) != new.get(name)]
    without, total = Counter[str](), 0
    for keys in batches:
        rows = standing(cedant.connection, "policy_version", keys, ["own_fields"])
        rows = rows.take(rows["source_key"] < cedant.load.first_source)
        total += len(rows)
        for name in changed:
            without[name] += int(own_fields.lacking(rows["own_fields"], name).sum())
            if name in new:
                _check_type(cedant, rows, name, new[name])
                _check_values(cedant, rows, True, name, new[name])
    for name in changed:
        if told := _consequence(old.get(name), new.get(name), without[name], total - without[name]):
            cedant.load.report.warnings.append(Problem(*told, cedant.file, None, f"fields.{name}", kind="field"))


def _check_type(cedant: Cedant, rows: Columns, name: str, field: Field) -> None:
    cedant.load.flag(
        rows,
        own_fields.misfits(rows["own_fields"], name, field),
        "field",
        name,
        lambda row: own_fields.unpacked(row["own_fields"])[name],
        f"was stored as another type, and is not a plain {field.type}, which the field now is",
        "Load the policy again with the company's file and --amend, or give the field a new name.",
    )


def _consequence(old: Field | None, new: Field | None, without: int, given: int) -> tuple[str, str] | None:
    lacking = counted(without, "stored policy", "stored policies")
    remedy = "To give them values of their own, load them again with the column and --amend."
    if new is None:
        values = counted(given, "stored policy", "stored policies")
        return (f"is removed. Its values for {values} are kept", "Declare it again to use them.") if given else None
    if not without or (old and old.default_text == new.default_text):
        return None
    if new.default is None:
        return f"has no default, and no value for {lacking}. A formula that reads it stops the close for them", remedy
    was = f', and not "{old.default_text}"' if old and old.default is not None else ""
    return f'is now "{new.default_text}" from issue{was}, for {lacking} with no value', remedy
