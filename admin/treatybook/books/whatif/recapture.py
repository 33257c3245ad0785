"""Previewing a recapture: the real rules, run with and without its date."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import first_open_period
from treatybook.books.query.coverages import OfCoverage
from treatybook.books.query.owners import owners_of
from treatybook.books.query.parties import Parties, certificates_held, parties, share_keys_of
from treatybook.books.query.rows import EMPTY
from treatybook.books.whatif.other_terms import nets_read
from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Texts
from treatybook.core.columns import Array, locate, lowest
from treatybook.core.dates import add_months, months_of
from treatybook.core.items import Family
from treatybook.core.periods import LATEST, NEVER, as_date, day_number
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.progress import tracked
from treatybook.core.text import counted
from treatybook.core.threads import overlapped
from treatybook.rules.ceding.portfolio import Portfolio, portfolio
from treatybook.rules.ceding.recapture import parts_as_taken
from treatybook.rules.ceding.taken_back import Withdrawals
from treatybook.rules.history.records import KnownAt, Records
from treatybook.rules.pricing.position import position
from treatybook.rules.pricing.schedule import Window
from treatybook.store.records import NO_LIVES, batches, read_named
from treatybook.store.terms import company_keys, last_source_key, read_programme, share_keys
from treatybook.terms.clauses.recapture import Recapture
from treatybook.terms.company import Retention
from treatybook.terms.programme import Programme
from treatybook.terms.treaty import Treaty

_SUMS = ("ceded", "kept", "premiums", "allowances", "missing_rates")


class RecapturedRows(Parties, OfCoverage):
    """A cession that would be reduced. What it saves in its first year is EMPTY where a rate is missing."""

    policy_id: Texts
    certificate: Texts
    name: Texts
    issue_day: Days
    recapture_day: Days
    ceded_before_cents: Cents
    recaptured_cents: Cents
    ceded_after_cents: Cents
    premium_saved_cents: Cents
    allowances_lost_cents: Cents
    net_saving_cents: Cents
    policy_key: Integers


class _Effects(ColumnSet):
    """Part of what the recapture does to a cession."""

    row: Integers  # the policy's place
    share_key: Integers
    ceded: Cents  # without the recapture
    kept: Cents  # with it
    premiums: Cents  # saved
    allowances: Cents
    missing_rates: Integers


def _effects(rows: Array, share_keys: Array, **sums: Array | int) -> _Effects:
    return _Effects(row=rows, share_key=share_keys, **dict.fromkeys(_SUMS, 0) | sums)


@dataclass(frozen=True)
class Preview:
    """`to_add` is what the files lack for the recapture to be billed: whose file, and the lines for it."""

    currency: str
    rows: RecapturedRows
    to_add: list[tuple[str, str]]
    in_closed_periods: int
    notes: list[str]  # what the savings leave out
    is_of_parts: bool  # and of no rise in retention


def preview_recapture(
    connection: Connection,
    treaty_code: str,
    day: date,
    company: str | None = None,
    retention: Decimal | None = None,
    after_years: int | None = None,
) -> Preview:
    key, last_source = _company_of(connection, treaty_code, company), last_source_key(connection)
    real = read_programme(connection, key, last_source).on(day_number(day))
    treaty = real.treaty(treaty_code)
    if treaty_code in real.void_codes:
        raise Refused(f"{treaty_code} is void, so it has no cessions to recapture", "Name another treaty.")
    if treaty is None or not treaty.is_proportional:
        raise Refused(f"{treaty_code} has no cessions to recapture", "Name a YRT, coinsurance or modco treaty.")
    if day_number(day) >= treaty.end_day:
        message = f"{treaty.code} is terminated from {as_date(treaty.end_day)}, so nothing is left to recapture"
        raise Refused(message, "Give an earlier date.")
    raised, elected, to_add = _as_elected(real, treaty, day, retention, after_years)
    others = {
        "dates": tuple(one for one in elected.dates if one != day),
        "parts": tuple(one for one in elected.parts if one.effective != day),
    }
    without = _with_clause(raised, treaty, elected.model_copy(update=others))
    work = partial(_previewed, without, _with_clause(raised, treaty, elected), treaty.code)
    parts, known = batches(connection, key) or [NO_LIVES], KnownAt(LATEST, last_source)
    tasks = (partial(work, read_named(connection, batch.keys, last_source).seen_from(known)) for batch in parts)
    found = list(tracked(real.company.code, overlapped(tasks), len(parts)))
    unshared = [why for _, whys in found for why in whys]
    rows = RecapturedRows.stacked(some for some, _ in found).sorted_by(
        "recapture_day", "policy_id", "coverage_id", "reinsurer"
    )
    late = rows.recapture_day < first_open_period(connection, key).first_day
    return Preview(
        real.company.header.currency,
        rows,
        to_add,
        len(np.unique(rows.policy_key[late])),
        list(_left_out(real, treaty, rows, unshared)),
        day not in elected.dates,
    )


def _as_elected(
    real: Programme, treaty: Treaty, day: date, retention: Decimal | None, after_years: int | None
) -> tuple[Programme, Recapture, list[tuple[str, str]]]:
    """The terms with the recapture made, and what the files lack for that. A day's agreed parts need no rise."""
    loaded = treaty.recapture
    if loaded and retention is None and after_years is None and any(one.effective == day for one in loaded.parts):
        return real, loaded, []
    raised, to_add = _with_rise(real, day, retention)
    clause = _clause(treaty, after_years)
    elected = clause.model_copy(update={"dates": tuple(sorted({*clause.dates, day}))})
    if loaded is None or (loaded.after_years, day in clause.dates) != (clause.after_years, True):
        on, dates = 'on = "date"\n' * (clause.on == "date"), ", ".join(map(str, elected.dates))
        lines = f"[recapture]\nafter_years = {json.dumps(clause.after_years)}\n{on}dates = [{dates}]"
        to_add.append((f"the file of treaty {treaty.code}{', above its parts' * bool(clause.parts)}", lines))
    return raised, elected, to_add


