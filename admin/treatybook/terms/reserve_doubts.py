"""Warnings of reserves that move with nothing paid for them, and of terms that have no reserves to work on."""

from collections.abc import Iterator, Set
from itertools import pairwise

from treatybook.core.periods import DAWN, day_number
from treatybook.core.problems import Problem
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty
from treatybook.terms.worksheet_reads import readings

_TAKEN_BACK = "nothing pays the company for the reserves that it takes back"


def reserve_doubts(treaty: Treaty, company: Company | None) -> Iterator[Problem]:
    """Without the company, its plans are taken to have reserves."""
    if not treaty.is_coinsurance:
        return
    if company and not _has_reserves(treaty, company):
        for key in _on_reserves(treaty):
            message = "has nothing to work on, since no plan that the treaty covers has reserves"
            yield _problem(key, None, message, "Give the plans their reserves in the company's file, or remove it.")
        return
    if treaty.pays_for_reserves:
        return
    read = {one.operand.key for sheet in treaty.worksheet_editions() for one in readings(sheet)}
    if treaty.basis == "coinsurance":
        for key, value, message in _unpaid(treaty, read, company.calendar.first_day if company else DAWN):
            yield _problem(key, value, message, "Add [reserve_transfer], with pct = 0 if that is what was agreed.")
    elif treaty.termination and {"is_last", "reserves"} <= read:
        message = "leaves the reserves with the company, so a worksheet that pays for them would pay them twice"
        remedy = "If one does, add [reserve_transfer] with pct = 0, and the modco adjustment gives them up."
        yield _problem("termination.effective", treaty.termination.effective, message, remedy)


def _has_reserves(treaty: Treaty, company: Company) -> bool:
    named = treaty.plans_covered()
    plans = (plan for code, plan in company.plans.items() if named is None or code in named)
    return any(plan.reserves or plan.kind == "universal_life" for plan in plans)


def _on_reserves(treaty: Treaty) -> Iterator[str]:
    yield from (section for section in ("modco", "funds_withheld", "reserve_transfer") if getattr(treaty, section))
    if any(one.profit_commission and one.profit_commission.reserves == "policy" for one in treaty.editions()):
        yield "profit_commission.reserves"


def _unpaid(treaty: Treaty, read: Set[str], accounts_from: int) -> Iterator[tuple[str, object, str]]:
    """Each move's key, value and message. `read` is what the worksheets read, which shows what they may pay for."""
    if treaty.takeover and treaty.takeover_day >= accounts_from and "period_number" not in read:
        message = "starts the cessions, and nothing pays the reinsurers for the reserves that they take on"
        yield "takeover.effective", treaty.takeover.effective, message
    pools = ({one.code: one.share_pct for one in edition.reinsurers} for edition in treaty.editions())
    for number, (amendment, (old, new)) in enumerate(zip(treaty.amendments, pairwise(pools), strict=True), 1):
        last_move = day_number(amendment.effective) + 365 * (amendment.applies_to == "all")
        if old != new and amendment.applies_to != "new_business" and last_move >= accounts_from:
            message = "changes the pool, and nothing is paid for the reserves that pass between its reinsurers"
            yield f"amendments[{number}].effective", amendment.effective, message
    if "reserves_moved" not in read:
        for key, value in _recaptures(treaty, accounts_from):
            yield key, value, f"lowers cessions in force, and {_TAKEN_BACK}"
    if treaty.termination and "is_last" not in read:
        withheld = ", though it gives up the funds that it withholds" * bool(getattr(treaty, "funds_withheld", None))
        yield "termination.effective", treaty.termination.effective, f"ends the cessions, and {_TAKEN_BACK}{withheld}"


def _recaptures(treaty: Treaty, accounts_from: int) -> Iterator[tuple[str, object]]:
    """The first of each kind."""
    if terms := treaty.recapture:
        yield from (("recapture.dates", day) for day in terms.dates[:1])
        parts = [(f"recapture.parts[{number}].effective", one.effective) for number, one in enumerate(terms.parts, 1)]
        yield from [(key, day) for key, day in parts if day_number(day) >= accounts_from][:1]
    for key in ("refill_retention", "until"):
        if any(getattr(cover, key) for _, cover in treaty.covers()):
            yield f"cover.{key}", None


def _problem(key: str, value: object, message: str, remedy: str) -> Problem:
    return Problem(message, remedy, column=key, value=None if value is None else str(value), kind="terms")
