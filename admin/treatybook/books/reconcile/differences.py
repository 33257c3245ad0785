"""Where the two sides differ, why, and the bridge from their total to ours."""

from functools import partial

import numpy as np

from treatybook.books.close.batching import overlapped
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.owners import bare
from treatybook.books.reconcile.causes import Inquiry
from treatybook.books.reconcile.sides import Figures, Sides
from treatybook.core.columns import BLANK, Array, Columns, texts
from treatybook.core.progress import tracked
from treatybook.rules.history.records import Records
from treatybook.store.records import batches_around, policy_numbers, read_records
from treatybook.store.terms import last_source_key

_STATUSES = ("only_theirs", "only_ours", "different")
_STEPS = {"only_theirs": "only in their file", "only_ours": "only in our books", "different": "different"}


def compared(sides: Sides, figures: Figures, tolerance: int) -> tuple[Columns, Columns]:
    """The differences beyond the tolerance, and the bridge."""
    closed, everything = sides.closed, figures.rows
    rows = everything.take(abs(everything.ours - everything.theirs) > tolerance)
    rows = _with_causes(closed, sides, figures, rows)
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
    ).sorted_by("treaty", "reinsurer", "policy_id")
    everything = everything.plus(cents=everything.ours - everything.theirs)
    near = everything.take((everything.cents != 0) & (abs(everything.cents) <= tolerance))
    steps = _bridge(everything, Columns(status=status, cause=rows.cause, cents=rows.ours - rows.theirs), near)
    return differences, Columns(**head, **steps.arrays(), currency=closed.programme.company.header.currency)


def _bridge(everything: Columns, differing: Columns, near: Columns) -> Columns:
    steps = [("their total", "", int((everything.their_rows > 0).sum()), int(everything.theirs.sum()))]
    for one in differing.plus(count=1).totals(("status", "cause"), ("count", "cents")).rows():
        steps.append((_STEPS[_STATUSES[one["status"]]], one["cause"], one["count"], one["cents"]))
    if len(near):
        steps.append(("within the tolerance", "", len(near), int(near.cents.sum())))
    steps.append(("our total", "", int((everything.our_rows > 0).sum()), int(everything.ours.sum())))
    step, cause, count, cents = zip(*steps, strict=True)
    return Columns(step=texts(step), cause=texts(cause), count=np.array(count), amount_cents=np.array(cents))


def _with_causes(closed: ClosedPeriod, sides: Sides, figures: Figures, rows: Columns) -> Columns:
    connection, context, last_source = (
        closed.connection,
        closed.company_period.context,
        last_source_key(closed.connection),
    )
    known, strangers = rows.take(rows.policy_key > BLANK), rows.take(rows.policy_key < BLANK)
    known = known.plus(policy_id=policy_numbers(connection, known.policy_key, context.now))

    def inquire(batch_keys: Array, records: Records) -> Columns:
        theirs = known.take(np.isin(known.policy_key, batch_keys))
        return Inquiry(context, figures, theirs, sides.account_of, records, last_source).run()

    parts = batches_around(connection, closed.company_period.company_key, known.policy_key) if len(known) else []
    tasks = (partial(inquire, batch.keys, read_records(connection, batch.keys, last_source)) for batch in parts)
    labels = texts(sides.strangers)[BLANK - 1 - strangers.policy_key]
    whole = np.array([label.startswith("(") for label in labels], bool)
    strangers = strangers.plus(
        policy_id=labels,
        cause=np.where(whole, "account", "unknown_policy").astype(object),
        detail=np.where(whole, "A line on the account as a whole.", "No policy of ours has this number.").astype(
            object
        ),
    )
    return _with_lookalikes(Columns.stack([strangers, *tracked("Finding causes", overlapped(tasks), len(parts))]))


def _with_lookalikes(rows: Columns) -> Columns:
    """A number that we don't know beside one that they lack, alike but for zeros, case or punctuation."""
    unknown, cause, detail = np.flatnonzero(rows.cause == "unknown_policy"), rows.cause.copy(), rows.detail.copy()
    lacking = np.flatnonzero(rows.their_rows == 0) if len(unknown) else unknown
    ours = {(bare(rows.policy_id[at]), rows.account[at]): at for at in lacking.tolist()}
    for at in unknown.tolist():
        if (other := ours.get((bare(rows.policy_id[at]), rows.account[at]))) is not None:
            cause[[at, other]] = "policy_number"
            detail[[at, other]] = f"Their {rows.policy_id[at]} may be our {rows.policy_id[other]}."
    return rows.plus(cause=cause, detail=detail)