def _left_out(programme: Programme, treaty: Treaty, rows: RecapturedRows, unshared: list[str]) -> Iterator[str]:
    if unshared:
        policies = counted(len(unshared), "policy", "policies")
        yield f"That leaves out {policies} that could not be shared out: {unshared[0]}."
    if not treaty.bills_premiums:
        yield f"{treaty.code} bills no premiums on its cessions, so none is shown as saved."
    if codes := [
        one.code for one in programme.treaties if one.worksheets and treaty.code in {one.code, *nets_read(one)}
    ]:
        yield f"The savings are on cessions alone, and leave out any change to the worksheets of {', '.join(codes)}."
    if treaty.termination and (not len(rows) or add_months(rows.recapture_day, 12).max() > treaty.end_day):
        yield f"Nothing is recaptured or saved from {as_date(treaty.end_day)}, when {treaty.code} is terminated."


def _company_of(connection: Connection, treaty: str, company: str | None) -> int:
    keys = company_keys(connection, company)
    owners = [code for code in owners_of(connection, treaty) if code in keys]
    if not owners:
        known = {share.treaty for key in keys.values() for share in share_keys(connection, key)}
        message = f"is not a treaty of {company}" if company else "is not a treaty in these books"
        raise Refused(Problem(message, suggestion(treaty, known), value=treaty))
    if len(owners) > 1:
        raise Refused(f"More than one company has a treaty {treaty}", f"Give --company: {', '.join(owners)}.")
    return keys[owners[0]]


def _with_rise(real: Programme, day: date, amount: Decimal | None) -> tuple[Programme, list[tuple[str, str]]]:
    company = real.company
    if amount is None:
        if not any(row.issued_from and row.issued_from <= day for row in company.retention):
            remedy = f"Give the new one with --retention, or load a [[retention]] row with issued_from = {day}."
            raise Refused(f"{company.code}'s retention has not risen by {day}", remedy)
        return real, []
    if not (amount.is_finite() and 0 < amount <= 10**11 and amount == round(amount, 2)):
        raise Refused(Problem("is not a retention", "Give an amount such as 500000.", value=str(amount)))
    rise = Retention.model_validate({"issued_from": day, "amount": amount})
    if rise in company.retention:
        return real, []
    # Rises of a later date stay ahead of this one, since the first row that fits applies.
    later = [row for row in company.retention if row.issued_from and row.issued_from > day]
    rows = (*later, rise, *(row for row in company.retention if row not in later))
    place = "after the rows of later dates" if later else "above its other retention rows"
    lines = f"[[retention]]\nissued_from = {day}\namount = {amount:f}"
    raised = replace(real, company=company.model_copy(update={"retention": rows}))
    return raised, [(f"the file of company {company.code}, {place}", lines)]


def _clause(treaty: Treaty, after_years: int | None) -> Recapture:
    if after_years is not None:
        asked = Recapture(after_years=after_years)
        return treaty.recapture.model_copy(update={"after_years": after_years}) if treaty.recapture else asked
    if treaty.recapture is None or treaty.recapture.after_years is None:
        remedy = "Give the least years that a policy must have been in force with --after-years."
        raise Refused(
            f"Treaty {treaty.code} has no [recapture] {'after_years' if treaty.recapture else 'clause'}", remedy
        )
    return treaty.recapture


