"""Cessions with their policies' particulars, worked out from the records as known at any time."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.batching import InKeyOrder
from treatybook.books.query.coverages import OfCoverage, names_in
from treatybook.books.query.parties import InPeriod, Parties, certificates_held, parties
from treatybook.books.query.rows import EMPTY, named, or_empty
from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Texts
from treatybook.core.columns import Array
from treatybook.core.money import in_proportion
from treatybook.core.periods import NEVER
from treatybook.core.progress import tracked
from treatybook.core.threads import overlapped
from treatybook.rules.ceding.portfolio import Portfolio, portfolio
from treatybook.rules.history.records import KnownAt, Records
from treatybook.rules.pricing.at_risk import with_at_risk
from treatybook.rules.pricing.cessions import issue_ages
from treatybook.store.records import NO_LIVES, Batch, read_named
from treatybook.terms.programme import Programme

T = TypeVar("T")
Listed = TypeVar("Listed", bound=ColumnSet)


class _Ceded(Parties, OfCoverage):
    policy_id: Texts
    certificate: Texts
    ceded_amount_cents: Cents
    amount_at_risk_cents: Cents  # EMPTY once ended, or where a rate is missing
    currency: Texts


class _Standing(ColumnSet):
    status: Texts  # in_force, or the Cause of its end
    end_day: Days


class _OfPolicy(ColumnSet):
    life_id: Texts
    name: Texts
    plan: Texts
    sex: Texts
    risk_class: Texts
    table_rating: Integers
    birth_day: Days
    issue_day: Days
    issue_age: Integers
    rate_age: Integers  # at issue, on the treaty's basis
    policy_year: Integers
    face_amount_cents: Cents
    retained_amount_cents: Cents
    annual_premium_cents: Cents  # EMPTY if none was loaded
    policy_key: Integers
    own_fields: Texts


class CessionRows(_Ceded, _Standing, _OfPolicy):
    """A cession on a day, with its policy's particulars."""


class InForceRows(InPeriod, _Ceded, _OfPolicy):
    """A cession in force at the end of a closed period."""

    unearned_premium_cents: Cents  # EMPTY if it is held or lacks a rate


class _Spans(ColumnSet):
    row: Integers
    stage: Integers
    share_key: Integers
    ceded_cents: Cents
    policy_year: Integers
    at_risk_cents: Cents
    missing_rate: Texts
    age: Integers
    end_day: Days
    end_cause: Integers


def each_portfolio(
    connection: Connection,
    programme: Programme,
    known_at: KnownAt,
    parts: Sequence[Batch],
    work: Callable[[Portfolio], T],
) -> Iterator[tuple[T, Batch]]:
    """`work` on each batch's portfolio; at least once, even on an empty book. It must not use the connection."""

    def task(records: Records) -> T:
        return work(portfolio(programme, records.seen_from(known_at)))

    parts = parts or [NO_LIVES]
    tasks = (partial(task, read_named(connection, batch.keys, known_at.last_source)) for batch in parts)
    return zip(tracked(programme.company.code, overlapped(tasks), len(parts)), parts, strict=True)


def in_policy_order(results: Iterator[tuple[Listed, Batch]]) -> Iterator[Listed]:
    order = InKeyOrder[Listed]()
    return (order.ready(rows, batch.next_key) for rows, batch in results)


def cession_rows(book: Portfolio, day: int, ended_too: bool = False) -> CessionRows:
    """The cessions in force on a day, in key order. An ended one, if asked for, shows the last amount it had."""
    policies, stages = book.policies, book.stages
    spans = _Spans.stacked(_spans(book, day, ended_too))
    if ended_too:
        spans = spans.sorted_by("stage").last_of("row", "share_key")
    spans = spans.sorted_by("row", "share_key")
    rows, stage, live = spans.row, spans.stage, spans.end_day > day
    keys = policies.policy_key[rows]
    status = np.where(live, "in_force", named(Cause, spans.end_cause)) if ended_too else "in_force"
    return CessionRows.of(
        parties(book.programme, spans.share_key),
        names_in(policies, rows),
        certificate=certificates_held(book.programme, spans.share_key, keys),
        ceded_amount_cents=spans.ceded_cents,
        amount_at_risk_cents=np.where(spans.missing_rate.astype(bool) | ~live, EMPTY, spans.at_risk_cents),
        currency=book.programme.company.header.currency,
        status=status,
        end_day=np.where(live, NEVER, spans.end_day),
        life_id=book.insured.particulars.life_id[rows],
        name=book.insured.particulars.name[rows],
        plan=policies.plan[rows],
        sex=policies.sex[rows],
        risk_class=stages.risk_class[stage],
        table_rating=stages.table_rating[stage],
        birth_day=policies.birth_day[rows],
        issue_day=policies.issue_day[rows],
        issue_age=policies.age[rows],
        rate_age=spans.age,
        policy_year=spans.policy_year,
        face_amount_cents=stages.face_cents[stage],
        retained_amount_cents=(stages.face_cents - stages.all_ceded_cents)[stage],
        # For the face on the day, which may not be the face that the premium was quoted for.
        annual_premium_cents=or_empty(_premium_now(book, stage)),
        own_fields=policies.own_fields[rows],
    )


def _premium_now(book: Portfolio, stages: Array) -> Array:
    rows = book.stages.row[stages]
    quoted, face = book.policies.annual_premium_cents[rows], book.policies.face_cents[rows]
    return np.where(quoted < 0, quoted, in_proportion(quoted, book.stages.face_cents[stages], face))


def _spans(book: Portfolio, day: int, ended_too: bool) -> Iterator[_Spans]:
    policies, stages = book.policies, book.stages
    for block in book.blocks:
        spans = block.spans
        cover_ends = policies.end_day[spans.row]
        began = (spans.from_day <= day) & ((spans.from_day < cover_ends) | (stages.cause[spans.stage] == Cause.issue))
        spans = spans.take(began) if ended_too else book.in_force(block, day)
        cover_ends = policies.end_day[spans.row]
        end_day = np.minimum(spans.to_day, cover_ends)
        next_cause = stages.cause[np.minimum(spans.stage + 1, len(stages) - 1)]
        yield _Spans.of(
            with_at_risk(book, block, spans, np.clip(end_day - 1, spans.from_day, day)),
            age=issue_ages(book, block.treaty.premium, spans.row),
            end_day=end_day,
            end_cause=np.where(end_day == cover_ends, policies.end_cause[spans.row], next_cause),
        )
