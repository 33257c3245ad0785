"""Where the two sides differ, why, and the bridge from their total to ours."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from treatybook.books.query.coverages import OfCoverage
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.reconcile.causes import Differing, Inquiry
from treatybook.books.reconcile.figures import KEY, OWN_SUM, Compared, Figures
from treatybook.books.reconcile.measures import Measures
from treatybook.books.reconcile.sides import Sides
from treatybook.core.column_sets import Cents, ColumnSet, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, match, texts
from treatybook.core.progress import tracked
from treatybook.core.text import bare
from treatybook.core.threads import overlapped
from treatybook.rules.history.records import Records
from treatybook.store.records import batches_around, read_records
from treatybook.store.terms import last_source_key

_STATUSES = ("only_theirs", "only_ours", "different")
_STEPS = {"only_theirs": "only in their file", "only_ours": "only in our books", "different": "different"}


class Bridge(ColumnSet):
    """A step from their total to ours."""

    company: Texts
    measure: Texts  # amount, claims, ceded_amount, amount_at_risk, net, or a family or item that has a column
    step: Texts
    cause: Texts
    count: Integers  # of policies
    amount_cents: Cents
    currency: Texts


def comparisons(sides: Sides, tolerance: int) -> Iterator[tuple[Columns, Bridge]]:
    """A part of a total is shown only if it differs where the total agrees, so that a fault is not listed twice."""

    def differing(figures: Figures) -> Compared:
        return figures.rows.take(abs(figures.rows.ours - figures.rows.theirs) > tolerance)

    for figures in Measures(sides).figures():
        yield _compared(sides, figures, tolerance)
        shown = differing(figures)
        for part in figures.parts:
            if (match(differing(part), shown, *KEY) == BLANK).any():
                yield _compared(sides, part, tolerance)
        if figures.own_sum and len(differing(figures.own_sum)):
            yield _compared(sides, figures.own_sum, tolerance)


def _compared(sides: Sides, figures: Figures, tolerance: int) -> tuple[Columns, Bridge]:
    """The differences beyond the tolerance, and the bridge."""
    closed, everything = sides.closed, figures.rows
    apart = abs(everything.ours - everything.theirs)
    rows = _with_causes(closed, sides, figures, everything.take(apart > tolerance))
    status = np.select([rows.our_rows == 0, rows.their_rows == 0], [0, 1], 2)
    head = {"company": closed.programme.company.code, "measure": figures.measure}
    differences = Columns(
        **head,
        treaty=texts(one.treaty for one in sides.accounts)[rows.account],
        reinsurer=texts(one.reinsurer for one in sides.accounts)[rows.account],
        policy_id=rows.policy_id,
        row=rows.source_row,
        status=texts(_STATUSES)[status],
        theirs_cents=rows.theirs,
        ours_cents=rows.ours,
        difference_cents=rows.ours - rows.theirs,
        cause=rows.cause,
        detail=rows.detail,
        **OfCoverage.of(rows).arrays(),
    ).sorted_by("treaty", "reinsurer", "policy_id", "coverage_id")
    steps = _steps(everything, rows, status, near=everything.take((apart > 0) & (apart <= tolerance)))
    if figures.measure == OWN_SUM:
        steps = steps.plus(step=texts(["their net", *steps["step"][1:-1], "their other columns"]))
    return differences, Bridge.of(steps, **head, currency=closed.programme.company.header.currency)


def _steps(everything: Compared, differing: Differing, status: Array, near: Compared) -> Columns:
    steps = [("their total", "", int((everything.their_rows > 0).sum()), int(everything.theirs.sum()))]
    each = Columns(status=status, cause=differing.cause, count=1, cents=differing.ours - differing.theirs)
    for one in each.totals(("status", "cause"), ("count", "cents")).rows():
        steps.append((_STEPS[_STATUSES[one["status"]]], one["cause"], one["count"], one["cents"]))
    if len(near):
        steps.append(("within the tolerance", "", len(near), int((near.ours - near.theirs).sum())))
    steps.append(("our total", "", int((everything.our_rows > 0).sum()), int(everything.ours.sum())))
    step, cause, count, cents = zip(*steps, strict=True)
    return Columns(step=texts(step), cause=texts(cause), count=np.array(count), amount_cents=np.array(cents))


def _with_causes(closed: ClosedPeriod, sides: Sides, figures: Figures, rows: Compared) -> Differing:
    if figures.measure == OWN_SUM:
        return _not_adding_up(closed, sides, rows)
    connection, context = closed.connection, closed.company_period.context
    last_source = last_source_key(connection)
    ours, strangers = rows.take(rows.policy_key > BLANK), rows.take(rows.policy_key < BLANK)
    known = Differing.of(ours, closed.names(ours.policy_key), cause="", detail="")

    def inquire(batch_keys: Array, records: Records) -> Differing:
        theirs = known.take(np.isin(known.policy_key, batch_keys))
        return Inquiry(context, figures, theirs, sides.account_of, records, last_source).run()

    parts = batches_around(connection, closed.company_period.company_key, known.policy_key) if len(known) else []
    tasks = (partial(inquire, batch.keys, read_records(connection, batch.keys, last_source)) for batch in parts)
    labels = texts(sides.strangers)[BLANK - 1 - strangers.policy_key]
    whole = np.array([label.startswith("(") for label in labels], bool)
    unknown = Differing.of(
        strangers,
        policy_id=labels,
        coverage_id="",
        benefit="",
        cause=np.where(whole, "account", "unknown_policy"),
        detail=np.where(whole, "A line on the account as a whole.", "No policy of ours has this number."),
    )
    return _with_lookalikes(Differing.stacked([unknown, *tracked("Finding causes", overlapped(tasks), len(parts))]))


def _not_adding_up(closed: ClosedPeriod, sides: Sides, rows: Compared) -> Differing:
    ours, strangers = rows.take(rows.policy_key > BLANK), rows.take(rows.policy_key < BLANK)
    said = {"cause": "own_sum", "detail": "Their net is not the sum of their other columns, which is shown as ours."}
    labels = texts(sides.strangers)[BLANK - 1 - strangers.policy_key]
    unknown = Differing.of(strangers, policy_id=labels, coverage_id="", benefit="", **said)
    return Differing.stacked([unknown, Differing.of(ours, closed.names(ours.policy_key), **said)])


def _with_lookalikes(rows: Differing) -> Differing:
    """A number that we don't know beside one that they lack, alike but for zeros, case or punctuation."""
    unknown, cause, detail = np.flatnonzero(rows.cause == "unknown_policy"), rows.cause.copy(), rows.detail.copy()
    lacking = np.flatnonzero(rows.their_rows == 0) if len(unknown) else unknown
    ours = defaultdict(list)
    for at in lacking.tolist():
        ours[bare(rows.policy_id[at]), rows.account[at]].append(at)
    for at in unknown.tolist():
        if others := ours.get((bare(rows.policy_id[at]), rows.account[at])):
            cause[[at, *others]] = "policy_number"
            detail[[at, *others]] = f"Their {rows.policy_id[at]} may be our {rows.policy_id[others[0]]}."
    return rows.replace(cause=cause, detail=detail)
