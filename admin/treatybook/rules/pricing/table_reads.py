"""TABLE in a treaty's own formula."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array
from treatybook.formulas.evaluate import Effort, Missing, Result, compared, first_missing
from treatybook.formulas.figures import Given
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import Lookup, Node, Operand, operands_in
from treatybook.rules.pricing.lookup import look_up
from treatybook.rules.pricing.rates import RatedLives
from treatybook.rules.pricing.run_off import table_value
from treatybook.terms.table import Tables
from treatybook.terms.worksheet_reads import texts_in

_MOST_YEARS = 1_000
Read = Callable[[Formula, Operand], Given]


def part_of(formula: Formula, part: Node, read: Read, size: int, effort: Effort) -> Result:
    operands = operands_in(part)
    return formula.evaluate(lambda key: Result(*read(formula, operands[key])[:2]), size, effort, part)


def table_read(
    tables: Tables, memo: dict[Any, Any], formula: Formula, call: Lookup, read: Read, lives: RatedLives, ages: Array
) -> Given:
    """At `ages` and in the lives' own years, unless the call gives others."""
    name, size, at, missing = texts_in(call)[0], len(lives), [ages, lives.policy_year], None
    for place, node in enumerate(call.arguments[1:]):
        value, lacking = part_of(formula, node, read, size, Effort())
        held = exact.floored(exact.extreme(exact.extreme(value, Fraction(0), True), Fraction(_MOST_YEARS), False))
        unfit = np.broadcast_to(compared("<>", value, held), size)
        why = Missing(f"the {('age', 'year')[place]} in {call.key} is not a whole number of years")
        if lacking is not None or unfit.any():
            missing = first_missing(first_missing(missing, lacking), np.array([None, why], object)[unfit * 1])
        at[place] = exact.integers(held, size)
    cells = memo.setdefault(("schedule", name), {})
    found = look_up(cells, partial(table_value, tables, name), lives.sex, lives.risk_class, *at)
    given = found.given(lambda one: one.value, lambda one: one.origin())
    return given._replace(missing=first_missing(missing, given.missing))
