"""A register's new entries went in order of date, and a conversion that was not taken was ceded as new business."""

from treatybook.core.columns import Array
from treatybook.rules.posting.register import Entries, Netted


def in_safe_order(programme: object, new: Netted, held: Netted) -> Netted:
    return new


def overtaken(programme: object, new: Netted, registered: Entries, month: int) -> Entries:
    return Entries.none()


def would_have_ended(insured: object, heirs: Array) -> bool:
    return False
