"""What an erasure did, or would do, in words that the command and the page share."""

from dataclasses import dataclass, field

from sqlalchemy import select

from treatybook.books.erasure.person import Person
from treatybook.core.text import counted
from treatybook.store.bulk import among
from treatybook.store.erasures import Life
from treatybook.store.schema import table

_NOUNS = {
    "policy_version": ("version of a policy", "versions of policies"),
    "claim": ("claim's cause of death", "causes of death in claims"),
    "payment": ("note on a payment", "notes on payments"),
    "adjustment": ("reason for an adjustment", "reasons for adjustments"),
    "ledger_treaty_line": ("note in the ledger", "notes in the ledger"),
    "exception": ("exception's message", "messages of exceptions"),
    "suspended_row": ("row in suspense", "rows in suspense"),
    "suspense_event": ("problem or reason in suspense", "problems and reasons in suspense"),
    "job_run": ("job's list of problems", "lists of jobs' problems"),
    "source_file": ("loaded file's name", "names of loaded files"),
}
_ALWAYS_KEPT = (
    "the life's id and the numbers of its policies and claims",
    "the sex, birth date, age, class and rating",
    "each plan, amount and date, with the date of any death",
    "the certificates, and every amount that was posted",
)
_ANYWHERE = (
    "backups made before now: restoring one brings the name back, so erase again afterwards",
    "statements and listings that were exported, downloaded or sent",
    "lists of a load's problems or changes, uploads that still wait, and the jobs' inbox, outbox and log",
)
_ON_POSTGRESQL = (
    "PostgreSQL's write-ahead log until it is reused, and its archives, replicas, server logs and old statistics"
)


@dataclass
class Erasure:
    """Only a dry run gives `names`, so that somebody can see that it is the right person."""

    company: str
    life: Life
    dry_run: bool
    names: list[str]
    policies: list[str]
    removed: list[str]  # each a count of something
    kept: list[str]
    remaining: list[str]  # where the name still is in the books
    files: list[str]  # that were loaded
    folders: list[str]  # that the quarterly job wrote
    elsewhere: list[str]  # what else cannot be reached
    code: str  # it changes if what would be removed does
    erased_at: str = ""  # when they were first erased, if that was before
    number: int | None = None  # in the log, if this stored anything
    reason: str = ""  # as it was logged
    notes: list[str] = field(default_factory=list)
    unfinished: str = ""  # why the database's own files may still hold the name

    @property
    def out_of_reach(self) -> list[str]:
        files = (f"the loaded file {one}" for one in self.files)
        return [*files, *(f"the export in {one}" for one in self.folders), *self.elsewhere]


def removed(person: Person) -> list[str]:
    counts = person.edits.rows_changed()
    del counts["source_place"]  # another form of the file's name
    told = [counted(counts.pop(name), *nouns) for name, nouns in _NOUNS.items() if counts[name]]
    # A file's place may have the name where its path, as it was typed, has not.
    others = counts.total() or (0 if told else len(person.edits.cells))
    return told + [counted(others, "other text")] * bool(others)


def kept(person: Person) -> list[str]:
    names = ", ".join(sorted(person.kept_fields))
    fields = [f"the company's own fields that the terms read, or that are not free text: {names}"]
    cause = ["the cause of death, since a catastrophe cover excludes it"]
    return [*_ALWAYS_KEPT, *fields * bool(person.kept_fields), *cause * person.kept_causes]


def files(person: Person) -> list[str]:
    """Where each was when it was loaded. An undo has no file of its own."""
    source, place, undo = (table(name) for name in ("source_file", "source_place", "undo_source"))
    theirs = among(person.connection, source.c.key, person.sources), source.c.key.not_in(select(undo.c.source_key))
    rows = person.connection.execute(
        select(source.c.path, place.c.place).select_from(source.outerjoin(place)).where(*theirs)
    )
    return sorted({row.place or row.path for row in rows} | person.places)


def folders(person: Person) -> list[str]:
    export = table("job_export").c
    return sorted(set(person.connection.scalars(select(export.folder).where(export.company_key == person.company_key))))


def elsewhere(person: Person) -> list[str]:
    return [*_ANYWHERE, *[_ON_POSTGRESQL] * (person.connection.dialect.name == "postgresql")]
