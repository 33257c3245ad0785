"""Questions about the register. They are answered from the records, so they need no close."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import Connection, select

from treatybook.books.close.context import refuse_newer
from treatybook.books.close.unpriced import ACCOUNT_HELD, FIGURE_GAP
from treatybook.books.query import answers
from treatybook.books.query.adjustments import on_reversed_policies
from treatybook.books.query.answers import ClaimRows, LifeRows
from treatybook.books.query.cessions import CessionRows, Listed, cession_rows, each_portfolio, in_policy_order
from treatybook.books.query.coverages import Names, OfCoverage, coverages_of, names_of
from treatybook.books.query.fields import ListedFields
from treatybook.books.query.listing_rows import ExceptionRows
from treatybook.books.query.namesakes import namesakes
from treatybook.books.query.parties import Parties, certificates, parties, period_columns_of, share_keys_of
from treatybook.books.query.rows import named, or_empty
from treatybook.books.query.where import Filter, check_filters, keys_where, parse_filters
from treatybook.core.codes import Cause, Movement
from treatybook.core.column_sets import Cents, Days, Integers, Months, Texts
from treatybook.core.columns import BLANK, Array, Columns, texts
from treatybook.core.periods import EARLIEST, LATEST, Period, day_number, parse_period
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.rules.accounts.account import DOUBTS
from treatybook.rules.ceding.portfolio import CESSION, Portfolio, portfolio
from treatybook.rules.exceptions.every import exceptions as exceptions_of
from treatybook.rules.exceptions.findings import Exceptions
from treatybook.rules.exceptions.void import CASH_UNDER_VOID
from treatybook.rules.history.records import KnownAt, OfferVersions, counting
from treatybook.rules.posting.register import running_amounts
from treatybook.store.bulk import read
from treatybook.store.closes import closes_of
from treatybook.store.records import NO_LIVES, Batch, batches, batches_around, find_policy, read_named
from treatybook.store.register import read_register
from treatybook.store.schema import table
from treatybook.store.settlement import read_adjustments
from treatybook.store.terms import company_keys, last_source_key, read_programme
from treatybook.terms.programme import Programme

Answer = TypeVar("Answer", bound=Columns)
# For more coverages than this, a pass over the whole book is quicker than seeking their lives.
_MOST_SOUGHT = 100_000


class EndorsementRows(Parties, OfCoverage):
    """A certificate as it was issued, or a change to it."""

    policy_id: Texts
    certificate: Texts
    endorsement: Integers  # 0 for the certificate itself
    quarter: Texts  # that entered it
    month: Texts
    month_key: Months
    effective_day: Days
    cause: Texts
    movement: Texts
    change_cents: Cents
    ceded_amount_cents: Cents  # after the change
    currency: Texts
    policy_key: Integers


@dataclass(frozen=True)
class Question:
    """Filters. `as_of` is the day asked about; `booked_by` leaves out what was learnt after that period."""

    company: str | None = None
    treaty: str | None = None
    reinsurer: str | None = None
    policy: str | None = None
    life: str | None = None
    plan: str | None = None
    status: str | None = None
    code: str | None = None
    as_of: date = field(default_factory=date.today)
    booked_by: Period | None = None
    where: tuple[Filter, ...] = ()

    @property
    def day(self) -> int:
        return day_number(self.as_of)


def question(**filters: Any) -> Question:
    """From a face's arguments, where None is a filter not given and `booked_by` is a period's name."""
    given = {name: value for name, value in filters.items() if value is not None}
    if "booked_by" in given:
        given["booked_by"] = parse_period(given["booked_by"])
    given["where"] = parse_filters(given.get("where", ()))
    if not isinstance(given.get("as_of", date.min), date):
        raise Refused(Problem("is not a date", "Give as_of as a datetime.date.", value=str(given["as_of"])))
    return Question(**given)


@dataclass(frozen=True)
class Asked:
    """A question put to one company. `keys` are the coverages that its filters leave, if it has any on them."""

    connection: Connection
    question: Question
    company_key: int
    programme: Programme
    known_at: KnownAt
    keys: Array | None

    def batches(self) -> list[Batch]:
        if self.keys is None or len(self.keys) > _MOST_SOUGHT:
            return batches(self.connection, self.company_key) or [NO_LIVES]
        return batches_around(self.connection, self.company_key, self.keys) or [NO_LIVES]

    def names(self, policy_keys: Array) -> Names:
        return names_of(self.connection, self.programme.company, policy_keys, self.known_at)

    def answers(self, work: Callable[[Portfolio], Listed]) -> Iterator[Listed]:
        results = each_portfolio(self.connection, self.programme, self.known_at, self.batches(), work)
        return map(self.filtered, in_policy_order(results))

    def filtered(self, rows: Answer) -> Answer:
        keep = np.ones(len(rows), bool)
        if self.keys is not None and "policy_key" in rows:
            keep &= np.isin(rows["policy_key"], self.keys)
        for name in ("treaty", "reinsurer", "plan", "code"):
            wanted = getattr(self.question, name)
            if wanted is not None and name in rows:
                keep &= rows[name] == wanted
        if self.question.status not in (None, "all") and "status" in rows:
            status = rows["status"]
            keep &= status != "in_force" if self.question.status == "ended" else status == self.question.status
        return rows.take(keep)


def ask(connection: Connection, question: Question) -> list[Asked]:
    """A filter that names nothing in the books is refused, so that a typing slip can't pass for an empty register."""
    last_source, asked = last_source_key(connection), []
    for key in company_keys(connection, question.company, undone_too=True).values():
        booked_by = question.booked_by or LATEST
        closes = (close for period, close in closes_of(connection, key).items() if booked_by.within("month") in period)
        close = next(closes, None)
        known_at = KnownAt(booked_by, close.last_source if close else last_source)
        programme = read_programme(connection, key, known_at.last_source, close.rules_version if close else None)
        refuse_newer(programme.company.code, close)
        programme = programme.on(question.day)
        asked.append(Asked(connection, question, key, programme, known_at, _keys_named(connection, key, question)))
    if not asked:
        raise Refused("These books have no company yet", "Load a company's file first.")
    programmes = [one.programme for one in asked]
    known = {
        "treaty": {share.treaty for programme in programmes for share in programme.share_keys},
        "reinsurer": {share.reinsurer for programme in programmes for share in programme.share_keys},
        "plan": {plan for programme in programmes for plan in programme.company.plans},
    }
    for name, choices in known.items():
        wanted = getattr(question, name)
        if wanted is not None and wanted not in choices:
            raise Refused(
                Problem(
                    f"is not a {name} in {question.company or 'these books'}", suggestion(wanted, choices), value=wanted
                )
            )
    if not question.where:
        return asked
    check_filters(question.where, [programme.company for programme in programmes], question.company or "these books")
    return list(map(_narrowed, asked))


