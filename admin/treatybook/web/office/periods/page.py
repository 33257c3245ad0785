"""A period's page: its draft and what can be done with it, or once it is closed, its statements."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from treatybook.books.approval import may_approve
from treatybook.books.close.context import first_open_period
from treatybook.books.close.period import open_periods
from treatybook.core.periods import Period, parse_period
from treatybook.core.text import counted, decimal
from treatybook.core.users import Role
from treatybook.reports.review_pages import review_pages
from treatybook.store.closes import closes_of
from treatybook.store.suspense import count_waiting
from treatybook.web.forms import Button, Form, Input, Prose, Step, Steps
from treatybook.web.home import SIGNS
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.periods.sheet import blocks_of
from treatybook.web.office.periods.standing import Standing
from treatybook.web.office.rules import VIEWER
from treatybook.web.office.to_do import heading
from treatybook.web.page import Block, Field, Link, Page, Row, Table, url
from treatybook.web.parameters import Parameters, PeriodName, Text
from treatybook.web.visit import Visit

pages = Pages()


class Which(Parameters):
    company: Text | None = None
    period: PeriodName | None = None


@pages.chore(60)
def the_period(desk: Desk, visit: Visit, company: str) -> list[Step]:
    periods = [*list(visit.closes(company))[-1:], None]
    return [step for period in periods for step in Standing.of(desk, visit.connection, company, period).steps()]


@pages.page("/period", VIEWER)
def period(desk: Desk, asked: Which) -> Page:
    """Review, approve, close and download. With no period, how the latest ones stand."""
    with desk.reading() as connection:
        if not desk.companies(connection):
            return Page("Close", "There is no company yet.")
    with desk.visit() as visit:
        if asked.company is None or asked.period is None:
            codes = [asked.company] if asked.company else visit.current
            lists = [
                Steps(f"company-{code}", _with_approvals(desk, visit, code), heading(visit, code)) for code in codes
            ]
            return Page("Close", "Choose a period to review, approve, close or download.", blocks=list(lists))
        standing = Standing.of(desk, visit.connection, asked.company, parse_period(asked.period))
        company = visit.programme(asked.company).company
        return Page(
            f"{company.name}: {standing.period}",
            f"{'Closed' if standing.close else 'Open'}. Amounts are in {company.header.currency}.",
            blocks=list(_closed(visit, standing) if standing.close else _open(standing)),
            form=[Field("period", "Another period", _choices(visit, standing))],
            actions=[Link("Approval", url("/period/approval", company=asked.company))] * company.header.approval,
        )


def _with_approvals(desk: Desk, visit: Visit, company: str) -> list[Step]:
    approvals = Step(
        "Approvals", "Who approved what, and turning approval off.", url("/period/approval", company=company)
    )
    return the_period(desk, visit, company) + [approvals] * visit.programme(company).company.header.approval


def _choices(visit: Visit, standing: Standing) -> list[str]:
    """Latest first. In monthly books each quarter follows its last month."""
    connection, calendar = visit.connection, visit.programme(standing.company).company.calendar
    now = max(
        calendar.period_of(Period.on(visit.today, "month").last_month), first_open_period(connection, standing.key)
    )
    own = [*closes_of(connection, standing.key), *open_periods(connection, standing.key, now)]
    quarters = [one.within("quarter") for one in own if one.within("quarter").ends_by(one)]
    every = sorted({*own, *quarters, standing.period}, key=lambda one: (one.last_month, one.months), reverse=True)
    return [one.name for one in every]


def _open(standing: Standing) -> Iterator[Block]:
    bundle, connection = standing.bundle, standing.connection
    forms = [*_approving(standing), *_closing(standing)] if standing.has_ended else []
    # The buttons stand under the review sheet, which may be long.
    places = {form.title: f"{standing.address}#{form.name}" for form in forms if isinstance(form, Form)}
    yield Steps("steps", [replace(step, href=places.get(step.label.split()[0], "")) for step in standing.steps()])
    due = open_periods(connection, standing.key, standing.period)
    if len(due) > 1:
        says = f"This takes in {len(due)} open periods, from {due[0]}. Each is closed by itself, in order."
        yield Prose("several", [says], style="notice")
    yield _draft_form(standing)
    review = bundle.review if bundle and not standing.since_draft else None
    if review and bundle:
        yield from blocks_of(review_pages(review))
        yield from _files(standing, "The draft statements")
    if standing.approval.approvals:
        yield from _approved(standing)
    yield from forms


def _draft_form(standing: Standing) -> Form:
    held = "yes" * bool(standing.bundle and standing.bundle.hold_errors)
    holding = Input(
        "hold_errors",
        "Leave out what lacks a rate or a figure",
        "checkbox",
        held,
        "Otherwise that stops the draft and the close. A later close takes up what was left out.",
    )
    is_current = bool(standing.bundle and not standing.since_draft)
    note = "A draft has the very statements that closing would give, and a review sheet. It stores nothing."
    title = "Make the draft again" if is_current else "Draft"
    return Form("draft", [Button("draft", "Make the draft")], [holding], title, note, folded=is_current)


def _figures_read(standing: Standing) -> dict[str, str]:
    """The fingerprints of the figures that the page shows: the draft's, or else those that were approved."""
    bundle = standing.bundle
    if bundle and bundle.review and not standing.since_draft:
        due = open_periods(standing.connection, standing.key, standing.period)
        codes = " ".join(f"{period}:{code}" for period, code in bundle.review.fingerprints.items() if period in due)
        return {"figures": codes, "hold_errors": "yes" * bundle.hold_errors}
    return {}


