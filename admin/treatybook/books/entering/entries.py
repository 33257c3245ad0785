"""Entering, correcting and withdrawing one record. Each is an ordinary load, which first looks at what is there."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from sqlalchemy import Connection, select

from treatybook.books.entering.querying import queried
from treatybook.books.entering.records import ENTERED, TYPED, Record, Records, Texts
from treatybook.books.load.kinds import ADJUSTMENTS, CLAIMS, PAYMENTS
from treatybook.books.load.report import LoadReport
from treatybook.books.load.typed import load_typed
from treatybook.books.load.work import Options
from treatybook.core.periods import as_date
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import words
from treatybook.intake.values.conventions import Unreadable
from treatybook.intake.values.numbers import readings
from treatybook.store.closes import closes_of
from treatybook.store.database import Database
from treatybook.store.schema import table
from treatybook.store.stamps import user_name
from treatybook.store.terms import company_keys, last_source_key, read_company

# What all the statuses of a claim have in common, so that correcting it on one corrects it on each.
OF_THE_CLAIM = ("claim_id", "policy_id", "coverage_id", "date_of_death")
CONFIRMED = "confirmed"
_EARLIER = " (loaded earlier)"
_TITLES = {
    "policies": "policy {policy_id}",
    "facultative": "facultative cession of policy {policy_id}",
    "offers": "facultative offer of policy {policy_id}",
    "transactions": "{type} of policy {policy_id}",
    "claims": "claim {claim_id} ({status}) on policy {policy_id}",
    "payments": "payment {payment_id}",
    "adjustments": "adjustment {adjustment_id}",
    "figures": "figure {name} for {date}",
}


@dataclass(frozen=True)
class Entered:
    """`before` is None for a new record, and `after` for one that is withdrawn."""

    report: LoadReport
    before: dict[str, str] | None
    after: dict[str, str] | None
    notes: list[str]


@contextmanager
def _writing(database: Database, company: str, kind: str, keep: bool) -> Iterator[Records]:
    with database.writing() as connection:
        key = company_keys(connection, company)[company]
        yield Records(connection, key, read_company(connection, key, last_source_key(connection)), ENTERED[kind])
        if not keep:
            connection.rollback()


def enter(
    database: Database,
    company: str,
    kind: str,
    typed: Texts,
    seen: str = "",
    keep: bool = True,
    confirmed: bool = False,
) -> Entered:
    """A new record. For a claim's next status, `seen` is that of its earlier ones. Without `keep` it is only tried.

    One that looks like a slip is refused unless it is `confirmed`.
    """
    with _writing(database, company, kind, keep) as records:
        values = records.tidied(typed)
        earlier = records.statuses(values) if records.kind is CLAIMS else []
        if earlier and not seen:
            raise _taken(records, earlier[-1], "claim_id")
        if seen and (not earlier or earlier[-1].seen != seen):
            raise _changed(records, records.beside(values))
        there = _vacant(records, values)
        notes = _doubts(records, values, earlier)
        _check_amounts(records, values, {})
        title = _title(records, values, "entered")
        report = _load(records, [values], (0, 1) if there else (1, 0), title, amend=there is not None)
        after = _stored(records, values)
        if (asked := queried(records, {}, after)) and not confirmed:
            remedy = "Correct it, or confirm that it is right and send it again."
            raise Refused(Problem(" ".join(asked), remedy, column=CONFIRMED, kind="query"))
        notes += ["It had been withdrawn, and is now back."] * (there is not None)
        return Entered(report, None, after, [*notes, *_of_its_date(records, after), *_alike(records, after)])


def correct(
    database: Database,
    company: str,
    kind: str,
    naming: Texts,
    typed: Texts | None,
    seen: str,
    keep: bool = True,
    priced: bool = False,
) -> Entered:
    """Give the record new values, or with none withdraw it. `priced` previews the close, and needs `keep` off."""
    with _writing(database, company, kind, keep) as records:
        old = records.find(records.tidied(naming))
        if old is None or old.void or old.seen != seen:
            raise _changed(
                records, records.beside(records.tidied(naming)) if records.kind is CLAIMS or not old else [old]
            )
        new = None if typed is None else records.tidied({**old.values, **typed})
        rows, counts, others = _rows(records, old, new)
        _check_amounts(records, new or {}, old.values)
        title = _title(records, new or old.values, "corrected" if new else "withdrawn")
        report = _load(records, rows, counts, title, amend=True, priced=priced)
        after = new and _stored(records, new)
        notes = ["The claim's other statuses are corrected with it."] * others
        return Entered(report, old.values, after, [*queried(records, old.values, after), *notes] if after else notes)


def _check_amounts(records: Records, values: Texts, old: Texts) -> None:
    """A form says that a point comes before decimals, but whoever types 500.000 may well mean half a million."""
    problems = []
    for one in records.fields:
        text = values.get(one.name, "")
        found = readings(text) if one.is_number and "." in text and text != old.get(one.name) else {}
        if len(set(found.values())) > 1:
            with suppress(Unreadable):
                one.type.read(text, replace(TYPED, decimal=","))
                small, large = (f"{found[mark].copy_abs().normalize():f}" for mark in ".,")
                plain = small + "0" * (len(small.partition(".")[2]) == 3)
                message, remedy = f"could be {small} or {large}", f"Write {plain} or {large}."
                problems.append(Problem(message, remedy, column=one.name, value=text.lstrip("-"), kind="convention"))
    if problems:
        raise Refused(problems)


def _title(records: Records, values: Texts, did: str) -> str:
    """What stands for a file's name. It has no insured's name, since erasing would not reach it, and no folder."""
    what = _TITLES[records.kind.name].format_map({**values, "type": words(values.get("type", ""))})
    what += f", rider {values['coverage_id']}" if values.get("coverage_id") else ""
    return re.sub(r"[/\\]", "-", f"{what}, {did} by {user_name()} on {date.today()}")


def _rows(records: Records, old: Record, new: Texts | None) -> tuple[list[Texts], tuple[int, int] | None, bool]:
    """What to load; how many records it must add and amend, if a key changes; and whether it reaches other statuses."""
    if new is None:
        return [_withdrawal(records, old.values)], (0, 1), False
    pairs = [(old.values, new)]
    if records.kind is CLAIMS:
        shared = {name: new[name] for name in OF_THE_CLAIM if new[name] != old.values[name]}
        if shared.keys() & {"claim_id", "coverage_id"} and (theirs := records.statuses(new)):
            raise _taken(records, theirs[-1], "claim_id")
        others = (one.values for one in records.statuses(old.values) if one != old)
        pairs += [(one, one | shared) for one in others if one | shared != one]
    rows: list[Texts] = []
    added = 0
    for before, after in pairs:
        if not records.is_same(before, after):
            there = _vacant(records, after)
            # The load takes a lone pending row on the day of a decision to replace it.
            if there or not (records.kind is CLAIMS and records.is_same({**before, "status": "pending"}, after)):
                rows.append(_withdrawal(records, before))
                added += there is None
        rows.append(after)
    return rows, (added, len(rows) - added) if len(rows) > len(pairs) else None, len(pairs) > 1


def _withdrawal(records: Records, values: Texts) -> dict[str, str]:
    of_policy = {"policy_id": values["policy_id"]} if records.kind is CLAIMS else {}
    return dict.fromkeys(values, "") | records.naming(values) | of_policy | {"void": "yes"}


def _load(
    records: Records, rows: list[Texts], counts: tuple[int, int] | None, title: str, amend: bool, priced: bool = False
) -> LoadReport:
    """The load may read a key more freely than it was looked up, so what it did is held against what was meant."""
    if not any(rows[-1].values()):
        raise Refused(Problem("is empty", "Fill it in.", column=one.name) for one in records.fields if one.needed)
    label = f"entered by {user_name()} on {date.today()}"
    options = Options(company=records.company.code, amend=amend, revert=amend, dry_run=priced)

    def own(problem: Problem) -> Problem:
        if problem.kind == "difference" and problem.file == label:
            return _already(records)
        problem = _without_folders(records.connection, problem)
        return replace(problem, file="", row=None) if problem.file == label else problem

    try:
        loading = [*map(records.as_loaded, rows)]
        report = load_typed(records.connection, records.kind.name, loading, label, options, title)
    except Refused as refused:
        raise Refused(dict.fromkeys(map(own, refused.problems))) from None
    [file] = (one for one in report.files if one.label == label)
    if counts is None and not file.added + file.amended:
        raise Refused("Nothing differs from what is in the books", "Change what is wrong, and try again.")
    if (file.added, file.amended) != (counts or (0, file.amended)):
        raise Refused(_already(records))
    # Whoever corrects a record has the last correction before them.
    report.warnings[:] = dict.fromkeys(own(one) for one in report.warnings if one.kind != "correction replaced")
    return report


def _without_folders(connection: Connection, problem: Problem) -> Problem:
    """One load may have served several companies, and its folder be named for another."""
    if _EARLIER not in str(problem):
        return problem
    said = problem.message, problem.remedy, problem.file
    for path in sorted(connection.scalars(select(table("source_file").c.path).distinct()), key=len, reverse=True):
        if any(path + _EARLIER in text for text in said):
            message, remedy, file = (text.replace(path + _EARLIER, file_name(path)) for text in said)
            said = message, remedy, file
    return replace(problem, message=said[0], remedy=said[1], file=said[2])


def file_name(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def _stored(records: Records, values: Texts) -> dict[str, str]:
    found = records.find(records.tidied(values))
    return found.values if found else dict(values)


def _vacant(records: Records, values: Texts) -> Record | None:
    """Refuses a key that a record has. Gives the withdrawn one that had it, if any."""
    there = records.find(values)
    if there and not there.void:
        names = [name for name in records.naming(values) if name not in ("coverage_id", "status")]
        raise _taken(records, there, names[-1])
    return there


def loaded(connection: Connection, source_key: int) -> Any:
    """The `load` of a source, with its `loaded_by`, `loaded_at` and `path`."""
    load, source = table("load"), table("source_file")
    query = select(load.c.key.label("load"), load.c.loaded_by, load.c.loaded_at, source.c.path).join_from(source, load)
    return connection.execute(query.where(source.c.key == source_key)).one()


def _by(records: Records, record: Record) -> str:
    load = loaded(records.connection, record.source_key)
    return f"by {load.loaded_by} on {load.loaded_at[:10]} at {load.loaded_at[11:16]} UTC"


def _already(records: Records) -> Problem:
    remedy = "Nothing was changed. To change that one, find it among the records and correct it."
    return Problem("The books already have that record, or had it", remedy, kind="conflict")


def _taken(records: Records, there: Record, column: str) -> Refused:
    free = records.next_id().get(column)
    message = f"Such a record is already in the books, loaded {_by(records, there)}"
    remedy = "Nothing was changed. If it is wrong, open it and correct it."
    if free:
        theirs = there.values
        if records.kind is CLAIMS:
            whose = f"the claim on policy {theirs['policy_id']}"
            same = "If it is the same claim, open that one and choose “Enter its next status”."
        else:
            day = theirs.get("payment_date") or theirs["effective_date"]
            whose = f"one of {theirs['amount'].lstrip('-') or 'no amount'} with {theirs['reinsurer']}, dated {day}"
            same = "If it is the same one, it need not be entered again."
        message = f"{theirs[column]} has been taken by {whose}, which was loaded {_by(records, there)}"
        remedy = f"If yours is another, {free} is free: put that here and send it again. {same}"
    return Refused(Problem(message, remedy, column=column, kind="conflict"))


def _changed(records: Records, now: list[Record]) -> Refused:
    last = max(now, key=lambda one: one.source_key, default=None)
    what = "withdrawn" if last and last.void and len(now) == 1 else "changed"
    message = f"This was {what} since you opened it, last {_by(records, last)}" if last else "This is not in the books"
    return Refused(
        Problem(message, "Yours was not stored. Look at it as it now stands, and try again.", kind="conflict")
    )


def _doubts(records: Records, values: Texts, earlier: list[Record]) -> list[str]:
    if not earlier or values["status_date"] >= (last := earlier[-1].values)["status_date"]:
        return []
    return [f"It is dated before the status of {last['status_date']}, so the claim is still {last['status']}."]


def _of_its_date(records: Records, values: Texts) -> list[str]:
    if not (day := next((values[one.name] for one in records.fields if one.column == records.kind.own_day), "")):
        return []
    last = max(closes_of(records.connection, records.company_key), default=None)
    if last and day <= str(as_date(last.last_day)):
        return [f"It is dated {day}, and {last} is closed. That stays as sent, and a later close takes this in."]
    return [f"It is dated {day}, which is still to come, and it does not count until then."] * (day > str(date.today()))


def _alike(records: Records, values: Texts) -> list[str]:
    """Two people may each record the same cash, under ids of their own."""
    if records.kind not in (PAYMENTS, ADJUSTMENTS) or not values["amount"]:
        return []
    [name], same = records.naming(values), ("reinsurer", "amount")
    either = [one for one in ("payment_date", "effective_date", "quarter", "claim_id") if values.get(one)]
    return [
        f"{one.values[name]} is for the same amount on the same account. Make sure that this is not it again."
        for one in records.listed(values["treaty"], slice(200))[0]
        if not one.void and one.values[name] != values[name]
        if all(one.values[key] == values[key] for key in same) and any(one.values[key] == values[key] for key in either)
    ]
