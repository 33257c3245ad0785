"""The example book with ALDER turned monthly for 2025, and BIRCH still quarterly.

ALDER-FAC keeps quarterly statements.
"""

from functools import cache

from tests.support import EXAMPLE, run, write_files

MONTHS = ["2025-01", "2025-02", "2025-03"]


def turn_monthly(db, folder, month="2025-01", status=0):
    company = (
        (EXAMPLE / "companies/ALDER.toml").read_text().replace("[company]", f'[company]\nmonthly_from = "{month}"')
    )
    treaty = (EXAMPLE / "treaties/ALDER-FAC.toml").read_text() + '\n[settlement]\nstatements = "quarter"\n'
    write_files(folder, {"companies/ALDER.toml": company, "treaties/ALDER-FAC.toml": treaty})
    return run("load", folder, "--amend", "--db", db, status=status)


@cache
def mixed_books(databases):
    """Closed to April 2025. Tests only read it."""
    db, folder = databases.example("2024Q4"), databases.folders.mktemp("monthly")
    turn_monthly(db, folder)
    cash = "company,payment_id,treaty,reinsurer,payment_date,amount,statement month\n"
    cash += "ALDER,P1,ALDER-YRT,NORTH,2025-02-20,100,2025-01\n"
    claim = "company,claim_id,policy_id,date_of_death,status,status_date\nALDER,C2,016,2025-04-29,pending,2025-04-30\n"
    run("load", write_files(folder / "news", {"payments.csv": cash, "claims.csv": claim}), "--db", db)
    run("close", "2025-04", "--db", db)
    return db
