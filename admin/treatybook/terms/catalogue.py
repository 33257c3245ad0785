"""Every clause, found by looking in `terms.clauses`. Nothing else lists them, or their items."""

from collections import Counter
from importlib import import_module
from pkgutil import iter_modules

from treatybook.core.items import Item, Items
from treatybook.terms import clauses
from treatybook.terms.clause import Clause, Due


def _found() -> tuple[Clause, ...]:
    modules = (import_module(f"{clauses.__name__}.{one.name}") for one in iter_modules(clauses.__path__))
    found = sorted((one.CLAUSE for one in modules if hasattr(one, "CLAUSE")), key=lambda clause: clause.order)
    names = Counter(item.name for clause in found for item in clause.all_items)
    if repeated := [name for name, count in names.items() if count > 1]:
        raise TypeError(f"two clauses own the item {repeated[0]}")
    return tuple(found)


CLAUSES = _found()
# Those that bring their own keys, by section.
DECLARED = {clause.section: clause for clause in CLAUSES if clause.section and clause.keys}
BUILT_IN_ITEMS = Items(item for clause in CLAUSES for item in clause.all_items)


def on_cessions(items: Items) -> list[Item]:
    """Those that can be posted on cessions, whether or not the books have numbered them."""
    declared = {item.name for clause in CLAUSES if clause.is_on_cessions for item in clause.all_items}
    return [item for item in items if item.number is not None or item.name in declared]


def numbers_due(items: Items, due: Due) -> list[int]:
    """Of the items that fall due in one way, those that the books have numbered."""
    names = [charge.item.name for clause in CLAUSES for charge in clause.charges if charge.due is due]
    found = [*map(items.named, names), *(item for item in items if item.due == due.name)]
    return [item.number for item in found if item.number is not None]
