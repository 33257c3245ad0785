"""Checks of each facultative row, offer, transaction and claim by itself."""

from typing import TypeVar

import numpy as np

from treatybook.books.load.checks.policy_checks import day_in
from treatybook.books.load.claim_rows import reinsurers_named
from treatybook.books.load.work import Cedant
from treatybook.core.columns import BLANK, is_among, locate, picked
from treatybook.core.periods import as_date
from treatybook.core.problems import suggestion
from treatybook.intake.records.rows import ClaimRows, FacultativeRows, OfferRows, TransactionRows
from treatybook.rules.history.policy_changes import days_in
from treatybook.rules.history.records import FacultativeVersions, OfferVersions
from treatybook.store.record_lookups import in_order, standing

_NEED_AMOUNT = {"face_change", "account_value", "dividend", "death_benefit", "flat_extra_change", "reserve"}
_TAKE_AMOUNT = _NEED_AMOUNT | {"surrender", "paid_up", "disability"}
_NEED_VALUE = {
    "rating_change": "the new table rating",
    "class_change": "the new class",
    "first_death": "1 or 2, for the life that died",
    "renumber": "the new policy number",
}

_IF_COLLECTED = (
    'Leave it empty, or if it is interest that is shared, give the treaty a charge with due = "reinstatement".'
)

Placements = TypeVar("Placements", bound=FacultativeRows)


def shape_placements(cedant: Cedant, rows: Placements) -> Placements:
    codes = [code for code, treaty in cedant.treaties.items() if treaty.is_proportional]
    unknown = ~is_among(rows.treaty, {"", *codes}) & ~cedant.warn_of_void(rows)
    message = f"is not a proportional treaty of {cedant.company.code}"
    cedant.load.flag(rows, unknown, "treaty", "treaty", "treaty", message, lambda row: suggestion(row["treaty"], codes))
    return rows.replace(sound=rows.sound & ~unknown)


def check_placements(cedant: Cedant, rows: FacultativeVersions | OfferVersions) -> None:
    """A reinsurer may take a rated life as standard, but a column with nothing but zeros is more likely unfilled."""
    for name, column in (("table_rating", "table_rating"), ("flat_extra", "flat_extra_micros")):
        if len(rows) and not rows[column].any():
            policies = standing(cedant.connection, "policy_version", in_order(rows.policy_key), [column])
            cedant.load.warn(
                rows.plus(zero=name).take(
                    picked(policies[column], locate(rows.policy_key, policies["policy_key"]), 0) > 0
                ),
                "zero",
                lambda row: f"has a {row['zero']} of 0, so treaty {row['treaty']} is not paid for the policy's own",
                "If the reinsurer rates the life as the policy does, leave the cell empty.",
            )


def shape_offers(cedant: Cedant, rows: OfferRows) -> OfferRows:
    nothing = rows.sound & (rows.void == 0) & (rows.status == "accepted") & (rows.amount_cents == 0)
    remedy = "Give the amount that the reinsurer accepted."
    cedant.load.flag(rows, nothing, "empty", "amount", None, "is empty or 0, though the offer is accepted", remedy)
    return shape_placements(cedant, rows)


def shape_transactions(cedant: Cedant, rows: TransactionRows) -> TransactionRows:
    flag, checked = cedant.load.flag, rows.sound & (rows.void == 0)
    takes_amount, takes_value = is_among(rows.type, _TAKE_AMOUNT), is_among(rows.type, _NEED_VALUE)
    # A reinstatement's amount is the interest collected, which only a charge that falls due with it reads.
    if any(charge.due == "reinstatement" for one in cedant.treaties.values() for charge in one.own_charges()):
        takes_amount |= (rows.type == "reinstatement") & (rows.amount_cents != 0)
    # Many systems fill an amount that does not apply with zero.
    amount, value = np.where(~takes_amount & (rows.amount_cents == 0), BLANK, rows.amount_cents), rows.value
    amount[(rows.type == "disability") & (amount == 0)] = BLANK
    lacking = checked & is_among(rows.type, _NEED_AMOUNT) & (amount == BLANK)
    flag(
        rows, lacking, "empty", "amount", None, lambda row: f"is empty, and type {row['type']} needs it", "Fill it in."
    )
    faceless = checked & is_among(rows.type, {"face_change", "paid_up", "death_benefit"}) & (amount == 0)
    flag(
        rows,
        faceless,
        "value",
        "amount",
        None,
        lambda row: f"is 0, which cannot be a {'death benefit' if row['type'] == 'death_benefit' else 'face amount'}",
        "Record a lapse or a surrender.",
    )
    steep = checked & (rows.type == "flat_extra_change") & (amount > 1000 * 100)
    flag(rows, steep, "value", "amount", None, "is more than 1,000", "Give the yearly extra for each 1,000 of face.")
    extended = checked & (rows.type == "paid_up") & (value != "")
    over = extended.copy()
    over[extended] = days_in(value[extended]) <= rows.effective_day[extended]
    flag(
        rows,
        over,
        "dates",
        "value",
        "value",
        lambda row: f"is not after the effective date, {as_date(row['effective_day'])}",
        "Give the day on which the extended term expires, or leave it empty if the cover runs on.",
    )
    spare_value = ~takes_value & ~extended & (value != "")
    for column, spare in (("amount", ~takes_amount & (amount != BLANK)), ("value", spare_value)):
        flag(
            rows,
            checked & spare,
            "value",
            column,
            None,
            lambda row: f"does not apply to type {row['type']}",
            lambda row: _IF_COLLECTED if row["type"] == "reinstatement" and not row["value"] else "Leave it empty.",
        )
    valueless = checked & takes_value & (value == "")
    flag(rows, valueless, "empty", "value", None, "is empty", lambda row: f"Give {_NEED_VALUE[row['type']]}.")
    wrong = checked & ~valueless & (rows.type == "first_death") & ~is_among(value, {"1", "2"})
    flag(rows, wrong, "value", "value", "value", "is not one of the policy's lives", "Give 1 or 2.")
    partial = checked & (rows.type == "renumber") & (rows.coverage_id != "")
    remedy = "Leave it empty. To give a rider another id, withdraw it and load it again."
    flag(rows, partial, "value", "coverage_id", "coverage_id", "cannot be renumbered apart from its policy", remedy)
    renumbers = rows.take(checked & ~valueless & ~partial & (rows.type == "renumber"))
    cedant.renumbered.update(zip(renumbers.value.tolist(), renumbers.policy_id.tolist(), strict=True))
    return rows.replace(amount_cents=amount, sound=rows.sound & ~(lacking | valueless | wrong | partial))


def shape_claims(cedant: Cedant, rows: ClaimRows) -> ClaimRows:
    cedant.load.flag(
        rows,
        rows.sound & (rows.void == 0) & (rows.status_day < rows.death_day),
        "dates",
        "status_date",
        day_in("status_day"),
        lambda row: f"is before the date of death, {as_date(row['death_day'])}",
        "Correct one of the two dates.",
    )
    return rows.replace(**{name: reinsurers_named(cedant, rows, name) for name in ("declined_contest", "agreed_by")})
