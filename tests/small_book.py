"""An invented book whose figures can be worked out on paper.

The rate per 1,000 is the attained age / 10, and half as much again in policy years 1 and 2. The retention is 100,000.
"""

from tests.support import new_books, run, write_files

COMPANY = """
[company]
code = "OAK"
currency = "USD"
age_basis = "last"
accounts_from = "2024Q1"

[[retention]]
amount = 100_000

[plans.T]
kind = "term"
years = 30

[plans.WL]
kind = "whole_life"
reserves = "reserves"

[plans.UL]
kind = "universal_life"
"""
TREATY = """
[treaty]
code = "YRT"
company = "OAK"
basis = "yrt"

[[reinsurers]]
code = "RE"

[cover]
method = "surplus"

[premium]
rates = "rates"
year_pct = { 1 = 150, 3 = 100 }

[allowances]
premium_pct = 10
"""
HEADER = "company,policy_id,plan,issue_date,face_amount,sex,birth_date,annual_premium,table_rating,flat_extra\n"


def rates(tenths=1):
    return "attained_age,rate\n" + "".join(f"{age},{age * tenths / 10}\n" for age in range(20, 100))


def policy(number, face=300_000, plan="T", issued="2020-02-01", rating=0, extra=0):
    """Born in January 1980: by default 40 at issue, and billed 200 x 4.4 = 880 less 88 on 1 February 2024."""
    return f"OAK,{number},{plan},{issued},{face},M,1980-01-15,1500,{rating},{extra}\n"


def files_in(folder, policies, files=()):
    """Write it, with any further or other files, and give its folder."""
    usual = {
        "companies/OAK.toml": COMPANY,
        "treaties/YRT.toml": TREATY,
        "tables/rates.csv": rates(),
        "tables/reserves.csv": "duration,rate\n" + "".join(f"{year},{year * 20}\n" for year in range(1, 41)),
        "policies.csv": HEADER + "".join(policies),
    }
    return write_files(folder / "book", usual | dict(files))


def book(folder, policies, closed=None, files=()):
    """Load it, and give its database."""
    db = new_books(folder / "books.db")
    run("load", files_in(folder, policies, files), "--db", db)
    if closed:
        run("close", closed, "--db", db)
    return db
