"""Which rows must wait for one that is held: those that need it, and those that would be wrong money without it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from treatybook.books.load.keys import first_numbers
from treatybook.books.load.kinds import ADJUSTMENTS, CLAIMS, FACULTATIVE, OFFERS, PAYMENTS, POLICIES, TRANSACTIONS
from treatybook.books.load.suspense.pool import Line, Pool
from treatybook.books.load.work import Row
from treatybook.core.periods import NEVER
from treatybook.core.problems import Problem

# Only rows that have a subject in common are compared. These are the columns that name each.
_SUBJECTS = {
    "policy": ("policy_id", "converted_from"),
    "claim": ("claim_id",),
    "adjustment": ("adjustment_id", "reverses"),
    "payment": ("payment_id",),
    "figure": ("figure_day",),
    "cash": ("payment_day",),
}
# For a type of transaction, the earlier ones that give it its meaning. An empty type is one that could not be read.
_FOLLOWS = {
    "reinstatement": ("lapse", ""),
    "recovery": ("disability", ""),
    "disability": ("recovery",),
    "lapse": ("reinstatement",),
    "surrender": ("reinstatement",),
}
HALF = Problem(
    "The row is one of two that give a transaction another date, and the other was dismissed",
    "Load both rows again, mended, or dismiss this one too. If it is meant by itself, load it by itself.",
    kind="half",
)


class Dependants:
    def __init__(self, pool: Pool, may_amend: Callable[[Line], bool]) -> None:
        self.pool, self.may_amend = pool, may_amend
        self._firsts = {code: first_numbers(cedant) for code, cedant in pool.cedants.items()}
        for line in pool.having("type", {"renumber"}, TRANSACTIONS):
            if line["value"] and line["void"] == 0:
                self._firsts.setdefault(line["company"], {}).setdefault(line["value"], self._first(line, "policy_id"))

    def hold(self, held: Iterable[Line], free: Callable[[Line], bool]) -> None:
        """Set `waits_for` on each `free` row that depends on these, however indirectly."""
        frontier = [line for line in held if not line.repeats]
        while frontier:
            by_subject = defaultdict(list)
            for line in frontier:
                for subject in self._subjects(line):
                    by_subject[subject].append(line)
            near = [line for line in self._about(by_subject) if not line.is_held and free(line)]
            self.pool.look_up([*frontier, *near])
            for line in near:
                others = (other for subject in self._subjects(line) for other in by_subject.get(subject, ()))
                line.waits_for = next((other for other in others if self._needs(line, other)), None)
            frontier = [line for line in near if line.waits_for]

    def other_halves(self, lines: list[Line]) -> list[Line]:
        """The rows that would give a transaction another date together with one of these, and with no other."""
        moves = [line for line in lines if line.kind is TRANSACTIONS]
        near = self.pool.having("policy_id", {line["policy_id"] for line in moves}, TRANSACTIONS)
        self.pool.look_up([*moves, *near])
        groups = defaultdict(list)
        for line in (line for line in dict.fromkeys([*moves, *near]) if line.is_news):
            groups[line.source_key, line["company"], line["policy_id"], line["coverage_id"]].append(line)
        halves, given = [], set(moves)
        for group in groups.values():
            for line in (line for line in group if line not in given):
                others = {other for other in group if redates(line.values, other.values)}
                halves += [line] * bool(others and others <= given)
        return halves

    def _first(self, line: Line, column: str) -> str:
        """A policy's number as it was first loaded."""
        return self._firsts.get(line["company"], {}).get(line[column], str(line[column]))

    def _subjects(self, line: Line) -> Iterator[tuple[str, Any]]:
        for subject, columns in _SUBJECTS.items():
            for column in (column for column in columns if line[column] != ""):
                if subject == "cash":
                    yield subject, abs(line["amount_cents"])
                else:
                    yield subject, self._first(line, column) if subject == "policy" else line[column]

    def _about(self, subjects: Iterable[tuple[str, Any]]) -> list[Line]:
        wanted = defaultdict(set)
        for subject, value in subjects:
            wanted[subject].add(value)
        numbers, cash = wanted["policy"], wanted.pop("cash", set())
        numbers |= {new for firsts in self._firsts.values() for new, first in firsts.items() if first in numbers}
        found = self.pool.having("amount_cents", cash | {-one for one in cash}, PAYMENTS)
        for subject, values in wanted.items():
            found += [line for column in _SUBJECTS[subject] for line in self.pool.having(column, values)]
        return list(dict.fromkeys(found))

    def _needs(self, line: Line, held: Line) -> bool:
        """What is in the books already neither waits nor is waited for."""
        if line["company"] != held["company"] and held["company"] in self.pool.cedants:
            return False
        if held.key and line.key == held.key and line.values != held.values:
            # Either of the two could be the wrong one.
            return bool(line.is_news) or self.may_amend(line)
        if not (line.is_news and held.is_news):
            return False
        if held.kind is ADJUSTMENTS:
            return bool(line["reverses"] == held["adjustment_id"] != "")
        if held.kind is PAYMENTS:
            is_same_account = all(line[name] == held[name] for name in ("treaty", "reinsurer"))
            undoes = line.kind is PAYMENTS and line["amount_cents"] == -held["amount_cents"]
            return is_same_account and undoes and _is_by(held["payment_day"], line["payment_day"])
        number = self._first(held, "policy_id")
        of_policy = number != "" and self._first(line, "policy_id") == number
        of_coverage = of_policy and line["coverage_id"] == held["coverage_id"]
        if held.kind is CLAIMS:
            of_claim = line["claim_id"] == held["claim_id"] != ""
            if line.kind is CLAIMS:
                return (of_claim or of_coverage) and _is_by(held["status_day"], line["status_day"])
            return bool(of_claim)
        if held.kind is POLICIES:
            is_base = held["coverage_id"] == ""
            converts = number != "" and self._first(line, "converted_from") == number
            if converts and (is_base or line["converted_from_coverage"] == held["coverage_id"]):
                return True
            return of_policy if is_base else of_coverage
        if held.kind is FACULTATIVE or held.kind is OFFERS:
            if line.kind is OFFERS is held.kind:
                is_later = _is_by(held["status_day"], line["status_day"])
                return of_coverage and is_later and line["treaty"] == held["treaty"]
            # By itself the policy would be ceded automatically.
            places = held.kind is FACULTATIVE or held["status"] in ("accepted", "")
            return line.kind is POLICIES and of_coverage and places
        return held.kind is TRANSACTIONS and of_policy and _follows(line, held)


def redates(one: Row, other: Row) -> bool:
    """For two transactions on a policy. A date is changed by withdrawing one row and adding another."""
    return bool(one["type"] == other["type"] and one["void"] != other["void"])


def _is_by(day: int, other: int) -> bool:
    """A day that could not be read may be any."""
    return day == NEVER or day <= other


def _follows(line: Line, move: Line) -> bool:
    """For a row on the policy of a held transaction."""
    if move["type"] == "renumber":
        return bool(line["policy_id"] == move["value"])
    if "" not in (line["coverage_id"], move["coverage_id"]) and line["coverage_id"] != move["coverage_id"]:
        return False
    if line.kind is CLAIMS:
        return _is_by(move["effective_day"], line["death_day"])
    if line.kind is not TRANSACTIONS:
        return False
    is_later = _is_by(move["effective_day"], line["effective_day"])
    return bool(redates(line.values, move.values) or (is_later and move["type"] in _FOLLOWS.get(line["type"], ())))