def _with_clause(programme: Programme, treaty: Treaty, clause: Recapture) -> Programme:
    changed = treaty.model_copy(update={"recapture": clause})
    return replace(programme, treaties=tuple(changed if one is treaty else one for one in programme.treaties))


def _previewed(
    without: Programme, elected: Programme, treaty: str, booked: Records
) -> tuple[RecapturedRows, list[str]]:
    """The rows, and why each policy that a failed formula keeps out of them could not be shared out."""
    before, after = portfolio(without, booked), portfolio(elected, booked)
    codes = np.array([one.code for one in after.allocation.treaties])
    faults = after.faults.take(codes[after.faults.column] == treaty)
    days = _first_difference(before, after)
    days[faults.row] = NEVER
    return _recaptured(before, after, treaty, days), faults.why.tolist()


def _recaptured(before: Portfolio, after: Portfolio, treaty: str, days: Array) -> RecapturedRows:
    elected = after.programme
    shares = share_keys_of(elected, treaty, outside_too=True)
    parts = [*_year_of_premiums(before, days, 1), *_year_of_premiums(after, days, -1)]
    for book, name in ((before, "ceded"), (after, "kept")):
        for spans in (block.on(days) for block in book.blocks if block.treaty.code == treaty):
            parts.append(_effects(spans.row, spans.share_key, **{name: spans.ceded_cents}))
    rows = _Effects.stacked(parts).totals(("row", "share_key"), _SUMS)
    rows = rows.take(np.isin(rows.share_key, shares) & (rows.ceded > rows.kept))
    policies = before.policies.take(rows.row)

    def priced(cents: Array) -> Array:
        return np.where(rows.missing_rates > 0, EMPTY, cents)

    return RecapturedRows.of(
        parties(elected, rows.share_key),
        OfCoverage.of(policies),
        policy_id=policies.policy_id,
        certificate=certificates_held(elected, rows.share_key, policies.policy_key),
        name=before.insured.particulars.name[rows.row],
        issue_day=policies.issue_day,
        recapture_day=days[rows.row],
        ceded_before_cents=rows.ceded,
        recaptured_cents=rows.ceded - rows.kept,
        ceded_after_cents=rows.kept,
        premium_saved_cents=priced(rows.premiums),
        allowances_lost_cents=priced(-rows.allowances),
        net_saving_cents=priced(rows.premiums + rows.allowances),
        policy_key=policies.policy_key,
    )


def _first_difference(before: Portfolio, after: Portfolio) -> Array:
    """For each policy, the day on which this election first takes something back; NEVER if it takes nothing."""
    was, now = (
        Withdrawals.stacked([parts_as_taken(book.allocation), *book.allocation.taken_back.dated])
        for book in (before, after)
    )
    both = Withdrawals.stacked([now, was.replace(amount_cents=-was.amount_cents)])
    both = both.take(both.cause == Cause.recapture).totals(("row", "day"), ["amount_cents"])
    more = both.take(both.amount_cents > 0)
    return lowest(len(after.policies), more.row, more.day, NEVER)


def _year_of_premiums(book: Portfolio, days: Array, sign: int) -> list[_Effects]:
    """What is billed in the twelve months from each policy's day, a calendar year of such days at a time.

    A waiver's premium falls with its base's cession, so it counts as the base's.
    """
    ceded_as = np.arange(len(days))
    ceded_as[book.insured.waivers] = book.policies.base[book.insured.waivers]
    days = days[ceded_as]
    parts, years, ends = [], months_of(days) // 12, add_months(days, 12)
    for year in np.unique(years[days < NEVER]).tolist():
        due = years == year
        owed = position(book, Window(np.where(due, days, NEVER), int(ends[due].max()) - 1))
        lines = owed.lines.take(owed.lines.effective_day < ends[owed.lines.row])
        premiums, allowances = (
            sign * lines.amount_cents * np.isin(lines.item, book.programme.items.numbers(family))
            for family in (Family.premiums, Family.allowances)
        )
        parts.append(_effects(ceded_as[lines.row], lines.share_key, premiums=premiums, allowances=allowances))
        rows = ceded_as[locate(owed.unpriced.policy_key, book.policies.policy_key)]
        within = owed.unpriced.day < ends[rows]
        parts.append(_effects(rows[within], owed.unpriced.share_key[within], missing_rates=1))
    return parts
