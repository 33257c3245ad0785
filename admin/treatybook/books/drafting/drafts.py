"""Terms that are being written: checked against the books, and not yet stored."""

import tomllib
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection

from treatybook.books.drafting.documents import name_of, terms_in
from treatybook.books.drafting.merging import merged
from treatybook.books.drafting.storing import changed_since, store_terms
from treatybook.books.drafting.text import Content, as_toml, content_of
from treatybook.books.load.report import LoadReport
from treatybook.books.load.terms import Name
from treatybook.core.problems import Problem, Refused
from treatybook.store import terms as stored
from treatybook.store.database import Database
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty


@dataclass(frozen=True)
class Draft:
    """`changes` is the company or treaty that it is a new version of, as that stood at the source `seen`."""

    text: str
    seen: int
    changes: Name | None = None

    def content(self) -> Content:
        return tomllib.loads(self.text, parse_float=Decimal)

    def terms(self) -> Company | Treaty:
        with TemporaryDirectory(prefix="treatybook-") as folder:
            return terms_in(self.text, Path(folder) / "terms")


def terms_at(connection: Connection, name: Name, source: int) -> Company | Treaty | None:
    kind, company, code = name
    versions = [one for one in stored.editions(connection).get(name, ()) if one.source_key <= source]
    if not versions or (key := stored.company_keys(connection).get(company)) is None:
        return None
    if kind == "company":
        return stored.read_company(connection, key, source)
    return next((one for one in stored.read_treaties(connection, key, source) if one.code == code), None)


def checked(database: Database, draft: Draft) -> LoadReport:
    """A dry run, with what it would restate."""
    _check_name(database, draft)
    return store_terms(database, [draft.text], draft.seen, amend=True, dry_run=True)


def accept(database: Database, draft: Draft) -> LoadReport:
    _check_name(database, draft)
    return store_terms(database, [draft.text], draft.seen, amend=draft.changes is not None)


def _check_name(database: Database, draft: Draft) -> None:
    """Terms are known by their code, so a slip in it would replace others, or leave two where one was meant."""
    name = kind, company, code = name_of(draft.terms())
    if draft.changes and name != draft.changes:
        was = "{0} {2}".format(*draft.changes) + f" of {draft.changes[1]}" * (draft.changes[0] == "treaty")
        remedy = f"Put it back. A new {kind} is started from the page Set up."
        column = "treaty.company" if (kind, code) == draft.changes[::2] else f"{kind}.code"
        raise Refused(
            Problem(f"cannot change, since these are the terms of {was}", remedy, column=column, kind="terms")
        )
    if draft.changes:
        return
    with database.reading() as connection:
        if conflicts := changed_since(connection, [name], draft.seen):
            remedy = "Give yours another code, or change the terms that are there."
            raise Refused(replace(conflicts[0], remedy=remedy, column=f"{kind}.code"))
        if kind == "company":
            taken = list(stored.company_keys(connection))
        else:
            key = stored.company_keys(connection).get(company, 0)
            taken = [one.code for one in stored.read_treaties(connection, key, stored.last_source_key(connection))]
    for other in (one for one in taken if one.casefold() == code.casefold()):
        remedy = f"Give another code, or change the terms of {other} from the page Set up."
        raise Refused(Problem(f"is a {kind} already", remedy, column=f"{kind}.code", value=other, kind="duplicate"))


def carried_over(database: Database, draft: Draft) -> Draft:
    """The same change, made to the terms as they are now."""
    if draft.changes is None:
        return draft
    with database.reading() as connection:
        now = stored.last_source_key(connection)
        before, theirs = (terms_at(connection, draft.changes, source) for source in (draft.seen, now))
    if before is None or theirs is None:
        raise Refused(Problem("Those terms have since been taken out of the books", kind="conflict"))
    ours = draft.terms()
    as_stored = ours.model_validate_json(ours.document())
    return replace(draft, text=as_toml(merged(content_of(before), content_of(as_stored), content_of(theirs))), seen=now)
