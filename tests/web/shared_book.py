"""Two invented books that are the same for the reinsurer NORTH and for the company ELM, and differ in all else.

NORTH has 40% of OAK's POOL and 25% of its STOP and CAT, and all of ELM's SOLE until HEIR succeeds it on 1 July 2024.
It was listed in a treaty that was void before any close. It has nothing to do with ASH.
"""

from typing import NamedTuple

from tests import rider_book, small_book
from tests.support import new_books, run, write_files


class Others(NamedTuple):
    """What the books differ in."""

    first: str
    second: str  # administered outside in POOL
    third: str  # which succeeds the first
    shares: tuple[str, str]
    treaty: str
    tenths: int  # of its rates
    placed: int
    policy: str
    person: str
    company: str


ZEBRA = Others("ZEBRA", "QUAGGA", "OKAPI", ("37.5", "22.5"), "ZFAC", 7, 731_000, "XSECRET", "Xenia Unceded", "ASH")
YAK = Others("YAKKA", "DZOMO", "BISON", ("12.5", "47.5"), "YFAC", 3, 417_000, "YHIDDEN", "Yorick Unshared", "BEECH")

_POOL = """
treaty = {{ code = "POOL", company = "OAK", basis = "yrt", name = "Pool led by {first_name}" }}
reinsurers = [
    {{ code = "NORTH", name = "North Re", share_pct = 40 }},
    {{ code = "{first}", name = "{first_name}", share_pct = {shares[0]} }},
    {{ code = "{second}", share_pct = {shares[1]}, outside = true }},
]
figures = {{ expenses = "flow" }}
allowances = {{ premium_pct = 10 }}
waiver = {{ allowance_pct = 10 }}
profit_commission = {{ refund_pct = 20, period = "quarter" }}
charges = [{{ name = "{first_slug}_levy", family = "premiums", due = "year", amount = "ceded / 1_000 + 17" }}]

[cover]
method = "surplus"
plans = ["T", "ADB"]
benefits = ["life", "accidental_death"]
binding_limit = 520_000
when = 'residence <> "ZZ"'

[premium]
rates = "rates"
policy_fee = 20
at_risk = "ceded - 1_300"

[[worksheets]]
name = "Refund agreed with {first}"
period = "quarter"
lines = [
    {{ name = "spent", formula = "expenses + 61_111" }},
    {{ name = "refund", formula = "spent + 5", paid_by = "reinsurer", family = "other" }},
]

[[amendments]]
effective = 2024-05-01
note = "{first} was bought"
succeeded_by = {{ {first} = "{third}" }}
"""
_EXCESS = """
treaty = {{ code = "{code}", company = "OAK", basis = "{basis}" }}
reinsurers = [{{ code = "NORTH", share_pct = 25 }}, {{ code = "{second}", share_pct = 75 }}]
{basis} = {{ {terms} }}
"""
_THEIRS = """
treaty = {{ code = "{treaty}", company = "OAK", basis = "yrt", priority = 0 }}
reinsurers = [{{ code = "{first}", name = "{first_name}" }}]
cover = {{ method = "facultative", when = 'agent_key <> "x"' }}
premium = {{ rates = "{first_slug}_rates" }}
charges = [{{ name = "their_own_fee", family = "premiums", due = "year", amount = "{tenths}" }}]
"""
_VOID = """
treaty = { code = "MISTAKE", company = "OAK", basis = "yrt", void = true }
reinsurers = [{ code = "NORTH" }]
cover = { method = "surplus" }
premium = { rates = "rates" }
"""
_SOLE = """
treaty = { code = "SOLE", company = "ELM", basis = "yrt" }
reinsurers = [{ code = "NORTH" }]
cover = { method = "surplus" }
premium = { rates = "rates" }
amendments = [{ effective = 2024-07-01, succeeded_by = { NORTH = "HEIR" } }]

[[worksheets]]
name = "Fee"
period = "quarter"
lines = [{ name = "fee", formula = "1% * premiums + 3", paid_by = "company", family = "premiums" }]
"""
_POLICIES = """\
company,policy_id,coverage_id,life_id,name,plan,issue_date,face_amount,sex,birth_date,annual_premium,residence,agent_key
OAK,P1,,L1,Ann Ceded,T,2020-02-01,353000,M,1980-01-15,1500,,Agent {first}
OAK,P1,WP,L1,Ann Ceded,WP,2020-02-01,,M,1980-01-15,90,,
OAK,P1,AD,L1,Ann Ceded,ADB,2020-02-01,150000,M,1980-01-15,120,,
OAK,P1,KID,LKID,{person} junior,WL,2020-02-01,20000,F,1999-01-15,40,,
OAK,P2,,L2,Bob Both,T,2020-02-01,2000000,M,1980-01-15,9000,near {first_name},
OAK,P3,,L3,Cy Dead,T,2020-02-01,287000,M,1980-01-15,1000,,
ELM,P1,,E1,Eve Elm,T,2020-02-01,300000,M,1980-01-15,1500,,
ELM,E2,,E2,Ed Later,T,2024-08-01,300000,M,1980-01-15,1500,,
OAK,{policy}1,,L1,Ann Ceded,WL,2021-02-01,{placed},M,1980-01-15,7000,,
OAK,{policy}2,,L{policy},{person},UL,2020-02-01,{placed},M,1980-01-15,7000,,
{company},P3,,A1,{person} of {company},T,2020-02-01,{placed},M,1980-01-15,1500,,
"""
_CLAIMS = "company,claim_id,policy_id,date_of_death,status,status_date,event_id,agreed_by\n"


