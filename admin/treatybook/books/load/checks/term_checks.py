"""Checks of a company or a treaty against the rest of the books."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from treatybook.books.load.checks.layout_checks import check_layout
from treatybook.books.load.work import Cedant
from treatybook.core.periods import Period, as_date
from treatybook.core.problems import Problem, suggestion
from treatybook.store.record_lookups import plans_in_use
from treatybook.store.terms import company_items
from treatybook.terms.amendment import CoverChanges
from treatybook.terms.base import Conditions
from treatybook.terms.company import Company
from treatybook.terms.formula_checks import retention_problems
from treatybook.terms.misfits import doubts, misfits
from treatybook.terms.treaty import Treaty


def check_company(company: Company, before: Cedant | None, file: str) -> Iterator[Problem]:
    yield from _unknown_plans(company, company, file)
    yield from (replace(problem, file=file) for problem in retention_problems(company))
    for plan in company.cost.plans if company.cost else ():
        if plan not in company.plans:
            yield _unknown_plan(company, plan, file, "cost.plans")
    yield from check_layout(company, file)
    if before is None:
        return
    yield from changes_to_closed_periods(company, before.company, before.closed, file)
    removed = before.company.plans.keys() - company.plans.keys()
    for plan in sorted(removed & plans_in_use(before.connection, before.key)) if removed else ():
        message = "cannot be removed, since policies have been loaded under it"
        yield Problem(message, "Put the plan back.", file, None, "plans", plan, "plan")


def changes_to_closed_periods(company: Company, before: Company, closed: list[Period], file: str) -> Iterator[Problem]:
    if not closed:
        return
    old, new, last = before.header, company.header, closed[-1]

    def refused(key: str, remedy: str) -> Problem:
        message = f"cannot be the setting now that {last} is closed"
        return Problem(message, remedy, file, None, f"company.{key}", getattr(new, key), "closed")

    if new.currency != old.currency:
        yield refused("currency", f"Put it back to {old.currency}.")
    calendar = company.calendar
    if calendar.first_month == before.calendar.first_month and calendar.through(last) == closed:
        return
    soonest = last.next.split("month")[0]
    turn = f'To turn monthly, give monthly_from = "{soonest}", or the first month of a later quarter.'
    advice = turn if last.length == "quarter" else "Books that have closed a month stay monthly."
    if new.accounts_from != old.accounts_from:
        yield refused("accounts_from", f"Put it back to {old.accounts_from}. {advice}")
    else:
        yield refused(
            "monthly_from", turn if last.length == "quarter" else f"Put it back to {old.monthly_from}. {advice}"
        )


def check_treaty(company: Company, treaty: Treaty, others: Collection[Treaty], file: str) -> Iterator[Problem]:
    yield from (replace(problem, file=file) for problem in misfits(company, treaty, others))
    yield from _unknown_plans(company, treaty, file)
    excess = treaty.stop_loss or treaty.catastrophe
    if excess and excess.years and min(excess.years) < company.calendar.first.year:
        message = f"is before accounts_from, {company.header.accounts_from}, so it is settled elsewhere"
        yield Problem(message, "Remove it.", file, None, f"{treaty.basis}.years", str(min(excess.years)), "terms")


def changes_to_sent_statements(cedant: Cedant, treaty: Treaty, file: str) -> Iterator[Problem]:
    """Drawn up again for other periods, a closed month would be on two statements or on none."""
    before = cedant.loaded.get(treaty.code)
    old, new = (one.statement_calendar(cedant.company.calendar) for one in (before or treaty, treaty))
    for period in cedant.closed:
        if old.period_of(period.last_month) != new.period_of(period.last_month):
            was, soonest = old.period_of(period.last_month), as_date(cedant.closed[-1].within("quarter").last_day + 1)
            message = f"cannot change for {period}, which was closed with a statement by the {was.noun}"
            remedy = f"Put it back, and change it under [[amendments]] from {soonest} or a later quarter."
            yield Problem(message, remedy, file, None, "settlement.statements", kind="closed")
            return


def changes_to_posted_charges(cedant: Cedant, treaty: Treaty, file: str) -> Iterator[Problem]:
    """What was posted under a name counts with that name's family for good."""
    families = {item.name: item.family for item in company_items(cedant.connection, cedant.key)}
    before = cedant.loaded[treaty.code].own_charges() if treaty.code in cedant.loaded else ()
    dues = {charge.name: charge.due for charge in before}
    for charge in treaty.own_charges() if cedant.closed else ():
        if families.get(charge.name, charge.family) != charge.family or dues.get(charge.name, charge.due) != charge.due:
            message = "may have been posted with another family or due"
            remedy = "Give the charge a new name. The next close will then reverse the old one, and bill the new."
            yield Problem(message, remedy, file, None, "charges.name", charge.name, "closed")


