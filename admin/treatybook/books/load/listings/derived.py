"""Storing what listings and statuses imply, and taking it back, by new versions, when dated news says otherwise."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from treatybook.books.load.amending import reach
from treatybook.books.load.checks.outliers import note_faces
from treatybook.books.load.keys import keys_of
from treatybook.books.load.kinds import CLAIMS, TRANSACTIONS, AnyKind
from treatybook.books.load.listings.late_news import warn_of_later_listings
from treatybook.books.load.listings.listed import Changes
from treatybook.books.load.listings.news import Stored, stored_news, without_partial_conversions
from treatybook.books.load.listings.our_policies import can_be_worked_out
from treatybook.books.load.listings.precedence import News, Replaced, replaced
from treatybook.books.load.listings.since import without_overtaken
from treatybook.books.load.listings.statuses import claim_id_of, endings_stated, name_deaths
from treatybook.books.load.report import LoadedFile
from treatybook.books.load.versions import booked, new_versions
from treatybook.books.load.work import Cedant, Load, Row
from treatybook.core.columns import BLANK, Array, Columns, is_among, match, picked, texts
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import coverage_name, words
from treatybook.store.bulk import among, insert
from treatybook.store.listings import DERIVED, REPLACED, ListingSources
from treatybook.store.record_lookups import (
    ids_by_key,
    in_order,
    key_of,
    newest,
    of_company,
    policy_keys_where,
    standing,
)
from treatybook.store.schema import table

_KEY = ("policy_key", "type", "effective_day")
_AMOUNTS = ("face_change", "account_value")
_CALLED = {"issue": "policy issued on", "death_denied": "death of", "not_taken": "cancellation of"}


def versions_over_derived(cedant: Cedant, kind: AnyKind, rows: Columns) -> Columns:
    """As `new_versions`, but dated news that has the key of a derived record is new, and needs no --amend."""
    if kind not in (TRANSACTIONS, CLAIMS) or not (sources := ListingSources(cedant.connection)):
        return new_versions(cedant, kind, rows)
    slot, every = key_of(kind.table), kind.stored(cedant, kind.table, rows)
    last, named = newest(every, *slot), [name for name in slot if name != "step"]
    last = last.take(sources.are_ours(last["source_key"]))
    hidden = last.take(match(last, rows.take(rows["void"] == 1).last_of(*named), *named) == BLANK)
    every = every.take(match(every, hidden, *slot) == BLANK)
    versions = new_versions(cedant, replace(kind, stored=lambda *_: every), rows)
    return versions.plus(version=versions["version"] + picked(hidden["version"], match(versions, hidden, *slot), 0))


def apply_listings(load: Load, cedants: Iterable[Cedant]) -> None:
    """Once the load's own records are stored."""
    for cedant in cedants:
        keys = [np.zeros(0, np.int64)]
        if (cedant.statuses or cedant.changes) and can_be_worked_out(load):
            keys.append(_derive(cedant))
        if sources := ListingSources(load.connection):
            _settle(cedant, sources, in_order(np.concatenate([*keys, *_affected(cedant, sources)])))
        warn_of_later_listings(cedant)


def _derive(cedant: Cedant) -> Array:
    """Gives the keys of the policies that it wrote on."""
    changes = Changes.stacked([*cedant.changes, endings_stated(cedant)])
    is_new = changes.type == "new_business"
    rows = changes.take(~is_new)
    keys = keys_of(cedant, rows, "policy_id", "coverage_id")
    keyed = rows.plus(policy_key=keys).take(keys != BLANK)
    stored = _store(cedant, without_overtaken(cedant, _sifted(cedant, keyed))) if len(keyed) else keyed
    cedant.derived += [changes.take(is_new), Changes.of(stored)]
    name_deaths(cedant, Changes.of(stored))
    return stored["policy_key"]


