"""Checks of a policy's records against each other, on the books as the load would leave them."""

from collections import defaultdict

import numpy as np

from treatybook.books.load.checks import coverage_checks
from treatybook.books.load.checks.policy_checks import (
    AgedPolicies,
    HeldClasses,
    check_class,
    check_priced,
    day_in,
    takes_automatically,
    with_ages,
)
from treatybook.books.load.work import Cedant, Row, Versions
from treatybook.books.load.written import LoadedPolicies
from treatybook.core.columns import BLANK, Array, Columns, is_among, locate, match, run_starts, summed
from treatybook.core.periods import as_date
from treatybook.intake.records.formats import FACULTATIVE
from treatybook.rules.history import placement
from treatybook.rules.history.booked import Placements, Transactions
from treatybook.rules.history.records import ClaimVersions, FacultativeVersions, OfferVersions, TransactionVersions
from treatybook.store.record_lookups import keys_by_id, renumberings

_AMOUNT = next(field for field in FACULTATIVE if field.name == "amount")
_ONE_CLAIM = "Use one claim_id for each policy, or withdraw the other claim's rows with void = yes and --amend."


def check_histories(cedant: Cedant, keys: Array) -> None:
    """For the policies with these sorted keys."""
    policies = with_ages(cedant, cedant.standing(LoadedPolicies, keys))
    facultative, ceded = _with_policy(cedant, FacultativeVersions, keys, policies)
    offers, offered = _with_policy(cedant, OfferVersions, keys, policies)
    moves, moved = _with_policy(cedant, TransactionVersions, keys, policies)
    claims, claimed = _with_policy(cedant, ClaimVersions, keys, policies)
    placed, transactions = placement.placed(facultative, offers, policies.policy_key), Transactions.of(moves, row=moved)
    placed = placed.take(~np.isin(placed.treaty, cedant.void_codes))
    coverage_checks.check_not_waivers(cedant, facultative, ceded, policies)
    coverage_checks.check_not_waivers(cedant, offers, offered, policies)
    coverage_checks.check_claims(cedant, claims, claimed, policies)
    coverage_checks.check_transactions(cedant, transactions, policies)
    _check_facultative(cedant, placed.take(policies.benefit[placed.row] != "waiver"), policies)
    _check_after_issue(cedant, transactions, moved, policies, "effective_date", "effective_day")
    _check_after_issue(cedant, claims, claimed, policies, "date_of_death", "death_day")
    _check_changes(cedant, transactions, policies, placed)
    _check_reinstatements(cedant, transactions)
    _warn_of_redating(cedant, transactions)
    _warn_of_lapses_undone(cedant, transactions)
    check_alike(cedant, claims, "policy_key", "claim_id", "claim_id", "is a second claim on the policy", _ONE_CLAIM)


def _with_policy(cedant: Cedant, kind: type[Versions], keys: Array, policies: AgedPolicies) -> tuple[Versions, Array]:
    """The records of standing policies, and each one's place among the policies."""
    rows = cedant.standing(kind, keys)
    at = locate(rows.policy_key, policies.policy_key)
    # A policy with no version is one that this load has already refused.
    if not cedant.load.problems:
        orphaned = (at == BLANK) & (rows.source_key >= cedant.load.first_source)
        remedy = "Remove the row, or load the policy again with --amend."
        cedant.load.flag(rows, orphaned, "unknown policy", "policy_id", None, "names a withdrawn policy", remedy)
        if isinstance(rows, ClaimVersions):
            cedant.load.warn(
                rows.take((at == BLANK) & (rows.status == "paid") & ~orphaned),
                "withdrawn policy",
                lambda row: f"claim {row['claim_id']} is on a withdrawn policy, so nothing is recovered on it any more",
                "If the policy did exist, load it again with --amend.",
            )
    return rows.take(at != BLANK), at[at != BLANK]


def check_alike(cedant: Cedant, rows: Columns, by: str, name: str, column: str, message: str, remedy: str) -> None:
    """Rows with the same `by` must agree in `name`. Those that differ from the first one loaded are flagged."""
    rows = rows.sorted_by(by, "source_key", "source_row")
    starts = run_starts(rows[by])
    firsts = rows.take(np.flatnonzero(starts)[np.cumsum(starts) - 1])

    def shown(value: int | str) -> str:
        return str(as_date(int(value)) if name.endswith("_day") else value)

    def said(row: Row) -> str:
        place = cedant.load.place(row["first_key"], row["first_row"])
        return f"{message}: see {place}" if name.endswith("_key") else f"{message}: {place} has {shown(row['first'])}"

    rows = rows.plus(first=firsts[name], first_key=firsts["source_key"], first_row=firsts["source_row"])
    value = None if name.endswith("_key") else lambda row: shown(row[name])
    cedant.load.flag(rows, rows[name] != firsts[name], "conflict", column, value, said, remedy)


def _check_after_issue(cedant: Cedant, rows: Columns, at: Array, policies: AgedPolicies, column: str, day: str) -> None:
    def message(row: Row) -> str:
        place = cedant.load.place(row["policy_source"], row["policy_row"])
        return f"is before the policy's issue date, {as_date(row['issue_day'])} in {place}"

    issued = policies.issue_day[at]
    both = rows.plus(issue_day=issued, policy_source=policies.source_key[at], policy_row=policies.source_row[at])
    cedant.load.flag(both, rows[day] < issued, "dates", column, day_in(day), message, "Correct one of the two dates.")


