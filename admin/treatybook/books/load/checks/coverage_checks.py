"""Checks of riders against their bases, and of records against the benefit of the coverage that they name."""

from collections import Counter

import numpy as np

from treatybook.books.load.checks.policy_checks import AgedPolicies, benefits_of, day_in
from treatybook.books.load.work import Cedant, Row
from treatybook.books.load.written import LoadedPolicies
from treatybook.core.columns import BLANK, Array, Columns, is_among, locate, ranked, run_starts, texts
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import bare
from treatybook.rules.history.booked import Transactions
from treatybook.rules.history.records import ClaimVersions
from treatybook.store.bulk import read_keyed
from treatybook.store.record_lookups import ids_by_key, in_order, standing
from treatybook.store.records import Riders, riders_among, riders_of

_OF_WAIVERS = {"lapse", "surrender", "not_taken", "reinstatement", "paid_up", "disability", "recovery"}
_MANGLED = (
    "Export the file again with the ids as text. If it is a further rider, give it an id that differs in more than "
    "leading zeros, case or punctuation."
)


def check_riders(cedant: Cedant, riders: Riders) -> None:
    """On the books as the load would leave them. Where the rider is as it was, the fault is its base's."""
    load = cedant.load
    rows = cedant.standing(LoadedPolicies, in_order(riders.key))
    riders = riders.take(locate(rows.policy_key, riders.key))
    versions = read_keyed(cedant.connection, LoadedPolicies, in_order(riders.base_key)).sorted_by("version")
    bases = versions.last_of("policy_key")
    at = locate(riders.base_key, bases.policy_key)
    # A base with no version is one that this load has already refused.
    rows, riders, bases = rows.take(at != BLANK), riders.take(at != BLANK), bases.take(at[at != BLANK])
    blamed = bases.plus(rider=riders.coverage_id, rider_key=rows.source_key, rider_row=rows.source_row)

    def rider(row: Row) -> str:
        return f"its rider {row['rider']} in {load.place(row['rider_key'], row['rider_row'])}"

    remedy = "Withdraw the rider too, with a row that has its coverage_id and void = yes."
    unlisted = ~np.isin(rows.policy_key, cedant.written.riders_listed)
    withdrawn = (bases.void == 1) & unlisted
    load.flag(blamed, withdrawn, "rider", "void", None, lambda row: f"withdraws a base, but not {rider(row)}", remedy)
    early = (bases.void == 0) & (rows.issue_day < bases.issue_day)
    load.flag(
        rows.plus(base_day=bases.issue_day, base_key=bases.source_key, base_row=bases.source_row),
        early,
        "dates",
        "issue_date",
        day_in("issue_day"),
        lambda row: (
            f"is before the issue date of the rider's base, {as_date(row['base_day'])} in "
            f"{load.place(row['base_key'], row['base_row'])}"
        ),
        "Correct one of the two dates.",
    )
    before = versions.take(versions.source_key < load.first_source).last_of("policy_key")
    was = locate(bases.policy_key, before.policy_key)
    stood = was != BLANK
    stood[stood] = _left_behind(rows.take(stood), before.take(was[stood]), bases.take(stood))
    load.flag(
        blamed,
        stood & unlisted & (bases.void == 0),
        "rider",
        "",
        None,
        lambda row: f"changes the id, sex or age of a base's life, and leaves {rider(row)} as it was",
        "Load the rider's row with it, so that its life is settled again.",
    )


def check_rider_ids(cedant: Cedant, riders: Riders) -> None:
    """A rider whose id was mangled, as 04 to 4, would be ceded a second time. `riders` are all the company's."""
    load, ids = cedant.load, sorted(set(riders.coverage_id.tolist()))
    of_base = {bare(code): code for code in cedant.base_codes}
    spellings = Counter([*map(bare, ids), *of_base])
    if not (doubtful := {one for one in ids if spellings[bare(one)] > 1}):
        return
    riders = riders.take(is_among(riders.coverage_id, doubtful)).sorted_by("key")
    rows = standing(cedant.connection, "policy_version", riders.key, ["source_row"])
    riders = riders.take(locate(rows["policy_key"], riders.key))
    is_new = (rows["version"] == 1) & (rows["source_key"] >= load.first_source)
    like = texts(map(bare, riders.coverage_id.tolist()))
    rows = rows.plus(base_key=riders.base_key, coverage_id=riders.coverage_id, like=ranked(like)[0], is_new=is_new)
    load.flag(
        rows,
        is_new & is_among(like, of_base),
        "rider",
        "coverage_id",
        "coverage_id",
        lambda row: f'is new, and looks like "{of_base[bare(row["coverage_id"])]}", the layout\'s code for the base',
        _MANGLED,
    )
    rows = rows.sorted_by("base_key", "like", "is_new", "source_key", "source_row")
    starts = run_starts(rows["base_key"]) | run_starts(rows["like"])
    rows = rows.plus(first=rows["policy_key"][starts][np.cumsum(starts) - 1]).take(~starts & rows["is_new"])
    names = ids_by_key(cedant.connection, "policy", rows["first"])
    load.flag(
        rows,
        rows["is_new"],
        "rider",
        "coverage_id",
        "coverage_id",
        lambda row: f"is new, and looks like {names[row['first']]}",
        _MANGLED,
    )


