"""The totals on cessions that only some worksheets need: by plan, and between days that are inside a month.

They are stored as the ledger is, each close adding its difference, so no close has to read the older lines again.
"""

import numpy as np

from treatybook.core.columns import BLANK, Array, distinct, locate, picked
from treatybook.core.dates import start_of_month
from treatybook.core.periods import DAWN
from treatybook.rules.closed import DatedTotals
from treatybook.rules.history.context import CloseContext
from treatybook.rules.history.records import KnownAt, PolicyVersions, counting
from treatybook.rules.pricing.lines import Lines
from treatybook.terms.programme import Programme
from treatybook.terms.treaty import Treaty
from treatybook.terms.worksheet_reads import calls, test_in, texts_in

_KEY = ("share_key", "item", "from_day", "plan", "first_year")


def _readers(programme: Programme, treaty: Treaty) -> list[Treaty]:
    """The other treaties that take its NET."""
    return [
        other
        for other in programme.treaties
        if any(treaty.code in texts_in(call) for sheet in other.worksheet_editions() for call in calls(sheet, "NET"))
    ]


def is_kept_for(programme: Programme, treaty: Treaty) -> bool:
    """This follows from the terms alone, so it can change only in a close that restates everything."""
    if ("dated", treaty.code) not in programme.memo:
        readers = _readers(programme, treaty)
        programme.memo["dated", treaty.code] = treaty.is_proportional and (
            any(test_in(total) for sheet in treaty.worksheet_editions() for total in calls(sheet, "TOTAL"))
            or any(sheet.ends_inside_months for one in (treaty, *readers) for sheet in one.worksheets)
            or any(one.takeover or one.termination for one in readers)
        )
    return bool(programme.memo["dated", treaty.code])


def dated_totals(context: CloseContext, policies: PolicyVersions, posted: Lines, lines: Lines) -> DatedTotals:
    """What a batch adds to them; or, in a close that restates everything, all that they should hold for it.

    `posted` has all the earlier lines of any policy whose plan has been corrected, and they move with it.
    """
    parts = []
    for treaty in (one for one in context.programme.treaties if is_kept_for(context.programme, one)):
        keys = [key for share, key in context.programme.share_keys.items() if share.treaty == treaty.code]
        old, new = (rows.take(np.isin(rows.share_key, keys)) for rows in (posted, lines))
        cuts = _cuts(context, treaty)
        parts.append(_totalled(context, Lines.stacked([old, new]), policies, context.now, cuts))
        if not context.restate:
            parts.append(negated(_totalled(context, old, policies, context.before, cuts)))
    return added_up(parts)


def negated(totals: DatedTotals) -> DatedTotals:
    return totals.replace(amount_cents=-totals.amount_cents)


def added_up(parts: list[DatedTotals]) -> DatedTotals:
    totals = DatedTotals.stacked(parts).totals(_KEY, ["amount_cents"])
    return totals.take(totals.amount_cents != 0)


def _cuts(context: CloseContext, treaty: Treaty) -> Array:
    """The days on which a period starts or stops counting its lines."""
    readers = _readers(context.programme, treaty)
    sheets = ((one, sheet) for one in (treaty, *readers) for sheet in one.worksheets)
    periods = [period for one, sheet in sheets for period in one.periods(sheet, context.calendar, context.last_day)]
    edges = [day for period in periods for day in (period.first_day, period.takes_to + 1)]
    return np.unique([DAWN, *edges, *(one.takeover_day for one in readers)])


def _totalled(
    context: CloseContext, lines: Lines, policies: PolicyVersions, known: KnownAt, cuts: Array
) -> DatedTotals:
    """A policy that no longer counts stays under the plan that it was first loaded with."""
    first, counted = policies.take(policies.version == 1), policies.take(counting(policies, "policies", known))
    now = locate(lines.policy_key, counted.policy_key)
    place = np.where(now == BLANK, len(counted) + locate(lines.policy_key, first.policy_key), now)
    plans = np.concatenate([counted.plan, first.plan])
    some, which = distinct(plans)
    cut = cuts[np.searchsorted(cuts, lines.effective_day, side="right") - 1]
    keyed = lines.only("share_key", "item", "amount_cents").plus(
        from_day=np.maximum(start_of_month(lines.effective_day), cut),
        plan=picked(which, place, 0),
        first_year=(lines.policy_year <= 1) * 1,
    )
    totals = keyed.totals(_KEY, ["amount_cents"])
    return DatedTotals.of(totals, month=context.period.last_month, plan=plans[some][totals["plan"]])
