"""What must have happened to the policies that a listing has in force, for it to be true."""

from collections.abc import Iterator

import numpy as np

from treatybook.books.load.listings.listed import Changes, Statuses
from treatybook.books.load.listings.our_policies import OurPolicies
from treatybook.books.load.listings.statuses import has_ended
from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array
from treatybook.intake.records.rows import SnapshotRows
from treatybook.terms.company import Company


def ends_here(listed: SnapshotRows) -> Array:
    return has_ended(Statuses.of(listed))


def changes(listed: SnapshotRows, ours: OurPolicies, day: int) -> Iterator[Changes]:
    """For rows of the listing, each beside our own for its policy."""
    base = Changes.of(listed, type="reinstatement", effective_day=day, was_cents=BLANK, amount_cents=BLANK)
    ended, begun = ends_here(listed), ours.issue_day <= day
    back = ~ended & (ours.end_day <= day) & (ours.end_cause == Cause.lapse) & ~ours.has_died
    live = ~ended & begun & ((ours.end_day > day) | back)
    # A rider that lapsed with its policy comes back with it.
    yield base.take(back & ((ours.base_key == BLANK) | ours.own_lapse))
    faces = base.replace(type="face_change", was_cents=ours.face_cents, amount_cents=listed.face_cents)
    yield faces.take(live & (listed.face_cents != ours.face_cents) & ~ours.decreases & ~ours.is_waiver)
    values = base.replace(type="account_value", was_cents=ours.account_cents, amount_cents=listed.account_cents)
    yield values.take(
        live & ours.has_account & (listed.account_cents != BLANK) & (listed.account_cents != ours.account_cents)
    )


def openings(listed: SnapshotRows, company: Company, day: int) -> Iterator[Changes]:
    """Policies that are new to us, and what goes with them."""
    yield Changes.of(
        listed, type="new_business", effective_day=listed.issue_day, was_cents=BLANK, amount_cents=listed.face_cents
    )
    ended = ends_here(listed)
    universal = np.isin(listed.plan, [code for code, plan in company.plans.items() if plan.kind == "universal_life"])
    values = Changes.of(
        listed, type="account_value", effective_day=day, was_cents=BLANK, amount_cents=listed.account_cents
    )
    yield values.take(~ended & universal & (listed.account_cents != BLANK) & (listed.issue_day <= day))