def _left_behind(riders: LoadedPolicies, old: LoadedPolicies, new: LoadedPolicies) -> Array:
    """Marks the riders that are on a life of their base which is no longer as they may have taken it."""
    left = np.zeros(len(riders), bool)
    for life in ("", "_2"):
        key = old[f"life_key{life}"]
        changed = [old[f"{name}{life}"] != new[f"{name}{life}"] for name in ("life_key", "sex", "birth_day")]
        aged = (old[f"issue_age{life}"] != new[f"issue_age{life}"]) | (old.issue_day != new.issue_day)
        changed.append(aged & (new[f"birth_day{life}"] == NEVER))
        left |= (key != BLANK) & ((riders.life_key == key) | (riders.life_key_2 == key)) & np.any(changed, axis=0)
    return left


def check_not_waivers(cedant: Cedant, rows: Columns, at: Array, policies: AgedPolicies) -> None:
    """For facultative rows and offers, each with its place among the policies."""
    message, remedy = "names a waiver, which is ceded only with its base", "Place the base instead."
    cedant.load.flag(rows, policies.benefit[at] == "waiver", "waiver", "coverage_id", None, message, remedy)


def check_claims(cedant: Cedant, claims: ClaimVersions, at: Array, policies: AgedPolicies) -> None:
    remedy = "Name the coverage that insures the death. Record a claim under the waiver as a disability transaction."
    message = "names a waiver, which pays nothing on a death"
    cedant.load.flag(claims, policies.benefit[at] == "waiver", "waiver", "coverage_id", None, message, remedy)


def check_transactions(cedant: Cedant, rows: Transactions, policies: AgedPolicies) -> None:
    flag, is_waiver = cedant.load.flag, policies.benefit[rows.row] == "waiver"
    if is_waiver.any():
        has_face = ~is_among(rows.type, _OF_WAIVERS) | ((rows.type == "paid_up") & (rows.amount_cents != BLANK))
        message = "does not apply to a waiver, which follows its base and has no face"
        flag(rows, is_waiver & has_face, "waiver", "type", "type", message, "Leave coverage_id empty for the base.")
    # One that was loaded earlier may have outlived its waiver, and then it has no effect.
    asked = is_among(rows.type, {"disability", "recovery"}) & (rows.source_key >= cedant.load.first_source)
    rows = rows.take(asked & ~is_waiver)
    if not len(rows):
        return
    keys = in_order(rows.policy_key)
    on_rider = np.isin(rows.policy_key, riders_among(cedant.connection, keys).key)
    remedy = "Name the waiver, or leave coverage_id empty."
    flag(rows, on_rider, "waiver", "type", "type", "applies only to a waiver, and this rider is not one", remedy)
    riders = riders_of(cedant.connection, cedant.key, keys)
    plans = standing(cedant.connection, "policy_version", in_order(riders.key), ["plan"])
    waivers = plans["policy_key"][benefits_of(cedant, plans["plan"]) == "waiver"]
    has_waiver = np.isin(rows.policy_key, riders.base_key[np.isin(riders.key, waivers)])
    # A rider with no version may be a waiver that this load has already refused.
    refused = riders.base_key[~np.isin(riders.key, plans["policy_key"]) & bool(cedant.load.problems)]
    flag(
        rows,
        ~on_rider & ~has_waiver & ~np.isin(rows.policy_key, refused),
        "waiver",
        "type",
        "type",
        "applies only to a policy with a waiver, and this one has none",
        'Load the waiver first, as a rider whose plan has kind = "waiver".',
    )
