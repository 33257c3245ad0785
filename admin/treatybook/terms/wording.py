"""Terms in plain words."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from treatybook.core.text import words
from treatybook.terms.base import Conditions, Schedule, Terms
from treatybook.terms.clauses import Reinsurer
from treatybook.terms.profit import MarginBand, RefundTier, ScalePoint
from treatybook.terms.treaty import Treaty


def conditions_in_words(conditions: Conditions) -> str:
    parts = [f"plan{'s' * (len(conditions.plans) > 1)} {', '.join(conditions.plans)}"] if conditions.plans else []
    for name, bounds in (("ages", conditions.ages), ("tables", conditions.tables)):
        parts += [f"{name} {bounds[0]} to {bounds[1]}"] if bounds else []
    dates = [f"{word} {day}" for word, day in (("from", conditions.issued_from), ("to", conditions.issued_to)) if day]
    return ", ".join(parts + [f"issues {' '.join(dates)}"] * bool(dates)) or "all policies"


SENTENCES = {
    "cover": {
        "method": "It takes {}.",
        "quota_pct": "The quota is {}.",
        "binding_limit": "It carries at most {} on one life.",
        "lines": "It carries at most {} times the retention on one life.",
        "jumbo_limit": "Cover is not automatic where all insurance on the life is over {}.",
        "minimum_cession": "An amount under {} is not ceded.",
        "refill_retention": "When cover kept on a life ends or shrinks, reinsurance falls to refill the retention.",
        "advice_days": "A death within {} days of issue is shared even if the cession was not yet advised.",
        "unadvised_weight": "Its weight in sharing such a death is {}.",
    },
    "premium": {
        "mode": "Premiums are {}, in advance.",
        "rates": "Rates come from table {}.",
        "age_basis": "Rates are read at age {} birthday.",
        "nar": "The amount at risk is {}.",
        "run_off": "The schedule is table {}.",
        "renewal": "Cessions renew {}.",
        "ignore_reserve_years": "Reserves are ignored for the first {} years.",
        "class_pct": "The part of the table that each class pays is {}.",
        "year_pct": "The rate is multiplied by {}.",
        "per_table_pct": "Each table of rating adds {}.",
        "table_factors_pct": "Ratings from table 1 upwards multiply the rate by {}.",
        "rating_years": "Ratings end after {} years.",
        "setback_years": "Ages are set back, in years, by {}.",
        "joint_floor_per_1000": "A joint policy pays at least {} per 1,000.",
        "policy_fee": "There is a fee of {} a policy each year.",
    },
    "allowances": {
        "premium_pct": "The allowance on premiums is {}.",
        "temporary_extra_pct": "The allowance on temporary flat extras is {}.",
        "permanent_extra_pct": "The allowance on permanent flat extras is {}.",
        "temporary_years": "A flat extra of up to {} years is temporary.",
        "premium_tax_pct": "Premium tax is refunded at {}.",
    },
    "profit_commission": {
        "period": "The result is worked out for each {}.",
        "refund_pct": "The company gets {} of the profit left after earlier deficits.",
        "refund_tiers": "The refund becomes {}.",
        "margin_pct": "The reinsurers keep a margin of {} of premiums.",
        "margin_per_1000": "They keep a margin of {} a year per 1,000 in force.",
        "margin_per_cession": "They keep a margin of {} a year for each cession.",
        "margin_bands": "The margin is cut by {}.",
        "premiums": "Premiums count in the period in which they are {}.",
        "reserves": "Reserves are {}.",
        "reserve_pct": "A reserve of {} of a year's premiums is carried forward.",
        "unreported_pct": "A reserve for unreported claims is held at {} of a year's premiums.",
        "interest_pct": "Deficits grow at {} a year.",
        "restatement_interest_pct": "A restated refund bears interest at {} a year.",
        "carry_years": "A deficit is forgiven after {} years.",
        "minimum_in_force": "A refund needs at least {} cessions in force.",
        "minimum_new": "A refund needs at least {} new cessions.",
        "largest_cession": "The largest cession that takes part is {}.",
        "ends_with_new_business": "It ends when the treaty closes to new business.",
        "opening_reserve": "The opening reserve is {}.",
        "opening_deficit": "The opening deficit is {}.",
    },
    "sliding_scale": {"period": "The allowance is settled for each {}.", "points": "It slides through {}."},
    "modco": {"interest_pct": "The company holds the reserves, and credits the reinsurers {} a year on them."},
    "funds_withheld": {
        "interest_pct": "The company withholds funds for the reserves, and pays {} a year on them.",
        "reserve_pct": "The funds are {} of the reserves.",
    },
    "excess": {
        "years": "It covers deaths in {}.",
        "limit": "The reinsurers pay at most {}.",
        "max_per_life": "One life counts for at most {}.",
        "premium": "A premium of {} is due each 1 January.",
        "attachment": "The company bears at least the first {} of a year's net claims.",
        "attachment_pct": "It attaches at {} of expected claims.",
        "premium_pct": "The final premium is {} of expected claims.",
        "expected_claims": "Expected claims are agreed as {}.",
        "mortality": "Expected claims are worked out on table {}.",
        "mortality_pct": "The table is taken at {}.",
        "minimum_lives": "An event counts if at least {} lives die in it.",
        "deductible": "The company bears the first {} of each event.",
        "excluded_causes": "These causes are excluded: {}.",
        "premium_per_1000": "The premium is {} per 1,000 covered.",
    },
    "takeover": {
        "effective": "It takes over business in force on {}.",
        "ceding_commission_pct": "The ceding commission is {} of a year's premium.",
        "ceding_commission_per_1000": "There is a ceding commission of {} per 1,000 ceded.",
    },
    "recapture": {
        "after_years": "After raising its retention, the company may take back policies {} years old or more.",
        "dates": "It has elected the rises of {}.",
    },
    "settlement": {
        "due_days": "An account is due {} days after its quarter ends.",
        "late_interest_pct": "Late payment bears interest at {} a year.",
        "cash_claims_above": "A claim over {} may be settled in cash ahead of the account.",
    },
}
SENTENCES |= dict.fromkeys(("stop_loss", "catastrophe"), SENTENCES.pop("excess"))
_CHOICES = {
    "surplus": "the surplus: what is above the company's retention on the life",
    "quota_share": "a quota share of each policy",
    "facultative": "only what is offered and accepted, policy by policy",
    "facultative_obligatory": "what the company chooses to cede, which it must accept",
    "pro_rata": "the amount ceded less its part of the reserve",
    "top_triangle": "the amount ceded less the policy's whole reserve",
    "level": "the whole amount ceded",
    "schedule": "the amount ceded, run off by an agreed schedule",
    "policy_year": "on the policy's anniversary",
    "calendar_year": "each 1 January, after a pro rata first premium",
    "policy": "the policies' own",
    "premium": "a part of premiums",
}
_BASES = {
    "yrt": "Yearly renewable term: the reinsurers carry the death risk for a yearly rate.",
    "coinsurance": "Coinsurance: the reinsurers share the policy's own premiums and all its benefits.",
    "modco": "Modified coinsurance: as coinsurance, but the company keeps the reserves.",
    "stop_loss": "Stop loss: the reinsurers pay what a year's net claims come to above the attachment.",
    "catastrophe": "Catastrophe: the reinsurers pay what one event's net claims come to above the deductible.",
}
_APPLIES = {
    "new_business": "For policies issued from that day.",
    "all": "For new policies, and for the rest from their next anniversary.",
    "at_once": "For every cession at once, pro rata.",
}
# Said even where the treaty leaves them at their defaults.
_ALWAYS = {"method", "mode", "period", "due_days"}
_ALWAYS_FOR_YRT = {"nar", "per_table_pct"}
_ENTRIES: dict[type[Terms], str] = {
    RefundTier: "{refund_pct} on profit above {above_pct} of premiums",
    MarginBand: "{reduction_pct} above {above} in force",
    ScalePoint: "{allowance_pct} at a loss ratio of {loss_ratio_pct}",
}


def _value(key: str, value: Any) -> str:
    if isinstance(value, Schedule):
        steps = [f"{_value(key, part)} from year {year}" for year, part in value.root.items()]
        return " then ".join(steps) if len(steps) > 1 else _value(key, value.at(1))
    if isinstance(value, dict):
        return "; ".join(f"{_value(key, part)} for {whom}" for whom, part in value.items()) or "none"
    if isinstance(value, tuple):
        return ", ".join(_value(key, part) for part in value) or "none"
    if isinstance(value, Terms):
        return _ENTRIES[type(value)].format(**{name: _value(name, part) for name, part in value})
    if isinstance(value, Decimal):
        return f"{value.normalize():,f}{'%' * key.endswith('_pct')}"
    return _CHOICES.get(value, value) if key in ("method", "nar", "renewal", "reserves") else str(value)


def _clause(section: str, clause: Terms, keys: Iterable[str]) -> list[str]:
    """A key with no sentence of its own is still shown, as it is written in the file."""
    said = SENTENCES.get(section, {})
    return [
        said[key].format(_value(key, value)) if key in said and value is not False else f"{key} = {_value(key, value)}."
        for key, value in clause
        if key in keys and key not in Conditions.model_fields
    ]


def _pool(reinsurers: Iterable[Reinsurer]) -> str:
    shares = (f"{_value('_pct', one.share_pct)} to {one.code}{one.name and f', {one.name}'}" for one in reinsurers)
    return f"{'; '.join(shares)}."


def treaty_in_words(treaty: Treaty) -> dict[str, str]:
    """A paragraph for each topic: the terms as first written, and then each amendment."""
    topics = {"Basis": [_BASES[treaty.basis]], "Reinsurers": [_pool(treaty.reinsurers)]}
    if treaty.is_proportional:
        topics["Cover"] = [f"It covers {conditions_in_words(treaty.cover)}, with priority {treaty.header.priority}."]
    for section, clause in treaty:
        if section == "header" or not isinstance(clause, Terms):
            continue
        if not treaty.is_proportional and section not in (treaty.basis, "settlement"):
            continue
        keys = _ALWAYS | {
            key
            for key, value in clause
            if value != type(clause).model_fields[key].get_default(call_default_factory=True)
        }
        if treaty.basis == "yrt":
            keys |= _ALWAYS_FOR_YRT - ({"per_table_pct"} if treaty.premium.table_factors_pct else set())
        topics.setdefault(words(section).capitalize(), []).extend(_clause(section, clause, keys))
    for amendment in treaty.amendments:
        told = topics.setdefault(f"Amended on {amendment.effective}", [])
        told += [f"{amendment.note.rstrip('.')}."] * bool(amendment.note) + [_APPLIES[amendment.applies_to]]
        told += [f"The shares become {_pool(amendment.reinsurers)}"] if amendment.reinsurers else []
        for section, clause in amendment:
            told += _clause(section, clause, clause.model_fields_set) if isinstance(clause, Terms) else []
    return {topic: " ".join(sentences) for topic, sentences in topics.items() if sentences}
