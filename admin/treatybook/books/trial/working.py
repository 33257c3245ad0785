"""One coverage through the close's own rules, told with the steps of `explain`. Nothing is priced here."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from treatybook.books.explain.figures import Line, Step
from treatybook.books.explain.policy import cover_in_words
from treatybook.books.explain.position import PolicyPosition
from treatybook.books.explain.retention import retention_steps, splits
from treatybook.books.explain.sources import Sources
from treatybook.books.explain.subject import Subject
from treatybook.books.trial.figures import Coverage, Death, Year
from treatybook.books.trial.given import AS_GIVEN, POLICY_ID
from treatybook.core.codes import Reason
from treatybook.core.columns import BLANK, Array
from treatybook.core.dates import add_months, policy_year
from treatybook.core.items import Family
from treatybook.core.periods import NEVER, as_date
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import coverage_name, decimal, money
from treatybook.formulas.own import with_values
from treatybook.rules.ceding.portfolio import Portfolio, portfolio
from treatybook.rules.exceptions.every import exceptions
from treatybook.rules.history.records import ClaimVersions, Records
from treatybook.rules.pricing.at_risk import in_force_at_risk
from treatybook.rules.pricing.cessions import anchor_days
from treatybook.terms.catalogue import numbers_due
from treatybook.terms.clause import Due
from treatybook.terms.treaty import Treaty

_NO_SOURCE = 0
_NOTHING = Decimal("0.00")


class TrialSources(Sources):
    def of(self, record: dict[str, Any]) -> str:
        is_given = record["source_key"] == _NO_SOURCE or self.path(record["source_key"]) == AS_GIVEN
        return "" if is_given else super().of(record)


class _WholePool(PolicyPosition):
    shows_outside = True


class CoverageTrial:
    """Years are those of the tried treaty. `failures` gathers what could not be worked out, with its first day."""

    def __init__(self, subject: Subject, records: Records, treaty: Treaty) -> None:
        self.subject, self.book, self.records, self.treaty = subject, subject.book, records, treaty
        self.policy, self.programme = subject.policy, subject.book.programme
        self.failures: dict[tuple[str, str], int] = {}

    @cached_property
    def first_day(self) -> int:
        """Its issue, or the later day on which the treaty takes it over."""
        issued, taken = self.policy["issue_day"], self.treaty.takeover_day
        return int(taken if issued < taken < self.policy["end_day"] else issued)

    @cached_property
    def _anchor(self) -> Array:
        return anchor_days(self.book, self.treaty, np.array([self.subject.row]))

    def year_of(self, day: int) -> int:
        return int(policy_year(self._anchor, day)[0])

    def days_of(self, year: int) -> tuple[int, int]:
        began, ends = (int(add_months(self._anchor, 12 * years)[0]) for years in (year - 1, year))
        return max(began, self.policy["issue_day"]), ends - 1

    def chosen_day(self, year: int | None, day: int | None) -> int:
        issued = self.policy["issue_day"]
        if year is not None and year < self.year_of(issued):
            message = f"The policy is a conversion, and begins in year {self.year_of(issued)} of its original"
            raise Refused(message, "Give that year or a later one.")
        if day is not None and day < issued:
            remedy = "Give a later day, or an earlier issue date with --issued."
            raise Refused(f"{as_date(day)} is before the policy's issue on {as_date(issued)}", remedy)
        return day if day is not None else self.first_day if year is None else self._opening(year)

    def _opening(self, year: int) -> int:
        """The day of a year on which its amounts are shown."""
        first, last = self.days_of(year)
        return self.first_day if first <= self.first_day <= last else first

    def tried(self, day: int, count: int, is_chosen: bool) -> Coverage:
        """With a table of `count` years. `is_chosen` says that the day itself was asked for, and not just its year."""
        year, start, is_waiver = self.year_of(day), self.year_of(self.first_day), self.policy["benefit"] == "waiver"
        lasting = (one for one in range(start, start + count) if self.days_of(one)[0] < self.policy["end_day"])
        years, (first, last) = sorted({year, *lasting}), self.days_of(year)
        owed = self._position(self.book, self.days_of(years[0])[0], self.days_of(years[-1])[1])
        hidden = self._unknown(owed, [self.days_of(one) for one in years])
        death = None if is_waiver else self._death(day)
        # A death on the day of issue ends the life's other policies first, and so frees their retention.
        if death and death.split and day == self.policy["issue_day"] and not is_chosen:
            death = self._death(day + 1)
        known_to = as_date(min(last, self._unshared_from(self.book) - 1))
        found = exceptions(self.book, day)
        found = found.take((found.policy_key == self.policy["policy_key"]) & (found.code != "not_shared_out"))
        return Coverage(
            policy_id=self.policy["policy_id"],
            coverage_id=self.policy["coverage_id"],
            benefit=self.policy["benefit"],
            name=self.policy["name"],
            cover=cover_in_words(self.subject),
            retention=[] if is_waiver else retention_steps(self.subject),
            splits=[] if is_waiver else [one for one in splits(self.subject) if one.from_date <= known_to],
            year=year,
            from_date=as_date(first),
            to_date=as_date(last),
            on=as_date(day),
            at_risk=list(self._at_risk_steps(day)),
            lines=list(self._lines(owed, first, last)),
            death=death,
            years=[row for one in years for row in self._year(owed, hidden, one)],
            exceptions=found.message.tolist(),
        )

    def problems(self) -> list[Problem]:
        whose = coverage_name(self.policy["policy_id"], self.policy["coverage_id"])
        return [
            Problem(f"Treaty {treaty}, policy {whose}, year {self.year_of(day)}: {why}", kind="missing_rate")
            for (treaty, why), day in sorted(self.failures.items(), key=lambda pair: pair[1])
        ]

    def _position(self, book: Portfolio, first: int, last: int) -> PolicyPosition:
        subject = self.subject
        return _WholePool(book, self.policy["policy_key"], (first, last), subject.sources, subject.last_source)

    def _fail(self, treaty: str, why: str, day: int) -> None:
        key = treaty, with_values(why)
        self.failures[key] = min(day, self.failures.get(key, NEVER))

    def _unshared_from(self, book: Portfolio) -> int:
        """From that day a formula leaves the split unknown. A waiver follows its base."""
        rows = [self.subject.base.row if self.policy["benefit"] == "waiver" else self.subject.row]
        return int(book.faults.day[np.isin(book.faults.row, rows)].min(initial=NEVER))

    def _unknown(self, owed: PolicyPosition, spans: list[tuple[int, int]]) -> list[tuple[str, int, int]]:
        """Each treaty with the first and last day of a stretch, among the spans, for which an amount is missing."""
        book, unpriced, found = owed.book, owed.position.unpriced, []
        for row in unpriced.take(unpriced.policy_key == self.policy["policy_key"]).rows():
            found.append((self.programme.shares[row["share_key"]].treaty, row["missing_rate"], row["day"], row["day"]))
        whose = self.subject.base if self.policy["benefit"] == "waiver" else self.subject
        for row in whose.own(book.faults).rows():
            found.append((book.allocation.treaties[row["column"]].code, row["why"], row["day"], NEVER))
        found = [one for one in found if any(one[2] <= last and first <= one[3] for first, last in spans)]
        for treaty, why, day, _ in found:
            self._fail(treaty, why, max(day, self.policy["issue_day"]))
        return [(treaty, first, last) for treaty, _, first, last in found]

    def _owed(self, owed: PolicyPosition, first: int, last: int) -> dict[tuple[int, int, int], int]:
        """As at a close, nothing is billed on a split that is not known."""
        last = min(last, self._unshared_from(owed.book) - 1)
        return {key: cents for key, cents in sorted(owed.owed.items()) if cents and first <= key[1] <= last}

    def _lines(self, owed: PolicyPosition, first: int, last: int) -> Iterator[Line]:
        reasons = {
            (row["share_key"], row["effective_day"], row["item"]): Reason(row["reason"]).name
            for row in self.subject.own(owed.position.lines).rows()
        }
        for key, cents in self._owed(owed, first, last).items():
            share, item = self.programme.shares[key[0]], self.programme.items.numbered(key[2]).name
            amount = decimal(cents)
            yield Line("", *share, item, as_date(key[1]), amount, reasons[key], amount, owed.steps(key), [], [])

    def _at_risk(self, day: int) -> list[dict[str, Any]]:
        """Each cession in force, with None for what is missing."""
        if day >= self._unshared_from(self.book):
            return []
        rows = list(self.subject.own(in_force_at_risk(self.book, day)).rows())
        for row in rows:
            row["treaty"], row["reinsurer"] = self.programme.shares[row["share_key"]]
            if row["missing_rate"]:
                row["at_risk_cents"] = None
                self._fail(row["treaty"], row["missing_rate"], day)
        return rows

    def _at_risk_steps(self, day: int) -> Iterator[Step]:
        for row in self._at_risk(day):
            value = "not known" if row["at_risk_cents"] is None else money(row["at_risk_cents"])
            yield Step(f"{row['treaty']} {row['reinsurer']}", value, f"of {money(row['ceded_cents'])} ceded")

    def _year(self, owed: PolicyPosition, hidden: list[tuple[str, int, int]], year: int) -> Iterator[Year]:
        (first, last), day = self.days_of(year), self._opening(year)
        cessions, amounts = self._at_risk(day), self._owed(owed, first, last)
        for treaty in self.programme.proportional:
            items: Counter[int] = Counter()
            for (share_key, _, item), cents in amounts.items():
                if self.programme.shares[share_key].treaty == treaty.code:
                    items[item] += cents
            theirs = [row for row in cessions if row["treaty"] == treaty.code]
            lacks = any(code == treaty.code and since <= last and first <= until for code, since, until in hidden)
            if not (items or theirs or lacks or treaty.code == self.treaty.code):
                continue
            is_shared, at_risk = day < self._unshared_from(self.book), [row["at_risk_cents"] for row in theirs]
            named = {self.programme.items.numbered(item).name: decimal(items[item]) for item in sorted(items)}
            yield Year(
                year,
                as_date(day),
                treaty.code,
                decimal(sum(row["ceded_cents"] for row in theirs)) if is_shared else None,
                decimal(sum(at_risk)) if is_shared and None not in at_risk else None,
                {} if lacks else named,
                None if lacks else decimal(items.total()),
            )

    def _death(self, day: int) -> Death:
        """The same records, but that the life dies on the day and the claim is paid. A later claim never comes."""
        claim = dict.fromkeys(ClaimVersions.declared, 0) | {
            "policy_key": self.policy["policy_key"],
            "source_key": _NO_SOURCE,
            "claim_id": POLICY_ID,
            "status": "paid",
            "status_day": day,
            "death_day": day,
            **dict.fromkeys(("amount_paid_cents", "benefit_due_cents"), BLANK),
            **dict.fromkeys(("cause", "event_id", "declined_contest", "agreed_by"), ""),
        }
        earlier = self.records.claims.take(self.records.claims.death_day < day)
        claims = ClaimVersions.stacked([earlier, ClaimVersions.from_rows([claim])])
        owed = self._position(portfolio(self.programme, replace(self.records, claims=claims)), day, day)
        assert owed.subject
        if not owed.subject.policy["is_claim"] or owed.subject.policy["end_day"] != day:
            return Death(as_date(day), [], [], _NOTHING)
        claims_due = {self.programme.items.numbered(one) for one in numbers_due(self.programme.items, Due.death)}
        benefits = {item.name for item in claims_due if item.family is Family.benefits}
        lines = list(self._lines(owed, day, day))
        recovered = _NOTHING - sum(line.amount for line in lines if line.item in benefits)
        alive, dead = (
            [one for one in splits(subject) if one.from_date <= as_date(day)][-1]
            for subject in (self.subject, owed.subject)
        )
        split = [] if alive.holdings == dead.holdings else [*retention_steps(owed.subject), *dead.steps]
        return Death(as_date(day), split, lines, None if self._unknown(owed, [(day, day)]) else recovered)