def doubts_about_treaty(cedant: Cedant, treaty: Treaty, file: str) -> Iterator[Problem]:
    """Warnings of terms that are valid, but seldom what was meant."""
    before = cedant.treaties.get(treaty.code)
    if treaty.is_void:
        if before and cedant.closed:
            message = "makes the next close reverse all that the treaty has posted, with its adjustments"
            remedy = "Move its payments, adjustments, figures and facultative cessions to the right treaty, if any."
            yield Problem(message, remedy, file, None, "treaty.void", kind="terms")
        return
    yield from (replace(problem, file=file) for problem in doubts(treaty, cedant.company))
    if treaty.code in cedant.void_codes and cedant.closed:
        message = "is no longer void, so the next close will post again all that was reversed"
        remedy = "If another treaty took its place, make that one void, and move its payments and adjustments back."
        yield Problem(message, remedy, file, None, "treaty.code", treaty.code, "terms")
    elif not before and cedant.closed and _has_no_start(treaty):
        message = f"is a new treaty, and the next close will bill it back to {cedant.company.header.accounts_from}"
        remedy = "For a later start, give issued_from, [takeover] or years. It does not replace any other treaty."
        yield Problem(message, remedy, file, None, "treaty.code", treaty.code, "terms")
    if before and cedant.closed and cedant.load.options.amend:
        old, new = ({one.code: (one.share_pct, one.outside) for one in terms.reinsurers} for terms in (before, treaty))
        if old != new:
            since = cedant.company.header.accounts_from
            message = f"changes the pool from the start, so the next close will restate its accounts since {since}"
            remedy = "To change it from a date, put the old pool back and give the new one under [[amendments]]."
            yield Problem(message, remedy, file, None, "reinsurers", kind="terms")


def _has_no_start(treaty: Treaty) -> bool:
    """Whether it takes earlier business by itself, with no date of its own to say that this is meant."""
    if treaty.takeover:
        return False
    if excess := treaty.stop_loss or treaty.catastrophe:
        return not excess.years
    return bool(treaty.worksheets) or (treaty.cover.is_automatic and not treaty.cover.issued_from)


def _unknown_plans(company: Company, terms: Any, file: str, key: str = "") -> Iterator[Problem]:
    """Wherever in the terms there are conditions."""
    for plan in terms.plans or () if isinstance(terms, Conditions | CoverChanges) else ():
        if plan not in company.plans:
            yield _unknown_plan(company, plan, file, f"{key}.plans")
    if isinstance(terms, BaseModel):
        for name, inner in terms:
            yield from _unknown_plans(company, inner, file, f"{key}.{name}".lstrip("."))
    elif isinstance(terms, tuple):
        for number, inner in enumerate(terms, 1):
            yield from _unknown_plans(company, inner, file, f"{key}[{number}]")


def _unknown_plan(company: Company, plan: str, file: str, key: str) -> Problem:
    return Problem(f"is not a plan of {company.code}", suggestion(plan, company.plans), file, None, key, plan, "plan")
