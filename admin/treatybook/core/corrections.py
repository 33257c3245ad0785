"""The rules that have been corrected since the first release, in the words that a statement uses for them."""

from enum import Enum


class Correction(Enum):
    """Each has the version of the rules that first made it, and what is now so."""

    increase_on_its_day = 2, "an increase of face is tested on its own day against all the life's policies"
    retention_at_death = 2, "a policy issued on the day of the death finds the life's other policies in force"
    partial_conversion = 2, "a conversion of part of a policy moves only that part, with what was ceded of it"
    reinstatement_after_death = 2, "a reinstatement dated after the death counts for nothing"
    cash_value_after_lapse = 2, "a cash value paid after a lapse is shared"
    claim_totals = 2, "a claim keeps what a later row leaves empty, and what was paid stays owed if it is reopened"
    coinsured_account = 2, "coinsurance shares an account value that is paid on top of the face"
    transferred_reserves = 2, "reserves that come or go with a transfer are not profit or loss"
    universal_life_reserve = 2, "universal life has its account value as its reserve, whatever its death benefit"
    paid_up_reserve = 2, "a paid-up policy keeps its reserve"
    joint_catastrophe = 2, "a catastrophe counts both lives of a joint policy"
    interest_taken_back = 2, "no interest runs on the part of a statement that a correction takes back"
    certificate_amounts = 2, "no movement takes out more than was in force"

    def __init__(self, version: int, says: str) -> None:
        self.version, self.says = version, says


def made_after(version: int) -> frozenset[Correction]:
    return frozenset(one for one in Correction if one.version > version)
