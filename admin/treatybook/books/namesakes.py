"""Lives that may be one person under two ids. They are listed for someone to look at, and never merged."""

from itertools import groupby

import numpy as np
from sqlalchemy import Connection, text

from treatybook.columns import Array, Columns, texts
from treatybook.quarters import as_date
from treatybook.store.database import hash_joins

_NAMED = 3
# Pairs are found among all versions, which needs no look-up for each row; only those few are then narrowed.
_QUERY = """
    WITH shared AS MATERIALIZED (
        SELECT birth_day, lower(name {plain}) AS name FROM policy_version
        WHERE company_key + 0 = :company AND name <> '' AND birth_day {born}
        GROUP BY 1, 2 HAVING min(life_key) < max(life_key)
    )
    SELECT v.birth_day, lower(v.name {plain}) AS folded, v.name, v.policy_key, life.life_id, life.implied
    FROM policy_version v CROSS JOIN life
    WHERE v.birth_day IN (SELECT birth_day FROM shared)
        AND (v.birth_day, lower(v.name {plain})) IN (SELECT birth_day, name FROM shared)
        AND life.key = v.life_key AND v.company_key + 0 = :company AND v.void = 0 AND v.source_key <= :mark
        AND NOT EXISTS (
            SELECT 1 FROM policy_version later
            WHERE later.policy_key = v.policy_key AND later.version > v.version AND later.source_key <= :mark
        )
    ORDER BY 1, 2, v.policy_key
"""


def namesakes(connection: Connection, company_key: int, mark: int, born: Array | None = None) -> Columns:
    """`policy_key` and `message`, for each policy whose life has another life's name and birth date.

    `born` narrows the search to some birth dates.
    """
    days = "IS NOT NULL" if born is None else f"IN ({','.join(str(int(day)) for day in born)})"
    found = []
    # PostgreSQL would otherwise fold letters by its locale, and so list other lives than SQLite does.
    query = _QUERY.format(born=days, plain='COLLATE "C"' if connection.dialect.name == "postgresql" else "")
    with hash_joins(connection):
        rows = connection.execute(text(query), {"company": company_key, "mark": mark}).all()
    for (birth_day, _), group in groupby(rows, lambda row: (row.birth_day, row.folded)):
        policies = [(row, f"{'the life of policy' if row.implied else 'life'} {row.life_id}") for row in group]
        lives = sorted({life for _, life in policies})
        for row, life in policies if len(lives) > 1 else ():
            others = ", ".join([other for other in lives[: _NAMED + 1] if other != life][:_NAMED])
            more = f" and {len(lives) - 1 - _NAMED:,} more" if len(lives) - 1 > _NAMED else ""
            message = (
                f"{row.name}, born {as_date(birth_day)}, is {life} and also {others}{more}. "
                "If they are one person, give the policies one life_id, so that the retention is counted once."
            )
            found.append((row.policy_key, message))
    found.sort()
    return Columns(policy_key=np.array([key for key, _ in found], np.int64), message=texts(one for _, one in found))
