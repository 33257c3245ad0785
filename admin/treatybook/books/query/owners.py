"""Whose a treaty is, and which policy a number in someone's file means."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from treatybook.core.columns import BLANK, Array, picked
from treatybook.store.bulk import fetch
from treatybook.store.record_lookups import renumberings
from treatybook.store.schema import table
from treatybook.store.terms import company_keys, share_keys


def owners_of(connection: Connection, treaty: str) -> list[str]:
    """The companies that have a treaty of this code."""
    companies = company_keys(connection).items()
    return [code for code, key in companies if any(share.treaty == treaty for share in share_keys(connection, key))]


class PolicyNumbers:
    """Every number that a company's policies have or had."""

    def __init__(self, connection: Connection, company_key: int) -> None:
        policy = table("policy").c
        first = fetch(
            connection, "policy", ("policy_id", "key"), policy.company_key == company_key, policy.coverage_id == ""
        )
        later = renumberings(connection, company_key)
        self.keys = np.concatenate([first["key"], later.policy_key])
        self.numbers = pd.Index(np.concatenate([first["policy_id"], later.value]), dtype=object)

    def keys_of(self, numbers: Array) -> Array:
        """BLANK for a number that is not known."""
        rows = self.numbers.get_indexer(pd.Index(numbers, dtype=object))
        # Our own CSV files put an apostrophe before a number that starts like a formula.
        guarded = [at for at in np.flatnonzero(rows == BLANK).tolist() if numbers[at].startswith("'")]
        rows[guarded] = self.numbers.get_indexer(pd.Index([numbers[at][1:] for at in guarded], dtype=object))
        return picked(self.keys, rows, BLANK)