def _approved(standing: Standing) -> Iterator[Block]:
    rows: list[Row] = [
        {
            "treaty": one.treaty,
            "reinsurer": one.reinsurer,
            "net": decimal(one.net_cents),
            "cessions": one.cessions,
            "ceded_in_force": decimal(one.ceded_cents),
            "claims_pending": decimal(one.outstanding_cents),
        }
        for one in standing.approval.accounts
    ]
    yield Table("approved", rows, "There are no accounts.", "The figures that were approved", SIGNS)
    yield Form("withdraw", [Button("withdraw", "Withdraw the approval", "plain")])


def _approving(standing: Standing) -> Iterator[Block]:
    read, approval, user = _figures_read(standing), standing.approval, standing.desk.user
    is_approved = approval.is_approved and read.get("figures", "").endswith(approval.approvals[-1].fingerprint)
    if not read or is_approved or not user.role.includes(Role.approver):
        return
    if problems := may_approve(standing.connection, standing.company, standing.period, user):
        if approval.required:
            yield Prose("not_yours", list(map(str, problems)), "Approve", "notice")
        return
    note = "You approve exactly the figures above. If any changes, the period needs a new approval."
    if not approval.required:
        note = f"{standing.company} can close without an approval. Yours is recorded all the same."
    yield Form("approve", [Button("approve", "Approve these figures")], title="Approve", note=note, hidden=read)


def _closing(standing: Standing) -> Iterator[Block]:
    read, approval = _figures_read(standing), standing.approval
    if approval.required and not approval.is_approved:
        return
    if not approval.required and not (read and standing.desk.user.role.includes(Role.approver)):
        yield Prose("not_yours", ["An approver or an admin closes it."] * bool(read), "Close")
        return
    inputs = [Input("sure", f"I understand that {standing.period} cannot be opened again", "checkbox")]
    if waiting := count_waiting(standing.connection, standing.company):
        says = "The close lists them, and a later close posts the difference."
        inputs.insert(
            0, Input("open_items", f"Close without the {counted(waiting, 'row')} in suspense", "checkbox", help=says)
        )
    if not read:
        read = {"hold_errors": "yes" * any(one.held for one in approval.accounts)}
    note = "What is posted is never changed. A mistake that is found later is corrected on a later statement."
    yield Form("close", [Button("close", f"Close {standing.period}", "danger")], inputs, "Close", note, read)


def _closed(visit: Visit, standing: Standing) -> Iterator[Block]:
    close, name = standing.close, standing.period.name
    assert close is not None
    steps = [
        Step(f"Approve {one.period}", f"{one.approved_by} approved it on {one.approved_at[:10]}.", state="done")
        for one in standing.approval.approvals
    ]
    steps.append(Step(f"Close {name}", f"{close.closed_by} closed it on {close.closed_at[:10]}.", state="done"))
    yield Steps("steps", [*steps, *(replace(step, href="") for step in standing.steps())])
    accounts, rows = visit.closed(standing.company, name).accounts(), []
    for row in accounts.take(accounts.item == "net").rows():
        whose = {"company": standing.company, "treaty": row["treaty"], "reinsurer": row["reinsurer"], "quarter": name}
        rows.append(
            {
                "treaty": row["treaty"],
                "reinsurer": row["reinsurer"],
                "net": Link(decimal(row["amount_cents"]), url("/statement", **whose)),
                "statement": Link("PDF", url("/statement.pdf", **whose)),
                "with_its_lines": Link("Workbook", url("/statement.xlsx", **whose)),
            }
        )
    yield Table("statements", rows, "There were no accounts.", note=SIGNS)
    if standing.bundle:
        yield from _files(standing, "All the files")
    else:
        note = "It checks the ledger against the records, and then packs every statement, listing and the journal."
        yield Form("files", [Button("files", "Prepare all the files", "plain")], title="All the files", note=note)
    note = "Treatybook sends nothing itself. Send each reinsurer its own statement, and no other file."
    yield Form("sent", [Button("sent", "Mark the statements as sent")], title="Send", note=note)


def _files(standing: Standing, title: str) -> Iterator[Block]:
    assert standing.bundle
    whose = {"company": standing.company, "period": standing.period.name}
    rows: dict[str, Row] = {}
    for name in standing.bundle.files:
        path = PurePosixPath(name)
        # A closed period's statements are listed above.
        if (not standing.close or path.stem == "cost-to-reinsure") and (
            form := {".pdf": "PDF", ".xlsx": "Workbook"}.get(path.suffix)
        ):
            row = rows.setdefault(path.stem, {"file": path.stem, "pdf": None, "workbook": None})
            row[form.lower()] = Link(form, url("/period/file", **whose, name=name))
    everything = {"file": Link("All of them, with the listings, as a zip", url("/period/file", **whose))}
    yield Table("period_files", list(rows.values()), title=title, total=everything, labels={"pdf": "", "workbook": ""})
