"""Waivers of premium, which have no cessions of their own and follow those of their base coverages.

The spans here have the waiver's `row`, and so its premium, years and lines; but the base's `stage` and amount ceded.
"""

import numpy as np

from treatybook.core.columns import BLANK, Array, Columns, matching
from treatybook.core.periods import DAWN, NEVER, as_date
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Given, Origin
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio, Spans
from treatybook.rules.history.disability import Stretches, premiums_end, yearly_amounts
from treatybook.rules.history.policy_names import amounts_given
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.pricing.cessions import anchor_days
from treatybook.rules.pricing.schedule import DueDates, Window, instalment_dates

_NO_PREMIUM = Missing("the waiver has no annual_premium, which the treaty shares")
_NO_AMOUNT = Missing("the disability has no amount, and the base coverage has no annual_premium to waive")


def _following(block: CessionBlock, stretches: Stretches) -> Spans:
    """The base's cessions, cut to each stretch."""
    stretch, span = matching(stretches.base, block.spans.row)
    stretches, spans = stretches.take(stretch), block.spans.take(span)
    start, stop = np.maximum(spans.from_day, stretches.from_day), np.minimum(spans.to_day, stretches.to_day)
    return spans.replace(row=stretches.row, from_day=start, to_day=stop).take(start < stop)


def paying(portfolio: Portfolio, block: CessionBlock) -> Spans:
    """While waivers pay premiums, as if their cover never ended: in the gaps between their policies' disabilities."""
    insured, policies, disabilities = portfolio.insured, portfolio.policies, portfolio.waived.disabilities
    if not len(waivers := insured.waivers):
        return Spans.none()
    waiver, disability = matching(policies.base[waivers], disabilities.base)
    rows = np.concatenate([waivers, waivers[waiver]])
    starts, stops = (
        Columns(row=rows, day=np.append(np.full(len(waivers), edge), days[disability])).sorted_by("row", "day")
        for edge, days in ((DAWN, disabilities.to_day), (NEVER, disabilities.from_day))
    )
    rows, base = starts["row"], policies.base[starts["row"]]
    last = np.minimum(premiums_end(insured, rows), premiums_end(insured, base))
    first = np.maximum(starts["day"], policies.issue_day[rows])
    return _following(block, Stretches(row=rows, base=base, from_day=first, to_day=np.minimum(stops["day"], last)))


def premium_dates(portfolio: Portfolio, block: CessionBlock, window: Window) -> DueDates:
    spans = paying(portfolio, block)
    return _instalments(portfolio, block, spans, spans.row, window)


def claim_dates(portfolio: Portfolio, block: CessionBlock, window: Window) -> DueDates:
    """It is the base's premiums that are waived, so these have its due dates, and last as long as its cover."""
    spans = _following(block, portfolio.waived.disabilities)
    return _instalments(portfolio, block, spans, portfolio.policies.base[spans.row], window)


def _instalments(portfolio: Portfolio, block: CessionBlock, spans: Spans, dated_by: Array, window: Window) -> DueDates:
    if not len(spans):
        return DueDates.none()
    anchor, policies = anchor_days(portfolio, block.treaty, dated_by), portfolio.policies
    # A waiver on another life can outlast its base's lapse by the days of grace, but has no cession to follow then.
    end_day = np.minimum(policies.end_day[dated_by], policies.end_day[policies.base[spans.row]])
    return instalment_dates(spans, anchor, end_day, 12 // block.treaty.premium.instalments, window)


def own_premiums(portfolio: Portfolio, spans: Spans) -> dict[str, Given]:
    return {"annual_premium": amounts_given(portfolio.policies.annual_premium_cents[spans.row], _NO_PREMIUM)}


def amounts_waived(portfolio: Portfolio, spans: Spans) -> dict[str, Given]:
    """A figure's source is the disability's row, as pairs of name and value."""
    found = portfolio.waived.disabilities
    places = Timeline(found.row, found.from_day, np.arange(len(found))).on(spans.row, spans.from_day, spans.row)
    found = found.take(places)
    is_stated, cents = found.amount_cents != BLANK, yearly_amounts(portfolio.policies, found)

    def origin(row: int) -> Origin:
        what = "the amount given for" if is_stated[row] else "the base's annual premium, for"
        (disability,) = found.take(np.array([row])).rows()
        return Origin(f"{what} the disability from {as_date(disability['from_day'])}", tuple(disability.items()))

    return {"waived": amounts_given(cents, _NO_AMOUNT)._replace(origin=origin)}
