"""The records that count, as the rules work on them. Each has `row`, its policy's place among the policies."""

from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Texts
from treatybook.core.text import coverage_name
from treatybook.rules.history.records import ClaimVersions, Placing, PolicyVersions, TransactionVersions


class Ages(ColumnSet):
    """At the policy's own issue, on the company's basis."""

    age: Integers  # on a joint policy, that of the older insurable life
    age_1: Integers
    age_2: Integers  # the first life's again, if there is no second
    youngest: Integers  # decides expiry


class Lineage(ColumnSet):
    """What a policy takes from the one that it was converted from."""

    parent: Integers  # that policy's row, or BLANK
    origin: Integers  # the row of the policy whose underwriting it carries: its own, unless it is a conversion
    risk_class: Texts  # the parent's last


class Policies(PolicyVersions, Ages, Lineage):
    """In order of key. `policy_id` is the latest number."""

    first_id: Texts  # the number as its base was loaded, which orders a life's policies
    base: Integers  # the row of its policy's base coverage: its own, unless it is a rider
    life: Integers  # numbered from 0 within the batch
    life_2: Integers  # BLANK on a single life
    plan_number: Integers  # the plan's place among the company's
    benefit: Texts  # what the plan insures
    retention_cents: Cents

    def named(self, row: int) -> str:
        """For a sentence, after the word "policy"."""
        return coverage_name(self.policy_id[row], self.coverage_id[row])


class Underwriting(ColumnSet):
    """What conditions are tested on."""

    issue_day: Days
    age: Integers  # at issue, on the company's basis
    plan: Texts
    benefit: Texts  # what the policy's own plan insures
    table_rating: Integers


class PolicyDays(ColumnSet):
    row: Integers
    effective_day: Days


class Transactions(TransactionVersions, PolicyDays):
    pass


class Claims(ClaimVersions):
    """A row of a policy's claim."""

    row: Integers


class StandingClaims(Claims):
    """A claim as it stands. One that is pending again has the amounts of the row that last decided it."""

    decision: Texts  # that row's status; pending if there is none
    claimed_cents: Cents  # the latest benefit due, which a reopening may have changed


class Placements(Placing):
    """A facultative cession, from a facultative row or an accepted offer."""

    row: Integers
    source_key: Integers
    source_row: Integers
