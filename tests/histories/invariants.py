"""What must hold in any book. It is judged from the files that were loaded and the product's listings, never the model.

A family of histories imports the test at the end, which then runs on the replay that it has already played.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from math import inf

from tests.histories.dated_terms import first_holder
from tests.histories.files import Load
from tests.histories.further_lives import RENUMBERED
from tests.histories.history import LAST
from tests.histories.policy_formulas import HIGHEST_MINIMUM, HIGHEST_RETENTION
from tests.model.arithmetic import first_day, last_day, quarter_name
from tests.model.records import KEYS, original_of
from treatybook.books.query import queries
from treatybook.books.query.answers import life_rows, with_life_ids
from treatybook.books.query.cessions import cession_rows, each_portfolio
from treatybook.books.query.rows import as_frame
from treatybook.core.periods import day_number
from treatybook.rules.exceptions.every import exceptions
from treatybook.terms.pool import OUTSIDE

CENT, END = Decimal("0.01"), last_day(LAST)
_PAID_AS = {"claim": "amount_paid", "claim_interest": "interest", "claim_expense": "expenses"}
_OF_COVERS = ("stop_loss_recovery", "catastrophe_recovery")


def _coverage(row):
    return row["policy_id"].removesuffix(RENUMBERED), row.get("coverage_id") or ""


def _amount(cell):
    return Decimal(str(cell or 0))


def _may_come_back(treaty):
    return "recapture" in treaty or "termination" in treaty or "until" in treaty.get("cover", {})


class Outcome:
    """One company once a history is over. `listed` gives the rows of one of the closes' listings, from every period."""

    def __init__(self, books, company, first_quarter, steps, listed):
        self.company, self.start = company, first_day(first_quarter)
        self.listed = lambda name: [row for row in listed(name) if row["company"] == company]
        self.books, self.ask = books, cache(self._ask)
        files, latest = {}, defaultdict(dict)
        for load in (step for step in steps if isinstance(step, Load)):
            files |= load.files
            for kind, key in KEYS.items():
                for row in (row for row in load.files.get(f"{kind}.csv", ()) if row["company"] == company):
                    is_notice = kind == "claims" and row["status"] == "pending"
                    latest[kind][*(row.get(name, "") for name in key), is_notice] = row
        self.records = {kind: [row for row in latest[kind].values() if not row.get("void")] for kind in KEYS}
        self.terms = files[f"companies/{company}.toml"]
        treaties = (file for path, file in files.items() if path.startswith("treaties/"))
        self.treaties = {one["treaty"]["code"]: one for one in treaties if one["treaty"]["company"] == company}
        self.policies = {_coverage(row): row for row in self.records["policies"]}

    @cached_property
    def _shared_out(self):
        with self.books.database.reading() as connection:
            (asked,) = queries.ask(connection, queries.question(company=self.company, booked_by=quarter_name(LAST)))
            ((book, _),) = each_portfolio(connection, asked.programme, asked.known_at, asked.batches(), lambda one: one)
        return asked, book

    def _ask(self, name, day):
        """What a query lists on a day. Each would share out the risk afresh, which is most of its cost."""
        (asked, book), number = self._shared_out, day_number(day)
        with self.books.database.reading() as connection:
            if name == "cessions":
                rows = cession_rows(book, number)
            elif name == "lives":
                rows = with_life_ids(connection, life_rows(book, number, None, None))
            else:
                rows = exceptions(book, number)
                names = replace(asked, connection=connection).names(rows.policy_key)
                rows = names.plus(code=rows.code, message=rows.message)
        return as_frame(rows).to_dict("records")

    def days(self, most):
        """The last day, and a spread of at most so many on which something happened."""
        rows = (*self.records["policies"], *self.records["transactions"])
        days = sorted(
            {day for row in rows if self.start <= (day := row.get("issue_date") or row["effective_date"]) < END}
        )
        return [*days[:: len(days) // most + 1], END]

    def benefit(self, policy):
        kind = self.terms["plans"][policy["plan"]]["kind"]
        return kind if kind in ("waiver", "accidental_death") else "life"

    @cached_property
    def lives(self):
        """The coverages on each life, by its id and their benefit. Both lives of a joint policy have it."""
        lives = defaultdict(set)
        for key, row in self.policies.items():
            own = row.get("life_id") or self.policies.get((key[0], ""), {}).get("life_id") or key[0]
            for life in filter(None, (own, row.get("life_id_2"))):
                lives[life, self.benefit(row)].add(key)
        return lives

    def excused(self, day, *codes):
        return {_coverage(row) for row in self.ask("exceptions", day) if row["code"] in codes}

    def covers(self, treaty):
        """Its [cover] as first written, and as each amendment leaves it."""
        covers = [self.treaties[treaty].get("cover", {})]
        for amendment in self.treaties[treaty].get("amendments", ()):
            covers.append(covers[-1] | amendment.get("cover", {}))
        return covers

    def retention(self, coverages):
        """The highest that the schedule can give any of them, at issue or when reinsurance comes back."""
        return max((amount for key in coverages for amount in self._retentions(self.policies[key])), default=0)

    def _retentions(self, policy):
        may_rise = any(_may_come_back(treaty) for treaty in self.treaties.values())
        for row in self.terms["retention"]:
            is_later = row.get("issued_from", date.min) > policy["issue_date"]
            fits = policy["plan"] in row.get("plans", [policy["plan"]]) and (may_rise or not is_later)
            if fits and self.benefit(policy) in row.get("benefits", ["life"]):
                yield HIGHEST_RETENTION if isinstance(row["amount"], str) else _amount(row["amount"])
                if not is_later and row.keys() <= {"amount", "plans", "benefits", "issued_from"}:
                    return

    @cached_property
    def paid(self):
        """The most that the company can have paid out, by coverage and item."""
        paid, most, extra, totals = Counter(), Counter(), Counter(), defaultdict(dict)
        for row in self.records["transactions"]:
            key, amount = _coverage(row), _amount(row.get("amount"))
            if row["type"] in ("surrender", "dividend"):
                paid[key, row["type"]] += amount
            elif row["type"] in ("face_change", "paid_up", "death_benefit"):
                most[key] = max(most[key], amount)
            elif row["type"] == "account_value":
                extra[key] = max(extra[key], amount)
        for row in sorted(self.records["claims"], key=lambda row: row["status_date"]):
            if row["status_date"] <= END and row["status"] != "pending":
                totals[_coverage(row)] |= {name: cell for name, cell in row.items() if cell != ""}
        for key, claim in totals.items():
            whole = max(most[key], _amount(self.policies[key].get("face_amount"))) + extra[key]
            for item, column in _PAID_AS.items():
                if claim["status"] == "paid" or item == "claim_expense":
                    unsaid = claim.get("benefit_due", whole) if item == "claim" else 0
                    paid[key, item] = _amount(claim.get(column, unsaid))
        return paid


def recovered_above_what_was_paid(outcome):
    """Each cession is rounded apart, so may have a cent over. One that stayed out of a contest owes all that it had."""
    declined = {(_coverage(row), row.get("declined_contest")) for row in outcome.records["claims"]}
    recovered, cessions, by_covers = Counter(), defaultdict(set), Counter()
    for row in outcome.listed("ledger"):
        if row["item"] == "claim" and (_coverage(row), first_holder(row["reinsurer"])) in declined:
            continue
        if row["item"] in (*_PAID_AS, "surrender", "dividend"):
            recovered[_coverage(row), row["item"]] -= _amount(row["amount"])
            cessions[_coverage(row), row["item"]].add((row["treaty"], row["reinsurer"], row["effective_date"]))
        elif row["item"] in _OF_COVERS:
            by_covers[row["treaty"]] -= _amount(row["amount"])
    told = [*outcome.ask("exceptions", END), *outcome.listed("exceptions")]
    excused = {_coverage(row) for row in told if row["code"] == "at_risk_above_benefit"}
    for (key, item), amount in recovered.items():
        if amount > outcome.paid[key, item] + CENT * len(cessions[key, item]) and key not in excused:
            yield f"{item} on {key} recovers {amount} of {outcome.paid[key, item]}"
    kept = sum(max(paid - recovered[key], 0) for key, paid in outcome.paid.items() if key[1] == "claim")
    overlapping = {row["treaty"] for row in told if row["code"] == "covers_overlap"}
    apart = sum(amount for treaty, amount in by_covers.items() if treaty not in overlapping)
    if (most := apart + max((by_covers[treaty] for treaty in overlapping), default=0)) > kept:
        yield f"stop loss and catastrophe recover {most} of the {kept} that the other treaties left"


def ceded_above_a_binding_limit(outcome, day):
    """A limit that is a formula is not judged, and nor is what the reinsurer accepted itself, even once converted."""
    placed = {(_coverage(row), row["treaty"]) for row in (*outcome.records["facultative"], *outcome.records["offers"])}
    for key, row in sorted(outcome.policies.items(), key=lambda one: one[1]["issue_date"]):
        placed |= {(key, treaty) for original, treaty in placed if original == original_of(row)}
    ceded = Counter()
    for row in outcome.ask("cessions", day):
        ceded[_coverage(row), row["treaty"]] += row["ceded_amount"]
    for treaty in outcome.treaties:
        covers = outcome.covers(treaty)
        is_obligatory = covers[0].get("method") == "facultative_obligatory"
        for life, coverages in outcome.lives.items():
            carried = sum(ceded[key, treaty] for key in coverages if is_obligatory or (key, treaty) not in placed)
            if carried and carried > (limit := max(_limit(one, outcome.retention(coverages)) for one in covers)):
                yield f"on {day} {treaty} carries {carried} of {life}, and its limit is {limit}"


def _limit(cover, retention):
    limit = cover.get("binding_limit", inf)
    return min(inf if isinstance(limit, str) else limit, cover["lines"] * retention if "lines" in cover else inf)


def kept_above_the_retention(outcome, day):
    """What is under a treaty's minimum cession may be kept with no exception."""
    minimums = (cover.get("minimum_cession", 0) for treaty in outcome.treaties for cover in outcome.covers(treaty))
    minimum = max(HIGHEST_MINIMUM if isinstance(one, str) else one for one in minimums)
    excused = outcome.excused(day, "above_retention", "not_shared_out")
    for row in outcome.ask("lives", day):
        coverages = outcome.lives.get((row["life_id"], row["benefit"]), set())
        most = outcome.retention(coverages) + minimum * row["in_force"]
        if coverages and row["retained_amount"] > most and not coverages & excused:
            yield f"on {day} the company keeps {row['retained_amount']} of {row['life_id']}, and may keep {most}"


def certificates_that_differ(outcome, days):
    endorsements = outcome.books.endorsements(company=outcome.company, as_of=date(2199, 12, 31)).to_dict("records")
    for row in (row for row in endorsements if row["ceded_amount"] < 0):
        yield f"{row['certificate']} shows {row['ceded_amount']} after endorsement {row['endorsement']}"
    last = {row["certificate"]: row for row in endorsements}
    for day in days:
        ceded = _by_cession(
            (row for row in outcome.ask("cessions", day) if row["certificate"] != OUTSIDE), "ceded_amount"
        )
        by_date = _by_cession((row for row in endorsements if row["effective_date"] <= day), "change")
        for shown in [by_date, *[_by_cession(last.values(), "ceded_amount")] * (day == END)]:
            for key in sorted(key for key in {*ceded, *shown} if shown[key] != ceded[key]):
                yield f"on {day} the certificate of {key} shows {shown[key]}, and the register has {ceded[key]}"


def _by_cession(rows, column):
    """A successor's certificate carries on from its predecessor's."""
    totals = Counter()
    for row in rows:
        totals[_coverage(row), row["treaty"], first_holder(row["reinsurer"])] += row[column]
    return totals


def faults(outcome, most_days):
    days = outcome.days(most_days)
    yield from recovered_above_what_was_paid(outcome)
    yield from certificates_that_differ(outcome, days)
    for day in days:
        yield from ceded_above_a_binding_limit(outcome, day)
        yield from kept_above_the_retention(outcome, day)


def outcomes(replay):
    firsts = replay.history.first.items()
    return [Outcome(replay.books, code, first, replay.steps, replay.rows) for code, first in firsts]


def test_what_must_hold_in_any_book(replay):
    found = [fault for outcome in outcomes(replay) for fault in faults(outcome, most_days=3)]
    assert not found, "\n".join(found[:40])
