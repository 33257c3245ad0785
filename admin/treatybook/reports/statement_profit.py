"""The profit commission statement, its restatements, and the deficit carried."""

from collections.abc import Iterator, Sequence
from typing import Any

from treatybook.core.text import money
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas.figures import Step
from treatybook.reports.account import Account
from treatybook.reports.layout import Cell, Element, Facts, Note, Section, Table, Verdict, amount, long_date
from treatybook.rules.accounts.profit import GIVEN_UP, TAKEN_ON, read_workings
from treatybook.rules.closed import ProfitStatements
from treatybook.studies.findings import Chart
from treatybook.terms.clauses.profit_commission import CLAUSE

Stated = dict[str, Any]

_INCOME = {"reserve_in": "Reserve brought forward", "premiums": "Premiums"}
_OUTGO = {
    "claims": "Claims and benefits, outstanding included",
    "allowances": "Allowances",
    "margin": "Reinsurer's margin",
    "reserve_out": "Reserve carried forward",
}
_WITH_MOVES = {
    "reserve_in": (TAKEN_ON, "Reserve brought forward or taken on"),
    "reserve_out": (GIVEN_UP, "Reserve carried forward or given up"),
}
_CARRY = {
    "deficit_in": "Deficit brought forward",
    "forgiven": "Deficit written off",
    "interest": "Interest on the deficit",
    "deficit_out": "Deficit carried forward",
}
_NAMES = {**_INCOME, **_OUTGO, **_CARRY, "result": "Result", "refund": "Profit commission"}
_STEPS = {
    "brought": "Brought forward",
    "forgiven": "Written off",
    "interest": "Interest",
    "repaid": "Earned back",
    "arising": "Arising",
    "carried": "Carried forward",
}
_OUTCOME = ("result", "deficit_out", "refund")
_PERIODS_CHARTED = 24


def profit_section(account: Account) -> Section | None:
    periods = list(account.stored(ProfitStatements).rows())
    return Section("Profit commission", list(_blocks(account, periods)), new_page=True) if periods else None


def _blocks(account: Account, periods: list[Stated]) -> Iterator[Element]:
    previous, timed = account.closed.programme.company.calendar.before(account.closed.period), _timed(account)
    # A quarter's statement can settle three monthly profit periods. Under a delay, later ones have already begun.
    settled = [one for one in periods if _is_settled_now(account, one, timed)]
    latest = settled[-1] if settled else periods[-1]
    so_far, later = periods[: periods.index(latest) + 1], periods[periods.index(latest) + 1 :]
    compared = so_far[::-1][: max(len(settled), 2)]
    headings = [_heading(account, one, timed) for one in compared]
    yield _income_and_outgo(f"Profit commission for {latest['period']}", headings, compared)
    yield Verdict(" ".join(_outcome(account, one, timed) for one in settled or [latest]))
    workings = read_workings(latest["workings"])
    names = _NAMES | _with_moves(compared)
    yield Facts([(names.get(step.figure) or step.label, _working(step)) for step in workings])
    yield from _deficits(account, so_far)
    if waiting := later or [one for one in so_far[:-2] if one["status"] != "final"]:
        rows = [
            [_heading(account, one, timed), *(amount(one[f"{name}_cents"]) for name in _OUTCOME)] for one in waiting
        ]
        yield Table("Periods that are not yet settled", ["Period", *(_NAMES[name] for name in _OUTCOME)], rows)
    stated = {row["period"]: row for row in account.stored(ProfitStatements, previous).rows()}
    for now in periods:
        before = stated.get(now["period"])
        if before and before["status"] == "final":
            change = {name: now[name] - before[name] for name in now if name.endswith("_cents")}
            if any(change.values()):
                headings = [f"As stated at {previous}", "Restated", "Change"]
                yield _income_and_outgo(f"Restatement of {now['period']}", headings, [before, now, change])
                yield Note(_restated(account, change["refund_cents"]))


def _working(step: Step) -> str:
    return f"{step.value}, {step.rule}" if step.figure in (TAKEN_ON, GIVEN_UP) else step.working


def _with_moves(periods: Sequence[Stated]) -> dict[str, str]:
    """The names of the reserves, where those of business that changed hands are in them."""
    figures = {step.figure for one in periods for step in read_workings(one.get("workings", "[]"))}
    return {figure: name for figure, (step, name) in _WITH_MOVES.items() if step in figures}


