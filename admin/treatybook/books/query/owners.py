"""Whose a treaty is, and which policy a number in someone's file means."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from treatybook.core.columns import BLANK, Array, is_among, picked
from treatybook.store.bulk import fetch
from treatybook.store.record_lookups import renumberings
from treatybook.store.schema import table
from treatybook.store.terms import company_keys, last_source_key, read_treaties, share_keys


def owners_of(connection: Connection, treaty: str) -> list[str]:
    """The companies that have a treaty of this code."""
    companies = company_keys(connection).items()
    ever = [(code, key) for code, key in companies if any(one.treaty == treaty for one in share_keys(connection, key))]
    last = last_source_key(connection)
    now = [code for code, key in ever if any(one.code == treaty for one in read_treaties(connection, key, last))]
    return now or [code for code, _ in ever]


class PolicyNumbers:
    """Every number that a company's policies have or had."""

    def __init__(self, connection: Connection, company_key: int) -> None:
        policy = table("policy").c
        first = fetch(
            connection, "policy", ("policy_id", "key"), policy.company_key == company_key, policy.coverage_id == ""
        )
        later = renumberings(connection, company_key)
        if len(later):
            # The number of a policy whose load was undone may have been given to another.
            first = first.take(~is_among(first["policy_id"], set(later.value.tolist())))
        self.keys = np.concatenate([first["key"], later.policy_key])
        self.numbers = pd.Index(np.concatenate([first["policy_id"], later.value]), dtype=object)

    def keys_of(self, numbers: Array) -> Array:
        """BLANK for a number that is not known."""
        rows = self.numbers.get_indexer(pd.Index(numbers, dtype=object))
        # Our own CSV files put an apostrophe before a number that starts like a formula.
        guarded = [at for at in np.flatnonzero(rows == BLANK).tolist() if numbers[at].startswith("'")]
        rows[guarded] = self.numbers.get_indexer(pd.Index([numbers[at][1:] for at in guarded], dtype=object))
        return picked(self.keys, rows, BLANK)
