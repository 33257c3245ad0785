"""Terms that a company did not have: files to lay over its real ones, and treaties to leave out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sqlalchemy import Connection

from treatybook.books.load.amending.settings import settings_of
from treatybook.books.load.checks.term_checks import changes_to_closed_periods, check_company, check_treaty
from treatybook.books.load.kinds import KINDS
from treatybook.books.load.terms import read_terms
from treatybook.core.periods import LATEST, Period
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.files.book import BookFiles, find_files
from treatybook.intake.rates.tables import is_soa, read_table_file
from treatybook.rules.accounts.records import FigureVersions
from treatybook.rules.history.records import KnownAt
from treatybook.store.settlement import read_figures
from treatybook.store.terms import company_keys, last_source_key, read_tables, table_keys
from treatybook.terms.company import Company
from treatybook.terms.misfits import doubts
from treatybook.terms.programme import Programme, Share
from treatybook.terms.succession import parties_to
from treatybook.terms.table import RateTable
from treatybook.terms.treaty import Treaty
from treatybook.terms.worksheet_reads import calls, texts_in

_CHANGES_SHOWN = 6

_UNUSED_ITEM = 500


@dataclass
class TermFiles:
    """What the files hold, for whichever companies."""

    terms: dict[Path, Company | Treaty] = field(default_factory=dict)
    tables: dict[Path, RateTable] = field(default_factory=dict)
    warnings: list[Problem] = field(default_factory=list)

    def companies(self) -> set[str]:
        return {_owner(one) for one in self.terms.values()}


@dataclass
class OtherTerms:
    """Only what differs from the real terms, with `changes` saying how."""

    company: Company | None = None
    treaties: dict[str, Treaty] = field(default_factory=dict)
    dropped: tuple[str, ...] = ()
    tables: dict[str, RateTable] = field(default_factory=dict)
    spare_tables: dict[str, RateTable] = field(default_factory=dict)  # for a close that came before they were loaded
    spare_treaties: dict[str, Treaty] = field(default_factory=dict)  # likewise, those whose NET the others read
    figures: FigureVersions = field(default_factory=FigureVersions.none)  # all that are loaded now
    share_keys: dict[Share, int] = field(default_factory=dict)
    changes: list[tuple[str, str]] = field(default_factory=list)

    def over(self, real: Programme) -> Programme:
        treaties = {code: one for code, one in real.loaded.items() if code not in self.dropped} | self.treaties
        treaties = self.spare_treaties | treaties
        for one in (one for one in treaties.values() if not one.is_void):
            for code in sorted(nets_read(one).intersection(self.dropped)):
                raise Refused(f"Treaty {one.code} has a worksheet that reads {code}", f"Keep {code}, or drop both.")
        tables = {**self.spare_tables, **real.tables, **self.tables}
        shares = {**real.share_keys, **self.share_keys}
        # An item that the real books never numbered has the same number in every period of the replay.
        wanted = (item for treaty in self.treaties.values() for item in treaty.cession_items())
        numbered = {(item.name, item.family) for item in (*real.items, *real.company_items) if item.number is not None}
        new = {(item.name, item.family): item for item in wanted if (item.name, item.family) not in numbered}.values()
        items = (*real.company_items, *(replace(item, number=_UNUSED_ITEM + place) for place, item in enumerate(new)))
        return Programme(
            self.company or real.company,
            tuple(treaties.values()),
            tables,
            shares,
            items,
            real.former_items,
            once_outside=real.once_outside,
            rules_version=real.rules_version,
        )


def nets_read(treaty: Treaty) -> set[str]:
    """The codes of the treaties whose NET its worksheets take."""
    return {code for sheet in treaty.worksheet_editions() for call in calls(sheet, "NET") for code in texts_in(call)}


def _owner(terms: Company | Treaty) -> str:
    return terms.code if isinstance(terms, Company) else terms.header.company


def read_term_files(paths: Sequence[Path]) -> TermFiles:
    """A folder may be laid out as a book, or hold its files side by side."""
    loose = [file for path in paths for file in sorted(path.glob("[!.~]*.toml"))]
    files, found = find_files([*loose, *paths]), TermFiles()
    files.warn_of_strays()
    problems, found.warnings = list(files.problems), files.warnings
    for path in files.terms:
        try:
            found.terms[path] = read_terms(path, found.warnings)
        except Refused as refused:
            problems += refused.problems
    for path in (*files.tables, *_loose_tables(files)):
        try:
            read = read_table_file(path)
        except Refused as refused:
            problems += refused.problems
        else:
            found.tables[path] = read.table
            found.warnings += read.warnings
    if problems:
        raise Refused(problems)
    return found


def _loose_tables(files: BookFiles) -> Iterator[Path]:
    for path in files.records:
        if path.name.lower().startswith(tuple(kind.name for kind in KINDS)):
            remedy = "The records replayed are those in the books."
            files.warnings.append(Problem("was not used", remedy, str(path)))
        else:
            yield path


def other_terms(
    connection: Connection, real: Programme, files: TermFiles, drop: Iterable[str], last: Period
) -> OtherTerms:
    """`real` is the programme of the last period to be replayed."""
    other = OtherTerms(dropped=tuple(dict.fromkeys(drop)))
    ours = {path: one for path, one in files.terms.items() if _owner(one) == real.company.code}
    problems = list(_repeats({path: (type(one).__name__.lower(), one.code) for path, one in ours.items()}))
    problems += _repeats({path: ("table", table.name) for path, table in files.tables.items()})
    codes = list(real.loaded)
    for code in other.dropped:
        other.changes.append((f"Treaty {code}", "left out"))
        if code not in codes:
            problems.append(Problem(f"is not a treaty of {real.company.code}", suggestion(code, codes), value=code))
    for path, one in ours.items():
        if isinstance(one, Company):
            problems += _take_company(other, real.company, one, str(path), last)
        elif one.code not in other.dropped:
            before = real.loaded.get(one.code)
            if _note(other, f"Treaty {one.code}", settings_of(before) if before else None, settings_of(one)):
                other.treaties[one.code] = one
    programme = other.over(real)
    read = set[str]().union(*map(nets_read, other.treaties.values()))
    for treaty in reversed(programme.treaties):
        if treaty.code in read:
            other.spare_treaties[treaty.code] = treaty
            read |= nets_read(treaty)
    places = {one.code: str(path) for path, one in ours.items() if isinstance(one, Treaty)}
    for treaty in programme.treaties:
        problems += check_treaty(
            programme.company, treaty, programme.treaties, places.get(treaty.code, f"treaty {treaty.code}")
        )
        if treaty.code in other.treaties:
            told = list(doubts(before, real.company)) if (before := real.loaded.get(treaty.code)) else []
            new = (one for one in doubts(treaty, programme.company) if one not in told)
            files.warnings += [replace(one, file=places[treaty.code]) for one in new]
    for treaty in programme.loaded.values():
        for share in (Share(treaty.code, code) for code in parties_to(treaty)):
            if share not in real.share_keys:
                other.share_keys[share] = max(real.share_keys.values(), default=0) + len(other.share_keys) + 1
    problems += _take_tables(connection, other, programme, files)
    if problems:
        raise Refused(problems)
    key = company_keys(connection)[real.company.code]
    other.figures = read_figures(connection, key, KnownAt(LATEST, last_source_key(connection)))
    return other


def _repeats(identities: dict[Path, tuple[str, str]]) -> Iterator[Problem]:
    firsts: dict[tuple[str, str], Path] = {}
    for path, identity in identities.items():
        if (first := firsts.setdefault(identity, path)) != path:
            yield Problem(f"gives {' '.join(identity)}, as {first} does", "Keep one of the two files.", str(path))


def _take_company(other: OtherTerms, real: Company, company: Company, file: str, last: Period) -> Iterator[Problem]:
    yield from check_company(company, None, file)
    for problem in changes_to_closed_periods(company, real, real.calendar.through(last), file):
        value = getattr(real.header, problem.column.removeprefix("company."))
        remedy = f"Put it back to {value}." if value else "Remove it."
        yield Problem("differs from the books", remedy, file, column=problem.column)
    for plan in sorted(real.plans.keys() - company.plans.keys()):
        yield Problem(f"lacks the plan {plan}", "Give the company's whole file, with its changes.", file)
    if _note(other, f"Company {company.code}", settings_of(real), settings_of(company)):
        other.company = company


def _take_tables(connection: Connection, other: OtherTerms, wanted: Programme, files: TermFiles) -> Iterator[Problem]:
    names = wanted.company.billing_table_names().union(*(treaty.table_names() for treaty in wanted.treaties))
    last_source = last_source_key(connection)
    other.spare_tables, stored = read_tables(connection, names, last_source), table_keys(connection, last_source)
    for path, table in files.tables.items():
        before = wanted.tables.get(table.name)
        if table.name in names and _note(
            other, f"Table {table.name}", settings_of(before) if before else None, settings_of(table)
        ):
            other.tables[table.name] = table
        elif table.name not in names and table.name not in stored:
            remedy = f"Name it in a treaty, or after the table that it replaces. {suggestion(table.name, names)}"
            yield Problem(f"is a table that no terms of {wanted.company.code} name", remedy, str(path))
    for name in sorted(names - other.spare_tables.keys() - other.tables.keys() - wanted.tables.keys()):
        if is_soa(name):
            other.tables[name] = read_table_file(name).table
        else:
            remedy = f"Give {name}.csv with the other files. {suggestion(name, stored)}"
            yield Problem("is not a table in these books", remedy, value=name)


def _note(other: OtherTerms, what: str, old: dict[str, str] | None, new: dict[str, str]) -> bool:
    """Whether it differs."""
    if old is None:
        other.changes.append((what, "new"))
    elif keys := [key for key in old | new if old.get(key) != new.get(key)]:
        words = [f"{key} {old.get(key, '(none)')} becomes {new.get(key, '(none)')}" for key in keys[:_CHANGES_SHOWN]]
        more = f"; and {len(keys) - _CHANGES_SHOWN:,} more" if len(keys) > _CHANGES_SHOWN else ""
        other.changes.append((what, "; ".join(words) + more))
    return old != new
