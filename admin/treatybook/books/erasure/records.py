"""Erasing from every version of the records."""

from collections import defaultdict
from itertools import groupby

from sqlalchemy import ColumnElement, or_, select

from treatybook.books.erasure.erased import IDS, TEXTS, Erased, Row, coverages_of, life_keys, policies_ever_on
from treatybook.books.erasure.person import Person, life_of_policy
from treatybook.books.erasure.quoting import ERASED, Quotes
from treatybook.core.text import coverage_name
from treatybook.rules.history.own_fields import unpacked
from treatybook.store.bulk import among, fetch
from treatybook.store.erasures import Mark
from treatybook.store.record_lookups import of_company
from treatybook.store.records import TABLES
from treatybook.store.schema import table
from treatybook.terms.clauses.settlement import ADJUSTMENT

_VERSION = table("policy_version").c


def _versions(person: Person, *where: ColumnElement[bool]) -> list[Row]:
    """Of policies, in order."""
    rows = fetch(person.connection, "policy_version", None, *where)
    return list(rows.sorted_by("policy_key", "version").rows())


def _ours(person: Person, name: str) -> ColumnElement[bool]:
    columns = table(name).c
    # The sum keeps SQLite off the index on lives, which would visit the table in no order.
    is_ours = columns.company_key + 0 == person.company_key if "company_key" in columns else None
    return of_company(name, person.company_key) if is_ours is None else is_ours


def find_policies(person: Person) -> None:
    """Marks each coverage that was ever on the life, and learns the names that it had."""
    connection = person.connection
    lives = life_keys(connection, person.company_key, {person.life})
    keys = policies_ever_on(connection, person.company_key, lives)
    versions = _versions(person, among(connection, _VERSION.policy_key, keys))
    person.names |= {row["name"] for row in versions if row["life_key"] in lives} - {""}
    person.joint_names |= {row["name"] for row in versions if row["life_key_2"] in lives} - {""}
    named, coverages = Quotes(person.names | person.joint_names), coverages_of(connection, keys)
    for key, group in groupby(versions, lambda row: row["policy_key"]):
        history = list(group)
        last = history[-1]["life_key"]
        on_last = [row for row in history if row["life_key"] == last]
        is_anothers = last not in lives and not any(
            row["life_key_2"] in lives or row["name"] in named for row in on_last
        )
        person.marks.add(Mark("policies", *coverages[key], str(last) if is_anothers else ""))
    # A rider that was taken for another life may have their name all the same.
    policy = table("policy").c
    riders = select(policy.key).where(policy.company_key == person.company_key, policy.base_key.is_not(None))
    related = set(connection.scalars(riders.where(among(connection, policy.base_key, keys)))) - keys
    near = {
        row["policy_key"]
        for row in _versions(person, among(connection, _VERSION.policy_key, related))
        if row["name"] in named
    }
    person.marks |= {Mark("policies", *one) for one in coverages_of(connection, near).values()}


def find_mentions(person: Person) -> None:
    """Marks their other records, and anybody's record that quotes their name."""
    connection, erased, named = person.connection, person.erased(), person.named()
    likely = or_(named.likely_in(connection, _VERSION.name), named.likely_in(connection, _VERSION.own_fields))
    rows = [
        row
        for row in _versions(person, _ours(person, "policy_version"), likely)
        if row["policy_key"] not in erased.whole
    ]
    coverages = coverages_of(connection, {row["policy_key"] for row in rows})
    for row in rows:
        left, coverage = erased.left("policies", row), coverages[row["policy_key"]]
        if left["name"] in named:
            life = life_of_policy(connection, row["policy_key"])
            person.remaining.add(f"{life}, which may be the same person under another id")
            continue
        for field, value in unpacked(left["own_fields"]).items():
            if value in named and erased.needs.is_free_text(field, value):
                person.marks.add(Mark("field", *coverage, field))
            elif value in named:
                person.remaining.add(f"the field {field} of policy {coverage_name(*coverage)}, which the terms need")
    for kind, id_column in IDS.items():
        name, (column,) = TEXTS[kind]
        stored = fetch(connection, name, None, _ours(person, name), table(name).c[column] != "")
        quoting = fetch(
            connection,
            name,
            [id_column, column],
            _ours(person, name),
            named.likely_in(connection, table(name).c[column]),
        )
        ids = {row[id_column] for row in quoting.rows() if row[column] in named}
        ids |= set(stored[id_column][erased.may_concern(kind, stored)].tolist())
        person.marks |= {Mark(kind, one) for one in ids}


def erase_records(person: Person) -> None:
    connection, erased = person.connection, person.erased()
    keys = {*erased.whole, *erased.moved, *erased.fields}
    reasons = defaultdict(set)
    for kind, (name, columns) in TEXTS.items():
        is_near = among(connection, _VERSION.policy_key, keys) if kind == "policies" else _ours(person, name)
        stored = fetch(connection, name, None, is_near)
        for row in stored.take(erased.may_concern(kind, stored)).rows():
            left = erased.left(kind, row)
            for column in columns:
                person.edits.put(name, row, column, left[column])
            person.sources.add(row["source_key"])
            _learn(person, erased, row, left)
            if kind == "adjustments":
                reasons[row["adjustment_id"]].add(row["reason"].rstrip("."))
    _erase_reasons(person, reasons)
    # Any of their files may have had the name in a column that was not read.
    for name in TABLES.values():
        theirs = among(connection, table(name).c.policy_key, erased.policies)
        person.sources.update(fetch(connection, name, ["source_key"], theirs)["source_key"].tolist())


def _learn(person: Person, erased: Erased, row: Row, left: dict[str, str]) -> None:
    fields = unpacked(left.get("own_fields", ""))
    person.texts |= {row[column] for column in left.keys() - {"own_fields"} if row[column] != left[column]}
    person.texts |= {value for name, value in unpacked(row.get("own_fields", "")).items() if name not in fields}
    person.kept_causes |= bool(left.get("cause"))
    if row.get("policy_key") in erased.whole:
        person.kept_fields |= fields.keys()


def _erase_reasons(person: Person, reasons: dict[str, set[str]]) -> None:
    """An adjustment's line in the ledger repeats its reason."""
    for name in ("ledger_treaty_line", "outside_treaty_line"):
        line = table(name).c
        theirs = line.item == ADJUSTMENT.name, among(person.connection, line.reference, reasons)
        for row in fetch(person.connection, name, None, line.company_key == person.company_key, *theirs).rows():
            note = row["note"]
            for reason in sorted(reasons[row["reference"]], key=len, reverse=True):
                note = note.replace(f": {reason}.", f": {ERASED}.")
            person.edits.put(name, row, "note", note)
