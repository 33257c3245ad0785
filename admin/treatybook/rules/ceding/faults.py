"""The policies that could not be shared out, because a formula failed for them or for an earlier one on the life."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.column_sets import ColumnSet, Days, Integers, Texts
from treatybook.core.columns import BLANK, Array, locate, lowest, matching, picked, texts
from treatybook.core.periods import NEVER
from treatybook.formulas.own import Failure
from treatybook.rules.ceding.allocation import Allocation
from treatybook.rules.ceding.takes import Take


class Faults(ColumnSet):
    row: Integers
    column: Integers  # the treaty's place in order of priority
    day: Days  # from which the policy's split is not known
    why: Texts


def faults(allocation: Allocation, takes: list[Take], rows: Array, days: Array) -> Faults:
    """A row for each treaty that may have a part of such a policy. `takes` are those of a split of `rows` on `days`."""
    own = Faults.stacked(_own(allocation, takes, rows, days))
    if not len(own):
        return own
    own = own.sorted_by("day").totals(("row", "column"), ())
    found = Faults.stacked([own, _waiting(allocation, own)]).totals(("row", "column"), ())
    return Faults.stacked([found, _of_waivers(allocation, found)])


def _of_waivers(allocation: Allocation, found: Faults) -> Faults:
    """A waiver follows its base's cessions, so it waits for them."""
    policies, waivers = allocation.insured.policies, allocation.insured.waivers
    takes = np.array([getattr(treaty, "waiver", None) is not None for treaty in allocation.treaties])
    fault, waiver = matching(found.row, policies.base[waivers])
    found, rows = found.take(fault), waivers[waiver]
    why = "the waiver follows its base coverage, which could not be shared out"
    return found.replace(row=rows, day=np.maximum(found.day, policies.issue_day[rows]), why=why).take(
        takes[found.column]
    )


def _own(allocation: Allocation, takes: list[Take], rows: Array, days: Array) -> Iterator[Faults]:
    issue_day, may_cede = allocation.insured.policies.issue_day, allocation.may_cede
    for column, covers in enumerate(allocation.covers):
        for missing, matters in ((covers.reasons.missing, True), (allocation.insured.retention_missing, may_cede)):
            if missing is not None:
                failed = np.flatnonzero(missing.astype(bool) & np.broadcast_to(matters, may_cede.shape)[:, column])
                yield Faults(row=failed, column=column, day=issue_day[failed], why=missing[failed])
    yield from map(Faults.of, allocation.failed)
    for take in takes:
        if (missing := take.working.missing(take.figure)) is not None:
            found = Faults(row=rows[take.places], column=take.column, day=days[take.places], why=missing)
            lasts = (found.day < allocation.ends.end_day[found.row]) | (found.day == issue_day[found.row])
            yield found.take(missing.astype(bool) & lasts)


def _first_with(values: Array, wanted: Array) -> Array:
    """The first place among the values of each one wanted, or BLANK."""
    found, places = np.unique(values, return_index=True)
    return picked(places, locate(wanted, found), BLANK)


def _waiting(allocation: Allocation, own: Faults) -> Faults:
    """The failed policy's other treaties, and all those of the policies issued on its life while it was in force."""
    policies, group = allocation.insured.policies, allocation.insured.lives.group_of_policy
    cause = _first_with(own.row, np.arange(len(group)))
    longest = np.argsort(-allocation.ends.end_day[own.row], kind="stable")
    on_life = picked(longest, _first_with(group[own.row[longest]], group), BLANK)
    since = lowest(int(group.max()) + 1, group[own.row], own.day, NEVER)[group]
    follows = (since <= policies.issue_day) & (policies.issue_day <= allocation.ends.end_day[own.row[on_life]])
    cause = np.where((cause == BLANK) & follows, on_life, cause)
    rows, columns = np.nonzero(allocation.may_cede & (cause != BLANK)[:, None])
    causes = own.take(cause[rows])

    def why(row: int, failed: int, column: int, reason: str) -> str:
        whose = f"treaty {allocation.treaties[column].code}"
        if failed != row:
            return f"the life's policy {policies.named(failed)} comes first, and could not be shared out"
        words = f"the amount depends on {whose}, where {{}}"
        return reason.within(words) if isinstance(reason, Failure) else words.replace("{}", reason)

    told = texts(map(why, rows.tolist(), causes.row.tolist(), causes.column.tolist(), causes.why))
    return Faults(row=rows, column=columns, day=np.maximum(causes.day, policies.issue_day[rows]), why=told)
