"""The cost-to-reinsure report, laid out for reading."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.rows import EMPTY
from treatybook.core.periods import Period, as_date
from treatybook.core.text import words
from treatybook.reports.cost import ALL, CostReport, spans_of
from treatybook.reports.layout import Cell, Element, Facts, Listing, Note, Report, Section, Table, amount, long_date
from treatybook.studies.findings import Chart

Line = dict[str, Any]

_SPANS = {"month": "This month", "quarter": "This quarter", "year": "Year to date", "all_time": "All time"}
_MONEY = {
    "premiums": "Premiums",
    "allowances": "Allowances",
    "recoveries": "Recoveries",
    "profit_commission": "Profit commission",
    "other": "Other",
    "net_cost": "Net cost",
}
_VIEWS = {
    "partial": "Part of a policy reinsured",
    "full_no_overhead": "Whole policy reinsured, without overhead",
    "full_with_overhead": "Whole policy reinsured, with overhead",
    "blended_no_overhead": "The business as it is, without overhead",
    "blended_with_overhead": "The business as it is, with overhead",
}
_CHARTED = "blended_no_overhead"
_AFTER, _BEFORE = "cost_per_1000_micros", "cost_per_1000_before_profit_commission_micros"


def cost_pages(closed: ClosedPeriod, cost: CostReport) -> Report:
    company, ends = closed.programme.company, closed.period.last_day
    lines = list(cost.rows.rows())
    names = {
        treaty.code: f"{treaty.code} ({'YRT' if treaty.basis == 'yrt' else words(treaty.basis)})"
        for treaty in closed.programme.loaded.values()
    }
    actual, expected = _those(lines, part="actual"), _those(lines, part="expected")
    notes = [Note(text) for text in dict.fromkeys(line["note"] for line in _those(lines, part="note"))]
    sections = [Section("Actual", [*_actual(actual, names, closed.period), *(() if expected else notes)])]
    if expected:
        sections.append(Section("Expected", [*_expected(expected, cost, names), *notes], new_page=True))
    report = Report(
        title=f"Cost to reinsure, {closed.period.name}",
        subtitle=f"{company.name} · {closed.period.noun.capitalize()} ended {long_date(ends)}",
        header=company.name,
        footer=f"Amounts in {company.header.currency} · A negative cost is a profit · For the ceding company only",
        dated=as_date(ends),
        sections=sections,
        listings=[Listing("All figures", [cost.rows.without("quarter", "month", "company", "reinsurer")])],
    )
    return report.as_draft() if closed.is_draft else report


def _those(lines: Sequence[Line], **wanted: str) -> list[Line]:
    return [line for line in lines if all(line[name] == value for name, value in wanted.items())]


def _per_1000(line: Line, name: str = _AFTER) -> Decimal | None:
    return (
        None if line[name] == EMPTY else Decimal(line[name]).scaleb(-6).quantize(Decimal("0.01"), "ROUND_HALF_UP") + 0
    )


def _actual(lines: list[Line], names: dict[str, str], closed: Period) -> Iterator[Element]:
    spans = {name: _SPANS[name] for name in spans_of(closed)}
    spans |= {"quarter": "Quarter to date"} if "month" in spans else {}
    totals = _those(lines, plan=ALL, age_band=ALL)
    whole = {line["period"]: line for line in _those(totals, treaty=ALL)}
    figures = [(f"Net cost, {name.lower()}", amount(whole[one]["net_cost_cents"])) for one, name in spans.items()]
    # A month's quarter to date is left to its table, since four figures fill the row.
    figures = [figures[0], *figures[-2:]]
    yield Facts([*figures, ("Ceded and in force", amount(whole[closed.length]["in_force_cents"]))], key=True)
    shown = [name for name in _MONEY if name != "other" or any(line["other_cents"] for line in totals)]
    for period, title in spans.items():
        rows: list[list[Cell]] = [
            [
                "All treaties" if line["treaty"] == ALL else line["treaty"],
                *(amount(line[f"{name}_cents"]) for name in shown),
                _per_1000(line),
            ]
            for line in _those(totals, period=period)
        ]
        columns = ["Treaty", *(_MONEY[name] for name in shown), "Per 1,000"]
        yield Table(f"Actual cost: {title.lower()}", columns, rows, totals=[-1])
    yield Note(
        "Net cost is premiums less allowances, recoveries and profit commission, with any other items, as posted. "
        "Per 1,000 is on the mean "
        f"amount ceded at the period's quarter ends{' and at this close' * ('month' in spans)}, and is for the whole "
        "period, not for a year."
    )
    yield from _side_by_side(_those(lines, period="all_time"), names, "Actual cost, all time")
    yield Note("By plan and age, costs are before profit commission. One large claim can outweigh years of premiums.")


def _side_by_side(lines: list[Line], names: dict[str, str], title: str) -> Iterator[Element]:
    """Each treaty, with its basis, beside the others: by plan and by age."""
    charts = []
    for by, other, name in (("plan", "age_band", "plan"), ("age_band", "plan", "issue age")):
        own = [line for line in lines if line[other] == ALL and line[by] != ALL and line["treaty"] != ALL]
        treaties = {names.get(code, code): _those(own, treaty=code) for code in sorted({one["treaty"] for one in own})}
        if own:
            charts.append(_bars(f"{title}, by {name}", treaties, by))
    if charts:
        yield tuple(charts)


def _bars(title: str, series: Mapping[str, list[Line]], by: str) -> Chart:
    found = {line[by] for lines in series.values() for line in lines}
    categories = sorted(found, key=lambda name: (len(name) if by == "age_band" else 0, name))
    figures = {}
    for name, lines in series.items():
        costs = {line[by]: line[_AFTER] / 10**6 for line in lines if line[_AFTER] != EMPTY}
        figures[name] = [costs.get(category, math.nan) for category in categories]
    return Chart(kind="bar", title=title, x=categories, series=figures, x_label="", y_label="Per 1,000")


def _expected(lines: list[Line], cost: CostReport, names: dict[str, str]) -> Iterator[Element]:
    treaties = sorted({line["treaty"] for line in lines})
    rows: list[list[Cell]] = []
    starts = []
    for code in treaties:
        starts.append(len(rows))
        rows.append([names[code], None, None])
        for line in _those(lines, treaty=code, plan=ALL, age_band=ALL):
            rows.append([_VIEWS.get(line["view"], line["view"]), _per_1000(line, _BEFORE), _per_1000(line)])
    columns = ["Treaty and view", "Before profit commission", "After profit commission"]
    yield Table("Expected cost a year, per 1,000 reinsured", columns, rows, totals=starts)
    yield Note(
        "Estimates by Ormsby's method: the lifetime cost of business like that in force, on each treaty's terms and "
        "the company's assumptions. What follows is for the business as it is, without overhead, after profit "
        "commission. Treaties cover different policies, so they differ by their business as well as their terms."
    )
    charted = _those(lines, view=_CHARTED)
    yield from _side_by_side(charted, names, "Expected cost a year")
    yield (_accumulated(cost, treaties, names),)
    for code in treaties:
        yield from _by_plan_and_age(_those(charted, treaty=code), names[code])


def _accumulated(cost: CostReport, treaties: list[str], names: dict[str, str]) -> Chart:
    paths = {}
    for code in treaties:
        by_year = cost.expected[code].by_year
        paths[names[code]] = by_year.loc[by_year["view"] == _CHARTED, "accumulated_cost_after"].round(2).tolist()
    years = max(map(len, paths.values()))
    return Chart(
        kind="line",
        title="Expected cost accumulated with interest",
        x=list(range(1, years + 1)),
        series={name: path + [math.nan] * (years - len(path)) for name, path in paths.items()},
        x_label="Policy year",
        y_label="Per 1,000 issued",
    )


def _by_plan_and_age(lines: list[Line], treaty: str) -> Iterator[Element]:
    bands = sorted({line["age_band"] for line in lines}, key=lambda band: (band == ALL, len(band), band))
    plans = list(dict.fromkeys(line["plan"] for line in lines))
    costs = {(line["plan"], line["age_band"]): _per_1000(line) for line in lines}
    rows: list[list[Cell]] = [
        ["All plans" if plan == ALL else plan, *(costs.get((plan, band)) for band in bands)] for plan in plans
    ]
    columns = ["Plan", *("All ages" if band == ALL else band for band in bands)]
    yield Table(f"{treaty}: expected cost by plan and issue age", columns, rows, totals=[-1])
    series = {plan: [one for one in _those(lines, plan=plan) if one["age_band"] != ALL] for plan in plans[:-1]}
    yield (_bars(f"Expected cost a year under {treaty}, by issue age", series, "age_band"),)
