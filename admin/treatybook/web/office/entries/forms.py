"""A kind's fields as a form, and what was typed in it as a row to load."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from treatybook.books.entering.records import PLACED, TYPED, Records, Texts
from treatybook.books.load.kinds import FIGURES, POLICIES
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import as_label
from treatybook.intake.values.conventions import Unreadable
from treatybook.intake.values.fields import SIGNED_MONEY, Choice, Day, Field
from treatybook.terms.programme import Programme
from treatybook.web.forms import Input
from treatybook.web.office.entries.wording import CHOICES, REPORTED, WORDS, Words
from treatybook.web.office.uploads.wording import reworded

DIRECTION, TO_REINSURER, FROM_REINSURER = "direction", "to_reinsurer", "from_reinsurer"
# Advice that is for a file and its layout, and what a form says in its place.
_ADVICE = {
    r"Cash from the ceding company is positive.*": "Check who paid.",
    r"Give a positive amount for cash from.*": "Give the amount that was paid.",
    r"Set date_order.*|.*\bdate_order\b.*": "Write it as 2025-12-31.",
    r"Write years in full.*": "Write it as 2025-12-31.",
    r"Set decimal.*|Write all alike.*": "Write it with a point before any decimals.",
    r",? or (list|map) [^.]*\[layout.*": ".",
    r" ?(A company's own codes can be mapped|Or under) [^.]*\[layout.*": "",
    r", or give the cell a percent format|, in a cell that has no percent format": "",
    r"load the (policy|claim) with it": r"enter the \1 first",
    r"Use one claim_id for each policy.*": (
        "To pay, deny or reopen the first, open it among the policy's records and choose “Enter its next status”."
    ),
    r",? with (a row that has its coverage_id and )?void = yes( and --amend)?": " on its own page",
    r"load (the base|it) again with --amend": r"correct \1",
    r", or load them under a company that.*": ".",
    r"Correct it, or confirm that it is right": "Correct it, or tick this box",
}
_OF_A_FILE = r", and no(thing| other \w+) in the file says which|, which this file has|, as this file has them"


def inputs(records: Records, programme: Programme, values: Texts, without: Collection[str] = ()) -> list[Input]:
    words, fields = WORDS[records.kind.name], {one.name: one for one in records.fields}
    names = [name for name in dict.fromkeys([*words.help, *fields]) if name not in without]
    values, found, group = with_direction(words, values), [], ""
    for name in names:
        group = words.groups.get(name, group)
        about = words.help.get(name, REPORTED * (name == "reported_date"))
        one = Input(name, words.label(name), value=values.get(name, ""), help=about, group=group)
        if name not in fields:
            choices = dict(zip((TO_REINSURER, FROM_REINSURER), words.directions or (), strict=True))
            found.append(replace(one, kind="choice", choices={"": ""} | choices, required=fields["amount"].needed))
        else:
            found.append(_of_field(one, fields[name], records, programme))
    return found


def _of_field(one: Input, field: Field, records: Records, programme: Programme) -> Input:
    one = replace(one, required=field.needed)
    if field.is_own and (default := records.company.fields[field.name].default) not in (None, ""):
        one = replace(one, help=f"If empty, it is {default}.")
    if (choices := _choices(field, records, programme)) is None:
        return replace(one, kind="date" if isinstance(field.type, Day) else "number" if field.is_number else "text")
    if len(choices) == 1 and field.needed and not one.value:
        one = replace(one, value=next(iter(choices)))
    return replace(one, kind="choice", choices={"": ""} | choices)


def _choices(field: Field, records: Records, programme: Programme) -> dict[str, str] | None:
    if field.is_own:
        values = records.company.fields[field.name].values
        return {one: one for one in values} if values else None
    if isinstance(field.type, Choice):
        return {one: CHOICES.get(one, as_label(one)) for one in field.type.words}
    if records.kind is FIGURES:
        declaring = [one for one in programme.treaties if one.figures]
        if field.name == "treaty":
            return {"": "Each treaty that reads it"} | {one.code: one.code for one in declaring}
        if field.name == "name":
            return {name: f"{name} ({kind})" for one in declaring for name, kind in one.figures.items()}
    if records.kind in PLACED and field.name == "treaty":
        treaties = [one for one in programme.treaties if one.is_proportional]
        placed = {one.code: one.code for one in treaties if one.cover.method.startswith("facultative")}
        return placed | {one.code: f"{one.code} (automatic)" for one in treaties if one.code not in placed}
    shares = [share for share, key in programme.share_keys.items() if key not in programme.outside_keys]
    if field.name in ("treaty", "reinsurer"):
        return {code: code for code in sorted(getattr(share, field.name) for share in shares)}
    return {code: code for code in records.company.plans} if records.kind is POLICIES and field.name == "plan" else None


def with_direction(words: Words, values: Texts) -> Texts:
    """A stored amount has a sign, and a form's has none."""
    if not words.directions or not (amount := values.get("amount")) or values.get(DIRECTION):
        return values
    return {
        **values,
        "amount": amount.removeprefix("-"),
        DIRECTION: FROM_REINSURER if amount[0] == "-" else TO_REINSURER,
    }


