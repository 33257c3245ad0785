"""Warnings of new records that are about a base, where a rider may have been meant.

Each is sound as it stands, so the load goes ahead. Only policies that have riders are read.
"""

from collections.abc import Iterator

import numpy as np

from treatybook.books.load.work import Cedant, Row
from treatybook.books.load.written import LoadedPolicies
from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, locate, marked, matching, summed
from treatybook.core.periods import LATEST
from treatybook.core.problems import Problem
from treatybook.core.text import counted, money
from treatybook.rules.history.cover import CoverEnds, cover_ends
from treatybook.rules.history.policies import Insured, insured
from treatybook.rules.history.records import KnownAt
from treatybook.rules.history.timeline import Timeline
from treatybook.store.record_lookups import ids_by_key, in_order, policy_keys_where, standing
from treatybook.store.records import Riders, batches_around, read_records, riders_of
from treatybook.store.schema import table
from treatybook.store.terms import last_source_key

# By kind of file, its table and what follows for a row that names no coverage.
_OF_THE_BASE = {
    "transactions": (
        "policy_transaction",
        "A lapse, surrender or not_taken ends the whole policy with every rider, and a change is of the base alone",
    ),
    "claims": ("claim", "Each claim records the death of the base's life, ends every rider, and is on the base alone"),
    "facultative": ("facultative", "Each amount is placed on the base"),
    "offers": ("offer", "Each offer is of the base"),
}
_OF_THE_WHOLE_POLICY = ("disability", "recovery", "renumber")


def warn_of_riders(cedant: Cedant, conversions: LoadedPolicies) -> None:
    """On books that have passed their checks. `conversions` are all the company's, if the load may affect any."""
    load, written = cedant.load, cedant.written
    conversions = conversions.take(conversions.source_key >= load.first_source)
    kinds = written.kinds & _OF_THE_BASE.keys()
    files = [one for one in load.report.files if one.source_key in load.without_coverages and one.kind in kinds]
    if not (len(conversions) or files or written.claim_ids):
        return
    if not len(riders := riders_of(cedant.connection, cedant.key)):
        return
    for file in files:
        _warn_of_file(cedant, file.source_key, file.kind, riders)
    conversions = conversions.take(np.isin(conversions.converted_from_key, riders.base_key))
    for book, ends in _histories(cedant, conversions.converted_from_key):
        _warn_of_conversions(cedant, conversions, book, ends)
    if written.claim_ids:
        claim = table("claim").c
        paid = claim.source_key >= load.first_source, claim.amount_paid_cents > 0
        keys = np.intersect1d(policy_keys_where(cedant.connection, "claim", *paid), riders.base_key)
        for book, ends in _histories(cedant, keys):
            _warn_of_payments(cedant, keys, book, ends)


def _histories(cedant: Cedant, keys: Array) -> Iterator[tuple[Insured, CoverEnds]]:
    connection, last = cedant.connection, last_source_key(cedant.connection)
    for batch in batches_around(connection, cedant.key, keys) if len(keys) else ():
        book = insured(cedant.company, read_records(connection, batch.keys, last).seen_from(KnownAt(LATEST, last)))
        yield book, cover_ends(book)


def _warn_of_file(cedant: Cedant, source_key: int, kind: str, riders: Riders) -> None:
    connection, (name, follows) = cedant.connection, _OF_THE_BASE[kind]
    riders = riders.take(
        np.isin(riders.base_key, policy_keys_where(connection, name, table(name).c.source_key == source_key))
    )
    kept = standing(connection, "policy_version", in_order(riders.key), ["source_row"])["policy_key"]
    rows = standing(connection, name, in_order(riders.base_key[np.isin(riders.key, kept)]))
    rows = rows.take(rows["source_key"] == source_key).sorted_by("source_row")
    if kind == "transactions":
        rows = rows.take(~np.isin(rows["type"], _OF_THE_WHOLE_POLICY))
    if not len(rows):
        return
    (first,) = ids_by_key(connection, "policy", rows["policy_key"][:1]).values()
    message = (
        f"has no coverage_id column, and has {counted(len(rows), 'new row')} on policies with riders, such as {first} "
        f"in row {rows['source_row'][0]}. {follows}"
    )
    remedy = (
        "If a row was meant for a rider, withdraw it with void = yes and --amend, and load it with its coverage_id. "
        "A file that has the column, even empty, gets no warning."
    )
    cedant.load.report.warnings.append(Problem(message, remedy, cedant.load.label(source_key), kind="rider"))


def _warn_of_conversions(cedant: Cedant, rows: LoadedPolicies, book: Insured, ends: CoverEnds) -> None:
    policies, riders = book.policies, book.riders
    base = locate(rows.converted_from_key, policies.policy_key)
    rows, base = rows.take(base != BLANK), base[base != BLANK]
    at, rider = matching(base, policies.base[riders])
    rows, base, rider = rows.take(at), base[at], riders[rider]
    ended = (ends.end_cause[rider] == Cause.base_ended) & (ends.end_day[rider] == rows.issue_day)
    face = book.face_on(base, rows.issue_day)
    same = (book.face_on(rider, rows.issue_day) == rows.face_cents) & (
        policies.benefit[rider] == policies.benefit[base]
    )
    doubtful = ended & (rows.face_cents != face) & (same | (rows.face_cents * 2 < face))
    told = rows.plus(base=base, base_face=face, rider=policies.coverage_id[rider], same=same).take(doubtful)

    def message(row: Row) -> str:
        like = f"that of its rider {row['rider']}" if row["same"] else "less than half of that"
        return (
            f"converts the base of policy {policies.named(row['base'])}, which ends all its {money(row['base_face'])} "
            f"and every rider, but the new face of {money(row['face_cents'])} is {like}"
        )

    remedy = "If it converts a rider, give that in converted_from_coverage and load it again with --amend."
    cedant.load.warn(told.sorted_by("same").last_of("policy_key"), "rider", message, remedy)


def _warn_of_payments(cedant: Cedant, keys: Array, book: Insured, ends: CoverEnds) -> None:
    policies, riders, claims, stated = book.policies, book.riders, book.claims, book.of_type("death_benefit")
    unclaimed = (ends.end_cause == Cause.death) & ~marked(len(policies), claims.row) & (policies.benefit != "waiver")
    riders = riders[unclaimed[riders] & (policies.life[riders] == policies.life[policies.base[riders]])]
    others = summed(len(policies), policies.base[riders], np.ones(len(riders), np.int64))[claims.row]
    face = book.face_on(claims.row, claims.death_day)
    due = Timeline(stated.row, stated.effective_day, stated.amount_cents).on(claims.row, claims.death_day, face)
    due = np.where(claims.benefit_due_cents == BLANK, due, claims.benefit_due_cents)
    is_new = np.isin(claims.policy_key, keys) & (claims.source_key >= cedant.load.first_source)
    told = claims.plus(due=due).take(is_new & (others > 0) & (claims.amount_paid_cents > due))

    def message(row: Row) -> str:
        ids = ", ".join(sorted(policies.coverage_id[riders[policies.base[riders] == row["row"]]]))
        return (
            f"claim {row['claim_id']} pays {money(row['amount_paid_cents'])} on a base coverage of "
            f"{money(row['due'])}, and nothing is recovered on the life's riders that have no claim: {ids}"
        )

    remedy = "If that is the total, give each coverage a row with its coverage_id and its own amount, with --amend."
    cedant.load.warn(told, "rider", message, remedy)
