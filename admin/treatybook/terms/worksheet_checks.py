"""Checking a worksheet's formulas as it is loaded: their names, types and order."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from treatybook.core.items import Family
from treatybook.core.problems import Problem, suggestion
from treatybook.formulas.check import Checker, Function, Vocabulary
from treatybook.formulas.figures import Figure
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import FormulaError, Kind, Lookup, Name
from treatybook.terms.catalogue import BUILT_IN_ITEMS, on_cessions
from treatybook.terms.clauses.settlement import WORKSHEET_INTEREST
from treatybook.terms.company import Company
from treatybook.terms.formula_checks import IN_SPREADSHEETS, choices, of_charges, quoted_text
from treatybook.terms.journal import NOT_ITEMS
from treatybook.terms.names import OF_CESSIONS, OF_LEDGER_LINE, OF_PERIOD, OF_POLICY, PERIOD_DATES
from treatybook.terms.treaty import Treaty
from treatybook.terms.worksheet import Line, Worksheet
from treatybook.terms.worksheet_reads import previous_of, test_in


def worksheet_problems(company: Company, treaty: Treaty, others: Iterable[Treaty]) -> Iterator[Problem]:
    """Each has its key as its `column`. A formula that an amendment gives is checked in its place in the worksheet."""
    for number, sheet in enumerate(treaty.worksheets):
        scope = _Scope(company, treaty, {one.code: one for one in others}, number)
        for place, line in enumerate(sheet.lines):
            yield from scope.check(place, line.formula, f"worksheets[{number + 1}].lines[{place + 1}].formula")
        names = [line.name for line in sheet.lines]
        for nth, amendment in enumerate(treaty.amendments, 1):
            for which, changes in enumerate(amendment.worksheets, 1):
                for row, one in enumerate(changes.lines if changes.name == sheet.name else (), 1):
                    if one.formula is not None:
                        key = f"amendments[{nth}].worksheets[{which}].lines[{row}].formula"
                        yield from scope.check(names.index(one.name), one.formula, key)
        for place, line in enumerate(sheet.lines):
            if line.name in scope.posted_in(number):
                yield from scope.check_posted(line, f"worksheets[{number + 1}].lines[{place + 1}]")


def _kinds(figures: Mapping[str, Figure]) -> dict[str, Kind]:
    return {name: figure.unit.kind for name, figure in figures.items()}


@dataclass
class _Scope:
    company: Company
    treaty: Treaty
    others: dict[str, Treaty]
    number: int  # the worksheet's place among the treaty's

    @property
    def sheet(self) -> Worksheet:
        return self.treaty.worksheets[self.number]

    def posted_in(self, number: int) -> set[str]:
        return {item.name for item in self.treaty.worksheet_items(number)}

    def check(self, place: int, text: str, key: str) -> Iterator[Problem]:
        try:
            Formula(text, self._vocabulary(place), Kind.number)
        except FormulaError as error:
            where = (
                f'In the line {self.sheet.lines[place].name} of "{self.sheet.name}", at character {error.start + 1:,}'
            )
            yield Problem(f"{where}: {error.message}", error.remedy, column=key, kind="formula", shown=error.excerpt())

    def check_posted(self, line: Line, key: str) -> Iterator[Problem]:
        if line.name in BUILT_IN_ITEMS or line.name in (*NOT_ITEMS, "net"):
            message = "is a name that the ledger already has for something else, so a posted line cannot have it"
            remedy = f"Rename the line, such as to {line.name}_due. Its label may stay."
            yield Problem(message, remedy, column=f"{key}.name", value=line.name, kind="terms")
        if line.item.family is not Family.other and self.number >= self.treaty.worksheets_before_profit():
            message = "counts in [profit_commission], which this worksheet or an earlier one reads"
            remedy = "Move the line to a worksheet above the one that reads it, or give it another family."
            yield Problem(message, remedy, column=f"{key}.family", value=line.family, kind="terms")

    def _outside(self) -> tuple[dict[str, Kind], dict[str, str]]:
        """The names that are not lines, and those that would always be 0 under this treaty, with the remedy."""
        treaty, declare = self.treaty, "If the company reports it, declare it under [figures]."
        barred = {}
        if not treaty.is_proportional:
            barred = dict.fromkeys(OF_CESSIONS, f"It comes from cessions, and this treaty has none. {declare}")
            barred["SUM"] = "It adds up policies, and this treaty has none. To add amounts, use +."
        elif not (treaty.bills_premiums or any(one.family == "premiums" for one in treaty.own_charges())):
            barred["premiums"] = f'With mode = "none" the cessions have no premiums. {declare}'
        built_in = {name: kind for name, kind in _kinds(OF_CESSIONS | OF_PERIOD).items() if name not in barred}
        return built_in | dict.fromkeys(treaty.figures, Kind.number), barred

    def _vocabulary(self, place: int) -> Vocabulary:
        (names, barred), lines = self._outside(), [line.name for line in self.sheet.lines]
        for name in (
            {*OF_POLICY, *self.company.fields} - names.keys() - barred.keys() if self.treaty.is_proportional else ()
        ):
            barred[name] = "It belongs to one policy, so read it inside SUM."
        for number, sheet in enumerate(self.treaty.worksheets):
            for line in sheet.lines if number != self.number else ():
                how = f'If it is posted, and its worksheet comes first, write TOTAL("{line.name}").'
                barred[line.name] = f'It is a line of "{sheet.name}". {how}'
        barred[lines[place]] = f"A line cannot read itself. For its last value, write PREVIOUS({lines[place]})."
        for name in lines[place + 1 :]:
            names.pop(name, None)
            barred[name] = f"It is a later line. Move it above {lines[place]}, or write PREVIOUS({name})."
        functions = {
            "PREVIOUS": Function("PREVIOUS(name)", 1, 1, self._previous),
            "TOTAL": Function('TOTAL("item", …), with any test last', 1, None, self._total),
            "NET": Function('NET("treaty")', 1, 1, self._net),
            **(
                {}
                if "SUM" in barred
                else {"SUM": Function("SUM(formula) to add over policies, or a + b to add amounts", 1, 1, self._sum)}
            ),
        }
        barred |= IN_SPREADSHEETS
        barred.setdefault("TABLE", "It reads a table for one policy, so use it inside SUM.")
        return Vocabulary(names | dict.fromkeys(lines[:place], Kind.number), barred, functions)

    def _previous(self, checker: Checker, call: Lookup) -> Kind:
        inner, lines = previous_of(call), {line.name: line for line in self.sheet.lines}
        if inner is None or previous_of(inner):
            remedy = "Make this a line of its own, and write PREVIOUS of that line's name."
            checker.refuse(call.arguments[0], "PREVIOUS takes one name, SUM, TOTAL or NET", remedy)
        if isinstance(inner, Name) and inner.name in lines:
            if inner.name in self._outside()[0] and lines[inner.name].opening is None:
                message = f"{inner.name} is both a line and a figure, which differ before the first period"
                checker.refuse(inner, message, "Rename the line, or give it an opening.")
            return Kind.number
        return checker.kind(inner)

    def _total(self, checker: Checker, call: Lookup) -> Kind:
        test = test_in(call)
        posted = [self.posted_in(number) for number in range(len(self.treaty.worksheets))]
        charges = {charge.name for charge in self.treaty.own_charges()}
        known = {item.name for item in BUILT_IN_ITEMS}.union(charges, *posted[: self.number])
        for number in range(self.number, len(posted)):
            if any(sheet.restatement_interest_pct for sheet in self.treaty.worksheet_editions(number)):
                posted[number].add(WORKSHEET_INTEREST.name)
                known.discard(WORKSHEET_INTEREST.name)
        for node in call.arguments[: -1 if test and len(call.arguments) > 1 else None]:
            item = quoted_text(checker, node, "an item", 'TOTAL("premium")').lower()
            if item not in known and any(item in names for names in posted):
                remedy = "TOTAL reads only earlier worksheets. Read a line of this one by its name, or reorder them."
                checker.refuse(node, f"{item} is not posted until this worksheet or a later one", remedy)
            if item not in known:
                checker.refuse(node, f"no item is named {item}", suggestion(item, known))
            of_cessions = item in charges | {one.name for one in on_cessions(BUILT_IN_ITEMS)}
            if of_cessions and not self.treaty.is_proportional:
                checker.refuse(node, f"{item} is posted on cessions, and this treaty has none", "Remove it.")
            if test and not of_cessions:
                checker.refuse(node, f"{item} belongs to no policy, so cannot be tested", "Give it a TOTAL of its own.")
        if test:
            barred = dict.fromkeys(OF_POLICY, f"The test in a TOTAL reads only {', '.join(OF_LEDGER_LINE)}.")
            Checker(checker.text, Vocabulary(_kinds(OF_LEDGER_LINE), barred, {}, choices(self.company))).expect(
                test, Kind.test
            )
        return Kind.number

    def _net(self, checker: Checker, call: Lookup) -> Kind:
        node = call.arguments[0]
        code = quoted_text(checker, node, "a treaty's code", 'NET("YRT-1")')
        if code not in self.others:
            checker.refuse(node, f"{self.company.code} has no treaty {code}", suggestion(code, self.others))
        if self.others[code].order >= self.treaty.order:
            remedy = "NET reads a treaty with a lower priority number. For this treaty's own items, use TOTAL."
            checker.refuse(node, f"{code} is not worked out before this treaty", remedy)
        return Kind.number

    def _sum(self, checker: Checker, call: Lookup) -> Kind:
        why = "Inside SUM, a formula reads only one policy and the period's dates. Use this outside the SUM."
        outside = [*checker.names, *checker.vocabulary.functions]
        barred = dict.fromkeys(outside, why)
        own = {*self.treaty.figures, *(line.name for line in self.sheet.lines)}
        inside = of_charges(self.company, self.treaty, barred)
        dates = {name: Kind.date for name in PERIOD_DATES if name not in own}
        return Checker(checker.text, replace(inside, names={**inside.names, **dates})).expect(
            call.arguments[0], Kind.number
        )
