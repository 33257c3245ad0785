"""The questions that settle how a file is read, and the layout that their answers come to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

from treatybook.books.drafting.text import Content, written
from treatybook.books.layout.matching import can_read
from treatybook.books.layout.proposal import Setting
from treatybook.books.layout.survey import IGNORE, Survey, Theirs
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import as_label, words
from treatybook.intake.known import spelling
from treatybook.intake.sheets import letter
from treatybook.intake.values.fields import Choice, Code, Day, Field, TableRating, YesOrNo, folded

EMPTY = "(empty)"
COLUMNS, VALUES, CODES, OTHER = "Which column is which", "How values are written", "What codes mean", "Also"
_MOST_CODES, _MOST_TICKS = 25, 20
_FROM_THE_FILE = {"": "As the file shows"}
_ORDERS = {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"}
_RATINGS = {"": "A table, such as 4", "table": "A table, for certain", "percent": "A percentage of standard: 200"}
_RATINGS |= {"multiple": "A multiple of standard: 2.00", "extra_percent": "A percentage above standard: 100"}
_UNITS = {"": "Whole units", "x1000": "Thousands", "x1000000": "Millions", "d2": "Cents, with no decimal mark"}
_NAMES = {"policy_id": "Policy number", "void": "Withdrawn (void)", "name": "Name"}
# What a remedy or a guess may set by a tick, in words.
_TICKS = {
    "ignore_sheets": "Leave out the sheet {}",
    "ignore_files": "Leave out the file {}",
    "ignore_labels": "The title, total or note that starts {} is right as it stands",
    "ignore_titles": "The words {} do not apply to the amounts",
    "round": "Round {} to the cent",
    "trust_date_cells": "The workbook's date cells are right",
    "encoding": "The text is in the code page {}",
    "skip_rows": "Pass over the rows at the top: {}",
    "record_length": "Each record has {} characters",
    "header_record": "The file opens with a header record: {}",
    "trailer_record": "The file closes with a trailer record: {}",
    "repeated_for": "A record has a row for each {}",
    "date_forms": "Read mainframe dates: {}",
    "derive": "Make the {}",
}
_READ = re.compile(r'COLUMN\((".*?")\)')
_LISTED = re.compile(r'\b(ignore_(?:sheets|files|labels|titles)) = \["(.+?)"\](?=[.,]|$)')


@dataclass(frozen=True)
class Question:
    """`now` is the answer that would change nothing, and `value` the one that is offered."""

    name: str
    label: str
    group: str
    now: str
    value: str
    choices: Mapping[str, str] = field(default_factory=dict)
    help: str = ""
    is_tick: bool = False
    is_open: bool = False  # any text will do, and the choices are only suggestions
    key: tuple[str, ...] = ()
    setting: Any = None  # what a tick sets
    column: int | None = None  # it is about this column as the field in its key, and lapses if that changes

    @property
    def is_guess(self) -> bool:
        return self.value != self.now


def field_label(name: str) -> str:
    first = name.removesuffix("_2")
    label = _NAMES.get(first) or as_label(first).replace(" id", " number")
    return label + ", second life" * (first != name)


def questions(survey: Survey, problems: Sequence[Problem]) -> list[Question]:
    """`problems` are the file's, with its warnings."""
    asked = [*_columns(survey), *_values(survey), *_codes(survey, problems), *_ticks(survey, problems)]
    return [replace(one, name=one.name or f"setting-{number}") for number, one in enumerate(asked, 1)]


def _with_guess(survey: Survey, question: Question, key: tuple[str, ...], prefix: str = "") -> Question:
    """What the file shows needs no setting, unless it is a scale."""
    found = next((one for one in survey.guesses if one.key == key and (one.is_guess or prefix)), None)
    if question.now or question.value or not found:
        return question
    value = f"{prefix}{found.value}" or EMPTY
    return replace(question, value=value, help=f"Guess: {found.why}.")


