"""Lays worksheets, terminations, odd periods, reported rates, amendments and successions over a random history."""

from copy import deepcopy
from datetime import date
from itertools import cycle, islice
from random import Random

from tests.histories import further_terms, worksheets
from tests.histories.figures import add_figures
from tests.histories.files import Load
from tests.histories.further_lives import RENUMBERED
from tests.histories.history import LAST
from tests.histories.own_refund import add_own_refund
from tests.histories.terms import POOLS, REINSURERS, some
from tests.model.arithmetic import DAY, add_months, first_day, last_day
from tests.model.periods import MONTHS, periods, starts_of
from tests.model.records import coverage_of
from tests.model.terms import Treaty

END = last_day(LAST)
_MISTAKEN = {"T5": "T15", "T15": "T5", "WL": "E6", "E6": "WL"}
_ON_PREMIUMS = ("policy_fee", "flat_extra_on")
_CHANGES = {
    "profit_commission": {"refund_pct": 35, "margin_pct": 4, "interest_pct": {"figure": "prime"}},
    "sliding_scale": {
        "points": [{"loss_ratio_pct": 10, "allowance_pct": 33}, {"loss_ratio_pct": 90, "allowance_pct": 3}]
    },
    "modco": {"interest_pct": 6.1},
    "funds_withheld": {"interest_pct": {"figure": "prime", "plus_pct": -0.25}, "reserve_pct": 90},
    "stop_loss": {"attachment": 45_000, "premium": 777.77, "max_per_life": 90_000, "limit": 100_000},
    "catastrophe": {"deductible": 10_000, "premium_per_1000": 0.2, "max_per_life": 90_000, "minimum_lives": 1},
}


def add_dated_terms(seed, history):
    """A treaty that the history amends has these terms drawn again, as if they had been wrong from the start."""
    rng, first_load = Random(f"dated {seed}"), next(step for step in history.steps if isinstance(step, Load))
    succeeding = Random(f"successions {seed}")
    companies = {code: _Company(rng, code, first_day(first), first_load) for code, first in history.first.items()}
    for load in (step for step in history.steps if isinstance(step, Load)):
        for treaty in [content for path, content in load.files.items() if path.startswith("treaties/")]:
            company = companies[treaty["treaty"]["company"]]
            for one in company.extend(treaty, is_first=load is first_load):
                _add_successions(succeeding, one, company.start)
                load.put(path := f"treaties/{one['treaty']['code']}.toml", one)
                history.terms[path] = one
    add_figures(rng, history, {code: company.made for code, company in companies.items()})
    _mistake_plans(rng, history)
    _mistake_treaty(Random(f"void {seed}"), history)
    return history


def _mistake_treaty(rng, history):
    """One that comes before all the others, until a later load makes it void."""
    first, *later = [step for step in history.steps if isinstance(step, Load)]
    if (amending := [load for load in later if "--amend" in load.flags]) and rng.random() < 0.7:
        company = rng.choice(sorted(history.first))
        header = {"code": f"{company}-VOID", "company": company, "basis": "yrt", "priority": 0}
        treaty = {
            "reinsurers": [{"code": rng.choice(REINSURERS)}],
            "cover": {"method": "quota_share", "quota_pct": 10},
            "premium": {"rate": "2.5"},
            "amendments": [],
            "profit_commission": {"period": "quarter", "refund_pct": 50, "opening_reserve": 4_000},
        }
        first.put(path := f"treaties/{header['code']}.toml", {"treaty": header, **treaty})
        history.terms[path] = {"treaty": header | {"void": True}, **treaty}
        rng.choice(amending[:2]).put(path, history.terms[path])


def first_holder(reinsurer):
    return reinsurer.rstrip("+")


def as_first_named(row):
    """A ledger row under its policy's first number and its share's first holder."""
    return row | {"policy_id": row["policy_id"].removesuffix(RENUMBERED), "reinsurer": first_holder(row["reinsurer"])}


def _add_successions(rng, treaty, start):
    """On any day. A successor's code is its predecessor's with a plus sign."""
    days = sorted(start + DAY * rng.randint(-20, (END - start).days) for _ in range(rng.choice([0, 0, 1, 2])))
    for day in days:
        amendments = treaty["amendments"]
        earlier = [one for one in amendments if one["effective"] <= day]
        codes = {one["code"] for file in (treaty, *earlier) for one in file.get("reinsurers", ())}
        for succeeded in (one.get("succeeded_by", {}) for one in earlier):
            codes = (codes | {*succeeded.values()}) - succeeded.keys()
        old = rng.choice(sorted(codes))
        for one in (one for one in amendments[len(earlier) :] if "reinsurers" in one):
            one["reinsurers"] = [
                each | {"code": f"{old}+"} if each["code"] == old else each for each in one["reinsurers"]
            ]
        amendments.insert(len(earlier), {"effective": day, "succeeded_by": {old: f"{old}+"}})


