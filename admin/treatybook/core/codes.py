"""The small vocabularies that large tables hold as numbers. The numbers are stored, so none may change."""

from enum import IntEnum


class Reason(IntEnum):
    """Why a ledger line was posted when it was."""

    due = 1
    change = 2  # part of an instalment, because the cession changed inside its period
    refund = 3  # part of an instalment, because cover ended inside its period
    benefit = 4
    late = 5  # dated in an earlier quarter, and not posted before
    correction = 6  # posted before at another amount
    reversal = 7  # posted before, and no longer owed


class Cause(IntEnum):
    """Why a cession began, changed or ended."""

    none = 0
    expiry = 1
    not_taken = 2
    rescinded = 3
    died_before_issue = 4
    surrender = 5
    lapse = 6
    death = 7
    conversion = 8
    base_ended = 9  # of a rider
    issue = 10
    face_change = 11
    amendment = 12
    recapture = 13
    refill = 14
    takeover = 15
    policy_change = 16
    termination = 17


class Movement(IntEnum):
    """The lines of the policy exhibit, in order."""

    opening = 0
    new_business = 1
    reinstatements = 2
    increases = 3
    transfers_in = 4
    decreases = 5
    deaths = 6
    lapses = 7
    surrenders = 8
    expiries_and_maturities = 9
    not_taken = 10
    conversions = 11
    recaptures = 12
    transfers_out = 13
    corrections = 14
    closing = 15


def certificate_number(treaty: str, reinsurer: str, policy_key: int) -> str:
    """A policy's key is never reused, so this needs no counter, and can't change or return to use."""
    return certificate_prefix(treaty, reinsurer) + certificate_serial(policy_key)


def certificate_prefix(treaty: str, reinsurer: str) -> str:
    return f"{treaty}-{reinsurer}-"


def certificate_serial(policy_key: int) -> str:
    return str(policy_key).zfill(7)