def _columns(survey: Survey) -> Iterator[Question]:
    ours = {
        name: field_label(name) + " (needed)" * (one.needed and name != "company")
        for name, one in survey.fields.items()
    }
    choices = {"": "Not used", IGNORE: "Ignore it: it does not matter", **ours}
    for at, one in enumerate(survey.columns):
        holds = f"Holds {' | '.join(one.values[:3])}" if one.values else "Empty in the first rows."
        why = f"Guess{': ' + one.why if one.why and not one.why.startswith('it holds') else ''}. " * bool(one.guess)
        yield Question(
            f"column-{at + 1}", _called(one), COLUMNS, one.field, one.guess or one.field, choices, why + holds
        )


def _called(column: Theirs) -> str:
    return f"Characters {column.span[0]} to {column.span[1]}" if column.span else column.name


def _placed(survey: Survey) -> Iterator[tuple[int, Theirs, Field]]:
    for at, one in enumerate(survey.columns):
        if ours := survey.fields.get(one.guess or one.field):
            yield at, one, ours


def _values(survey: Survey) -> Iterator[Question]:
    layout = survey.layout

    def asked(key: str, label: str, choices: Mapping[str, str], help: str = "") -> Question:
        now = str(getattr(layout, key) or "")
        return _with_guess(
            survey, Question(key, label, VALUES, now, now, choices, help, is_open=not choices, key=(key,)), (key,)
        )

    if len(survey.sheets) > 1 or (layout.sheet and survey.sheets):
        yield asked("sheet", "Sheet with the records", _FROM_THE_FILE | {name: name for name in survey.sheets})
    if any(isinstance(one.type, Day) for one in survey.fields.values()):
        yield asked("date_order", "Order of dates", _FROM_THE_FILE | _ORDERS)
        yield asked("two_digit_years_from", "Years of two digits start at", {}, "With 1935, 35 is 1935 and 34 is 2034.")
    yield asked("decimal", "Decimal mark", _FROM_THE_FILE | {".": "A point: 1,234.50", ",": "A comma: 1.234,50"})
    if any(isinstance(ours.type, TableRating) for _, _, ours in _placed(survey)):
        yield asked("ratings", "A number as a rating is", _RATINGS)
    for at, column, ours in (one for one in _placed(survey) if one[2].is_money):
        scale, places = layout.scale.get(ours.name), layout.implied_decimals.get(ours.name)
        now = f"x{scale}" if scale else f"d{places}" if places else ""
        own = {now: f"Units of {scale:,}" if scale else f"{places} decimals, with no mark"}
        choices = (
            _UNITS
            | {"x1": "Whole units, whatever a title says"}
            | {k: v for k, v in own.items() if k not in (*_UNITS, "x1")}
        )
        label = f"{_called(column)} is in"
        one = Question(f"unit-{ours.name}", label, VALUES, now, now, choices, key=("unit", ours.name), column=at)
        one = _with_guess(
            survey, _with_guess(survey, one, ("scale", ours.name), "x"), ("implied_decimals", ours.name), "d"
        )
        yield replace(one, choices={**choices, one.value: choices.get(one.value) or f"Units of {one.value[1:]}"})


def _codes(survey: Survey, problems: Sequence[Problem]) -> Iterator[Question]:
    for at, column, ours in _placed(survey):
        meanings, mapped = _meanings(survey, ours), survey.layout.codes_of(ours.name)
        if not (meanings or type(ours.type) in (Code, TableRating) or ours.name == "coverage_id"):
            continue
        seen = column.values if survey.guesses and meanings else []
        unknown = [
            one
            for one in seen
            if not (
                can_read(ours, one) if isinstance(ours.type, Choice | YesOrNo) else spelling(one, meanings) in meanings
            )
        ]
        faulted = [one.value for one in problems if one.column == ours.name and one.value]
        guessed = [one.key[2] for one in survey.guesses if one.key[:2] == ("codes", ours.name)]
        in_use = [one for one in column.values if one in mapped]
        choices = (
            {"": "Not mapped", **meanings, EMPTY: "Nothing: an empty cell"} if meanings else {EMPTY: "An empty cell"}
        )
        for code in list(dict.fromkeys([*guessed, *unknown, *faulted, *in_use]))[:_MOST_CODES]:
            now, key = (mapped[code] or EMPTY) if code in mapped else "", ("codes", ours.name, code)
            one = Question("", f"{_called(column)}: “{code}” means", CODES, now, now, choices, key=key, column=at)
            yield _with_guess(survey, replace(one, is_open=not meanings), key)