def _mistake_plans(rng, history):
    """Some policies are first loaded under another plan, and corrected at a later close."""
    loads = [step for step in history.steps if isinstance(step, Load)]
    for record in history.records:
        row = record.row
        if record.kind == "policies" and row["plan"] in _MISTAKEN and history.may_change(record) and rng.random() < 0.3:
            loaded = [
                (at, one)
                for at, load in enumerate(loads)
                for one in load.files.get("policies.csv", ())
                if (one["company"], coverage_of(one)) == (row["company"], coverage_of(row))
            ]
            later = [at for at, load in enumerate(loads) if "--amend" in load.flags and at > loaded[0][0]]
            if later and (corrected := rng.choice(later)) not in dict(loaded):
                wrong = [one for at, one in loaded if at < corrected]
                loads[corrected].add("policies", wrong[-1])
                for one in wrong:
                    one["plan"] = _MISTAKEN[row["plan"]]


class _Company:
    def __init__(self, rng, code, start, first_load):
        self.rng, self.code, self.start, self.made = rng, code, start, []
        files = (one for path, one in first_load.files.items() if path.startswith(f"treaties/{code}"))
        self.order = {one["treaty"]["code"]: Treaty(one).order for one in files}
        # Only the treaties with automatic cover are sure to have cessions, so they share out the formulas.
        self.deck = cycle(rng.sample(worksheets.ON_CESSIONS, len(worksheets.ON_CESSIONS)))
        self.compared = f"{code}-{rng.randint(1, 3)}"

    def extend(self, treaty, is_first):
        """The treaty, and at first any others that go with it."""
        rng, code, made = self.rng, treaty["treaty"]["code"], [treaty]
        treaty.setdefault("amendments", [])
        if "cover" not in treaty and rng.random() < 0.25:
            treaty["takeover"] = {"effective": self._day()}
        if rng.random() < 0.4 and (day := self._day()) > starts_of(treaty):
            if is_first and code in (f"{self.code}-{n}" for n in (1, 2, 3)) and rng.random() < 0.7:
                made.append(self._successor(treaty, day))
            treaty["termination"] = {"effective": day}
            treaty["amendments"] = [one for one in treaty["amendments"] if one["effective"] < day]
        if is_first and code == self.compared:
            made.append(self._account())
        for one in made:
            further_terms.drop_idle_parts(one)
            self._add_terms(one)
        self.made += made
        return made

    def _day(self):
        """In the accounts, and often the first of a month, a quarter or a year."""
        rng = self.rng
        day = self.start + DAY * rng.randint(40, (END - self.start).days + 20)
        edges = [day.replace(day=1), date(day.year, (day.month - 1) // 3 * 3 + 1, 1), date(day.year, 1, 1)]
        return max(rng.choice([day, day, *edges]), self.start + DAY)

    def _successor(self, treaty, day):
        successor = deepcopy(treaty) | {"takeover": {"effective": day + DAY * self.rng.choice([0, 0, 45])}}
        successor["treaty"] |= {"code": treaty["treaty"]["code"] + "S"} | some(self.rng, 0.5, priority=4)
        return successor | {"reinsurers": self._pool(), "amendments": []}

    def _account(self):
        header = {"code": f"{self.code}-A", "company": self.code, "basis": "account", "priority": 9}
        starts, ends = sorted([self._day(), self._day()])
        dates = some(self.rng, 0.4, takeover={"effective": starts}, termination={"effective": ends + DAY * 30})
        return {"treaty": header, "reinsurers": self._pool(), "amendments": []} | dates

    def _pool(self):
        shares = self.rng.choice(POOLS)
        pool = zip(self.rng.sample(REINSURERS, len(shares)), shares, strict=True)
        return [{"code": code, "share_pct": share} for code, share in pool]

    def _timing(self, treaty, any_day):
        rng, start = self.rng, max(self.start, starts_of(treaty))
        ends = add_months(start.replace(day=1), rng.choice([1, 2, 5, 14, -4])) - DAY
        ends += DAY * rng.choice([0, 14, 28, 30]) if any_day else DAY * 0
        is_possible = ends >= starts_of(treaty)
        return some(rng, 0.4 * is_possible, first_period_ends=ends) | some(rng, 0.3, delay_months=rng.choice([1, 3, 7]))

    def _first_days(self, treaty, terms, **how):
        return [one.first for one in periods(treaty, terms, self.start, END, **how)]

    def _add_terms(self, treaty):
        rng, code = self.rng, treaty["treaty"]["code"]
        treaty["figures"] = worksheets.FIGURES
        if code == self.compared:
            treaty.setdefault("profit_commission", {"period": "quarter", "refund_pct": 50, "interest_pct": 5.25})
        elif "cover" in treaty and rng.random() < 0.2:
            _bill_no_premiums(treaty)
        for section in sorted({"profit_commission", "sliding_scale"} & treaty.keys()):
            treaty[section] |= self._timing(treaty, any_day=False)
        for section in ("profit_commission", "modco", "funds_withheld"):
            if section in treaty and rng.random() < 0.5:
                treaty[section]["interest_pct"] = {"figure": rng.choice(["prime", "earned_rate"]), "plus_pct": 1.5}
        if code == self.compared:
            _make_comparable(rng, treaty, self.start)
        self._amend_sections(treaty)
        if treaty.get("cover", {}).get("method") in ("surplus", "quota_share") or rng.random() < 0.4 or code[-1] == "A":
            self._add_worksheets(treaty)
        treaty["amendments"].sort(key=lambda one: one["effective"])

    def _amend_sections(self, treaty):
        rng, amendments = self.rng, treaty["amendments"]
        drawn = next((one for one in amendments if "profit_commission" in one), {})
        amendments[:] = [one for one in amendments if "profit_commission" not in one]
        for section, changes in _CHANGES.items():
            usual = "quarter" if section in ("modco", "funds_withheld") else "year"
            days = self._first_days(treaty, treaty[section], usual=usual)[1:] if section in treaty else []
            if days and (section in drawn or rng.random() < 0.6):
                changes = some(rng, 0.6, **changes) or changes
                amendments.append({"effective": rng.choice(days), section: drawn.get(section, changes)})
                amendments[-1] |= some(rng, 0.5 * (section in ("stop_loss", "catastrophe")), reinsurers=self._pool())

    def _add_worksheets(self, treaty):
        rng, formulas = self.rng, self.rng.sample(worksheets.ON_ANY_TREATY, 2)
        if "cover" in treaty:
            formulas += islice(self.deck, len(worksheets.ON_CESSIONS) // 3 + 1)
            formulas += ["premiums - PREVIOUS(premiums) / 2"] * (treaty["premium"].get("mode") != "none")
        sheet = self._add_sheet(treaty, worksheets.settlement(rng, formulas))
        if treaty["treaty"]["code"] == self.compared and "termination" in treaty:
            sheet.pop("delay_months", None)  # The last profit statement would count lines that TOTAL cannot reach.
        if (days := self._first_days(treaty, sheet, whole=False)[1:]) and rng.random() < 0.5:
            changes = {"name": sheet["name"], "lines": [{"name": "fee", "formula": "gain / 5 - PREVIOUS(fee) / 9"}]}
            treaty["amendments"].append({"effective": rng.choice(days), "worksheets": [changes]})
        if treaty["treaty"]["code"] == self.compared:
            treaty["amendments"].sort(key=lambda one: one["effective"])
            terms = [one.get("profit_commission", {}) for one in (treaty, *treaty["amendments"])]
            by_age = any({"interest_pct", "carry_years"} & one.keys() for one in terms)
            add_own_refund(treaty, list(periods(treaty, terms[0], self.start, END)), by_age)
        if "paid_by" in sheet["lines"][-1] and (rng.random() < 0.5 or "cover" not in treaty):
            earlier = [code for code, order in self.order.items() if order < Treaty(treaty).order]
            self._add_sheet(treaty, worksheets.review(treaty, rng.sample(earlier, min(3, len(earlier)))))

    def _add_sheet(self, treaty, sheet):
        """A pool cannot change inside a period that posts. If no period can be made to fit, nothing is posted."""
        sheet |= {"period": self.rng.choice([*MONTHS, "quarter", "quarter"])} | self._timing(treaty, any_day=True)
        start = max(self.start, starts_of(treaty))
        changes = {one["effective"] for one in treaty["amendments"] if "reinsurers" in one and one["effective"] > start}
        if changes - {*self._first_days(treaty, sheet, whole=False)}:
            sheet["first_period_ends"] = min(changes) - DAY
        for key in ("paid_by", "family") if changes - {*self._first_days(treaty, sheet, whole=False)} else ():
            sheet["lines"][-1].pop(key, None)
        treaty.setdefault("worksheets", []).append(sheet)
        return sheet


def _bill_no_premiums(treaty):
    for terms in (treaty, *treaty["amendments"]):
        terms.pop("allowances", None)
        if "waiver" in terms:
            terms["waiver"] = {}
        if "premium" in terms or "applies_to" in terms:
            kept = {key: value for key, value in terms.get("premium", {}).items() if key not in _ON_PREMIUMS}
            terms["premium"] = kept | {"mode": "none"}


def _make_comparable(rng, treaty, start):
    """Leave out what a worksheet cannot say, since it sees only the whole pool and the whole of each period."""
    treaty["reinsurers"] = [{"code": treaty["reinsurers"][0]["code"], "share_pct": 100}]
    treaty["amendments"] = [one for one in treaty["amendments"] if "reinsurers" not in one]
    terms, unsaid = treaty["profit_commission"], ["largest_cession", "ends_with_new_business", "minimum_new"]
    if "first_period_ends" in terms:
        unsaid += ["reserve_pct", "unreported_pct", "carry_years"]
    unsaid += ["carry_years"] * ("termination" in treaty)
    unsaid += ["opening_reserve", "opening_deficit", "reserves"] * (starts_of(treaty) >= start)
    unsaid += ["carry_years"] * (rng.random() < 0.7)
    for one in (treaty, *treaty["amendments"]):
        for key in unsaid:
            one.get("profit_commission", {}).pop(key, None)
