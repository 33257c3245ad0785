"""Manual adjustments that name a policy."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from sqlalchemy import Connection

from treatybook.core.columns import BLANK, Array, match, picked
from treatybook.rules.accounts.records import Adjustments
from treatybook.rules.ceding.portfolio import portfolio
from treatybook.rules.closed import TreatyLines
from treatybook.rules.exceptions.adjustments import of_reversed_policy, standing_on_policies
from treatybook.rules.exceptions.findings import Exceptions
from treatybook.rules.history.records import KnownAt
from treatybook.store.records import batches_around, read_records
from treatybook.store.settlement import adjusted_policies, end_of_load
from treatybook.store.terms import read_programme
from treatybook.terms.clauses.settlement import ADJUSTMENT
from treatybook.terms.programme import Programme


def policies_of(connection: Connection, company_key: int, known_at: KnownAt, lines: TreatyLines) -> Array:
    """For each line on an account, the key of the policy that its adjustment names; BLANK for any other."""
    are_adjustments = lines.item == ADJUSTMENT.name
    if not are_adjustments.any():
        return np.full(len(lines), BLANK)
    named = adjusted_policies(connection, company_key, known_at)
    found = match(lines, named.plus(reference=named.adjustment_id), "reference")
    return np.where(are_adjustments, picked(named.policy_key, found, BLANK), BLANK)


def on_reversed_policies(
    connection: Connection, company_key: int, programme: Programme, known_at: KnownAt, adjustments: Adjustments
) -> Iterator[Exceptions]:
    adjustments = adjustments.take(~np.isin(adjustments.share_key, programme.void_keys))
    standing, terms_at = standing_on_policies(adjustments), cache(partial(read_programme, connection, company_key))
    loaded_with = cache(partial(end_of_load, connection))
    for batch in batches_around(connection, company_key, standing.policy_key) if len(standing) else ():
        records = read_records(connection, batch.keys, known_at.last_source)
        now = portfolio(programme, records.seen_from(known_at))
        for row in standing.take(np.isin(standing.policy_key, batch.keys)).rows():
            life = batch.keys[batch.groups == batch.groups[np.searchsorted(batch.keys, row["policy_key"])]]
            loaded = loaded_with(row["source_key"])
            yield Exceptions.of(of_reversed_policy(row, now, records.of_policies(life), loaded, terms_at))
