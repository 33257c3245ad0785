"""The example book against the figures of a separate exact model."""

import pytest

from tests.support import EXPECTED, read_csv, run

QUARTERS = [f"{year}Q{number}" for year in (2024, 2025) for number in (1, 2, 3, 4)]


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def exported(tmp_path_factory, request):
    folder, closed = (
        tmp_path_factory.mktemp("example"),
        request.getfixturevalue(f"on_{request.param}").example("2025Q4"),
    )
    for quarter in QUARTERS:
        run("export", quarter, "--out", folder / quarter, "--format", "csv", "--db", closed)
    return folder


@pytest.mark.parametrize("name", ["ledger", "inforce", "profit_commission"])
def test_every_cent_is_as_expected(exported, name):
    expected = read_csv(EXPECTED / f"{name}.csv")
    rows = [row for quarter in QUARTERS for row in read_csv(exported / quarter / f"{name}.csv")]
    ours = [tuple(row[column] for column in expected[0]) for row in rows if row.get("status") != "provisional"]
    assert sorted(ours) == sorted(tuple(row.values()) for row in expected)


def test_it_verifies(closed):
    assert "16 closed quarters: no differences" in run("verify", "--db", closed).err
