"""The pure rules, run with no database. This is the one module of these tests that knows their shapes.

Terms are written as their TOML files would be, and records as their CSV rows would be. Nothing is checked as a load
checks it, and no news is late: each record counts from its own date.

A row of any kind may have a `coverage_id`, and a rider is then asked about as "P1/WP". Without a `life_id` it is on its
base's life, unless it gives another sex, birth date or age. The `fields` of the company are columns of its policies.
"""

import json
from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sqlalchemy import Integer

from tests.rules.small_book import PLANS, TABLES
from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Columns, texts
from treatybook.core.periods import NEVER, Period, as_date, day_number, month_of
from treatybook.rules.accounts.account import Outstanding, Totals
from treatybook.rules.accounts.position import account_position
from treatybook.rules.accounts.records import Adjustments, FigureVersions, Payments
from treatybook.rules.ceding.portfolio import portfolio
from treatybook.rules.closed import (
    ClaimPositions,
    HeldCessions,
    ItemTotals,
    TreatyLines,
)
from treatybook.rules.exceptions.every import exceptions
from treatybook.rules.history.context import CloseContext, scope
from treatybook.rules.history.lives import connected
from treatybook.rules.history.own_fields import packed
from treatybook.rules.history.records import (
    ClaimVersions,
    FacultativeVersions,
    KnownAt,
    OfferVersions,
    PolicyVersions,
    Records,
    TransactionVersions,
)
from treatybook.rules.posting.batch import work_batch
from treatybook.rules.posting.register import Entries
from treatybook.rules.pricing.at_risk import in_force_at_risk
from treatybook.rules.pricing.lines import Lines
from treatybook.rules.version import CURRENT
from treatybook.store.records import TABLES as STORED_AS
from treatybook.store.schema import table
from treatybook.store.terms import FIRST_COMPANY_ITEM
from treatybook.terms.company import Company
from treatybook.terms.misfits import misfits
from treatybook.terms.programme import Programme, Share
from treatybook.terms.table import Cell, RateTable
from treatybook.terms.treaty import Treaty

_OWN_DATE = ("issue_date", "effective_date", "status_date")
_RENAMED = {"date_of_death": "death_date", "face_amount": "face"}


class Line(NamedTuple):
    treaty: str
    reinsurer: str
    policy_id: str
    item: str
    day: date
    amount: Decimal
    note: str = ""


