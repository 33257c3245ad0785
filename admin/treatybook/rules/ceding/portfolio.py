"""A batch of lives with the risk shared out: every cession's amount through time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers
from treatybook.core.columns import BLANK, Array, match, picked, run_starts
from treatybook.core.corrections import Correction
from treatybook.core.money import divided
from treatybook.core.periods import NEVER
from treatybook.rules.ceding.allocation import Allocation
from treatybook.rules.ceding.amendments import applies_from, edition_on
from treatybook.rules.ceding.faults import Faults, faults
from treatybook.rules.ceding.increases import increases
from treatybook.rules.ceding.recapture import agreed_parts, parts_as_taken, recaptures
from treatybook.rules.ceding.refill import refills
from treatybook.rules.ceding.takes import Take
from treatybook.rules.history import policy_changes
from treatybook.rules.history.booked import (
    Placements,
    Policies,
)
from treatybook.rules.history.conversion import within_placements
from treatybook.rules.history.cover import CoverEnds, cover_ends
from treatybook.rules.history.disability import Waived, waived
from treatybook.rules.history.placement import placed, without_treaties
from treatybook.rules.history.policies import Insured, insured
from treatybook.rules.history.records import Records
from treatybook.terms.base import fraction_of
from treatybook.terms.programme import Programme, Share
from treatybook.terms.treaty import Treaty

CESSION = ("policy_key", "share_key")


class CoveredPolicies(Policies, CoverEnds):
    """Policies, with how each one's cover ends."""


class _Breaks(ColumnSet):
    row: Integers  # the policy's place among the policies
    from_day: Days
    cause: Integers  # the Cause of what starts that day


class Stages(_Breaks, policy_changes.PolicyState):
    """A stretch of days over which a whole policy stands still. The last runs on as if cover never ended."""

    to_day: Days  # not included
    face_cents: Cents
    all_ceded_cents: Cents
    withdrawn_cents: Cents  # taken back by recapture or refill


class Spans(ColumnSet):
    """One reinsurer's cession through one stage of a policy."""

    row: Integers  # the policy's place among the policies
    stage: Integers  # and the stage's among the stages
    share_key: Integers
    ceded_cents: Cents
    from_day: Days
    to_day: Days  # not included


@dataclass(frozen=True)
class CessionBlock:
    """The cessions under one edition of one treaty."""

    treaty: Treaty
    edition: int
    spans: Spans

    def on(self, days: Array | int) -> Spans:
        """The spans that hold on a day, or on a day given for each policy row."""
        day = days if isinstance(days, int) else days[self.spans.row]
        return self.spans.take((self.spans.from_day <= day) & (day < self.spans.to_day))


@dataclass(frozen=True)
class Portfolio:
    programme: Programme
    insured: Insured
    allocation: Allocation
    policies: CoveredPolicies  # row for row with those of `insured`
    stages: Stages
    amounts: Array  # a row for each stage, and a column for each treaty
    blocks: tuple[CessionBlock, ...]
    faults: Faults
    void_placements: Placements  # with treaties that are void, so they count for nothing

    @property
    def uncorrected(self) -> frozenset[Correction]:
        return self.programme.uncorrected

    def column_of(self, treaty: Treaty) -> int:
        return [one.code for one in self.allocation.treaties].index(treaty.code)

    @cached_property
    def waived(self) -> Waived:
        return waived(self.insured, self.policies.end_day)

    def stages_in_force(self, day: int) -> Stages:
        return self.stages.take(self.places_in_force(day))

    def places_in_force(self, day: int) -> Array:
        """The places, among the stages, of those in force on a day."""
        stages = self.stages
        return np.flatnonzero(
            (stages.from_day <= day) & (day < np.minimum(stages.to_day, self.policies.end_day[stages.row]))
        )

    def in_force(self, block: CessionBlock, day: int) -> Spans:
        spans = block.on(day)
        return spans.take(self.policies.end_day[spans.row] > day)

    def first_ceded(self, treaty: Treaty) -> Spans:
        """For each policy that the treaty has ever had, its first stage under it, with the whole pool's amount."""
        spans = Spans.stacked(block.spans for block in self.blocks if block.treaty.code == treaty.code)
        return spans.totals(("row", "stage"), ["ceded_cents"]).totals(["row"], ())

    def placement(self, treaty: Treaty, spans: Spans, column: str, otherwise: Array) -> Array:
        """A facultative cession's own `table_rating` or `flat_extra_micros`, where it has one."""
        placed = self.insured.facultative
        placed = placed.take((placed.treaty == treaty.code) & (placed[column] != BLANK))
        if not len(placed):
            return otherwise
        own = picked(placed[column], match(spans, placed, "row"), BLANK)
        return np.where(own == BLANK, otherwise, own)


