"""An in-force file as a portfolio of lives."""

from dataclasses import replace
from typing import Any

import numpy as np

from treatybook.books.study.rows import FRACTION, Estimate, StudyRows
from treatybook.core.columns import distinct
from treatybook.core.dates import age_at_issue, policy_year
from treatybook.core.periods import NEVER, day_number
from treatybook.core.problems import Problem, Refused
from treatybook.intake.records.formats import POLICIES
from treatybook.intake.values.fields import MOST_MONEY, Field, Number
from treatybook.studies.findings import Floats
from treatybook.studies.portfolio import InForceFile, Portfolio
from treatybook.terms.plan import chosen_table
from treatybook.terms.table import Tables

_LIFE = ("company", "life_id", "policy_id")
_RISK = ("sex", "risk_class", "table_rating", "issue_age", "issue_date", "birth_date")
# No select row has this issue age, so a look-up from it finds the ultimate rate.
_ULTIMATE = -1
_CELLS_SHOWN = 10


def inforce_fields(terms: InForceFile, *, with_mortality: bool) -> list[Field]:
    """The columns of a policies file that bear on the risk, none of them required, and those of a study's own."""
    wanted = _LIFE + (_RISK if terms.mortality else ())
    fields = [replace(field, required=False, key=False) for field in POLICIES if field.name in wanted]
    if terms.mortality:
        fields += [Field("age", Number(0, 130), synonyms="attained age"), Field("policy_year", Number(0, 130, 1))]
    elif with_mortality:
        fields.append(Field("q", FRACTION))
    if terms.amount_column in (field.name for field in fields):
        raise Refused(f'amount_column cannot be "{terms.amount_column}"', "Name the column of sums at risk.")
    return [Field(terms.amount_column, Estimate(2, MOST_MONEY), required=True), *fields]


def portfolio_of(rows: StudyRows, terms: InForceFile, tables: Tables, *, with_mortality: bool) -> Portfolio:
    sums = rows.numbers(terms.amount_column)
    q: Floats = np.zeros(len(rows))
    if terms.mortality:
        rated = 1 + rows["table_rating"] * float(terms.per_table_pct) / 100
        q = _table_rates(rows, terms, terms.mortality, tables) * rated
    elif with_mortality:
        if "q" not in rows:
            raise Refused(
                Problem("has no column q", "Add it, or name a table as mortality under [inforce].", rows.file)
            )
        [q] = _filled(rows, "q")
    rows.check()
    q = np.minimum(q * float(terms.mortality_pct) / 100, 1.0)

    unnamed = rows["life_id"] == ""
    policy = np.where(unnamed, rows["policy_id"], "")
    alone = np.where(unnamed & (policy == ""), np.arange(len(rows)), -1)
    _, lives = distinct(rows["company"], rows["life_id"], policy, alone)
    totals = np.bincount(lives, sums).astype(float)
    at_risk = totals > 0
    return Portfolio.of_lives(totals[at_risk], np.minimum(np.bincount(lives, sums * q)[at_risk] / totals[at_risk], 1.0))


def _filled(rows: StudyRows, *names: str) -> list[Floats]:
    columns = [rows.numbers(name) for name in names]
    for name, column in zip(names, columns, strict=True):
        rows.fault(np.isnan(column), name, "is empty", "Fill it in.")
    rows.check()
    return columns


def _table_rates(rows: StudyRows, terms: InForceFile, choice: str | dict[str, str], tables: Tables) -> Floats:
    keys = rows["sex"], rows["risk_class"], *(column.astype(int) for column in _age_and_year(rows, terms))
    firsts, cell_of_row = distinct(*keys)
    rates, missing = np.zeros(len(firsts)), 0
    for cell, (sex, risk_class, age, year) in enumerate(zip(*(key[firsts].tolist() for key in keys), strict=True)):
        name = chosen_table(choice, sex, risk_class)
        rate = tables[name].rate(sex, risk_class, age, year) if name else None
        if rate is not None:
            rates[cell] = float(rate) / 1000
        elif (missing := missing + 1) <= _CELLS_SHOWN:
            when = f"age {age + year - 1}" if age == _ULTIMATE else f"issue age {age}, policy year {year}"
            message = f'mortality has no rate for sex "{sex}", class "{risk_class}", {when}'
            rows.fault(cell_of_row == cell, "", message, "Name a table that covers it.")
    return np.asarray(rates[cell_of_row])


def _age_and_year(rows: StudyRows, terms: InForceFile) -> list[Any]:
    """Each row's issue age and policy year, from whichever columns the file has."""
    if "issue_date" in rows and terms.as_of:
        issued, born, stated, today = rows["issue_date"], rows["birth_date"], rows["issue_age"], day_number(terms.as_of)
        rows.fault(issued > today, "issue_date", "is empty or after as_of", "Correct it, or leave the policy out.")
        rows.fault((born != NEVER) & (born > issued), "birth_date", "is after the issue date", "Correct it.")
        rows.fault((born == NEVER) & (stated < 0), "", "has no birth_date or issue_age", "Give one of them.")
        rows.check()
        return [age_at_issue(born, stated, issued, terms.age_basis), policy_year(issued, today)]
    if terms.as_of:
        raise Refused(Problem("has no column issue_date to go with as_of", "Add it, or remove as_of.", rows.file))
    if "issue_age" in rows and "policy_year" in rows:
        return _filled(rows, "issue_age", "policy_year")
    if "age" in rows:
        return [np.full(len(rows), _ULTIMATE), _filled(rows, "age")[0] + 1 - _ULTIMATE]
    remedy = "Give age; or issue_age and policy_year; or issue_date and birth_date, with as_of under [inforce]."
    raise Refused(Problem("does not tell the lives' ages", remedy, rows.file))