class Owed:
    """All that is owed from `accounts_from` to the end of the period `to`."""

    def __init__(
        self,
        treaties,
        to,
        accounts_from="2024Q1",
        retention=None,
        plans=PLANS,
        tables=(),
        figures=(),
        fields=(),
        **records,
    ):
        records = {"policies": []} | records
        header = {"code": "ASH", "currency": "USD", "accounts_from": accounts_from}
        company = {"company": header, "retention": retention or [{"amount": 10**9}], "plans": plans}
        company["fields"] = dict(fields)
        self._programme = programme_of(company, treaties, TABLES | dict(tables))
        self._records, self._numbers = (
            records_of(fields=fields, **records),
            [_called(**row) for row in records["policies"]],
        )

        # One close that restates everything, with nothing posted before it, gives the whole position.
        now = KnownAt(Period.named(to), 1)
        context = CloseContext(self._programme, now, 1, True, HeldCessions.none(), ClaimPositions.none())
        within = scope(context, self._records, self._records.policies.policy_key, _households(self._records.policies))
        batch = work_batch(context, within, Lines.none(), Entries.none())
        assert not len(batch.summary.unpriced), batch.summary.unpriced.missing_rate
        accounts = account_position(context, _totals(batch.summary, figures))

        self._last_day, self.doubts = context.last_day, accounts.doubts
        self._statements, self._worksheets, self.holds = accounts.statements, accounts.worksheets, accounts.holds
        self._lines = [
            self._line(
                self._numbers[row["policy_key"]], **row | {"item": self._programme.items.numbered(row["item"]).name}
            )
            for row in batch.lines.rows()
        ]
        self._lines += [self._line("", **line._asdict()) for line in accounts.lines if line.amount_cents]

    def _line(self, number, share_key, item, effective_day, amount_cents, note="", **_):
        return Line(
            *self._programme.shares[share_key],
            number,
            item,
            as_date(effective_day),
            _money(amount_cents),
            note() if callable(note) else note,
        )

    def lines(self, item=None, reinsurer=None):
        return [line for line in self._lines if item in (None, line.item) and reinsurer in (None, line.reinsurer)]

    def total(self, item=None):
        return sum(line.amount for line in self.lines(item))

    def by_day(self, item, reinsurer=None):
        """The lines on the account as a whole, as text."""
        return self.billed("", item, reinsurer)

    def billed(self, number, item="premium", reinsurer=None):
        """A policy's amounts by effective date, as text."""
        totals = Counter()
        for line in self.lines(item, reinsurer):
            if line.policy_id == number:
                totals[str(line.day)] += line.amount
        return {day: str(total) for day, total in totals.items() if total}

    def ceded(self, *numbers, on):
        return self._in_force(numbers, on, "ceded_cents")

    def at_risk(self, *numbers, on):
        return self._in_force(numbers, on, "at_risk_cents")

    def _in_force(self, numbers, on, column):
        day, totals = date.fromisoformat(str(on)), Counter()
        placed = portfolio(self._programme, self._records.seen_from(KnownAt(Period.on(day, "month"), 1)))
        for row in in_force_at_risk(placed, day_number(day)).rows():
            totals[placed.policies.policy_key[row["row"]]] += row[column]
        return [_money(totals[self._numbers.index(number)]) for number in numbers]

    @cached_property
    def _book(self):
        return portfolio(self._programme, self._records)

    def exceptions(self, number):
        """A policy's, each as its code and its message, whether or not they are news."""
        rows = exceptions(self._book, self._last_day)
        rows = rows.take(rows.policy_key == self._numbers.index(number))
        return [f"{row['code']}: {row['message']}" for row in rows.rows()]

    def ending(self, number):
        """The day on which cover ends, and the cause."""
        policies = self._book.policies
        (policy,) = policies.take(policies.policy_key == self._numbers.index(number)).rows()
        return policy["end_day"] < NEVER and f"{as_date(policy['end_day'])} {Cause(policy['end_cause']).name}"

    def statements(self, reinsurer="NORTH"):
        """The figures of each profit commission statement, by its period."""
        theirs = (one for key, one in self._statements if self._programme.shares[key].reinsurer == reinsurer)
        return {one.period.name: {name: _money(cents) for name, cents in one.figures.items()} for one in theirs}

    def worksheet(self, *lines, sheet=None):
        """By period: its status, and the values of some lines as text."""
        rows = (row for row in self._worksheets if sheet in (None, row["worksheet"]))
        return {row["period"]: (row["status"], *map(json.loads(row["lines"]).get, lines)) for row in rows}

    def misfits(self):
        """What a load would refuse in the treaties."""
        treaties = self._programme.treaties
        return [str(problem) for one in treaties for problem in misfits(self._programme.company, one, treaties)]

    def statement(self, period, *figures, reinsurer="NORTH"):
        return [self.statements(reinsurer)[period][name] for name in figures]


def programme_of(company, treaties, tables):
    treaties = tuple(Treaty.model_validate(one) for one in treaties)
    shares = [Share(treaty.code, code) for treaty in treaties for code in treaty.reinsurer_codes()]
    tables = {name: RateTable(name, dict(_cell(**row) for row in rows)) for name, rows in tables.items()}
    keys = {one: key for key, one in enumerate(shares)}
    unnumbered = dict.fromkeys(item for one in treaties for item in one.cession_items() if item.number is None)
    items = tuple(replace(item, number=number) for number, item in enumerate(unnumbered, FIRST_COMPANY_ITEM))
    return Programme(Company.model_validate(company), treaties, tables, keys, items, rules_version=CURRENT)


def _cell(rate, **keys):
    return Cell(**keys), Decimal(str(rate))


def _called(policy_id, coverage_id="", **_):
    return f"{policy_id}/{coverage_id}" if coverage_id else policy_id


