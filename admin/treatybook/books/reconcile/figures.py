"""One measure, as each side has it for each coverage and account."""

from dataclasses import dataclass

from treatybook.books.reconcile.riders import Merging
from treatybook.core.column_sets import Cents, ColumnSet, Integers
from treatybook.rules.pricing.lines import Lines

KEY = ("policy_key", "account")
OWN_SUM = "net"


class Compared(ColumnSet):
    """A coverage on an account, which either side lists. A base may stand for some of its riders too.

    A number that is not one of our policies has a key below BLANK, and so has each item on the account as a whole.
    """

    policy_key: Integers
    account: Integers  # its place in `Sides.accounts`
    source_row: Integers  # the first in their file, or EMPTY
    theirs: Cents
    ours: Cents
    their_rows: Integers  # how many rows make their figure
    our_rows: Integers
    their_at_risk: Cents  # 0 unless a premium bordereau gives it
    their_claims: Cents  # the part of their figure that is death claims, if those have a column


class Ours(ColumnSet):
    policy_key: Integers
    share_key: Integers
    cents: Cents


@dataclass(frozen=True)
class Figures:
    measure: str
    rows: Compared
    merging: Merging
    of_riders: Ours  # the parts of our figures that are of riders compared with their bases
    items: tuple[int, ...] = ()
    lines: Lines | None = None  # our ledger lines that were compared
    other_lines: Lines | None = None  # and those of other items
    claim_items: tuple[int, ...] = ()  # if their claims have a column
    parts: tuple["Figures", ...] = ()  # their columns by themselves, whose differences could cancel out in this
    own_sum: "Figures | None" = None  # their net, with the sum of their other columns in the place of ours