def _narrowed(asked: Asked) -> Asked:
    keys = keys_where(
        asked.connection, asked.company_key, asked.programme.company, asked.known_at, asked.question.where
    )
    return replace(asked, keys=keys if asked.keys is None else np.intersect1d(asked.keys, keys))


def _keys_named(connection: Connection, company_key: int, question: Question) -> Array | None:
    keys: set[int] | None = None
    if question.life is not None:
        life, policy = table("life").c, table("policy_version").c
        lives = select(life.key).where(life.company_key == company_key, life.life_id == question.life)
        on_them = (
            select(policy.policy_key).where(policy.company_key == company_key, column.in_(lives))
            for column in (policy.life_key, policy.life_key_2)
        )
        keys = {key for query in on_them for key in connection.scalars(query)}
    if question.policy is not None:
        key = find_policy(connection, company_key, question.policy)
        own = set() if key is None else set(coverages_of(connection, company_key, key).values())
        keys = own if keys is None else keys & own
    return None if keys is None else np.array(sorted(keys), np.int64)


def cessions(asked: Asked) -> Iterator[CessionRows]:
    """Those in force, unless the question has another status."""
    ended_too = asked.question.status not in (None, "in_force")
    return asked.answers(partial(cession_rows, day=asked.question.day, ended_too=ended_too))


def lives(asked: Asked) -> Iterator[LifeRows]:
    question = asked.question
    shares = (
        share_keys_of(asked.programme, question.treaty, question.reinsurer, outside_too=True)
        if question.treaty or question.reinsurer
        else None
    )
    work = partial(answers.life_rows, day=question.day, policy_keys=asked.keys, share_keys=shares)
    for rows, _ in each_portfolio(asked.connection, asked.programme, asked.known_at, asked.batches(), work):
        rows = answers.with_life_ids(asked.connection, rows)
        yield rows if question.life is None else rows.take(rows.life_id == question.life)


def claims(asked: Asked) -> Iterator[ClaimRows]:
    """With the status each had on the day."""
    claim, policy, day = table("claim").c, table("policy").c, asked.question.day
    claimed = select(claim.policy_key).where(claim.policy_key == policy.key, policy.company_key == asked.company_key)
    are_few = asked.keys is not None and not asked.question.where
    keys = asked.keys if are_few else np.array(asked.connection.scalars(claimed).all(), np.int64)
    for batch in replace(asked, keys=keys).batches():
        booked = read_named(asked.connection, batch.keys, asked.known_at.last_source).seen_from(asked.known_at)
        booked = replace(booked, claims=booked.claims.take(booked.claims.status_day <= day))
        yield asked.filtered(answers.claim_rows(portfolio(asked.programme, booked), day))


def offers(asked: Asked) -> Iterator[Columns]:
    """Each facultative offer with the status it had on the day."""
    connection, offer, policy = asked.connection, table("offer").c, table("policy").c
    ours = offer.policy_key.in_(select(policy.key).where(policy.company_key == asked.company_key))
    steps = read(connection, OfferVersions, ours)
    steps = steps.take(counting(steps, "offers", asked.known_at) & (steps.status_day <= asked.question.day))
    steps = steps.sorted_by("status_day")
    first, latest = steps.totals(("policy_key", "treaty"), ()), steps.last_of("policy_key", "treaty")
    names = asked.names(latest.policy_key)
    rows = Columns(
        company=asked.programme.company.code,
        treaty=latest.treaty,
        policy_id=names.policy_id,
        status=latest.status,
        offered_day=first.status_day,
        status_day=latest.status_day,
        amount_cents=latest.amount_cents,
        table_rating=or_empty(latest.table_rating),
        flat_extra_micros=or_empty(latest.flat_extra_micros),
        currency=asked.programme.company.header.currency,
        policy_key=latest.policy_key,
        **OfCoverage.of(names).arrays(),
    )
    yield asked.filtered(rows)


