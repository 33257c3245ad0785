"""The pages of a life and of a policy."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import date
from decimal import Decimal

import numpy as np

from treatybook.books.explain.figures import PolicyExplanation
from treatybook.books.explain.policy import explain_policy, locate_coverages, locate_policy
from treatybook.books.explain.retention import holdings
from treatybook.books.explain.subject import one_row
from treatybook.books.query import queries
from treatybook.books.query.cessions import each_portfolio
from treatybook.books.query.coverages import BENEFITS, OfCoverage
from treatybook.books.query.fields import ListedFields
from treatybook.books.query.lookups import policies_on_life
from treatybook.books.query.rows import field_columns, heading
from treatybook.core.codes import Cause
from treatybook.core.columns import Columns
from treatybook.core.periods import as_date, day_number, parse_period
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import coverage_name, decimal, words
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.records import KnownAt
from treatybook.web import parameters
from treatybook.web.page import Field, Link, Page, Picture, Row, Table, linked, plain, rows_of, url
from treatybook.web.pictures import carried
from treatybook.web.visit import Visit

_BARS = 24
_OF_THE_LIFE = ("company", "life_id", "name", "sex", "birth_date", "currency", "date_of_death")
_LAST_DAY = date(2199, 12, 31)


def life(visit: Visit, asked: parameters.Life) -> Page:
    """A life's policies, and who carries how much of them on a day."""
    keys = policies_on_life(visit.connection, visit.company_key(asked.company), asked.life)
    if not len(keys):
        remedy = "Look for it with the search box."
        raise Refused(Problem(f"is not a life in {asked.company}", remedy, value=asked.life, kind="absent"))
    question = queries.Question(life=asked.life, as_of=asked.as_of or visit.today)
    one = visit.asked(asked.company, question, keys)
    summary = rows_of(Columns.stack(queries.lives(one)))
    books = [
        book for book, _ in each_portfolio(visit.connection, one.programme, one.known_at, one.batches(), lambda b: b)
    ]
    policies, shares = [], []
    for book in books:
        for row in np.flatnonzero(np.isin(book.policies.policy_key, keys)).tolist():
            policy, parts = _policy_on(book, row, question.day)
            policies.append(policy)
            shares += parts
    facts = {name: value for name, value in (summary[0] if summary else {}).items() if name not in ("life_id", "name")}
    by_benefit = summary if any(row["benefit"] != "life" for row in summary) else []
    if not by_benefit:
        facts.pop("benefit", None)
    name = summary[0]["name"] if summary else ""
    empty = f"Nothing is in force on this life on {question.as_of}."
    return Page(
        f"Life {asked.life}{name and f': {name}'}",
        f"On {question.as_of}.",
        facts,
        [
            Table("benefits", by_benefit, title="By benefit", hidden=_OF_THE_LIFE),
            *(picture for benefit in BENEFITS for picture in _picture(benefit, shares)),
            Table(
                "policies",
                sorted(policies, key=lambda row: row["issue_date"]),
                "Its policies are withdrawn.",
                hidden=("company",),
            ),
            Table("holdings", shares, empty, "Who carries how much", hidden=("company",)),
        ],
        [Field("as_of", "As of", kind="date")],
    )


def _policy_on(book: Portfolio, row: int, day: int) -> tuple[Row, list[Row]]:
    policy, stages = one_row(book.policies, row), book.stages
    ended, whose = policy["end_day"] <= day, {"company": book.programme.company.code, "policy_id": policy["policy_id"]}
    shown = max(min(day, policy["end_day"] - 1), policy["issue_day"])
    stage = int(np.flatnonzero((stages.row == row) & (stages.from_day <= shown))[-1])
    status = (
        Cause(policy["end_cause"]).name if ended else "in_force" if policy["issue_day"] <= day else "not_yet_issued"
    )
    has_face, last = policy["benefit"] != "waiver", {name: policy[name] for name in OfCoverage.declared}
    parts = holdings(book, stage) if status == "in_force" and has_face else []
    return linked(
        {
            **whose,
            "plan": policy["plan"],
            "issue_date": as_date(policy["issue_day"]),
            "status": status,
            "end_date": as_date(policy["end_day"]) if ended else None,
            "face_amount": decimal(stages.face_cents[stage]) if has_face else None,
            "retained_amount": parts[0].amount if parts else None,
            "ceded_amount": decimal(stages.all_ceded_cents[stage]) if parts else None,
            **last,
        }
    ), [linked({**whose, **asdict(part), **last}) for part in parts]


