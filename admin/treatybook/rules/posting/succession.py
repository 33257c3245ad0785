"""Certificates under a succession. Each is its holder's up to the day, and the successor's from then."""

from typing import TYPE_CHECKING

import numpy as np

from treatybook.core.codes import Cause
from treatybook.terms.programme import Programme

if TYPE_CHECKING:
    from treatybook.rules.posting.register import Changes


def as_held(programme: Programme, changes: "Changes", until: int) -> "Changes":
    """From changes that are all under the latest successor, those of the reinsurer that had the share on each day."""
    for day, predecessor, successor in reversed(programme.handovers):
        is_earlier = (changes.share_key == successor) & (changes.effective_day < day)
        passed = changes.take(is_earlier & (day <= until)).totals(["policy_key"], ("change_cents", "count_change"))
        passed = passed.take(passed.count_change != 0).replace(effective_day=day, cause=int(Cause.amendment))
        given_up = passed.replace(share_key=predecessor, change_cents=-passed.change_cents, count_change=-1)
        held = changes.replace(share_key=np.where(is_earlier, predecessor, changes.share_key))
        changes = changes.stacked([held, given_up, passed])
    return changes