def endorsements(asked: Asked) -> Iterator[EndorsementRows]:
    """Each certificate as issued, which is endorsement 0, and every change to it that had effect by the day."""

    def rows(batch: Batch) -> tuple[EndorsementRows, Batch]:
        entries = read_register(asked.connection, batch.keys).sorted_by(*CESSION, "serial")
        entries = entries.take((entries.effective_day <= asked.question.day) & (entries.month <= asked.known_at.month))
        return EndorsementRows.of(
            parties(asked.programme, entries.share_key),
            asked.names(entries.policy_key),
            certificate=certificates(asked.programme, entries.share_key, entries.policy_key),
            endorsement=entries.serial,
            **period_columns_of(asked.programme.company.calendar, entries.month),
            month_key=entries.month,
            effective_day=entries.effective_day,
            cause=named(Cause, entries.cause),
            movement=named(Movement, entries.movement),
            change_cents=entries.change_cents,
            # The first version of the rules could number a fall before the rise that made up for it.
            ceded_amount_cents=np.maximum(running_amounts(entries), 0),
            currency=asked.programme.company.header.currency,
        ), batch

    return map(asked.filtered, in_policy_order(map(rows, asked.batches())))


def certificates_issued(asked: Asked) -> Iterator[Columns]:
    """Each certificate as it stands after its endorsements."""
    for entries in endorsements(asked):
        issued, latest = entries.totals(CESSION, ()), entries.last_of(*CESSION)
        counts = entries.only(*CESSION).plus(count=1).totals(CESSION, ["count"])["count"]
        head = issued.only("company", "treaty", "reinsurer", "policy_id", "certificate", "quarter", "month", *CESSION)
        rows = head.plus(
            **OfCoverage.of(issued).arrays(),
            effective_day=issued.effective_day,
            first_amount_cents=issued.change_cents,
            endorsements=counts - 1,
            ceded_amount_cents=latest.ceded_amount_cents,
            currency=issued.currency,
            status=texts(["ended", "in_force"])[(latest.ceded_amount_cents > 0) * 1],
        )
        yield asked.filtered(rows)


def _closed_by_then(asked: Asked) -> list[Period]:
    return [one for one in closes_of(asked.connection, asked.company_key) if one.ends_by(asked.known_at.period)]


def treaties(asked: Asked) -> Iterator[Columns]:
    closes = _closed_by_then(asked)
    yield asked.filtered(
        answers.treaty_rows(asked.connection, asked.company_key, asked.programme, asked.question.as_of, closes)
    )


def exceptions(asked: Asked) -> Iterator[ExceptionRows]:
    """All that the records show on the day, with what the latest close held and the cessions that closes endorsed."""
    connection, stored = asked.connection, table("exception").c
    latest = max(_closed_by_then(asked), default=EARLIEST).last_month
    kept = (stored.code == "cession_endorsed") | (
        stored.code.in_(("held", ACCOUNT_HELD, FIGURE_GAP, CASH_UNDER_VOID, *DOUBTS)) & (stored.month == latest)
    )
    work = partial(exceptions_of, day=asked.question.day)
    alike = namesakes(connection, asked.company_key, asked.known_at.last_source)
    standing = each_portfolio(connection, asked.programme, asked.known_at, asked.batches(), work)
    known = (connection, asked.company_key, asked.programme, asked.known_at)
    parts = [
        *on_reversed_policies(*known, read_adjustments(*known)),
        read(connection, Exceptions, stored.company_key == asked.company_key, stored.month <= latest, kept),
        Exceptions.of(alike, share_key=BLANK, code="possible_duplicate_life"),
        *(Exceptions.of(rows) for rows, _ in standing),
    ]
    found = Exceptions.stacked(parts).sorted_by("policy_key", "code", "share_key", "message")
    whose = parties(asked.programme, found.share_key)
    yield asked.filtered(ExceptionRows.of(whose, found, asked.names(found.policy_key)))


Query = Callable[[Asked], Iterator[Columns]]


def answer(connection: Connection, query: Callable[[Asked], Iterator[Answer]], question: Question) -> Iterator[Answer]:
    """At least one piece, so that there are always column names."""
    for asked in ask(connection, question):
        yield from query(asked)


def listed(connection: Connection, query: Query, question: Question) -> Iterator[Columns]:
    """The answer as people get it, with a column for each of the companies' own fields."""
    companies = ask(connection, question)
    fields = ListedFields([asked.programme.company for asked in companies])
    return (fields.spread(rows) for asked in companies for rows in query(asked))
