"""The last step of a load: checks that span policies, and the choice of which policies to check again."""

from collections.abc import Iterator

import numpy as np

from treatybook.books.load import spool
from treatybook.books.load.checks.coverage_checks import check_rider_ids, check_riders
from treatybook.books.load.checks.field_checks import check_declarations
from treatybook.books.load.checks.history_checks import check_alike, check_histories, check_new_numbers
from treatybook.books.load.checks.policy_checks import (
    benefits_of,
    check_priced,
    check_terms_fit,
    takes_automatically,
    with_ages,
)
from treatybook.books.load.checks.rider_warnings import warn_of_riders
from treatybook.books.load.checks.settlement_checks import check_have_accounts
from treatybook.books.load.work import Cedant
from treatybook.books.load.written import LoadedPolicies, WrittenLives
from treatybook.books.query.namesakes import alike, namesakes, note_namesakes
from treatybook.core.column_sets import ColumnSet, Days, Integers, Texts
from treatybook.core.columns import BLANK, Array, locate, marked, picked, run_starts
from treatybook.core.periods import NEVER
from treatybook.core.problems import Problem
from treatybook.core.progress import tracked
from treatybook.store.bulk import among, fetch
from treatybook.store.record_lookups import ids_by_key, in_order, of_company, policy_keys_where, standing
from treatybook.store.records import bases_of, riders_of
from treatybook.store.schema import table
from treatybook.store.terms import last_source_key

_ONE_LIFE = "Correct it, or give the policy a life id of its own."
_NAMESAKES_NAMED = 10_000


class _Lives(ColumnSet):
    """What a policy's row says of one of its lives."""

    life: Integers
    birth_day: Days
    sex: Texts
    source_key: Integers
    source_row: Integers


def check_books(cedant: Cedant, first_new_life: int) -> None:
    connection, version = cedant.connection, table("policy_version").c
    written, touched = cedant.written, list(cedant.written.histories)
    if cedant.terms_changed and cedant.had_policies:
        stored = policy_keys_where(connection, "policy_version", version.company_key == cedant.key)
        if cedant.fields_before != cedant.company.fields:
            check_declarations(cedant, _batches("Checking stored fields", stored))
        for keys in _batches("Checking stored policies", stored):
            rows = cedant.standing(LoadedPolicies, keys)
            check_terms_fit(cedant, rows.take(rows.source_key < cedant.load.first_source))
        changed = table("policy_transaction").c.type == "class_change"
        touched += [
            policy_keys_where(connection, name, of_company(name, cedant.key)) for name in ("facultative", "offer")
        ]
        touched.append(
            policy_keys_where(connection, "policy_transaction", changed, of_company("policy_transaction", cedant.key))
        )
    for keys in _batches("Checking histories", in_order(_joined(touched))):
        check_histories(cedant, keys)
    if "policies" in written.kinds:
        riders = riders_of(connection, cedant.key)
        check_rider_ids(cedant, riders)
        changed_keys = _joined([part.policy_key for part in written.lives]) if len(riders) else riders.key
        riders = riders.take(np.isin(riders.key, changed_keys) | np.isin(riders.base_key, changed_keys))
        for places in _batches("Checking riders", np.arange(len(riders))):
            check_riders(cedant, riders.take(places))
    if cedant.renumbered:
        check_new_numbers(cedant)
    if cedant.terms_changed or {"payments", "adjustments"} & written.kinds:
        check_have_accounts(cedant)
    if written.claim_ids:
        _check_claim_ids(cedant)
    conversions = LoadedPolicies.none()
    if written.may_affect_conversions or (cedant.terms_changed and cedant.had_policies):
        conversions = _conversions(cedant)
        _check_conversions(cedant, conversions)
    if written.lives:
        for keys in _batches("Checking lives", _doubtful_lives(written.lives, first_new_life)):
            _check_lives(cedant, keys)
        if not cedant.load.problems:
            _warn_of_namesakes(cedant, written.lives)
    if not cedant.load.problems:
        warn_of_riders(cedant, conversions)


def _doubtful_lives(parts: list[WrittenLives], first_new_life: int) -> Array:
    """Lives that were there before, and new ones whose rows are not all alike. Only these are read back."""
    pairs = [pair for part in parts for pair in ((part.life_key, part.person), (part.life_key_2, part.person_2))]
    lives = _joined([keys[keys != BLANK] for keys, _ in pairs])
    persons = _joined([person[keys != BLANK] for keys, person in pairs])
    any_one = np.zeros(int(lives.max(initial=0)) + 1, np.int32)
    any_one[lives] = persons
    return in_order(lives[(persons != any_one[lives]) | (lives < first_new_life)])


def _joined(parts: list[Array]) -> Array:
    return np.concatenate([np.zeros(0, np.int32), *parts])


def _batches(label: str, keys: Array) -> Iterator[Array]:
    starts = range(0, len(keys), spool.ROWS_A_BATCH)
    return (keys[start : start + spool.ROWS_A_BATCH] for start in tracked(label, starts, len(starts)))