def _meanings(survey: Survey, ours: Field) -> dict[str, str]:
    if isinstance(ours.type, Choice):
        return {word: as_label(word) for word in ours.type.words}
    return {
        code: code for code in (("yes", "no") if isinstance(ours.type, YesOrNo) else survey.codes.get(ours.name, ()))
    }


def _ticks(survey: Survey, problems: Sequence[Problem]) -> Iterator[Question]:
    """Guesses come ticked. What a remedy offers does not, since it would hide the problem."""
    for key in _TICKS:
        if (found := [one for one in survey.guesses if one.key[0] == key]) and not getattr(survey.layout, key):
            yield _tick(key, _nested(found), "yes", f"Guess: {found[0].why}.")
    offered: dict[tuple[str, str], None] = {}
    for problem in problems:
        offered |= dict.fromkeys(_LISTED.findall(problem.remedy) if "ignore_" in problem.remedy else ())
        if "round = [" in problem.remedy and not any(one.key == ("round",) for one in survey.guesses):
            offered["round", problem.column] = None
        if "trust_date_cells" in problem.remedy:
            offered["trust_date_cells", ""] = None
    for key, text in list(offered)[:_MOST_TICKS]:
        yield _tick(key, [text] if text else True, "", "")


def _nested(settings: Sequence[Setting]) -> Any:
    top: Content = {}
    for (*outer, last), value, *_ in settings:
        inner = top
        for name in outer:
            inner = inner.setdefault(name, {})
        inner[last] = value
    return top[settings[0].key[0]]


def _tick(key: str, setting: Any, value: str, help: str) -> Question:
    said = ", ".join(f"“{one}”" for one in setting) if isinstance(setting, list) else written(setting).strip("{} ")
    if key == "derive":
        made = (f"{words(name)} from {' and '.join(_READ.findall(formula))}" for name, formula in setting.items())
        said = "; ".join(made)
    return Question(
        "", _TICKS[key].format(said), OTHER, "", value, help=help, is_tick=True, key=(key,), setting=setting
    )


def answered(layout: Content, survey: Survey, asked: Sequence[Question], answers: Mapping[str, str]) -> Content:
    """The whole of a company's layout. Only what was changed is written, and only for this kind of file."""
    given = {one.name: answers.get(one.name, "" if one.is_tick else one.value).strip() for one in asked}
    _check(asked, given)
    layout = deepcopy(layout)
    section = layout.setdefault(survey.kind, {})
    if sheet := other_sheet(asked, given):
        # The other answers were about another sheet's columns.
        asked = [sheet]
    else:
        chosen = [given[one.name] for one in asked if one.group == COLUMNS]
        (_set_positions if any(one.span for one in survey.columns) else _set_columns)(layout, survey, chosen)
        asked = [one for one in asked if one.key and (one.column is None or chosen[one.column] == one.key[1])]
        # What is said of a column outweighs a guess that would use it.
        said = [one.name for one, ours in zip(survey.columns, chosen, strict=True) if ours == IGNORE]
        asked = [
            one for one in asked if one.key != ("derive",) or not any(f'"{name}"' in str(one.setting) for name in said)
        ]
    for one in (one for one in asked if given[one.name] != one.now):
        _set(section, one, given[one.name])
    return layout


def other_sheet(asked: Sequence[Question], answers: Mapping[str, str]) -> Question | None:
    return next((one for one in asked if one.key == ("sheet",) and answers.get(one.name, one.value) != one.value), None)


