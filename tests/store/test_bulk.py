"""Long columns are split in quicker ways than short ones, and must come back the same."""

import numpy as np
import pytest
from sqlalchemy import create_engine

from treatybook.core.columns import Columns, texts
from treatybook.store.bulk import fetch_keyed, insert
from treatybook.store.schema import table

ROWS = 3000


@pytest.mark.parametrize(
    "keys", [range(1, ROWS + 1), range(200, 2900), [*range(1, 2500), 2700, 2999], [5, 5, 7], [9], []]
)
@pytest.mark.parametrize("companies", [[-12], [7] * (ROWS - 1) + [8], [11, 1, 111]])
def test_long_columns_come_back_as_they_were_written(keys, companies):
    written = Columns(
        key=np.arange(1, ROWS + 1),
        company_key=np.resize(companies, ROWS),
        policy_id=texts(f"P{number}" for number in range(ROWS)),
        coverage_id=np.resize(texts(["", "Zoë, 2", "01", "1", ""]), ROWS),
        base_key=-1,
    )
    with create_engine("sqlite://").connect() as connection:
        table("policy").create(connection)
        insert(connection, "policy", written)
        read = fetch_keyed(connection, "policy", None, np.array(keys, np.int64), by="key")
    wanted = set(keys)
    assert list(read.sorted_by("key").rows()) == [row for row in written.rows() if row["key"] in wanted]
