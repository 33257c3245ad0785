"""What the books need of a share that is administered outside: only what a worksheet reads."""

from collections.abc import Collection, Iterator

from treatybook.core.items import Family
from treatybook.formulas.syntax import Lookup
from treatybook.terms.catalogue import CLAUSES
from treatybook.terms.clause import Due
from treatybook.terms.treaty import Treaty
from treatybook.terms.worksheet_reads import calls, items_in, readings, texts_in

_FAMILIES = {
    "premiums": Family.premiums,
    "allowances": Family.allowances,
    "claims": Family.benefits,
    "outstanding": Family.benefits,
}
# What was agreed, or is worked from cash or from a worksheet's own lines, rests on no cession.
_FROM_CESSIONS = {item.name for clause in CLAUSES if clause.section != "settlement" for item in clause.all_items}


def dues_read(treaty: Treaty, treaties: Collection[Treaty]) -> set[Due]:
    """The occasions whose charges under a treaty count in any worksheet. `Due.period` is all that is on the account."""
    sheets = (sheet for other in treaties for sheet in other.worksheet_editions())
    if any(treaty.code in texts_in(call) for sheet in sheets for call in calls(sheet, "NET")):
        return set(Due)
    dues = set(_of_own_worksheets(treaty))
    # A term of the account is worked from everything on the cessions.
    return set(Due) if Due.period in dues else dues


def _of_own_worksheets(treaty: Treaty) -> Iterator[Due]:
    charges = [(one.item, one.due) for clause in CLAUSES if clause.is_on_cessions for one in clause.charges]
    charges += [(one.item, Due[one.due]) for one in treaty.own_charges()]
    for operand in (reading.operand for sheet in treaty.worksheet_editions() for reading in readings(sheet)):
        if isinstance(operand, Lookup):
            for name in items_in(operand) if operand.function == "TOTAL" else ():
                dues = [due for item, due in charges if item.name == name]
                yield from dues or [Due.period] * (name in _FROM_CESSIONS)
        elif operand.name in _FAMILIES and operand.name not in treaty.figures:
            yield from (due for item, due in charges if item.family is _FAMILIES[operand.name])
            yield from [Due.period] * bool(operand.name == "allowances" and treaty.sliding_scale)
