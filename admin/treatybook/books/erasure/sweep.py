"""Taking a name out of every other text that quotes it, by the classes in `columns`."""

import json
import re
from collections.abc import Iterator

from sqlalchemy import ColumnElement, Table, or_, select

from treatybook.books.erasure.columns import DOCUMENT, ID, NOTE, WORDS, Holds, holding
from treatybook.books.erasure.erased import Row
from treatybook.books.erasure.person import Person
from treatybook.books.erasure.quoting import ERASED, Quotes, in_file_name
from treatybook.store.bulk import among
from treatybook.store.record_lookups import of_company
from treatybook.store.schema import table

_IDS_IN_WORDS = {"company_version": "the company's file", "treaty_version": "a treaty's file"}


def _rows(person: Person, source: Table, column: str, *where: ColumnElement[bool]) -> Iterator[Row]:
    """Of this company, or of all if the table does not say whose its rows are."""
    columns, query = source.c, select(*{*source.primary_key, source.c[column]})
    if "company_key" in columns:
        # The sum keeps SQLite off an index that would visit the table in no order.
        query = query.where(columns.company_key + 0 == person.company_key)
    elif "policy_key" in columns:
        query = query.where(or_(columns.policy_key.is_(None), of_company(source.name, person.company_key)))
    if "policy_key" in columns:
        query = query.add_columns(columns.policy_key.label("on_policy"))
    return iter(person.connection.execute(query.where(*where)).mappings().all())


def sweep(person: Person) -> None:
    erased, named = person.erased(), person.named()
    joint, policies = Quotes(person.names | person.joint_names), erased.whole
    for name, column, kind in holding(NOTE, WORDS, DOCUMENT):
        source = table(name)
        # JSON may spell a letter as its number, so a document is always read.
        likely = [] if kind is DOCUMENT else [named.likely_in(person.connection, source.c[column])]
        if likely and "policy_key" in source.c:
            likely = [or_(*likely, among(person.connection, source.c.policy_key, policies))]
        for row in _rows(person, source, column, *likely):
            is_own, text = row.get("on_policy") in policies, person.edits.now(name, row, column)
            person.edits.put(name, row, column, _left(text, kind, is_own, joint if is_own else named))
    _sweep_file_names(person)
    _sweep_job_runs(person, {number for number, _ in erased.coverages}.union(*erased.ids.values()))
    for name, column, _ in holding(ID):
        rows = _rows(person, table(name), column, named.likely_in(person.connection, table(name).c[column]))
        if any(row[column] in named for row in rows):
            person.remaining.add(_IDS_IN_WORDS.get(name, f"a {column}") + ", which cannot be changed")


def _left(text: str, kind: Holds, is_own: bool, quotes: Quotes) -> str:
    if kind is NOTE and is_own:
        return text and ERASED
    return quotes.removed_from_json(text) if kind is DOCUMENT else quotes.removed(text)


def _sweep_file_names(person: Person) -> None:
    for name, key, column in (("source_file", "key", "path"), ("source_place", "source_key", "place")):
        source = table(name)
        for row in _rows(person, source, column, among(person.connection, source.c[key], person.sources)):
            person.edits.put(name, row, column, in_file_name(person.names, person.edits.now(name, row, column)))
    files = table("suspended_file")
    theirs = select(files).where(among(person.connection, files.c.key, person.suspended_files))
    for row in person.connection.execute(theirs).mappings().all():
        path, reading = (person.edits.now(files.name, row, column) for column in ("path", "reading"))
        person.edits.put(files.name, row, "path", in_file_name(person.names, path))
        how = json.loads(reading)
        if (place := in_file_name(person.names, how["place"])) != how["place"]:
            person.edits.put(files.name, row, "reading", json.dumps(how | {"place": place}))


def _sweep_job_runs(person: Person, ids: set[str]) -> None:
    """A problem about one of their records may quote any of its cells."""
    about, described, runs = person.named(), person.described(), table("job_run")
    whole = Quotes((), (one for one in person.texts if " " in one))
    for row in _rows(person, runs, "problems", runs.c.problems != ""):
        is_about = row["problems"] in about or not ids.isdisjoint(re.split(r"[\s,:;()]+", row["problems"]))
        text = person.edits.now("job_run", row, "problems")
        person.edits.put("job_run", row, "problems", (described if is_about else whole).removed(text))
