"""What statements call each ledger item, and the family that it is totalled in."""

from treatybook.core.items import Family
from treatybook.terms.catalogue import BUILT_IN_ITEMS

FAMILY_LABELS = {family.name: family.label for family in Family}


def words(code: str) -> str:
    """One of our own codes as a label: `not_taken` is "Not taken"."""
    return code.replace("_", " ").capitalize()


def basis_name(basis: str) -> str:
    return {"yrt": "Yearly renewable term", "modco": "Modified coinsurance"}.get(basis) or words(basis)


def label(item: str) -> str:
    return BUILT_IN_ITEMS.named(item).label


def family(item: str) -> str:
    return BUILT_IN_ITEMS.named(item).family.name


def place(item: str) -> tuple[int, int, str]:
    """Sorts items as a statement lists them."""
    return BUILT_IN_ITEMS.place(item)
