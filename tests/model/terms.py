"""Companies, treaties and tables, kept as their files give them."""

import csv
import tomllib
from fractions import Fraction

from tests.model.arithmetic import percent


def read_toml(path):
    return tomllib.loads(path.read_text(encoding="utf-8"), parse_float=Fraction)


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return [{column: cell for column, cell in row.items() if cell} for row in csv.DictReader(file)]


class Table:
    """Rates or reserves per 1,000."""

    KEYS = ("sex", "risk_class", "issue_age", "duration", "attained_age")

    def __init__(self, rows):
        self.cells = {tuple(row.get(key, "") for key in self.KEYS): Fraction(row["rate"]) for row in rows}

    def rate(self, sex, risk_class, issue_age, year):
        select = (str(issue_age), str(year), "")
        ultimate = ("", "", str(issue_age + year - 1))
        by_duration = ("", str(year), "")
        for when in (select, ultimate, by_duration):
            for who in ((sex, risk_class), (sex, ""), ("", risk_class), ("", "")):
                if who + when in self.cells:
                    return self.cells[who + when]
        raise LookupError(f"no rate for {sex} {risk_class}, issue age {issue_age}, year {year}")


class Treaty:
    def __init__(self, file):
        self.file = file
        self.code = file["treaty"]["code"]
        self.company = file["treaty"]["company"]
        self.basis = file["treaty"]["basis"]
        self.order = (file["treaty"].get("priority", 1), self.code)
        self.shares = {one["code"]: percent(one.get("share_pct", 100)) for one in file["reinsurers"]}
        self.cover = file["cover"]
        self.premium = file.get("premium", {})
        self.allowances = file.get("allowances", {})
        self.profit_commission = file.get("profit_commission")
        self.coinsured = self.basis == "coinsurance"


class Terms:
    """The latest terms that apply to one company."""

    def __init__(self, company, treaties, tables):
        self.company = company["company"]
        self.retention = company["retention"]
        self.plans = company["plans"]
        self.age_basis = self.company.get("age_basis", "nearest")
        self.grace_days = self.company.get("grace_days", 31)
        own = (treaty for treaty in treaties if treaty.company == self.company["code"])
        self.treaties = sorted(own, key=lambda treaty: treaty.order)
        self.tables = tables


def fits(conditions, policy):
    ages, tables = conditions.get("ages", (0, 999)), conditions.get("tables", (0, 16))
    return (
        conditions.get("issued_from", policy.issued) <= policy.issued <= conditions.get("issued_to", policy.issued)
        and ages[0] <= policy.issue_age <= ages[1]
        and tables[0] <= policy.table_rating <= tables[1]
        and policy.row["plan"] in conditions.get("plans", [policy.row["plan"]])
    )
