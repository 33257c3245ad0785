"""The classes that checks read must agree with the fields of the files and with the tables."""

import pytest

from treatybook.books.load.kinds import KINDS
from treatybook.core.column_sets import Cents, Days, Flags, Integers, Texts
from treatybook.intake.records.listings import SNAPSHOT
from treatybook.intake.records.rows import RecordRows, SnapshotRows
from treatybook.intake.values.fields import Day, Number
from treatybook.store.schema import table

ADDED_BY_THE_LOADER = {"source_key": Integers, "source_row": Integers, "sound": Flags}
each_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)


def held_as(field):
    if isinstance(field.blank, str):
        return Texts
    if isinstance(field.type, Day):
        return Days
    return Cents if isinstance(field.type, Number) and field.type.places == 2 else Integers


def columns_of(fields):
    columns = {field.column: held_as(field) for field in fields if field.name != "company"}
    return columns | ({"own_fields": Texts} if "plan" in columns else {})


@each_kind
def test_a_kinds_checks_get_every_field_of_its_file(kind):
    if kind.rows is RecordRows:
        linked = ("policy_id", "coverage_id") if "policy_key" in kind.versions.declared else ()
        held = {name: sort for name, sort in columns_of(kind.fields).items() if name not in linked}
        assert held.items() <= kind.versions.declared.items()
    else:
        assert kind.rows.declared == columns_of(kind.fields) | ADDED_BY_THE_LOADER


@each_kind
def test_a_kinds_versions_are_the_whole_of_its_table(kind):
    assert kind.versions.declared.keys() == {column.name for column in table(kind.table).c} - {"company_key"}


def test_a_snapshots_rows_have_every_field_of_the_listing():
    assert SnapshotRows.declared == columns_of(SNAPSHOT) | ADDED_BY_THE_LOADER | {"listing_day": Days}
