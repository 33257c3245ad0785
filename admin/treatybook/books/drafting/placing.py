"""A load speaks of files, keys and options. These are its problems as someone at a form needs them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from treatybook.books.drafting.slots import Slot
from treatybook.core.problems import Problem

_ON_A_PAGE = {
    r"Keep approval = true, .*": "Leave it on, or ask an approver to consent first, from the page Close.",
    r"Put .*?\.csv in the book's tables folder\.": "Add it under Rate tables on the page Set up.",
    r"Load the company's file with it\.": "Set up the company first.",
    r"Add that to the company's file\.": "Add that to the company's terms first.",
    r" and load with --amend": " and send the table again",
    r"give the new one under \[\[amendments\]\]": "give the new one in an amendment",
}
_IN_A_FORM = {
    r"give issued_from, \[takeover\] or years": "give the date from which policies are issued",
    r"a YRT treaty needs \[premium\] rates.*": "a YRT treaty needs a rate table, or a formula for the rate",
    r"give each a share_pct,": "give each a share,",
    r"\[\[retention\]\]": "retention",
    r"\[(plans|allowances)\]": r"\1",
    r"needs cede: add it": "needs this: fill it in",
    r"give it reinsurers, or the keys of a section such as premium": "fill in at least one new term",
    r"or put its XTbML file in tables/": "or add its file as a rate table",
    r"\[(cover|premium|profit_commission|settlement|modco)\] (?=[a-z]+_)": "",
    r'must be a quarter, such as "2024Q1", or a month, such as "2024-01"': "must be such as 2025Q1, or 2025-01",
}


def _reworded(problem: Problem, changes: Mapping[str, str]) -> Problem:
    message, remedy = problem.message, problem.remedy
    for pattern, better in changes.items():
        message, remedy = (re.sub(pattern, better, text) for text in (message, remedy))
    return replace(problem, message=message, remedy=remedy)


def on_a_page(problem: Problem) -> Problem:
    return _reworded(problem, _ON_A_PAGE)


def is_ours(problem: Problem) -> bool:
    """It may be another treaty that the change would break."""
    return not problem.file.endswith("(loaded earlier)")


def _causes(problems: Sequence[Problem]) -> list[Problem]:
    """A list whose only entry is wrong is also said to be empty."""
    faulty = {one.column.rpartition("[")[0] for one in problems}
    return [one for one in problems if not (one.column in faulty and "after validation" in one.message)]


def beside_text(problems: Sequence[Problem], name: str) -> list[Problem]:
    """All beside the one input that holds the whole file."""
    placed = []
    for one in map(on_a_page, _causes(problems)):
        places = [one.file * (not is_ours(one)), f"Line {one.row}" * bool(one.row), one.column]
        place = ", ".join(filter(None, places))
        placed.append(replace(_as_sentence(one, "The text", place), file=place, row=None, column=name))
    return placed


def beside_slots(problems: Sequence[Problem], slots: Sequence[Slot], names: Mapping[str, str]) -> list[Problem]:
    """`names` has the name of the slot for each place in the file."""
    by_name, placed = {slot.name: slot for slot in slots}, []
    at = {place: by_name[name] for place, name in names.items() if name in by_name}
    for problem in map(on_a_page, _causes(problems)):
        slot = _slot_of(problem, at) if is_ours(problem) else None
        near = [one for place, one in at.items() if _is_within(place, problem.column)] if slot else []
        problem = _with_labels(_reworded(problem, _IN_A_FORM), near)
        if problem.message == "is missing":
            problem = replace(problem, message="is needed", remedy="")
        if slot:
            placed.append(replace(_as_sentence(problem, "This"), file="", row=None, column=slot.name))
        elif is_ours(problem):
            placed.append(replace(_as_sentence(problem, "This", problem.column), file="", row=None))
        else:
            place = ", ".join(filter(None, (problem.file, f"row {problem.row}" * bool(problem.row), problem.column)))
            placed.append(replace(problem, file=place, row=None, column=""))
    return list(dict.fromkeys(placed))


def _with_labels(problem: Problem, slots: Sequence[Slot]) -> Problem:
    """A key of one word is also plain English, so it is changed only where it is surely meant as a key."""
    if problem.kind == "formula":
        return problem
    labels = {one.ask.key.rpartition(".")[2]: f"“{one.ask.label.removesuffix(', %')}”" for one in slots}
    known = {key: label for key, label in labels.items() if "_" in key or problem.message.startswith("has both ")}
    choices = {code: f"“{said}”" for one in slots if one.key.kind == "choice" for code, said in one.choices.items()}

    def plainly(found: re.Match[str]) -> str:
        word = found[0].strip('"')
        is_choice = word in choices and (word != found[0] or "_" in word)
        return choices[word] if is_choice else known.get(found[0], found[0])

    message, remedy = (re.sub(r'"\w+"|\w+', plainly, text) for text in (problem.message, problem.remedy))
    return replace(problem, message=message, remedy=remedy)


def _as_sentence(problem: Problem, subject: str, place: str = "") -> Problem:
    if problem.value is not None or place:
        return problem
    is_whole = not re.match(r"(is|must|has|changes|cannot|needs|would|makes|leaves) ", problem.message)
    message = problem.message if is_whole else f"{subject} {problem.message}"
    return replace(problem, message=message[:1].upper() + message[1:])


def _is_within(place: str, section: str) -> bool:
    return not section or place == section or place.startswith((f"{section}.", f"{section}["))


def _slot_of(problem: Problem, at: Mapping[str, Slot]) -> Slot | None:
    """That of its own key; or else, within its section, the one whose value or key it names first."""
    if problem.kind == "table" and not problem.column:
        tables = [slot for slot in at.values() if slot.key.kind in ("tables", "reserves", "formula")]
        return next((slot for slot in tables if problem.value and problem.value in slot.text), None)
    inside = {place: slot for place, slot in at.items() if _is_within(place, problem.column)}
    if problem.column in at and (len(inside) == 1 or problem.value is not None):
        return at[problem.column]
    if not inside:
        above = [place for place in at if at[place].ask.key and _is_within(problem.column, place)]
        return at[max(above, key=len)] if above else None
    section, named = re.search(r"\[(\w+)\]", problem.message), []
    for place, slot in inside.items():
        key = slot.ask.key.rpartition(".")[2]
        is_distinct = "_" in key or problem.column or (section and f"{section[1]}." in place)
        if key and is_distinct and (found := re.search(rf"\b{key}\b", problem.message)):
            named.append(("_" not in key and key == "method", found.start(), slot))
    if named:
        return min(named, key=lambda one: one[:2])[2]
    if "reinsurer is listed twice" in problem.message:
        inside = {place: slot for place, slot in at.items() if "reinsurers[" in place}
    elif not problem.column:
        return None
    return next(iter(inside.values()), None)