def records_of(policies, fields=(), **others):
    """A policy's key is its place in the list."""
    keys, lives = {_called(**row): key for key, row in enumerate(policies)}, {}

    def linked(
        policy_id, coverage_id="", life_id=None, life_id_2=None, converted_from=None, converted_from_coverage="", **row
    ):
        base, policy_id = policies[keys[policy_id]], _called(policy_id, coverage_id)
        row = {name: value for name, value in row.items() if name not in fields}
        if "plan" in row and coverage_id and not life_id:
            own = {name: base[name] for name in ("sex", "birth_date", "issue_age") if name in base}
            if all(row.get(name, value) == value for name, value in own.items()):
                life_id, row = base.get("life_id") or ("alone", base["policy_id"]), own | row
        # A facultative row has no date of its own, and counts from its policy's issue.
        day = next((row[name] for name in _OWN_DATE if name in row), policies[keys[policy_id]]["issue_date"])
        month = month_of(date.fromisoformat(str(day)))
        row |= {"policy_key": keys[policy_id], "version": 1, "source_key": 1, "known_month": 0, "booked_month": month}
        if "plan" in row:
            row["life_key"] = lives.setdefault(life_id or ("alone", policy_id), len(lives))
            row["life_key_2"] = lives.setdefault(life_id_2, len(lives)) if life_id_2 else BLANK
            row["converted_from_key"] = (
                keys[_called(converted_from, converted_from_coverage)] if converted_from else BLANK
            )
        return row

    kinds = {
        kind: _columns(STORED_AS[kind], sorted((linked(**row) for row in rows), key=lambda row: row["policy_key"]))
        for kind, rows in (dict.fromkeys(STORED_AS, ()) | others | {"policies": policies}).items()
    }
    return Records(
        PolicyVersions.of(
            kinds["policies"],
            policy_id=texts(row["policy_id"] for row in policies),
            coverage_id=texts(row.get("coverage_id", "") for row in policies),
            base_key=np.array([keys[row["policy_id"]] if row.get("coverage_id") else BLANK for row in policies], int),
            later_fields="",
            own_fields=packed(
                {name: texts(_plain(row.get(name, "")) for row in policies) for name in fields}, len(keys)
            ),
        ),
        FacultativeVersions.of(kinds["facultative"]),
        OfferVersions.of(kinds["offers"]),
        TransactionVersions.of(kinds["transactions"]),
        ClaimVersions.of(kinds["claims"]),
    )


def _plain(value):
    return str(value) if isinstance(value, str | date) else f"{Decimal(str(value)).normalize():f}"


def _columns(name, rows):
    """The columns that the rules would be given from this table. What a row leaves out is blank."""
    stored = table(name).c
    rows = [dict(_as_stored(stored, *cell) for cell in row.items()) for row in rows]
    arrays = {}
    for column in stored:
        if isinstance(column.type, Integer):
            blank = column.info.get("blank", BLANK) if column.nullable else 0
            arrays[column.name] = np.array([row.get(column.name, blank) for row in rows], np.int64)
        else:
            arrays[column.name] = np.array([str(row.get(column.name, "")) for row in rows], object)
    return Columns(arrays)


def _as_stored(stored, name, value):
    name = _RENAMED.get(name, name).replace("_date", "_day")
    for unit, scale in (("cents", 100), ("micros", 10**6)):
        if f"{name}_{unit}" in stored:
            return f"{name}_{unit}", int(Decimal(str(value)) * scale)
    assert name in stored, f"no record of that kind has a column {name}"
    return name, day_number(date.fromisoformat(str(value))) if "_day" in name else value


def _households(policies):
    """Numbers the policies that share a life or a base."""
    joint, riders = policies.take(policies.life_key_2 != BLANK), policies.take(policies.base_key != BLANK)
    one, other = (
        np.append(joint.life_key, riders.life_key),
        np.append(joint.life_key_2, policies.life_key[riders.base_key]),
    )
    households = connected(2 * len(policies), one, other)[policies.life_key]
    return np.unique(households, return_inverse=True)[1]


def _figures(rows):
    """Each is a name, a date and a value, and may end with a treaty."""
    alike = dict.fromkeys(FigureVersions.declared, 0)
    return FigureVersions.from_rows(
        alike
        | {"name": name, "figure_day": day_number(date.fromisoformat(day)), "value": str(value), "treaty": "".join(own)}
        for name, day, value, *own in rows
    )


def _totals(summary, figures):
    return Totals(
        posted=summary.statement_lines,
        posted_on=lambda _: ItemTotals.none(),
        outstanding=Outstanding.of(summary.claim_positions, day=summary.claim_positions.death_day),
        opening_outstanding=summary.opening_outstanding,
        treaty_lines=TreatyLines.none(),
        payments=Payments.none(),
        adjustments=Adjustments.none(),
        measures=summary.measures,
        figures=_figures(figures),
        dated=summary.dated_totals,
    )


def _money(cents):
    return Decimal(cents).scaleb(-2)