def _income_and_outgo(title: str, headings: Sequence[str], periods: Sequence[Stated]) -> Table:
    def row(name: str, *figures: str) -> list[Cell]:
        return [name, *(amount(sum(period[f"{figure}_cents"] for figure in figures)) for period in periods)]

    rows: list[list[Cell]] = []
    subtotals, moved = [], _with_moves(periods)
    for side, lines in (("income", _INCOME), ("outgo", _OUTGO)):
        rows += [row(moved.get(figure, name), figure) for figure, name in lines.items()]
        subtotals.append(len(rows))
        rows.append(row(f"Total {side}", *lines))
    result = len(rows)
    rows.append(row("Result: income less outgo", "result"))
    rows += [row(name, figure) for figure, name in _CARRY.items()]
    return Table(title, ["", *headings], [*rows, row("Profit commission", "refund")], [result, -1], subtotals)


def _timed(account: Account) -> dict[str, TreatyPeriod]:
    """By name. A statement that is held may have periods that corrected terms no longer do."""
    treaty, closed = account.treaty, account.closed
    if not treaty or not treaty.profit_commission:
        return {}
    periods = treaty.periods(treaty.profit_commission, closed.programme.company.calendar, closed.period.last_day)
    return {period.name: period for period in periods}


def _is_settled_now(account: Account, stated: Stated, timed: dict[str, TreatyPeriod]) -> bool:
    period, eve = timed.get(stated["period"]), account.closed.period.first_day - 1
    return bool(stated["status"] == "final" and period and account.treaty and not account.treaty.is_due(period, eve))


def _has_ended(account: Account, period: TreatyPeriod | None) -> bool:
    return period is not None and period.last_day <= account.closed.period.last_day


def _heading(account: Account, stated: Stated, timed: dict[str, TreatyPeriod]) -> str:
    name: str = stated["period"]
    if stated["status"] == "final":
        return name
    return f"{name}, provisional" if _has_ended(account, timed.get(name)) else f"{name} to date"


def _outcome(account: Account, period: Stated, timed: dict[str, TreatyPeriod]) -> str:
    refund, when = f"{account.currency} {money(period['refund_cents'])}", timed.get(period["period"])
    if (account.share.treaty, CLAUSE.section, "") in account.closed.held_terms:
        return f"Held: this is {period['period']} as it was last worked out, with {refund} of profit commission."
    if period["status"] != "final" and when and (when.due_day > when.last_day or _has_ended(account, when)):
        day = long_date(max(when.due_day, when.takes_to))
        return f"Provisional: {refund} so far. Nothing is due for {when} until the account that holds {day}."
    if period["status"] != "final":
        return f"Provisional: {refund} so far. Nothing is due until {period['period']} has ended."
    if not _is_settled_now(account, period, timed):
        return f"Profit commission ended with {period['period']}, for which it stands at {refund}."
    if not period["refund_cents"]:
        return f"No profit commission is due for {period['period']}."
    return f"Profit commission of {refund} for {period['period']} is credited to the ceding company in the account."


def _restated(account: Account, change: int) -> str:
    effect = "The profit commission is unchanged."
    if change:
        way = "credited" if change > 0 else "charged back"
        where = f"in this {account.closed.period.noun}'s account"
        effect = f"{account.currency} {money(abs(change))} is {way} to the ceding company {where}."
    return f"Later news belongs to the period in which it happened, and so restates it and those after it. {effect}"


def _deficits(account: Account, periods: list[Stated]) -> Iterator[Element]:
    lines, latest = account.listings.deficits, periods[-1]["period"]
    lines = lines.take(lines.period == latest)
    rows = [[line["origin"], *(amount(line[f"{step}_cents"]) for step in _STEPS)] for line in lines.rows()]
    rows += [["Total", *(amount(lines[f"{step}_cents"].sum()) for step in _STEPS)]] * bool(rows)
    empty = f"No deficit was brought into {latest}, and none arose."
    yield Table("Deficits by period of origin", ["Origin", *_STEPS.values()], rows, [-1], empty=empty)
    shown = periods[-_PERIODS_CHARTED:]
    series = {_NAMES[name]: [period[f"{name}_cents"] / 100 for period in shown] for name in _OUTCOME}
    names = [period["period"] for period in shown]
    yield (
        Chart(kind="bar", title="History of the deficit", x=names, series=series, x_label="", y_label=account.currency),
    )
