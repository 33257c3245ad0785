"""What statements call each ledger item, and the family that it is totalled in."""

from treatybook.core.codes import ALLOWANCE_ITEMS, BENEFIT_ITEMS, PREMIUM_ITEMS, Item
from treatybook.terms.journal import FAMILIES, TREATY_ITEMS

_LABELS = {
    "premium": "Premium",
    "substandard": "Substandard extra",
    "allowance": "Allowance on premium",
    "flat_extra_allowance": "Allowance on flat extra",
    "premium_tax": "Premium tax paid back",
    "claim": "Death claims",
    "claim_interest": "Interest on claims",
    "claim_expense": "Claim expenses",
    "surrender": "Surrenders",
    "dividend": "Dividends",
    "maturity": "Maturities",
    "profit_commission_interest": "Interest on profit commission",
    "sliding_allowance": "Sliding-scale allowance",
    "modco_adjustment": "Modco reserve adjustment",
    "funds_withheld_interest": "Interest on funds withheld",
    "late_payment_interest": "Interest on late payment",
}
_MEMBERS = {
    "premiums": (*(item.name for item in PREMIUM_ITEMS), "stop_loss_premium", "catastrophe_premium"),
    "allowances": (*(item.name for item in ALLOWANCE_ITEMS), "sliding_allowance"),
    "benefits": (*(item.name for item in BENEFIT_ITEMS), "stop_loss_recovery", "catastrophe_recovery"),
}
_ORDER = (*Item.__members__, *TREATY_ITEMS)
FAMILY_LABELS = dict(zip(FAMILIES, ("Premiums", "Allowances", "Claims and benefits", "Other items"), strict=True))


def words(code: str) -> str:
    """One of our own codes as a label: `not_taken` is "Not taken"."""
    return code.replace("_", " ").capitalize()


def basis_name(basis: str) -> str:
    return {"yrt": "Yearly renewable term", "modco": "Modified coinsurance"}.get(basis) or words(basis)


def label(item: str) -> str:
    return _LABELS.get(item) or words(item)


def family(item: str) -> str:
    return next((name for name, members in _MEMBERS.items() if item in members), "other")


def place(item: str) -> tuple[int, int, str]:
    """Sorts items as a statement lists them."""
    return FAMILIES.index(family(item)), _ORDER.index(item) if item in _ORDER else len(_ORDER), item
