"""A company's own fields, as each version of a policy holds them.

The column `own_fields` is one JSON object of texts, in order of name, such as {"residence":"CA","target":"1200.5"}, or
is empty. Each value is written in the one plain way that its type has. An empty cell is left out, so that the policy
follows the field's default.

For a listing, `shown(company, versions.own_fields)` gives a column of text for each field. The rules use `given`.
"""

import json
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array, texts
from treatybook.formulas.figures import Given
from treatybook.terms.company import Company
from treatybook.terms.fields import Field

_PLAIN = {
    "text": r'(?:[^"\\]|\\.)*',
    "number": r"0|-?[1-9]\d*|-?(?:0|[1-9]\d*)\.\d*[1-9]",
    "date": r"(?:18[5-9]\d|19\d\d|2[01]\d\d)-\d\d-\d\d",
}
_STAND_IN = {"text": "", "number": "0", "date": "1970-01-01"}
_DIGITS_THAT_FIT = 18


def packed(values: Mapping[str, Array], size: int) -> Array:
    """`own_fields` from a column of plain texts for each field."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if not values:
        return np.broadcast_to(np.array("", object), size)
    parts = []
    for name in sorted(values):
        cells = pa.array(values[name], pa.string())
        escaped = pc.replace_substring(pc.replace_substring(cells, "\\", "\\\\"), '"', '\\"')
        parts.append(pc.if_else(pc.equal(cells, ""), "", pc.binary_join_element_wise(f',"{name}":"', escaped, '"', "")))
    pairs = pc.utf8_slice_codeunits(pc.binary_join_element_wise(*parts, ""), 1)
    return _objects(pc.if_else(pc.equal(pairs, ""), "", pc.binary_join_element_wise("{", pairs, "}", "")))


def unpacked(stored: str) -> dict[str, str]:
    """One version's own values."""
    return dict(json.loads(stored or "{}"))


def of_later_versions(policy_keys: Array, versions: Array, stored: Array) -> Array:
    """For each version of some policies, the fields of all that policy's later ones, the next first."""
    later = np.full(len(stored), "", object)
    amended = versions > 1
    if not (stored[amended] != "").any():
        return later
    order = np.lexsort((versions, policy_keys))
    follows = np.flatnonzero(np.diff(policy_keys[order]) == 0)
    rows, nexts = order[follows], order[follows + 1]
    for version in np.unique(versions[rows])[::-1].tolist():
        these = versions[rows] == version
        later[rows[these]] = stored[nexts[these]] + later[nexts[these]]
    return later


def as_loaded(stored: Array, name: str) -> Array:
    """The policies' own values of a field, whatever its type was then; empty where they have none."""
    return _objects(_cells(stored, name).fill_null(""))


def shown(company: Company, stored: Array) -> dict[str, Array]:
    """Each of the company's fields as text, with its default filled in. It is empty only if the policy has no value.

    A number is written as -1200.5 and a date as 2025-12-31, so `Decimal` and `date.fromisoformat` read them.
    """
    fields = company.fields.items()
    return {name: _objects(_cells(stored, name).fill_null(field.default_text or "")) for name, field in fields}


def given(stored: Array, name: str, field: Field, later: Array | None = None) -> Given:
    """Text as objects; a number, or a date's day number, as an exact column.

    A version from before the field was required, or had its type, takes the first value that a `later` one has.
    Otherwise nothing could ever mend what was settled on that version.
    """
    import pyarrow.compute as pc

    cells, absent, misfit = _checked(_cells(stored, name), field)
    if later is not None and (wanting := absent | misfit).any():
        mended, none, wrong = _checked(
            _cells(later, name, _PLAIN[field.type]), field.model_copy(update={"default": None})
        )
        found = wanting & ~(none | wrong)
        cells, absent, misfit = pc.if_else(found, mended, cells), absent & ~found, misfit & ~found
    missing = None
    if (absent | misfit).any():
        missing = np.full(len(stored), None, object)
        missing[absent] = f"the policy has no {name}"
        missing[misfit] = f"the policy's {name} is not a {field.type}"
    if field.type == "text":
        return Given(_objects(cells), missing)
    return Given(_numbers(cells) if field.type == "number" else exact.whole(_days(cells)), missing)


def lacking(stored: Array, name: str) -> Array:
    """Marks the policies that have no value of their own."""
    return _flags(_cells(stored, name).is_null())


def misfits(stored: Array, name: str, field: Field) -> Array:
    """Marks those whose value was loaded when the field had another type, and cannot be read as this one."""
    return _checked(_cells(stored, name), field)[2]


def _cells(stored: Array, name: str, pattern: str = _PLAIN["text"]) -> Any:
    """Arrow's texts, null where there is none. Of several objects in a row, the first that has the field gives it."""
    import pyarrow as pa
    import pyarrow.compute as pc

    found = pc.extract_regex(pa.array(stored, pa.string()), rf'[{{,]"\Q{name}\E":"(?P<value>{pattern})"')
    cells = pc.struct_field(found, "value")
    if pc.any(pc.match_substring(cells, "\\")).as_py():
        cells = pc.replace_substring_regex(cells, r"\\(.)", r"\1")
    return cells


def _checked(cells: Any, field: Field) -> tuple[Any, Array, Array]:
    """The cells with every gap filled, which of them were absent, and which were not of the type."""
    import pyarrow.compute as pc

    absent = _flags(cells.is_null()) & (field.default is None)
    cells = cells.fill_null(field.default_text or _STAND_IN[field.type])
    if field.type == "text":
        return cells, absent, np.zeros(len(cells), bool)
    fits = pc.match_substring_regex(cells, f"^(?:{_PLAIN[field.type]})$")
    if field.type == "date":
        # Arrow takes 30 February for a day in March, which is then written differently.
        read = pc.strptime(cells, "%Y-%m-%d", "s", error_is_null=True).cast("date32").cast("string")
        fits = pc.and_(fits, pc.equal(read, cells).fill_null(False))
    return pc.if_else(fits, cells, _STAND_IN[field.type]), absent, ~_flags(fits)


def _numbers(cells: Any) -> exact.Numbers:
    import pyarrow as pa
    import pyarrow.compute as pc

    size, point = pc.binary_length(cells).to_numpy(), pc.find_substring(cells, ".").to_numpy()
    places = int(np.where(point < 0, 0, size - point - 1).max(initial=0))
    if places + np.where(point < 0, size, point).max(initial=0) > _DIGITS_THAT_FIT:
        coded = cells.dictionary_encode()
        return exact.fractions([Fraction(one) for one in coded.dictionary.to_pylist()], coded.indices.to_numpy())
    # A decimal is stored as its count of units, in two words of which the first is enough here.
    decimals = pc.cast(cells, pa.decimal128(_DIGITS_THAT_FIT, places))
    units = np.frombuffer(decimals.buffers()[1], np.int64)[2 * decimals.offset :: 2][: len(cells)]
    return exact.whole(units.copy(), 10**places)


def _days(cells: Any) -> Array:
    days: Array = cells.cast("date32").cast("int32").to_numpy().astype(np.int64)
    return days


def _flags(marks: Any) -> Array:
    return np.asarray(marks.to_numpy(zero_copy_only=False), bool)


def _objects(cells: Any) -> Array:
    """Equal texts share one string."""
    coded = cells.dictionary_encode()
    shared: Array = texts(coded.dictionary.to_pylist())[coded.indices.to_numpy()]
    return shared