def _check_facultative(cedant: Cedant, rows: Placements, policies: AgedPolicies) -> None:
    face, total = policies.face_cents[rows.row], summed(len(policies), rows.row, rows.amount_cents)[rows.row]
    cedant.load.flag(
        rows.plus(face_cents=face, total=total),
        total > face,
        "facultative",
        "amount",
        lambda row: _AMOUNT.shown(row["amount_cents"]),
        lambda row: (
            f"brings the policy's facultative cover to {_AMOUNT.shown(row['total'])}, "
            f"above its face of {_AMOUNT.shown(row['face_cents'])}"
        ),
        "Lower the amount, or correct the face.",
    )
    for code in set(rows.treaty.tolist()):
        treaty, placed = cedant.treaties[code], policies.take(rows.row[rows.treaty == code])
        check_priced(cedant, treaty, placed, ~takes_automatically(treaty, placed))


def _check_changes(cedant: Cedant, rows: Transactions, policies: AgedPolicies, facultative: Placements) -> None:
    single = (rows.type == "first_death") & (policies.life_key_2[rows.row] == BLANK)
    remedy = "Record the death of a sole life as a claim."
    cedant.load.flag(rows, single, "joint", "type", "type", "applies only to a joint policy", remedy)
    changes = rows.take(rows.type == "class_change")
    changed = policies.take(changes.row)
    classes = HeldClasses.of(changes, changed, risk_class=changes.value, since_day=changes.effective_day)
    for code, treaty in cedant.treaties.items() if len(changes) else ():
        placed = np.isin(changes.row, facultative.row[facultative.treaty == code])
        check_class(cedant, treaty, classes, placed | takes_automatically(treaty, changed), "value")


def _check_reinstatements(cedant: Cedant, rows: Transactions) -> None:
    both = np.intersect1d(rows.policy_key[rows.type == "surrender"], rows.policy_key[rows.type == "reinstatement"])
    rows = rows.take(np.isin(rows.policy_key, both))
    days: dict[tuple[int, str], list[int]] = defaultdict(list)
    for row in rows.rows():
        days[row["policy_key"], row["type"]].append(row["effective_day"])

    def surrender_before(row: Row) -> int | None:
        key, day = row["policy_key"], row["effective_day"]
        undone_to = max((one for one in days[key, "reinstatement"] if one < day), default=-(2**31))
        if row["type"] != "reinstatement" or any(undone_to < one <= day for one in days[key, "lapse"]):
            return None
        return min((one for one in days[key, "surrender"] if one <= day), default=None)

    cedant.load.flag(
        rows,
        np.array([surrender_before(row) is not None for row in rows.rows()], bool),
        "reinstatement",
        "type",
        "type",
        lambda row: (
            f"cannot follow the surrender of {as_date(surrender_before(row) or 0)}, which ended the policy for good"
        ),
        "If the surrender was a mistake, withdraw it with void = yes and --amend. Otherwise load a new policy.",
    )


def _warn_of_redating(cedant: Cedant, rows: Transactions) -> None:
    """The date is part of a transaction's key, so editing it in the file adds a second and leaves the first."""
    # A lapse that a snapshot inferred has no row, and is meant to be overtaken.
    rows = rows.take(is_among(rows.type, {"lapse", "surrender", "reinstatement"}) & (rows.source_row > 0))
    if np.count_nonzero(rows.source_key >= cedant.load.first_source) in (0, len(rows)):
        return
    rows = rows.take(np.lexsort((rows.type != "reinstatement", rows.effective_day, rows.policy_key)))
    is_new = rows.source_key >= cedant.load.first_source
    twice = (rows.policy_key[1:] == rows.policy_key[:-1]) & (rows.type[1:] == rows.type[:-1])
    first = np.flatnonzero(twice & (is_new[1:] != is_new[:-1]) & (rows.type[1:] != "reinstatement"))
    new, old = rows.take(first + ~is_new[first]), rows.take(first + is_new[first])
    cedant.load.warn(
        new.plus(old_day=old.effective_day),
        "second ending",
        lambda row: (
            f"the policy already has a {row['type']} dated {as_date(row['old_day'])}, which this does not replace"
        ),
        "To change its date, also withdraw the old row with void = yes and --amend.",
    )


def _warn_of_lapses_undone(cedant: Cedant, rows: Transactions) -> None:
    """A policy may be lapsed again as of its reinstatement because the payment for that failed."""
    lapses, reinstatements = (rows.take(rows.type == kind) for kind in ("lapse", "reinstatement"))
    at = match(lapses, reinstatements, "policy_key", "effective_day")
    lapses, reinstatements = lapses.take(at != BLANK), reinstatements.take(at[at != BLANK])
    is_new = lapses.source_key >= cedant.load.first_source
    newly_undone = ~is_new & (reinstatements.source_key >= cedant.load.first_source) & (lapses.source_row > 0)
    cedant.load.warn(
        Transactions.stacked([lapses.take(is_new), reinstatements.take(newly_undone)]),
        "lapse undone",
        lambda row: (
            f"the policy has a lapse and a reinstatement dated {as_date(row['effective_day'])}, "
            "and a reinstatement undoes a lapse of its own day"
        ),
        "If the reinstatement's payment failed, withdraw the reinstatement with void = yes and --amend.",
    )


def check_new_numbers(cedant: Cedant) -> None:
    rows = renumberings(cedant.connection, cedant.key).sorted_by("source_key", "source_row")
    used = np.ones(len(rows), bool)
    used[np.unique(rows.value, return_index=True)[1]] = False
    used |= keys_by_id(cedant.connection, cedant.key, rows.value) != BLANK
    cedant.load.flag(
        rows, used, "renumber", "value", "value", "is a policy number already in use", "Give an unused one."
    )
