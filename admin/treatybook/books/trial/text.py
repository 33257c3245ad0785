"""A trial as text to read, and its years as rows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from treatybook.books.explain.figures import Line, Step
from treatybook.books.explain.text import SIGNS, line_text, steps_text
from treatybook.books.trial.figures import Coverage, Trial
from treatybook.core.text import coverage_name, words
from treatybook.terms.pool import OUTSIDE


def heading(trial: Trial) -> Iterator[str]:
    yield f"{trial.company} treaty {trial.treaty}, tried on policy {trial.coverages[0].policy_id}"
    yield from trial.notes
    yield f"Amounts are in {trial.currency}. {SIGNS}"


def coverage_text(trial: Trial, one: Coverage) -> Iterator[str]:
    yield f"\nPolicy {coverage_name(one.policy_id, one.coverage_id)}{one.name and f': {one.name}'}"
    yield one.cover
    yield from one.exceptions
    if one.retention:
        yield "\nRetention and capacity at issue"
        yield from steps_text(one.retention, 2)
    for split in one.splits:
        yield f"\nSplit from {split.from_date} ({split.cause})"
        yield from steps_text(split.steps, 2)
    if one.at_risk:
        yield f"\nAt risk on {one.on}"
        yield from steps_text(one.at_risk, 2)
    year = f"year {one.year}, {one.from_date} to {one.to_date}"
    is_whole = all(row.net is not None for row in one.years if row.year == one.year)
    yield from _lines(trial, one.lines, f"Due in year {one.year}")
    if not is_whole:
        yield f"\nNot all that is due in {year}, can be worked out."
    elif not one.lines:
        yield f"\nNothing is due in {year}."
    if one.death:
        yield from [f"\nA death on {one.death.on} would itself change the split"] * bool(one.death.split)
        yield from steps_text(one.death.split, 2)
        death = "An accidental death" if one.benefit == "accidental_death" else "A death"
        yield from _lines(trial, one.death.lines, "Due on a death")
        amount = one.death.recovered
        recovered = "an amount that cannot be worked out" if amount is None else f"{amount:,}" if amount else "nothing"
        yield f"\n{death} on {one.death.on} would recover {recovered}."


def _lines(trial: Trial, lines: Iterable[Line], title: str) -> Iterator[str]:
    """Instalments that are worked alike are shown once, with all their dates."""
    dates: dict[tuple[str, str, str], list[date]] = {}
    first: dict[tuple[str, str, str], list[Line]] = {}
    for (treaty, reinsurer, day), some in groupby(lines, lambda one: (one.treaty, one.reinsurer, one.effective_date)):
        together = list(some)
        alike = treaty, reinsurer, repr([replace(line, effective_date=date.min) for line in together])
        dates.setdefault(alike, []).append(day)
        first.setdefault(alike, together)
    for alike, together in first.items():
        outside, each = f" ({OUTSIDE})" * (alike[:2] in trial.outside), "each of " * (len(dates[alike]) > 1)
        yield f"\n{title} under {alike[0]} with {alike[1]}{outside}, on {each}{', '.join(map(str, dates[alike]))}"
        shown: set[Step] = set()
        for line in together:
            yield from line_text(line, shown)


def year_rows(coverages: list[Coverage], for_reading: bool = False) -> Iterator[dict[str, Any]]:
    """With a column for each item that arises in any of them."""
    items = dict.fromkeys(item for one in coverages for year in one.years for item in year.items)
    for one in coverages:
        for year in one.years:
            row: dict[str, Any] = {} if for_reading else {"policy_id": one.policy_id, "coverage_id": one.coverage_id}
            row |= {"year": year.year, "from_date": year.from_date, "treaty": year.treaty}
            row |= {} if for_reading and one.benefit == "waiver" else {"ceded": year.ceded, "at_risk": year.at_risk}
            for item in items:
                # A charge may have any name, even that of one of these columns.
                name = f"{item}_item" if item in ("policy_id", "coverage_id", *vars(year)) else item
                row[name] = None if year.net is None else year.items.get(item, Decimal("0.00"))
            row["net"] = year.net
            if for_reading:
                row = {words(name): "not known" if value is None else value for name, value in row.items()}
            yield row