def _affected(cedant: Cedant, sources: ListingSources) -> Iterable[Array]:
    """The policies whose derived records this load may bear on."""
    connection, written, first = cedant.connection, cedant.written, cedant.load.first_source
    yield from written.histories
    if "claims" in written.kinds:
        yield policy_keys_where(connection, "claim", of_company("claim", cedant.key))
    if written.may_affect_conversions:
        column = table("policy_version").c
        wanted = column.company_key == cedant.key, column.converted_from_key.is_not(None), column.source_key >= first
        heirs = policy_keys_where(connection, "policy_version", *wanted)
        yield standing(connection, "policy_version", heirs, ["converted_from_key"])["converted_from_key"]
    # That release let a listing override dated news.
    kinds = {file.kind for file in cedant.load.report.files}
    if sources.of_first_release and (cedant.changes or kinds & {"transactions", "claims"}):
        name = "policy_transaction"
        theirs = among(connection, table(name).c.source_key, sources.of_first_release)
        yield policy_keys_where(connection, name, theirs, of_company(name, cedant.key))


def _sifted(cedant: Cedant, rows: Columns) -> Columns:
    """Without what is stored already, and what dated news overrules."""
    stored = stored_news(cedant, ListingSources(cedant.connection), in_order(rows["policy_key"]))
    old = stored.news
    own = old.take(slice(len(stored.transactions) + len(stored.claims))).last_of(*_KEY)
    at = match(rows, own, *_KEY)
    # Another amount for the same day is a correction.
    has_amount = is_among(rows["type"], _AMOUNTS) | (picked(own.listing_day, at, NEVER) != NEVER)
    differs = has_amount & (rows["amount_cents"] != picked(own.amount_cents, at, BLANK))
    # A reinstatement that is stored, and is implied all the same, has given way to a dated lapse.
    cedant.load.warn(
        rows.take((at != BLANK) & (rows["type"] == "reinstatement")),
        "listing replaced",
        lambda row: (
            f"policy {coverage_name(row['policy_id'], row['coverage_id'])} is listed as in force, but stays lapsed"
        ),
        "If the listing is right, load a reinstatement with its date.",
    )
    rows = rows.take((at == BLANK) | differs)
    new = News.of(rows, origin=rows["source_key"], reported_day=NEVER, booked_month=0)
    news = News.stacked([new, old])
    found = replaced(without_partial_conversions(news))
    by, matters = found.by[: len(rows)], found.matters[: len(rows)]
    overruled = picked(news.listing_day, by, 0) == NEVER
    _tell(cedant, news, np.flatnonzero(overruled & matters), by, "was not recorded")
    # One that gives way to another listing's is stored and then withdrawn, so that its file is never news again.
    return rows.take(~overruled)


def _store(cedant: Cedant, rows: Columns) -> Columns:
    """Gives those that were not there before."""
    load, stored = cedant.load, [rows.take(slice(0))]
    for source_key in np.unique(rows["source_key"]).tolist():
        file, own = _beside(load, source_key, DERIVED), rows.take(rows["source_key"] == source_key)
        records = own.plus(source_key=file.source_key, sound=True, void=0, reported_day=NEVER)
        is_death = records["type"] == "death"
        parts = ((TRANSACTIONS, records.take(~is_death).plus(value="")), (CLAIMS, _as_claims(records.take(is_death))))
        versions = [(kind, new_versions(cedant, kind, part)) for kind, part in parts if len(part)]
        load.record(file)
        for kind, some in versions:
            _write(cedant, kind, some)
            note_faces(cedant, kind.name, some)
            reach.note_records(cedant, kind, some, some["known_month"])
            named = some.plus(type="death", effective_day=some["death_day"]) if kind is CLAIMS else some
            stored.append(own.take(match(own, named.last_of(*_KEY), *_KEY) != BLANK))
    return Columns.stack(stored)


def _as_claims(rows: Columns) -> Columns:
    days, ids = rows["effective_day"], texts(map(claim_id_of, rows["policy_id"].tolist()))
    blanks = {one.column: one.blank for one in CLAIMS.fields if one.column not in rows}
    return rows.plus(**blanks | {"claim_id": ids, "status": "pending", "status_day": days, "death_day": days})


def _beside(load: Load, source_key: int, kind: str) -> LoadedFile:
    """A further source in one of the load's files."""
    file = load.report.files[source_key - load.first_source]
    return load.add_file(file.label, file.path, kind)


def _write(cedant: Cedant, kind: AnyKind, versions: Columns) -> None:
    if len(versions):
        insert(cedant.connection, kind.table, versions, company_key=cedant.key)
        cedant.written.note(kind.name, versions)


