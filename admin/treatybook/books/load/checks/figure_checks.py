"""Checks of reported figures against the treaties that declare them."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from treatybook.books.load.work import Cedant, Row
from treatybook.core.columns import Array, is_among, texts
from treatybook.core.periods import LATEST, as_date
from treatybook.core.problems import suggestion
from treatybook.intake.records.rows import FigureRows
from treatybook.intake.values.fields import folded
from treatybook.rules.accounts.figure_uses import FigureUse, uses_of
from treatybook.rules.accounts.records import FigureVersions
from treatybook.rules.accounts.reported import value_of
from treatybook.rules.history.records import KnownAt
from treatybook.store.settlement import read_figures
from treatybook.store.terms import last_source_key
from treatybook.terms.treaty import Treaty

_AS_PERCENT = "Write it with its sign, as in 5.5%, or give the cell a percent format."
_WITH_BOTH = {
    "flow": "Those of different days are added together",
    "balance": "Its own takes the place of a shared one only on the same day",
    "rate": "The latest applies, even if that is a shared one",
}


def _served(cedant: Cedant, treaty: str, name: str) -> list[Treaty]:
    return [one for code, one in sorted(cedant.treaties.items()) if treaty in ("", code) and name in one.figures]


def _declared(cedant: Cedant, treaty: str) -> set[str]:
    return {name for code, one in cedant.treaties.items() if treaty in ("", code) for name in one.figures}


def _groups(rows: FigureRows | FigureVersions) -> dict[tuple[str, str], Array]:
    """The places of the rows of each treaty and name."""
    places = defaultdict(list)
    for at, pair in enumerate(zip(rows.treaty.tolist(), rows.name.tolist(), strict=True)):
        places[pair].append(at)
    return {pair: np.array(found) for pair, found in places.items()}


def _are_percent(rows: FigureVersions) -> Array:
    return np.array([value.endswith("%") for value in rows.value.tolist()], bool)


def shape_figures(cedant: Cedant, rows: FigureRows) -> FigureRows:
    """Each name as its treaty spells it, and a rate of 0 with the sign that it may go without."""
    names, values = texts(rows.name.tolist()), texts(rows.value.tolist())
    for (treaty, name), at in _groups(rows).items():
        declared = _declared(cedant, treaty)
        alike = [] if name in declared else [one for one in declared if folded(one) == folded(name)]
        names[at] = meant = alike[0] if len(alike) == 1 else name
        if {one.figures[meant] for one in _served(cedant, treaty, meant)} == {"rate"}:
            values[at[values[at] == "0"]] = "0%"
    return rows.replace(name=names, value=values)


def check_figures(cedant: Cedant, rows: FigureVersions) -> None:
    rows = rows.take(~cedant.warn_of_void(rows))
    flag, company, known = cedant.load.flag, cedant.company, is_among(rows.treaty, {"", *cedant.treaties})
    flag(
        rows,
        ~known,
        "treaty",
        "treaty",
        "treaty",
        f"is not a treaty of {company.code}",
        lambda row: f"{suggestion(row['treaty'], cedant.treaties)} Leave it empty for a row that all treaties share.",
    )
    rows = rows.take(known)
    until = int(rows.figure_day.max(initial=0))
    uses = {code: uses_of(treaty, company.calendar, until) for code, treaty in cedant.treaties.items()}
    for (treaty, name), at in _groups(rows).items():
        theirs = rows.take(at)
        if served := [uses[one.code][name] for one in _served(cedant, treaty, name)]:
            _check_signs(cedant, theirs, served)
            _warn_of_idle_rows(cedant, theirs, served)
        elif any(name in cedant.loaded[code].figures for code in cedant.void_codes if not treaty):
            cedant.load.warn(theirs, "void treaty", _only_void_reads, "Declare it in the right treaty.")
        else:
            flag(theirs, np.ones(len(at), bool), "figure", "name", "name", *_undeclared(cedant, treaty, name))


def _only_void_reads(row: Row) -> str:
    return f"counts for nothing, since only a void treaty reads {row['name']}"


def _undeclared(cedant: Cedant, treaty: str, name: str) -> tuple[str, str]:
    others = " or ".join(one.code for one in _served(cedant, "", name))
    remedy = f"Did you mean the treaty {others}?" if others else suggestion(name, _declared(cedant, treaty))
    message = f"is not a figure of {treaty or f'any treaty of {cedant.company.code}'}"
    return message, f"{remedy} A treaty declares its names under [figures].".lstrip()


def _check_signs(cedant: Cedant, rows: FigureVersions, served: list[FigureUse]) -> None:
    flag, percent, name = cedant.load.flag, _are_percent(rows), rows.name[0]
    if flow := next((use for use in served if use.kind == "flow"), None):
        message = f"is a percentage, and {name} is a flow of {flow.treaty}, which is an amount"
        remedy = "Give the amount, in a cell that has no percent format, or change its kind under [figures]."
        flag(rows, percent, "percent", "value", "value", message, remedy)
    if rate := next((use for use in served if use.kind == "rate" or use.is_interest), None):
        message = f"has no percent sign, and {name} is a rate{' of interest' * rate.is_interest} of {rate.treaty}"
        flag(rows, ~percent & (rows.value != "0"), "percent", "value", "value", message, _AS_PERCENT)
    if any(use.is_interest for use in served):
        cedant.load.warn(
            rows.take(percent & np.array([abs(value_of(value)) > 1 for value in rows.value.tolist()])),
            "percent",
            lambda row: f"{name} is {row['value']}, which is very large for a yearly rate of interest",
            "A cell that holds 5.5 becomes 550% when it is given a percent format.",
        )


def _warn_of_idle_rows(cedant: Cedant, rows: FigureVersions, served: list[FigureUse]) -> None:
    name, reading = rows.name[0], [use for use in served if use.is_read]
    if not reading:
        codes = " or ".join(use.treaty for use in served)
        cedant.load.warn(
            rows.sorted_by("source_key", "source_row").take(slice(1)),
            "unused figure",
            lambda _: f"{name} counts for nothing, since no formula or rate of interest of {codes} reads it",
            "Check the treaty's formulas, and the name.",
        )
        return
    cedant.load.warn(
        rows.take(np.array([all(use.why_idle(day) for use in reading) for day in rows.figure_day.tolist()])),
        "unused figure",
        lambda row: (
            f"{name} of {as_date(row['figure_day'])} counts for nothing: "
            + "; ".join(use.why_idle(row["figure_day"]) for use in reading)
        ),
        "If the date is wrong, void this row and load one with the right date.",
    )


def check_series(cedant: Cedant) -> None:
    """Each name's rows as the load would leave them, where it has written any."""
    everything = KnownAt(LATEST, last_source_key(cedant.connection))
    standing = read_figures(cedant.connection, cedant.key, everything).sorted_by("source_key", "source_row")
    for treaty, name, rows in _series(cedant, standing):
        is_new, is_own = rows.source_key >= cedant.load.first_source, rows.treaty != ""
        if treaty.figures[name] == "balance":
            _check_alike(cedant, rows.take(~is_among(rows.value, ("0", "0%"))))
        if treaty.figures[name] == "flow":
            _warn_of_repeats(cedant, rows.take(rows.value != "0").sorted_by("value", "figure_day"))
        if is_new.any() and is_own.any() and not is_own.all():
            _warn_of_both(cedant, treaty, rows)


