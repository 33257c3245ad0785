"""The classes that rows are read as must agree with the tables that they are read from."""

from importlib import import_module
from pkgutil import walk_packages

import pytest
from sqlalchemy import Integer

from treatybook import rules, store
from treatybook.core.column_sets import Cents, Days, Integers, Months, Stored, Texts
from treatybook.store.schema import table

# A read is always of one company's rows, so none of these classes has `company_key`. What else each leaves out:
LEFT_OUT = {
    "PolicyFacts": {"name", "source_row", "reported_day"},
    "Lines": {"month"},
    "OutsideLines": {"month"},
    "Exceptions": {"month", "serial"},
}
JUST_SOME_COLUMNS = {"PolicyLives", "Riders"}


def stored_classes():
    for package in (rules, store):
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            for kind in vars(import_module(module.name)).values():
                is_stored = isinstance(kind, type) and issubclass(kind, Stored) and "stored_in" in vars(kind)
                if is_stored and kind.__module__ == module.name:
                    yield kind


def kind_of(column):
    if not isinstance(column.type, Integer):
        return Texts
    units = {"cents": Cents, "day": Days, "month": Months}
    return next((units[word] for word in column.name.split("_") if word in units), Integers)


@pytest.mark.parametrize("kind", list(stored_classes()), ids=lambda kind: kind.__name__)
def test_a_stored_class_has_its_tables_columns(kind):
    stored = {column.name: kind_of(column) for column in table(kind.stored_in).c}
    assert kind.declared.items() <= stored.items()
    if kind.__name__ not in JUST_SOME_COLUMNS:
        assert stored.keys() - kind.declared.keys() - {"company_key"} == LEFT_OUT.get(kind.__name__, set())


def test_the_search_finds_the_classes():
    assert {"policy_version", "claim", "ledger_line", "payment", "deficit"} <= {k.stored_in for k in stored_classes()}
