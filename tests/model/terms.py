"""Companies, treaties and tables, kept as their files give them."""

import csv
import tomllib
from fractions import Fraction

from tests.model.amendments import amended, by_first_holders, starts
from tests.model.arithmetic import percent
from tests.model.periods import ends_of, starts_of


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
        self._successions = [one for one in file.get("amendments", ()) if "succeeded_by" in one]
        self.file = file = by_first_holders(file)
        self.code = file["treaty"]["code"]
        self.company = file["treaty"]["company"]
        self.basis = file["treaty"]["basis"]
        self.order = (file["treaty"].get("priority", 1), self.code)
        self.shares = {one["code"]: percent(one.get("share_pct", 100)) for one in file["reinsurers"]}
        self.cover, self.has_cessions = file.get("cover"), "cover" in file
        self.premium = file.get("premium", {})
        self.allowances = file.get("allowances", {})
        self.charges = file.get("charges", [])
        self.profit_commission = file.get("profit_commission")
        self.coinsured = self.basis in ("coinsurance", "modco")
        self.has_rates = bool({"rates", "rate"} & self.premium.keys())
        self.starts, self.ends = starts_of(file), ends_of(file)
        self.amendments = file.get("amendments", [])
        self._editions = {(): self}

    def _edition(self, applies):
        numbers = tuple(number for number, amendment in enumerate(self.amendments) if applies(amendment))
        if numbers not in self._editions:
            self._editions[numbers] = Treaty(amended(self.file, [self.amendments[number] for number in numbers]))
        return self._editions[numbers]

    def for_policy(self, policy, day):
        """Amendments to the account alone do not concern a cession."""
        return self._edition(lambda amendment: "applies_to" in amendment and starts(amendment, policy) <= day)

    def on(self, day):
        return self._edition(lambda amendment: amendment["effective"] <= day)

    def holder(self, reinsurer, day):
        """Who answers on a day for a share that a reinsurer has had."""
        for one in self._successions:
            reinsurer = one["succeeded_by"].get(reinsurer, reinsurer) if one["effective"] <= day else reinsurer
        return reinsurer

    def cover_for(self, policy):
        return self.for_policy(policy, policy.issued).cover

    def _ever(self, section):
        return [one for file in (self.file, *self.amendments) for one in file.get(section, ())]

    @property
    def reinsurers(self):
        """All who ever have a share."""
        return {one["code"] for one in self._ever("reinsurers")}

    @property
    def outside(self):
        return {one["code"] for one in self._ever("reinsurers") if one.get("outside")}

    def charges_of(self, family):
        return {one["name"] for one in self._ever("charges") if one["family"] == family}


class Terms:
    """The latest terms that apply to one company."""

    def __init__(self, company, treaties, tables):
        self.company = company["company"]
        self.retention = company["retention"]
        self.fields = company.get("fields", {})
        self.plans = company["plans"]
        self.age_basis = self.company.get("age_basis", "nearest")
        self.grace_days = self.company.get("grace_days", 31)
        own = (treaty for treaty in treaties if treaty.company == self.company["code"])
        own = (treaty for treaty in own if not treaty.file["treaty"].get("void"))
        self.accounts = sorted(own, key=lambda treaty: treaty.order)
        self.treaties = [treaty for treaty in self.accounts if treaty.has_cessions]
        self.tables = tables

    def retention_of(self, policy, issued=None):
        """`issued` is a day on which to suppose that it was issued."""
        row = next(row for row in self.retention if policy.fits(row, issued))
        return policy.names.plus(issue_date=issued or policy.origin.issued).amount(row["amount"])