def _picture(benefit: str, shares: list[Row]) -> list[Picture]:
    def name(share: Row) -> str:
        return f"Policy {coverage_name(plain(share['policy_id']), plain(share['coverage_id']))}"

    shares = [share for share in shares if share["benefit"] == benefit]
    bars: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    policies = len(set(map(name, shares)))
    for share in shares:
        party = share["party"] if share["treaty"] else f"Kept by {share['party']}"
        for label in ["The whole life"] * (policies > 1) + [name(share)] * (policies <= _BARS):
            bars[label][party] += share["amount"]
    title = "Who carries the risk" + f" of {words(benefit)}" * (benefit != "life")
    return [carried(title, bars)] if bars else []


def wider_views(company: str, asked: parameters.Policy) -> list[Link]:
    whole = {"company": company, "policy": asked.policy}
    links = [Link("All periods", url("/policy", **whole, coverage=asked.coverage))] * bool(asked.quarter)
    return links + [Link("The whole policy", url("/policy", **whole, quarter=asked.quarter))] * bool(asked.coverage)


def policy(visit: Visit, asked: parameters.Policy) -> Page:
    """A policy's records, certificates and claims, the split of its risk, and each ledger line with its explanation."""
    period = parse_period(asked.quarter) if asked.quarter else None
    if asked.company:
        visit.company_key(asked.company)
    found = locate_policy(visit.connection, asked.policy, asked.company, visit.ever)[0]
    company = next(code for code, key in visit.ever.items() if key == found)
    explained = explain_policy(
        visit.connection,
        asked.policy,
        company,
        period,
        visit.site.programmes,
        coverage=asked.coverage,
        sources=visit.sources,
    )
    keys = np.array(locate_coverages(visit.connection, asked.policy, company, asked.coverage)[1])
    one = visit.asked(company, queries.Question(as_of=_LAST_DAY), np.sort(keys))
    if period is not None:
        one = replace(one, known_at=KnownAt(period, visit.close(company, period.name).last_source))
    records = dict.fromkeys(record for coverage in explained.coverages for record in coverage.records)
    claimed = any(record.kind == "claim" for record in records) or any(one.outstanding for one in explained.coverages)
    facts: Row = {"company": company, "currency": explained.currency}
    for label, life_id in zip(("life", "second_life"), explained.life_ids, strict=False):
        facts[label] = Link(life_id, url("/life", company=company, life=life_id))
    own = ("company", "policy_id", "currency", "name")
    history = [
        {
            "booked_in": one.booked_in,
            "policy_id": one.policy_id,
            "kind": one.kind,
            "says": one.says,
            "standing": one.standing,
            "source": one.source,
            "coverage_id": one.coverage_id,
            "benefit": one.benefit,
        }
        for one in sorted(records, key=lambda record: parse_period(record.booked_in))
    ]
    actions = wider_views(company, asked)
    return Page(
        f"Policy {explained.whose}{explained.name and f': {explained.name}'}",
        explained.cover + f" This is what the close of {asked.quarter} knew and posted." * bool(period),
        facts,
        [
            *_coverages(one, explained),
            Table(
                "history", history, hidden=("policy_id",) * all(r["policy_id"] == explained.policy_id for r in history)
            ),
            Table(
                "certificates",
                rows_of(Columns.stack(queries.endorsements(one))),
                "A waiver has no certificate of its own. Its lines carry that of its base coverage."
                if explained.benefit == "waiver"
                else "No certificate: nothing is ceded, or no close has entered the cession yet.",
                "Certificates and endorsements",
                hidden=own,
            ),
            Table("claims", rows_of(Columns.stack(queries.claims(one))) if claimed else [], hidden=own),
        ],
        actions=actions,
        policy=explained,
    )


def _coverages(asked: queries.Asked, explained: PolicyExplanation) -> Iterator[Table]:
    """As they stand today, or at the end of the period asked for, and with the company's own fields."""
    company, keys = asked.programme.company, asked.keys
    if not (explained.riders or explained.coverage_id or company.fields) or keys is None:
        return
    day = day_number(date.today()) if explained.quarter is None else asked.known_at.period.last_day
    rows, fields = [], ListedFields([company])
    for book, _ in each_portfolio(asked.connection, asked.programme, asked.known_at, asked.batches(), lambda b: b):
        places = np.flatnonzero(np.isin(book.policies.policy_key, keys))
        own = fields.spread(book.policies.only("own_fields").take(places).plus(company=company.code))
        titles = tuple(map(heading, field_columns(own)))
        for place, values in zip(places.tolist(), rows_of(own), strict=True):
            life_id = book.insured.particulars.life_id[place]
            life = linked({"company": company.code, "life_id": life_id, "name": book.insured.particulars.name[place]})
            rows.append(life | _policy_on(book, place, day)[0] | values)
    yield Table("coverages", rows, hidden=("company", "policy_id"), fields=titles)
