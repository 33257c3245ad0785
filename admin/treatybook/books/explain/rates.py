"""The steps from a table's cell to the rate that is billed."""

from collections.abc import Iterator
from fractions import Fraction
from math import prod
from typing import NamedTuple

import numpy as np

from treatybook.books.explain.at_risk import cell_step
from treatybook.books.explain.figures import Step, number, percent
from treatybook.books.explain.subject import Row, Subject
from treatybook.core.columns import BLANK
from treatybook.core.periods import NEVER, as_date
from treatybook.rules.ceding.portfolio import CessionBlock
from treatybook.rules.pricing.lookup import MissingRate
from treatybook.rules.pricing.rates import Rate, rate_ages, single_rate


class _Life(NamedTuple):
    sex: str
    risk_class: str
    age: int
    rating: int


def year_step(subject: Subject, block: CessionBlock, due: Row) -> Step:
    origin = subject.origin
    rule = f"from the issue on {as_date(origin['issue_day'])}"
    rule += f" of policy {origin['policy_id']}, which this converts" * (
        origin["policy_key"] != subject.policy["policy_key"]
    )
    rule += ", renewing each 1 January" * (block.treaty.premium.renewal == "calendar_year")
    return Step("Policy year", str(due["policy_year"]), rule, source=subject.sources.of(origin))


def rate_steps(subject: Subject, block: CessionBlock, due: Row, rate: Rate, rated: bool) -> Iterator[Step]:
    """To the standard rate; and if `rated`, on to the extra for the rating."""
    first = _Life(subject.policy["sex"], subject.stages[due["stage"]]["risk_class"], due["age"], due["table_rating"])
    if rate.lives:
        yield from _joint(subject, block, due, rate, first)
        return
    yield from _standard(subject, block, due, rate, first, "")
    if rated:
        yield _factor(subject, block, due, rate, first, "")
        standard = number(rate.standard)
        formula = f"{_capped(f'{standard} × {number(rate.rating_factor)}', rate.standard + rate.extra)} − {standard}"
        yield Step("Extra rate", number(rate.extra), "the rated rate less the standard one", formula)


def _capped(formula: str, rate: Fraction) -> str:
    return f"min(1,000, {formula})" if rate == 1000 else formula


def _named(life: str, name: str) -> str:
    return f"Life {life}: {name}" if life else name.capitalize()


def _standard(subject: Subject, block: CessionBlock, due: Row, rate: Rate, life: _Life, which: str) -> Iterator[Step]:
    terms, year = block.treaty.premium, due["policy_year"]
    born = subject.origin["birth_day_2" if which == "2" else "birth_day"]
    basis = terms.age_basis or subject.book.programme.company.header.age_basis
    rule = "as given" if born == NEVER else f"{basis} birthday, born {as_date(born)}"
    yield Step(_named(which, "age at issue"), str(life.age), rule)
    if setback := next((years for sex, years in terms.setback_years.items() if sex == life.sex), 0):
        formula = f"{life.age} − {setback}" if life.age >= setback else f"max(0, {life.age} − {setback})"
        yield Step(_named(which, "rate age"), str(max(life.age - setback, 0)), f"set back for sex {life.sex}", formula)
    if which != "2" and (source := subject.changed_by(subject.stages[due["stage"]]["from_day"], "class_change")):
        yield Step(_named(which, "class"), life.risk_class, "as changed", source=source)
    assert rate.cell is not None
    yield (cell := cell_step(subject, _named(which, "table rate"), rate.table, rate.cell))
    factors = {"the table rate": cell.value}
    if terms.class_pct is not None:
        factors[f"class {life.risk_class}"] = percent(terms.class_pct[life.risk_class].at(year))
    if terms.year_pct.at(year) != 100:
        factors[f"year {year}"] = percent(terms.year_pct.at(year))
    if len(factors) > 1 or rate.standard == 1000:
        formula = _capped(" × ".join(factors.values()), rate.standard)
        yield Step(_named(which, "standard rate"), number(rate.standard), " × ".join(factors), formula)


def _factor(subject: Subject, block: CessionBlock, due: Row, rate: Rate, life: _Life, which: str) -> Step:
    terms, placed = block.treaty.premium, subject.placement(block.treaty.code)
    rule, source = f"table {life.rating}", subject.source
    if which != "2" and placed and placed["table_rating"] != BLANK:
        rule, source = f"the reinsurer's own {rule}", subject.sources.of(placed)
    elif which != "2":
        source = subject.changed_by(subject.stages[due["stage"]]["from_day"], "rating_change") or source
    if terms.rating_years and due["policy_year"] > terms.rating_years:
        rule, formula = f"{rule}, which ended after {terms.rating_years} years", ""
    elif terms.table_factors_pct:
        rule, formula = f"{rule}, from the treaty's list", percent(terms.table_factors_pct[life.rating - 1])
    else:
        formula = f"1 + {life.rating} × {percent(terms.per_table_pct)}"
    return Step(_named(which, "rating factor"), number(rate.rating_factor), rule, formula, source)


def _joint(subject: Subject, block: CessionBlock, due: Row, rate: Rate, first: _Life) -> Iterator[Step]:
    policy, terms, tables = subject.policy, block.treaty.premium, subject.book.programme.tables
    age_2 = int(rate_ages(subject.book, block, np.array([subject.row]), "_2")[0])
    second = _Life(policy["sex_2"], policy["risk_class_2"], age_2, policy["table_rating_2"])
    before, after = [], []
    for which, life, own in zip("12", (first, second), rate.lives, strict=True):
        if policy["uninsurable"] == int(which):
            yield Step(f"Life {which}", "uninsurable", "counts as already dead", source=subject.source)
            before.append(Fraction(due["policy_year"] == 1))
            after.append(Fraction(0))
            continue
        yield from _standard(subject, block, due, own, life, which)
        dies = number(own.standard + own.extra)
        if life.rating:
            yield _factor(subject, block, due, own, life, which)
            formula = _capped(f"{number(own.standard)} × {number(own.rating_factor)}", own.standard + own.extra)
            yield Step(_named(which, "rated rate"), dies, "standard × factor", formula)
        earlier = (single_rate(terms, tables, *life, year) for year in range(1, due["policy_year"]))
        lived = (1 - (one.standard + one.extra) / 1000 for one in earlier if not isinstance(one, MissingRate))
        before.append(prod(lived, start=Fraction(1)))
        after.append(before[-1] * (1 - (own.standard + own.extra) / 1000))
        yield Step(_named(which, "alive at start"), number(before[-1]), "the chance, on its rates of the earlier years")
        formula = f"{number(before[-1])} × (1 − {dies} / 1,000)"
        yield Step(_named(which, "alive at end"), number(after[-1]), "the chance, a year on", formula)
    either = []
    for when, (one, other) in (("start", before), ("end", after)):
        either.append(number(one + other - one * other))
        formula = f"{number(one)} + {number(other)} − {number(one)} × {number(other)}"
        yield Step(f"Either alive at {when}", either[-1], "", formula)
    rule, formula = "Frasier: the chance of the second death this year", f"1,000 × (1 − {either[1]} / {either[0]})"
    formula = "1,000" if either[0] == "0" else formula
    if terms.joint_floor_per_1000:
        rule, formula = f"{rule}, at least the floor", f"max({number(terms.joint_floor_per_1000)}, {formula})"
    yield Step("Joint rate", number(rate.standard), rule, formula)
