"""The figures that a company has reported, each with the row that it came from."""

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection

from treatybook.books.query.queries import Asked, Question, ask
from treatybook.core.column_sets import ColumnSet, Days, Integers, Texts
from treatybook.core.columns import texts
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.rules.accounts.records import FigureVersions
from treatybook.store.record_lookups import source_path
from treatybook.store.settlement import read_figures


class FigureListing(ColumnSet):
    company: Texts
    treaty: Texts  # empty for a shared row
    name: Texts
    kind: Texts  # as the treaties that it serves declare it; empty if none does any longer
    date_day: Days
    value_numeral: Texts
    version: Integers
    file: Texts
    row: Integers


def figures(connection: Connection, question: Question, name: str | None = None) -> Iterator[FigureListing]:
    """Of every date. With a treaty, only the rows that it reads, shared ones included."""
    companies = [(asked, _known(asked)) for asked in ask(connection, question)]
    names = {one for _, rows in companies for one in rows.name.tolist()}
    names.update(one for asked, _ in companies for treaty in asked.programme.treaties for one in treaty.figures)
    if name is not None and name.lower() not in names:
        where = question.company or "these books"
        raise Refused(Problem(f"is not a figure in {where}", suggestion(name, names), value=name))
    for asked, rows in companies:
        yield _listed(asked, rows if name is None else rows.take(rows.name == name.lower()))


def _known(asked: Asked) -> FigureVersions:
    rows, code = read_figures(asked.connection, asked.company_key, asked.known_at), asked.question.treaty
    rows = rows.take(rows.booked_month <= asked.known_at.month)
    if code is not None:
        declared = {
            name for treaty in asked.programme.loaded.values() if treaty.code == code for name in treaty.figures
        }
        is_shared = (rows.treaty == "") & np.array([name in declared for name in rows.name.tolist()], bool)
        rows = rows.take((rows.treaty == code) | is_shared).sorted_by("treaty").last_of("name", "figure_day")
    return rows.sorted_by("name", "figure_day", "treaty")


def _listed(asked: Asked, rows: FigureVersions) -> FigureListing:
    def kind(treaty: str, name: str) -> str:
        served = (one for one in asked.programme.treaties if (treaty or asked.question.treaty) in (None, one.code))
        return " or ".join(sorted({one.figures[name] for one in served if name in one.figures}))

    pairs = list(zip(rows.treaty.tolist(), rows.name.tolist(), strict=True))
    kinds = {pair: kind(*pair) for pair in set(pairs)}
    paths = {key: source_path(asked.connection, key) for key in set(rows.source_key.tolist())}
    return FigureListing(
        company=asked.programme.company.code,
        treaty=rows.treaty,
        name=rows.name,
        kind=texts(kinds[pair] for pair in pairs),
        date_day=rows.figure_day,
        value_numeral=rows.value,
        version=rows.version,
        file=texts(paths[key] for key in rows.source_key.tolist()),
        row=rows.source_row,
    )
