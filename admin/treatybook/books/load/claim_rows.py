"""The reinsurers that a claim's rows name, and which stored row each is about.

A day may have two rows: a pending one, and one other.
"""

from collections import defaultdict

import numpy as np

from treatybook.books.load.work import Cedant, Row
from treatybook.core.columns import BLANK, Array, Columns, texts
from treatybook.core.periods import as_date
from treatybook.core.problems import suggestion
from treatybook.intake.records.rows import ClaimRows
from treatybook.rules.history.contests import BETWEEN_CODES
from treatybook.terms.succession import parties_to

_Day = tuple[str, str, int]


def reinsurers_named(cedant: Cedant, rows: ClaimRows, column: str) -> Array:
    """The codes in order, so that a list is the same however it is written. Those that are unknown are flagged."""
    known = {code for one in cedant.treaties.values() if one.is_proportional for code in parties_to(one)}

    def codes_in(cell: str) -> list[str]:
        parts = (part.strip() for part in cell.split(BETWEEN_CODES))
        return sorted({one.strip() for part in parts for one in ([part] if part in known else part.split(","))} - {""})

    codes = [codes_in(cell) for cell in rows[column].tolist()]
    unknown = texts(next((code for code in some if code not in known), "") for some in codes)
    cedant.load.flag(
        rows.plus(unknown=unknown),
        (rows.void == 0) & (unknown != ""),
        "reinsurer",
        column,
        "unknown",
        f"is not a reinsurer in a proportional treaty of {cedant.company.code}",
        lambda row: f"{suggestion(row['unknown'], sorted(known))} Put a semicolon between two codes.".strip(),
    )
    return texts(map(BETWEEN_CODES.join, codes))


def _day(row: Row) -> _Day:
    return row["claim_id"], row["coverage_id"], row["status_day"]


def _is_pending(row: Row) -> bool:
    return bool(row["status"] == "pending")


def with_steps(cedant: Cedant, rows: Columns, versions: Columns, stored: Columns) -> Columns:
    """`stored` has the version of each row to compare with, from among all the `versions`."""
    held: dict[_Day, dict[int, Row]] = defaultdict(dict)
    for row in stored.rows():
        held[_day(row)][row["step"]] = row
    listed = list(rows.only("claim_id", "coverage_id", "status_day", "status", "void").rows())
    given = {(_day(row), _is_pending(row)) for row in listed if row["status"]}
    once_decided = {_day(row) for row in versions.take(versions["status"] != "pending").rows()}

    def step_of(row: Row) -> int:
        day, pending = _day(row), _is_pending(row)
        steps, has_other = held[day], (day, not pending) in given
        if not row["status"]:
            return min(steps, key=lambda step: (steps[step]["void"], step), default=0)
        for step, before in steps.items():
            if _is_pending(before) == pending:
                return step
        if not steps:
            return int(has_other and not pending)
        # A decision follows a pending row. Sent by itself, a row that goes the other way is a change of mind.
        step, before = next(iter(steps.items()))
        is_it = before["void"] if row["void"] else pending or day in once_decided
        return step if is_it and not has_other else 1 - step

    steps = np.array([step_of(row) for row in listed], np.int64)
    unsaid = [not row["status"] and sum(not one["void"] for one in held[_day(row)].values()) > 1 for row in listed]
    cedant.load.flag(
        rows,
        np.array(unsaid, bool),
        "void",
        "status",
        None,
        lambda row: f"is empty, and claim {row['claim_id']} has two rows of {as_date(row['status_day'])}",
        "Give the status of the one to withdraw.",
    )
    befores = [held[_day(row)].get(step) for row, step in zip(listed, steps.tolist(), strict=True)]
    return _with_old_zeros(rows.plus(step=steps), befores)


def _with_old_zeros(rows: Columns, befores: list[Row | None]) -> Columns:
    """Where an empty cell was stored as 0, it still means 0 when its row is sent again."""
    old = [before if before and before["empty_as_zero"] else {} for before in befores]
    for name in ("interest_cents", "expenses_cents"):
        was_zero = np.array([before.get(name) == 0 for before in old], bool)
        rows = rows.plus(**{name: np.where(was_zero & (rows[name] == BLANK), 0, rows[name])})
    return rows.plus(empty_as_zero=np.array([bool(before) for before in old], np.int64))
