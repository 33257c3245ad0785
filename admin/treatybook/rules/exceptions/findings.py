"""An exception, and what its message may say."""

from collections.abc import Callable
from typing import Any

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.column_sets import Flags, Integers, Stored, Texts
from treatybook.core.columns import BLANK, Columns, texts
from treatybook.core.periods import as_date
from treatybook.core.text import words
from treatybook.rules.ceding.portfolio import Portfolio

# These can stand for years on many policies, so the books store each once, until it ends.
CARRIED = ABOVE_RETENTION, OVER_JUMBO_LIMIT = "above_retention", "over_jumbo_limit"
# The ledger reads these, as the notes on a cession's corrections.
RULE_CORRECTED = "rule_corrected"


class Exceptions(Stored):
    stored_in = "exception"
    policy_key: Integers  # BLANK for one that concerns no single policy
    share_key: Integers  # BLANK unless it concerns one reinsurer
    code: Texts
    message: Texts


class Findings(Exceptions):
    standing: Flags  # it lasts until someone acts; the rest are worth listing only when they are news


def listed(rows: Columns, code: str, message: Callable[[dict[str, Any]], str], standing: bool = False) -> Findings:
    """Rows have `policy_key`, and `share_key` if the exception concerns one reinsurer."""
    messages = texts(map(message, rows.rows()))
    return Findings.of(
        rows, Columns(share_key=np.full(len(rows), BLANK)), code=code, message=messages, standing=standing
    )


def with_policy(portfolio: Portfolio, rows: Columns) -> Columns:
    """With what a message may say of each row's policy."""
    return rows.plus(**portfolio.policies.only("policy_key", "end_day", "end_cause").take(rows["row"]).arrays())


def how_it_ended(row: dict[str, Any]) -> str:
    return f"cover ended on {as_date(row['end_day'])} ({words(Cause(row['end_cause']).name)})"
