"""An erasure from start to end: one transaction, and then the database's own files are cleared."""

import hashlib

from sqlalchemy import Connection, select

from treatybook.books.erasure import records, report, suspense
from treatybook.books.erasure.columns import changeable_tables
from treatybook.books.erasure.erased import life_keys
from treatybook.books.erasure.person import Person, life_of_policy
from treatybook.books.erasure.report import Erasure
from treatybook.books.erasure.sweep import sweep
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.text import coverage_name, printable
from treatybook.store.audit import audit
from treatybook.store.database import Database
from treatybook.store.erasures import Life, erased_lives, marks_of, write_erasure
from treatybook.store.migrate import require_books
from treatybook.store.purging import purge, require_owner
from treatybook.store.records import find_policy
from treatybook.store.schema import table

_OF_POLICY = "policy "
_LONGEST_REASON = 1000
_AGAIN = "Erased again."


def preview(connection: Connection, company: str, life: str) -> Erasure:
    """What erasing would do."""
    return _told(*_worked_out(connection, company, life), dry_run=True)


def erase(
    database: Database, company: str, life: str, reason: str, dry_run: bool = False, code: str | None = None
) -> Erasure:
    """`code` is that of a preview which somebody has agreed to. Look at `unfinished` in what this gives."""
    require_books(database)
    reason = " ".join(printable(reason).encode(errors="replace").decode().split())
    if not reason or len(reason) > _LONGEST_REASON:
        message = f"is longer than {_LONGEST_REASON:,} characters" if reason else "is empty"
        raise Refused(Problem(message, "Say briefly why, as by the request's date or number.", column="reason"))
    if dry_run:
        with database.reading() as connection:
            return preview(connection, company, life)
    with database.writing() as connection:
        require_owner(connection, changeable_tables())
        person, notes = _worked_out(connection, company, life)
        told = _told(person, notes, dry_run=False)
        if code not in (None, told.code):
            message = "The books have changed since this was shown, and nothing was erased"
            raise Refused(Problem(message, "Look at what would go now, and confirm again.", kind="conflict"))
        if person.edits.cells or not told.erased_at:
            _store(person, told, reason)
    try:
        purge(database, changeable_tables())
    except Refused as refused:
        told.unfinished = str(refused)
    return told


def _store(person: Person, told: Erasure, reason: str) -> None:
    connection = person.connection
    # The second time there is no name left to look for in the reason.
    told.reason = _AGAIN if told.erased_at else person.described().removed(reason)
    if told.reason not in (reason, _AGAIN):
        told.notes.append(f'The reason quoted what is erased, so it is logged as "{told.reason}".')
    person.edits.write(connection)
    marks = person.marks - marks_of(connection, person.company_key)
    told.number = write_erasure(connection, person.company_key, person.life, told.reason, marks)
    audit(connection, "erased", person.company, person.named().removed(f"{person.life}: {told.reason}"))


def _worked_out(connection: Connection, company: str, life: str) -> tuple[Person, list[str]]:
    # A company whose load was undone still has its versions.
    companies = {row.code: row.key for row in connection.execute(select(table("company")))}
    company, life = company.strip(), printable(life).encode(errors="replace").decode().strip()
    if company not in companies:
        remedy = suggestion(company, companies)
        raise Refused(Problem("is not a company in these books", remedy, column="company", value=company))
    if not life:
        raise Refused(Problem("is empty", "Give the life's id.", column="life"))
    held = suspense.held_rows(connection, company)
    meanings = [Life(life, False), Life(life, True)]
    if life.startswith(_OF_POLICY):
        meanings.append(Life(life.removeprefix(_OF_POLICY), True))
    key = find_policy(connection, companies[company], life.removeprefix(_OF_POLICY))
    insured = None if key is None else life_of_policy(connection, key)
    meanings += [insured] if insured and insured.implied else []
    people = (Person(connection, company, companies[company], one) for one in dict.fromkeys(meanings))
    person = next((one for one in people if _is_found(one, held)), None)
    if person is None:
        remedy = "Give its id, as on its policies. A life that has none goes by its policy's number."
        remedy = f"It is a policy, on {insured}." if insured else remedy
        message = f"is not a life of {company}, in the books or in suspense"
        raise Refused(Problem(message, remedy, column="life", value=life, kind="absent"))
    records.find_mentions(person)
    suspense.find_mentions(person, held)
    records.erase_records(person)
    suspense.erase_rows(person, held)
    sweep(person)
    is_ambiguous = insured and insured.implied and not person.life.implied
    note = f'Policy {life} is on another life, which has no id. To erase that one, give the life as "policy {life}".'
    return person, [note] if is_ambiguous else []


def _is_found(person: Person, held: list[suspense.Held]) -> bool:
    records.find_policies(person)
    is_held = suspense.find_rows(person, held)
    connection, key = person.connection, person.company_key
    return is_held or bool(life_keys(connection, key, {person.life})) or person.life in erased_lives(connection, key)


def _told(person: Person, notes: list[str], dry_run: bool) -> Erasure:
    coverages = {(one.record, one.coverage_id) for one in person.marks if one.kind in ("policies", "number")}
    if person.joint_names - person.names:
        notes = [*notes, "A joint policy has one name for both its lives, so that name goes too."]
    return Erasure(
        person.company,
        person.life,
        dry_run,
        sorted(person.names | person.joint_names) if dry_run else [],
        [coverage_name(*one) for one in sorted(coverages)],
        report.removed(person),
        report.kept(person),
        sorted(person.remaining),
        report.files(person),
        report.folders(person),
        report.elsewhere(person),
        hashlib.sha256(repr((person.company, person.life, sorted(person.edits.cells))).encode()).hexdigest()[:12],
        erased_lives(person.connection, person.company_key).get(person.life, ""),
        notes=notes,
    )
