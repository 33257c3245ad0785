"""What other files have said since a listing was loaded, or have corrected. An old listing must not undo it."""

import numpy as np

from treatybook.books.load.amending.corrected import KIND
from treatybook.books.load.listings.precedence import ENDINGS
from treatybook.books.load.work import Cedant, Row
from treatybook.core.columns import BLANK, Array, Columns, is_among, match, picked
from treatybook.core.periods import DAWN, as_date, day_number
from treatybook.core.problems import Problem
from treatybook.core.text import coverage_name, money, words
from treatybook.intake import limits
from treatybook.store.bulk import fetch_keyed
from treatybook.store.listings import ListingSources, listings_compared, sources_of_loads
from treatybook.store.record_lookups import in_order, key_of, newest
from treatybook.store.undo import Origins

_COVER, _FACE, _VALUE = range(3)
_ENDS = (*ENDINGS, "death")
_SUBJECTS = {_COVER: (*_ENDS, "reinstatement"), _FACE: ("face_change",), _VALUE: ("account_value",)}
_ABOUT = ("policy_key", "subject")
_REVERT = "To take the listing's word for it, load it with --revert."
_MEND = "Check that your system was mended. If the listing is wrong, void that record with --amend."


def without_overtaken(cedant: Cedant, rows: Columns) -> Columns:
    """Of the records that a listing implies. One of a date already loaded skips them, and a later one only warns."""
    days = rows["listing_day"][rows["listing_day"] != DAWN]
    if not len(days) or cedant.load.options.revert:
        return rows
    day, rows = int(days[0]), _with_subjects(rows)
    said = _said(cedant, in_order(rows["policy_key"]))
    said = said.take(said["effective_day"] <= day)
    before, same_day = _last_sources(cedant, day)
    if same_day:
        since = said.take(said["is_news"] & (said["by"] > same_day)).sorted_by("by").last_of(*_ABOUT)
        at = match(rows, since, *_ABOUT)
        skipped, rows = rows.take(at != BLANK), rows.take(at == BLANK)
        _tell(cedant, skipped, since.take(at[at != BLANK]), "is skipped, since {} came after this listing", _REVERT)
    # A correction is spent once a listing has agreed with it, or a later record has taken over.
    standing = said.take(said["stands"]).sorted_by("effective_day").last_of(*_ABOUT)
    is_last = said["effective_day"] >= picked(standing["effective_day"], match(said, standing, *_ABOUT), DAWN)
    wrong = said.take(said["was_corrected"] & is_last & (said["by"] > before)).last_of(*_ABOUT, "says")
    at = match(rows, wrong, *_ABOUT, "says")
    outcome = "brings back what {} corrected or withdrew"
    _tell(cedant, rows.take(at != BLANK), wrong.take(at[at != BLANK]), outcome, _MEND)
    return rows.without("subject", "says")


def _last_sources(cedant: Cedant, day: int) -> tuple[int, int]:
    """As the last listing of another day was loaded, and as the first of this day was, after that. 0 if none was."""
    before = same_day = 0
    for one in listings_compared(cedant.connection, cedant.company.code):
        if day_number(one.day) != day:
            before, same_day = one.last_source, 0
        else:
            same_day = same_day or one.last_source
    return before, same_day


def _with_subjects(rows: Columns) -> Columns:
    """`says` is an amount, or whether cover ends."""
    subject = np.select([is_among(rows["type"], types) for types in _SUBJECTS.values()], list(_SUBJECTS), BLANK)
    says = np.where(subject == _COVER, is_among(rows["type"], _ENDS), rows["amount_cents"])
    return rows.plus(subject=subject, says=says)


