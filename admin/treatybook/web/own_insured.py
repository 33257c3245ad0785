"""The pages of a policy and of a life, for a reinsurer's user. What was never ceded to them is not in the books."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from treatybook.books.explain.own import explain_own_policy
from treatybook.books.explain.policy import chosen_coverages, the_only
from treatybook.books.query import queries
from treatybook.books.query.cessions import CessionRows, each_portfolio
from treatybook.books.query.coverages import coverages_of
from treatybook.books.query.lookups import policies_on_life
from treatybook.books.query.register_index import begun_within, spans_of
from treatybook.core.columns import Array, Columns
from treatybook.core.periods import DAWN, as_date, day_number, parse_period
from treatybook.core.problems import Problem, Refused
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.records import KnownAt
from treatybook.store.ledger import posted_since
from treatybook.store.records import find_policy
from treatybook.store.register import read_register
from treatybook.web import parameters
from treatybook.web.insured import wider_views
from treatybook.web.page import Field, Link, Page, Row, Table, rows_of, url
from treatybook.web.visit import Visit

_LAST_DAY = date(2199, 12, 31)
_OF_THE_PAGE = ("company", "reinsurer", "currency", "name", "life_id")


def ceded_keys(visit: Visit, code: str, keys: Array) -> Array:
    """Those of some sorted coverages that the records cede to the reinsurer, or that a close entered for it."""
    if not len(keys):
        return keys
    own, asked = visit.own(code), visit.asked(code, queries.Question(as_of=visit.today), keys)
    reach = own.reach(day_number(visit.today))

    def ceded(book: Portfolio) -> Array:
        spans = spans_of(book)
        return book.policies.policy_key[spans.row[begun_within(spans, reach)]]

    lines = posted_since(visit.connection, asked.company_key, list(visit.closes(code)), keys, np.full(len(keys), DAWN))
    stored = lines, read_register(visit.connection, keys)
    found = np.unique(np.concatenate([rows["policy_key"][np.isin(rows["share_key"], own.keys)] for rows in stored]))
    if len(found) == len(keys):
        return keys
    books = each_portfolio(visit.connection, asked.programme, asked.known_at, asked.batches(), ceded)
    return np.intersect1d(keys, np.concatenate([found, *(theirs for theirs, _ in books)]))


def _cessions(visit: Visit, code: str, keys: Array, day: int, known_at: KnownAt | None = None) -> CessionRows:
    """A share that has passed to a successor is shown as it last stood."""
    own, parts = visit.own(code), []
    last_days = {key: min(day, own.until(key) - 1) for key in own.keys}
    for last in sorted(set(last_days.values())):
        asked = visit.asked(code, queries.Question(status="all", as_of=as_date(last)), keys)
        rows = CessionRows.stacked(queries.cessions(replace(asked, known_at=known_at or asked.known_at)))
        rows = rows.take(np.isin(rows.share_key, [key for key, one in last_days.items() if one == last]))
        if last < day:
            live = rows.status == "in_force"
            rows = rows.replace(
                status=np.where(live, "succeeded", rows.status), end_day=np.where(live, last + 1, rows.end_day)
            )
        parts.append(rows)
    return CessionRows.stacked(parts)


def life(visit: Visit, asked: parameters.Life) -> Page:
    on_it = policies_on_life(visit.connection, visit.company_key(asked.company), asked.life)
    if not len(keys := ceded_keys(visit, asked.company, on_it)):
        remedy = "Look for it with the search box."
        raise Refused(Problem(f"is not a life in {asked.company}", remedy, value=asked.life, kind="absent"))
    day = asked.as_of or visit.today
    rows = _cessions(visit, asked.company, keys, day_number(day))
    name = next(iter(rows.name[rows.life_id == asked.life]), "")
    return Page(
        f"Life {asked.life}{name and f': {name}'}",
        f"On {day}.",
        {"company": asked.company, "currency": visit.company(asked.company).header.currency},
        [Table("cessions", rows_of(rows), f"Nothing on this life was ceded by {day}.", hidden=_OF_THE_PAGE)],
        [Field("as_of", "As of", kind="date")],
    )


def _found(visit: Visit, asked: parameters.Policy) -> Iterator[tuple[str, tuple[str, dict[str, int]]]]:
    for code in [asked.company] if asked.company else visit.ever:
        company_key = visit.company_key(code)
        if (base := find_policy(visit.connection, company_key, asked.policy)) is not None:
            coverages = coverages_of(visit.connection, company_key, base)
            ceded = ceded_keys(visit, code, np.array(sorted(coverages.values()), np.int64))
            if len(ceded):
                yield code, (code, {name: key for name, key in coverages.items() if key in ceded})


def policy(visit: Visit, asked: parameters.Policy) -> Page:
    period = parse_period(asked.quarter) if asked.quarter else None
    company, coverages = the_only(dict(_found(visit, asked)), asked.policy, asked.company)
    chosen, own = chosen_coverages(coverages, asked.policy, asked.coverage), visit.own(company)
    explained = explain_own_policy(
        visit.connection, own, visit.company_key(company), chosen, period, visit.site.programmes
    )
    keys, day = np.array(sorted(chosen), np.int64), period.last_day if period else day_number(visit.today)
    ever, now = (visit.asked(company, queries.Question(as_of=one), keys) for one in (_LAST_DAY, as_date(day)))
    if period is not None:
        known_at = KnownAt(period, visit.close(company, period.name).last_source)
        ever, now = replace(ever, known_at=known_at), replace(now, known_at=known_at)
    life_id, hidden = explained.life_ids[0], (*_OF_THE_PAGE, "policy_id")
    facts: Row = {"company": company, "currency": explained.currency}
    facts["life"] = Link(life_id, url("/life", company=company, life=life_id))
    actions = wider_views(company, asked)
    return Page(
        f"Policy {explained.whose}{explained.name and f': {explained.name}'}",
        explained.cover + f" This is what the close of {asked.quarter} knew and posted." * bool(period),
        facts,
        [
            Table("cessions", rows_of(_cessions(visit, company, keys, day, now.known_at)), hidden=hidden),
            Table(
                "certificates",
                rows_of(Columns.stack(queries.endorsements(ever))),
                title="Certificates and endorsements",
                hidden=hidden,
            ),
            Table("claims", rows_of(Columns.stack(queries.claims(now))), hidden=(*hidden, "certificate")),
        ],
        actions=actions,
        policy=explained,
    )
