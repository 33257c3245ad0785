"""How a sample writes its values: dates, numbers, scales, ratings and codes."""

import re
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal

from treatybook.books.layout.columns import YEARS_FROM, Column
from treatybook.books.layout.framing import Sample
from treatybook.books.layout.matching import can_read
from treatybook.books.layout.proposal import Proposal
from treatybook.intake.known import spelling
from treatybook.intake.sheets import shown
from treatybook.intake.values import dates, numbers
from treatybook.intake.values.amounts import dressed, shows_overpunch
from treatybook.intake.values.conventions import Conventions, Unreadable, Unsettled
from treatybook.intake.values.fields import Choice, Day, Field, TableRating, folded
from treatybook.intake.values.units import CENTS, in_header, in_title

Placed = Mapping[Column, Field]
# Codes that extracts often use, with the words of ours that each may stand for.
_USUAL_CODES = {
    code: words.split()
    for codes, words in {
        "1 h": "M",
        "2 w": "F",
        "pmp inf": "in_force",
        "pdu rpu pup": "paid_up",
        "eti": "extended_term",
        "wop": "on_waiver disability",
        "pdt": "death pending",
        "dth": "death paid",
        "cnt cnv": "converted",
        "rn ren": "",  # a renewal, which is no news
        "rst rei": "reinstatement",
        "inc dec": "face_change",
    }.items()
    for code in codes.split()
}


def describe_values(sample: Sample, placed: Placed, codes: Mapping[str, Collection[str]], proposal: Proposal) -> None:
    mark = _decimal(sample, placed, proposal)
    _dates(placed, proposal)
    for column, field in placed.items():
        if field.is_money:
            _amounts(sample, column, field, mark, proposal)
        elif isinstance(field.type, Choice):
            _choices(column, field, field.type, proposal)
        elif isinstance(field.type, TableRating) and not proposal.has("ratings"):
            _ratings(column, proposal)
        elif field.name == "coverage_id" and len(column.filled) == len(column.cells) and column.values:
            proposal.guess(("codes", field.name, min(column.values)), "", "the lowest is taken to be the base")
        elif known := codes.get(field.name):
            _codes(column, field, known, proposal)


def _codes(column: Column, field: Field, known: Collection[str], proposal: Proposal) -> None:
    if unknown := [value for value in column.values if spelling(value, known) not in known]:
        proposal.questions.append(
            f"The books have no {field.name} {', '.join(unknown[:10])}. Add each, or map it under "
            f"codes.{field.name} to one of {', '.join(sorted(known)[:20])}."
        )


def _cells(placed: Placed, wanted: Collection[Field]) -> Iterator[str]:
    return (cell for column, field in placed.items() if field in wanted for cell in dict.fromkeys(column.filled))


def _decimal(sample: Sample, placed: Placed, proposal: Proposal) -> str:
    cells = [dressed(cell).number for cell in _cells(placed, [one for one in placed.values() if one.is_number])]
    for cell in cells:
        if mark := numbers.decimal_shown_by(cell):
            proposal.state("decimal", mark, f"as in {shown(cell)}")
            return mark
    if doubtful := next((cell for cell in cells if len(set(numbers.readings(cell).values())) > 1), None):
        mark = "," if "." in doubtful and sample.sheet and sample.sheet.delimiter != "," else "."
        proposal.guess("decimal", mark, f"{doubtful} is then {numbers.readings(doubtful)[mark].normalize():f}")
        return mark
    return "."


def _dates(placed: Placed, proposal: Proposal) -> None:
    usual = []
    for column, field in placed.items():
        if not isinstance(field.type, Day):
            continue
        cells = [cell for cell in dict.fromkeys(column.filled) if not dates.is_no_date(cell)]
        is_packed = bool(cells) and all(re.fullmatch(r"\d{7}", shown(cell)) for cell in cells)
        forms = [form for form in dates.FORMS if is_packed and all(dates.in_form(cell, form) for cell in cells)]
        if forms:
            why = f"{shown(cells[0])} is then {dates.in_form(cells[0], forms[0])}"
            (proposal.guess if len(forms) > 1 else proposal.state)(("date_forms", field.name), forms[0], why)
        else:
            usual += cells
    telling = {cell: orders for cell in usual if (orders := dates.orders_allowed_by(cell))}
    telling = {cell: orders for cell, orders in telling.items() if not dates.is_year_first_compact(cell)}
    order = None
    if telling:
        example = min(telling, key=lambda cell: len(telling[cell]))
        fitting = set.intersection(*telling.values()) or telling[example]
        order = next(one for one in (["mdy"] * ("/" in example) + list(dates.ORDERS)) if one in fitting)
        why = f"{shown(example)} is then {dates.readings(example, YEARS_FROM)[order]}"
        (proposal.guess if len(fitting) > 1 else proposal.state)("date_order", order, why)
    if short := next((cell for cell in usual if _lacks_a_century(cell, order)), None):
        why = f"{shown(short)} has no century; this reads 35 as 1935 and 34 as 2034"
        proposal.guess("two_digit_years_from", YEARS_FROM, why)


