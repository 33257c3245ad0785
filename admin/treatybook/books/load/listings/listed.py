"""What listings and statuses leave to be recorded once the load's own records are stored."""

from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Texts


class _OfARow(ColumnSet):
    policy_id: Texts
    coverage_id: Texts
    source_key: Integers  # of the file of policies
    source_row: Integers  # 0 for a policy that is not listed
    listing_day: Days  # DAWN for a file of policies, which is of no day


class Statuses(_OfARow):
    """What a row says has become of its coverage."""

    status: Texts
    termination_day: Days
    surrender_cents: Cents


class Changes(_OfARow):
    """A record that a row implies."""

    type: Texts  # of transaction; or death, for a pending claim; or new_business
    effective_day: Days
    was_cents: Cents  # what the books had, or BLANK
    amount_cents: Cents
