"""Which deaths may be contested, and what each reinsurer has said of a claim."""

import numpy as np

from treatybook.core.columns import BLANK, Array, lowest
from treatybook.core.dates import add_months
from treatybook.core.periods import DAWN, NEVER
from treatybook.rules.history.policies import Insured
from treatybook.terms.programme import Programme

BETWEEN_CODES = ";"


def is_contestable(insured: Insured, rows: Array, death_days: Array) -> Array:
    """For some policy rows. A conversion does not start the years again, and a rider is reinstated with its base."""
    policies, lapses, revivals = insured.policies, insured.of_type("lapse"), insured.of_type("reinstatement")
    lapsed = lowest(len(policies), lapses.row, lapses.effective_day, NEVER)
    lapsed = np.minimum(lapsed, lapsed[policies.base])
    reinstated: dict[int, list[int]] = {}
    for one in revivals.take(lapsed[revivals.row] <= revivals.effective_day).only("row", "effective_day").rows():
        reinstated.setdefault(one["row"], []).append(one["effective_day"])

    def last_reinstated(row: int, until: int) -> int:
        days = [day for one in (row, policies.base[row]) for day in reinstated.get(one, ()) if day <= until]
        parent = policies.parent[row]
        return max([DAWN if parent == BLANK else last_reinstated(parent, policies.issue_day[row]), *days])

    latest = np.array(list(map(last_reinstated, rows.tolist(), death_days.tolist())), np.int64)
    began = np.maximum(insured.underwritten.issue_day[rows], latest)
    within: Array = (began <= death_days) & (
        death_days < add_months(began, 12 * insured.company.header.contestable_years)
    )
    return within


def named_in(insured: Insured, column: str) -> set[tuple[int, str]]:
    """Each policy row with a reinsurer that any row of its claim names in a column."""
    rows = insured.claim_rows.take(insured.claim_rows[column] != "").only("row", column)
    return {(one["row"], code) for one in rows.rows() for code in one[column].split(BETWEEN_CODES)}


def is_named(programme: Programme, named: set[tuple[int, str]], rows: Array, share_keys: Array) -> Array:
    """For some cessions."""
    found = np.isin(rows, [row for row, _ in named])
    found[found] = [
        (row, programme.shares[key].reinsurer) in named
        for row, key in zip(rows[found].tolist(), share_keys[found].tolist(), strict=True)
    ]
    return found
