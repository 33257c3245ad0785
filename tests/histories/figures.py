"""Random reported figures: enough for every period from the start, and then corrections, withdrawals and late rows."""

from datetime import date

from tests.histories.files import Close, Load
from tests.histories.history import LAST
from tests.model.arithmetic import DAY, add_months, first_day, last_day
from tests.model.periods import ends_of, periods, starts_of

END = last_day(LAST)


def add_figures(rng, history, treaties):
    """`treaties` has every version of each company's. Rows are loaded with news, so that no close is added."""
    needed, spare = [], []
    for company, versions in treaties.items():
        start = first_day(history.first[company])
        codes = sorted(
            {one["treaty"]["code"] for one in versions if one["treaty"]["code"][-1] in "123A"} - _late(versions)
        )
        rows = {("", "prime", date(2020, 1, 1))}
        for day in _period_ends(versions, start):
            rows |= {("", name, day) for name in ("statutory", "earned_rate", *["collected"] * (day >= start))}
        days = [
            *sorted({day for *_, day in rows if day >= start}),
            *(one for one in map(ends_of, versions) if one <= END),
        ]
        more = {
            (rng.choice(["", *codes]), name, rng.choice(days) + DAY * rng.choice([0, 0, 1, 9]))
            for name in ("collected", "collected", "prime", "prime", "statutory") * 5
        }
        for keys, kept in ((rows, needed), (more - rows, spare)):
            kept += [
                {"company": company, "treaty": code, "name": name, "date": day} for code, name, day in sorted(keys)
            ]

    loaded = []
    for turn, load in enumerate(_loads_before_closes(history)):
        new = needed * (turn == 0) + [row for row in spare if row not in loaded and rng.random() < 0.3]
        for row in rng.sample(loaded, min(8, len(loaded))) + new:
            row |= {
                "value": _value(rng, row["name"]),
                "void": "yes" * (row in spare and row in loaded and rng.random() < 0.5),
            }
            load.add("figures", row)
        loaded += new
    history.terms["figures.csv"] = [row for row in loaded if not row["void"]]


def _late(versions):
    return {one["treaty"]["code"] for one in versions if "new" in one["treaty"]["code"]}


def _loads_before_closes(history):
    """The last load before each close. After the first close it must be one that may amend, or a new one is made."""
    steps, loads = [], []
    for step in history.steps:
        if isinstance(step, Close):
            if loads and not (isinstance(steps[-1], Load) and "--amend" in steps[-1].flags):
                steps.append(Load(("--amend",)))
            loads.append(steps[-1])
        steps.append(step)
    history.steps = steps
    return loads


def _period_ends(treaties, start):
    days = {add_months(start, months) - DAY for months in range(37)}
    for treaty in treaties:
        days |= {max(start, starts_of(treaty)) - DAY, ends_of(treaty) - DAY}
        for sheet in treaty.get("worksheets", ()):
            days |= {period.last for period in periods(treaty, sheet, start, END, whole=False)}
    return {day for day in days if day <= END}


def _value(rng, name):
    if name in ("prime", "earned_rate"):
        return f"{rng.uniform(0.5, 9):.3f}%"
    return f"{rng.uniform(-9_000, 60_000):.{rng.choice([0, 2, 2, 4])}f}"
