"""Claims and reported figures on the to-do list."""

import numpy as np

from treatybook.books.entering.lacking import Lacking, lacking_figures
from treatybook.books.query.rows import EMPTY
from treatybook.core.periods import as_date, day_number
from treatybook.core.problems import Refused
from treatybook.core.text import counted, money
from treatybook.rules.exceptions.claims import LONG_PENDING_DAYS
from treatybook.web.forms import Step
from treatybook.web.kept import NotReady
from treatybook.web.office.desk import Desk, Office
from treatybook.web.office.pages import Pages
from treatybook.web.page import url
from treatybook.web.visit import Visit

pages = Pages()

_MOST_FIGURES = 6


def unknown(label: str, address: str, why: NotReady | Refused) -> list[Step]:
    """The rest of the list is still of use."""
    says = "Still being worked out. Reload in a few seconds." if isinstance(why, NotReady) else str(why.problems[0])
    return [Step(label, says, address, "waiting")]


@pages.chore(35)
def pending_claims(desk: Desk, visit: Visit, company: str) -> list[Step]:
    address = url("/claims", company=company, status="pending")
    try:
        claims = visit.claims()
    except (NotReady, Refused) as why:
        return unknown("Pending claims", address, why)
    rows = claims.take(claims.status == "pending")
    rows = rows.take((rows.company == company) & (rows.claim_id != ""))
    if not len(rows):
        return []
    owed, oldest = int(rows.outstanding_cents[rows.outstanding_cents != EMPTY].sum()), np.argmin(rows.status_day)
    says = (
        f"{counted(len(set(rows.claim_id.tolist())), 'claim')}, with {rows.currency[0]} {money(owed)} outstanding from "
        f"reinsurers. The oldest is {rows.claim_id[oldest]}, pending since {as_date(int(rows.status_day[oldest]))}."
    )
    is_late = day_number(visit.today) - rows.status_day[oldest] > LONG_PENDING_DAYS
    return [Step("Pending claims", says, address, "late" if is_late else "waiting")]


@pages.chore(36)
def cash_calls(desk: Desk, visit: Visit, company: str) -> list[Step]:
    address = url("/balances", company=company) + "#cash_calls"
    try:
        calls = visit.cash_calls(company)
    except (NotReady, Refused) as why:
        return unknown("Cash calls", address, why)
    if not len(calls) or not len(calls := calls.take(calls["to_call_cents"] > 0)):
        return []
    claims = counted(len(set(calls["claim_id"].tolist())), "paid claim")
    says = f"{calls['currency'][0]} {money(int(calls['to_call_cents'].sum()))} can be called for now, on {claims}."
    return [Step("Cash calls", says, address, "to_do")]


def _last_lacking(office: Office) -> dict[str, tuple[object, list[Lacking]]]:
    """By company, with the load and the period that it was worked out for."""
    return {}


@pages.chore(40)
def figures(desk: Desk, visit: Visit, company: str) -> list[Step]:
    programme, closes = visit.programme(company), visit.closes(company)
    calendar = programme.company.calendar
    period = calendar.after(max(closes)) if closes else calendar.first
    known, stamp = desk.office.part(_last_lacking), (visit.last_source, period)
    if (last := known.get(company)) is None or last[0] != stamp:
        last = known[company] = stamp, lacking_figures(visit.connection, visit.company_key(company), programme, period)
    lacking, steps = sorted(last[1], key=lambda one: not one.sure), []
    for one in lacking[:_MOST_FIGURES]:
        day = as_date(one.day)
        when = {"flow": "for the period to", "balance": "on", "rate": "from"}[one.kind]
        address = url("/enter", company=company, kind="figures", treaty=one.treaty, name=one.name, date=day)
        says = f"The close of {period} {'needs' if one.sure else 'may need'} its value {when} {day}, for {one.treaty}."
        steps.append(
            Step(
                f"Enter the figure {one.name}", says, address, "to_do" if one.sure and day < visit.today else "waiting"
            )
        )
    if rest := lacking[_MOST_FIGURES:]:
        names = list(dict.fromkeys(one.name for one in rest))
        says = f"It lacks {len(rest):,} more: {', '.join(names[:10])}{' and others' * (len(names) > 10)}."
        steps.append(Step("Further figures", says, url("/enter", company=company, kind="figures"), steps[-1].state))
    return steps
