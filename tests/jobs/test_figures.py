"""The jobs, where a close needs figures that have not come."""

import pytest

from tests.figure_book import COMPANY, FIRST_QUARTER, HEADER, TERMS, TREATY
from tests.jobs.conftest import Site
from tests.support import new_books, read_csv, write_files

SECOND_SHEET = """
[[worksheets]]
name = "Ratio"
period = "quarter"

[[worksheets.lines]]
name = "ratio"
formula = "statutory_reserve / cash"
"""


@pytest.fixture
def site(tmp_path):
    site = Site(new_books(tmp_path / "books.db"), tmp_path)
    site.load(TERMS | {"treaties/BULK.toml": TREATY + SECOND_SHEET})
    return site


def night(site, day):
    said = site.job("nightly", day).err
    rows = read_csv(site.outbox / "nightly" / day / "exceptions.csv")
    return said, [(row["code"], row["message"]) for row in rows]


def test_the_nightly_job_names_each_missing_figure_once(site):
    write_files(site.inbox, {"figures.csv": FIRST_QUARTER.replace("2024-03-31,10400", "2024-03-30,10400")})
    said, found = night(site, "2024-04-02")
    lead = 'The close of {0} cannot work out the worksheet "Settlement", line due, for {0}: the figure '
    assert found == [
        ("missing_figure", lead.format(period) + told)
        for period, told in [
            ("2024Q1", "statutory_reserve needs a row dated 2024-03-31 (there is one dated 2024-03-30)."),
            ("2024Q2", "cash needs a row dated from 2024-04-01 to 2024-06-30, though it be 0."),
            ("2024Q2", "statutory_reserve needs a row dated 2024-06-30."),
        ]
    ]
    assert "ELM 2024Q1 is not ready to close: 1 missing figure in BULK" in said
    assert "ELM 2024Q2 is not ready to close: 2 missing figures in BULK" in said

    rest = ["statutory_reserve,2024-03-31,10400", "statutory_reserve,2024-06-30,1", "cash,2024-06-30,0"]
    write_files(site.inbox, {"figures.csv": HEADER + "".join(f"ELM,BULK,{row}\n" for row in rest)})
    said, ((code, message),) = night(site, "2024-04-03")
    assert code == "unworkable" and '"Ratio", line ratio, for 2024Q2' in message
    assert "2024Q1 is not ready" not in said and "2024Q2 is not ready to close: 1 other fault" in said


def test_the_quarterly_job_stops_only_the_company_that_lacks_a_figure(site):
    ash = {"companies/ASH.toml": COMPANY, "treaties/ASH.toml": TREATY, "figures.csv": FIRST_QUARTER}
    site.load({name: text.replace("ELM", "ASH") for name, text in ash.items()})
    site.load({"companies/FIR.toml": COMPANY.replace("ELM", "FIR")})
    said = site.job("quarterly", "2024-04-20", status=1).err
    assert "Closing ELM: Treaty BULK" in said and "the figure cash needs a row" in said
    assert "FIR 2024Q1 closed" in said
    nets = [row for row in read_csv(site.outbox / "2024Q1" / "accounts.csv") if row["item"] == "net"]
    assert [(row["company"], row["amount"]) for row in nets] == [("ASH", "350.25")] * 2

    site.configure(quarterly="hold_errors = true")
    assert 'ELM: the worksheet "Settlement" of BULK could not be worked out' in site.job("quarterly", "2024-04-20").err
