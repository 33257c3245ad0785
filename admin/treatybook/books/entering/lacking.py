"""The reported figures that the close of a period will read, and that have no row."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from treatybook.core.periods import LATEST, Calendar, Period, as_date
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas.syntax import Call, Chain, Node, Operand
from treatybook.rules.accounts.figure_uses import reported_rates
from treatybook.rules.accounts.reported import ReportedFigures
from treatybook.rules.history.records import KnownAt
from treatybook.store.settlement import read_figures
from treatybook.store.terms import last_source_key
from treatybook.terms.clauses.settlement import Settlement
from treatybook.terms.programme import Programme
from treatybook.terms.treaty import Treaty, on_account
from treatybook.terms.worksheet import Worksheet
from treatybook.terms.worksheet_reads import previous_of, readings


class Lacking(NamedTuple):
    treaty: str
    day: int  # that its row should have
    name: str
    kind: str
    sure: bool


def lacking_figures(connection: Connection, company_key: int, programme: Programme, period: Period) -> list[Lacking]:
    """It works out no formula, so a figure that is read only on one side of a test is not `sure` to be needed."""
    treaties, found = [one for one in programme.treaties if one.figures], dict[tuple[str, int, str, str], bool]()
    if not treaties:
        return []
    rows = read_figures(connection, company_key, KnownAt(LATEST, last_source_key(connection)))
    for treaty in treaties:
        reported = ReportedFigures(treaty, rows)
        for name, wanted, sure in _read(treaty, programme.company.calendar, period):
            if (kind := treaty.figures.get(name)) and not reported.rows_for(name, wanted):
                key = treaty.code, wanted.first_day if kind == "rate" else wanted.last_day, name, kind
                found[key] = found.get(key, False) or sure
    lacking = sorted(Lacking(*key, sure) for key, sure in found.items())
    # A rate stands until the next, so only its first day needs a row.
    firsts = {(one.treaty, one.name): one for one in reversed(lacking)}
    return [one for one in lacking if one.kind != "rate" or firsts[one.treaty, one.name] == one]


def _surely_read(node: Node) -> Iterator[str]:
    if isinstance(node, Operand):
        yield node.key
    has_branches = isinstance(node, Call) and node.function in ("IF", "BAND", "AND", "OR")
    has_branches |= isinstance(node, Chain) and node.operators[0] in ("AND", "OR")
    for child in node.children[:1] if has_branches else node.children:
        yield from _surely_read(child)


def _reads(sheet: Worksheet) -> set[tuple[str, bool, bool]]:
    """Each name, with whether it is that of the period before, and whether it is sure to be read."""
    found = set()
    for one in readings(sheet):
        sure = (one.formula.operands[key] for key in _surely_read(one.formula.tree))
        inner = (previous_of(operand) if one.is_previous else operand for operand in sure)
        found.add((one.operand.key, one.is_previous, one.operand in inner))
    return found


def _read(treaty: Treaty, calendar: Calendar, closing: Period) -> Iterator[tuple[str, TreatyPeriod, bool]]:
    until, reads = closing.last_day, dict[int, set[tuple[str, bool, bool]]]()
    for number, first in enumerate(treaty.worksheets):
        periods = treaty.periods(first, calendar, until)
        for at, period in ((at, one) for at, one in enumerate(periods) if treaty.is_due(one, until)):
            sheet = treaty.on(as_date(period.first_day)).worksheets[number]
            if id(sheet) not in reads:
                reads[id(sheet)] = _reads(sheet)
            earlier = periods[at - 1] if at else period.before(sheet.period)
            is_new = not treaty.is_due(period, closing.first_day - 1)
            for name, is_previous, sure in reads[id(sheet)]:
                # Before the first period, a flow that has no row is 0.
                if (sure or is_new) and (at or not is_previous or treaty.figures.get(name) != "flow"):
                    yield name, earlier if is_previous else period, sure
    for rate, periods in reported_rates(treaty, calendar, until):
        for period in [one for one in periods if treaty.is_due(one, until)][-1:]:
            if period.last_day >= treaty.start_day(calendar) and rate in _always_read(
                treaty.on(as_date(period.first_day))
            ):
                yield rate.figure, period, True


def _always_read(treaty: Treaty) -> list[object]:
    """Interest on late payment or on a restatement needs its rate only if there is any."""
    sections = (terms for _, terms in on_account(treaty) if not isinstance(terms, Settlement))
    return [value for terms in sections for key, value in terms if not key.startswith("restatement")]
