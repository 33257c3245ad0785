"""Which deaths may be contested, and what each reinsurer has said of a claim."""

import numpy as np

from treatybook.core.columns import BLANK, Array, lowest
from treatybook.core.dates import add_months
from treatybook.core.periods import DAWN, NEVER, as_date
from treatybook.rules.history.policies import Insured
from treatybook.terms.clauses.benefits import DECLINED_CONTEST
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


def named_in(insured: Insured, column: str) -> dict[tuple[int, str], int]:
    """Each policy row with a reinsurer that its claim names in a column, and the day of the first row to do so."""
    rows = insured.claim_rows.take(insured.claim_rows[column] != "").only("row", "status_day", column)
    latest_first = reversed(list(rows.sorted_by("status_day").rows()))
    return {(one["row"], code): one["status_day"] for one in latest_first for code in one[column].split(BETWEEN_CODES)}


def naming(programme: Programme, named: dict[tuple[int, str], int], row: int, share_key: int) -> set[tuple[int, str]]:
    """Those that mean a cession. Before it succeeds, a reinsurer speaks only for the shares that it has elsewhere."""
    codes = programme.codes_of(share_key)
    return {(row, code) for code, since in codes.items() if (row, code) in named and named[row, code] >= since}


def spent_until_declined(programme: Programme, insured: Insured, rows: Array, share_keys: Array) -> Array:
    """For cessions whose reinsurers declined a contest: the claim's expenses by then, if the treaty shares those."""
    named, spent, claims = named_in(insured, DECLINED_CONTEST), np.zeros(len(rows), np.int64), insured.claim_rows
    given = claims.take(claims.expenses_cents != BLANK)
    for place, (row, key) in enumerate(zip(rows.tolist(), share_keys.tolist(), strict=True)):
        treaty, died = programme.treaty(programme.shares[key].treaty), int(claims.death_day[claims.row == row].min())
        if treaty and treaty.on(as_date(died)).settlement.declined_expenses == "until_declined":
            own, day = given.take(given.row == row), min(named[one] for one in naming(programme, named, row, key))
            if len(by_then := own.expenses_cents[own.status_day <= day]):
                # A total that has since fallen was too high.
                spent[place] = min(by_then[-1], own.expenses_cents[-1])
    return spent


def is_named(programme: Programme, named: dict[tuple[int, str], int], rows: Array, share_keys: Array) -> Array:
    """For some cessions."""
    found = np.isin(rows, [row for row, _ in named])
    found[found] = [
        bool(naming(programme, named, row, key))
        for row, key in zip(rows[found].tolist(), share_keys[found].tolist(), strict=True)
    ]
    return found
