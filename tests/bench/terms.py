"""The invented company, treaties and tables of the benchmark's book."""

from tests.support import write_files

COMPANY = "BENCH"
FIRST_YEAR = 2022

# A plan's share of the policies, and the cessions that one of its policies makes.
PLANS = {"T20": (0.30, 3), "WL": (0.10, 3), "T30": (0.25, 1), "C25": (0.25, 1), "M20": (0.10, 1)}
RETENTION = 100_000

_COMPANY = """
company = {{ code = "{code}", name = "Invented {code}", currency = "USD", accounts_from = "{year}Q1" }}
retention = [{{ plans = ["C25", "M20"], amount = 500_000 }}, {{ amount = {retention} }}]
[plans]
T20 = {{ kind = "term", years = 20 }}
T30 = {{ kind = "term", years = 30 }}
C25 = {{ kind = "term", years = 25 }}
M20 = {{ kind = "term", years = 20 }}
WL = {{ kind = "whole_life", to_age = 100, reserves = "reserves" }}
"""
_TREATIES = {
    "POOL": """
treaty = {{ code = "{code}-POOL", company = "{code}", basis = "yrt" }}
reinsurers = [
    {{ code = "NORTH", share_pct = 50 }}, {{ code = "HARBOR", share_pct = 30 }}, {{ code = "SUMMIT", share_pct = 20 }}
]
cover = {{ method = "surplus", plans = ["T20", "WL"], binding_limit = 500_000_000, minimum_cession = 5_000 }}
premium = {{ rates = "rates", class_pct = {{ PREF = 72.5, STD = 100 }}, year_pct = {{ 1 = 50, 2 = 100 }} }}
allowances = {{ premium_tax_pct = 2, temporary_extra_pct = 10 }}
profit_commission = {{ refund_pct = 50, margin_pct = 10, reserve_pct = 50, interest_pct = 4, carry_years = 5 }}
""",
    "SURPLUS": """
treaty = {{ code = "{code}-SURPLUS", company = "{code}", basis = "yrt" }}
reinsurers = [{{ code = "NORTH" }}]
cover = {{ method = "surplus", plans = ["T30"], lines = 100, jumbo_limit = 50_000_000 }}
premium = {{ rates = "rates", nar = "level", policy_fee = 25 }}
""",
    "CO": """
treaty = {{ code = "{code}-CO", company = "{code}", basis = "coinsurance" }}
reinsurers = [{{ code = "HARBOR" }}]
cover = {{ method = "quota_share", quota_pct = 90, plans = ["C25"] }}
allowances = {{ premium_pct = {{ 1 = 90, 2 = {allowance} }} }}
""",
    "MONTHLY": """
treaty = {{ code = "{code}-MONTHLY", company = "{code}", basis = "yrt" }}
reinsurers = [{{ code = "SUMMIT" }}]
cover = {{ method = "quota_share", quota_pct = 90, plans = ["M20"] }}
premium = {{ rates = "rates", mode = "monthly" }}
""",
}


def quarter(number):
    """The name of the book's first, second, ... quarter."""
    return f"{FIRST_YEAR + (number - 1) // 4}Q{(number - 1) % 4 + 1}"


def _rates(scale):
    """Makeham's law, with a discount that wears off over fifteen select years."""

    def rate(sex, age, year=16):
        return f"{(0.4 + 0.025 * 1.1**age) * (0.75 if sex == 'F' else 1) * (0.52 + 0.03 * year) * scale:.3f}"

    select = [f"{s},{x},{t},,{rate(s, x + t - 1, t)}" for s in "MF" for x in range(15, 81) for t in range(1, 16)]
    ultimate = [f"{s},,,{age},{rate(s, age)}" for s in "MF" for age in range(15, 101)]
    return "\n".join(["sex,issue_age,duration,attained_age,rate", *select, *ultimate, ""])


def _reserves():
    rows = [f"{x},{t},{1000 * (t / (100 - x)) ** 1.15:.2f}" for x in range(15, 81) for t in range(1, 101 - x)]
    return "\n".join(["issue_age,duration,rate", *rows, ""])


def write_company(folder, code):
    files = {f"treaties/{code}-{name}.toml": text.format(code=code, allowance=12.5) for name, text in _TREATIES.items()}
    files[f"companies/{code}.toml"] = _COMPANY.format(code=code, year=FIRST_YEAR, retention=RETENTION)
    return write_files(folder, files)


def write_tables(folder):
    return write_files(folder, {"tables/rates.csv": _rates(1), "tables/reserves.csv": _reserves()})


def write_correction(folder):
    """Every YRT rate is 3% higher and the coinsurance allowance is lower, which between them reach every cession."""
    coinsurance = _TREATIES["CO"].format(code=COMPANY, allowance=12)
    return write_files(folder, {"tables/rates.csv": _rates(1.03), f"treaties/{COMPANY}-CO.toml": coinsurance})