def _check_lives(cedant: Cedant, keys: Array) -> None:
    connection, version = cedant.connection, table("policy_version").c
    parts = []
    for life in ("", "_2"):
        column = version[f"life_key{life}"]
        wanted = version.company_key == cedant.key, column.is_not(None), among(connection, column, keys)
        names = [f"{name}{life}" for name in ("life_key", "birth_day", "sex")]
        rows = standing(connection, "policy_version", policy_keys_where(connection, "policy_version", *wanted), names)
        lives = _Lives.of(rows, life=rows[names[0]], birth_day=rows[names[1]], sex=rows[names[2]])
        parts.append(lives.take(np.isin(lives.life, keys)))
    lives = _Lives.stacked(parts)
    dated = lives.take(lives.birth_day != NEVER)
    check_alike(cedant, dated, "life", "birth_day", "birth_date", "is a second birth date for one life", _ONE_LIFE)
    check_alike(cedant, lives, "life", "sex", "sex", "is a second sex for one life", _ONE_LIFE)


def _check_claim_ids(cedant: Cedant) -> None:
    connection, ids = cedant.connection, cedant.written.claim_ids
    wanted = among(connection, table("claim").c.claim_id, ids), of_company("claim", cedant.key)
    rows = standing(connection, "claim", policy_keys_where(connection, "claim", *wanted), ["claim_id"])
    rows = rows.plus(
        claim=np.unique(rows["claim_id"], return_inverse=True)[1], policy_key=bases_of(connection, rows["policy_key"])
    )
    remedy = "Give each policy's claim its own claim_id. To move a claim, amend all its rows."
    check_alike(cedant, rows, "claim", "policy_key", "policy_id", "is not the policy of the claim's other rows", remedy)


def _conversions(cedant: Cedant) -> LoadedPolicies:
    connection, version = cedant.connection, table("policy_version").c
    found = fetch(connection, "policy_version", ["policy_key", "company_key"], version.converted_from_key.is_not(None))
    rows = cedant.standing(LoadedPolicies, in_order(found["policy_key"][found["company_key"] == cedant.key]))
    return rows.take(rows.converted_from_key != BLANK)


def _check_conversions(cedant: Cedant, rows: LoadedPolicies) -> None:
    connection, flag = cedant.connection, cedant.load.flag
    originals = cedant.standing(LoadedPolicies, in_order(rows.converted_from_key))
    at, ids = (
        locate(rows.converted_from_key, originals.policy_key),
        ids_by_key(connection, "policy", rows.converted_from_key),
    )
    faults = (
        (picked(originals.life_key, at, BLANK) != rows.life_key, "is not on the same life", "Give both one life_id."),
        (picked(originals.issue_day, at, NEVER) >= rows.issue_day, "was not issued before this policy", "Check both."),
        (
            picked(benefits_of(cedant, originals.plan), at, "") != benefits_of(cedant, rows.plan),
            "insures another benefit than this coverage does",
            "Check both plans, and converted_from_coverage.",
        ),
    )
    withdrawn = (at == BLANK) & (not cedant.load.problems), "has been withdrawn", "Amend this policy as well."
    for wrong, message, remedy in (withdrawn, *((wrong & (at != BLANK), *words) for wrong, *words in faults)):
        flag(rows, wrong, "conversion", "converted_from", lambda row: ids[row["converted_from_key"]], message, remedy)
    rows, at = rows.take(at != BLANK), at[at != BLANK]
    parents = locate(originals.converted_from_key, originals.policy_key)
    parents[originals.issue_day[parents] >= originals.issue_day] = BLANK
    while (parents[at] != BLANK).any():
        at = np.where(parents[at] == BLANK, at, parents[at])
    for treaty in cedant.treaties.values():
        check_priced(cedant, treaty, rows, takes_automatically(treaty, with_ages(cedant, originals.take(at))))


def _named_policies(parts: list[WrittenLives], only_shared: bool) -> Array:
    """Those with a name and a birth date. `only_shared` keeps those that share them with another of these lives."""
    keys, hashes = _joined([part.policy_key for part in parts]), _joined([part.namesake for part in parts])
    wanted = hashes != 0
    if only_shared:
        order = np.flatnonzero(wanted)[np.argsort(hashes[wanted])]
        ordered, lives = hashes[order], _joined([part.life_key for part in parts])[order]
        runs = np.cumsum(run_starts(ordered))
        shared = marked(len(runs) + 1, runs[1:][(np.diff(runs) == 0) & (np.diff(lives) != 0)])
        wanted = order[shared[runs]]
    return in_order(keys[wanted])


def _warn_of_namesakes(cedant: Cedant, parts: list[WrittenLives]) -> None:
    keys = _named_policies(parts, only_shared=not cedant.had_policies)
    if not len(keys):
        return
    similar = alike(cedant.connection, cedant.key, keys) if cedant.had_policies else keys
    note_namesakes(cedant.connection, cedant.key, similar)
    keys = np.intersect1d(keys, similar, assume_unique=True)
    found = namesakes(cedant.connection, cedant.key, last_source_key(cedant.connection), keys[:_NAMESAKES_NAMED])
    if len(keys) > _NAMESAKES_NAMED:
        rest = f"Only the first {_NAMESAKES_NAMED:,} policies that may be on duplicate lives are named here"
        cedant.load.report.warnings.append(Problem(rest, "`treatybook exceptions` has them all.", kind="namesake"))
    places = standing(cedant.connection, "policy_version", found.policy_key, ["source_row"]).sorted_by("policy_key")
    for row in places.plus(message=found.message).sorted_by("source_key", "source_row").rows():
        file = cedant.load.label(row["source_key"])
        cedant.load.report.warnings.append(Problem(row["message"], "", file, row["source_row"], kind="namesake"))
