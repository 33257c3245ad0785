"""The columns of the files that list a whole book: the other party's bordereau, and an in-force snapshot."""

from collections.abc import Sequence
from dataclasses import replace

from treatybook.core.items import Family, Item
from treatybook.intake.records.formats import COMPANY, COVERAGE_ID, POLICIES, POLICY_ID, TREATY
from treatybook.intake.values.fields import MONEY, SIGNED_MONEY, Choice, Code, Day, Field, Identifier, Text
from treatybook.terms.catalogue import BUILT_IN_ITEMS, on_cessions
from treatybook.terms.clauses.waiver import WAIVER_CLAIM
from treatybook.terms.layout import FileLayout


def _money(name: str, synonyms: str = "") -> Field:
    return Field(name, SIGNED_MONEY, synonyms=synonyms, default=0)


# A premium bordereau has a column for each item, or for their net, or a row for each with `item` and `amount`.
ITEM_COLUMNS = [item for item in on_cessions(BUILT_IN_ITEMS) if item.family in (Family.premiums, Family.allowances)]
ITEM_COLUMNS.append(WAIVER_CLAIM)  # it is billed as premiums are, so firms list it beside them
# It may also give a policy's riders in further columns. Each has what it adds to, and the benefits that it is of.
_ANY, _ACCIDENT = ("life", "accidental_death", "waiver"), ("accidental_death",)
RIDER_COLUMNS = {
    "rider_premium": ("premiums", _ANY),
    "rider_allowance": ("allowances", _ANY),
    "accidental_death_premium": ("premiums", _ACCIDENT),
    "accidental_death_allowance": ("allowances", _ACCIDENT),
    "accidental_death_amount": ("inforce", _ACCIDENT),
}
# Death claims are compared as a whole, whichever of these the file has.
CLAIM_COLUMNS = {
    "claim": "claims,death claim,death claims,claim amount,claim amt,claims paid,claim paid,claims recovered,"
    "claim recovery,claim recoveries,recovery,recoveries,recoverable,amount recoverable,reinsured claim",
    "claim_interest": "interest on claims,interest on claim,claims interest",
    "claim_expense": "claim expenses,claims expense,claims expenses",
}
BORDEREAU = (
    *(replace(field, key=False) for field in (COMPANY, TREATY, POLICY_ID)),
    COVERAGE_ID,
    Field("reinsurer", Code(), synonyms="reinsurer code,reinsurer id"),
    Field("certificate", Identifier(), synonyms="certificate no,certificate number"),
    Field("quarter", Text()),
    Field("month", Text()),
    Field("currency", Code(), synonyms="ccy"),
    Field("item", Code()),
    _money("amount", "amt"),
    _money("net", "net amount,net premium,net due,amount due,net amount due"),
    *(_money(item.name, ",".join(item.headings)) for item in ITEM_COLUMNS),
    *(_money(name, name.replace("accidental_death", "adb")) for name in RIDER_COLUMNS),
    *(_money(name, synonyms) for name, synonyms in CLAIM_COLUMNS.items()),
    _money("ceded_amount", "ceded,amount ceded,sum reinsured,sum reassured,reinsured amount,amount reinsured"),
    _money("amount_at_risk", "at risk,nar,naar,net amount at risk,sum at risk"),
)


def charge_column(item: Item) -> Field:
    """For one of a company's own charges, headed by its name or its label."""
    return _money(item.name, item.label.replace(",", ""))


CLAIM_ID = Field("claim_id", Identifier(), synonyms="claim no,claim number,claim ref,date of death")

_STATUS = Choice(
    "a status of a policy",
    {
        "in_force": "active,if,paying,premium paying,reinstated",
        "paid_up": "reduced paid up,fully paid up",
        "extended_term": "extended term insurance",
        "on_waiver": "waiver,waiver of premium,disabled",
        "lapse": "lapsed",
        "surrender": "surrendered",
        "not_taken": "ntu,nto,not taken up",
        "death": "dead,died,deceased,death claim,death pending,death settled",
        "converted": "conversion",
        "expiry": "expired,matured,maturity",
    },
)
STATUSES = (
    Field("status", _STATUS, synonyms="policy status,status code"),
    Field("termination_date", Day(), "termination_day", "date terminated,date of termination,lapse date,exit date"),
    Field("surrender_value", MONEY, "surrender_cents", "cash value paid"),
)
OF_A_LISTING = (Field("account_value", MONEY, "account_cents", "fund value,accumulation value"), *STATUSES)
SNAPSHOT = (*(field for field in POLICIES if field.name != "void"), *OF_A_LISTING)


def with_statuses(fields: Sequence[Field], layout: FileLayout) -> Sequence[Field]:
    """The columns of a file of policies. It gives endings under a strict layout, or one that names their columns."""
    if {one.name for one in fields} & {one.name for one in STATUSES}:
        return fields
    named = {*layout.columns, *layout.positions, *layout.codes, *layout.derive}
    return [*fields, *STATUSES] if layout.strict or named & {"status", "termination_date"} else fields