def _files(others):
    said = others._asdict() | {"first_name": f"{others.first.title()} Assurance", "first_slug": others.first.lower()}
    stop = {"code": "STOP", "basis": "stop_loss", "terms": "attachment = 12_344, premium = 8_000"}
    cat = {"code": "CAT", "basis": "catastrophe", "terms": "minimum_lives = 1, deductible = 34_568, premium = 4_000"}
    first, second, _, _, treaty, tenths, placed, policy, _, company = others
    book = {
        "companies/OAK.toml": rider_book.COMPANY,
        "companies/ELM.toml": small_book.COMPANY.replace("OAK", "ELM"),
        "companies/other.toml": small_book.COMPANY.replace("OAK", company)
        + f'[fields.{company.lower()}_note]\ntype = "text"\ndefault = ""\n',
        "treaties/POOL.toml": _POOL.format(**said),
        "treaties/STOP.toml": _EXCESS.format(**said, **stop),
        "treaties/CAT.toml": _EXCESS.format(**said, **cat),
        "treaties/theirs.toml": _THEIRS.format(**said),
        "treaties/MISTAKE.toml": _VOID,
        "treaties/SOLE.toml": _SOLE,
        "treaties/other.toml": small_book.TREATY.replace("OAK", company)
        .replace('"RE"', f'"{first}"')
        .replace('"YRT"', f'"{company}-YRT"'),
        "tables/rates.csv": small_book.rates(),
        f"tables/{first.lower()}_rates.csv": small_book.rates(tenths),
        "tables/reserves.csv": "duration,rate\n" + "".join(f"{year},{year * 20}\n" for year in range(1, 41)),
        "policies.csv": _POLICIES.format(**said),
        "facultative.csv": "company,policy_id,treaty,amount\n"
        + "".join(f"OAK,{one},{treaty},{placed}\n" for one in ("P2", f"{policy}1", f"{policy}2")),
        "figures.csv": "company,treaty,name,date,value\n"
        + "".join(f"OAK,POOL,expenses,2024-{day},7654\n" for day in ("03-31", "06-30", "09-30")),
    }
    news = {
        "claims.csv": _CLAIMS
        + f"OAK,C3,P3,2024-04-10,paid,2024-05-10,STORM,{first}\n"
        + f"OAK,C{policy},{policy}2,2024-04-20,paid,2024-05-20,,\n"
        + "OAK,C2,P2,2024-10-10,pending,2024-10-20,,\n",
        "transactions.csv": "company,policy_id,type,effective_date,amount\n"
        "OAK,P1,face_change,2024-01-20,303000\n"
        f"OAK,{policy}1,lapse,2024-01-25,\n",
        "payments.csv": "company,payment_id,treaty,reinsurer,payment_date,amount,note\n"
        f"OAK,PAID,POOL,NORTH,2024-04-20,100,with that for {first}\n"
        f"OAK,PAID-{first},{treaty},{first},2024-04-20,{tenths}919.19,\n",
        "adjustments.csv": "company,adjustment_id,treaty,reinsurer,effective_date,amount,reason,policy_id\n"
        f"OAK,A1,POOL,NORTH,2024-04-01,55,Billed to {second.title()} under {treaty} by mistake,P1\n",
    }
    return book, news


def shared_books(folder, others, db=None):
    """OAK is closed to 2024Q2, and ELM to 2024Q3."""
    (book, news), db = _files(others), db or new_books(folder / "books.db")
    inbox = folder / f"inbox of {others.company}"
    run("load", write_files(inbox / "book", book), "--db", db)
    run("close", "2024Q1", "--db", db)
    run("load", write_files(inbox / "news", news), "--db", db)
    run("close", "2024Q2", "--company", "OAK", "--db", db)
    run("close", "2024Q3", "--company", "ELM", "--db", db)
    return db