def _series(cedant: Cedant, rows: FigureVersions) -> Iterator[tuple[Treaty, str, FigureVersions]]:
    groups = _groups(rows)
    for code, treaty in sorted(cedant.treaties.items()):
        for name in treaty.figures:
            if parts := [groups[owner, name] for owner in ("", code) if (owner, name) in groups]:
                yield treaty, name, rows.take(np.sort(np.concatenate(parts)))


def _check_alike(cedant: Cedant, rows: FigureVersions) -> None:
    """5.5 among percentages would be read as 550%. The odd ones are those unlike what is stored, or else the fewer."""
    percent, is_new = _are_percent(rows), rows.source_key >= cedant.load.first_source
    if percent.all() or not percent.any():
        return
    usual = percent[0] if not is_new[0] else 2 * percent.sum() >= len(percent)
    other = next(rows.take(percent == usual).rows())
    place = cedant.load.place(other["source_key"], other["source_row"])
    message = f"{'has no percent sign' if usual else 'is a percentage'}, and {other['name']} is {other['value']}"
    remedy = "Write all of a balance's rows as percentages, or none. To change them all, amend them in one load."
    cedant.load.flag(rows, is_new & (percent != usual), "percent", "value", "value", f"{message} in {place}", remedy)


def _warn_of_repeats(cedant: Cedant, rows: FigureVersions) -> None:
    """A flow that is sent again under another date would be added twice. The rows are in order of value and day."""
    first, second = rows.take(slice(-1)), rows.take(slice(1, None))
    days = second.figure_day - first.figure_day
    is_new = np.maximum(first.source_key, second.source_key) >= cedant.load.first_source
    cedant.load.warn(
        second.plus(other_day=first.figure_day).take(is_new & (first.value == second.value) & (days > 0) & (days < 7)),
        "repeated figure",
        lambda row: (
            f"{row['name']} is {row['value']} on both {as_date(row['other_day'])} and {as_date(row['figure_day'])}, "
            "and the two are added together"
        ),
        "If it was sent twice, void one of them.",
    )


def _warn_of_both(cedant: Cedant, treaty: Treaty, rows: FigureVersions) -> None:
    newest = rows.take(slice(-1, None))
    other = next(rows.take(rows.treaty != newest.treaty[0]).rows())

    def message(row: Row) -> str:
        place = cedant.load.place(other["source_key"], other["source_row"])
        both = f"{treaty.code} has both its own and shared rows of {row['name']}, here and in {place}"
        return f"{both}. {_WITH_BOTH[treaty.figures[row['name']]]}"

    remedy = "If that is not meant, give the treaty in all of them or in none, and void the others."
    cedant.load.warn(newest, "shared figure", message, remedy)