def _check(asked: Sequence[Question], given: Mapping[str, str]) -> None:
    problems, taken = [], dict[str, str]()
    for one in asked:
        answer = given[one.name]
        if not (one.is_open or one.is_tick or answer in (one.value, *one.choices)):
            problems.append(
                Problem("is not one of the choices", "Choose from the list.", column=one.name, value=answer)
            )
        elif (
            one.key == ("two_digit_years_from",)
            and answer
            and not (re.fullmatch(r"[0-9]{4}", answer) and 1850 <= int(answer) <= 2100)
        ):
            problems.append(
                Problem("is not a year from 1850 to 2100", "Write such as 1935.", column=one.name, value=answer)
            )
        elif one.group == COLUMNS and answer not in ("", IGNORE):
            if answer in taken:
                message = f"“{taken[answer]}” is read as {field_label(answer).lower()} too"
                problems.append(Problem(message, "Only one column can be.", column=one.name))
            taken.setdefault(answer, one.label)
    if problems:
        raise Refused(problems)


def _set(section: Content, question: Question, answer: str) -> None:
    key, *inner = question.key
    if question.is_tick:
        setting = question.setting
        section[key] = [*section.get(key, ()), *setting] if isinstance(setting, list) else setting
    elif key == "unit":
        for name, mark in (("scale", "x"), ("implied_decimals", "d")):
            _put(section.setdefault(name, {}), inner[0], int(answer[1:]) if answer.startswith(mark) else None)
    elif key == "codes":
        _put(section.setdefault(key, {}).setdefault(inner[0], {}), inner[1], "" if answer == EMPTY else answer or None)
    else:
        _put(section, key, int(answer) if key == "two_digit_years_from" and answer else answer or None)


def _put(keys: Content, name: str, value: Any) -> None:
    if value is None:
        keys.pop(name, None)
    else:
        keys[name] = value


def _set_columns(layout: Content, survey: Survey, chosen: Sequence[str]) -> None:
    section = layout[survey.kind]
    if survey.lacks == "header" and any(chosen):
        section["header"] = [one.name for one in survey.columns]
    changed = [(one, ours) for one, ours in zip(survey.columns, chosen, strict=True) if ours != one.field]
    for column, _ in changed:
        for keys in (layout, section):
            keys["ignore"] = [one for one in keys.get("ignore", ()) if not _is_same(one, column.name)]
        section["columns"] = {k: v for k, v in section.get("columns", {}).items() if not _is_same(v, column.name)}
    for column, ours in changed:
        if ours == IGNORE or (not ours and column.field != IGNORE):
            section["ignore"].append(column.name)
        elif ours and column.has_header:
            section["columns"][ours] = column.name
            section.get("derive", {}).pop(ours, None)
        elif ours:
            number = next(at for at in range(1, 1001) if column.name == f"column {letter(at - 1)}")
            section.setdefault("derive", {})[ours] = f"COLUMN({number})"
            section["columns"].pop(ours, None)


def _is_same(one: str, other: str) -> bool:
    return one == other or bool(folded(one) and folded(one) == folded(other))


def _set_positions(layout: Content, survey: Survey, chosen: Sequence[str]) -> None:
    section = layout[survey.kind]
    changed = [
        (one, ours) for one, ours in zip(survey.columns, chosen, strict=True) if ours != one.field or survey.lacks
    ]
    gone = {column.name for column, _ in changed}
    positions = {name: span for name, span in section.get("positions", {}).items() if name not in gone}
    section["ignore"] = [name for name in section.get("ignore", ()) if name not in gone]
    for column, ours in changed:
        assert column.span
        name = f"filler_{column.span[0]}" if ours in ("", IGNORE) else ours
        positions[name] = list(column.span)
        section["ignore"] += [name] * (name != ours)
    if changed:
        section["positions"] = dict(sorted(positions.items(), key=lambda pair: pair[1]))
