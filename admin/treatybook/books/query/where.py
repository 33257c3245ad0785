"""Filters such as `residence=US`, on a company's own fields and on a coverage's id and benefit."""

import operator
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from treatybook.books.query.coverages import BENEFITS, KnownVersions, latest_known
from treatybook.books.query.fields import values_of
from treatybook.core.column_sets import Texts
from treatybook.core.columns import Array, locate, picked, ranked
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.rules.history.policies import benefits, plan_numbers
from treatybook.rules.history.records import KnownAt
from treatybook.store.bulk import read
from treatybook.store.records import riders_of
from treatybook.store.schema import table
from treatybook.terms.company import Company

Where = str | Iterable[str] | Mapping[str, Any]

_SIGNS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<>": operator.ne,
    "!=": operator.ne,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_EQUALITIES = ("=", "<>", "!=")
_FILTER = re.compile(rf"\s*(\w+)\s*({'|'.join(_SIGNS)})(?![=<>])(.*)", re.DOTALL)
_OF_COVERAGE = ("coverage_id", "benefit")


class Filter(NamedTuple):
    name: str
    sign: str
    value: str

    def __str__(self) -> str:
        return "".join(self)


class _Versions(KnownVersions):
    own_fields: Texts


def parse_filters(where: Where) -> tuple[Filter, ...]:
    """From texts, or from a mapping of each name to the value or values that it may have."""
    if isinstance(where, Mapping):
        listed = {name: one if isinstance(one, list | tuple | set) else [one] for name, one in where.items()}
        for name in (name for name, values in listed.items() if not values):
            raise Refused(Problem("is given no value to filter by", "Give at least one.", value=name))
        return tuple(_filter(name, "=", _written(value)) for name, values in listed.items() for value in values)
    filters = []
    for text in [where] if isinstance(where, str) else where:
        if not (found := _FILTER.fullmatch(str(text))):
            remedy = "Write a field, a sign and a value, such as residence=US or target_premium>=1000."
            raise Refused(Problem("is not a filter", remedy, value=str(text)))
        filters.append(_filter(*found.groups()))
    return tuple(filters)


def _written(value: Any) -> str:
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def _filter(name: str, sign: str, value: str) -> Filter:
    return Filter(name.lower(), sign, unicodedata.normalize("NFC", value.strip()))


def check_filters(filters: Sequence[Filter], companies: Sequence[Company], where: str) -> None:
    """A name or a benefit that is misspelt is refused, so that it can't pass for an empty register."""
    names = {*_OF_COVERAGE, *(name for company in companies for name in company.fields)}
    for one in filters:
        if one.name not in names:
            raise Refused(Problem(f"is not a field in {where}", suggestion(one.name, names), value=one.name))
        if one.name == "benefit" and one.value not in BENEFITS:
            raise Refused(Problem("is not a benefit", suggestion(one.value, BENEFITS), value=one.value))


def keys_where(
    connection: Connection, company_key: int, company: Company, known_at: KnownAt, filters: Sequence[Filter]
) -> Array:
    """The sorted keys of the coverages that pass every filter, or any one of several `=` on the same name.

    A company that has not declared a field has none that pass.
    """
    if any(one.name not in (*_OF_COVERAGE, *company.fields) for one in filters):
        return np.zeros(0, np.int64)
    column = table(_Versions.stored_in).c
    # The sum keeps SQLite off the index on lives, which would visit the table in no order.
    ours = (column.company_key + 0 == company_key, column.source_key <= known_at.last_source)
    versions, riders = latest_known(read(connection, _Versions, *ours), known_at), riders_of(connection, company_key)
    values = values_of(company, versions.own_fields) | {
        "coverage_id": picked(riders.coverage_id, locate(versions.policy_key, riders.key), ""),
        "benefit": benefits(company, plan_numbers(company, versions.plan)),
    }
    passes: dict[str | int, Array] = {}
    for place, one in enumerate(filters):
        test = _test(one, company.fields[one.name].type if one.name in company.fields else "text")
        which, distinct = ranked(values[one.name])
        group = one.name if one.sign == "=" else place
        passes[group] = np.array([test(value) for value in distinct], bool)[which] | passes.get(group, False)
    keys: Array = versions.policy_key[np.logical_and.reduce(list(passes.values()))]
    return keys


def _test(wanted: Filter, kind: str) -> Callable[[str], bool]:
    compare = _SIGNS[wanted.sign]
    if kind == "text" and wanted.sign not in _EQUALITIES:
        raise Refused(Problem("compares text by size", "Use = or <>.", value=str(wanted)))
    if kind == "text" or (not wanted.value and wanted.sign in _EQUALITIES):
        return lambda value: compare(value, wanted.value)
    reader = _number if kind == "number" else _date
    try:
        bound = reader(wanted.value)
    except ValueError:
        remedy = "Write such as 1200.5 or 5%." if kind == "number" else "Write it as 2025-12-31."
        raise Refused(Problem(f"is not a {kind}, as {wanted.name} is", remedy, value=wanted.value)) from None
    stored = Decimal if kind == "number" else date.fromisoformat
    return lambda value: compare(stored(value), bound) if value else compare is operator.ne


def _number(text: str) -> Decimal:
    if not re.fullmatch(r"-?([0-9]{1,20}|[0-9]{1,3}([,_][0-9]{3}){1,6})(\.[0-9]{1,20})?%?", text):
        raise ValueError(text)
    return Decimal(re.sub("[,_]", "", text).replace("%", "E-2"))


def _date(text: str) -> date:
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        raise ValueError(text)
    return date.fromisoformat(text)
