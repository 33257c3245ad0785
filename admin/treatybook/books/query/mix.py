"""The business in force under each treaty, in cells of like policies, for the expected cost to reinsure."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import pandas as pd

from treatybook.books.query.cessions import InForceRows
from treatybook.books.query.rows import EMPTY
from treatybook.core import exact
from treatybook.core.columns import Array, Columns, locate
from treatybook.core.periods import NEVER, as_date
from treatybook.formulas.own import formula_of
from treatybook.rules.ceding.portfolio import Portfolio, Spans
from treatybook.rules.pricing.cessions import Cessions
from treatybook.rules.pricing.lookup import as_column
from treatybook.rules.pricing.policy_values import PolicyValues
from treatybook.studies.own_terms import READ, names_read
from treatybook.terms.treaty import Treaty

_CELL = ("plan", "sex", "risk_class", "issue_age", "rate_age")
_SIZES = ("policies", "ceded_cents", "face_cents", "annual_premium_cents", "unquoted", "fully_reinsured")
_BAND = "band: "


class Mix:
    """Gathered as the in-force listing goes by."""

    def __init__(self) -> None:
        self._cells: dict[str, Columns] = {}

    def add(self, book: Portfolio, inforce: InForceRows, day: int) -> None:
        for treaty in book.programme.proportional:
            theirs = np.flatnonzero(inforce.treaty == treaty.code)
            # A pool has a row for each reinsurer, and the policy must count once.
            policies = inforce.only("policy_key", "ceded_amount_cents").take(theirs).plus(row=theirs)
            policies = policies.totals(["policy_key"], ["ceded_amount_cents"])
            rows = policies["row"]
            premiums = inforce.annual_premium_cents[rows]
            cells = (
                inforce.only(*_CELL)
                .take(rows)
                .plus(
                    policies=1,
                    ceded_cents=policies["ceded_amount_cents"],
                    face_cents=inforce.face_amount_cents[rows],
                    annual_premium_cents=np.where(premiums == EMPTY, 0, premiums),
                    unquoted=(premiums == EMPTY) * 1,
                    fully_reinsured=(inforce.retained_amount_cents[rows] == 0) * 1,
                    **dict(_read(book, treaty.on(as_date(day)), policies["policy_key"], day)),
                )
            )
            if len(cells):
                cells = Columns.stack([self._cells.get(treaty.code, cells.take(slice(0))), cells])
                sums = [name for name in cells.names if name in _SIZES or cells[name].dtype.kind == "f"]
                self._cells[treaty.code] = cells.totals([name for name in cells.names if name not in sums], sums)

    def under(self, treaty: str) -> pd.DataFrame:
        cells = pd.DataFrame(self._cells.get(treaty, Columns.empty(*_CELL, *_SIZES)).arrays())
        cells["annual_premium_cents"] *= cells.pop("unquoted") == 0
        for name in cells.select_dtypes(float):
            cells[name] /= cells["policies"]
        return cells[[name for name in cells if not str(name).startswith(_BAND)]]


def _read(book: Portfolio, treaty: Treaty, keys: Array, day: int) -> Iterator[tuple[str, Array]]:
    """What the treaty's formulas read of each policy. Numbers are added up in bands, and the rest divide cells."""
    names = names_read(book.programme.company, treaty)
    if any(one.outside for pool in treaty.pools() for one in pool):
        names = {"face": [], "ceded": []} | names
    if not (names and len(keys)):
        return
    stages = book.places_in_force(day)
    stages = stages[locate(keys, book.policies.policy_key[book.stages.row[stages]])]
    cents = book.amounts[stages, book.column_of(treaty)]
    spans = Spans(row=book.stages.row[stages], stage=stages, share_key=0, ceded_cents=cents, from_day=0, to_day=NEVER)
    values = PolicyValues(Cessions(book, treaty, spans, day, is_pooled=True))
    for name, cuts in names.items():
        formula = formula_of(name)
        value, missing, _ = values.read(formula, formula.operands[name])
        if not isinstance(value, Fraction | exact.Numbers):
            yield (
                READ + name,
                np.broadcast_to(value if isinstance(value, np.ndarray) else np.array(value, object), len(keys)),
            )
            continue
        numbers = np.where(as_column(missing, len(keys)).astype(bool), np.nan, exact.to_floats(value, len(keys)))
        bands = np.searchsorted(cuts, numbers, side="left") + np.searchsorted(cuts, numbers, side="right")
        yield from ((READ + name, numbers), (_BAND + name, np.where(np.isnan(numbers), -1, bands)))
