"""A trial from start to end."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
from sqlalchemy import Connection

from treatybook.books.explain.subject import Subject
from treatybook.books.trial.figures import Trial
from treatybook.books.trial.given import by_column, completed, load_given
from treatybook.books.trial.setting import Setting, Wanted, setting_of
from treatybook.books.trial.working import CoverageTrial, TrialSources
from treatybook.core.periods import LATEST, day_number
from treatybook.core.problems import Problem, Refused
from treatybook.rules.ceding.portfolio import portfolio
from treatybook.rules.history.records import KnownAt
from treatybook.store.database import Database
from treatybook.store.extract import passing_books
from treatybook.store.migrate import has_books
from treatybook.store.records import batches_around, find_policy, read_named
from treatybook.store.terms import company_keys, last_source_key, read_company, read_programme
from treatybook.terms.treaty import on_account

MOST_YEARS = 150


def try_treaty(
    file: str | os.PathLike[str],
    policy: str | Mapping[str, object],
    *,
    book: str | os.PathLike[str] | None = None,
    db: str | os.PathLike[str] | None = None,
    year: int | None = None,
    on: date | None = None,
    years: int = 5,
    placed: Decimal | int | str | None = None,
) -> Trial:
    """What a treaty's file would do with one policy, which is given by its number or by its columns.

    The other terms are those of `db` or `book`; by default, of the book's folder that the file is in. `placed` is an
    amount placed facultatively under the treaty. Nothing is stored.
    """
    _check_choice(year, on, years)
    path = file if isinstance(file, Path) else Path(file)
    setting = setting_of(path, None if book is None else Path(book), None if db is None else os.fspath(db))
    treaty, code = setting.treaty, setting.treaty.header.company
    with passing_books() as books:
        setting.fill(books, Wanted([policy], []) if isinstance(policy, str) else Wanted.by(by_column(policy)))
        key = company_keys(books)[code]
        company = read_company(books, key, last_source_key(books))
        if treaty.is_void:
            message = "has no errors, but a treaty that is void takes no part of any policy"
            raise Refused(Problem(message, "To try its terms, remove void.", str(setting.path)))
        if not treaty.is_proportional:
            remedy = "To see its account, load it into a copy of the database, and run `treatybook close --dry-run`."
            message = f"has no errors, but a treaty on the basis {treaty.basis} takes no part of a single policy"
            raise Refused(Problem(message, remedy, str(setting.path)))
        row = {} if isinstance(policy, str) else completed(policy, company, treaty)
        number = policy if isinstance(policy, str) else row["policy_id"].strip()
        if not row:
            _find(books, key, number, setting)
        if row or placed is not None:
            whose = {"policy_id": number, "coverage_id": row.get("coverage_id", ""), "treaty": treaty.code}
            load_given(books, company, row, {} if placed is None else whose | {"amount": str(placed)})
        trials = _trials(books, key, _find(books, key, number, setting), setting)
        base = trials[0]
        day = base.chosen_day(year, day_number(on) if on else None)
        # A rider that is issued after that day is shown from its own issue.
        coverages = [one.tried(max(day, one.policy["issue_day"]), years, on is not None) for one in trials]
    pools = ((one.code, pool) for one in base.programme.proportional for pool in one.pools())
    return Trial(
        company=code,
        treaty=treaty.code,
        currency=company.header.currency,
        notes=list(_notes(setting, base)),
        coverages=coverages,
        outside=sorted({(name, one.code) for name, pool in pools for one in pool if one.outside}),
        problems=[problem for one in trials for problem in one.problems()],
        warnings=setting.warnings,
    )


def _check_choice(year: int | None, on: date | None, years: int) -> None:
    if year is not None and on is not None:
        raise Refused("A year and a day are both given", "Keep one. A day stands for the policy year that it is in.")
    for name, count in (("--year", year), ("--years", years)):
        if count is not None and not 1 <= count <= MOST_YEARS:
            remedy = f"Policy years count from 1 at issue. For a calendar date, give such as --on {date.today()}."
            raise Refused(Problem(f"is not from 1 to {MOST_YEARS}", remedy, column=name, value=str(count)))
    if on is not None and not 1900 <= on.year <= 2199:
        raise Refused(Problem("is out of range", "Give a date from 1900 to 2199.", column="--on", value=str(on)))


def _find(books: Connection, company_key: int, number: str, setting: Setting) -> int:
    key = find_policy(books, company_key, number) if number.isprintable() else None
    if key is not None:
        return key
    remedy = "Give the number as it is in the policy file, with any leading zeros."
    with suppress(Refused):
        if isinstance(setting.origin, Path) and has_books(database := Database()):
            remedy += f" To look in the database, add --db {database}."
    message = f"is not a policy of {setting.treaty.header.company} in {setting.origin}"
    raise Refused(Problem(message, remedy, value=number, kind="absent"))


def _trials(books: Connection, company_key: int, policy_key: int, setting: Setting) -> list[CoverageTrial]:
    """On all that is known of the life, under today's rules. The base comes first."""
    last_source, keys = last_source_key(books), batches_around(books, company_key, np.array([policy_key]))[0].keys
    records = read_named(books, keys, last_source).seen_from(KnownAt(LATEST, last_source))
    if policy_key not in records.policies.policy_key:
        raise Refused("The policy is withdrawn", "Try another.")
    book, sources = (
        portfolio(read_programme(books, company_key, last_source).on(day_number(date.today())), records),
        TrialSources(books, company_key),
    )
    rows = [np.flatnonzero(column == policy_key) for column in (book.policies.policy_key, book.policies.base_key)]
    subjects = (Subject(book, row, sources, last_source) for row in np.concatenate(rows).tolist())
    return [CoverageTrial(subject, records, setting.treaty) for subject in subjects]


def _notes(setting: Setting, base: CoverageTrial) -> Iterator[str]:
    treaty, origin = setting.treaty, setting.origin
    where = f"the book in {origin}" if isinstance(origin, Path) else f"the database {origin}"
    replaced = f" {setting.path} takes the place of {' and '.join(setting.replaced)}." * bool(setting.replaced)
    yield f"The company and its other treaties are those of {where}.{replaced} Nothing is stored."
    if not treaty.cover.is_automatic and not base.subject.placement(treaty.code):
        yield f"{treaty.code} takes only what is placed under it. To place an amount, give --placed AMOUNT."
    sections = [f"[{name}]" for name, _ in on_account(treaty) if name != "settlement"]
    if terms := [*sections, *["[[worksheets]]"] * bool(treaty.worksheets)]:
        yield f"Terms that are settled on the whole account are checked, and not shown: {', '.join(terms)}."
