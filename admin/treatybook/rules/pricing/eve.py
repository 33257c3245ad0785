"""The names of a charge for policies that are still being shared out, for a recaptured part or a limit."""

from functools import cached_property

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, matching
from treatybook.core.periods import NEVER
from treatybook.rules.ceding.allocation import Allocation
from treatybook.rules.ceding.faults import Faults
from treatybook.rules.ceding.others import Eve
from treatybook.rules.ceding.portfolio import CoveredPolicies, Portfolio, Spans, Stages
from treatybook.rules.history.booked import Placements, PolicyDays
from treatybook.rules.history.policy_changes import state_on
from treatybook.rules.pricing.cessions import Cessions
from treatybook.rules.pricing.policy_values import PolicyValues
from treatybook.terms.programme import Programme
from treatybook.terms.treaty import Treaty


class _SoFar(Portfolio):
    """It has only the stages that are asked about."""

    def first_ceded(self, treaty: Treaty) -> Spans:
        allocation, insured, rows = self.allocation, self.insured, np.unique(self.stages.row)
        change, _ = matching(insured.face_changes.rows, rows)
        turns = PolicyDays.stacked(
            [
                PolicyDays(row=rows, effective_day=insured.policies.issue_day[rows]),
                PolicyDays(row=insured.face_changes.rows[change], effective_day=insured.face_changes.days[change]),
                *(PolicyDays(row=rows, effective_day=start) for start in allocation.tenure.starts),
            ]
        )
        turns = turns.take(turns.effective_day <= self.stages.from_day.max()).sorted_by("row", "effective_day")
        rows, days = turns.row, np.maximum(turns.effective_day, insured.policies.issue_day[turns.row])
        amounts = allocation.split(rows, insured.face_on(rows, days), days, allocation.taken_back.by(rows, days))
        ceded = amounts[:, self.column_of(treaty)]
        spans = Spans(row=rows, stage=BLANK, share_key=BLANK, ceded_cents=ceded, from_day=days, to_day=NEVER)
        return spans.take(ceded > 0).totals(["row"], ())


class _OnAnyFace(Cessions):
    @cached_property
    def stated_benefit_cents(self) -> Array:
        """It was stated for that day's face, and so says nothing of a later one."""
        is_same = self.portfolio.stages.face_cents == self.portfolio.insured.face_on(self.spans.row, self.days)
        return np.where(is_same[self.spans.stage], super().stated_benefit_cents, BLANK)


def names_on(programme: Programme, allocation: Allocation, eve: Eve) -> PolicyValues:
    insured, rows = allocation.insured, eve.rows
    days = np.full(len(rows), eve.day)
    stages = Stages.of(
        state_on(insured.policies, insured.transactions, insured.premiums_ended, rows, days),
        row=rows,
        from_day=days,
        to_day=NEVER,
        cause=int(Cause.recapture),
        face_cents=eve.face,
        all_ceded_cents=eve.amounts.sum(axis=1),
        withdrawn_cents=0,
    )
    policies = CoveredPolicies.of(insured.policies, allocation.ends)
    book = _SoFar(programme, insured, allocation, policies, stages, eve.amounts, (), Faults.none(), Placements.none())
    spans = Spans.of(stages, stage=np.arange(len(rows)), share_key=BLANK, ceded_cents=eve.amounts[:, eve.column])
    treaty = allocation.treaties[eve.column].edition(eve.edition)
    return PolicyValues(_OnAnyFace(book, treaty, spans, eve.day, is_pooled=True))
