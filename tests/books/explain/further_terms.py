"""An invented book in which every further term on cessions has a policy."""

COMPANY = """
[company]
code = "OAK"
currency = "EUR"
accounts_from = "2024Q1"
[[retention]]
issued_from = 2025-01-01
amount = 400_000
[[retention]]
amount = 250_000
[plans]
T = { kind = "term", years = 30 }
WL = { kind = "whole_life", to_age = 90, reserves = { mortality = "rates", interest_pct = 3 } }
DT = { kind = "term", years = 20, benefit = "down", reserves = "small" }
FI = { kind = "term", years = 20, family_income_interest_pct = 4 }
UL = { kind = "universal_life", death_benefit = "face_plus_account" }
CAL = { kind = "term", years = 30 }
CO = { kind = "endowment", years = 20 }
OB = { kind = "term", years = 30 }
"""


def _treaty(code, basis, rest):
    return f'treaty = {{ code = "{code}", company = "OAK", basis = "{basis}" }}\n{rest}'


TREATIES = {
    "MAIN": _treaty(
        "MAIN",
        "yrt",
        """
reinsurers = [{ code = "NORTH" }]
cover = { method = "surplus", plans = ["T", "WL", "DT", "FI", "UL"], refill_retention = true, lines = 9 }
recapture = { after_years = 10, dates = [2025-01-01] }
[premium]
rates = "rates"
class_pct = { STD = 100, PREF = 80 }
table_factors_pct = [130, 170, 220]
setback_years = { F = 3 }
joint_floor_per_1000 = 0.12
[[amendments]]
effective = 2025-01-01
applies_to = "all"
note = "Rates reviewed"
premium = { year_pct = 90 }
[[amendments]]
effective = 2025-10-01
applies_to = "at_once"
reinsurers = [{ code = "SOUTH", share_pct = 66.5 }, { code = "EAST", share_pct = 33.5 }]
""",
    ),
    "CAL": _treaty(
        "CAL",
        "yrt",
        """
reinsurers = [{ code = "NORTH" }]
cover = { method = "surplus", plans = ["CAL"] }
premium = { rates = "rates", renewal = "calendar_year", nar = "schedule", run_off = "down" }
""",
    ),
    "CO": _treaty(
        "CO",
        "coinsurance",
        """
reinsurers = [{ code = "NORTH" }]
cover = { method = "quota_share", quota_pct = 40, plans = ["CO"] }
takeover = { effective = 2024-10-01, ceding_commission_pct = 40, ceding_commission_per_1000 = 1 }
""",
    ),
    "STOP": _treaty(
        "STOP", "stop_loss", 'reinsurers = [{ code = "NORTH" }]\nstop_loss = { attachment = 300_000, premium = 900 }'
    ),
    "OB": _treaty(
        "OB",
        "yrt",
        """
reinsurers = [{ code = "NORTH" }]
cover = { method = "facultative_obligatory", plans = ["OB"], binding_limit = 600_000 }
premium = { rates = "rates" }
""",
    ),
}
POLICIES = """\
company,policy_id,life_id,issue_age,sex,risk_class,plan,issue_date,face_amount,annual_premium,table_rating,converted_from,\
life_id_2,issue_age_2,sex_2,risk_class_2,uninsurable
OAK,recaptured,1,40,M,STD,T,2012-04-01,1000000,,,,,,,,
OAK,lapsing,2,40,M,STD,T,2019-04-01,200000,,,,,,,,
OAK,refilled,2,41,M,STD,T,2020-04-01,500000,,,,,,,,
OAK,term,3,40,M,STD,T,2020-04-01,750000,,,,,,,,
OAK,converted,3,44,M,STD,WL,2024-10-01,750000,,,term,,,,,
OAK,changed,4,40,F,STD,T,2020-04-01,750000,,3,,,,,,
OAK,joint,5,50,M,STD,WL,2024-02-01,1250000,,2,,6,48,F,STD,
OAK,half-joint,7,50,M,STD,T,2021-02-01,1250000,,,,8,48,F,STD,1
OAK,decreasing,9,40,M,STD,DT,2020-04-01,750000,,,,,,,,
OAK,income,10,40,M,STD,FI,2020-04-01,750000,,,,,,,,
OAK,universal,11,40,M,STD,UL,2020-04-01,750000,,,,,,,,
OAK,calendar,12,40,M,STD,CAL,2024-10-01,750000,,,,,,,,
OAK,taken-over,13,40,M,STD,CO,2020-04-01,100000,4000,,,,,,,
OAK,unadvised,14,40,M,STD,OB,2024-04-01,1000000,,,,,,,,
OAK,offered,15,40,M,STD,OB,2024-04-01,1000000,,,,,,,,
"""
FILES = {
    "companies/OAK.toml": COMPANY,
    **{f"treaties/{code}.toml": text for code, text in TREATIES.items()},
    "tables/rates.csv": "attained_age,rate\n" + "".join(f"{age},{age / 10}\n" for age in range(30, 100)),
    "tables/down.csv": "duration,rate\n" + "".join(f"{year},{1050 - 50 * year}\n" for year in range(1, 21)),
    "tables/small.csv": "duration,rate\n" + "".join(f"{year},{year}.125\n" for year in range(1, 21)),
    "policies.csv": POLICIES,
    "transactions.csv": """\
company,policy_id,type,effective_date,amount,value,reported_date
OAK,lapsing,lapse,2024-06-01,,,2025-02-01
OAK,changed,rating_change,2024-06-01,,1,
OAK,changed,class_change,2024-08-01,,PREF,
OAK,changed,renumber,2025-01-01,,renumbered,
OAK,taken-over,paid_up,2025-06-01,30000,,
OAK,joint,first_death,2025-01-01,,2,
""",
    "claims.csv": """\
company,claim_id,policy_id,status,status_date,date_of_death,amount_paid
OAK,C1,unadvised,paid,2024-06-01,2024-05-01,1000000
OAK,C2,decreasing,paid,2025-07-01,2025-06-01,750000
OAK,C3,joint,pending,2025-12-01,2025-11-01,
""",
    "offers.csv": "company,policy_id,treaty,status_date,status,amount,table_rating,flat_extra\n"
    "OAK,offered,OB,2024-04-01,accepted,500000,4,2.5\n",
}
