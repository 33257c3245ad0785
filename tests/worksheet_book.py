"""Invented books with worksheets, whose figures can be worked out on paper.

OAK is `tests.small_book`, with three policies that each cede 200,000 on 1 February: 880 less 88 in 2024.
Its treaty YRT has a pool of 60 and 40, an experience refund, a fee, and a keyed profit commission with odd periods.
It is terminated on 1 July 2025. BULK has no cessions. ELM has no policies, and an account worked by the month.
"""

from tests import small_book
from tests.support import run, write_files

YRT = """
[treaty]
code = "YRT"
company = "OAK"
basis = "yrt"

[[reinsurers]]
code = "NORTH"
share_pct = 60

[[reinsurers]]
code = "SOUTH"
share_pct = 40

[cover]
method = "surplus"

[premium]
rates = "rates"
policy_fee = 20

[allowances]
premium_pct = 10

[termination]
effective = 2025-07-01

[figures]
expenses = "flow"
reserve_held = "balance"
prime = "rate"

[profit_commission]
refund_pct = 20
period = "half_year"
first_period_ends = 2024-08-31
delay_months = 1
opening_deficit = 1_000
interest_pct = { figure = "prime", plus_pct = 2 }

[[worksheets]]
name = "Fee"
period = "year"
first_period_ends = 2024-03-14
delay_months = 3

[[worksheets.lines]]
name = "renewals"
formula = 'TOTAL("premium", "policy_fee", NOT first_year)'

[[worksheets.lines]]
name = "risk_fee"
label = "Risk <b>fee</b>"
formula = "ROUND(1% * renewals, 0) + policies * days / 365 + SUM(at_risk) / 100_000"
paid_by = "company"
family = "premiums"

[[worksheets]]
name = "Experience refund"
period = "quarter"

[[worksheets.lines]]
name = "profit"
label = "Profit for the quarter"
clause = "Schedule C, line 4"
formula = "premiums - allowances - expenses - claims - (reserve_held - PREVIOUS(reserve_held))"

[[worksheets.lines]]
name = "growth"
unit = "percent"
formula = "prime / 4"

[[worksheets.lines]]
name = "loss_carried"
opening = 500
formula = "MAX(PREVIOUS(loss_carried) * (1 + growth) - profit, 0)"

[[worksheets.lines]]
name = "refund"
label = "Refund to the company"
formula = "IF(is_last, reserve_held, 0) + 50% * MAX(profit - PREVIOUS(loss_carried) * (1 + growth), 0)"
paid_by = "reinsurer"
family = "profit_commission"

[[amendments]]
effective = 2025-01-01

[[amendments.worksheets]]
name = "Experience refund"

[[amendments.worksheets.lines]]
name = "refund"
formula = "IF(is_last, reserve_held, 0) + 60% * MAX(profit - PREVIOUS(loss_carried) * (1 + growth), 0)"
"""
BULK = """
treaty = { code = "BULK", company = "OAK", basis = "account", priority = 2 }
reinsurers = [{ code = "EAST" }]

[[worksheets]]
name = "Retrocession"
period = "quarter"
lines = [{ name = "refund", formula = '10% * NET("YRT")', paid_by = "company", family = "premiums" }]
"""
ELM = '[company]\ncode = "ELM"\ncurrency = "USD"\nage_basis = "last"\naccounts_from = "2024Q1"\n'
GROUP = """
treaty = { code = "GROUP", company = "ELM", basis = "account" }
reinsurers = [{ code = "EAST" }]
figures = { collected = "flow" }

[[worksheets]]
name = "Settlement <i>& co"
period = "month"
lines = [
    { name = "ceded_premium", formula = "30% * collected", paid_by = "company", family = "premiums" },
    { name = "period", label = "To <u>date</u>", formula = "PREVIOUS(period) + ceded_premium" },
]
"""
HEADER = "company,treaty,name,date,value\n"
QUARTER_ENDS = ["2024-03-31", "2024-06-30", "2024-09-30", "2024-12-31", "2025-03-31", "2025-06-30"]
FIGURES = (
    HEADER
    + "OAK,,prime,2023-12-01,4%\nOAK,YRT,reserve_held,2023-12-31,1000\nOAK,YRT,expenses,2024-01-31,40.50\n"
    + "".join(f"OAK,YRT,expenses,{day},100\nOAK,YRT,reserve_held,{day},1000\n" for day in QUARTER_ENDS[:5])
    + "".join(f"ELM,,collected,{2024 + month // 12}-{month % 12 + 1:02}-28,1000\n" for month in range(21))
)
# Each is loaded after the close that it is named for. The last comes too late for the close that needs it.
NEWS = {
    "2024Q2": {
        "figures-mended.csv": HEADER + "OAK,YRT,expenses,2024-03-31,160\nELM,,collected,2024-02-28,2000\n",
        "transactions.csv": "company,policy_id,type,effective_date\nOAK,3,lapse,2024-02-01\n",
    },
    "2024Q3": {"figures-rate.csv": HEADER + "OAK,,prime,2023-12-01,8%\n"},
    "2025Q1": {
        "claims.csv": "company,claim_id,policy_id,date_of_death,status,status_date\n"
        "OAK,C1,2,2025-05-01,pending,2025-05-10\n"
    },
    "2025Q3": {"figures-last.csv": HEADER + "OAK,YRT,expenses,2025-06-30,100\nOAK,YRT,reserve_held,2025-06-30,900\n"},
}


def worksheet_books(folder):
    """Closed to 2025Q4 for OAK, whose close of 2025Q3 held the experience refund, and to 2025Q3 for ELM."""
    treaties = {f"treaties/{code}.toml": text for code, text in {"YRT": YRT, "BULK": BULK, "GROUP": GROUP}.items()}
    files = treaties | {"companies/ELM.toml": ELM, "figures.csv": FIGURES}
    db = small_book.book(folder, map(small_book.policy, "123"), files=files)
    for quarter, news in NEWS.items():
        run("close", quarter, "--hold-errors", "--db", db)
        run("load", *(write_files(folder, news) / name for name in news), "--amend", "--db", db)
    run("close", "2025Q4", "--company", "OAK", "--db", db)
    return db