def _settle(cedant: Cedant, sources: ListingSources, keys: Array) -> None:
    """Withdraw the derived records that now give way, and restore those that no longer do."""
    if not len(keys):
        return
    load, stored = cedant.load, stored_news(cedant, sources, keys)
    news, size = stored.news, len(stored.transactions) + len(stored.claims)
    found = replaced(without_partial_conversions(news))
    by, was_void = found.by[:size], np.concatenate([stored.transactions["void"], stored.claims["void"]]) == 1
    # Loading old files again adds nothing to books that were right.
    is_idle = np.isin(news.origin[:size], sources.of_first_release) & ~found.matters[:size]
    withdrawn, keys = (by != BLANK) & ~was_void, news.policy_key[:size]
    withdrawn &= np.isin(keys, keys[withdrawn & ~(is_idle & (news.origin[by] < load.first_source))])
    if not len(changed := np.flatnonzero(withdrawn | ((by == BLANK) & was_void))):
        return
    causes = [key for key in news.origin[by[withdrawn]].tolist() if key >= load.first_source]
    file = _beside(load, min(causes, default=_a_file_of_records(load)), REPLACED)
    file.amended = len(changed)
    load.record(file)
    _rewrite(cedant, stored, news, found, changed, file.source_key)
    _tell(cedant, news, np.flatnonzero(withdrawn & found.matters[:size]), by, "is withdrawn")
    load.warn(
        _named(cedant, news, changed[was_void[changed]]),
        "listing restored",
        lambda row: f"{_derived(row)} counts again, since the news that replaced it no longer does",
        "",
    )


def _a_file_of_records(load: Load) -> int:
    files = [one for one in load.report.files if one.kind in ("policies", "transactions", "claims")]
    return max(files or load.report.files, key=lambda one: (one.added + one.amended > 0, one.source_key)).source_key


def _rewrite(cedant: Cedant, stored: Stored, news: News, found: Replaced, changed: Array, source_key: int) -> None:
    closed = cedant.closed[-1].last_month if cedant.closed else BLANK
    for kind, rows, start in (
        (TRANSACTIONS, stored.transactions, 0),
        (CLAIMS, stored.claims, len(stored.transactions)),
    ):
        if not len(places := changed[(start <= changed) & (changed < start + len(rows))]):
            continue
        rows, by = rows.take(places - start), found.by[places]
        versions = rows.plus(version=rows["version"] + 1, void=1 - rows["void"], source_key=source_key, source_row=0)
        versions = booked(cedant, kind, versions)
        # What a statement has shown stays until its successor is booked, so that cover does not resume in between.
        succeeded = (news.effective_day[by] <= news.effective_day[places]) | (kind is CLAIMS)
        waits = (by != BLANK) & succeeded & (rows["booked_month"] <= closed)
        known = np.maximum(versions["known_month"], np.where(waits, news.booked_month[by], 0))
        if cedant.load.options.amend or cedant.changes:
            reach.note_records(cedant, kind, rows.plus(void=0), known)
        _write(cedant, kind, versions.plus(known_month=known, booked_month=np.maximum(known, versions["booked_month"])))


def _named(cedant: Cedant, news: News, places: Array) -> Columns:
    rows = news.take(places)
    ids = ids_by_key(cedant.connection, "policy", rows.policy_key)
    return rows.plus(name=texts(ids[key] for key in rows.policy_key.tolist()), source_key=rows.origin)


def _derived(row: Row) -> str:
    return f"the {_called(row['type'], row['effective_day'])} that this file implies for policy {row['name']}"


def _called(kind: str, day: int) -> str:
    return f"{_CALLED.get(kind, f'{words(kind)} of')} {as_date(day)}"


def _tell(cedant: Cedant, news: News, places: Array, by: Array, outcome: str) -> None:
    def message(row: Row) -> str:
        reported = f", reported on {as_date(row['by_reported'])}," * (row["by_reported"] not in (NEVER, row["by_day"]))
        rival = f"the {_called(row['by_type'], row['by_day'])}{reported}"
        place = cedant.load.place(row["by_origin"], row["by_row"])
        return f"{_derived(row)} {outcome}, since {rival} in {place} takes its place"

    rivals = news.take(by[places])
    rows = _named(cedant, news, places).plus(
        by_type=rivals.type,
        by_day=rivals.effective_day,
        by_reported=rivals.reported_day,
        by_origin=rivals.origin,
        by_row=rivals.source_row,
    )
    cedant.load.warn(rows, "listing replaced", message, "")
