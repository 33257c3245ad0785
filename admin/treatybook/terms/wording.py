"""A treaty in plain words, put together from the sentence that stands beside each key."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from treatybook.core.text import as_label, words
from treatybook.formulas.own import formula_of
from treatybook.terms.amendment import Amendment, CoverChanges
from treatybook.terms.base import Conditions, Schedule, Terms
from treatybook.terms.charges import OwnCharge
from treatybook.terms.clauses.recapture import Part
from treatybook.terms.keys import TOLD_APART, sentence_of
from treatybook.terms.pool import OUTSIDE, Reinsurer
from treatybook.terms.reported import ReportedRate
from treatybook.terms.treaty import FORMULA_KEYS, Treaty
from treatybook.terms.worksheet import Line, Worksheet

_FIGURES = {
    "flow": "Flows, added up over each period",
    "balance": "Balances, taken on each period's last day",
    "rate": "Rates, as they stood on each period's first day",
}
_PAYS = {"company": "the company pays it", "reinsurer": "the reinsurers pay it"}
_DUE = {
    "instalment": "for each year, in instalments with the premium",
    "year": "in full at the start of each policy year",
    "issue": "once, at issue",
    "reinstatement": "on each reinstatement",
    "death": "on a death, once the claim is paid",
}
_FORMULA_KEYS = {key for keys in FORMULA_KEYS.values() for key in keys}


def conditions_in_words(conditions: Conditions) -> str:
    parts = [f"plan{'s' * (len(conditions.plans) > 1)} {', '.join(conditions.plans)}"] if conditions.plans else []
    for name, bounds in (("ages", conditions.ages), ("tables", conditions.tables)):
        parts += [f"{name} {bounds[0]} to {bounds[1]}"] if bounds else []
    dates = [f"{word} {day}" for word, day in (("from", conditions.issued_from), ("to", conditions.issued_to)) if day]
    parts += [f"issues {' '.join(dates)}"] * bool(dates)
    if conditions.benefits and conditions.benefits != ("life",):
        parts.append(f"{' and '.join(map(words, conditions.benefits))} cover")
    told = ", ".join(parts) or "all policies"
    return f"{told} for which {_formula(conditions.when)}" if conditions.when else told


def treaty_in_words(treaty: Treaty) -> dict[str, str]:
    """A paragraph for each section, with the terms as first written, and then one for each amendment.

    Each line of a worksheet starts a new line of the paragraph.
    """
    topics: dict[str, list[str]] = {}
    for name, _ in treaty:
        if name == "figures":
            topics["Reported figures"] = list(_figures(treaty))
        elif name == "charges":
            topics["Further charges"] = list(map(_charge, treaty.charges))
        elif name == "worksheets":
            topics |= {f"Worksheet: {sheet.name}": _worksheet(sheet, treaty) for sheet in treaty.worksheets}
        elif name != "amendments" and treaty.may_have(name):
            topics["Basis" if name == "header" else words(name).capitalize()] = _read_back(treaty, name, treaty)
    if treaty.is_proportional:
        covers = f"It covers {conditions_in_words(treaty.cover)}, with priority {treaty.header.priority}."
        topics["Cover"].insert(0, covers)
    if treaty.recapture:
        topics["Recapture"] += map(_part, treaty.recapture.parts)
    for amendment in treaty.amendments:
        topics.setdefault(f"Amended on {amendment.effective}", []).extend(_changes(amendment))
    return {topic: " ".join(sentences).replace(" \n", "\n").strip() for topic, sentences in topics.items() if sentences}


def _changes(amendment: Amendment) -> list[str]:
    note = [f"{amendment.note.rstrip('.')}."] if amendment.note else []
    sentences = [
        f"{new}{''.join(f', {name},' for name in filter(None, [amendment.successor_names.get(new)]))} succeeds {old}, "
        "with all that is owed to it or by it."
        for old, new in amendment.succeeded_by.items()
    ]
    for name in (
        name
        for name, value in amendment
        if name in amendment.model_fields_set and name not in ("worksheets", "charges")
    ):
        # Several terms have a rate of interest, or a premium, so their sentences alone would not say whose changes.
        lead = [f"\n{as_label(name)}:"] * (name in amendment.sections)
        sentences += lead + _read_back(amendment, name, None)
        if name == "cover" and amendment.cover and amendment.cover.model_fields_set & Conditions.model_fields.keys():
            sentences.append(f"These conditions replace its own: {conditions_in_words(amendment.cover)}.")
    sentences += map(_charge, amendment.charges)
    for sheet in amendment.worksheets:
        sentences += [f"\nIn the worksheet {sheet.name}, {_line_changes(line)}" for line in sheet.lines]
        if others := _section(sheet, None):
            sentences += [f"\nWorksheet {sheet.name}:", *others]
    return note + sentences


def _charge(charge: OwnCharge) -> str:
    only = f", only where {_formula(charge.when)}" if charge.when else ""
    payer = _PAYS["company" if charge.family == "premiums" else "reinsurer"].capitalize()
    told = f"{charge.name} = {_formula(charge.amount)}{only}. {payer} {_DUE[charge.due]}"
    return f"\n• {charge.item.label}: {told}, and it counts with {charge.family}."


def _part(part: Part) -> str:
    which = f"for which {_formula(part.when)}" if part.when else "in force"
    return f"\n• On {part.effective} the company takes back {_formula(part.amount)} of each policy {which}."


def _figures(treaty: Treaty) -> Iterator[str]:
    for kind, meaning in _FIGURES.items():
        if names := [name for name, one in treaty.figures.items() if one == kind]:
            yield f"\n{meaning}: {', '.join(names)}."


def _worksheet(sheet: Worksheet, treaty: Treaty) -> list[str]:
    return [*_section(sheet, treaty), *(f"\n• {_line(line)}" for line in sheet.lines)]


def _formula(text: str) -> str:
    return formula_of(text).written()


def _line(line: Line) -> str:
    title = ", ".join(filter(None, [line.label, line.clause]))
    sentences = [f"{title}{': ' * bool(title)}{line.name} = {_formula(line.formula)}."]
    if line.unit != "money":
        sentences.append(f"It is a {'percentage' if line.unit == 'percent' else 'number'}, and is not rounded.")
    if line.opening is not None:
        opening = _value("_pct", line.opening * 100) if line.unit == "percent" else _value("", line.opening)
        sentences.append(f"It opens at {opening}.")
    if line.paid_by:
        family = f", and it counts as {words(line.family)}" * (line.family != "other")
        sentences.append(f"{_PAYS[line.paid_by].capitalize()}{family}.")
    return " ".join(sentences)


def _line_changes(line: Any) -> str:
    changes = {
        "formula": f"becomes {line.formula and _formula(line.formula)}",
        "label": f"is called {line.label or as_label(line.name)}",
        "clause": f"is stated in {line.clause}" if line.clause else "has no clause",
        "paid_by": f"is paid by the {line.paid_by}",
    }
    told = [change for key, change in changes.items() if key in line.model_fields_set]
    return f"{line.name} {', and '.join(told) or 'stays as it was'}."


def _section(section: Terms, treaty: Treaty | None) -> list[str]:
    """With no treaty, the section is part of an amendment, in which every key that is given is a change."""
    sentences = []
    for name, value in section:
        declared = type(section).model_fields[name]
        always = sentence_of(declared).always
        if treaty is None:
            is_told = name in section.model_fields_set
        else:
            is_default = value == declared.get_default(call_default_factory=True)
            is_told = not is_default or (always(treaty) if callable(always) else always)
        if is_told and not (isinstance(section, Conditions | CoverChanges) and name in Conditions.model_fields):
            sentences += _read_back(section, name, treaty)
    return sentences


def _read_back(section: Terms, name: str, treaty: Treaty | None) -> list[str]:
    """A key with no sentence is still told: by the keys inside it, or else as it is written in the file."""
    value = getattr(section, name)
    sentence = sentence_of(type(section).model_fields[name])
    if value is None or sentence.says == TOLD_APART:
        return []
    if sentence.says and value is not False:
        says = re.sub(r"(\{\} (?:day|month|year))s\b", r"\1", sentence.says) if value == 1 else sentence.says
        return [says.format(sentence.choices[value] if sentence.choices else _value(name, value))]
    entries = value if isinstance(value, tuple) else tuple(value.values()) if isinstance(value, dict) else (value,)
    if all(isinstance(entry, Terms) for entry in entries):
        return [told for entry in entries for told in _section(entry, treaty)]
    return [f"{name} = {_value(name, value)}."]


def _value(name: str, value: Any) -> str:
    if isinstance(value, Schedule):
        steps = [f"{_value(name, part)} from year {year}" for year, part in value.root.items()]
        return " then ".join(steps) if len(steps) > 1 else _value(name, value.at(1))
    if isinstance(value, dict):
        return "; ".join(f"{_value(name, part)} for {whom}" for whom, part in value.items()) or "none"
    if isinstance(value, tuple) and value and isinstance(value[0], Reinsurer):
        return _pool(value)
    if isinstance(value, tuple):
        return ", ".join(_value(name, part) for part in value) or "none"
    if isinstance(value, ReportedRate):
        points = _value("_pct", abs(value.plus_pct))
        return f"the reported {value.figure}" + f" {'plus' if value.plus_pct > 0 else 'less'} {points}" * bool(
            value.plus_pct
        )
    if isinstance(value, Terms):
        parts = {inner: _value(inner, part) for inner, part in value}
        return value.reads_as.format(**parts) or ", ".join(f"{inner} {part}" for inner, part in parts.items())
    if isinstance(value, Decimal):
        return f"{value.normalize():,f}{'%' * name.endswith('_pct')}"
    return _formula(value) if name in _FORMULA_KEYS and isinstance(value, str) else str(value)


def _pool(reinsurers: Iterable[Reinsurer]) -> str:
    shares = (
        f"{_value('_pct', one.share_pct)} to {one.code}{one.name and f', {one.name}'}{f' ({OUTSIDE})' * one.outside}"
        for one in reinsurers
    )
    return "; ".join(shares)
