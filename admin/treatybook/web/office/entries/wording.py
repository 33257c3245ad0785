"""What the forms call each kind of record and each of its columns. A column that is not here goes by its own name."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from treatybook.core.text import as_label


@dataclass(frozen=True)
class Words:
    """`help` has the columns that come first, in order. `groups` has the column with which each heading starts."""

    noun: str
    about: str
    help: Mapping[str, str]
    labels: Mapping[str, str] = field(default_factory=dict)
    groups: Mapping[str, str] = field(default_factory=dict)
    directions: tuple[str, str] | None = None  # for an amount that is positive, and for one that is negative

    @property
    def one(self) -> str:
        return f"{'an' if self.noun[0] in 'aeiou' else 'a'} {self.noun}"

    def label(self, name: str) -> str:
        first = name.removesuffix("_2")
        return self.labels.get(first) or _LABELS.get(first) or as_label(first)


_LABELS = {
    "policy_id": "Policy number",
    "coverage_id": "Rider",
    "claim_id": "Claim number",
    "reported_date": "Reported to us on",
}
REPORTED = "If the news came later, it is booked in the period of this day."
_RIDER = "Leave it empty for the base policy."
_RATED = {
    "table_rating": "Only if the reinsurer's differs from the policy's: 0 to 16, or A to P.",
    "flat_extra": "Likewise. A year, per 1,000.",
}
OWN_ID = "It must be new. Keep this one, or give your own."
# What a transaction is, and what it needs besides its date.
TYPES = {
    "lapse": "Lapse",
    "not_taken": "Not taken",
    "reinstatement": "Reinstatement",
    "surrender": "Surrender (amount: cash value)",
    "face_change": "Face change (amount: new face)",
    "account_value": "Account value (amount)",
    "dividend": "Dividend (amount)",
    "paid_up": "Paid-up or extended term",
    "rating_change": "Rating change (new value)",
    "class_change": "Class change (new value)",
    "flat_extra_change": "Flat extra change (amount per 1,000)",
    "first_death": "First death (new value: 1 or 2)",
    "renumber": "New policy number (new value)",
    "death_benefit": "Death benefit (amount)",
    "disability": "Disability (amount: waived a year)",
    "recovery": "Recovery from disability",
    "reserve": "Reserve (amount)",
}
CHOICES = TYPES | {"M": "Male", "F": "Female"}

WORDS = {
    "transactions": Words(
        "transaction",
        "A lapse, a surrender, a change of face or anything else that happens to a policy.",
        {
            "policy_id": "",
            "coverage_id": "Leave it empty for the base, or the whole policy.",
            "type": "",
            "effective_date": "Its true date, even in a closed period.",
            "amount": "Only if what happened names one. For paid-up, the new face if it changes.",
            "value": "The new table, class or number; the life that died; or the day that extended term expires.",
        },
        {"type": "What happened", "value": "New value"},
    ),
    "claims": Words(
        "claim",
        "A death, and later each status that its claim reaches.",
        {
            "claim_id": OWN_ID,
            "policy_id": "",
            "coverage_id": _RIDER,
            "date_of_death": "",
            "status": "Record a compromise as paid.",
            "status_date": "The day it was notified, paid or decided.",
            "amount_paid": "Empty on a paid claim keeps the last total, or else means the whole benefit.",
            "interest": "Paid to the claimant.",
            "expenses": "Such as legal fees.",
            "benefit_due": "Only if it is not the death benefit, as after a misstated age.",
            "cause": "",
            "event_id": "The same on all the deaths of one catastrophe.",
            "agreed_by": "Reinsurers' codes, with semicolons between.",
            "declined_contest": "Reinsurers that stay out of a contest.",
        },
        {"cause": "Cause of death", "event_id": "Event", "declined_contest": "Contest declined by"},
        {"amount_paid": "Amounts, each as the total to date", "cause": "Further particulars"},
    ),
    "payments": Words(
        "payment",
        "Cash that went to a reinsurer, or came from one.",
        {
            "treaty": "",
            "reinsurer": "",
            "direction": "",
            "amount": "With no sign.",
            "payment_date": "The day that the money moved.",
            "payment_id": OWN_ID,
            "quarter": "Such as 2025Q4 or 2025-12. If empty, it meets the oldest unpaid.",
            "claim_id": "Only for a claim that was called for in cash.",
        },
        {
            "direction": "Who paid",
            "payment_id": "Reference",
            "quarter": "For the statement of",
            "claim_id": "For the claim",
        },
        directions=("We paid the reinsurer", "The reinsurer paid us"),
    ),
    "figures": Words(
        "reported figure",
        "A flow, a balance or a rate that a treaty's worksheet or interest reads.",
        {
            "treaty": "",
            "name": "",
            "date": "For a flow, any day of its period. For a balance, the last. For a rate, its first day.",
            "value": "Such as 52000, -1200.50 or 4.5%.",
            "reported_date": "It is booked by its own date all the same.",
        },
        {"name": "Figure"},
    ),
    "adjustments": Words(
        "adjustment",
        "An amount that the parties agree outside the treaty's terms.",
        {
            "treaty": "",
            "reinsurer": "",
            "direction": "",
            "amount": "With no sign. Leave it empty for a reversal.",
            "effective_date": "",
            "adjustment_id": OWN_ID,
            "reason": "It is printed on the statement.",
            "reverses": "The reference of an adjustment to take back whole.",
            "policy_id": "If it is about one policy.",
            "coverage_id": _RIDER,
        },
        {"direction": "Who owes it", "adjustment_id": "Reference"},
        directions=("We owe the reinsurer", "The reinsurer owes us"),
    ),
    "policies": Words(
        "policy",
        "One policy or rider, as it was issued. Later changes are transactions.",
        {
            "policy_id": "",
            "coverage_id": "For a rider, its own id. Leave it empty for the base.",
            "plan": "",
            "issue_date": "",
            "face_amount": "As at issue. A waiver needs none.",
            "annual_premium": "Needed under coinsurance and modco.",
            "name": "",
            "life_id": "The same on all the policies of one life, which then share one retention.",
            "sex": "",
            "birth_date": "Give this or the age.",
            "issue_age": "",
            "risk_class": "",
            "table_rating": "1 to 16, or A to P. Empty if standard.",
            "flat_extra": "A year, per 1,000.",
            "flat_extra_years": "Empty if it runs for life.",
            "other_insurance": "With other companies, for a jumbo limit.",
            "life_id_2": "",
            "sex_2": "",
            "birth_date_2": "",
            "issue_age_2": "",
            "risk_class_2": "",
            "table_rating_2": "",
            "uninsurable": "1 or 2, if that life is.",
            "converted_from": "For a conversion, the original's number.",
            "converted_from_coverage": "If the original was a rider.",
        },
        {"life_id": "Life's id", "uninsurable": "Uninsurable life", "converted_from_coverage": "Converted from rider"},
        {
            "name": "The insured",
            "life_id_2": "The second life of a joint policy",
            "converted_from": "Further particulars",
        },
    ),
    "facultative": Words(
        "facultative cession",
        "An amount of one policy that is placed with a treaty, from the policy's issue.",
        {
            "policy_id": "",
            "coverage_id": _RIDER,
            "treaty": "",
            "amount": "Of the face, for all its reinsurers.",
            **_RATED,
        },
    ),
    "offers": Words(
        "facultative offer",
        "Each step in placing a case. While its latest status is accepted, it counts as a facultative cession.",
        {
            "policy_id": "",
            "coverage_id": _RIDER,
            "treaty": "",
            "status": "Enter another each time that this changes.",
            "status_date": "",
            "amount": "Needed once it is accepted.",
            **_RATED,
        },
    ),
}
