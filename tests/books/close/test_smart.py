"""Smart, "Life Reinsurance", Appendix 2: a 20-year endowment of 2,000 on a man of 35, with a retention of 1,000.

The rates and reserves are his printed ones, with the year 6 rate read as .25 and the first pro rata premium as 0.93.
"""

from decimal import Decimal

import pytest

import treatybook
from tests.support import write_files

RATES = "1.9 1.9 2.0 2.1 2.3 2.5 2.7 2.9 3.2 3.5 3.9 4.3 4.8 5.4 6.0 6.7 7.4 8.3 9.2 10.2"
RESERVES = "16 54 92 132 174 217 261 307 354 403 453 506 560 616 674 734 796 861 929 1000"
PRINTED = {
    "PRO_RATA": "0.93 1.80 1.82 1.82 1.90 1.96 2.00 2.01 2.07 2.09 2.13 2.12 2.11 2.07 1.96 1.78 1.51 1.15 0.65",
    "TOP_TRIANGLE": "0.92 1.69 1.63 1.55 1.50 1.42 1.29 1.12 0.93 0.68 0.37",
}


def by_year(values):
    return "duration,rate\n" + "".join(f"{year},{value}\n" for year, value in enumerate(values.split(), 1))


@pytest.fixture(scope="module")
def premiums(tmp_path_factory):
    folder = tmp_path_factory.mktemp("smart")
    # One policy for each policy year, all renewing in the quarter that is closed.
    policies = [f"C,{plan}{year},{plan},{2025 - year}-02-01,2000,M,35\n" for plan in PRINTED for year in range(1, 21)]
    plans = "".join(f'[plans.{plan}]\nkind = "endowment"\nyears = 20\nreserves = "reserves"\n' for plan in PRINTED)
    company = '[company]\ncode = "C"\ncurrency = "GBP"\naccounts_from = "2024Q1"\n[[retention]]\namount = 1000\n'
    treaty = """
        treaty = {{ code = "{0}", company = "C", basis = "yrt" }}
        reinsurers = [{{ code = "R" }}]
        cover = {{ method = "surplus", plans = ["{0}"] }}
        premium = {{ rates = "rates", nar = "{1}", year_pct = {{ 1 = 50, 2 = 100 }} }}
    """
    files = {
        "companies/C.toml": company + plans,
        "tables/rates.csv": by_year(RATES),
        "tables/reserves.csv": by_year(RESERVES),
        "policies.csv": "company,policy_id,plan,issue_date,face_amount,sex,issue_age\n" + "".join(policies),
        **{f"treaties/{plan}.toml": treaty.format(plan, plan.lower()) for plan in PRINTED},
    }
    books = treatybook.open_books(folder / "books.db", create=True)
    books.load([write_files(folder / "book", files)])
    books.close("2024Q1")
    return books.ledger("2024Q1").sort_values("policy_year")


@pytest.mark.parametrize("method", PRINTED)
def test_the_printed_premiums_come_out_of_a_close(premiums, method):
    assert list(premiums[premiums.treaty == method].amount) == [Decimal(text) for text in PRINTED[method].split()]
