"""The waiver claims that a period posted, each with the disability that it is for."""

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod
from treatybook.books.query.cessions import each_portfolio
from treatybook.books.query.coverages import OfCoverage, names_of
from treatybook.books.query.parties import PeriodParties, certificates, parties_in
from treatybook.books.query.rows import EMPTY
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Texts
from treatybook.core.columns import BLANK, picked
from treatybook.core.periods import NEVER
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.closed import StatementLines
from treatybook.rules.history.disability import yearly_amounts
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.pricing.lines import Lines
from treatybook.store.bulk import read
from treatybook.store.records import batches_around
from treatybook.store.schema import table
from treatybook.terms.clauses.waiver import WAIVER_CLAIM


class WaiverClaims(PeriodParties, OfCoverage):
    """An account's lines for one disability, while one yearly amount was waived.

    Lines that take back a claim for days of no disability have neither a date nor a yearly amount.
    """

    policy_id: Texts
    certificate: Texts
    date_of_disability_day: Days
    waived_a_year_cents: Cents  # on the whole policy
    end_day: Days  # NEVER if it was still running at the close
    amount_cents: Cents


class _Disabilities(ColumnSet):
    policy_key: Integers  # of the waiver that bears the claim
    began_day: Days
    from_day: Days
    to_day: Days
    yearly_cents: Cents


class _Lines(Lines):
    at: Integers  # the place of its disability, or BLANK


def _disabilities(book: Portfolio) -> _Disabilities:
    found, policies = book.waived.disabilities, book.policies
    cents = yearly_amounts(policies, found)
    return _Disabilities.of(
        found, policy_key=policies.policy_key[found.row], yearly_cents=np.where(cents == BLANK, EMPTY, cents)
    )


def waiver_claims(connection: Connection, closed: CompanyPeriod, stated: StatementLines) -> WaiverClaims:
    """`stated` are the period's totals. It reads nothing unless they have such a claim."""
    context, line = closed.context, table("ledger_line").c
    programme, period = context.programme, context.period
    stated = stated.take(programme.items.names_of(stated.item) == WAIVER_CLAIM.name)
    if not len(stated):
        return WaiverClaims.none()
    posted = line.company_key == closed.company_key, line.month.between(period.first_month, period.last_month)
    lines = read(connection, Lines, *posted, line.item == int(stated.item[0]))
    parts = batches_around(connection, closed.company_key, lines.policy_key)
    found = _Disabilities.stacked(
        one for one, _ in each_portfolio(connection, programme, context.now, parts, _disabilities)
    )
    places = Timeline(found.policy_key, found.from_day, np.arange(len(found)))
    at = places.on(lines.policy_key, lines.effective_day, np.full(len(lines), BLANK))
    # The refund at a disability's end is dated on its `to_day`.
    at[picked(found.to_day, at, NEVER) < lines.effective_day] = BLANK
    totals = _Lines.of(lines, at=at).totals(("share_key", "policy_key", "at"), ["amount_cents"])
    totals = totals.take(totals.amount_cents != 0)
    at, names = totals.at, names_of(connection, programme.company, totals.policy_key, context.now)
    until = picked(found.to_day, at, NEVER)
    return WaiverClaims.of(
        parties_in(period, programme, totals.share_key),
        totals,
        names,
        certificate=certificates(programme, totals.share_key, names.certified_key),
        date_of_disability_day=picked(found.began_day, at, NEVER),
        waived_a_year_cents=picked(found.yearly_cents, at, EMPTY),
        end_day=np.where(until <= period.last_day, until, NEVER),
    ).sorted_by("policy_id", "date_of_disability_day", "end_day")
