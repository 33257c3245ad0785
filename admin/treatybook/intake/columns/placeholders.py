"""Systems that cannot leave a cell empty fill it with zeros. Where that has one meaning, it is read as empty."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from treatybook.core.columns import BLANK, Array
from treatybook.core.dates import completed_months
from treatybook.core.periods import NEVER
from treatybook.core.problems import Problem
from treatybook.intake.arrays import chosen, matching
from treatybook.intake.columns.cells import Read
from treatybook.intake.findings import Findings
from treatybook.intake.known import Known
from treatybook.intake.marks import seen
from treatybook.intake.sheets import Chunk, shown
from treatybook.intake.values.fields import Field
from treatybook.terms.layout import FileLayout

_ZEROS = r"^\x00?0+$"
_STANDS_FOR_NONE = r"(?i)^\x00?(0+|9{5,}|-+|\?+|n/a|null|none|nan|unknown|\\N)$"
# What it would mean if several rows had the same identifier.
_SHARED = {"life_id": "are on one life, with one retention", "event_id": "are deaths in one event"}


class Placeholders:
    """It must `see` every block before it can `clear` any."""

    def __init__(
        self, label: str, placed: Mapping[int, Field], layout: FileLayout, known: Known, findings: Findings
    ) -> None:
        self.label, self.layout, self.known, self.findings = label, layout, known, findings
        self.places = {field.name: at for at, field in placed.items() if not field.is_own}
        self.fields = {field.name: field for field in placed.values()}
        self._policies: set[str] = set()  # the policy numbers that are all zeros
        self._shared: Counter[tuple[str, str]] = Counter()

    def see(self, block: Chunk) -> None:
        if {"converted_from", "policy_id"} <= self.places.keys():
            cells = block.columns[self.places["policy_id"]]
            self._policies.update(map(seen, chosen(cells, matching(cells, _ZEROS)).to_pylist()))
        for name in _SHARED.keys() & self.places.keys():
            cells = block.columns[self.places[name]]
            if (found := matching(cells, _STANDS_FOR_NONE)).any():
                self._shared.update((name, seen(text)) for text in chosen(cells, found).to_pylist())

    def settle(self) -> None:
        for (name, text), count in self._shared.items():
            if count > 1 and text not in self.layout.codes_of(name):
                message = f'has "{text}" as the {name} of {count:,} rows, which therefore {_SHARED[name]}'
                self.findings.doubt(Problem(message, _say_which(name, text, "none"), self.label, kind="doubt"))

    def clear(
        self, block: Chunk, values: dict[str, Array], given: dict[str, Array], companies: Mapping[str, Array]
    ) -> None:
        def zeros(name: str) -> Array:
            if name not in self.places:
                return np.zeros(len(block.rows), bool)
            return given[name] & matching(block.columns[self.places[name]], _ZEROS)

        def empty(name: str, rows: Array) -> None:
            if name in self.places and rows.any():
                values[self.fields[name].column][rows], given[name] = self.fields[name].blank, given[name] & ~rows

        if "benefit_due" in self.places:
            empty("benefit_due", values["benefit_due_cents"] == 0)
        if "value" in self.places and "type" in self.places:
            # The types that take a value are changes, and a renumbering.
            for index in np.flatnonzero(rows := zeros("value")).tolist():
                rows[index] = not re.search("(rating|class)_change|renumber|first_death", values["type"][index])
            empty("value", rows)
        if not {"issue_day", "sex_2"} <= values.keys():
            return
        if self.places.keys() & {"life_id_2", "issue_age_2", "risk_class_2"}:
            single = (values["sex_2"] == "") & (values["birth_day_2"] == NEVER)
            for name in ("life_id_2", "issue_age_2", "risk_class_2"):
                empty(name, single & zeros(name))
        for life in ("", "_2"):
            if (rows := (values[f"issue_age{life}"] == 0) & (values[f"birth_day{life}"] < values["issue_day"])).any():
                rows &= values["issue_day"] != NEVER
                rows[rows] = completed_months(values[f"birth_day{life}"][rows], values["issue_day"][rows]) >= 12
                empty(f"issue_age{life}", rows)
        if (rows := zeros("converted_from")).any():
            for text in set(values["converted_from"][rows].tolist()) - self._policies:
                for company, theirs in companies.items():
                    if not self.known.is_stored(company, "policy_id", text):
                        empty("converted_from", theirs & (values["converted_from"] == text))
        if (rows := zeros("converted_from_coverage")).any():
            empty("converted_from_coverage", rows & (values["converted_from"] == ""))

    def doubts(
        self, block: Chunk, values: Mapping[str, Array], reads: Mapping[str, Read]
    ) -> Iterator[tuple[int, Problem]]:
        """The zeros that may be meant, by their places in the block. One that the layout has a code for is."""
        doubts = []
        if "flat_extra_years" in self.places and "flat_extra_micros" in values:
            rows = (values["flat_extra_years"] == 0) & (values["flat_extra_micros"] > 0)
            doubts.append(("flat_extra_years", rows, "years would leave the flat extra unbilled", "for life"))
        if "amount_paid" in self.places and "status" in self.places:
            rows = (values["amount_paid_cents"] == 0) & (values["status"] == "paid")
            doubts.append(("amount_paid", rows, "would recover nothing on a paid claim", "the whole benefit"))
        for name, rows, message, meaning in doubts:
            for index in np.flatnonzero(rows & (values.get("void", BLANK) != 1)).tolist():
                if (text := seen(reads[name].text(index))) not in self.layout.codes_of(name):
                    remedy, row = _say_which(name, text, meaning), int(block.rows[index])
                    yield index, Problem(message, remedy, self.label, row, name, shown(text), "zero")


def _say_which(name: str, text: str, meaning: str) -> str:
    same = text if name in _SHARED else "0"
    return (
        f'If it means {meaning}, leave it empty, or write under [layout]: codes.{name} = {{ "{text}" = "" }}. '
        f'If it is meant as it stands, write "{text}" = "{same}" there.'
    )