def signed(words: Words, typed: Texts) -> Texts:
    if not words.directions or not (amount := typed.get("amount", "").strip()):
        return typed
    problems, direction = [], typed.get(DIRECTION)
    try:
        cents = SIGNED_MONEY.read(amount, TYPED)
    except Unreadable as error:
        problems.append(Problem(error.message, error.remedy, column="amount", value=amount))
    else:
        if cents < 0:
            remedy = f"Give it with no sign. “{words.label(DIRECTION)}” says which way it goes."
            problems.append(Problem("is negative", remedy, column="amount", value=amount))
    if direction not in (TO_REINSURER, FROM_REINSURER):
        problems.append(Problem(f"Choose {words.label(DIRECTION).lower()}", column=DIRECTION))
    if problems:
        raise Refused(problems)
    # The rest stays as it was typed, since the load checks any currency that it names.
    return {**typed, "amount": "-" * (direction == FROM_REINSURER and cents != 0) + amount.removeprefix("+")}


def for_a_form(problem: Problem) -> Problem:
    remedy = problem.remedy
    for pattern, words in _ADVICE.items():
        remedy = re.sub(pattern, words, remedy)
    # A file's problem follows the name of its column, or its row.
    is_bare = (
        problem.value is None and not problem.file and re.match(r"(is|has|does|names|counts|would) ", problem.message)
    )
    message = "This " * bool(is_bare) + re.sub(_OF_A_FILE, "", problem.message)
    # The sign of a payment was not typed.
    value = problem.value.removeprefix("-") if problem.value and problem.kind == "currency" else problem.value
    return reworded(replace(problem, message=message, remedy=remedy, value=value))


@contextmanager
def in_a_forms_words() -> Iterator[None]:
    try:
        yield
    except Refused as refused:
        raise Refused(map(for_a_form, refused.problems)) from None


def shown(words: Words, values: Mapping[str, str], fields: list[Field]) -> dict[str, str]:
    """Each value as a person reads it, in the form's order."""
    values, by_name = with_direction(words, values), {one.name: one for one in fields}

    def text(name: str) -> str:
        value, field = values.get(name, ""), by_name.get(name)
        if field is None:
            return dict(zip((TO_REINSURER, FROM_REINSURER), words.directions or (), strict=True)).get(value, "")
        if field.is_money and re.fullmatch(r"-?[1-9]\d*(\.\d+)?", value):
            whole, point, part = value.partition(".")
            return f"{int(whole):,}{point}{part}"
        return as_label(value) if isinstance(field.type, Choice) else value

    return {name: text(name) for name in dict.fromkeys([*words.help, *by_name])}
