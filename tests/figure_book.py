"""An invented book that is settled on reported figures alone.

BULK's line is the cash taken in, less the rise in the reserve beyond a quarter's interest on it. With FIRST_QUARTER
that is 1,000.50 - (10,400 - 10,000 x 1.01) = 700.50.
"""

COMPANY = """
[company]
code = "ELM"
currency = "USD"
accounts_from = "2024Q1"
"""
TREATY = """
[treaty]
code = "BULK"
company = "ELM"
basis = "account"

[[reinsurers]]
code = "ONE"
share_pct = 50

[[reinsurers]]
code = "TWO"
share_pct = 50

[figures]
cash = "flow"
statutory_reserve = "balance"
index_rate = "rate"
spare = "balance"

[[worksheets]]
name = "Settlement"
period = "quarter"

[[worksheets.lines]]
name = "due"
formula = "cash - (statutory_reserve - PREVIOUS(statutory_reserve) * (1 + index_rate / 4))"
paid_by = "company"
"""
TERMS = {"companies/ELM.toml": COMPANY, "treaties/BULK.toml": TREATY}
HEADER = "company,treaty,name,date,value\n"
FIRST_QUARTER = f"""{HEADER}\
ELM,BULK,cash,2024-03-31,1000.50
ELM,BULK,statutory_reserve,2023-12-31,10000
ELM,BULK,statutory_reserve,2024-03-31,10400
ELM,,index_rate,2023-06-01,4%
"""
