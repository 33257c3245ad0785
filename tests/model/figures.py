"""The figures that a company reports."""

from datetime import date
from fractions import Fraction

from tests.model.arithmetic import percent


class Figures:
    """Only the latest version of each row counts, from its own date."""

    def __init__(self):
        self.rows = {}

    def add(self, row):
        key, text = (row.get("treaty", ""), row["name"], date.fromisoformat(row["date"])), row["value"]
        self.rows[key] = Fraction(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if row.get("void") == "yes":
            del self.rows[key]

    def of(self, file, name, until):
        """By day. The treaty's own row takes the place of the company's."""
        own = [(key, value) for key, value in self.rows.items() if key[:2] == (file["treaty"]["code"], name)]
        shared = [(key, value) for key, value in self.rows.items() if key[:2] == ("", name)]
        return {key[2]: value for key, value in shared + own if key[2] <= until}

    def value(self, file, name, first, last, flows_to=None):
        """A period's. If it is missing, this raises LookupError."""
        kind = file["figures"][name]
        if kind == "balance":
            return self.of(file, name, last)[last]
        if kind == "rate":
            return sorted(self.of(file, name, first).items())[-1][1]
        flows = [value for day, value in self.of(file, name, flows_to or last).items() if day >= first]
        if not flows:
            raise LookupError(name)
        return sum(flows)

    def interest(self, file, rate, first, last):
        """A year's, from a key that is a percentage or names a figure."""
        if not isinstance(rate, dict):
            return percent(rate)
        return self.value(file, rate["figure"], first, last) + percent(rate.get("plus_pct", 0))
