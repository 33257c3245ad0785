"""Exceptions in conversions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Columns, match, picked
from treatybook.core.periods import DAWN, NEVER, as_date
from treatybook.core.text import money
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, listed
from treatybook.rules.history.conversion import faces_kept, not_taken
from treatybook.rules.history.timeline import Timeline

NEAR_DAYS = 7  # A face change this close to a conversion was probably meant for its day.


def of_conversions(portfolio: Portfolio) -> Iterator[Findings]:
    insured, policies = portfolio.insured, portfolio.policies
    if not len(rows := np.flatnonzero(policies.parent != BLANK)):
        return
    parents, days, is_taken = policies.parent[rows], policies.issue_day[rows], ~not_taken(insured)[rows]
    ended = policies.end_day[parents]
    is_spent = (ended < days) & (policies.end_cause[parents] == Cause.conversion)
    heirs = Columns(
        policy_key=policies.policy_key[rows],
        parent=parents,
        day=days,
        face=policies.face_cents[rows],
        kept=np.maximum(faces_kept(insured, rows), 0) * (ended >= days),
        had=insured.face_on(parents, np.minimum(days - 1, ended)) * ~is_spent,
    )
    days_own = heirs.take(is_taken).totals(("parent", "day"), ["face"])
    converted = picked(days_own["face"], match(heirs, days_own, "parent", "day"), 0)
    yield listed(
        heirs.plus(converted=converted).take(is_taken & (converted + heirs["kept"] > heirs["had"])),
        "conversion_above_face",
        lambda row: (
            f"On {as_date(row['day'])}, {money(row['converted'])} is converted from policy "
            f"{policies.named(row['parent'])}{f' and {money(kept)} stays on it' if (kept := row['kept']) else ''}, "
            f"though it had {money(row['had'])} left. The rest is priced as if it had been underwritten with that "
            "policy. If it is new cover, load it as a policy or a rider of its own."
        ),
    )
    ends_it = is_taken & (ended == days) & (policies.end_cause[parents] == Cause.conversion)
    yield _rest_ended(portfolio, heirs.plus(converted=converted).take(ends_it).last_of("parent"))
    still_lowers = (heirs["kept"] < heirs["had"]) & (heirs["kept"] == insured.face_on(parents, NEVER))
    yield listed(
        heirs.take(~is_taken & (converted == 0) & (heirs["kept"] > 0) & still_lowers),
        "conversion_not_taken",
        lambda row: (
            f"The conversion was not taken, but the face change of {as_date(row['day'])} still lowers policy "
            f"{policies.named(row['parent'])} to {money(row['kept'])}. If its face went back, void the face change."
        ),
    )


def _rest_ended(portfolio: Portfolio, heirs: Columns) -> Findings:
    """Of the conversions that end their originals, those that take only a part of the face."""
    insured, parents, days = portfolio.insured, heirs["parent"], heirs["day"]
    changes = insured.of_type("face_change")
    changed = Timeline(changes.row, changes.effective_day, changes.effective_day)
    near = changed.on(parents, days + NEAR_DAYS, np.full(len(heirs), DAWN))
    near = np.where(near >= days - NEAR_DAYS, near, days)
    # Half of a policy, with the face change a day early, looks like the whole of it.
    is_half = (near < days) & (heirs["converted"] == heirs["had"])
    is_half &= insured.face_on(parents, near - 1) == 2 * heirs["had"]

    def message(row: dict[str, Any]) -> str:
        day, name = as_date(row["day"]), portfolio.policies.named(row["parent"])
        remedy = (
            f"If the rest stays in force, give it a face_change to that amount, dated {day}."
            if row["near"] == row["day"]
            else f"Its face change of {as_date(row['near'])} was probably meant to keep the rest in force. If so, "
            f"void that and date it {day}."
        )
        return (
            f"On {day}, {money(row['converted'])} is converted from policy {name}, and all its "
            f"{money(row['had'])} ends. {remedy}"
        )

    told = heirs.plus(near=near).take((heirs["converted"] < heirs["had"]) | is_half)
    return listed(told, "conversion_below_face", message)
