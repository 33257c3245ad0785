"""The pages that are one list each: treaties, claims, exceptions, cost to reinsure, loads and jobs."""

from collections import Counter

import numpy as np

from treatybook.books.entering.notes import are_cleared, with_notes
from treatybook.books.query import queries
from treatybook.books.query.job_history import job_history
from treatybook.books.query.lookups import loaded_files, row_count
from treatybook.books.query.queries import Answer
from treatybook.books.query.rows import EMPTY
from treatybook.core.columns import Columns
from treatybook.core.problems import Refused
from treatybook.terms.pool import OUTSIDE
from treatybook.web import parameters
from treatybook.web.page import Field, Link, Page, Paging, Table, rows_of, url
from treatybook.web.register import party_fields, where_fields
from treatybook.web.visit import Visit

_IN_THE_OFFICE = "; then load it with --amend.", ". An admin does that under Set up, with “Edit as text”."


def _where(rows: Answer, **wanted: str | None) -> Answer:
    keep = np.ones(len(rows), bool)
    for name, value in wanted.items():
        if value is not None:
            keep &= rows[name] == value
    return rows.take(keep)


def _passing(visit: Visit, rows: Answer, company: str | None, where: list[str]) -> Answer:
    keys = visit.keys_where(company, where)
    return rows if keys is None else rows.take(np.isin(rows["policy_key"], keys))


def treaties(visit: Visit, asked: parameters.Parameters) -> Page:
    """Each treaty and reinsurer, with what was in force at the last close."""
    parts = (part for code in visit.companies for part in queries.treaties(visit.asked(code, queries.Question(), None)))
    rows = rows_of(Columns.stack(parts))
    hidden = ("priority",) if any(row["accidental_death_amount"] for row in rows) else ("accidental_death_amount",)
    table = Table("treaties", rows, "No treaty is loaded yet.", "", hidden=hidden)
    return Page("Treaties", "Terms are those for new business today. Amounts are as at the last close.", blocks=[table])


def claims(visit: Visit, asked: parameters.Claims) -> Page:
    """Each claim as it stands today, with a row for each reinsurer that shares it. The latest death is first."""
    visit.shares(asked.company, asked.treaty, asked.reinsurer)
    rows = _where(visit.claims(), **asked.model_dump(exclude={"page", "where"}))
    rows = _passing(visit, rows, asked.company, asked.where)
    paging, summed = Paging(asked.page, len(rows)), ("recoverable_cents", "outstanding_cents")
    known = {name: np.where(rows[name] == EMPTY, 0, rows[name]) for name in summed}
    totals = Columns(currency=rows.currency, **known).totals(["currency"], summed)
    unpriced = int((rows.recoverable_cents == EMPTY).sum())
    shown = rows.take(np.argsort(-rows.date_of_death_day, kind="stable")[paging.cut])
    listed = rows_of(shown)
    for row in listed if visit.site.has_office else ():
        if row["claim_id"]:
            address = url("/entries", company=row["company"], kind="claims", q=row["claim_id"])
            row["claim_id"] = Link(row["claim_id"], address)
    hidden = ("covered", "cause", "amount_at_risk", *["certificate"] * (OUTSIDE not in shown.certificate))
    return Page(
        "Claims",
        "What is recoverable on each death, the latest first.",
        blocks=[
            Table(
                "totals",
                rows_of(totals),
                title="",
                note=f"{unpriced:,} rows lack a table cell and are left out." * bool(unpriced),
            ),
            Table("claims", listed, "No claims match this filter.", "", paging=paging, hidden=hidden),
        ],
        form=[
            *party_fields(visit),
            Field("status", "Status", ["", "pending", "paid", "denied", "rescinded", "declined_contest"]),
            *where_fields(visit, asked),
        ],
    )


