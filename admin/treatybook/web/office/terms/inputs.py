"""The slots of a form of terms, as a page's inputs."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from treatybook.books.drafting import typed
from treatybook.books.drafting.slots import Slot, TermsForm, value_at
from treatybook.books.drafting.text import Content
from treatybook.web.forms import Input, Kind

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("choice", "yes_no"), "choice"),
    **dict.fromkeys(("number", "amount", "whole"), "number"),
    "date": "date",
    "formula": "code",
    "amount_or_formula": "formula",
    "schedules": "lines",
}


def inputs_of(form: TermsForm, tables: Collection[str], now: Content | None = None) -> Iterator[Input]:
    """`now` are the terms that an amendment would change. Of a group's rows, only the last has help."""
    slots = form.slots()
    last_rows = {slot.group: slot.row for slot in slots}
    first_rows = {slot.group: slot.row for slot in reversed(slots)}
    for slot in slots:
        kind, choices = _KINDS.get(slot.key.kind, "text"), slot.choices
        if kind == "choice" and slot.key.default is None and (slot.row or not slot.key.required):
            choices = {"": "No change" if now and len(slot.place) > 3 else "", **choices}
        if slot.key.kind in ("tables", "reserves"):
            choices = dict.fromkeys(sorted(tables), "")
        is_needed = slot.ask.needed or (slot.key.required and not slot.name.startswith("profit_commission."))
        one = Input(
            slot.name,
            slot.ask.label,
            "formula" if kind == "code" and slot.row and "\n" not in slot.text else kind,
            slot.text,
            _help(slot, now),
            is_needed and slot.row == first_rows[slot.group] and slot.name != "termination.effective",
            choices,
            slot.group,
            slot.row,
        )
        yield one if slot.row == last_rows[slot.group] else replace(one, help="")


def _help(slot: Slot, now: Content | None) -> str:
    said = slot.key.description if slot.ask.help is None else slot.ask.help
    hint = "" if slot.row else typed.HINTS.get(slot.key.kind, "")
    if now is not None and len(slot.place) > 3 and not slot.row:
        text = typed.shown(slot.key.kind, value_at(now, slot.place[2:]))
        return f"Now {slot.choices.get(text, text).replace(chr(10), '; ')}. {hint}" if text else hint
    has_default = slot.key.default and slot.key.kind not in ("choice", "yes_no") and not slot.row
    return " ".join(filter(None, (said, hint, f"Empty is {slot.key.default}." if has_default else "")))
