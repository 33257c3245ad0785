"""The columns of the files that list a whole book: the other party's bordereau, and an in-force snapshot."""

from dataclasses import replace

from treatybook.core.items import Family, Item
from treatybook.intake.fields import MONEY, SIGNED_MONEY, Choice, Code, Day, Field, Identifier, Text
from treatybook.intake.formats import COMPANY, COVERAGE_ID, POLICIES, POLICY_ID, TREATY
from treatybook.terms.catalogue import BUILT_IN_ITEMS, on_cessions
from treatybook.terms.clauses.waiver import WAIVER_CLAIM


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
    _money("ceded_amount", "ceded,amount ceded,sum reinsured,sum reassured,reinsured amount,amount reinsured"),
    _money("amount_at_risk", "at risk,nar,naar,net amount at risk,sum at risk"),
)


def charge_column(item: Item) -> Field:
    """For one of a company's own charges, headed by its name or its label."""
    return _money(item.name, item.label.replace(",", ""))


CLAIM_ID = Field("claim_id", Identifier(), synonyms="claim,claim no,claim number,date of death")

_STATUS = Choice(
    "a status of a policy",
    {
        "in_force": "active,if,premium paying,paid up,reinstated",
        "lapse": "lapsed",
        "surrender": "surrendered",
        "not_taken": "ntu,nto,not taken up",
        "death": "dead,died,deceased,death claim",
        "expiry": "expired,matured,maturity",
    },
)
SNAPSHOT = (
    *(field for field in POLICIES if field.name != "void"),
    Field("account_value", MONEY, "account_cents", "fund value,accumulation value"),
    Field("status", _STATUS, synonyms="policy status,status code"),
    Field("termination_date", Day(), "termination_day", "date terminated,date of termination,lapse date,exit date"),
    Field("surrender_value", MONEY, "surrender_cents", "cash value paid"),
)
