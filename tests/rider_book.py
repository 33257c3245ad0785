"""An invented book with riders and fields, on the rates and terms of `small_book`.

The company keeps 100,000 of life cover and 50,000 of accidental death. In 2024Q1 it is billed:

    coverage         ceded    premium                        allowance
    P1             200,000    200 x 4.4           =   880    88
    P1 SP           50,000     50 x 4.0           =   200    20    the spouse, who is 40
    P1 AD          100,000    100 x 4.4           =   440    44
    P1 WP                      90 x 2/3           =    60     6
    P2             400,000    400 x 4.4 x 150%    = 2,640   264    P2 is in its first year
    P2 AD           50,000     50 x 4.4 x 150%    =   330    33
    P2 WP                     100 x 4/5           =    80    60
    P3             100,000    100 x 4.4           =   440    44

In 2024Q2, P1's life is disabled on 1 May, with 276 of 366 days left. P2's dies in an accident on 1 June.
"""

from tests import small_book

COMPANY = (
    small_book.COMPANY
    + """
[[retention]]
benefits = ["accidental_death"]
amount = 50_000

[plans.ADB]
kind = "accidental_death"

[plans.WP]
kind = "waiver"

[fields]
residence = { type = "text", default = "US" }
target = { type = "number", default = 0 }
signed = { type = "date", default = 2019-12-31 }
currency = { type = "text", default = "" }
agent_key = { type = "text", default = "" }
"""
)
TREATY = (
    small_book.TREATY.replace('method = "surplus"', 'method = "surplus"\nbenefits = ["life", "accidental_death"]')
    + "\n[waiver]\nallowance_pct = { 1 = 75, 2 = 10 }\n"
).replace(
    "[premium]",
    """when = 'residence <> "ZZ" AND target < 9_999 AND YEAR(signed) > 1900 AND agent_key <> "x"'\n[premium]""",
)
ODD_TEXT = "=1+1<b>a_b&"
POLICIES = f"""\
company,policy_id,coverage_id,life_id,plan,issue_date,face_amount,sex,birth_date,annual_premium,residence,target,signed,currency,agent_key
OAK,P1,,L1,T,2020-02-01,300000,M,1980-01-15,1500,,1200.5,,,
OAK,P1,SP,L1S,T,2020-02-01,150000,F,1984-01-15,400,,,,,
OAK,P1,AD,L1,ADB,2020-02-01,150000,M,1980-01-15,120,,,,,
OAK,P1,WP,L1,WP,2020-02-01,,M,1980-01-15,90,,,,,
OAK,P2,,L2,T,2024-03-01,500000,M,1980-01-15,3000,CA,900,2024-02-20,,
OAK,P2,AD,L2,ADB,2024-03-01,100000,M,1980-01-15,80,CA,900,2024-02-20,,
OAK,P2,WP,L2,WP,2024-03-01,,M,1980-01-15,100,CA,900,2024-02-20,,
OAK,P3,,L3,T,2020-02-01,200000,M,1980-01-15,1000,{ODD_TEXT},-5,,MXN,007
"""
FILES = {
    "companies/OAK.toml": COMPANY,
    "treaties/YRT.toml": TREATY,
    "policies.csv": POLICIES,
    "transactions.csv": "company,policy_id,type,effective_date\nOAK,P1,disability,2024-05-01\n",
    "claims.csv": """\
company,policy_id,coverage_id,claim_id,date_of_death,status,status_date,amount_paid
OAK,P2,,C1,2024-06-01,paid,2024-06-20,500000
OAK,P2,AD,C2,2024-06-01,paid,2024-06-20,100000
""",
}


def files_in(folder):
    return small_book.files_in(folder, [], FILES)


def book(folder, closed="2024Q2", files=()):
    return small_book.book(folder, [], closed, FILES | dict(files))
