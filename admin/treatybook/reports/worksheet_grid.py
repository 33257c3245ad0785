"""A worksheet as a sheet of live formulas: a row for each input and line, and a column for each period."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from treatybook.books.query.worksheets import StatedPeriod
from treatybook.core.money import round_cents
from treatybook.core.periods import as_date
from treatybook.core.text import as_label, decimal
from treatybook.formulas.own import formula_of
from treatybook.formulas.syntax import Node
from treatybook.reports.account import Account
from treatybook.reports.cell_formulas import NO_VALUE, CellFormula, Term, typed
from treatybook.reports.cells import DATE, MONEY
from treatybook.reports.layout import Cell, Grid, GridCell, GridRow
from treatybook.reports.worksheet_inputs import described, previous_key
from treatybook.reports.worksheet_share import SharedWorksheet
from treatybook.rules.accounts.worksheet_values import read_stored
from treatybook.terms.base import fraction_of
from treatybook.terms.worksheet import Line

_TEXT_COLUMNS = ("Line", "Name", "Clause or source", "Formula")
_NUMBER, _PERCENT = "#,##0.00########", "0.00######%"
_FORMATS = {"money": MONEY, "number": _NUMBER, "percent": _PERCENT}
_LEGEND = (
    "Blue cells are plain values: change one, and the lines of that period and the later ones are worked again. "
    "An inner ROUND only clears the error of binary arithmetic, so that half a cent goes away from zero."
)

# A row is known by its block and its name, since a line may have the name of a figure that it hides.
RowKey = tuple[str, str]


def worksheet_grid(account: Account, sheet: SharedWorksheet, number: int) -> Grid:
    return _Chain(account, sheet).grid(number)


class _Chain:
    def __init__(self, account: Account, sheet: SharedWorksheet) -> None:
        self._account, self._sheet = account, sheet
        self._lines = {line.name: line for line in sheet.periods[-1].terms.lines}
        # Before the first period, and wherever the reinsurer joins, a column holds what PREVIOUS reads.
        self._columns = [
            column for period in sheet.periods for column in ([period] if sheet.before(period) else [None, period])
        ]
        self._rows = dict(self._headed_rows())
        self._places = {key: place for place, key in enumerate(self._rows)}
        self._cells: defaultdict[RowKey, dict[int, Cell | GridCell]] = defaultdict(dict)
        self._terms: dict[tuple[RowKey, int], Term] = {}
        self._steps: defaultdict[int, list[Term]] = defaultdict(list)  # by column, the terms that were set aside
        self._fixed = 0

    def grid(self, number: int) -> Grid:
        for column, period in enumerate(self._columns):
            if period:
                self._read(column, period)
                self._work(column, period)
                self._share(column, period)
        self._add_steps()
        rows = [
            row._replace(cells=[*row.cells, *map(self._cells[key].get, range(len(self._columns)))])
            for key, row in self._rows.items()
        ]
        name = self._account.discreet(self._sheet.name)
        headings = [*_TEXT_COLUMNS, *(period.name if period else "Brought forward" for period in self._columns)]
        return Grid(f"{number} {name}", name, _LEGEND, headings, len(_TEXT_COLUMNS), rows, list(self._notes()))

    def _headed_rows(self) -> Iterator[tuple[RowKey, GridRow]]:
        def row(*texts: str, look: str = "") -> GridRow:
            return GridRow([*map(self._account.discreet, texts), *[""] * (len(_TEXT_COLUMNS) - len(texts))], look)

        periods, treaty = self._sheet.periods, self._sheet.stated.treaty
        yield from ((("period", name), row(name)) for name in ("First day", "Last day", "Status"))
        read = dict.fromkeys(self._source(key) for period in periods for key in period.inputs)
        if inputs := [name for block, name in read if block == "input"]:
            yield ("heading", "inputs"), row("What it reads", look="heading")
        for name in inputs:
            label, source = described(name, treaty)
            yield ("input", name), row(label, name * name.isidentifier(), source)
        yield ("heading", "lines"), row("Lines, for the whole treaty", look="heading")
        formulas, posted = self._formulas(), {line.name for one in periods for line in one.terms.lines if line.paid_by}
        for name, line in self._lines.items():
            yield ("line", name), row(line.title, name, line.clause, formulas[name], look="bold" * (name in posted))
        if not posted:
            return
        yield ("heading", "parts"), row("This reinsurer's part, positive if the company owes it", look="heading")
        yield ("part", "Share"), row("Share")
        is_pooled = any(len(self._sheet.pool(period)) > 1 for period in periods)
        for line in (line for line in self._lines.values() if line.name in posted and is_pooled):
            yield ("odd", line.name), row(f"Odd cent: {line.title}", "", "From dividing it among the pool")
        yield from ((("part", name), row(line.title, name)) for name, line in self._lines.items() if name in posted)
        yield ("part", "Total"), row("Total", look="total")
        yield from ((("part", name), row(name)) for name in ("As stated", "Difference"))

    def _formulas(self) -> dict[str, str]:
        """Each line's, followed by any amended ones."""
        since: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
        for period in self._sheet.periods:
            for line in period.terms.lines:
                if not since[line.name] or since[line.name][-1][0] != line.formula:
                    since[line.name].append((line.formula, period.name))
        return {
            name: "\n".join(
                f"From {period}: " * bool(place) + formula_of(text).written()
                for place, (text, period) in enumerate(all_)
            )
            for name, all_ in since.items()
        }

    def _source(self, key: str) -> RowKey:
        """The row that holds an input. That of PREVIOUS is the row of what it takes."""
        inner = previous_key(key)
        return ("line" if inner in self._lines else "input", inner or key)

    def _address(self, place: int, column: int) -> str:
        return Grid.address(place, len(_TEXT_COLUMNS) + column)

    def _put(self, key: RowKey, column: int, cell: GridCell, term: Term) -> None:
        self._cells[key][column], self._terms[key, column] = cell, term.at(self._address(self._places[key], column))

    def _plain(self, key: RowKey, column: int, value: Decimal | date | bool, form: str, look: str = "input") -> None:
        term = typed(value)
        # A reader may type cents in place of a round amount.
        self._put(key, column, GridCell(term.value, form, look=look), term._replace(places=max(term.places, 2)))

    def _read(self, column: int, period: StatedPeriod) -> None:
        facts: list[Cell] = [as_date(period.first_day), as_date(period.last_day), as_label(period.status)]
        for name, fact in zip(("First day", "Last day", "Status"), facts, strict=True):
            self._cells["period", name][column] = fact
        for key, stored in period.inputs.items():
            row, at, value = self._source(key), column - bool(previous_key(key)), read_stored(stored)
            if (row, at) not in self._terms:
                form = DATE if isinstance(value, date) else _PERCENT if stored.endswith("%") else _NUMBER
                self._plain(row, at, value, "General" if isinstance(value, bool) else form)

    def _work(self, column: int, period: StatedPeriod) -> None:
        above: set[str] = set()

        def read(key: str) -> Term:
            row = ("line", key) if key in above else self._source(key)
            return self._terms.get((row, column - bool(previous_key(key))), NO_VALUE)

        for line in period.terms.lines:
            if stored := period.values.get(line.name):
                value = read_stored(stored)
                assert isinstance(value, Decimal)
                self._live(("line", line.name), column, formula_of(line.formula).tree, read, value, line.unit)
            above.add(line.name)

    def _live(
        self, key: RowKey, column: int, tree: Node, read: Callable[[str], Term], value: Decimal, unit: str
    ) -> None:
        """A cell whose formula would not give the stated value in floats holds that value instead."""
        steps, exact = self._steps[column], float(value)
        kept = len(steps)

        def set_aside(term: Term) -> str:
            steps.append(term)
            return self._address(len(self._rows) + len(steps), column)

        for steadied in (True, False):
            formula = CellFormula(read, set_aside, steadied)
            term = formula.rounded(formula.of(tree), 2) if unit == "money" else formula.of(tree)
            allowed = 0.0 if unit == "money" else max(1e-9 * abs(exact), min(term.error, 1e-6))
            if abs(term.value - exact) <= allowed:
                self._put(key, column, GridCell(exact, _FORMATS[unit], term.text), term)
                return
            del steps[kept:]
        self._fixed += 1
        self._plain(key, column, value, _FORMATS[unit], look="fixed")

    def _share(self, column: int, period: StatedPeriod) -> None:
        """Who gets an odd cent depends on the others' shares, which are not this reinsurer's to see."""
        parts, share = list(self._sheet.parts(period)), fraction_of(self._sheet.share_pct(period))
        if not parts:
            return
        self._plain(("part", "Share"), column, self._sheet.share_pct(period).scaleb(-2), _PERCENT)
        for part in parts:
            name, text = part.line.name, "whole * share"
            rows = {"whole": ("line", name), "share": ("part", "Share")}
            if ("odd", name) in self._rows:
                odd = part.cents - round_cents(Fraction(part.whole_cents) * share)
                self._plain(("odd", name), column, decimal(odd), MONEY)
                rows["odd"], text = ("odd", name), f"ROUND({text}, 2) + odd"
            tree = formula_of(_signed(part.line, text)).tree
            terms = {word: self._terms[row, column] for word, row in rows.items()}
            self._live(("part", name), column, tree, terms.__getitem__, decimal(part.owed_cents), "money")
        total = decimal(sum(part.owed_cents for part in parts))
        first, last = (self._terms[("part", parts[end].line.name), column].text for end in (0, -1))
        self._put(
            ("part", "Total"), column, GridCell(float(total), MONEY, f"ROUND(SUM({first}:{last}),2)"), typed(total)
        )
        self._plain(("part", "As stated"), column, total, MONEY, look="")
        live, stated = (self._terms[("part", name), column].text for name in ("Total", "As stated"))
        self._cells["part", "Difference"][column] = GridCell(0.0, MONEY, f"ROUND({live}-{stated},2)")

    def _add_steps(self) -> None:
        blank = [""] * (len(_TEXT_COLUMNS) - 1)
        if most := max(map(len, self._steps.values()), default=0):
            self._rows["heading", "steps"] = GridRow(["Parts of long formulas", *blank], "heading")
        self._rows |= {("step", str(place)): GridRow([f"Part {place + 1}", *blank]) for place in range(most)}
        for column, steps in self._steps.items():
            for place, term in enumerate(steps):
                cell = GridCell("#N/A" if term.fails else term.value, "General", term.text)
                self._cells["step", str(place)][column] = cell if term.text else term.value

    def _notes(self) -> Iterator[str]:
        if self._account.closed.is_held(self._sheet.stated):
            yield "This worksheet is held. It is shown as it was last worked out."
        if any(len(period.values) < len(period.terms.lines) for period in self._sheet.periods):
            yield "A line of a provisional period is empty until all that it needs is known."
        if self._fixed:
            yield (
                f"Orange cells ({self._fixed:,} on this sheet) hold the stated value and no "
                "formula. A spreadsheet keeps 15 digits, which are too few to work them out exactly."
            )


def _signed(line: Line, text: str) -> str:
    return text if line.sign > 0 else f"-({text})"
