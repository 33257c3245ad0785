"""A form as slots over a file's content. What has no slot, or is sent back as it was shown, stays as it is."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

from treatybook.books.drafting import typed
from treatybook.books.drafting.keys import Declared, Place, declared, name_of_place
from treatybook.books.drafting.text import Content
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import as_label
from treatybook.terms.base import Terms


@dataclass(frozen=True)
class Ask:
    """A key that a form asks for, in the trade's words. Without `help` it has the key's own description."""

    key: str
    label: str
    help: str | None = None
    needed: bool = False
    words: Mapping[str, str] = field(default_factory=dict)  # for its choices, and only these are offered


@dataclass(frozen=True)
class Group:
    """Keys under one heading. With `rows` they are those of each entry there, and with `code` each has a name."""

    title: str
    asks: Sequence[Ask]
    rows: str = ""
    code: str = ""


@dataclass(frozen=True)
class Slot:
    name: str
    place: Place
    ask: Ask
    key: Declared
    group: str
    text: str
    row: str = ""

    @property
    def choices(self) -> dict[str, str]:
        if self.key.kind == "yes_no":
            return {"no": "No", "yes": "Yes", **self.ask.words}
        return dict(self.ask.words) or {one: as_label(one) for one in self.key.choices}


@dataclass(frozen=True)
class Filled:
    """`names` has the slot of each place in the content, which moves up if an earlier row was left empty."""

    content: Content
    problems: list[Problem]
    names: dict[str, str]


_CODE = Declared("name", "", True, None, ())


def value_at(content: Any, place: Place) -> Any:
    for step in place:
        try:
            content = content[step]
        except (KeyError, IndexError, TypeError):
            return None
    return content


def _put(content: Any, place: Place, value: Any) -> None:
    """With None the key is taken out, and so is a section that has no other."""
    step = place[0]
    if len(place) > 1:
        inner = content[step] if isinstance(step, int) else content.setdefault(step, {})
        _put(inner, place[1:], value)
        if not inner and not isinstance(step, int):
            del content[step]
    elif value is None:
        content.pop(step, None)
    else:
        content[step] = value


@dataclass(frozen=True)
class TermsForm:
    """`within` is the amendment that the groups' keys are in. There an empty slot means no change, not a default."""

    file: type[Terms]
    content: Content
    groups: Sequence[Group]
    within: Place = ()
    spare_rows: int = 2

    def slots(self) -> list[Slot]:
        return [slot for group in self.groups for row in self._rows(group) for slot in row]

    def _slot(self, group: Group, ask: Ask, place: Place, name: str, row: str = "") -> Slot:
        keys = [step for step in self.within if isinstance(step, str)] + f"{group.rows}.{ask.key}".strip(".").split(".")
        key, value = declared(self.file, *keys), value_at(self.content, place)
        if self.within:
            key = replace(key, default=None, required=False)
        if value is None and key.kind in ("choice", "yes_no"):
            value = key.default
        return Slot(name, place, ask, key, group.title, typed.shown(key.kind, value), row)

    def _entries(self, group: Group) -> list[tuple[str | int, Content]]:
        entries = value_at(self.content, (*self.within, group.rows)) or ()
        return list(entries.items() if isinstance(entries, dict) else enumerate(entries))

    def _rows(self, group: Group) -> Iterator[list[Slot]]:
        if not group.rows:
            places = [(ask, (*self.within, *ask.key.split("."))) for ask in group.asks]
            yield [self._slot(group, ask, place, name_of_place(place)) for ask, place in places]
            return
        entries, holder = self._entries(group), (*self.within, group.rows)
        # A key that one row has is shown in all, so that it is never carried along unseen when rows are retyped.
        others = dict.fromkeys(key for _, one in entries for key in one if key not in [ask.key for ask in group.asks])
        asks = [*group.asks, *(Ask(key, as_label(key.replace("_pct", "_%")), "") for key in others)]
        for number in range(max(len(entries), 1) + self.spare_rows):
            row = name_of_place((*holder, number))
            step = entries[number][0] if number < len(entries) else number
            slots = [self._slot(group, ask, (*holder, step, ask.key), f"{row}.{ask.key}", row) for ask in asks]
            if group.code:
                code = step if isinstance(step, str) else ""
                slots.insert(0, Slot(f"{row}.code", (), Ask("", group.code, ""), _CODE, group.title, code, row))
            yield slots

    def filled(self, sent: Mapping[str, str]) -> Filled:
        done = Filled(deepcopy(self.content), [], {})
        for group in self.groups:
            if group.rows:
                self._fill_rows(group, sent, done)
                continue
            for slot in next(self._rows(group)):
                done.names[slot.name] = slot.name
                _fill(done.content, slot.place, slot, sent, done.problems)
        return done

    def _fill_rows(self, group: Group, sent: Mapping[str, str], done: Filled) -> None:
        before, holder = [one for _, one in self._entries(group)], (*self.within, group.rows)
        entries: dict[str | int, Content] = {}
        for number, slots in enumerate(self._rows(group)):
            done.names.setdefault(name_of_place(holder), slots[0].name)
            texts = [sent.get(slot.name, slot.text).strip() for slot in slots]
            if not any(text for slot, text in zip(slots, texts, strict=True) if slot.key.kind not in _CHOSEN):
                continue
            step, entry = texts[0] if group.code else len(entries), deepcopy(before[number : number + 1] or [{}])[0]
            if step == "" or step in entries:
                message = f'"{step}" is given twice' if step else "This is needed"
                remedy = "Give each row its own, or empty the whole row to remove it."
                done.problems.append(Problem(message, remedy, column=slots[0].name, kind="terms"))
                continue
            for slot in slots:
                done.names[name_of_place((*holder, step, slot.ask.key)).removesuffix(".")] = slot.name
                if slot.ask.key:
                    _fill(entry, (slot.ask.key,), slot, sent, done.problems)
            entries[step] = entry
        _put(done.content, holder, (entries if group.code else list(entries.values())) or None)

    def unshown(self) -> list[str]:
        """The terms that it has no slot for."""
        asked = {group.rows or ask.key for group in self.groups for ask in group.asks}
        sections = {key.partition(".")[0] for key in asked if "." in key}
        return [
            name
            for section, keys in self.content.items()
            for name in ([f"{section}.{key}" for key in keys] if section in sections else [section])
            if name not in asked
        ]


_CHOSEN = ("choice", "yes_no")


def _fill(content: Content, place: Place, slot: Slot, sent: Mapping[str, str], problems: list[Problem]) -> None:
    text = sent.get(slot.name, slot.text).strip()
    if text == slot.text:
        return
    try:
        value = typed.read(slot.key.kind, text) if text else None
    except Refused as refused:
        problems += [replace(one, column=slot.name) for one in refused.problems]
        return
    _put(content, place, None if slot.key.kind in _CHOSEN and value == slot.key.default else value)
