"""The currency and scale that a file states, in cells, columns, headers and titles, against those of the books."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from treatybook.core.columns import Array, is_among
from treatybook.core.problems import Problem, Refused
from treatybook.intake.arrays import Cells, chosen, distinct_cells, matching
from treatybook.intake.columns.headers import Header, is_ignored
from treatybook.intake.columns.titles import Mention, mentions_in, names_in
from treatybook.intake.columns.wording import words_of
from treatybook.intake.findings import Findings
from treatybook.intake.known import Known, spelling
from treatybook.intake.marks import seen
from treatybook.intake.sheets import Chunk, Sheet, rejoined, shown
from treatybook.intake.values.amounts import currencies_in, dressed
from treatybook.intake.values.currencies import Currencies, in_currency_column
from treatybook.intake.values.fields import Field, folded
from treatybook.intake.values.units import CENTS, IN_FULL, Unit, in_header, in_title, scale_meant_by
from treatybook.terms.layout import FileLayout

# A layout may name these as it does fields. They are checked, and not stored.
CHECKED = ("currency", "scale")
_OF = "(policy|contract|face|premium|benefit|claim|payment|transaction|amount|sumassured|suminsured|iso)"
_HEADERS = {
    "currency": re.compile(rf"{_OF}*(currency|ccy|curr?|crcy|wahrung|waehrung|whg|devise|moneda|valuta)(code|id|iso)?"),
    "scale": re.compile(rf"{_OF}*(scale|scaling|scalefactor|units?|denomination|einheit|amountsin)"),
}
_TIMES = re.compile(r"\*\s*(10{2,9})(?![\w.])|(?<![\w.])(10{2,9})\s*\*")


class _Ours(NamedTuple):
    """A company's currency, or every company's for rows that do not say whose they are."""

    currencies: Currencies
    words: str
    whose: str

    def __str__(self) -> str:
        return f"{self.words}, the currency of {self.whose}"

    def is_not(self, meant: Currencies) -> bool:
        return bool(meant) and not meant & self.currencies

    @property
    def remedy(self) -> str:
        return f"Give the amounts in {self.words}, or load them under a company that keeps its books in their currency."


class Denomination:
    """It must `see` every block and then `settle`, before any block is checked."""

    def __init__(
        self,
        sheet: Sheet,
        header: Header,
        placed: Mapping[int, Field],
        layout: FileLayout,
        known: Known,
        findings: Findings,
    ) -> None:
        self.label, self.header, self.placed = sheet.label, header, placed
        self.layout, self.known, self.findings = layout, known, findings
        self.money = {at: field for at, field in placed.items() if field.is_quantity}
        spare = (at for at, cell in enumerate(header.cells) if at not in placed and not is_ignored(cell, layout))
        self.columns = {at: name for at in spare if (name := self._checked(at))}
        self.in_formulas: set[int] = set()  # the columns from which the layout derives an amount
        self._filled: set[int] = set()
        self._values: dict[int, dict[str, int]] = {at: {} for at in self.columns}  # the first row of each text
        self._titles: list[Mention] = []
        self._told: set[Problem] = set()
        self._is_first = True
        for name in (sheet.name, *names_in(sheet.label)):
            self.see_note(None, [name])
        for row, cells in enumerate(sheet.head[: max(header.row - 1, 0)], 1):
            self.see_note(row, rejoined(cells))
        self.see_note(None, sheet.remarks, is_near=False)

    def read_by_layout(self, places: Iterable[int], amounts: Iterable[int]) -> None:
        """A column of currencies is checked in the rows that are kept, whatever else reads it."""
        self.in_formulas |= set(amounts) - self.placed.keys()
        for at in set(places) - self.placed.keys():
            if self._checked(at) == "currency":
                self.columns[at], self._values[at] = "currency", {}

    def _checked(self, at: int) -> str:
        cell = self.header.cells[at]
        named = (name for name in CHECKED if folded(cell) == folded(self.layout.columns.get(name, name)))
        usual = (name for name, pattern in _HEADERS.items() if pattern.fullmatch("".join(words_of(cell))))
        return next(named, "") or next(usual, "")

    def see_note(self, row: int | None, cells: Sequence[str], is_near: bool = True) -> None:
        # What is said of a note is about the whole file, and must not be taken for a fault of that row.
        row = row if row and row < self.header.row else None
        for text, unit in mentions_in(cells, self.layout.ignore_titles):
            if unit.is_stated or unit.words not in self.known.currencies:
                self._titles.append(Mention(row, text, unit, is_near))

    def see(self, block: Chunk) -> None:
        if self._is_first and len(block.rows):
            # A second row of the header, with the units, would pass for one bad record.
            self._is_first, under = False, [seen(block.columns[at][0].as_py()) for at in self.money]
            self.see_note(int(block.rows[0]), [text for text in under if not re.search(r"[1-9]|-|0[.,]0", text)])
        for at in self.money.keys() - self._filled:
            if any(matching(cells, "^[^%]*[1-9][^%]*$").any() for cells in (block.columns[at][:9], block.columns[at])):
                self._filled.add(at)
        for at, values in self._values.items():
            if len(values) < 1000:
                found, which = distinct_cells(block.columns[at])
                for text, row in zip(
                    found.to_pylist(), block.rows[np.unique(which, return_index=True)[1]], strict=True
                ):
                    values.setdefault(self._meaning(at, text), int(row))

    def _meaning(self, at: int, text: str) -> str:
        codes = self.layout.codes_of(self.columns[at])
        return codes.get(spelling(seen(text), codes), seen(text))

    def settle(self) -> None:
        """A column that does not hold what its header suggests is left to be named as unused."""
        stated: list[Mention] = []
        for at, name in list(self.columns.items()):
            values = {text: row for text, row in self._values[at].items() if text and text.lower() != "null"}
            units = {text: self._unit(at, text) for text in values}
            is_named = folded(self.header.cells[at]) == folded(self.layout.columns.get(name, name))
            if not all(units.values()) and not (name == "currency" and (is_named or any(units.values()))):
                del self.columns[at]
            stated += [
                Mention(values[text], text, unit._replace(subject=""))
                for text, unit in units.items()
                if unit and unit.factors
            ]
        faults = [*self._header_scales(), *self._scales_of_all(stated)]
        if faults:
            raise Refused(list(dict.fromkeys(faults)))

    def _unit(self, at: int, text: str) -> Unit | None:
        """What a cell says in a column of currencies or of scales."""
        is_currency = self.columns[at] == "currency"
        if is_currency and (currencies := in_currency_column(text)):
            return Unit(text, currencies, frozenset())
        if is_currency and len(text) <= 3 and not in_title(text):
            return None
        is_count = "unit" in self.header.cells[at].lower() and "scale" not in self.layout.columns
        if text.isdigit() and text[0] != "0" and (is_count or is_currency):
            return None
        if text.lower() in ("1", "units", "ones", "full", "actual"):
            return Unit(text, frozenset(), IN_FULL)
        rest, units = in_header(f"({text})")
        if len(units) == 1 and not rest.strip("() "):
            return units[0]
        return Unit(text, frozenset(), factors) if (factors := scale_meant_by(text)) else None

    def _factor(self, field: Field, unit: Unit) -> Decimal:
        """What the layout multiplies the field's numbers by."""
        factor = Decimal(self.layout.scale.get(field.name, 1))
        if times := _TIMES.search(self.layout.derive.get(field.name, "").replace("_", "")):
            factor *= int(times[1] or times[2])
        return factor.scaleb(-self.layout.implied_decimals.get(field.name, 0)) if unit.factors == {CENTS} else factor

    def _header_units(self, at: int) -> tuple[Unit, ...]:
        """A field that a user named for its unit, such as term_thousands, is meant to be in it."""
        named = in_header(self.placed[at].name)[1] if at in self.placed else ()
        meant = [(unit.currencies, unit.factors) for unit in named]
        return tuple(one for one in in_header(self.header.cells[at])[1] if (one.currencies, one.factors) not in meant)

    def _header_scales(self) -> Iterator[Problem]:
        for at in sorted(self._filled):
            field = self.money[at]
            for unit in self._header_units(at):
                is_meant = field.is_own and field.name in self.layout.scale
                if unit.factors and self._factor(field, unit) not in unit.factors and not is_meant:
                    said = f'has a column "{self.header.cells[at]}", whose header gives a scale'
                    yield from self._scale_fault(self.header.row, said, unit, [field], "Otherwise mend the header.")
        derived = [field for field in self.money.values() if field.name in self.layout.derive]
        for at in sorted(self.in_formulas):
            header = self.header.cells[at]
            made = [field for field in derived if folded(header) in folded(self.layout.derive[field.name])] or derived
            for unit in self._header_units(at):
                if unit.factors and made and all(self._factor(field, unit) not in unit.factors for field in made):
                    said = f'has a column "{header}", whose header gives a scale'
                    yield from self._scale_fault(self.header.row, said, unit, made, "Or multiply it in the formula.")

    def _scales_of_all(self, in_cells: list[Mention]) -> Iterator[Problem]:
        """A title may not be about every amount, so a scale of 1 exempts one. Cells must agree for at least one."""
        filled = [self.money[at] for at in sorted(self._filled)]
        free = [self.money[at] for at in sorted(self._filled) if not any(one.factors for one in self._header_units(at))]
        stated = [one for one in (*self._titles, *in_cells) if one.unit.factors]
        subjects = {one: self._subjects(one) for one in stated}
        spoken_of = [field for one in stated if one.is_near and not one.unit.is_aside for field in subjects[one]]
        free = [field for field in free if field not in spoken_of]
        for one in stated:
            unit, said = one.unit, f'says "{one.text}"'
            fields = [field for field in filled if field in subjects[one]] if subjects[one] else free
            agreeing = [field for field in filled if self._factor(field, unit) in unit.factors]
            if unit.is_denied:
                if wrong := [field for field in fields if field in agreeing]:
                    remedy = f"Give the right scale for {wrong[0].name} under [layout]. {one.overruling}"
                    self._tell(Problem(f"{said}, and {self._has(wrong)}", remedy, self.label, one.row, kind="doubt"))
                continue
            wrong, is_title = [field for field in fields if field not in agreeing], one not in in_cells
            if unit.factors != IN_FULL:
                exempt = [field for field in wrong if is_title or agreeing or field.is_own]
                wrong = [field for field in wrong if field not in exempt or self.layout.scale.get(field.name) != 1]
            if not wrong:
                continue
            if is_title and not (subjects[one] or one.is_about_all or unit.factors == IN_FULL):
                # It names something that this file may not have, so scaling is not the first advice.
                key, value = _key_for(unit)
                remedy = f"{one.overruling} If they are written so, write there: {_setting(key, wrong, value)}."
                remedy += f" If they are written in full: {_setting('scale', wrong, 1)}."
                self._tell(Problem(f"{said}, and {self._has(wrong)}", remedy, self.label, one.row, kind="doubt"))
                continue
            if is_title and (unit.factors == IN_FULL or any(field.name in self.layout.scale for field in wrong)):
                more = one.overruling
            elif is_title:
                more = f"If they are written in full, give 1 for each: {_setting('scale', wrong, 1)}."
            else:
                more = "Give 1 for a column that is written in full." * (len(filled) > 1)
            yield from self._scale_fault(one.row, said, unit, wrong, more, self._is_sure(one))

    def _subjects(self, mention: Mention) -> list[Field]:
        def names(at: int, field: Field) -> list[str]:
            others = f"{field.synonyms},{field.also or ''}".split(",")
            return [field.name, field.name.removeprefix("annual_"), self.header.cells[at], *others]

        return [field for at, field in self.money.items() if mention.is_about(names(at, field))]

    def _is_sure(self, one: Mention) -> bool:
        """Whether it can only be about this sheet's amounts."""
        is_said = one.is_near and one.unit.is_stated and not (one.unit.is_aside or one.unit.is_denied)
        return is_said and (one.is_about_all or bool(self._subjects(one)))

    def _has(self, fields: list[Field]) -> str:
        given = ", ".join(f"{one.name} {self.layout.scale.get(one.name, 'none')}" for one in fields)
        return f"the layout's scale gives {given}" if self.layout.scale else "the layout has no scale"

    def _scale_fault(
        self, row: int | None, said: str, unit: Unit, fields: list[Field], more: str, is_sure: bool = True
    ) -> Iterator[Problem]:
        key, value = _key_for(unit)
        millions = " For millions, give 1000000." * (len(unit.factors) > 1)
        remedy = (
            "If the amounts are written so, say that under [layout] in the company's file: "
            f"{_setting(key, fields, value)}.{millions} {more}"
        )
        kind = "header" if is_sure else "doubt"
        problem = Problem(f"{said}, and {self._has(fields)}", remedy.strip(), self.label, row, kind=kind)
        if is_sure and not all(field.is_own for field in fields):
            yield problem
        else:
            self._tell(problem)

    def _tell(self, problem: Problem, is_shown: bool = False) -> None:
        if problem not in self._told:
            self._told.add(problem)
            (self.findings.problems.append if is_shown else self.findings.doubt)(problem)

    def check(
        self, block: Chunk, companies: Mapping[str, Array], given: Mapping[str, Array], dressed_in: set[int]
    ) -> Iterator[tuple[int, Problem]]:
        """The rows that are in another currency than their company's, by their places in the block.

        `companies` marks each company's rows, and `dressed_in` has the columns in which not every cell is plain.
        """
        for company, theirs in companies.items():
            fitting = frozenset(one for code, one in self.known.currencies.items() if company in (code, ""))
            if not fitting:
                continue
            ours = _Ours(fitting, " or ".join(sorted(fitting)), company or "the books")
            filled = {at: theirs & given[self.money[at].name] for at in self._filled}
            if any(rows.any() for rows in filled.values()):
                self._check_titles(ours)
            for at in sorted({at for at, rows in filled.items() if rows.any()} | self.in_formulas):
                if any(ours.is_not(one.currencies) for one in self._header_units(at)):
                    message = f'has a column "{self.header.cells[at]}", which is not in {ours}'
                    problem = Problem(message, ours.remedy, self.label, self.header.row, kind="header")
                    self._tell(problem, is_shown=at not in self.money or not self.money[at].is_own)
            for at in sorted(dressed_in | self.in_formulas):
                for index, text in _foreign(block.columns[at], theirs, ours):
                    name = self.placed[at].name if at in self.placed else self.header.cells[at]
                    if at in self.placed and self.placed[at].is_own:
                        message = f"has amounts under {name} that are not in {ours}, and their currency is not kept"
                        self._tell(Problem(message, "Write them as plain numbers.", self.label, kind="doubt"))
                        break
                    yield index, self._of_row(block, index, name, text, f"is not in {ours}", ours.remedy)
            with_amounts = np.logical_or.reduce([theirs & False, *filled.values()])
            for at in self.columns:
                yield from self._check_column(block, at, with_amounts, ours)

    def _check_column(self, block: Chunk, at: int, rows: Array, ours: _Ours) -> Iterator[tuple[int, Problem]]:
        found, which = distinct_cells(block.columns[at])
        for place, text in enumerate(found.to_pylist()):
            meaning = self._meaning(at, text)
            unit = self._unit(at, meaning)
            if meaning.upper() in ("", "NULL", *ours.currencies) or (unit and not ours.is_not(unit.currencies)):
                continue
            currency = min(ours.currencies)
            remedy = f'If it means {currency}, write under [layout]: codes.currency = {{ "{meaning}" = "{currency}" }}.'
            theirs, header = rows & (which == place), self.header.cells[at]
            # A layout that speaks of the column is to list all its codes.
            is_listed = "currency" in self.layout.columns or self.layout.codes_of("currency")
            # Among cells of our own currency it is a slip, which a strict layout refuses row by row.
            is_slip = self.findings.strict and not ours.currencies.isdisjoint(map(str.upper, self._values[at]))
            if not (is_listed or ((unit or is_slip) and self._is_of_ours(header))):
                if theirs.any():
                    message = f'has "{shown(text)}" under "{header}", which may not be {ours}'
                    if not self._is_of_ours(header):
                        remedy = f'If it is not about the amounts, write under [layout]: ignore = ["{header}"].'
                    self._tell(Problem(message, remedy, self.label, kind="doubt"))
                continue
            remedy = ours.remedy if unit else remedy
            for index in np.flatnonzero(theirs).tolist():
                yield index, self._of_row(block, index, header, text, f"is not {ours}", remedy)

    def _is_of_ours(self, header: str) -> bool:
        """The currency of premiums says little of a file from which no premium is read."""
        return "premium" not in header.lower() or any("premium" in self.money[at].name for at in self._filled)

    def _of_row(self, block: Chunk, index: int, column: str, text: str, message: str, remedy: str) -> Problem:
        return Problem(message, remedy, self.label, int(block.rows[index]), column, shown(text), "currency")

    def _check_titles(self, ours: _Ours) -> None:
        """Titles that name the company's currency too leave it only in doubt."""
        named = [one for one in self._titles if one.unit.currencies and not (one.unit.is_denied and one.unit.factors)]
        said_ours = [one for one in named if not (one.unit.is_denied or ours.is_not(one.unit.currencies))]
        has_ours = any(one.is_near for one in said_ours)
        for one in named:
            if ours.is_not(one.unit.currencies) == one.unit.is_denied:
                continue
            if (has_ours or (said_ours and not one.is_near)) and not one.unit.is_stated:
                continue
            is_shown = self._is_sure(one) and not has_ours
            message = f'says "{one.text}", so its amounts {"are not" if is_shown else "may not be"} in {ours}'
            remedy, kind = f"{ours.remedy} {one.overruling}", "header" if is_shown else "doubt"
            self._tell(Problem(message, remedy, self.label, one.row, kind=kind), is_shown)


def _key_for(unit: Unit) -> tuple[str, Decimal | int]:
    return ("implied_decimals", 2) if unit.factors == {CENTS} else ("scale", min(unit.factors))


def _setting(key: str, fields: list[Field], value: Decimal | int) -> str:
    return f"{key} = {{ {', '.join(f'{field.name} = {value}' for field in fields)} }}"


def _fit(text: str) -> Currencies:
    parts = dressed(text)
    return currencies_in(parts.currency) if parts.currency and parts.number else frozenset()


def _foreign(cells: Cells, rows: Array, ours: _Ours) -> Iterator[tuple[int, str]]:
    rows = rows & ~matching(cells, r"^\x00?[-+(\d.,' )]*$")
    if rows.any():
        found, which = distinct_cells(chosen(cells, rows))
        texts, places = found.to_pylist(), np.flatnonzero(rows)
        wrong = {text for text in texts if ours.is_not(_fit(text))}
        for at in np.flatnonzero(is_among(np.array(texts, object), wrong)[which]).tolist():
            yield int(places[at]), texts[which[at]]
