"""What an approver should see of a draft. It has every reinsurer's figures, so it is the ceding company's alone."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from treatybook.books.close.context import company_period
from treatybook.books.close.fingerprint import short
from treatybook.books.close.unpriced import ACCOUNT_HELD
from treatybook.books.query.closed import as_closed
from treatybook.books.query.drafted import Draft
from treatybook.books.query.listing_rows import LedgerRows
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.rows import EMPTY
from treatybook.core.columns import Array, Columns, texts
from treatybook.core.items import Family
from treatybook.core.periods import Period
from treatybook.core.text import counted
from treatybook.reports.review_causes import changes_of_terms, corrections
from treatybook.reports.review_rows import (
    ChangeRows,
    Compared,
    ComparedMovements,
    CorrectedPolicies,
    CorrectionRows,
    Findings,
    LargestLines,
    OpenPeriods,
    RateRows,
    WaitingRows,
)
from treatybook.reports.review_totals import compared_movements, compared_rates, compared_totals, unusual
from treatybook.rules.closed import StatementLines, TreatyLines
from treatybook.rules.pricing.lines import Lines
from treatybook.store.bulk import next_key
from treatybook.store.closes import closes_of, last_close_of
from treatybook.store.suspense import standing

_LARGEST = 10  # of each family, or claims would be the only lines shown


@dataclass(frozen=True)
class Review:
    company: str
    company_name: str
    currency: str
    period: Period
    previous: Period | None  # the periods that it is compared with, if the books have them
    year_ago: Period | None
    load: int  # the last that it takes in
    fingerprints: dict[Period, str]  # of each open period through this one, oldest first
    points: list[str]  # what to look at first, in sentences
    periods: OpenPeriods
    totals: Compared
    movements: ComparedMovements
    rates: RateRows
    largest: LargestLines
    corrections: CorrectionRows
    corrected: CorrectedPolicies  # the largest thousand
    changes: ChangeRows
    suspense: WaitingRows
    held: Findings
    exceptions: Findings

    @property
    def fingerprint(self) -> str:
        """That of the last close which the period needs."""
        return self.fingerprints[max(self.fingerprints)]

    @property
    def draft_code(self) -> str:
        return short(self.fingerprint)

    def tables(self) -> dict[str, Columns]:
        every = {one.name: getattr(self, one.name) for one in fields(self)}
        return {name: rows for name, rows in every.items() if isinstance(rows, Columns)}


def review_of(draft: Draft) -> Review:
    closed, connection, company = draft.closed, draft.closed.connection, draft.closed.programme.company
    period = closed.period
    previous = _earlier(closed, period.previous) or _earlier(closed, company.calendar.before(period))
    year_ago = _earlier(closed, Period(period.last_month - 12, period.months))
    three = closed, previous, year_ago
    totals, movements, rates = compared_totals(*three), compared_movements(*three), compared_rates(*three)
    by_cause, by_policy = corrections(closed)
    changes = changes_of_terms(closed, min(draft.fingerprints))
    listed = Findings.of(closed.exceptions())
    is_held = np.isin(listed.code, ("held", ACCOUNT_HELD))
    suspense = WaitingRows.from_rows(
        {**entry, "id": entry["key"], "file": entry["path"], "row": entry["source_row"]}
        for entry in standing(connection, company=company.code)
    )
    earlier = {when: one.period for when, one in (("previous", previous), ("year_ago", year_ago)) if one}
    points = [
        *_open_items(len(suspense), listed.take(is_held)),
        *unusual(closed, earlier, totals, movements, rates),
        *_changed(changes),
    ]
    if before := [one.name for one in draft.fingerprints if one not in period]:
        which = f"{before[0]} is" if len(before) == 1 else f"{before[0]} to {before[-1]} are"
        points.append(f"{which} open too. This draft builds on that and does not show it, so review that first.")
    if not previous:
        points.insert(0, "The books have no earlier period to compare with.")
    if others := int(np.count_nonzero(~is_held)):
        points.append(f"The close would list {counted(others, 'exception')}.")
    return Review(
        company=company.code,
        company_name=company.name,
        currency=company.header.currency,
        period=period,
        previous=previous.period if previous else None,
        year_ago=year_ago.period if year_ago else None,
        load=next_key(connection, "load") - 1,
        fingerprints=draft.fingerprints,
        points=points,
        periods=_open_periods(draft),
        totals=totals,
        movements=movements,
        rates=rates,
        largest=_largest(closed),
        corrections=by_cause,
        corrected=by_policy,
        changes=changes,
        suspense=suspense,
        held=listed.take(is_held),
        exceptions=listed.take(~is_held),
    )


def _earlier(closed: ClosedPeriod, period: Period) -> ClosedPeriod | None:
    connection, key = closed.connection, closed.company_period.company_key
    closes = closes_of(connection, key)
    if not last_close_of(closes, period):
        return None
    return as_closed(connection, closes, period, partial(company_period, connection, key))


def _open_periods(draft: Draft) -> OpenPeriods:
    def net(period: Period) -> int:
        return sum(
            int(draft.closed.stored(kind, period)["amount_cents"].sum()) for kind in (StatementLines, TreatyLines)
        )

    return OpenPeriods.from_rows(
        {"period": period.name, "net_cents": net(period), "draft_code": short(digest), "fingerprint": digest}
        for period, digest in draft.fingerprints.items()
    )


def _open_items(waiting: int, held: Findings) -> Iterator[str]:
    if waiting:
        yield f"The figures are without {counted(waiting, 'row')} in suspense."
    if cessions := int(np.count_nonzero(held.code == "held")):
        yield f"The figures are without {counted(cessions, 'held cession')}, for want of a rate or a value."
    if treaties := sorted(set(held.treaty[held.code == ACCOUNT_HELD])):
        yield f"A term of {', '.join(treaties)} could not be worked out, and stands as it was last posted."


def _changed(changes: ChangeRows) -> Iterator[str]:
    if names := dict.fromkeys(f"{row['kind']} {row['name']}" for row in changes.rows() if row["change"] != "new"):
        more = f", and {len(names) - 8:,} more" * (len(names) > 8)
        yield f"These terms and tables have been changed: {', '.join(list(names)[:8])}{more}."


def _top(cents: Array) -> Array:
    return np.argsort(-np.abs(cents), kind="stable")[:_LARGEST]


def _largest(closed: ClosedPeriod) -> LargestLines:
    programme, found = closed.programme, list[LedgerRows]()
    for part in closed.parts:
        kept = []
        for lines in part.tracked_lines("Finding the largest lines"):
            for family in Family:
                own = lines.take(np.isin(lines.item, part.programme.items.numbers(family)))
                kept.append(own.take(_top(own.amount_cents)))
        found += [part.cession_lines(Lines.stacked(kept)), part.treaty_lines(part.stored(TreatyLines))]
    rows = LedgerRows.stacked(found)
    items = [programme.items_of(row["treaty"]).named(row["item"]) for row in rows.only("treaty", "item").rows()]
    every = LargestLines.of(
        rows,
        family=texts(item.family.name for item in items),
        label=texts(item.label for item in items),
        attained_age=np.where(rows.policy_year > 0, rows.age + rows.policy_year - 1, EMPTY),
    )
    families = (every.take(every.family == family.name) for family in Family)
    return LargestLines.stacked(own.take(_top(own.amount_cents)) for own in families)