def portfolio(programme: Programme, booked: Records) -> Portfolio:
    # A recaptured part may read what a policy is priced on, which in turn rests on how it was shared out till then.
    from treatybook.rules.pricing.eve import names_on

    covered = insured(programme.company, without_treaties(booked, programme.void_codes), programme.uncorrected)
    ends = cover_ends(covered)
    covered = within_placements(covered, ends.end_day)
    allocation = Allocation(covered, ends, programme.proportional, partial(names_on, programme))
    allocation.run([*agreed_parts(allocation)], [*increases(allocation), *refills(allocation), *recaptures(allocation)])
    stages, amounts, failed = _stages(allocation)
    blocks = tuple(_blocks(programme, covered, stages, amounts))
    policies = CoveredPolicies.of(covered.policies, ends)
    void = _void_placements(programme, booked, policies)
    return Portfolio(programme, covered, allocation, policies, stages, amounts, blocks, failed, void)


def _void_placements(programme: Programme, booked: Records, policies: Policies) -> Placements:
    if not programme.void_codes:
        return Placements.none()
    every = placed(booked.facultative, booked.offers, policies.policy_key)
    return every.take(np.isin(every.treaty, programme.void_codes))


def _breaks(allocation: Allocation) -> Iterator[_Breaks]:
    """The days on which something about a policy may change. Of those on one day, the first gives the cause."""
    covered = allocation.insured
    issue_day = covered.policies.issue_day
    every = np.arange(len(issue_day))
    yield _Breaks(row=every, from_day=issue_day, cause=int(Cause.issue))
    for start in allocation.tenure.starts:
        yield _Breaks(row=every[issue_day < start], from_day=start, cause=int(Cause.takeover))
    for column, stop in enumerate(allocation.tenure.stops):
        if stop < NEVER:
            yield _Breaks(
                row=every[allocation.may_cede[:, column] & (issue_day < stop)],
                from_day=stop,
                cause=int(Cause.termination),
            )
    for column, until in allocation.tenure.until.items():
        rows = every[(issue_day < until) & (until < NEVER)]
        cause = allocation.covers[column].each(lambda cover: int(Cause[cover.until_is]))[rows]
        yield _Breaks(row=rows, from_day=until[rows], cause=cause)
    for taken in (parts_as_taken(allocation), *allocation.taken_back.dated):
        yield _Breaks(row=taken.row, from_day=taken.day, cause=taken.cause)
    heirs = np.flatnonzero(allocation.successions.divides)
    yield _Breaks(row=covered.policies.parent[heirs], from_day=issue_day[heirs], cause=int(Cause.conversion))
    yield _Breaks(row=covered.face_changes.rows, from_day=covered.face_changes.days, cause=int(Cause.face_change))
    for column, treaty in enumerate(allocation.treaties):
        for amendment in treaty.amendments:
            day = applies_from(amendment, covered.underwritten.issue_day)
            rows = every[(day < NEVER) & allocation.may_cede[:, column]]
            yield _Breaks(row=rows, from_day=day[rows], cause=int(Cause.amendment))
    for changes in (covered.of_type(*policy_changes.TYPES), covered.premiums_ended):
        yield _Breaks(row=changes.row, from_day=changes.effective_day, cause=int(Cause.policy_change))


def _stages(allocation: Allocation) -> tuple[Stages, Array, Faults]:
    covered = allocation.insured
    stages = _Breaks.stacked(_breaks(allocation))
    stages = stages.replace(from_day=np.maximum(stages.from_day, covered.policies.issue_day[stages.row]))
    stages = stages.totals(("row", "from_day"), ())
    rows, days = stages.row, stages.from_day
    face, withdrawn = covered.face_on(rows, days), allocation.taken_back.by(rows, days)
    takes: list[Take] = []
    amounts = allocation.split(rows, face, days, withdrawn, takes)
    found = Stages.of(
        stages,
        policy_changes.state_on(covered.policies, covered.transactions, covered.premiums_ended, rows, days),
        to_day=np.where(np.roll(run_starts(rows), -1), NEVER, np.roll(days, -1)),
        face_cents=face,
        all_ceded_cents=amounts.sum(axis=1),
        withdrawn_cents=withdrawn.sum(axis=1),
    )
    return found, amounts, faults(allocation, takes, rows, days)


def _blocks(programme: Programme, covered: Insured, stages: Stages, amounts: Array) -> Iterator[CessionBlock]:
    for column, treaty in enumerate(programme.proportional):
        ceding = np.flatnonzero(amounts[:, column])
        editions = edition_on(treaty, covered.underwritten.issue_day[stages.row[ceding]], stages.from_day[ceding])
        for edition in np.unique(editions).tolist():
            terms, stage = treaty.edition(edition), ceding[editions == edition]
            parts = divided(amounts[stage, column], [fraction_of(one.share_pct) for one in terms.reinsurers])
            keys = np.array([programme.share_keys[Share(treaty.code, one.code)] for one in terms.reinsurers])
            place, reinsurer = np.nonzero(parts)
            stage = stage[place]
            spans = Spans(
                row=stages.row[stage],
                stage=stage,
                share_key=keys[reinsurer],
                ceded_cents=parts[place, reinsurer],
                from_day=stages.from_day[stage],
                to_day=stages.to_day[stage],
            )
            yield CessionBlock(terms, edition, spans)
