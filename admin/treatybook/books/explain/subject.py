"""One policy within a portfolio, with the records that its operands come from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from treatybook.books.explain.sources import Sources
from treatybook.core.codes import Cause
from treatybook.core.columns import Columns
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import words
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.terms.plan import Plan

Row = dict[str, Any]
Rows = TypeVar("Rows", bound=Columns)


def one_row(rows: Columns, place: int) -> Row:
    return next(rows.take(np.array([place])).rows())


@dataclass(frozen=True)
class Subject:
    """`last_source` says which versions of the terms and tables the portfolio was worked on."""

    book: Portfolio
    row: int
    sources: Sources
    last_source: int

    @cached_property
    def policy(self) -> Row:
        return self.policy_at(self.row)

    @cached_property
    def origin(self) -> Row:
        """The policy whose underwriting this one carries: itself, unless it is a conversion."""
        return self.policy_at(self.policy["origin"])

    @cached_property
    def base(self) -> "Subject":
        """Itself, unless it is a rider."""
        return self if self.policy["base"] == self.row else replace(self, row=self.policy["base"])

    def policy_at(self, row: int) -> Row:
        return one_row(self.book.insured.particulars, row) | one_row(self.book.policies, row)

    @cached_property
    def stages(self) -> dict[int, Row]:
        stages = self.book.stages
        return {stage: one_row(stages, stage) for stage in np.flatnonzero(stages.row == self.row).tolist()}

    @cached_property
    def _transactions(self) -> list[Row]:
        return list(self.own(self.book.insured.transactions).sorted_by("effective_day", "type").rows())

    @property
    def plan(self) -> Plan:
        return self.book.programme.company.plans[self.policy["plan"]]

    @property
    def source(self) -> str:
        return self.sources.of(self.policy)

    @property
    def company_file(self) -> str:
        return self.sources.terms("company", self.book.programme.company.code, self.last_source)

    def treaty_file(self, code: str) -> str:
        return self.sources.terms("treaty", code, self.last_source)

    def own(self, rows: Rows) -> Rows:
        return rows.take(rows["row"] == self.row)

    def changed_by(self, day: int, *types: str) -> str:
        """The place of the latest transaction of some types on or before a day; empty if there is none."""
        found = [row for row in self._transactions if row["type"] in types and row["effective_day"] <= day]
        return self.sources.of(found[-1]) if found else ""

    def face_source(self, day: int) -> str:
        return self.changed_by(day, "face_change", "paid_up") or self.source

    def placement(self, treaty: str) -> Row | None:
        """The facultative row or accepted offer under a treaty, which a conversion may have inherited."""
        return next((row for row in self.own(self.book.insured.facultative).rows() if row["treaty"] == treaty), None)

    def claim_source(self) -> str:
        """Its own claim, or else the earliest death on its lives."""
        claims, policies = self.book.insured.claims, self.book.policies
        lives = [self.policy["life"], self.policy["life_2"]]
        found = self.own(claims) or claims.take(np.isin(policies.life[claims.row], lives)).sorted_by("death_day")
        return self.sources.of(one_row(found, 0)) if len(found) else self.changed_by(NEVER, "first_death")

    def ending(self) -> str:
        day, cause = self.policy["end_day"], Cause(self.policy["end_cause"])
        return "" if day == NEVER else f"{as_date(day)} ({words(cause.name)})"

    def ending_source(self) -> str:
        cause, base = Cause(self.policy["end_cause"]), self.base
        if cause is Cause.base_ended or (
            cause is Cause.rescinded and base.policy["end_cause"] == cause and base is not self
        ):
            return base.ending_source()
        if cause in (Cause.death, Cause.rescinded, Cause.died_before_issue):
            return self.claim_source()
        if cause is Cause.conversion:
            heirs = (self.book.policies.parent == self.row) & (self.book.policies.issue_day == self.policy["end_day"])
            return self.sources.of(self.policy_at(int(np.argmax(heirs))))
        if cause is Cause.expiry:
            expiry = "paid_up", str(as_date(self.policy["end_day"]))
            extended = [row for row in self._transactions if (row["type"], row["value"]) == expiry]
            return self.sources.of(extended[0]) if extended else self.company_file
        day = NEVER if cause is Cause.not_taken else self.policy["end_day"]
        found = [row for one in (base, self) for row in one._transactions if row["type"] == cause.name]
        found = sorted((row for row in found if row["effective_day"] <= day), key=lambda row: row["effective_day"])
        return self.sources.of(found[-1]) if found else ""