def _lacks_a_century(cell: str, order: str | None) -> bool:
    try:
        dates.read_date(cell, Conventions(order))
    except Unreadable as fault:
        return isinstance(fault, Unsettled)
    return False


def _amounts(sample: Sample, column: Column, field: Field, mark: str, proposal: Proposal) -> None:
    stated = [(column.header, one) for one in in_header(column.header)[1]]
    stated += [(title, one) for title in sample.titles for one in in_title(title)]
    words, factors = next(((words, unit.factors) for words, unit in stated if unit.factors), ("", frozenset()))
    factor = min(factors, default=Decimal(1))
    if factor == CENTS:
        proposal.state(("implied_decimals", field.name), 2, f'the file says "{words}"')
    elif factors:
        is_sure = len(factors) == 1 and words == column.header
        (proposal.state if is_sure else proposal.guess)(("scale", field.name), int(factor), f'the file says "{words}"')
    elif any(map(shows_overpunch, column.values)) or (column.span and column.mostly(_is_padded_cents)):
        proposal.guess(("implied_decimals", field.name), 2, f"{column.values[0]} is taken to end in cents")
    elif field.name == "face_amount" and column.size and column.size < 5000:
        proposal.guess(("scale", field.name), 1000, f"faces such as {column.example} look like thousands")
    read = (numbers.readings(dressed(cell).number).get(mark) for cell in dict.fromkeys(column.filled))
    fine = next((one for one in read if one and one * max(factor, Decimal(1)) * 100 % 1), None)
    if fine and field.name != "value":
        rounded = [one for one in proposal.settings if one.key == ("round",)]
        proposal.settings = [one for one in proposal.settings if one not in rounded]
        names = [name for one in rounded for name in one.value]
        proposal.guess("round", [*names, field.name], f"{fine} has a part of a cent")


def _is_padded_cents(cell: str) -> bool:
    return bool(re.fullmatch(r"0\d{9,}", cell))


def _choices(column: Column, field: Field, choice: Choice, proposal: Proposal) -> None:
    unknown = []
    for value in (one for one in column.values[:60] if not can_read(field, one)):
        code = folded(value)
        begun = [word for word in choice.words if code and folded(word).startswith(code)]
        cut = [word for word in choice.words if len(code) > 1 and re.match(".*".join(code), word)]
        meant = [word for word in _USUAL_CODES.get(code, begun or cut) if word in choice.words]
        if len(meant) == 1:
            proposal.guess(("codes", field.name, value), meant[0], "the likeliest meaning of that code")
        else:
            unknown.append(value)
    if unknown:
        proposal.questions.append(
            f"Under codes.{field.name}, say which of {', '.join(choice.words)} is meant by {', '.join(unknown)}. "
            "Rows that are none of them can be left out with keep."
        )


def _ratings(column: Column, proposal: Proposal) -> None:
    bare = [value for value in column.values if re.fullmatch(r"\d+([.,]\d+)?", value)]
    sizes = [size for value in bare if (size := Decimal(value.replace(",", ".")))]
    if sizes and min(sizes) >= 100:
        proposal.guess("ratings", "percent", f"{column.example} look like percentages of standard")
    elif sizes and max(sizes) > 16:
        proposal.guess("ratings", "extra_percent", f"{column.example} look like percentages above standard")
    elif sizes and max(sizes) <= 5 and not all(map(str.isdigit, bare)):
        proposal.guess("ratings", "multiple", f"{column.example} look like multiples of standard")
