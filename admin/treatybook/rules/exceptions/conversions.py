"""Exceptions in conversions."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Columns, match, picked
from treatybook.core.periods import as_date
from treatybook.core.text import money
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, listed
from treatybook.rules.history.conversion import faces_kept, not_taken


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
    yield listed(
        heirs.take(~is_taken & (converted == 0) & (heirs["kept"] > 0) & (heirs["kept"] < heirs["had"])),
        "conversion_not_taken",
        lambda row: (
            f"The conversion was not taken, but the face change of {as_date(row['day'])} still lowers policy "
            f"{policies.named(row['parent'])} to {money(row['kept'])}. If its face went back, void the face change."
        ),
    )