def _said(cedant: Cedant, keys: Array) -> Columns:
    """Every version on these policies, with the source `by` and the row `by_row` that have the last word on it."""
    connection = cedant.connection
    sources, origins, parts = ListingSources(connection), Origins(connection), []
    for name, kind, day, amount in (
        ("policy_transaction", "", "effective_day", "amount_cents"),
        ("claim", "death", "death_day", "amount_paid_cents"),
        ("policy_version", "face_change", "issue_day", "face_cents"),
    ):
        key = key_of(name)
        names = list(dict.fromkeys([*key, day, amount, "version", "void", "source_key", "source_row"]))
        rows = fetch_keyed(connection, name, names, keys)
        rows = rows.take(origins.stand(rows["source_key"]))
        last = newest(rows, *key)
        last = last.take(match(rows, last, *key))
        is_theirs, by = ~sources.are_ours(last["source_key"]), origins.of(last["source_key"])
        is_last, is_policy = rows["version"] == last["version"], name == "policy_version"
        corrected = is_theirs & (rows["void"] == 0) & ((last["void"] == 1) | (last[amount] != rows[amount]))
        part = Columns(
            policy_key=rows["policy_key"],
            type=kind or rows["type"],
            effective_day=rows[day],
            amount_cents=rows[amount],
            by=by,
            by_row=last["source_row"],
            stands=is_last & (rows["void"] == 0),
            was_corrected=corrected,
            # A policy's other columns may be corrected without a word on its face.
            is_news=corrected if is_policy else is_theirs,
        )
        parts.append(part)
        if is_policy:
            # That a policy exists at all speaks against its absence, unless a listing brought it.
            first = part.plus(type="reinstatement", by=origins.of(rows["source_key"]), by_row=rows["source_row"])
            first = first.take(rows["version"] == 1)
            listed = sources_of_loads(connection, listings_compared(connection, cedant.company.code))
            is_news = ~np.isin(first["by"], listed) & (first["by"] < cedant.load.first_source)
            parts.append(first.plus(stands=False, was_corrected=False, is_news=is_news))
    return _with_subjects(Columns.stack(parts))


def _tell(cedant: Cedant, rows: Columns, others: Columns, outcome: str, remedy: str) -> None:
    for row in rows.plus(by=others["by"], by_row=others["by_row"]).take(slice(limits.PROBLEMS)).rows():
        amount = f" to {money(row['amount_cents'])}" if row["subject"] != _COVER else ""
        record = f"a {words(row['type'])}{amount}" if row["subject"] != _VALUE else f"a change of account value{amount}"
        said = outcome.format(cedant.load.place(row["by"], row["by_row"]))
        _warn(cedant, row, f"is taken to have {record} on {as_date(row['effective_day'])}, which {said}", remedy)


def _warn(cedant: Cedant, row: Row, message: str, remedy: str) -> None:
    load, name = cedant.load, coverage_name(row["policy_id"], row["coverage_id"])
    file = load.label(row["source_key"])
    load.report.warnings.append(Problem(message, remedy, file, row["source_row"] or None, "", name, KIND))


def are_withdrawn(cedant: Cedant, rows: Columns, keys: Array) -> Array:
    """Marks and names the rows of policies that a file has voided. A key is BLANK where that is out of the question."""
    if cedant.load.options.revert or (keys == BLANK).all():
        return np.zeros(len(rows), bool)
    last = newest(_versions(cedant, keys), "policy_key")
    last = last.take((last["void"] == 1) & Origins(cedant.connection).stand(last["source_key"]))
    at = match(Columns(policy_key=keys), last, "policy_key")
    voids = last.take(at[at != BLANK])
    for row in rows.take(at != BLANK).plus(by=voids["source_key"], by_row=voids["source_row"]).rows():
        message = f"is skipped, since it was withdrawn by {cedant.load.place(row['by'], row['by_row'])}"
        _warn(cedant, row, message, _REVERT)
    withdrawn: Array = at != BLANK
    return withdrawn


def are_reverted(cedant: Cedant, keys: Array, day: int) -> Array:
    """Under --revert, marks the policies that a listing of this day brought, and that were corrected afterwards."""
    if not cedant.load.options.revert:
        return np.zeros(len(keys), bool)
    listings = [one for one in listings_compared(cedant.connection, cedant.company.code) if day_number(one.day) == day]
    rows = _versions(cedant, keys)
    is_own = np.isin(rows["source_key"], sources_of_loads(cedant.connection, listings))
    brought = rows["policy_key"][is_own & (rows["version"] == 1)]
    return np.isin(keys, np.intersect1d(brought, rows["policy_key"][rows["version"] > 1]))


def _versions(cedant: Cedant, keys: Array) -> Columns:
    names = ["policy_key", "version", "void", "source_key", "source_row"]
    return fetch_keyed(cedant.connection, "policy_version", names, in_order(keys[keys != BLANK]))
