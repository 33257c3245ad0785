"""Loading and closing: each close posts the position, less the opening position, less what was posted before."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from tests.model.accounts import settle
from tests.model.arithmetic import quarter_name, quarter_of, span
from tests.model.claims import recoveries, reinsurers_in_turn
from tests.model.figures import Figures
from tests.model.formulas import to_places
from tests.model.known import Known
from tests.model.policies import lives
from tests.model.premiums import premium_lines
from tests.model.records import KEYS, Records
from tests.model.risk import place
from tests.model.takeover import commission_lines
from tests.model.terms import Table, Terms, Treaty, read_rows, read_toml
from tests.model.waiver import waiver_lines


def _lines(placement, treaty, until):
    """(coverage, reinsurer, item, day, amount), but for claims and benefits."""
    policy = placement.policy
    if treaty in placement.automatic or treaty.code in policy.facultative | placement.unadvised:
        for line in (*premium_lines(placement, treaty, until), *commission_lines(placement, treaty, until)):
            yield policy, *line
        for rider in (one for one in policy.riders if one.benefit == "waiver"):
            yield from ((rider, *line) for line in waiver_lines(rider, placement, treaty, until))


def position(records, terms, until):
    """All that is owed up to a day, by (treaty, reinsurer, coverage, item, day); each life's placements; coverages."""
    households = lives(records, terms, until)
    owed, placed = Counter(), [place(policies, terms) for policies in households]
    coverages = {policy.id: policy for policies in households for policy in policies}
    for placement in (one for life in placed for one in life):
        for is_billed in reinsurers_in_turn(placement):
            for treaty in terms.treaties:
                for policy, reinsurer, item, day, amount in _lines(placement, treaty, until):
                    if amount and is_billed(reinsurer):
                        owed[treaty.code, reinsurer, policy.id, item, day] += amount
            for cession, item, day, amount in recoveries(placement, until):
                if is_billed(cession.reinsurer):
                    owed[cession.treaty.code, cession.reinsurer, placement.policy.id, item, day] += amount
    return owed, placed, coverages


class Books:
    """`rows[file]` is what `export` should write for every closed period; for `claims`, only those outstanding."""

    def __init__(self):
        self.companies, self.treaties, self.tables = {}, {}, {}
        self.records, self.figures = defaultdict(Records), defaultdict(Figures)
        self.posted = defaultdict(Counter)
        self.first_open = {}  # The first open day, of companies that have closed a period.
        self.closed = set()  # The names of the periods that any company has closed.
        self.rows = {"ledger": [], "inforce": [], "claims": [], "profit_commission": []}
        self.worksheets = {}  # By close: a company's (treaty, worksheet, period's end, line), with (status, value).

    def accounts_from(self, company):
        return quarter_of(self._first_day(company))

    def _first_day(self, company):
        return span(self.companies[company]["company"]["accounts_from"])[0]

    def _month_from(self, company, day):
        """The month that starts on a day, if the company's books are monthly by then."""
        header = self.companies[company]["company"]
        start = header.get("monthly_from", header["accounts_from"])
        return f"{day:%Y-%m}" if "Q" not in start and span(start)[0] <= day else ""

    def load(self, folder, opening=False):
        """Load a book folder. Whatever differs from what is held is taken as an amendment."""
        folder = Path(folder)
        for file in map(read_toml, folder.glob("companies/*.toml")):
            self.companies[file["company"]["code"]] = file
        for file in map(read_toml, folder.glob("treaties/*.toml")):
            self.treaties[file["treaty"]["code"]] = Treaty(file)
        for path in folder.glob("tables/*.csv"):
            self.tables[path.stem] = Table(read_rows(path))
        for row in (row for path in folder.glob("figures*.csv") for row in read_rows(path)):
            self.figures[row["company"]].add(row)
        for kind in KEYS:
            for path in sorted(folder.glob(f"{kind}*.csv")):
                for row in read_rows(path):
                    company = row["company"]
                    opening_before = self._first_day(company) if opening else date.min
                    self.records[company].add(kind, row, self.first_open.get(company, date.min), opening_before)

    def close(self, name):
        for company, file in self.companies.items():
            terms = Terms(file, self.treaties.values(), self.tables)
            opening = position(self.records[company], terms, self._first_day(company) - timedelta(1))
            while (day := self.first_open.get(company, self._first_day(company))) <= span(name)[1]:
                month = self._month_from(company, day)
                until = span(month or quarter_name(quarter_of(day)))[1]
                self._close_period(company, terms, month, until, opening)
                self.first_open[company] = until + timedelta(1)
                self.closed.add(month or quarter_name(quarter_of(day)))

    def _close_period(self, company, terms, month, until, opening):
        quarter = quarter_of(until)
        owed, placed, coverages = now = position(self.records[company], terms, until)
        outside = {(treaty.code, reinsurer) for treaty in terms.accounts for reinsurer in treaty.outside}

        def holder(treaty, reinsurer):
            return self.treaties[treaty].holder(reinsurer, until)

        def write(file, treaty, reinsurer, policy=None, **columns):
            if file != "ledger" and (treaty, reinsurer) in outside:
                return
            if policy is not None:
                number, coverage = policy or ("", "")
                number = coverages[number, ""].number if (number, "") in coverages else number
                columns = {"policy_id": number, "coverage_id": coverage} | columns
            reinsurer = holder(treaty, reinsurer)
            texts = {name: _text(value) for name, value in columns.items()}
            period = {"quarter": quarter_name(quarter), "month": month}
            self.rows[file].append(period | {"company": company, "treaty": treaty, "reinsurer": reinsurer} | texts)

        for (treaty, reinsurer, policy, item, day), amount in owed.items():
            if item == "outstanding" and amount:
                write("claims", treaty, reinsurer, policy, date_of_death=day, outstanding=-amount)

        known = Known(terms, self._first_day(company), until, opening, now, self.figures[company])
        values = self.worksheets[company, until] = {}
        for treaty in terms.accounts:
            stated, worked = settle(known, treaty)
            for reinsurer, statement in stated:
                write("profit_commission", treaty.code, reinsurer, **statement)
            for sheet, one in worked:
                for line, value in one.lines.items():
                    status = "final" if one.is_final else "provisional"
                    values[treaty.code, sheet["name"], str(one.period.last), line] = status, to_places(value, 15)

        posted, unposted = self.posted[company], Counter()
        for (treaty, reinsurer, policy, item, day), amount in known.owed.items():
            if item != "outstanding" and (treaty, reinsurer) not in outside:
                unposted[treaty, holder(treaty, reinsurer), policy, item, day] += amount
        for (treaty, reinsurer, *line), amount in posted.items():
            unposted[treaty, holder(treaty, reinsurer), *line] -= amount
        for key, amount in unposted.items():
            treaty, reinsurer, policy, item, day = key
            if amount:
                write("ledger", treaty, reinsurer, policy, item=item, effective_date=day, amount=amount)
                posted[key] += amount
        for placement in (one for life in placed for one in life if one.policy.in_force_on(until)):
            for one in placement.cessions_on(until):
                amounts = {"ceded_amount": one.ceded, "amount_at_risk": one.at_risk}
                write("inforce", one.treaty.code, one.reinsurer, placement.policy.id, **amounts)


def _text(value):
    return str(Decimal(value).scaleb(-2) if isinstance(value, int) else value)
