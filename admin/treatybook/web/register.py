"""The cession register, its download, and the search box."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np

from treatybook.books.query import queries
from treatybook.books.query.cessions import CessionRows
from treatybook.books.query.fields import ListedFields
from treatybook.books.query.lookups import has_life, policies_on_life
from treatybook.books.query.own_shares import holder_on
from treatybook.books.query.register_index import CessionKeys, RegisterIndex, Selection, folded
from treatybook.books.query.rows import field_columns, heading
from treatybook.core.codes import certificate_number
from treatybook.core.columns import BLANK, Array, Columns, match
from treatybook.core.periods import day_number
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.text import decimal
from treatybook.terms.base import cents
from treatybook.terms.pool import OUTSIDE
from treatybook.terms.programme import Programme, Share
from treatybook.web import parameters
from treatybook.web.kept import NotReady
from treatybook.web.own_insured import ceded_keys
from treatybook.web.page import ROWS_A_PAGE, Field, Link, Page, Paging, Row, Table, linked, rows_of, url
from treatybook.web.visit import Visit

_SHOWN = (
    *("company", "policy_id", "name", "plan", "issue_day", "treaty", "reinsurer", "status", "end_day", "currency"),
    *("face_amount_cents", "ceded_amount_cents", "amount_at_risk_cents", "certificate", "life_id"),
    *("coverage_id", "benefit"),
)
# More would not fit across the page. The download and the JSON have them all.
_FIELDS_SHOWN = 4
# For fewer policies than this, a download reads only their lives.
_FEW = 20_000


def party_fields(visit: Visit) -> list[Field]:
    shares = [share for code in visit.companies for share in visit.listed_shares(code)]
    return [
        Field("company", "Company", ["", *visit.companies]),
        Field("treaty", "Treaty", ["", *sorted({share.treaty for share in shares})]),
        Field("reinsurer", "Reinsurer", ["", *sorted({share.reinsurer for share in shares})]),
    ]


def where_fields(visit: Visit, asked: parameters.Filtered) -> list[Field]:
    """Books with no fields and only life cover have little use for it."""
    companies = list(map(visit.company, visit.companies))
    examples = [f"{name}=…" for company in companies for name in company.fields]
    plans = (one for company in companies for one in company.plans.values())
    examples += [f"benefit={one.insures}" for one in plans if visit.scope.reinsurer is None]
    example = next((one for one in examples if one != "benefit=life"), "")
    return [Field("where", "Where", kind="filters", example=example)] if example or asked.where else []


def _plans(visit: Visit, company: str | None = None) -> list[str]:
    plans = {plan for programme in visit.programmes(company) for plan in programme.company.plans}
    return sorted(plans if visit.scope.reinsurer is None else plans.intersection(visit.part_of(visit.register()).plans))


def held_on(index: RegisterIndex, shares: dict[int, tuple[Programme, Share]], day: int) -> dict[int, int]:
    """The keys of those that have their share on a day, by the keys that the index has them under."""
    return {
        holder_on(programme, key, index.day): key
        for key, (programme, _) in shares.items()
        if holder_on(programme, key, day) == key
    }


def _selected(visit: Visit, index: RegisterIndex, wanted: Selection) -> tuple[Array, dict[int, int]]:
    shares = {key: one for key, one in visit.shares(None, None, None).items() if key in wanted.share_keys}
    held = held_on(index, shares, wanted.day)
    return index.select(replace(wanted, share_keys=list(held))), held


def _selection(visit: Visit, asked: parameters.Cessions) -> Selection:
    shares = visit.shares(asked.company, asked.treaty, asked.reinsurer)
    if asked.plan is not None and asked.plan not in (plans := _plans(visit, asked.company)):
        where = asked.company or "these books"
        raise Refused(Problem(f"is not a plan in {where}", suggestion(asked.plan, plans), value=asked.plan))
    if asked.least is not None and asked.most is not None and asked.least > asked.most:
        raise Refused("The smallest amount ceded is above the largest", "Swap them.")
    least, most = (None if amount is None else cents(amount) for amount in (asked.least, asked.most))
    day, keys = day_number(asked.as_of or visit.today), visit.keys_where(asked.company, asked.where)
    return Selection(day, list(shares), asked.status, asked.plan, least, most, keys)


def _question(visit: Visit, asked: parameters.Cessions) -> queries.Question:
    filters = asked.model_dump(include={"treaty", "reinsurer", "plan", "status"})
    return queries.Question(**filters, as_of=asked.as_of or visit.today)


def cessions(visit: Visit, asked: parameters.Cessions) -> Page:
    """The cession register on a day: a page of it, and totals for the whole filter."""
    wanted, index = _selection(visit, asked), visit.register()
    chosen, held = _selected(visit, index, wanted)
    totals = [
        {**row, "benefit": benefit}
        for benefit, own in index.by_benefit(chosen, visit.part_of(index)).items()
        for row in _totals(visit, {held[key]: sums for key, sums in index.totals(own).items()})
    ]
    paging = Paging(asked.page, sum(row["cessions"] for row in totals))
    page = index.page(chosen, asked.sort, paging.cut)
    page = page.replace(share_key=np.array([held[key] for key in page.share_key.tolist()], np.int64))
    found = _rows(visit, index, _question(visit, asked), page)
    companies = (code for code in _companies(visit, index) if asked.company in (None, code))
    listed = ListedFields([visit.company(code, index.last_source) for code in companies]).spread(found)
    own = field_columns(listed)
    rows, fields = rows_of(listed.only(*_SHOWN, *own)), tuple(map(heading, own))
    hidden = ("certificate", "life_id", *(("status", "end_date") if asked.status == "in_force" else ()))
    filled = [name for name in fields if any(row[name] not in (None, "") for row in rows)]
    hidden += tuple(name for name in fields if name not in filled[:_FIELDS_SHOWN])
    empty = "No cessions match this filter." + " Try the status “all”." * (asked.status == "in_force")
    form = [
        *party_fields(visit),
        Field("plan", "Plan", ["", *_plans(visit)]),
        Field("status", "Status", ["in_force", "ended", "all"]),
        Field("least", "Ceded from", kind="amount"),
        Field("most", "Ceded up to", kind="amount"),
        Field("as_of", "As of", kind="date"),
        *where_fields(visit, asked),
    ]
    lead = f"Who carries how much on {asked.as_of or visit.today}."
    return Page(
        "Cessions",
        lead + " An ended cession shows the last amount it had." * (asked.status != "in_force"),
        blocks=[
            Table("totals", totals, title=""),
            Table("cessions", rows, empty, "", paging=paging, hidden=hidden, sortable=index.ORDERS, fields=fields),
        ],
        form=form,
        actions=[Link("Download CSV", url("/cessions.csv", **asked.model_dump(exclude={"page", "sort"})))],
    )


def _companies(visit: Visit, index: RegisterIndex) -> list[str]:
    return [code for code in index.company_keys if code in visit.ever]


def _totals(visit: Visit, by_share: dict[int, tuple[int, int]]) -> list[Row]:
    shares = visit.shares(None, None, None)
    sums: dict[str, Row] = defaultdict(lambda: {"cessions": 0, "ceded_amount": Decimal(0)})
    for key, (count, ceded) in by_share.items():
        row = sums[shares[key][0].company.header.currency]
        row["cessions"] += count
        row["ceded_amount"] += decimal(ceded)
    return [{"currency": currency, **row} for currency, row in sorted(sums.items())]


def _rows(visit: Visit, index: RegisterIndex, question: queries.Question, page: CessionKeys) -> CessionRows:
    """The index only chooses the cessions. Their particulars come from the command line's own query."""
    parts: list[CessionRows] = []
    for code in _companies(visit, index):
        ours = np.isin(page.share_key, list(visit.programme(code, index.last_source).shares))
        if ours.any():
            parts += queries.cessions(visit.asked(code, question, np.unique(page.policy_key[ours]), index.last_source))
    found = CessionRows.stacked(parts)
    places = match(page, found, "policy_key", "share_key")
    assert (places != BLANK).all()
    shown = found.take(places)
    whose = np.where(shown.certificate == OUTSIDE, shown.reinsurer + f" ({OUTSIDE})", shown.reinsurer)
    return shown.replace(reinsurer=whose)


