"""The steps from a cession's amount to its amount at risk."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from treatybook.books.explain.figures import Step, number, percent, unrounded
from treatybook.books.explain.subject import Row, Subject
from treatybook.core.dates import add_months
from treatybook.core.periods import as_date
from treatybook.core.text import money, words
from treatybook.rules.ceding.portfolio import CessionBlock
from treatybook.rules.pricing.at_risk import anchor_days
from treatybook.rules.pricing.lookup import MissingRate
from treatybook.rules.pricing.run_off import RunOff
from treatybook.terms.plan import ReserveBasis, chosen_table
from treatybook.terms.table import Cell


def cession_steps(subject: Subject, block: CessionBlock, span: Row) -> Iterator[Step]:
    """Which terms applied, and how much was ceded."""
    treaty, stage = block.treaty, subject.stages[span["stage"]]
    applied = [
        f"{one.effective}{f' ({one.note})' if one.note else ''}"
        for bit, one in enumerate(treaty.amendments)
        if block.edition >> bit & 1
    ]
    edition = f"as amended on {' and '.join(applied)}" if applied else "as first written" * bool(treaty.amendments)
    yield Step("Terms", treaty.code, edition, source=subject.treaty_file(treaty.code))
    placed = subject.placement(treaty.code)
    source = subject.sources.of(placed) if placed else subject.face_source(stage["from_day"])
    rule = f"from {as_date(stage['from_day'])}, of a face of {money(stage['face_cents'])}"
    yield Step("Ceded", money(span["ceded_cents"]), rule, source=source)


def cell_step(subject: Subject, name: str, table: str, cell: Cell) -> Step:
    value = subject.book.programme.tables[table].cells[cell]
    rule = f"table {table}: {words(str(cell))}"
    return Step(name, number(value), rule, source=subject.sources.cell(table, cell, subject.last_source))


def _policy_cell(subject: Subject, name: str, table: str, year: int) -> Step:
    policy = subject.policy
    cell = subject.book.programme.tables[table].find(policy["sex"], policy["risk_class"], policy["age"], year)
    assert cell is not None
    return cell_step(subject, name, table, cell)


def at_risk_steps(subject: Subject, block: CessionBlock, span: Row) -> Iterator[Step]:
    """`span` has what `with_at_risk` adds."""
    terms, stage, year = block.treaty.premium, subject.stages[span["stage"]], span["own_year"]
    ceded, face, at_risk = money(span["ceded_cents"]), stage["face_cents"], money(span["at_risk_cents"])
    level = _why_level(subject, block, year)
    run_off = subject.run_off(year, not level)
    if subject.plan.decreases and not isinstance(run_off, MissingRate):
        yield from _sum_assured(subject, run_off, face, span)
    if terms.run_off:
        yield (part := _policy_cell(subject, "At risk per 1,000", terms.run_off, year))
        yield Step("At risk", at_risk, "ceded × the agreed schedule", f"{ceded} × {part.value} / 1,000")
        return
    assert not isinstance(run_off, MissingRate)
    released = {}
    if run_off.benefit != 1:
        released["run-off"] = face * (1 - run_off.benefit)
        formula = f"{money(face)} × (1 − {number(run_off.benefit * 1000)} / 1,000)"
        yield Step("Run-off", unrounded(released["run-off"]), "the face no longer assured, not rounded", formula)
    if not level and subject.plan.kind == "universal_life":
        released["account value"] = Fraction(span["account_cents"])
        yield _account_value(subject, block, span)
    elif not level:
        released["reserve"] = face * run_off.reserve
        yield _reserve(subject, run_off, year)
        formula = f"{money(face)} × {number(run_off.reserve * 1000)} / 1,000"
        yield Step("Reserve", unrounded(released["reserve"]), "face × reserve / 1,000, not rounded", formula)
    if not released:
        yield Step("At risk", at_risk, f"all that is ceded: {level}")
        return
    base, whole = (
        (stage["all_ceded_cents"], "all ceded on the policy") if terms.nar == "top_triangle" else (face, "face")
    )
    names, amounts = (" + ".join(parts) for parts in (released, map(unrounded, released.values())))
    names, amounts = (f"({names})", f"({amounts})") if len(released) > 1 else (names, amounts)
    part_left = f"{'max(0, ' if sum(released.values()) > base else '('}1 − {amounts} / {money(base)})"
    yield Step("At risk", at_risk, f"ceded × (1 − {names} / {whole})", f"{ceded} × {part_left}")


def _why_level(subject: Subject, block: CessionBlock, year: int) -> str:
    """Empty where a reserve comes off."""
    terms, plan = block.treaty.premium, subject.plan
    if block.treaty.is_coinsurance:
        return "coinsurance shares the reserve too"
    if terms.nar not in ("pro_rata", "top_triangle"):
        return "the treaty deducts no reserve"
    if plan.death_benefit != "face":
        return "the account value is paid on top of the face"
    if plan.reserves is None and plan.kind != "universal_life":
        return "the plan has no reserves"
    return f"reserves are ignored for {terms.ignore_reserve_years} years" if year <= terms.ignore_reserve_years else ""


def _sum_assured(subject: Subject, run_off: RunOff, face: int, span: Row) -> Iterator[Step]:
    plan, year, name = subject.plan, max(span["own_year"], 1), "Sum assured per 1,000"
    per_1000 = number(run_off.benefit * 1000)
    if plan.benefit:
        yield _policy_cell(subject, name, plan.benefit, year)
    else:
        term, interest = plan.cover_years(subject.policy["age"]) or 1, plan.family_income_interest_pct
        left = max(term - year + 1, 0)
        commuted = [f"(1 − 1 / (1 + {percent(interest)})^{years})" if interest else years for years in (left, term)]
        rule = f"family income for the {left} years left of {term}, commuted"
        yield Step(name, per_1000, rule, f"1,000 × {commuted[0]} / {commuted[1]}", subject.company_file)
    yield Step("Sum assured", money(span["benefit_cents"]), "for the year", f"{money(face)} × {per_1000} / 1,000")


def _account_value(subject: Subject, block: CessionBlock, span: Row) -> Step:
    anchor = anchor_days(subject.book, block, np.array([subject.row]))
    began = max(int(add_months(anchor, (span["policy_year"] - 1) * 12)[0]), subject.policy["issue_day"])
    source = subject.changed_by(began, "account_value")
    rule = f"{'the latest' if source else 'none is dated'} on or before {as_date(began)}"
    return Step("Account value", money(span["account_cents"]), rule, source=source)


def _reserve(subject: Subject, run_off: RunOff, year: int) -> Step:
    basis, policy, name = subject.plan.reserves, subject.policy, "Reserve per 1,000"
    if not isinstance(basis, ReserveBasis):
        return _policy_cell(subject, name, str(basis), year)
    table = chosen_table(basis.mortality, policy["sex"], policy["risk_class"])
    rule = f"net level premium reserve at the end of year {year}, on table {table} at {percent(basis.interest_pct)}"
    rule += ", for the last survivor" * bool(policy["sex_2"])
    rule += f", with a Zillmer allowance of {number(basis.zillmer_per_1000)}" * bool(basis.zillmer_per_1000)
    return Step(name, number(run_off.reserve * 1000), rule, source=subject.company_file)
