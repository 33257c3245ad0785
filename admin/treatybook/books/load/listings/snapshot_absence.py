"""The policies that a listing lacks, and whether they can be taken to have lapsed."""

from decimal import Decimal

import numpy as np

from treatybook.books.load.listings.listed import Changes
from treatybook.books.load.listings.news import first_reports
from treatybook.books.load.listings.snapshot_book import Book, Sightings
from treatybook.books.load.work import Row
from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, is_among, locate, marked
from treatybook.core.problems import Problem
from treatybook.core.text import bare, counted, coverage_name

USUAL_MOST_ENDED_PCT = Decimal(10)
# So few say nothing of a small book's listing, unless they are most of it.
_FEW = 5


def absent_from(book: Book, most_ended_pct: Decimal | None) -> Changes:
    """Lapses for the policies that we have in force and the listing lacks. Their row is stored as 0."""
    ours, listed = book.ours, Sightings.stacked(book.listed).sorted_by("at")
    twice = np.flatnonzero(listed.at[1:] == listed.at[:-1])
    first = listed.take(twice)
    again = listed.take(twice + 1).plus(
        policy_id=ours.policy_id[first.at],
        coverage_id=ours.coverage_id[first.at],
        key=first.source_key,
        row=first.source_row,
    )
    book.load.flag(
        again,
        np.ones(len(again), bool),
        "duplicate",
        "policy_id",
        _name,
        lambda row: f"is also listed in {book.load.place(row['key'], row['row'])}",
        lambda row: (
            "Keep one of the two rows."
            + " If it is a rider, give it a coverage_id." * (not row["coverage_id"])
            + " If the file repeats a policy for each reinsurer, set repeated_for under [layout]."
        ),
    )
    in_force = (ours.issue_day <= book.day) & (book.day < ours.end_day)
    absent = in_force & ~np.isin(ours.policy_key, np.concatenate(book.converted))
    absent[listed.at] = False
    if (ours.base_key != BLANK).any():
        absent = _absent_with_riders(book, listed, absent)
    # The listing could not have had a policy that was reported after its date.
    reports = first_reports(book.cedant, ours.policy_key[absent])
    absent &= ~np.isin(ours.policy_key, reports.policy_key[reports.reported_day > book.day])
    rows = Changes.of(
        ours,
        type="lapse",
        effective_day=book.day,
        was_cents=ours.face_cents,
        amount_cents=BLANK,
        source_key=book.source_key,
        source_row=0,
        listing_day=book.day,
    )
    book.warn(
        rows,
        absent & ours.lapsed_today,
        "absent",
        "is not listed, but a reinstatement or a claim keeps it in force",
    )
    rows = rows.take(absent & ~ours.lapsed_today)
    # Riders that a listing cannot name say nothing of whether it is whole.
    _check_share(
        book, len(rows), int((in_force & (book.names_riders | (ours.base_key == BLANK))).sum()), most_ended_pct
    )
    return rows


def _absent_with_riders(book: Book, listed: Sightings, absent: Array) -> Array:
    """A rider needs a lapse of its own only where its policy goes on without it."""
    ours, is_rider = book.ours, book.ours.base_key != BLANK
    base, live = locate(ours.base_key, ours.policy_key), marked(len(ours), listed.at[listed.is_live])
    if not book.names_riders:
        if count := int((absent & is_rider & live[base]).sum()):
            message = f"has no column coverage_id, and so leaves {counted(count, 'rider')} in force unchecked"
            book.load.report.warnings.append(
                Problem(message, "", book.load.label(book.source_key), kind="listing riders")
            )
        return np.where(is_rider, False, absent)
    riders = listed.plus(policy_id=ours.policy_id[listed.at], coverage_id=ours.coverage_id[listed.at])
    stranded = (is_rider & ~live[base] & (ours.end_day > book.day))[listed.at] & listed.is_live
    unlisted = absent[base][listed.at]
    message, remedy = "is listed as in force, but its base is not listed", "List the base too, or neither."
    book.load.flag(riders, stranded & unlisted, "snapshot", "policy_id", _name, message, remedy)
    book.warn(riders, stranded & ~unlisted, "rider", "is listed as in force, but ends when its base does")
    # Reinstating a policy would bring back the riders that lapsed with it.
    revived = ~live & (ours.end_cause == Cause.lapse) & (ours.end_day <= book.day) & ~ours.own_lapse
    return np.where(is_rider, (absent | revived) & live[base], absent)


def _check_share(book: Book, ended: int, in_force: int, most_pct: Decimal | None) -> None:
    few = most_pct is None and ended <= _FEW and ended * 2 <= in_force
    most_pct = USUAL_MOST_ENDED_PCT if most_pct is None else most_pct
    if ended * 100 > most_pct * in_force and not few:
        noun = "coverages" if book.names_riders else "policies"
        message = (
            f"lacks {ended:,} of {book.cedant.company.code}'s {in_force:,} {noun} in force "
            f"({ended / in_force:.1%}), and so would end more than {most_pct}% of them"
        )
        remedy = f"Check that it is whole. If they have really ended, give --max-ended {-(-ended * 100 // in_force)}."
        book.load.problems.append(Problem(message, remedy, book.load.label(book.source_key), kind="snapshot"))


def check_numbers(book: Book, derived: Changes) -> None:
    """A policy whose number was mangled would be ended, and then ceded a second time."""
    ended = derived.take(derived.source_row == 0)
    gone = {_bare(row): _name(row) for row in ended.rows()}
    # Under a number that is unchanged, it is the rider's id that was mangled. Every load checks that.
    new = derived.take((derived.type == "new_business") & bool(gone))
    new = new.take(~is_among(new.policy_id, set(ended.policy_id.tolist())))
    book.load.flag(
        new,
        np.array([_bare(row) in gone for row in new.only("policy_id", "coverage_id").rows()], bool),
        "policy number",
        "policy_id",
        _name,
        lambda row: f"is new, and looks like {gone[_bare(row)]}, which the listing lacks",
        "Export it again with the numbers as text, or load a renumber transaction first.",
    )


def _name(row: Row) -> str:
    return coverage_name(row["policy_id"], row["coverage_id"])


def _bare(row: Row) -> tuple[str, str, bool]:
    return bare(row["policy_id"]), bare(row["coverage_id"]), row["coverage_id"] == ""