def download(visit: Visit, asked: parameters.Cessions) -> Iterator[Columns]:
    """All that a filter holds, with the columns and in the order of `treatybook cessions --format csv`."""
    wanted, keys = _selection(visit, asked), None
    with suppress(NotReady):
        index = visit.register()
        chosen, _ = _selected(visit, index, wanted)
        keys = index.keys(chosen) if not visit.stale and chosen.sum() < _FEW else None

    def parts() -> Iterator[Columns]:
        for programme in visit.programmes(asked.company):
            ours = None if keys is None else index.keys(chosen & np.isin(index.spans.share_key, list(programme.shares)))
            for rows in queries.cessions(visit.asked(programme.company.code, _question(visit, asked), ours)):
                if wanted.policy_keys is not None:
                    rows = rows.take(np.isin(rows.policy_key, wanted.policy_keys))
                rows = rows.take(rows.ceded_amount_cents >= (wanted.least_cents or 0))
                yield rows if wanted.most_cents is None else rows.take(rows.ceded_amount_cents <= wanted.most_cents)

    companies = [visit.company(one.company.code) for one in visit.programmes(asked.company)]
    return map(ListedFields(companies).spread, parts())


def search(visit: Visit, asked: parameters.Search) -> Page:
    """Policies, lives, certificates and claims by number, and policies by name."""
    text = asked.q.strip()
    if not text:
        return Page("Search", "Type a policy number, a life, a name, a certificate or a claim in the box above.")
    index = visit.register()
    policies = index.search(text, ROWS_A_PAGE + 1, visit.part_of(index))
    lives = [
        {"company": code, "life_id": text}
        for code, key in visit.companies.items()
        if has_life(visit.connection, key, text)
        and (
            visit.scope.reinsurer is None or len(ceded_keys(visit, code, policies_on_life(visit.connection, key, text)))
        )
    ]
    tables = [
        Table("certificates", list(_certificates(visit, index, text))),
        Table("lives", [linked(life) for life in lives]),
        Table(
            "policies",
            [_policy(row) for row in policies[:ROWS_A_PAGE]],
            note=f"These are the first {ROWS_A_PAGE}. Type more to narrow them." * (len(policies) > ROWS_A_PAGE),
        ),
    ]
    lead = ""
    try:
        claims, sought = visit.claims(), folded(text)
        found = [place for place, claim in enumerate(claims.claim_id.tolist()) if sought in folded(claim)]
        found.sort(key=lambda place: len(claims.claim_id[place]))
        shown = claims.take(np.array(found[:ROWS_A_PAGE], np.int64))
        tables.append(Table("claims", rows_of(shown), hidden=("certificate", "cause", "covered")))
    except NotReady:
        lead = "Claims are still being read, and were not searched. "
    if not any(table.rows for table in tables):
        lead += "No policy, life, name, certificate or claim holds that. Try fewer letters."
    return Page(f"Search for “{text}”", lead, blocks=[*tables])


def _policy(row: Row) -> Row:
    return linked({name: value for name, value in row.items() if name != "key"})


def _certificates(visit: Visit, index: RegisterIndex, text: str) -> Iterator[Row]:
    """By the whole number, or by its end from the serial on."""
    serial = re.search(r"(?:^|-)([0-9]{7,12})$", text)
    if serial and (found := index.certified(int(serial[1]))) and found[0]["company"] in visit.ever:
        policy, ours = found[0], visit.share_keys(found[0]["company"]).values()
        share_keys = [key for key in found[1] if key in ours]
        for key in (key for key in share_keys if key not in visit.programme(policy["company"]).outside_keys):
            number = certificate_number(*visit.programme(policy["company"]).shares[key], policy["key"])
            if number.casefold().endswith(text.casefold()):
                row = _policy(policy)
                yield {"certificate": Link(number, f"{row['policy_id'].href}#certificates"), **row}
