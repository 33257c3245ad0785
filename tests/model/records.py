"""Every version of every record, and which of them count at a period's end."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

KEYS = {
    "policies": ("policy_id", "coverage_id"),
    "facultative": ("policy_id", "coverage_id", "treaty"),
    "offers": ("policy_id", "coverage_id", "treaty", "status_date"),
    "transactions": ("policy_id", "coverage_id", "type", "effective_date"),
    "claims": ("claim_id", "status_date"),
}
_TO_DATE = ("amount_paid", "interest", "cause", "event_id")
OWN_DATE = {
    "policies": "issue_date",
    "transactions": "effective_date",
    "claims": "status_date",
    "offers": "status_date",
}


@dataclass
class Version:
    row: dict
    arrived: date  # From this day it displaces earlier versions, even if its own date is still to come.
    booked: date


def coverage_of(row):
    return row["policy_id"], row.get("coverage_id", "")


def original_of(row):
    return row.get("converted_from"), row.get("converted_from_coverage", "")


def claim_of(rows):
    """The claim that some rows tell of, or None."""
    rows = sorted(rows, key=lambda row: (row["status_date"], row["status"] != "pending"))
    claim, paid, kept, decided = None, {}, {}, None
    for row in rows:
        kept |= {name: row[name] for name in ("benefit_due", "expenses") if name in row}
        claim = paid | kept | row
        if row["status"] == "paid":
            paid = {name: claim[name] for name in _TO_DATE if name in claim}
        if row["status"] != "pending":
            decided = claim
    named = {code for row in rows if "declined_contest" in row for code in row["declined_contest"].split(";")}
    return claim and claim | {"declined_contest": named, "decided": decided or {}}


def _day(text):
    return date.fromisoformat(text) if text else date.min


class Records:
    """One company's records."""

    def __init__(self):
        self.versions = {kind: defaultdict(list) for kind in KEYS}

    def add(self, kind, row, first_open, opening_before):
        """Both days are `date.min`: the first until a period is closed, the second except in an `--opening` load."""
        key = tuple(row.get(column, "") for column in KEYS[kind])
        versions = self.versions[kind][(*key, row["status"] == "pending") if kind == "claims" else key]
        if versions and versions[-1].row == row:
            return
        # A facultative row has no date of its own: it waits for its policy, as every record does.
        own = _day(row.get(OWN_DATE.get(kind)))
        dated = own or _day(self.versions["policies"][coverage_of(row)][-1].row.get("issue_date"))
        arrived = date.min if dated < opening_before else max(_day(row.get("reported_date")), first_open)
        versions.append(Version(row, arrived, max(own, arrived)))

    def booked(self, kind, until):
        rows = []
        for versions in self.versions[kind].values():
            arrived = [version for version in versions if version.arrived <= until]
            if arrived and arrived[-1].booked <= until and arrived[-1].row.get("void") != "yes":
                rows.append(arrived[-1].row)
        return rows

    def by_policy(self, kind, until):
        rows = defaultdict(list)
        for row in self.booked(kind, until):
            rows[coverage_of(row)].append(row)
        return rows
