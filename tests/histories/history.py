"""A random history: when each record arrives, what is corrected, and when quarters are closed."""

from dataclasses import dataclass
from random import Random

from tests.histories import terms
from tests.histories.files import Close, Load
from tests.histories.lives import OWN_DATE, Life, days, face, money, plan_fits
from tests.model.arithmetic import first_day, last_day, quarter_name, quarter_named, quarter_of
from tests.model.records import coverage_of, original_of

LAST = quarter_named("2025Q1")
SETTLED = "ASH"


def companies_for(seed):
    """The first seed has both. Each company doubles the closes, so later seeds take them in turn."""
    return [SETTLED, "ELM"] if seed == 0 else ["ELM" if seed % 2 else SETTLED]


@dataclass(eq=False)
class Record:
    kind: str
    row: dict
    policy: "Record | None" = None
    turn: int = 0  # It is loaded before the close of this number.
    opening: bool = False

    @property
    def day(self):
        return self.row[OWN_DATE[self.kind]] if self.kind in OWN_DATE else self.policy.day

    @property
    def void(self):
        return "void" in self.row


class History:
    """`steps` are the loads and closes in order. Each company's accounts run for `quarters`, or up to three fewer.

    If `settled`, no late news of the company SETTLED reaches back before its `accounts_from`. The other's may.
    """

    make_tables, make_company = staticmethod(terms.tables), staticmethod(terms.company)
    make_treaties, make_life = staticmethod(terms.treaties), Life

    def __init__(self, seed, lives=16, closes=5, settled=False, quarters=11, companies=(SETTLED, "ELM")):
        self.rng = rng = Random(seed)
        self.settled = {SETTLED} if settled else set()
        self.first = {code: LAST + 1 - quarters + rng.randrange(4) for code in companies}
        earlier = range(max(self.first.values()), LAST)
        self.closes = [*sorted(rng.sample(earlier, min(closes - 1, len(earlier)))), LAST]
        self.terms = {f"tables/{name}.csv": rows for name, rows in self.make_tables(rng).items()}
        self.records = []
        for code, first in self.first.items():
            company, treaties = self.make_company(rng, code, first), self.make_treaties(rng, code)
            self.terms[f"companies/{code}.toml"] = company
            self.terms |= {f"treaties/{treaty['treaty']['code']}.toml": treaty for treaty in treaties}
            start, end = first_day(first), last_day(LAST)
            for number in range(lives):
                life = self.make_life(rng, f"L{number}", company, treaties, start, end, code in self.settled)
                self._schedule(life.records)
        self.steps = [step for turn in range(len(self.closes)) for step in self._turn(turn)]

    def timely(self):
        """The same final facts, all known from the start."""
        load = Load()
        for path, content in self.terms.items():
            load.put(path, content)
        for record in self.records:
            if not record.void:
                load.add(record.kind, {**record.row, "reported_date": ""})
        return load

    def _is_old(self, record):
        return quarter_of(record.day) < self.first[record.row["company"]]

    def _schedule(self, rows):
        rng, policies, claims, last_turn = self.rng, {}, {}, len(self.closes) - 1
        for kind, row in rows:
            record = Record(kind, row, None if kind == "policies" else self._subject(row, policies))
            old = self._is_old(record)
            due = min(last_turn, sum(close < quarter_of(record.day) for close in self.closes))
            record.turn = rng.choice([0, due])
            if rng.random() < 0.3 and not (old and row["company"] in self.settled):
                record.turn = rng.choice([record.turn, rng.randint(due, last_turn), rng.randint(due, last_turn)])
                if old and kind == "policies" and record.turn and rng.random() < 0.5:
                    record.opening = True
                elif rng.random() < 0.5 or not record.turn or (old and kind == "policies"):
                    since = max(record.day, first_day(self.first[row["company"]]) - days(60))
                    row["reported_date"] = min(since + days(rng.randrange(300)), last_day(LAST))
            if kind == "policies":
                for needed in filter(None, map(policies.get, [(row["policy_id"], ""), original_of(row)])):
                    if record.turn <= needed.turn:
                        self._load_with(record, needed)
                policies[coverage_of(row)] = record
            elif record.turn <= record.policy.turn:
                record.turn = record.policy.turn
                record.opening = record.policy.opening
                if record.opening:
                    row.pop("reported_date", None)
            if kind == "claims":
                self._with_its_twin(record, claims.setdefault((row["claim_id"], row["status_date"]), record))
            self.records.append(record)

    def _with_its_twin(self, record, twin):
        """A pending row that came in a later load than another row of its day would be taken for a change to that."""
        if record.turn > twin.turn or (record.turn == twin.turn and record.opening != twin.opening):
            record.turn, record.opening = twin.turn, twin.opening
            if twin.opening:
                record.row.pop("reported_date", None)

    def _subject(self, row, policies):
        """The coverage that must be loaded before a record can be."""
        return policies[coverage_of(row)]

    def _load_with(self, record, original):
        """A conversion cannot be loaded before its original, nor a rider before its base."""
        old = self._is_old(record)
        record.turn, record.opening = original.turn, old and original.opening
        if record.opening:
            record.row.pop("reported_date", None)
        elif old and record.turn:
            record.row.setdefault("reported_date", first_day(self.first[record.row["company"]]))

    def _turn(self, turn):
        opening, news, amended = Load(("--opening",)), Load(), Load(("--amend",))
        if turn == 0:
            for path, content in self.terms.items():
                news.put(path, content)
        for record in self.records:
            if record.turn == turn:
                (opening if record.opening else news).add(record.kind, record.row)
        if turn or self.rng.random() < 0.3:
            self._amend_records(turn, amended)
        if turn and self.rng.random() < 0.45:
            self._amend_terms(amended)
        return [*(load for load in (opening, news, amended) if load.files), Close(quarter_name(self.closes[turn]))]

    def _amend_terms(self, load):
        rng = self.rng
        folder = rng.choice(["treaties", "treaties", "tables", "companies"])
        path = rng.choice([path for path in self.terms if path.startswith(folder)])
        content = self.terms[path]
        if folder == "tables":
            for row in rng.sample(content, len(content) // 2):
                row["rate"] = f"{float(row['rate']) + rng.random():.2f}"
        elif folder == "companies":
            content["retention"] = terms.retention(rng)
            content["company"] |= terms.some(rng, 0.5, grace_days=45, age_basis=rng.choice(["last", "nearest"]))
            content["plans"] = terms.PLANS | terms.some(rng, 0.5, T5={"kind": "term", "years": rng.choice([4, 6])})
        elif rng.random() < 0.25:
            company = content["treaty"]["company"]
            code = f"{company}-new{len(self.terms)}"
            path, content = f"treaties/{code}.toml", terms.treaty(rng, code, company, "yrt", "surplus")
            self.terms[path] = content
        else:
            clauses = terms.clauses(rng, content["treaty"]["basis"], content["cover"]["method"])
            clauses["profit_commission"] = terms.profit_commission(rng)
            content |= {name: clauses[name] for name in rng.sample(sorted(clauses), 2)}
            if rng.random() < 0.2:
                content.pop("profit_commission", None)
        load.put(path, content)

    def _amend_records(self, turn, load):
        rng, changed = self.rng, []
        held = [record for record in self.records if record.turn <= turn and self.may_change(record)]
        for record in rng.sample(held, min(len(held), 8)):
            if not record.void:
                changed += self._correct(record, turn)
        withdrawn = [one for one in self.records if one.void and one.policy and one not in changed]
        for record in withdrawn:
            if rng.random() < 0.2 and not record.policy.void:
                del record.row["void"]
                changed.append(record)
        # One date for the whole correction, so that a life is never seen half corrected.
        reported = rng.choice(["", last_day(self.closes[turn]) - days(rng.randrange(-100, 200))])
        reported = reported and min(reported, last_day(LAST))
        for record in dict.fromkeys(changed):
            if record.turn <= turn:
                record.row["reported_date"] = "" if turn == 0 else reported
                load.add(record.kind, record.row)

    def may_change(self, record):
        return not record.void and not (record.row["company"] in self.settled and self._is_old(record))

    def _correct(self, record, turn):
        """Change a record, and any that must change with it; return them."""
        rng, row = self.rng, record.row
        if record.kind == "policies":
            return self._correct_policy(record, turn)
        if rng.random() < 0.5 or row.get("amount") == "":
            row["void"] = "yes"
        elif record.kind == "claims":
            # A pending row and a paid one are different records, even on one day.
            status = "pending" if row["status"] == "pending" else "paid"
            row |= {"status": status, "interest": money(rng, 9_000), "date_of_death": row["date_of_death"] - days(1)}
            row["date_of_death"] = max(row["date_of_death"], record.policy.day, first_day(self.first[row["company"]]))
            row["date_of_death"] = min(row["date_of_death"], row["status_date"])
        else:
            row["amount"] = f"{float(row['amount']) * rng.uniform(0.5, 0.99) + 0.01:.2f}"
        return [record]

    def _correct_policy(self, record, turn):
        rng, row = self.rng, record.row
        company = [one for one in self.records if one.row["company"] == row["company"]]
        about = [one for one in company if one.policy is record]
        named = [one for one in company if one.kind == "policies" and "life_id" in one.row and not one.void]
        what = rng.choice(["birth_date", "life_id", "face_amount", "issue_date", "table_rating", "void"])
        records, change = [record], {"table_rating": rng.randint(0, 16)}
        if what == "birth_date" and "life_id" in row:
            records = [one for one in named if one.row["life_id"] == row["life_id"]]
            change = {"birth_date": row["birth_date"] + days(rng.choice([-400, -183, 200, 365]))}
        elif what == "life_id" and "life_id" in row:
            other = rng.choice(named).row
            change = {column: other[column] for column in ("life_id", "birth_date", "sex")}
        elif what == "face_amount":
            placed = any(one.kind in ("facultative", "offers") for one in about)
            change = {"face_amount": f"{float(row['face_amount']) * 1.25:.2f}" if placed else face(rng)}
        elif what == "issue_date":
            later = [one.row.get("date_of_death", one.day) for one in about if one.kind in ("transactions", "claims")]
            issued = min([record.day + days(rng.choice([-100, -1, 1, 100])), *later])
            start = first_day(self.first[row["company"]])
            change = {"issue_date": max(issued, start) if row["company"] in self.settled else issued}
        elif what == "void" and all(one.turn <= turn for one in about):
            records, change = [record, *(one for one in about if not one.void)], {"void": "yes"}

        if not all(self.may_change(one) and (one.policy or plan_fits(one.row | change)) for one in records):
            return []
        for one in records:
            one.row |= change
        return records
