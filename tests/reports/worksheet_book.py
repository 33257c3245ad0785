"""An invented account treaty whose worksheet can be worked out on paper.

quarter  premiums  claims   reserve  profit      loss carried  refund     fee
2024Q1   100,000   130,000  10,000   -40,000     52,240.00     0          1,000.00
2024Q2   200,000   50,000   20,000   140,000     0             43,357.60  2,000.00
2024Q3   100,001   20,000   20,000   80,001      0             40,000.50  1,000.01
2024Q4   90,000    10,000   25,000   75,000      0             45,000.00  900.00
2025Q1   80,000    70,000   25,000   10,000      0             6,000.00   800.00

The loss grows by 2% a quarter from 12,000. The refund is half of the profit less that, and 60% from 2024Q4. That close
also learns that the claims of 2024Q1 were 131,000, so that its loss was 53,240.00 and the next refund 42,847.60.
SUMMIT takes HARBOR's place in 2025.
"""

from tests.support import new_books, run, write_files

COMPANY = '[company]\ncode = "OAK"\nname = "Oak Life"\ncurrency = "USD"\naccounts_from = "2024Q1"\n'
TREATY = """
[treaty]
code = "BULK"
company = "OAK"
basis = "account"

[[reinsurers]]
code = "NORTH"
name = "North Re"
share_pct = 50

[[reinsurers]]
code = "HARBOR"
name = "Harbor Re"
share_pct = 50

[figures]
collected = "flow"
paid = "flow"
reserve = "balance"
index = "rate"

[[worksheets]]
name = "Refund: A/B"
period = "quarter"

[[worksheets.lines]]
name = "profit"
label = "Profit for the quarter"
clause = "Schedule C, line 4"
formula = "collected - paid - (reserve - PREVIOUS(reserve))"

[[worksheets.lines]]
name = "growth"
label = "=1+1 <b>Growth</b>"
unit = "percent"
formula = "index / 4"

[[worksheets.lines]]
name = "loss"
label = "Loss carried"
clause = "As agreed with Harbor Re"
opening = 12_000
formula = "MAX(PREVIOUS(loss) * (1 + growth) - profit, 0)"

[[worksheets.lines]]
name = "refund"
label = "Experience refund"
formula = "50% * MAX(profit - PREVIOUS(loss) * (1 + growth), 0)"
paid_by = "reinsurer"
family = "profit_commission"

[[worksheets.lines]]
name = "harbor_fee"
formula = "1% * collected"
paid_by = "company"
family = "premiums"

[[worksheets]]
name = "Bonus"
period = "half_year"
delay_months = 3
lines = [{ name = "bonus", formula = "collected / 1_000", paid_by = "reinsurer", family = "profit_commission" }]

[[amendments]]
effective = 2024-10-01
[[amendments.worksheets]]
name = "Refund: A/B"
lines = [{ name = "refund", formula = "60% * MAX(profit - PREVIOUS(loss) * (1 + growth), 0)" }]

[[amendments]]
effective = 2025-01-01
reinsurers = [{ code = "NORTH", share_pct = 75 }, { code = "SUMMIT", name = "Summit Re", share_pct = 25 }]
"""
HEADER = "company,treaty,name,date,value\n"
QUARTERS = {
    "2024-03-31": (100_000, 130_000, 10_000),
    "2024-06-30": (200_000, 50_000, 20_000),
    "2024-09-30": (100_001, 20_000, 20_000),
    "2024-12-31": (90_000, 10_000, 25_000),
    "2025-03-31": (80_000, 70_000, 25_000),
}


def figures(*rows):
    return HEADER + "".join(f"OAK,,{name},{day},{value}\n" for name, day, value in rows)


def account_book(folder, treaty, rows=(), company=COMPANY):
    files = {"companies/OAK.toml": company, "treaties/BULK.toml": treaty}
    db = new_books(folder / "books.db")
    run("load", write_files(folder / "book", files | ({"figures.csv": figures(*rows)} if rows else {})), "--db", db)
    return db


def closed_book(folder):
    names = ("collected", "paid", "reserve")
    rows = [(name, day, value) for day, row in QUARTERS.items() for name, value in zip(names, row, strict=True)]
    db = account_book(folder, TREATY, [*rows, ("reserve", "2023-12-31", 0), ("index", "2023-01-01", "8%")])
    run("close", "2024Q3", "--db", db)
    late = write_files(folder / "late", {"figures.csv": figures(("paid", "2024-03-31", 131_000))})
    run("load", late, "--amend", "--db", db)
    run("close", "2025Q1", "--db", db)
    return db
