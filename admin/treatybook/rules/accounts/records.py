"""The records that belong to an account, not to a policy. Amounts are signed as in the ledger."""

from treatybook.core.column_sets import Cents, Days, Integers, Texts
from treatybook.rules.history.records import Reported


class OfAccounts(Reported):
    treaty: Texts
    reinsurer: Texts
    amount_cents: Cents


class PaymentVersions(OfAccounts):
    """Cash: positive from the ceding company, negative from the reinsurer."""

    stored_in = "payment"
    payment_id: Texts
    payment_day: Days
    for_period: Texts  # the name of the month or quarter whose statement it pays
    claim_id: Texts  # or the claim that it settles ahead of the account
    note: Texts


class AdjustmentVersions(OfAccounts):
    """A manual adjustment. A reversal has an amount of 0, and follows the adjustment that it `reverses`."""

    stored_in = "adjustment"
    adjustment_id: Texts
    effective_day: Days
    reverses: Texts
    reason: Texts
    policy_key: Integers  # of the coverage that it is about; BLANK for none


class FigureVersions(Reported):
    """A figure that the company reports. With no treaty, it serves each that declares the name."""

    stored_in = "reported_figure"
    treaty: Texts
    name: Texts  # in lower case
    figure_day: Days
    value: Texts  # a plain decimal, with its percent sign if it has one


class Payments(PaymentVersions):
    """Those that count, in order of id."""

    share_key: Integers


class Adjustments(AdjustmentVersions):
    """Those that count, in order of id. A reversal has the policy of the adjustment that it reverses."""

    share_key: Integers
    policy: Texts  # as people name it; empty for none
