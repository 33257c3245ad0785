"""Worksheets in the data files."""

import json
from decimal import Decimal

import pyarrow.parquet
import pytest

from tests.support import new_books, read_csv, run, write_files

COMPANY = '[company]\ncode = "OAK"\ncurrency = "USD"\naccounts_from = "2024-01"\n'
TREATY = """
[treaty]
code = "BULK"
company = "OAK"
basis = "account"

[[reinsurers]]
code = "RE"

[[worksheets]]
name = "Fee"
period = "quarter"
lines = [
    { name = "fee", label = "=Fee, less 100", formula = "days - 100", paid_by = "company" },
    { name = "third", formula = "-2 / 3", unit = "number" },
    { name = "rate", formula = "5.5%", unit = "percent" },
    { name = "large", formula = "10 ^ 24", unit = "number" },
    { name = "late", formula = "91 / (months - 1)" },
]
"""


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    db = new_books(folder / "books.db")
    run("load", write_files(folder / "book", {"companies/OAK.toml": COMPANY, "treaties/BULK.toml": TREATY}), "--db", db)
    run("close", "2024-04", "--db", db)
    return db


def test_every_period_is_listed_with_plain_values(db, tmp_path):
    run("export", "2024-04", "--out", tmp_path, *("--format=csv", "--format=json", "--format=parquet"), "--db", db)
    huge = "1" + "0" * 24
    assert (tmp_path / "worksheets.csv").read_text().splitlines() == [
        "quarter,company,treaty,worksheet,period_end,line,label,value,status,month",
        '2024Q2,OAK,BULK,Fee,2024-03-31,fee,"\'=Fee, less 100",-9.00,final,2024-04',
        "2024Q2,OAK,BULK,Fee,2024-03-31,third,Third,-0.666666666667,final,2024-04",
        "2024Q2,OAK,BULK,Fee,2024-03-31,rate,Rate,0.055,final,2024-04",
        f"2024Q2,OAK,BULK,Fee,2024-03-31,large,Large,{huge},final,2024-04",
        "2024Q2,OAK,BULK,Fee,2024-03-31,late,Late,45.50,final,2024-04",
        '2024Q2,OAK,BULK,Fee,2024-06-30,fee,"\'=Fee, less 100",-70.00,provisional,2024-04',
        "2024Q2,OAK,BULK,Fee,2024-06-30,third,Third,-0.666666666667,provisional,2024-04",
        "2024Q2,OAK,BULK,Fee,2024-06-30,rate,Rate,0.055,provisional,2024-04",
        f"2024Q2,OAK,BULK,Fee,2024-06-30,large,Large,{huge},provisional,2024-04",
        "2024Q2,OAK,BULK,Fee,2024-06-30,late,Late,,provisional,2024-04",
    ]
    values = [row["value"] or None for row in read_csv(tmp_path / "worksheets.csv")]
    assert [row["value"] for row in json.loads((tmp_path / "worksheets.json").read_text())] == values
    typed = pyarrow.parquet.read_table(tmp_path / "worksheets.parquet")["value"].to_pylist()
    assert typed == [value and Decimal(value) for value in values]


@pytest.mark.parametrize(
    ("period", "expected"),
    [("2024-02", ("-40.00", "provisional", "2024-02")), ("2024Q1", ("-9.00", "final", "2024-03"))],
)
def test_a_period_is_as_its_last_close_had_it(db, tmp_path, period, expected):
    run("export", period, "--out", tmp_path, "--format", "csv", "--db", db)
    (fee,) = (row for row in read_csv(tmp_path / "worksheets.csv") if row["line"] == "fee")
    assert (fee["value"], fee["status"], fee["month"]) == expected
