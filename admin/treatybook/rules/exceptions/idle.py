"""Records that change nothing."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import lowest, texts
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import words
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, how_it_ended, listed, with_policy
from treatybook.rules.history import disability


def of_idle_records(portfolio: Portfolio) -> Iterator[Findings]:
    insured, policies, records = portfolio.insured, portfolio.policies, portfolio.insured.transactions
    kind, day, lapses = records.type, records.effective_day, insured.of_type("lapse")
    lapsed = lowest(len(policies), lapses.row, lapses.effective_day, NEVER)
    never_lapsed = (kind == "reinstatement") & (
        np.minimum(lapsed[records.row], lapsed[policies.base[records.row]]) > day
    )
    no_account = (kind == "account_value") & ~insured.by_plan(
        [plan.kind == "universal_life" for plan in insured.plans]
    )[records.row]
    too_late = day > policies.end_day[records.row]
    too_late[too_late] = [one not in ("not_taken", "renumber", *disability.TYPES) for one in kind[too_late]]
    # A reinstatement dated after a death still undoes the lapse before that death.
    too_late &= (kind != "reinstatement") | ~np.isin(policies.end_cause[records.row], (Cause.death, Cause.base_ended))
    reasons: list[tuple[Any, Callable[[dict[str, Any]], str]]] = [
        (never_lapsed, lambda _: "there is no lapse on or before it"),
        (no_account, lambda _: "the plan is not universal life"),
        (too_late & ~never_lapsed & ~no_account, how_it_ended),
    ]
    for idle, why in reasons:
        rows = with_policy(portfolio, records.take(idle))
        yield listed(rows.plus(why=texts(map(why, rows.rows()))), "no_effect", _changes_nothing)
    yield listed(portfolio.waived.idle, "no_effect", _changes_nothing)


def _changes_nothing(row: dict[str, Any]) -> str:
    return f"The {words(row['type'])} of {as_date(row['effective_day'])} changes nothing: {row['why']}."
