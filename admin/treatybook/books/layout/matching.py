"""Which of a sample's columns is which of our fields: by a header that we know, or else by a guess."""

import re
from collections.abc import Collection, Mapping, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from treatybook.books.layout.columns import Column
from treatybook.intake.columns.headers import find_header
from treatybook.intake.columns.unused import could_hold
from treatybook.intake.columns.wording import in_full, words_of
from treatybook.intake.sheets import Sheet
from treatybook.intake.values.conventions import Conventions, Unreadable
from treatybook.intake.values.fields import Choice, Day, Field, Identifier, TableRating
from treatybook.intake.values.units import in_header
from treatybook.terms.layout import FileLayout

# Words that suggest a field, and are too loose for a load to go by.
_HINTS = {
    "company": r"^co$|company|gesellschaft|mandant|societe|compania",
    "policy_id": r"policy|police|poliza|contrat|vertrag|^vsnr|certificate",
    "life_id": r"client|customer|kunde",
    "name": r"name|^nom$|nombre",
    "plan": r"plan|produ[ckit]|tarif",
    "issue_date": r"issue|start|beginn|commence|effe[ct]|emission|inicio|incept",
    "face_amount": r"face|^sum|summe|capital|^sa$|^si$|benefit|cover|^units$",
    "sex": r"sex|gender|geschlecht",
    "birth_date": r"birth|geb|naiss|nacim|^dob",
    "issue_age": r"\bage\b|alter|edad",
    "annual_premium": r"annual|jahres",
    "type": r"type|^art$|transaction|movement|vorgang",
    "effective_date": r"effective|^ab$|from|datum|date",
    "claim_id": r"claim|schaden|sinistre",
    "date_of_death": r"death|tod|deces",
    "status_date": r"status|settled|decision",
    "treaty": r"treaty|agreement",
    "reinsurer": r"reins",
}
_HELD = {
    "a status": "status",
    "the date of an ending": "termination_date",
    "an extra": "flat_extra",
    "a rating": "table_rating",
    "a risk class": "risk_class",
    "a life's number": "life_id",
    "a coverage's number": "coverage_id",
}
# Without headers, the earliest dates are taken to be of the first of these.
_DATES_IN_ORDER = ("birth_date", "date_of_death", "issue_date")


class Match(NamedTuple):
    field: Field
    why: str  # empty where the header is one that a load knows
    strength: float  # of the evidence, from 0 to 3


def known_by_header(sheet: Sheet, columns: Sequence[Column], fields: Sequence[Field]) -> dict[Column, Match]:
    header = find_header(sheet, fields, FileLayout())
    if header.cells[: len(columns)] != [column.header for column in columns]:
        return {}
    disputed = {name for name, *_ in header.rivals}
    return {
        columns[header.places[one.name]]: Match(one, "another column has as good a claim" * (one.name in disputed), 3)
        for one in fields
        if one.name in header.places
    }


def matched(
    columns: Sequence[Column], fields: Sequence[Field], known: dict[Column, Match], codes: Mapping[str, Collection[str]]
) -> dict[Column, Match]:
    """`codes` has those that the books hold, by field. Stronger evidence is used first."""
    found = dict(known)

    def free() -> tuple[list[Column], list[Field]]:
        used = {match.field.name for match in found.values()}
        return [one for one in columns if one not in found and one.filled], [f for f in fields if f.name not in used]

    spare, lacking = free()
    claims = [(_claim(column, field, codes), column, field) for field in lacking for column in spare]
    for (score, why), column, field in sorted(claims, key=lambda claim: -claim[0][0]):
        if score and column in free()[0] and field in free()[1]:
            found[column] = Match(field, why, score)
    spare, lacking = free()
    has_age = "issue_age" not in {field.name for field in lacking}
    needed = [field for field in lacking if field.needed or (field.name == "birth_date" and not has_age)]
    for field, column, why in _by_elimination(spare, [one for one in needed if one.name != "company"]):
        found[column] = Match(field, why, 0.25)
    return {column: found[column] for column in columns if column in found}


def _claim(column: Column, field: Field, codes: Mapping[str, Collection[str]]) -> tuple[float, str]:
    if column.mostly(codes.get(field.name, ()).__contains__):
        return 3, f"it holds {column.example}, which the books know"
    if isinstance(field.type, Choice) and column.mostly(lambda cell: can_read(field, cell)):
        return 2, f"it holds {column.example}"
    if not column.header or not _fits(column, field) or field.name.endswith("_2"):
        return 0, ""
    theirs, words = in_full(in_header(column.header)[0]), " ".join(words_of(column.header))
    names = (name for name in (field.name, *field.synonyms.split(","), *(field.also or "").split(",")) if name)
    likeness = max(SequenceMatcher(None, theirs, in_full(name)).ratio() for name in names)
    is_hinted = bool(re.search(_HINTS.get(field.name, "$^"), words))
    is_hinted |= field.name == _HELD.get(could_hold(column.header))
    if is_hinted or likeness >= (0.7 if field.needed else 0.85):
        return likeness + is_hinted / 2 + field.needed / 4, f"from its header; it holds {column.example}"
    return 0, ""


def can_read(field: Field, cell: str) -> bool:
    try:
        field.type.read(cell, Conventions())
    except Unreadable:
        return False
    return True


def _fits(column: Column, field: Field) -> bool:
    if isinstance(field.type, Day):
        return column.day is not None
    if field.is_number:
        return column.size is not None and (field.has_decimals or column.size < 200)
    if isinstance(field.type, Choice | TableRating):
        return len(column.values) <= 30 and not column.day
    return isinstance(field.type, Identifier) or not column.day


def _by_elimination(spare: list[Column], needed: list[Field]) -> list[tuple[Field, Column, str]]:
    """A field that the file must have takes the likeliest of the columns that are left."""
    dated = sorted((one for one in spare if one.day), key=lambda one: one.day or 0)
    order = {name: at for at, name in enumerate(_DATES_IN_ORDER)}
    days = sorted((one for one in needed if isinstance(one.type, Day)), key=lambda one: order.get(one.name, 9))
    days = days[-len(dated) :] if 0 < len(dated) < len(days) else days
    found = [
        (f, column, f"by the order of the dates; it holds {column.example}")
        for f, column in zip(days, dated, strict=False)
    ]
    left = [one for one in spare if not one.day]
    # Amounts go first, since an identifier may be all digits too, and codes last, since they may be anything.
    ranked = sorted(needed, key=lambda one: (not one.is_money, not isinstance(one.type, Identifier | Choice)))
    for field in (one for one in ranked if not isinstance(one.type, Day)):
        fitting = [one for one in left if _fits(one, field)]
        if field.is_money:
            fitting.sort(key=lambda one: (-sum(cell.endswith("00") for cell in one.filled), -(one.size or 0)))
        elif isinstance(field.type, Identifier):
            fitting.sort(key=lambda one: (not one.is_unique, len(one.values) == 1))
        elif isinstance(field.type, Choice):
            fitting = [one for one in fitting if len(one.values) <= len(field.type.words) and one.mostly(_is_short)]
        else:
            fitting.sort(key=lambda one: (one.size is not None, not one.mostly(_is_a_code), len(one.values)))
        if fitting:
            found.append((field, fitting[0], f"the likeliest of those left; it holds {fitting[0].example}"))
            left.remove(fitting[0])
    return found


def _is_short(cell: str) -> bool:
    return bool(re.fullmatch(r"\W?(\d\d?|[^\W\d]{1,4})", cell))


def _is_a_code(cell: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{1,5}\d{1,3}|WL|UL", cell))