def exceptions(visit: Visit, asked: parameters.Exceptions) -> Page:
    """What a person should look at. Those that somebody has cleared are listed only on request."""
    visit.programmes(asked.company)
    rows = _passing(visit, _where(visit.every_exception(), company=asked.company), asked.company, asked.where)
    cleared = are_cleared(rows, visit.site.cleared(visit.connection))
    rows = rows if asked.status == "all" else rows.take(cleared == (asked.status == "cleared"))
    same = asked.model_dump(include={"company", "where", "status"}, exclude_defaults=True)
    counts = Counter(rows.code.tolist())
    rows = _where(rows, code=asked.code)
    paging = Paging(asked.page, len(rows))
    codes = [
        {"code": Link(code, url("/exceptions", **same, code=code)), "count": count}
        for code, count in counts.most_common()
    ]
    empty = f"There is no exception with the code {asked.code}." if asked.code else "There is nothing to look at."
    shown = rows_of(with_notes(visit.connection, rows.take(paging.cut)))
    hidden = ("exception_id", "noted_at", *("treaty", "reinsurer") * (not any(row["treaty"] for row in shown)))
    hidden += ("noted_by", "note") * (not any(row["note"] for row in shown)) + ("status",) * (asked.status == "open")
    for row in shown if visit.site.has_office else ():
        address = url("/exception", company=row["company"], id=row["exception_id"])
        row["action"] = Link("Note or clear" if row["status"] == "open" else "Note or reopen", address)
    left_out = int(cleared.sum()) * (asked.status == "open")
    return Page(
        "Exceptions",
        "What a person should look at. None of these changes an amount by itself.",
        blocks=[Table("codes", codes, title=""), Table("exceptions", shown, empty, "", paging=paging, hidden=hidden)],
        actions=[Link(f"{left_out:,} cleared", url("/exceptions", **same, status="cleared"))] if left_out else [],
        form=[
            Field("company", "Company", ["", *visit.companies]),
            Field("code", "Code", sorted({"", asked.code or "", *counts})),
            Field("status", "Status", ["open", "cleared", "all"]),
            *where_fields(visit, asked),
        ],
    )


def cost(visit: Visit, asked: parameters.Cost) -> Page:
    """What reinsurance has cost a company, and what its treaties' terms lead one to expect."""
    code = asked.company or next((code for code in visit.companies if visit.closes(code)), next(iter(visit.companies)))
    closed = [period.name for period in reversed(visit.closes(code))]
    lengths = {period.length for period in visit.closes(code)}
    form = [
        Field("company", "Company", [code, *(other for other in visit.companies if other != code)]),
        Field("quarter", "As at", ["", *closed], "latest"),
        Field("period", "Period", [*["month"] * ("month" in lengths), "quarter", "year", "all_time"]),
    ]
    if not closed and not asked.quarter:
        return Page(
            "Cost to reinsure", blocks=[Table("actual", [], f"{code} has no closed quarter yet.", "")], form=form
        )
    quarter = asked.quarter or closed[0]
    period = visit.closed(code, quarter).period
    if asked.period == "month" and period.length != "month":
        raise Refused(f"{period} is a quarter, so it has no cost for one month", "Choose a month, or another period.")
    rows, whose = visit.cost(code, period), {"company": code, "quarter": quarter}
    actual = _where(rows, part="actual", period=asked.period)
    summary = (actual.plan == "all") & (actual.age_band == "all")
    shown = actual.without("company", "quarter", "month", "reinsurer", "currency", "part", "period", "view", "note")
    rates = ("in_force_cents", "cost_per_1000_micros", "cost_per_1000_before_profit_commission_micros")
    expected = _where(rows, part="expected").only("treaty", "view", "plan", "age_band", *rates)
    notes = rows_of(_where(rows, part="note").only("treaty", "note"))
    for row in notes if visit.site.has_office else ():
        row["note"] = row["note"].replace("to the file of", "to the terms of").replace(*_IN_THE_OFFICE)
    return Page(
        f"Cost to reinsure: {visit.programme(code).company.name}",
        f"As at the close of {quarter}, in {visit.programme(code).company.header.currency}.",
        blocks=[
            Table("actual", rows_of(shown.take(summary)), title="What it has cost", hidden=("plan", "age_band")),
            Table("actual_by_plan_and_age", rows_of(shown.take(~summary)), title="By plan and age"),
            Table("expected", rows_of(expected), title="What it is expected to cost each year"),
            Table("notes", notes),
        ],
        form=form,
        actions=[
            Link("Download PDF", url("/cost.pdf", **whose)),
            Link("Download workbook", url("/cost.xlsx", **whose)),
        ],
    )


def loads(visit: Visit, asked: parameters.Paged) -> Page:
    """Every file that a load took something from, newest first."""
    paging = Paging(asked.page, row_count(visit.connection, "source_file"))
    table = Table("files", loaded_files(visit.connection, paging.rows), "Nothing is loaded yet.", "", paging=paging)
    return Page("Loads", "Every file that a load took something from, newest first.", blocks=[table])


def jobs(visit: Visit, asked: parameters.Paged) -> Page:
    """The runs of the nightly and quarterly jobs, newest first."""
    paging = Paging(asked.page, row_count(visit.connection, "job_run"))
    runs = rows_of(job_history(visit.connection, limit=paging.rows.stop).take(paging.cut))
    empty = "No job has run yet. Jobs are optional: they load files and close periods unattended. "
    empty += "These pages need none." if visit.site.has_office else "Run one with “treatybook jobs run nightly”."
    return Page("Job history", "Newest first. Times are UTC.", blocks=[Table("runs", runs, empty, "", paging=paging)])
