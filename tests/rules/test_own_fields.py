"""A company's own fields, as the rules read them."""

from datetime import date
from fractions import Fraction

import numpy as np
import pytest

from treatybook.core import exact
from treatybook.core.columns import texts
from treatybook.rules.history import own_fields
from treatybook.terms.company import Company
from treatybook.terms.fields import Field


def read(cells, **declared):
    stored = own_fields.packed({"x": texts(cells), "xx": texts("9" for _ in cells)}, len(cells))
    value, missing, _ = own_fields.given(stored, "x", Field(**declared))
    values = value.tolist() if declared["type"] == "text" else exact.at_rows(value, np.arange(len(cells)))
    return [one if missing is None or not missing[row] else missing[row] for row, one in enumerate(values)]


def test_text_comes_back_as_it_was_written():
    cells = ["CA", 'a","xx":"b', "back\\slash\\", "Zoë, {x}"]
    assert read([*cells, ""], type="text", default="US") == [*cells, "US"]
    assert [own_fields.unpacked(one)["x"] for one in own_fields.packed({"x": texts(cells)}, 4)] == cells


@pytest.mark.parametrize(
    "cells", [["1200.5", "-0.001", "0", "-1"], ["999999999999999.00000000000000000001", "0.1"], []], ids=len
)
def test_numbers_are_exact(cells):
    assert read(cells, type="number") == [Fraction(one) for one in cells]


def test_a_date_is_its_day_number():
    assert read(["1970-01-31", "1969-12-31", ""], type="date", default=date(1971, 1, 1)) == [30, -1, 365]


def test_a_value_that_is_absent_or_of_another_type_is_missing():
    misfit = "the policy's x is not a number"
    assert read(["", "CA", "007", "7"], type="number") == ["the policy has no x", misfit, misfit, 7]
    assert read(["2023-02-30", "7"], type="date", default=date(2000, 1, 1)) == ["the policy's x is not a date"] * 2


def test_the_declarations_survive_being_stored():
    fields = {
        "a": {"type": "text", "default": "12"},
        "b": {"type": "number", "default": 1200},
        "c": {"type": "date", "default": date(2020, 2, 29)},
        "d": {"type": "text", "default": ""},
        "e": {"type": "number"},
    }
    header = {"code": "ASH", "currency": "USD", "accounts_from": "2024Q1"}
    company = Company.model_validate({"company": header, "fields": fields})
    again = Company.model_validate_json(company.document())
    assert [one.default for one in again.fields.values()] == ["12", 1200, date(2020, 2, 29), "", None]
    listed = own_fields.shown(again, texts(["", '{"a":"x","e":"0.5"}']))
    assert {name: list(cells) for name, cells in listed.items()} == {
        "a": ["12", "x"],
        "b": ["1200", "1200"],
        "c": ["2020-02-29", "2020-02-29"],
        "d": ["", ""],
        "e": ["", "0.5"],
    }
